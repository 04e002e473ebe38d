"""Taking a part out of an instance."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from .._data.instance.network import Network
from .._data.instance.nomination import Nomination, nominations
from .._data.records import Record, error_at
from .._data.records.results import RESULT_KINDS, time_of
from .._errors import BadOptions, GaslibError, Notice, listed
from .._files.inputs.source import rebased
from .._tools.transforms.extracting import Extractor
from .._tools.transforms.net_part import NetPart
from .loading.library import Library
from .loading.reshaping import Reshaping
from .loading.scenario_choice import ScenarioChoice
from .loading.stored_states import States
from .work import ANEW, Names, Plan, Records, Work, changed, names


def extract(
    records: Records,
    ids: Names,
    *,
    hops: int | None = None,
    cut: Names = (),
    scenario: Names = (),
    states: Iterable[Record] = (),
) -> Records:
    """The records of a part of the net with its other files, as `gaslib extract` gives them.

    `states`, such as a `Solution`, or those among the records say what the cut arcs carry.
    """
    nodes = names(ids)
    if not nodes:
        raise BadOptions("name at least one node with `id`")
    if hops is not None and hops < 0:
        raise BadOptions("`hops` must be at least 0")
    if hops is None and not cut:
        hops = 1 if len(set(nodes)) == 1 else 0

    def plan(work: Work) -> Plan:
        library = work.library(work.batch(reports=True))
        library.only_net("extract")
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))
        sources = [each for each in choice.among(library.sources) if each.doc or not each.items]

        def extractor(_net: str, network: Network) -> Extractor:
            arcs = list(map(network.arc_spellings.find, names(cut)))
            part = NetPart(network, list(map(network.node_spellings.find, nodes)), hops, arcs)
            _tell_idle_cuts(work, part, arcs)
            cases = _cases(work, library, choice, network)
            return Extractor(part, cases, work.tell)

        transform = Reshaping(library, extractor).transform
        return Plan(rebased(sources), transform, writing=lambda _source: ANEW, shares_parts=True)

    return changed(records, plan, RESULT_KINDS, states)


def _tell_idle_cuts(work: Work, part: NetPart, cut: list[str]) -> None:
    ends = Counter(end.arc.id for each in part.cut_ends.values() for end in each)
    if inner := [name for name in cut if ends[name] == 2]:
        cause = (
            f"both ends of {listed(inner)} are in the part; the arc is left out, and both get its "
            "flow"
        )
        work.tell(Notice("inner cut", cause, part.network.file))
    if outer := [name for name in cut if not ends[name]]:
        work.tell(
            Notice("outer cut", f"the part does not reach {listed(outer)}", part.network.file)
        )


def _cases(
    work: Work, library: Library, choice: ScenarioChoice, network: Network
) -> Iterator[tuple[Nomination, Mapping[str, Record] | None]]:
    """Each scenario, with its state if there is one."""
    states = States(work.inputs, library.sources)
    files = [source for source in choice.among(library.sources) if source.doc == "scn"]
    is_any_used = False
    for source in files:
        for nomination in nominations(
            choice.wanted_items(source, work.inputs.items(source)), network
        ):
            header = nomination.header
            key = states.of_scenario(header["file"], header["id"], is_only=len(files) == 1)
            if key and time_of(states.first_record(key)) is not None:
                raise error_at(
                    header, "its state is a run over time, in which a part does not balance"
                )
            if key is None and (any(states) or states.verdicts):
                cause = (
                    f"there is no state of scenario {header['id']}, so its flows at the cuts stay "
                    "open"
                )
                work.tell(Notice("no state", cause, header["file"]))
            is_any_used |= key is not None
            yield nomination, key and states.read(key, network).by_id
    if any(states) and not is_any_used:
        raise GaslibError(
            "the states belong to no scenario among the inputs; give their scn files too"
        )
