"""The xsi attributes, which every schema allows without naming them."""

from ..._data.format.grammar import Element
from ..._data.format.table import XSI_NAMESPACE

_LOCATIONS = ("schemaLocation", "noNamespaceSchemaLocation")


def is_schema_hint(key: str, value: object, element: Element) -> bool:
    """Whether an unknown attribute only says where the schema is, or repeats the element's type."""
    name = key.removeprefix(f"{{{XSI_NAMESPACE}}}")
    if name == key or not isinstance(value, str):
        return False
    return name in _LOCATIONS or (
        name == "type" and value.strip().rpartition(":")[2] == _type_name(element)
    )


def _type_name(element: Element) -> str:
    quantity = element.quantity
    if element.is_bound:
        return f"{element.name}_type"
    if quantity is None:
        return "noType" if element.is_number else f"{element.name}Type"
    first, *others = quantity.name.removeprefix("operating-").split("-")
    return first + "".join(map(str.title, others)) + "Difference" * quantity.is_difference + "Type"
