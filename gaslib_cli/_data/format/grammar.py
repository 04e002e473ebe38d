"""The terms in which the table describes elements, and the simple types of their values."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import orjson

from ..._errors import quoted
from .quantities import Quantity


class Attribute(NamedTuple):
    #: One of the simple types below.
    type: str
    required: bool = False
    #: What the schema assumes where the attribute is absent.
    default: object = None
    choices: tuple[str, ...] = ()
    #: False where the element keeps its meaning if this is absent or unreadable.
    is_vital: bool = True


class Child(NamedTuple):
    element: "Element"
    required: bool = True
    #: How often it may occur; None for no limit.
    most: int | None = 1
    #: How often it must occur, if it occurs at all.
    least: int = 1

    @property
    def repeats(self) -> bool:
        return self.most != 1


class Either:
    """Groups of children of which exactly one applies."""

    def __init__(self, *variants: list[Child]) -> None:
        self.variants = variants


class Members:
    """Children of several kinds that form one list. Unless `by_kind`, they may be interleaved."""

    def __init__(self, *elements: "Element", required: bool = False, by_kind: bool = False) -> None:
        self.children = [many(element) for element in elements]
        self.required = required
        self.by_kind = by_kind


Slot = Child | Either | Members


class Element:
    """What one XML element may hold. Children are listed in the schema's order."""

    def __init__(
        self,
        name: str,
        attributes: dict[str, Attribute] | None = None,
        content: Iterable[Slot] = (),
        *,
        text: Attribute | None = None,
        quantity: Quantity | None = None,
        default_unit: str = "",
        usual_unit: str = "",
        in_framework: bool = False,
        has_free_unit: bool = False,
    ) -> None:
        self.name = name
        self.attributes = attributes or {}
        self.required = [key for key, attribute in self.attributes.items() if attribute.required]
        self.content = list(content)
        self.text = text
        self.quantity = quantity
        #: What an absent `unit` attribute means.
        self.default_unit = default_unit
        #: What the published files use, and so what mixed units are converted to.
        self.usual_unit = usual_unit
        #: Whether it belongs to the Framework namespace, and not to that of its document.
        self.in_framework = in_framework
        #: Whether the schema takes any text as its unit.
        self.has_free_unit = has_free_unit
        self.children: dict[str, Child] = {}
        self.rank: dict[str, int] = {}
        for slot in self.content:
            first_rank = len(self.rank)
            is_mixed = isinstance(slot, Members) and not slot.by_kind
            for child in _members(slot):
                key = child.element.name
                self.rank[key] = first_rank if is_mixed else len(self.rank)
                self.children[key] = child

    @cached_property
    def is_number(self) -> bool:
        """Whether its `value` is a number, with or without a unit."""
        value = self.attributes.get("value")
        return value is not None and value.type == "double"

    @property
    def is_bound(self) -> bool:
        return "bound" in self.attributes


class DocumentType(NamedTuple):
    doc: str
    namespace: str
    schema: str
    root: Element
    #: The header record: what the file says about itself, whichever element holds that.
    header: Element
    #: The elements whose children are records, by name.
    sections: dict[str, Element]
    #: Every kind of record but the header.
    kinds: dict[str, Element]


def _members(slot: Slot) -> list[Child]:
    if isinstance(slot, Either):
        return [child for variant in slot.variants for child in variant]
    return slot.children if isinstance(slot, Members) else [slot]


def each(*elements: Element) -> list[Child]:
    return [Child(element) for element in elements]


def optional(*elements: Element) -> list[Child]:
    return [Child(element, required=False) for element in elements]


def many(
    element: Element, *, required: bool = False, most: int | None = None, least: int = 1
) -> Child:
    return Child(element, required, most, least)


def all_or_none(*elements: Element) -> Either:
    return Either([], each(*elements))


# The simple types of attributes and text, from their spelling to their value and back.

TEXT = "text"  # free text, kept with its spaces
NAME = "name"  # refers to something, so spaces around it are a slip
ID = "id"
SHORT_ID = "short id"
CHOICE = "choice"
DATE = "date"
BOOLEAN = "boolean"
DOUBLE = "double"
DECIMAL = "decimal"  # a number without an exponent
INTEGER = "integer"

NUMERIC = (DOUBLE, DECIMAL, INTEGER)
#: JSON has no infinity, so records hold these as text.
INFINITIES = {"INF": math.inf, "-INF": -math.inf}
XML_SPACE = " \t\r\n"

