"""Each option of a command is a keyword of its function."""

import inspect

import click
import pytest

import gaslib_cli
from gaslib_cli._cli.group import cli
from gaslib_cli._cli.running.command import Shared
from gaslib_cli._physics.problems.assumptions import Assumed

from helpers import NET, SUMMER, WINTER, gaslib, with_compression, write

FUNCTIONS = {"balance-check": "balance", "convert-units": "convert", "to-json": "read"}
FUNCTIONS |= {"to-model": "model", "split-pipes": "split_pipes", "from-csv": "from_csv"}
for (
    command
) in "info stats bounds diff validate solve simulate transient verify scale sample relax".split():
    FUNCTIONS[command] = command
FUNCTIONS |= {"simplify": "simplify", "extract": "extract"}
#: Options about files, processes, the terminal and the exit code.
OF_THE_SHELL = {
    *Shared._fields,
    "debug",
    "shows_all",
    "paths",
    "for_git",
    "resume",
    "shard",
    "scheduler",
    "strict",
    "no_config",
    "list_rules",
    "explain",
    "pass_through",
    "write_baseline",
    "dependents",
    "pressure_unit",
    "flow_unit",
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_options_are_keywords(name):
    options = {each.name for each in cli.get_command(click.Context(cli), name).params}
    keywords = set(inspect.signature(getattr(gaslib_cli, FUNCTIONS[name])).parameters)
    keywords |= set(Assumed.__annotations__) if "assumptions" in keywords else set()
    # The `settings` of simulate stand for --set too.
    assert options - OF_THE_SHELL - keywords <= {"given", "settings_file"}


def test_a_lone_net_is_a_question_for_both():
    command = gaslib("solve", "--compressors", "ideal", NET).records[0]
    function = gaslib_cli.solve(gaslib_cli.load(NET), compressors="ideal").verdict
    assert command["status"] == function["status"] == "feasible"


def test_one_name_is_one_name():
    old, new = (list(gaslib_cli.read(path)) for path in (WINTER, SUMMER))
    assert gaslib_cli.diff(old, new, ignore="flow") == gaslib_cli.diff(old, new, ignore=["flow"])
    assert {each["field"] for each in gaslib_cli.stats(old, fields="flow")} == {"flow"}
    assert len(gaslib_cli.bounds(gaslib_cli.read(NET), ids="city")) == 1


def test_reports_are_those_of_the_commands():
    assert gaslib_cli.info(gaslib_cli.read("demo")) == gaslib("info", "demo").records
    assert gaslib_cli.bounds(gaslib_cli.read("demo")) == gaslib("bounds", "demo").records


def test_the_wrong_kind_of_argument_is_named():
    with pytest.raises(TypeError, match="load"):
        gaslib_cli.solve(list(gaslib_cli.read("demo")), "winter")
    with pytest.raises(TypeError, match="read"):
        gaslib_cli.validate("demo")


@pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
def test_no_simulation_depends_on_an_earlier_one():
    def state(instance, **more):
        return gaslib_cli.simulate(
            instance, "winter", write("s.csv", "id,value\nterminal,65bar\n"), **more
        ).state

    used = gaslib_cli.load(with_compression())
    state(used)
    gaslib_cli.simulate(used, "summer", "s.csv")
    assert state(used, always_bypass=True) == state(gaslib_cli.load("demo"), always_bypass=True)
