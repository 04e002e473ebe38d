from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import click

from .._analysis.balance import BALANCED, BASES, OPEN, REL_TOL, UNBALANCED, Criteria, balances
from .._analysis.gas import stated_gas
from .._errors import counted
from .._format.quantities import FLOW
from .._inputs.source import Source
from .._reading.reader import Notice
from .._records import Record
from .._running import options
from .._running.command import command
from .._running.session import Session


@command(
    "balance-check",
    examples=[
        ("Check every scenario of an instance.", "gaslib balance-check demo/"),
        ("By energy, in MW.", "gaslib balance-check --basis energy --unit MW demo/"),
    ],
    fails_if="A scenario is unbalanced.",
    memory="One scenario at a time, and a summary of its net.",
)
@options.inputs
@options.tolerances(REL_TOL, "the larger side", "the unit of the report")
@click.option(
    "--basis",
    type=options.Choice(list(BASES)),
    help="What must balance; by default what all flows are given as, else volume.",
)
@click.option(
    "--unit",
    metavar="UNIT",
    shell_complete=options.completing(lambda: (*FLOW.units, "kg/s", "kW", "MW")),
    help="The unit of the report; by default 1000m_cube_per_hour, kg/s or kW.",
)
@options.gas
@options.net
@click.option("--all", "shows_all", is_flag=True, help="As text, list every scenario of a batch.")
@options.report()
@options.common
def balance_check(
    rel_tol: float,
    abs_tol: float,
    basis: str | None,
    unit: str | None,
    norm_density: float | None,
    calorific_value: float | None,
    shows_all: bool,
    **shared: Any,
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
            without = "only the listed nodes count"
            network = source.doc and session.optional_network(instances, source.name, without)
            yield from balances(session.records(source), network or None, criteria, gas)

    def counting(reports: Iterable[Record]) -> Iterator[Record]:
        for report in reports:
            statuses[report["status"]] += 1
            if "assumption" in report:
                session.tell(Notice("gas", report["assumption"], label="note"))
            yield report

    with Session(**shared) as session:
        as_text = session.report_format() == "text"
        session.options.takes_columns = True
        batch = session.batch()
        instances = session.instances(batch)
        reports = counting(session.run(job, batch))
        if as_text:
            from .._terminal.balance import show_balances

            show_balances(session.screen(), reports, shows_all)
        else:
            session.write_records(reports)
        session.require("scn")
        tally = ", ".join(
            f"{statuses[s]:,} {s}" for s in (BALANCED, OPEN, UNBALANCED) if statuses[s]
        )
        if statuses:
            session.messages.summary(f"{counted(statuses.total(), 'scenario')}: {tally}")
        session.has_check_failed = bool(statuses[UNBALANCED])
