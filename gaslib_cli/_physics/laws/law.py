"""What every law can do, and the values that its methods take and give."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Arc, Pipe, Resistor
from ..._data.units.values import show
from ..algebra.curves import Spread
from ..algebra.linear import Condition, Range, inverse_of, numbers_of, signed_square
from ..devices.machines import Load
from ..devices.modes import Mode
from ..gases.blending import USABLE, GasRange
from ..gases.gas import BAR, HIGHEST_PRESSURE, NORMAL_PRESSURE, THOUSAND_PER_HOUR, ModelGas
from ..gases.real_gas import RealGas, stacked_gases

# The form in which laws speak to solvers.
#
# A law yields these items, and linear `Condition`s. They name the quantities of one arc: "flow",
# the pressures "from" and "to", and any `Variable` that the law has yielded before. `_model` turns
# them into Pyomo, and `_solving` into the rows of HiGHS and SCIP.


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


# What every law can do, and the values that its methods take and give.

_STEP = 1e-6
#: In bar. From here on, tolerances have their full size.
_HIGH_PRESSURE = 10 + NORMAL_PRESSURE / BAR

#: What a class says about its residual, and so must say anew for another residual.
_SHORTCUTS = (
    "derivative narrow irreducible_flow constraints quadratic_form pressure_drop extremes stacked "
    "cells is_monotone bounds_for frozen enclosing spread"
).split()

#: In m/s, where neither the pipe nor the net has a limit.
ASSUMED_SPEED_LIMIT = 50


class ArcData(NamedTuple):
    """All that a law may need to compute its coefficients."""

    arc: Arc
    gas: ModelGas
    #: The ranges of the pressures at its ends, from which z is taken.
    z_from: Range
    z_to: Range
    #: In metres, how much higher it ends than it starts.
    climb: float
    modes: tuple[Mode, ...]
    #: In m/s, for a pipe that has no limit of its own.
    assumed_speed_limit: float = ASSUMED_SPEED_LIMIT
    has_local_z: bool = False
    #: With the detailed physics, the gas to start from.
    real_gas: RealGas | None = None
    #: In m/s, if the user states it.
    sound_speed: float | None = None
    #: In bar, for a regulator that nobody operates; and the modes that an operator could give it.
    set_pressure: float | None = None
    operated_modes: tuple[Mode, ...] = ()

    def z_pressure(self, pressure: float) -> float:
        """The pressure, or a GaslibError if z cannot be computed there."""
        if not 0 <= pressure <= HIGHEST_PRESSURE or self.gas.z(pressure) <= 0:
            raise self.arc.error(
                "the model takes z at the middle of the pressure bounds of its ends, and that is "
                f"{pressure:.4g} bar; give them a finite pressureMax of a realistic size"
            )
        return pressure


class Domain(NamedTuple):
    """The values that the unknowns of an arc may still take."""

    p_from: Range
    p_to: Range
    flow: Range
    modes: tuple[Mode, ...] = ()


class Conditions(NamedTuple):
    """What the coefficients of a law may depend on. The numbers may be arrays."""

    p_from: Any
    p_to: Any
    flow: Any
    #: With the detailed physics, the gas that comes from upstream.
    gas: RealGas | None = None


class QuadraticForm(NamedTuple):
    """p_to^2 = factor (p_from^2 - c Q |Q|). The numbers may be arrays."""

    factor: Any
    c: Any

    def loss(self, flow: Any, square: Callable[..., Any] = signed_square) -> Any:
        return self.c * square(flow)

    def squared_to(
        self, squared_from: Any, flow: Any, square: Callable[..., Any] = signed_square
    ) -> Any:
        return self.factor * (squared_from - self.loss(flow, square))

    def turned(self) -> "QuadraticForm":
        """The same law, seen from the other end."""
        return QuadraticForm(1 / self.factor, self.factor * self.c)


class PressureDrop(NamedTuple):
    """p_from^2 = a p_to^2 + b Q|Q|, for some a and b within these ranges."""

    a: Range
    b: Range
    #: In bar squared, how much more a slow flow may lose.
    slack: float = 0.0

    def reversed(self) -> "PressureDrop":
        """The same law, seen from the other end."""
        a, b, slack = self
        return PressureDrop(inverse_of(a), Range(b.low / a.high, b.high / a.low), slack / a.low)


class ArcState(NamedTuple):
    p_from: float
    p_to: float
    flow: float
    #: These are None where the state does not say.
    mode: str | None = None
    configuration: str | None = None
    loads: Mapping[str, Load] | None = None

    def __str__(self) -> str:
        pressures = f"from {self.p_from:.7g} to {self.p_to:.7g} {PRESSURE_UNIT}"
        return f"{self.flow:.7g} {FLOW_UNIT} {pressures}"


class Tolerances(NamedTuple):
    #: In bar.
    pressure: float = 1e-3
    #: In 1000 m3/h.
    flow: float = 1e-3
    #: Whether the tolerance of the pressure is less below 10 barg, where a millibar matters.
    follows_gauge: bool = False

    def at(self, pressure: float) -> "Tolerances":
        if not self.follows_gauge or not pressure < _HIGH_PRESSURE:
            return self
        return Tolerances(self.pressure * max(gauge_share(pressure), 0.01), self.flow)


def gauge_share(pressure: Any) -> Any:
    """The share of a tolerance or a margin that is left at this pressure."""
    normal = NORMAL_PRESSURE / BAR
    return numbers_of(pressure).clip((pressure - normal) / (_HIGH_PRESSURE - normal), 1e-3, 1.0)


class Violation(NamedTuple):
    #: That of verify's finding.
    code: str
    cause: str
    residual: float | None = None
    unit: str | None = None


class Law:
    """A law of one arc. A subclass needs only `for_arc` and `residual`.

    The other methods follow from the residual. Those that a subclass overrides are its shortcuts,
    which make solving faster and proofs stronger. A class with a residual of its own inherits none.
    """

    #: The name of its constraints in the exported model.
    name: ClassVar[str]
    #: The code of verify's finding.
    code: ClassVar[str]
    #: An equation fixes the arc's flow or a pressure in a simulation. Other laws only limit them.
    is_equation: ClassVar[bool] = False

    #: For an equation: whether its flow rises strictly with the pressure at the arc's start, and
    #: falls with that at its end, or else both pressures are equal. Proofs for meshes need this.
    is_monotone: ClassVar[bool] = False
    #: Whether it asks for nothing but the flows in the arc's domain.
    only_bounds_flow: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "residual" in vars(cls):
            for name in _SHORTCUTS:
                if name not in vars(cls):
                    setattr(cls, name, vars(Law)[name])

    @classmethod
    def for_arc(cls, data: ArcData) -> "Law | None":
        """The law with the coefficients of this arc, or None if the arc does not obey it."""
        raise NotImplementedError

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        """In bar squared. It is 0 where an equation holds, and at most 0 where a limit does.

        It is plain arithmetic, so that it also takes arrays and the variables of solvers.
        """
        raise NotImplementedError

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        """The derivatives of the residual by its three arguments."""
        here = self.residual(squared_from, squared_to, flow)
        return (
            (self.residual(squared_from + _STEP, squared_to, flow) - here) / _STEP,
            (self.residual(squared_from, squared_to + _STEP, flow) - here) / _STEP,
            (self.residual(squared_from, squared_to, flow + _STEP) - here) / _STEP,
        )

    def violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        """How the state violates the law by more than the tolerances, if it does."""
        point = state.p_from**2, state.p_to**2, state.flow
        scale = max(abs(state.p_from) + abs(state.p_to), 1e-9)  # from bar squared to bar
        residual = self.residual(*point) / scale
        if self.is_equation:
            residual = abs(residual)
        if residual <= tolerances.pressure:
            return None
        by_flow = abs(self.derivative(*point)[2]) * tolerances.flow / scale
        if residual <= tolerances.pressure + by_flow:
            return None
        cause = f"a flow of {state} misses its law by {residual:.3g} {PRESSURE_UNIT}"
        return Violation(self.code, cause, residual, PRESSURE_UNIT)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        """A domain that still has every state in which the law holds. Its ranges may be empty.

        Limits on pressure count as `margin` bar wider than they are.
        """
        return domain

    def irreducible_flow(self, domain: Domain) -> float:
        """Any larger flow could be reduced to this one, at the same pressures and mode."""
        return domain.flow.largest

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        """The law in the form for solvers. It has to be exact only within the domain."""
        scale = max(domain.p_from.high + domain.p_to.high, 1.0)

        def excess(p_from: Any, p_to: Any, flow: Any) -> Any:
            return self.residual(p_from**2, p_to**2, flow) / scale

        yield Inequality("high", excess, ("from", "to", "flow"))
        if self.is_equation:
            yield Inequality("low", lambda *values: -excess(*values), ("from", "to", "flow"))

    def record(self) -> dict[str, float]:
        """Its numbers, for the arc's `law` record."""
        return {}

    def under(self, conditions: Conditions) -> "Law":
        """The same law with the coefficients that it has under these conditions."""
        return self

    @classmethod
    def frozen(
        cls, laws: Sequence[Any], conditions: Sequence[Conditions], gas: ModelGas
    ) -> Sequence["Law"]:
        """For each, a law with shortcuts that is the same under its conditions.

        It helps to find a state, and proves nothing. `gas` is the model gas of the problem.
        """
        return [law.under(each) for law, each in zip(laws, conditions, strict=True)]

    @classmethod
    def enclosing(
        cls,
        laws: Sequence[Any],
        frozen: Sequence[Any],
        domains: Sequence[Domain],
        gases: Sequence[GasRange],
    ) -> Sequence["Law | None"]:
        """For each, a law that holds in all states of the domain, with any of these gases.

        Its residual is that of the `frozen` law, but its shortcuts allow for the true one. None
        stands for a law that asks nothing, which is all that is known without this shortcut.
        """
        return [None if law.has_conditions else law for law in laws]

    @property
    def has_conditions(self) -> bool:
        """Whether its coefficients depend on the state."""
        return type(self).under is not Law.under

    @property
    def spread(self) -> Spread | None:
        """For an enclosing law, what may stand in place of the loss of its quadratic form."""
        return None

    @classmethod
    def bounds_for(
        cls, arc: Arc, climb: float, gases: GasRange, highest: float
    ) -> PressureDrop | None:
        """Bounds on this arc's law in the detailed physics, up to that pressure."""
        return None

    def cells(self, count: int) -> Sequence["Law"]:
        """For a pipe, the laws of so many equal cells in a row, which together obey this one.

        Each residual rises with the squared pressure at the cell's end, at a slope of about 1.
        """
        return [_PipeCell(self, place, count) for place in range(count)]

    def with_modes(self, modes: tuple[Mode, ...]) -> "Law":
        return self

    def partial_violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        """What shows in the flow and the mode alone. The flow is NaN if it is not known."""
        return None

    def quadratic_form(self, modes: Sequence[Mode] = ()) -> QuadraticForm | None:
        """The form that says all that it asks while only these modes are left, if one does."""
        return None

    def pressure_drop(self) -> PressureDrop | None:
        """Bounds that hold wherever the law does, for the fast proofs."""
        return None

    @classmethod
    def extremes(
        cls, arc: Arc, climb: float, gases: Sequence[ModelGas], highest: float
    ) -> Sequence["Law"]:
        """Laws that enclose this arc's for any of the gases, and any z up to that pressure."""
        return ()

    @classmethod
    def stacked(cls, laws: Sequence[Any]) -> "Law":
        """One law that takes arrays, with a place for each of these."""
        return _OneByOne(laws)


