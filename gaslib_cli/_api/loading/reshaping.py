"""Changes that rewrite a net together with the files that belong to it."""

import os
import shlex
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import groupby

from ..._data.format.table import SCN
from ..._data.instance.network import Network
from ..._data.instance.nomination import Nomination, nominations
from ..._data.records import Record
from ..._data.records.blocks import Item, expanded
from ..._data.records.results import INFEASIBLE
from ..._errors import GaslibError, Notice, listed
from ..._files.inputs.held_files import FileEdit
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.source import PORTABLE_BYTES, Source, xml_name
from ..._tools.transforms.moves import Move, moved_records
from ..._tools.transforms.scaling import Sampler, Sampling
from ..._tools.transforms.simplifying import Simplifier
from ..._tools.transforms.split import Splitter
from .library import Library, ScenarioChoice


class Reshaping:
    def __init__(
        self,
        library: Library,
        plan: Callable[[str, Network], FileEdit],
        *,
        needs_whole_net: bool = True,
    ) -> None:
        """Plans for all nets at once, so that workers share them and nothing is left half done."""
        self._library = library
        self.sources = library.sources
        network_of = partial(_whole_network, library) if needs_whole_net else library.network
        self._plan = lru_cache(None)(lambda net: plan(net, network_of(net)))
        for net in library.nets:
            self._plan(net)

    @classmethod
    def simplifying(cls, inputs: Inputs, library: Library, kinds_to_open: list[str]) -> "Reshaping":
        def scenarios(net: str, network: Network) -> Iterator[Nomination]:
            for source in library.sources:
                if source.doc == "scn" and library.candidates(source.name) == [net]:
                    yield from nominations(inputs.items(source), network)

        def plan(net: str, network: Network) -> Simplifier:
            return Simplifier(network, scenarios(net, network), kinds_to_open, inputs.tell)

        return cls(library, plan)

    @classmethod
    def splitting(cls, library: Library, max_length: float) -> "Reshaping":
        return cls(library, lambda _net, network: Splitter(network, max_length))

    def require_all_files(self, inputs: Inputs) -> None:
        """Raises GaslibError if a file on disk would have to change too, but is not an input."""
        given = {source.name for source in self.sources}
        left = [net for net in self._library.nets if net not in given]
        for source in inputs.dependents([s for s in self.sources if s.doc == "net"]):
            try:
                new = _meaning(self.transform(source, inputs.items(source)))
                fits = new == _meaning(inputs.records(source))
            except GaslibError:
                fits = False
            if not fits:
                left.append(source.name)
        if left:
            command = shlex.join([*sorted(given), *left])
            raise GaslibError(
                f"{listed(left, 8)} would no longer fit, so nothing was changed; to change them "
                "all, run this command with --in-place "
                f"{command if len(command) < 400 else 'on their directory'}"
            )

    def transform(self, source: Source, items: Iterable[Item]) -> Iterator[Record]:
        records = list(expanded(items))
        if source.doc is None:
            return iter(records)
        net = source.name if source.doc == "net" else self._library.net_of(source.name)
        if net not in self._library.nets:
            raise GaslibError("is a net, but --net names another", net)
        return self._plan(net).rewrite(source.doc, records)


def _meaning(records: Iterable[Record]) -> list[Record]:
    return [
        {k: v for k, v in record.items() if k not in ("comments", "line")} for record in records
    ]


def _whole_network(library: Library, net: str) -> Network:
    network = library.network(net)
    if network.flaw:
        raise network.flaw
    network.require_all_ends()
    return network


