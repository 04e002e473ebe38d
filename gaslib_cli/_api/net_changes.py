"""Changes of a net and the files that belong to it."""

import math
from collections.abc import Iterable
from itertools import chain

from .._data.format.quantities import LENGTH
from .._data.records import Record
from .._data.records.results import RESULT_KINDS
from .._data.typed.typed_quantities import option_value
from .._errors import BadOptions, GaslibError, counted
from .._files.inputs.source import rebased
from .._tools.transforms.simplifying import kinds_to_open
from .change import Change, Plan
from .loading.relaxing import Relaxing
from .loading.reshaping import Reshaping
from .loading.stored_states import States
from .work import Work


def relax(records: Iterable[Record], verdicts: Iterable[Record] = ()) -> Change:
    """The records with the limits of infeasible verdicts moved, as `gaslib relax` gives them."""

    def plan(work: Work) -> Plan:
        library = work.library(work.batch(reports=True))
        given = States(work.inputs, library.sources).verdicts
        sources = [source for source in library.sources if source.doc or not source.items]
        if work.is_command and not given and not any(source.error for source in sources):
            raise GaslibError("the input has no verdicts; pipe in the output of gaslib solve")
        if not sources:
            raise BadOptions("give the files of the instance too, as in: gaslib relax day/ -")
        relaxing = Relaxing(library, given, work.tell)

        return Plan(
            rebased(sources),
            relaxing.transform,
            lambda each: not relaxing.adds_elements(each, lambda: work.inputs.records(each)),
            in_blocks=False,
            summary=f"{counted(relaxing.count, 'limit')} moved",
        )

    return Change(chain(records, verdicts), plan, RESULT_KINDS)


def simplify(
    records: Iterable[Record],
    *,
    open_valves: bool = False,
    bypass_stations: bool = False,
    bypass_control_valves: bool = False,
    passive: bool = False,
) -> Change:
    """The records of a net and its other files, as `gaslib simplify` gives them."""
    wanted = open_valves, bypass_stations, bypass_control_valves
    kinds = kinds_to_open(*(each or passive for each in wanted))
    return Change(
        records, lambda work: _plan(Reshaping.simplifying(work.inputs, work.library(), kinds))
    )


def split_pipes(records: Iterable[Record], max_length: float | str) -> Change:
    """As `gaslib split-pipes` gives them. `max_length` is in metres, or like "5km"."""
    metres = option_value("max_length", max_length, LENGTH, "m")
    if not 0 < metres < math.inf:
        raise BadOptions("`max_length` must be a positive length")
    return Change(records, lambda work: _plan(Reshaping.splitting(work.library(), metres)))


def _plan(reshaping: Reshaping) -> Plan:
    return Plan(
        reshaping.sources,
        reshaping.transform,
        keeps_layout=lambda _source: False,
        shares_parts=True,
        check_in_place=reshaping.require_all_files,
    )
