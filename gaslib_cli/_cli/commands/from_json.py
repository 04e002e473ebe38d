from collections.abc import Iterator

import click

from ..._api.change import Plan
from ..._errors import counted
from ..._files.inputs.source import Source
from ..running import options
from ..running.command import command
from ..running.guard import Product
from ..running.output import NewFile, Part
from ..running.rewriting import Rewriter
from ..running.run import Run
from ..running.shared import Shared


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
@options.of_exports
def from_json(shared: Shared, delete: bool) -> None:
    """Write records back as GasLib XML, with children in the schema's order and comments kept.

    Records of several files need --out-dir, where each is named after its `file` field. With
    --in-place, the layout, order, comments and encoding of each file stay, and after any error no
    file is changed. A unit that GasLib does not have is refused.
    """
    if delete and not shared.in_place:
        raise click.UsageError("--delete goes with --in-place")
    with Run(shared, Product.XML) as run:
        if shared.in_place:
            _edit_in_place(run, delete)
        else:
            Rewriter(run).write(Plan(run.sources(), keeps_layout=lambda _source: False))


def _edit_in_place(run: Run, deletes: bool) -> None:
    from ..._api.editing import Editing

    def job(target: Source) -> Iterator[Part]:
        data, counts = editing.edited(target)
        detail = ", ".join(f"{counted(count, 'element')} {what}" for what, count in counts.items())
        yield NewFile(target.relative, target.name, detail)
        yield data

    editing = Editing(run, deletes=deletes)
    run.output.write_files(run.jobs.results(job, editing.targets()), may_join=False)
    if run.has_failed:
        run.output.withhold_all()
