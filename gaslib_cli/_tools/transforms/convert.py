"""Records in other units."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING

from ..._data.format.grammar import Element
from ..._data.format.quantities import NAMED, OPERATING_FLOW, VOLUME_FLOW
from ..._data.format.table import FLOW_BOUND, all_elements
from ..._data.instance.mixing import PROPERTY_NAMES, carries_gas, differ, follow_mix
from ..._data.records import Record, element_of, error_at, field_name, is_report, numbers
from ..._data.records.blocks import Block, Form, Item, expanded
from ..._data.records.documents import documents
from ..._data.records.results import report_quantities, time_of
from ..._data.units.catalog import admitted, resolve
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import (
    GAS_PROPERTIES,
    SEA_LEVEL_AIR,
    Conversion,
    NoGasData,
    bridge,
    conversion,
    more_digits,
    number,
    unit_of,
    value_in,
)
from ..._errors import GaslibError, did_you_mean, quoted

if TYPE_CHECKING:  # most conversions need no instance, and start sooner without it
    from ..._data.instance.network import Network
    from ..._data.instance.nomination import Nomination

SYSTEMS = ("si", "gaslib")
_OF_GAUGES = (
    "what a gauge reads at a node is its gaugePressure; its pressure in a gauge unit is over the "
    "air at sea level, as everywhere in GasLib"
)
_WITHOUT_MIX = "convert a state of solve or simulate instead, which has the gas of each exit"


class Targets:
    """The unit that each field is to have. A field beats a quantity, and that beats a system."""

    def __init__(
        self,
        system: str | None = None,
        quantities: Mapping[str, str] | None = None,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        measured = [element for element in all_elements() if element.quantity]
        self.units: dict[Element, Unit] = {}
        if system:
            for element in measured:
                assert element.quantity is not None
                name = element.quantity.units[0] if system == "si" else element.usual_unit
                self.units[element] = resolve(name, element.quantity)
        for name, unit in (quantities or {}).items():
            of_it = [e for e in measured if e.quantity and e.quantity.name == name]
            if name == "flow":  # what suits only the flows of machines would leave all others
                self._assign(of_it, unit, "--flow")
            of_it += [e for e in measured if e.quantity is OPERATING_FLOW and name == "flow"]
            self._assign(of_it, unit, f"--{name}")
        names = {element.name for element in measured}
        for name, unit in (fields or {}).items():
            if name not in names:
                hint = f"; for all of them use --{name}" if name in NAMED else ""
                hint = hint or did_you_mean(name, names)
                raise GaslibError(f"--unit: no field {quoted(name)} has a unit{hint}")
            self._assign([e for e in measured if e.name == name], unit, f"--unit {name}")

    def _assign(self, elements: list[Element], unit: str, option: str) -> None:
        """To those that can take it: a drive's power cannot be a gas flow, say."""
        errors = []
        for element in elements:
            assert element.quantity is not None
            try:
                self.units[element] = admitted(unit, element.quantity)
            except UnitError as error:
                errors.append(error)
        if len(errors) == len(elements):
            raise GaslibError(f"{option}: {errors[0]}")

    def lack_gas_data(self, gas: Record) -> bool:
        """Whether GasLib's own units need more gas data than `gas` to get there."""
        bridged = {
            dimension
            for element, unit in self.units.items()
            if element.quantity and element.quantity.dimension != unit.dimension
            for dimension in (element.quantity.dimension, unit.dimension)
        }
        return any(name not in gas for d, (name, _) in GAS_PROPERTIES.items() if d in bridged)


