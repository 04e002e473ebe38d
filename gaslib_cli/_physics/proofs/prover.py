"""The proofs for one net. All work on its graph is done once, and not for each scenario."""

import math
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from itertools import chain

from ..._data.instance.effective_bounds import ROUNDING, Bounds, Limit
from ..._data.instance.infrastructure import DecisionGroup, Infrastructure
from ..._data.instance.network import FLOW_UNIT, Arc, ControlValve, Gas, Network
from ..._data.instance.scenario import Scenario, nomination_of
from ..._errors import GaslibError, listed
from ..algebra.linear import Range
from ..devices.modes import CLOSED, allows, granted_bypasses
from ..gases.blending import GasRange
from ..gases.gas import BAR, DENSITIES, ModelGas, SourceGases
from ..gases.physics import DetailedPhysics
from ..laws.law import PressureDrop
from ..problems.assumptions import OFFICIAL, Assumptions
from ..problems.problem import Problem
from ..problems.problem_builder import out_of_service
from ..problems.supplies import stated_amounts, surplus_of, volumes_of_any_gas
from .arc_limits import ArcLimits, CoefficientRanges, exact_drop
from .flow_cuts import FlowCuts, Supplies, largest_needed_flow
from .pressure_chains import PressureChains
from .proof import CUT, SWITCHES, Proof, cited

_StatedGases = tuple[tuple[str, Gas], ...]
_DropOf = Callable[[Arc], PressureDrop | None]


class Provers:
    """Scenarios that agree on the decision groups, set pressures and gases share a prover."""

    def __init__(
        self,
        network: Network,
        groups: Sequence[DecisionGroup] = (),
        *,
        always_bypass: bool = False,
        is_official: bool = False,
        operated: Container[str] = (),
    ) -> None:
        """Unless it `is_official`, each proof holds in both physics.

        The `operated` regulators have a mode that replaces the pressureSet of a scenario.
        """
        self._operated = operated
        self._is_official = is_official
        self._true_gases = lru_cache(4)(self._new_true_gases)
        self._network = network
        self._constant = [group for group in groups if group.applies(None, None)]
        self._conditional = [group for group in groups if group.applies(None, None) is None]
        granted = {switch.id for switch in granted_bypasses(network, groups)}
        self._bypassed = network.arcs.keys() if always_bypass else granted
        self._prover = lru_cache(4)(self._new_prover)
        self._arc_limits = lru_cache(4)(self._new_arc_limits)
        self._source_gases = lru_cache(4)(self._new_source_gases)

    @classmethod
    def under(cls, infrastructure: Infrastructure, assumptions: Assumptions) -> "Provers":
        network = infrastructure.network
        operated = dict(assumptions.settings)
        if operated:
            gone = out_of_service(network, assumptions)
            arcs = {name: arc for name, arc in network.arcs.items() if name not in gone}
            for name, arc in arcs.items():
                if name in operated and isinstance(arc, ControlValve):
                    arcs[name] = replace(arc, pressure_set=None)
            network = replace(network, arcs=arcs)
        return cls(
            network,
            infrastructure.decision_groups,
            always_bypass=assumptions.always_bypass,
            is_official=assumptions.physics == OFFICIAL,
            operated=operated,
        )

    def _new_arc_limits(
        self, groups: tuple[DecisionGroup, ...], set_pressures: tuple[tuple[str, float], ...]
    ) -> ArcLimits:
        return ArcLimits(
            self._network, [*self._constant, *groups], self._bypassed, dict(set_pressures)
        )

    def _new_source_gases(
        self, stated: tuple[tuple[str, Gas], ...]
    ) -> tuple[SourceGases | None, tuple[ModelGas, ...]]:
        """The gases of the sources if their mean depends on the nomination, or else that mean."""
        try:
            sources = SourceGases(self._network, dict(stated))
            means = _means(sources, {})
        except GaslibError:
            return None, ()
        return (None, means) if sources.are_alike else (sources, ())

    def _new_true_gases(self, stated: _StatedGases) -> list[DetailedPhysics]:
        """The detailed physics with each density, as far as the gas data allow it."""
        found = []
        for density in () if self._is_official else DENSITIES:
            with suppress(GaslibError):
                sources = SourceGases(self._network, dict(stated))
                found.append(DetailedPhysics.of(sources, [1] * len(sources.names), density, 1.0))
        return found

    def _new_prover(
        self,
        arc_limits: ArcLimits,
        gases: tuple[ModelGas, ...],
        stated: _StatedGases,
        idle: frozenset[str] = frozenset(),
    ) -> "Prover":
        """The `idle` sources supply nothing."""
        ranges = CoefficientRanges(self._network, gases, self._network.highest_pressure / BAR)

        @cache
        def true_gases(left_out: frozenset[str]) -> list[GasRange]:
            return [each.any_gas_but(left_out) for each in self._true_gases(stated)]

        def safe_drop(arc: Arc) -> PressureDrop | None:
            # At rest, an arc may hold the gas of an idle source, whose weight counts on a slope.
            is_level = self._network.height_at(arc.tail) == self._network.height_at(arc.head)
            return ranges.drop_in_any_physics(true_gases(idle if is_level else frozenset()), arc)

        return Prover(arc_limits, ranges.drop, safe_drop)

    def of_net(self) -> "Prover":
        return self._prover(self._arc_limits((), ()), self._source_gases(())[1], ())

    def of(self, scenario: Scenario) -> "Prover":
        """A group that may or may not apply is left out."""
        groups = (g for g in self._conditional if scenario.obeys(g))
        targets = (each for each in scenario.set_pressures.items() if each[0] not in self._operated)
        arc_limits = self._arc_limits(tuple(groups), tuple(targets))
        stated = tuple(scenario.gases.items())
        unlike, gases = self._source_gases(stated)
        if not unlike:
            return self._prover(arc_limits, gases, stated)
        supplies = nomination_of(scenario).supplies()
        idle = frozenset(name for name in unlike.names if supplies.get(name) == (0, 0))
        return self._prover(arc_limits, _means(unlike, supplies), stated, idle)

    def disprove(self, scenario: Scenario) -> Proof | None:
        prover = self.of(scenario)
        proof = prover.disprove(scenario)
        volumes = self._volumes_of_any_gas(scenario, proof) if proof else {}
        return None if volumes and not prover.disprove(scenario, volumes) else proof

    def _volumes_of_any_gas(self, scenario: Scenario, proof: Proof) -> dict[str, Range]:
        """Those of its masses and powers, if the proof depends on which gas arrives."""
        amounts = dict(stated_amounts(scenario))
        physics = self._true_gases(tuple(scenario.gases.items())) if amounts else []
        exits = (name for name, (low, _) in nomination_of(scenario).supplies().items() if low < 0)
        dimensions = {amounts[name][0] if name in amounts else None for name in exits}
        # Energy and mass are conserved however the gases mix.
        if not physics or (proof.is_about_flow and not proof.chain and len(dimensions) == 1):
            return {}
        by_source = physics[-1].by_source
        gases = list(by_source.values())
        return {
            name: volumes_of_any_gas(
                *amount, [by_source[name]] if name in by_source else gases, gases
            )
            for name, amount in amounts.items()
        }

    def cut(self, scenario: Scenario) -> Proof | None:
        """Only a proof about flows."""
        proof = self.disprove(scenario)
        return proof if proof and proof.is_about_flow else None

    def disprove_exactly(self, problem: Problem) -> Proof | None:
        """With its own coefficients and no margins, which takes the work on the graph again."""
        drop_of = partial(exact_drop, problem)
        prover = Prover(self.of(problem.scenario).arc_limits, drop_of, drop_of)
        return prover.disprove(problem.scenario)


