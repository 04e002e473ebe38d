import inspect
import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from gaslib_cli._cli.group import cli

ROOT = Path(__file__).parents[1]
PEERS = ROOT / ".venv/peers/bin/python"
DEMO = ROOT / "examples/demo"
NET, CS, CDF = "demo/demo.net", "demo/demo.cs", "demo/demo.cdf"
WINTER, SUMMER, CAPACITY = "demo/winter.scn", "demo/summer.scn", "demo/capacity.scn"
FILES = [NET, CS, CDF, WINTER, SUMMER, CAPACITY]
THOUSANDS = "1000m_cube_per_hour"

_OLD_CLICK = "mix_stderr" in inspect.signature(CliRunner).parameters


class Result(NamedTuple):
    code: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    @property
    def records(self):
        return [json.loads(line) for line in self.data.splitlines()]

    def find(self, **fields):
        (found,) = [r for r in self.records if all(r.get(k) == v for k, v in fields.items())]
        return found


def gaslib(*arguments, stdin=b"", code=0):
    """Runs the command in this process, and checks its exit code unless `code` is None."""
    if isinstance(stdin, list):
        stdin = "".join(json.dumps(record) + "\n" for record in stdin)
    runner = CliRunner(mix_stderr=False) if _OLD_CLICK else CliRunner()
    ran = runner.invoke(cli, list(map(str, arguments)), stdin, catch_exceptions=False)
    result = Result(ran.exit_code, ran.stdout_bytes, ran.stderr)
    if "internal error" in result.err:
        pytest.fail(runner.invoke(cli, ["--debug", *map(str, arguments)], stdin).stderr)
    assert code is None or result.code == code, result.err + result.out[:2000]
    return result


def shell(script, code=0, **options):
    ran = subprocess.run(
        ["bash", "-c", script],
        capture_output=True,
        stdin=subprocess.DEVNULL,
        timeout=600,
        **options,
    )
    result = Result(ran.returncode, ran.stdout, ran.stderr.decode())
    assert code is None or result.code == code, result.err + result.out[:2000]
    return result


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def part_of(corpus, path):
    """For what is not among today's downloads."""
    if not (corpus / path).exists():
        pytest.skip(f"this corpus lacks {path}")
    return corpus / path


def write(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def read(path):
    return Path(path).read_bytes().decode()


def edit(path, old, new, after=""):
    """Replaces the first `old` that follows `after`, and gives the number of its line."""
    text = read(path)
    start = text.index(old, text.index(after))
    write(path, text[:start] + new + text[start + len(old) :])
    return text.count("\n", 0, start) + 1


def placeless(records):
    places = "file", "line", "fileChecksum", "fromTable"
    return [{k: v for k, v in r.items() if k not in places} for r in records]


def timeless(data):
    """Output without the seconds that its verdicts took."""
    return re.sub(rb',"seconds":[0-9.e-]+', b"", data)


def records_of(*paths):
    return gaslib("to-json", *paths).records


def flow(value, unit=THOUSANDS, bound="both", tag="flow"):
    return f'<{tag} bound="{bound}" value="{value}" unit="{unit}"/>'


def scenario(path="s.scn", attributes="", *, entries=None, exits=None):
    """Each node is given as a fixed flow or as the XML of its children."""
    nodes = [
        f'<node id="{name}" type="{side}">{body if isinstance(body, str) else flow(body)}</node>\n'
        for side, group in (("entry", entries), ("exit", exits))
        for name, body in (group or {}).items()
    ]
    opening = f'<boundaryValue xmlns="http://gaslib.zib.de/Gas">\n<scenario id="s" {attributes}>\n'
    return write(path, opening + "".join(nodes) + "</scenario>\n</boundaryValue>\n")


def with_compression():
    """Changes the example so that its station has to run in winter."""
    edit(WINTER, "<flow", flow(72, "bar", "lower", "pressure") + "<flow", after='id="plant"')
    return "demo"


def without_arc(name, path=NET):
    kept = [record for record in records_of(path) if record.get("id") != name]
    gaslib("from-json", "-o", path, stdin=kept)
