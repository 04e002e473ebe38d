"""Bounds on the properties of all gases that can be mixed from some given ones.

Proofs for the detailed physics take their numbers from here. The ends of a range may be arrays.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from ..algebra.ranges import Range, inverse_of, numbers_of, product_of
from .gas import BAR, HIGHEST_PRESSURE, NORMAL_PRESSURE, NORMAL_TEMPERATURE, Leeway, ModelGas, R
from .real_gas import RealGas
from .redlich_kwong import (
    attraction_of,
    b_of_least_z,
    covolume_of,
    densities_at,
    means_along_pipe,
    z_at,
)

#: A ratio to a model gas is sampled at so many pressures.
_SAMPLES = 9
#: In bar. Beyond these pressures, no coefficient changes any more.
USABLE = 1e-6, 2.0 * HIGHEST_PRESSURE


class GasRange(NamedTuple):
    #: R T / M, in J/kg.
    energy: Range
    #: In kg per normal m3.
    density: Range
    #: Their product, which varies much less than either.
    normal_energy: Range
    viscosity: Range
    kappa: Range
    #: As `redlich_kwong` takes them.
    covolume: Range
    attraction: Range

    @classmethod
    def of(cls, gases: Collection[RealGas], temperatures: Range) -> "GasRange":
        """All fields mix by volume, so each of them, and a quotient of two, is extreme unmixed."""

        def span(values: Iterable[float]) -> Range:
            ordered = sorted(values)
            return Range(ordered[0], ordered[-1])

        mass = span(gas.molar_mass for gas in gases)
        critical = span(gas.critical_temperature for gas in gases)
        for_one_kelvin = span(
            covolume_of(gas.critical_pressure, 1 / gas.critical_temperature) for gas in gases
        )

        def reduced(kelvin: Range) -> tuple[Range, Range]:
            coldest, warmest = product_of(kelvin, inverse_of(critical))
            attraction = Range(attraction_of(warmest), attraction_of(coldest))
            return product_of(for_one_kelvin, inverse_of(kelvin)), attraction

        if all(gas.stated_density for gas in gases):
            per_mass = span(gas.density / gas.molar_mass for gas in gases)
            density = span(gas.density for gas in gases)
        else:
            normal = Range(NORMAL_PRESSURE / BAR, NORMAL_PRESSURE / BAR)
            z = _z_range(*reduced(Range(NORMAL_TEMPERATURE, NORMAL_TEMPERATURE)), normal)
            ideal = NORMAL_PRESSURE / (R * NORMAL_TEMPERATURE)
            per_mass = Range(ideal / z.high, ideal / z.low)
            density = product_of(per_mass, mass)
        molar_energy = Range(R * temperatures.low, R * temperatures.high)
        return cls(
            product_of(molar_energy, inverse_of(mass)),
            density,
            product_of(molar_energy, per_mass),
            span(gas.viscosity for gas in gases),
            span(gas.kappa for gas in gases),
            *reduced(temperatures),
        )

    @classmethod
    def stacked(cls, ranges: Sequence["GasRange"]) -> "GasRange":
        """One whose ends are arrays, with a place for each of these."""
        import numpy

        distinct = {id(each): each for each in ranges}
        place = {key: number for number, key in enumerate(distinct)}
        table = numpy.array(list(distinct.values()))[[place[id(each)] for each in ranges]]
        return cls._make(Range(*ends) for ends in table.transpose(1, 2, 0))

    def z(self, pressures: Range) -> Range:
        return _z_range(self.covolume, self.attraction, pressures)

    def mean_z(self, p_from: Range, p_to: Range) -> Range:
        """The mean over a level pipe. Where z is monotone, so is its mean in both pressures."""
        library = numbers_of(p_from.low)
        b_from, b_to = (product_of(self.covolume, end) for end in (p_from, p_to))
        pressures = between(p_from, p_to)
        b = product_of(self.covolume, pressures)
        ends = []
        for attraction, outermost, at_a_point in zip(
            reversed(self.attraction),
            (library.minimum, library.maximum),
            self.z(pressures),
            strict=True,
        ):
            means = [
                _level_mean(start, end, attraction) for start, end in zip(b_from, b_to, strict=True)
            ]
            turn = b_of_least_z(attraction)
            is_monotone = (turn <= b.low) | (turn >= b.high)
            ends.append(library.where(is_monotone, outermost(*means), at_a_point))
        return Range(*ends)

    def z_ratio(self, gas: ModelGas, pressures: Range) -> Range:
        """Its z over that of a model gas, at any one of these pressures."""
        library = numbers_of(pressures.low)
        lows = []
        highs = []
        for step in range(_SAMPLES):
            p = pressures.low + (pressures.high - pressures.low) * step / (_SAMPLES - 1)
            low, high = self.z(Range(p, p))
            lows.append(low / gas.z(p))
            highs.append(high / gas.z(p))
        # Between two samples, a parabola passes its chord by an eighth of the second difference.
        bends = (
            abs(ratios[step - 1] - 2 * ratios[step] + ratios[step + 1])
            for ratios in (lows, highs)
            for step in range(1, _SAMPLES - 1)
        )
        room = reduce(library.maximum, bends) / 2
        least = library.maximum(reduce(library.minimum, lows) - room, 1e-3)
        return Range(least, reduce(library.maximum, highs) + room)

    def volume_ratio(self, gas: ModelGas, pressures: Range) -> Range:
        """Its operating volume over that of a model gas, for the same normal volume."""
        scale = 1 / (gas.gas_constant * gas.temperature * gas.density)
        return product_of(self.normal_energy, self.z_ratio(gas, pressures), Range(scale, scale))

    def leeway(self, gas: ModelGas, pressures: Range, room: float, outlet: float) -> Leeway:
        """Return how far it is from a model gas, in a machine whose outlet has at most `outlet`.

        `room` is a share that is added on both sides.
        """
        # Two exponents give the same head at a ratio of 1, and differ more as the ratio grows.
        ratio = max(min(outlet, USABLE[1]) / pressures.low, 1.001)
        low, high = (gas._replace(kappa=k).head(1, ratio) / gas.head(1, ratio) for k in self.kappa)
        heads = Range(min(low, 1), max(high, 1))
        scale = 1 / (gas.gas_constant * gas.temperature)
        z = self.z_ratio(gas, pressures)
        return Leeway(
            product_of(self.energy, z, Range(scale * (1 - room), scale * (1 + room)), heads),
            Range(self.density.low / gas.density, self.density.high / gas.density),
            product_of(self.volume_ratio(gas, pressures), Range(1 - room, 1 + room)),
        )


def usable_pressures(pressures: Range) -> Range:
    """Those at which coefficients are taken. The ends may be arrays."""
    return Range(*(numbers_of(end).clip(end, *USABLE) for end in pressures))


def between(one: Range, other: Range) -> Range:
    """The hull of two ranges whose ends may be arrays."""
    library = numbers_of(one.low)
    return Range(library.minimum(one.low, other.low), library.maximum(one.high, other.high))


def _level_mean(b_from: Any, b_to: Any, attraction: Any) -> Any:
    y_from, y_to = densities_at(b_from, b_to, attraction)
    return means_along_pipe(y_from, y_to, attraction)[0]


def _z_range(covolume: Range, attraction: Range, pressures: Range) -> Range:
    """z falls with the attraction, and has at most one minimum over the pressure."""
    low, high = product_of(covolume, pressures)
    library = numbers_of(low)
    least = z_at(library.clip(b_of_least_z(attraction.high), low, high), attraction.high)
    return Range(least, library.maximum(z_at(low, attraction.low), z_at(high, attraction.low)))
