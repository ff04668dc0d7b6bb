"""How soon a review page of 1,000 alarms opens, and how soon it answers a key."""

import os
from pathlib import Path

import pytest
from browser import Tab, chromium

from pyalarm.cli import main

ALARMS = 1000


@pytest.fixture(scope="module")
def page_file(tmp_path_factory):
    """Two alarms in each of the Challenge's records, with a minute before and 30 s after."""
    if not (data := os.environ.get("PYALARM_DATA")):
        pytest.skip("PYALARM_DATA does not name a folder of real recordings")
    records, folder = Path(data, "challenge2015"), tmp_path_factory.mktemp("review")
    rows = [f"{p.stem},{at},vtach" for p in sorted(records.glob("*.hea")) for at in (170, 270)]
    (folder / "alarms.csv").write_text("\n".join(["record,time,type", *rows[:ALARMS]]))
    page = folder / "page.html"
    assert main(["review", str(records), f"--alarms={folder / 'alarms.csv'}", f"-o{page}"]) == 0
    return page


@pytest.fixture(scope="module")
def tab():
    with chromium() as browser:
        yield Tab(browser.new_context(viewport={"width": 1366, "height": 768}))


def test_opening(benchmark, tab, page_file):
    def open_whole():
        tab.visit(page_file)
        tab.run("turn")

    benchmark.pedantic(open_whole, rounds=3)
    benchmark.extra_info["MB"] = page_file.stat().st_size / 1e6
    assert tab.page.inner_text("#place") == f"Alarm 1 of {ALARMS}"


def test_stepping(benchmark, tab, page_file):
    given = []  # only one, where benchmarks are disabled

    def answer():
        given.append("f")
        tab.page.keyboard.press("f")
        tab.run("turn.then(() => new Promise(requestAnimationFrame))")

    tab.visit(page_file)
    benchmark.pedantic(answer, rounds=50)
    assert tab.page.inner_text("#answered") == f"{len(given)} answered"
