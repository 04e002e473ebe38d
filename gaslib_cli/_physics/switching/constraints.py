"""The form in which laws speak to solvers.

A law yields these items, and linear `Condition`s. They name the quantities of one arc: "flow",
the pressures "from" and "to", and any `Variable` that the law has yielded before. `_model` turns
them into Pyomo, and `_solving` into the rows of HiGHS and SCIP.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..algebra.curves import Spread
from ..algebra.linear import Condition
from ..algebra.ranges import Range
from .modes import Mode


class Variable(NamedTuple):
    name: str
    range: Range
    #: Whether it is a pressure whose square the law uses.
    is_squared: bool = False


class Inequality(NamedTuple):
    """function(*arguments) <= 0, for a function in plain arithmetic whose value is about in bar."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[str, ...]
    #: Whether it is convex in the flow and the squared pressures, so that no tangent cuts it.
    is_convex: bool = False


class Disjunction(NamedTuple):
    """Exactly one of the modes holds, with its conditions and its machines."""

    modes: tuple[Mode, ...]


class Loss(NamedTuple):
    """The quantity `name` is about c Q |Q|, where Q is the quantity `flow`.

    Only enclosing laws have one. Searches take `c`, and proofs allow for the whole `spread`.
    """

    name: str
    flow: str
    c: float
    spread: Spread


Constraint = Variable | Condition | Inequality | Disjunction | Loss
