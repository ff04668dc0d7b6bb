import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from scenes import call, scenes, write_scene
from support import assert_refused, hostile_frames

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.backend import events, in_order
from pyalarm.contract.frames import RATE, Channel, empty_frames
from pyalarm.contract.marks import marks_of
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.module import Setup
from pyalarm.report import lanes
from pyalarm.report.drawing import Box, Dots, Drawing, Stroke, Text, as_svg
from pyalarm.report.strip import REASON, SOUND, draw_strip
from pyalarm.report.study import Studying, Window
from pyalarm.sources.selection import Selection
from pyalarm.sources.synthetic.record import SyntheticRecord

RULES = ("--method", "aboukhalil")
SQUARE = 5 * lanes.MM


def studied(scene, method="aboukhalil", window=None, **changes):
    setup = Setup(Model.default(method), second_look=True)
    record = SyntheticRecord([replace(scenes()[scene], **changes)])
    return Studying(Selection(), [setup], window or Window()).study(record)[0]


def shapes(drawing, kind):
    return [shape for shape in drawing.shapes if isinstance(shape, kind)]


def traces(drawing):
    return [line.points for line in shapes(drawing, Stroke) if line.width == 1.15]


def place_of(drawing, text):
    return next(shape for shape in shapes(drawing, Text) if shape.text == text)


def seconds_at(drawing, x):
    """Read x off the paper, from the alarm's line, as a person with a ruler would."""
    [alarm] = (s for s in shapes(drawing, Stroke) if s.colour == SOUND and not s.dashed)
    return (x - alarm.points[0, 0]) / SQUARE * 0.2


def test_a_ruler_on_the_paper_reads_the_true_times_and_sizes():
    frames = empty_frames(90 * RATE)
    frames[:, Channel.ECG1], frames[:, Channel.ABP] = 128, 8 + 80  # 0 mV, 100 mmHg
    frames[57 * RATE, Channel.ECG1] += 50  # 1 mV, 3 s before the alarm
    drawing = draw_strip(studied("vtach-false", frames=frames), Window())
    ecg, abp = traces(drawing)
    x, y = ecg[ecg[:, 1].argmin()]
    assert seconds_at(drawing, x) == pytest.approx(-3)
    assert place_of(drawing, "-3 s").x == pytest.approx(x)
    assert ecg[0, 1] - y == pytest.approx(2 * SQUARE)
    assert place_of(drawing, "10 mm/mV")
    assert place_of(drawing, "100").y == pytest.approx(abp[0, 1] + 4)


def test_a_large_ecg_halves_the_gain_and_a_small_one_is_never_magnified():
    assert lanes.scale_for(Channel.ECG1, np.uint8([1, 255])).unit == "5 mm/mV"
    assert lanes.scale_for(Channel.ECG1, np.uint8([127, 129])).unit == "10 mm/mV"
    small, large = (lanes.scale_for(Channel.PPG, np.uint8(c)) for c in ([127, 129], [1, 255]))
    assert small == large


@pytest.mark.parametrize("method", NAMES)
def test_the_dots_of_every_method_stand_at_the_heart_s_pace(method):
    drawing = draw_strip(studied("asystole-true", method), Window())
    rows = [dots.points[:, 0] for dots in shapes(drawing, Dots) if len(dots.points) > 1]
    assert rows
    for x in rows:
        times = seconds_at(drawing, x)
        assert np.median(np.diff(times[times < -5])) == pytest.approx(0.8, abs=0.06)


def test_doubt_runs_from_a_stage_s_last_event_on_the_same_channel():
    method = find_method("aboukhalil")
    trace = in_order(
        [
            events([100, 200, 300, 400, 500], 1, Channel.ABP, [0, 4, 1, 0, 2]),
            events([150], 1, Channel.PPG, [0]),
            events([100, 200], 0, Channel.ABP, [10, 20]),
        ]
    )
    marks = marks_of(method, trace, Channel.ABP)
    assert marks.doubts.tolist() == [[100, 300], [400, 500]]
    assert marks.beats["onset"].tolist() == [90, 180]
    assert marks.within(150, 400).doubts.tolist() == [[150, 300]]


def test_a_disturbed_stretch_is_shaded_and_a_missing_one_is_not_drawn_through():
    frames = scenes()["vtach-false"].frames.copy()
    frames[52 * RATE : 55 * RATE, Channel.ABP] //= 4
    frames[50 * RATE : 53 * RATE, Channel.ECG1] = 0
    drawing = draw_strip(studied("vtach-false", frames=frames), Window())
    [shade] = (b for b in shapes(drawing, Box) if b.colour == lanes.DOUBT and b.height > 20)
    assert -9.5 < seconds_at(drawing, shade.x) < -7
    assert -5.5 < seconds_at(drawing, shade.x + shade.width) < -2
    assert np.isnan(traces(drawing)[0][:, 1]).sum() == 3 * RATE
    assert seconds_at(drawing, place_of(drawing, "no signal").x) == pytest.approx(-8.5)


@pytest.mark.parametrize("at", [0, 0.5, 33.333, 69.5, 70])
@pytest.mark.parametrize("window", [Window(), Window(1, 0), Window(60, 30.5)])
def test_any_signal_and_instant_stay_on_the_picture(at, window):
    each = studied("vfib-true", window=window, frames=hostile_frames(3), alarm=Alarm("vfib", at))
    drawing = draw_strip(each, window)
    places = np.vstack([shape.points for shape in shapes(drawing, Stroke | Dots)])
    assert np.all(np.nanmin(places, axis=0) >= 0)
    assert np.all(np.nanmax(places, axis=0) <= (drawing.width, drawing.height))
    assert [text.text for text in shapes(drawing, Text)].count("alarm") == 1
    assert "nan" not in as_svg(drawing)


