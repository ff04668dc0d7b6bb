"""The core runs clean under AddressSanitizer and UndefinedBehaviorSanitizer."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, hostile_frames, mutated_models

from pyalarm.contract.methods import NAMES
from pyalarm.contract.model import Model

SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

pytestmark = pytest.mark.parametrize("name", NAMES)


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    program = tmp_path_factory.mktemp("sanitized") / "drive"
    probe = ["cc", *SANITIZE, "-xc", "-", "-o", program]
    if subprocess.run(probe, input=b"int main(void) {}", capture_output=True).returncode:
        pytest.skip("the C compiler has no sanitizers")
    core = ROOT / "core_c"
    sources = [Path(__file__).with_name("drive.c"), *(core / "src").rglob("*.c")]
    flags = ["-std=c99", "-g", "-Og", f"-I{core}/include", f"-I{core}/src", *SANITIZE]
    flags.append("-DPA_VECTORS=0")  # the boards' kernel, since `make fuzz` has the host's
    subprocess.run(["cc", *flags, *sources, "-o", program], check=True)
    return program


def drive(driver, folder, name, frames, models):
    """Return how many of the models were accepted."""
    (folder / "frames").write_bytes(frames.tobytes())
    for number, model in enumerate(models):
        (folder / str(number)).write_bytes(model.image)
    command = [driver, str(NAMES.index(name)), "frames", *map(str, range(len(models)))]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    accepted, alarms, verdicts = map(int, result.stdout.split())
    assert verdicts == alarms > 100
    return accepted


def test_on_hostile_frames(driver, tmp_path, name):
    frames = np.concatenate([hostile_frames(seed) for seed in range(20)])
    assert drive(driver, tmp_path, name, frames, [Model.default(name)] * 2) == 2


def test_on_damaged_models(driver, tmp_path, name):
    assert drive(driver, tmp_path, name, hostile_frames(1, 45), mutated_models(name, 60)) < 60
