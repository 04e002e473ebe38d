"""The instance: one net with all its files, which can be read, changed, solved and written."""

import dataclasses
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from .._data.format.table import ARCS, DOCUMENTS, DRIVES, MACHINES
from .._data.instance.infrastructure import DecisionGroup, Infrastructure, Station
from .._data.instance.instance_builder import build_scenario, free_scenario
from .._data.instance.net_builder import build_network
from .._data.instance.network import Arc, Located, Network, Node, Pipe
from .._data.instance.nomination import nominations
from .._data.instance.scenario import Scenario, nomination_of
from .._data.instance.spellings import is_called
from .._data.records import Record, element_of, kinds_of
from .._data.typed.numbers import TableStyle
from .._errors import GaslibError, counted, did_you_mean, listed, missing_extra, printable, quoted
from .._files.inputs.files import Scope
from .._files.inputs.held_files import HeldFile
from .._files.inputs.inputs import Inputs
from .._files.reading.read_options import ReadOptions
from .converting import convert
from .solution import html_table
from .work import (
    ANEW,
    HoldsFiles,
    Names,
    Plan,
    Repeatable,
    Work,
    add_records,
    inputs_of,
    names,
    table_options,
    tell,
)

if TYPE_CHECKING:
    from pandas import DataFrame

    from .._files.inputs.table_files import TableInput
    from .._files.tables.net_edits import EditBuilder


def load(
    *sources: str | os.PathLike[str] | Iterable[Record],
    default_units: Mapping[str, str] | None = None,
    exclude: Names = (),
) -> "Instance":
    """Return the one net in these files, directories, archives or records, with its other files.

    Raises GaslibError for what cannot be read, and for an arc that ends at no node.
    """
    paths = [source for source in sources if isinstance(source, str | os.PathLike)]
    with closing(inputs_of(paths, default_units, exclude)) as inputs:
        batch = inputs.batch()
        files: list[HeldFile] = []
        for source in sources:
            if isinstance(source, Instance):
                files += source._files
                default_units = default_units or source._default_units
            elif not isinstance(source, str | os.PathLike):
                add_records(batch, source)
        for each in batch:
            if each.error or each.doc is None:
                list(inputs.records(each))  # says what is wrong with it
            else:
                files.append(HeldFile.of(each, inputs))
    return Instance(files, default_units)


