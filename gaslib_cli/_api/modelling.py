"""The model, the solver and the check of a state."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from .._errors import GaslibError, GaslibWarning, missing_extra
from .._instance.building.scenario import free_scenario
from .._instance.instance import Instance, network_of
from .._instance.scenario import Scenario, nomination_of
from .._loading.states import by_id
from .._physics.posing import Poser
from .._physics.problem import Assumptions, Problem
from .._physics.state import State
from .._proofs.prover import Provers
from .._records import Record
from .._reports import laws as law_reports
from .._rules.verifying import Tolerances, breaches

if TYPE_CHECKING:
    from .._solving.experience import Experience


class Solution(NamedTuple):
    #: "feasible", "infeasible" or "undecided".
    status: str
    reason: str
    #: The `verdict` record.
    verdict: Record
    #: The `state` records of a feasible scenario, in bar and 1000 m3/h.
    state: list[Record]


_SOLVERS: WeakKeyDictionary[Instance, dict[Assumptions, tuple[Provers, "Experience"]]]
_SOLVERS = WeakKeyDictionary()


def _problem(
    instance: Instance, scenario: Scenario | str | None, assumptions: Assumptions
) -> Problem:
    network = network_of(instance)
    if isinstance(scenario, str):
        scenario = instance.scenario(scenario)
    elif scenario is None:
        has_any = next(instance.scenarios(), None)
        scenario = instance.scenario() if has_any else free_scenario(network)
    own = nomination_of(scenario).network
    if own is not network:
        raise GaslibError("this scenario was loaded with another instance", scenario.file)
    poser = Poser(
        instance,
        assumptions.checked(),
        lambda notice: warnings.warn(str(notice), GaslibWarning, stacklevel=2),
    )
    return poser.pose(scenario)


def model(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
) -> Any:
    """The Pyomo model of `gaslib to-model`, with no objective. It is in bar and 1000 m3/h.

    `scenario` may be a name, and may be left out if the instance has only one, or none.
    """
    try:
        from .._model.formulation import formulate
    except ImportError:
        raise missing_extra("model", "Pyomo", "model") from None
    return formulate(_problem(instance, scenario, Assumptions(compressors, always_bypass, density)))


def laws(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
) -> list[Record]:
    """The `law` records of `gaslib to-model --format jsonl`."""
    assumptions = Assumptions(compressors, always_bypass, density)
    return list(law_reports.laws(_problem(instance, scenario, assumptions)))


def solve(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    time_limit: float = 60,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
) -> Solution:
    """As `gaslib solve` decides it, but in this process. A call reuses what others found."""
    try:
        from .._solving.experience import Experience
        from .._solving.verdicts import verdicts
    except ImportError:
        raise missing_extra("solve", "HiGHS and SCIP", "solve") from None
    if not time_limit > 0:
        raise ValueError("time_limit must be positive")
    assumptions = Assumptions(compressors, always_bypass, density)
    problem, known = _problem(instance, scenario, assumptions), _SOLVERS.setdefault(instance, {})
    if assumptions not in known:
        provers = Provers(problem.network, instance.decision_groups, always_bypass=always_bypass)
        known[assumptions] = provers, Experience()
    provers, experience = known[assumptions]
    *_, verdict = verdicts(problem, provers, experience.guesses(problem), time_limit)
    if verdict.guess:
        experience.add(problem, verdict.guess)
    state = list(verdict.state.records(problem)) if verdict.state else []
    return Solution(verdict.status, verdict.reason, verdict.record(problem), state)


def verify(
    instance: Instance,
    scenario: Scenario | str | None,
    state: Iterable[Record],
    *,
    pressure_tol: float = 1e-3,
    flow_tol: float = 1e-3,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
) -> list[Record]:
    """The `finding` records of `gaslib verify`, for the `state` records of one scenario."""
    if not (pressure_tol >= 0 and flow_tol >= 0):
        raise ValueError("tolerances must be at least 0")
    problem = _problem(instance, scenario, Assumptions(compressors, always_bypass, density))
    own = State.of(by_id({"kind": "state"} | record for record in state))
    return [
        each.finding(problem) for each in breaches(problem, own, Tolerances(pressure_tol, flow_tol))
    ]
