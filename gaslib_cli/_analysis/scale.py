"""Scenarios with more or less gas."""

import math
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from .._errors import GaslibError
from .._records import Record, error_at, numbers
from .._units.exact import CONTEXT, decimal, plain
from .._units.values import number
from .balance import UNBALANCED, Balance, Criteria
from .bounds import Bounds
from .network import FLOW_UNIT, Network
from .nomination import Nomination, nominations

SIDES = {"entries": "entry", "exits": "exit"}


class Scaler:
    def __init__(
        self,
        factor: float | None,
        side: str | None,
        criteria: Criteria,
        warn: Callable[[GaslibError], None],
    ) -> None:
        self._factor = decimal(1 if factor is None else factor)
        self._side = side
        self._criteria = criteria
        self._warn = warn

    def stream(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            _scale([record], self._factor)
            yield record

    def with_net(self, records: Iterable[Record], network: Network | None) -> Iterator[Record]:
        """For scenarios, each of which is held whole."""
        records = list(records)
        for nomination in nominations(records, network):
            before = _out_of_bounds(nomination)
            _scale(nomination.records, self._factor)
            if self._side:
                _rebalance(nomination.afresh(), self._side, self._criteria)
            for name, (excess, cause) in _out_of_bounds(nomination.afresh()).items():
                if excess > before.get(name, (0,))[0]:
                    cause = f"scaling takes it past the net's bounds: {cause}"
                    self._warn(error_at(nomination.by_id[name], cause))
        yield from records


def _scale(records: Iterable[Record], factor: Decimal) -> None:
    """Multiplies the flows and powers of a scenario's records, in place."""
    for record in records:
        for _, item, element in numbers(record) if record["doc"] == "scn" else ():
            if element.quantity and element.quantity.is_gas_stream and factor != 1:
                value = number(item)
                if math.isfinite(value):
                    item["value"] = plain(CONTEXT.multiply(decimal(value), factor))
                    item.pop("exact", None)
                    if math.isinf(item["value"]):
                        raise error_at(record, "the scaled flow is too large for a number")


def _rebalance(nomination: Nomination, side: str, criteria: Criteria) -> None:
    """Scales the flows of one side of each unbalanced component, in place."""
    verdicts = [v for v in Balance(nomination, criteria).verdicts if v.status == UNBALANCED]
    for verdict in verdicts:
        own, other = verdict.supply, verdict.demand
        own, other = (own, other) if side == "entries" else (other, own)
        if not own or CONTEXT.divide(other, own) < 0:
            raise _hopeless(nomination, side, "no factor makes their sum meet the other side's")
        chosen = (
            record
            for record in nomination.nodes
            if record["type"] == SIDES[side]
            and nomination.component_of(record["id"]) == verdict.component
        )
        _scale(chosen, CONTEXT.divide(other, own))
    rounding = criteria._replace(rel_tol=max(criteria.rel_tol, 1e-12))
    if verdicts and Balance(nomination.afresh(), rounding).status == UNBALANCED:
        raise _hopeless(nomination, side, "the net's bounds or contradictory ones are in the way")


def _hopeless(nomination: Nomination, side: str, cause: str) -> GaslibError:
    return error_at(nomination.header, f"cannot be balanced by scaling its {side}: {cause}")


def _out_of_bounds(nomination: Nomination) -> dict[str, tuple[float, str]]:
    """The nodes whose flow the net does not allow: by how much, and the bounds that cross."""
    if nomination.network is None:
        return {}
    nomination.require_sound_ids()
    bounds, found = Bounds(nomination.network, nomination), {}
    for name in nomination.by_id:
        lower, upper = interval = bounds.flow(name)
        if interval.is_empty and lower and upper:
            cause = f"{lower.describe(FLOW_UNIT)} is above {upper.describe(FLOW_UNIT)}"
            found[name] = lower.value - upper.value, cause
    return found
