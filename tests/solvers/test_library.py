"""The published tables of verdicts agree with their page, and with today's solver."""

import csv
import random
import tarfile
from collections import Counter
from pathlib import Path

import pytest

from helpers import ROOT, gaslib, read, write

TABLES = sorted((ROOT / "docs/verdicts").rglob("*.csv"))


def rows_of(table):
    return list(csv.DictReader(read(table).splitlines()))


@pytest.mark.parametrize("table", TABLES, ids=lambda table: f"{table.parent.name}-{table.stem}")
def test_the_page_has_the_counts_of_the_table(table):
    rows = rows_of(table)
    counts = Counter(row["status"] for row in rows)
    numbers = [len(rows), counts["feasible"], counts["infeasible"], counts["undecided"]]
    cells = " | ".join(f"{number:,}" for number in numbers)
    assert f"({table.relative_to(ROOT / 'docs')}) | {cells} |" in read(ROOT / "docs/verdicts.md")
    assert all(bool(row["proof"]) == (row["status"] == "infeasible") for row in rows)


def handful(rows):
    """One for each kind of proof, and two feasible ones. The hardest would take too long."""
    quick = [row for row in rows if row["status"] != "undecided" and float(row["seconds"]) < 4]
    random.Random(0).shuffle(quick)
    by_proof = {row["proof"]: row for row in quick if row["proof"]}
    chosen = [*by_proof.values(), *[row for row in quick if not row["proof"]][:2]]
    return {row["nomination"]: row["status"] for row in chosen}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["134", "582", "582_95", "4197"])
@pytest.mark.parametrize(("physics", "directory"), [("official", "."), ("detailed", "detailed")])
def test_a_handful_of_verdicts_come_out_the_same_again(corpus, name, physics, directory):
    published = handful(rows_of(ROOT / f"docs/verdicts/{directory}/{name}.csv"))
    (archive,) = corpus.glob(f"current/*/Nominations-{name}-*.tar.xz")
    files = sorted(archive.parent.glob("GasLib-*"))
    with tarfile.open(archive) as members:
        for member in members:
            if (path := Path(member.name)).stem in published:
                Path(path.name).write_bytes(members.extractfile(member).read())
                files.append(path.name)
    options = "--states", "--status-only", "--time-limit", "inf", "--physics", physics
    solved = gaslib("solve", *options, *files, code=None)
    verdicts = [record for record in solved.records if record["kind"] == "verdict"]
    assert {Path(each["file"]).stem: each["status"] for each in verdicts} == published
    gaslib("verify", *files, write("states.jsonl", solved.data))
