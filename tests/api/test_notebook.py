"""DataFrames, figures and reprs."""

import inspect
import re

import pandas as pd
import pytest

import gaslib_cli
from gaslib_cli._physics.problems.assumptions import Assumed

from helpers import NET, ROOT, edit, gaslib, placeless, read

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
SETTINGS = {"terminal": "65bar", "city_gate": "15bar"}


def test_frames_give_the_net_that_their_files_give():
    frames = {name: pd.read_csv(f"tables/{name}.csv") for name in ("nodes", "pipes", "flows")}
    of_files = gaslib_cli.from_csv("tables", gas="natural")
    assert placeless(gaslib_cli.from_csv(**frames, gas="natural")) == placeless(of_files)


def test_a_table_has_the_columns_of_to_csv():
    pipes = gaslib_cli.load("demo").table("pipe")
    gaslib("to-csv", "--kind", "pipe", NET, "-o", "pipes.csv")
    expected = pd.read_csv("pipes.csv", index_col="id")
    pd.testing.assert_frame_equal(pipes, expected, check_dtype=False)


def test_a_solution_gives_tables_in_any_unit():
    solution = gaslib_cli.simulate(gaslib_cli.load("demo"), "winter", SETTINGS)
    nodes = solution.table("node", pressure="MPa", flow="m3/s")
    assert nodes.at["terminal", "pressure [MPa]"] == pytest.approx(6.5)
    assert nodes.at["terminal", "flow [m_cube_per_s]"] == pytest.approx(480 / 3.6)
    assert nodes.at["terminal", "origin.field"] == 0
    with pytest.raises(gaslib_cli.GaslibError, match="did you mean 'pipe'"):
        solution.table("pype")


def test_frames_as_settings_and_schedule():
    demo = gaslib_cli.load("demo")
    settings = pd.DataFrame({"id": list(SETTINGS), "value": list(SETTINGS.values())})
    stationary = gaslib_cli.simulate(demo, "winter", settings)
    assert stationary.state == gaslib_cli.simulate(demo, "winter", SETTINGS).state
    times = pd.date_range("2029-01-20 06:00", periods=2, freq="h", name="time")
    schedule = pd.DataFrame({"plant [1000m3/h]": [240.2, 200]}, index=times)
    run = gaslib_cli.transient(demo, "winter", schedule, settings, every="1h", step="30min")
    assert run.table("sink").at[(3600, "plant"), "flow [1000m_cube_per_hour]"] == pytest.approx(200)


def test_plot_gives_a_figure_or_a_file():
    demo = gaslib_cli.load("demo")
    solution = gaslib_cli.simulate(demo, "winter", SETTINGS)
    figure = gaslib_cli.plot(demo, solution, pressure="MPa")
    assert "pressure [MPa]" in [axes.get_ylabel() for axes in figure.axes]
    assert "pipe spur" in read(gaslib_cli.plot(demo, solution, path="state.svg"))


def test_reprs_are_short_and_text_stays_text():
    edit(NET, ">Demo<", ">&lt;script&gt;<")
    demo = gaslib_cli.load("demo")
    solution = gaslib_cli.simulate(demo, "winter", SETTINGS)
    assert max(len(repr(each)) for each in (demo, solution, demo.scenarios())) < 80
    assert "&lt;script&gt;" in demo._repr_html_()
    assert solution.status in solution._repr_html_()


def test_a_warning_points_at_the_line_of_the_user():
    with pytest.warns(gaslib_cli.GaslibWarning) as caught:
        gaslib_cli.from_csv("tables", gas="natural")
    assert {each.filename for each in caught} == {__file__}


def documented_calls():
    """Each name that the page shows with arguments, and its keywords."""
    page = read(ROOT / "docs/python.md")
    return re.findall(r"`(\w+)\(([^`]*)\)`", page)


@pytest.mark.parametrize(("name", "arguments"), documented_calls())
def test_the_docs_show_true_signatures(name, arguments):
    owners = gaslib_cli, *(getattr(gaslib_cli, each) for each in gaslib_cli.__all__)
    functions = [getattr(each, name) for each in owners if callable(getattr(each, name, None))]
    shown = set(re.findall(r"(\w+)=", arguments))

    def takes_all(function):
        parameters = inspect.signature(function).parameters
        from_dict = Assumed.__annotations__
        more = from_dict if "assumptions" in parameters else shown if "tables" in parameters else ()
        return shown <= {*parameters, *more}

    assert any(map(takes_all, functions))
