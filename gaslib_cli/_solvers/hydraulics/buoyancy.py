"""Settles gases that drive the flows: on a hill, a light gas rises against a heavy one.

Taking flows and mixing in turns then goes back and forth. Here they are solved together, for the
squared pressure and the molar mass at each node. Three things make Newton's method converge:

- Gas diffuses, and a pipe's gas passes smoothly from one end's to the other's near Q = 0. The width
  of both shrinks from step to step, until it is far below any flow.
- The share of each end in a pipe is an unknown of its own, as in Chan, Golub and Mulet's method.
- Where steps are large or swing, nodes store gas and flows have inertia, as they would over time.
"""

from typing import NamedTuple

import numpy as np

from ..._physics.gases.blending import AT_REST, STILL
from ..._physics.gases.physics import Physics
from ..._physics.gases.real_gas import gas_of_table
from ..._physics.laws.law import Conditions
from .boundary_conditions import SetValues
from .core import Hydraulics
from .devices import HOLDING, SHUT
from .grid import Grid
from .newton import SparseSystem
from .numbering import Array
from .step_equations import Snapshot

_MOST_STEPS = 500
#: The slopes of the laws by the gas hardly change, and cost as much as the laws themselves.
_STEPS_PER_WEIGHT = 8
#: The first width as a share of the supply, the last one in 1000 m3/h, and how fast it shrinks.
_FIRST_WIDTH, _LAST_WIDTH, _SHRINKING = 0.1, 1e-10, 0.7
#: As a share of the range of the gases, and of the weight that this range makes.
_CONVERGED = 1e-6
#: A step is large if a gas changes by this share of that range, or a flow by this share of itself.
_LARGE_MIXING, _LARGE_FLOW = 0.1, 0.5
#: For a damping of 1: the storage of a node as a share of the supply, and the inertia of a pipe.
_STORAGE, _INERTIA = 0.01, 30
#: In bar squared for 1000 m3/h. It stands in for no resistance.
_FREE = 1e-7


class Settled(NamedTuple):
    #: By arc, the fields of its gas, and its flow.
    table: Array
    flows: Array


class _ArcSlopes(NamedTuple):
    """By arc: factor * p_from^2 - p_to^2 - friction(Q) - weight * M = 0, and its slopes."""

    residual: Array
    factor: Array
    by_flow: Array
    weight: Array


class Buoyancy:
    """For the states of one problem with one set of settings."""

    def __init__(self, hydraulics: Hydraulics, first: Snapshot) -> None:
        """`first` obeys the laws with its own gases."""
        problem = hydraulics.problem
        self.ends = hydraulics.numbering.ends
        self.count = len(first.pressures)
        self.grid = Grid(problem, hydraulics.numbering, None)
        self.numbering = hydraulics.numbering
        sources = sorted(problem.physics.by_source.values())
        lightest, heaviest = np.array(sources[0][:-1]), np.array(sources[-1][:-1])
        self.masses = lightest[0], heaviest[0]
        self.range = heaviest[0] - lightest[0]
        self.per_molar_mass = (heaviest - lightest) / self.range
        assert first.gases is not None
        #: The cells of a pipe obey its law only to a millionth.
        self._offsets: Array = 0.0
        self._weights: Array = None
        self._offsets = self.residuals(first, first.gases.of_arcs)
        #: By arc, the places of the squared pressures and of the molar masses at its ends.
        self.unknowns = np.vstack([self.ends, self.ends + self.count])
        self._system = SparseSystem(self.unknowns, 2 * self.count)
        self._is_first = True

    def solve(self, entries: Array, diagonal: Array, known: Array, held: Array) -> Array | None:
        """`entries` are by two unknowns and their arc. The `held` pressures do not change."""
        is_held = np.zeros(len(known), bool)
        is_held[held] = True
        entries = entries * ~is_held[self.unknowns][:, None]
        if not self._system.factor(entries, np.where(is_held, 1, diagonal), pivoting=1e-6):
            return None
        change = self._system.solve(known * ~is_held)
        return change if np.isfinite(change).all() else None

    def residuals(self, snapshot: Snapshot, table: Array) -> Array:
        """By arc, in bar squared, with these gases."""
        assert snapshot.gases is not None
        squared = snapshot.pressures[self.ends] ** 2
        laws = self.laws_of_links(squared, snapshot.flows[0], table, snapshot.gases.temperature)
        return laws.residual * ~snapshot.topology.is_closed

    def laws_of_links(
        self, squared: Array, flows: Array, table: Array, kelvin: float
    ) -> _ArcSlopes:
        laws = _ArcSlopes(*np.zeros((4, len(flows))))
        pressures = np.sqrt(squared.clip(1e-2, 1e5))
        is_known = self._weights is not None
        for links, law, _ in self.grid.blocks:
            arcs = self.grid.owners[links]
            at = *squared[:, arcs], flows[arcs]
            p_from, p_to = pressures[:, arcs]
            conditions = Conditions(p_from, p_to, flows[arcs], gas_of_table(table[arcs], kelvin))
            exact = law.under(conditions)
            residual = exact.residual(*at)
            by_from, by_to, by_flow = exact.derivative(*at)
            laws.residual[arcs] = -residual / by_to
            laws.factor[arcs] = -by_from / by_to
            laws.by_flow[arcs] = by_flow / by_to
            if not is_known:
                nudge = 1e-4 * self.range
                heavier = gas_of_table(table[arcs] + nudge * self.per_molar_mass, kelvin)
                nudged = law.under(conditions._replace(gas=heavier)).residual(*at)
                laws.weight[arcs] = (nudged - residual) / (nudge * by_to)
        self._weights = self._weights if is_known else laws.weight
        return laws._replace(residual=laws.residual - self._offsets, weight=self._weights)

    def settled(self, snapshot: Snapshot, physics: Physics, values: SetValues) -> Settled:
        """With the modes of the snapshot and these values. `physics` has the snapshot's mixing."""
        mixing = _JointIterate(self, snapshot, physics, values)
        if self._is_first:
            mixing.start_afresh()
        self._is_first = False
        for number in range(_MOST_STEPS):
            if not number % _STEPS_PER_WEIGHT:
                self._weights = None
            if mixing.step():
                break
        return Settled(mixing.table(), mixing.flows)


