"""GasLib files from Python. These names are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import GaslibError, GaslibWarning
from ._version import VERSION as __version__

# Every run of the command loads this file, so each name is imported only when it is first used.
if TYPE_CHECKING:
    from ._api.changes import extract, relax, sample, scale, simplify, split_pipes
    from ._api.checking.validation import validate
    from ._api.comparing import diff
    from ._api.converting import convert
    from ._api.editing import edit
    from ._api.from_tables import from_csv
    from ._api.instance import Instance, load
    from ._api.modelling import laws, model, model_state, simulate, solve, transient, verify
    from ._api.node_bounds import bounds
    from ._api.pictures import plot
    from ._api.records import read, value_in, write
    from ._api.reporting import balance, info, stats
    from ._api.solution import Solution
    from ._data.instance.infrastructure import (
        Configuration,
        Decision,
        DecisionGroup,
        Drive,
        PistonCompressor,
        Station,
        Switch,
        TurboCompressor,
    )
    from ._data.instance.network import (
        Arc,
        CompressorStation,
        ControlValve,
        Gas,
        Node,
        Pipe,
        Resistance,
        Resistor,
        Valve,
    )
    from ._data.instance.scenario import NodeBounds, Scenario
    from ._data.records import Record

_HOMES = {
    "_api.changes": ("extract relax simplify split_pipes sample scale"),
    "_api.checking.validation": ("validate"),
    "_api.converting": ("convert"),
    "_api.editing": ("edit"),
    "_api.from_tables": ("from_csv"),
    "_api.instance": ("Instance load"),
    "_api.modelling": ("laws model model_state simulate solve transient verify"),
    "_api.pictures": ("plot"),
    "_api.records": ("read value_in write"),
    "_api.comparing": "diff",
    "_api.node_bounds": "bounds",
    "_api.reporting": "balance info stats",
    "_api.solution": ("Solution"),
    "_data.instance.infrastructure": (
        "Decision DecisionGroup Switch Configuration Drive PistonCompressor Station TurboCompressor"
    ),
    "_data.instance.network": (
        "Arc CompressorStation ControlValve Gas Node Pipe Resistance Resistor Valve"
    ),
    "_data.instance.scenario": ("NodeBounds Scenario"),
    "_data.records": ("Record"),
}

# fmt: off
__all__ = [
    "Arc", "CompressorStation", "Configuration", "ControlValve", "Decision", "DecisionGroup",
    "Drive", "Gas", "GaslibError", "GaslibWarning", "Instance", "Node", "NodeBounds", "Pipe",
    "PistonCompressor", "Record", "Resistance", "Resistor", "Scenario", "Solution", "Station",
    "Switch", "TurboCompressor", "Valve", "__version__", "balance", "bounds", "convert", "diff",
    "edit", "extract", "from_csv", "info", "laws", "load", "model", "model_state", "plot", "read",
    "relax", "sample", "scale", "simplify", "simulate", "solve", "split_pipes", "stats",
    "transient", "validate", "value_in", "verify", "write",
]
# fmt: on


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
