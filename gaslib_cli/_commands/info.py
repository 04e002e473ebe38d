from typing import Any

from .._analysis.info import describe
from .._running import options
from .._running.command import command
from .._running.session import Session


@command(
    "info",
    examples=[
        ("Sum up an instance.", "gaslib info demo/"),
        ("Count a net's pipes.", "gaslib info demo/demo.net | jq .counts.pipe"),
    ],
    memory="Flat: it does not grow with the size or the number of files.",
)
@options.inputs
@options.report()
@options.common
def info(**shared: Any) -> None:
    """Say what files are: title, date, element counts, units in use and coordinates present.

    There is one info record for each file. As text, the scenarios of a directory are summed up.
    """
    with Session(**shared) as session:
        as_text = session.report_format() == "text"
        session.options.takes_columns = True
        reports = session.run(lambda source: describe(session.records(source)), session.batch())
        if as_text:
            from .._terminal.info import show_info

            show_info(session.screen(), reports)
        else:
            session.write_records(reports)
