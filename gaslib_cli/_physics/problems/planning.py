"""What a planner adds to a problem: fixed modes, arcs out of service, and a margin."""

from collections import defaultdict

from ..._data.instance.elements import ActiveArc, Valve
from ..._data.instance.graph import components
from ..._data.instance.network import Network
from ..._errors import GaslibError, did_you_mean, quoted
from ..algebra.ranges import EVERYTHING, ZERO, Range
from ..laws import ArcModel
from ..laws.flow_bounds import FlowBounds
from ..laws.mode_law import ModeLaw
from ..switching.modes import BYPASS, CLOSED, OPEN, Mode, flow_range
from .assumptions import Assumptions
from .problem import Problem


def require_known_ids(network: Network, assumptions: Assumptions) -> None:
    for name, _ in assumptions.settings:
        if name not in network.arcs:
            hint = did_you_mean(name, network.arcs)
            raise GaslibError(
                f"cannot set {quoted(name)}: there is no such arc{hint}", network.file
            )
    for name in (*assumptions.ids, *assumptions.balance_with, *assumptions.cuttable):
        if name not in network.boundary:
            hint = did_you_mean(name, network.boundary)
            raise GaslibError(f"there is no source or sink {quoted(name)}{hint}", network.file)


def out_of_service(network: Network, assumptions: Assumptions) -> set[str]:
    """The closed arcs that could not be closed otherwise."""
    closed = (name for name, mode in assumptions.settings if mode == CLOSED)
    return {name for name in closed if not isinstance(network.arcs[name], Valve | ActiveArc)}


def in_mode(model: ArcModel, mode: str) -> ArcModel:
    """Raises GaslibError if the arc has no such mode."""
    arc = model.arc
    if not model.is_switched and mode == CLOSED:
        modes = (Mode(CLOSED, ZERO),)
        return ArcModel(arc, (FlowBounds(flow_range(arc), ZERO), ModeLaw(arc, modes)), ZERO, modes)
    if not model.is_switched and mode == OPEN:
        return model
    wanted = BYPASS if mode == OPEN and isinstance(arc, ActiveArc) else mode
    if left := tuple(mode for mode in model.modes if mode.name == wanted):
        return model.with_modes(left)
    known = (
        dict.fromkeys(mode.name for mode in model.modes) if model.is_switched else (OPEN, CLOSED)
    )
    raise arc.error(f"it cannot be set to {mode}, only to {' or '.join(known)}")


def with_margin(problem: Problem) -> Problem:
    """Nodes that short pipes join share their bounds, and so their middle."""
    margin = problem.assumptions.margin
    arcs = dict(problem.arcs)
    joints = (m.arc for m in arcs.values() if m.arc.kind == "shortPipe" and not m.modes)
    zone = components(problem.pressures, ((arc.tail, arc.head) for arc in joints))
    shared = defaultdict[int, Range](lambda: EVERYTHING)
    for name, bounds in problem.pressures.items():
        shared[zone[name]] &= bounds
    pressures = {}
    for name, bounds in problem.pressures.items():
        low, high = shared[zone[name]]
        middle = (low + high) / 2
        pressures[name] = (
            bounds if low > high else Range(min(low + margin, middle), max(high - margin, middle))
        )
    for name, model in problem.arcs.items():
        if isinstance(model.arc, ActiveArc):
            ends = pressures[model.arc.tail], pressures[model.arc.head]
            arcs[name] = model.with_modes(
                tuple(_inside(mode, margin, *ends) for mode in model.modes)
            )
    return problem._replace(pressures=pressures, arcs=arcs)


def _inside(mode: Mode, margin: float, p_from: Range, p_to: Range) -> Mode:
    """The limits of an active arc get the margin too, as far as its nodes leave room for it."""
    conditions = []
    for each in mode.conditions:
        if each.name == "pressureInMin":
            each = each._replace(low=max(min(each.low + margin, p_from.high), each.low))
        elif each.name == "pressureOutMax":
            each = each._replace(high=min(max(each.high - margin, p_to.low), each.high))
        conditions.append(each)
    return mode._replace(conditions=tuple(conditions))
