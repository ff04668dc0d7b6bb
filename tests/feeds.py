"""Monitors' messages, written without any of the package's HL7 code, and a ward to send them to."""

from datetime import UTC, datetime, timedelta, timezone
from functools import cache, lru_cache
from itertools import count
from types import SimpleNamespace

import numpy as np

from pyalarm.contract.model import Model
from pyalarm.live.forward.outbox import Outbox
from pyalarm.live.ward.site import Site
from pyalarm.live.ward.ward import Ward
from pyalarm.module import Setup
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

EPOCH = datetime(2021, 3, 4, 5, 6, 7, tzinfo=UTC)  # of the sender's clock, and nowhere near ours
BED = "ICU^^3"
PID = "PID|||7654321^^^Hospital^PI||Quixote^Dulcinea^^^^^L||19470929|F"
PRIVATE = ("7654321", "Quixote", "Dulcinea", "19470929")
ASYSTOLE = "199684^MDC_EVT_ECG_ASYSTOLE^MDC"
VTACH = "199832^MDC_EVT_ECG_V_TACHY^MDC"
BRADY = "199694^MDC_EVT_ECG_BRADY_EXTREME^MDC"
OTHER = "196916^MDC_EVT_SENSOR_DISCONN^MDC"
KEEP_ALIVE = "196614^MDC_EVT_ACTIVE^MDC"
ARREST = 40  # s, at which the heart of `signals(arrest=True)` stops

CODES = {
    "I": "131329^MDC_ECG_ELEC_POTL_I^MDC",
    "II": "131330^MDC_ECG_ELEC_POTL_II^MDC",
    "III": "131389^MDC_ECG_ELEC_POTL_III^MDC",
    "V": "131395^MDC_ECG_ELEC_POTL_V^MDC",
    "ART": "150032^MDC_PRESS_BLD_ART^MDC",
    "PLETH": "150452^MDC_PULS_OXIM_PLETH^MDC",
}
_SOURCES = {"I": "ecg2", "II": "ecg1", "III": "ecg1", "V": "ecg2", "ART": "abp", "PLETH": "ppg"}
_RATES = {"ART": 128, "PLETH": 60}
_STEPS = {"ART": (0.1, "266016^MDC_DIM_MMHG^MDC"), "PLETH": (0.001, "262656^MDC_DIM_DIMLESS^MDC")}
_ECG_STEP = 0.001221, "266418^MDC_DIM_MILLI_VOLT^MDC"
FOUR = ("II", "V", "ART", "PLETH")
_ids = count(1)


def stamp(seconds, hours=0):
    moment = (EPOCH + timedelta(seconds=seconds)).astimezone(timezone(timedelta(hours=hours)))
    return f"{moment:%Y%m%d%H%M%S.%f}"[:-3] + f"{moment:%z}"


def message(kind, *segments, bed=BED, pid=PID, at=0, id=None):
    header = (
        f"MSH|^~\\&|GATEWAY|SITE|||{stamp(at)}||{kind}|{id or f'm{next(_ids)}'}|P|2.6|||AL|NE||"
        "UNICODE UTF-8"
    )
    return "\r".join([header, *filter(None, [pid]), f"PV1||I|{bed}", *segments, ""]).encode()


def obx(kind, code, place, value, unit="", time="", flags="", site="", limits=""):
    return f"OBX|1|{kind}|{code}|{place}|{value}|{unit}|{limits}|{flags}|||R|||{time}||||||{site}"


def obr(start, stop="", service="CONTINUOUS WAVEFORM"):
    return f"OBR|1||1^GATEWAY|{service}|||{start}|{stop}"


@cache
def signals(fs, arrest=False):
    """Two minutes of sinus rhythm, or of sinus rhythm until `ARREST`."""
    episodes = (Episode(0, Rhythm.SINUS), *[Episode(ARREST, Rhythm.ASYSTOLE)] * arrest)
    return Scene(episodes, duration=120, seed=3).signals(fs)


@lru_cache(maxsize=12)
def _signals_of(scene, fs):
    return scene.signals(fs)


def rate_of(name):
    return _RATES.get(name, 250)


def counts(name, start, stop, arrest=False, scene=None):
    fs = rate_of(name)
    whole = _signals_of(scene, fs) if scene else signals(fs, arrest)
    samples = whole[_SOURCES[name]][round(start * fs) : round(stop * fs)]
    return np.rint(samples / _STEPS.get(name, _ECG_STEP)[0]).astype(int)


