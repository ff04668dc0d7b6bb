import numpy as np
import pytest
import wfdb

from pyalarm.scanning import FoundEpisode
from pyalarm.sources.synthetic import Scene
from tools.ec57 import (
    GROUPS,
    Compared,
    Stretch,
    by_episode_and_duration,
    compare,
    false_episodes,
    onsets,
)


def episode(finding, start, end):
    return FoundEpisode(
        finding=finding,
        start=start,
        end=end,
        rate=None,
        ambiguous=False,
        detected=start + 3,
        open=False,
    )


RECORD = Compared(
    3600,
    [
        ("vtach", Stretch(100, 110)),
        ("vfib", Stretch(110, 140)),
        ("vtach", Stretch(200, 202)),
        ("vfib", Stretch(300, 310)),
    ],
    [
        episode("vtach", 105, 120),
        episode("vfib", 120, 140),
        episode("vtach", 200, 202),
        episode("vtach", 500, 503),
    ],
    np.array([]),
)


def test_the_statistics_of_a_worked_example():
    assert by_episode_and_duration([RECORD], GROUPS["vtach"]) == {
        "labelled": 1,  # the other is too short to be due, and finding it is no error
        "episode Se": "100.0",
        "found": 3,
        "episode +P": "66.7",
        "duration Se": "58.3",  # 7 s of 12
        "duration +P": "35.0",  # 7 s of 20
        "false in 24 h": "24.0",
    }
    together = by_episode_and_duration([RECORD], GROUPS["vtach or vfib"])
    assert (together["labelled"], together["episode Se"], together["found"]) == (2, "50.0", 3)


def test_an_onset_counts_only_under_the_names_asked_for():
    assert onsets([RECORD], GROUPS["vfib"]) == {
        "onsets": 2,
        "detected by then": 0,
        "starts that near": 0,
    }
    assert list(onsets([RECORD], GROUPS["vtach or vfib"]).values()) == [2, 1, 1]


def test_a_false_episode_is_in_calm_signal_only_if_every_recent_interval_was_calm():
    beats = np.sort([*np.arange(0, 3600.0), 1000.3])
    found = [episode("vtach", 500, 503), episode("vtach", 1002, 1006)]
    row = false_episodes([Compared(3600, [], found, beats)])
    assert (row["false"], row["false in them"], row["calm hours"]) == (2, 1, "1.0")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (
            {1: "+(N", 5: "+(VFL", 9: "+(NOISE", 15: "+(ASYS"},
            [("vfib", (5, 9)), ("asystole", (15, 20))],
        ),
        (
            {1: "N", 6: "N", 7: "V", 7.4: "V", 7.8: "V", 9: "N", 10: "V", 11: "V", 12: "V"},
            [("asystole", (1, 6)), ("vtach", (7, 7.8))],
        ),
    ],
)
def test_episodes_are_read_from_rhythm_labels_or_else_from_beats(tmp_path, labels, expected):
    samples = Scene(duration=20).signals(250)["ecg1"][:, None]
    wfdb.wrsamp("r", 250, ["mV"], ["II"], samples, fmt=["16"], write_dir=str(tmp_path))
    times = np.rint(np.array(list(labels)) * 250).astype(int)
    symbols, notes = [text[0] for text in labels.values()], [text[1:] for text in labels.values()]
    wfdb.wrann("r", "atr", times, symbols, aux_note=notes, write_dir=str(tmp_path))
    assert compare(tmp_path / "r").labelled == expected
