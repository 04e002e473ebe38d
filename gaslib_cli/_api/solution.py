"""The answer of solve, simulate or transient in Python."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._data.instance.network import Network
from .._data.records import Record
from .._errors import GaslibError, counted, printable
from .._physics.states.answer_units import AnswerUnits
from .._physics.states.range_of_validity import notices_of
from .loading.stored_states import why_no_state
from .work import tell

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Solution:
    """A verdict with its state. A loop over it gives all its records."""

    #: The `verdict` record.
    verdict: Record
    #: The `state` records, in bar and 1000 m3/h. There are none if no state was found.
    state: list[Record]
    #: The `machine` records of the running machines.
    machines: list[Record]
    #: From a simulation, the `finding` records of the limits that the state violates.
    findings: list[Record]
    _network: Network = field(compare=False)

    @property
    def status(self) -> str:
        """feasible, infeasible or undecided; from a simulation feasible, violated or failed."""
        return str(self.verdict["status"])

    @property
    def reason(self) -> str:
        return str(self.verdict["reason"])

    def __iter__(self) -> Iterator[Record]:
        return iter([self.verdict, *self.state, *self.machines, *self.findings])

    def table(
        self, kind: str = "state", *, pressure: str | None = None, flow: str | None = None
    ) -> "DataFrame":
        """Return the rows of one kind as a DataFrame with the columns of to-csv.

        `kind` is state, node, arc, one of the net such as pipe, machine or finding. The index is
        the id, and for a run the time in seconds and the id.
        """
        from .frames import kinds_called, report_frame

        others = {"machine": self.machines, "finding": self.findings, "state": self.state}
        kinds = () if kind in others else kinds_called(kind, others)
        if not self.state and kind != "finding":
            raise GaslibError(why_no_state(self.verdict))
        units = AnswerUnits(**AnswerUnits.chosen(pressure, flow))
        if kind in ("machine", "finding"):
            return report_frame(others[kind])
        states = units.states(self.state, self._network)
        return report_frame(each for each in states if not kinds or each["of"] in kinds)

    def _summary(self) -> dict[str, str]:
        rows = {"scenario": self.verdict["scenario"], "status": self.status, "reason": self.reason}
        rows["physics"] = self.verdict["model"]["physics"]
        parts = {"state": self.state, "machine": self.machines, "finding": self.findings}
        counts = [
            counted(len(records), f"{kind} record") for kind, records in parts.items() if records
        ]
        return rows | {"records": ", ".join(counts) or "only the verdict"}

    def __repr__(self) -> str:
        rows = self._summary()
        return printable(f"<Solution of {rows['scenario']}: {self.status}; {rows['records']}>")

    def _repr_html_(self) -> str:
        return html_table("Solution", self._summary())


def solution_of(verdict: Record, records: list[Record], network: Network) -> Solution:
    """Return the solution, and give the warnings of its verdict."""

    def of_kind(kind: str) -> list[Record]:
        return [record for record in records if record["kind"] == kind]

    for notice in notices_of(verdict):
        tell(notice)
    return Solution(verdict, of_kind("state"), of_kind("machine"), of_kind("finding"), network)


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """Return a small table for Jupyter, in which text from files stays text."""

    def text(value: object) -> str:
        # MathJax would take what stands between two dollar signs for a formula.
        return html.escape(printable(str(value))).replace("$", "<span>$</span>")

    left = 'style="text-align: left"'
    lines = (
        f"<tr><th {left}>{text(k)}</th><td {left}>{text(v)}</td></tr>" for k, v in rows.items()
    )
    return f"<table><caption>{title}</caption>{''.join(lines)}</table>"
