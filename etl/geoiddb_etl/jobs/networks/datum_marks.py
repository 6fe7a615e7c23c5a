"""Which marks hold a network, and at what values: from the marks tables, then the options."""

from dataclasses import dataclass

import numpy as np

from geoiddb import coercion
from geoiddb.coercion import Held
from geoiddb.columns import Columns, aligned, places, take
from geoiddb.errors import BadInput, Conflict, NotFound
from geoiddb.geodesy.arrays import Booleans, Floats, Integers, Texts
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.notices import note, warn
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.scope import Scope, vectors
from geoiddb_etl.jobs.networks.settings import DatumChoice

#: Where campaigns give one mark different roles, the first of these wins.
_PRECEDENCE = np.array(["fixed", "weighted", "datum", "free"], dtype=object)


@dataclass(eq=False)
class Roles:
    """One entry for each mark."""

    names: Texts
    role: Texts
    #: Marks × axes, and the sigma of one axis.
    given: Floats
    sigma: Floats
    #: The row of the marks tables that applies, as columns.
    table: Columns
    #: What the benchmarks state, and whether the value was taken from there.
    stored: Columns
    from_benchmark: Booleans
    #: Whether the value was given in an option, so that no stored covariance belongs to it.
    typed: Booleans

    @property
    def holding(self) -> Booleans:
        return self.role != "free"


def mark_rows(scope: Scope, axes: int) -> Columns:
    """The rows of the marks tables that are about heights (one axis) or coordinates (three)."""
    marks = scope.rows("marks")
    height, place = np.isfinite(marks["normal_height"]), np.isfinite(marks["x"])
    # A row with no value at all is about whatever the other rows of its file are about.
    own, other = (height, place) if axes == 1 else (place, height)
    foreign = np.isin(
        marks["file_id"], np.setdiff1d(marks["file_id"][other], marks["file_id"][own])
    )
    return take(marks, own | ~(other | foreign))


def choose_roles(scope: Scope, names: Texts, axes: int, choice: DatumChoice) -> Roles:
    table = _table(scope, names, axes)
    roles = Roles(
        names,
        np.where(table["role"].astype(bool), table["role"], "free"),
        vectors(table, "normal_height" if axes == 1 else "x y z"),
        table["sigma"].copy(),
        table,
        {},
        np.zeros(len(names), dtype=bool),
        np.zeros(len(names), dtype=bool),
    )
    approximate = ~roles.holding
    if choice.datum:
        roles.role[:] = "free"
    elif choice.free:
        roles.role[roles.holding if roles.holding.any() else slice(None)] = "datum"
    named = np.zeros(len(names), dtype=bool)
    for role, option, held in (
        ("fixed", "`fix=`", choice.fix),
        ("weighted", "`weight=`", choice.weight),
        ("datum", "`datum_mark=`", choice.datum),
    ):
        named[_apply(roles, role, option, held)] = True
    _fill_from_benchmarks(scope, roles, named)
    for mark in np.flatnonzero(named & ~roles.typed):
        _tell_origin(roles, int(mark), bool(approximate[mark]))
    if (unfit := scope.unfit(names[roles.holding])).any():
        sentence = "the datum rests on marks flagged as moved or destroyed: {names}"
        warn("datum-marks-flagged", sentence, names=names[roles.holding][unfit])
    return roles


def _table(scope: Scope, names: Texts, axes: int) -> Columns:
    """Within a campaign the newest row holds; between campaigns, the firmest role."""
    rows = mark_rows(scope, axes)
    rows = take(
        rows, rows["role"].astype(bool) | np.isfinite(rows["normal_height" if axes == 1 else "x"])
    )
    if len(scope.ids) > 1:
        keys = places(rows["name"], names) * (max(scope.ids) + 1) + rows["campaign_id"]
        rows = take(rows, np.sort(len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]))
        rank = places(np.where(rows["role"].astype(bool), rows["role"], "free"), _PRECEDENCE)
        rows = take(rows, np.argsort(-rank, kind="stable"))
        _refuse_conflicts(rows, "normal_height" if axes == 1 else "x y z")
    return aligned(rows, names)


