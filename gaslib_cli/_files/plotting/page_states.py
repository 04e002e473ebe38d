"""The scenarios of the HTML page with their states, as plain data."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import TypeVar

from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._data.typed.typed_times import clock
from ..._errors import counted, printable
from ..._physics.algebra.ranges import Range
from ..._physics.gases.physics import is_gas_field
from ..._physics.states.answer_units import AnswerUnits
from .colourings import Colouring, number_in
from .look import Look
from .marks import Mark
from .state_style import StateStyle, nominated_flows, pressure_bounds
from .style import MARK_STYLES, shown, title_of, unit_name, with_unit_names

_Value = TypeVar("_Value")
#: A colour is one letter: a space for none, and else its place in the palette after this letter.
FIRST_COLOUR = ord("(")


def _rounded(value: float) -> float:
    """Return the value without the noise of a solver."""
    return float(f"{round(value, 8):.6g}") + 0.0


class Elements:
    """The one order of the page's nodes and arcs. Every list by element is made here, from ids."""

    def __init__(self, nodes: Sequence[str], arcs: Sequence[str]) -> None:
        self._nodes = nodes
        self._arcs = arcs
        # A broken net may call a missing node like an arc, so the two have a map each.
        self.node = {name: place for place, name in enumerate(nodes)}
        self.arc = {name: place for place, name in enumerate(arcs, len(nodes))}
        self.index = self.node | self.arc

    def of_nodes(self, value: Callable[[str], _Value]) -> list[_Value]:
        return list(map(value, self._nodes))

    def of_arcs(self, value: Callable[[str], _Value]) -> list[_Value]:
        return list(map(value, self._arcs))