ID_PATTERNS = {
    ID: (re.compile(r"[A-Za-z]\w{0,159}", re.ASCII), "at most 160"),
    SHORT_ID: (re.compile(r"[A-Za-z]\w{1,29}", re.ASCII), "2 to 30"),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = r"[+-]?(\d*),(\d+)([eE][+-]?\d+)?"
_DATE = r"(\d{4})-(\d\d)-(\d\d)(Z|[+-]((0\d|1[0-3]):[0-5]\d|14:00))?"
_BOOLEANS = {"1": True, "true": True, "0": False, "false": False}
_LARGEST_EXACT_INTEGER = 2**53


class Unreadable(ValueError):
    """The text has no value of the wanted type; the argument says why."""


class Misspelt(ValueError):
    """The text is off-spec, but `value` is clearly what it means."""

    def __init__(self, cause: str, value: object) -> None:
        super().__init__(cause)
        self.value = value


def parse(text: str, attribute: Attribute) -> object:
    """The value of `text`. Ids and dates stay text, whether or not they are well formed."""
    if attribute.type == TEXT:
        return text
    if attribute.type in NUMERIC:
        if not attribute.required and not text.strip():
            raise Misspelt("is empty, and is read as absent", None)
        return _parse_number(text, attribute.type)
    bare = text.strip()
    if attribute.type == BOOLEAN:
        return _parse_choice(text.strip(XML_SPACE), _BOOLEANS)
    if attribute.type == CHOICE:
        return _parse_choice(text, {choice: choice for choice in attribute.choices})
    if bare != text:
        raise Misspelt(f"{quoted(text)} has spaces around it", bare)
    return text


def _parse_choice(text: str, choices: dict[str, str] | dict[str, bool]) -> object:
    if text in choices:
        return choices[text]
    folded = text.strip().lower()
    if folded in choices:
        raise Misspelt(f"{quoted(text)} is read as '{folded}'", choices[folded])
    raise Unreadable(f"{quoted(text)} is not one of {', '.join(choices)}")


def _parse_number(text: str, kind: str) -> object:
    bare = text.strip(XML_SPACE)
    match = _NUMBER.fullmatch(bare)
    if match:
        value = _finite(bare)
        if kind == INTEGER and not isinstance(value, int):
            raise Unreadable(f"{quoted(bare)} is not a whole number")
        if kind == DECIMAL and match.group(2):
            raise Misspelt(f"{quoted(bare)} has an exponent, which is not allowed here", value)
        return value
    if kind == DOUBLE and bare in INFINITIES:
        return bare
    respelt = _respell_number(bare)
    if respelt == bare:
        raise Unreadable(f"{quoted(bare)} is not a number")
    try:
        meant = _parse_number(respelt, kind)
    except Misspelt as slip:
        meant = slip.value
    except Unreadable:
        raise Unreadable(f"{quoted(bare)} is not a number") from None
    raise Misspelt(f"{quoted(bare)} is read as {respelt}", meant)


def _respell_number(text: str) -> str:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return "-INF" if text.startswith("-") else "INF"
    comma = re.fullmatch(_COMMA_NUMBER, text, re.ASCII)
    if not comma:
        return text
    whole, fraction, exponent = comma.groups()
    if len(fraction) == 3 and 0 < len(whole) <= 3 and whole[0] != "0" and not exponent:
        raise Unreadable(
            f"the comma in {quoted(text)} may be a decimal comma or separate thousands; "
            f"write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    return text.replace(",", ".")


def _finite(text: str) -> float:
    value = float(text)
    if math.isinf(value):
        raise Unreadable(f"{quoted(text)} is too large for a number")
    # Whole numbers stay whole as far as orjson keeps them so, or the readers would disagree.
    is_whole = text.lstrip("+-").isdigit() and len(text) < 30 and -(2**63) <= int(text) < 2**64
    return int(text) if is_whole else value


def tidy(value: float) -> float:
    """A whole number without its `.0`, as a person would write it."""
    return int(value) if abs(value) < _LARGEST_EXACT_INTEGER and value == int(value) else value


def is_id(text: str) -> bool:
    return ID_PATTERNS[ID][0].fullmatch(text) is not None


def is_date(text: str) -> bool:
    from datetime import date

    match = re.fullmatch(_DATE, text, re.ASCII)
    try:
        return bool(match and date(*map(int, match.group(1, 2, 3))))
    except ValueError:
        return False


def spell(value: object, attribute: Attribute | None = None) -> str:
    """`value` as XML text."""
    if isinstance(value, bool):
        words = ("false", "true") if attribute is None else ("0", "1")
        return words[value]
    text = str(value)
    if isinstance(value, float) and attribute and attribute.type == DECIMAL and "e" in text:
        from decimal import Decimal

        return format(Decimal(text), "f")
    return text


def spell_all(numbers: Sequence[float]) -> list[bytes]:
    """As `str` does, but several times quicker. orjson differs only for extreme values."""
    text = orjson.dumps(numbers)[1:-1]
    texts = text.split(b",")
    if any(sign in text for sign in (b"e", b"0.0000", b"null")):
        for index, number in enumerate(numbers):
            if number and not 1e-4 <= abs(number) < 1e16:
                texts[index] = str(number).encode()
    return texts
