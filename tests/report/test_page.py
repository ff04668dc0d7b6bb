import csv
import json
from collections import Counter
from dataclasses import replace

import pytest
from browser import Tab
from scenes import call, scenes, write_scene
from support import assert_refused

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.methods import NAMES
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.evaluation.outcomes import Evaluation, Outcome, Subject
from pyalarm.module import Setup, judge
from pyalarm.report.tradeoff import curve

MARKUP = "<img src=x onerror=document.title=1>\"'&amp;"
FORMULA = "=1+1;@SUM(1)"
RULES = ("--method", "aboukhalil")
ALONE = ("--compare", "none", "--jobs", 1)
SHOWN = "[...document.querySelectorAll('details:not([hidden]) b')].map(each => each.textContent)"
STRIP = """new Promise(done => {
    const alarm = document.querySelectorAll('details')[%d], image = alarm.querySelector('img');
    image.onload = image.onerror = () => done(image.naturalWidth);
    if (!alarm.open) alarm.querySelector('summary').click();
    image.scrollIntoView();
    if (image.naturalWidth) done(image.naturalWidth);
})"""


def write_table(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("record", "time", "type", "label"), *rows])
    return path


def table_in(page, selector):
    rows = f"[...document.querySelector('{selector}').rows]"
    return page.run(f"{rows}.map(row => [...row.cells].map(cell => cell.textContent))")


@pytest.fixture(scope="module")
def page(browser):
    with browser.new_context() as context:
        yield Tab(context)


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    """The ten scenes, and a last, healthy one that is labelled true and so gets suppressed."""
    folder = tmp_path_factory.mktemp("bay")
    rows = []
    for name, each in scenes().items():
        name = {"vfib-true": MARKUP, "vfib-false": FORMULA}.get(name, name)
        write_scene(folder, name, each.scene)
        rows.append((name, 60, each.alarm.type, each.label))
    write_scene(folder, "wronged", replace(scenes()["asystole-false"].scene, seed=99))
    table = write_table(folder / "labels.csv", [*rows, ("wronged", 60, "asystole", True)])
    return (folder, "--alarms", table)


def test_the_page_works_in_a_browser_and_loads_nothing(page, bay, tmp_path, capsys):
    output = tmp_path / "ward.html"
    assert call(capsys, "report", *bay, *RULES, "--jobs", 1, "-o", output).returncode == 0
    page.visit(output)
    names = page.run(SHOWN)
    assert names[0] == "wronged" and len(names) == 11
    assert page.run("document.querySelectorAll('details[open]').length") == 1
    assert page.run(STRIP % 0) > 1000 and page.run(STRIP % names.index(MARKUP)) > 1000
    assert page.run("document.images.length") == 11 and "pyalarm" in page.run("document.title")

    def choose(control, value):
        page.run(
            f"{{ const control = document.querySelector('{control}'); control.value = '{value}';"
            "control.dispatchEvent(new Event('input', {bubbles: true})) }"
        )
        return set(page.run(SHOWN))

    assert choose("[name=type]", "vfib") == {MARKUP, FORMULA}
    assert choose("[type=search]", "sum(") == {FORMULA}
    assert page.run("document.querySelector('output').value") == "1 of 11"

    compared = table_in(page, "#unseen .wide:nth-of-type(2) table")
    assert len(compared) > 6 and all(row[1] == "11" for row in compared[1:])
    assert page.run("document.querySelectorAll('figure svg').length") == 1
    assert page.complaints == []
    assert [url for url in page.requests if not url.startswith("blob:")] == [output.as_uri()]


def test_records_that_trained_the_model_are_scored_apart(page, bay, tmp_path, capsys):
    model, output = tmp_path / "own.model", tmp_path / "ward.html"
    notes = {"records": ["wronged", "vtach-true", "vtach-false"]}
    replace(Model.default("aboukhalil"), notes=notes).save(model)
    assert call(capsys, "report", *bay, "--model", model, *ALONE, "-o", output).returncode == 0
    scored = call(capsys, "evaluate", *bay, "--model", model, "--jobs", 1, "--json").stdout
    page.visit(output)
    for section, line, total in zip(("#unseen", "#seen"), scored.splitlines(), (8, 3), strict=True):
        expected = [json.loads(line)["types"]["all"][cell] for cell in ("tp", "fn", "tn", "fp")]
        assert [int(cell) for cell in table_in(page, f"{section} table")[-1][1:5]] == expected
        assert sum(expected) == total
    assert "NOT accuracy" in page.run("document.querySelector('#seen h2').textContent")
    assert "trained the model" in page.run("document.images[0].alt")