class PageStates:
    def __init__(self, elements: Elements, look: Look) -> None:
        self._elements = elements
        self._look = look
        #: Most texts occur many times, so each is stored once.
        self.texts: dict[str, int] = {}

    def text(self, text: str) -> int:
        return self.texts.setdefault(printable(text), len(self.texts))

    def case(self, scene: Scene, marks: Sequence[Mark], colourings: Sequence[Colouring]) -> Record:
        units = self._look.units_for(scene)
        bounds = pressure_bounds(scene)
        states = [self._state(moment, bounds, colourings, units) for moment in scene.moments()]
        supplies = self._supplies(nominated_flows(scene, units))
        amounts = chain.from_iterable(each["supplies"].values() for each in states)

        def bounds_of(name: str) -> int | None:
            if name not in bounds:
                return None
            low, high = (
                units.pressure_at(end, scene.network.height_at(name)) for end in bounds[name]
            )
            return self.text(f"{low:.7g} to {high:.7g} {units.pressure}")

        plain = StateStyle(scene._replace(state={}), {}, units)
        return {
            "name": printable(_case_name(scene, marks)),
            "title": printable(self._look.titled(title_of(scene))),
            "reason": printable(with_unit_names(str((scene.verdict or {}).get("reason", "")))),
            "pressureUnit": printable(units.pressure),
            "flowUnit": printable(unit_name(units.flow)),
            "supplies": supplies,
            "bounds": self._elements.of_nodes(bounds_of),
            "marks": [self._mark(mark, scene.times if scene.run else ()) for mark in marks],
            "colourings": [self._colouring(each, scene, plain) for each in colourings],
            "largestFlow": _rounded(max((state["largestFlow"] for state in states), default=0)),
            "linepacks": [_rounded(scene.linepacks.get(time, 0)) for time in scene.run],
            "largestSupply": max(map(abs, amounts if states else supplies.values()), default=1),
            "times": list(scene.run),
            "clocks": list(map(clock, scene.run)),
            "states": states,
        }

    def _mark(self, mark: Mark, times: Sequence[float]) -> Record:
        is_timed = times and mark.periods
        return {
            "style": MARK_STYLES.index(mark.style),
            "indices": [self._elements.index[name] for name in mark.ids],
            "text": printable(mark.text),
            "place": printable(mark.place),
            "isGhost": bool(mark.ghost),
            "moments": [n for n, time in enumerate(times) if mark.holds_at(time)]
            if is_timed
            else None,
            "time": mark.time,
        }

    def _supplies(self, flows: Mapping[str, float]) -> dict[int, float]:
        index = self._elements.node
        return {
            index[name]: _rounded(flow) for name, flow in flows.items() if flow and name in index
        }

    def _colouring(self, colouring: Colouring, scene: Scene, plain: StateStyle) -> Record:
        return {
            "field": printable(colouring.field),
            "label": printable(colouring.label),
            "unit": printable(unit_name(colouring.unit)),
            "span": list(colouring.span),
            "isCut": colouring.is_cut,
            "colours": colouring.of_net and self._colours(colouring, scene, plain),
        }

    def _colours(self, colouring: Colouring, scene: Scene, style: StateStyle) -> list[str]:
        """Return a letter for each node, and two for each arc: for its tail and for its head."""

        def letter(value: float | None) -> str:
            step = colouring.step(value)
            return " " if step is None else chr(FIRST_COLOUR + step)

        def of_arc(name: str) -> str:
            arc = scene.network.arcs.get(name)
            return "".join(map(letter, style.at_ends(colouring, arc))) if arc else "  "

        of_nodes = self._elements.of_nodes(lambda name: letter(colouring.of(name, style.shown)))
        return ["".join(of_nodes), "".join(self._elements.of_arcs(of_arc))]

    def _state(
        self,
        scene: Scene,
        bounds: Mapping[str, Range],
        colourings: Sequence[Colouring],
        units: AnswerUnits,
    ) -> Record:
        style = StateStyle(scene, bounds, units)
        elements = self._elements
        arcs = scene.network.arcs
        of_nodes = elements.of_nodes(lambda name: style.shown.get(name, {}))
        of_arcs = elements.of_arcs(lambda name: style.shown.get(name, {}))
        of_state = {printable(each.field): each for each in colourings if each.of_net is None}
        machines: dict[int, list[Record]] = {}
        for each in (machine for machine in scene.machines if machine["station"] in elements.arc):
            machines.setdefault(elements.arc[each["station"]], []).append(_machine(each))
        stations = (arc for arc in arcs.values() if arc.kind == "compressorStation")
        directions = elements.of_arcs(
            lambda n: "0+-"[style.direction(arcs[n])] if n in arcs else "0"
        )
        return {
            "values": {
                name: [_column(of_nodes, each.field), _column(of_arcs, each.field)]
                for name, each in of_state.items()
            },
            "colours": {name: self._colours(each, scene, style) for name, each in of_state.items()},
            "gasAtEnds": {
                elements.arc[arc.id]: {
                    name: [value and _rounded(value) for value in style.at_ends(each, arc)]
                    for name, each in of_state.items()
                    if is_gas_field(each.field)
                }
                for arc in arcs.values()
                if "gasOut" in scene.state.get(arc.id, ())
            },
            "supplies": self._supplies(style.supplies()),
            "largestFlow": style.largest_flow,
            "directions": "".join(directions),
            "modes": [
                self.text(" ".join(str(r[k]) for k in ("mode", "configuration") if r.get(k)))
                for r in of_arcs
            ],
            "idle": [elements.arc[arc.id] for arc in arcs.values() if style.is_idle(arc)],
            "running": [elements.arc[arc.id] for arc in stations if not style.is_idle(arc)],
            "tight": {elements.node[name]: side for name, side in style.tight.items()},
            "machines": machines,
        }


def _case_name(scene: Scene, marks: Sequence[Mark]) -> str:
    """Return its entry in the selector, which says what there is to see."""
    name = os.path.basename(scene.scenario_file or "") or scene.scenario_id or "net"
    name += f", {scene.run_name}" if scene.run_name else ""
    own = Counter(mark.style.label for mark in marks if mark.is_of_scenario)
    status = (scene.verdict or {}).get("status")
    remarks = [status] if status else [counted(count, label) for label, count in own.items()]
    return f"{name} ({', '.join(remarks)})" if remarks else name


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
