"""The bulk path gives just what the long way gives."""

import random
import re
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaslib_cli._files.reading.forms import Forms

from helpers import NET, THOUSANDS, WINTER, gaslib, read, write
from mutations import VALUES, mutate_tree

NUMBERS = ["0", "-0", "-0.0", "1e-7", "1E+3", "0.1", "-3.25", "12.50", "9" * 20, "1e400", "007"]
COMMANDS = [
    ["to-json"],
    ["info"],
    ["stats", "--by", "id"],
    ["validate", "--net", NET],
    ["bounds", "--net", NET],
    ["balance-check"],
    ["balance-check", "--net", NET, "--basis", "mass"],
    ["to-csv", "--wide"],
    ["scale", "--factor", "1.1"],
    ["convert-units", "--system", "si"],
    ["convert-units", "--flow", "kg/s", "--pressure", "psig", "--net", NET],
]
WRITERS = [["convert-units", "--system", "si"], ["scale", "--factor", "3"], ["from-json"]]


def write_batch(rng, faults):
    """Like scenarios, of which the later ones may be odd."""
    for number in range(8):
        odd = NUMBERS + VALUES if number > 3 and rng.random() < faults else []

        def value(_match, odd=odd):
            usual = round(rng.uniform(0, 90), rng.choice([0, 2, 16]))
            return f'value="{rng.choice(odd) if odd and rng.random() < 0.2 else usual}"'

        text = re.sub(r'value="[^"]*"', value, read(WINTER))
        data = text.replace('id="winter"', f'id="day{number // 2}"').encode()
        is_mutated = number > 3 and rng.random() < faults / 2
        write(f"batch/{number}.scn", mutate_tree(data, rng)[0] if is_mutated else data)


def outcomes(source):
    found = [gaslib(*command, "--jobs", 1, source, code=None) for command in COMMANDS]
    for command in WRITERS:
        found.append(gaslib(*command, "--jobs", 1, source, "--out-dir", "out", code=None))
        for path in sorted(Path("out").rglob("*.*")):
            found.append((path, path.read_bytes()))
            path.unlink()
    return found


def assert_both_ways_agree(source):
    with mock.patch.object(Forms, "find", return_value=None):
        the_long_way = outcomes(source)
    for short, long in zip(outcomes(source), the_long_way, strict=True):
        assert short == long


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_xml(seed):
    write_batch(random.Random(seed), 0.6)
    assert_both_ways_agree("batch")


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([THOUSANDS, "m_cube_per_s"]))
def test_json_lines(seed, unit):
    rng = random.Random(seed)
    write_batch(rng, 0)
    lines = gaslib("convert-units", "--flow", unit, "batch").out.splitlines(keepends=True)
    edits = [
        *((r'(?<="value":)[^,]+', text) for text in (*NUMBERS, '"INF"', "null", "1-2")),
        (r'"scenario":"\w+"', '"scenario":"other"'),
        (r'"file":"[^"]+"', '"file":"other.scn"'),
        (r'"unit":"\w+"', '"unit":"kg/s"'),
        (r'"unit":"\w+"', r'\g<0>,"exact":"1.00000000000000001"'),
        (r"\n", ""),
        (r".*\n", ""),
        (r".*\n", r"\g<0>\g<0>"),
    ]
    for _ in range(rng.randint(0, 3)):
        place = rng.randrange(len(lines) // 2, len(lines))
        lines[place] = re.sub(*rng.choice(edits), lines[place], count=1)
    assert_both_ways_agree(write("batch.jsonl", "".join(lines)))


@pytest.mark.parametrize("source", ["batch", "batch.jsonl"])
def test_these_batches_do_take_the_bulk_path(source):
    write_batch(random.Random(0), 0)
    gaslib("to-json", "batch", "-o", "batch.jsonl")
    forms, find = [], Forms.find
    with mock.patch.object(Forms, "find", lambda *a: forms.append(find(*a)) or forms[-1]):
        gaslib("to-json", "--jobs", 1, source)
    assert sum(form is not None for form in forms) >= 5
