from functools import partial

from ..._api import reporting
from ..running import options
from ..running.command import Shared, command
from ..running.run import Run


@command(
    "info",
    examples=[
        ("Sum up an instance.", "gaslib info demo/"),
        ("Count a net's pipes.", "gaslib info demo/demo.net | jq .counts.pipe"),
    ],
    memory="The memory does not grow with the size or the number of files.",
)
@options.inputs
@options.report()
@options.common
def info(shared: Shared) -> None:
    """Say what files are: title, date, element counts, units in use and coordinates present.

    There is one info record for each file. As text, the scenarios of a directory are summed up.
    """
    with Run.reporting(shared) as run:
        if run.is_text:
            from ..._showing.terminal.reports import show_info

            run.on_reports = partial(show_info, run.output.screen())
        reporting.info(run)
