"""The field of GasLib that a heading stands for, in the usual spellings."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from ..._data.format.grammar import Element
from ..._data.format.quantities import FLOW, POWER, PRESSURE, Quantity
from ..._data.format.table import ARCS, NET, NODES, SCN
from ..._data.typed.quantities import folded, is_unit_of, names_with_unit_endings
from ..._data.typed.table import TypedColumn

FRICTION_FACTOR = "frictionFactor"
#: Flows whose heading also says which way they go.
DEMAND, SUPPLY = "demand", "supply"
POINT_OF_PATH = ARCS["pipe"].children["path"].element.children["node"].element
PARTIAL_PIPE = ARCS["splitPipe"].children["partialPipe"].element
_SIDES = ("lower", "upper")
#: Columns that are no field of an element.
_OTHERS = (
    "kind",
    "gas",
    "scenario",
    "node",
    "pipe",
    "splitPipe",
    "file",
    "line",
    "value",
    "ratioMax",
    "efficiency",
    "fuelEfficiency",
    FRICTION_FACTOR,
)
_SYNONYMS = {
    "geoWGS84Lat": "lat latitude",
    "geoWGS84Long": "lon long lng longitude",
    "height": "elevation altitude",
    "diameter": "innerdiameter internaldiameter",
    "length": "pipelength",
    "gasTemperature": "temperature",
    "calorificValue": "gcv hhv grosscalorificvalue",
    "pressureMin": "pmin",
    "pressureMax": "pmax",
    "flowMin": "qmin",
    "flowMax": "qmax",
    "flow": "massflow volumeflow",
    "scenario": "case",
    "node": "junction bus atnode",
    "powerMax": "ratedpower",
    "ratioMax": "compressionratiomax pressureratiomax",
    "efficiency": "adiabaticefficiency isentropicefficiency",
    "fuelEfficiency": "driveefficiency",
    "id": "nodeid pipeid arcid edgeid",
    "alias": "name label",
    "kind": "nodetype arctype",
    "from": "fromnode fromid fromjunction startnode",
    "to": "tonode toid tojunction endnode",
    FRICTION_FACTOR: "darcyfrictionfactor",
}
#: These name the ends of an arc only if a table has both.
_END_PAIRS = (("source", "target"), ("start", "end"), ("tail", "head"), ("node1", "node2"))
_KIND_SYNONYMS = {
    "source": "entry supply supplier injection well",
    "sink": "exit demand consumer load offtake delivery withdrawal",
    "innode": "junction innernode",
    "pipe": "pipeline",
    "controlValve": "regulator pressureregulator",
    "compressorStation": "compressor station",
}
_KINDS = {folded(name): name for name in (*NODES, *ARCS)}
_KINDS |= {word: kind for kind, words in _KIND_SYNONYMS.items() for word in words.split()}


def kind_called(word: str) -> str | None:
    """Also in the plural, as files are named."""
    word = folded(word)
    return (
        _KINDS.get(word)
        or _KINDS.get(word.removesuffix("s"))
        or _KINDS.get(re.sub("ies$", "y", word))
    )


def kind_in_name(stem: str) -> str | None:
    """Return the kind that the name of a table tells, as gas_compressors and `Short pipes` do."""
    words = re.findall(r"[^\W_]+", stem)
    pairs = {kind_called(first + second) for first, second in pairwise(words)} - {None}
    kinds = pairs or set(map(kind_called, words)) - {None}
    return kind_called(stem) or (kinds.pop() if len(kinds) == 1 else None)


@cache
def fields_of(element: Element) -> dict[str, tuple[str, str]]:
    """By the name of a column, the field and the side of a bound."""
    fields = {name: (name, "") for name in element.attributes}
    for name, child in element.children.items():
        if child.element.is_bound:
            fields[name] = name, "both"
            fields |= {f"{name}.{side}": (name, side) for side in _SIDES}
        elif child.element.text or not child.element.children:
            fields[name] = name, ""
    return fields


@cache
def _known() -> dict[str, tuple[str, Quantity | None]]:
    """By each folded spelling, the name of the column and its quantity."""
    contract = SCN.kinds["node"].children["activeContract"].element
    elements = (
        *NODES.values(),
        *ARCS.values(),
        *SCN.kinds.values(),
        NET.header,
        SCN.header,
        contract,
        PARTIAL_PIPE,
    )
    known: dict[str, tuple[str, Quantity | None]] = {folded(name): (name, None) for name in _OTHERS}
    for element in elements:
        for name, (field, _) in fields_of(element).items():
            child = element.children.get(field)
            known[folded(name)] = name, child.element.quantity if child else None
    known["powermax"] = "powerMax", POWER
    known |= {name.lower(): (name, FLOW) for name in (DEMAND, SUPPLY)}
    known |= dict.fromkeys(("load", "offtake", "consumption"), known[DEMAND])
    for name, words in _SYNONYMS.items():
        known |= dict.fromkeys(words.split(), known[folded(name)])
    return known


def _spelt(name: str) -> tuple[str, Quantity | None] | None:
    key = re.sub("(?<=min|max)imum", "", folded(name))
    return _known().get(key) or _known().get(re.sub("^(min|max)(.+)", r"\2\1", key))


def field_column(column: TypedColumn) -> TypedColumn | None:
    """The column with GasLib's name, and with the unit that its own name may end in."""
    if column.name.upper() == "DN":  # the nominal diameter
        return column._replace(name="diameter", unit=column.unit or "mm")
    if found := _spelt(column.name):
        return column._replace(name=found[0])
    if not column.unit:
        for name, unit in names_with_unit_endings(column.name):
            if (found := _spelt(name)) and (
                is_unit_of(unit, found[1]) if found[1] else unit.startswith("deg")
            ):
                return column._replace(name=found[0], unit=unit)
    return None


def unit_in_name(name: str, field: str) -> str:
    """Return the unit that a name such as Offtake_kg_s ends in, if it suits this field or node."""
    found = _spelt(field)
    quantities = [found[1]] if found else [PRESSURE, FLOW]
    units = (unit for _, unit in names_with_unit_endings(name))
    return next((unit for unit in units if is_unit_of(unit, *filter(None, quantities))), "")


def with_field_names(columns: Sequence[TypedColumn]) -> list[TypedColumn]:
    """Those that are not known keep their name. Some names depend on the others."""
    named = [field_column(column) or column for column in columns]
    present = {column.name for column in named}
    spellings = {folded(column.name) for column in named}
    renamed = {}
    if present.isdisjoint(("from", "to")):
        for pair in _END_PAIRS:
            if spellings.issuperset(pair):
                renamed = dict(zip(pair, ("from", "to"), strict=True))
    if "id" not in present and "pipe" not in present:
        renamed["node" if "node" in present else "alias"] = "id"
    if "scenario" in present:
        renamed |= {DEMAND: "flow"}
        renamed |= {
            f"{field}{end}": f"{field}.{side}"
            for field in ("pressure", "flow")
            for end, side in zip(("min", "max"), _SIDES, strict=True)
        }
    return [column._replace(name=renamed.get(folded(column.name), column.name)) for column in named]
