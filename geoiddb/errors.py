"""The exceptions that users are meant to see. A message says why, and what would do."""

from typing import Self

from geoiddb.wording import fields_in


class GeoidError(Exception):
    """A request that cannot be honoured. Only its subclasses are raised."""

    @property
    def fields(self) -> list[str]:
        """The options of the request that the message names."""
        return fields_in(str(self))

    def at(self, place: object) -> Self:
        """The same failure, with the file or step in which it happened put in front."""
        return type(self)(f"{place}: {self}")


class BadInput(GeoidError):
    """A file, a table or an option is wrong, ambiguous or not enough."""


class NotFound(GeoidError):
    """A file, campaign, benchmark, run, release or transformation that is named is not there."""


class OutsideCoverage(GeoidError):
    """A release has no value at a point, or nowhere in an area."""


class Conflict(GeoidError):
    """The request is sound, but what is stored does not allow it: a draft, a name that is taken."""


class ServerError(GeoidError):
    """The database, the machine or a download failed, is not set up, or denies access."""
