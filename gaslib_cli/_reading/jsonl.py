"""The JSON Lines reader, which yields the same records as the XML reader."""

from collections.abc import Iterable, Iterator

from .._defects import Report
from .._errors import GaslibError, quoted
from .._format.table import DOCUMENTS
from .._records import COLUMNS, FORMAT, REPORT_KINDS, Path, Record, element_of, is_header
from .conform import conform
from .decoding import Readable
from .json_values import json_objects
from .nesting import flatten
from .options import ReadOptions

_PROGRESS_EVERY = 4096


class EarlierFailure(GaslibError):
    """An error record: a stage further up the pipe could not read a file."""


def is_report(record: Record) -> bool:
    return record["kind"] in REPORT_KINDS and "unknownIn" not in record


def stream_items(
    text: Readable, name: str, *, reports: bool = False
) -> Iterator[Record | GaslibError]:
    """The records of a stream with sound bookkeeping keys, and the errors that it carries."""
    for line, value in json_objects(text, name):
        for record in flatten(value) if value.get("nested") is True else (value,):
            try:
                yield enveloped(record, name, line, reports)
            except EarlierFailure as failure:
                yield failure


def enveloped(record: Record, name: str, line: int, reports: bool = False) -> Record:
    """`record` with the keys checked that say what it is. `name` and `line` fill in its place."""
    kind, doc = record.get("kind"), record.get("doc")
    if not isinstance(kind, str) or kind == COLUMNS:
        raise GaslibError('not a GasLib record: it has no "kind"', name, line)
    if kind == "error" and "unknownIn" not in record:
        place = record.get("line") if type(record.get("line")) is int else None
        cause = str(record.get("message")).removeprefix("an earlier stage failed: ")
        raise EarlierFailure(
            f"an earlier stage failed: {cause}", str(record.get("file") or name), place
        )
    if is_report(record):
        if reports:
            return record
        raise GaslibError(f"this is a report ({kind}), and not the records of a file", name, line)
    if not isinstance(doc, str) or doc not in DOCUMENTS:
        found = "is missing" if doc is None else f"is {quoted(doc)}"
        raise GaslibError(f'"doc" {found}, but must be one of {", ".join(DOCUMENTS)}', name, line)
    version = record.get("format", FORMAT)
    if version not in (FORMAT, str(FORMAT)):
        cause = f"record format {quoted(version)} is not known; this gaslib reads format {FORMAT}"
        raise GaslibError(f"{cause}, so try a newer one", name, line)
    if "format" in record:
        record["format"] = FORMAT
    if type(record.get("file")) is not str or type(record.get("line")) is not int:
        own_line = str(record.get("line") if record.get("file") else "").removesuffix(".0")
        record["line"] = int(own_line) if own_line.isdecimal() and len(own_line) < 18 else line
        record["file"] = str(record.get("file") or name)
    if doc == "scn":
        key = "id" if is_header(record) else "scenario"
        if key == "id":
            record.pop("scenario", None)
        if type(record.get(key)) is not str:
            record[key] = "scenario" if record.get(key) is None else str(record[key])
    _check_bookkeeping(record, name, line)
    return record


def _check_bookkeeping(record: Record, name: str, line: int) -> None:
    if "comments" in record:
        comments = record["comments"] or []
        comments = record["comments"] = [comments] if isinstance(comments, str) else comments
        if not isinstance(comments, list) or not all(isinstance(text, str) for text in comments):
            raise GaslibError('"comments" must be an array of strings', name, line)
    for key in ("unknownIn", "schemaLocation", "scenario"):
        if key in record and not isinstance(record[key], str):
            raise GaslibError(f'"{key}" must be a string', name, line)


class JsonReader:
    is_complete = True

    def __init__(
        self, items: Iterable[Record | GaslibError], options: ReadOptions, report: Report
    ) -> None:
        self._items = items
        self._options = options
        self._report = report
        #: The errors that the stream carried. They do not end it, as one bad file ends no batch.
        self.failures: list[GaslibError] = []

    def records(self) -> Iterator[Record]:
        for count, item in enumerate(self._items, 1):
            if isinstance(item, GaslibError):
                self.failures.append(item)
                continue
            if not is_report(item):
                conform(item, element_of(item), self._options, self._report, is_stored=True)
            if not count % _PROGRESS_EVERY:
                self._options.on_progress()
            yield item

    @staticmethod
    def line_of(record: Record, _path: Path) -> int:
        return int(record["line"])
