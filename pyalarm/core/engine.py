"""The C engine, in process."""

from typing import Any

import numpy as np

from pyalarm.contract.backend import (
    EVENT,
    Backend,
    Decision,
    Events,
    Request,
    Settings,
    in_order,
    patient_fields,
)
from pyalarm.contract.frames import Frames
from pyalarm.contract.methods import Method
from pyalarm.contract.reasons import Found, Reason
from pyalarm.core._core import ffi, lib

_TRACED_BLOCK = 4096  # frames pushed at a time while tracing
_EVENT_ROOM = 8 * _TRACED_BLOCK
_C_EVENT = np.dtype(
    [("frame", "u4"), ("stage", "u1"), ("channel", "u1"), ("value", "i4")], align=True
)


def c_method(method: Method) -> Any:
    """Return the method's `const pyalarm_method *`."""
    return getattr(lib, f"pyalarm_{method.name}_at")


def model_status(method: Method, image: bytes) -> int:
    """Return the C loader's `pyalarm_model_status`."""
    return int(lib.pyalarm_check_model(c_method(method), image, len(image)))


class CoreBackend(Backend):
    """`first_frame` is where the C engine starts to count; no result depends on it."""

    def __init__(self, settings: Settings, first_frame: int = 0) -> None:
        self._size = getattr(lib, f"PYALARM_{settings.method.name.upper()}_BYTES")
        self._state = ffi.new("uint64_t[]", -(-self._size // 8))
        self._model = ffi.from_buffer("uint8_t[]", settings.model)
        self._verdict = ffi.new("pyalarm_verdict *")
        self._room = np.empty(_EVENT_ROOM if settings.trace else 0, dtype=_C_EVENT)
        self._recorder = ffi.new("glue_recorder *")
        self._recorder.events = ffi.cast("glue_event *", self._room.ctypes.data)
        self._recorder.capacity = len(self._room)
        self._config = ffi.new(
            "pyalarm_config *",
            {
                "method": c_method(settings.method),
                "model": self._model,
                "model_size": len(settings.model),
                "trace": ffi.addressof(lib, "glue_record") if settings.trace else ffi.NULL,
                "user": self._recorder,
                "first_frame": first_frame,
                "profile": settings.profile,
                "unfiltered": settings.unfiltered,
                "second_look": settings.second_look,
            },
        )
        self.reset()

    def reset(self) -> None:
        self._engine = lib.pyalarm_init(self._state, self._size, self._config)
        self._now = 0
        self._events: list[Events] = []

    def push(self, frames: Frames) -> list[Decision]:
        start = ffi.from_buffer("pyalarm_frame[]", frames)
        most = _TRACED_BLOCK if len(self._room) else len(frames)
        decisions = []
        done = 0
        while done < len(frames):
            taken = lib.pyalarm_push(self._engine, start + done, min(most, len(frames) - done))
            if self._recorder.count:
                self._collect_events()
            done += taken
            self._now += taken
            decisions += self._poll()
        return decisions

    def raise_alarm(self, request: Request) -> list[Decision]:
        patient = patient_fields(request)
        fields = (request.id, request.limit, request.wait, request.type, request.run, patient)
        given = lib.pyalarm_raise(self._engine, ffi.new("pyalarm_alarm *", fields), self._verdict)
        return [self._decision()] if given else []

    def gap(self, count: int) -> list[Decision]:
        lib.pyalarm_gap(self._engine, count % 2**32)
        self._now += count
        return self._poll()

    def finish(self) -> list[Decision]:
        lib.pyalarm_finish(self._engine)
        return self._poll()

    def take_events(self) -> Events:
        taken, self._events = self._events, []
        return in_order(taken)

    def _collect_events(self) -> None:
        if self._recorder.count > len(self._room):
            raise OverflowError("the method traces more events than the binding has room for")
        new = self._room[: self._recorder.count].astype(EVENT)
        new["frame"] = self._now + (new["frame"] - self._config.first_frame - self._now) % 2**32
        self._events.append(new)
        self._recorder.count = 0

    def _poll(self) -> list[Decision]:
        decisions = []
        while lib.pyalarm_poll(self._engine, self._verdict):
            decisions.append(self._decision())
        return decisions

    def _decision(self) -> Decision:
        verdict = self._verdict
        return Decision(
            id=verdict.id,
            reason=Reason(verdict.reason),
            delay=verdict.delay,
            sound=verdict.sound,
            second_look=verdict.second_look,
            channel=verdict.channel,
            value=verdict.value,
            score=verdict.score,
            features=tuple(verdict.features[0 : verdict.feature_count]),
            finding=Found(verdict.finding),
        )
