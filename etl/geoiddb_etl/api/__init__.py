"""The Python API: a method for each request, for notebooks and scripts."""