class _JointIterate:
    """The unknowns of one run of Newton's method."""

    def __init__(
        self, net: Buoyancy, snapshot: Snapshot, physics: Physics, values: SetValues
    ) -> None:
        numbering = net.numbering
        self._net = net
        self._ends = net.ends
        self._kelvin = physics.mean.temperature
        self._supplies = snapshot.supplies + values.supplies - snapshot.values.supplies
        self._feeds = self._supplies.clip(0)
        self._feed_masses = np.array([physics.feed_at(n).molar_mass for n in numbering.node_ids])
        self._scale = self._feeds.sum() + STILL
        self._held = snapshot.circuit.held
        self._base = np.array([physics.gas_at(name)[:-1] for name in numbering.node_ids])
        topology = snapshot.topology
        devices = topology.devices.places
        self._is_open = ~topology.is_closed
        self._is_open[topology.set_flows] = False
        self._is_open[devices[snapshot.circuit.modes == SHUT]] = False
        self._is_link = np.isin(np.arange(len(self._is_open)), net.grid.owners)
        self.squared = snapshot.pressures**2
        self.flows = snapshot.flows[0] + values.flows - snapshot.values.flows
        #: Any other arc keeps its ratio, or its outlet pressure.
        self._ratios = self.squared[self._ends[1]] / self.squared[self._ends[0]]
        self._ratios[devices[snapshot.circuit.modes == HOLDING]] = 0
        self._start = self.squared.copy(), self.flows.copy()
        self.masses = self._base[:, 0].copy()
        assert snapshot.gases is not None
        first, second = self.masses[self._ends]
        within = (2 * snapshot.gases.of_arcs[:, 0] - first - second) / (first - second + 1e-300)
        #: By arc, 1 if it holds the gas of its start, and -1 for that of its end.
        self.sides = np.where(abs(self.flows) > AT_REST, np.sign(self.flows), within.clip(-1, 1))
        self._width = _LAST_WIDTH
        self._damping = np.full(net.count, 1e-4)
        self._last_change = np.zeros(net.count)

    def start_afresh(self) -> None:
        self.masses[:] = self._feeds @ self._feed_masses / self._scale
        self.sides[:] = 0
        self._width = _FIRST_WIDTH * self._scale
        self._damping[:] = 1

    def table(self) -> Array:
        at_nodes = self._base + np.outer(self.masses - self._base[:, 0], self._net.per_molar_mass)
        share = (1 + self.sides[:, None]) / 2
        return share * at_nodes[self._ends[0]] + (1 - share) * at_nodes[self._ends[1]]

    def _at_nodes(self, at_starts: Array, at_ends: Array) -> Array:
        return np.bincount(self._ends.ravel(), np.append(at_starts, at_ends), self._net.count)

    def _laws(self) -> _ArcSlopes:
        squared = self.squared[self._ends]
        laws = self._net.laws_of_links(squared, self.flows, self.table(), self._kelvin)
        moved = squared - self._start[0][self._ends]
        free = self._ratios * moved[0] - moved[1] - _FREE * (self.flows - self._start[1])
        return _ArcSlopes(
            np.where(self._is_link, laws.residual, free) * self._is_open,
            np.where(self._is_link, laws.factor, self._ratios),
            np.maximum(laws.by_flow, _FREE),
            laws.weight * self._is_open,
        )

    def step(self) -> bool:
        """True once it has converged, or cannot go on."""
        net = self._net
        count = net.count
        flows = self.flows
        width = self._width = max(self._width * _SHRINKING, _LAST_WIDTH)
        size = abs(flows)
        residual, factor, by_flow, weight = self._laws()
        difference = self.masses[self._ends[0]] - self.masses[self._ends[1]]
        # Where this is positive, the gas that a flow brings in holds that flow back.
        restoring = (weight * difference / 2).clip(0)
        smooth_sides = flows / (width + size)
        forwards = flows.clip(0) + width / 2 * self._is_open
        backwards = forwards - flows
        imbalance = self._at_nodes(flows, -flows) - self._supplies
        unmixed = self._at_nodes(backwards * difference, -forwards * difference)
        unmixed += self._feeds * (self.masses - self._feed_masses)
        inflows = self._at_nodes(backwards, forwards) + self._feeds + STILL
        smooth_residual = residual - weight * difference / 2 * (smooth_sides - self.sides)
        lift = abs(weight) * net.range
        # The flow that the whole range of the gases could drive through each arc.
        c = (by_flow / (2 * size + self._scale / 1000)).clip(_FREE / self._scale)
        driven = np.sqrt(lift / c)
        gap = restoring * abs(self.sides * (width + size) - flows) / (driven + size + width)
        largest = lift.max() + 1e-6
        error = max(
            abs(residual).max() / largest,
            gap.max() / largest,
            abs(unmixed / inflows).max() / net.range,
        )
        is_sharp = abs(smooth_residual * (size > AT_REST)).max() < 10 * _CONVERGED * largest
        if width == _LAST_WIDTH and error < _CONVERGED and is_sharp:
            return True
        if error < 1e-3:
            self._width *= 0.2
        by_side = (1 - self.sides * np.sign(flows)) / (width + size)
        slope = np.maximum(by_flow, 4 * np.sqrt(c * abs(residual))) + restoring * by_side
        slope += _INERTIA * c * driven * self._damping[self._ends].max(axis=0)
        conductance = self._is_open / slope
        share = (1 + self.sides) / 2
        # How each flow responds to the pressure and to the gas at its two ends.
        response = conductance * np.array(
            [factor, -np.ones(len(flows)), -weight * share, -weight * (1 - share)]
        )
        correction = conductance * smooth_residual
        upstream = (1 + smooth_sides) / 2
        ones = np.ones(len(flows))
        effect = np.array([ones, -ones, (upstream - 1) * difference, -upstream * difference])
        entries = effect[:, None] * response[None, :]
        entries[2, 2] += backwards
        entries[2, 3] -= backwards
        entries[3, 3] += forwards
        entries[3, 2] -= forwards
        known = np.append(imbalance, unmixed)
        known += np.bincount(net.unknowns.ravel(), (effect * correction).ravel(), 2 * count)
        diagonal = np.append(np.zeros(count), self._feeds + _STORAGE * self._scale * self._damping)
        change = net.solve(entries, diagonal, -known, self._held)
        if change is None:
            return True
        flow_change = correction + (response * change[net.unknowns]).sum(axis=0)
        sides = smooth_sides + by_side * flow_change
        largeness = (
            abs(flow_change) / (_LARGE_FLOW * (driven + size + self._scale / 1000)) * (lift > 0)
        )
        self._move(change[:count], change[count:], flow_change, sides, largeness)
        self.sides = np.where(restoring > 0, self.sides, self.flows / (width + abs(self.flows)))
        return False

    def _move(
        self, squared: Array, masses: Array, flows: Array, sides: Array, largeness: Array
    ) -> None:
        """Takes the step as far as it is not too large, and adapts the damping of each node."""
        net = self._net
        most = _LARGE_MIXING * net.range
        at_nodes = abs(masses) / most
        np.maximum.at(at_nodes, self._ends.ravel(), np.tile(largeness, 2))
        part = min(1, 2 / (at_nodes.max() + 1e-300))
        masses = part * masses
        self.squared = self.squared + part * squared
        self.flows = self.flows + part * flows
        self.masses = (self.masses + masses.clip(-most, most)).clip(*net.masses)
        self.sides = (self.sides + part * (sides - self.sides)).clip(-1, 1)
        is_swinging = (masses * self._last_change < 0) & (2 * abs(masses) > abs(self._last_change))
        is_swinging &= abs(masses) > _CONVERGED / 10 * net.range
        self._last_change = masses
        growth = np.where(is_swinging, at_nodes.clip(2, 4), at_nodes.clip(0.6, 4))
        damping = np.where(growth > 1, self._damping.clip(0.01), self._damping)
        self._damping = (damping * growth).clip(1e-9, 1e3)
