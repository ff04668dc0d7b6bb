"""The scoring of detections, and the detector's score on expert beat labels."""

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from pyalarm.evaluation.qrs import BeatCounts, main, match, score_folder, total


def test_a_detection_counts_once_and_only_within_150_ms():
    labels = np.array([100.0, 200, 210, 300, 400])
    assert match(labels, np.array([99.0, 101, 205, 318, 419])) == BeatCounts(3, 2, 2)


def test_matching_agrees_with_wfdb():
    rng = np.random.default_rng(0)
    labels = np.arange(100, 50_000, 100)
    detections = np.sort(rng.choice(labels, 450, replace=False) + rng.integers(-30, 31, 450))
    theirs = compare_annotations(labels, detections, 19)
    assert match(labels, detections) == (theirs.tp, theirs.fn, theirs.fp)


def test_flutter_is_counted_three_ways(tmp_path, capsys):
    beats = np.arange(200, 4000, 200)
    lead = np.exp(-(((np.arange(4400)[:, None] - beats) / 4) ** 2)).sum(axis=1)
    wfdb.wrsamp("r", 250, ["mV"], ["II"], lead[:, None], fmt=["16"], write_dir=str(tmp_path))
    notes = dict.fromkeys(beats, "N") | {900: "[", 1000: "!", 1100: "!", 1200: "!", 1300: "]"}
    at = np.array(sorted(notes))
    wfdb.wrann("r", "atr", at, [notes[sample] for sample in at], write_dir=str(tmp_path))
    assert score_folder(tmp_path)["r"] == {
        "left out": (17, 0, 0),
        "waves are beats": (19, 1, 0),
        "waves are not beats": (17, 0, 2),
    }
    assert main([str(tmp_path), "--each"]) == 0
    assert "95.00" in capsys.readouterr().out


def test_a_folder_without_labels_is_refused(tmp_path, capsys):
    assert main([str(tmp_path)]) == 2
    assert "no record with beat labels" in capsys.readouterr().err


@pytest.mark.sweep
def test_sensitivity_and_ppv_on_the_whole_mit_bih_arrhythmia_database(data):
    scores = score_folder(data / "mitdb")
    assert len(scores) == 48
    for flutter in ("left out", "waves are beats"):
        counts = total(score[flutter] for score in scores.values())
        assert counts.found + counts.missed == pytest.approx(109_494, abs=500)
        assert min(counts.sensitivity, counts.ppv) >= 99.5, flutter
