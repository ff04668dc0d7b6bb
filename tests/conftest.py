import os
from pathlib import Path
from subprocess import CompletedProcess

import numpy as np
import pytest
import wfdb
from support import ROOT

from pyalarm.cli import main
from pyalarm.sources.synthetic import synthetic_alarms


def pytest_configure():
    """All tests share one set of firmware builds, which stays in the checkout."""
    os.environ["PYALARM_CACHE"] = os.environ.get("PYALARM_CACHE") or f"{ROOT}/build/cache"


@pytest.fixture
def cli(capsys):
    """Run `pyalarm` in this process, which spares each test the imports."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return CompletedProcess(arguments, status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, laid out as docs/contributing.md says."""
    folder = os.environ.get("PYALARM_DATA")
    if not folder:
        pytest.skip("PYALARM_DATA does not name a folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def ward(tmp_path_factory):
    """A folder of 20 synthetic records, as in vtach-false-1, and their table alarms.csv."""
    folder = tmp_path_factory.mktemp("ward")
    rows = ["record,time,type,label"]
    for seed in range(2):
        for case in synthetic_alarms(seed):
            name = f"{case.name.removeprefix('synthetic-')}-{seed}"
            samples = np.column_stack(list(case.scene.signals(250).values()))
            names, units = ["II", "V", "ABP", "PLETH"], ["mV", "mV", "mmHg", "NU"]
            wfdb.wrsamp(name, 250, units, names, samples, fmt=["16"] * 4, write_dir=str(folder))
            rows.append(f"{name},{case.alarm.at},{case.alarm.type},{case.label}")
    (folder / "alarms.csv").write_text("\n".join(rows) + "\n")
    return folder


@pytest.fixture(scope="session")
def demo_trial(tmp_path_factory):
    """The folder that `pyalarm demo --trial` leaves."""
    folder = tmp_path_factory.mktemp("trial")
    assert main(["demo", "--trial", str(folder)]) == 0
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With PYALARM_NO_SKIP set, as in CI, a test that would skip fails instead."""
    report = yield
    if report.skipped and os.environ.get("PYALARM_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip here: {report.longrepr}"
    return report
