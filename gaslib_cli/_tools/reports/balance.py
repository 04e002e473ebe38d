"""Supply against demand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from ..._data.format.quantities import FLOW, MASS_FLOW, POWER_FLOW, VOLUME_FLOW
from ..._data.format.table import FLOW_BOUND
from ..._data.instance.network import FLOW_UNIT, Network
from ..._data.instance.nomination import (
    HIGH,
    LOW,
    FixedFlows,
    Flow,
    Nomination,
    hourly,
    in_unit,
    is_fixed,
    nominations,
    unconvertible,
)
from ..._data.records import Record, error_at
from ..._data.records.blocks import Item
from ..._data.units.catalog import admitted, resolve
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import CONTEXT, GAS_PROPERTIES, decimal, gas_factor, show, total, unit_of
from ..._errors import GaslibError

BALANCED, UNBALANCED, OPEN = "balanced", "unbalanced", "open"
BASES = {"volume": VOLUME_FLOW, "mass": MASS_FLOW, "energy": POWER_FLOW}
REL_TOL = 1e-6
_REPORT_UNITS = {VOLUME_FLOW: FLOW_UNIT, MASS_FLOW: "kg/s", POWER_FLOW: "kW"}
# Below these shares of the flow, an imbalance is left over from dividing, and is not in the data.
_UNIT_NOISE, _GAS_NOISE = Decimal("1e-60"), Decimal("1e-15")
_ZERO = Decimal(0)

Range = tuple[Decimal, Decimal]


class Criteria(NamedTuple):
    #: None takes the dimension that all flows are stated in, and else volume.
    basis: str | None = None
    unit: str | None = None
    rel_tol: float = REL_TOL
    #: In the unit of the report.
    abs_tol: float = 0

    def checked(self) -> "Criteria":
        try:
            dimension = admitted(self.unit, FLOW).dimension if self.unit else None
        except UnitError as error:
            raise GaslibError(f"--unit: {error}") from None
        if self.basis and dimension not in (None, BASES[self.basis]):
            raise GaslibError(f"--unit is a unit of {dimension}, but --basis is {self.basis}")
        return self


class ComponentBalance(NamedTuple):
    """For one component, per hour. Of ranges, `supply` and `demand` are the closest pair."""

    component: int
    status: str
    supply: Decimal
    demand: Decimal
    supply_range: Range
    demand_range: Range
    #: A node whose lower bound is above its upper one.
    contradiction: str | None


class _Part:
    """The flows of one component."""

    def __init__(
        self, nomination: Nomination, records: list[Record], columns: Sequence[FixedFlows] = ()
    ) -> None:
        #: Flows that are one plain number, by type and unit. Nearly all are.
        self.fixed: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.loose: list[Flow] = []
        self._fixed_entries: list[Record] = []
        self._columns = columns
        fixed = self.fixed
        for each in columns:
            fixed[each.type, each.unit] += each.values
        for record in records:
            if is_fixed(record):
                flow = record["flow"][0]
                fixed[record["type"], flow["unit"]].append(flow["value"])
                if record["type"] == "entry":
                    self._fixed_entries.append(record)
            else:
                self.loose.append(nomination.flow_of(record))

    def fixed_entries(self) -> list[Record]:
        entries = (column for column in self._columns if column.type == "entry")
        return self._fixed_entries + [record for entry in entries for record in entry.records()]


class Balance:
    def __init__(self, nomination: Nomination, criteria: Criteria) -> None:
        nomination.require_sound_ids()
        self._nomination = nomination
        self._criteria = criteria
        parts = self._parts()
        self.stated_units = self._units_of(parts.values())
        self._stated = {unit.dimension for unit in self.stated_units}
        self.unit = self._report_unit()
        with localcontext(CONTEXT):
            self.verdicts = [self._judge(number, part) for number, part in sorted(parts.items())]

    def _parts(self) -> dict[int, _Part]:
        nomination = self._nomination
        network = self._nomination.network
        if network and not network.is_connected:
            records: dict[int, list[Record]] = {network.component[n]: [] for n in network.boundary}
            for record in nomination.nodes:
                records.setdefault(network.component[record["id"]], []).append(record)
            parts = {number: _Part(nomination, members) for number, members in records.items()}
        else:
            parts = {0: _Part(nomination, nomination.single_nodes, nomination.columns)}
        for flow in nomination.left_out:
            parts[nomination.component_of(flow.id)].loose.append(flow)
        return parts

    def _units_of(self, parts: Iterable[_Part]) -> set[Unit]:
        units = set()
        for part in parts:
            units |= {self._unit(name) for _, name in part.fixed}
            for flow in part.loose:
                for item, element in flow.bounds if flow.record else ():
                    try:
                        if item["value"] != 0:
                            units.add(unit_of(item, element))
                    except UnitError as error:
                        raise unconvertible(flow.record or {}, error) from None
        return units

    def _unit(self, name: str) -> Unit:
        try:
            return unit_of({"unit": name}, FLOW_BOUND)
        except UnitError as error:
            raise unconvertible(self._first_in(name), error) from None

    def _first_in(self, unit: str) -> Record:
        nodes = self._nomination.nodes
        return next(r for r in nodes if any(flow["unit"] == unit for flow in r.get("flow", ())))

    def _report_unit(self) -> Unit:
        criteria = self._criteria
        assert FLOW_BOUND.quantity is not None
        if criteria.unit:
            return resolve(criteria.unit, FLOW_BOUND.quantity)
        alone = next(iter(self._stated)) if len(self._stated) == 1 else VOLUME_FLOW
        dimension = BASES[criteria.basis] if criteria.basis else alone
        return resolve(_REPORT_UNITS[dimension], FLOW_BOUND.quantity)

    def _judge(self, component: int, part: _Part) -> ComponentBalance:
        nomination = self._nomination
        dimension = self.unit.dimension
        uses_gas = bool(self._stated - {dimension}) or (
            dimension != VOLUME_FLOW and any(part.loose)
        )
        flows = part.loose
        fixed = dict(part.fixed)
        if uses_gas:  # each entry has a gas of its own
            flows = [*map(nomination.flow_of, part.fixed_entries()), *flows]
            fixed = {key: values for key, values in fixed.items() if key[0] != "entry"}
        supply = [_ZERO, _ZERO]
        demand = [_ZERO, _ZERO]
        contradiction = None
        sums = {key: total(values) for key, values in fixed.items()}
        # The least supply meets the most demand, and the mix at the exits follows the supply.
        for end in (LOW, HIGH):
            for (side, unit), value in sums.items():
                amount = self._of_mix(value, unit, component, end)
                if side == "entry":
                    supply[end] += amount
                else:
                    demand[1 - end] += amount
            for flow in flows:
                gas = nomination.gas_at(flow, end) if uses_gas else {}
                lower, upper = nomination.range(flow, dimension, gas)
                if lower > upper and not self._is_close(lower, upper):
                    contradiction = flow.id
                if flow.is_entry:
                    supply[end] += (lower, upper)[end]
                else:
                    demand[1 - end] += (upper, lower)[end]
        if any(value.is_nan() for value in (*supply, *demand)):
            raise error_at(nomination.header, "infinite flows of both signs have no sum")
        return self._verdict(
            component, (supply[0], supply[1]), (demand[0], demand[1]), contradiction
        )

    def _of_mix(self, value: Decimal, unit_name: str, component: int, end: int) -> Decimal:
        unit = self._unit(unit_name)
        dimension = self.unit.dimension
        if unit.dimension == dimension or not value:
            return hourly(value, unit)
        gas = self._nomination.mixture(component, end)
        try:
            return (
                hourly(value, unit) / gas_factor(unit.dimension, gas) * gas_factor(dimension, gas)
            )
        except UnitError as error:
            raise unconvertible(self._first_in(unit_name), error) from None

    def _verdict(
        self, component: int, supply: Range, demand: Range, contradiction: str | None
    ) -> ComponentBalance:
        if supply[HIGH] < demand[LOW]:
            given = supply[HIGH]
            taken = demand[LOW]
        elif supply[LOW] > demand[HIGH]:
            given = supply[LOW]
            taken = demand[HIGH]
        else:
            lowest, highest = max(supply[LOW], demand[LOW]), min(supply[HIGH], demand[HIGH])
            given = taken = min(max(lowest, _ZERO), highest)
        if not (given.is_finite() and taken.is_finite()):
            raise error_at(self._nomination.header, "a flow is fixed at infinity")
        noise = _GAS_NOISE if self._nomination.has_mixed else _UNIT_NOISE
        if abs(given - taken) <= noise * abs(given):
            taken = given
        is_one = all(high - low <= noise * abs(given) for low, high in (supply, demand))
        status = BALANCED if is_one else OPEN
        if contradiction or not self._is_close(given, taken):
            status = UNBALANCED
        return ComponentBalance(component, status, given, taken, supply, demand, contradiction)

    def _is_close(self, one: Decimal, other: Decimal) -> bool:
        relative = decimal(self._criteria.rel_tol) * max(abs(one), abs(other))
        absolute = hourly(decimal(self._criteria.abs_tol), self.unit)
        return (one - other).is_finite() and abs(one - other) <= max(relative, absolute)

    @property
    def status(self) -> str:
        statuses = {verdict.status for verdict in self.verdicts}
        return UNBALANCED if UNBALANCED in statuses else OPEN if OPEN in statuses else BALANCED

    def report(self) -> Record:
        nomination = self._nomination
        header = self._nomination.header
        basis = next(name for name, value in BASES.items() if value == self.unit.dimension)
        report = {"kind": "balance", "file": header["file"], "line": header["line"]}
        report |= {"scenario": header["id"], "status": self.status, "basis": basis}
        report |= self._sums(self.verdicts)
        if network := nomination.network:
            report |= {"net": network.file, "leftOut": len(nomination.left_out)}
            if names := nomination.forgotten():
                report["leftOutNodes"] = names
        if network and len(self.verdicts) > 1:
            firsts = {number: name for name, number in reversed(network.component.items())}
            report["components"] = [
                {"node": firsts[v.component], "status": v.status, **self._sums([v])}
                for v in self.verdicts
            ]
        contradiction = next(filter(None, (v.contradiction for v in self.verdicts)), None)
        if contradiction:
            report["reason"] = f"no flow meets the bounds of {contradiction}"
        dimensions = [d for d in (*GAS_PROPERTIES,) if d in (*self._stated, self.unit.dimension)]
        if assumption := nomination.assumption(dimensions):
            report["assumption"] = assumption
        return report

    def _sums(self, verdicts: list[ComponentBalance]) -> Record:
        with localcontext(CONTEXT):
            supply = sum((verdict.supply for verdict in verdicts), _ZERO)
            demand = sum((verdict.demand for verdict in verdicts), _ZERO)
            return {
                "supply": self._quantity(supply, [verdict.supply_range for verdict in verdicts]),
                "demand": self._quantity(demand, [verdict.demand_range for verdict in verdicts]),
                "imbalance": self._quantity(supply - demand, []),
            }

    def _quantity(self, value: Decimal, ranges: list[Range]) -> Record:
        def shown(amount: Decimal) -> float | None:
            return in_unit(amount, self.unit) if amount.is_finite() else None

        quantity: Record = {"value": shown(value), "unit": self.unit.name}
        least, most = (sum((each[end] for each in ranges), _ZERO) for end in (LOW, HIGH))
        if least != most:
            quantity |= {"min": shown(least), "max": shown(most)}
        return quantity


def balances(
    records: Iterable[Item], network: Network | None, criteria: Criteria, gas: Record | None = None
) -> Iterator[Record]:
    for nomination in nominations(records, network, gas):
        yield Balance(nomination, criteria).report()


def why_unbalanced(report: Record) -> str:
    parts = report.get("components", ())
    part = next((part for part in parts if part["status"] == UNBALANCED), report)
    where = "" if part is report else f" in the component of {part['node']}"
    supply, demand, gap = (part[key]["value"] or 0 for key in ("supply", "demand", "imbalance"))
    cause = (
        f"supply {show(supply)} and demand {show(demand)} differ{where} "
        f"by {abs(gap):.6g} {part['imbalance']['unit']}"
    )
    return str(report.get("reason", cause))
