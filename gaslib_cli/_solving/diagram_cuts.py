"""Tangents that steer a state into the machines' diagrams. They may cut off states too."""

import math
from collections.abc import Iterator

from .._physics.linear import Condition, Linear, within
from .._physics.machines import Diagram
from .._physics.switching import binary
from .highs import Array, Growth, Program
from .system import System

#: How far inside a diagram a tangent aims, as a share.
_AIM = 2e-3
_NUDGE = 1e-5


def with_diagram_cuts(system: System, program: Program, values: Array) -> Program | None:
    """None if no machine that is outside its diagram has a tangent."""
    growth, is_cut = Growth(program), False
    for name, columns in system.quantities.items():
        mode = system.mode(system.problem.links[name], values)
        known = {quantity: float(values[column]) for quantity, column in columns.items()}
        ranges = {quantity: system.ranges[column] for quantity, column in columns.items()}
        for stage in mode.stages:
            for unit, flow in stage.units:
                for cut in _tangent(unit.diagram, (flow, stage.inlet, stage.outlet), known):
                    terms = {columns[quantity]: factor for quantity, factor in cut.terms.items()}
                    room = (
                        max(cut.span(ranges).high - cut.high, 0) if binary(mode) in columns else 0
                    )
                    growth.row(
                        terms | ({columns[binary(mode)]: room} if room else {}),
                        -math.inf,
                        cut.high + room,
                    )
                    is_cut = True
    return growth.program() if is_cut else None


def _tangent(
    diagram: Diagram | None, arguments: tuple[Linear, ...], known: dict[str, float]
) -> Iterator[Condition]:
    point = [argument.value(known) for argument in arguments]
    if diagram is None or not 0 < (breach := diagram.breach(*point)) < math.inf:
        return
    tangent = Linear({}, breach)
    for index, (argument, value) in enumerate(zip(arguments, point, strict=True)):
        step = _NUDGE * max(value, 1)
        moved = diagram.breach(*(x + step * (place == index) for place, x in enumerate(point)))
        if not math.isfinite(moved):
            return
        tangent += (moved - breach) / step * (argument - value)
    yield within("diagram", tangent, high=-_AIM)
