"""A net with its stations and decisions: all that the scenarios of an instance share."""

import copyreg
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .decisions import DecisionGroup
from .machines import Station
from .network import Network


@dataclass(frozen=True, eq=False, repr=False)
class Infrastructure:
    network: Network
    #: By the id of their arc, the stations that a cs file describes.
    stations: Mapping[str, Station]
    decision_groups: tuple[DecisionGroup, ...]


def _read_only(items: dict[Any, Any]) -> Any:
    return MappingProxyType(items)


# Solver processes get it as a pickle, and Python has no rule of its own for read-only mappings.
copyreg.pickle(MappingProxyType, lambda mapping: (_read_only, (dict(mapping),)))
