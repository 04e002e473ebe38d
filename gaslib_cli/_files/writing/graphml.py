"""A scene as GraphML: a directed multigraph with typed keys."""

import math
from collections.abc import Iterator
from typing import Any

from ..._data.format.scalars import spell
from ..._data.instance.scene import Scene
from ..._data.records import picked
from ..._errors import GaslibError
from .flat import Row, with_one_unit_per_column
from .markup import DECLARATION, Unwritable, attribute, escaped
from .properties import arc_rows, node_rows

_COUNTS = ("machines", "drives", "configurations")


def to_graphml(scene: Scene) -> bytes:
    try:
        return "".join(f"{line}\n" for line in _lines(scene)).encode()
    except Unwritable as error:
        raise GaslibError(str(error), scene.header["file"]) from None


def _lines(scene: Scene) -> Iterator[str]:
    ends = dict.fromkeys(end for arc in scene.network.arcs.values() for end in (arc.tail, arc.head))
    # A thinned stream may lack the nodes that its arcs name.
    unlisted = [{"kind": "unknown", "id": name} for name in ends if name not in scene.node_records]
    nodes, node_units = with_one_unit_per_column(
        _labelled(row) for row in node_rows(scene) + unlisted
    )
    arcs, arc_units = with_one_unit_per_column(_labelled(row) for row in arc_rows(scene))
    facts = picked(scene.header, "title", "date", "documentation", "file")
    if scene.nomination:
        facts["scenario"] = scene.nomination.header["id"]
    if scene.header.get("comments"):
        facts["comments"] = "\n".join(scene.header["comments"])
    for domain, units in (("node", node_units), ("edge", arc_units)):
        facts |= {f"unit.{domain}.{name}": unit for name, unit in units.items() if unit}
    graph_keys = _Keys("graph", [facts], dict.fromkeys(facts))
    node_keys = _Keys("node", nodes, node_units, ("id",))
    arc_keys = _Keys("edge", arcs, arc_units, ("id", "from", "to"))

    yield DECLARATION
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for keys in (graph_keys, node_keys, arc_keys):
        yield from keys.declarations()
    yield '  <graph id="G" edgedefault="directed">'
    yield from graph_keys.data(facts, "    ")
    for row in nodes:
        yield f"    <node{attribute('id', row['id'])}>"
        yield from node_keys.data(row, "      ")
        yield "    </node>"
    for row in arcs:
        ends_text = attribute("source", row["from"]) + attribute("target", row["to"])
        yield f"    <edge{attribute('id', row['id'])}{ends_text}>"
        yield from arc_keys.data(row, "      ")
        yield "    </edge>"
    yield "  </graph>"
    yield "</graphml>"


def _labelled(row: Row) -> Row:
    """Gephi shows `label`, and igraph finds vertices by `name`."""
    own = {f"@{key}" if key in ("label", "name") else key: cell for key, cell in row.items()}
    return {"label": row["id"], "name": row["id"]} | own


class _Keys:
    def __init__(
        self,
        domain: str,
        rows: list[Row],
        units: dict[str, str | None],
        structural: tuple[str, ...] = (),
    ) -> None:
        self._domain = domain
        self._units = {name: unit for name, unit in units.items() if name not in structural}
        self._types = {
            name: _type_of(name, {type(row[name]) for row in rows if name in row})
            for name in self._units
        }
        # Gephi knows these by the key's id; the others only need to be unique.
        plain = {"node": ("label", "x", "y"), "edge": (), "graph": ()}[domain]
        self._ids = {n: n if n in plain else f"{domain[0]}{i}" for i, n in enumerate(self._units)}

    def declarations(self) -> Iterator[str]:
        for name, unit in self._units.items():
            key = f'<key id="{self._ids[name]}" for="{self._domain}"{attribute("attr.name", name)}'
            key += f' attr.type="{self._types[name]}"'
            yield f"  {key}><desc>unit: {escaped(unit)}</desc></key>" if unit else f"  {key}/>"

    def data(self, row: Row, indent: str) -> Iterator[str]:
        for name, value in row.items():
            if name in self._ids and value != "":
                yield f'{indent}<data key="{self._ids[name]}">{escaped(_text(value))}</data>'


def _type_of(name: str, types: set[type]) -> str:
    if types == {bool}:
        return "boolean"
    if types <= {int, float}:
        return "int" if name in _COUNTS and types == {int} else "double"
    return "string"


def _text(value: Any) -> str:
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return spell(value)
