"""A contradiction between pressures as the chain of bounds and arcs that leads to it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._data.instance.effective_bounds import Bounds, Limit
from ..._data.instance.elements import Arc
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._errors import counted
from ..algebra.ranges import Range, signed_root
from .arc_limits import PressureZones, demand
from .mode_bounds import DROP, FROM, ModeBounds
from .proof import PRESSURE_CHAIN, Proof, cited

_MOST_ARCS_NAMED = 3
#: What an end of a range is due to: the net's bound at the node of this name, if there is a name;
#: a node and a limit there; or the fields of `Carried`.
Origin = Any


class Carried(NamedTuple):
    arc: Arc
    #: 1 if it was carried from the arc's head to its tail, else -1.
    sign: int
    #: Against the direction in which it was carried.
    flow: float
    squared: float
    before: Origin


class DerivedBound(NamedTuple):
    value: float
    #: 0 for the lower end, and 1 for the upper.
    end: int
    origin: Origin


class _ChainStep(NamedTuple):
    limit: Limit
    #: By how much it moves the pressure.
    change: float = 0
    flow: float | None = None


def _arrival(origin: Origin) -> str:
    """The node at which the bound holds."""
    if isinstance(origin, str):
        return origin
    if len(origin) == 2:
        return str(origin[0])
    carried = Carried(*origin)
    return carried.arc.tail if carried.sign > 0 else carried.arc.head


def _joints(zones: PressureZones, start: str, goal: str) -> list[Arc]:
    incident: dict[str, list[tuple[Arc, str]]] = {}
    for arc in (arc for arc in zones.joints if zones.of[arc.tail] == zones.of[start]):
        incident.setdefault(arc.tail, []).append((arc, arc.head))
        incident.setdefault(arc.head, []).append((arc, arc.tail))
    paths: dict[str, list[Arc]] = {start: []}
    for node in (waiting := [start]):
        for arc, other in incident.get(node, ()):
            if other not in paths:
                paths[other] = [*paths[node], arc]
                waiting.append(other)
    return paths[goal]


def _links(zones: PressureZones, side: DerivedBound, goal: str) -> list[_ChainStep]:
    """From the first bound to the node `goal`. There is no bound for a pressure of at least 0."""
    steps = []
    origin = side.origin
    while not isinstance(origin, str) and len(origin) > 2:
        steps.append(Carried(*origin))
        origin = steps[-1].before
    node = _arrival(origin)
    first = origin[1] if origin != node else node and Bounds(zones.network).pressure(node)[side.end]
    links, value = ([_ChainStep(first)], first.value) if first else ([], 0.0)

    def cross_joints(to: str) -> None:
        joints = _joints(zones, node, to) if node else ()
        links.extend(_ChainStep(Limit.set_by(arc, "pressure", value)) for arc in joints)

    for arc, sign, flow, squared, _ in reversed(steps):
        cross_joints(arc.head if sign > 0 else arc.tail)
        before = value
        value = signed_root(squared)
        node = arc.tail if sign > 0 else arc.head
        links.append(
            _ChainStep(Limit.set_by(arc, "pressure", value), abs(value - before), abs(flow))
        )
    cross_joints(goal)
    return links


def _described(side: DerivedBound, links: list[_ChainStep]) -> str:
    if side.value < 0:
        amount = "less than nothing"
    else:
        amount = f"at {('least', 'most')[side.end]} {side.value:.5g} {PRESSURE_UNIT}"
    arcs = [link for link in links if link.limit.field == "pressure" and _is_arc(link, links)]
    texts = []
    if len(arcs) < len(links):
        first = links[0].limit
        texts.append(f"{first.field} {first.value:.7g} of {cited(first)}")
    named = sorted(arcs, key=lambda link: -link.change)[:_MOST_ARCS_NAMED]
    texts += [
        cited(link.limit) + (f" with {link.flow:.5g} {FLOW_UNIT}" if link.flow else "")
        for link in arcs
        if link in named
    ]
    more = f" and {counted(len(arcs) - len(named), 'more arc')}" if len(arcs) > len(named) else ""
    return f"{amount}, from {', over '.join(texts)}{more}" if texts else amount


def _is_arc(link: _ChainStep, links: list[_ChainStep]) -> bool:
    """A scenario's bound is called pressure too, but can only come first."""
    return link is not links[0] or link.limit.of not in ("node", "innode")


def _proof(cause: str, links: Sequence[_ChainStep], suspect: str = "") -> Proof:
    steepest = max(links, key=lambda link: link.change, default=None)
    if not suspect:
        is_steep = steepest is not None and steepest.change > 0
        suspect = (
            steepest.limit.id
            if steepest and is_steep
            else ",".join(link.limit.id for link in links)
        )
    chain = tuple((link.limit, PRESSURE_UNIT) for link in links if math.isfinite(link.limit.value))
    return Proof(PRESSURE_CHAIN, cause, suspect, chain)


def empty_range(zones: PressureZones, lower: DerivedBound, upper: DerivedBound) -> Proof:
    node = _arrival(upper.origin) or _arrival(lower.origin)
    least, most = (_links(zones, side, node) for side in (lower, upper))
    cause = f"{node} needs {_described(lower, least)}; but it has {_described(upper, most)}"
    return _proof(cause, [*least, *reversed(most)])


def no_mode_fits(
    zones: PressureZones,
    arc: Arc,
    flow: float,
    modes: Sequence[ModeBounds],
    ends: tuple[Range, Range],
    sides: Sequence[tuple[DerivedBound, DerivedBound]],
) -> Proof:
    """`ends` and `sides` are those of its tail and its head."""
    texts = {}
    links = []
    for mode in sorted(modes, key=lambda mode: mode.flow.high - mode.flow.low):
        name, end = mode.obstacle(*ends, 0) or (DROP, 0)
        against = [(0, 1 - end), (1, end)] if name == DROP else [(int(name != FROM), 1 - end)]
        facts = []
        for index, near_end in against:
            node = (arc.tail, arc.head)[index]
            side = sides[index][near_end]
            to_node = _links(zones, side, node)
            facts.append(f"{node} has {_described(side, to_node)}")
            links += [link for link in to_node if link not in links]
        as_what = f"as {mode.name} " if mode.name else ""
        texts[mode.name] = (
            f"{as_what}it needs {demand(mode, name, end)}, but {', and '.join(facts)}"
        )
        links.append(
            _ChainStep(Limit.set_by(arc, mode.fields[name, end], getattr(mode, name)[end]))
        )
    subject = cited(Limit.set_by(arc, "", 0))
    cause = f"{subject} must pass {flow:.5g} {FLOW_UNIT}; {'; '.join(texts.values())}"
    return _proof(cause, links, arc.id)
