"""Simulates scenarios with the same settings, and checks each state as verify does."""

import time
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._data.instance.instance import network_of
from ..._data.instance.network import FLOW_UNIT, Network
from ..._data.instance.scenario import Scenario, nomination_of
from ..._data.records import Record
from ..._data.records.results import FAILED, FEASIBLE, VIOLATED
from ..._errors import counted, listed
from ..._physics.at_state import at_state
from ..._physics.checks.state_checks import breaches
from ..._physics.far_off import far_off
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcState, Tolerances
from ..._physics.machines.load_sharing import LoadSharing
from ..._physics.machines.operating_points import machine_points
from ..._physics.modes import ACTIVE, BYPASS, CLOSED
from ..._physics.planning import in_mode
from ..._physics.problem import Problem
from ..._physics.problem_builder import ProblemBuilder
from ..._physics.state import State
from .equations import Array, LawArray, stacked
from .mixing_loop import with_mixing
from .newton import Hydraulics, Newton
from .reduction import Reduction
from .settings import FLOW, MODE, PRESSURE, Setting, Settings
from .unset_arcs import (
    bypassed_outside,
    default_notes,
    free_mode,
    next_setting,
    set_pressures,
    with_standby,
)

_TOLERANCES = Tolerances()
#: In bar squared. A lower pressure has collapsed.
_COLLAPSED = 1e-6

_MOST_PREPARED = 20


class Failure(Exception):
    """The scenario has no state. The arguments are the reason and the elements at fault."""


class _Prepared(NamedTuple):
    arcs: dict[str, Setting]
    reduction: Reduction
    newton: Newton


