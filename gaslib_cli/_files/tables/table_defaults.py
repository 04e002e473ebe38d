"""What the schema demands of a net, and a table may leave out."""

import re

from ..._data.format.grammar import Element
from ..._data.format.scalars import tidy
from ..._data.format.table import GAS_FIELDS, NODES
from ..._data.records import Record
from ..._data.typed.typed_numbers import read_number
from ..._errors import quoted

#: In 1000 m3/h. No real net comes near it.
_LARGEST_FLOW = 100_000
_GAS_FIELDS = [name for name in NODES["source"].children if name in GAS_FIELDS]
#: In the order and the usual units of those fields.
_GASES = {
    "natural": (10, 40.7, 0.781, 31.8, -0.0085, 7.4e-5, 17.45, 46.1, 199.0),
    "hydrogen": (10, 12.75, 0.0899, 27.1, 0.0093, -1.4e-5, 2.016, 13.15, 33.19),
    # 97 % methane, 2 % carbon dioxide and 1 % nitrogen.
    "biomethane": (10, 38.6, 0.748, 19.4, 0.0519, 1.06e-5, 16.72, 46.4, 192.2),
}
_DEFAULTS = {
    "height": 0,
    "flowMin": -_LARGEST_FLOW,
    "flowMax": _LARGEST_FLOW,
    "roughness": 0.05,
    "heatTransferCoefficient": 2,
}


def gas_called(name: str) -> tuple[float, ...]:
    """A blend is mixed by volume. Raises ValueError."""
    name = re.sub(r"\bh2\b", "hydrogen", name.strip().lower()).removesuffix(" gas")
    if name in _GASES:
        return _GASES[name]
    blend = re.fullmatch(r"(\d+(?:[.,]\d{1,2})?)\s*%\s*hydrogen", name)
    if blend is None or (share := read_number(blend[1]) / 100) > 1:
        raise ValueError(
            f"{quoted(name)} is not one of {', '.join(_GASES)}, or a blend such as '10% hydrogen'"
        )
    pairs = zip(_GASES["natural"], _GASES["hydrogen"], strict=True)
    return tuple(
        tidy(float(f"{(1 - share) * natural + share * hydrogen:.9g}"))
        for natural, hydrogen in pairs
    )


def gas_fields(name: str) -> Record:
    """Return the fields of a source that has this gas. Raises ValueError."""
    units = (NODES["source"].children[field].element.usual_unit for field in _GAS_FIELDS)
    columns = zip(_GAS_FIELDS, gas_called(name), units, strict=True)
    return {
        field: {"value": value} | ({"unit": unit} if unit else {}) for field, value, unit in columns
    }


def roughness_for(friction_factor: float, diameter: float) -> float:
    """With which the official law gives this factor, in the unit of the diameter. Raises
    ValueError.
    """
    if not 0.001 <= friction_factor <= 0.2:
        raise ValueError(
            f"{friction_factor:g} is no Darcy friction factor, which lies between 0.001 and 0.2"
        )
    return float(f"{diameter / 10 ** ((friction_factor**-0.5 - 1.138) / 2):.12g}")


def fill_in(record: Record, element: Element, gas: str | None) -> list[str]:
    """Works in place, and names each default that it has used."""
    defaults: dict[str, float] = _DEFAULTS | ({"flowMin": 0} if element.name in NODES else {})
    for side in ("In", "Out"):
        if f"dragFactor{side}" not in record and f"diameter{side}" not in record:
            defaults[f"pressureLoss{side}"] = 0
    of_gas = {name: item["value"] for name, item in gas_fields(gas).items()} if gas else {}
    used = []
    for name, value in (defaults | of_gas).items():
        if name in element.children and name not in record:
            unit = element.children[name].element.usual_unit
            record[name] = {"value": value, "unit": unit} if unit else {"value": value}
            used.append(
                f"{gas}".removesuffix(" gas") + " gas"
                if name in of_gas
                else f"{name} {value:g} {unit}"
            )
    return used
