"""Runs every check on one file, in a single pass over its records."""

import io
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ..._data.format.table import DOCUMENTS, GAS_FIELDS
from ..._data.instance.infrastructure import Station
from ..._data.instance.instance_builder import PartBuilder, build_scenario
from ..._data.instance.net_builder import NetBuilder, Values
from ..._data.instance.network import Network
from ..._data.instance.nomination import Nomination
from ..._data.records import Path, Record, element_of, picked
from ..._data.records.blocks import Item, expanded
from ..._data.records.documents import documents
from ..._data.records.rules import ERROR, NOTE, WARNING, Defect, Rule, file_defect
from ..._errors import GaslibError, closest
from ..._files.inputs.opening import open_reader
from ..._files.inputs.source import Source, with_checksum
from ..._files.reading.decoding import Utf8Reader
from ..._files.reading.iterparse import TagLines
from ..._files.reading.read_options import ReadOptions
from ..._files.reading.xml_prolog import prepare
from ..._physics.proofs.prover import Provers
from ..._tools.rules import references, routing
from ..._tools.rules.machine_rules import check_machines
from ..._tools.rules.plausibility import (
    INCONSISTENT_GAS,
    check_gases,
    check_lengths,
    gas_contradiction,
)
from ..._tools.rules.references import NOT_CHECKED, Hints, NetReferences, Unique
from ..._tools.rules.registry import CATEGORY
from ..._tools.rules.scenario_rules import LEFT_OUT, ScenarioCheck, check_net_pressures
from ..._tools.rules.schemas import SCHEMA_VIOLATION
from ..._tools.rules.topology import check_connections, check_loops
from ..._tools.rules.usability import check_usable_net, check_usable_station
from ..._tools.rules.value_rules import check_slopes, check_values
from ..loading.library import Library, Unpaired
from .across import scenario_marker
from .selection import is_unreadable


class Schemas:
    def __init__(self, directory: str) -> None:
        from lxml import etree

        self._directory = directory
        self._schemas: dict[str, Any] = {}
        for doc, document in DOCUMENTS.items():
            path = os.path.join(directory, document.schema)
            try:
                if os.path.exists(path):
                    self._schemas[doc] = etree.XMLSchema(etree.parse(path, _parser()))
            except (etree.LxmlError, OSError) as error:
                raise GaslibError(f"not a usable schema: {error}", path) from None
        if not self._schemas:
            names = ", ".join(document.schema for document in DOCUMENTS.values())
            raise GaslibError(f"holds none of {names}", directory)

    def check(self, source: Source) -> Iterator[Defect]:
        """For a file that the reader has found well formed and free of entities."""
        from lxml import etree

        schema = self._schemas.get(source.doc or "")
        if not source.is_xml or source.doc is None:
            yield file_defect(NOT_CHECKED, source.name, 1, "--xsd applies to XML only")
        elif schema is None:
            cause = f"--xsd {self._directory} has no {DOCUMENTS[source.doc].schema}"
            yield file_defect(NOT_CHECKED, source.name, 1, cause)
        else:
            data = source.read()
            text = Utf8Reader(io.BytesIO(data), data, source.name, lambda _defect: None)
            whole = b"".join(iter(lambda: text.read(len(data)), b""))
            whole = prepare(whole, source.name, lambda _defect: None)
            root = etree.fromstring(whole, _parser())
            starts = {} if schema.validate(root) else _start_lines(root, whole)
            for error in schema.error_log:
                line = starts.get(error.line, error.line)
                yield file_defect(SCHEMA_VIOLATION, source.name, line, error.message)


def _start_lines(root: Any, text: bytes) -> dict[int, int]:
    """libxml2 names the line on which a tag ends, and findings that on which it starts."""
    lines = TagLines()
    starts = dict[int, int]()
    lines.feed(text)
    for ordinal, element in enumerate(root.iter("*")):
        starts.setdefault(element.sourceline, lines[ordinal])
    return starts


def _parser() -> Any:
    from lxml import etree

    return etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)


