"""What stays of cs and cdf files when arcs are gone, and flows as new records have them."""

import math
from collections.abc import Callable, Iterable, Iterator

from ..._data.format.table import SWITCHES
from ..._data.instance.network import FLOW_UNIT
from ..._data.records import Record, element_of, is_header, picked
from ..._data.units.exact import plain, total


def without_arcs(records: Iterable[Record], is_gone: Callable[[str], bool]) -> Iterator[Record]:
    """Of a cs or cdf file."""
    for record in records:
        if not element_of(record) or is_header(record):
            yield record
        elif record["kind"] == "compressorStation":
            yield from [] if is_gone(record["id"]) else [record]
        else:
            decisions = [_decision(each, is_gone) for each in record.get("decision", ())]
            if decisions == record.get("decision", []):
                yield record
            # A decision that demands nothing always holds, and so does its group.
            elif all(any(kind in decision for kind in SWITCHES) for decision in decisions):
                yield record | {"decision": _distinct(decisions)}


def _decision(decision: Record, is_gone: Callable[[str], bool]) -> Record:
    left = {
        kind: [switch for switch in decision[kind] if not is_gone(switch["id"])]
        for kind in SWITCHES
        if kind in decision
    }
    return {key: value for key, value in (decision | left).items() if left.get(key, True)}


def _distinct(decisions: list[Record]) -> list[Record]:
    """Of those that now demand the same, the first."""
    distinct: list[Record] = []
    for decision in decisions:
        if all(picked(decision, *SWITCHES) != picked(other, *SWITCHES) for other in distinct):
            distinct.append(decision)
    return distinct


def exact_sum(values: list[float]) -> float:
    return plain(total(values)) if all(map(math.isfinite, values)) else sum(values)


def flow_quantity(value: float) -> Record:
    spelt = value if math.isfinite(value) else "INF" if value > 0 else "-INF"
    return {"value": spelt, "unit": FLOW_UNIT}


def flow_bounds(low: float, high: float) -> list[Record]:
    """As a scenario's node has them."""
    ends = {"both": low} if low == high else {"lower": low, "upper": high}
    return [{"bound": bound} | flow_quantity(value) for bound, value in ends.items()]