class Prover:
    def __init__(self, arc_limits: ArcLimits, drop_of: _DropOf, safe_drop_of: _DropOf) -> None:
        """`drop_of` gives the numbers of a chain, and `safe_drop_of` confirms it."""
        self._safe_drop_of = safe_drop_of
        self.arc_limits = arc_limits
        self._network = arc_limits.network
        self._drop_of = drop_of
        self._cuts = lru_cache(4)(lambda enough: FlowCuts(arc_limits, enough))

    @cached_property
    def _chains(self) -> tuple[PressureChains, Proof | None]:
        """With the limits as the files state them, and what they prove of the net alone."""
        return self._new_chains(self._drop_of, 0.0)

    @cached_property
    def _wide_chains(self) -> tuple[PressureChains, Proof | None]:
        """A chain is a proof only if it holds with wider limits too."""
        return self._new_chains(self._safe_drop_of, self.arc_limits.margin)

    def _new_chains(self, drop_of: _DropOf, margin: float) -> tuple[PressureChains, Proof | None]:
        chains = PressureChains(self.arc_limits, drop_of, margin)
        return chains, chains.disprove_net(_tolerance(self._forced))

    @cached_property
    def _forced(self) -> float:
        """What has to flow, since nothing makes the rest flow."""
        ranges = map(self._network.supply_ranges.__getitem__, self._network.boundary)
        return sum(max(low, -high, 0) for low, high in ranges)

    @cached_property
    def general_proof(self) -> Proof | None:
        """That no nomination within the net's bounds can be carried."""
        if self.arc_limits.proof or not self._network.nodes:
            return self.arc_limits.proof
        supplies = self._network.supply_ranges
        forced = self._forced
        may_rest = not forced and not self.arc_limits.forced_flow
        cut = None if may_rest else self._cut(supplies, forced, _tolerance(forced))
        return cut or (self._chains[1] and self._wide_chains[1] and self._chains[1])

    def prepare(self) -> Proof | None:
        """Does the work on the graph now, so that processes which are forked later share it."""
        return self.general_proof

    def disprove(self, scenario: Scenario, volumes: Supplies | None = None) -> Proof | None:
        """`volumes` replace the nominated ones."""
        if self.general_proof:
            return self.general_proof
        nomination = nomination_of(scenario)
        allowed = self._network.supply_ranges
        supplies = {**nomination.supplies(), **volumes} if volumes else nomination.supplies()
        if nomination.single_nodes or supplies.keys() != self._network.boundary.keys():
            supplies = {
                name: _narrowed(supplies.get(name), allowed[name])
                for name in self._network.boundary
            }
        lows, highs = zip((0, 0), *supplies.values(), strict=True)
        forced = max(sum(low for low in lows if low > 0), -sum(high for high in highs if high < 0))
        bounds = Bounds(self._network, nomination)
        tolerance = _tolerance(forced)
        if cut := self._cut(supplies, forced, tolerance):
            return cut
        pressures = [(name, bounds.pressure(name)) for name in bounds.nodes_with_pressures()]
        chains, of_net = self._chains
        proof = of_net or chains.disprove(supplies, pressures, tolerance)
        wide = proof and self._wide_chains[0].disprove(supplies, pressures, tolerance)
        return wide if of_net or not wide else proof

    def _cut(self, supplies: Supplies, forced: float, tolerance: float) -> Proof | None:
        if forced == math.inf:
            return None
        return self._cuts(largest_needed_flow(self.arc_limits, forced)).disprove(
            supplies, tolerance
        )


