"""Pairs the limits of infeasible verdicts with the files that they are in."""

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from ..._data.format.table import SCN
from ..._data.records import Record
from ..._data.records.blocks import Item, expanded
from ..._data.records.results import INFEASIBLE
from ..._errors import GaslibError, Notice
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.source import Source
from ..._tools.transforms.moves import Move, moved_records
from .library import Library

_NET_FIELDS_OF_SHARED_KINDS = (
    "pressureM",
    "pressureInMin",
    "pressureOutMax",
    "flowM",
    "speedLimit",
    "operating",
)


class Relaxing:
    def __init__(
        self, library: Library, verdicts: Iterable[Record], tell: Callable[[Notice], None]
    ) -> None:
        self._files = [source for source in library.sources if source.doc in ("net", "scn")]
        #: By file, and in a scn file by scenario.
        self._moves: dict[tuple[str, str | None], list[Move]] = {}

        for verdict in verdicts:
            if verdict.get("status") != INFEASIBLE:
                continue
            if not verdict.get("limits"):
                cause = (
                    f"scenario {verdict.get('scenario')} stays infeasible, as its verdict names "
                    "no limits"
                )
                tell(Notice("no limits", cause, verdict.get("file"), verdict.get("line")))
            for limit in [*(verdict.get("limits") or ()), *(verdict.get("lessSupply") or ())]:
                self._add(verdict, limit)

    def _add(self, verdict: Record, limit: Record) -> None:
        try:
            move = Move.of(limit)
        except (LookupError, TypeError, ValueError):
            cause = (
                "a limit of its verdict lacks the old and new value; solve it again with this "
                "release"
            )
            raise GaslibError(cause, verdict.get("file"), verdict.get("line")) from None
        file = move.limit.file
        is_of_scenario = file == verdict.get("file") and move.limit.of in SCN.kinds
        if is_of_scenario and file == "-":  # both files came as XML from standard input
            is_of_scenario = move.limit.of == "node" or not move.field.startswith(
                _NET_FIELDS_OF_SHARED_KINDS
            )
        source = self._source_of(file, "scn" if is_of_scenario else "net")
        scenario = str(verdict.get("scenario")) if is_of_scenario else None
        self._moves.setdefault((source.name, scenario), []).append(move)

    def _source_of(self, file: str, doc: str) -> Source:
        """Files move, so the last part of the name is enough if only one file has it."""
        for simplified in (os.path.abspath, os.path.basename):
            found = [
                s for s in self._files if s.doc == doc and simplified(s.name) == simplified(file)
            ]
            if len(found) == 1:
                return found[0]
        raise GaslibError("a verdict has limits in this file; give it among the inputs, once", file)

    @property
    def count(self) -> int:
        keys = (
            (place, m.limit.id, m.field, m.limit.value)
            for place, moves in self._moves.items()
            for m in moves
        )
        return len(set(keys))

    def adds_elements(self, source: Source, inputs: Inputs) -> bool:
        """Return whether the file needs more than new numbers."""
        if not any(file == source.name for file, _ in self._moves):
            return False

        def size(each: Iterable[Record]) -> int:
            return sum(len(record) + len(record.get("pressure", ())) for record in each)

        return size(inputs.records(source)) != size(self.transform(source, inputs.records(source)))

    def transform(self, source: Source, items: Iterable[Item]) -> Iterator[Record]:
        def scenario_of(record: Record) -> str | None:
            return record.get("id" if record["kind"] == "scenario" else "scenario")

        for scenario, records in groupby(expanded(items), scenario_of):
            yield from moved_records(records, self._moves.get((source.name, scenario), ()))
