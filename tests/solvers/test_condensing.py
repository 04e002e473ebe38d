"""Trees and series of pipes leave a problem before the search, but their limits still count."""

import math
import random

import pytest

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._physics.algebra.curves import Curve
from gaslib_cli._physics.problems.assumptions import Assumptions
from gaslib_cli._physics.problems.problem_builder import ProblemBuilder
from gaslib_cli._solvers.programs.narrowing import condensed_for_proofs

import oracle
from helpers import scenario
from nets import arc, decisions, net, node

pytestmark = [
    pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning"),
    pytest.mark.usefixtures("official"),
]


def random_curves():
    """Each with its value as a plain function, and a range."""
    for rng in map(random.Random, range(300)):
        terms = [(rng.uniform(-50, 50), 10 ** rng.uniform(-4, 1)) for _ in range(rng.randint(1, 6))]

        def value(x, terms=terms):
            return sum(math.copysign(c * (x - shift) ** 2, x - shift) for shift, c in terms)

        yield (
            Curve(tuple((shift, c, c) for shift, c in sorted(terms))),
            value,
            sorted(rng.uniform(-90, 90) for _ in range(2)),
        )


def test_the_inverse_of_a_curve_gives_the_flow_back():
    for curve, value, ends in random_curves():
        assert [curve.inverse(value(x)) for x in ends] == pytest.approx(ends, abs=1e-6)


def test_the_first_tangent_is_below_the_curve_and_nearly_touches_its_low_end():
    for curve, value, (low, high) in random_curves():
        first, rise = curve.first_tangent(low, high), value(high) - value(low)
        slope = (value(first + 1e-6) - value(first - 1e-6)) / 2e-6
        if first == high:
            slope = rise / (high - low)
        xs = [low + (high - low) * step / 200 for step in range(201)]
        gaps = [(value(x) - value(first) - slope * (x - first)) / rise for x in xs]
        assert min(gaps) > -1e-5, curve
        assert gaps[0] < 0.01, curve


def ring(flow, least=40, **last_pipes):
    """The sink hangs on a ring of four equal pipes, opposite the source."""
    nodes = [node("source", "a", 1, 60, flowMax=5000), node("sink", "b", least, 60, flowMax=5000)]
    nodes += [node("innode", name, 1, 60) for name in ("left", "right")]
    arcs = [arc("pipe", f"to_{name}", "a", name, length=25) for name in ("left", "right")]
    arcs += [arc("pipe", "from_left", "left", "b", length=25, **last_pipes)]
    arcs += [arc("pipe", "against", "b", "right", length=25, **last_pipes)]
    net(nodes, arcs)
    scenario("small/s.scn", entries={"a": flow}, exits={"b": flow})
    return gaslib_cli.load("small")


def test_only_the_junctions_of_a_ring_are_left():
    instance = ring(100)
    problem = ProblemBuilder(infrastructure_of(instance), Assumptions(), lambda _: None).build(
        instance.scenario()
    )
    assert len(condensed_for_proofs(problem).problem.pressures) == 2
    assert "b" in condensed_for_proofs(problem, {"b"}).problem.pressures


@pytest.mark.parametrize(("share", "status"), [(0.999, "feasible"), (1.001, "infeasible")])
def test_the_verdict_turns_at_a_bound_within_a_series(share, status):
    resistance = sum(oracle.level_pipe(25_000, z_pressure=z) for z in (30.5, 50))
    most = 2 * ((60**2 - 40**2) / resistance) ** 0.5
    assert gaslib_cli.solve(ring(share * most), time_limit=1e6).status == status


def test_a_speed_limit_within_a_series_raises_the_pressure_or_cannot_be_met():
    instance = ring(300, least=1, speedLimit=5)
    solution = gaslib_cli.solve(instance, time_limit=1e6)
    assert gaslib_cli.verify(instance, None, solution.state) == []
    # 41.7 normal m3/s pass through 0.196 m2, which at 5 m/s takes about 40 bar.
    assert min(each["pressure"]["value"] for each in solution.state if "pressure" in each) > 38
    verdict = gaslib_cli.solve(ring(300, least=1, speedLimit=2), time_limit=1e6).verdict
    assert verdict["status"] == "infeasible"


@pytest.mark.parametrize(("most", "status"), [(37, "feasible"), (35, "infeasible")])
def test_a_valve_that_is_always_closed_still_limits_the_difference(most, status):
    valve = arc("valve", "shut", "a", "b", pressureDifferentialMax=most)
    ends = [node("source", "a", 58, 60), node("sink", "b", 18, 22)]
    net(ends, [arc("controlValve", "regulator", "a", "b"), valve])
    decisions(['<valve id="shut" value="0"/>'])
    scenario("small/s.scn", entries={"a": 70}, exits={"b": 70})
    assert gaslib_cli.solve(gaslib_cli.load("small"), time_limit=1e6).status == status
