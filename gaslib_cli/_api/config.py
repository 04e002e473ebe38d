"""A project's config file: gaslib.toml, .gaslib.toml, or [tool.gaslib] in pyproject.toml."""

import os
import sys
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from .._errors import GaslibError, did_you_mean, quoted, reason
from .._files.inputs.files import Glob
from .._files.reading.read_options import checked_default

CONFIG_NAMES = ("gaslib.toml", ".gaslib.toml", "pyproject.toml")
_DEFAULT_UNIT, _PHYSICS = "default-unit", "physics"
_TYPES: dict[str, tuple[type, ...]] = {
    "select": (list,),
    "ignore": (list,),
    "exclude": (list,),
    "strict": (bool,),
    "per-path-ignores": (dict,),
    "baseline": (str,),
    _PHYSICS: (str,),
    _DEFAULT_UNIT: (dict, list, str),
}
_TYPE_NAMES = {list: "an array", bool: "true or false", dict: "a table", str: "a string"}


class Config:
    """Without a path, it says nothing."""

    def __init__(self, path: str | None) -> None:
        self.path = path
        #: Its paths and patterns count from here.
        self.directory = os.path.dirname(os.path.abspath(path or "."))

    @cached_property
    def settings(self) -> dict[str, Any]:
        return _settings(self.path) if self.path else {}

    @cached_property
    def excluded(self) -> list[Glob]:
        return [Glob(str(each), self.directory) for each in self.settings.get("exclude", ())]

    @property
    def baseline(self) -> str | None:
        name = self.settings.get("baseline")
        return os.path.relpath(os.path.join(self.directory, name)) if name else None

    @property
    def physics(self) -> str | None:
        if not self.path or _PHYSICS not in _text(self.path):
            return None
        physics: str | None = self.settings.get(_PHYSICS)
        if physics not in (None, "official", "detailed"):
            raise GaslibError(
                f"physics must be official or detailed, not {quoted(physics)}", self.path
            )
        return physics

    @cached_property
    def default_units(self) -> dict[str, str]:
        """Every command asks for these, so a fault in a config that has none must stop none."""
        if not self.path or _DEFAULT_UNIT not in _text(self.path):
            return {}
        given = self.settings.get(_DEFAULT_UNIT, {})
        if not isinstance(given, dict):  # written as for the option
            texts = [given] if isinstance(given, str) else given
            given = dict(str(text).partition("=")[::2] for text in texts)
        units = {name.strip(): str(unit).strip() for name, unit in given.items()}
        try:
            return {name: checked_default(name, unit) for name, unit in units.items()}
        except GaslibError as error:
            raise GaslibError(error.cause, self.path) from None


class Configs:
    """Each file has the config that is nearest to it, or else that of the working directory."""

    def __init__(self, fixed: Config | None = None) -> None:
        """A `fixed` one holds for all files."""
        self._fixed = fixed
        self._by_directory: dict[str, Config | None] = {}
        self._none = Config(None)

    def of(self, file: str) -> Config:
        """`file` may also be a directory, or a member of an archive."""
        if self._fixed:
            return self._fixed
        try:
            path = os.path.abspath(file)
            own = self._nearest(path if os.path.isdir(path) else os.path.dirname(path))
            return own or self._nearest(os.getcwd()) or self._none
        except (FileNotFoundError, ValueError):  # the working directory has been deleted
            return self._none

    def of_all(self, paths: Iterable[str]) -> Config:
        """For what holds in a whole run: the one that they share, if they do."""
        found = set(map(self.of, paths))
        return found.pop() if len(found) == 1 else self.of(os.curdir)

    def excludes(self, file: str) -> bool:
        return any(glob.matches(file) for glob in self.of(file).excluded)

    def _nearest(self, directory: str) -> Config | None:
        if directory not in self._by_directory:
            parent = os.path.dirname(directory)
            path = _config_in(directory)
            above = None if path or parent == directory else self._nearest(parent)
            self._by_directory[directory] = Config(os.path.relpath(path)) if path else above
        return self._by_directory[directory]


def _config_in(directory: str) -> str | None:
    for name in CONFIG_NAMES:
        path = os.path.join(directory, name)
        is_readable = os.path.isfile(path) and os.access(path, os.R_OK)
        if is_readable and (name != "pyproject.toml" or "tool.gaslib" in _text(path)):
            return path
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
        if key not in _TYPES:
            hint = did_you_mean(key, _TYPES) or f"; there are {', '.join(_TYPES)}"
            raise GaslibError(f"unknown setting {quoted(key)}{hint}", path)
        if not isinstance(value, _TYPES[key]):
            raise GaslibError(f"{key} must be {_TYPE_NAMES[_TYPES[key][0]]}", path)
    return settings
