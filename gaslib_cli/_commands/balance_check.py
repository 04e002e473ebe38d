from collections import Counter
from collections.abc import Iterable, Iterator

import click

from .._errors import Notice, listed
from .._format.quantities import FLOW
from .._inputs.source import Source
from .._instance.mixing import stated_gas
from .._records import Record
from .._reports.balance import BALANCED, BASES, OPEN, REL_TOL, UNBALANCED, Criteria, balances
from .._running import options
from .._running.command import command
from .._running.run import Run
from .._running.shared import Shared


@command(
    "balance-check",
    examples=[
        ("Check every scenario of an instance.", "gaslib balance-check demo/"),
        (
            "Compare the energy, and report it in MW.",
            "gaslib balance-check --basis energy --unit MW demo/",
        ),
    ],
    fails_if="A scenario is unbalanced.",
    memory="It holds one scenario at a time, and a summary of its net.",
)
@options.inputs
@options.tolerances(REL_TOL, "the larger side", "the unit of the report")
@click.option(
    "--basis",
    type=options.Choice(list(BASES)),
    help="Choose the quantity that must balance. The default is the one in which all flows are "
    "given, or volume if they are mixed.",
)
@click.option(
    "--unit",
    metavar="UNIT",
    shell_complete=options.completing(lambda: (*FLOW.units, "kg/s", "kW", "MW")),
    help="The unit of the report; by default 1000m_cube_per_hour, kg/s or kW.",
)
@options.gas
@options.net
@click.option(
    "--all", "shows_all", is_flag=True, help="In text output, list every scenario of a batch."
)
@options.report()
@options.common
def balance_check(
    shared: Shared,
    rel_tol: float,
    abs_tol: float,
    basis: str | None,
    unit: str | None,
    norm_density: float | None,
    calorific_value: float | None,
    shows_all: bool,
) -> None:
    """Compare each scenario's supply with its demand, summed exactly in any mix of units.

    A scenario is balanced, unbalanced, or open if it has ranges and a balance lies within them.
    With the net, nodes that the scenario leaves out count too, and each connected component
    must balance.
    """
    criteria = Criteria(basis, unit, rel_tol, abs_tol).checked()
    gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)
    statuses: Counter[str] = Counter()

    def job(source: Source) -> Iterator[Record]:
        if source.doc in ("scn", None):
            network = source.doc and library.optional_network(
                source.name, "only the listed nodes count"
            )
            yield from balances(run.inputs.items(source), network or None, criteria, gas)

    def counting(reports: Iterable[Record]) -> Iterator[Record]:
        for report in reports:
            statuses[report["status"]] += 1
            if "assumption" in report:
                run.tell(Notice("gas", report["assumption"], label="note"))
            if names := report.get("leftOutNodes"):
                cause = f"its flows are fixed, but it leaves out {listed(names)}"
                run.tell(Notice("left out", cause, report["file"], report["line"]))
            yield report

    with Run.reporting(shared) as run:
        library = run.library(run.inputs.batch())
        reports = counting(run.jobs.run(job, library.sources))
        if run.is_text:
            from .._terminal.balance import show_balances

            show_balances(run.output.screen(), reports, shows_all)
        else:
            run.output.write_records(reports)
        run.jobs.require("scn")
        run.messages.tally(statuses, (BALANCED, OPEN, UNBALANCED), "scenario")
        run.outcome.check(not statuses[UNBALANCED])
