import re

import numpy as np

from pyalarm import AlarmType, to_frames
from pyalarm.sources.synthetic import Scene
from tools.machines import FS, LethalAlarm, main, overlays


def test_redoing_some_channels_gives_the_frames_of_the_whole():
    signals = Scene(duration=10, channels=("ecg1", "ppg")).signals(FS)
    excerpt = LethalAlarm(AlarmType.ASYSTOLE, signals, to_frames(FS, **signals))
    for overlay in overlays(2, Scene(duration=10, seed=1).signals(FS)["abp"]):
        laid = signals
        for machine in overlay.laid:
            laid = machine(laid, FS)
        assert np.array_equal(excerpt.under(overlay.laid), to_frames(FS, **laid))
        assert np.array_equal(excerpt.under(overlay.laid), excerpt.frames) == (not overlay.laid)


def test_without_a_machine_hardly_a_true_alarm_is_lost(data, capsys):
    assert main([str(data), "--only", "nothing"]) == 0
    cells = (re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines()[1:-1])
    rows = {name: sum(map(int, counts)) for name, *counts in cells}
    assert list(rows) == ["true alarms", "nothing"]
    assert rows["nothing"] < 0.04 * rows["true alarms"]
