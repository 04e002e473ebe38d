"""Narrows the ranges of a problem, and drops its impossible modes, without losing a state."""

import math
from collections import OrderedDict

from .._instance.graph import bridges
from .laws import Drag, Friction, Range, hull, signed_root, signed_square
from .linear import Condition
from .modes import EQUAL_PRESSURES, Mode
from .problem import Choice, Group, Link, Problem, allows, directed, inner_ranges

#: Ranges that cross by less are taken to meet.
SLACK = 1e-6
#: A range must shrink by this share before its neighbours are looked at again.
_WORTHWHILE = 0.002
_VISITS_PER_ELEMENT = 60


class Contradiction(Exception):
    """There is no state."""

    def __init__(self, what: str, name: str, gap: float = 0) -> None:
        super().__init__(what, name, gap)
        #: "pressure" or "supply" of a node, "flow" or "mode" of an arc, or "decision" of a group.
        self.what = what
        self.name = name
        self.gap = gap


def tightened(problem: Problem) -> Problem:
    """Raises Contradiction."""
    return _Tightening(problem).result()


def as_tight_as_possible(problem: Problem) -> Problem:
    """One that has no state stays as it is, so that a solver can say so itself."""
    try:
        return tightened(problem)
    except Contradiction:
        return _Tightening(problem).capped()


