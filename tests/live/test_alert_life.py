"""The table of an alert's life and its one identity, with no signal, clock or HL7.

These tests alone kill every mutant that mutmut 3 makes of life.py, but for six that change nothing:
other words for the two kinds of lane (four), another default for a bed that need not be forgotten,
and `rpartition` on an id with one `^`. mutmut leaves the table alone, so a test here mutates that.
"""

from contextlib import suppress
from dataclasses import replace

import pytest

from pyalarm import AlarmType
from pyalarm.live.forward.parcel import Parcel, Route, Urgency
from pyalarm.live.hl7.alerts import Alert, Step
from pyalarm.live.hl7.patients import Place
from pyalarm.live.ward import life
from pyalarm.live.ward.life import Action, Event, Register, State, urgency_of

STEPS = {
    "s": Step.START,
    "i": Step.INSTANT,
    "c": Step.REPEAT,
    "a": Step.REMARK,
    "e": Step.END,
    "u": Step.UNKNOWN,
}
NEWS = {"SOUND": Event.SOUND, "SUPPRESS": Event.SUPPRESS, "OVER": Event.OVER}


class Post:
    """Messages are named by their step, as in `STEPS`, and perhaps a number."""

    def __init__(self):
        self.register, self.passed, self.open, self.parcels = Register(self), [], set(), {}
        self.judging = True

    def send(self, name, time=10, bed="A", patient=None, type=AlarmType.VTACH, **fields):
        fields = {"id": name, "parent": "", "code": 0, "event_time": time, "built": None} | fields
        place = Place(bed, bed, patient)
        alert = Alert(place, type, step=STEPS[name[0]], limit=None, assumed_limit=None, **fields)
        self.open.add(parcel := Parcel(name.encode(), name, True, Route(Urgency.BULK)))
        self.parcels[name] = parcel
        return self.register.take(alert, parcel, judged=self.judging and type is not None)

    def begin(self, name, *news, **fields):
        [made] = self.send(name, **fields)
        for each in news:
            self.register.tell(made, NEWS[each])
        return made

    def release(self, parcel):
        self.open.remove(parcel)
        self.passed.append(parcel.data.decode())

    def drop(self, parcel):
        self.open.remove(parcel)

    def copy(self, parcel):
        self.open.add(twin := replace(parcel))
        return twin

    @property
    def held(self):
        return sorted(parcel.data.decode() for parcel in self.open)


@pytest.fixture
def post():
    return Post()


# Messages and news in order; what has then been passed on; what is held; and the state.
STORIES = [
    ("s s2 c a", "", "a c s s2", "WAITING"),
    ("s c s2 e s a", "", "a c e s s2", "WAITING_ENDED"),
    ("s SOUND c", "s c", "", "PASSED"),
    ("s SOUND e a", "s e a", "", "PASSED_ENDED"),
    ("s s2 c SOUND", "s s2 c", "", "PASSED"),
    ("s SOUND s2 c a e a2 e2", "s s2 c a e a2 e2", "", "PASSED_ENDED"),
    ("s SOUND e s", "s e s", "", "PASSED"),
    ("c SOUND e e2", "c e e2", "", "PASSED_ENDED"),
    ("s e s a e2 SOUND", "s e a e2", "", "PASSED_ENDED"),
    ("s e s a e2", "", "a e e2 s", "WAITING_ENDED"),
    ("s e SUPPRESS", "", "e s", "SUPPRESSED_ENDED"),
    ("s SUPPRESS c1 c2 a", "", "a s", "SUPPRESSED"),
    ("s SUPPRESS c s2", "", "s s2", "SUPPRESSED"),
    ("s SUPPRESS c1 c2 SOUND c3 e", "s c2 c3 e", "", "PASSED_ENDED"),
    ("s SUPPRESS c1 c2 SOUND", "s c2", "", "PASSED"),
    ("s SUPPRESS c e a s e2", "", "c e s", "SUPPRESSED_ENDED"),
    ("s SUPPRESS e a SOUND", "s e", "", "PASSED_ENDED"),
    ("s SUPPRESS e OVER a e2", "", "", "DISMISSED"),
    ("i SUPPRESS OVER e", "", "", "DISMISSED"),
    ("i e SUPPRESS", "", "e i", "SUPPRESSED_ENDED"),
    # The receiver may have had the start that we missed.
    ("c e s a e2", "", "a c e e2", "WAITING_OWING"),
    ("c e s a", "", "a c e", "WAITING_OWING"),
    ("c e SOUND", "c e", "", "PASSED_ENDED"),
    ("c a e SUPPRESS", "e", "a c e", "SUPPRESSED_ENDED"),
    ("c SUPPRESS e e2", "e", "c e", "SUPPRESSED_ENDED"),
    ("c SUPPRESS e OVER e2", "e", "", "DISMISSED"),
    ("c SUPPRESS e SOUND", "e c e", "", "PASSED_ENDED"),
]


