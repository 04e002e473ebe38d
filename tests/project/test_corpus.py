"""The published library. Expected values were computed apart from this project."""

import json
import os
import random
import tarfile
from collections import Counter
from pathlib import Path

import igraph
import jsonschema
import networkx as nx
import pytest
from lxml import etree

from helpers import (
    CDF,
    NET,
    ROOT,
    THOUSANDS,
    WINTER,
    gaslib,
    part_of,
    placeless,
    read,
    records_of,
    shell,
)
from mutations import mutate_tree

slow = pytest.mark.slow
KINDS = """
    source sink innode pipe shortPipe resistor valve controlValve compressorStation
""".split()
#: The count of each kind, pipe kilometres, cycles, and scenarios.
FACTS = {
    11: ([3, 3, 5, 8, 0, 0, 1, 0, 2], 440.000, 1, 1),
    24: ([3, 5, 16, 19, 1, 1, 0, 1, 3], 820.010, 2, 1),
    39: ([2, 5, 32, 28, 0, 0, 7, 4, 2], 1160.000, 3, 10),
    40: ([3, 29, 8, 39, 0, 0, 0, 0, 6], 1112.471, 6, 1),
    134: ([3, 45, 86, 86, 45, 0, 0, 1, 1], 1447.022, 0, 1234),
    135: ([6, 99, 30, 141, 0, 0, 0, 0, 29], 6934.586, 36, 1),
    582: ([31, 129, 422, 278, 269, 8, 26, 23, 5], 1458.900, 28, 2 * 4227),
    4197: ([11, 1009, 3177, 3537, 343, 28, 426, 120, 12], 4193.093, 270, 2859),
}
SCHEMAS = {".net": "Gas.xsd", ".scn": "Scenario.xsd", ".cdf": "CombinedDecisions.xsd"}


def file_of(corpus, number, ending):
    return next((corpus / f"current/GasLib-{number}").glob(f"*{ending}"))


def first_members(archive, count):
    with tarfile.open(archive) as members:
        files = (member for member in members if member.isfile())
        return [
            (m.name, members.extractfile(m).read())
            for m, _ in zip(files, range(count), strict=False)
        ]


@pytest.fixture(scope="module")
def schemas(corpus):
    return {
        end: etree.XMLSchema(etree.parse(corpus / "schema" / name)) for end, name in SCHEMAS.items()
    }


@pytest.mark.parametrize("number", FACTS)
@pytest.mark.slow
def test_counts_lengths_and_cycles(corpus, number):
    counts, kilometres, cycles, _ = FACTS[number]
    net = file_of(corpus, number, ".net")
    found = gaslib("info", net).records[0]["counts"]
    assert [found.get(kind, 0) for kind in KINDS] == counts
    topology = gaslib("stats", net).find(kind="topology")
    assert round(topology["pipeLength"]["value"], 3) == kilometres
    assert (topology["cycles"], topology["components"]) == (cycles, 1)
    gaslib("to-graphml", net, "-o", "net.graphml")
    by_igraph, by_networkx = (
        igraph.Graph.Read_GraphML("net.graphml"),
        nx.read_graphml("net.graphml"),
    )
    assert by_igraph.vcount() == len(by_networkx) == number
    assert by_igraph.ecount() == by_networkx.number_of_edges() == sum(counts[3:])


@pytest.mark.parametrize(("number", "expected"), [(582, [8, 1, 2, 23]), (4197, [22, 0, 413, 428])])
def test_machines_and_decisions(corpus, number, expected):
    reports = gaslib(
        "info", file_of(corpus, number, ".cs"), file_of(corpus, number, ".cdf")
    ).records
    counts = reports[0]["counts"] | reports[1]["counts"]
    kinds = ("turboCompressor", "pistonCompressor", "decisionGroup", "decision")
    assert [counts.get(kind, 0) for kind in kinds] == expected


