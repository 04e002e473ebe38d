"""The files of a batch as instances: each scn, cs and cdf file with its net."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._data.instance.net_builder import build_network
from ..._data.instance.network import Network
from ..._data.instance.nomination import nominations
from ..._data.instance.spellings import is_called
from ..._data.records import element_of
from ..._data.records.blocks import Item
from ..._data.records.documents import documents
from ..._errors import GaslibError, Notice, did_you_mean, listed, quoted
from ..._files.inputs.batch import Batch, Pairing
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.opening import Reader, reading_quietly
from ..._files.inputs.source import Source

if TYPE_CHECKING:
    from ..._data.instance.infrastructure import DecisionGroup, Infrastructure, Station
    from ..._data.instance.scenario import Scenario


_NETS_IN_MEMORY = 8
_PARTS = ("cs", "cdf")


class Unpaired(GaslibError):
    """No net, or more than one, could belong to a file."""

    is_ambiguous = False


class _Loaded(NamedTuple):
    infrastructure: "Infrastructure"
    #: The first value of its cs and cdf files that could not be read.
    flaw: GaslibError | None


class Library:
    def __init__(
        self,
        inputs: Inputs,
        batch: Batch,
        net: str | None = None,
        searches_disk: bool = False,
        is_quiet: bool = False,
    ) -> None:
        """With `is_quiet`, the defects of what is only consulted are not told."""
        self._inputs = inputs
        self._is_quiet = is_quiet
        self.searches_disk = searches_disk and not net
        self.sources = batch.survey()
        self._has_dependents = any(source.doc in ("scn", *_PARTS) for source in self.sources)
        named = inputs.batch([net]).survey() if net else []
        self._parts = [source for source in self.sources if source.doc in _PARTS]
        self._named_parts = [source for source in named if source.doc in _PARTS]
        nets = [_only_net(named)] if net else [s for s in self.sources if s.doc == "net"]
        if self.searches_disk:
            dependents = [s.name for s in self.sources if s.doc in ("scn", *_PARTS)]
            given = {os.path.realpath(source.name) for source in nets}
            near = inputs.near(list(filter(os.path.exists, dependents)), "net")
            nets += [source for source in near if os.path.realpath(source.name) not in given]
        #: The nets that files may be paired with.
        self.nets = {source.name: source for source in nets}
        self.candidates = Pairing(nets).candidates
        self._network = lru_cache(_NETS_IN_MEMORY)(partial(_or_error, self._read_network))
        self._infrastructure = lru_cache(_NETS_IN_MEMORY)(
            partial(_or_error, self._read_infrastructure)
        )
        self._offered: dict[str, Network] = {}
        self.parts_of = lru_cache(None)(self._parts_of)
        if net:
            self.network(nets[0].name)

    def preload(self) -> None:
        """Before workers are forked, so that each net is read once and not once a worker."""
        if self._has_dependents and len(self.nets) <= _NETS_IN_MEMORY:
            for name in self.nets:
                self._network(name)

    def offer(self, source: Source, network: Network) -> bool:
        """Takes a sound net that was just read, if other files need it. Says whether it did."""
        is_needed = self._has_dependents and self.nets.get(source.name) is source
        if not is_needed or len(self.nets) > _NETS_IN_MEMORY:
            return False
        self._offered[source.name] = network
        self.network(source.name)
        self._offered.clear()
        return True

    def only_net(self, operation: str) -> Source:
        if len(self.nets) != 1:
            for source in self.sources:
                _raised(source.error)
            found = f"there are {listed(self.nets)}" if self.nets else "there is none"
            raise GaslibError(f"{operation} needs one net, but {found}")
        return next(iter(self.nets.values()))

    def net_of(self, file: str) -> str:
        candidates = self.candidates(file)
        if len(candidates) == 1:
            return candidates[0]
        cause = f"it is not clear which net belongs to it ({listed(candidates)})"
        error = Unpaired(cause if candidates else "no net was given", file)
        error.is_ambiguous = bool(candidates)
        raise error

    def network(self, net: str) -> Network:
        network: Network = _raised(self._network(net))
        return network

    def sound_network(self, file: str) -> Network:
        """The net of `file`, for analyses that cannot do without any of its bounds."""
        network = self.network(self.net_of(file))
        _raised(network.fault)
        return network

    def optional_network(self, file: str, without: str) -> Network | None:
        """The net of `file`; else None, and a message that says what happens `without` it."""
        try:
            return self.sound_network(file)
        except Unpaired as lack:
            label = "warning" if lack.is_ambiguous else "note"
            message = f"{lack.cause}, so {without}; name one with --net"
            self._inputs.tell(Notice("no net", message, label=label))
            return None

    def network_for_gas(self, source: Source) -> Network | None:
        """A scenario or a state may do without a net, but not with an unclear one."""
        file = (source.state_of and source.state_of[0]) or source.name
        has_net = (source.doc == "scn" or source.state_of) and self.candidates(file)
        return self.sound_network(file) if has_net else None

    def infrastructure(self, net: str, *, is_strict: bool = True) -> "Infrastructure":
        """Unless `is_strict`, values that cannot be read count as absent."""
        loaded: _Loaded = _raised(self._infrastructure(net))
        if is_strict:
            _raised(self.network(net).flaw or loaded.flaw)
            self.network(net).require_all_ends()
        return loaded.infrastructure

    def decision_groups(self, net: str) -> tuple["DecisionGroup", ...]:
        """Without reading its cs file."""
        return self._read_parts(net, "cdf")[1]

    def scenarios(self, source: Source) -> Iterator["Scenario"]:
        from ..._data.instance.instance_builder import build_scenario

        network = self.sound_network(source.name)
        return map(build_scenario, nominations(self._inputs.items(source), network))

    def _parts_of(self, net: str) -> list[Source]:
        """The net's cs and cdf files. Those among the inputs beat those that were only found."""
        parts = [source for source in self._parts if self.candidates(source.name) == [net]]
        found = self._named_parts
        if self.searches_disk and os.path.exists(net):
            home = os.path.dirname(os.path.abspath(net)) + os.sep
            found = [
                source
                for source in self._inputs.near([net], *_PARTS)
                if os.path.abspath(source.name).startswith(home)
                and self._inputs.belongs(source.name, net)
            ]
        return parts + [s for s in found if all(s.doc != part.doc for part in parts)]

    def _reading(self, source: Source) -> AbstractContextManager[Reader]:
        if self._is_quiet:
            return reading_quietly(source, self._inputs.options)
        return self._inputs.reading(source)

    def _read_network(self, net: str) -> Network:
        if net in self._offered:
            return self._offered[net]
        with self._reading(self.nets[net]) as reader:
            return build_network(reader.records())

    def _read_infrastructure(self, net: str) -> _Loaded:
        from ..._data.instance.infrastructure import Infrastructure

        stations, groups, flaw = self._read_parts(net, *_PARTS)
        return _Loaded(Infrastructure(self.network(net), stations, groups), flaw)

    def _read_parts(
        self, net: str, *docs: str
    ) -> tuple[Mapping[str, "Station"], tuple["DecisionGroup", ...], GaslibError | None]:
        from ..._data.instance.instance_builder import PartBuilder
        from ..._data.instance.net_builder import Values

        stations: dict[str, Station] = {}
        groups = []
        values = Values()
        for source in (part for part in self.parts_of(net) if part.doc in docs):
            with self._reading(source) as reader:
                for record in filter(element_of, reader.records()):
                    builder = PartBuilder(record, reader.line_of, values)
                    if record["kind"] == "decisionGroup":
                        groups.append(builder.decision_group())
                    elif record["kind"] == "compressorStation":
                        station = builder.station()
                        if first := stations.get(station.id):
                            values.note(
                                record, f"is already described in {first.file}:{first.line}"
                            )
                        stations[station.id] = first or station
        return MappingProxyType(stations), tuple(groups), values.flaw


