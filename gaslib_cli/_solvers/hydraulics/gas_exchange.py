"""Settles gases that drive the flows: on a hill, a light gas rises against a heavy one.

Taking the gas from upstream then goes back and forth. In nature, a pipe exchanges its gas at the
rate of its flow, dM/dt = |Q| (M_upstream - M), and so it may also come to rest with any gas between
those of its ends. This takes implicit steps of that equation. They grow into Newton's method.
"""

from collections.abc import Callable

import numpy as np

from ..._data.instance.elements import Pipe
from ..._physics.gases.blending import STILL
from ..._physics.problems.problem import Problem
from .numbering import Array

#: Each of so many pipes costs one more solution of the hydraulics in each step.
_MOST_PIPES = 40
#: As a share of the molar mass, for the finite differences.
_NUDGE = 1e-6


class GasExchange:
    def __init__(
        self, problem: Problem, response: Callable[[Array, Array], tuple[Array, Array]]
    ) -> None:
        """For a table of the arcs' gases, `response` gives the flows and the arriving gases.

        Its second argument says which arcs count as flowing when the gases are mixed.
        """
        self._problem = problem
        self._response = response
        self._duration = 0.0
        #: The rates that the last step expected, and the largest of those that it started from.
        self._expected: Array = None
        self._last = 0.0

    def step(self, table: Array, flows: Array, arriving: Array) -> Array:
        """The next table. `flows` and `arriving` are the response to this one."""
        sources = sorted(self._problem.physics.by_source.values())
        lightest, heaviest = np.array(sources[0][:-1]), np.array(sources[-1][:-1])
        if lightest[0] == heaviest[0]:
            return arriving
        per_molar_mass = (heaviest - lightest) / (heaviest[0] - lightest[0])
        rates = np.abs(flows) * (arriving - table)[:, 0]
        pipes = self._restless_pipes(rates)
        slopes, flow_slopes = np.empty((2, len(pipes), len(pipes)))
        for column, pipe in enumerate(pipes):
            nudged = table.copy()
            nudge = _NUDGE * table[pipe, 0]
            nudged[pipe] += nudge * per_molar_mass
            new_flows, new_arriving = self._response(nudged, np.abs(flows) > STILL)
            # The rate has a kink where a flow turns round, so its two factors are taken apart.
            is_same_way = (new_flows * flows > 0) & (np.minimum(abs(new_flows), abs(flows)) > STILL)
            by_flow = np.sign(flows) * (new_flows - flows) * (arriving - table)[:, 0]
            by_gas = is_same_way * (new_arriving - arriving)[:, 0] - (nudged - table)[:, 0]
            slopes[:, column] = (by_flow + np.abs(flows) * by_gas)[pipes] / nudge
            flow_slopes[:, column] = (new_flows - flows)[pipes] / nudge
        # In a pipe at rest, any flow would bring in the gas that stops it again.
        rests = np.abs(flows[pipes]) <= STILL
        pull = -np.sign(flow_slopes.diagonal()) * (heaviest[0] - lightest[0]) / 2
        slopes[rests] = (pull[:, None] * flow_slopes)[rests]
        rates[pipes[rests]] = (pull * flows[pipes])[rests]
        if not (len(pipes) and np.isfinite(slopes).all() and flows.any()):
            return arriving
        if self._expected is None:
            self._duration = 0.3 / np.abs(flows).max()
        else:
            miss = np.abs(rates - self._expected)[pipes].max()
            self._duration *= 3 if miss < 0.5 * self._last else 0.5 if miss > self._last else 1
        # Pipes at rest in a row can share their gas in many ways, so the matrix may be singular.
        matrix = np.eye(len(pipes)) / self._duration - slopes
        change = np.linalg.lstsq(matrix, rates[pipes], rcond=1e-13)[0]
        self._expected = rates.copy()
        self._expected[pipes] = change / self._duration
        self._last = np.abs(rates[pipes]).max()
        masses = np.where(rests, arriving[pipes, 0], table[pipes, 0]) + change
        masses = masses.clip(lightest[0], heaviest[0])
        following = arriving.copy()
        following[pipes] += (masses - arriving[pipes, 0])[:, None] * per_molar_mass
        return following

    def _restless_pipes(self, rates: Array) -> Array:
        network = self._problem.network
        heights = {name: node.height for name, node in network.nodes.items()}
        climbs = [
            isinstance(arc, Pipe) and heights[arc.tail] != heights[arc.head]
            for arc in network.arcs.values()
        ]
        pipes = np.flatnonzero(climbs)
        return pipes[np.argsort(-np.abs(rates[pipes]))[:_MOST_PIPES]]
