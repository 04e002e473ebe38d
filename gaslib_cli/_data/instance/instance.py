"""An instance: one net with its stations, decisions and scenarios."""

import dataclasses
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

from ..._errors import GaslibError, did_you_mean, missing_extra, quoted
from .decisions import DecisionGroup
from .elements import Arc, Located, Node, Pipe
from .machines import Station
from .network import Network
from .pickling import StoredScenarios
from .scenario import Scenario

#: Yields the scenarios in those files whose name passes the test.
Scenarios = Callable[[Callable[[str], bool]], Iterator[Scenario]]


def no_scenarios(_is_wanted: Callable[[str], bool]) -> Iterator[Scenario]:
    return iter(())


def is_called(file: str, wanted: str) -> bool:
    name = os.path.basename(file)
    return wanted in (file, name, os.path.splitext(name)[0])


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    _network: Network
    #: By the id of their arc, those that a cs file describes.
    stations: Mapping[str, Station] = field(default_factory=dict)
    decision_groups: tuple[DecisionGroup, ...] = ()
    _scenarios: Scenarios = no_scenarios

    def __repr__(self) -> str:
        return f"<Instance {self.file}: {len(self.nodes)} nodes, {len(self.arcs)} arcs>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy takes its scenarios with it, as the files may be gone."""
        scenarios = StoredScenarios(self._network, self.scenarios())
        return Instance, (self._network, self.stations, self.decision_groups, scenarios)

    @property
    def file(self) -> str:
        return self._network.file

    @property
    def title(self) -> str:
        return self._network.title

    @property
    def nodes(self) -> Mapping[str, Node]:
        return self._network.nodes

    @property
    def arcs(self) -> Mapping[str, Arc]:
        return self._network.arcs

    @cached_property
    def pipes(self) -> Mapping[str, Pipe]:
        return MappingProxyType({n: arc for n, arc in self.arcs.items() if isinstance(arc, Pipe)})

    def scenarios(self) -> Iterator[Scenario]:
        """Each is read when its turn comes."""
        return self._scenarios(lambda _file: True)

    def scenario(self, name: str | None = None) -> Scenario:
        """The one with this file name, else with this id. Without a name, the only one."""
        found = list(self._scenarios(lambda file: is_called(file, name))) if name else []
        ids = []
        if not found:
            for scenario in self.scenarios():
                ids.append(scenario.id)
                found += [scenario] if name in (None, scenario.id) else []
                if len(found) > 1:
                    break
        if len(found) == 1:
            return found[0]
        called = f" called {quoted(name)}" if name else ""
        if found:
            raise GaslibError(f"there are several scenarios{called}; name one's file", self.file)
        raise GaslibError(f"there is no scenario{called}{did_you_mean(name or '', ids)}", self.file)

    def to_networkx(self, scenario: Scenario | str | None = None) -> Any:
        """A `MultiDiGraph` whose edges have the arcs' ids as keys, and the fields as attributes.

        A scenario, or its name, replaces the nodes' bounds by its effective ones.
        """
        try:
            import networkx
        except ImportError:
            raise missing_extra("to_networkx", "networkx", "networkx") from None
        graph: Any = networkx.MultiDiGraph(name=self.title)
        if isinstance(scenario, str):
            scenario = self.scenario(scenario)
        bounds = scenario.bounds() if scenario else {}
        for name, node in self.nodes.items():
            graph.add_node(name, **_attributes(node) | (bounds[name]._asdict() if bounds else {}))
        for name, arc in self.arcs.items():
            graph.add_edge(arc.tail, arc.head, name, **_attributes(arc))
        return graph


def network_of(instance: Instance) -> Network:
    """What follows from its net alone, which is not part of the public API."""
    return instance._network


def _attributes(element: Located) -> dict[str, Any]:
    return {f.name: getattr(element, f.name) for f in dataclasses.fields(element) if f.repr}
