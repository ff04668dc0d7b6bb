from types import SimpleNamespace

from pyalarm import Alarm, Model
from pyalarm.evaluation.outcomes import Subject
from pyalarm.live.replay import Stay, blocks_of
from pyalarm.module import Setup
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from tools.pager import Paged, as_table, play


def test_only_an_alert_that_lasts_until_the_heart_stops_is_rescued():
    scene = Scene((Episode(0, Rhythm.SINUS), Episode(35, Rhythm.ASYSTOLE)), duration=50)
    alarm = Alarm("asystole", 20)
    stay = Stay.synthetic(SimpleNamespace(name="late", scene=scene, alarm=alarm))
    seconds = list(blocks_of(stay.pieces, 0))
    paged = play(Setup(Model.default("fusion")), seconds, Subject("late", alarm, True))
    assert paged == Paged(True, True, frozenset({20, 30}))
    row = as_table([[paged, paged]]).splitlines()[1]
    assert row.split() == ["safe", "1", "true", "1", "0", "0", "1", "1"]