@pytest.mark.parametrize(("story", "passed", "held", "state"), STORIES)
def test_every_transition(post, story, passed, held, state):
    first, *rest = story.split()
    only = post.begin(first, parent="x")
    for each in rest:
        if each in NEWS:
            post.register.tell(only, NEWS[each])
        else:
            assert post.send(each, parent="x") == [only]
    assert (post.passed, post.held, only.state) == (passed.split(), held.split(), State[state])
    assert set(only.held) == post.open
    assert all(parcel.refuted == state.startswith("SUPPRESSED") for parcel in post.open)


def test_the_stories_notice_any_change_to_a_cell_of_the_table(monkeypatch):
    def survives(row, event, cell):
        with monkeypatch.context() as patch, suppress(AssertionError, KeyError):
            patch.setitem(row, event, cell)
            for story in STORIES:
                test_every_transition(Post(), *story)
            return True

    on_held = {Action.KEEP, Action.RELEASE, Action.RELEASE_END, Action.DISCARD}
    survivors = [
        (state, event, cell)
        for state, row in life.TABLE.items()
        for event, (to, action) in list(row.items())
        for cell in [(each, action) for each in State]
        + [(to, each) for each in Action if (each in on_held) == (action in on_held)]
        if cell != (to, action) and survives(row, event, cell)
    ]
    # In these two, no end that is owed can be held, so to release one is to do nothing.
    assert survivors == [
        (State.WAITING, Event.SUPPRESS, (State.SUPPRESSED, Action.RELEASE_END)),
        (State.WAITING_ENDED, Event.SUPPRESS, (State.SUPPRESSED_ENDED, Action.RELEASE_END)),
    ]


def test_what_is_not_judged_goes_at_once(post):
    lives = [post.send(name, type=None) for name in "sce"]
    assert (post.passed, lives[0][0].state) == (["s", "c", "e"], State.PASSED_ENDED)


@pytest.mark.parametrize(
    ("name", "latched", "begins"),
    [*((n, False, n in "sic") for n in STEPS), *((n, True, n != "e") for n in STEPS)],
)
def test_what_begins_an_alert_and_what_is_passed_on_as_a_stray(post, name, latched, begins):
    assert len(post.send(name, latched=latched)) == begins
    assert post.passed == [name] * (not begins)


START = {"id": "x^G", "patient": b"1"}


@pytest.mark.parametrize(
    ("name", "fields", "same"),
    [
        ("c", {}, True),
        ("c", {"bed": "B"}, False),
        ("c", {"type": AlarmType.VFIB}, False),
        ("c", {"type": None, "code": int(AlarmType.VTACH)}, False),
        ("c", {"patient": b"2"}, False),
        ("c", {"patient": b"1"}, True),
        ("c", {"patient": b""}, True),
        ("c", {"parent": "x^G"}, True),
        ("c", {"parent": "x"}, True),
        ("c", {"parent": "x^H"}, False),
        ("c", {"parent": "y^G"}, False),
        ("e", {"time": 9}, False),
        ("e", {"time": 9, "built": 10}, True),
        ("e", {"time": None}, True),
        ("e", {"time": 9, "parent": "x^G"}, True),
        ("s", {}, True),
        ("s", {"time": 11, "id": "x^G"}, False),
        ("s", {"time": None, "built": 11, "id": "x^G"}, True),
        ("s", {"time": None, "built": 11, "parent": "x^G"}, True),
        ("s", {"time": None, "built": 11}, False),
    ],
)
def test_which_message_belongs_to_an_open_alert(post, name, fields, same):
    first = post.begin("s0", "SUPPRESS", **START)
    assert (post.send(name, **fields) == [first]) == same


