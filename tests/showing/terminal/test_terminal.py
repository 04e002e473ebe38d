"""The real command in real shells, on a real terminal."""

import os
import re
import shlex
import subprocess
import time

import pytest

from benchmarks.networks import write_net

from helpers import NET, ROOT, THOUSANDS, gaslib, needs, read

pytestmark = needs("tmux")
COMPLETIONS = ROOT / "completions"
SHELLS = {
    "bash": ("bash --norc", f"PS1='ready> '; source {COMPLETIONS}/gaslib"),
    "zsh": (
        "zsh -f",
        f"PS1='ready> '; fpath=({COMPLETIONS} $fpath); autoload compinit; compinit -u -D",
    ),
    "fish": (
        "fish --no-config --private",
        "function fish_prompt; echo 'ready> '; end; set fish_autosuggestion_enabled 0; "
        f"source {COMPLETIONS}/gaslib.fish",
    ),
}
TYPED = {
    "gaslib bal": "gaslib balance-check",
    "gaslib validate --pass": "gaslib validate --pass-through",
    "gaslib info demo/win": "gaslib info demo/winter.scn",
    "gaslib to-json --out-dir de": "gaslib to-json --out-dir demo/",
    "gaslib to-json --kind sink,short": "gaslib to-json --kind sink,shortPipe",
    "gaslib validate --explain steep": "gaslib validate --explain steep-pipe",
    "gaslib convert-units --temperature F": "gaslib convert-units --temperature Fahrenheit",
    "gaslib convert-units --length=k": "gaslib convert-units --length=km",
    "gaslib convert-units --unit rough": "gaslib convert-units --unit roughness=",
    "gaslib convert-units --unit diameter=c": "gaslib convert-units --unit diameter=cm",
    "gaslib info --default-unit=flow=1": f"gaslib info --default-unit=flow={THOUSANDS}",
}


class Terminal:
    def __init__(self, name):
        program, set_up = SHELLS[name]
        self._tmux = ["tmux", "-f", os.devnull, "-S", "tmux.socket"]
        self.tmux(
            "new-session",
            "-d",
            "-x",
            "80",
            "-y",
            "60",
            f"env HOME={shlex.quote(os.getcwd())} PATH={shlex.quote(os.environ['PATH'])} {program}",
        )
        self.tmux("send-keys", f"{set_up}; clear", "Enter")
        self.wait_for(r"\Aready>\s*\Z")

    def tmux(self, *arguments):
        return subprocess.check_output([*self._tmux, *arguments], text=True)

    def wait_for(self, pattern, *options):
        deadline = time.monotonic() + 60
        while not re.search(pattern, screen := self.tmux("capture-pane", "-p", *options)):
            assert time.monotonic() < deadline, screen
            time.sleep(0.03)
        return screen

    def run(self, line):
        """The screen with its colour codes, once the command has ended."""
        self.tmux("send-keys", "clear", "Enter")
        self.wait_for(r"\Aready>\s*\Z")
        self.tmux("send-keys", f"{line}; echo exit=$?", "Enter")
        return self.wait_for(r"exit=\d", "-e")


@pytest.fixture
def terminal(request):
    opened = Terminal(getattr(request, "param", "bash"))
    yield opened
    opened.tmux("kill-server")


@pytest.mark.parametrize(
    "terminal", [pytest.param(name, marks=needs(name)) for name in SHELLS], indirect=True
)
@pytest.mark.slow
def test_completion(terminal):
    for typed, completed in TYPED.items():
        terminal.tmux("send-keys", "-l", f"{typed}\t")
        terminal.wait_for(rf"ready> {re.escape(completed)}\s*\n")
        terminal.tmux("send-keys", "C-u")
        terminal.wait_for(r"\Aready>\s*\Z")


@pytest.mark.parametrize(
    ("name", "file"), [("bash", "gaslib"), ("zsh", "_gaslib"), ("fish", "gaslib.fish")]
)
def test_the_printed_script_is_the_installed_one(name, file):
    assert gaslib("completion", name).out == read(COMPLETIONS / file)


def test_no_input_does_not_hang(terminal):
    screen = terminal.run("gaslib stats")
    assert "no input: name files" in screen
    assert "exit=2" in screen


def test_reports_are_coloured_text_unless_no_color(terminal):
    assert "\x1b[32mbalanced" in terminal.run("gaslib balance-check demo")
    assert not re.search(r"\x1b\[3[0-8]", terminal.run("NO_COLOR=1 gaslib balance-check demo"))


def test_data_cannot_control_the_terminal(terminal):
    pipe = gaslib("to-json", NET).find(id="spur") | {"alias": "\x1b[31mred"}
    gaslib("to-json", "-o", "x.jsonl", stdin=[pipe])
    assert "\\u001b[31mred" in terminal.run("gaslib to-csv x.jsonl").replace("\n", "")


def test_long_work_shows_progress_and_ctrl_c_clears_it(terminal, scratch):
    write_net(scratch / "demo/big.net", 3000)
    terminal.tmux("send-keys", "gaslib validate $(yes demo/big.net | head -900) > out", "Enter")
    terminal.wait_for(r"\d+ of 900 files")
    terminal.tmux("send-keys", "C-c")
    screen = terminal.wait_for(r"ready>\s*\Z")
    assert "Traceback" not in screen
    assert "of 900 files" not in screen
