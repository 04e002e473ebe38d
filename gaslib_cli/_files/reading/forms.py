"""Recognises the text of a scenario's entries once its numbers are cut out.

Nothing is parsed here. A text that keeps coming is read once the long way, with 0, 1, 2, ... for
its numbers. It has a form only if that gives flawless records whose values are 0, 1, 2, ...
"""

from collections import Counter
from collections.abc import Callable, Sequence

import orjson

from ..._data.records import Record, element_of, is_header
from ..._data.records.blocks import Form, interleaved

#: Numbers are checked by reading them as JSON, whose numbers are all valid in XML.
NUMBER = rb"([-+.0-9eE]+)"
#: Reads a text the long way, and gives its records if they have no defect.
Read = Callable[[bytes], list[Record] | None]

_SIGHTINGS_TO_LEARN = 3
_MOST_SIGHTINGS = 20_000
#: A form takes about ten times the memory of its text.
_MOST_BYTES = 1_500_000


class Forms:
    def __init__(self) -> None:
        self._known: dict[tuple[bytes, ...], Form] = {}
        self._sightings: Counter[int] = Counter()

    def find(self, context: bytes, pieces: Sequence[bytes], hole: bytes, read: Read) -> Form | None:
        """`hole`, with a number in it, stood between the `pieces`.

        `context` is all else that their meaning depends on.
        """
        key = context, b"\0".join(pieces)
        if form := self._known.pop(key, None):
            self._known[key] = form  # so that those in use are the last to go
            return form
        if len(self._sightings) > _MOST_SIGHTINGS:
            self._sightings.clear()
        self._sightings[hash(key)] += 1
        if self._sightings[hash(key)] != _SIGHTINGS_TO_LEARN:
            return None
        if form := _learn(pieces, hole, read):
            self._known[key] = form
        while len(self._known) > 1 and sum(len(text) for _, text in self._known) > _MOST_BYTES:
            oldest = next(iter(self._known))
            del self._known[oldest], self._sightings[hash(oldest)]
        return form


def _learn(pieces: Sequence[bytes], hole: bytes, read: Read) -> Form | None:
    indices = list(range(len(pieces) - 1))
    records = read(b"".join(interleaved(pieces, [hole % index for index in indices])))
    if not records or not indices or not all(map(_is_entry, records)):
        return None
    form = Form(records)
    is_in_step = [slot.item["value"] for slot in form.slots] == indices
    return form if is_in_step and not any("exact" in slot.item for slot in form.slots) else None


def _is_entry(record: Record) -> bool:
    return record["doc"] == "scn" and bool(element_of(record)) and not is_header(record)


def values_of(texts: Sequence[bytes]) -> list[float] | None:
    try:
        values: list[float] = orjson.loads(b"[%s]" % b",".join(texts))
    except orjson.JSONDecodeError:
        return None
    return values
