"""Geodetic computation: arrays in, results out. No SQL and no files."""
