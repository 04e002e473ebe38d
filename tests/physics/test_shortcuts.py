"""Each shortcut that a law declares agrees with its residual."""

import math
import random

import numpy
import pytest
from scipy.optimize import brentq

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._physics import laws
from gaslib_cli._physics.algebra.linear import SIGNED_SQUARE, SQUARED, Condition, Range
from gaslib_cli._physics.laws.friction import PipeFriction
from gaslib_cli._physics.laws.law import Domain, Law
from gaslib_cli._physics.problems.assumptions import Assumptions
from gaslib_cli._physics.problems.problem_builder import ProblemBuilder

from helpers import edit, gaslib, scenario
from nets import arc, net, node


def ring():
    nodes = [node("source", "a", 60, 60), node("innode", "b", height=200), node("innode", "d")]
    ends = {"ab": 10, "bc": 30, "ad": 25, "dc": 5}
    arcs = [arc("pipe", name, *name, length=length) for name, length in ends.items()]
    arcs += [
        arc("resistor", "ce", "c", "e", dragFactor=40, diameter=300),
        arc("shortPipe", "ef", "e", "f"),
    ]
    net([*nodes, node("innode", "c"), node("innode", "e"), node("sink", "f")], arcs)
    scenario("small/s.scn", entries={"a": 200}, exits={"f": 200})
    return gaslib_cli.load("small")


def equations():
    instance = ring()
    problem = ProblemBuilder(infrastructure_of(instance), Assumptions(), print).build(
        instance.scenario()
    )
    return [law for model in problem.arcs.values() for law in model.laws if law.is_equation]


def points_of(law):
    """Where its residual is 0."""
    rng = random.Random(0)

    def residual(end, start, flow):
        return law.residual(start**2, end**2, flow)

    for _ in range(20):
        start, flow = rng.uniform(50, 80), rng.uniform(-200, 200)
        yield start, brentq(residual, 1, 200, (start, flow), xtol=1e-12), flow


def test_shortcuts_agree_with_the_residual():
    for law in equations():
        for start, end, flow in points_of(law):
            point = start**2, end**2, flow
            assert law.derivative(*point) == pytest.approx(Law.derivative(law, *point), abs=1e-4)
            domain = Domain(*(Range(value - 1e-6, value + 1e-6) for value in (start, end, flow)))
            assert not any(each.is_empty for each in law.narrow(domain, 0)[:3])
            if form := law.quadratic_form():
                assert form.squared_to(start**2, flow) == pytest.approx(end**2)
            if drop := law.pressure_drop():
                sums = [a * end**2 + b * flow * abs(flow) for a in drop.a for b in drop.b]
                assert min(sums) - 1e-6 <= start**2 <= max(sums) + 1e-6
            plain = {"from": start, "to": end, "flow": flow, "drop_to": start - end}
            values = {p + n: v * abs(v) for n, v in plain.items() for p in (SQUARED, SIGNED_SQUARE)}
            for item in law.constraints(domain):
                assert not isinstance(item, Condition) or item.excess(plain | values) < 1e-6


def test_stacked_laws_keep_the_numbers_of_each():
    for kind in {type(law) for law in equations()}:
        laws_of_kind = [law for law in equations() if type(law) is kind]
        stacked = kind.stacked(laws_of_kind).residual(
            *(numpy.full(len(laws_of_kind), x) for x in (3600, 2500, 70))
        )
        assert stacked == pytest.approx([law.residual(3600, 2500, 70) for law in laws_of_kind])


class WithLaminarTerm(PipeFriction):
    def residual(self, squared_from, squared_to, flow):
        return super().residual(squared_from, squared_to, flow) - 20 * self.c * flow


def test_a_changed_pipe_law_is_not_disproved_by_the_shortcuts_of_the_old_one(monkeypatch):
    changed = [WithLaminarTerm if kind is PipeFriction else kind for kind in laws.LAWS]
    monkeypatch.setattr(laws, "LAWS", changed)
    state = gaslib_cli.simulate(ring(), None, {"a": "60bar"}).state
    end = next(each["pressure"]["value"] for each in state if each["id"] == "f")
    edit(
        "small/small.net",
        '"1" unit="bar"',
        f'"{math.floor(100 * end) / 100 - 0.05}" unit="bar"',
        after='id="f"',
    )
    state = gaslib_cli.simulate(gaslib_cli.load("small"), None, {"a": "60bar"})
    assert state.status == "feasible"
    assert gaslib_cli.solve(gaslib_cli.load("small")).status == "feasible"
    assert gaslib("validate", "--select", "routing", "small").records == []
