"""The geoiddb library: geodesy and storage.

Every module below this package is private. The public Python API is `geoiddb_etl`.
"""

__version__ = "0.1.1"
