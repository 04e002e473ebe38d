"""Scaling and sampling scenarios."""

import math
from collections.abc import Iterable
from functools import partial

from .._data.format.quantities import FLOW
from .._data.instance.network import FLOW_UNIT
from .._data.records.blocks import Item
from .._data.typed.typed_quantities import amount_of
from .._data.units.catalog import admitted
from .._data.units.unit import Unit
from .._errors import BadOptions, Notice, quoted, require_choice
from .._files.inputs.source import Source
from .._tools.reports.balance import Criteria
from .._tools.transforms.scaling import SIDES, Scaler, Scaling
from .loading.scenario_choice import ScenarioChoice
from .work import Names, Plan, Records, Work, changed, names


def scale(
    records: Records,
    factor: float | None = None,
    *,
    total: float | str | None = None,
    ids: Names = (),
    rebalance: str | None = None,
    new_id: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
    scenario: Names = (),
) -> Records:
    """The records with more or less gas, as `gaslib scale` gives them."""
    require_choice("rebalance", rebalance, SIDES)
    if factor is not None and total is not None:
        raise BadOptions("give only one of `factor` and `total`")
    if factor is not None and not 0 <= factor < math.inf:
        raise BadOptions("`factor` must be finite, and at least 0")
    amount = None if total is None else _total(total)
    criteria = Criteria(rel_tol=rel_tol, abs_tol=abs_tol)
    scaling = Scaling(factor, amount, tuple(names(ids)), rebalance, criteria, new_id)

    def plan(work: Work) -> Plan:
        scaler = Scaler(
            scaling,
            lambda error: work.tell(Notice("past bounds", error.cause, error.file, error.line)),
        )
        if not (scaling.needs_whole_scenarios or work.names_net or scenario):
            return Plan(
                work.sources(), lambda _, items: scaler.stream(items), is_about_scenarios=True
            )
        library = work.library()
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))

        def transform(source: Source, items: Iterable[Item]) -> Iterable[Item]:
            if source.doc != "scn":
                return scaler.stream(items)
            network = library.optional_network(source.name, "its bounds are not checked")
            return scaler.with_net(items, network, partial(choice.wants, source))

        sources = choice.among(library.sources)
        return Plan(sources, transform, in_blocks=False, is_about_scenarios=True)

    return changed(records, plan)


def _total(given: float | str) -> tuple[float, Unit]:
    try:
        number, unit = amount_of(given, FLOW_UNIT)
        if not 0 < number < math.inf:
            raise ValueError(f"{quoted(given)} is not a positive number with a unit")
        return number, admitted(unit, FLOW)
    except ValueError as error:
        raise BadOptions(f"`total`: {error}") from None


def sample(
    records: Records, count: int = 1, *, spread: float = 0.1, seed: int = 0, scenario: Names = ()
) -> Records:
    """As `gaslib sample` gives them. The net must be among the records."""
    from .._tools.transforms.sampling import Sampling
    from .loading.reshaping import with_samples

    if count < 1:
        raise BadOptions("`count` must be at least 1")
    if not 0 <= spread <= 1:
        raise BadOptions("`spread` is a share of each flow, and so at most 1")

    def plan(work: Work) -> Plan:
        library = work.library()
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))
        sources = choice.among(library.sources)
        work.expect(len(sources) + (count - 1) * sum(source.doc == "scn" for source in sources))
        drawn = with_samples(work.inputs, library, choice, count, Sampling(spread, seed))
        return Plan(drawn, is_about_scenarios=True, shares_parts=True)

    return changed(records, plan)
