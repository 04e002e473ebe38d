"""The package as users get it, in clean environments outside the checkout."""

import shlex
import shutil
import sys
from pathlib import Path

import pytest

from command_cases import COMMANDS, EXTRAS
from helpers import NET, ROOT, WINTER, edit, needs, read, shell, write

pytestmark = [pytest.mark.slow, needs("git", "man")]
COMMIT = "git -c user.name=test -c user.email=test@example.invalid commit -q -m test"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A git repository of the working tree, with a wheel and an sdist built in dist/."""
    path = tmp_path_factory.mktemp("project") / "gaslib-cli"
    shutil.copytree(
        ROOT,
        path,
        ignore=shutil.ignore_patterns(
            ".venv", ".corpus", ".git", ".*_cache", "*.egg-info", "build", "dist"
        ),
    )
    shell(f"git init -q && git add . && {COMMIT} && {sys.executable} -m build", cwd=path)
    return path


def source(project, form):
    if form == "git":
        return f"git+file://{project}"
    return f"file://{next(project.glob('dist/*.whl' if form == 'wheel' else 'dist/*.tar.gz'))}"


@pytest.mark.parametrize("form", ["wheel", "sdist", "git"])
@pytest.mark.parametrize("installer", ["pip", "pipx"])
def test_every_command_runs(project, form, installer, scratch):
    has_extras = (form, installer) == ("wheel", "pip")
    wanted = shlex.quote("gaslib-cli[all] @ " * has_extras + source(project, form))
    if installer == "pip":
        shell(f"{sys.executable} -m venv env && env/bin/pip install -q {wanted}")
        home = Path("env")
    else:
        places = f"PIPX_HOME={scratch}/pipx PIPX_BIN_DIR={scratch}/env/bin"
        places += f" PIPX_MAN_DIR={scratch}/env/share/man"
        shell(f"{places} {sys.executable} -m pipx install {wanted}")
        home = Path("pipx/venvs/gaslib-cli")
    clean = {"PATH": f"{scratch}/env/bin:/usr/bin:/bin", "HOME": str(scratch)}
    for name, (options, inputs) in COMMANDS.items():
        words = " ".join(f"'{word}'" for word in (name, *options, *inputs))
        result = shell(f"gaslib {words}", env=clean, code=2 * (name in EXTRAS and not has_extras))
        assert result.data or name == "diff" or f"gaslib-cli[{EXTRAS[name]}]" in result.err
    assert '"expMinusS"' in shell("gaslib to-model --format jsonl demo", env=clean).out
    assert "has no state" in shell("gaslib verify demo", env=clean, code=2).err
    shell("gaslib to-csv demo -o a.xlsx && gaslib from-csv a.xlsx | gaslib validate", env=clean)
    assert "psi" in shell(f"gaslib convert-units --pressure psi {NET}", env=clean).out
    assert shell("man -w gaslib gaslib-diff gaslib-records", env=clean).out.count(str(scratch)) == 3
    for file in (
        "bash-completion/completions/gaslib",
        "zsh/site-functions/_gaslib",
        "fish/vendor_completions.d/gaslib.fish",
    ):
        assert (home / "share" / file).is_file()
    assert (
        len([*home.rglob("gaslib_cli/records.schema.json"), *home.rglob("gaslib_cli/py.typed")])
        >= 2
    )


def test_the_hooks_check_a_lone_scenario_against_its_net(project, scratch, monkeypatch):
    monkeypatch.setenv("PRE_COMMIT_HOME", str(scratch / "cache"))
    revision = shell("git rev-parse HEAD", cwd=project).out.strip()
    shown = read(ROOT / "docs/checking.md").partition("```yaml\n")[2].partition("```")[0]
    write(
        ".pre-commit-config.yaml",
        shown.replace("URL-OF-THIS-REPOSITORY", str(project)).replace("COMMIT", revision),
    )
    cold = write("demo/cold/winter.scn", read(WINTER))
    shell(f"git init -q && git add . && {COMMIT}")
    assert shell("pre-commit run --all-files").out.count("Passed") == 2
    edit(cold, '"plant"', '"plnat"')
    result = shell(f"git add {cold} && pre-commit run", code=1)
    assert result.out.count("Failed") == 2
    assert "did you mean 'plant'" in " ".join(result.out.split())
    shell("git reset -q --hard")
    edit(NET, '<flowMax value="600"', '<flowMax value="100"')
    write("gaslib.toml", "strict = true")
    result = shell(f"git add {NET} && pre-commit run", code=1)
    assert "demo/cold/winter.scn" in result.out
