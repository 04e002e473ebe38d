"""Reports as text, at 80 columns."""

import pytest

from gaslib_cli._cli.commands import GROUPS

from helpers import NET, ROOT, gaslib, read, scenario, shell, write


@pytest.fixture
def days():
    for day in range(50):
        exits = {"city": 100 + 5 * day, "plant": 50 + day, "storage": 0, "village": 10}
        entries = {"terminal": sum(exits.values()) - 20, "field": 20}
        scenario(f"days/{day:02}.scn", entries=entries, exits=exits)
    return "days"


def text(*arguments):
    return gaslib(*arguments, "--format", "text").out.splitlines()


@pytest.mark.parametrize("command", ["info", "stats", "bounds", "balance-check", "solve"])
def test_no_line_overflows(command, days):
    assert 0 < max(map(len, text(command, "demo", f"{days}/01.scn"))) <= 80


def test_the_bounds_of_one_node_are_summed_up_over_a_batch(days):
    assert len(text("bounds", "--id", "city", NET, days)) < 15
    assert len(text("bounds", "--all", "--id", "city", NET, days)) > 50


def test_bounds_can_be_ranked(days):
    found = gaslib("bounds", "--id", "city", "--sort", "flowMax", "--top", 2, NET, days).records
    assert [record["flowMax"]["value"] for record in found] == [345, 340]


def test_which_exits_vary_most(days):
    found = gaslib("stats", "--by", "id", "--of", "exit", "--sort", "stdev", "--top", 2, days)
    assert [record["id"] for record in found.records] == ["city", "plant"]


def test_stats_leave_fit_coefficients_to_those_who_ask():
    assert not any("coeff" in line for line in text("stats", "demo"))
    assert any("coeff" in line for line in text("stats", "--all", "demo"))


def test_a_long_path_does_not_wrap_within_a_name():
    parts = ["a-rather-long-directory-name"] * 3 + ["the-network-of-next-year.net"]
    shown = "\n".join(text("info", write("/".join(parts), read(NET))))
    assert (shown.count(parts[0]), shown.count(parts[-1])) == (3, 1)


def test_a_table_on_a_terminal_has_no_raw_escape_codes():
    path = scenario(entries={"a": 1})
    write("odd.jsonl", gaslib("to-json", path).out.replace('"a"', r'"\u001b[2Ja"'))
    shown = shell("script -qec 'gaslib to-csv --wide odd.jsonl' /dev/null").out
    assert "[2Ja" in shown
    assert "\x1b[2J" not in shown


def test_the_help_groups_the_commands_as_the_readme_does():
    shown, rows = gaslib("--help").out, read(ROOT / "README.md").splitlines()
    for job, commands in GROUPS.items():
        assert f"\n{job}:\n" in shown
        row = next(row for row in rows if row.startswith(f"| {job} |"))
        assert all(f"`{name}`" in row for name in commands)