class Instance(HoldsFiles):
    """One net with its stations, decisions and scenarios. A loop over it gives its records.

    It never changes, and depends on no file. Its methods give changed copies.
    """

    def __init__(
        self,
        files: Iterable[HeldFile],
        default_units: Mapping[str, str] | None = None,
        token: bytes | None = None,
    ) -> None:
        """Use `load` to make one."""
        self._files = tuple(files)
        self._default_units = dict(default_units or {})
        self._options = ReadOptions(default_units)
        self._options.tell = tell
        library = self._work().library()
        self._infrastructure = library.infrastructure(library.only_net("an instance").name)
        #: It is the same in all copies that have the same scenarios.
        self._token = token or self._infrastructure.network.token
        #: By its class, the last object that `kept` has made. Copies share this.
        self._of_relatives: dict[type, Any] = {}
        self._set_network(replace(self._infrastructure.network, token=self._token))

    def _set_network(self, network: Network) -> None:
        self._infrastructure = replace(self._infrastructure, network=network)
        #: By its class, the work on the net's graph that later calls use again, with its key.
        self._kept: dict[type, tuple[object, Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, (self._files, self._default_units, self._token)

    def _work(self, docs: Collection[str] = DOCUMENTS) -> Work:
        # The copy shares what the readers have learnt, but not what one call sets.
        inputs = Inputs([], copy(self._options), Scope(), tell)
        sources = [file.source(inputs) for file in self._files if file.doc in docs]
        return Work(inputs, inputs.batch_of(sources))

    def __iter__(self) -> Iterator[Record]:
        return iter(self._work())

    @property
    def file(self) -> str:
        return self._infrastructure.network.file

    @property
    def title(self) -> str:
        return self._infrastructure.network.title

    @property
    def nodes(self) -> Mapping[str, Node]:
        return self._infrastructure.network.nodes

    @property
    def arcs(self) -> Mapping[str, Arc]:
        return self._infrastructure.network.arcs

    @property
    def pipes(self) -> Mapping[str, Pipe]:
        return self._infrastructure.network.pipes

    @property
    def stations(self) -> Mapping[str, Station]:
        """By the id of their arc, the stations that a cs file describes."""
        return self._infrastructure.stations

    @property
    def decision_groups(self) -> tuple[DecisionGroup, ...]:
        return self._infrastructure.decision_groups

    def scenarios(self) -> Repeatable[Scenario]:
        """Return all scenarios. Each is read when its turn comes."""
        return Repeatable(lambda: self._scenarios_in(lambda _file: True), "scenarios")

    def _scenarios_in(self, is_wanted: Callable[[str], bool]) -> Iterator[Scenario]:
        inputs = self._work(()).inputs
        for file in self._files:
            if file.doc == "scn" and is_wanted(file.name):
                items = inputs.items(file.source(inputs))
                yield from map(build_scenario, nominations(items, self._infrastructure.network))

    def scenario(self, name: str | None = None) -> Scenario:
        """Return the scenario with this file name, else with this id, or else the only one."""
        found = list(self._scenarios_in(lambda file: is_called(file, name))) if name else []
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

    def with_values(self, id: str, /, *, scenario: Names = (), **fields: Any) -> "Instance":
        """Return a copy in which a node, an arc, or all elements of a kind have these values.

        Fields have the names of the attributes. Text has its unit, a number is in SI, and None
        removes a field. `flow`, `power` and `pressure` go into all scenarios, or into `scenario`.
        """
        builder = self._builder(scenario)
        builder.set(id, fields)
        return self._edited(builder)

    def with_element(
        self, kind: str, id: str, /, *, scenario: Names = (), **fields: Any
    ) -> "Instance":
        """Return a copy with one more node or arc. It gets the defaults of from-csv."""
        builder = self._builder(scenario)
        builder.add_element(kind, id, fields)
        return self._edited(builder)

    def with_table(
        self,
        table: "TableInput",
        *,
        scenario: Names = (),
        gas: str | None = None,
        columns: Mapping[str, str | None] | None = None,
        fill: Mapping[str, str | float] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> "Instance":
        """Return a copy with the cells of a table that differ, and with its new rows.

        The table is a DataFrame or a path. The keywords are those of `with_values` and `from_csv`.
        """
        from .._files.tables.rows import TableChoices
        from .from_tables import TableReading

        options = table_options(self._default_units, TableStyle(decimal), encoding)
        builder = self._builder(scenario)
        reading = TableReading(options, gas, TableChoices(columns or {}, fill or {}))
        reading.add_to(builder, self._work(()), [(table, "table")])
        return self._edited(builder)

    def without(self, *ids: str) -> "Instance":
        """Return a copy without these nodes and arcs in any file. A node takes its arcs with it."""
        builder = self._builder()
        builder.remove(ids)
        return self._edited(builder)

    def renamed(self, mapping: Mapping[str, str]) -> "Instance":
        """Return a copy in which nodes and arcs have new ids in all files."""
        builder = self._builder()
        builder.rename(mapping)
        return self._edited(builder)

    @cached_property
    def _net_records(self) -> list[Record]:
        """Copies share these, so nothing may change them."""
        return list(self._work(["net"]))

    def _builder(self, scenario: Names = ()) -> "EditBuilder":
        from .._files.tables.net_edits import EditBuilder

        def headers() -> Iterator[Record]:
            return (nomination_of(each).header for each in self.scenarios())

        records = self._net_records
        return EditBuilder(
            records, lambda: self._infrastructure, self._options, headers, names(scenario)
        )

    def _edited(self, builder: "EditBuilder") -> "Instance":
        edit = builder.finish()
        files = [
            file._replace(edits=(*file.edits, edit)) if edit.touches(file.doc, file.name) else file
            for file in self._files
        ]
        net = next(file for file in files if file.doc == "net")
        files += [HeldFile.beside(net, records) for records in edit.new_files]
        if edit.reaches_beyond_net:
            token = None if edit.scenarios else self._token
            return Instance(files, self._default_units, token)
        # A study changes one pipe many times, so all that cannot differ is taken over.
        changed = Instance.__new__(Instance)
        vars(changed).update(vars(self), _files=tuple(files))
        changed._net_records = list(edit.rewrite("net", self._net_records))
        network = build_network(changed._net_records, self._elements_in(changed._net_records))
        if network.flaw:
            raise network.flaw
        changed._set_network(replace(network, token=self._token))
        return changed

    def _elements_in(self, records: list[Record]) -> dict[str, Node | Arc]:
        """Return the nodes and arcs that these changed records give again, if only arcs differ."""
        old, new = ({id(r): r for r in each} for each in (self._net_records, records))
        differing = [old.get(key) or new[key] for key in old.keys() ^ new.keys()]
        if any(record["kind"] not in ARCS for record in differing):
            return {}
        ids = {record["id"] for record in differing}
        return {**self.nodes, **{name: arc for name, arc in self.arcs.items() if name not in ids}}

    def _changed_by(self, work: Work, plan: Plan) -> "Instance":
        held = {(file.name, file.doc): file for file in self._files}
        files = []
        for source in plan.sources:
            items = plan.transform(source, work.inputs.items(source))
            file = HeldFile.of_items(source.name, source.relative, str(source.doc), items)
            old = held.get((source.name, file.doc))
            if old and plan.writing(source) != ANEW:
                file = file._replace(xml=old.xml, checksum=old.checksum)
            files.append(file)
        return Instance(files, self._default_units)

    def table(
        self, kind: str, *, pressure: str | None = None, flow: str | None = None
    ) -> "DataFrame":
        """Return the elements of one kind as a DataFrame with the columns of to-csv, by id.

        `kind` is node, arc, or one such as pipe. entry and exit give the nodes of all scenarios,
        and a kind such as turboCompressor the table of to-csv. `pressure` and `flow` are units.
        """
        from .frames import element_frame, kinds_called, nested_frame

        nested = [*MACHINES, *DRIVES, "configuration", "decisionGroup", "decision", "scenario"]
        is_of_net = kind not in (*nested, "entry", "exit")
        kinds = kinds_called(kind, [*nested, "entry", "exit"]) if is_of_net else [kind]
        docs = ["net"] if is_of_net else ["cs", "cdf", "scn"] if kind in nested else ["net", "scn"]
        records: Iterable[Record] = list(self._work(docs))
        if pressure or flow:
            records = convert(records, pressure=pressure, flow=flow)
        if kind in nested:
            return nested_frame(records, kind)
        chosen = (r for r in records if element_of(r) and kinds_of(r)[-1] in kinds)
        return element_frame(chosen, with_kind=len(kinds) > 1)

    def to_networkx(self, scenario: Scenario | str | None = None) -> Any:
        """Return a `MultiDiGraph` with the arcs' ids as keys, and the fields as attributes.

        A scenario, or its name, replaces the nodes' bounds by its effective ones.
        """
        try:
            import networkx
        except ImportError:
            raise missing_extra("to_networkx", "networkx", "networkx") from None
        graph: Any = networkx.MultiDiGraph(name=self.title)
        bounds = scenario_in(self, scenario).bounds() if scenario else {}
        for name, node in self.nodes.items():
            graph.add_node(name, **_attributes(node) | (bounds[name]._asdict() if bounds else {}))
        for name, arc in self.arcs.items():
            graph.add_edge(arc.tail, arc.head, name, **_attributes(arc))
        return graph

    def __repr__(self) -> str:
        counts = f"{counted(len(self.nodes), 'node')}, {counted(len(self.arcs), 'arc')}"
        return printable(f"<Instance {self.file}: {counts}>")

    def _repr_html_(self) -> str:
        def tally(elements: Iterable[Located]) -> str:
            kinds = Counter(element.kind for element in elements)
            return ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())

        scenarios = (os.path.basename(file.name) for file in self._files if file.doc == "scn")
        rows = {"title": self.title, "file": self.file}
        rows |= {"nodes": tally(self.nodes.values()), "arcs": tally(self.arcs.values())}
        rows["machines"] = tally(m for s in self.stations.values() for m in s.machines.values())
        rows["scenarios"] = listed(scenarios, 6)
        return html_table("Instance", {name: text for name, text in rows.items() if text})


def infrastructure_of(instance: Instance) -> Infrastructure:
    """Return what its scenarios share, which is not part of the public API."""
    if not isinstance(instance, Instance):
        given = type(instance).__name__
        raise TypeError(
            f"expected an Instance, not a {given}; load() makes one of files or records"
        )
    return instance._infrastructure


def scenario_in(instance: Instance, scenario: Scenario | str | None) -> Scenario:
    """Return the scenario as this instance has it. Without any, all flows are left to the net."""
    network = infrastructure_of(instance).network
    if isinstance(scenario, str):
        return instance.scenario(scenario)
    if scenario is None:
        return instance.scenario() if next(instance.scenarios(), None) else free_scenario(network)
    its_network = nomination_of(scenario).network
    if its_network is network:
        return scenario
    if its_network is None or its_network.token != network.token:
        cause = "this scenario was loaded with another instance; give its name instead"
        raise GaslibError(cause, scenario.file)
    of_file = instance._scenarios_in(lambda file: file == scenario.file)
    return next(each for each in of_file if (each.id, each.line) == (scenario.id, scenario.line))


_Kept = TypeVar("_Kept")


def kept(
    instance: Instance, kind: type[_Kept], key: object, make: Callable[[_Kept | None], _Kept]
) -> _Kept:
    """Return the last object of this class, if it was made for this key. That only saves time.

    Else `make` gets the last one of any copy of the instance, and may take parts of it over.
    """
    if kind not in instance._kept or instance._kept[kind][0] != key:
        instance._of_relatives[kind] = make(instance._of_relatives.get(kind))
        instance._kept[kind] = key, instance._of_relatives[kind]
    made: _Kept = instance._kept[kind][1]
    return made


def _attributes(element: Located) -> dict[str, Any]:
    return {f.name: getattr(element, f.name) for f in dataclasses.fields(element) if f.repr}