def test_cross_validation_gives_the_figures_of_evaluate(page, bay, tmp_path, capsys):
    output, flags = tmp_path / "ward.html", (*bay, *RULES, "--cv", "--jobs", 1)
    assert call(capsys, "report", *flags, "-o", output).returncode == 0
    counts = json.loads(call(capsys, "evaluate", *flags, "--json").stdout)["types"]["all"]
    page.visit(output)
    found = [float(cell) for cell in table_in(page, "#unseen table")[-1][1:5]]
    assert found == [round(counts[cell], 1) for cell in ("tp", "fn", "tn", "fp")]
    assert "5-fold" in page.run("document.querySelector('h2').textContent")


@pytest.mark.sweep
def test_750_alarms_make_a_small_page_that_draws_only_what_is_opened(page, bay, tmp_path, capsys):
    rows = [("vtach-false", 25 + n * 0.08, "vtach", False) for n in range(750)]
    table, output = write_table(tmp_path / "many.csv", rows), tmp_path / "many.html"
    result = call(capsys, "report", bay[0], "--alarms", table, *RULES, *ALONE, "-o", output)
    assert result.returncode == 0 and output.stat().st_size < 8 << 20
    page.visit(output)
    assert len(page.run(SHOWN)) == 750 and page.run(STRIP % 749) > 1000
    assert page.run("document.querySelectorAll('img[src]').length") == 1
    assert page.complaints == []


def test_unlabelled_alarms_are_shown_and_unreadable_records_are_named(page, bay, tmp_path, capsys):
    output, given = tmp_path / "ward.html", ("--alarm", "vtach", "--at", 60)
    records = (bay[0] / "vtach-true", tmp_path / "<hr>", bay[0] / "vtach-false")
    assert_refused(call(capsys, "report", *records, *given, *RULES, *ALONE, "-o", output), "<hr>")
    page.visit(output)
    assert page.run(SHOWN) == ["vtach-false", "vtach-true"]
    assert page.run("document.querySelectorAll('table, hr').length") == 0
    assert "<hr>: there is no such record" in page.run("document.body.innerText")


def test_a_sheet_holds_no_formula(bay, tmp_path, capsys):
    output = tmp_path / "ward.csv"
    assert call(capsys, "report", *bay, *RULES, "--jobs", 1, "-o", output).returncode == 0
    rows = list(csv.DictReader(output.read_text("utf-8-sig").splitlines()))
    first = rows[0]
    assert (first["record"], first["label"], first["verdict"]) == ("wronged", "true", "suppress")
    assert {MARKUP, "'=1+1;'@SUM(1)"} < {row["record"] for row in rows} and len(rows) == 11


def test_a_sheet_has_every_method_that_is_compared(bay, tmp_path, capsys):
    output = tmp_path / "ward.csv"
    assert (
        call(capsys, "report", *bay, "--compare", "all", "--jobs", 1, "-o", output).returncode == 0
    )
    rows = csv.DictReader(output.read_text("utf-8-sig").splitlines())
    found = Counter((row["method"], row["profile"]) for row in rows)
    assert found == dict.fromkeys([("fusion", "balanced"), *((name, "safe") for name in NAMES)], 11)


def test_a_sheet_never_replaces_an_input(bay, capsys):
    before = bay[2].read_bytes()
    assert_refused(call(capsys, "report", *bay, *RULES, "-o", bay[2]), "files to be read")
    assert bay[2].read_bytes() == before


def test_the_curve_suppresses_from_the_lowest_score_up_but_never_an_unjudged_alarm():
    judged = judge(scenes()["vtach-true"].frames, Alarm("vtach", 60), method="aboukhalil")
    cases = [(False, 1), (False, 2), (True, 2), (False, 3), (True, 9)]
    outcomes = [
        Outcome(Subject("", judged.alarm, label), replace(judged, score=score))
        for label, score in cases
    ]
    unjudged = replace(judged, reason_code=Reason.SHORT_HISTORY)
    outcomes.append(Outcome(Subject("", judged.alarm, False), unjudged))
    evaluation = Evaluation(Setup(Model.default("aboukhalil")), outcomes)
    assert curve(evaluation).tolist() == [[0, 100], [25, 100], [50, 50], [75, 50], [75, 0]]
    assert curve(replace(evaluation, outcomes=outcomes[1:3])) is None
