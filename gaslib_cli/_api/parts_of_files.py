"""The rule that a part of a file never replaces that file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from .._data.records import FROM_TABLE, Record, is_header, lost_fields
from .._data.records.blocks import Item, expanded
from .._data.records.documents import remarks_by
from .._errors import GaslibError, Notice, display_name, listed
from .._files.inputs.files import File, Scope, identity
from .._files.inputs.opening import Tell, reading_quietly
from .._files.inputs.source import STDIN, Source
from .._files.inputs.unpack import sources_in
from .._files.reading.read_options import ReadOptions
from .._files.writing.sinks import WriteError

#: A stream may lack so many elements, if that is under half of them, and still count as the file.
_MOST_DELETED = 10
BRINGING_TABLES_BACK = (
    "To bring tables back, export all of the file with to-csv --out-dir, write a new file with "
    "from-csv --out-dir, and compare the two with gaslib diff"
)


def is_only_a_part(lost: int, of_whole: int) -> bool:
    return lost > _MOST_DELETED or 0 < of_whole <= 2 * lost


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
    return _checked(target, source, items, tell, is_foreign=may_be_stdin)


def _checked(
    target: str, source: Source, items: Iterable[Item], tell: Tell, *, is_foreign: bool
) -> Iterator[Item]:
    headers = []
    kept = []
    of_tables = {}
    for record in expanded(items):
        if record.get(FROM_TABLE) and is_foreign:
            of_tables[record["kind"], record.get("id")] = record
        if is_header(record):
            headers.append(record)
        elif "id" in record:
            kept.append(record["id"])
        yield record
    old_headers, old = _contents(target, source.doc, of_tables)
    missing = list((Counter(old) - Counter(kept)).elements())
    lost = len(old) - len(kept)  # a renamed element is not lost
    is_other_file = source.name == STDIN and len(missing) == len(old)
    if not old or is_other_file or has_new_remarks(headers, old_headers, "simplify"):
        return
    is_extracted = has_new_remarks(headers, old_headers, "extract")
    if not headers or is_only_a_part(lost, len(old)) or (is_extracted and lost > 0):
        lack = f"{lost:,} of its {len(old):,} elements" if lost > 0 else "its header"
        raise WriteError(
            f"the records are only a part of this file, as they lack {lack}; no file was replaced. "
            "To write changes into it, use from-json --in-place",
            display_name(target),
        )
    if lost > 0:
        cause = f"the records lack {listed(missing, _MOST_DELETED)}, so the new file does too"
        tell(Notice("deleted", cause, display_name(target)))


def _contents(
    path: str, doc: str | None, of_tables: Mapping[tuple[str, str | None], Record]
) -> tuple[list[Record], list[str]]:
    """Its headers and the ids of its elements, as far as it can be read.

    Raises WriteError if the records `of_tables` lack fields that it has.
    """
    lost = dict[str, None]()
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
                    if new := of_tables.get((record["kind"], record.get("id"))):
                        lost |= dict.fromkeys(lost_fields(record, new))
    if lost:
        raise WriteError(
            f"the tables lack {listed(lost, 6)}, which this file has; no file was replaced. "
            f"{BRINGING_TABLES_BACK}",
            display_name(path),
        )
    return headers, ids


def has_new_remarks(new: Iterable[Record], old: Iterable[Record], command: str) -> bool:
    """Whether that command has made the new records, as their comments say."""
    return sum(remarks_by(each, command) for each in new) > sum(
        remarks_by(each, command) for each in old
    )