class _PipeCell(Law):
    """It obeys its pipe's law as if all other cells lost as much squared pressure as it does."""

    def __init__(self, law: Law, place: int, count: int) -> None:
        self._law = law
        self._place = place
        self._count = count
        self._slope = count * law.derivative(2500.0, 2500.0, 1.0)[1]

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        change = squared_to - squared_from
        at_start = squared_from - self._place * change
        return self._law.residual(at_start, at_start + self._count * change, flow) / self._slope

    def under(self, conditions: Conditions) -> Law:
        law = self._law.under(conditions)
        return self if law is self._law else _PipeCell(law, self._place, self._count)


class _OneByOne(Law):
    def __init__(self, laws: Sequence[Law]) -> None:
        self._laws = laws

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        points = zip(self._laws, squared_from, squared_to, flow, strict=True)
        return as_array([law.residual(*point) for law, *point in points])

    def under(self, conditions: Conditions) -> Law:
        gases: list[RealGas | None] = [None] * len(self._laws)
        if gas := conditions.gas:
            gases = [RealGas._make([*row, gas.temperature]) for row in zip(*gas[:-1], strict=True)]
        points = zip(self._laws, *conditions[:3], gases, strict=True)
        return _OneByOne([law.under(Conditions(*point)) for law, *point in points])


