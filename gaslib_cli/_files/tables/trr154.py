"""A schedule from the boundary data that the TRR 154 publishes as JSON."""

import json
import math
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from ..._data.format.quantities import FLOW, PRESSURE, VELOCITY
from ..._data.format.scalars import tidy
from ..._data.instance.network import Network
from ..._data.instance.schedule import Schedule, Series
from ..._data.typed.table_faults import Faults
from ..._data.typed.typed_numbers import Amount
from ..._data.typed.typed_quantities import read_quantity
from ..._data.typed.typed_times import seconds_per
from ..._data.units.catalog import admitted
from ..._errors import GaslibError, Notice, did_you_mean, quoted
from ..._solvers.hydraulics.settings import resolved_setting
from ..reading.conforming.read_options import ReadOptions
from ..reading.decoding import decoded

_GROUPS = ("sources", "sinks", "innodes")
_QUANTITIES = ("pressure", "massflow")
_KEYS = (*_GROUPS, "data_type", "units", "time_interval", "sound_speed")
#: These only describe the file.
_LABELS = ("network", "author", "date", "version")
_Object = dict[str, Any]


def boundary_schedule(data: bytes, name: str, network: Network, options: ReadOptions) -> Schedule:
    """Raises GaslibError, with all that is wrong."""
    try:
        document = json.loads(
            decoded(data, name, options.encoding, options.tell),
            object_pairs_hook=_without_repeats,
            parse_int=float,
        )
        return _BoundaryData(document, name, network, Faults(options.tell)).schedule()
    except json.JSONDecodeError as error:
        raise GaslibError(f"not valid JSON: {error.msg}", name, error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise GaslibError(f"not boundary data of the TRR 154: {error}", name) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> _Object:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {quoted(key)} is there twice")
    return dict(pairs)


class _BoundaryData:
    """Its methods raise ValueError."""

    def __init__(self, document: Any, name: str, network: Network, faults: Faults) -> None:
        self._name = name
        self._network = network
        self._faults = faults
        self._document = self._known(document, (*_KEYS, *_LABELS), "the file")
        if self._document.get("data_type") != "boundary":
            raise ValueError('its "data_type" is not "boundary"')
        self._units = {key.lower(): unit for key, unit in _object(self._document, "units").items()}

    def _known(self, value: Any, keys: Collection[str], owner: str) -> _Object:
        if not isinstance(value, dict):
            raise ValueError(f"{owner} must be an object")
        for key in (key for key in value if key not in keys):
            is_known = key.lower() in keys
            fate = (
                f"is read as {quoted(key.lower())}"
                if is_known
                else f"is not read{did_you_mean(key, keys)}"
            )
            self._faults.tell(
                Notice(f"key {key}", f"the key {quoted(key)} of {owner} {fate}", self._name)
            )
        return _without_repeats([(k.lower(), v) for k, v in value.items() if k.lower() in keys])

    def _unit(self, field: str) -> str:
        if not isinstance(self._units.get(field), str):
            raise ValueError(f'"units" has no unit for {quoted(field)}')
        return str(self._units[field])

    def schedule(self) -> Schedule:
        interval = _numbers(self._document, "time_interval", "the file")
        if len(interval) != 2 or not 0 <= interval[0] <= interval[1]:
            raise ValueError('"time_interval" must be a start and an end')
        begin, end = (time * seconds_per(self._unit("time_interval")) for time in interval)
        series: dict[str, Series] = {}
        for group in _GROUPS:
            for node, value in _object(self._document, group).items():
                try:
                    found = self._series(
                        node, self._known(value, ("timepoints", *_QUANTITIES), node)
                    )
                    if series.setdefault(found.id, found) is not found:
                        raise ValueError(f"{quoted(node)} is there twice")
                except ValueError as error:
                    self._faults.add(f"not boundary data of the TRR 154: {error}", self._name, None)
                except GaslibError as error:
                    self._faults.add(error.cause, self._name, None)
        self._faults.raise_if_any()
        return Schedule(
            self._name,
            list(series.values()),
            end,
            self._sound_speed(),
            begin=begin,
            assumes_bypasses=True,
        )

    def _series(self, name: str, data: _Object) -> Series:
        spellings = self._network.node_spellings
        node = spellings.find(name)
        if node not in self._network.nodes:
            raise GaslibError(
                f"{self._network.file} has no node {quoted(name)}{spellings.hint(name)}"
            )
        fields = [key for key in _QUANTITIES if data.get(key, []) != []]
        if len(fields) > 1 or (not fields and data.get("timepoints")):
            raise ValueError(f"{quoted(name)} must have either pressure or massflow")
        if not fields:
            return Series(node, None, (), (), (), ())
        values = _numbers(data, fields[0], name)
        unit = self._unit(fields[0])
        scale = seconds_per(self._unit("timepoints"))
        times = [time * scale for time in _numbers(data, "timepoints", name)]
        if len(times) != len(values) or any(later <= earlier for earlier, later in pairwise(times)):
            raise ValueError(f"{quoted(name)} needs rising timepoints, one for each value")
        admitted(unit, PRESSURE if fields == ["pressure"] else FLOW)
        for value in (min(values), max(values)):
            resolved_setting(self._network, node, Amount(value, unit), {})
        return Series(node, None, [None] * len(times), times, values, [unit] * len(times))

    def _sound_speed(self) -> float | None:
        speed = self._document.get("sound_speed")
        if speed is None:
            return None
        if not isinstance(speed, float):
            raise ValueError('"sound_speed" must be a number')
        return tidy(read_quantity(Amount(speed, self._unit("sound_speed")), VELOCITY, "m_per_s"))


def _object(owner: _Object, key: str) -> _Object:
    value = owner.get(key) or {}
    if not isinstance(value, dict):
        raise ValueError(f"{quoted(key)} must be an object")
    return value


def _numbers(owner: _Object, key: str, name: str) -> list[float]:
    values = owner.get(key)
    values = [values] if isinstance(values, float) else values  # PowerShell unwraps an array of one
    if not isinstance(values, list) or not all(
        type(value) is float and math.isfinite(value) for value in values
    ):
        raise ValueError(f"{quoted(key)} of {name} must be a list of numbers")
    return values
