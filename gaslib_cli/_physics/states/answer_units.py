"""The units in which pictures, tables and text give pressures and flows."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

from ..._data.format.quantities import FLOW, POWER_FLOW, PRESSURE, VOLUME_FLOW
from ..._data.format.table import FLOW_BOUND, NODES, POWER_BOUND
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Network
from ..._data.instance.nomination import Nomination, stated_bounds
from ..._data.records import Record
from ..._data.records.results import time_of
from ..._data.units.catalog import admitted, resolve
from ..._data.units.unit import UnitError
from ..._data.units.values import SEA_LEVEL_AIR, NoGasData, is_gauge, shown_pressure, value_in
from ..._errors import BadOptions, GaslibError
from ..gases.physics import gases_of_state

_FLOWS = ("flow", "flowOut")


class AnswerUnits(NamedTuple):
    """A gauge unit is over the air at the height of each node. Records have the defaults."""

    pressure: str = PRESSURE_UNIT
    flow: str = FLOW_UNIT

    @classmethod
    def chosen(cls, pressure: str | None, flow: str | None) -> "dict[str, str]":
        """Return those that the user has asked for, by field. Raises BadOptions."""
        units: dict[str, str] = {}
        for name, unit, quantity in (("pressure", pressure, PRESSURE), ("flow", flow, FLOW)):
            try:
                units |= {name: admitted(unit, quantity).name} if unit else {}
            except UnitError as error:
                raise BadOptions(f"`{name}`: {error}") from None
        return units

    @classmethod
    def as_written(
        cls, network: Network, nomination: Nomination | None, verdict: Record | None
    ) -> "AnswerUnits":
        """Return those of the settings, else those of the scenario, else those of the net."""
        nodes = nomination.nodes if nomination else ()
        of_flows = Counter(item["unit"] for node in nodes for item, _ in stated_bounds(node))
        flow = next((unit for unit, _ in of_flows.most_common(1) if unit != FLOW_UNIT), None)
        units = {**network.typed_units, **({"flow": flow} if flow else {})}
        typed = (verdict or {}).get("typedUnits")
        units |= typed if isinstance(typed, dict) else {}
        try:
            return cls(**cls.chosen(units.get("pressure"), units.get("flow")))
        except (BadOptions, TypeError):  # whoever needs the value says what is wrong with it
            return cls()

    @property
    def is_gauge(self) -> bool:
        return is_gauge(self.pressure)

    def pressure_at(self, absolute: float, height: float) -> float:
        if self.pressure == PRESSURE_UNIT:
            return absolute
        return float(f"{shown_pressure(absolute, self.pressure, height):.13g}")

    def flow_of(self, volume: float, gas: Record | None) -> float:
        """Return a flow in 1000 m3/h in this unit. Raises GaslibError if that lacks gas data."""
        if self.flow == FLOW_UNIT or not math.isfinite(volume):
            return volume
        try:
            return value_in({"value": volume, "unit": FLOW_UNIT}, FLOW_BOUND, self.flow, gas)
        except NoGasData as lack:
            raise GaslibError(f"a flow in {self.flow} needs a {lack}; give the net too") from None

    def states(self, records: Iterable[Record], network: Network | None) -> Iterator[Record]:
        """Yield the `state` records of one scenario in these units. They are not changed."""
        if self == AnswerUnits():
            yield from records
            return
        needs_gas = resolve(self.flow, FLOW).dimension != VOLUME_FLOW
        gases: dict[str, Record] = {}
        for _, at_one_time in groupby(records, time_of):
            states = list(at_one_time)
            # A run of the official physics has the one gas of its start.
            if needs_gas and (not gases or any(state.get("origin") for state in states)):
                gases = gases_of_state(network, states)
            yield from (self._state(state, network, gases.get(state["id"])) for state in states)

    def _state(self, record: Record, network: Network | None, gas: Record | None) -> Record:
        new = dict(record)
        if record.get("pressure") and self.pressure != PRESSURE_UNIT:
            absolute = record["pressure"]["value"]
            if network or not self.is_gauge:
                value = self.pressure_at(
                    absolute, network.height_at(record["id"]) if network else 0
                )
            elif record.get("gaugePressure"):
                value = self.pressure_at(record["gaugePressure"]["value"] + SEA_LEVEL_AIR, 0)
            else:
                raise GaslibError(f"a pressure in {self.pressure} needs a height; give the net too")
            new["pressure"] = {"value": value, "unit": self.pressure}
            if self.is_gauge:
                new["gaugePressure"] = new["pressure"]
        for field in (field for field in _FLOWS if record.get(field)):
            new[field] = {"value": self.flow_of(record[field]["value"], gas), "unit": self.flow}
        power = record.get("power")
        if power and record.get("of") in NODES and resolve(self.flow, FLOW).dimension == POWER_FLOW:
            # A source may feed another gas than the one that leaves its node.
            new["flow"] = {"value": value_in(power, POWER_BOUND, self.flow), "unit": self.flow}
        return new


def typed_units(units: Iterable[str]) -> Record:
    """Return what a verdict says about the units of its settings, so that answers can use them."""
    typed: dict[str, str] = {}
    for unit, _ in Counter(filter(None, units)).most_common():
        for name, quantity in (("pressure", PRESSURE), ("flow", FLOW)):
            with suppress(UnitError):
                typed.setdefault(name, resolve(unit, quantity).name)
    unusual = {name: unit for name, unit in typed.items() if unit != getattr(AnswerUnits(), name)}
    return {"typedUnits": unusual} if unusual else {}
