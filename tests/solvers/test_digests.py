"""--resume takes a verdict over only for the very same question."""

import pytest

from gaslib_cli._cli.commands.solve import solve
from gaslib_cli._physics.problems.assumptions import Assumptions
from gaslib_cli._solvers.deciding.tasks import ADDED, FIELDS

from helpers import gaslib
from nets import line

#: Each of these asks another question than all others.
QUESTIONS = [
    [],
    ["--compressors=ideal"],
    ["--always-bypass"],
    ["--density=molar-mass"],
    ["--ambient-temperature=30"],
    ["--speed-limit=20"],
    ["--set=it=closed"],
    ["--margin=1bar"],
    ["--status-only"],
    ["--minimize=power"],
    ["--minimize=stations"],
    ["--maximize=factor"],
    ["--maximize=flow", "--id=a"],
    ["--maximize=flow", "--id=b"],
    ["--maximize=flow", "--id=b", "--balance-with=a"],
    ["--minimize=curtailment"],
    ["--minimize=curtailment", "--id=b"],
    ["--physics=official"],
    ["--limit=wobbeIndex>=40MJ/m3"],
    ["--limit=wobbeIndex>=60MJ/m3"],
]
#: These choose the inputs, the output or the processes. The resume file itself has the time limit.
NO_PART_OF_THE_QUESTION = set(
    "--time-limit --states --resume --shard --scheduler --scenario --net --format --output "
    "--find-net --default-unit --exclude --jobs --quiet --dry-run --debug --config "
    "--no-config --help --encoding --pressure --flow".split()
)


def test_the_digest_has_every_assumption():
    assert {*FIELDS["Assumptions"].split(), *ADDED["Assumptions"]} == set(Assumptions._fields)


def test_every_option_is_tried_or_changes_no_verdict():
    tried = {word.partition("=")[0] for words in QUESTIONS for word in words}
    options = {max(each.opts, key=len) for each in solve.params if each.opts[0].startswith("-")}
    assert options - tried - NO_PART_OF_THE_QUESTION == set()


@pytest.mark.slow
def test_each_question_has_a_digest_of_its_own():
    line("pipe")
    results = [gaslib("solve", "small", *words, code=None) for words in QUESTIONS]
    assert [result.err for result in results if result.code == 2] == []
    verdicts = [result.records[0] for result in results]
    assert len({verdict["digest"] for verdict in verdicts}) == len(QUESTIONS)
