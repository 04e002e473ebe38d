"""The laws that tie flow to pressure, stacked into arrays so that one call serves many arcs."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._data.instance.elements import Arc, Pipe, Resistor
from ..._physics.algebra.ranges import EVERYTHING
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Law
from ..._physics.switching.modes import loss_pieces
from .numbering import Array

#: Makes a residual in bar about as large as those in bar squared.
_BAR_SQUARED_PER_BAR = 100


class PiecewiseLoss(Law):
    """Resistors with a fixed loss: p_from - p_to = level + slope * Q on each piece."""

    def __init__(self, resistors: Iterable[Resistor]) -> None:
        pieces = [loss_pieces(resistor, EVERYTHING) for resistor in resistors]
        conditions = [[piece.conditions[0] for piece in row] for row in pieces]
        self._levels = np.array([[each.low for each in row] for row in conditions])
        self._slopes = np.array(
            [[-each.terms.get("flow", 0) for each in row] for row in conditions]
        )
        self.edges = np.array(pieces[0][1].flow)

    def _piece(self, flow: Array) -> tuple[Array, Array]:
        place = np.arange(len(flow)), np.searchsorted(self.edges, flow)
        return self._levels[place], self._slopes[place]

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        level, slope = self._piece(flow)
        return _BAR_SQUARED_PER_BAR * (
            _root(squared_to) - _root(squared_from) + level + slope * flow
        )

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        by_from, by_to = (
            0.5 / np.sqrt(np.maximum(each, 1e-2)) for each in (squared_from, squared_to)
        )
        scale = _BAR_SQUARED_PER_BAR
        return -scale * by_from, scale * by_to, scale * self._piece(flow)[1]


def _root(squared: Array) -> Array:
    """Below a tenth of a bar it goes on as a line, so that a collapse has a solution to show."""
    return np.where(squared > 1e-2, np.sqrt(np.abs(squared)), 0.05 + 5 * squared)


class LawArray(NamedTuple):
    """Links that follow each other in the arrays, and obey one kind of law."""

    links: slice
    law: Law
    #: For a law that is made of pieces, the flows between them.
    edges: Array = None


def has_resistance(model: ArcModel) -> bool:
    """Whether its flow follows from the pressures at its ends."""
    return isinstance(model.arc, Pipe) or has_fixed_loss(model) or model.equation is not None


def has_fixed_loss(model: ArcModel) -> bool:
    return (
        isinstance(model.arc, Resistor)
        and not model.is_switched
        and bool(model.arc.resistance.pressure_loss)
    )


def stacked(
    models: Iterable[ArcModel], cell_length: float | None
) -> tuple[list[Arc], list[LawArray]]:
    """The arc of each link, sorted by the kind of its law; and one block for each kind.

    With a `cell_length` in metres, a pipe is a row of links, none of which is longer.
    """
    by_kind: dict[type[Law] | None, list[tuple[Arc, Any]]] = {}
    for model in models:
        if has_fixed_loss(model):
            by_kind.setdefault(None, []).append((model.arc, model.arc))
        elif law := model.equation:
            laws: Sequence[Law] = [law]
            if cell_length and isinstance(model.arc, Pipe):
                laws = law.cells(max(math.ceil(model.arc.length / cell_length - 1e-9), 1))
            by_kind.setdefault(type(laws[0]), []).extend((model.arc, law) for law in laws)
    owners: list[Arc] = []
    blocks = []
    for kind, pairs in by_kind.items():
        arcs, members = zip(*pairs, strict=True)
        links = slice(len(owners), len(owners) + len(arcs))
        if kind:
            blocks.append(LawArray(links, kind.stacked(members)))
        else:
            losses = PiecewiseLoss(members)
            blocks.append(LawArray(links, losses, losses.edges))
        owners += arcs
    return owners, blocks


def stopped_at_ramps(blocks: Sequence[LawArray], old: Array, new: Array, iteration: int) -> Array:
    """A flow through a fixed loss may not jump over its ramp, or it could go back and forth.

    After many iterations only one flow leaves its piece at a time, which breaks the other cycles.
    """
    for links, _, edges in blocks:
        if edges is None:
            continue
        before = np.searchsorted(edges, old[links])
        after = np.searchsorted(edges, new[links])
        new[links] = np.where(np.abs(after - before) == 2, 0.0, new[links])
        changing = np.flatnonzero(before != after)
        if iteration > 15 and len(changing):
            waiting = np.delete(changing, iteration % len(changing))
            new[links][waiting] = old[links][waiting]
    return new
