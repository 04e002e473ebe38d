"""Where a cdf file contradicts its net, and the published defects of that kind that are mended."""

from collections.abc import Iterable, Iterator

from ..._data.instance.decisions import Decision, DecisionGroup, Switch
from ..._data.instance.elements import ActiveArc
from ..._data.instance.network import Network
from .modes import BYPASS

#: The groups and the arcs at which the published GasLib-4197 is at fault: a valve that its net does
#: not have, and bypasses that its net denies. It would otherwise transport nothing at all.
_PUBLISHED_DEFECTS = {
    ("dG_191", "valve_22"),
    ("dG_42", "controlValve_28"),
    ("dG_43", "controlValve_110"),
    ("dG_44", "controlValve_46"),
}


def is_published_defect(group: DecisionGroup, switch: Switch) -> bool:
    return (group.id, switch.id) in _PUBLISHED_DEFECTS


def denied_bypasses(network: Network, group: DecisionGroup) -> list[tuple[Decision, Switch]]:
    """Those that the net lacks, if no decision of the group can do without one."""
    lacking = {each.id: _lacking(network, each) for each in group.decisions}
    if not all(lacking.values()):
        return []
    return [(each, switch) for each in group.decisions for switch in lacking[each.id]]


def granted_bypasses(network: Network, groups: Iterable[DecisionGroup]) -> Iterator[Switch]:
    for group in groups:
        switches = (switch for _, switch in denied_bypasses(network, group))
        yield from (switch for switch in switches if is_published_defect(group, switch))


def _lacking(network: Network, decision: Decision) -> list[Switch]:
    return [
        switch
        for switch in decision.switches
        if switch.is_open and switch.mode == BYPASS
        if isinstance(arc := network.arcs.get(switch.id), ActiveArc) and not arc.has_bypass
    ]
