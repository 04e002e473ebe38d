from collections.abc import Iterator

import click

from ..._api.checking.verifier import GivenTolerances, Verifier
from ..._api.loading.problems import Problems
from ..._api.loading.stored_states import States, why_no_state
from ..._data.format.quantities import OPERATING_FLOW, PRESSURE_DIFFERENCE
from ..._data.instance.network import FLOW_UNIT
from ..._data.records import Record
from ..._errors import GaslibError, Notice, counted
from ..._files.inputs.source import Source
from ..._physics.laws.law import Tolerances
from ..._physics.problems.assumptions import VERIFY, GivenAssumptions
from ..running import model_options, options
from ..running.command import Shared, command
from ..running.run import Run, report_format
from ..running.validating import report_findings

_DEFAULTS = Tolerances()


@command(
    "verify",
    examples=[
        (
            "Check the states that solve finds.",
            "gaslib solve --states demo/ | gaslib verify demo/ -",
        ),
        (
            "Check a state that is stored as a table.",
            "gaslib solve --states --scenario winter demo/ | gaslib to-csv -o state.csv\n"
            "gaslib verify demo/ state.csv",
        ),
    ],
    fails_if="A state breaks a law or a bound.",
    memory="It holds one state at a time, and its instance.",
)
@options.inputs
@model_options.assumptions(VERIFY)
@click.option(
    "--pressure-tol",
    type=options.Number(PRESSURE_DIFFERENCE, "bar"),
    help=f"The tolerance in bar. The default is {_DEFAULTS.pressure}, and less below 10 barg.",
)
@click.option(
    "--flow-tol",
    type=options.Number(OPERATING_FLOW, FLOW_UNIT),
    help=f"The tolerance in 1000 m3/h. The default is {_DEFAULTS.flow}, and less in a net that "
    "carries under 1000 m3/h.",
)
@options.scenario
@options.time
@options.net
@options.all_findings
@options.report(*options.CI_FORMATS)
@options.tables
@options.common
def verify(
    shared: Shared,
    assumptions: GivenAssumptions,
    pressure_tol: float | None,
    flow_tol: float | None,
    scenario: list[str],
    shows_all: bool,
) -> None:
    """Check states against the laws and bounds of the model. No solver is needed.

    A state has a pressure for each node and a flow for each arc, and may have modes. Give it
    together with its instance: as state records, as a table, or as a solution file (.lsf). Of a
    partial state, all that can be checked is checked. Its verdict gives the assumptions; without
    one, it passes if it meets either physics.
    """

    def job(source: Source) -> Iterator[list[Record]]:
        assert source.state_of is not None
        yield list(verifier.findings(source.state_of))

    def findings() -> Iterator[Record]:
        for result in run.jobs.results(job, sources, is_slow=True):
            if isinstance(result, list):
                accepted.append(not result)
                yield from result

    form = report_format(shared, *options.CI_FORMATS)
    with Run.reporting(shared, form) as run:
        library = run.library(run.inputs.batch(reports=True))
        problems = Problems(run.inputs, library, assumptions, scenario)
        states = States(run.inputs, library.sources)
        if not any(states) and not states.reports:
            states = States(run.inputs, run.inputs.states_passed_over())
        if problems.files or not library.nets:
            problems.tell_unusable()
        else:
            problems.take_lone_nets()
        sources = states.first_sources(scenario)
        accepted = list[bool]()
        for verdict in states.verdicts:
            if (verdict.get("file"), verdict.get("scenario")) not in states and not scenario:
                run.tell(Notice("no state", why_no_state(verdict), verdict.get("file")))
        if not sources and not run.outcome.failures:
            raise GaslibError(
                "the input has no state; solve --states writes them, for feasible scenarios"
            )
        verifier = Verifier(problems, states, GivenTolerances(pressure_tol, flow_tol), run.tell)
        run.messages.expect(len(sources), "state")
        files = [source for source in library.sources if source.doc]
        tally = report_findings(run, form, findings(), files, lambda _: True, shows_all=shows_all)
        if accepted:
            run.messages.summary(
                f"{sum(accepted):,} of {counted(len(accepted), 'state')} accepted: {tally}"
            )
