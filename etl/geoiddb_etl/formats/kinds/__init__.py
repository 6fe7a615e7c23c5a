"""The kinds of table that we read, and their columns."""
