"""The terms in which the table describes elements."""

from collections.abc import Iterable
from typing import NamedTuple

from .quantities import Quantity


class Attribute(NamedTuple):
    #: One of the types in `scalars`.
    type: str
    required: bool = False
    #: What the schema assumes where the attribute is absent.
    default: object = None
    choices: tuple[str, ...] = ()


class Child(NamedTuple):
    element: "Element"
    required: bool = True
    #: How often it may occur; None for no limit.
    most: int | None = 1

    @property
    def repeats(self) -> bool:
        return self.most != 1


class Either:
    """Groups of children of which exactly one applies."""

    def __init__(self, *variants: list[Child]) -> None:
        self.variants = variants


class AnyOrder:
    """Children that may be interleaved."""

    def __init__(self, *elements: "Element", required: bool = False) -> None:
        self.children = [many(element) for element in elements]
        self.required = required


Slot = Child | Either | AnyOrder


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
        self.children: dict[str, Child] = {}
        self.rank: dict[str, int] = {}
        for slot in self.content:
            first_rank = len(self.rank)
            for child in _members(slot):
                key = child.element.name
                self.rank[key] = first_rank if isinstance(slot, AnyOrder) else len(self.rank)
                self.children[key] = child

    @property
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
    return slot.children if isinstance(slot, AnyOrder) else [slot]


def each(*elements: Element) -> list[Child]:
    return [Child(element) for element in elements]


def optional(*elements: Element) -> list[Child]:
    return [Child(element, required=False) for element in elements]


def many(element: Element, *, required: bool = False, most: int | None = None) -> Child:
    return Child(element, required, most)
