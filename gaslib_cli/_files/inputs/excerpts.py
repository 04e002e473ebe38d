"""Single lines of the inputs, to show beside findings."""

from collections.abc import Iterable

from ..._errors import GaslibError
from ..reading.decoding import Utf8Reader
from .source import Source

_CHUNK_BYTES = 1 << 16
_LONGEST_LINE = 400


def excerpts(sources: Iterable[Source], wanted: dict[str, set[int]]) -> dict[tuple[str, int], str]:
    """Only from XML that was given as input: a file that a record merely names is not opened."""
    found: dict[tuple[str, int], str] = {}
    left = dict(wanted)
    if left:
        for source in sources:
            numbers = left.pop(source.name, None) if source.is_xml else None
            if numbers:
                try:
                    found |= {(source.name, n): line for n, line in _lines(source, numbers)}
                except GaslibError:
                    continue
            if not left:
                break
    return found


def _lines(source: Source, numbers: set[int]) -> Iterable[tuple[int, str]]:
    with source.open() as stream:
        text = Utf8Reader(stream, stream.peek(), source.name, lambda _defect: None)
        first = 1
        rest = b""
        last = max(numbers)
        while first <= last:
            chunk = text.read(_CHUNK_BYTES)
            *lines, rest = (rest[:_LONGEST_LINE] + (chunk or b"\n")).split(b"\n")
            for number in numbers.intersection(range(first, first + len(lines))):
                yield number, lines[number - first][:_LONGEST_LINE].decode(errors="replace").strip()
            first = first + len(lines) if chunk else last + 1