def with_samples(
    inputs: Inputs, library: Library, choice: ScenarioChoice, count: int, sampling: Sampling
) -> Iterator[Source]:
    """The sources of a library, with each scn file replaced by those that are drawn from it."""
    for source in choice.among(library.sources):
        if source.doc != "scn":
            yield source
            continue
        try:
            network = library.sound_network(source.name)
            items = choice.wanted_items(source, inputs.items(source))
            samplers = [Sampler(each, sampling) for each in nominations(items, network)]
        except GaslibError as error:
            yield Source(source.name, error=error)
            continue
        stem = os.path.splitext(xml_name(source))[0]
        for index, sampler in enumerate(samplers, 1):
            for number in range(1, count + 1):
                relative = f"{stem}{f'_{index}' * bool(samplers[1:])}_{number:04}.scn"
                drawn = Source(
                    os.path.join(os.path.dirname(source.name), os.path.basename(relative)), relative
                )
                drawn.doc = "scn"
                drawn.items = partial(sampler.records, number, drawn.name)
                drawn.size = PORTABLE_BYTES + 1  # as it would take its whole net to a worker
                yield drawn


# Pairs the limits of infeasible verdicts with the files that they are in.

_NET_FIELDS_OF_SHARED_KINDS = (
    "pressureM",
    "pressureInMin",
    "pressureOutMax",
    "flowM",
    "speedLimit",
    "operating",
)


class Relaxing:
    def __init__(
        self, library: Library, verdicts: Iterable[Record], tell: Callable[[Notice], None]
    ) -> None:
        self._files = [source for source in library.sources if source.doc in ("net", "scn")]
        #: By file, and in a scn file by scenario.
        self._moves: dict[tuple[str, str | None], list[Move]] = {}

        for verdict in verdicts:
            if verdict.get("status") != INFEASIBLE:
                continue
            if not verdict.get("limits"):
                cause = (
                    f"scenario {verdict.get('scenario')} stays infeasible, as its verdict names "
                    "no limits"
                )
                tell(Notice("no limits", cause, verdict.get("file"), verdict.get("line")))
            for limit in [*(verdict.get("limits") or ()), *(verdict.get("lessSupply") or ())]:
                self._add(verdict, limit)

    def _add(self, verdict: Record, limit: Record) -> None:
        try:
            move = Move.of(limit)
        except (LookupError, TypeError, ValueError):
            cause = (
                "a limit of its verdict lacks the old and new value; solve it again with this "
                "release"
            )
            raise GaslibError(cause, verdict.get("file"), verdict.get("line")) from None
        file = move.limit.file
        is_of_scenario = file == verdict.get("file") and move.limit.of in SCN.kinds
        if is_of_scenario and file == "-":  # both files came as XML from standard input
            is_of_scenario = move.limit.of == "node" or not move.field.startswith(
                _NET_FIELDS_OF_SHARED_KINDS
            )
        source = self._source_of(file, "scn" if is_of_scenario else "net")
        scenario = str(verdict.get("scenario")) if is_of_scenario else None
        self._moves.setdefault((source.name, scenario), []).append(move)

    def _source_of(self, file: str, doc: str) -> Source:
        """Files move, so the last part of the name is enough if only one file has it."""
        for simplified in (os.path.abspath, os.path.basename):
            found = [
                s for s in self._files if s.doc == doc and simplified(s.name) == simplified(file)
            ]
            if len(found) == 1:
                return found[0]
        raise GaslibError("a verdict has limits in this file; give it among the inputs, once", file)

    @property
    def count(self) -> int:
        keys = (
            (place, m.limit.id, m.field, m.limit.value)
            for place, moves in self._moves.items()
            for m in moves
        )
        return len(set(keys))

    def adds_elements(self, source: Source, inputs: Inputs) -> bool:
        """Return whether the file needs more than new numbers."""
        if not any(file == source.name for file, _ in self._moves):
            return False

        def size(each: Iterable[Record]) -> int:
            return sum(len(record) + len(record.get("pressure", ())) for record in each)

        return size(inputs.records(source)) != size(self.transform(source, inputs.records(source)))

    def transform(self, source: Source, items: Iterable[Item]) -> Iterator[Record]:
        def scenario_of(record: Record) -> str | None:
            return record.get("id" if record["kind"] == "scenario" else "scenario")

        for scenario, records in groupby(expanded(items), scenario_of):
            yield from moved_records(records, self._moves.get((source.name, scenario), ()))
