"""The output of solve and simulate: verdicts with their states, a summary and the exit code."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import orjson

from ..._api.loading.problems import Problems
from ..._data.instance.scenario import nomination_of
from ..._data.records import Record
from ..._data.records.results import FEASIBLE
from ..._errors import Notice, counted, shared_prefix
from ..._files.writing.json_lines import json_line
from ..._physics.states.answer_units import AnswerUnits
from ..._physics.states.range_of_validity import notices_of
from .run import Run

if TYPE_CHECKING:
    from ..._showing.terminal.verdicts import TextUnits


class VerdictReport:
    def __init__(self, run: Run, problems: Problems) -> None:
        self._chosen_units = run.shared.answer_units
        if self._chosen_units and not run.is_text:
            cause = "--pressure and --flow change only text; for a table, give them to to-csv"
            run.tell(Notice("idle", cause))
        self._run = run
        self._problems = problems
        self._screen = run.output.screen() if run.is_text else None
        self._prefix = shared_prefix(source.name for source in problems.files)
        self._statuses: Counter[str] = Counter()
        self._outside_diagrams = 0
        self._without_value = 0
        self._notes: dict[str, None] = {}

    def add(self, verdict: Record, more: bytes) -> None:
        """`more` has the records that follow the verdict, as JSON Lines."""
        self._count(verdict)
        if self._screen is None:
            self._run.output.write(json_line(verdict) + more)
            return
        from ..._showing.terminal.verdicts import show_gauge_limits, show_state, show_verdict

        units = self._units(verdict)
        show_verdict(self._screen, verdict, self._prefix, units)
        if units.is_gauge:
            show_gauge_limits(self._screen, verdict, units)
        if more:
            records = list(map(orjson.loads, more.splitlines()))
            problem = self._problems.named(verdict)
            show_state(self._screen, problem, records, units, is_simulated="imbalances" in verdict)

    def _units(self, verdict: Record) -> "TextUnits":
        from ..._showing.terminal.verdicts import TextUnits

        nomination = nomination_of(self._problems.scenario_of(verdict)[1])
        assert nomination.network is not None
        units = AnswerUnits.as_written(nomination.network, nomination, verdict)
        return TextUnits(nomination.network, units._replace(**self._chosen_units))

    def add_run(self, verdict: Record, findings: list[Record]) -> None:
        """The end of a run over time."""
        self._count(verdict)
        if self._screen is None:
            self._run.output.write(b"".join(map(json_line, [*findings, verdict])))
            return
        from ..._showing.terminal.verdicts import show_run, show_verdict

        units = self._units(verdict)
        show_verdict(self._screen, verdict, self._prefix, units)
        show_run(self._screen, verdict, findings, units)

    def _count(self, verdict: Record) -> None:
        self._statuses[verdict["status"]] += 1
        self._outside_diagrams += bool(verdict.get("outsideDiagram"))
        self._without_value += "objective" in verdict and verdict["objective"]["value"] is None
        for notice in () if self._screen else notices_of(verdict):  # text has them in the result
            self._run.tell(notice)
        shown = [each["reason"] for each in verdict.get("missedSetPoints", ())]
        shown += verdict.get("warnings", ())
        self._notes |= {note: None for note in verdict.get("notes", ()) if note not in shown}

    def finish(self, order: Iterable[str]) -> None:
        messages = self._run.messages
        if self._screen:
            for note in list(self._notes)[:5]:
                messages.summary(f"note: {note}")
        messages.tally(self._statuses, order, "scenario")
        if self._outside_diagrams:
            states = counted(self._outside_diagrams, "state has", "states have")
            messages.summary(
                f"{states} a machine outside its diagram; --compressors diagram rules that out"
            )
        are_feasible = self._statuses[FEASIBLE] == self._statuses.total()
        self._run.outcome.check(are_feasible and not self._without_value)
