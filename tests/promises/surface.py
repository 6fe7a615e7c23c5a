"""All that programs may rely on, a line for each thing."""

import dataclasses
import inspect
from pathlib import Path

import geoiddb
import geoiddb_etl
from scripts import reference

SNAPSHOT = Path(__file__).with_name("surface.txt")
RELEASE_METHODS = (
    *("height_anomaly", "height_sigma", "normal_height", "ellipsoidal_height"),
    *("migrate_height", "convert"),
)


def surface(conn, results):
    """`results` are those of `scenario.play`."""
    lines = {*_sql(conn), *_python(), *_commands()}
    for command, result in results:
        lines.update(f"json {command}: {key}" for key in _keys(result))
    return lines


def _sql(conn):
    for name, arguments, result, _ in reference.functions(conn):
        yield f"function geoid.{name}({arguments}) {result}"
    for name, columns, types, _ in reference.views(conn):
        yield from (f"view geoid.{name}: {c} {t}" for c, t in zip(columns, types, strict=True))


def _python():
    yield from (f"python {name}" for name in geoiddb_etl.__all__)
    yield from (f"python geoiddb.{name}" for name in geoiddb.__all__)
    yield from (f"python geoiddb.orm.{name}" for name in geoiddb.orm.__all__)
    for record in (geoiddb_etl.Assessment, geoiddb.Notice):
        yield from (f"python {record.__name__}.{f.name}" for f in dataclasses.fields(record))
    functions = {"connect": geoiddb_etl.connect}
    functions |= {f"geoiddb.{f.__name__}": f for f in (geoiddb.connect, geoiddb.open_release)}
    functions |= {f"Database.{k}": f for k, f in vars(geoiddb.Database).items() if k[0] != "_"}
    functions |= {f"Release.{name}": getattr(geoiddb.Release, name) for name in RELEASE_METHODS}
    for name, function in functions.items():
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            bare = parameter.replace(annotation=parameter.empty)
            if parameter.kind != parameter.POSITIONAL_OR_KEYWORD:
                yield f"python {name}: {bare}"
            else:  # A default breaks no call that gives the argument.
                yield from (f"python {name}: {place} {each}" for each in (bare, bare.name))


def _commands():
    for name, command in reference.commands():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"command {name}: {len(arguments)} arguments"
        for option in (p for p in command.params if p not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {name}: {flag}{' (required)' * option.required}"


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(item, f"{path}.{key}")
