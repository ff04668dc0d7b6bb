"""One bed of the ward: its signal, whose that is, and the alerts that are being judged on it."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.verdicts import Verdict
from pyalarm.live.beds.causes import NEW_PATIENT
from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.beds.timed import TimedBed
from pyalarm.live.hl7.patients import Place
from pyalarm.live.hl7.waves import Waves
from pyalarm.live.ward.life import Life

_SHOWN = 3  # verdicts


@dataclass(eq=False)
class Docket:
    """The judging of one alert. Each change of its settings adds an inquiry, and any may sound."""

    life: Life
    arrived: float  # on the host's clock
    alarm: Alarm  # with the settings now in force
    stated: float | None  # the limit that the monitor last gave
    inquiries: list[Inquiry] = field(default_factory=list)
    name: str = ""  # in a trial's journal
    untold: list[dict[str, Any]] = field(default_factory=list)  # verdicts that await its record


class WardBed:
    def __init__(self, place: Place, timed: TimedBed) -> None:
        self.name, self.key, self.timed = place.bed, place.key, timed
        self.dockets: dict[Life, Docket] = {}
        self.verdicts: deque[Verdict] = deque(maxlen=_SHOWN)
        self.heard = 0.0  # when a message last came
        self._on_waves: bytes | None = None  # the patient, as each feed names them
        self._on_alerts: bytes | None = None

    def take_waves(self, waves: Waves, now: float) -> list[str]:
        """Return what the user should know of them."""
        if waves.blocks and (patient := waves.place.patient) is not None:
            if self._on_waves not in (None, patient):
                self.new_patient()
            self._on_waves = patient
        return self.timed.add(waves.blocks, now)

    def admits(self, place: Place) -> bool:
        """Tell whether an alert may be judged on this bed's signal.

        Where the waves name nobody, only the alerts can tell of a new patient.
        """
        if not (patient := place.patient):
            return True
        if not self._on_waves and self._on_alerts not in (None, patient):
            self.new_patient()
        self._on_alerts = patient
        return not self._on_waves or self._on_waves == patient

    def new_patient(self) -> None:
        self.timed.restart(NEW_PATIENT)
        self.verdicts.clear()
