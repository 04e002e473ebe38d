"""One scenario as a task for another process, and the digest by which --resume knows it."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import orjson

from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.instance_builder import unpacked_scenario
from ..._data.instance.network import ControlValve, Gas
from ..._data.instance.scenario import Scenario, nomination_of
from ..._data.records import Record
from ..._data.records.results import UNDECIDED
from ..._errors import BadOptions, GaslibError, Notice, quoted
from ..._physics.gases.gas import SourceGases
from ..._physics.gases.real_gas import METHANE
from ..._physics.problems.assumptions import DETAILED, FUEL, OFFICIAL, Assumptions
from ..._physics.problems.equations import fuel_is_unknown
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.proofs.prover import Provers
from ..._physics.states.range_of_validity import require_gas
from ..condensing import Point
from ..deadline import Deadline
from ..programs.program import Array
from ..search.heuristics import WarmStart
from .solver import Solver, within_gas_limits
from .verdict import Verdict

# The digest of a question, by which --resume finds its verdict again.
#
# It is taken from a text of named fields. Stored digests must stay valid, so the names and the form
# of that text never change. A field that is added to a class goes into `ADDED`, and then counts
# only where it does not have its default.

LENGTH = 24
#: By physics. Change one only if no stored verdict may be taken over any more.
_MODEL_REVISIONS = {OFFICIAL: "0.3.0", DETAILED: "0.6.0"}

#: The revision of the law of a pressureSet, and of the rule for who follows a maximised flow.
_SET_POINTS_AND_FOLLOWERS = "0.6.0"

_ISENTROPIC_EXPONENT = "kappa 0.7.0"
_LOCATED = "id kind file line"
_ARC = f"{_LOCATED} alias tail head flow_min flow_max operating_flow_min operating_flow_max"
_ACTIVE = f"{_ARC} pressure_in_min pressure_out_max inlet outlet has_bypass"
_MACHINE = f"{_LOCATED} speed_min speed_max"
#: So many assumptions always count. Each later one counts only where it does not have its default.
_FIRST_ASSUMPTIONS = 5
#: By the name of a class, its fields.
FIELDS = {
    "Assumptions": " ".join(Assumptions._fields[:_FIRST_ASSUMPTIONS]),
    "Node": f"{_LOCATED} alias height pressure_min pressure_max flow_min flow_max position "
    "geographic gas",
    "Gas": "temperature calorific_value norm_density molar_mass pseudocritical_pressure "
    "pseudocritical_temperature heat_capacity",
    "Arc": _ARC,
    "Pipe": f"{_ARC} length diameter roughness pressure_max heat_transfer_coefficient "
    "speed_limit path",
    "Resistance": "pressure_loss drag_factor diameter",
    "Resistor": f"{_ARC} resistance",
    "Valve": f"{_ARC} pressure_differential_max",
    "ControlValve": f"{_ACTIVE} pressure_differential_min pressure_differential_max pressure_set",
    "CompressorStation": f"{_ACTIVE} fuel_gas_node",
    "Station": f"{_LOCATED} machines drives configurations building_cost upgrade_cost",
    "TurboCompressor": f"{_MACHINE} head_fit efficiency_fit surge_fit choke_fit surge_mode "
    "choke_mode",
    "PistonCompressor": f"{_MACHINE} operating_volume torque_max compression_ratio_max "
    "adiabatic_efficiency flow_reduction",
    "Drive": f"{_LOCATED} energy_rate_fit power_fit power_min power_max is_explicit",
    "Configuration": f"{_LOCATED} stages",
    "DecisionGroup": f"{_LOCATED} decisions validity",
    "Decision": f"{_LOCATED} switches",
    "Switch": f"{_LOCATED} is_open direction mode configuration",
    "Threshold": "side temperature day",
}
#: By the name of a class, the fields that it has gained, with their defaults.
ADDED = {"Assumptions": dict(list(Assumptions._field_defaults.items())[_FIRST_ASSUMPTIONS:])}


def net_digest(
    infrastructure: Infrastructure,
    assumptions: Assumptions,
    objective: str | None,
    is_status_only: bool,
) -> str:
    # Records keep only the line of a whole station or group, so lines within them do not count.
    parts = re.sub(
        r"line=\d+", "", _text((infrastructure.stations, infrastructure.decision_groups))
    )
    network = infrastructure.network
    asked = assumptions, objective, is_status_only
    meaning = _text((_MODEL_REVISIONS[assumptions.physics], asked, network.nodes, network.arcs))
    regulators = (arc for arc in network.arcs.values() if isinstance(arc, ControlValve))
    if assumptions.ids or any(each.pressure_set for each in regulators):
        meaning += _SET_POINTS_AND_FOLLOWERS
    if _has_light_gas(infrastructure, assumptions, (node.gas for node in network.nodes.values())):
        meaning += _ISENTROPIC_EXPONENT
    return hashlib.sha256((meaning + parts).encode()).hexdigest()


def scenario_digest(net: str, records: bytes, builder: ProblemBuilder, scenario: Scenario) -> str:
    """Changes with anything that the verdict depends on or says."""
    rule = b"" if _has_official_gas(builder, scenario) else b"gas by volume"
    if scenario.set_pressures:
        rule += _SET_POINTS_AND_FOLLOWERS.encode()
    if _has_light_gas(builder.infrastructure, builder.assumptions, scenario.gases.values()):
        rule += _ISENTROPIC_EXPONENT.encode()
    return hashlib.sha256(net.encode() + records + rule).hexdigest()[:LENGTH]


def _has_light_gas(
    infrastructure: Infrastructure, assumptions: Assumptions, gases: Iterable[Gas | None]
) -> bool:
    """Return whether a machine may meet another isentropic exponent than that of natural gas."""
    if assumptions.physics != DETAILED or not any(
        g and 1000 * g.molar_mass < METHANE for g in gases
    ):
        return False
    return any(arc.kind == "compressorStation" for arc in infrastructure.network.arcs.values())


def _has_official_gas(builder: ProblemBuilder, scenario: Scenario) -> bool:
    try:
        return SourceGases(builder.infrastructure.network, scenario.gases).are_alike
    except GaslibError:  # solving will say so
        return True


def _text(value: object) -> str:
    if value is None or isinstance(value, str | float | int):
        return repr(value)
    name = type(value).__name__
    if name in FIELDS:
        added = ADDED.get(name, {}).items()
        names = FIELDS[name].split() + [n for n, default in added if getattr(value, n) != default]
        return f"{name}({', '.join(f'{n}={_text(getattr(value, n))}' for n in names)})"
    if isinstance(value, Mapping):
        items = ", ".join(f"{key!r}: {_text(item)}" for key, item in value.items())
        return f"mappingproxy({{{items}}})" if type(value) is MappingProxyType else f"{{{items}}}"
    assert type(value) is tuple, f"the digest has no fields for {name}"
    return f"({', '.join(map(_text, value))}{',' * (len(value) == 1)})"


# One scenario as a task for another process, which may be on another machine.
#
# A task holds only plain records. All scenarios of a net share one `NetTask`.

_USUAL_SECONDS = 60


class Question(NamedTuple):
    """What is asked of every scenario of a batch."""

    assumptions: Assumptions
    objective: str | None
    #: In seconds, if the user has given one.
    time_limit: float | None
    with_states: bool
    is_status_only: bool

    @property
    def seconds(self) -> float:
        return _USUAL_SECONDS if self.time_limit is None else self.time_limit

    def checked(self) -> "Question":
        if not self.seconds > 0:
            raise BadOptions("`time_limit` must be positive")
        if self.is_status_only and self.objective:
            raise BadOptions("`status_only` cannot be combined with `minimize` or `maximize`")
        return self


class NetTask(NamedTuple):
    """All that the scenarios of one net share."""

    digest: str
    infrastructure: Infrastructure
    question: Question

    @classmethod
    def of(cls, infrastructure: Infrastructure, question: Question) -> "NetTask":
        digest = net_digest(
            infrastructure, question.assumptions, question.objective, question.is_status_only
        )
        return cls(digest, infrastructure, question)


class ScenarioTask(NamedTuple):
    #: The header and the entries, as JSON.
    records: bytes
    warm_starts: list[Point]


class Answer(NamedTuple):
    verdict: Record
    #: Its `state` and `machine` records as JSON Lines, if those are wanted.
    state: bytes = b""
    warm_start: WarmStart | None = None
    notices: tuple[Notice, ...] = ()


def supply_profile(scenario: Scenario) -> Array:
    """What enters at each source and sink, to tell which scenarios are alike."""
    nomination = nomination_of(scenario)
    assert nomination.network is not None
    stated = nomination.supplies()
    supplies = [stated.get(name, (0, 0)) for name in nomination.network.boundary]
    return np.array(supplies, dtype=float).reshape(-1, 2).clip(-1e9, 1e9).mean(axis=1)


class NetSolver:
    """Answers the scenarios of one net. The work on its graph is done once."""

    def __init__(self, infrastructure: Infrastructure, question: Question) -> None:
        self._question = question
        assumptions = question.assumptions
        self.notices: list[Notice] = []
        self.builder = ProblemBuilder(infrastructure, assumptions, self.notices.append)
        for limit in self.builder.limits:
            if not limit.is_on_gas:
                raise BadOptions(
                    f"`limit` {quoted(limit.text)}: solve takes only limits on the gas; check "
                    f"{limit.field} with simulate or verify"
                )
        provers = Provers.under(infrastructure, assumptions.for_net(infrastructure.network))
        provers.of_net().prepare()
        uses_all_time = question.time_limit is not None
        self._solver = Solver(
            infrastructure, provers, question.objective, question.is_status_only, uses_all_time
        )

    def work_on(self, task: ScenarioTask) -> Iterator[Answer | GaslibError]:
        try:
            scenario = unpacked_scenario(task.records, self.builder.infrastructure.network)
            yield from self.answers(scenario, task.warm_starts)
        except GaslibError as error:
            yield error

    def answers(self, scenario: Scenario, warm_starts: Sequence[Point] = ()) -> Iterator[Answer]:
        """The last one counts. The first is there for the case that the process is stopped."""
        _, objective, _, with_states, _ = self._question
        seconds = self._question.seconds
        self.notices.clear()
        problem = self.builder.build(scenario)
        require_gas(
            problem,
            lambda: {name: high for name, (_, high) in problem.pressures.items()},
            "if it stays a gas, keep each pressureMax below that",
        )
        notices = tuple(self.notices)
        deadline = Deadline(seconds)
        if objective == FUEL:
            for model in problem.arcs.values():
                if any(mode.stages and not mode.machine_conditions for mode in model.modes):
                    raise fuel_is_unknown(model.arc)
        timed_out = Verdict.out_of_time(seconds).record(problem, seconds, objective)
        yield Answer(timed_out | {"timeLimit": seconds}, notices=notices)
        answer = verdict = None
        verdicts = self._solver.verdicts(problem, deadline, warm_starts)
        for verdict in (
            within_gas_limits(problem, verdicts, deadline) if problem.limits else verdicts
        ):
            record = verdict.record(problem, deadline.elapsed, objective)
            is_open = objective and not record["objective"]["optimal"] and verdict.found
            if seconds < np.inf and (verdict.status == UNDECIDED or is_open):
                record["timeLimit"] = seconds
            lines = verdict.state_records(problem) if with_states else []
            state = b"".join(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE) for line in lines)
            answer = Answer(record, state, None, notices)
            yield answer
        if answer and verdict:
            answer.verdict["seconds"] = round(deadline.elapsed, 3)
            if verdict.found and not objective:
                found = verdict.found
                start = WarmStart(supply_profile(scenario), found.running_stations, found.point)
                answer = answer._replace(warm_start=start)
            yield answer