class Converter:
    def __init__(self, targets: Targets, override: Record, note: Callable[[str], None]) -> None:
        self._units = targets.units
        self._override = override
        self._note = lru_cache(64)(note)
        self._has_gauge_target = any(
            unit.plus and unit.dimension == "pressure" for unit in self._units.values()
        )
        #: Most values of a net occur again and again. By element, unit and value, what they become.
        self._known: dict[tuple[Element, str, object, type], Record] = {}

    def stream(self, items: Iterable[Item]) -> Iterator[Item]:
        """As they come, with no gas data but the user's and what the records carry."""
        for item in _with_current_mix(items):
            if isinstance(item, Block) and (block := self._converted(item)):
                yield block
                continue
            for record in expanded([item]):
                self.convert(record, lambda: self._override)
                yield record

    def _converted(self, block: Block) -> Block | None:
        """None where that takes gas data, or fails."""
        plan = block.form.plan(self._plan)
        if plan is None:
            return None
        form, groups = plan
        values = block.values.copy()
        exact = block.exact.copy()
        try:
            for convert, slots in groups:
                results, digits = convert.all_reversibly([values[slot] for slot in slots])
                for slot, result in zip(slots, results, strict=True):
                    values[slot] = result
                for index, slot in enumerate(slots) if exact else ():
                    if exact.pop(slot, None) and (earlier := block.digits(slot)):
                        values[slot], _ = convert.reversibly(block.values[slot], earlier)
                        digits.pop(index, None)
                exact |= {slots[index]: text for index, text in digits.items()}
        except UnitError:
            return None
        return block._replace(form=form, values=values, exact=exact)

    def _plan(self, form: Form) -> tuple[Form, list[tuple[Conversion, list[int]]]] | None:
        """The form with its new units, and which slots each conversion applies to."""
        converted = form.copy()
        groups: dict[tuple[Unit, Unit], list[int]] = {}
        for index, (_, _, item, element) in enumerate(converted.slots):
            if target := self._units.get(element):
                source = unit_of(item, element)
                if source.dimension != target.dimension:
                    return None
                item.pop("implied", None)
                item["unit"] = target.name
                if source != target:
                    groups.setdefault((source, target), []).append(index)
        return converted, [(conversion(*units), slots) for units, slots in groups.items()]

    def with_gas(self, items: Iterable[Item], network: "Network | None") -> Iterator[Record]:
        """Holds a file whole, as the gas at its exits depends on all its entries."""
        from ..._data.instance.net_builder import build_network
        from ..._data.instance.nomination import Nomination

        records = list(expanded(items))
        if records and is_report(records[0]):
            yield from self._reports_with_gas(records, network)
            return
        if records and records[0]["doc"] == "net":
            network = build_network(records)
        for header, body in documents(records):
            if header["doc"] == "scn":
                self._convert_scenario(Nomination(header, body, network, self._override))
            else:
                for record in (header, *body):
                    self.convert(record, lambda r=record: self._gas_in_net(r, network))
        yield from records

    def _reports_with_gas(self, records: list[Record], network: "Network | None") -> list[Record]:
        from ..._physics.gases.physics import gases_of_state

        gases: dict[str, Record] = {}
        for _, at_one_time in groupby(records, time_of):
            reports = list(at_one_time)
            # A run of the official physics has the one gas of its start.
            if not gases or any(report.get("origin") for report in reports):
                gases = copy.deepcopy(gases_of_state(network, reports))
            for report in reports:
                gas = gases.get(report.get("id", ""), network.mean_gas if network else {})
                self.convert(report, lambda gas=gas: gas | self._override)
        return records

    def _gas_in_net(self, record: Record, network: "Network | None") -> Record:
        if network is None:
            return self._override
        wanted = {unit.dimension for unit in self._units.values()}
        for dimension, (name, _) in GAS_PROPERTIES.items():
            is_assumed = dimension in wanted and name not in self._override
            if is_assumed and record["kind"] != "source" and differ(network.gases.values(), name):
                self._note(
                    f"the sources differ in {name}; the flow bounds of sinks and arcs are "
                    "converted with their plain mean"
                )
        return (
            network.gas_at(record.get("id") if record["kind"] == "source" else None)
            | self._override
        )

    def _convert_scenario(self, nomination: "Nomination") -> None:
        from ..._data.instance.nomination import stated_bounds
        from ..rules.scenario_rules import require_meant_unit

        if FLOW_BOUND in self._units:
            require_meant_unit(nomination)
        for record in nomination.nodes:
            for item, element in stated_bounds(record):
                target = self._units.get(element)
                dimensions = (
                    {unit_of(item, element).dimension, target.dimension} if target else set()
                )
                if len(dimensions) > 1 and not carries_gas(record):
                    nomination.require_known_gas(record, dimensions, _WITHOUT_MIX)
        # The mix must come from the flows as they were, so look all gases up first.
        gases = {id(r): nomination.gas_at(nomination.flow_of(r)) for r in nomination.nodes}
        used: set[str] = set()
        for record in (nomination.header, *nomination.records):
            used |= self.convert(record, lambda r=record: gases.get(id(r), self._override))
        if assumption := nomination.assumption(sorted(used)):
            self._note(assumption)

    def convert(self, record: Record, gas: Callable[..., Record]) -> set[str]:
        """Works in place. Returns the dimensions that gas data had to bridge."""
        if record["kind"] in ("balance", "bounds") and is_report(record):
            self._convert_report(record)
            return set()
        if self._has_gauge_target and _is_above_sea_level(record):
            self._note(_OF_GAUGES)
        bridged: set[str] = set()
        known = self._known
        if len(known) > 10_000:
            known.clear()
        for path, item, element in numbers(record):
            if element.quantity is None:
                continue
            value = item.get("value")
            key = element, item["unit"], value, type(value)
            is_plain = len(item) == 2 and (type(value) is int or (type(value) is float and value))
            if is_plain and key in known:
                item.update(known[key])
                continue
            try:
                target = self._units.get(element)
                if target is None:
                    _respell(item, element)
                elif (source := unit_of(item, element)).dimension == target.dimension:
                    _convert(item, source, target, None)
                else:
                    _convert(item, source, target, gas())
                    bridged |= {source.dimension, target.dimension}
                    continue
                if is_plain:
                    known[key] = item.copy()
            except UnitError as error:
                from ..._data.instance.nomination import unconvertible

                raise unconvertible(record, error, field_name(record, path)) from None
        return bridged

    def _convert_report(self, report: Record) -> None:
        """A balance or the bounds of a node. Neither says which gas it is about."""
        for field, item, element in report_quantities(report):
            target = self._units.get(element)
            if target is None:
                continue
            try:
                for key in ("value", "min", "max"):
                    if item.get(key) is not None:
                        one = {"value": item[key], "unit": item["unit"]}
                        item[key] = value_in(one, element, target.name, self._override)
            except NoGasData as lack:
                option = "--norm-density" if str(lack) == "normDensity" else "--calorific-value"
                cause = f"its {field} cannot be converted without a {lack}; give {option}"
                if report["kind"] == "balance":
                    cause += ", or choose --basis in balance-check"
                raise error_at(report, cause) from None
            except UnitError as error:
                raise error_at(report, f"{field}: {error}") from None
            item["unit"] = target.name


