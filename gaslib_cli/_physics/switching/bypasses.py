"""Where a cdf file contradicts its net about a bypass."""

from collections.abc import Iterable, Iterator

from ..._data.instance.decisions import Decision, DecisionGroup, Switch
from ..._data.instance.elements import ActiveArc
from ..._data.instance.network import Network
from .modes import BYPASS


def granted_bypasses(network: Network, groups: Iterable[DecisionGroup]) -> Iterator[Switch]:
    """If every decision of a group demands one that the net lacks, the decisions prevail.

    The published GasLib-4197 has such groups, and would otherwise transport nothing at all.
    """
    for group in groups:
        lacking = [_lacking(network, decision) for decision in group.decisions]
        if all(lacking):
            yield from (switch for switches in lacking for switch in switches)


def _lacking(network: Network, decision: Decision) -> list[Switch]:
    return [
        switch
        for switch in decision.switches
        if switch.is_open and switch.mode == BYPASS
        if isinstance(arc := network.arcs.get(switch.id), ActiveArc) and not arc.has_bypass
    ]
