"""Isothermal flow chokes at the speed sqrt(p / rho). No state is faster."""

import math
from typing import Any

from ..._data.instance.elements import Arc, Pipe, Resistor
from ..gases.gas import BAR, THOUSAND_PER_HOUR


def opening_of(arc: Arc) -> float:
    """In m2. It is infinite for an arc without a diameter."""
    diameter = arc.diameter if isinstance(arc, Pipe) else None
    if isinstance(arc, Resistor):
        diameter = arc.resistance.diameter
    return math.pi / 4 * diameter**2 if diameter else math.inf


def sonic_flow(opening: Any, pressure: Any, norm_density: Any, energy: Any) -> Any:
    """In 1000 m3/h. `energy` is p / rho of the ideal gas, in J/kg."""
    return opening * pressure * BAR / energy**0.5 / (norm_density * THOUSAND_PER_HOUR)
