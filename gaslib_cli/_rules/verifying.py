"""A state against the laws and bounds of the model, in plain arithmetic."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._errors import listed, quoted
from .._instance.bounds import ROUNDING
from .._instance.elements import Located
from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._physics.laws import Drag, Friction
from .._physics.linear import is_flow
from .._physics.modes import ACTIVE, Mode
from .._physics.problem import Choice, Group, Link, Problem, allows
from .._physics.stages import Staging
from .._physics.state import State
from .._physics.switching import conditions_of
from .._records import Record
from .._records.defects import Rule
from .._units.values import show
from .states import (
    ARC_MODE,
    BROKEN_DECISION,
    FLOW_BALANCE,
    FLOW_BOUND,
    INCOMPLETE_STATE,
    MACHINE_RANGE,
    PIPE_LAW,
    PRESSURE_BOUND,
    RESISTOR_LAW,
    SPEED_LIMIT,
)

_WORDING = {
    "equalPressures": "equal pressures",
    "flow": "the flows of that mode",
    "rise": "a rise in pressure",
}


class Tolerances(NamedTuple):
    #: In bar.
    pressure: float = 1e-3
    #: In 1000 m3/h.
    flow: float = 1e-3


class Breach(NamedTuple):
    rule: Rule
    element: Located
    cause: str
    residual: float | None = None
    unit: str | None = None

    def finding(self, problem: Problem) -> Record:
        rule, element = self.rule, self.element
        finding = {"kind": "finding", "code": rule.code, "severity": rule.severity}
        residual = (
            self.residual if self.residual is not None and math.isfinite(self.residual) else None
        )
        return finding | {
            "file": element.file,
            "line": element.line,
            "id": element.id,
            "message": f"{element.kind} {element.id}: {self.cause}",
            "scenario": problem.scenario.id,
            "scenarioFile": problem.scenario.file,
            "residual": None if residual is None else {"value": residual, "unit": self.unit},
        }


def breaches(problem: Problem, state: State, tolerances: Tolerances) -> list[Breach]:
    check = _Check(problem, state, tolerances)
    return list(check.completeness()) or [*check.nodes(), *check.arcs(), *check.decisions()]


def _outside(value: float, low: float, high: float) -> float:
    return max(low - value, value - high)


def _beyond(value: float, low: float, high: float, unit: str) -> str:
    side, limit = ("below", low) if value < low else ("above", high)
    return f"{value:.7g} {unit} is {side} {show(limit)}, by {abs(value - limit):.3g}"


class _Check:
    def __init__(self, problem: Problem, state: State, tolerances: Tolerances) -> None:
        self._problem, self._state, self._tolerances = problem, state, tolerances
        self._staging = Staging(*tolerances)
        #: By arc, the modes that its flow and pressures fit.
        self._fitting: dict[str, list[Mode]] = {}

    def completeness(self) -> Iterator[Breach]:
        network, state = self._problem.network, self._state
        for what, wanted, given in (
            ("pressure", network.nodes, state.pressures),
            ("flow", network.arcs, state.flows),
        ):
            missing = [name for name in wanted if not abs(given.get(name, math.nan)) < 1e100]
            if missing:
                more = f", nor for {listed(missing[1:])}" if missing[1:] else ""
                yield Breach(
                    INCOMPLETE_STATE, wanted[missing[0]], f"the state has no {what} for it{more}"
                )
        strangers = [
            n
            for n in (*state.pressures, *state.flows)
            if n not in network.nodes and n not in network.arcs
        ]
        if strangers:
            cause = f"its state has {listed(strangers)}, which {network.file} has not"
            yield Breach(INCOMPLETE_STATE, self._problem.scenario, cause)

    def nodes(self) -> Iterator[Breach]:
        problem, state = self._problem, self._state
        supplies = dict.fromkeys(problem.pressures, 0.0)
        for name, arc in problem.network.arcs.items():
            supplies[arc.tail] += state.flows[name]
            supplies[arc.head] -= state.flows[name]
        # Whoever solves a nomination that balances only to rounding must put the gap somewhere.
        rounding = ROUNDING * sum(supply for supply in supplies.values() if supply > 0)
        for name, node in problem.network.nodes.items():
            pressure, allowed = state.pressures[name], problem.pressures[name]
            if (excess := _outside(pressure, *allowed)) > self._tolerances.pressure:
                cause = f"its pressure of {_beyond(pressure, *allowed, PRESSURE_UNIT)}"
                yield Breach(PRESSURE_BOUND, node, cause, excess, PRESSURE_UNIT)
            supply, allowed = supplies[name], problem.supplies[name]
            tolerance = self._tolerances.flow + (rounding if any(allowed) else 0)
            if (excess := _outside(supply, *allowed)) > tolerance or allowed.is_empty:
                cause = f"the {_beyond(supply, *allowed, f'{FLOW_UNIT} that its arcs take away')}"
                yield Breach(FLOW_BALANCE, node, cause, excess, FLOW_UNIT)

    def arcs(self) -> Iterator[Breach]:
        state = self._state
        for name, link in self._problem.links.items():
            values = {
                "tail": state.pressures[link.arc.tail],
                "head": state.pressures[link.arc.head],
                "flow": state.flows[name],
            }
            if (excess := _outside(values["flow"], *link.flow)) > self._tolerances.flow:
                cause = f"its flow of {_beyond(values['flow'], *link.flow, FLOW_UNIT)}"
                yield Breach(FLOW_BOUND, link.arc, cause, excess, FLOW_UNIT)
            elif link.modes:
                yield from self._modes(link, values)
            if link.law:
                yield from self._law(link, link.law, **values)
            if link.volume:
                yield from self._volume(link, **values)

    def _law(
        self, link: Link, law: Friction | Drag, tail: float, head: float, flow: float
    ) -> Iterator[Breach]:
        # Divided by this, a residual is a pressure.
        scale = max((abs(tail) + abs(head)) / (1 if isinstance(law, Friction) else 2), 1e-9)
        residual = law.residual(tail, head, flow) / scale
        blur = 2 * law.c * abs(flow) * self._tolerances.flow / scale
        if abs(residual) > self._tolerances.pressure + blur:
            rule = PIPE_LAW if isinstance(law, Friction) else RESISTOR_LAW
            cause = (
                f"{flow:.7g} {FLOW_UNIT} from {tail:.7g} to {head:.7g} {PRESSURE_UNIT} "
                f"misses its law by {abs(residual):.3g} {PRESSURE_UNIT}"
            )
            yield Breach(rule, link.arc, cause, abs(residual), PRESSURE_UNIT)

    def _volume(self, link: Link, tail: float, head: float, flow: float) -> Iterator[Breach]:
        assert link.volume is not None
        gas, worst = self._problem.gas, (0.0, 0.0, "")
        for node, pressure in ((link.arc.tail, tail), (link.arc.head, head)):
            volumes = [
                gas.volume(flow, max(pressure + shift, 1e-9))
                for shift in (0, self._tolerances.pressure)
            ]
            blur = gas.volume(self._tolerances.flow, max(pressure, 1e-3)) + abs(
                volumes[0] - volumes[1]
            )
            if (excess := _outside(volumes[0], *link.volume)) > blur:
                worst = max(worst, (excess, volumes[0], node))
        excess, volume, node = worst
        if excess:
            cause = (
                f"at {node}, its operating flow of {_beyond(volume, *link.volume, 'm_cube_per_s')}"
            )
            if diameter := getattr(link.arc, "diameter", None):
                cause += f" (the gas moves at {abs(volume) / (math.pi / 4 * diameter**2):.4g} m/s)"
            yield Breach(SPEED_LIMIT, link.arc, cause, excess, "m_cube_per_s")

    def _modes(self, link: Link, values: dict[str, float]) -> Iterator[Breach]:
        name = link.arc.id
        stated = self._state.modes.get(name) if link.is_switched else None
        configuration = self._state.configurations.get(name) if stated in (None, ACTIVE) else None
        modes = [
            mode
            for mode in link.modes
            if stated in (None, mode.name)
            and configuration in (None, mode.configuration or configuration)
        ]
        if not modes:
            wanted = quoted(" ".join(filter(None, (stated, configuration))))
            known = dict.fromkeys(
                " ".join(filter(None, (m.name, m.configuration))) for m in link.modes
            )
            yield Breach(ARC_MODE, link.arc, f"it cannot be {wanted}, only {listed(known, 8)}")
            return
        misses = [(self._miss(link, mode, values), mode) for mode in modes]
        self._fitting[name] = [mode for miss, mode in misses if miss is None]
        if not self._fitting[name]:
            found = (miss for miss, _ in misses if miss)
            yield min(found, key=lambda miss: (miss[1].rule is not MACHINE_RANGE, miss[0]))[1]

    def _miss(
        self, link: Link, mode: Mode, values: Mapping[str, float]
    ) -> tuple[float, Breach] | None:
        """The worst breach of a mode, with how many tolerances it is."""
        through = max(values["flow"], 0) if mode.name == ACTIVE else 0
        values = {**values, "flowThrough": through}
        if link.inlet:
            values["inlet"] = link.inlet.head_from(values["tail"], through)
        if link.outlet:
            values["outlet"] = link.outlet.tail_from(values["head"], through)
        pressure, flow = self._tolerances
        worst, setting = None, " in ".join(filter(None, (mode.name, mode.configuration)))
        state = f"as {setting}, " if setting else ""
        job = "{flow:.7g} {} from {tail:.7g} to {head:.7g} {}".format(
            FLOW_UNIT, PRESSURE_UNIT, **values
        )
        for condition in conditions_of(mode._replace(machine_conditions=())):
            excess = condition.excess(values)
            if excess <= 0:
                continue
            allowance = sum(
                abs(a) * (flow if is_flow(n) else pressure / 2) for n, a in condition.terms.items()
            )
            times = excess / max(allowance, pressure * (condition.name != "flow"), 1e-300)
            if times > 1 and (worst is None or times > worst[0]):
                unit = FLOW_UNIT if all(map(is_flow, condition.terms)) else PRESSURE_UNIT
                rule = RESISTOR_LAW if link.arc.kind == "resistor" else ARC_MODE
                wanted = _WORDING.get(condition.name, condition.name)
                cause = f"{state}{job} misses {wanted} by {excess:.3g} {unit}"
                is_machines = mode.stages and condition.name == "flow" and values["flow"] > flow
                worst = (
                    times,
                    Breach(MACHINE_RANGE if is_machines else rule, link.arc, cause, excess, unit),
                )
        if (
            worst is None
            and mode.stages
            and (short := self._staging.shortfall(mode.stages, values)) > 0
        ):
            level = self._problem.assumptions.compressors
            cause = f"{state}its machines cannot take {job} within their {level}"
            worst = (
                short / max(flow, 1e-300),
                Breach(MACHINE_RANGE, link.arc, cause, short, FLOW_UNIT),
            )
        return worst

    def decisions(self) -> Iterator[Breach]:
        """Groups that share an arc must agree on its mode, so each choice narrows the next."""
        fitting = {name: modes for name, modes in self._fitting.items() if modes}
        options = []
        for group in self._problem.groups:
            choices = [
                choice for choice in group.choices if self._narrowed(choice, fitting) is not None
            ]
            if choices:
                options.append(Group(group.group, tuple(choices)))
            else:
                yield self._broken(group, fitting)
        for group in self._clash(sorted(options, key=lambda group: len(group.choices)), fitting):
            yield Breach(
                BROKEN_DECISION,
                group.group,
                "none of its decisions holds together with those of the other groups",
            )

    def _narrowed(
        self, choice: Choice, fitting: Mapping[str, list[Mode]]
    ) -> dict[str, list[Mode]] | None:
        narrowed = {}
        for switch in choice.switches:
            if switch.id in fitting:  # or else its own breach has been reported
                narrowed[switch.id] = [
                    m for m in fitting[switch.id] if allows(switch, m.name, m.configuration)
                ]
                if (
                    not narrowed[switch.id]
                    or self._state.flows[switch.id] * switch.direction < -self._tolerances.flow
                ):
                    return None
        return narrowed

    def _clash(self, groups: list[Group], fitting: dict[str, list[Mode]]) -> list[Group]:
        """The group at which a search for one decision of each gets stuck, if it does."""
        path = [(fitting, iter(groups[0].choices))] if groups else []
        deepest = 0
        while path:
            current, choices = path[-1]
            narrowed = next(
                (n for choice in choices if (n := self._narrowed(choice, current)) is not None),
                None,
            )
            deepest = max(deepest, len(path) - 1)
            if narrowed is None:
                path.pop()
            elif len(path) == len(groups):
                return []
            else:
                path.append((current | narrowed, iter(groups[len(path)].choices)))
        return groups[deepest : deepest + 1]

    def _broken(self, group: Group, fitting: Mapping[str, list[Mode]]) -> Breach:
        def obstacles(choice: Choice) -> list[str]:
            alone = (choice._replace(switches=(switch,)) for switch in choice.switches)
            return [one.switches[0].id for one in alone if self._narrowed(one, fitting) is None]

        nearest = min(group.choices, key=lambda choice: len(obstacles(choice)), default=None)
        detail = (
            f"; {nearest.decision.id} fails only at {listed(obstacles(nearest))}" if nearest else ""
        )
        return Breach(BROKEN_DECISION, group.group, f"none of its decisions holds{detail}")
