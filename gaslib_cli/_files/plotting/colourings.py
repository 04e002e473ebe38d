"""What the colour of a state may mean."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._data.instance.elements import Arc
from ..._data.records import Record
from ..._errors import GaslibError, did_you_mean, listed, quoted
from ..._physics.ranges import Range
from .style import unit_name

_State = Mapping[str, Record]
#: The name for --color, the field of a state, the label, and the least span of the scale.
_PLAIN = (
    ("pressure", "pressure", "pressure", 1e-3),
    ("speed", "speed", "speed", 0.1),
    ("calorific-value", "calorificValue", "calorific value", 0.1),
)


class Colouring(NamedTuple):
    name: str
    field: str
    label: str
    unit: str
    span: Range
    #: For a share, whose it is.
    source: str | None = None

    def of(self, record: Record) -> float | None:
        if not (own := record.get(self.field)):
            return None
        return float(own["value"] if self.source is None else 100 * own.get(self.source, 0))

    def of_arc(self, arc: Arc, state: _State) -> float | None:
        """A gas is that of the node it comes from, and a pressure lies between both ends."""
        own, ends = state.get(arc.id, {}), [arc.tail, arc.head]
        if self.field == "speed":
            return self.of(own)
        if self.field != "pressure" and (flow := round((own.get("flow") or {}).get("value", 0), 8)):
            ends = [ends[flow < 0]]
        known = [value for end in ends if (value := self.of(state.get(end, {}))) is not None]
        return sum(known) / len(known) if known else None


def origin_of(record: Record) -> dict[str, float]:
    origin = record.get("origin")
    shares = origin.items() if isinstance(origin, dict) else ()
    return {name: share for name, share in shares if isinstance(share, int | float)}


def colourings_of(states: Sequence[_State]) -> list[Colouring]:
    """Those for which the states have numbers. All states share each scale."""
    records, found = [record for state in states for record in state.values()], []
    for name, field, label, least in _PLAIN:
        if items := [record[field] for record in records if record.get(field)]:
            values = [item["value"] for item in items]
            span = Range(min(values), max(min(values) + least, *values))
            found.append(Colouring(name, field, label, unit_name(items[0]["unit"]), span))
    for source in sorted({name for record in records for name in origin_of(record)}):
        label = f"share of {source}"
        found.append(Colouring(f"share:{source}", "origin", label, "%", Range(0, 100), source))
    return found


def named_colouring(colourings: Sequence[Colouring], name: str | None) -> Colouring | None:
    names = [each.name for each in colourings]
    if name is None or name in names:
        return colourings[names.index(name) if name else 0] if colourings else None
    if not colourings:
        raise GaslibError("--color needs a state, as solve --states or simulate write it")
    hint = did_you_mean(name, names) or f"; it has {listed(names, 8)}"
    if name.startswith(("calorific", "share")) and "calorific-value" not in names:
        hint += ". The gas at each node comes with --physics detailed"
    raise GaslibError(f"the state has no {quoted(name)} for the colour{hint}")
