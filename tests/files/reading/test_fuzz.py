"""No mutation of the example may end in a traceback or an internal error."""

import json
import os
import random
import re
import shutil
from pathlib import Path

import pytest

from helpers import CAPACITY, CDF, CS, FILES, NET, WINTER, gaslib, read, records_of, write
from mutations import mutate_tree

ROUNDS = int(os.environ.get("GASLIB_FUZZ_ROUNDS", "25"))
RUNS = [
    "info --format text",
    "validate --format text",
    "validate --format junit",
    "balance-check --basis energy --format text",
    "balance-check",
    "bounds --format text",
    "stats --format text",
    "convert-units --system si --flow kg/s",
    "convert-units --system si --out-dir out",
    "scale --factor 0.5 --rebalance exits --out-dir out",
    "to-json --document",
    "from-json --out-dir out",
    "to-csv --out-dir out",
    "to-csv --wide --field flow.upper",
    "to-graphml --scenario winter",
    "to-geojson --scenario winter",
    "diff --format text original",
]
JSON_VALUES = [
    *(None, True, 0, -1, 1e308, -1e308, 5e-324, 2**64 - 1, 1.5),
    *(
        "",
        "x",
        "INF",
        "-INF",
        "NaN",
        "\0",
        "a b",
        "--",
        "kg/s",
        "MW",
        "psi",
        "barg",
        "both",
        "exit",
    ),
    *("hub", "pipe", "scenario", "network", "comment", "nodes", "scn", "cs"),
    *([], [1], [{}], [[]], {}, {"value": 1}, {"value": "INF", "unit": "kg/s"}),
]
JSON_KEYS = """
    implied exact normDensity unknownIn scenario comments nested power path #text @id <a> {a {}b
    xmlns value
""".split()


def survives(rng, *inputs):
    for run in rng.sample(RUNS, 6):
        result = gaslib(*run.split(), *inputs, code=None)
        assert result.code in (0, 1, 2)
        assert result.code != 2 or result.err


def mutate_bytes(data, rng):
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 5, 200, len(data)])
    other = rng.randrange(len(data))
    inserts = [
        b"",
        b"<",
        b">",
        b'"',
        b"&",
        b"\0",
        b"\xff",
        b"{",
        b"}",
        b"<!--",
        data[other : other + 90],
    ]
    return data[:start] + rng.choice(inserts) + data[end:]


def mutate_json(records, rng):
    node = rng.choice(records)
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and rng.random() < 0.8):
            break
        node = node[key]
    choice = rng.random()
    if choice < 0.2 and len(node) > 1:
        del node[key]
    else:
        key = rng.choice(JSON_KEYS) if choice < 0.4 and isinstance(node, dict) else key
        node[key] = json.loads(json.dumps(rng.choice(JSON_VALUES)))


@pytest.fixture(autouse=True)
def original():
    shutil.copytree("demo", "original")


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_elements(seed):
    rng = random.Random(seed)
    for path in rng.choices([NET, NET, CS, CDF, WINTER, WINTER], k=rng.randint(1, 3)):
        write(path, mutate_tree(Path(path).read_bytes(), rng)[0])
    survives(rng, "demo")


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_extreme_numbers(seed):
    rng = random.Random(seed)
    extremes = ["0", "-1", "INF", "-INF", "1e308", "-1e308", "1e-320", "9" * 30]

    def swap(match):
        return f'value="{rng.choice(extremes)}"' if rng.random() < share else match.group()

    for path, share in ((NET, 0.03), (CS, 0.03), (WINTER, 0.2), (CAPACITY, 0.2)):  # noqa: B007
        write(path, re.sub(r'value="[^"]*"', swap, read(path)))
    survives(rng, "demo")


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_records(seed):
    rng, records = random.Random(seed), records_of("demo")
    for _ in range(rng.randint(1, 3)):
        mutate_json(records, rng)
    survives(rng, write("all.jsonl", "\n".join(map(json.dumps, records))))


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_bytes(seed):
    rng = random.Random(seed)
    form = rng.choice(["xml", "xml", "jsonl", "zip", "tar", "gztar", "xztar"])
    if form == "xml":
        path = rng.choice(FILES)
    elif form == "jsonl":
        path = write("all.jsonl", gaslib("to-json", "demo").data)
    else:
        path = shutil.make_archive("all", form, "demo")
    write(path, mutate_bytes(Path(path).read_bytes(), rng))
    survives(rng, "demo" if form == "xml" else path)
