"""The limits on heights and names. `sql/` and the native kernel hold the same numbers."""

from geoiddb.errors import BadInput

#: Metres from zero, either way, up to which a height is converted: the top of low Earth orbit.
MOST_HEIGHT = 2_000_000.0
#: Characters in the name of a release, a campaign, a transformation or a mark.
LONGEST_NAME = 200


def check_length(name: str, what: str) -> str:
    """The name, unless it is too long for a new `what`."""
    if len(name) > LONGEST_NAME:
        raise BadInput(
            f"the name of a {what} has at most {LONGEST_NAME} characters, and {name[:20]!r}… has "
            f"{len(name):,}"
        )
    return name