class _Tightening:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._links = links = problem.links
        self._pressures = dict(problem.pressures)
        self._flows = {name: link.flow for name, link in links.items()}
        self._modes = {name: link.modes for name, link in links.items()}
        self._groups = list(problem.groups)
        #: By node, its arcs, each with the sign of what it brings.
        self._arcs: dict[str, list[tuple[str, int]]] = {name: [] for name in problem.pressures}
        for name, link in links.items():
            self._arcs[link.arc.tail].append((name, -1))
            self._arcs[link.arc.head].append((name, 1))
        self._waiting_links, self._waiting_nodes = (
            OrderedDict.fromkeys(links),
            OrderedDict.fromkeys(self._arcs),
        )
        self._visits_left = _VISITS_PER_ELEMENT * (len(links) + len(self._arcs))

    def result(self) -> Problem:
        problem = self._problem
        for what, ranges in (
            ("supply", problem.supplies),
            ("pressure", problem.pressures),
            ("flow", self._flows),
        ):
            for name, (low, high) in ranges.items():
                if low > high:
                    raise Contradiction(what, name, low - high)
        closed = -1
        while self._decide() or self._waiting_links or self._waiting_nodes:
            if closed != (closed := sum(flow == (0, 0) for flow in self._flows.values())):
                self._cross_bridges()
            if not self._propagate():
                break
        return self.capped()

    def capped(self) -> Problem:
        self._cap_switched_flows()
        links = {
            name: link._replace(flow=self._flows[name], modes=self._modes[name])
            for name, link in self._links.items()
        }
        groups = tuple(self._groups)
        return self._problem._replace(pressures=self._pressures, links=links, groups=groups)

    def _propagate(self) -> bool:
        """False if it had to stop early."""
        while self._waiting_nodes or self._waiting_links:
            self._visits_left -= 1
            if self._visits_left < 0:
                return False
            if self._waiting_nodes:
                self._conserve(self._waiting_nodes.popitem(last=False)[0])
            else:
                self._obey(self._links[self._waiting_links.popitem(last=False)[0]])
        return True

    def _narrow_flow(self, name: str, low: float, high: float) -> None:
        old = self._flows[name]
        if low > old[0] or high < old[1]:
            self._flows[name], is_news = _narrowed(old, low, high, "flow", name)
            if is_news:
                arc = self._links[name].arc
                self._waiting_links[name] = self._waiting_nodes[arc.tail] = None
                self._waiting_nodes[arc.head] = None

    def _narrow_pressure(self, name: str, low: float, high: float) -> None:
        old = self._pressures[name]
        if low > old[0] or high < old[1]:
            self._pressures[name], is_news = _narrowed(old, low, high, "pressure", name)
            for arc, _ in self._arcs[name] if is_news else ():
                self._waiting_links[arc] = None

    # Flows

    def _cross_bridges(self) -> None:
        """A bridge carries what is nominated behind it."""
        ends = {
            n: (link.arc.tail, link.arc.head)
            for n, link in self._links.items()
            if self._flows[n] != (0, 0)
        }
        forest = bridges(self._arcs, ends)
        lows, highs = forest.flows(self._problem.supplies)
        for (name, *_), low, high in zip(forest.arcs, lows, highs, strict=True):
            self._narrow_flow(name, low, high)

    def _conserve(self, node: str) -> None:
        arcs, flows = self._arcs[node], self._flows
        parts = [
            flows[name] if sign > 0 else (-flows[name][1], -flows[name][0]) for name, sign in arcs
        ]
        low, high = self._problem.supplies[node]
        if not arcs and max(low, -high) > SLACK:
            raise Contradiction("supply", node, max(low, -high))
        for index, (name, sign) in enumerate(arcs):
            least, most = low, high
            for other, part in enumerate(parts):
                if other != index:
                    least, most = least + part[0], most + part[1]
            self._narrow_flow(name, *((-most, -least) if sign > 0 else (least, most)))

    def _cap_switched_flows(self) -> None:
        """Switching needs finite flows. What is more than this only goes round without loss."""
        flows = self._flows
        endless = [
            n for n, flow in flows.items() if len(self._modes[n]) > 1 and math.inf in map(abs, flow)
        ]
        if not endless:
            return
        most = self._problem.total_flow + sum(max(low, -high, 0) for low, high in flows.values())
        for name, link in self._links.items():
            if link.arc.kind in ("compressorStation", "anyPressureArc"):
                most += max(map(abs, flows[name]))
        for name in endless:
            if most == math.inf:
                raise self._links[name].arc.error("the model needs finite flow bounds to switch it")
            flows[name] &= (-most, most)
            self._modes[name] = tuple(
                m._replace(flow=m.flow & flows[name]) for m in self._modes[name]
            )

    # Laws

    def _obey(self, link: Link) -> None:
        if isinstance(link.law, Friction):
            self._obey_friction(link, link.law)
        elif link.law:
            self._obey_drag(link, link.law)
        elif link.modes:
            self._obey_modes(link)
        if link.volume:
            self._obey_volume(link, link.volume)

    def _obey_friction(self, link: Link, law: Friction) -> None:
        arc, (c, factor, _) = link.arc, law
        tail, head = self._pressures[arc.tail], self._pressures[arc.head]
        tails, heads = (tail[0] ** 2, tail[1] ** 2), (head[0] ** 2 / factor, head[1] ** 2 / factor)
        # A root would make much of the rounding in a small difference.
        least, most = tails[0] - heads[1] - 1e-9, tails[1] - heads[0] + 1e-9
        low, high = self._flows[arc.id]
        if low < high:
            self._narrow_flow(arc.id, signed_root(least / c), signed_root(most / c))
        least, most = (c * signed_square(end) for end in self._flows[arc.id])
        self._narrow_pressure(
            arc.head,
            signed_root(factor * (tails[0] - most)),
            signed_root(factor * (tails[1] - least)),
        )
        self._narrow_pressure(arc.tail, signed_root(heads[0] + least), signed_root(heads[1] + most))

    def _obey_drag(self, link: Link, law: Drag) -> None:
        arc = link.arc
        tail, head = self._pressures[arc.tail], self._pressures[arc.head]
        low, high = self._flows[arc.id]
        if law.c and low < high:
            least, most = law.residual(tail[0], head[1], 0), law.residual(tail[1], head[0], 0)
            self._narrow_flow(
                arc.id, signed_root((least - 1e-9) / law.c), signed_root((most + 1e-9) / law.c)
            )
        low, high = self._flows[arc.id] if law.c else (0, 0)
        self._narrow_pressure(arc.head, law.head_from(tail[0], high), law.head_from(tail[1], low))
        self._narrow_pressure(arc.tail, law.tail_from(head[0], low), law.tail_from(head[1], high))

    def _obey_volume(self, link: Link, volume: Range) -> None:
        gas, arc = self._problem.gas, link.arc
        for node in (arc.tail, arc.head):
            (low, high), (least, most) = self._pressures[node], self._flows[arc.id]
            # z is at most about 1, so this is quick to tell for nearly all.
            if min(volume[1], -volume[0]) * low >= 1.5 * gas.expansion * max(most, -least):
                continue
            z_low, _ = gas.z_range(low, high)
            capacity = high / (gas.expansion * z_low)
            if capacity:
                self._narrow_flow(
                    arc.id, min(volume[0], 0) * capacity, max(volume[1], 0) * capacity
                )
            flow, limit = (least, volume[1]) if least > 0 else (-most, -volume[0])
            if flow > 0 and 0 < limit < math.inf:
                self._narrow_pressure(node, gas.least_pressure(flow, limit), math.inf)

    def _obey_modes(self, link: Link) -> None:
        arc, modes = link.arc, self._modes[link.arc.id]
        tail, head = self._pressures[arc.tail], self._pressures[arc.head]
        if len(modes) == 1 and modes[0].conditions == (EQUAL_PRESSURES,):
            self._narrow_flow(arc.id, *modes[0].flow)
            self._narrow_pressure(arc.tail, *head)
            self._narrow_pressure(arc.head, *tail)
            return
        link = link._replace(flow=self._flows[arc.id], modes=modes)
        ranges = {"flow": link.flow, "tail": tail, "head": head} | dict(
            inner_ranges(link, tail, head)
        )
        boxes = [(mode, box) for mode in modes if (box := _box(link, mode, ranges))]
        if not boxes:
            raise Contradiction("mode", arc.id)
        self._modes[arc.id] = tuple(mode._replace(flow=box["flow"]) for mode, box in boxes)
        self._narrow_flow(arc.id, *hull(box["flow"] for _, box in boxes))
        self._narrow_pressure(arc.tail, *hull(box["tail"] for _, box in boxes))
        self._narrow_pressure(arc.head, *hull(box["head"] for _, box in boxes))

    # Decisions

    def _decide(self) -> bool:
        """Whether that told anything new."""
        for index, (group, choices) in enumerate(self._groups):
            options = [(choice, self._modes_under(choice)) for choice in choices]
            options = [(choice, modes) for choice, modes in options if all(modes.values())]
            if not options:
                raise Contradiction("decision", group.id)
            self._groups[index] = Group(group, tuple(choice for choice, _ in options))
            for name in set.intersection(*(set(modes) for _, modes in options)):
                kept = []
                for mode in self._modes[name]:
                    flows = [own[name][mode.label] for _, own in options if mode.label in own[name]]
                    kept += [mode._replace(flow=hull(flows))] if flows else []
                if tuple(kept) != self._modes[name]:
                    self._modes[name], self._waiting_links[name] = tuple(kept), None
                    self._narrow_flow(name, *hull(mode.flow for mode in kept))
        return bool(self._waiting_links)

    def _modes_under(self, choice: Choice) -> dict[str, dict[str, Range]]:
        """By arc and label, the modes that a decision leaves, with their flows."""
        return {
            switch.id: {
                mode.label: Range(min(flow), flow.high) if flow.is_empty else flow
                for mode in self._modes[switch.id]
                if allows(switch, mode.name, mode.configuration)
                and (flow := mode.flow & directed(switch)).low <= flow.high + SLACK
            }
            for switch in choice.switches
        }


