"""Redlich and Kwong's equation of state in reduced terms. All numbers may be arrays.

`b` is the reduced pressure 0.08664 pr / Tr, and `attraction` is A / B = 4.934 / Tr^1.5. With the
reduced density y = b / z, the equation is z = 1 / (1 - y) - attraction y / (1 + y).
"""

from typing import Any

from ..algebra.ranges import numbers_of

#: The places and weights of Gauss's rule with three points, between 0 and 1.
_GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)


def covolume_of(critical_pressure: Any, reduced_temperature: Any) -> Any:
    """Return `b` for one bar."""
    return 0.08664 / (critical_pressure * reduced_temperature)


def attraction_of(reduced_temperature: Any) -> Any:
    return 0.42748 / 0.08664 / reduced_temperature**1.5


def z_at(b: Any, attraction: Any, iterations: int = 5) -> Any:
    """Solve the cubic by Newton's method, from a guess for the gas."""
    a = attraction * b
    linear = a - b - b * b
    constant = a * b
    z = b + 1 / (1 + a)
    for _ in range(iterations):
        z = z - (((z - 1) * z + linear) * z - constant) / ((3 * z - 2) * z + linear)
    return z


def densities_at(b_from: Any, b_to: Any, attraction: Any) -> Any:
    """Return the reduced densities at both ends of a pipe."""
    if isinstance(b_from, float):
        return b_from / z_at(b_from, attraction), b_to / z_at(b_to, attraction)
    both = numbers_of(b_from).array([b_from, b_to])  # one call costs half as much as two
    return both / z_at(both, attraction)


def stiffness_at(y: Any, attraction: Any) -> Any:
    """The slope of b by the reduced density."""
    return 1 / (1 - y) ** 2 - attraction * (1 - 1 / (1 + y) ** 2)


def b_of_least_z(attraction: Any) -> Any:
    """z falls up to this pressure, and rises from there. It is negative if z only rises."""
    root = attraction**0.5
    y = (root - 1) / (root + 1)
    return y / (1 - y) - attraction * y * y / (1 + y)


def means_along_pipe(y_from: Any, y_to: Any, attraction: Any, lift: Any = None) -> tuple[Any, Any]:
    """Return the means of z and of b^2 / z over the length of a pipe with these end densities.

    The pipe's equation gives the length that belongs to each density, so no flow is needed.
    `lift` is S = 2 g h / (p / rho) for an ideal gas, or None for a level pipe.
    """
    points = []
    stiffness_by_log = logs = 0.0
    for place, weight in _GAUSS:
        y = y_to + place * (y_from - y_to)
        z = 1 / (1 - y) - attraction * y / (1 + y)
        stiffness = stiffness_at(y, attraction)
        points.append((place, y, z, weight * y * stiffness))
        if lift is not None:
            log = weight / (y + 1e-15)
            logs = logs + log
            stiffness_by_log = stiffness_by_log + log * stiffness
    total = y_from + y_to
    growth = None
    if lift is not None:
        # It is the mean over ln y, with which gas at rest in a loop stays exactly at rest.
        mean_stiffness = stiffness_by_log / logs
        exponent = numbers_of(total).clip(lift / mean_stiffness, -5, 5)
        growth = numbers_of(total).expm1(exponent) / total
    length = mean_z = mean_weight = 0.0
    for place, y, z, share in points:
        if growth is not None:  # the weight of the gas makes the pressure fall faster at one end
            share = share / (1 + growth * place * (y + y_to))
            mean_weight = mean_weight + share * y * y * z
        length = length + share
        mean_z = mean_z + share * z
    return mean_z / length, mean_weight / length
