from tests.formats.grids.conftest import proj_anomaly, read, small, written  # noqa: F401
