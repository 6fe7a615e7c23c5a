"""Files to and from plain records and grids. No SQL."""
