"""What lets an instance be pickled and copied, as multiprocessing and Dask need it."""

import copyreg
import zlib
from collections.abc import Callable, Iterable, Iterator
from types import MappingProxyType
from typing import Any

import orjson

from ..records import CHECKSUM
from .building.scenario_builder import build_scenario
from .network import Network
from .nomination import Nomination
from .scenario import Scenario, nomination_of


def _read_only(items: dict[Any, Any]) -> Any:
    return MappingProxyType(items)


# Python has no rule of its own for read-only mappings.
copyreg.pickle(MappingProxyType, lambda mapping: (_read_only, (dict(mapping),)))


def packed_records(scenario: Scenario) -> bytes:
    """Its header and entries as JSON. Equal scenarios give equal bytes, whatever was read."""
    nomination = nomination_of(scenario)
    header = {key: value for key, value in nomination.header.items() if key != CHECKSUM}
    return orjson.dumps([header, *nomination.records], option=orjson.OPT_SORT_KEYS)


def unpacked_scenario(records: bytes, network: Network) -> Scenario:
    header, *entries = orjson.loads(records)
    return build_scenario(Nomination(header, entries, network))


class StoredScenarios:
    """The scenarios of an instance, compressed in memory, so that a copy needs no files."""

    def __init__(self, network: Network, scenarios: Iterable[Scenario]) -> None:
        self._network = network
        self._packed = [
            (scenario.file, zlib.compress(packed_records(scenario), 1)) for scenario in scenarios
        ]

    def __call__(self, is_wanted: Callable[[str], bool]) -> Iterator[Scenario]:
        for file, packed in self._packed:
            if is_wanted(file):
                yield unpacked_scenario(zlib.decompress(packed), self._network)
