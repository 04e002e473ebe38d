import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from helpers import DEMO

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("GASLIB_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Each test runs in a directory of its own, with the examples in demo/ and tables/."""
    # Tests make the station run themselves; `whole_example` adds the scenario that does.
    shutil.copytree(DEMO, tmp_path / "demo", ignore=shutil.ignore_patterns("peak.scn", "day.csv"))
    shutil.copytree(DEMO.with_name("tables"), tmp_path / "tables")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    for name in ("GASLIB_FORMAT", "NO_COLOR", "FORCE_COLOR", "COLUMNS", "PYTHONUNBUFFERED"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delenv("GASLIB_PHYSICS", raising=False)
    return tmp_path


@pytest.fixture
def official(scratch, monkeypatch):
    """For tests whose expected values come from the model of the GasLib paper."""
    monkeypatch.setenv("GASLIB_PHYSICS", "official")


@pytest.fixture
def whole_example(scratch):
    shutil.copytree(DEMO, scratch / "demo", dirs_exist_ok=True)


@pytest.fixture(scope="session")
def corpus():
    if "GASLIB_CORPUS" not in os.environ:
        pytest.skip("GASLIB_CORPUS does not name a copy of the published library")
    return Path(os.environ["GASLIB_CORPUS"])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GASLIB_NO_SKIPS"):
        report.outcome = "failed"
    return report
