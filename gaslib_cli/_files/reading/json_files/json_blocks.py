"""Takes the lines that follow a scenario's header as a block."""

import re

import orjson

from ...._data.records import Record
from ...._data.records.blocks import FILE_MARK, SCENARIO_MARK, Block
from ..conforming.forms import NUMBER, Forms, Read, values_of
from .json_values import JsonText

_HOLE = b'"value":%s'
_VALUE = re.compile(_HOLE % NUMBER)
_EXACT = re.compile(rb'(,"unit":"\w+"),"exact":"(-?\d{1,99}(?:\.\d+)?(?:E[-+]\d\d?)?)"(?=\})')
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
    parts = _VALUE.split(lines.replace(file, b'"file":%s,' % FILE_MARK))
    pieces = parts[::2]
    exact = {}
    if b'"exact"' in lines:
        for slot, piece in enumerate(pieces[1:]):
            if found := _EXACT.match(piece):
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
