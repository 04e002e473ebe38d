"""Gas that cannot flow, as the proofs show it."""

from collections.abc import Iterator

from ..._data.instance.infrastructure import DecisionGroup
from ..._data.instance.network import Located
from ..._data.instance.scenario import Scenario
from ..._data.records import Record
from ..._data.records.rules import ERROR, WARNING, Defect, Rule
from ..._physics.devices.modes import granted_bypasses
from ..._physics.proofs.proof import Proof
from ..._physics.proofs.prover import Prover, Provers
from .references import defect_of

_SOUND = (
    "The proof holds for ideal compressors, either density and any z. A scenario without this"
    " finding can still be infeasible; `gaslib solve` decides that."
)
UNROUTABLE_FLOW = Rule(
    "unroutable-flow",
    WARNING,
    "Some arcs cannot carry what a scenario needs to pass them.",
    "A part of the net needs more gas to enter or leave it than its arcs can carry. Their flow "
    "bounds, their directions and the decisions are taken into account. Scenarios that fail at the "
    "same arcs are reported together.",
)
UNROUTABLE_PRESSURE = Rule(
    "unroutable-pressure",
    WARNING,
    "The pressure bounds are too narrow for a scenario's flows.",
    "Pressure bounds are propagated across short pipes, and across arcs whose flow is fixed, until"
    " a node has no possible pressure. Scenarios that fail in the same way are reported together."
    f" {_SOUND}",
)
UNUSABLE_NET = Rule(
    "unusable-net",
    ERROR,
    "A net can carry no nomination at all, not even that of no flow.",
    "The proofs for scenarios are applied to all flows that the net's bounds allow. If the proof "
    "needs the decisions, the finding is in the cdf file.",
)
NEVER_ACTIVE = Rule(
    "never-active",
    WARNING,
    "A compressor station or control valve can never run.",
    "Its limits on pressure contradict each other, or those of its nodes. It can only be closed "
    "or bypassed.",
)
IMPOSSIBLE_DECISION = Rule(
    "impossible-decision",
    WARNING,
    "A decision demands what an arc can never do.",
    "The arc lacks the bypass, or its bounds rule out that mode or direction. If all decisions of "
    "a group demand a bypass that the net lacks, the model grants it.",
)


def check_net(prover: Prover, header: Record) -> Iterator[Defect]:
    if proof := prover.general_proof:
        yield _unusable(proof, header)
        return
    for arc, cause in prover.arc_limits.never_active():
        yield defect_of(NEVER_ACTIVE, arc, f"can never run: {cause}")


def check_decisions(
    alone: Prover, decided: Prover, groups: list[DecisionGroup], header: Record
) -> Iterator[Defect]:
    """`alone` knows only the net."""
    if alone.general_proof:
        return
    if proof := decided.general_proof:
        yield _unusable(proof, header, next((g for g in groups if g.id == proof.suspect), None))
        return
    granted = set(granted_bypasses(alone.arc_limits.network, groups))
    for decision in (decision for group in groups for decision in group.decisions):
        for switch, cause in alone.arc_limits.impossible_switches(decision):
            remedy = "; the model gives it one" if switch in granted else ""
            yield defect_of(IMPOSSIBLE_DECISION, switch, f"in {decision.id}, it {cause}{remedy}")
            break


def check_scenario(provers: Provers, scenario: Scenario) -> Iterator[Defect]:
    if proof := provers.disprove(scenario):
        rule = UNROUTABLE_FLOW if proof.is_about_flow else UNROUTABLE_PRESSURE
        yield defect_of(rule, scenario, proof.cause)._replace(
            extra=_fields(proof) | {"scenario": scenario.id}
        )


def _unusable(proof: Proof, header: Record, element: Located | None = None) -> Defect:
    """It stands at the line of the suspect, if that is in this file."""
    cause = f"no nomination can be carried: {proof.cause}"
    suspects = proof.suspect.split(",")
    lines = [at.line for at, _ in proof.chain if at.file == header["file"] and at.id in suspects]
    line = element.line if element else lines[-1] if lines else header["line"]
    return Defect(
        UNUSABLE_NET, {"file": header["file"], "line": line}, (), cause, extra=_fields(proof)
    )


def _fields(proof: Proof) -> Record:
    return {"suspect": proof.suspect, "chain": proof.chain_records()}
