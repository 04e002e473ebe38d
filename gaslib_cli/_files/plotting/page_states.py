"""The scenarios of the HTML page with their states, as plain data."""

import os
from collections.abc import Mapping, Sequence

from ..._data.instance.network import PRESSURE_UNIT
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..._data.typed.typed_times import clock
from ..._errors import printable
from ..._physics.ranges import Range
from .colourings import colourings_of, origin_of
from .look import Look
from .marks import marks_of
from .state_style import StateStyle, nominated_flows, pressure_bounds
from .style import MARK_STYLES, shown, title_of, unit_name, with_unit_names

_OF_NODES = {"pressure": "pressure", "calorificValue": "calorific value"}
_OF_NODES |= {"molarMass": "molar mass", "wobbeIndex": "Wobbe index"}
_OF_ARCS = {"flow": "flow", "flowOut": "flow at its end", "speed": "speed", "linepack": "linepack"}
QUANTITIES = {
    field: {
        "label": label,
        "unit": unit_name(STATE_QUANTITIES["state"][field].usual_unit or ""),
        "ofArcs": field in _OF_ARCS,
    }
    for field, label in (_OF_NODES | _OF_ARCS).items()
}


def _rounded(value: float) -> float:
    """Without the noise of a solver."""
    return float(f"{round(value, 8):.6g}") + 0.0


class PageStates:
    def __init__(self, nodes: Sequence[str], arcs: Sequence[str]) -> None:
        self._nodes, self._arcs = nodes, arcs
        self.index = {name: place for place, name in enumerate([*nodes, *arcs])}
        #: Most texts and mixtures occur many times, so each is stored once.
        self.texts: dict[str, int] = {}
        self.origins: dict[tuple[tuple[str, float], ...], int] = {}

    def text(self, text: str) -> int:
        return self.texts.setdefault(printable(text), len(self.texts))

    def case(self, scene: Scene, beside: Sequence[Scene], look: Look) -> Record:
        bounds, records = pressure_bounds(scene), list(scene.run.values()) or [scene.state]
        states = [self._state(scene._replace(state=own), bounds) for own in records if own]
        name = os.path.basename(scene.scenario_file or "") or scene.scenario_id or "net"
        status, supplies = (
            (scene.verdict or {}).get("status"),
            self._supplies(nominated_flows(scene)),
        )
        flows = (flow or 0 for state in states for flow in state["values"].get("flow", ()))
        amounts = [
            q for own in states or [{"supplies": supplies}] for q in own["supplies"].values()
        ]
        return {
            "name": printable(f"{name} ({status})" if status else name),
            "title": printable(look.titled(title_of(scene))),
            "reason": printable(with_unit_names(str((scene.verdict or {}).get("reason", "")))),
            "supplies": supplies,
            "bounds": [
                self.text(f"{low:.7g} to {high:.7g} {PRESSURE_UNIT}")
                for low, high in bounds.values()
            ],
            "marks": [
                {
                    "style": MARK_STYLES.index(mark.style),
                    "indices": [self.index[name] for name in mark.ids],
                    "text": printable(mark.text),
                    "place": printable(mark.place),
                    "isGhost": mark.is_ghost,
                    "time": mark.time,
                }
                for mark in marks_of(scene, beside)
            ],
            "colourings": [
                own._asdict() | {"span": list(own.span), "label": printable(own.label)}
                for own in colourings_of(records)
            ],
            "largestFlow": max(map(abs, flows), default=0) or 1,
            "largestSupply": max(map(abs, amounts), default=1),
            "times": list(scene.run),
            "clocks": list(map(clock, scene.run)),
            "states": states,
        }

    def _supplies(self, flows: Mapping[str, float]) -> dict[int, float]:
        return {self.index[n]: _rounded(q) for n, q in flows.items() if q and n in self.index}

    def _state(self, scene: Scene, bounds: Mapping[str, Range]) -> Record:
        style, index, values = StateStyle(scene, bounds), self.index, {}
        of_nodes, of_arcs = (
            [scene.state.get(n, {}) for n in own] for own in (self._nodes, self._arcs)
        )
        for field in QUANTITIES:
            items = [each.get(field) for each in (of_arcs if field in _OF_ARCS else of_nodes)]
            if any(items):
                values[field] = [_rounded(item["value"]) if item else None for item in items]
        machines: dict[int, list[Record]] = {}
        for each in (each for each in scene.machines if each["station"] in index):
            machines.setdefault(index[each["station"]], []).append(_machine(each))
        arcs, mixtures = scene.network.arcs.values(), list(map(origin_of, of_nodes))
        stations = (arc for arc in arcs if arc.kind == "compressorStation")
        return {
            "values": values,
            "supplies": self._supplies(style.supplies()),
            "origins": list(map(self._origin, mixtures)) if any(mixtures) else [],
            "modes": [
                self.text(" ".join(str(r[k]) for k in ("mode", "configuration") if r.get(k)))
                for r in of_arcs
            ],
            "idle": [index[arc.id] for arc in arcs if style.is_idle(arc)],
            "running": [index[arc.id] for arc in stations if not style.is_idle(arc)],
            "tight": {index[name]: side for name, side in style.tight.items()},
            "machines": machines,
        }

    def _origin(self, shares: Mapping[str, float]) -> int:
        largest_first = sorted(shares.items(), key=lambda pair: -pair[1])
        key = tuple((name, round(share, 5)) for name, share in largest_first if share > 5e-6)
        return self.origins.setdefault(key, len(self.origins))


def _machine(record: Record) -> Record:
    own = {
        k: v for k, v in record.items() if k not in ("kind", "file", "scenario", "station", "id")
    }
    return {
        "id": printable(str(record.get("id") or "ideal machine")),
        "diagram": printable(f"{record['station']}/{record.get('id')}"),
        "fields": [[printable(k), printable(shown(v, 5))] for k, v in own.items() if v is not None],
        "point": [(record.get(field) or {}).get("value") for field in ("volumeFlow", "head")],
        "isOutside": record.get("withinDiagram") is False,
    }
