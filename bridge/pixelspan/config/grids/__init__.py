"""The layouts of grids, from their keys or from a map in the library."""
