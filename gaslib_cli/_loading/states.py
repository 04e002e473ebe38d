"""The `state` records among the inputs, by the scenario that they belong to."""

import math
from collections.abc import Iterable, Iterator

from .._errors import GaslibError, did_you_mean, listed, quoted
from .._format.grammar import Element
from .._format.table import FLOW_BOUND, NODES
from .._inputs.inputs import Inputs
from .._inputs.source import Source
from .._instance.instance import is_called
from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._records import Record, is_report
from .._units.catalog import admitted
from .._units.unit import UnitError
from .._units.values import value_in

#: The `file` and `scenario` of a state; either may be absent.
Key = tuple[str | None, str | None]
_QUANTITIES = {
    "pressure": (NODES["innode"].children["pressureMin"].element, PRESSURE_UNIT),
    "flow": (FLOW_BOUND, FLOW_UNIT),
}


class States:
    """Each state is read again when it is asked for, as there may be thousands."""

    def __init__(self, inputs: Inputs, sources: Iterable[Source]) -> None:
        self._inputs = inputs
        self._sources: dict[Key, list[Source]] = {}
        for source in sources:
            if source.state_of is not None:
                self._sources.setdefault(source.state_of, []).append(source)
            elif source.doc is None and source.items:
                others = {record["kind"] for record in inputs.records(source)} - {"verdict"}
                if others:
                    kinds = listed(sorted(others))
                    cause = f"this is a report ({kinds}), and not the records of a file"
                    raise GaslibError(cause, source.name)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._sources)

    def __getitem__(self, key: Key) -> dict[str, Record]:
        return by_id(r for source in self._sources[key] for r in self._inputs.records(source))

    def error(self, key: Key, cause: str) -> GaslibError:
        """At the place where the state begins."""
        records = list(self._inputs.records(self._sources[key][0]))
        return GaslibError(cause, *records[0].get("readAt", ()))

    def first_sources(self, wanted: str | None) -> list[Source]:
        """One for each state, to be handed to jobs."""
        return [self._sources[key][0] for key in self._called(wanted)]

    def _called(self, wanted: str | None) -> list[Key]:
        keys = list(self)
        if not (wanted and keys):
            return keys
        found = [key for key in keys if key[0] and is_called(key[0], wanted)]
        found = found or [key for key in keys if key[1] == wanted or key == (None, None)]
        if not found:
            hint = did_you_mean(wanted, [name or "" for key in keys[:5000] for name in key])
            raise GaslibError(f"there is no state of the scenario {quoted(wanted)}{hint}")
        return found

    def only(self, wanted: str | None) -> dict[str, Record]:
        """That of the scenario with this file name or id, or else the one there is, if any."""
        keys = self._called(wanted)
        if len(keys) > 1:
            names = listed(str(file or scenario) for file, scenario in keys)
            raise GaslibError(f"there are states of {names}; pick one with --scenario")
        return self[keys[0]] if keys else {}


def by_id(records: Iterable[Record]) -> dict[str, Record]:
    """The records of one state, checked, with their quantities in the units of the format."""
    state: dict[str, Record] = {}
    for record in records:
        if not (is_report(record) and record["kind"] == "state"):
            continue
        name = record.get("id")
        file, line = record.pop("readAt", None) or (None, None)
        if not isinstance(name, str):
            raise GaslibError('a state record needs an "id"', file, line)
        if state.setdefault(name, record) is not record:
            raise GaslibError(f"the state has {quoted(name)} twice", file, line)
        for field, (element, unit) in _QUANTITIES.items():
            try:
                if record.get(field) is not None:
                    record[field] = {"value": _value(record[field], element, unit), "unit": unit}
            except UnitError as error:
                raise GaslibError(f"state of {name}: {field}: {error}", file, line) from None
    return state


def _value(quantity: object, element: Element, unit: str) -> float:
    item: Record = quantity if isinstance(quantity, dict) else {"value": quantity, "unit": unit}
    if type(item.get("value")) not in (int, float) or not math.isfinite(item["value"]):
        raise UnitError("its value is not a number")
    if not isinstance(item.get("unit"), str):
        raise UnitError("it has no unit")
    assert element.quantity is not None
    admitted(item["unit"], element.quantity)
    return value_in(item, element, unit)
