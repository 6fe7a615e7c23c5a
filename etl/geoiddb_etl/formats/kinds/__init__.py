"""The kinds of table that we read, and their columns."""

from geoiddb_etl.formats.kinds import levelling_books, network_tables
from geoiddb_etl.formats.kinds.benchmark_table import BENCHMARKS

#: What `load` takes.
SURVEY_KINDS = (BENCHMARKS, *network_tables.KINDS, *levelling_books.BOOKS)
