"""The review page: what its file holds, and a rater's work on it in a real browser."""

import csv
import json
import re
import shutil
import zlib
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pytest
from browser import Tab
from playwright.sync_api import expect
from scenes import call, scenes, write_scene
from support import ROOT, assert_refused

from pyalarm import Alarm, open_record
from pyalarm.cli import main
from pyalarm.evaluation.trial import Fate
from pyalarm.report.review.page import Exhibit, as_html, sample
from pyalarm.sources import LabelledAlarm
from pyalarm.sources.journal import JOURNAL

MARKUP = "<img src=x onerror=document.title=1>\"'&amp;"
FORMULA = "=1+1;@SUM(1)"
NAMES = (MARKUP, FORMULA, "tall", "Zoë, bed 3")
NOTE = '=2+2, "tall" T; <b>ü</b>'
ALL_DONE = "turn"  # the promise behind which the page queues the rater's actions
SAMPLES = "tracesOf(%d).then((all) => all.map((t) => ({ ...t, samples: [...t.samples] })))"


def index_of(page):
    packed = re.search(r'id="index">([^<]*)', page.read_text())[1]
    index = json.loads(zlib.decompress(b64decode(packed)))
    return [dict(zip(index["columns"], each["cells"], strict=True)) for each in index["alarms"]]


def write_table(path, rows, columns=("record", "time", "type", "limit", "label")):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *rows])
    return path


def review(capsys, output, *arguments):
    result = call(capsys, "review", *arguments, "-o", output, "--jobs", 1)
    assert (result.returncode, result.stderr) == (0, "")
    return output


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    """Four records with awkward names, and their page."""
    folder, scene = tmp_path_factory.mktemp("bay"), scenes()["vtach-true"].scene
    for name in NAMES:
        write_scene(folder, name, replace(scene, amplitude=6 if name == "tall" else 1), "aVF")
    write_table(folder / "alarms.csv", [(name, 60, "vtach", 130, 1) for name in NAMES])
    assert main(["review", str(folder), "-o", str(folder / "page.html"), "--jobs", "1"]) == 0
    return folder


class Rater(Tab):
    def __init__(self, context, path):
        super().__init__(context)
        self.visit(path)
        self.run(ALL_DONE)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.run(ALL_DONE)

    def fill(self, key, text):
        self.press(key, "Control+a")
        self.page.keyboard.insert_text(text)
        self.press("Enter")

    def text(self, name):
        self.run(ALL_DONE)
        return self.page.inner_text(f"#{name}")

    def save(self, path):
        with self.page.expect_download() as download:
            self.press("s")
        download.value.save_as(path)
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    def load(self, path):
        self.page.set_input_files("#file", path)
        return self.text("message")

    def would_warn(self):
        return self.run("!dispatchEvent(new Event('beforeunload', { cancelable: true }))")


@pytest.fixture
def context(browser):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as opened:
        yield opened


def test_the_file_depends_on_the_alarms_alone(bay, tmp_path, capsys):
    moved = shutil.copytree(bay, tmp_path / "elsewhere")
    write_table(moved / "alarms.csv", [(name, 60, "vtach", 130, 0) for name in reversed(NAMES)])
    assert (
        review(capsys, tmp_path / "x.html", moved).read_bytes() == (bay / "page.html").read_bytes()
    )


def test_a_trials_page_is_blind_to_its_verdicts_and_shuffled(demo_trial, tmp_path, capsys):
    kept = shutil.copytree(demo_trial / "kept", tmp_path / "kept")
    page = review(capsys, tmp_path / "a.html", kept, "--alarms", demo_trial / "first.csv")
    (kept / JOURNAL).unlink()
    assert review(capsys, tmp_path / "b.html", kept).read_bytes() == page.read_bytes()
    listed = [row.partition(",")[0] for row in (kept / "alarms.csv").read_text().split()[1:]]
    shown = [each["record"] for each in index_of(page)]
    assert sorted(shown) == sorted(listed) and shown not in (listed, sorted(listed))


