"""The figures of `pyalarm bench`: time from alarm to verdict, cost of a frame, and throughput."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.frames import RATE
from pyalarm.device.firmware import Board, find_board
from pyalarm.evaluation.timing import MICROSECONDS, CoreMeter, DeviceMeter, Excerpt, Timing
from pyalarm.module import Setup
from pyalarm.support.parallel import parallel_map

ALL = "all"


@dataclass(frozen=True)
class Spread:
    """Each is a value that occurred: with under 100 alarms, p99 is the maximum."""

    p50: float
    p99: float
    max: float

    @classmethod
    def of(cls, values: Iterable[float]) -> Spread:
        return cls(*np.percentile(list(values), [50, 99, 100], method="inverted_cdf").tolist())


@dataclass(frozen=True)
class Latency:
    """From alarm to verdict, for the alarms of one type."""

    alarms: int
    signal_ms: Spread  # waited for
    computation_ms: Spread
    link_ms: Spread
    total_ms: Spread
    with_features_ms: Spread  # the total for a host that also asks a device for the features
    computation: Spread  # in Benchmark.unit
    link_bytes: Spread


@dataclass(frozen=True)
class FrameCost:
    """In Benchmark.unit."""

    mean: float  # when frames come in blocks
    mean_singly: float  # when each comes in a call of its own
    worst: float  # likewise


@dataclass(frozen=True)
class Throughput:
    """In frames a second; real time is 125."""

    engine: float
    with_link: float


@dataclass(frozen=True)
class DeviceLoad:
    board: str
    longest_request: float  # in Benchmark.unit
    stack_bytes: int  # the most in use; 0 if the board cannot tell
    overruns: int  # bytes that found the receive buffer full


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    method: str
    port: str | None
    unit: str  # "instructions" or "cycles" in an emulator, else "microseconds"
    estimated: bool  # times come from those at clock_hz, and from the bytes on the link
    clock_hz: int | None
    leaves_out: str | None  # what the emulator does not count
    frames: int
    unjudged: int  # alarms that got a fail-safe verdict, which costs next to nothing
    latency: dict[str, Latency]  # by alarm type, then "all"
    frame: FrameCost
    throughput: Throughput
    device: DeviceLoad | None


def benchmark(setup: Setup, cases: Sequence[Excerpt], jobs: int | None = None) -> Benchmark:
    """Run the cases twice: in blocks, then a frame at a time. Only emulators run side by side."""
    meter = CoreMeter if setup.port is None else DeviceMeter
    jobs = jobs if str(setup.port).startswith(("qemu://", "emu://")) else 1
    blocks, singly = (
        list(parallel_map(meter(setup, singly), cases, jobs, what))
        for singly, what in ((False, "in blocks"), (True, "frame by frame"))
    )
    return summarise(setup, cases, blocks, singly)


def summarise(
    setup: Setup, cases: Sequence[Excerpt], blocks: Sequence[Timing], singly: Sequence[Timing]
) -> Benchmark:
    unit, board = blocks[0].unit, blocks[0].board
    emulated = None if unit == MICROSECONDS else find_board(str(board))
    clock_hz = emulated.clock_hz if emulated else None
    per_second = clock_hz or 1e6
    by_type = {
        str(kind): [index for index, case in enumerate(cases) if case.alarm.type == kind]
        for kind in ALL_TYPES
    } | {ALL: list(range(len(cases)))}
    latency = {
        name: _latency([blocks[i] for i in some], [singly[i] for i in some], emulated)
        for name, some in by_type.items()
        if some
    }
    frames = sum(timing.frames for timing in blocks)
    engine_s = sum(timing.frames_total for timing in blocks) / per_second
    if emulated:
        on_line = (emulated.line.seconds(t.streaming_bytes, t.streaming_requests) for t in blocks)
        streaming_s = engine_s + sum(on_line)
    else:
        streaming_s = sum(timing.streaming_s for timing in blocks)
    return Benchmark(
        method=setup.model.method,
        port=setup.port,
        unit=unit,
        estimated=clock_hz is not None,
        clock_hz=clock_hz,
        leaves_out=emulated.emulator.leaves_out if emulated else None,
        frames=frames,
        unjudged=sum(timing.decision.reason.fail_safe for timing in blocks),
        latency=latency,
        frame=FrameCost(_mean(blocks), _mean(singly), max(t.push_worst for t in singly)),
        throughput=Throughput(frames / (engine_s or 1), frames / (streaming_s or 1)),
        device=_load(board, [*blocks, *singly]) if board is not None else None,
    )


def _mean(timings: Sequence[Timing]) -> float:
    return sum(t.frames_total for t in timings) / (sum(t.frames for t in timings) or 1)


def _parts(timings: Sequence[Timing], emulated: Board | None) -> list[Spread]:
    """Return the milliseconds of signal, of computation, on the link, and in all."""
    per_second = emulated.clock_hz if emulated else 1e6
    signal = np.array([timing.decision.delay / RATE for timing in timings])
    computation = np.array([timing.computation / per_second for timing in timings])
    if emulated:
        link = np.array([emulated.line.seconds(timing.exchange_bytes) for timing in timings])
    else:
        link = np.maximum(np.array([timing.exchange_s for timing in timings]) - computation, 0)
    parts = signal, computation, link, signal + computation + link
    return [Spread.of(1e3 * part) for part in parts]


def _latency(
    timings: Sequence[Timing], in_full: Sequence[Timing], emulated: Board | None
) -> Latency:
    signal_ms, computation_ms, link_ms, total_ms = _parts(timings, emulated)
    return Latency(
        alarms=len(timings),
        signal_ms=signal_ms,
        computation_ms=computation_ms,
        link_ms=link_ms,
        total_ms=total_ms,
        with_features_ms=_parts(in_full, emulated)[-1],
        computation=Spread.of(timing.computation for timing in timings),
        link_bytes=Spread.of(timing.exchange_bytes for timing in timings),
    )


def _load(board: str, timings: Sequence[Timing]) -> DeviceLoad:
    return DeviceLoad(
        board=board,
        longest_request=max(timing.request_worst for timing in timings),
        stack_bytes=max(timing.stack for timing in timings),
        overruns=max(timing.overruns for timing in timings),
    )
