"""Where a cdf file contradicts its net about a bypass."""

from collections.abc import Iterator

from .._instance.decisions import Decision, Switch
from .._instance.elements import ActiveArc
from .._instance.instance import Instance
from .modes import BYPASS


def lacking_bypasses(instance: Instance, decision: Decision) -> list[Switch]:
    """Its switches that demand a bypass which the net does not have."""
    return [
        switch
        for switch in decision.switches
        if switch.is_open and switch.mode == BYPASS
        if isinstance(arc := instance.arcs.get(switch.id), ActiveArc) and not arc.has_bypass
    ]


def granted_bypasses(instance: Instance) -> Iterator[Switch]:
    """If every decision of a group demands one, the decisions prevail.

    The published GasLib-4197 has such groups, and would otherwise transport nothing at all.
    """
    for group in instance.decision_groups:
        lacking = [lacking_bypasses(instance, decision) for decision in group.decisions]
        if all(lacking):
            yield from (switch for switches in lacking for switch in switches)
