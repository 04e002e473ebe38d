"""The gas at each node and in each arc of a stored state, by which its flows are converted."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..._data.format.table import FLOW_BOUND
from ..._data.instance.mixing import mix
from ..._data.instance.network import Network
from ..._data.records import Record
from ..._data.units.unit import UnitError
from ..._data.units.values import value_in

_GAS_FIELDS = ("calorificValue", "normDensity")


def gases_of_state(network: Network | None, records: Sequence[Record]) -> dict[str, Record]:
    """By id, its calorificValue and normDensity, as far as they are known.

    A detailed state has the gas of each node, and an arc carries that of its upstream end. In any
    other, each part of the net has the mix of what its sources supply, so that all flows balance.
    """
    states = {str(record.get("id")): record for record in records if record["kind"] == "state"}
    if network is None:
        return {name: _stated(record) for name, record in states.items()}
    if records and "solution" in records[0]:  # its writer takes all masses by the first source
        return dict.fromkeys(states, network.gas_at(next(iter(network.gases), None)))
    if any(record.get("origin") for record in states.values()):
        gas_at = {name: _local_gas(network, states.get(name, {})) for name in network.nodes}
    else:
        gas_at = _mixes(network, states)
    gases = {}
    for name, record in states.items():
        flow = _number(record.get("flow"))
        if arc := network.arcs.get(name):
            gases[name] = gas_at.get(arc.head if flow < 0 else arc.tail, network.mean_gas)
        elif name in network.gases and flow > 0:
            # A detailed state has the density that the model used, unless other gas joins here.
            is_pure = record.get("origin", {}).keys() == {name}
            gases[name] = gas_at[name] if is_pure else network.gas_at(name)
        else:
            gases[name] = gas_at.get(name, network.mean_gas)
    return gases


def _number(item: object) -> float:
    value = item.get("value") if isinstance(item, dict) else item
    return value if isinstance(value, int | float) else 0.0


def _stated(record: Record) -> Record:
    return {field: record[field] for field in _GAS_FIELDS if isinstance(record.get(field), dict)}


def _local_gas(network: Network, record: Record) -> Record:
    """Older states have no normDensity, and it follows from their origin."""
    origin = record.get("origin")
    shares = origin.items() if isinstance(origin, dict) else ()
    by_origin = mix((network.gas_at(name), _number(share)) for name, share in shares)
    return network.mean_gas | by_origin | _stated(record)


def _mixes(network: Network, states: Mapping[str, Record]) -> dict[str, Record]:
    flows = {name: states[name].get("flow") for name in network.arcs if name in states}
    volumes = {name: _volume(item, network.mean_gas) for name, item in flows.items()}
    supplied = defaultdict[int, list[tuple[Record, float]]](list)
    for name, gas in network.gases.items():
        supply = sum(way * volumes.get(arc, 0.0) for arc, way in network.balances[name].items())
        if supply > 0:
            supplied[network.component[name]].append((gas, supply))
    mixes = {part: network.mean_gas | mix(gases) for part, gases in supplied.items()}
    return {name: mixes.get(part, network.mean_gas) for name, part in network.component.items()}


def _volume(item: object, gas: Record) -> float:
    """Only the proportions matter here. Whoever converts a flow says what is wrong with it."""
    try:
        return value_in(item, FLOW_BOUND, gas=gas) if isinstance(item, dict) else _number(item)
    except (UnitError, LookupError, TypeError):
        return 0.0