def _or_error(read: Callable[[str], Any], net: str) -> Any:
    """So that a failure is remembered too."""
    try:
        return read(net)
    except GaslibError as error:
        return error


def _raised(result: Any) -> Any:
    if isinstance(result, GaslibError):
        raise result.with_traceback(None)
    return result


def _only_net(named: list[Source]) -> Source:
    nets = [source for source in named if source.doc == "net"]
    if len(nets) == 1:
        return nets[0]
    if not nets:
        for source in named:
            _raised(source.error)
    found = f"holds {listed(net.name for net in nets)}" if nets else "is not a net file"
    raise GaslibError(f"--net needs exactly one net, but what it names {found}")


# The scenarios that the user has picked by name.


class ScenarioChoice:
    """A name is that of a file, or else an id. Without any name, all scenarios are wanted."""

    def __init__(self, inputs: Inputs, sources: Iterable[Source], wanted: Sequence[str]) -> None:
        self._options = inputs.options
        self._picks = bool(wanted)
        self._whole_files: set[str] = set()
        #: By file, the ids that are wanted of it.
        self._ids: dict[str, set[str]] = {}
        self._files = [source for source in sources if source.doc == "scn"] if wanted else []
        for name in wanted:
            if not self._add(name):
                raise self._unknown(name)

    def _add(self, name: str) -> bool:
        if files := [source.name for source in self._files if is_called(source.name, name)]:
            self._whole_files.update(files)
            return True
        for file in self._files_by_id.get(name, ()):
            self._ids.setdefault(file, set()).add(name)
        return name in self._files_by_id

    @cached_property
    def _files_by_id(self) -> dict[str, list[str]]:
        files: dict[str, list[str]] = {}
        for source in self._files:
            with reading_quietly(source, self._options) as reader:
                for header, _ in documents(reader.items()):
                    files.setdefault(header["id"], []).append(source.name)
        return files

    def _unknown(self, name: str) -> GaslibError:
        hint = did_you_mean(name, list(self._files_by_id)[:5000])
        if "," in name:
            hint = "; for several, repeat the option"
        return GaslibError(f"no scenario has the id or file name {quoted(name)}{hint}")

    def among(self, sources: Iterable[Source]) -> list[Source]:
        """Without the scn files that hold no wanted scenario."""
        return [
            source
            for source in sources
            if source.doc != "scn" or source.name in self._ids or self.takes_whole(source)
        ]

    def takes_whole(self, source: Source) -> bool:
        return not self._picks or source.doc != "scn" or source.name in self._whole_files

    def wants(self, source: Source, scenario: str) -> bool:
        return self.takes_whole(source) or scenario in self._ids.get(source.name, ())

    def wanted_items(self, source: Source, items: Iterable[Item]) -> Iterator[Item]:
        if self.takes_whole(source):
            yield from items
            return
        for header, body in documents(items):
            if self.wants(source, header["id"]):
                yield header
                yield from body