def test_a_trials_sample_carries_no_weight_that_would_betray_a_verdict(
    demo_trial, tmp_path, capsys
):
    shown = index_of(review(capsys, tmp_path / "a.html", demo_trial / "kept", "--sample", 12))
    assert len(shown) == 12 and "sampling_weight" not in shown[0]
    rows = [(each["record"], each["time"], each["type"], "", 0) for each in shown]
    labels = write_table(tmp_path / "labels.csv", rows)
    found = json.loads(
        call(capsys, "evaluate", demo_trial / "kept", "--alarms", labels, "--json").stdout
    )
    counts = found["types"]["all"]
    assert (counts["tn"], counts["tn"] + counts["fp"]) == pytest.approx((counts["silenced"], 30))


def test_a_place_on_a_samples_page_says_nothing_of_the_verdict(tmp_path):
    listed = LabelledAlarm(Alarm("vtach", 60), None)
    every = [Exhibit(tmp_path / f"r{n}", f"r{n}", listed) for n in range(600)]
    fates = {each.name: Fate.SILENCED if n % 2 else Fate.SOUNDED for n, each in enumerate(every)}
    drawn = sample(every, 300, fates).listings
    page = as_html([Exhibit(each.path, each.name, listed) for each in drawn], drawn)
    (tmp_path / "x.html").write_bytes(page)
    silenced = [fates[each["record"]] is Fate.SILENCED for each in index_of(tmp_path / "x.html")]
    assert sum(silenced) == 200
    assert abs(sum(silenced[:150]) - sum(silenced[150:])) < 25


def test_a_damaged_recorded_signal_gives_way_to_the_frames(demo_trial, tmp_path, capsys):
    header = min((demo_trial / "kept").glob("*.hea"))
    for suffix in (".hea", ".dat"):
        shutil.copy(header.with_suffix(suffix), tmp_path)
    (tmp_path / f"{header.stem}.npz").write_bytes(header.with_suffix(".npz").read_bytes()[:9000])
    result = call(capsys, "review", tmp_path, "-o", tmp_path / "x.html")
    assert result.returncode == 0 and "damaged, so its frames are shown" in result.stderr


def test_any_other_sample_carries_its_weights_to_the_figures(bay, tmp_path, capsys):
    rows = [("tall", 30 + n, "vtach" if n else "asystole", "", "") for n in range(21)]
    table = write_table(tmp_path / "all.csv", rows)
    shown = index_of(review(capsys, tmp_path / "a.html", bay, "--alarms", table, "--sample", 5))
    labels = write_table(table, [[*each.values(), 0] for each in shown], [*shown[0], "label"])
    scored = call(
        capsys, "evaluate", bay, "--alarms", labels, "--method", "he", "--json", "--jobs", 1
    )
    types = json.loads(scored.stdout)["types"]
    assert [types[kind]["tn"] + types[kind]["fp"] for kind in ("asystole", "vtach")] == [1, 20]


def test_records_of_one_name_are_told_apart_and_a_broken_one_is_named(bay, tmp_path, capsys):
    for ward in "ab":
        (tmp_path / ward).mkdir()
        write_scene(tmp_path / ward, "bed", scenes()["vtach-true"].scene)
    rows = [(name, 60, "vtach", "", "") for name in ("a/bed", "b/bed", "gone")]
    table, page = write_table(tmp_path / "t.csv", rows), tmp_path / "x.html"
    assert_refused(
        call(capsys, "review", tmp_path, "--alarms", table, "-o", page, "--jobs", 1), "gone"
    )
    assert {each["record"] for each in index_of(page)} == {"./a/bed.hea", "./b/bed.hea"}


