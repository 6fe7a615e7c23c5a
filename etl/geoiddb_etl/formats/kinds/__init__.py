"""The kinds of table that we read, and their columns."""

from geoiddb_etl.formats.kinds import networks
from geoiddb_etl.formats.kinds.benchmarks import BENCHMARKS

#: What `load` takes.
SURVEY_KINDS = (BENCHMARKS, *networks.KINDS)
