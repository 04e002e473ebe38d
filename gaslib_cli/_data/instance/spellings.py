"""Ids as users spell them, and as GasLib allows them."""

import os
import re
import unicodedata
from collections.abc import Mapping
from functools import cached_property
from itertools import chain

from ..._errors import GaslibError, did_you_mean, quoted

_LONGEST_STEM = 150
_LETTERS = str.maketrans(
    {
        "\xe4": "ae",
        "\xf6": "oe",
        "\xfc": "ue",
        "\xc4": "Ae",
        "\xd6": "Oe",
        "\xdc": "Ue",
        "\xdf": "ss",
    }
    | {"\xf8": "o", "\xd8": "O", "\u0142": "l", "\u0141": "L", "\xe6": "ae", "\xc6": "Ae"}
)


def allowed_id(spelling: str, prefix: str) -> str:
    """Köln becomes Koeln, Old Town becomes Old_Town, and 1 gets the prefix, as in node_1."""
    letters = unicodedata.normalize(
        "NFKD", unicodedata.normalize("NFC", spelling).translate(_LETTERS)
    )
    stem = "".join(
        letter if letter.isascii() else f"u{ord(letter):x}" if letter.isalnum() else "_"
        for letter in letters
        if not unicodedata.combining(letter)
    )
    stem = re.sub(r"\W+", "_", stem, flags=re.ASCII)[:_LONGEST_STEM]
    return stem if stem[:1].isalpha() else f"{prefix}_{stem}"


class Spellings:
    """Finds an element by its id, else by its alias, and else by either in another case."""

    def __init__(self, aliases: Mapping[str, str]) -> None:
        """`aliases` has the alias of each id, which may be empty."""
        self._aliases = aliases

    @cached_property
    def _others(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        by_alias: dict[str, list[str]] = {}
        by_folded: dict[str, list[str]] = {}
        for name, alias in self._aliases.items():
            if alias:
                by_alias.setdefault(alias, []).append(name)
            for spelling in {_without_case(name), _without_case(alias)} - {""}:
                by_folded.setdefault(spelling, []).append(name)
        return by_alias, by_folded

    def candidates(self, spelling: str) -> list[str]:
        if spelling in self._aliases:
            return [spelling]
        by_alias, by_folded = self._others
        return by_alias.get(spelling) or by_folded.get(_without_case(spelling), [])

    def find(self, spelling: str) -> str:
        """The id, or else the spelling as it is. Raises GaslibError if several elements have it."""
        found = self.candidates(spelling)
        if len(found) > 1:
            raise GaslibError(ambiguous_name(spelling, found))
        return found[0] if found else spelling

    def hint(self, spelling: str) -> str:
        return did_you_mean(spelling, filter(None, chain(*self._aliases.items())))


def ambiguous_name(spelling: str, ids: list[str]) -> str:
    return f"{quoted(spelling)} may mean {' or '.join(ids[:4])}; use one of these ids"


def _without_case(name: str) -> str:
    """pandas writes the number 1 as 1.0 if its column has a gap."""
    return unicodedata.normalize("NFC", re.sub(r"^(\d+)\.0$", r"\1", name)).casefold()


def is_called(file: str, wanted: str) -> bool:
    """Return whether `wanted` is the path of the file, its name, or that without its ending."""
    name = os.path.basename(file)
    return wanted in (file, name, os.path.splitext(name)[0])
