"""GasLib files from Python. These names are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import GaslibError, GaslibWarning
from ._version import VERSION as __version__

# Every run of the command loads this file, so each name is imported only when it is first used.
if TYPE_CHECKING:
    from ._api.changing import convert, relax, sample, scale, simplify, split_pipes, write
    from ._api.instances import load
    from ._api.modelling import Solution, laws, model, model_state, simulate, solve, verify
    from ._api.records import balance, diff, read, stats, validate, value_in
    from ._instance.decisions import Decision, DecisionGroup, Switch
    from ._instance.elements import (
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
    from ._instance.instance import Instance
    from ._instance.machines import Configuration, Drive, PistonCompressor, Station, TurboCompressor
    from ._instance.scenario import NodeBounds, Scenario
    from ._records import Record

_HOMES = {
    "_api.changing": "convert relax sample scale simplify split_pipes write",
    "_api.instances": "load",
    "_api.modelling": "Solution laws model model_state simulate solve verify",
    "_api.records": "balance diff read stats validate value_in",
    "_instance.decisions": "Decision DecisionGroup Switch",
    "_instance.elements": (
        "Arc CompressorStation ControlValve Gas Node Pipe Resistance Resistor Valve"
    ),
    "_instance.instance": "Instance",
    "_instance.machines": "Configuration Drive PistonCompressor Station TurboCompressor",
    "_instance.scenario": "NodeBounds Scenario",
    "_records": "Record",
}
__all__ = [
    "Arc",
    "CompressorStation",
    "Configuration",
    "ControlValve",
    "Decision",
    "DecisionGroup",
    "Drive",
    "Gas",
    "GaslibError",
    "GaslibWarning",
    "Instance",
    "Node",
    "NodeBounds",
    "Pipe",
    "PistonCompressor",
    "Record",
    "Resistance",
    "Resistor",
    "Scenario",
    "Solution",
    "Station",
    "Switch",
    "TurboCompressor",
    "Valve",
    "__version__",
    "balance",
    "convert",
    "diff",
    "laws",
    "load",
    "model",
    "model_state",
    "read",
    "relax",
    "sample",
    "scale",
    "simplify",
    "simulate",
    "solve",
    "split_pipes",
    "stats",
    "validate",
    "value_in",
    "verify",
    "write",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
