"""A rule, and one place where data breaks it."""

from collections.abc import Callable
from typing import NamedTuple

from ..._errors import GaslibError
from . import Path, Record, field_name, innermost_id

ERROR, WARNING, NOTE = "error", "warning", "note"


class Rule(NamedTuple):
    code: str
    severity: str
    summary: str
    explanation: str
    #: The meaning of the data is unclear, so commands other than validate stop.
    fatal: bool = False

    def milder(self, severity: str = WARNING) -> "Rule":
        """The same rule, for a case in which the meaning is clear or does not matter."""
        return self._replace(severity=severity, fatal=False)


class Defect(NamedTuple):
    rule: Rule
    record: Record
    path: Path
    cause: str
    #: Set where the place is known better than `record` and `path` tell.
    line: int | None = None
    #: Further fields for its finding.
    extra: Record | None = None
    #: The name of the attribute or child that is absent, if that is the defect.
    lacks: str | None = None

    @property
    def message(self) -> str:
        record = self.record
        subject = " ".join(str(record[key]) for key in ("kind", "id") if key in record)
        parts = (subject, field_name(record, self.path), self.cause)
        return ": ".join(part for part in parts if part)

    @property
    def id(self) -> str | None:
        return innermost_id(self.record, self.path)

    def as_error(self) -> GaslibError:
        line = self.line or self.record.get("line")
        return GaslibError(self.message, self.record.get("file"), line)


Report = Callable[[Defect], None]


def file_defect(rule: Rule, file: str, line: int | None, cause: str) -> Defect:
    return Defect(rule, {"file": file, "line": line}, (), cause)
