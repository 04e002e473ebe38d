"""A number with a decimal point or comma, its thousands grouped or not, and the unit after it."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..._errors import quoted
from .table_style import COMMA, POINT

_SPACES = " \xa0\u2009\u202f"
_GROUP_MARKS = f"'\u2019{_SPACES}"
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_SIGNS = str.maketrans("\u2212\u2013", "--")
#: What needs no further look: nearly all cells of a large table.
_PLAIN = re.compile(r"-?(?:\d{1,15}(?:\.(?:\d{1,2}|\d{4,}))?|0\.\d{3})", re.ASCII)
_NUMBER_FIRST = re.compile(
    rf"([+-]?(?:(?i:inf(?:inity)?)\b|[\d.,]+(?:[{_GROUP_MARKS}]\d{{3}}(?!\d)[\d.,]*)*{_EXPONENT}))(.*)",
    re.ASCII | re.DOTALL,
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}{_GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
    return re.compile(rf"[+-]?(?:{grouped}|{plain})", re.ASCII)


_GRAMMARS = {POINT: _grammar(".", ","), COMMA: _grammar(",", ".")}
_TO_PYTHON = {
    POINT: str.maketrans("", "", f",{_GROUP_MARKS}"),
    COMMA: str.maketrans(",", ".", f".{_GROUP_MARKS}"),
}


class NumberCell(str):
    """A cell that a workbook or a DataFrame has as a number, so that its point is no riddle."""

    __slots__ = ()


class Amount(NamedTuple):
    number: float
    #: As it was typed. It may be empty.
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}".rstrip()


class AmbiguousNumber(ValueError):
    def __init__(self, text: str, values: Mapping[str, float]) -> None:
        super().__init__(
            f"{quoted(text)} is ambiguous: it is {values[POINT]:.15g} with a decimal point, and "
            f"{values[COMMA]:.15g} with a decimal comma"
        )


#: From the text of an ambiguous number and its two values to its decimal mark. Raises ValueError.
MarkOf = Callable[[str, Mapping[str, float]], str]


def mark_in_options(text: str, values: Mapping[str, float]) -> str:
    """Outside a table, a point is always a decimal point."""
    if "," in text:
        raise ValueError(f"{AmbiguousNumber(text, values)}; write one of these")
    return POINT


def _values(text: str) -> dict[str, float]:
    """By decimal mark, for those with which the text is a number."""
    marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
    return {mark: float(text.translate(_TO_PYTHON[mark])) for mark in marks}


def evident_mark(cell: str) -> str | None:
    """The decimal mark, if the number that the cell starts with can have only one of them."""
    found = _NUMBER_FIRST.fullmatch(cell.translate(_SIGNS))
    values = _values(found[1]) if found and not found[1].endswith((".", ",")) else {}
    return next(iter(values)) if len(values) == 1 else None


def read_amount(text: str, mark_of: MarkOf = mark_in_options) -> Amount | None:
    """None for a text that does not start with a number. Raises ValueError."""
    if type(text) is NumberCell or _PLAIN.fullmatch(text):
        return Amount(float(text))
    found = _NUMBER_FIRST.fullmatch(text.strip().translate(_SIGNS))
    if found is None:
        return None
    digits, unit = found.groups()
    is_glued = re.search(".1000$", digits) and unit.startswith("m_cube_per_h")
    if is_glued or (digits.endswith(" 100") and unit.startswith(("m", "Nm"))):
        raise ValueError(
            f"{quoted(text)} is ambiguous; put a space between the number and its unit"
        )
    if digits[-1].isalpha():
        return Amount(float(digits), unit.strip())
    values = _values(digits)
    if not values or re.fullmatch(r"[\d\s.,'+-]+", unit.strip()):
        raise ValueError(f"{quoted(text)} is not a number")
    is_ambiguous = len(set(values.values())) > 1
    number = values[mark_of(digits, values)] if is_ambiguous else next(iter(values.values()))
    if math.isinf(number):
        raise ValueError(f"{quoted(text)} is too large for a number")
    return Amount(number, unit.strip())


def read_number(text: str, mark_of: MarkOf = mark_in_options) -> float:
    """A finite one without a unit. Raises ValueError."""
    amount = read_amount(text, mark_of)
    if amount is None or amount.unit or math.isinf(amount.number):
        raise ValueError(f"{quoted(text)} is not a number")
    return amount.number
