"""The version of the software, which every run records."""

__version__ = "0.3.0"
