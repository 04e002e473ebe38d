"""What holds at each node and arc, merged from all that can say so.

A schedule beats the settings, which are --set, a table and a state in that order. They beat the
scenario, and that beats the defaults.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from ..._data.format.quantities import MASS_FLOW, POWER_FLOW, VOLUME_FLOW
from ..._data.typed.numbers import clock
from ..._errors import GaslibError, listed
from ..._physics.gases.physics import Physics, per_volume
from ..._physics.gases.real_gas import RealGas, stacked_gases
from ..._physics.problems.problem import Problem
from .defaults import (
    default_notes,
    default_settings,
    operated_arcs,
    pressure_levels,
    set_points,
    without_pressure,
)
from .numbering import Array, Numbering
from .settings import FLOW, MODE, PRESSURE, Setting, Settings
from .timetable import Stretch, Timetable

#: The rows of a phase's numbers: flows by their dimension, and then pressures and ratios.
_FLOW_ROWS = {VOLUME_FLOW: 0, MASS_FLOW: 1, POWER_FLOW: 2}
_PRESSURE_ROW = 3


class SetValues(NamedTuple):
    """The numbers that hold at one time, in bar and 1000 m3/h. What is not set is 0."""

    #: By node. What enters at a node that holds a pressure is only what was nominated.
    supplies: Array
    pressures: Array
    #: By arc. The second is its ratio, or its set point.
    flows: Array
    targets: Array


class Phase:
    """A span of time in which only numbers change. A stationary state has one."""

    def __init__(
        self,
        numbering: Numbering,
        nominated: Array,
        nodes: Mapping[str, Setting],
        arcs: Mapping[str, Setting],
        automatic: Collection[str],
        stretches: Mapping[str, Stretch],
    ) -> None:
        """`nominated` has a row for each dimension. `stretches` give the settings their values."""
        self._numbering = numbering
        self.arcs = arcs
        #: The regulators that follow their pressureSet.
        self.automatic = automatic
        self.stretches = stretches
        #: The nodes that hold a pressure, and take up any imbalance.
        self.references = [name for name, setting in nodes.items() if setting.kind == PRESSURE]
        #: The nodes whose nominated flow is replaced.
        self.set_flows = [name for name, setting in nodes.items() if setting.kind == FLOW]
        modes = [(name, each.kind, each.mode, each.configuration) for name, each in arcs.items()]
        #: Phases with the same key have the same unknowns and equations.
        self.key = tuple(self.references), tuple(modes), tuple(automatic)
        count = len(numbering.node_ids)
        self._numbers = np.zeros((4, count + len(numbering.arc_ids)))
        self._numbers[:3, :count] = nominated
        self._numbers[:3, numbering.of_nodes(self.set_flows)] = 0
        #: For each number that changes: its row, its column, its times and its values.
        self._series: list[tuple[int, int, Array, Array]] = []
        for name, setting in chain(nodes.items(), arcs.items()):
            if setting.kind != MODE:
                self._enter(name, setting)
        self._changing = tuple(np.array([each[:2] for each in self._series], int).reshape(-1, 2).T)
        is_amount: Array = self._numbers[1:3].any(axis=0)
        is_amount[[column for row, column, _, _ in self._series if row in (1, 2)]] = True
        #: The columns that have a mass flow or a power, and the nodes whose gas those need.
        self._amounts = np.flatnonzero(is_amount)
        places = np.concatenate([np.arange(count), numbering.ends[0]])[self._amounts]
        self._gas_nodes = [numbering.node_ids[place] for place in places]
        self._feeds: Array = None
        self._converted_by: tuple[Physics | None, Array] = None, None

    @property
    def has_amounts(self) -> bool:
        return bool(self._gas_nodes)

    @property
    def has_powers(self) -> bool:
        return bool(self._numbers[_FLOW_ROWS[POWER_FLOW]].any())

    def _enter(self, name: str, setting: Setting) -> None:
        numbering = self._numbering
        is_node = name in numbering.node
        column = numbering.node[name] if is_node else len(numbering.node) + numbering.arc[name]
        sign = numbering.signs[column] if is_node and setting.kind == FLOW else 1.0

        def row_of(dimension: str) -> int:
            return _FLOW_ROWS[dimension] if setting.kind == FLOW else _PRESSURE_ROW

        if stretch := self.stretches.get(name):
            for dimension, values in stretch.values.items():
                self._series.append((row_of(dimension), column, stretch.times, sign * values))
        else:
            self._numbers[row_of(setting.dimension), column] = sign * setting.value

    def rows(self, times: Sequence[float]) -> Array:
        """For each time, the numbers of the schedule."""
        columns = [np.interp(times, known, values) for _, _, known, values in self._series]
        return np.array(columns).reshape(len(columns), len(times)).T.copy()

    def values(self, row: Array, physics: Physics) -> SetValues:
        """For one of the `rows`. The physics turns masses and powers into volumes."""
        numbers = self._numbers.copy()
        numbers[self._changing] = row
        flows = numbers[0]
        pressures = numbers[_PRESSURE_ROW]
        if self._gas_nodes:
            flows[self._amounts] += self._volumes(numbers[1:3, self._amounts], physics)
        count = len(self._numbering.node_ids)
        return SetValues(flows[:count], pressures[:count], flows[count:], pressures[count:])

    def _volumes(self, amounts: Array, physics: Physics) -> Array:
        if self._feeds is None:
            self._feeds = _per_volume(stacked_gases([*map(physics.feed_at, self._gas_nodes)]))
        if self._converted_by[0] is not physics:
            self._converted_by = physics, _per_volume(physics.gases_at(self._gas_nodes))
        is_feed = (amounts > 0) & (self._amounts < len(self._numbering.node_ids))
        volumes = np.where(
            amounts, amounts / np.where(is_feed, self._feeds, self._converted_by[1]), 0
        )
        if np.isnan(volumes).any():
            lacking = (n for n, gas in physics.by_source.items() if math.isnan(gas.calorific_value))
            source = physics.network.nodes[next(lacking)]
            raise source.error("a flow that is set as a power needs its calorificValue")
        return volumes.sum(axis=0)


def _may_feed(setting: Setting) -> bool:
    """For a node that is no source."""
    return setting.kind == PRESSURE or setting.value < 0


def _per_volume(gases: RealGas) -> Array:
    return np.array([per_volume(gases, MASS_FLOW), per_volume(gases, POWER_FLOW)])


class BoundaryConditions:
    """Those of one scenario."""

    def __init__(
        self,
        problem: Problem,
        numbering: Numbering,
        settings: Settings,
        timetable: Timetable | None = None,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self._numbering = numbering
        self._timetable = timetable
        #: The nodes whose flow the scenario leaves open.
        self._open: list[str] = []
        self._nominated = self._nominated_flows()
        #: The arcs that are set before the schedule's first row as in that row.
        self._leading = [
            name
            for name in (timetable.first_arcs if timetable else ())
            if name not in settings.arcs
        ]
        self._operated = operated_arcs(problem, settings)
        #: The inner nodes that hold a pressure at the start.
        self._starters: list[str] = []
        #: The pressures that the scenario or a state adds to the settings.
        self.levels: dict[str, Setting] = {}

    def _nominated_flows(self) -> Array:
        problem = self.problem
        state = self.settings.state
        has_choice = any(low != high for low, high in problem.supplies.values())
        supplied = problem.network.outflows(state.flows) if state.flows and has_choice else {}
        volumes = []
        for name, (low, high) in problem.supplies.items():
            if low > high:  # the bounds of the net do not restrict a simulation
                low, high = problem.nominated.get(name, (low, high))
            if low != high:
                low = min(max(supplied.get(name, 0), low), high)
                self._open.append(name)
            volumes.append(low)
        flows = np.zeros((3, len(volumes)))
        flows[0] = volumes
        for name, (dimension, (low, high)) in problem.amounts.items():
            # In the official physics, a nominated mass keeps the volume that its normDensity gives.
            if low == high and (dimension == POWER_FLOW or problem.physics.has_local_gas):
                flows[:, self._numbering.node[name]] = 0
                flows[_FLOW_ROWS[dimension], self._numbering.node[name]] = low
        return flows

    def start(self, time: float = 0.0) -> Phase:
        """That of a stationary state, in which each part with a flow needs a pressure."""
        stretches = self._stretches_at(time)
        nodes, arcs, automatic = self._merged(stretches)
        self.levels = pressure_levels(self.problem, self.settings.state, nodes, arcs, self._open)
        nodes |= self.levels
        # A set pressure that the schedule replaces by a flow still gives the first level.
        given = {name: each for name, each in self.settings.nodes.items() if each.kind == PRESSURE}
        for name in without_pressure(self.problem, given.keys() & stretches.keys(), nodes, arcs):
            nodes[name] = given[name]
            del stretches[name]
        references = [name for name, setting in nodes.items() if setting.kind == PRESSURE]
        planned = set_points(self.problem, self.settings, arcs, references)
        self._operated |= planned
        self._starters = self._inner_nodes(references)
        return Phase(self._numbering, self._nominated, nodes, arcs | planned, automatic, stretches)

    def keep_levels(self, supplies: Array) -> None:
        """Over time, a pressure that nobody has set is held only where gas enters or leaves."""
        nodes = self.problem.network.nodes
        self.levels = {
            name: level
            for name, level in self.levels.items()
            if nodes[name].kind != "innode"
            and (abs(supplies[self._numbering.node[name]]) > 1e-3 or name in self._open)
        }

    def phase_at(self, time: float) -> Phase:
        stretches = self._stretches_at(time)
        nodes, arcs, automatic = self._merged(stretches)
        for name in self._inner_nodes(nodes):  # their pressure has only given the start
            del nodes[name]
            stretches.pop(name, None)
        nodes = self.levels | nodes
        return Phase(self._numbering, self._nominated, nodes, arcs, automatic, stretches)

    def _inner_nodes(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.problem.network.nodes[name].kind == "innode"]

    def require_no_inner_supply(self) -> None:
        """Over time, gas enters and leaves only at sources and sinks. Raises GaslibError."""
        network = self.problem.network
        advice = "over time, gas enters and leaves only at sources and sinks; set one of those"
        for name in self._inner_nodes(self.settings.nodes):
            if self.settings.nodes[name].kind == FLOW and self.settings.nodes[name].value:
                raise GaslibError(f"cannot set the flow of the inner node {name}: {advice}")
        assert self._timetable is not None
        for name, stretch in self._timetable.all_stretches():
            if name not in network.nodes or not self._inner_nodes([name]):
                continue
            is_start = stretch.setting.kind == PRESSURE and stretch.times[-1] <= self._begin
            if stretch.values and not is_start:
                cause = f"the inner node {name} takes only a pressure for the start: {advice}"
                raise GaslibError(cause, self._timetable.file, stretch.line)

    @property
    def _begin(self) -> float:
        return max(self._timetable.first_time, 0) if self._timetable else 0

    def _stretches_at(self, time: float) -> dict[str, Stretch]:
        return self._timetable.stretches_at(time, self._leading) if self._timetable else {}

    def _merged(
        self, stretches: Mapping[str, Stretch]
    ) -> tuple[dict[str, Setting], dict[str, Setting], list[str]]:
        """The settings of the nodes and of the arcs; and the regulators that nobody operates."""
        nodes = dict(self.settings.nodes)
        arcs = dict(self._operated)
        for name, stretch in stretches.items():
            (nodes if name in self._numbering.node else arcs)[name] = stretch.setting
        defaults = default_settings(self.problem, arcs)
        automatic = [name for name, setting in defaults.items() if setting.kind == PRESSURE]
        return nodes, arcs | defaults, automatic

    def feeding_nodes(self) -> list[str]:
        """Those at which gas may enter during a run, be they sources or not."""
        names = [*self.levels, *(n for n, each in self.settings.nodes.items() if _may_feed(each))]
        names += compress(self._numbering.node_ids, (self._nominated > 0).any(axis=0))
        if self._timetable:
            for name, stretch in self._timetable.all_stretches():
                is_negative = any(values.min() < 0 for values in stretch.values.values())
                if name in self._numbering.node and (is_negative or _may_feed(stretch.setting)):
                    names.append(name)
        return names

    def supply_ranges(self, phase: Phase) -> dict[str, tuple[float, float]]:
        """What may enter at the sources and sinks, and at inner nodes that are given a pressure.

        A fixed nomination is no limit, as only a node that holds a pressure departs from it.
        """
        problem = self.problem
        ranges = {name: problem.network.supply_ranges[name] for name in problem.network.boundary}
        for name in [*phase.references, *self._starters]:
            if name in self._open or name not in ranges:
                ranges[name] = problem.supplies[name]
        return ranges

    def notes(self, phase: Phase, time: float = 0.0) -> list[str]:
        """The defaults that this phase uses."""
        notes = []
        settled = {*phase.references, *phase.set_flows}
        if names := [name for name in self._open if name not in settled]:
            origin = "the state of the settings" if self.settings.state.flows else "0"
            notes.append(
                f"The scenario does not fix the flow of {listed(names, 8)}, so it is the allowed "
                f"value that is nearest to {origin}."
            )
        if self._timetable and self._leading and self._timetable.first_time > time:
            notes.append(
                f"Before the first row of the schedule, at {clock(self._timetable.first_time)}, "
                f"these arcs are set as in that row: {listed(self._leading, 8)}."
            )
        if self._timetable and self._starters:
            notes.append(f"The pressure of {listed(self._starters, 8)} holds only for the start.")
        given = self._operated.keys() | phase.stretches.keys()
        return [*notes, *default_notes(self.problem, given, phase.arcs)]
