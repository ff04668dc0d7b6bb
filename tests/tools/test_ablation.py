import json
import re

import pytest
from eager import changed, eager, judged
from patient import DANGERS, frames_of

from pyalarm import Alarm
from pyalarm.contract.backend import PROFILES
from pyalarm.sources.synthetic import Episode, Rhythm
from tools.ablation import VARIANTS, interlock_of, main


@pytest.mark.sweep
def test_the_first_row_is_what_evaluate_gives(cli, ward, capsys):
    arguments = [str(ward), "--alarms", str(ward / "alarms.csv"), "--jobs", "1"]
    assert main(arguments) == 0
    cells = (
        re.split(r"\s{2,}", line)
        for line in capsys.readouterr().out.split("\n\n")[0].splitlines()[1:]
    )
    rows = {name: rest for name, *rest in cells}
    assert rows.keys() == VARIANTS.keys()
    assert rows["first lead"] != rows["as it is"]
    for profile, cell in zip(PROFILES, rows["as it is"], strict=True):
        flags = ("--cv", "--repeats", 1, "--profile", profile, "--json")
        found = json.loads(cli("evaluate", *arguments, *flags).stdout)["types"]["all"]
        assert cell == " / ".join(f"{found[name]['value']:.1f}" for name in ("tpr", "tnr", "score"))


@pytest.mark.parametrize(
    ("episodes", "interlock"),
    [
        ((), None),
        ((DANGERS["asystole"],), "no heartbeat"),
        ((Episode(1, Rhythm.VENTRICULAR, 140),), "wide tachycardia"),
    ],
)
def test_it_tells_which_interlock_sounded_an_alarm(episodes, interlock):
    [verdict] = judged(
        frames_of(*episodes),
        [Alarm("asystole")],
        changed(eager(), lambda payload: payload["bars"].fill(30_000)),
    )
    assert interlock_of(verdict, 30_000) == interlock
    assert interlock_of(verdict, -30_000) is None
