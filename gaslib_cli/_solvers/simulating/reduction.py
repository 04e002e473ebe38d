"""Turns a net and its settings into a square system of equations, or says why that cannot be.

Arcs without resistance, and arcs with a set ratio, join nodes into zones. All squared pressures of
a zone are multiples of one number, which is unknown unless a setting fixes it. Each unknown has one
balance of flows. An arc with a set outlet pressure passes whatever its outlet's zone needs, so that
zone's balance is added to the one before it.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Set
from typing import NamedTuple

from ..._data.instance.elements import Arc
from ..._data.instance.graph import components, reachable
from ..._data.instance.network import Network
from ..._errors import GaslibError, listed
from ..._physics.modes import CLOSED
from .settings import FLOW, PRESSURE, RATIO, Setting, Settings

#: Ratios round a loop that agree to this share are the same.
_SAME_RATIO = 1e-5


class IllPosed(GaslibError):
    """The settings fix too little or too much."""


class FixedTwice(IllPosed):
    """Two settings fix the same pressure."""

    names: tuple[str, str]


class CutOff(NamedTuple):
    """A part of the net without a pressure of its own. It keeps that from before its closed arc."""

    nodes: list[str]
    closed: list[str]


class Reduction:
    def __init__(
        self,
        network: Network,
        settings: Settings,
        resisting: list[Arc],
        storing: Set[str] = frozenset(),
    ) -> None:
        """`resisting` are the arcs whose flow depends on their pressures. Raises IllPosed.

        Over time, the gas at the `storing` nodes gives their part of the net its pressure.
        """
        self._network, self._settings, self.resisting = network, settings, resisting
        self._storing = storing
        #: The arcs that join nodes into zones, each with p_to / p_from.
        self.joining: dict[str, float] = {}
        #: The arcs with a set flow, the closed ones among them; and those with a set outlet.
        self.set_flows: dict[str, float] = {}
        self.set_outlets: dict[str, float] = {}
        self._sort_arcs()
        #: The nodes with a set pressure, which take up any imbalance.
        self.references = {
            n: own.value for n, own in settings.nodes.items() if own.kind == PRESSURE
        }
        self.cut_off: list[CutOff] = []
        self._give_each_part_a_pressure()
        #: By node, its zone, and its squared pressure as a multiple of the zone's number.
        self.zone, self.scale = self.zones()
        #: By node whose pressure is set, the node or arc that sets it.
        self.fixed_at: dict[str, str] = {}
        #: By zone, its number if a setting fixes it; and the zone whose balance it is part of.
        self.fixed = self._fixed_zones()
        self.balance_of = self._balances()
        self._require_a_way_to_a_reference()

    def _sort_arcs(self) -> None:
        resisting = {arc.id for arc in self.resisting}
        for name in (name for name in self._network.arcs if name not in resisting):
            setting = self._settings.arcs.get(name, Setting(RATIO, 1.0))
            if setting.mode == CLOSED or setting.kind == FLOW:
                self.set_flows[name] = setting.value
            elif setting.kind == PRESSURE:
                self.set_outlets[name] = setting.value
            else:
                self.joining[name] = setting.value if setting.kind == RATIO else 1.0

    def _parts(self, *, across_outlets: bool) -> dict[int, list[str]]:
        names = [*self.joining, *(self.set_outlets if across_outlets else ())]
        arcs = [*self.resisting, *(self._network.arcs[name] for name in names)]
        parts = defaultdict[int, list[str]](list)
        for name, part in components(self._network.nodes, ((a.tail, a.head) for a in arcs)).items():
            parts[part].append(name)
        return parts

    def _give_each_part_a_pressure(self) -> None:
        network, state = self._network, self._settings.state
        supplies = network.outflows(state.flows)
        outlets = {network.arcs[name].head for name in self.set_outlets}
        given = set(self.references)
        for nodes in self._parts(across_outlets=False).values():
            known = [name for name in nodes if state.pressures.get(name, 0) > 0]
            if known and all(own.isdisjoint(nodes) for own in (outlets, self._storing, given)):
                largest = max(
                    known, key=lambda n: (network.nodes[n].kind == "source", round(supplies[n], 2))
                )
                if self._is_cut_off_anew(nodes, supplies):
                    continue
                self.references[largest] = state.pressures[largest]
        parts = self._parts(across_outlets=True)
        part_of = {name: part for part, nodes in parts.items() for name in nodes}
        reached = {part_of[name] for name in (*self.references, *self._storing)}
        closed = [network.arcs[name] for name, flow in self.set_flows.items() if not flow]
        while arc := next(
            (a for a in closed if (part_of[a.tail] in reached) != (part_of[a.head] in reached)),
            None,
        ):
            part = part_of[arc.head if part_of[arc.tail] in reached else arc.tail]
            around = [
                a.id for a in closed if (part_of[a.tail] == part) != (part_of[a.head] == part)
            ]
            self.cut_off.append(CutOff(parts[part], around))
            self.joining[arc.id] = 1.0
            del self.set_flows[arc.id]
            reached.add(part)
        for part in parts.keys() - reached:
            raise self._no_pressure(parts[part])

    def _is_cut_off_anew(self, nodes: list[str], supplies: Mapping[str, float]) -> bool:
        """Whether the part got its gas through an arc that the user has closed."""
        inside, arcs = set(nodes), self._network.arcs
        for name, flow in self.set_flows.items():
            was = self._settings.state.flows.get(name, 0)
            if (
                not flow
                and abs(was) > 1e-3
                and (arcs[name].tail in inside) != (arcs[name].head in inside)
            ):
                return not any(supplies[each] > 1e-2 for each in nodes)
        return False

    def _no_pressure(self, nodes: list[str]) -> IllPosed:
        nodes = sorted(nodes, key=lambda name: self._network.nodes[name].kind != "source")
        return IllPosed(
            f"the part of the net with {listed(nodes, 3)} has no pressure; set one, as in "
            f"--set {nodes[0]}={_usual_pressure(self._network, nodes[0]):g}bar",
            self._network.file,
        )

    def zones(self) -> tuple[dict[str, int], dict[str, float]]:
        """By breadth-first search. A loop must have ratios that agree."""
        neighbours = defaultdict[str, list[tuple[str, float, str]]](list)
        for name, ratio in self.joining.items():
            arc = self._network.arcs[name]
            neighbours[arc.tail].append((arc.head, ratio**2, name))
            neighbours[arc.head].append((arc.tail, ratio**-2, name))
        zone: dict[str, int] = {}
        scale: dict[str, float] = {}
        came_by: dict[str, tuple[str, str]] = {}
        roots = (name for name in self._network.nodes if name not in zone)
        for count, root in enumerate(roots):
            zone[root], scale[root], waiting = count, 1.0, [root]
            for node in waiting:
                for other, factor, name in neighbours.get(node, ()):
                    if other not in zone:
                        zone[other], scale[other] = count, scale[node] * factor
                        came_by[other] = node, name
                        waiting.append(other)
                    elif not math.isclose(scale[other], scale[node] * factor, rel_tol=_SAME_RATIO):
                        loop = {name} | (_path(came_by, node) ^ _path(came_by, other))
                        raise self._contradicting_loop(loop)
        return zone, scale

    def _contradicting_loop(self, loop: set[str]) -> IllPosed:
        arcs = self._network.arcs
        names = sorted(loop, key=lambda n: (self.joining[n] == 1, arcs[n].kind == "shortPipe", n))
        return IllPosed(
            f"{listed(names, 6)} form a loop without resistance, and their settings fix the same "
            "pressure in two ways; close one of them, or give them ratios that agree",
            self._network.file,
        )

    def _fixed_zones(self) -> dict[int, float]:
        settings = [(name, name, pressure) for name, pressure in self.references.items()]
        settings += [
            (n, self._network.arcs[n].head, pressure) for n, pressure in self.set_outlets.items()
        ]
        fixed, setters = {}, dict[int, str]()
        for name, node, pressure in settings:
            zone = self.zone[node]
            if zone in fixed:
                error = FixedTwice(
                    f"the settings of {setters[zone]} and {name} fix the same pressure, as no "
                    "resistance lies between them; leave one of them out",
                    self._network.file,
                )
                error.names = setters[zone], name
                raise error
            fixed[zone], setters[zone] = pressure**2 / self.scale[node], name
            self.fixed_at[node] = name
        return fixed

    def _balances(self) -> list[int]:
        arcs = [self._network.arcs[name] for name in self.set_outlets]
        before = {self.zone[arc.head]: self.zone[arc.tail] for arc in arcs}
        balance_of = list(range(max(self.zone.values(), default=-1) + 1))
        for arc in arcs:
            zone = self.zone[arc.head]
            for _ in arcs:
                zone = before.get(zone, zone)
            if zone in before:
                raise self._open_flow(arc)
            balance_of[self.zone[arc.head]] = zone
        return balance_of

    def _require_a_way_to_a_reference(self) -> None:
        """Gas that is added anywhere must be able to leave, or the equations are singular."""
        ways = []
        for arc in self.resisting:
            ends = self.zone[arc.tail], self.zone[arc.head]
            ways += [(str(b), str(a)) for a, b in (ends, ends[::-1]) if a not in self.fixed]
        ways += [
            (str(balance), str(zone))
            for zone, balance in enumerate(self.balance_of)
            if balance != zone
        ]
        sinks = [self.zone[name] for name in self.references]
        sinks += [self.zone[name] for name in self._storing if self.zone[name] not in self.fixed]
        reached = reachable(map(str, sinks), ways)
        for arc in (self._network.arcs[name] for name in self.set_outlets):
            if str(self.zone[arc.tail]) not in reached:
                raise self._open_flow(arc)

    def _open_flow(self, arc: Arc) -> IllPosed:
        return IllPosed(
            f"{arc.id} has a set outlet pressure, but the part before it, with {arc.tail}, has no "
            "pressure of its own; set one there, or give it a ratio instead",
            arc.file,
            arc.line,
        )


def _path(came_by: Mapping[str, tuple[str, str]], node: str) -> set[str]:
    arcs = set()
    while node in came_by:
        node, arc = came_by[node]
        arcs.add(arc)
    return arcs


def _usual_pressure(network: Network, node: str) -> float:
    return round(min(network.nodes[node].stated.pressure_max or 70, 70) - 0.5)
