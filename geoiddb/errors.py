"""The one exception that users are meant to see."""


class GeoidError(Exception):
    """Input or a request that cannot be honoured. The message says why and what would do."""
