"""The bulk path: a scenario's entries that, but for their numbers, are like some read before.

The thousands of nominations of a net list the same nodes in the same way. So their entries are
checked once, as a `Form`, and each further scenario is a `Block`: that form and its own numbers.
Whoever takes blocks works out once what to do with a form, and then only handles numbers. All
others get the records that a block stands for, and cannot tell the difference.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import orjson

from ..format.grammar import Element
from . import Path, Record, numbers

_Plan = TypeVar("_Plan")
_Text = TypeVar("_Text", str, bytes)
#: In JSON, these stand for a block's scenario and file. No valid JSON holds them.
SCENARIO_MARK, FILE_MARK = b"\1", b"\2"


class Slot(NamedTuple):
    """Where a number goes."""

    #: The index of its record.
    entry: int
    path: Path
    item: Record
    element: Element


class Form:
    """Flawless entries, whose values, scenario and file mean nothing. It is never changed."""

    def __init__(self, records: list[Record]) -> None:
        self.records = records
        self.slots = [Slot(i, *found) for i, each in enumerate(records) for found in numbers(each)]
        self._plans: dict[Hashable, Any] = {}

    def plan(self, make: Callable[..., _Plan], *arguments: Hashable) -> _Plan:
        """`make(form, *arguments)`, worked out once."""
        key = make, *arguments
        if key not in self._plans:
            self._plans[key] = make(self, *arguments)
        plan: _Plan = self._plans[key]
        return plan

    def copy(self) -> "Form":
        """One to be changed before anybody else gets it."""
        return Form(orjson.loads(orjson.dumps(self.records)))


class Block(NamedTuple):
    form: Form
    #: One for each slot.
    values: list[float]
    #: By slot, what its record has under `exact`.
    exact: dict[int, str]
    scenario: str
    file: str

    def digits(self, slot: int) -> str | None:
        """What `exact` has, unless the value was edited since."""
        digits = self.exact.get(slot)
        return digits if digits and float(digits) == self.values[slot] else None

    def json_lines(self) -> bytes:
        pieces = self.form.plan(_json_pieces)
        if self.exact:
            pieces = pieces.copy()
            for slot, digits in self.exact.items():
                ending = b',"exact":"%s"}' % digits.encode()
                pieces[slot + 1] = pieces[slot + 1].replace(b"}", ending, 1)
        text = b"".join(interleaved(pieces, orjson.dumps(self.values)[1:-1].split(b",")))
        text = text.replace(SCENARIO_MARK, orjson.dumps(self.scenario))
        return text.replace(FILE_MARK, orjson.dumps(self.file))

    def records(self) -> list[Record]:
        return list(map(orjson.loads, self.json_lines().splitlines()))

    def record(self, entry: int) -> Record:
        record: Record = orjson.loads(orjson.dumps(self.form.records[entry]))
        record["scenario"] = self.scenario
        record["file"] = self.file
        for slot, (_, item, _) in enumerate(numbers(record), self.form.plan(_first_slots)[entry]):
            item["value"] = self.values[slot]
            if slot in self.exact:
                item["exact"] = self.exact[slot]
        return record


#: What streams in bulk are made of.
Item = Record | Block


def expanded(items: Iterable[Item]) -> Iterator[Record]:
    for item in items:
        if isinstance(item, Block):
            yield from item.records()
        else:
            yield item


def interleaved(pieces: Sequence[_Text], between: Iterable[_Text]) -> list[_Text]:
    parts = [pieces[0]] * (2 * len(pieces) - 1)
    parts[::2] = pieces
    parts[1::2] = between
    return parts


def _json_pieces(form: Form) -> list[bytes]:
    blank = form.copy()
    for slot in blank.slots:
        slot.item["value"] = orjson.Fragment(b"\0")
    marks = {"scenario": orjson.Fragment(SCENARIO_MARK), "file": orjson.Fragment(FILE_MARK)}
    return b"".join(orjson.dumps(record | marks) + b"\n" for record in blank.records).split(b"\0")


def _first_slots(form: Form) -> list[int]:
    firsts = [0] * len(form.records)
    for index, slot in reversed(list(enumerate(form.slots))):
        firsts[slot.entry] = index
    return firsts
