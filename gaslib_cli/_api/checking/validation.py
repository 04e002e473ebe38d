"""validate, from a batch to the findings that count."""

from collections.abc import Callable, Iterable, Iterator

from ..._data.records import Record
from ..._data.records.blocks import Item
from ..._errors import GaslibError
from ..._files.inputs.source import Source
from ..config import Config
from ..work import Names, Work, names, raised, work_on
from .across import folded, with_duplicates
from .selection import Baseline, Selection, selection
from .validator import Schemas, Validator


class Validation:
    def __init__(
        self,
        work: Work,
        wanted: Selection,
        xsd: str | None,
        known: Baseline | None,
        *,
        dependents: bool = False,
    ) -> None:
        batch = work.batch()
        if dependents:
            batch.extend(work.inputs.dependents(batch.survey()))
        self.wanted = wanted
        self.known = known
        library = work.library(batch, quietly=True)
        self.validator = Validator(work.inputs.options, library, Schemas(xsd) if xsd else None)

    def of_file(
        self, source: Source, forward: Callable[[Item], None] | None = None
    ) -> Iterator[Record | GaslibError]:
        return self.wanted.among(self.validator.findings(source, forward))

    def reported(
        self, found: Iterable[Record], *, records_baseline: bool = False
    ) -> Iterator[Record]:
        """From the findings of all files."""
        findings: Iterator[Record] = filter(self.wanted.wants, with_duplicates(found))
        if self.known:
            findings = (self.known.add_all if records_baseline else self.known.new_among)(findings)
        return folded(findings)


def validate(
    records: Iterable[Record],
    *,
    select: Names = (),
    ignore: Names = (),
    per_path_ignore: Names = (),
    config: str | None = None,
    xsd: str | None = None,
    baseline: str | None = None,
) -> list[Record]:
    """The `finding` records of `gaslib validate`. A config file is read only if it is named."""
    project = Config(config)
    wanted = selection(names(select), names(ignore), names(per_path_ignore), None, project)
    baseline = baseline or project.baseline
    wanted.require_rules(has_schemas=bool(xsd))
    with work_on(records, default_units=project.default_units) as work:
        validation = Validation(work, wanted, xsd, Baseline.read(baseline) if baseline else None)
        found = work.each(validation.of_file, validation.validator.library.sources)
        return list(validation.reported(map(raised, found)))
