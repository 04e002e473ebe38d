"""A new law is one class, which verify, to-model, solve, simulate and transient all obey."""

import pytest

import gaslib_cli
from gaslib_cli._physics import laws

from helpers import THOUSANDS, gaslib, write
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


class LinearPipe(laws.Law):
    """p_from - p_to = Q / 20 on every pipe. Its residual falls where that of a pipe rises."""

    name = "linear"
    code = "pipe-law"
    is_equation = True

    @classmethod
    def for_arc(cls, data):
        return cls() if data.arc.kind == "pipe" else None

    def residual(self, squared_from, squared_to, flow):
        return 100 * (abs(squared_from) ** 0.5 - abs(squared_to) ** 0.5 - flow / 20)


class LargestDrop(laws.Law):
    """A limit: the squared pressure falls by at most 1500."""

    name = "drop"
    code = "arc-mode"

    @classmethod
    def for_arc(cls, data):
        return cls()

    def residual(self, squared_from, squared_to, flow):
        return squared_from - squared_to - 1500


def run(**options):
    table = write("day.csv", "time,a,b [1000m3/h]\n0,60bar,100\n1h,,200\n")
    return gaslib_cli.transient(gaslib_cli.load("small"), None, table, until="5h", **options)


@pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_a_pipe_law_over_time(monkeypatch, physics):
    kept = [law for law in laws.LAWS if law.name != "pipe"]
    monkeypatch.setattr(laws, "LAWS", [*kept, LinearPipe])
    line("pipe", 100, (60, 60), (40, 100), length=12)
    solution = run(physics=physics)
    last = [each for each in solution.state if each["time"] == 5 * 3600]
    assert (solution.status, outlet(solution.state)) == ("feasible", pytest.approx(55))
    assert outlet(last) == pytest.approx(50, abs=1e-3)
    # 2356 m3 at about 55 bar, where z is 0.88.
    assert last[-1]["linepack"]["value"] == pytest.approx(
        2356 * 55 / 1.013 / 0.88 * 273 / 283, rel=0.02
    )


def test_a_limit_over_time(monkeypatch):
    monkeypatch.setattr(laws, "LAWS", [*laws.LAWS, LargestDrop])
    (finding,) = run().findings
    # 11 Q passes 1500 at a flow of 136.4.
    assert (finding["id"], finding["time"]) == ("it", 22 * 60)