def _is_above_sea_level(record: Record) -> bool:
    """Or below it, as the two pressures of a node's state show."""
    try:
        air = record["pressure"]["value"] - record["gaugePressure"]["value"]
    except (KeyError, TypeError):
        return False
    return bool(abs(air - SEA_LEVEL_AIR) > 1e-6)


def _with_current_mix(items: Iterable[Item]) -> Iterator[Item]:
    """Holds a scenario back only if its flows carry a gas."""
    held: list[Record] = []
    for item in items:
        is_node = not isinstance(item, Block) and item["kind"] == "node" and element_of(item)
        if held and not (is_node and _is_sibling(item, held[0])):
            follow_mix(held)
            yield from held
            held = []
        if not isinstance(item, Block) and is_node and (held or carries_gas(item)):
            held.append(item)
        else:
            yield item
    follow_mix(held)
    yield from held


def _is_sibling(item: Item, node: Record) -> bool:
    return not isinstance(item, Block) and all(item[k] == node[k] for k in ("file", "scenario"))


def _respell(item: Record, element: Element) -> None:
    assert element.quantity is not None
    if item["unit"] not in element.quantity.units:
        with suppress(UnitError):  # not asked for, and the reader has warned of it
            item["unit"] = unit_of(item, element).name


def _convert(item: Record, source: Unit, target: Unit, gas: Record | None) -> None:
    value = number(item)
    item.pop("implied", None)
    item["unit"] = target.name
    if source == target or math.isinf(value):
        return
    times, over = bridge(item, source, target, gas)
    item["value"], digits = _reversibly(value, more_digits(item), source, target, times, over)
    item.pop("exact", None)
    if digits:
        item["exact"] = digits
    if source.dimension != target.dimension:
        known = (gas or {}) | {name: item.pop(name) for name in PROPERTY_NAMES if name in item}
        for dimension in (source.dimension, target.dimension):
            if VOLUME_FLOW not in (dimension, target.dimension):
                item[GAS_PROPERTIES[dimension][0]] = dict(known[GAS_PROPERTIES[dimension][0]])


@lru_cache(maxsize=4096)
def _reversibly(
    value: float, digits: str | None, source: Unit, target: Unit, times: Decimal, over: Decimal
) -> tuple[float, str | None]:
    return conversion(source, target, times, over).reversibly(value, digits)
