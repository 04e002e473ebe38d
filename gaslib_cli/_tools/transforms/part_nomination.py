"""What enters and leaves a part of a net in one scenario."""

from collections import defaultdict
from collections.abc import Mapping

from ..._data.instance.nomination import Nomination
from ..._data.records import Record, error_at
from ..._errors import listed
from ..._physics.problems.supplies import intersection
from .net_part import NetPart
from .remaining_parts import exact_sum

#: In 1000 m3/h. A state may miss a node's nomination by so much, as verify allows.
_FLOW_TOLERANCE = 1e-3
_DIGITS = 9


class PartNomination:
    def __init__(
        self, part: NetPart, nomination: Nomination, state: Mapping[str, Record] | None
    ) -> None:
        """`state` has the records by id, in 1000 m3/h. Raises GaslibError."""
        self._part = part
        self.has_state = state is not None
        network = part.network
        nominated = nomination.supplies()
        #: The least and most that enters at each node, in 1000 m3/h.
        self.supplies = {
            name: nominated.get(name, network.supply_ranges[name]) for name in part.nodes
        }
        #: The nodes inside whose flow in the state is not the nominated one.
        self.overruled: list[str] = []
        #: By node at a cut, the share of each source in the gas that enters there, if it is known.
        self.origins: dict[str, dict[str, float]] = {}
        if state is None:
            for name in part.cut_ends:
                allowed = intersection(self.supplies[name], network.supply_ranges[name])
                self.supplies[name] = part.with_cut_arcs(
                    name, self.supplies[name] if allowed.is_empty else allowed
                )
        else:
            self._follow(state, nomination.header)

    def _follow(self, state: Mapping[str, Record], header: Record) -> None:
        part = self._part
        if lacking := [name for name in part.arcs if not state.get(name, {}).get("flow")]:
            raise error_at(header, f"its state has no flow for {listed(lacking)}")
        flows = {name: state[name]["flow"]["value"] for name in part.arcs}
        entering = part.network.outflows(flows)
        for name, (low, high) in self.supplies.items():
            is_overruled = not low - _FLOW_TOLERANCE <= entering[name] <= high + _FLOW_TOLERANCE
            if name in part.cut_ends or is_overruled:
                self.supplies[name] = (round(entering[name], _DIGITS),) * 2
            if is_overruled and name not in part.cut_ends:
                if part.nodes[name].kind == "innode":
                    raise error_at(header, f"the flows of its state do not balance at {name}")
                self.overruled.append(name)
        self._absorb_rounding(entering)
        for name in part.cut_ends:
            self._note_origin(name, state, entering[name])

    def _absorb_rounding(self, entering: Mapping[str, float]) -> None:
        """A state balances only within a tolerance. The largest flow at a cut takes the rest."""
        members: dict[int, list[str]] = {}
        for name, component in self._part.component.items():
            members.setdefault(component, []).append(name)
        for names in members.values():
            at_cuts = [name for name in names if name in self._part.cut_ends]
            inside = [
                min(max(entering[name], self.supplies[name][0]), self.supplies[name][1])
                for name in names
            ]
            if at_cuts and (gap := exact_sum(inside)):
                largest = max(at_cuts, key=lambda name: abs(self.supplies[name][0]))
                self.supplies[largest] = (exact_sum([self.supplies[largest][0], -gap]),) * 2

    def _note_origin(self, name: str, state: Mapping[str, Record], entering: float) -> None:
        """Only a state of the detailed physics tells. All that flows to the node counts."""
        if entering <= 0 or not state.get(name, {}).get("origin"):
            return
        flows = {
            arc: record["flow"]["value"] for arc, record in state.items() if record.get("flow")
        }
        inflows = [
            (state.get(end.far_end, {}).get("origin") or {}, end.sign * flows.get(end.arc.id, 0))
            for end in self._part.cut_ends[name]
        ]
        inflows.append(({name: 1.0}, entering - sum(flow for _, flow in inflows)))
        shares: dict[str, float] = defaultdict(float)
        for origin, flow in inflows:
            if flow > _FLOW_TOLERANCE:
                for source, share in origin.items():
                    shares[source] += share * flow
        if shares:
            self.origins[name] = dict(shares)
