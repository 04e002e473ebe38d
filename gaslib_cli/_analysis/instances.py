"""The files of a batch as instances: each scn, cs and cdf file with its net."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from .._errors import GaslibError, listed
from .._inputs.batch import Batch
from .._inputs.pairing import Pairing, nets_near
from .._inputs.source import Source
from .._records import Record
from .network import Network

#: Reads a source as context for another.
Read = Callable[[Source], Iterable[Record]]

_NETS_IN_MEMORY = 8


class Unpaired(GaslibError):
    """No net, or more than one, could belong to a file."""

    is_ambiguous = False


class Instances:
    def __init__(
        self, batch: Batch, read: Read, named: Batch | None = None, *, searches_disk: bool = False
    ) -> None:
        batch.survey()
        self._read = read
        self._stations = [source for source in batch.contexts if source.doc == "cs"]
        self._dependents = [name for name, doc in batch.listing if doc in ("scn", "cs", "cdf")]
        nets = [source for source in batch.contexts if source.doc == "net"]
        if named is not None:
            nets = [_only_net(named)]
        elif searches_disk:
            nets += _sources_near(self._dependents)
        #: The nets that files may be paired with.
        self.nets = {source.name: source for source in nets}
        self.candidates = Pairing(self.nets).candidates
        self._load = lru_cache(_NETS_IN_MEMORY)(self._load_or_fail)
        self.station_records = lru_cache(_NETS_IN_MEMORY)(self._station_records)
        if named is not None:
            self.network(nets[0].name)

    def preload(self) -> None:
        """Before workers are forked, so that each net is read once and not once a worker."""
        if self._dependents and len(self.nets) <= _NETS_IN_MEMORY:
            for name in self.nets:
                self._load(name)

    def net_of(self, file: str) -> str:
        candidates = self.candidates(file)
        if len(candidates) == 1:
            return candidates[0]
        cause = f"it is not clear which net belongs to it ({listed(candidates)})"
        error = Unpaired(cause if candidates else "no net was given", file)
        error.is_ambiguous = bool(candidates)
        raise error

    def network(self, net: str) -> Network:
        loaded = self._load(net)
        if isinstance(loaded, GaslibError):
            raise loaded.with_traceback(None)
        return loaded

    def sound_network(self, file: str) -> Network:
        """The net of `file`, for analyses that cannot do without any of its values."""
        network = self.network(self.net_of(file))
        if network.fault:
            raise network.fault.with_traceback(None)
        return network

    def network_for_gas(self, source: Source) -> Network | None:
        """A scenario may do without a net, but not with an unclear one."""
        has_net = source.doc == "scn" and self.candidates(source.name)
        return self.sound_network(source.name) if has_net else None

    def _load_or_fail(self, net: str) -> Network | GaslibError:
        try:
            return Network.of(self._read(self.nets[net]))
        except GaslibError as error:
            return error

    def _station_records(self, net: str) -> list[Record] | None:
        """The records of the net's cs files; None if it has none."""
        sources = [source for source in self._stations if self.candidates(source.name) == [net]]
        return [record for source in sources for record in self._read(source)] if sources else None


def _only_net(named: Batch) -> Source:
    named.survey()
    nets = [source for source in named.contexts if source.doc == "net"]
    if len(nets) == 1:
        return nets[0]
    for source in named if not nets else ():
        if source.error:
            raise source.error
    found = f"holds {listed(net.name for net in nets)}" if nets else "is not a net file"
    raise GaslibError(f"--net needs exactly one net, but what it names {found}")


def _sources_near(files: list[str]) -> Iterator[Source]:
    from .._inputs.unpack import sources_in

    for file in nets_near(name for name in files if os.path.exists(name)):
        yield from (source.kept() for source in sources_in(file) if source.doc == "net")