@pytest.mark.parametrize(
    ("name", "fields", "same"),
    [
        ("s", {"id": "x^G"}, True),
        ("s", {}, False),
        ("s", {"time": None, "built": 11, "id": "x^G"}, False),
        ("c", {"parent": "x^G"}, False),
        ("u", {"parent": "x^G"}, False),
        ("a", {}, True),
        ("a", {"latched": True}, False),
        ("a", {"latched": True, "parent": "x^G"}, True),
        ("e0", {"time": 12}, True),
        ("e0", {"time": 13}, False),
        ("e1", {"time": 12}, False),
        ("e1", {"time": 13, "parent": "x^G"}, True),
    ],
)
def test_which_message_belongs_to_one_that_has_ended(post, name, fields, same):
    first = post.begin("s0", "SUPPRESS", **START)
    post.send("e0", 12)
    assert (post.send(name, **fields) == [first]) == same


def test_a_copy_of_a_dismissed_start_is_judged_for_itself(post):
    first = post.begin("i", "SUPPRESS", "OVER")
    assert post.send("a", latched=True) != [first]
    assert post.send("i") != [first]


def test_a_copy_of_a_start_from_the_queue_is_judged_and_its_end_is_passed_on(post):
    post.judging = False
    post.send("s")
    post.judging = True
    post.begin("s", "SUPPRESS")
    post.send("e", parent="s")
    assert (post.passed, post.held) == (["s", "e"], ["e", "s"])


def test_starts_with_no_time_and_no_id_are_each_an_alert(post):
    assert post.send("s", None, id="") != post.send("s", None, id="")


def test_starts_of_one_time_are_one_alert_only_if_it_is_judged(post):
    assert post.send("s1", type=None) == post.send("s1", type=None) != post.send("s2", type=None)
    assert post.send("s1") == post.send("s2") == post.send("c", parent="s2")


def test_alerts_that_are_not_judged_are_told_apart_by_their_codes(post):
    assert post.send("s", type=None, code=1) != post.send("c", type=None, code=2)


def test_a_start_with_no_time_is_a_copy_of_the_newest_with_its_id(post):
    lives = [post.begin("s", time=n) for n in range(2)]
    assert post.send("s", None) == lives[1:]


def test_an_alert_remembers_only_its_first_ids(post):
    [only] = {post.begin(f"s{n}") for n in range(life.MOST_IDS + 1)}
    assert only.ids == {f"s{n}" for n in range(life.MOST_IDS)}


def test_an_id_with_a_namespace_finds_one_without(post):
    assert post.send("s", id="x") == post.send("e", parent="x^G")


def test_an_end_with_no_id_reaches_the_receiver_after_each_start_that_does(post):
    one, two = post.begin("s1", "SUPPRESS", time=1), post.begin("s2", "SUPPRESS", time=2)
    post.send("e")
    assert post.held == ["e", "e", "s1", "s2"]
    post.register.tell(one, Event.OVER)
    post.register.tell(two, Event.SOUND)
    assert (post.passed, post.held) == (["s2", "e"], [])


@pytest.mark.parametrize("order", [1, -1])
def test_in_doubt_a_message_goes_the_way_of_the_most_audible(post, order):
    news = [("SOUND",), (), ("SUPPRESS",)][::order]
    lives = [post.begin(f"s{n}", *each, time=n) for n, each in enumerate(news)][::order]
    assert post.send("c") == [lives[0]]
    assert post.send("c", id=lives[2].first.id) == [lives[2]]
    post.send("e")
    assert post.passed[1:] == ["c", "e"]
    assert post.held.count("e") == 2


