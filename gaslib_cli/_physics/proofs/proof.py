"""A proof that there is no state: its method, its message and the bounds that it rests on."""

from typing import NamedTuple

from ..._data.instance.effective_bounds import Limit
from ..._data.records import Record

CUT, PRESSURE_CHAIN, SWITCHES = "cut", "pressure chain", "switches"


class Proof(NamedTuple):
    method: str
    cause: str
    #: The id of the element that is most likely at fault. Proofs that share it have one cause.
    suspect: str
    #: The bounds and arcs that it rests on, each with the unit of its value.
    chain: tuple[tuple[Limit, str], ...] = ()
    #: For a cut, the flow that does not fit through it.
    excess_flow: float = 0
    #: Sentences that solve adds to the cause. Baselines hold the cause, so that must not change.
    remarks: tuple[str, ...] = ()

    @property
    def is_about_flow(self) -> bool:
        return self.method == CUT

    def chain_records(self) -> list[Record]:
        return [
            {"file": file, "line": line, "of": of, "id": name, "field": field}
            | {"value": float(f"{value:.10g}"), "unit": unit}
            for (value, file, line, of, name, field), unit in self.chain
        ]


def cited(limit: Limit) -> str:
    """The file's name is enough here, as `chain_records` has its path."""
    return f"{limit.of} {limit.id} ({limit.file.rpartition('/')[2]}:{limit.line})"
