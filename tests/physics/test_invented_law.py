"""A new law is one class, which verify, to-model, solve and simulate all obey."""

import pytest

import gaslib_cli
from gaslib_cli._physics import laws

from helpers import THOUSANDS, gaslib
from nets import arc, line, net, node
from solvers import scip


class Filter(laws.Law):
    """p_from^2 - p_to^2 = k Q on every anyPressureArc."""

    name = "filter"
    code = "resistor-law"
    is_equation = True

    def __init__(self, k):
        self.k = k

    @classmethod
    def for_arc(cls, data):
        return cls(11 if data.arc.id == "it" else 4) if data.arc.kind == "anyPressureArc" else None

    def residual(self, squared_from, squared_to, flow):
        return squared_from - squared_to - self.k * flow


@pytest.fixture(autouse=True)
def invented(monkeypatch):
    monkeypatch.setattr(laws, "LAWS", [*laws.LAWS, Filter])
    line("anyPressureArc", 100, (60, 60))


def outlet(state):
    return next(record["pressure"]["value"] for record in state if record["id"] == "b")


def test_verify():
    def findings(pressure):
        state = [
            {"id": n, "pressure": {"value": p, "unit": "bar"}}
            for n, p in (("a", 60), ("b", pressure))
        ]
        state.append({"id": "it", "flow": {"value": 100, "unit": THOUSANDS}})
        return [each["id"] for each in gaslib_cli.verify(gaslib_cli.load("small"), None, state)]

    assert (findings(50), findings(51)) == ([], ["it"])


def test_the_exported_model():
    assert outlet(scip("small")) == pytest.approx(50, abs=1e-3)


def test_solve():
    assert outlet(gaslib_cli.solve(gaslib_cli.load("small")).state) == pytest.approx(50, abs=1e-3)
    line("anyPressureArc", 100, (60, 60), (51, 70))
    assert gaslib("solve", "small", code=1).records[0]["status"] == "infeasible"


def test_simulate():
    state = gaslib_cli.simulate(gaslib_cli.load("small"), None, {"a": "60bar"}).state
    assert outlet(state) == pytest.approx(50, abs=1e-3)


def test_each_of_many_arcs_has_its_own_coefficient():
    arcs = [arc("anyPressureArc", "it", "a", "m"), arc("anyPressureArc", "next", "m", "b")]
    net([node("source", "a", 60, 60), node("innode", "m"), node("sink", "b")], arcs)
    instance, expected = gaslib_cli.load("small"), (60**2 - 1100 - 400) ** 0.5
    for solution in (gaslib_cli.simulate(instance), gaslib_cli.solve(instance)):
        assert outlet(solution.state) == pytest.approx(expected, abs=1e-3)
