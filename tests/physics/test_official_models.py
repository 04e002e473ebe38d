"""Against the numbers, states and verdicts of the official models, and SCIP on real instances."""

import json
import lzma
import tarfile
from pathlib import Path

import pytest

import gaslib_cli

from helpers import ROOT, THOUSANDS, gaslib, part_of, read
from solvers import scip

SETS = [
    f"582_{name}{part}"
    for name in "cold13 cool12 freezing27 mild10 warm15".split()
    for part in ("", "_95")
]
NAMES = ["040", "135", *SETS]


@pytest.fixture(scope="module")
def officials(corpus, tmp_path_factory):
    """By name: the official numbers, and the files that they are about."""
    part_of(corpus, "minlp")
    found = {
        n: json.loads(lzma.decompress((corpus / f"minlp/gastrans{n}.json.xz").read_bytes()))
        for n in NAMES
    }
    wanted, directory = (
        {Path(each["nomination"]).name for each in found.values()},
        tmp_path_factory.mktemp("scn"),
    )
    for path in (corpus / "current/GasLib-582").glob("*.tar.xz"):
        with tarfile.open(path) as archive:
            for member in (m for m in archive if Path(m.name).name in wanted):
                (directory / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    return {
        name: (
            each,
            [
                *(corpus / f"current/GasLib-{int(name[:3])}").glob("GasLib-*"),
                *directory.glob(Path(each["nomination"]).name),
            ],
        )
        for name, each in found.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_bounds_and_coefficients(officials, name):
    official, files = officials[name]
    laws = {law["id"]: law for law in gaslib("to-model", "--format", "jsonl", *files).records}
    bounds = {
        law[end]: pytest.approx([law[f"{end}PressureMin"], law[f"{end}PressureMax"]], rel=1e-6)
        for law in laws.values()
        for end in ("from", "to")
    }
    assert official["pressure_bounds_bar"] == bounds
    assert len(official["pipes"]) == sum(law["of"] == "pipe" for law in laws.values())
    for pipe, numbers in official["pipes"].items():
        assert laws[pipe]["c"] == pytest.approx(numbers["c"], rel=1e-6)
        assert laws[pipe]["expMinusS"] == pytest.approx(numbers["exp_minus_S"], rel=1e-6)
        assert laws[pipe]["flowZPerPressureMax"] == pytest.approx(
            50 / numbers["velocity_c"], rel=1e-4
        )
    for resistor, c in official["resistors"].items():
        assert laws[resistor]["c"] == pytest.approx(c, rel=1e-6)


def test_the_seven_reference_states_are_accepted(officials):
    states = [(each["state"], files) for each, files in officials.values() if "state" in each]
    assert len(states) == 7
    for state, files in states:
        pressures, flows = (
            next(v for k, v in state.items() if k.startswith(f)) for f in ("pressure", "flow")
        )
        records = [
            {"kind": "state", "id": n, "pressure": {"value": p, "unit": "bar"}}
            for n, p in pressures.items()
        ]
        records += [
            {"kind": "state", "id": n, "flow": {"value": q, "unit": THOUSANDS}}
            for n, q in flows.items()
        ]
        gaslib("verify", "--always-bypass", "--compressors", "ideal", *files, "-", stdin=records)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_verdicts_agree_and_no_proof_fires_on_a_feasible_one(officials, name):
    official, files = officials[name]
    solution = gaslib_cli.solve(gaslib_cli.load(*files), always_bypass=True)
    assert solution.status == official["verdict"]
    if solution.status == "feasible":
        assert gaslib("validate", "--select", "routing", *files).records == []


@pytest.mark.parametrize("number", [11, 24, 40])
def test_scip_finds_states_that_verify_accepts(corpus, number):
    instance = corpus / f"current/GasLib-{number}"
    gaslib("verify", instance, "-", stdin=scip(instance))


def test_gaslib_40_cannot_carry_four_times_its_flow(corpus):
    gaslib("scale", "--factor", "4", corpus / "current/GasLib-40", "--out-dir", "four")
    assert scip("four") is None
    assert gaslib("solve", "four", code=1).records[0]["status"] == "infeasible"


@pytest.mark.slow
def test_the_docs_have_the_size_of_the_model(officials):
    for options in ([], ["--always-bypass"]):
        nl = gaslib("to-model", "--format", "nl", *options, *officials["582_cold13"][1]).out
        variables, constraints = map(int, nl.splitlines()[1].split()[:2])
        assert f"| {variables:,} | {constraints:,} |" in read(ROOT / "docs/model.md")
