"""One reader for every table: CSV, TSV, space-separated text and workbooks."""

from geoiddb_etl.formats.tables.reader import read_table

__all__ = ["read_table"]
