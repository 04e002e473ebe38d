"""A schedule from the boundary data that the TRR 154 publishes as JSON."""

from operator import lt
from typing import Any

import orjson

from ..._data.instance.schedule import Schedule, Series
from ..._data.units.durations import seconds_per
from ..._errors import GaslibError, quoted
from .spreadsheet import decoded

_GROUPS = ("sources", "sinks", "innodes")
_QUANTITIES = ("pressure", "massflow")


def boundary_schedule(data: bytes, name: str) -> Schedule:
    try:
        document = orjson.loads(decoded(data, name))
    except orjson.JSONDecodeError as error:
        raise GaslibError(f"not valid JSON: {error.msg}", name, error.lineno) from None
    try:
        return _schedule(document, name)
    except ValueError as error:
        raise GaslibError(f"not boundary data of the TRR 154: {error}", name) from None


def _schedule(document: Any, name: str) -> Schedule:
    if not isinstance(document, dict) or document.get("data_type") != "boundary":
        raise ValueError('its "data_type" is not "boundary"')
    units = _object(document, "units")

    def unit(field: str) -> str:
        if not isinstance(units.get(field), str):
            raise ValueError(f'"units" has no unit for {quoted(field)}')
        return str(units[field]).replace("kg_per_s", "kg/s")

    interval = _numbers(document, "time_interval", "the file")
    if len(interval) != 2 or not 0 <= interval[0] <= interval[1]:
        raise ValueError('"time_interval" must be a start and an end')
    series = []
    for group in _GROUPS:
        for node in _object(document, group):
            own = _object(document[group], node)
            fields = [key for key, value in own.items() if key != "timepoints" and value != []]
            if len(fields) > 1 or not set(fields) <= set(_QUANTITIES):
                raise ValueError(f"{quoted(node)} must have either pressure or massflow")
            if not fields:
                series.append(Series(node, None, (), (), (), ()))
                continue
            scale, values = seconds_per(unit("timepoints")), _numbers(own, fields[0], node)
            times = [time * scale for time in _numbers(own, "timepoints", node)]
            if len(times) != len(values) or not all(map(lt, times, times[1:])):
                raise ValueError(f"{quoted(node)} needs rising timepoints, one for each value")
            words = [unit(fields[0])] * len(times)
            series.append(Series(node, None, [None] * len(times), times, values, words))
    speed = document.get("sound_speed")
    if speed is not None and (type(speed) not in (int, float) or unit("sound_speed") != "m_per_s"):
        raise ValueError('"sound_speed" must be a number in m_per_s')
    return Schedule(name, series, interval[1] * seconds_per(unit("time_interval")), speed)


def _object(owner: dict[str, Any], key: str) -> dict[str, Any]:
    value = owner.get(key) or {}
    if not isinstance(value, dict):
        raise ValueError(f"{quoted(key)} must be an object")
    return value


def _numbers(owner: dict[str, Any], key: str, name: str) -> list[float]:
    values = owner.get(key)
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float}:
        raise ValueError(f"{quoted(key)} of {name} must be a list of numbers")
    return values
