"""A scene as GraphML: a directed multigraph with typed keys."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..._data.format.scalars import spell
from ..._data.instance.scene import Scene
from ..._data.records import picked
from ..._errors import GaslibError
from .flat import Row
from .flat_rows import Columns, flat_row
from .markup import DECLARATION, Unwritable, attribute, escaped
from .properties import NetRows
from .sinks import in_chunks

_COUNTS = ("machines", "drives", "configurations")

_LABELS = ("label", "name")


def to_graphml(scene: Scene, net: NetRows) -> Iterator[bytes]:
    try:
        yield from in_chunks(_lines(scene, net))
    except Unwritable as error:
        raise GaslibError(str(error), scene.header["file"]) from None


def _lines(scene: Scene, net: NetRows) -> Iterator[str]:
    added = {domain: net.additions(scene, domain) for domain in ("node", "edge")}
    unlisted = [{"kind": "unknown", "id": name} for name in net.unlisted]
    columns = {
        domain: Columns(net.layouts(domain, properties)) for domain, properties in added.items()
    }
    for row in unlisted[:1]:
        columns["node"].add(flat_row(row).columns)
    facts = picked(scene.header, "title", "date", "documentation", "file")
    if scene.nomination:
        facts["scenario"] = scene.nomination.header["id"]
    if scene.header.get("comments"):
        facts["comments"] = "\n".join(scene.header["comments"])
    for domain, of_domain in columns.items():
        facts |= {f"unit.{domain}.{name}": unit for name, unit in of_domain.units.items() if unit}
    graph_keys = _Keys("graph", Columns([flat_row(facts).columns]))
    node_keys = _Keys("node", columns["node"], ("id",))
    arc_keys = _Keys("edge", columns["edge"], ("id", "from", "to"))

    yield f'{DECLARATION}\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for keys in (graph_keys, node_keys, arc_keys):
        yield from keys.declarations()
    yield f'  <graph id="G" edgedefault="directed">\n{graph_keys.data(facts)}'
    nodes = (row for _, row in net.rows(scene, "node", added["node"], columns["node"]))
    for row in chain(nodes, unlisted):
        yield f"    <node{attribute('id', row['id'])}>\n{node_keys.data(row)}    </node>\n"
    for _, row in net.rows(scene, "edge", added["edge"], columns["edge"]):
        ends = attribute("source", row["from"]) + attribute("target", row["to"])
        yield f"    <edge{attribute('id', row['id'])}{ends}>\n{arc_keys.data(row)}    </edge>\n"
    yield "  </graph>\n</graphml>\n"


class _Keys:
    def __init__(self, domain: str, columns: Columns, structural: tuple[str, ...] = ()) -> None:
        self._domain = domain
        # Gephi shows `label`, and igraph finds vertices by `name`. Both are the id.
        labels = _LABELS if structural and columns.types else ()
        titles = {name: f"@{name}" if name in labels else name for name in columns.types}
        #: By the name in the file, the type and the unit.
        self._keys: dict[str, tuple[str, str | None]] = dict.fromkeys(labels, ("string", None))
        for name in (name for name in titles if name not in structural):
            self._keys[titles[name]] = _type_of(name, columns.types[name]), columns.units[name]
        # Gephi knows these by the key's id; the others only need to be unique.
        plain = ("label", "x", "y") if domain == "node" else ()
        self._ids = {n: n if n in plain else f"{domain[0]}{i}" for i, n in enumerate(self._keys)}
        indent = "      " if structural else "    "
        starts = {name: f'{indent}<data key="{key}">' for name, key in self._ids.items()}
        self._label_starts = [starts[name] for name in labels]
        self._starts = {name: starts[titles[name]] for name in titles if name not in structural}

    def declarations(self) -> Iterator[str]:
        for name, (kind, unit) in self._keys.items():
            key = f'<key id="{self._ids[name]}" for="{self._domain}"{attribute("attr.name", name)}'
            key += f' attr.type="{kind}"'
            yield f"  {key}><desc>unit: {escaped(unit)}</desc></key>\n" if unit else f"  {key}/>\n"

    def data(self, row: Row) -> str:
        starts = self._starts
        parts = [start + escaped(row["id"]) for start in self._label_starts if row["id"]]
        parts += [
            starts[n] + _text(value) for n, value in row.items() if n in starts and value != ""
        ]
        return "</data>\n".join([*parts, ""])


def _type_of(name: str, types: set[type]) -> str:
    if types == {bool}:
        return "boolean"
    if types <= {int, float}:
        return "int" if name in _COUNTS and types == {int} else "double"
    return "string"


def _text(value: Any) -> str:
    if type(value) is int or type(value) is float:
        return str(value) if value - value == 0 else "Infinity" if value > 0 else "-Infinity"
    return escaped(spell(value))
