"""`make soak`: a show, and everything that happens to one in a season, over and over.

The disturbances repeat in a cycle that ends quietly. Memory, threads and descriptors are read at that same point of
each cycle, and the last third of the run is held against the first. Each part judges itself, in `verdicts`: a target,
what was measured, and whether that meets it.
"""
