"""The laws that tie flow to pressure, stacked into arrays so that one call serves many arcs."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._data.instance.elements import Resistor
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Law
from ..._physics.modes import loss_pieces
from ..._physics.ranges import EVERYTHING
from ..._physics.real_gas import RealGas

Array = Any
#: Makes a residual in bar about as large as those in bar squared.
_BAR_SQUARED_PER_BAR = 100


class PiecewiseLoss(Law):
    """Resistors with a fixed loss: p_from - p_to = level + slope * Q on each piece."""

    def __init__(self, resistors: Iterable[Resistor]) -> None:
        pieces = [loss_pieces(each, EVERYTHING) for each in resistors]
        conditions = [[piece.conditions[0] for piece in own] for own in pieces]
        self._levels = np.array([[each.low for each in own] for own in conditions])
        self._slopes = np.array(
            [[-each.terms.get("flow", 0) for each in own] for own in conditions]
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
    """Arcs that follow each other in the arrays, and obey one kind of law."""

    arcs: slice
    law: Law
    #: For a law that is made of pieces, the flows between them.
    edges: Array = None
    #: With the detailed physics, the gas in each arc.
    gas: RealGas | None = None


def equation_of(model: ArcModel) -> Law | None:
    """The law that ties the arc's flow to its pressures; None if it has no resistance."""
    laws = (law for law in model.laws if law.is_equation)
    return next((law for law in laws if law.derivative(1e3, 1e3, 1.0)[2]), None)


def has_fixed_loss(model: ArcModel) -> bool:
    return (
        isinstance(model.arc, Resistor)
        and not model.is_switched
        and bool(model.arc.resistance.pressure_loss)
    )


def stacked(models: Iterable[ArcModel]) -> tuple[list[ArcModel], list[LawArray]]:
    """The arcs with resistance, sorted by their kind of law; and one block for each kind."""
    by_kind: dict[type[Law] | None, list[tuple[ArcModel, Any]]] = {}
    for model in models:
        if has_fixed_loss(model):
            by_kind.setdefault(None, []).append((model, model.arc))
        elif law := equation_of(model):
            by_kind.setdefault(type(law), []).append((model, law))
    resisting: list[ArcModel] = []
    blocks = []
    for kind, pairs in by_kind.items():
        own, members = zip(*pairs, strict=True)
        arcs = slice(len(resisting), len(resisting) + len(own))
        if kind:
            blocks.append(LawArray(arcs, kind.stacked(members)))
        else:
            losses = PiecewiseLoss(members)
            blocks.append(LawArray(arcs, losses, losses.edges))
        resisting += own
    return resisting, blocks
