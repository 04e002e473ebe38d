"""The fast path for scenarios: entries of a known form are taken from the text as a block."""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import orjson

from ..._data.records import Path, Record, numbers
from ..._data.records.blocks import FILE_MARK, SCENARIO_MARK, Block, Item, expanded
from ..._data.records.rules import Defect, Report
from ..._errors import GaslibError
from .decoding import Utf8Reader
from .forms import NUMBER, Forms, Read, values_of
from .json_values import JsonText
from .read_options import ReadOptions
from .xml_reader import XmlReader

_HOLE = b'"value":%s'
_JSON_VALUE = re.compile(_HOLE % NUMBER)
_EXACT = rb'(,"unit":"\w+"),"exact":"(-?\d{1,99}(?:\.\d+)?(?:E[-+]\d\d?)?)"(?=\})'
_NEXT_HEADER = b'{"kind":"scenario"'
#: So few entries are not worth holding up a slow stream for.
_FEWEST_TO_WAIT_FOR = 20
_PROBE = "\0"


def take_block(
    text: JsonText, header: Record, expected: int, forms: Forms, read: Read
) -> Block | None:
    """`expected` is the number of entries that the scenario before had."""
    lines = text.lines_before(_NEXT_HEADER, expected if expected >= _FEWEST_TO_WAIT_FOR else 0)
    scenario = b'"scenario":%s,' % orjson.dumps(header["id"])
    file = b'"file":%s,' % orjson.dumps(header["file"])
    last = lines.rfind(file)
    size = lines.find(b"\n", last) + 1 if last >= 0 else 0
    if not size or any(mark in lines for mark in (b"\0", SCENARIO_MARK, FILE_MARK)):
        return None
    lines = lines[:size].replace(scenario, b'"scenario":%s,' % SCENARIO_MARK)
    parts = _JSON_VALUE.split(lines.replace(file, b'"file":%s,' % FILE_MARK))
    pieces = parts[::2]
    exact = {}
    if b'"exact"' in lines:
        for slot, piece in enumerate(pieces[1:]):
            if found := re.match(_EXACT, piece):
                pieces[slot + 1] = found[1] + piece[found.end() :]
                exact[slot] = found[2].decode()

    def read_marked(body: bytes) -> list[Record] | None:
        probe = orjson.dumps(_PROBE)
        records = read(body.replace(SCENARIO_MARK, probe).replace(FILE_MARK, probe)) or []
        return records if all(r.get("scenario") == r["file"] == _PROBE for r in records) else None

    form = forms.find(b"", pieces, _HOLE % b"%d", read_marked)
    values = form and values_of(parts[1::2])
    if not form or not values:
        return None
    text.skip(size, len(form.records))
    return Block(form, values, exact, header["id"], header["file"])


# Takes the entries out of a scn file as a block, and leaves the rest to the XML reader.

VALUE = b' value="%s"'
_XML_VALUE = re.compile(VALUE % NUMBER)
#: What may differ before the entries. It cannot open or close any markup, nor move a line.
_HEADER_VALUE = re.compile(rb' (id|value)="[^"\'<>\r\n]*"')


class Cut(NamedTuple):
    """A file as it is written: `head`, the `pieces` with a value attribute between, and `tail`."""

    head: bytes
    pieces: list[bytes]
    numbers: list[bytes]
    tail: bytes


class BlockReader:
    def __init__(
        self, data: bytes, cut: Cut, block: Block, options: ReadOptions, report: Report
    ) -> None:
        self.cut = cut
        self.block = block
        self.rest = _reader(cut.head + cut.tail, block.file, options, report)
        self._whole = partial(_reader, data, block.file, options, lambda _defect: None)
        self._lines: dict[tuple[int, str | None, Path], int] | None = None

    @property
    def is_complete(self) -> bool:
        return self.rest.is_complete

    def items(self) -> Iterator[Item]:
        for header in self.rest.records():
            yield header
            yield self.block._replace(scenario=header["id"])

    def records(self) -> Iterator[Record]:
        return expanded(self.items())

    def line_of(self, record: Record, path: Path) -> int:
        if "scenario" not in record:
            return self.rest.line_of(record, path)
        if self._lines is None:
            reader = self._whole()
            self._lines = {
                (each["line"], each.get("id"), at): reader.line_of(each, at)
                for each in reader.records()
                for at, _, _ in numbers(each)
            }
        return self._lines.get((record["line"], record.get("id"), path), int(record["line"]))


def block_reader(
    data: bytes, name: str, options: ReadOptions, report: Report
) -> BlockReader | None:
    """None unless the file is like earlier ones, but for its numbers and its header's values."""
    start, end = data.find(b"<node "), data.rfind(b"</scenario>")
    if not 0 < start < end or b"\0" in data or not data[start:].isascii():
        return None
    parts = _XML_VALUE.split(data[start:end])
    cut = Cut(data[:start], parts[::2], parts[1::2], data[end:])
    # Whatever stands before the scenario, such as the licence, must be just the same.
    before, opening, header = cut.head.rpartition(b"<scenario ")
    context = b"\0".join([before, _HEADER_VALUE.sub(rb" \1", opening + header), cut.tail])
    form = options.forms.find(
        context, cut.pieces, VALUE % b"%d", lambda body: _entries(cut, body, options)
    )
    values = form and values_of(cut.numbers)
    if not form or not values:
        return None
    return BlockReader(data, cut, Block(form, values, {}, "", name), options, report)


def _entries(cut: Cut, body: bytes, options: ReadOptions) -> list[Record] | None:
    """The records of `body`, if the rest of the file is just a header, with or without it."""
    defects: list[Defect] = []
    try:
        whole, rest = (
            list(_reader(cut.head + text + cut.tail, "", options, defects.append).records())
            for text in (body, b"")
        )
    except GaslibError:
        return None
    return whole[1:] if not defects and whole[:1] == rest else None


def _reader(data: bytes, name: str, options: ReadOptions, report: Report) -> XmlReader:
    return XmlReader(
        Utf8Reader(io.BytesIO(data), data, name, report, options.encoding), name, options, report
    )
