"""The paths under which version 0.1 pickled the parts of an `Assessment`."""

import sys

from geoiddb.geodesy.assessment import accuracy, figures, planning, prior_factors

_MOVED = {
    "accuracy": accuracy,
    "figures": figures,
    "planning": planning,
    "components": prior_factors,
}
sys.modules.update({f"{__name__}.{name}": module for name, module in _MOVED.items()})