def _means(sources: SourceGases, nominated: Supplies) -> tuple[ModelGas, ...]:
    return tuple(sources.mean(sources.weights(nominated), density) for density in DENSITIES)


def _narrowed(
    stated: tuple[float, float] | None, allowed: tuple[float, float]
) -> tuple[float, float]:
    """A flow outside the net's bounds has a finding of its own."""
    if stated is None:
        return allowed
    low, high = max(stated[0], allowed[0]), min(stated[1], allowed[1])
    return (low, high) if low <= high else stated


def _tolerance(total: float) -> float:
    """The model takes the rounding of a nomination off its largest flow."""
    return 2 * ROUNDING * (total + 1)


# Proofs that fixed modes leave no state: a clash with the decisions, or a part that is cut off.


def disprove_settings(problem: Problem, *, with_flows: bool) -> Proof | None:
    if not problem.assumptions.settings:
        return None
    return _clash(problem) or (_cut_off(problem) if with_flows else None)


def _clash(problem: Problem) -> Proof | None:
    fixed = dict(problem.assumptions.settings)
    modes = {name: problem.arcs[name].modes for name in fixed}
    for group, decisions in problem.groups:
        against = [
            [
                s.id
                for s in decision.switches
                if s.id in fixed and not any(allows(s, m.name) for m in modes[s.id])
            ]
            for decision in decisions
        ]
        if all(against):
            names = list(dict.fromkeys(chain.from_iterable(against)))
            clashing = listed(f"{name}={fixed[name]}" for name in names)
            limits = [Limit.set_by(problem.network.arcs[name], "mode", 0) for name in names]
            limits.insert(0, Limit.set_by(group, "decision", 0))
            cause = f"{clashing} clashes with every decision of {cited(limits[0])}"
            return Proof(SWITCHES, cause, group.id, tuple((limit, "") for limit in limits))
    return None


def _cut_off(problem: Problem) -> Proof | None:
    network = problem.network
    closed = [network.arcs[name] for name, mode in problem.assumptions.settings if mode == CLOSED]
    part = network.components_without({arc.id for arc in closed})
    members = dict[int, list[str]]()
    for name in network.nodes:
        members.setdefault(part[name], []).append(name)

    def order(pair: tuple[int, list[str]]) -> tuple[int, float]:
        """The smallest part first, and of two alike the one that lacks gas."""
        return len(pair[1]), sum(problem.supplies[name].high for name in pair[1])

    for number, names in sorted(members.items(), key=order):
        around = [arc for arc in closed if (part[arc.tail] == number) != (part[arc.head] == number)]
        gap = surplus_of(problem.supplies[name] for name in names)
        if around and abs(gap) > 2 * ROUNDING * (problem.total_flow + 1):
            flowing = [name for name in names if problem.supplies[name].smallest]
            lack = "lacks" if gap < 0 else "has a surplus of"
            cause = (
                f"Closing {listed(arc.id for arc in around)} cuts off the part with "
                f"{listed(flowing)}, which {lack} {abs(gap):.7g} {FLOW_UNIT}"
            )
            limits = tuple((Limit.set_by(arc, CLOSED, 0), FLOW_UNIT) for arc in around)
            return Proof(CUT, cause, around[0].id, limits, abs(gap))
    return None
