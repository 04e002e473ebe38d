"""The scenarios of the HTML page with their states, as plain data."""

import os
from collections.abc import Mapping, Sequence

from ..._data.instance.network import PRESSURE_UNIT
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._data.typed.typed_times import clock
from ..._errors import printable
from ..._physics.algebra.ranges import Range
from .colourings import Colouring, number_in
from .look import Look
from .marks import Mark
from .state_style import StateStyle, nominated_flows, pressure_bounds
from .style import MARK_STYLES, shown, title_of, unit_name, with_unit_names


def _rounded(value: float) -> float:
    """Without the noise of a solver."""
    return float(f"{round(value, 8):.6g}") + 0.0


class PageStates:
    def __init__(self, nodes: Sequence[str], arcs: Sequence[str]) -> None:
        self._nodes = nodes
        self._arcs = arcs
        self.index = {name: place for place, name in enumerate([*nodes, *arcs])}
        #: Most texts occur many times, so each is stored once.
        self.texts: dict[str, int] = {}

    def text(self, text: str) -> int:
        return self.texts.setdefault(printable(text), len(self.texts))

    def case(
        self, scene: Scene, marks: Sequence[Mark], colourings: Sequence[Colouring], look: Look
    ) -> Record:
        bounds = pressure_bounds(scene)
        fields = [colouring.field for colouring in colourings if colouring.of_net is None]
        states = [self._state(moment, bounds, fields) for moment in scene.moments()]
        name = os.path.basename(scene.scenario_file or "") or scene.scenario_id or "net"
        name += f", {scene.run_name}" if scene.run_name else ""
        status = (scene.verdict or {}).get("status")
        supplies = self._supplies(nominated_flows(scene))
        amounts = [
            flow
            for state in states or [{"supplies": supplies}]
            for flow in state["supplies"].values()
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
                    "isGhost": bool(mark.ghost),
                    "periods": mark.periods,
                    "time": mark.time,
                }
                for mark in marks
            ],
            "colourings": list(map(self._colouring, colourings)),
            "largestFlow": _rounded(max((state["largestFlow"] for state in states), default=0)),
            "linepacks": [_rounded(scene.linepacks.get(time, 0)) for time in scene.run],
            "largestSupply": max(map(abs, amounts), default=1),
            "times": list(scene.run),
            "clocks": list(map(clock, scene.run)),
            "states": states,
        }

    def _supplies(self, flows: Mapping[str, float]) -> dict[int, float]:
        return {self.index[n]: _rounded(q) for n, q in flows.items() if q and n in self.index}

    def _colouring(self, colouring: Colouring) -> Record:
        of_net = colouring.of_net
        return {
            "field": printable(colouring.field),
            "label": printable(colouring.label),
            "unit": printable(unit_name(colouring.unit)),
            "span": list(colouring.span),
            "isCut": colouring.is_cut,
            "inArcs": colouring.in_arcs,
            "ofNet": of_net and [of_net.get(name) for name in self.index],
        }

    def _state(self, scene: Scene, bounds: Mapping[str, Range], fields: Sequence[str]) -> Record:
        style = StateStyle(scene, bounds)
        index = self.index
        of_nodes = [scene.state.get(name, {}) for name in self._nodes]
        of_arcs = [scene.state.get(name, {}) for name in self._arcs]
        values = {
            printable(field): [_column(of_nodes, field), _column(of_arcs, field)]
            for field in fields
        }
        machines: dict[int, list[Record]] = {}
        for each in (machine for machine in scene.machines if machine["station"] in index):
            machines.setdefault(index[each["station"]], []).append(_machine(each))
        arcs = scene.network.arcs.values()
        stations = (arc for arc in arcs if arc.kind == "compressorStation")
        return {
            "values": values,
            "supplies": self._supplies(style.supplies()),
            "largestFlow": style.largest_flow,
            "directions": "".join("0+-"[style.direction(arc)] for arc in arcs),
            "modes": [
                self.text(" ".join(str(r[k]) for k in ("mode", "configuration") if r.get(k)))
                for r in of_arcs
            ],
            "idle": [index[arc.id] for arc in arcs if style.is_idle(arc)],
            "running": [index[arc.id] for arc in stations if not style.is_idle(arc)],
            "tight": {index[name]: side for name, side in style.tight.items()},
            "machines": machines,
        }


def _column(records: Sequence[Record], field: str) -> list[float | None]:
    """Empty if none of them has the field."""
    numbers = [number_in(record, field) for record in records]
    if all(number is None for number in numbers):
        return []
    return [None if number is None else _rounded(number) for number in numbers]


def _machine(record: Record) -> Record:
    details = {
        k: v
        for k, v in record.items()
        if k not in ("kind", "file", "scenario", "station", "id", "time")
    }
    return {
        "id": printable(str(record.get("id") or "ideal machine")),
        "diagram": printable(f"{record['station']}/{record.get('id')}"),
        "fields": [
            [printable(k), printable(shown(v, 5))] for k, v in details.items() if v is not None
        ],
        "point": [(record.get(field) or {}).get("value") for field in ("volumeFlow", "head")],
        "isOutside": record.get("withinDiagram") is False,
    }
