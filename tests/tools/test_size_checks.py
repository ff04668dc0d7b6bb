"""Each check of `make size` can fail, and the counts of the other tools agree with the timer."""

import shutil
import tomllib
from contextlib import closing
from dataclasses import replace

import pytest

from pyalarm.contract.methods import NAMES
from pyalarm.contract.model import Model
from pyalarm.device.firmware import BOARDS, cached_image
from pyalarm.device.firmware.build import cached_program
from pyalarm.evaluation.timing import DeviceMeter, Excerpting
from pyalarm.module import Setup
from pyalarm.sources.selection import Selection
from tools import profile, size
from tools.qrs_cost import qrs_cost
from tools.stack import Stack, StackError

PROGRAM = """
#include "bare.h"
#include "method.h"
volatile int32_t x = 7;
%s
static void push(void *state, const pyalarm_frame *frames, size_t count, const pa_context *c) {
    (void)state, (void)frames, (void)count;
    pa_trace(c, 0, 0, 0, work());
}
static bool check(const uint8_t *payload, size_t size) {
    return payload[size] == 0;
}
static pa_answer assess(void *s, const pa_question *q, const pa_context *c, pyalarm_verdict *v) {
    (void)s, (void)q, (void)c, (void)v;
    return PA_SOUND;
}
static const pyalarm_method method = {.check = check, .push = push, .assess = assess};
const app_program bare_program = {.method = &method};
"""
WORK = "__attribute__((noipa)) static int32_t work(void) { %s }"
BUFFER = WORK % "volatile uint8_t bytes[%d]; bytes[x] = 1; return %s;"

SIZE = size.Footprint(
    flash=9000, static=2000, stack=Stack(900, 100, ()), reserved=3072, forbidden={}
)
SEEN = size.Run(
    painted=800, single=400, frame=200, worst_frame=900, verdict=5000, latency=2300, overruns=0
)
BUDGET = {"flash": 9000, "ram": 3000, "frame": 200, "worst_frame": 900, "verdict": 5000}
BUDGET |= {"stack": 1000, "single": 400, "latency": 2300}


def installed(name):
    board = BOARDS[name]
    for tool in board.toolchain + "gcc", board.emulator.program:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed: `make tools` installs it")
    return board


@pytest.fixture(params=BOARDS)
def board(request):
    return installed(request.param)


def footprint(board, source):
    return size.footprint(board, cached_program(board, "test", PROGRAM % source))


def faults(sizes=SIZE, seen=SEEN, budget=BUDGET):
    return list(size.faults(sizes, seen, budget))


def test_recording_changes_one_row_and_never_passes_a_limit():
    text = size.BUDGETS.read_text()
    expected = tomllib.loads(text)
    expected["hifive1"]["he"] = {"flash": 104_000, "frame": 52}
    expected["microbit"]["fusion"] = {"flash": 48 << 10}
    text = size.with_budget(text, "hifive1", "he", {"flash": 100_000, "frame": 50})
    text = size.with_budget(text, "microbit", "fusion", {"flash": 60_000})
    assert tomllib.loads(text) == expected


def test_every_image_has_one_published_row():
    page = size.PAGE.read_text()
    for board in BOARDS:
        for name in NAMES:
            assert size.with_row(page, board, name, ["new", "row"]).count("| new | row |") == 1


def test_every_image_has_its_budgets():
    budgets = tomllib.loads(size.BUDGETS.read_text())
    assert all(row.keys() == {"single", "frame"} for row in budgets.pop("link").values())
    assert budgets.pop("front")["an386"].keys() == {"frame", "ram"}
    assert {board: list(each) for board, each in budgets.items()} == {
        key: [*NAMES] for key in BOARDS
    }
    assert all(row.keys() == BUDGET.keys() for each in budgets.values() for row in each.values())


@pytest.mark.parametrize("name", BUDGET)
def test_one_over_a_budget_fails_and_so_does_no_budget(name):
    assert faults() == []
    [fault] = faults(budget=BUDGET | {name: BUDGET[name] - 1})
    assert fault == f"{name} is {BUDGET[name]:,}, over its budget of {BUDGET[name] - 1:,}"
    others = {key: value for key, value in BUDGET.items() if key != name}
    assert faults(budget=others) == [f"{name} has no budget"]


