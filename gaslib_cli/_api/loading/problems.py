"""The scenarios of a batch as problems of the model."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.instance_builder import free_scenario
from ..._data.instance.scenario import Scenario, nomination_of
from ..._data.records import Record
from ..._errors import GaslibError
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.source import Source
from ..._physics.problems.assumptions import CURTAILMENT, OF_SUPPLIES, Assumptions, GivenAssumptions
from ..._physics.problems.free_supplies import at_factor, curtailed
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._tools.rules.scenario_rules import require_meant_unit
from ..._tools.transforms.moves import Move
from .library import Library, ScenarioChoice

_NETS_IN_MEMORY = 4


class Problems:
    def __init__(
        self,
        inputs: Inputs,
        library: Library,
        assumptions: GivenAssumptions,
        wanted: Sequence[str] = (),
    ) -> None:
        """`wanted` picks scenarios by their file's name, or else by their id."""
        self._inputs = inputs
        self._library = library
        self.assumptions = assumptions
        self.builder = lru_cache(_NETS_IN_MEMORY)(self._builder)
        self._choice = ScenarioChoice(inputs, library.sources, wanted)
        #: The scn files that hold a wanted scenario.
        self.files = [each for each in self._choice.among(library.sources) if each.doc == "scn"]

    def _builder(self, net: str, assumptions: Assumptions) -> ProblemBuilder:
        return ProblemBuilder(self._library.infrastructure(net), assumptions, self._inputs.tell)

    def builder_of(self, source: Source, verdict: Record | None = None) -> ProblemBuilder:
        """What the user has not chosen is assumed as in the verdict."""
        return self.builder_with(source, self.assumptions.completed(verdict))

    def builder_with(self, source: Source, assumptions: Assumptions) -> ProblemBuilder:
        return self.builder(self._net_of(source), assumptions)

    def infrastructure_of(self, source: Source) -> Infrastructure:
        return self._library.infrastructure(self._net_of(source))

    def _net_of(self, source: Source) -> str:
        return source.name if source.doc == "net" else self._library.net_of(source.name)

    def scenario_of(self, verdict: Record) -> tuple[Source, Scenario]:
        source = next(source for source in self._library.sources if source.name == verdict["file"])
        return source, next(
            each for each in self.scenarios(source) if each.id == verdict["scenario"]
        )

    def named(self, verdict: Record) -> Problem:
        """Return the problem that a verdict is about."""
        source, scenario = self.scenario_of(verdict)
        return self.builder_of(source, verdict).build(scenario)

    @staticmethod
    def as_answered(problem: Problem, verdict: Record) -> Problem:
        """After an objective that changes the nomination, the state is that of the changed one."""
        objective = verdict.get("objective") or {}
        name = objective.get("name")
        value = objective.get("value")
        if name not in OF_SUPPLIES or not isinstance(value, int | float):
            return problem
        try:
            if name != CURTAILMENT:
                assumptions = problem.assumptions._replace(
                    ids=tuple(objective.get("ids", ())),
                    balance_with=tuple(objective.get("balanceWith", ())),
                )
                return at_factor(problem._replace(assumptions=assumptions), value)
            cuts = map(Move.of, [*verdict["limits"], *verdict.get("lessSupply", ())])
            nominated = problem.nominated
            signs = {name: 1 if nominated[name][0] > 0 else -1 for name in nominated}
            return curtailed(
                problem, {cut.limit.id: signs[cut.limit.id] * abs(cut.new) for cut in cuts}
            )
        except (LookupError, TypeError, ValueError):
            raise problem.scenario.error("the objective of its verdict does not fit it") from None

    def tell_unusable(self) -> None:
        """Files that nothing else would read must not pass in silence."""
        for source in self._library.sources:
            try:
                if source.error or (source.doc is None and not source.items):
                    list(self._inputs.records(source))
                elif source.name in self._library.nets and not self.files:
                    self._library.network(source.name)
                elif source.doc in ("cs", "cdf") and self._library.nets:
                    self._library.net_of(source.name)
            except GaslibError as error:
                self._inputs.tell(error)

    def take_lone_nets(self) -> None:
        """Without any scenario, a net is a question too. Raises GaslibError if there is neither."""
        self.tell_unusable()
        self.files = self.files or list(self._library.nets.values())
        if not self.files and not any(
            s.error or not (s.doc or s.items) for s in self._library.sources
        ):
            raise GaslibError("the input has no net or scn file")

    def scenarios(self, source: Source) -> list[Scenario]:
        """For a net, the one that leaves all flows to the net's bounds."""
        if source.doc == "net":
            return [free_scenario(self._library.network(source.name))]
        scenarios = self._library.scenarios(source)
        wanted = [scenario for scenario in scenarios if self._choice.wants(source, scenario.id)]
        for scenario in wanted:
            require_meant_unit(nomination_of(scenario))
        return wanted

    def of(self, source: Source) -> Iterator[Problem]:
        return map(self.builder_of(source).build, self.scenarios(source))