def _refuse_conflicts(rows: Columns, values: str) -> None:
    fixed = take(rows, rows["role"] == "fixed")
    apart = np.abs(vectors(fixed, values) - vectors(aligned(fixed, fixed["name"]), values))
    if (clash := (apart > 1e-6).any(axis=1)).any():
        raise Conflict(
            f"the campaigns fix these marks at different values: {listed(fixed['name'][clash])}. "
            "Correct one of their marks tables"
        )


def _apply(roles: Roles, role: str, option: str, held: Held) -> Integers:
    """Give the marks of one option their role, and the values typed with them."""
    held = dict(held)
    # `A,B=2` is two marks, unless the network has one of that name.
    for name in [name for name in held if "," in name and name not in roles.names]:
        *bare, last = coercion.names(name)
        held |= {**dict.fromkeys(bare, ()), last: held.pop(name)}
    wanted = np.array(list(held), dtype=object)
    marks, axes = places(wanted, roles.names), roles.given.shape[1]
    if (marks < 0).any():
        raise NotFound(
            f"{option}: the network has no mark {listed(wanted[marks < 0])}; "
            f"its marks are {listed(roles.names)}"
        )
    roles.role[marks] = role
    for mark, (name, values) in zip(marks, held.items(), strict=True):
        if not values:
            continue
        if len(values) != axes + (role == "weighted"):
            form = ("HEIGHT" if axes == 1 else "X,Y,Z") + (",SIGMA" if role == "weighted" else "")
            raise BadInput(f"{option}: give {name} alone, or {name}={form}")
        roles.given[mark], roles.typed[mark] = values[:axes], True
        if role == "weighted":
            roles.sigma[mark] = values[-1]
            if values[-1] <= 0:
                raise BadInput(f"{option}: the sigma of {name} must be above zero")
    return marks


def _fill_from_benchmarks(scope: Scope, roles: Roles, named: Booleans) -> None:
    """Take values from these campaigns' benchmarks, for blanks and for marks `named` in options.

    The benchmarks of other campaigns serve only a named mark that has no value otherwise.
    """
    marks = np.flatnonzero(roles.holding)
    if roles.given.shape[1] == 1:
        columns = "normal_height, sigma_normal, vertical_datum, normal_tide_system"
        stored = scope.benchmarks(roles.names[marks], columns, as_input=True)
        values = vectors(stored, "normal_height")
    else:
        columns = "ellipsoidal_height, sigma_ellipsoidal, frame, epoch"
        columns += ", ellipsoidal_tide_system"
        stored = scope.benchmarks(roles.names[marks], columns, as_input=True)
        place = scope.benchmarks(roles.names[marks], "lon, lat", as_input=True)
        values = WGS84.to_geocentric(place["lon"], place["lat"], stored["ellipsoidal_height"])
    stored["sigma"] = stored.get("sigma_normal", stored.get("sigma_ellipsoidal", values))
    own, blank = stored["own"] == 1, np.isnan(roles.given[marks]).any(axis=1)
    asked = (named & ~roles.typed)[marks]
    wanted = own & (blank | asked) | blank & asked
    taken = wanted & np.isfinite(values).all(axis=1)
    roles.given[marks[taken]], roles.from_benchmark[marks[taken]] = values[taken], True
    with_sigma = taken & np.isfinite(stored["sigma"])
    roles.sigma[marks[with_sigma]] = stored["sigma"][with_sigma]
    roles.stored = take(stored, taken)


def _tell_origin(roles: Roles, mark: int, approximate: bool) -> None:
    name, value = roles.names[mark], ", ".join(f"{axis:.4f}" for axis in roles.given[mark])
    if np.isnan(roles.given[mark]).any():
        raise BadInput(f"no value is stored for {name}: give it as {name}=VALUE")
    facts = {"name": name, "value": value}
    if roles.from_benchmark[mark]:
        note("held-as-stored", "{name} is taken at {value}, as its benchmark has it", **facts)
    elif approximate and roles.role[mark] != "datum":
        sentence = "{name} is held at {value}, which the marks table gives as approximate"
        warn("held-at-approximate", sentence, **facts)
    elif roles.role[mark] != "datum":
        note("held-as-listed", "{name} is held at {value}, as the marks table has it", **facts)