# Runs every check on one file, in a single pass over its records.

_PROVERS_KEPT = 8
_ABOUT_VALUES = {"suspect-unit", "impossible-value", "ambiguous-unit"}
#: These never explain why gas cannot flow.
_HARMLESS = {LEFT_OUT.code, "suspect-unit", "repeated-bound", "swapped-type"}


class Validator:
    def __init__(
        self, options: ReadOptions, library: Library, schemas: Schemas | None = None
    ) -> None:
        self.options = options
        self.library = library
        self.schemas = schemas
        self.names = {source.name for source in library.sources}
        self.provers = lru_cache(_PROVERS_KEPT)(self._provers)

    def _provers(self, net: str) -> Provers | None:
        """None for a net whose faults leave nothing to reason about."""
        network = self.library.network(net)
        if network.flaw or network.has_loose_ends:
            return None
        try:
            groups = self.library.decision_groups(net)
        except GaslibError:
            groups = ()
        return Provers(network, groups)

    def preload(self) -> None:
        """Before workers are forked, so that they share the work on each net's graph."""
        if len(self.library.nets) <= _PROVERS_KEPT:
            for net in self.library.nets:
                with suppress(GaslibError):
                    if any(s.doc == "scn" for s in self.library.sources) and (
                        each := self.provers(net)
                    ):
                        each.of_net().prepare()

    def findings(
        self, source: Source, forward: Callable[[Item], None] | None = None
    ) -> Iterator[Record | GaslibError]:
        """In the order of their lines. `forward` gets each record as it is read.

        Among them is a marker for each scenario, which `with_duplicates` needs and takes out.
        """
        run = _FileCheck(self, source)
        try:
            run.check(forward)
        except GaslibError as error:
            run.failures.append(error)
        yield from run.sorted_findings()
        yield from run.markers
        yield from run.failures


#: Beyond so many unknown ids, the file belongs to another net, and they are no typing errors.
_MOST_TYPOS = 200


