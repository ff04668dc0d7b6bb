"""Why a verdict came out as it did, as a code and as a sentence for a clinician."""

from enum import IntEnum

from pyalarm.contract.alarms import AlarmType, parts_of
from pyalarm.contract.frames import Channel

NO_CHANNEL = 255


class Reason(IntEnum):
    """The values are those of `pyalarm_reason` in pyalarm.h, which explains each."""

    SHORT_HISTORY = 1
    FRAMES_LOST = 2
    BAD_MODEL = 3
    UNKNOWN_ALARM = 4
    UNFILTERED = 5
    QUEUE_FULL = 6
    DEVICE_RESET = 7
    LINK_FAULT = 8

    NO_SIGNAL = 16
    POOR_SIGNAL = 17
    PAUSE = 18
    SLOW_RATE = 19
    FAST_RATE = 20
    VENTRICULAR_RUN = 21
    FIBRILLATION = 22
    WIDE_QRS = 23
    PULSE_FALTERS = 24
    CLASSED_TRUE = 25
    IN_DOUBT = 26
    STANDSTILL = 27
    VENTRICULAR_BEATS = 28
    VTACH_OR_VFIB = 29
    POSSIBLE_RUN = 30
    UNEVEN_BEATS = 31
    DISTURBED = 32
    REPEATS = 33
    MACHINE = 34
    PULSE_APART = 35

    NO_PAUSE = 64
    NOT_SLOW = 65
    NOT_FAST = 66
    REGULAR_RHYTHM = 67
    OWN_BEATS = 68
    STEADY_PULSE = 69
    BEATS_GO_ON = 70
    NOISE_ONLY = 71
    ARTEFACT = 72
    NO_AGREEMENT = 73
    CLASSED_FALSE = 74
    GOES_ON = 75

    def __str__(self) -> str:
        return self.name.lower()

    @property
    def fail_safe(self) -> bool:
        """Whether the alarm sounded without being judged."""
        return self < Reason.NO_SIGNAL

    @property
    def suppresses(self) -> bool:
        return self >= Reason.NO_PAUSE


class Found(IntEnum):
    """The danger that the signals show. The values are those of `pyalarm_finding`."""

    NOTHING = 0
    ASYSTOLE = 1
    VFIB = 2
    VTACH = 3

    @property
    def type(self) -> AlarmType | None:
        """The alarm that a monitor would be right to raise."""
        return AlarmType[self.name] if self else None


_DENIALS = {
    AlarmType.ASYSTOLE: "not asystole",
    AlarmType.BRADYCARDIA: "not bradycardia",
    AlarmType.TACHYCARDIA: "not tachycardia",
    AlarmType.VTACH: "not ventricular tachycardia",
    AlarmType.VFIB: "not ventricular fibrillation",
    AlarmType.VFIB_VTACH: "not ventricular fibrillation or tachycardia",
}
# Here the monitor is right about the rate, and the finding is worse.
_UNDERSTATED = {
    (AlarmType.BRADYCARDIA, Found.ASYSTOLE): "not just bradycardia",
    (AlarmType.TACHYCARDIA, Found.VTACH): "not just tachycardia",
}

_SENTENCES = {
    Reason.SHORT_HISTORY: "too little signal precedes the alarm to judge it",
    Reason.FRAMES_LOST: "signal was lost on the link around the alarm",
    Reason.BAD_MODEL: "the model is invalid",
    Reason.UNKNOWN_ALARM: "the alarm's type or limit is unknown",
    Reason.UNFILTERED: "alarms of this type are set to sound always",
    Reason.QUEUE_FULL: "too many alarms are open at once",
    Reason.DEVICE_RESET: "the device restarted around the alarm",
    Reason.LINK_FAULT: "the device did not answer",
    Reason.NO_SIGNAL: "no {signal} to check the alarm against",
    Reason.POOR_SIGNAL: "{source} is too abnormal or noisy to refute the alarm",
    Reason.PAUSE: "{source} shows no {beat} for {seconds:.1f} s",
    Reason.SLOW_RATE: "{source} shows a rate as low as {value} bpm",
    Reason.FAST_RATE: "{source} shows a rate as high as {value} bpm",
    Reason.VENTRICULAR_RUN: "{source} shows a run of ventricular beats at {value} bpm",
    Reason.FIBRILLATION: "{source} shows flutter or fibrillation for {seconds:.1f} s",
    Reason.WIDE_QRS: "{source} shows a QRS {value} ms wide",
    Reason.PULSE_FALTERS: "{source} shows the pulse coming late or weak",
    Reason.CLASSED_TRUE: "the classifier finds the features like those of true alarms",
    Reason.IN_DOUBT: "no channel refutes the alarm firmly enough",
    Reason.STANDSTILL: "{source} shows no true heartbeat: only pacing, P waves or agonal complexes",
    Reason.VENTRICULAR_BEATS: "{source} shows a fast run of ventricular beats",
    Reason.VTACH_OR_VFIB: "{source} shows VT or fibrillation, which cannot be told apart here",
    Reason.POSSIBLE_RUN: "{source} shows fast waves that cannot be ruled out as ventricular",
    Reason.UNEVEN_BEATS: "{source} shows {beat}s near or past the limit, too uneven to give a rate",
    Reason.DISTURBED: "{source} has artefact, which could hide the arrhythmia",
    Reason.REPEATS: "{source} repeats itself exactly, like a stuck signal, and rules nothing out",
    Reason.MACHINE: "{source} may show the declared pump or pacer, and rules nothing out",
    Reason.PULSE_APART: "{source} has not been following the QRS, and may not be the heart's pulse",
    Reason.NO_PAUSE: "{source} shows a {beat} at least every {seconds:.1f} s",
    Reason.NOT_SLOW: "{source} shows a rate no lower than {value} bpm",
    Reason.NOT_FAST: "{source} shows a rate no higher than {value} bpm",
    Reason.REGULAR_RHYTHM: "{source} shows a regular {rhythm} at {value} bpm throughout",
    Reason.OWN_BEATS: "{source} shows the patient's usual QRS going on at {value} bpm",
    Reason.STEADY_PULSE: "{source} shows an undisturbed pulse at {value} bpm",
    Reason.BEATS_GO_ON: "{source} shows {beat}s at {value} bpm through the most suspect seconds",
    Reason.NOISE_ONLY: "{source} shows artefact, and no clear sign of the arrhythmia",
    Reason.ARTEFACT: "{source} is flat, missing or noise, which this method takes for artefact",
    Reason.NO_AGREEMENT: "no two channels agree on a beat, which this method takes for artefact",
    Reason.CLASSED_FALSE: "the classifier finds the features like those of false alarms",
    Reason.GOES_ON: "{source} shows {beat}s going on through the most suspect seconds",
}


def channel_name(channel: int) -> str | None:
    return None if channel == NO_CHANNEL else Channel(channel).name


def correction(named: AlarmType, found: Found) -> str:
    """Return the words that open the sentence if the finding is not what the monitor said."""
    if not found or found.type in parts_of(named):
        return ""
    return f"{_UNDERSTATED.get((named, found), _DENIALS[named])}: "


def explain(reason: Reason, channel: int, value: int) -> str:
    """Return the sentence for a verdict's reason, channel and value."""
    name = channel_name(channel)
    pulsatile = name is not None and channel >= Channel.ABP
    return _SENTENCES[reason].format(
        source=name or "the signal",
        signal=f"{name} signal" if name else "usable channel",
        beat="pulse" if pulsatile else "beat",
        rhythm="pulse" if pulsatile else "rhythm",
        value=value,
        seconds=(value + 50) // 100 / 10,
    )
