"""The objects of a JSON stream: one a line, pretty-printed, or wrapped in arrays."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import orjson

from .. import _limits
from .._errors import GaslibError, quoted
from .decoding import Readable

_CHUNK_BYTES = 1 << 16
# The group is empty where the text so far, or the line, does not finish the string.
_REST_OF_STRING = rb'[^"\\\n]*(?:\\.[^"\\\n]*)*("?)'
_TOKEN = rb'[{}]|"' + _REST_OF_STRING
_BETWEEN_OBJECTS = rb"[\s,\[\]\x1e]*(?:\xef\xbb\xbf[\s,\[\]]*)*"


def json_objects(text: Readable, name: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each top-level object with the line on which it starts."""
    chunks = iter(lambda: text.read(_CHUNK_BYTES), b"")
    line, rest = 1, b""
    for chunk in chunks:
        *rows, rest = (rest + chunk).split(b"\n")
        for index, row in enumerate(rows):
            try:
                value = orjson.loads(row)
            except orjson.JSONDecodeError:
                value = None
            if type(value) is dict:
                yield line, value
            elif row.strip():
                unread = b"\n".join([*rows[index:], rest])
                yield from _free_form(chain([unread], chunks), line, name)
                return
            line += 1
        if len(rest) > _limits.MIB:
            break
    yield from _free_form(chain([rest], chunks), line, name)


def _free_form(
    chunks: Iterator[bytes], line: int, name: str
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Finds objects by their braces, wherever the lines break, and scans each byte once."""
    next_token, rest_of_string = re.compile(_TOKEN).search, re.compile(_REST_OF_STRING).match
    between = re.compile(_BETWEEN_OBJECTS)
    buffer = bytearray()
    start = scanned = depth = open_arrays = 0
    in_string = False
    for chunk in chunks:
        del buffer[:start]
        buffer += chunk
        scanned, start = scanned - start, 0
        while True:
            if not depth:
                gap = between.match(buffer, start)
                assert gap is not None
                open_arrays += gap.group().count(b"[") - gap.group().count(b"]")
                line += gap.group().count(b"\n")
                start = scanned = gap.end()
                if start == len(buffer):
                    break
                if not buffer.startswith(b"{", start):
                    shown = quoted(buffer[start:].split(b"\n")[0].decode(errors="replace"))
                    raise GaslibError(f"not a JSON object: {shown}", name, line)
            while token := (rest_of_string if in_string else next_token)(buffer, scanned):
                scanned = token.end()
                in_string = token.group(1) == b""
                if in_string:
                    if b"\n" in buffer[scanned:]:
                        _parse(buffer[start:], line, name)  # fails, and says where
                    break
                depth += (token.group() == b"{") - (token.group() == b"}")
                if not depth:
                    break
            else:
                scanned = len(buffer)
            if depth:
                break
            yield line, _parse(buffer[start:scanned], line, name)
            line += buffer.count(b"\n", start, scanned)
            start = scanned
        if len(buffer) - start > _limits.JSON_RECORD_BYTES:
            _parse(buffer[start:], line, name, is_cut=True)
            limit = _limits.JSON_RECORD_BYTES // _limits.MIB
            raise GaslibError(f"a record is larger than the limit of {limit} MiB", name, line)
    if depth:
        _parse(buffer[start:], line, name, is_cut=True)
    if depth or open_arrays:
        raise GaslibError("the JSON is cut off: a bracket is not closed", name, line)


def _parse(text: bytearray, line: int, name: str, *, is_cut: bool = False) -> Any:
    """With `is_cut`, only looks for a fault near the start, and not at the end."""
    text = text[: _limits.MIB] if is_cut else text
    try:
        return orjson.loads(text.decode(errors="ignore") if is_cut else text)
    except orjson.JSONDecodeError as error:
        if is_cut and error.lineno > text.rstrip().count(b"\n"):
            return None
        rest = error.doc[error.pos :].partition("\n")[0][:20]
        cause = f"not valid JSON: {error.msg}" + (f", at {quoted(rest)}" if rest else "")
        raise GaslibError(cause, name, line + error.lineno - 1) from None