def test_a_rater_labels_by_keyboard_and_our_commands_read_the_file(context, bay, tmp_path, capsys):
    rater, shown = Rater(context, bay / "page.html"), index_of(bay / "page.html")
    assert rater.text("title") == "Ventricular tachycardia alarm (limit 130 bpm)"
    assert not rater.would_warn()
    rater.fill("i", "AB")
    rater.fill("n", NOTE)
    rater.press("r", "p", "Enter", "t", "t", "z", "f", "u")
    assert (rater.text("place"), rater.text("answered")) == ("Alarm 4 of 4", "3 answered")
    rater.page.keyboard.down("t")
    rater.page.keyboard.down("t")  # held down, it repeats
    rater.page.keyboard.up("t")
    rater.press("z")
    assert rater.text("answered") == "3 answered"
    rater.press("t")
    assert "Every alarm has an answer" in rater.text("message") and rater.would_warn()
    rows = rater.save(tmp_path / "labels.csv")
    assert not rater.would_warn()
    assert [row["label"] for row in rows] == ["true", "false", "unsure", "true"]
    assert [row["record"] for row in rows] == [each["record"] for each in shown]
    assert [rows[0][name] for name in ("rater", "rhythm", "note")] == ["AB", "Paced", f"'{NOTE}"]
    assert (rater.complaints, rater.requests) == ([], [(bay / "page.html").as_uri()])
    assert rater.page.title() == "Alarm review"

    arguments = ("--alarms", tmp_path / "labels.csv", "--method", "he", "--json", "--jobs", 1)
    result = call(capsys, "evaluate", bay, *arguments)
    counts = json.loads(result.stdout)["types"]["all"]
    assert (result.stderr, counts["tp"] + counts["fn"], counts["tn"] + counts["fp"]) == ("", 2, 1)
    result = call(
        capsys,
        "review",
        bay,
        *arguments[:2],
        "--alarms",
        bay / "alarms.csv",
        "-o",
        tmp_path / "x.html",
    )
    assert "agreed on 2 of 4" in result.stdout
    assert {each["record"] for each in index_of(tmp_path / "x.html")} == {
        row["record"] for row in rows[1:3]
    }


@pytest.mark.sweep
def test_work_outlasts_its_tab_and_each_raters_is_apart(context, bay, tmp_path):
    rater = Rater(context, bay / "page.html")
    rater.fill("n", NOTE)
    rater.press("t", "f")
    rater.fill("i", "AB")
    rater.page.close()
    rater = Rater(context, bay / "page.html")
    assert (rater.text("place"), rater.text("save")) == ("Alarm 3 of 4", "Save labels (2 unsaved)")
    saved = rater.save(tmp_path / "labels.csv")
    rater.fill("i", "CD")
    assert (rater.text("answered"), rater.page.input_value("#note")) == ("0 answered", "")
    rater.fill("i", "AB")
    assert rater.text("answered") == "2 answered"

    rater.run("localStorage.clear()")
    rater = Rater(context, bay / "page.html")
    with (tmp_path / "excel.csv").open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([saved[0], *(row.values() for row in saved)])
    assert "excel.csv: 2" in rater.load(tmp_path / "excel.csv")
    assert not rater.would_warn()
    assert rater.save(tmp_path / "again.csv") == saved
    rows = (
        "record,time,type,label,pyalarm_labels",
        '"Zoe\u0308, bed 3",60,vtach,true,1',
        "Total,,,,2",
    )
    (tmp_path / "mac.csv").write_text("\n".join(rows))
    assert "mac.csv: 1" in rater.load(tmp_path / "mac.csv")
    rater.press("z")
    (tmp_path / "other.csv").write_text("record,time,type,label\nx,60,vtach,true\n")
    assert "labels no alarm of this page" in rater.load(tmp_path / "other.csv")
    assert rater.text("answered") == "2 answered"


@pytest.mark.sweep
def test_a_browser_that_remembers_nothing_says_so(context, bay):
    context.add_init_script("Storage.prototype.setItem = () => { throw new Error('full') }")
    rater = Rater(context, bay / "page.html")
    rater.press("t")
    rater.fill("i", "AB")
    assert "cannot remember" in rater.text("message") and rater.text("answered") == "1 answered"


