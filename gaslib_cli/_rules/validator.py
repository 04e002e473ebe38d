"""Runs every check on one file, in a single pass over its records."""

import os
from collections.abc import Callable, Iterable, Iterator

from .._analysis.instances import Instances, Unpaired
from .._analysis.network import Network
from .._defects import NOTE, Defect, Rule, file_defect
from .._errors import GaslibError
from .._format.table import DOCUMENTS
from .._inputs.source import Source
from .._reading import rules as structure
from .._reading.options import ReadOptions
from .._reading.reader import open_reader
from .._records import Path, Record, documents, element_of
from . import references
from .machines import check_machines
from .physics import Slopes, check_values
from .references import Hints, NetReferences, Unique
from .scenarios import ScenarioCheck, check_net_pressures
from .topology import Topology
from .xsd import Schemas


class Validator:
    def __init__(
        self, options: ReadOptions, instances: Instances, schemas: Schemas | None = None
    ) -> None:
        self.options = options
        self.instances = instances
        self.schemas = schemas

    def findings(
        self, source: Source, forward: Callable[[Record], None] | None = None
    ) -> Iterator[Record | GaslibError]:
        """In the order of their lines. `forward` gets each record as it is read."""
        run = _Run(self, source)
        try:
            run.check(forward)
        except GaslibError as error:
            yield from run.sorted_findings()
            yield error
        else:
            yield from run.sorted_findings()


class Repeats:
    """That a net is missing is one cause, however many files of a directory miss it."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, str]] = set()

    def is_repeat(self, finding: Record) -> bool:
        if finding["code"] not in (references.NOT_CHECKED.code, references.AMBIGUOUS_NET.code):
            return False
        key = os.path.dirname(finding["file"]), finding["message"]
        is_repeat = key in self._seen
        self._seen.add(key)
        return is_repeat


class _Run:
    def __init__(self, validator: Validator, source: Source) -> None:
        self._validator = validator
        self._source = source
        self._findings: list[Record] = []
        self._is_readable = True
        self._hints = Hints()
        self._line_of: Callable[[Record, Path], int] = lambda record, _path: record["line"]

    def sorted_findings(self) -> list[Record]:
        return sorted(self._findings, key=lambda finding: (finding["line"], finding["code"]))

    def _report(self, defect: Defect) -> None:
        rule, record = defect.rule, defect.record
        if rule.fatal or rule is structure.BAD_UNIT:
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
        self._findings.append(
            finding | {"scenario": record["scenario"]} if "scenario" in record else finding
        )

    def _report_all(self, defects: Iterable[Defect]) -> None:
        for defect in defects:
            self._report(defect)

    def check(self, forward: Callable[[Record], None] | None) -> None:
        source, schemas = self._source, self._validator.schemas
        checkers = {
            "net": self._check_net,
            "scn": self._check_scn,
            "cs": self._check_cs,
            "cdf": self._check_cdf,
        }
        if schemas and source.is_xml and not source.error:
            source.load()
        with open_reader(source, self._validator.options, self._report) as reader:
            self._line_of = reader.line_of
            records = _tapped(reader.records(), forward) if forward else reader.records()
            for header, body in documents(records):
                self._report_all(check_values(header, DOCUMENTS[header["doc"]].header))
                final = checkers[header["doc"]](header, body)
                if reader.is_complete:
                    self._report_all(final)
        if schemas and reader.is_complete:
            told = {finding["line"] for finding in self._findings if finding["severity"] != NOTE}
            self._report_all(d for d in schemas.check(source) if d.record["line"] not in told)

    def _known(self, body: Iterable[Record]) -> Iterator[Record]:
        for record in body:
            if element := element_of(record):
                for defect in check_values(record, element):
                    self._report(defect)
                yield record

    # Each of these checks the records as they come, and returns the checks of the whole.

    def _check_net(self, header: Record, body: Iterable[Record]) -> Iterator[Defect]:
        network, ids, topology, slopes = Network(), NetReferences(header), Topology(), Slopes()
        for record in self._known(body):
            network.add(record)
            slopes.add(record)
            for defect in ids.check(record, network) + topology.add(record):
                self._report(defect)
        network.finish()

        def of_the_whole() -> Iterator[Defect]:
            yield from ids.finish(network)
            yield from slopes.finish(header["file"])
            yield from check_net_pressures(network)
            if not ids.has_loose_ends:
                yield from topology.finish(network)

        return of_the_whole()

    def _check_scn(self, header: Record, body: Iterable[Record]) -> Iterator[Defect]:
        check = ScenarioCheck(header, self._network(header), self._report)
        check.read(body)
        return check.finish(is_readable=self._is_readable)

    def _check_cs(self, header: Record, body: Iterable[Record]) -> Iterable[Defect]:
        network, ids = self._network(header), Unique()
        strangers: list[Defect] = []
        for station in self._known(body):
            name = station.get("id")
            self._report_all(ids.check(station, (), name))
            self._report_all(references.check_station(station, self._hints))
            self._report_all(check_machines(station))
            if network:
                kinds = [station["kind"]]
                strangers += references.check_reference(
                    station, (), name, kinds, network, self._hints
                )
        self._report_all(strangers)
        missing = references.check_all_described(header, ids, network) if network else ()
        # A mistyped id leaves a station undescribed, but that is the same cause.
        return [d for d in missing if not any(s.cause.endswith(f"'{d.id}'?") for s in strangers)]

    def _check_cdf(self, header: Record, body: Iterable[Record]) -> Iterable[Defect]:
        network, ids = self._network(header), Unique()
        for group in self._known(body):
            self._report_all(ids.check(group, (), group.get("id")))
            self._report_all(references.check_decisions(group, network, self._hints))
            if network and any("config" in switch for _, _, switch in references.switches(group)):
                self._report_all(
                    references.check_configs(group, self._stations(header), self._hints)
                )
        return ()

    def _network(self, header: Record) -> Network | None:
        instances = self._validator.instances
        try:
            return instances.network(instances.net_of(header["file"]))
        except Unpaired as lack:
            rule = references.AMBIGUOUS_NET if lack.is_ambiguous else references.NOT_CHECKED
            self._skip(
                rule, header, f"not checked against a net: {lack.cause}; name one with --net"
            )
        except GaslibError as error:
            cause = f"not checked against {error.file}, which cannot be read"
            self._skip(references.NOT_CHECKED, header, cause)
        return None

    def _stations(self, header: Record) -> list[Record]:
        instances = self._validator.instances
        try:
            stations = instances.station_records(instances.net_of(header["file"]))
        except GaslibError:
            stations = None
        if stations is None:
            cause = "configurations are not checked without a readable cs file"
            self._skip(references.NOT_CHECKED, header, cause)
        return stations or []

    def _skip(self, rule: Rule, header: Record, cause: str) -> None:
        self._report(file_defect(rule, header["file"], header["line"], cause))


def _tapped(records: Iterable[Record], forward: Callable[[Record], None]) -> Iterator[Record]:
    for record in records:
        forward(record)
        yield record
