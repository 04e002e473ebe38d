"""The JSON Lines reader, which yields the same records as the XML reader."""

from collections.abc import Iterable, Iterator
from functools import partial

import orjson

from ..._data.format.table import DOCUMENTS
from ..._data.records import FORMAT, Path, Record, element_of, is_header, is_report, picked
from ..._data.records.blocks import Block, Item, expanded
from ..._data.records.results import STATE_KINDS, is_among
from ..._data.records.rules import Defect, Report
from ..._errors import GaslibError, quoted
from .blocks import take_block
from .conform import conform
from .decoding import Readable
from .json_values import JsonText, flatten
from .read_options import ReadOptions

_PROGRESS_EVERY = 4096


class EarlierFailure(GaslibError):
    """An error record: a stage further up the pipe could not read a file."""


def stream_items(
    text: Readable, name: str, options: ReadOptions, *, reports: bool = False
) -> Iterator[Item | GaslibError]:
    """The records of a stream with sound bookkeeping keys, and the errors that it carries."""
    json = JsonText(text, name)
    entries = 0
    for line, value in json.objects():
        is_nested = value.get("nested") is True
        for record in flatten(value) if is_nested else (value,):
            try:
                enveloped(record, name, line, reports or is_among(record, options.report_kinds))
            except EarlierFailure as failure:
                yield failure
                continue
            if record["kind"] != "scenario" or is_nested or not _opens_scenario(record):
                entries += "scenario" in record
                yield record
                continue
            header = picked(record, "id", "file")
            yield record
            block = take_block(json, header, entries, options.forms, partial(_flawless, options))
            entries = len(block.form.records) if block else 0
            if block:
                yield block


def _opens_scenario(record: Record) -> bool:
    return is_header(record) and record["id"] == record["id"].strip()


def _flawless(options: ReadOptions, lines: bytes) -> list[Record] | None:
    """The records, if each line is one that states its own line and has no defect."""
    defects: list[Defect] = []
    try:
        records = list(map(orjson.loads, lines.split(b"\n")[:-1]))
        if not all(type(record) is dict and type(record.get("line")) is int for record in records):
            return None
        for record in records:
            enveloped(record, "", 0)
            conform(record, element_of(record), options, defects.append, is_stored=True)
    except (orjson.JSONDecodeError, GaslibError):
        return None
    return None if defects else records


def enveloped(record: Record, name: str, line: int, reports: bool = False) -> Record:
    """`record` with the keys checked that say what it is. `name` and `line` fill in its place."""
    if record.get("format", FORMAT) is None or record.get("unknownIn", "") is None:
        # pandas gives each record the keys of all others, with nulls.
        for key in [key for key, value in record.items() if value is None and key != "comments"]:
            del record[key]
    kind = record.get("kind")
    doc = record.get("doc")
    if not isinstance(kind, str):
        raise GaslibError('not a GasLib record: it has no "kind"', name, line)
    if kind == "error" and "unknownIn" not in record:
        place = record.get("line") if type(record.get("line")) is int else None
        cause = str(record.get("message")).removeprefix("an earlier stage failed: ")
        raise EarlierFailure(
            f"an earlier stage failed: {cause}", str(record.get("file") or name), place
        )
    if is_report(record):
        if reports and kind in STATE_KINDS:  # whose own file is that of its scenario
            record["readAt"] = [name, line]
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
        stated_line = str(record.get("line") if record.get("file") else "").removesuffix(".0")
        record["line"] = (
            int(stated_line) if stated_line.isdecimal() and len(stated_line) < 18 else line
        )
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
            if record.pop(key) is None:
                continue
            raise GaslibError(f'"{key}" must be a string', name, line)


class JsonReader:
    is_complete = True

    def __init__(
        self, items: Iterable[Item | GaslibError], options: ReadOptions, report: Report
    ) -> None:
        self._items = items
        self._options = options
        self._report = report
        #: The errors that the stream carried. They do not end it, as one bad file ends no batch.
        self.failures: list[GaslibError] = []

    def records(self) -> Iterator[Record]:
        return expanded(self.items())

    def items(self) -> Iterator[Item]:
        for count, item in enumerate(self._items, 1):
            if isinstance(item, GaslibError):
                self.failures.append(item)
                continue
            if isinstance(item, Block):
                self._options.on_progress()
            elif not is_report(item):
                conform(item, element_of(item), self._options, self._report, is_stored=True)
            if not count % _PROGRESS_EVERY:
                self._options.on_progress()
            yield item

    @staticmethod
    def line_of(record: Record, _path: Path) -> int:
        return int(record["line"])
