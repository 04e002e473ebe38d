"""The name and the unit in the heading of a column."""

import re
from collections.abc import Iterable, Iterator

_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\u2060\ufeff")
_BRACKETS = re.compile(r"(?s)(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_WORD = re.compile(r"[^\s_/,]+")


def stripped(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()


def heading_texts(cells: Iterable[str]) -> list[str]:
    """NumPy writes a # before them."""
    texts = [" ".join(stripped(cell).split()) for cell in cells]
    return [re.sub(r"^# +|^#(?=\w\w)", "", texts[0]), *texts[1:]] if texts else []


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `length [km]` or `length (km)`."""
    found = _BRACKETS.fullmatch(heading)
    if found is None or not found[1]:
        return heading, ""
    return re.sub(" in$", "", found[1]), (found[2] or found[3] or "").strip().removeprefix("in ")


def names_with_unit_endings(heading: str) -> Iterator[tuple[str, str]]:
    """The ways to read `flow_m3_h` or `length in km` as a name and a unit, long units first."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][A-Za-z]{0,3}$)", "\0", heading)
    for gap in list(re.finditer(r"\s+in\s+|\s*[_/,]\s*|\s+|\0", spaced))[-5:]:
        name = spaced[: gap.start()].replace("\0", "")
        unit = spaced[gap.end() :].replace("\0", "")
        words = [word for word in _WORD.findall(unit) if word != "per"]
        for spelling in dict.fromkeys(
            (unit, "/".join(words), re.sub("(?<=m3)(?=[hsd]$)", "/", unit))
        ):
            yield name, spelling


def folded(name: str) -> str:
    """Without case, spaces and marks."""
    return re.sub(r"[\W_]", "", name).lower()