def wave_rows(name, values):
    step, unit = _STEPS.get(name, _ECG_STEP)
    place = "1.7.6." + CODES[name].partition("^")[0]
    return [
        obx("NA", CODES[name], place, "^".join(map(str, values)), "262656^MDC_DIM_DIMLESS^MDC"),
        obx(
            "NM", "0^MDC_ATTR_SAMP_RATE^MDC", f"{place}.1", rate_of(name), "264608^MDC_DIM_PER_SEC"
        ),
        obx("NM", "2327^MDC_ATTR_NU_MSMT_RES^MDC", f"{place}.2", step, unit),
        obx("NM", "262196^MDC_EVT_INOP^MDC", f"{place}.3", 32767),
    ]


def waves(start, length=1, *, names=FOUR, arrest=False, scene=None, at=None, change=None, **where):
    """A block as Mindray writes it, of the signal from `start`, stamped `at` if that differs."""
    at = start if at is None else at
    rows = []
    for name in names:
        values = counts(name, start, start + length, arrest, scene)
        rows += wave_rows(name, (change(name, values) if change else values).tolist())
    return message("ORU^R01^ORU_R01", obr(stamp(at), stamp(at + length)), *rows, at=at, **where)


def alert(
    at,
    event=ASYSTOLE,
    phase="start",
    state=None,
    own=None,
    parent="",
    built=None,
    limit="",
    priority="",
    **where,
):
    """An alert with its code in OBX-3. `at` may be None, for an empty OBX-14."""
    state = state or ("inactive" if phase in ("end", "stop", "reset") else "active")
    built = at if built is None else built
    order = f"OBR|1||{own or f'a{next(_ids)}'}^GATEWAY|196616^MDC_EVT_ALARM^MDC|||{stamp(built)}"
    return message(
        "ORU^R40^ORU_R40",
        order + (f"{'|' * 22}^{parent}&GATEWAY" if parent else ""),
        obx("", "69965^MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS^MDC", "1.0.0.0", ""),
        obx("ST", event, "1.1.1.1", "Alarm", limits=limit, time="" if at is None else stamp(at)),
        obx("ST", "68481^MDC_ATTR_EVENT_PHASE^MDC", "1.1.1.3", phase),
        obx("ST", "68482^MDC_ATTR_ALARM_STATE^MDC", "1.1.1.4", state),
        *[obx("ST", "68484^MDC_ATTR_ALARM_PRIORITY^MDC", "1.1.1.6", priority)] * bool(priority),
        at=built,
        **where,
    )


class Tray(Outbox):
    """An outbox with no disk, which lists all that it is told to send."""

    def __init__(self, limit, clock, rows=()):
        numbers = count(max((row[0] for row in rows), default=0) + 1)
        super().__init__(SimpleNamespace(numbers=numbers), limit, print, clock)
        self.released, self._rows = [], list(rows)

    def release(self, parcel):
        self.released.append(parcel)
        super().release(parcel)

    @property
    def stored(self):
        """The rows that a disk would have."""
        return [row for row in self._rows if row[0] not in self._removed] + [*self._added.values()]


class Bench:
    """A ward that forwards to nowhere, under a clock that the test moves."""

    def __init__(self, site=None, method="fusion", keeper=None, boards=None, rows=(), **setup):
        site = site or Site()
        self.entries, self.now, self.cut_off = [], 1000.0, False
        self.outbox = Tray(site.capacity.queue_bytes, lambda: self.now, rows)
        self.ward = Ward(
            Setup(Model.default(method), **setup),
            site,
            self.entries.append,
            outbox=self.outbox,
            keeper=keeper,
            boards=boards,
            cut_off=lambda: self.cut_off,
        )
        self.ward.restore(rows)

    def send(self, *messages):
        replies = [reply for each in messages for reply in self.ward.receive(each, self.now)]
        assert not [text for text in self.notices if "internal error" in text]
        return replies[-1]

    def stream(self, start, stop, paced=False, shift=0, **how):
        for second in range(start, stop):
            self.send(waves(second, at=second + shift, **how))
            self.wait(paced)

    def wait(self, seconds):
        self.now += seconds
        self.ward.tick(self.now)

    @property
    def verdicts(self):
        return [entry for entry in self.entries if entry["event"] == "verdict"]

    @property
    def told(self):
        """Each verdict in a word: sound, suppress, or raise for a second look."""
        return ["raise" if each["second_look"] else each["verdict"] for each in self.verdicts]

    @property
    def notices(self):
        return [entry["text"] for entry in self.entries if entry["event"] == "notice"]

    @property
    def passed(self):
        return [parcel.data for parcel in self.outbox.released]

    @property
    def held(self):
        """The number of messages that are neither passed on nor dropped."""
        return len(self.outbox.stored) - len(self.outbox)

    def frames(self, bed=BED):
        timeline = self.ward.beds[bed].timed.timeline
        return timeline.read(0, timeline.head)
