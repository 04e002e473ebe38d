"""Which findings the user wants: by options, by a config file, and by a baseline."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import orjson

from ..._data.records import Record
from ..._data.records.rules import BAD_UNIT, ERROR, NOTE, WARNING
from ..._errors import SUGGESTION, GaslibError, did_you_mean, quoted, reason
from ..._files.inputs.files import Glob
from ..._files.inputs.source import open_file
from ..._tools.rules.references import NOT_CHECKED
from ..._tools.rules.registry import CATEGORIES, CATEGORY, RULES
from ..._tools.rules.schemas import SCHEMA_VIOLATION
from ..config import Config
from .across import is_marker


def is_unreadable(code: str, severity: str) -> bool:
    """Whether a finding says that something could not be read, and so was not checked."""
    return severity == ERROR and (RULES[code].fatal or code == BAD_UNIT.code)


class PathIgnore(NamedTuple):
    glob: Glob
    codes: frozenset[str]

    @property
    def is_a_name(self) -> bool:
        return not any(mark in self.glob.pattern for mark in "*?[")


class Selection(NamedTuple):
    codes: frozenset[str] = frozenset(RULES)
    path_ignores: tuple[PathIgnore, ...] = ()
    is_strict: bool = False
    #: From a file to the selection of the config that is nearest to it, if that may be another.
    of_file: "Callable[[str], Selection] | None" = None

    def wants(self, finding: Record) -> bool:
        """What could not be read is ignored only for a file that is named."""
        if self.of_file:
            return self.of_file(finding["file"]).wants(finding)
        code = finding["code"]
        ignores = [
            i for i in self.path_ignores if code in i.codes and i.glob.matches(finding["file"])
        ]
        if is_unreadable(code, finding["severity"]):
            return not any(ignore.is_a_name for ignore in ignores)
        return code in self.codes and not ignores

    def among(self, found: Iterable[Record | GaslibError]) -> Iterator[Record | GaslibError]:
        for item in found:
            if isinstance(item, GaslibError) or is_marker(item) or self.wants(item):
                yield item
            elif self.codes == {SCHEMA_VIOLATION.code} and "--xsd" in item["message"]:
                yield GaslibError(f"nothing was checked: {item['message']}", item["file"])

    def require_rules(self, *, has_schemas: bool) -> None:
        idle = {
            NOT_CHECKED.code,
            *codes_of(["states"]),
            *([] if has_schemas else [SCHEMA_VIOLATION.code]),
        }
        if not self.codes - idle:
            remedy = (
                "xsd needs --xsd DIR"
                if SCHEMA_VIOLATION.code in self.codes
                else "no rule is selected"
            )
            raise GaslibError(f"nothing would be checked: {remedy}")

    def fails(self, finding: Record) -> bool:
        if self.of_file:
            return self.of_file(finding["file"]).fails(finding)
        return finding["severity"] == ERROR or (self.is_strict and finding["severity"] == WARNING)


def codes_of(names: Iterable[object], file: str | None = None) -> frozenset[str]:
    """Each name is a code or a category, or several of them with commas between."""
    codes: set[str] = set()
    for name in filter(None, (part.strip() for typed in names for part in str(typed).split(","))):
        found = {code for code in RULES if name in (code, CATEGORY[code])}
        if not found:
            hint = did_you_mean(name, [*RULES, *CATEGORIES]) or "; see --list-rules"
            raise GaslibError(f"there is no rule {quoted(name)}{hint}", file)
        codes |= found
    return frozenset(codes)


def selection(
    select: Sequence[str],
    ignore: Iterable[str],
    per_path: Iterable[str],
    is_strict: bool | None,
    config: Config,
) -> Selection:
    """--select replaces the config's selection and undoes its ignores; other ignores add up."""
    settings = config.settings
    codes = codes_of(select)
    if not select:
        codes = codes_of(settings.get("select", RULES), config.path)
        codes -= codes_of(settings.get("ignore", ()), config.path)
    path_ignores = [
        PathIgnore(
            Glob(pattern, config.directory),
            codes_of(names if isinstance(names, list) else [names], config.path),
        )
        for pattern, names in settings.get("per-path-ignores", {}).items()
    ]
    for text in per_path:
        pattern, colon, names = text.rpartition(":")
        if not colon:
            raise GaslibError(f"--per-path-ignore takes PATTERN:CODES, not {quoted(text)}")
        path_ignores.append(PathIgnore(Glob(pattern), codes_of([names])))
    is_strict = settings.get("strict", False) if is_strict is None else is_strict
    return Selection(codes - codes_of(ignore), tuple(path_ignores), is_strict)


# The findings that a project has accepted for now.
#
# An entry has no line, and names its file from the baseline's directory. So it outlasts edits
# elsewhere in the file, and runs from another directory.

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
