"""What the schema demands of a net, and a table may leave out."""

from ..._data.format.grammar import Element
from ..._data.format.table import GAS_FIELDS, NODES
from ..._data.records import Record

#: In 1000 m3/h. No real net comes near it.
_LARGEST_FLOW = 100_000
_GAS_FIELDS = [name for name in NODES["source"].children if name in GAS_FIELDS]
#: In the order and the usual units of those fields.
GASES = {
    "natural": (10, 40.7, 0.781, 31.8, -0.0085, 7.4e-5, 17.45, 46.1, 199.0),
    "hydrogen": (10, 12.75, 0.0899, 27.1, 0.0093, -1.4e-5, 2.016, 13.15, 33.19),
}
_DEFAULTS = {
    "height": 0,
    "flowMin": -_LARGEST_FLOW,
    "flowMax": _LARGEST_FLOW,
    "roughness": 0.05,
    "heatTransferCoefficient": 2,
}


def fill_in(record: Record, element: Element, gas: str | None) -> list[str]:
    """Works in place, and names each default that it has used."""
    defaults: dict[str, float] = _DEFAULTS | ({"flowMin": 0} if element.name in NODES else {})
    for side in ("In", "Out"):
        if f"dragFactor{side}" not in record and f"diameter{side}" not in record:
            defaults[f"pressureLoss{side}"] = 0
    of_gas = dict(zip(_GAS_FIELDS, GASES[gas], strict=True)) if gas else {}
    used = []
    for name, value in (defaults | of_gas).items():
        if name in element.children and name not in record:
            unit = element.children[name].element.usual_unit
            record[name] = {"value": value, "unit": unit} if unit else {"value": value}
            used.append(f"{gas} gas" if name in of_gas else f"{name} {value:g} {unit}")
    return used
