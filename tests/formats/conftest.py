import logging

import pytest

from geoiddb_etl.cli.output import as_flags


class AsTheCommandLine(logging.Formatter):
    def format(self, record):
        return as_flags(super().format(record))


@pytest.fixture
def caplog(caplog, monkeypatch):
    """The log, whose text spells options as the command line does."""
    monkeypatch.setattr(caplog.handler, "formatter", AsTheCommandLine())
    return caplog
