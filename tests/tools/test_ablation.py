import json
import re

import pytest

from pyalarm import Alarm, Model
from pyalarm.contract.backend import PROFILES
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from pyalarm.training.corpus import Entry
from pyalarm.training.trainer import Case
from tools.ablation import VARIANTS, Variant, main, outcomes


@pytest.mark.sweep
def test_the_first_row_is_what_evaluate_gives(cli, ward, capsys):
    arguments = [str(ward), "--alarms", str(ward / "alarms.csv"), "--jobs", "1"]
    assert main(arguments) == 0
    cells = (re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines()[1:])
    rows = {name: rest for name, *rest in cells}
    assert rows.keys() == VARIANTS.keys()
    assert rows["first lead"] != rows["as it is"]
    for profile, cell in zip(PROFILES, rows["as it is"], strict=True):
        flags = ("--cv", "--repeats", 1, "--profile", profile, "--json")
        found = json.loads(cli("evaluate", *arguments, *flags).stdout)["types"]["all"]
        assert cell == " / ".join(f"{found[name]['value']:.1f}" for name in ("tpr", "tnr", "score"))


@pytest.mark.parametrize("guarded", [True, False])
def test_without_the_guard_vt_refutes_an_asystole_alarm(monkeypatch, guarded):
    monkeypatch.setattr(Variant, "takes", lambda *_: True)
    scene = Scene((Episode(0, Rhythm.SINUS), Episode(40, Rhythm.VENTRICULAR, 140)), duration=60)
    entry = Entry(subject=None, case=Case(scene.frames(), Alarm("asystole", 60), label=True))
    found = outcomes(Model.default("fusion"), [entry], Variant(guarded=guarded), "balanced")
    assert list(found) == [(True, guarded)]
