from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from ..._api.work import ANEW, Plan
from ..._files.inputs.source import Source
from ..running import options
from ..running.command import Shared, command
from ..running.jobs import Done
from ..running.output import NewFile, Part, Product
from ..running.rewriting import Rewriter
from ..running.run import Run

if TYPE_CHECKING:
    from ..._files.writing.edited_file import EditReport


@command(
    "from-json",
    examples=[
        (
            "Set the roughness of all pipes, and leave the rest of the file as it is.",
            "gaslib to-json --kind pipe demo/demo.net |\n"
            "  jq -c '.roughness.value = 0.012' | gaslib from-json --in-place",
        ),
        (
            "Write a new net in which the roughness is doubled.",
            "gaslib to-json demo/demo.net |\n"
            "  jq -c 'if .kind==\"pipe\" then .roughness.value*=2 else . end' |\n"
            "  gaslib from-json > rough.net",
        ),
        (
            "Write all files of an instance.",
            "gaslib to-json demo/ | gaslib from-json --out-dir copy",
        ),
    ],
    memory="The records and the XML wait in temporary files, so a large net takes little memory. "
    "With --in-place, it holds one file and its records at a time.",
)
@options.inputs
@click.option(
    "--in-place",
    is_flag=True,
    help="Write each record into the file that its key file names. Only what differs changes. "
    "Elements that the stream lacks stay, and new ones are added.",
)
@click.option(
    "--delete",
    is_flag=True,
    help="With --in-place, delete the elements that the stream lacks. That also lets you rename "
    "them. The stream must have the header of each file.",
)
@click.option(
    "--replace",
    is_flag=True,
    help="With --in-place, let a record that was not read from the file replace the element with "
    "its id.",
)
@options.no_check
@options.of_exports
def from_json(shared: Shared, delete: bool, replace: bool, no_check: bool) -> None:
    """Write records back as GasLib XML, with children in the schema's order and comments kept.

    Records of several files need --out-dir, where each is named after its `file` field. With
    --in-place, the layout, order, comments and encoding of each file stay, and after any error no
    file is changed. A unit that GasLib does not have is refused.
    """
    for name, is_given in (("delete", delete), ("replace", replace), ("no-check", no_check)):
        if is_given and not shared.in_place:
            raise click.UsageError(f"--{name} goes with --in-place")
    with Run(shared, Product.XML) as run:
        if shared.in_place:
            _edit_in_place(run, deletes=delete, replaces=replace, checks=not no_check)
        else:
            Rewriter(run).write(Plan(run.sources(), writing=lambda _source: ANEW))


def _edit_in_place(run: Run, *, deletes: bool, replaces: bool, checks: bool) -> None:
    from ..._api.editing import Editing

    def job(target: Source) -> Iterator[Part | dict[str, "EditReport"]]:
        data, report = editing.edited(target)
        yield NewFile(target.relative, target.name, str(report))
        yield data
        yield {target.name: report} if report.counts else {}

    def parts() -> Iterator[Part | Done]:
        for result in run.jobs.results(job, editing.targets()):
            if isinstance(result, dict):
                editing.reports |= result
            else:
                yield result

    editing = Editing(run, deletes=deletes, replaces=replaces)
    run.output.write_files(parts(), may_join=False)
    if run.has_failed:
        run.output.withhold_all()
    elif checks:
        editing.require_no_worse(run.output.contents())
