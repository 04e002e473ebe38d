"""Opens a source with the reader that suits it, and says how forgiving to be."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from .._defects import NOTE, Defect, Report
from .._errors import GaslibError, located
from .._inputs.source import Source
from .._records import Record
from . import rules
from .decoding import Utf8Reader
from .options import ReadOptions

if TYPE_CHECKING:
    from .jsonl import JsonReader
    from .xml import XmlReader


class Notice(NamedTuple):
    """A warning or a note for stderr. Those of one `topic` are folded when there are many."""

    topic: str
    message: str
    file: str | None = None
    line: int | None = None
    label: str = "warning"

    def __str__(self) -> str:
        return located(f"{self.label}: {self.message}", self.file, self.line)


@contextmanager
def open_reader(
    source: Source, options: ReadOptions, report: Report
) -> Iterator["XmlReader | JsonReader"]:
    if source.error:
        raise source.error
    if source.items:
        from .jsonl import JsonReader

        for defect in source.defects:
            report(defect)
        yield JsonReader(source.items(), options, report)
        return
    with source.open() as stream:
        text = Utf8Reader(stream, stream.peek(), source.name, report)
        if source.is_xml:
            from .xml import XmlReader

            yield XmlReader(text, source.name, options, report)
        else:
            from .jsonl import JsonReader, stream_items

            yield JsonReader(stream_items(text, source.name), options, report)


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
    tell: Callable[[Notice | GaslibError], None],
    *,
    keeps_going: bool = False,
) -> Iterator["XmlReader | JsonReader"]:
    """A reader for commands other than validate. What does not stop it goes to `tell`."""
    tolerance = Tolerance(source, keeps_going=keeps_going)
    failures: list[GaslibError] = []

    def tell_all() -> None:
        for message in (tolerance.notice(), tolerance.failure, *failures):
            if message is not None:
                tell(message)

    try:
        with open_reader(source, options, tolerance) as reader:
            failures = getattr(reader, "failures", [])
            yield reader
    except GaslibError:  # and not a reader that was abandoned, which may be at any later time
        tell_all()
        raise
    tell_all()


def read_quietly(source: Source, options: ReadOptions) -> Iterator[Record]:
    """For a file that is read as context, and whose own faults are reported elsewhere."""
    with open_reader(source, options, lambda _defect: None) as reader:
        yield from reader.records()
        if not reader.is_complete:
            raise GaslibError("it is not well-formed XML", source.name)