def stacked_conditions(conditions: Sequence[Conditions]) -> Conditions:
    """Those of the detailed physics, as arrays with a place for each of these."""
    *numbers, gases = zip(*conditions, strict=True)
    return Conditions._make([*map(as_array, numbers), stacked_gases(gases)])


def stacked_domains(domains: Sequence[Domain]) -> Domain:
    """One without modes whose ends are arrays, with a place for each of these."""
    ends = as_array([(*p_from, *p_to, *flow) for p_from, p_to, flow, _ in domains]).T
    return Domain(Range(*ends[:2]), Range(*ends[2:4]), Range(*ends[4:]))


def conditions_at(state: ArcState, gas: RealGas | None) -> Conditions:
    low, high = USABLE
    p_from, p_to = min(max(state.p_from, low), high), min(max(state.p_to, low), high)
    return Conditions(p_from, p_to, state.flow, gas)


def as_array(values: Sequence[Any]) -> Any:
    import numpy

    return numpy.array(values)


def with_arrays(laws: Sequence[Any], *fields: str) -> Any:
    """The first of these dataclasses, with these fields of all of them."""
    arrays = {name: as_array([getattr(law, name) for law in laws]) for name in fields}
    return dataclasses.replace(laws[0], **arrays)


def outside(value: float, allowed: Range, unit: str) -> str:
    side, limit = ("below", allowed.low) if value < allowed.low else ("above", allowed.high)
    return f"{value:.7g} {unit} is {side} {show(limit)}, by {abs(value - limit):.3g}"


# Isothermal flow chokes at the speed sqrt(p / rho). No state is faster.


def opening_of(arc: Arc) -> float:
    """In m2. It is infinite for an arc without a diameter."""
    diameter = arc.diameter if isinstance(arc, Pipe) else None
    if isinstance(arc, Resistor):
        diameter = arc.resistance.diameter
    return math.pi / 4 * diameter**2 if diameter else math.inf


def sonic_flow(opening: Any, pressure: Any, norm_density: Any, energy: Any) -> Any:
    """In 1000 m3/h. `energy` is p / rho of the ideal gas, in J/kg."""
    return opening * pressure * BAR / energy**0.5 / (norm_density * THOUSAND_PER_HOUR)
