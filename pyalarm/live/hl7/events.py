"""Which of our alarms an event's code and text stand for.

In doubt it is none: such an alert is passed on, while one taken for the wrong type may be silenced.
"""

import re
from dataclasses import dataclass

from pyalarm.contract.alarm_texts import alarm_type_of, limit_of
from pyalarm.contract.alarms import AlarmType
from pyalarm.live.hl7.codes import SYMBOL, Dialect, is_standard, key, number

ALARM = 196616  # MDC_EVT_ALARM
EVENTS = {
    AlarmType.ASYSTOLE: (199684, "MDC_EVT_ECG_ASYSTOLE"),
    AlarmType.BRADYCARDIA: (199694, "MDC_EVT_ECG_BRADY_EXTREME"),
    AlarmType.TACHYCARDIA: (199730, "MDC_EVT_ECG_TACHY_EXTREME"),
    AlarmType.VTACH: (199832, "MDC_EVT_ECG_V_TACHY"),
    AlarmType.VFIB: (199806, "MDC_EVT_ECG_V_FIB"),
    AlarmType.VFIB_VTACH: (258052, "MDC_EVT_ECG_V_FIB_TACHY"),
}

_PARTITION = range(3 << 16, 4 << 16)
_STANDARD = _PARTITION[:0xF000]  # the terms above are each vendor's own
_BY_CODE = {code: kind for kind, (code, _) in EVENTS.items()}
_VENDORS_VFIB_VTACH = {30010: ("MNDRY",), 258052: ("PHILIPS", "MDIL")}
_KEEP_ALIVE = 196614, "MDC_EVT_ACTIVE"
_GENERIC = re.compile(  # a name that says "alarm", and at most how urgent
    r"[A-Z]+_EVT_AL(ARM|ERT)(_(IMMED(IATE)?|CRISIS|CRIT(ICAL)?|HI(GH)?|MED(IUM)?|LOW?|WARN(ING)?"
    r"|ADV(ISORY)?|INFO|RED|YELLOW|PRI(ORITY)?))*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class CodedEvent:
    code: str
    name: str
    system: str
    text: str  # as the monitor shows it

    @property
    def is_event(self) -> bool:
        """Tell an event's code from that of a measurement."""
        return number(self.code) in _PARTITION or "_EVT_" in self.name.upper()

    @property
    def is_keep_alive(self) -> bool:
        code, name = _KEEP_ALIVE
        by_code = number(self.code) == code and is_standard(self.system) and not self.name
        return by_code or self.name.upper() == name

    @property
    def assumed_limit(self) -> int | None:
        """The limit that the words imply, where it is they that give the type."""
        return None if self._is_final else next(filter(None, map(limit_of, self._words)), None)

    def alarm_type(self, dialect: Dialect) -> AlarmType | None:
        """Return None if it is another alarm, or if its parts contradict each other."""
        code, name, value = self.code, self.name, number(self.code)
        for spelling in (f"{code}^{name}^{self.system}", f"{code}^{name}", name, code, self.text):
            if key(spelling) in dialect.alerts:
                return dialect.alerts[key(spelling)]
        by_code = _BY_CODE.get(value & ~1)  # Philips uses the lowest bit for the alert's source
        if self._is_final:
            return by_code if self._fits(by_code) else None
        vendor = (name + self.system).upper()
        if any(each in vendor for each in _VENDORS_VFIB_VTACH.get(value, ())):
            return AlarmType.VFIB_VTACH if self._fits(AlarmType.VFIB_VTACH) else None
        kinds = set(map(alarm_type_of, self._words))
        if value in _STANDARD and value != ALARM:  # under another system: both must agree
            kinds.add(by_code)
        return kinds.pop() if len(kinds) == 1 else None

    @property
    def _is_final(self) -> bool:
        """A standard code says what the event is, whatever its text."""
        value = number(self.code)
        return value in _STANDARD and value != ALARM and is_standard(self.system)

    @property
    def _words(self) -> list[str]:
        """What names the event, where its number does not."""
        generic = number(self.code) == ALARM or _GENERIC.fullmatch(self.name)
        if SYMBOL.match(self.name) and not generic:
            return [self.name]
        return [each for each in ("" if generic else self.name, self.text) if each] or [self.code]

    def _fits(self, kind: AlarmType | None) -> bool:
        """Tell whether the name leaves the code alone. A screen text may be in any language."""
        named = alarm_type_of(self.name)
        return named == kind or (named is None and not SYMBOL.match(self.name))
