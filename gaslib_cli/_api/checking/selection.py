"""Which findings the user wants: options, and the same from a config file."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..._data.records import Record
from ..._data.records.defects import ERROR, WARNING
from ..._data.records.rules import BAD_UNIT
from ..._errors import GaslibError, did_you_mean, quoted, reason
from ..._files.inputs.scope import Glob
from ..._tools.rules.references import NOT_CHECKED
from ..._tools.rules.registry import CATEGORIES, CATEGORY, RULES
from ..._tools.rules.schemas import SCHEMA_VIOLATION
from .across import is_marker

CONFIG_NAMES = ("gaslib.toml", ".gaslib.toml", "pyproject.toml")
_SETTINGS = {
    "select": list,
    "ignore": list,
    "exclude": list,
    "strict": bool,
    "per-path-ignores": dict,
}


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
    excluded: tuple[Glob, ...] = ()

    def wants(self, finding: Record) -> bool:
        """What could not be read is ignored only for a file that is named."""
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
        return finding["severity"] == ERROR or (self.is_strict and finding["severity"] == WARNING)


def codes_of(names: Iterable[object], file: str | None = None) -> frozenset[str]:
    """Each name is a code or a category, or several of them with commas between."""
    codes: set[str] = set()
    for name in filter(None, (part.strip() for each in names for part in str(each).split(","))):
        found = {code for code in RULES if name in (code, CATEGORY[code])}
        if not found:
            hint = did_you_mean(name, [*RULES, *CATEGORIES]) or "; see --list-rules"
            raise GaslibError(f"there is no rule {quoted(name)}{hint}", file)
        codes |= found
    return frozenset(codes)


def selection(
    select: Sequence[str] = (),
    ignore: Iterable[str] = (),
    per_path: Iterable[str] = (),
    is_strict: bool | None = None,
    config: str | None = None,
) -> Selection:
    """--select replaces the config's selection and undoes its ignores; other ignores add up."""
    settings = _settings(config) if config else {}
    base = os.path.dirname(os.path.abspath(config or "."))
    codes = codes_of(select)
    if not select:
        codes = codes_of(settings.get("select", RULES), config) - codes_of(
            settings.get("ignore", ()), config
        )
    path_ignores = [
        PathIgnore(
            Glob(pattern, base), codes_of(names if isinstance(names, list) else [names], config)
        )
        for pattern, names in settings.get("per-path-ignores", {}).items()
    ]
    for text in per_path:
        pattern, colon, names = text.rpartition(":")
        if not colon:
            raise GaslibError(f"--per-path-ignore takes PATTERN:CODES, not {quoted(text)}")
        path_ignores.append(PathIgnore(Glob(pattern), codes_of([names])))
    excluded = tuple(Glob(str(pattern), base) for pattern in settings.get("exclude", ()))
    is_strict = settings.get("strict", False) if is_strict is None else is_strict
    return Selection(codes - codes_of(ignore), tuple(path_ignores), is_strict, excluded)


def find_config() -> str | None:
    """The nearest config file, from the working directory upwards."""
    directory = os.getcwd()
    while True:
        for name in CONFIG_NAMES:
            path = os.path.join(directory, name)
            if os.path.isfile(path) and (name != "pyproject.toml" or "tool.gaslib" in _text(path)):
                return os.path.relpath(path)
        if directory == (directory := os.path.dirname(directory)):
            return None


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            return file.read()
    except OSError as error:
        raise GaslibError(f"cannot read: {reason(error)}", path) from None


def _settings(path: str) -> dict[str, Any]:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    try:
        settings: Any = tomllib.loads(_text(path))
    except tomllib.TOMLDecodeError as error:
        raise GaslibError(f"not valid TOML: {error}", path) from None
    if os.path.basename(path) == "pyproject.toml":
        for table in ("tool", "gaslib"):
            settings = settings.get(table, {}) if isinstance(settings, dict) else None
    if not isinstance(settings, dict):
        raise GaslibError("tool.gaslib must be a table", path)
    for key, value in settings.items():
        if key not in _SETTINGS:
            hint = did_you_mean(key, _SETTINGS) or f"; there are {', '.join(_SETTINGS)}"
            raise GaslibError(f"unknown setting {quoted(key)}{hint}", path)
        if not isinstance(value, _SETTINGS[key]):
            wanted = {list: "an array", bool: "true or false", dict: "a table"}[_SETTINGS[key]]
            raise GaslibError(f"{key} must be {wanted}", path)
    return settings
