"""
The names in pickles of the first release, which named classes where they then stood.

Its models also held private objects. ``Operator``, ``Dataset``, ``Timeline`` and ``Formula`` are
still where they were; the others are read into inert stand-ins.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from .migrations import formula_1, reading_1
from .saved_format import describe_model, sealed

_NAMES = {
    "alerts": "ARMAXWarning ConvergenceWarning IdentificationWarning IndexWarning "
    "TransientWarning UnitRootWarning",
    "batch": "BatchResults",
    "core.spec": "Block Factor Input Specification",
    "core.statespace": "StateSpace",
    "diagnostics.checks": "Transient",
    "family": "ARMAX ARX BoxJenkins FIR OutputError",
    "models": "PolynomialModel",
    "process": "ARMAXProcess",
    "reporting.summary": "Panel",
    "results": "ARMAXResults",
    "vector.model": "VectorARMAX",
    "vector.results": "VectorARMAXResults",
    "vector.spec": "VectorSpecification",
}
#: The attributes that every model had. Any others are a subclass's own.
_MODEL = {"_spec", "_dataset", "data", "endog", "exog", "k_constant", "_data_attr", "_init_keys"}


class _StandIn:
    def __new__(cls, *arguments: Any) -> _StandIn:
        return super().__new__(cls)


def install(public: Mapping[str, Any]) -> None:
    """Make the old names importable: as the ``public`` classes, or else as stand-ins."""
    for place, names in _NAMES.items():
        module = sys.modules.setdefault(path := f"armaxstats.{place}", ModuleType(path))
        vars(module).update({name: public.get(name, _StandIn) for name in names.split()})


def model_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Today's state of a model, from the attributes that the first release pickled."""
    spec, dataset = attributes["_spec"], attributes["_dataset"]
    if not hasattr(spec, "keywords"):
        spec.keywords = {
            **{name: getattr(spec, name).lags for name in ("ar", "noise_ar", "ma")},
            **{name: getattr(spec, name) for name in ("diff", "trend", "hold_back")},
            "exog_lags": {item.name: item.lags for item in spec.inputs},
            "denominator": {item.name: item.denominator.lags[0] for item in spec.inputs},
            "input_start": {item.name: item.start for item in spec.inputs},
        }
    dataset.timeline.reading = reading_1(dataset.timeline.index)
    state = describe_model(spec, dataset)
    state["formula"] = state["formula"] and formula_1(state["formula"])
    own = {name: value for name, value in attributes.items() if name not in _MODEL}
    return {**sealed(state), "attributes": own}
