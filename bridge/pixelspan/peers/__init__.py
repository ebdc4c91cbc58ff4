"""Many Pis as one rig. There is no leader: each runs alone, and a page asks the others through its own Pi."""
