"""The code of docs/firmware.md compiles, and does what the page says."""

import re

import pytest
from builds import need, output
from support import ROOT

DRIVER = """
#include <stdio.h>
#include <stdlib.h>

void act(const pyalarm_verdict *verdict) { (void)verdict; }

/* So many 500ths of a second of a heart at 75 bpm. The PPG's converter may have stopped. */
static void live(int ticks, bool beating, bool ppg) {
    static int now;
    for (; ticks > 0; ticks--, now++) {
        const int phase = now % 400, pulse = (phase + 300) % 400;
        const int qrs = beating && phase < 32 ? 16 * (16 - abs(phase - 16)) : 0;
        const int wave = !beating ? 0 : pulse < 48 ? 15 * pulse : 720 - 2 * (pulse - 48);
        on_sample(PYALARM_ECG1, qrs + rand() % 8, false);
        on_sample(PYALARM_ECG2, 0, true);
        if (now % 4 == 0) on_sample(PYALARM_ABP, 800 + 16 * 70 + wave + rand() % 20, false);
        if (now % 8 == 0 && ppg) on_sample(PYALARM_PPG, 50000 + wave + rand() % 8, false);
        if (now % 64 == 0) checker_feed();
    }
}

int main(int argc, char **argv) {
    char reason[PYALARM_TEXT_BYTES];
    checker_start();
    live(40 * 500, true, true);
    live(atoi(argv[argc - 3]), atoi(argv[argc - 2]), atoi(argv[argc - 1]));
    printf("%s", checker_judge(PYALARM_ASYSTOLE, reason) ? "sound" : "suppress");
    printf(": %s", reason);
    return 0;
}
"""


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    need("cc")
    folder, core = tmp_path_factory.mktemp("manual"), ROOT / "core_c"
    blocks = re.findall(r"```c\n(.*?)```", (ROOT / "docs/firmware.md").read_text(), re.DOTALL)
    (folder / "page.c").write_text("".join(blocks) + DRIVER)
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{core}/include", f"-I{core}/src"]
    sources = [*(core / "src").rglob("*.c"), core / "model/pyalarm_model.c", folder / "page.c"]
    output("cc", *flags, *sources, "-o", folder / "firmware")
    return folder / "firmware"


def test_it_suppresses_on_a_beating_heart_and_sounds_on_a_still_one(firmware):
    assert output(firmware, 3000, 1, 1).startswith("suppress: ")
    assert re.match("sound: .", output(firmware, 3000, 0, 1))


@pytest.mark.parametrize("ticks", [200, 3000])
def test_it_does_not_judge_on_old_signal_when_a_converter_has_stopped(firmware, ticks):
    assert output(firmware, ticks, 0, 0) == "sound: "
