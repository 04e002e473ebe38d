"""Gauge pressures that people have typed into tables, as pressures that GasLib XML can hold."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..._data.format.quantities import PRESSURE
from ..._data.format.scalars import tidy
from ..._data.format.table import NODES
from ..._data.instance.network import PRESSURE_UNIT, TYPED_IN
from ..._data.records import Record, is_header, numbers
from ..._data.units.gauges import is_gauge, typed_pressure
from ..._data.units.values import field_in
from ..._errors import Notice, counted


def with_absolute_pressures(
    typed: Iterable[Record], net: Sequence[Record], tell: Callable[[Notice], None]
) -> str | None:
    """Changes the `typed` records in place. Gives their usual gauge unit, if any value changed."""
    by_id = {record["id"]: record for record in net if "id" in record}
    changed: Counter[str] = Counter()
    on_hills = 0
    for record in typed:
        for path, item, element in numbers(record):
            if element.quantity is not PRESSURE or not is_gauge(item["unit"]):
                continue
            height = _height(by_id.get(record.get("id"), {}), str(path[0]), by_id)
            if not height and item["unit"] in PRESSURE.units:
                continue
            changed[item["unit"]] += 1
            on_hills += bool(height)
            if not isinstance(item["value"], str):  # which is INF
                item["value"] = tidy(typed_pressure(item["value"], item["unit"], height))
            item["unit"] = PRESSURE_UNIT
    if on_hills:
        cause = (
            f"a gauge shows the pressure over the air at its height, but GasLib's barg does not; "
            f"so {counted(on_hills, 'gauge pressure is', 'gauge pressures are')} written in bar"
        )
        tell(Notice("gauges", cause, label="note"))
    return changed.most_common(1)[0][0] if changed else None


def note_gauge_unit(records: Iterable[Record], unit: str) -> None:
    """In the documentation of the nets, so that text can answer in that unit."""
    for header in (record for record in records if is_header(record) and record["doc"] == "net"):
        earlier = header.get("documentation", "")
        if TYPED_IN not in earlier:
            sentence = f"{TYPED_IN}{unit}, over the air at the height of each node."
            header["documentation"] = f"{earlier} {sentence}".lstrip()


def _height(element: Record, field: str, by_id: Mapping[str, Record]) -> float:
    """Where the gauge is. A pipe has one limit for both ends, and the lower end gives it."""
    if element.get("kind") in NODES:
        return field_in(element, NODES[element["kind"]], "height", "m") or 0
    if "from" not in element:
        return 0
    inlet, outlet = (_height(by_id.get(element[end], {}), "", {}) for end in ("from", "to"))
    if field == "pressureInMin":
        return inlet
    return outlet if field in ("pressureOutMax", "pressureSet") else min(inlet, outlet)
