"""Every job, in the order of the work. The doors and the reference are built from this."""

from geoiddb_etl import recipes
from geoiddb_etl.jobs import admin, convert, frames, models, networks, releases, survey
from geoiddb_etl.jobs.request import Request

_PACKAGES = {
    "Survey data": survey,
    "Networks": networks,
    "Frames": frames,
    "Models": models,
    "Recipes": recipes,
    "Releases": releases,
    "Using a release": convert,
    "Database": admin,
}

#: The requests under each heading, in the order in which their package declares them.
TOPICS: dict[str, list[type[Request]]] = {
    heading: [each for each in Request.__subclasses__() if each.__module__ == package.__name__]
    for heading, package in _PACKAGES.items()
}
REQUESTS = [request for requests in TOPICS.values() for request in requests]