class _FileCheck:
    def __init__(self, validator: Validator, source: Source) -> None:
        self._validator = validator
        self._source = source
        self._findings: list[Record] = []
        self.failures: list[GaslibError] = []
        self.markers: list[Record] = []
        self._is_readable = True
        self._hints = Hints()
        self._line_of: Callable[[Record, Path], int] = lambda record, _path: record["line"]

    def sorted_findings(self) -> list[Record]:
        return sorted(self._findings, key=lambda finding: (finding["line"], finding["code"]))

    def _report(self, defect: Defect) -> None:
        rule = defect.rule
        record = defect.record
        if is_unreadable(rule.code, rule.severity):
            self._is_readable = False
        line = defect.line or (
            self._line_of(record, defect.path) if defect.path else record["line"]
        )
        finding = {
            "kind": "finding",
            "code": rule.code,
            "severity": rule.severity,
            "file": record["file"],
            "line": line,
            "id": defect.id,
            "message": defect.message,
        }
        self._findings.append(finding | picked(record, "scenario") | (defect.extra or {}))

    def _report_all(self, defects: Iterable[Defect]) -> None:
        for defect in defects:
            self._report(defect)

    def check(self, forward: Callable[[Item], None] | None) -> None:
        source = self._source
        schemas = self._validator.schemas
        checkers = {
            "net": self._check_net,
            "scn": self._check_scn,
            "cs": self._check_cs,
            "cdf": self._check_cdf,
        }
        if schemas and source.is_xml and not source.error:
            source.read()
        with open_reader(source, self._validator.options, self._report) as reader:
            self._line_of = reader.line_of
            records = reader.items()
            if forward:
                records = _tapped(with_checksum(source, records), forward)
            for header, body in documents(records):
                self._report_all(check_values(header, DOCUMENTS[header["doc"]].header))
                final = checkers[header["doc"]](header, body)
                if reader.is_complete:
                    self._report_all(final)
        if schemas and reader.is_complete:
            told = {finding["line"] for finding in self._findings if finding["severity"] != NOTE}
            self._report_all(d for d in schemas.check(source) if d.record["line"] not in told)

    def _known(self, body: Iterable[Item]) -> Iterator[Record]:
        for record in expanded(body):
            if element := element_of(record):
                for defect in check_values(record, element):
                    self._report(defect)
                yield record

    # Each of these checks the records as they come, and returns the checks of the whole.

    def _check_net(self, header: Record, body: Iterable[Item]) -> Iterator[Defect]:
        builder = NetBuilder()
        ids = NetReferences(header)
        builder.add(header)
        for record in self._known(body):
            builder.add(record)
            self._report_all(ids.check(record, builder.nodes))
        network = builder.finish()

        def of_the_whole() -> Iterator[Defect]:
            yield from ids.finish(network)
            yield from check_loops(network)
            yield from check_slopes(network)
            yield from check_net_pressures(network)
            if not ids.has_loose_ends:
                yield from check_connections(network)
            yield from self._unless_told(check_lengths(network), ("length",))
            yield from self._unless_told(check_gases(network), GAS_FIELDS)
            if not (ids.has_loose_ends or network.flaw or self._has_errors()):
                yield from routing.check_net(self._provers_without_groups(network).of_net(), header)
                if not any(finding["code"] in _ABOUT_VALUES for finding in self._findings):
                    yield from check_usable_net(network, header)

        return of_the_whole()

    def _provers_without_groups(self, network: Network) -> Provers:
        """The other files get this net, and if they can, also the work on its graph."""
        validator = self._validator
        name = self._source.name
        is_shared = validator.library.offer(self._source, network)
        if is_shared and all(part.doc != "cdf" for part in validator.library.parts_of(name)):
            return validator.provers(name) or Provers(network)
        return Provers(network)

    def _unless_told(self, defects: Iterable[Defect], fields: Collection[str]) -> list[Defect]:
        """Leaves out those whose element already has a finding on one of these fields."""
        told = set()
        for finding in self._findings:
            names_field = any(f": {field}:" in finding["message"] for field in fields)
            if finding["code"] == "steep-pipe" or (
                finding["code"] in _ABOUT_VALUES and names_field
            ):
                told.add(finding["id"])
        return [defect for defect in defects if defect.id not in told]

    def _check_scn(self, header: Record, body: Iterable[Item]) -> Iterator[Defect]:
        before = len(self._findings)
        network = self._network(header)
        check = ScenarioCheck(header, network, self._report)
        check.read(body)

        def of_the_whole() -> Iterator[Defect]:
            yield from check.finish(is_readable=self._is_readable)
            self.markers.append(scenario_marker(header, network))
            of_scenario = self._findings[before:]
            if (
                network
                and check.nomination
                and all(each["severity"] != ERROR for each in of_scenario)
            ):
                defects = self._check_routing(check.nomination)
                yield from (
                    d for d in defects if not any(_has_same_cause(d, each) for each in of_scenario)
                )

        return of_the_whole()

    def _check_routing(self, nomination: Nomination) -> Iterator[Defect]:
        validator = self._validator
        net = validator.library.net_of(self._source.name)
        provers = validator.provers(net)
        is_told = (
            provers
            and provers.of_net().general_proof
            and validator.names.issuperset(
                [net, *(part.name for part in validator.library.parts_of(net) if part.doc == "cdf")]
            )
        )
        if provers and not is_told:
            try:
                scenario = build_scenario(nomination)
                for name, gas in scenario.gases.items():
                    if cause := gas_contradiction(gas):
                        yield Defect(INCONSISTENT_GAS, nomination.by_id[name], (), cause)
                yield from routing.check_scenario(provers, scenario)
            except GaslibError as error:
                yield file_defect(references.NOT_CHECKED, str(error.file), error.line, error.cause)

    def _has_errors(self) -> bool:
        return any(finding["severity"] == ERROR for finding in self._findings)

    def _check_cs(self, header: Record, body: Iterable[Item]) -> Iterable[Defect]:
        network = self._network(header)
        ids = Unique()
        strangers: list[Defect] = []
        for station in self._known(body):
            name = station.get("id")
            self._report_all(ids.check(station, (), name))
            self._report_all(references.check_station(station, self._hints))
            built = PartBuilder(station, self._line_of, Values()).station()
            self._report_all(check_machines(station, built))
            if not self._has_errors():
                self._report_all(check_usable_station(built))
            if network:
                kinds = [station["kind"]]
                strangers += references.check_reference(
                    station, (), name, kinds, network, self._hints
                )
        self._report_all(strangers)
        missing = references.check_all_described(header, ids, network) if network else ()
        # A mistyped id leaves a station undescribed, but that is the same cause.
        arcs = network.arcs.values() if network else ()
        stations = [arc.id for arc in arcs if arc.kind == "compressorStation"]
        meant = {closest(defect.id or "", stations) for defect in strangers[:_MOST_TYPOS]}
        return [defect for defect in missing if defect.id not in meant]

    def _check_cdf(self, header: Record, body: Iterable[Item]) -> Iterable[Defect]:
        network = self._network(header)
        ids = Unique()
        groups = []
        for group in self._known(body):
            groups.append(PartBuilder(group, self._line_of, Values()).decision_group())
            self._report_all(ids.check(group, (), group.get("id")))
            self._report_all(references.check_decisions(group, network, self._hints))
            if network and any("config" in switch for _, _, switch in references.switches(group)):
                self._report_all(
                    references.check_configs(group, self._stations(header), self._hints)
                )
        if not network or network.flaw or network.has_loose_ends or not self._is_readable:
            return ()
        alone = Provers(network).of_net()
        decided = Provers(network, groups).of_net()
        return routing.check_decisions(alone, decided, groups, header)

    def _network(self, header: Record) -> Network | None:
        library = self._validator.library
        try:
            net = library.net_of(header["file"])
            network = library.network(net)
        except Unpaired as lack:
            rule = references.AMBIGUOUS_NET if lack.is_ambiguous else references.NOT_CHECKED
            if library.searches_disk:  # the user has asked for that check
                rule = rule._replace(severity=WARNING)
            self._skip(
                rule, header, f"not checked against a net: {lack.cause}; name one with --net"
            )
            return None
        except GaslibError as error:
            cause = f"not checked against {error.file}, which cannot be read"
            self._skip(references.NOT_CHECKED, header, cause)
            self._fail_unless_checked(error)
            return None
        if network.fault:
            self._fail_unless_checked(network.fault)
        return network

    def _fail_unless_checked(self, error: GaslibError) -> None:
        """A file that is only consulted gets no findings, but must not pass unread."""
        if error.file not in self._validator.names:
            self.failures.append(error)

    def _stations(self, header: Record) -> Mapping[str, Station]:
        library = self._validator.library
        net = library.net_of(header["file"])
        try:
            if any(part.doc == "cs" for part in library.parts_of(net)):
                return library.infrastructure(net, is_strict=False).stations
        except GaslibError as error:
            self._fail_unless_checked(error)
        self._skip(
            references.NOT_CHECKED,
            header,
            "configurations are not checked without a readable cs file",
        )
        return {}

    def _skip(self, rule: Rule, header: Record, cause: str) -> None:
        self._report(file_defect(rule, header["file"], header["line"], cause))


def _has_same_cause(defect: Defect, finding: Record) -> bool:
    """Whether a proof only says again what a warning on the same scenario has said."""
    if not defect.extra or finding["code"] in _HARMLESS or CATEGORY[finding["code"]] == "structure":
        return False
    chain = defect.extra["chain"]
    # Supply and demand differ, or all flows were read in a wrong unit.
    if not chain or finding["code"] == "default-unit":
        return True
    return finding["id"] in {link["id"] for link in chain} or f" {finding['id']}" in defect.cause


def _tapped(records: Iterable[Item], forward: Callable[[Item], None]) -> Iterator[Item]:
    for record in records:
        forward(record)
        yield record
