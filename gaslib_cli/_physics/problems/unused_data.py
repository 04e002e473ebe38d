"""Sentences that name what the model does not use of the data that a scenario or its net gives.

What it never uses, such as heat transfer, is listed in docs/model.md and not for each scenario.
"""

from collections.abc import Iterator

from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.network import Network
from ..._data.instance.scenario import Scenario, nomination_of
from ..._errors import listed

_ISOTHERMAL = "as the gas has one temperature everywhere"
#: By field of a scenario's header or entries, why the model does not use it.
_IGNORED = {
    "soilTemperature": _ISOTHERMAL,
    "increasedOutputTemperature": _ISOTHERMAL,
    "cooledOutputTemperature": _ISOTHERMAL,
    "activeContract": "as the node's own flow is the nomination",
    "saveBypass": "as internalBypassRequired in the net decides on a bypass",
}


def ignored_data(network: Network, scenario: Scenario) -> Iterator[str]:
    nomination = nomination_of(scenario)
    records = [nomination.header, *nomination.unusual_entries]
    for field, why in _IGNORED.items():
        if names := [record["id"] for record in records if record.get(field)]:
            yield f"The {field} of {listed(names, 8)} is ignored, {why}."
    if names := [name for name in scenario.gases if not network.nodes[name].gas]:
        yield f"The gas data of {listed(names, 8)} is ignored, as only that of sources counts."
    if names := [name for name, arc in network.arcs.items() if arc.kind == "splitPipe"]:
        yield f"The partialPipe entries of {listed(names, 8)} are ignored; its own diameter counts."
    inner = [record["id"] for record in records if record["kind"] == "innode"]
    bounds = Bounds(network, nomination) if inner else None
    if names := [name for name in inner if bounds and _widens_the_net(bounds, name)]:
        yield (
            f"The scenario gives {listed(names, 8)} wider pressure bounds than the net. "
            "They are ignored, as the tightest bound holds."
        )


def _widens_the_net(bounds: Bounds, node: str) -> bool:
    for limits, sign in zip(bounds.pressure_limits(node), (-1, 1), strict=True):
        stated = [sign * limit.value for limit in limits if limit.field == "pressure"]
        of_net = [sign * limit.value for limit in limits if limit.field.startswith("pressureM")]
        if stated and of_net and min(stated) > min(of_net):
            return True
    return False