@pytest.mark.sweep
def test_the_paper_shows_the_recorded_signal_to_scale(context, bay):
    rater = Rater(context, bay / "page.html")
    place = [each["record"] for each in index_of(bay / "page.html")].index("tall")
    traces = {trace["name"]: trace for trace in rater.run(SAMPLES % place)}
    recorded = replace(scenes()["vtach-true"].scene, amplitude=6).signals(125)
    assert set(traces) == {"aVF", "V", "ABP", "PLETH"} and recorded["ecg1"].max() > 5
    assert (traces["aVF"]["start"], traces["aVF"]["end"]) == (-60, 30)
    np.testing.assert_allclose(traces["aVF"]["samples"], recorded["ecg1"], atol=0.006)
    np.testing.assert_allclose(traces["ABP"]["samples"], recorded["abp"][::2], atol=0.26)

    def measured():
        """Drag the calipers over 25 mm by 10 mm."""
        rater.page.mouse.move(400, 120)
        rater.page.mouse.down()
        rater.page.mouse.move(400 + 25 * 3.78, 120 + 10 * 3.78)
        rater.page.mouse.up()
        return [float(each.split()[0]) for each in rater.text("measured").split(" · ")]

    rater.press(*["j"] * (place == 0))
    assert measured() == pytest.approx([1000, 60, 1], rel=0.03)
    rater.press("]", "ArrowUp")
    assert measured() == pytest.approx([500, 120, 0.5], rel=0.03)
    rater.press("c", *["ArrowLeft"] * 20, "Shift+ArrowRight")
    assert rater.text("measured") == "800 ms · 75 bpm"
    rater.press("c", "[", *["ArrowLeft"] * 20)
    assert rater.run("paper.from") == pytest.approx(-60)
    rater.press(*["ArrowRight"] * 30)
    assert rater.run("paper.from + paper.seconds") == pytest.approx(30)


@pytest.mark.sweep
def test_a_tablet_needs_no_keyboard(browser, bay):
    screen = {"viewport": {"width": 768, "height": 1024}, "has_touch": True, "is_mobile": True}
    with browser.new_context(**screen) as context:
        rater = Rater(context, bay / "page.html")
        for button in rater.page.locator("[data-do]").all():
            box = button.bounding_box()
            assert min(box["width"], box["height"]) >= 44
            assert box["x"] + box["width"] <= 768 and box["y"] + box["height"] <= 1024

        def swipe():
            touch = context.new_cdp_session(rater.page)
            for kind, points in (("Start", [300]), ("Move", [400]), ("Move", [500]), ("End", [])):
                at = [{"x": x, "y": 300} for x in points]
                touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": at})

        swipe()
        seconds = 200 / rater.run("paper.second")
        assert rater.run("paper.scrolled") == pytest.approx(-seconds)
        rater.page.tap("#calipers")
        swipe()
        assert rater.text("measured").startswith(f"{1000 * seconds:.0f} ms")
        rater.page.tap("[data-do=false]")
        expect(rater.page.locator("#answered")).to_have_text("1 answered", timeout=60_000)


@pytest.mark.sweep
def test_a_record_of_release_0_2_0_is_shown_from_its_frames(context, tmp_path, capsys):
    kept = shutil.copytree(ROOT / "tests/release/v0.2.0/ward/kept", tmp_path / "kept")
    rater = Rater(context, page := review(capsys, tmp_path / "x.html", kept))
    assert "clipped at 2.5 mV" in rater.text("remark") and rater.text("place") == "Alarm 1 of 3"
    frames = open_record(kept / index_of(page)[0]["record"]).frames()
    lead = rater.run(SAMPLES % 0)[0]["samples"]
    np.testing.assert_allclose(lead, 0.02 * (frames[:, 0] - 128.0), atol=1e-6)


@pytest.mark.sweep
def test_a_trials_findings_print_on_one_page_and_its_strips_need_no_script(
    context, demo_trial, tmp_path, capsys
):
    rows = list(csv.reader((demo_trial / "first.csv").read_text().splitlines()))
    labels = write_table(tmp_path / "all.csv", [[*row[:3], "true"] for row in rows[1:19]], rows[0])
    arguments, page = (demo_trial / "kept", "--alarms", labels), tmp_path / "trial.html"
    silenced = json.loads(call(capsys, "evaluate", *arguments, "--json").stdout)["silenced_true"]
    assert call(capsys, "report", *arguments, "-o", page).returncode == 0
    (tab := Tab(context)).visit(page)
    titles = tab.page.locator(".strip svg > title").all_text_contents()
    assert len(silenced) > 5 and all(name in "".join(titles) for name in silenced)
    assert "<script" not in page.read_text() and tab.complaints == []

    tab.page.emulate_media(media="print")
    tab.page.set_viewport_size({"width": 688, "height": 1032})  # A4, less its margins
    assert tab.page.locator("#findings").bounding_box()["height"] < 1032
    assert tab.run("document.documentElement.scrollWidth") <= 688
