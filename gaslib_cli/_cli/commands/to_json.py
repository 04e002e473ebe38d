from collections.abc import Iterator

import click

from ..._errors import did_you_mean, quoted
from ..._files.inputs.sniff import JSON_ENDINGS, without_ending
from ..._files.inputs.source import Source
from ..._files.reading.nesting import chosen_records
from ..._files.writing.json_lines import json_lines
from ..running import options
from ..running.command import command
from ..running.guard import Product
from ..running.output import NewFile, Part
from ..running.rewriting import as_json_lines, records_name
from ..running.run import Run
from ..running.shared import Shared


def _checked_kinds(
    context: click.Context, parameter: click.Parameter, given: list[str]
) -> set[str]:
    """Files may have kinds of their own, so only a near miss counts as a typo."""
    kinds, known = options.comma_list(context, parameter, given), [*options.record_kinds(), "state"]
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
    help="Write only records of this kind. Repeat the option, or list several kinds with commas.",
)
@click.option("--document", is_flag=True, help="Write one nested JSON object for each file.")
@options.of_exports
def to_json(shared: Shared, kinds: set[str], document: bool) -> None:
    """Write lossless records as JSON Lines: a header, then one line for each node, arc,
    station, decision group or scenario entry.

    Every other command reads them as it reads XML. A solution file (.lsf) or a table with a state
    becomes state records. See gaslib-records(5).
    """

    def job(source: Source) -> Iterator[Part]:
        with run.inputs.reading(source, keeps_going=True) as reader:
            if not (kinds or document):
                yield NewFile(records_name(source), source.path)
                yield from as_json_lines(source, reader.items())
                return
            records = chosen_records(reader.records(), kinds, document)
            if document:
                yield NewFile(without_ending(source.relative, JSON_ENDINGS) + ".json", source.path)
                yield from json_lines(records)
            else:
                yield NewFile(records_name(source), source.path)
                yield from as_json_lines(source, records)

    with Run(shared, Product.RECORDS, takes_states=not document) as run:
        sources = run.inputs.batch() if document or shared.out_dir else run.inputs.stream()
        run.output.write_files(run.jobs.results(job, sources), may_join=True)
