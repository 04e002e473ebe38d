"""Which findings the user wants: options, and the same from a config file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..._data.records import Record
from ..._data.records.defects import ERROR, WARNING
from ..._data.records.rules import BAD_UNIT
from ..._errors import GaslibError, did_you_mean, quoted
from ..._files.inputs.scope import Glob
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