def _narrowed(old: Range, low: float, high: float, what: str, name: str) -> tuple[Range, bool]:
    """The intersection, and whether it is much narrower."""
    low, high = max(low, old[0]), min(high, old[1])
    if low > high:
        if low - high > SLACK * max(1, min(abs(low), abs(high))):
            raise Contradiction(what, name, low - high)
        low = high = min(low, old[1])
    moves = [new - was for was, new in ((old[0], low), (-old[1], -high)) if new > was]
    enough = max(_WORTHWHILE * min(high - low, 10.0), 1e-9)
    return Range(low, high), sum(moves) > enough


def _box(link: Link, mode: Mode, ranges: dict[str, Range]) -> dict[str, Range] | None:
    """The ranges within a mode; None if it is impossible."""
    box = ranges.copy()
    try:
        box["flow"], _ = _narrowed(box["flow"], *mode.flow, "", "")
        for _ in range(2 if mode.stages or link.inlet or link.outlet else 1):
            for condition in (*mode.conditions, *mode.machine_conditions):
                _impose(condition, box)
            if link.inlet:
                _impose_drag(link.inlet, "tail", "inlet", box)
            if link.outlet:
                _impose_drag(link.outlet, "outlet", "head", box)
    except Contradiction:
        return None
    return box


def _impose(condition: Condition, box: dict[str, Range]) -> None:
    terms = condition.terms
    for name, factor in terms.items():
        least, most = condition.low, condition.high
        for other, weight in terms.items():
            if other != name:
                ends = box[other]
                least -= weight * ends[weight > 0]
                most -= weight * ends[weight < 0]
        low, high = (
            (least / factor, most / factor) if factor > 0 else (most / factor, least / factor)
        )
        if low > box[name][0] or high < box[name][1]:
            box[name], _ = _narrowed(box[name], low, high, "", "")


def _impose_drag(law: Drag, before: str, after: str, box: dict[str, Range]) -> None:
    (low, high), tail, head = box["flowThrough"], box[before], box[after]
    box[after], _ = _narrowed(
        head, law.head_from(tail[0], high), law.head_from(tail[1], low), "", ""
    )
    box[before], _ = _narrowed(
        tail, law.tail_from(head[0], low), law.tail_from(head[1], high), "", ""
    )
