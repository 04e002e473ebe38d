from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import click

from ..._api.reporting import balance
from ..._data.format.quantities import FLOW
from ..._data.records import Record, picked
from ..._data.records.rules import ERROR
from ..._errors import Notice, listed
from ..._files.inputs.source import Source
from ..._tools.reports.balance import BALANCED, BASES, OPEN, REL_TOL, UNBALANCED, why_unbalanced
from ..running import options
from ..running.command import Shared, command
from ..running.run import Run, report_format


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
@options.scenario
@options.net
@options.shows_all("list every scenario of a batch")
@options.report(*options.CI_FORMATS)
@options.common
def balance_check(shared: Shared, shows_all: bool, **choice: Any) -> None:
    """Compare each scenario's supply with its demand, summed exactly in any mix of units.

    A scenario is balanced, unbalanced, or open if it has ranges and a balance lies within them.
    With the net, nodes that the scenario leaves out count too, and each connected component
    must balance.
    """
    statuses: Counter[str] = Counter()

    def counting(reports: Iterable[Record]) -> Iterator[Record]:
        for report in reports:
            statuses[report["status"]] += 1
            if "assumption" in report:
                run.tell(Notice("gas", report["assumption"], label="note"))
            if names := report.get("leftOutNodes"):
                cause = f"its flows are fixed, but it leaves out {listed(names)}"
                run.tell(Notice("left out", cause, report["file"], report["line"]))
            yield report

    def show(found: Iterable[Record]) -> None:
        reports = counting(found)
        if form in options.CI_FORMATS:
            _report_as_findings(run, form, list(reports))
        elif run.is_text:
            from ..._showing.terminal.reports import show_balances

            show_balances(run.output.screen(), reports, shows_all)
        else:
            run.output.write_records(reports)

    form = report_format(shared, *options.CI_FORMATS)
    with Run.reporting(shared, form, is_check=True) as run:
        run.on_reports = show
        balance(run, **choice)
        if not run.is_idle:
            run.jobs.require("scn")
        run.messages.tally(statuses, (BALANCED, OPEN, UNBALANCED), "scenario")
        run.outcome.check(not statuses[UNBALANCED])


def _report_as_findings(run: Run, form: str, reports: list[Record]) -> None:
    from ..._tools.rules.scenario_rules import UNBALANCED_SCENARIO
    from ..running.validating import report_findings

    findings = [
        {"kind": "finding", "code": UNBALANCED_SCENARIO.code, "severity": ERROR}
        | picked(report, "file", "line", "scenario")
        | {
            "id": report["scenario"],
            "message": f"scenario {report['scenario']}: {why_unbalanced(report)}",
        }
        for report in reports
        if report["status"] == UNBALANCED
    ]
    files = [Source(name) for name in dict.fromkeys(report["file"] for report in reports)]
    report_findings(run, form, findings, files, lambda _finding: True)
