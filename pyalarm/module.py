"""Choosing a method, its settings and what runs it: the reference, the C core or a device."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.backend import PROFILES, Backend, Settings
from pyalarm.contract.bed import Bed
from pyalarm.contract.dangers import dangers
from pyalarm.contract.frames import RATE, Frames, frames_in
from pyalarm.contract.methods import find_method
from pyalarm.contract.model import Model, ModelSource, choose_model
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError


@dataclass(frozen=True)
class Setup:
    """All that it takes to open a bed, here or in a worker process. See Module for the fields."""

    model: Model
    profile: str = PROFILES[0]
    wait: float | None = None
    unfiltered: tuple[AlarmType, ...] = ()
    second_look: bool = False
    port: str | None = None
    reference: bool = False
    features: bool = True
    on_trial: bool = False  # the model is being trained or tested, and judges no patient

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise InputError(f"unknown profile {self.profile!r}: use {' or '.join(PROFILES)}")
        if self.wait is not None and not self.wait >= 0:
            raise InputError(f"the wait must be 0 s or more, not {self.wait:g}")
        if self.port is not None and self.reference:
            raise InputError("choose a port or the reference, not both")
        if self._model_status():
            raise InputError(
                f"the {self.model.method} model is malformed: an index, count or parameter is out "
                "of range"
            )
        if self.model.method == "fusion" and not self.on_trial:
            _try_on_dangers(self.model.payload, self.reference)

    def _model_status(self) -> int:
        """Backends are imported only when chosen, so that the reference needs no C."""
        if self.reference:
            from pyalarm.reference.model import model_status
        else:
            from pyalarm.core import model_status  # type: ignore[assignment]
        return model_status(find_method(self.model.method), self.model.image)

    @property
    def wait_frames(self) -> int:
        method = find_method(self.model.method)
        if self.wait is None:
            return method.default_wait
        return frames_in(min(self.wait, method.max_wait / RATE))

    @property
    def title(self) -> str:
        method = find_method(self.model.method)
        parts = [method.name, self.profile] if method.has_profiles else [method.name]
        wait = self.wait_frames / RATE
        parts.append(f"wait {wait:g} s" if wait else "no wait")
        parts += [f"{kind} unfiltered" for kind in self.unfiltered]
        return ", ".join(parts)

    def frames_needed(self, alarms: Sequence[Alarm]) -> int | None:
        """Return how much of a recording can bear on these alarms; None for all of it."""
        times = [alarm.at for alarm in alarms if alarm.at is not None]
        if not times or len(times) < len(alarms):
            return None
        watch = find_method(self.model.method).watch if self.second_look else 0
        return frames_in(max(times)) + self.wait_frames + watch

    def settings(self, *, trace: bool = False) -> Settings:
        return Settings(
            method=find_method(self.model.method),
            model=self.model.image,
            profile=PROFILES.index(self.profile),
            unfiltered=sum(1 << kind for kind in set(self.unfiltered)),
            second_look=self.second_look,
            trace=trace,
            features=self.features,
        )

    def backend(self, settings: Settings) -> Backend:
        if self.reference:
            from pyalarm.reference.engine import ReferenceBackend

            return ReferenceBackend(settings)
        if self.port is None:
            from pyalarm.core import CoreBackend

            return CoreBackend(settings)
        from pyalarm.device.link import open_device

        return open_device(self.port, settings)

    def open(self) -> Bed:
        settings = self.settings()
        return Bed(self.backend(settings), settings, self.wait_frames)


@lru_cache(16)
def _try_on_dangers(payload: bytes, reference: bool) -> None:
    """Refuse a model that suppresses any fixed danger, under any name, in either profile."""
    for profile in PROFILES:
        bed = Setup(Model("fusion", payload), profile, reference=reference, on_trial=True).open()
        for name, frames in dangers():
            for verdict in bed.run(frames, [Alarm(kind) for kind in AlarmType]):
                if not verdict.sound:
                    raise InputError(
                        f"the fusion model is unsafe: in `{profile}` it silences {name}, if the "
                        f"monitor calls that {verdict.alarm.type}"
                    )


class Module(Bed):
    """The alarm checker for one bed.

    method:       by default the model's, or else "fusion".
    model:        a Model or a model file; by default the one that ships.
    profile:      "safe" or "balanced"; only fusion has two.
    wait:         the most seconds after an alarm that its verdict may use; by default the
                  paper's value, and 0 for fusion.
    unfiltered:   alarm types that always sound.
    second_look:  fusion keeps watching a suppressed alarm for 30 s, and may raise it after all.
    port:         run on a device: "sim://", "qemu://microbit", "/dev/ttyACM0" or a pyserial URL.
    reference:    run the NumPy reference. With neither, the C core runs in this process.
    features:     with False, verdicts have no features, and a device sends them sooner.
    """

    def __init__(
        self,
        method: str | None = None,
        *,
        model: ModelSource = None,
        profile: str = PROFILES[0],
        wait: float | None = None,
        unfiltered: Iterable[AlarmType | str] = (),
        second_look: bool = False,
        port: str | None = None,
        reference: bool = False,
        features: bool = True,
    ) -> None:
        names = [unfiltered] if isinstance(unfiltered, str) else unfiltered
        kinds = tuple(AlarmType.parse(str(name)) for name in names)
        chosen = choose_model(method, model)
        setup = Setup(chosen, profile, wait, kinds, second_look, port, reference, features)
        settings = setup.settings()
        super().__init__(setup.backend(settings), settings, setup.wait_frames)


def judge(
    frames: Frames,
    alarm: Alarm | AlarmType | str,
    *,
    method: str | None = None,
    model: ModelSource = None,
    profile: str = PROFILES[0],
    wait: float | None = None,
) -> Verdict:
    """Judge one alarm with the C core. Without a time, it is raised after the last frame."""
    with Module(method, model=model, profile=profile, wait=wait) as module:
        return module.run(frames, [alarm if isinstance(alarm, Alarm) else Alarm(alarm)])[0]