@pytest.mark.parametrize("number", [pytest.param(n, marks=[slow] * (n > 135)) for n in FACTS])
def test_balances(corpus, number):
    reports = shell(
        f"gaslib balance-check {corpus}/current/GasLib-{number}", int(number == 134)
    ).records
    unbalanced = 88 if number == 134 else 0
    expected = Counter(balanced=FACTS[number][3] - unbalanced, unbalanced=unbalanced)
    assert Counter(report["status"] for report in reports) == expected
    if supply := {11: 300, 24: 544.324, 40: 2175, 135: 3960}.get(number):
        assert reports[0]["supply"] == {"value": supply, "unit": THOUSANDS}
    if unbalanced:
        worst = max(reports, key=lambda report: abs(report["imbalance"]["value"]))
        assert round(abs(worst["imbalance"]["value"]), 9) == 0.074725
        assert Path(worst["file"]).name == "2014-11-04.scn"


@slow
def test_the_published_defects_and_no_others(corpus):
    findings = shell(f"cd {corpus}/current; gaslib validate *", code=1).records
    assert Counter((f["file"].partition("/")[0], f["code"]) for f in findings) == {
        ("GasLib-4197", "unknown-arc"): 1,
        ("GasLib-4197", "speed-out-of-range"): 4,
        ("GasLib-24", "speed-out-of-range"): 5,
        ("GasLib-134", "unbalanced"): 88,
        ("GasLib-134", "flow-out-of-bounds"): 23,
        ("GasLib-39", "default-unit"): 9,
        ("GasLib-134", "unroutable-flow"): 1,
        ("GasLib-4197", "impossible-decision"): 3,
        ("GasLib-4197", "unroutable-flow"): 1,
        ("GasLib-4197", "unroutable-pressure"): 1,
    }
    assert [(f["id"], f["line"]) for f in findings if f["severity"] == "error"] == [
        ("valve_22", 1191)
    ]
    assert {f["id"] for f in findings if f["code"] == "flow-out-of-bounds"} == {"node_20"}


def test_the_remedy_for_gaslib_39_works(corpus):
    remedy = f"--default-unit flow={THOUSANDS}"
    assert remedy in gaslib("validate", corpus / "current/GasLib-39").records[0]["message"]
    assert gaslib("validate", *remedy.split(), corpus / "current/GasLib-39").records == []


@pytest.mark.parametrize(
    ("path", "codes"),
    [
        ("older/GasLib-24", {"speed-out-of-range"}),
        ("older/GasLib-40", {"unit-spelling"}),
        ("older/GasLib-582", {"bad-id"}),
        ("archives/GasLib-11.zip", set()),
        ("archives/GasLib-Integration.zip", {"unknown-attribute", "unit-spelling", "disconnected"}),
    ],
)
def test_older_releases_and_zips(corpus, path, codes):
    part_of(corpus, path)
    assert {finding["code"] for finding in gaslib("validate", corpus / path).records} == codes
    for command in ("info", "stats", "balance-check", "bounds"):
        assert (
            gaslib(command, corpus / path).data
            == gaslib(command, stdin=gaslib("to-json", corpus / path).data).data
        )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_strict_rejects_whatever_the_schemas_reject(corpus, schemas, seed):
    rng, rejected = random.Random(seed), 0
    real = [file_of(corpus, n, end) for n in (11, 24) for end in (".net", ".scn")]
    paths = [*real, file_of(corpus, 582, ".cdf"), *map(Path, (NET, WINTER, CDF))]
    for path in rng.choices(paths, k=int(os.environ.get("GASLIB_FUZZ_ROUNDS", "25")) * 6):
        data, what = mutate_tree(path.read_bytes(), rng)
        if not schemas[path.suffix].validate(etree.fromstring(data)):
            rejected += 1
            assert gaslib("validate", "--strict", stdin=data, code=None).code, (
                f"{path.name}: {what}"
            )
    assert rejected > 50


def test_the_example_and_what_is_written_from_it_pass_the_schemas(corpus, schemas):
    gaslib("convert-units", "--system", "si", "demo", "--out-dir", "si")
    gaslib("convert-units", "--flow", "MW", "--net", NET, WINTER, "--out-dir", "power")
    gaslib("from-json", "--out-dir", "copy", stdin=records_of("demo"))
    paths = [path for path in Path().rglob("*") if path.suffix in schemas]
    assert len(paths) == 16
    for path in paths:
        schemas[path.suffix].assertValid(etree.parse(path))
    assert [f["code"] for f in gaslib("validate", "--xsd", corpus / "schema", "demo").records] == [
        "not-checked"
    ]


