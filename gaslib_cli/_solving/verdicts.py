"""From a problem to its verdict."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from .._errors import counted
from .._instance.bounds import Limit
from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._physics.problem import Problem
from .._physics.state import State
from .._physics.tightening import Contradiction, tightened
from .._proofs.proof import CUT, PRESSURE_CHAIN, Proof
from .._proofs.prover import Provers
from .._records import Record
from .._records.verdicts import FEASIBLE, INFEASIBLE, UNDECIDED
from .linearisation import Guess
from .relief import limit_record, limits_to_give
from .search import GLOBAL_SOLVER, RELAXATION, Infeasible, Search

_PROPAGATION = "propagation"
_REASONS = {
    RELAXATION: "no setting of the switches works, even with the laws relaxed to linear pieces",
    GLOBAL_SOLVER: "SCIP has searched all settings and flows, and none works",
}
_LIMITS_NAMED = 2


class Verdict(NamedTuple):
    status: str
    reason: str
    state: State | None = None
    #: How it was proved infeasible.
    proof: str | None = None
    limits: tuple[Record, ...] = ()
    #: What may serve other scenarios of the net.
    guess: Guess | None = None

    @property
    def is_about_flow(self) -> bool:
        return self.proof == CUT or any(limit["by"]["unit"] == FLOW_UNIT for limit in self.limits)

    def record(self, problem: Problem) -> Record:
        scenario = problem.scenario
        return {
            "kind": "verdict",
            "file": scenario.file,
            "line": scenario.line,
            "scenario": scenario.id,
            "status": self.status,
            "reason": self.reason,
            "proof": self.proof,
            "limits": list(self.limits),
            "model": problem.assumptions.as_record(),
        }


def undecided(seconds: float) -> Verdict:
    return Verdict(UNDECIDED, f"neither a state nor a proof was found within {seconds:g} s")


def verdicts(
    problem: Problem, provers: Provers, guesses: list[Guess], seconds: float
) -> Iterator[Verdict]:
    """The last one counts. One that is infeasible comes first without its best limits, as those
    may take the rest of the time."""
    deadline = time.monotonic() + seconds
    proof = provers.disprove(problem.scenario)
    verdict = _by_proof(proof) if proof else _by_search(problem, guesses, deadline)
    if verdict and verdict.proof in (PRESSURE_CHAIN, _PROPAGATION) and not verdict.is_about_flow:
        sharper = provers.disprove_exactly(problem)
        verdict = _by_proof(sharper) if sharper else verdict
    verdict = verdict or undecided(seconds)
    yield verdict
    if (
        verdict.status == INFEASIBLE
        and not verdict.is_about_flow
        and (limits := limits_to_give(problem, deadline))
    ):
        yield verdict._replace(reason=f"{verdict.reason}; {_relief(limits)}", limits=tuple(limits))


def _by_proof(proof: Proof) -> Verdict:
    limits = (limit_record(*proof.relief),) if proof.relief else ()
    return Verdict(INFEASIBLE, proof.cause, proof=proof.method, limits=limits)


def _by_search(problem: Problem, guesses: list[Guess], deadline: float) -> Verdict | None:
    try:
        found = Search(problem, tightened(problem), deadline, guesses).state()
    except Contradiction as contradiction:
        return _by_contradiction(problem, contradiction)
    except Infeasible as method:
        return Verdict(INFEASIBLE, _REASONS[str(method)], proof=str(method))
    if found is None:
        return None
    return Verdict(FEASIBLE, "a state meets all laws and bounds", found[0], guess=found[1])


def _by_contradiction(problem: Problem, contradiction: Contradiction) -> Verdict:
    what, name, gap = contradiction.what, contradiction.name, contradiction.gap
    if what == "supply" and problem.supplies[name].is_empty:
        node, allowed = problem.network.nodes[name], problem.network.supply_ranges[name]
        is_above = (problem.supplies[name].low > allowed[1]) == (node.kind == "source")
        limit = limit_record(
            Limit.set_by(node, ("flowMin", "flowMax")[is_above], 0), gap, FLOW_UNIT
        )
        reason = f"the flow of {node.kind} {name} is outside its bounds by {gap:.7g} {FLOW_UNIT}"
        return Verdict(INFEASIBLE, reason, proof=_PROPAGATION, limits=(limit,))
    unit = PRESSURE_UNIT if what == "pressure" else FLOW_UNIT
    miss = f" (by {gap:.3g} {unit})" if gap else ""
    reason = f"carried through the laws, the bounds leave {name} no {what}{miss}"
    return Verdict(INFEASIBLE, reason, proof=_PROPAGATION)


def _relief(limits: list[Record]) -> str:
    named = (
        f"{limit['field']} of {limit['id']} by {limit['by']['value']:.3g} {limit['by']['unit']}"
        for limit in limits[:_LIMITS_NAMED]
    )
    rest = len(limits) - _LIMITS_NAMED
    more = f" and {counted(rest, 'more limit')}" if rest > 0 else ""
    return f"it would do to move {' and '.join(named)}{more}"
