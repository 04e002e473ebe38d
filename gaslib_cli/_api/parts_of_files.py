"""The rule that a part of a file never replaces that file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from .._data.records import Record, is_header
from .._data.records.blocks import Item, expanded
from .._errors import GaslibError, Notice, display_name, listed
from .._files.inputs.files import File, identity
from .._files.inputs.opening import Tell, reading_quietly
from .._files.inputs.scope import Scope
from .._files.inputs.source import STDIN, Source
from .._files.inputs.unpack import sources_in
from .._files.reading.conforming.read_options import ReadOptions
from .._tools.transforms.provenance import remarks_by

#: A stream may lack so many elements, if that is under half of them, and still count as the file.
_MOST_DELETED = 10


def unless_part_of(
    target: str, source: Source, items: Iterable[Item], tell: Tell, *, may_be_stdin: bool = False
) -> Iterable[Item]:
    """The items. If they are only a part of `target`, and came from it, they end in GaslibError.

    With `may_be_stdin`, XML that was read from standard input is taken to have come from `target`.
    """
    existing = identity(target)
    is_origin = may_be_stdin if source.name == STDIN else identity(source.name) == existing
    if source.is_xml or not existing or not is_origin:
        return items
    return _checked(target, source, items, tell)


def _checked(target: str, source: Source, items: Iterable[Item], tell: Tell) -> Iterator[Item]:
    headers = []
    kept = []
    for record in expanded(items):
        if is_header(record):
            headers.append(record)
        elif "id" in record:
            kept.append(record["id"])
        yield record
    old_headers, old = _contents(target, source.doc)
    missing = list((Counter(old) - Counter(kept)).elements())
    lost = len(old) - len(kept)  # a renamed element is not lost
    is_other_file = source.name == STDIN and len(missing) == len(old)
    if not old or is_other_file or _is_simplified(headers, old_headers):
        return
    if not headers or lost > _MOST_DELETED or 2 * lost >= len(old):
        lack = f"{lost:,} of its {len(old):,} elements" if lost > 0 else "its header"
        raise GaslibError(
            f"the records are only a part of this file, as they lack {lack}; it was not replaced. "
            "To write changes into it, use from-json --in-place",
            display_name(target),
        )
    if lost > 0:
        cause = f"the records lack {listed(missing, _MOST_DELETED)}, so the new file does too"
        tell(Notice("deleted", cause, display_name(target)))


def _contents(path: str, doc: str | None) -> tuple[list[Record], list[str]]:
    """Its headers and the ids of its elements, as far as it can be read."""
    headers = []
    ids = []
    for source in sources_in(File(path, path, path, True), Scope()):
        if source.is_xml and source.doc == doc:
            with suppress(GaslibError), reading_quietly(source, ReadOptions()) as reader:
                for record in reader.records():
                    if is_header(record):
                        headers.append(record)
                    elif "id" in record:
                        ids.append(record["id"])
    return headers, ids


def _is_simplified(new: list[Record], old: list[Record]) -> bool:
    """simplify removes elements on purpose, and says so in the header."""
    return sum(remarks_by(each, "simplify") for each in new) > sum(
        remarks_by(each, "simplify") for each in old
    )
