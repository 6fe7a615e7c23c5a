"""Ellipsoids, positions, transformations, tides, and the rules that hold between frames."""
