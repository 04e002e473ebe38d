"""The findings that a project has accepted for now.

An entry has no line, and names its file from the baseline's directory. So it outlasts edits
elsewhere in the file, and runs from another directory.
"""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import orjson

from ..._data.records import Record
from ..._data.records.defects import NOTE
from ..._errors import SUGGESTION, GaslibError, reason
from ..._files.inputs.source import open_file
from .selection import is_unreadable

_FORMAT = 1
_LINES = re.compile(r"(?<=\bline )\d+|(?<=\S:)\d+(?=[),;]|$)|(?<=\[)\d+(?=\])")
_DIRECTORIES = re.compile(r"[^\s(']*/(?=[^/\s]+\.(?:net|cs|cdf|scn)\b)")


class BaselineEntry(NamedTuple):
    file: str
    code: str
    id: str
    message: str


class Baseline:
    def __init__(self, path: str) -> None:
        self.path = path
        self._directory = os.path.dirname(os.path.realpath(path))
        self.entries: Counter[BaselineEntry] = Counter()
        #: How many findings it has held back.
        self.matched = 0

    def _relative(self, file: str) -> str:
        if file == "-":
            return file
        directory, name = os.path.split(os.path.abspath(file))
        return os.path.relpath(os.path.join(os.path.realpath(directory), name), self._directory)

    def _entry(self, finding: Record) -> BaselineEntry | None:
        """None for what it never holds: notes fail nothing, and an unread file must not pass."""
        if finding["severity"] == NOTE or is_unreadable(finding["code"], finding["severity"]):
            return None
        # A suggestion depends on the other elements, which may change.
        message = finding["message"].partition(SUGGESTION)[0]
        message = _DIRECTORIES.sub("", _LINES.sub("N", message))
        return BaselineEntry(
            self._relative(finding["file"]), finding["code"], finding["id"] or "", message
        )

    def add_all(self, findings: Iterable[Record]) -> Iterator[Record]:
        """Add the findings, and yield those that a baseline cannot hold."""
        for finding in findings:
            if entry := self._entry(finding):
                self.entries[entry] += 1
                self.matched += 1
            else:
                yield finding

    def holds(self, finding: Record) -> bool:
        entry = self._entry(finding)
        return entry is not None and self.entries[entry] > 0

    def new_among(self, findings: Iterable[Record]) -> Iterator[Record]:
        """Each entry is used up by as many findings as it counts."""
        for finding in findings:
            if (entry := self._entry(finding)) and self.entries[entry] > 0:
                self.entries[entry] -= 1
                self.matched += 1
            else:
                yield finding

    def stale(self, checked: Iterable[str], codes: Collection[str]) -> list[BaselineEntry]:
        """What is left of the entries that this run could have met, and of files that are gone."""
        files = set(map(self._relative, checked))
        return [
            entry
            for entry, count in self.entries.items()
            if count and entry.code in codes and (entry.file in files or self._is_gone(entry.file))
        ]

    def _is_gone(self, file: str) -> bool:
        path = os.path.join(self._directory, file)
        while not os.path.lexists(path):
            path = os.path.dirname(path)
        return file != "-" and os.path.isdir(path)  # and not the file itself, or its archive

    def as_bytes(self) -> bytes:
        """Sorted and one to a line, for diffs."""
        lines = (
            orjson.dumps(entry._asdict() | {"count": count})
            for entry, count in sorted(self.entries.items())
        )
        return b'{"gaslibBaseline":%d,"findings":[\n%s\n]}\n' % (_FORMAT, b",\n".join(lines))

    @classmethod
    def new(cls, path: str) -> "Baseline":
        """Raises GaslibError if writing it would replace anything but a baseline."""
        if os.path.isfile(path) and os.path.getsize(path):
            with open_file(path, path) as file:
                if b'"gaslibBaseline"' not in file.read(4096):
                    cause = "--write-baseline would overwrite this file, which is no baseline"
                    raise GaslibError(f"{cause}; name a new file, such as known.json", path)
        return cls(path)

    @classmethod
    def read(cls, path: str) -> "Baseline":
        baseline = cls(path)
        try:
            with open(path, "rb") as file:
                content = orjson.loads(file.read().removeprefix(b"\xef\xbb\xbf"))
            if content["gaslibBaseline"] != _FORMAT:
                raise GaslibError("this baseline is from a newer gaslib", path)
            for item in content["findings"]:
                baseline.entries[
                    BaselineEntry(*(str(item[key]) for key in BaselineEntry._fields))
                ] += int(item["count"])
        except OSError as error:
            raise GaslibError(
                f"cannot read: {reason(error)}; --write-baseline makes one", path
            ) from None
        except (LookupError, TypeError, ValueError) as error:
            line = getattr(error, "lineno", None)
            raise GaslibError("not a baseline as --write-baseline writes it", path, line) from None
        return baseline
