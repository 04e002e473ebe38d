"""What every command must do."""

import os
import re
import sys

import pytest

from gaslib_cli._cli.commands import SUMMARIES

from command_cases import COMMANDS
from helpers import NET, WINTER, gaslib, read, records_of, shell, timeless, write

REPORTS = ["info", "validate", "balance-check", "bounds", "stats", "diff"]
every = pytest.mark.parametrize("name", COMMANDS)


def run(name, *more, inputs=None, **options):
    required, usual = COMMANDS[name]
    result = gaslib(name, *required, *(usual if inputs is None else inputs), *more, **options)
    return result._replace(data=timeless(result.data))


def test_no_command_is_left_out_here():
    """The commands named here take other input, and have these tests in their own files."""
    assert {*COMMANDS, "completion", "verify", "relax", "from-csv", "transient"} == set(SUMMARIES)


@every
def test_json_lines_give_the_same_answer_as_xml(name):
    stream = gaslib("to-json", *COMMANDS[name][1]).data
    piped, direct = run(name, inputs=["-"], stdin=stream), run(name)
    assert piped == direct


@every
def test_records_in_foreign_units_are_read(name):
    options = ["--pressure", "psig", "--length", "ft", "--temperature", "degR", "--flow", "kg/s"]
    stream = gaslib("convert-units", *options, *COMMANDS[name][1], "--net", NET).data
    result = run(name, inputs=["-"], stdin=stream, code=2 if name == "from-json" else 0)
    assert "warning:" not in result.err


@every
def test_jobs_and_default_unit_are_taken(name):
    assert run(name, "--jobs", "2", "--default-unit", "flow=m_cube_per_hour").data == run(name).data


@every
def test_no_input_at_all_fails(name):
    assert "no input" in run(name, inputs=["-"], code=2).err


@every
def test_an_error_record_fails_the_later_stage(name):
    stream = gaslib("to-json", *COMMANDS[name][1], "absent.net", code=2).data
    result = run(name, inputs=["-"], stdin=stream, code=2)
    assert "absent.net: an earlier stage failed: no such file" in result.err


@every
def test_a_failed_run_says_why_in_one_line_and_leaves_the_output(name):
    broken = write("broken.net", read(NET)[:3000] + "<")
    write("result", "as it was")
    result = run(name, "-o", "result", "-q", inputs=[write("x.net", "text")], code=2)
    assert result.err.startswith("x.net:1: neither XML")
    if name != "validate":
        result = run(
            name,
            "-o",
            "result",
            "-q",
            inputs=[broken, *[WINTER] * (name == "balance-check")],
            code=2,
        )
        assert re.fullmatch(r"broken.net:\d+: not well-formed XML: .*\n", result.err)
    assert read("result") == "as it was"
    assert not [entry for entry in os.listdir() if entry.startswith(".")]


@every
def test_o_holds_what_stdout_would(name):
    assert run(name, "-o", "result").data == b""
    assert timeless(read("result").encode()) == run(name).data


@every
def test_usage_errors_exit_2_with_a_suggestion(name):
    result = run(name, "--outptu", "x", code=2)
    assert "--output" in result.err
    assert len(result.err.splitlines()) == 1


@pytest.mark.parametrize("name", ["", *SUMMARIES])
def test_help_has_an_example_and_fits_80_ascii_columns(name):
    text = gaslib(*name.split(), "--help").out
    assert f"gaslib {name}" in text.partition("Examples:")[2]
    assert text.isascii()
    assert [line for line in text.splitlines() if len(line) > 80] == []


@pytest.mark.parametrize("name", REPORTS)
def test_text_fits_80_columns_and_keeps_file_text_inert(name, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    monkeypatch.setenv("GASLIB_FORMAT", "text")
    nasty = "\x1b[2J[bold]\u00fc\u202e"
    records = records_of("demo")
    for record in records:
        record["file"] = record["file"].replace("demo/", nasty)
        if record["kind"] == "network":
            record["title"] = nasty
    inputs = [NET, "-"] if name == "diff" else []
    text = gaslib(name, *inputs, stdin=records, code=None).out
    assert "\\x1b[2J[bold]\\xfc\\u202e" in text or name == "balance-check"
    assert text.isascii()
    assert "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 80


def test_one_bad_file_does_not_stop_a_batch():
    write("demo/broken.scn", "<boundaryValue><scenario>")
    kinds = [record["kind"] for record in gaslib("balance-check", "demo", code=2).records]
    assert kinds == ["error", "balance", "balance", "balance"]


def test_a_mistyped_command_gets_a_suggestion():
    assert "did you mean 'validate'?" in gaslib("valdiate", code=2).err
    assert "did you mean balance-check?" in gaslib("balance", code=2).err


def test_version_and_python_m():
    assert re.fullmatch(
        r"gaslib \d+\.\d+\.\d+\n", shell(f"{sys.executable} -m gaslib_cli --version").out
    )


def test_a_traceback_needs_debug():
    assert "Traceback" not in gaslib("info", "absent", code=2).err
    assert "Traceback" in gaslib("info", "--debug", "absent", code=2).err


@pytest.mark.parametrize(
    "arguments", ["info demo", "validate demo", "convert-units --system si demo", "--help"]
)
def test_heavy_libraries_stay_off_the_start_up_path(arguments):
    loaded = shell(f"{sys.executable} -X importtime -m gaslib_cli {arguments}").err
    assert " click\n" in loaded
    assert not re.search(r" (pint|rich|matplotlib|multiprocessing|numpy|pyomo)\n", loaded)
