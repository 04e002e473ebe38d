"""The terms in which the table describes elements."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from .quantities import Quantity


class Attribute(NamedTuple):
    #: One of the types in `scalars`.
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