class Simulator:
    def __init__(self, settings: Settings, *, starts_warm: bool = True) -> None:
        """With `starts_warm`, the last digits of a state depend on the scenario before it."""
        self.settings, self._starts_warm = settings, starts_warm
        self._laws: tuple[object, list[ArcModel], list[LawArray]] = None, [], []
        #: By the settings of the regulators that nobody operates.
        self._prepared: dict[object, _Prepared] = {}
        self._set_pressures: dict[str, float] = {}
        self._outages: tuple[object, Mapping[str, ArcModel]] = None, {}

    def records(self, builder: ProblemBuilder, scenario: Scenario) -> list[Record]:
        """The verdict, and then the records of the state. Raises IllPosed."""
        problem = builder.build(scenario, self.settings.supplies(network_of(builder.instance)))
        start, problem = time.monotonic(), self.with_outages(problem)
        verdict: Record = {"kind": "verdict", "file": scenario.file, "line": scenario.line}
        verdict |= {
            "scenario": scenario.id,
            "status": FAILED,
            "reason": "",
            "cause": [],
            "imbalances": [],
        }
        verdict |= {"model": problem.assumptions.as_record(), "gas": problem.gas.record()}
        supplies, notes = self.supplies(problem)
        records: list[Record] = []
        state = None
        try:
            prepared, hydraulics = self.solve(problem, supplies)
        except Failure as failure:
            verdict["reason"], names = failure.args
            verdict["cause"] = places_of(problem.network, names)
        else:
            problem, state = _state(problem, prepared.arcs, hydraulics)
            found = breaches(problem, state, _TOLERANCES, is_exact=True)
            findings = [breach.finding(problem) for breach in found]
            machines = [point.record(problem) for point in machine_points(problem, state)]
            records = [*state.records(problem), *machines, *findings]
            verdict |= _outcome(problem, prepared.reduction, hydraulics, findings)
            notes += default_notes(problem, self.settings, prepared.arcs, prepared.reduction)
        verdict |= {
            "notes": [
                *notes,
                *problem.notes_for(state.loads if state else ()),
                *far_off(problem, state),
            ],
            "seconds": round(time.monotonic() - start, 3),
        }
        return [verdict, *records]

    def with_outages(self, problem: Problem) -> Problem:
        """The arcs that are closed, though they have no such mode, lose their laws."""
        closed = [
            n
            for n, own in self.settings.arcs.items()
            if own.mode == CLOSED and not problem.arcs[n].is_switched
        ]
        if not closed:
            return problem
        if self._outages[0] is not problem.arcs:
            own = {name: in_mode(problem.arcs[name], CLOSED) for name in closed}
            self._outages = problem.arcs, {**problem.arcs, **own}
        assumptions = problem.assumptions._replace(
            settings=tuple((name, CLOSED) for name in closed)
        )
        return problem._replace(arcs=self._outages[1], assumptions=assumptions)

    def state(self, problem: Problem) -> State:
        """Raises IllPosed and Failure."""
        prepared, hydraulics = self.solve(problem, self.supplies(problem)[0])
        return _state(problem, prepared.arcs, hydraulics)[1]

    def supplies(self, problem: Problem) -> tuple[Array, list[str]]:
        """What enters at each node, and a note on those whose flow the scenario leaves open."""
        network, stated = problem.network, nomination_of(problem.scenario).supplies()
        values, unfixed, given = [], [], self.settings.supplies(network)
        in_state = network.outflows(self.settings.state.flows) if self.settings.state.flows else {}
        for name, (low, high) in problem.supplies.items():
            setting = self.settings.nodes.get(name)
            if low > high:  # the bounds of the net do not restrict a simulation
                low, high = stated.get(name, (low, high))
            if name in given:
                low = given[name]
            elif low != high:
                low = min(max(in_state.get(name, 0), low), high)
                unfixed += [] if setting else [name]
            values.append(low)
        notes = []
        if unfixed:
            origin = "the state of the settings" if self.settings.state.flows else "0"
            notes.append(
                f"The scenario does not fix the flow of {listed(unfixed, 8)}, so it is the allowed "
                f"value that is nearest to {origin}."
            )
        return np.array(values, dtype=float), notes

    def solve(self, problem: Problem, supplies: Array) -> tuple[_Prepared, Hydraulics]:
        """A regulator with a pressureSet changes its mode until that agrees with its pressures."""
        if self._laws[0] is not problem.arcs:
            self._laws = problem.arcs, *stacked(problem.arcs.values())
            self._set_pressures = set_pressures(problem, self.settings.arcs)
        automatic = {
            name: Setting(PRESSURE, target) for name, target in self._set_pressures.items()
        }
        for _ in range(2 * len(automatic) + 1):
            build = partial(self._prepare, problem, automatic)
            prepared = with_standby(build, automatic, self._set_pressures)
            _require_no_cut_off_flow(problem, prepared.reduction, supplies)

            if not self._starts_warm:
                prepared.newton.forget()
            hydraulics = self._hydraulics(problem, prepared, supplies)
            changes = dict(self._mode_changes(problem, automatic, hydraulics)) if automatic else {}
            if not changes:
                _require_pressure(problem, hydraulics)
                return prepared, hydraulics
            automatic |= changes
        raise Failure(f"No mode of {listed(changes)} agrees with its pressureSet.", list(changes))

    def _hydraulics(self, problem: Problem, prepared: _Prepared, supplies: Array) -> Hydraulics:
        def solve(blocks: list[LawArray], own: Array) -> Hydraulics:
            found, free = prepared.newton.solve(blocks, own), prepared.newton.free_arcs
            return found._replace(flows=free.within_bounds(problem, prepared.arcs, found.flows))

        _, resisting, blocks = self._laws
        if problem.feeds is None:
            return solve(blocks, supplies)
        amounts = {
            name: (dimension, low)
            for name, (dimension, (low, high)) in problem.feeds.amounts.items()
            if low == high and getattr(self.settings.nodes.get(name), "kind", None) != FLOW
        }
        for name, setting in self.settings.nodes.items():
            if setting.amount:
                sign = 1 if problem.network.nodes[name].kind == "source" else -1
                amounts[name] = setting.amount[0], sign * setting.amount[1]
        found, unsettled = with_mixing(problem, resisting, blocks, supplies, amounts, solve)
        if unsettled and found.squared_pressures.min() > _COLLAPSED:
            own, state = _state(problem, prepared.arcs, found)
            if any(
                each.violation.code.endswith("-law") for each in breaches(own, state, _TOLERANCES)
            ):
                reason = (
                    f"The gas in {unsettled} does not settle: the lighter gas rises against the "
                    "flow of the heavier one, so there may be no stationary state."
                )
                raise Failure(reason, [unsettled])
        return found

    def _prepare(self, problem: Problem, automatic: dict[str, Setting]) -> _Prepared:
        network, state = problem.network, self.settings.state
        fixed = {name: low for name, (low, high) in problem.pressures.items() if low == high}
        key = tuple(automatic.items()), tuple(fixed.items())
        if key not in self._prepared:
            if len(self._prepared) > _MOST_PREPARED:
                self._prepared.clear()
            arcs = self.settings.arcs | automatic
            settings = self.settings._replace(
                arcs=arcs | bypassed_outside(problem, arcs, self._laws[1]),
                state=state if state.pressures else state._replace(pressures=fixed),
            )
            reduction = Reduction(network, settings, [model.arc for model in self._laws[1]])
            flows = np.array([state.flows.get(name, 0.0) for name in network.arcs])
            newton = Newton(network, reduction, flows)
            self._prepared[key] = _Prepared(settings.arcs, reduction, newton)
        return self._prepared[key]

    def _mode_changes(
        self, problem: Problem, automatic: Mapping[str, Setting], hydraulics: Hydraulics
    ) -> Iterator[tuple[str, Setting]]:
        pressures = dict(
            zip(problem.network.nodes, np.sqrt(hydraulics.squared_pressures.clip(0)), strict=True)
        )
        flows = dict(zip(problem.network.arcs, hydraulics.flows, strict=True))
        for name, setting in automatic.items():
            arc = problem.network.arcs[name]
            state = ArcState(pressures[arc.tail], pressures[arc.head], flows[name])
            if new := next_setting(setting, self._set_pressures[name], state):
                yield name, new


def places_of(network: Network, names: Iterable[str]) -> list[Record]:
    elements = (network.nodes.get(name) or network.arcs[name] for name in names)
    return [{"file": e.file, "line": e.line, "of": e.kind, "id": e.id} for e in elements]