def test_a_strip_grows_to_show_a_second_look():
    calm, arrest = (scenes()[f"asystole-{truth}"].frames for truth in ("false", "true"))
    frames = np.concatenate([calm[: 63 * RATE], arrest[58 * RATE :]])
    each = studied("asystole-false", "fusion", frames=frames)
    drawing = draw_strip(each, Window(4, 1))
    delay = each.outcomes[0].second_look.delay_s
    assert delay > 3 and place_of(drawing, "SUPPRESS") and "Raised after all" in drawing.title
    assert seconds_at(drawing, place_of(drawing, "second look").x) == pytest.approx(delay)


def test_a_strip_marks_the_seconds_of_its_reason_and_grows_to_hold_them():
    def marked(features, delay=0):
        found = studied("vtach-true")
        verdict = replace(found.verdict, features=features, delay_s=delay)
        outcomes = [replace(found.outcomes[0], verdict=verdict)]
        drawing = draw_strip(replace(found, outcomes=outcomes), Window())
        bars = [box for box in shapes(drawing, Box) if box.colour == REASON and box.opacity < 1]
        assert all(box.x >= lanes.LEFT for box in bars)
        return [seconds_at(drawing, x) for box in bars for x in (box.x, box.x + box.width)]

    assert marked({"reason_from_ms": 6000, "reason_to_ms": 2000}) == pytest.approx([-6, -2])
    assert marked({"reason_from_ms": 6000, "reason_to_ms": 0}, 2) == pytest.approx([-4, 2])
    assert marked({"reason_from_ms": 15000, "reason_to_ms": 13000}) == pytest.approx([-15, -13])
    assert marked({"reason_from_ms": 0, "reason_to_ms": 0}) == marked({}) == []


def test_a_lane_without_signal_is_left_out_but_a_flat_one_stays():
    frames = scenes()["vtach-true"].frames.copy()
    frames[40 * 125 :, Channel.ABP], frames[:, Channel.ECG2] = 0, 128
    drawing = draw_strip(studied("vtach-true", frames=frames), Window())
    named = {text.text for text in shapes(drawing, Text)} & set(Channel.__members__)
    assert named == {"ECG1", "ECG2", "PPG"}


def test_an_svg_path_retraces_the_points():
    places = np.array([[1, 2], [1.6, -3.25], [2.2, np.nan], [5, 5], [7, 4]])
    path = re.search(r' d="([^"]*)"', as_svg(Drawing("", 9, 9, [Stroke(places)])))[1]
    assert path == "m1 2 0.6 -5.25m3.4 8.25 2 -1"


def test_a_png_shows_the_verdict_s_colour_and_the_paper(tmp_path, capsys):
    output = tmp_path / "strip.PNG"
    assert call(capsys, "report", "--synthetic", "vfib-true", *RULES, "-o", output).returncode == 0
    pixels = np.rint(255 * imread(output)[..., :3])
    assert pixels[36, 40].tolist() == [0xCF, 0x22, 0x2E]
    assert 0.005 < np.mean(pixels.max(axis=2) < 80) < 0.05  # ink


def test_text_from_a_record_stays_text_in_a_strip(tmp_path, capsys):
    name, lead = "<b>&amp;$\\frac$ 心\x1b", "<g>$_$"
    record = write_scene(tmp_path, name, scenes()["vtach-false"].scene, ecg=lead)
    arguments = ("report", record, "--alarm", "vt", "--at", 60, "--channel", f"ecg1={lead}", *RULES)
    for output in ("strip.png", "strip.svg"):
        result = call(capsys, *arguments, "-o", tmp_path / output)
        assert (result.returncode, result.stderr) == (0, "")
    root = ElementTree.parse(tmp_path / "strip.svg").getroot()
    assert {e.tag.partition("}")[2] for e in root.iter()} == {
        "svg",
        "title",
        "rect",
        "text",
        "path",
    }
    texts = [element.text or "" for element in root]
    assert lead in texts and "SUPPRESS" in texts
    assert any(text.startswith("record <b>&amp;$\\frac$ 心? at 60 s") for text in texts)


@pytest.mark.parametrize(
    ("arguments", "output", "words"),
    [
        (["--synthetic"], "old.png", "there are 10"),
        (["--synthetic", "flu"], "old.png", "vtach-false"),
        (["--synthetic", "--at", "3"], "old.png", "its own"),
        (["--synthetic", "--before", "nan"], "old.png", "--before"),
        (["--synthetic", "--cv"], "new.html", "--cv"),
        (["--synthetic", "--compare", "aboukhalil,oracle"], "new.html", "oracle"),
        (["--synthetic"], "new.pdf", ".html"),
        (["--synthetic"], "nowhere/new.html", "does not exist"),
        (["absent"], "old.png", "no such record"),
        ([], "old.png", "name a record"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, capsys, arguments, output, words):
    old = tmp_path / "old.png"
    old.write_text("kept")
    assert_refused(call(capsys, "report", *RULES, *arguments, "-o", tmp_path / output), words)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "kept"
