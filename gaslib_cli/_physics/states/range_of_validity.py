"""Cheap tests that show where a physics is used outside the range in which it holds."""

import math
from collections.abc import Callable, Iterable, Mapping

from ..._data.instance.scenario import nomination_of
from ..._data.records import Record
from ..._data.units.values import SEA_LEVEL_AIR
from ..._errors import ONCE, Notice, listed
from ..gases.gas import ZERO_CELSIUS
from ..gases.real_gas import RealGas
from ..problems.problem import Problem
from .state import State

#: In bar. Above it, z is off by several per cent, and the viscosity by more.
_HIGHEST_PRESSURE = 150
#: The temperature over the critical one. A colder gas may condense, unless its pressure is below
#: that share of the critical pressure.
_COLDEST, _THIN = 1.2, 0.3
#: In kg/kmol. A lighter gas is mostly hydrogen.
_LIGHT = 12
#: As a share of the highest reading that a node may have. A smaller shift is not worth a warning.
_GAUGE_SHIFT = 0.02


def validity_warnings(problem: Problem, state: State | None) -> dict[str, str]:
    """Sentences for the verdict, by what they are about. The problem must be at the state."""
    warnings = {"gas": _outside_gas_model(problem, state), "gauges": _barg_on_hills(problem)}
    if state and problem.physics.has_local_gas:
        warnings["machines"] = _light_gas_in_machines(problem, state)
    return {topic: warning for topic, warning in warnings.items() if warning}


def verdict_notes(notes: Iterable[str], by_topic: Mapping[str, str]) -> Record:
    """The two fields of a verdict. Its warnings are among its notes too."""
    warnings = list(by_topic.values())
    return {"notes": [*notes, *warnings], **({"warnings": warnings} if warnings else {})}


def notices_of(verdict: Record) -> list[Notice]:
    return [
        Notice(ONCE, warning[0].lower() + warning[1:-1], verdict["file"])
        for warning in verdict.get("warnings", ())
    ]


def _outside_gas_model(problem: Problem, state: State | None) -> str:
    """Without a state, the lower bounds say which pressures are certain."""
    pressures = state.pressures if state else {n: low for n, (low, _) in problem.pressures.items()}
    start = "The gas model is outside its range"
    highest = max(pressures, key=pressures.__getitem__)
    if pressures[highest] > _HIGHEST_PRESSURE:
        return (
            f"{start}: {highest} has over {_HIGHEST_PRESSURE} bar, where z is off by several per "
            "cent and the viscosity is too low."
        )
    if not any(map(_is_cold, problem.physics.by_source.values())):
        return ""
    for name, pressure in pressures.items():
        gas = problem.physics.gas_at(name)
        if _is_cold(gas) and pressure > _THIN * gas.critical_pressure:
            return (
                f"{start}: the gas at {name} is near or below its critical temperature of "
                f"{gas.critical_temperature:.0f} K, so at this pressure it may be a liquid."
            )
    return ""


def _barg_on_hills(problem: Problem) -> str:
    """A limit in barg may have been read off a gauge."""
    network = problem.network
    in_barg = {name for (name, _), unit in network.limit_units.items() if unit == "barg"}
    in_barg |= {
        record["id"]
        for record in nomination_of(problem.scenario).unusual_entries
        if any(item["unit"] == "barg" for item in record.get("pressure", ()))
    }
    shifts = {}
    for name in sorted(in_barg & network.air_pressures.keys()):
        shift = abs(SEA_LEVEL_AIR - network.air_pressures[name])
        if shift > _GAUGE_SHIFT * abs(problem.pressures[name].high - SEA_LEVEL_AIR):
            shifts[name] = shift
    if not shifts:
        return ""
    return (
        f"The limits of {listed(shifts)} are in barg, which GasLib counts from the air at sea "
        f"level. A gauge there reads up to {1000 * max(shifts.values()):.3g} mbar differently. If "
        "they are readings of gauges, run from-csv on your tables again, or write them in bar."
    )


def _is_cold(gas: RealGas) -> bool:
    return bool(gas.temperature < _COLDEST * gas.critical_temperature)


def require_gas(
    problem: Problem, pressures: Callable[[], Mapping[str, float]], advice: str
) -> None:
    """Raises GaslibError if a supplied gas may be a liquid at a pressure in its part of the net."""
    network = problem.network
    physics = problem.physics
    if not physics.has_local_gas:
        return
    for name, gas in physics.by_source.items():
        limit = gas.highest_pressure
        if limit == math.inf or not (physics.weights.get(name) or problem.supplies[name].high > 0):
            continue
        part = network.component[name]
        highest = max(p for node, p in pressures().items() if network.component[node] == part)
        if not highest <= limit:
            raise network.nodes[name].error(
                f"the model does not hold for its gas: at {gas.temperature - ZERO_CELSIUS:.3g} "
                f"Celsius it is near or below its critical temperature, so above {limit:.3g} bar "
                f"it may be a liquid or as dense as one; {advice}"
            )


def _light_gas_in_machines(problem: Problem, state: State) -> str:
    # The one machine of an ideal station has the id of that station.
    real = (name for name, loads in state.loads.items() if name not in loads)
    names = [name for name in real if problem.gas_in(name).molar_mass < _LIGHT]
    if not names:
        return ""
    return (
        f"The gas in {listed(names)} is much lighter than the natural gas with which the diagrams "
        "of the machines were measured."
    )