@slow
def test_real_files_survive_the_round_trip(corpus, schemas):
    """Every loose file, and some of each archive's; GASLIB_WHOLE_LIBRARY=1 takes all."""
    count = 10**6 if os.environ.get("GASLIB_WHOLE_LIBRARY") else 25
    files = [(p.name, p.read_bytes()) for p in corpus.rglob("*") if p.suffix in (*SCHEMAS, ".cs")]
    files += [
        file for archive in corpus.rglob("*.tar.xz") for file in first_members(archive, count)
    ]
    for archive in corpus.glob("archives/*.zip"):
        gaslib("convert-units", archive, "--out-dir", "unzipped")
    files += [(p.name, p.read_bytes()) for p in Path("unzipped").rglob("*.*")]
    assert len(files) > 120
    for name, data in files:
        first = gaslib("to-json", stdin=data)
        written = gaslib("from-json", stdin=first.data).data
        assert placeless(gaslib("to-json", stdin=written).records) == placeless(first.records), name
        schema = schemas.get(Path(name).suffix)
        if schema and schema.validate(etree.fromstring(data)):
            schema.assertValid(etree.fromstring(written))


def test_real_records_fit_the_json_schema(corpus):
    validator = jsonschema.Draft202012Validator(
        json.loads(read(ROOT / "gaslib_cli/records.schema.json"))
    )
    records = records_of(
        *corpus.glob("archives"), *corpus.glob("*/GasLib-24"), file_of(corpus, 582, ".cdf")
    )
    assert all(map(validator.is_valid, records))


@pytest.mark.parametrize("number", [39, 134, 582])
def test_there_and_back_in_xml(corpus, number):
    net = file_of(corpus, number, ".net")
    gaslib("convert-units", "--system", "si", net, "-o", "si.net")
    back = gaslib("convert-units", "--system", "gaslib", "--format", "xml", "si.net").data
    direct = gaslib("convert-units", "--system", "gaslib", net).records
    assert placeless(gaslib("to-json", stdin=back).records) == placeless(direct)
    gaslib("diff", net, "si.net")


def test_older_against_current(corpus):
    part_of(corpus, "older")
    for number in (24, 40):
        gaslib("diff", corpus / f"older/GasLib-{number}", corpus / f"current/GasLib-{number}")
    net, cs = (
        gaslib(
            "diff",
            corpus / f"older/GasLib-582/GasLib-582-v2{end}",
            file_of(corpus, 582, end),
            code=1,
        ).records
        for end in (".net", ".cs")
    )
    assert [change["field"] for change in net] == ["title"]
    assert Counter(change["field"].rpartition("].")[2] for change in cs) == {
        f"energy_rate_fun_coeff_{n}": 8 for n in (1, 2, 3)
    }


@slow
def test_scale_reproduces_the_95_percent_set(corpus):
    folder = corpus / "current/GasLib-582"
    shell(
        f"""set -e; mkdir scaled published
        gaslib scale --factor 0.95 {folder}/Nominations-582-*.xz --format jsonl --out-dir scaled
        tar xf {folder}/Nominations-582_95-*.xz -C published --transform 's,.*/,,;s/_95_/_/'
        """
    )
    for path in list(Path("scaled").rglob("*.jsonl")):
        path.rename(f"scaled/{path.name}")
    assert len(list(Path("published").glob("*.scn"))) == 4227
    assert shell("gaslib diff --rel-tol 1e-12 --ignore scenario.id scaled published").out == ""


@pytest.mark.slow
def test_rebalance_mends_gaslib_134(corpus):
    shell(f"gaslib scale --rebalance entries {corpus}/current/GasLib-134 --out-dir mended")
    assert "1,234 scenarios: 1,234 balanced" in shell("gaslib balance-check mended").err
    changes = shell(f"gaslib diff {corpus}/current/GasLib-134 mended", code=1).records
    assert len({change["file"] for change in changes}) == 88


@slow
def test_every_real_turbo_compressor_and_net_can_be_drawn(corpus):
    for number in (11, 24, 39, 40, 582, 4197):
        path = file_of(corpus, number, ".cs")
        for station in records_of(path)[1:]:
            for machine in station["compressors"]["turboCompressor"]:
                assert (
                    "surge line"
                    in gaslib("plot", path, "--compressor", f"{station['id']}/{machine['id']}").out
                )
        assert (
            gaslib("plot", file_of(corpus, number, ".net")).out.count("<title>") >= 2 * number - 1
        )