def test_a_late_end_ends_the_earlier_alert_of_its_id_and_any_that_has_sounded(post):
    earlier, _ = post.begin("s", "SUPPRESS", time=1), post.begin("s", "SUPPRESS", time=9)
    assert post.send("e", 5, parent="s") == [earlier]
    sounded = post.begin("s3", "SOUND", time=20)
    assert post.send("e2", 6) == [sounded]


def test_after_an_end_a_remark_is_for_the_newest(post):
    lives = [post.begin(f"s{n}", "SOUND", time=n) for n in range(2)]
    post.send("e")
    assert post.send("a", id="s0") == lives[1:]


@pytest.mark.parametrize(
    ("name", "parent", "both"), [("c", "x", 1), ("c", "y", 0), ("c", "", 0), ("s", "x", 0)]
)
def test_the_end_of_what_an_alert_turned_into_ends_it_too(post, name, parent, both):
    first = post.begin("s0", "SUPPRESS", id="x")
    second = post.begin(name, type=AlarmType.VFIB, parent=parent)
    post.register.tell(first, Event.SOUND)
    assert post.send("c2", type=AlarmType.VFIB) == [second]
    assert post.send("e", type=AlarmType.VFIB) == [second] + [first] * both


def test_routes(post):
    def route(name, *args, **fields):
        post.send(name, *args, type=None, **fields)
        return post.parcels[name].route

    one, two = route("s1", 1, priority=3), route("s2", 2, priority=1)
    assert (one.behind, one.event, len(one.lanes | two.lanes)) == (None, two.event, 3)
    assert route("c", parent="s1", priority=0) == replace(one, behind=one.alert)
    assert route("c", parent="s2", priority=2).urgency is Urgency.MEDIUM
    assert route("a", parent="s2", priority=0).urgency is Urgency.MEDIUM
    assert route("e", priority=0) == Route(Urgency.HIGH, one.event, one.event, one.event)
    assert route("e2", priority=1) == Route(Urgency.LOW, one.event, one.event, one.event)
    assert not route("s1", 1, bed="B").lanes & one.lanes
    post.register.forget("A")
    assert route("e3", parent="s1").behind == one.alert


@pytest.mark.parametrize(
    ("fields", "urgency"),
    [
        *(({"type": AlarmType.parse(k)}, "LETHAL") for k in ("asystole", "vt", "vf", "vfib-vtach")),
        ({"type": None, "code": 199684}, "LETHAL"),
        ({"type": AlarmType.BRADYCARDIA}, "HIGH"),
        *(
            ({"type": None, "priority": n}, name)
            for n, name in enumerate(("NONE", "LOW", "MEDIUM", "HIGH"))
        ),
    ],
)
def test_urgency(post, fields, urgency):
    assert urgency_of(post.begin("s", **{"priority": 0} | fields).first) is Urgency[urgency]


def test_a_bed_forgets_the_ended_first_then_the_oldest_and_never_what_holds_messages(
    post, monkeypatch
):
    monkeypatch.setattr(life, "MOST_LIVES", 4)
    held = post.begin("s0", time=0)
    lives = [post.begin(f"s{n}", "SOUND", time=n) for n in (1, 2, 3)]
    post.send("e", parent="s3")
    for n, known in ((4, [1, 1, 0]), (5, [0, 1, 0])):
        post.begin(f"s{n}", time=n)
        assert [len(post.send("a", parent=each.first.id)) for each in lives] == known
    for n in range(6, 9):
        post.begin(f"s{n}", time=n)
    assert post.send("a", parent="s0") == [held]


def test_the_ward_forgets_the_bed_that_alarmed_longest_ago(post, monkeypatch):
    monkeypatch.setattr(life, "MOST_BEDS", 3)
    post.begin("s", bed="held")
    post.register.forget("held")
    post.register.forget("never seen")
    for time, bed in enumerate("ABAC"):
        post.begin("s", "SOUND", bed=bed, time=time)
    assert [len(post.send("a", bed=bed)) for bed in ("held", "A", "B", "C")] == [1, 1, 0, 1]
    waiting = {bed: post.begin("s", bed=bed) for bed in "DEFG"}
    assert all(post.send("a", bed=bed) == [each] for bed, each in waiting.items())