@pytest.mark.parametrize(
    ("sizes", "seen", "words"),
    [
        (replace(SIZE, reserved=999), SEEN, "can reach 1000 bytes"),
        (SIZE, replace(SEEN, painted=1001), "painted stack"),
        (SIZE, replace(SEEN, painted=0), "painted stack"),
        (SIZE, replace(SEEN, overruns=1), "receive buffer"),
        (replace(SIZE, forbidden={"heap": ["malloc"]}), SEEN, "heap routines are linked: malloc"),
    ],
)
def test_the_other_checks_fail(sizes, seen, words):
    [fault] = faults(sizes, seen)
    assert words in fault


def test_the_command_exits_with_1_over_budget(tmp_path, capsys, monkeypatch):
    installed("microbit")
    monkeypatch.setattr(size, "run", lambda *_: SEEN)  # `make size` runs the emulator
    (tmp_path / "budgets").write_text("microbit.tsimenidis.flash = 1\nlink.microbit.single = 2")
    arguments = [
        "--board",
        "microbit",
        "--method",
        "tsimenidis",
        "--budgets",
        f"{tmp_path}/budgets",
    ]
    assert size.main(arguments) == 1
    said = capsys.readouterr().out
    assert "over its budget of 1\n" in said and "over its budget of 2\n" in said


@pytest.mark.parametrize(
    ("source", "kinds"),
    [
        (WORK % "return (int32_t)((int64_t)x * x / x) + x / (x + 1);", []),
        (WORK % "return (int32_t)((float)x * 1.5f);", ["floating-point"]),
        (WORK % "volatile double d = 2; return d < 1;", ["floating-point"]),
        (
            "__attribute__((noipa)) void *malloc(size_t n) { return (void *)n; }"
            + WORK % "return malloc(4) != NULL;",
            ["heap"],
        ),
    ],
    ids=["integers", "float", "double", "malloc"],
)
def test_floating_point_and_heap_routines_are_found(board, source, kinds):
    assert list(footprint(board, source).forbidden) == kinds


def test_the_stack_follows_pointers_and_adds_interrupts(board):
    small, large = (footprint(board, BUFFER % (n, "bytes[0]")).stack for n in (1000, 1400))
    assert large.worst - small.worst == 400
    assert large.path[large.path.index("pyalarm_push") + 1 :][:2] == ("push", "work")
    assert large.worst - large.main >= 16


def test_the_stack_counts_the_compilers_helpers():
    board = installed("microbit")
    plain, dividing = (
        footprint(board, BUFFER % (1000, result)).stack
        for result in ("bytes[0]", "(int32_t)(((int64_t)x << 32) / x) + bytes[0]")
    )
    assert "_aeabi_ldivmod.o" in dividing.path
    assert dividing.worst >= plain.worst + 48


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (WORK % "if (x-- > 0) { x = work(); } return x;", "recursive"),
        (WORK % "volatile uint8_t bytes[x]; bytes[0] = 1; return bytes[0];", "no bound"),
        (
            "static int32_t one(void) { return x; } int32_t (*volatile pointer)(void) = one;\n"
            + WORK % "return pointer() + 1;",
            "cannot follow",
        ),
        (
            "static int32_t lost(void) { return x; }" + WORK % "return (int32_t)(uintptr_t)lost;",
            "what calls .*lost",
        ),
    ],
    ids=["recursion", "array", "pointer", "handler"],
)
def test_a_stack_with_no_bound_is_refused(board, source, words):
    with pytest.raises(StackError, match=words):
        footprint(board, source)


@pytest.mark.parametrize("board", ["microbit", "hifive1"], indirect=True)
def test_the_profile_adds_up_to_the_firmwares_timer(board):
    setup = Setup(Model.default("aboukhalil"), wait=0, port=board.port)
    case = Excerpting(Selection(), setup, 0).synthetic()[1]
    case = replace(case, before=case.before[:1440])
    with closing(DeviceMeter(setup, singly=False)) as meter:
        timed = meter(case).frames_total
    elf = cached_image(board, setup.settings().method, setup.model.image)
    places = profile.by_place(board, elf, profile.profile(board, setup, [case], 48)[0], False)
    counted = sum(count for (file, _), count in places.items() if profile.part_of(file) == "engine")
    assert counted == pytest.approx(timed, rel=0.01)
    assert places["core_c/src/detectors/onset.c", "pa_onset_step"] > 1440


def test_the_qrs_detector_keeps_to_its_target():
    cases = Excerpting(Selection(), Setup(Model.default("he")), 0).synthetic()
    assert 20 < qrs_cost(installed("microbit"), [cases[3].before], 48) <= 120
