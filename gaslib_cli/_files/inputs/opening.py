"""Opens a source with the reader that suits it, and says how forgiving to be."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from ..._data.records import Path, Record, rules
from ..._data.records.blocks import Item
from ..._data.records.rules import NOTE, Defect, Report
from ..._errors import GaslibError, Notice
from ..reading.decoding import Utf8Reader
from ..reading.read_options import PROLOG_BYTES, ReadOptions
from .sniff import STATE_TABLE, WORKBOOK_ENDINGS, has_ending
from .source import Source

Tell = Callable[[Notice | GaslibError], None]


class Reader(Protocol):
    @property
    def is_complete(self) -> bool:
        """False once a syntax error has cut the file short."""

    def records(self) -> Iterator[Record]: ...

    def items(self) -> Iterator[Item]:
        """The same, with blocks where it has them."""

    def line_of(self, record: Record, path: Path, /) -> int:
        """The line of something in the record that was read last."""


def state_records(source: Source, options: ReadOptions, *, is_wanted: bool) -> Iterator[Record]:
    """Those of a table or a solution file."""
    if not is_wanted:
        what = "a table" if source.state_syntax == STATE_TABLE else "a solution file"
        cause = f"this is {what} with a state, and not a GasLib file; verify and plot take states"
        if has_ending(source.relative.partition("/")[0], WORKBOOK_ENDINGS):
            cause = "this is a workbook, and not a GasLib file; from-csv makes those of its tables"
        raise GaslibError(cause, source.name, 1)
    if source.state_syntax == STATE_TABLE:
        from ..tables.state_table import table_states
        from ..tables.workbooks import sheets_in

        return table_states(sheets_in(source.read(), source.name, options), options)
    from ..reading.lsf import lsf_states

    return lsf_states(source.read(), source.name)


@contextmanager
def open_reader(
    source: Source, options: ReadOptions, report: Report, *, in_blocks: bool = True
) -> Iterator[Reader]:
    if source.error:
        raise source.error
    options = options.for_file(source.name)
    if source.state_syntax:
        from ..reading.json_reader import JsonReader

        yield JsonReader(
            state_records(source, options, is_wanted=options.takes_states), options, report
        )
        return
    if source.items:
        from ..reading.json_reader import JsonReader

        for defect in source.defects:
            report(defect)
        yield JsonReader(source.items(), options, report)
        return
    if in_blocks and source.doc == "scn" and 0 < source.size < PROLOG_BYTES:
        from ..reading.blocks import block_reader

        if reader := block_reader(source.read(), source.name, options, report):
            yield reader
            return
    with source.open() as stream:
        text = Utf8Reader(stream, stream.peek(), source.name, report, options.encoding)
        if source.is_xml:
            from ..reading.xml_reader import XmlReader

            yield XmlReader(text, source.name, options, report)
        else:
            from ..reading.json_reader import JsonReader, stream_items

            for defect in source.defects_of_name():
                report(defect)

            yield JsonReader(stream_items(text, source.name, options), options, report)


class Tolerance:
    """Goes on wherever the meaning is clear, with one warning a file, and stops where not."""

    def __init__(self, source: Source, *, keeps_going: bool = False) -> None:
        self._is_xml = source.is_xml
        self._keeps_going = keeps_going
        self._first: Defect | None = None
        self._count = 0
        #: With `keeps_going`, the first fatal defect.
        self.failure: GaslibError | None = None

    def __call__(self, defect: Defect) -> None:
        if defect.rule.fatal:
            if not self._keeps_going or defect.rule is rules.XML_SYNTAX:
                raise defect.as_error()
            self.failure = self.failure or defect.as_error()
        elif defect.rule.severity != NOTE and (
            self._is_xml or defect.rule is not rules.FOREIGN_UNIT
        ):
            # A wrong meaning matters more than whatever else is off.
            if self._first is None or (
                defect.rule is rules.AMBIGUOUS_UNIT and self._first.rule is not defect.rule
            ):
                self._first = defect
            self._count += 1

    def notice(self) -> Notice | None:
        if self._first is None:
            return None
        error = self._first.as_error()
        more = f" (and {self._count - 1:,} more; see gaslib validate)" if self._count > 1 else ""
        return Notice(self._first.rule.code, error.cause + more, error.file, error.line)


@contextmanager
def reading(
    source: Source,
    options: ReadOptions,
    tell: Tell,
    *,
    keeps_going: bool = False,
    in_blocks: bool = True,
) -> Iterator[Reader]:
    """A reader for commands other than validate. What does not stop it goes to `tell`."""
    tolerance = Tolerance(source, keeps_going=keeps_going)
    failures: list[GaslibError] = []

    def tell_all() -> None:
        for message in (tolerance.notice(), tolerance.failure, *failures):
            if message is not None:
                tell(message)

    try:
        with open_reader(source, options, tolerance, in_blocks=in_blocks) as reader:
            failures = getattr(reader, "failures", [])
            yield reader
    except GaslibError:  # and not a reader that was abandoned, which may be at any later time
        tell_all()
        raise
    tell_all()


@contextmanager
def reading_quietly(source: Source, options: ReadOptions) -> Iterator[Reader]:
    """For a file that is read as context, and whose own faults are reported elsewhere."""
    faults: list[Defect] = []

    def note(defect: Defect) -> None:
        if defect.rule is rules.XML_SYNTAX:
            faults.append(defect)

    with open_reader(source, options, note) as reader:
        yield reader
    if faults:
        raise faults[0].as_error()
