"""The main steps on the page in Firefox, which is driven through its own Marionette protocol."""

import json
import socket
import subprocess
import time
from pathlib import Path

import pytest

from helpers import gaslib, needs, write

pytestmark = [pytest.mark.slow, needs("firefox-esr")]
STEPS = """
const done = arguments[0], get = (id) => document.getElementById(id);
(function whenDrawn() {
  if (!document.body.dataset.drawn) return setTimeout(whenDrawn, 50);
  get("scenario").value = 1;
  get("scenario").dispatchEvent(new Event("change"));
  get("search").value = "booster";
  get("search").dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  const symbols = Bokeh.documents[0].get_model_by_name("symbols").data.x.length;
  done([get("title").textContent, get("details").textContent, symbols]);
})();
"""


@pytest.fixture
def command():
    profile = Path("profile").resolve()
    # It picks a free port, and writes it into the profile. Nothing leaves this machine.
    preferences = {"marionette.port": 0, "network.proxy.type": 1, "network.dns.disabled": True}
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in preferences.items())
    write("profile/user.js", "".join(lines))
    arguments = ["firefox-esr", "--headless", "--offline", "--marionette", "--profile", profile]
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as firefox:
        try:
            port = profile / "MarionetteActivePort"
            while not (port.exists() and port.read_text()):
                assert firefox.poll() is None
                time.sleep(0.1)
            with socket.create_connection(("127.0.0.1", int(port.read_text()))) as connection:
                stream = connection.makefile("rb")

                def answer():
                    length = b"".join(iter(lambda: stream.read(1) or b":", b":"))
                    return json.loads(stream.read(int(length)))

                def send(name, **parameters):
                    text = json.dumps([0, 1, f"WebDriver:{name}", parameters]).encode()
                    connection.sendall(b"%d:%s" % (len(text), text))
                    *_, error, result = answer()
                    assert error is None
                    return result

                answer()
                yield send
        finally:
            firefox.terminate()


def test_switch_and_search(command, whole_example):
    gaslib("plot", "demo", "-", "-o", "page.html", stdin=gaslib("solve", "--states", "demo").data)
    command("NewSession")
    command("SetTimeouts", script=300_000)
    command("Navigate", url=Path("page.html").resolve().as_uri())
    title, details, symbols = command("ExecuteAsyncScript", script=STEPS, args=[])["value"]
    assert "peak" in title
    assert all(text in details for text in ("compressorStation booster", "turbo_1", "head"))
    assert symbols > 0
