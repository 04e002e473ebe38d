"""Every command that the docs show is run, and what is generated is current."""

import re
import shlex
import shutil
import sys

import pytest
import yaml

from docs.generate import generated_files
from gaslib_cli._cli.group import EXAMPLES

from helpers import ROOT, WINTER, edit, gaslib, needs, read, shell, write

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: The commands of these pages build on each other.
IN_ONE_GO = "tutorial.md", "own-net.md"
BLOCKS = [
    pytest.param(
        language,
        text,
        id=f"{page.name}-{number}",
        marks=[] if page.name == "README.md" else [pytest.mark.slow],
    )
    for page in PAGES
    for number, (language, text) in enumerate(
        re.findall(r"```(\w+)\n(.*?)```", read(page), re.DOTALL)
    )
    if language not in ("text", "yaml") and (page.name not in IN_ONE_GO or language != "console")
]
#: These install something, and are run by .ci/run, by test_install.py or by hand.
SET_UP = re.compile(
    r'make (demo|test|corpus)|pipx? install "\.\[all\]"|GASLIB_CORPUS=\S+ make (bench|verdicts)'
)


@pytest.fixture(autouse=True)
def examples(whole_example):
    shutil.copytree(ROOT / "examples", "examples")


def strictly(script):
    return shell(f"set -eo pipefail\n{script}").out


def check_session(text):
    lines = text.splitlines(keepends=True)
    script = "".join(line[2:] for line in lines if line[:2] in ("$ ", "> "))
    assert strictly(script) == "".join(line for line in lines if line[:2] not in ("$ ", "> "))


@needs("jq", "git")
@pytest.mark.parametrize(("language", "text"), BLOCKS)
def test_code_blocks(language, text):
    lines = text.splitlines(keepends=True)
    if language == "console":
        check_session(text)
    elif language == "sh":
        strictly(text)
    elif language == "bash":
        assert all(SET_UP.match(line) for line in lines)
    elif language == "python":
        strictly(f"{sys.executable} -c {shlex.quote(text)}")
    elif language == "toml":
        gaslib("validate", "--config", write("shown.toml", text), "demo")
    else:
        assert language == "json"
        gaslib("to-csv" if '"state"' in text else "info", stdin=text)


@pytest.mark.slow
@needs("jq")
def test_the_tutorial(corpus):
    shutil.copy(corpus / "archives/GasLib-11.zip", ".")
    blocks = re.findall(r"```console\n(.*?)```", read(ROOT / "docs/tutorial.md"), re.DOTALL)
    check_session("".join(blocks))
    assert "GasLib_11" in read("state.html")


@pytest.mark.slow
@needs("jq")
def test_the_study_of_blending():
    shutil.copytree("examples/blending", "blending", dirs_exist_ok=True)
    check_session(
        "".join(re.findall(r"```console\n(.*?)```", read(ROOT / "docs/own-net.md"), re.DOTALL))
    )
    assert "share of electrolyser" in read("blending.svg")


@pytest.mark.parametrize("line", [line for _, line in EXAMPLES])
def test_the_examples_of_the_main_help(line):
    assert strictly(f"{line} 2>&1")


RECIPES = {
    "convert-batch.sh": "converted to converted",
    "split-batch.sh": "half of winter: 320.25",
    "git-diff-driver.sh": "demo.net\n  ~ pipe spur\n      length: 18.2 km -> 20000 m\n",
    "load_pandas.py": "45.5",
    "load_networkx.py": "79.2 km",
    "most_gas.py": "the plant can take 280",
    "rank-outages.sh": "spur\t360 (1000 m3/h)\nworks\t240 ",
    "firm-capacity.sh": "works\tcapacity\t0\n",
    "rank-loop-lines.sh": "works\t59 (1000 m3/h) more\nuplands\t20 ",
    "loop_line_study.py": "\nlast_mile ",
    "hydrogen_energy.py": "100 % hydrogen: 26",
}


@pytest.mark.slow
@needs("jq", "git", "parallel")
@pytest.mark.parametrize(
    "path",
    [
        path
        for path in sorted((ROOT / "examples").iterdir())
        # The tests of simulate run that one, in an environment of its own.
        if path.suffix in (".sh", ".py") and path.name != "to_pandapipes.py"
    ],
    ids=lambda p: p.name,
)
def test_recipes(path):
    assert RECIPES[path.name] in strictly(
        f"{sys.executable} {path}" if path.suffix == ".py" else path
    )


def test_the_workflow_passes_and_can_fail():
    steps = yaml.safe_load(read("examples/github-workflow.yml"))["jobs"]["check"]["steps"]
    commands = [step["run"] for step in steps if step.get("run", "").startswith("gaslib")]
    strictly("\n".join(commands))
    edit(WINTER, '"480"', '"490"')
    assert [shell(command, code=None).code for command in commands] == [1, 1]


def test_generated_files_are_current():
    files = generated_files()
    assert [name for name, text in files.items() if read(ROOT / name) != text] == [], (
        "run make docs"
    )
    assert {f"man/{path.name}" for path in (ROOT / "man").iterdir()} < files.keys()


@needs("mandoc")
def test_man_pages_pass_lint():
    assert shell(f"mandoc -T lint {ROOT}/man/*").out == ""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", read(page)):
        assert (page.parent / path).exists()
        headings = (
            re.findall(r"^#+ (.*)", read(page.parent / path), re.MULTILINE) if anchor else [""]
        )
        assert anchor in [
            heading.lower().replace(",", "").replace(" ", "-") for heading in headings
        ]
