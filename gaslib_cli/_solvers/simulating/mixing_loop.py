"""With the detailed physics, the flows decide the gases and the gases the flows, in turns."""

from collections.abc import Callable, Mapping

import numpy as np

from ..._physics.blending import Blend
from ..._physics.laws import ArcModel
from ..._physics.problem import Problem
from ..._physics.real_gas import RealGas
from .equations import Array, LawArray
from .newton import Hydraulics

_MOST_ROUNDS = 150
#: A share of the molar mass, and of the total flow.
_SETTLED = 1e-9


def with_mixing(
    problem: Problem,
    resisting: list[ArcModel],
    blocks: list[LawArray],
    supplies: Array,
    amounts: Mapping[str, tuple[str, float]],
    solve: Callable[[list[LawArray], Array], Hydraulics],
) -> tuple[Hydraulics, str | None]:
    """The state; and the arc whose gas does not settle, if there is one.

    `amounts` are the supplies that are a mass flow or a power, with their dimension.
    """
    feeds, network = problem.feeds, problem.network
    assert feeds is not None
    place = {name: index for index, name in enumerate(network.nodes)} if amounts else {}
    gases = np.tile(np.array(feeds.mean), (len(resisting), 1))
    supplies, weights, before = supplies.copy(), np.ones(len(resisting)), np.zeros(len(resisting))
    is_one_gas = not amounts and all(
        np.allclose(g, feeds.mean, 1e-12, 0) for g in feeds.by_source.values()
    )
    for number in range(_MOST_ROUNDS):
        own = [
            b._replace(gas=RealGas._make([*gases[b.arcs, :-1].T, feeds.mean.temperature]))
            for b in blocks
        ]
        found = solve(own, supplies)
        if is_one_gas or not found.is_converged:
            return found, None
        blend = Blend(network, feeds, dict(zip(network.arcs, found.flows.tolist(), strict=True)))
        change = (
            np.array([blend.gas_in(model.arc) for model in resisting]).reshape(gases.shape) - gases
        )
        moved = supplies.copy()
        for name, (dimension, amount) in amounts.items():
            moved[place[name]] = blend.supply(name, dimension, amount)
        errors = np.abs(change[:, 0]) / gases[:, 0]
        is_balanced = np.abs(moved - supplies).max() <= _SETTLED * np.abs(supplies).sum()
        if is_balanced and errors.max(initial=0) <= _SETTLED * (1 if number < 30 else 1e3):
            return found, None
        # A gas that swings back and forth takes smaller steps.
        swings = change[:, 0] * before < 0 if number > 3 else np.zeros(len(before), bool)
        weights, before = np.where(swings, weights / 2, np.minimum(1.2 * weights, 1)), change[:, 0]
        gases, supplies = gases + weights[:, None] * change, moved
    # At a change of direction no gas fits, but then hardly any flows. The checks decide.
    return found, resisting[int(np.argmax(errors))].arc.id if resisting else None