def _require_no_cut_off_flow(problem: Problem, reduction: Reduction, supplies: Array) -> None:
    if not reduction.cut_off:
        return
    flowing = {
        name: value
        for name, value in zip(problem.supplies, supplies.tolist(), strict=True)
        if value
    }
    for name, flow in reduction.set_flows.items():
        if flow:
            arc = problem.network.arcs[name]
            flowing |= {
                arc.tail: flowing.get(arc.tail, 0) - flow,
                arc.head: flowing.get(arc.head, 0) + flow,
            }
    for nodes, closed in reduction.cut_off:
        if names := sorted(
            (n for n in nodes if n in flowing), key=lambda name: -abs(flowing[name])
        ):
            what = "demand" if flowing[names[0]] < 0 else "supply"
            raise Failure(
                f"Closing {listed(closed)} cuts off the {what} of {listed(names)}, and that part "
                "has no pressure. Open a way to it, or set a pressure there.",
                [*closed, *names[:8]],
            )


def _require_pressure(problem: Problem, hydraulics: Hydraulics) -> None:
    squared = hydraulics.squared_pressures
    if hydraulics.is_converged and squared.min() > _COLLAPSED:
        return
    by_node = dict(
        zip(problem.network.nodes, np.nan_to_num(squared, nan=1.0).tolist(), strict=True)
    )
    lowest = min(by_node, key=by_node.__getitem__)
    if by_node[lowest] > _COLLAPSED or not np.isfinite(squared).all():
        reason = (
            "Newton's method found no solution. A fixed loss of pressure may contradict the "
            "settings."
        )
        raise Failure(f"{reason} The pressure is lowest at {lowest}.", [lowest])
    arcs = problem.network.arcs.values()
    edge = [a.id for a in arcs if (by_node[a.tail] > _COLLAPSED) != (by_node[a.head] > _COLLAPSED)]
    count = counted(sum(value <= _COLLAPSED for value in by_node.values()), "node")
    raise Failure(
        f"The pressure collapses in {listed(edge)}, so {count} would have no pressure. The worst "
        f"is {lowest}. Set a higher pressure or ratio upstream, or reduce the flow.",
        [*edge[:8], lowest],
    )


def _state(
    problem: Problem, settings: Mapping[str, Setting], hydraulics: Hydraulics
) -> tuple[Problem, State]:
    """The state, and the problem at it."""
    network = problem.network
    pressures = dict(
        zip(network.nodes, np.sqrt(hydraulics.squared_pressures).tolist(), strict=True)
    )
    flows = dict(zip(network.arcs, (hydraulics.flows.round(9) + 0.0).tolist(), strict=True))
    switched = (name for name, model in problem.arcs.items() if model.modes)
    modes = {name: settings[name].mode if name in settings else BYPASS for name in switched}
    problem = at_state(problem, State(pressures, flows, modes, {}))
    modes, configurations, loads = {}, {}, {}
    for name, model in problem.arcs.items():
        law = model.switching if model.is_switched else None
        if law is None:
            continue
        own = ArcState(pressures[model.arc.tail], pressures[model.arc.head], flows[name])
        setting = settings.get(name) or Setting(MODE, mode=free_mode(law, own))
        modes[name] = setting.mode
        candidates = [mode for mode in law.modes if mode.stages and setting.mode == ACTIVE]
        candidates = [
            m for m in candidates if m.configuration == setting.configuration
        ] or candidates
        if not candidates:
            continue
        least = min(mode.flow.excess(own.flow) for mode in candidates)
        candidates = [
            m for m in candidates if not m.piece or m.flow.excess(own.flow) <= max(least, 0)
        ]
        sharings = (
            (LoadSharing(*_TOLERANCES).best(m.stages, law.job(m, own)), m) for m in candidates
        )
        sharing, mode = min(sharings, key=lambda each: max(each[0].shortfall, 0))
        loads[name] = sharing.loads
        if mode.configuration:
            configurations[name] = mode.configuration
    return problem, State(pressures, flows, modes, configurations, loads)


def _outcome(
    problem: Problem, reduction: Reduction, hydraulics: Hydraulics, findings: list[Record]
) -> Record:
    by_node = dict(zip(problem.network.nodes, hydraulics.imbalances.tolist(), strict=True))
    amounts = {name: round(by_node[name], 6) + 0.0 for name in reduction.references}
    reason = "The state meets all limits."
    if findings:
        names = listed(dict.fromkeys(finding["id"] for finding in findings))
        reason = f"The state violates {counted(len(findings), 'limit')}, at {names}."
    for name, amount in amounts.items():
        if abs(amount) > _TOLERANCES.flow:
            verb = "feeds in" if amount > 0 else "takes out"
            reason += (
                f" {name} {verb} a further {abs(amount):.6g} {FLOW_UNIT} to hold its pressure."
            )
    imbalances = [
        {"id": name, "flow": {"value": value, "unit": FLOW_UNIT}} for name, value in amounts.items()
    ]
    return {
        "status": VIOLATED if findings else FEASIBLE,
        "reason": reason,
        "imbalances": imbalances,
    }
