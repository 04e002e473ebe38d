from collections.abc import Iterable, Iterator

import click

from ..._data.records import Record, kinds_of
from ..._data.records.results import RESULT_KINDS
from ..._errors import Notice, did_you_mean, quoted
from ..._files.inputs.sniff import JSON_ENDINGS, without_ending
from ..._files.inputs.source import Source, with_checksum
from ..._files.reading.json_values import chosen_records, names_of
from ..._files.writing.json_lines import json_lines
from ..running import options
from ..running.command import Shared, command
from ..running.jobs import Done
from ..running.output import NewFile, Part, Product
from ..running.rewriting import as_json_lines, records_name
from ..running.run import Run

_OF_A_NET = {
    "entry": "; only scenarios have entries, and a net has the kind source",
    "exit": "; only scenarios have exits, and a net has the kind sink",
    "node": "; a net has the kinds source, sink and innode",
}


def _checked_kinds(
    context: click.Context, parameter: click.Parameter, given: list[str]
) -> set[str]:
    """Files may have kinds of their own, so only a near miss counts as a typo."""
    kinds = options.comma_list(context, parameter, given)
    known = [*options.record_kinds(), "state"]
    for kind in kinds:
        if kind not in known and kind in options.field_names():
            raise click.BadParameter(f"{quoted(kind)} is nested in records; to-csv can list it")
        if kind not in known and (hint := did_you_mean(kind, known)):
            raise click.BadParameter(f"there is no kind {quoted(kind)}{hint}")
    return set(kinds)


@command(
    "to-json",
    examples=[
        (
            "Show the length of each pipe.",
            "gaslib to-json --kind pipe demo/demo.net | jq -c '[.id, .length]'",
        ),
        (
            "Write one object, for Python's json.load.",
            "gaslib to-json --document demo/demo.net -o demo.json",
        ),
        ("Convert a batch.", "gaslib to-json demo/ --out-dir records"),
    ],
    memory="The memory does not grow with the size or the number of files. With --document, it "
    "holds one file at a time.",
)
@options.inputs
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="KIND",
    callback=_checked_kinds,
    shell_complete=options.completing(options.record_kinds),
    help="Write only records of this kind, such as pipe, or entry or exit for the nodes of "
    "scenarios. Repeat the option, or list several kinds with commas.",
)
@click.option(
    "--id",
    "ids",
    multiple=True,
    metavar="ID",
    callback=options.comma_list,
    help="Write only the records with this id or alias. Repeat the option, or use commas.",
)
@click.option("--document", is_flag=True, help="Write one nested JSON object for each file.")
@options.tables
@options.of_exports
def to_json(shared: Shared, kinds: set[str], ids: list[str], document: bool) -> None:
    """Write lossless records as JSON Lines: a header, then one line for each node, arc,
    station, decision group or scenario entry.

    Every other command reads them as it reads XML. A solution file (.lsf) or a table with a state
    becomes state records. See gaslib-records(5).
    """

    def job(source: Source) -> Iterator[Part | set[tuple[str, str]]]:
        with run.inputs.reading(source, keeps_going=True) as reader:
            if not (kinds or ids or document):
                yield NewFile(records_name(source), source.path)
                yield from as_json_lines(source, with_checksum(source, reader.items()))
                return
            met: set[tuple[str, str]] = set()
            every = _noting(with_checksum(source, reader.records()), ids, met)
            records = chosen_records(every, kinds, ids, document)
            if document:
                yield NewFile(without_ending(source.relative, JSON_ENDINGS) + ".json", source.path)
                yield from json_lines(records)
            else:
                yield NewFile(records_name(source), source.path)
                yield from as_json_lines(source, records)
            yield met

    def parts(sources: Iterable[Source]) -> Iterator[Part | Done]:
        for result in run.jobs.results(job, sources):
            if isinstance(result, set):
                absent.difference_update(result)
            else:
                yield result

    absent = {("kind", kind) for kind in kinds} | {("id", name) for name in ids}
    with Run(shared, Product.RECORDS, report_kinds=() if document else RESULT_KINDS) as run:
        sources = run.inputs.batch() if document or shared.out_dir else run.inputs.stream()
        run.output.write_files(parts(sources), may_join=True)
        if not run.has_failed:
            for key, name in sorted(absent):
                hint = _OF_A_NET.get(name, "") if key == "kind" else ""
                run.tell(Notice(key, f"the input has no record of the {key} {quoted(name)}{hint}"))


def _noting(
    records: Iterable[Record], ids: list[str], met: set[tuple[str, str]]
) -> Iterator[Record]:
    for record in records:
        met.update(("kind", kind) for kind in kinds_of(record))
        if ids:
            met.update(("id", name) for name in names_of(record) if name in ids)
        yield record
