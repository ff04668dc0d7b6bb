"""core_c in other people's CMake builds, and its example `monitor`."""

import subprocess

import numpy as np
import pytest
import wfdb
from builds import USER, cmake, core_alone, need, output, users_line

import pyalarm
from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.inputs import NO_SAMPLE
from pyalarm.contract.model import Model
from pyalarm.contract.verdicts import action
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

UNITS = {"ecg1": 1000, "ecg2": 1000, "abp": 100, "ppg": 1}
SHIPPED = Model.default("fusion")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cmake")
    return cmake(core_alone(folder), folder / "out", "-DCMAKE_C_FLAGS_RELWITHDEBINFO=-O1")


def as_rows(columns):
    return np.nan_to_num(np.rint(np.column_stack(columns)), nan=NO_SAMPLE).astype("<i4")


def scene_rows(rate, rhythm=Rhythm.SINUS):
    signals = Scene((Episode(0, Rhythm.SINUS), Episode(32, rhythm)), duration=40).signals(rate)
    signals["ppg"] = signals["ppg"] * 30_000 + 2**22
    signals["ecg2"][int(20 * rate) : int(21 * rate)] = np.nan
    return as_rows([signals[name] * unit for name, unit in UNITS.items()])[:-1]


def assert_as_python(command, rate, alarm, rows):
    """Return the verdict, on which `monitor` and Python agree."""
    physical = np.where(rows == NO_SAMPLE, np.nan, rows) / list(UNITS.values())
    frames = pyalarm.to_frames(rate, **dict(zip(UNITS, physical.T, strict=True)))
    verdict = pyalarm.judge(frames, alarm)
    done = subprocess.run([*command, str(rate), alarm], input=rows.tobytes(), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.decode() == f"{action(verdict)} {verdict.score} {verdict.reason}\n"
    return verdict


@pytest.mark.parametrize("rate", [50, 62.5, 240, 249.89, 250, 360, 1000])
def test_monitor_gives_pythons_verdict_at_any_rate(built, rate):
    assert not assert_as_python([built / "monitor"], rate, "asystole", scene_rows(rate)).sound
    stopped = scene_rows(rate, Rhythm.ASYSTOLE)
    assert assert_as_python([built / "monitor"], rate, "vtach", stopped).sound


@pytest.mark.parametrize("alarm", [*map(str, ALL_TYPES), "Ventricular_Flutter_Fib", "VT"])
def test_monitor_knows_every_alarm(built, alarm):
    assert_as_python([built / "monitor"], 250, alarm, scene_rows(250))


def test_monitor_sounds_on_no_samples_and_agrees_on_the_wildest(built):
    assert assert_as_python([built / "monitor"], 250, "vfib", np.empty((0, 4), "<i4")).sound
    wild = np.random.default_rng(0).integers(-(2**31), 2**31, (8000, 4)).astype("<i4")
    assert_as_python([built / "monitor"], 250, "vfib", wild)


@pytest.mark.parametrize(
    ("arguments", "size", "cause"),
    [
        ([], 0, "give RATE and ALARM"),
        *(([rate, "vt"], 0, "RATE must be") for rate in ("49.9", "1001", "", "2.5.0", "9" * 30)),
        *((["250", alarm], 0, "ALARM must be") for alarm in ("", "v", "afib", "x" * 99)),
        (["250.00", "vt"], 16 * 64 + 3, "ends inside a row"),
    ],
)
def test_monitor_refuses_bad_input_in_one_sentence(built, arguments, size, cause):
    done = subprocess.run([built / "monitor", *arguments], input=bytes(size), capture_output=True)
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (2, b"", 1)
    assert cause in done.stderr.decode()


@pytest.mark.sweep
def test_monitor_gives_pythons_verdict_on_every_challenge_alarm(built, data):
    headers = sorted((data / "challenge2015").glob("*.hea"))
    for header in headers:
        record = wfdb.read_record(header.with_suffix(""), layout="uniform", stop=300 * 250)
        record = record.to_legacy_record()
        named = dict(zip(record.sig_name, record.p_signal.T, strict=True))
        abp, ppg = (named.get(name, np.full(300 * 250, np.nan)) for name in ("ABP", "PLETH"))
        rows = as_rows([*(1000 * record.p_signal.T[:2]), 100 * abp, 4096 * ppg])
        assert_as_python([built / "monitor"], 250, record.comments[0], rows)
    assert headers


def test_ctest_runs_the_self_test(built):
    assert "100% tests passed" in output("ctest", cwd=built)


def test_an_installed_package_is_found_from_c_and_cpp(built, tmp_path):
    need("c++")
    output("cmake", "--install", built, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    out = cmake(USER, tmp_path / "out", f"-DCMAKE_PREFIX_PATH={prefix}")
    assert output(out / "from_c") == output(out / "from_cpp") == users_line(SHIPPED)


@pytest.mark.sweep
def test_a_subdirectory_with_a_model_of_ones_own_works_from_c_and_cpp(cli, tmp_path):
    need("c++")
    assert cli("export", "--model-only", "--method", "he", "-o", tmp_path).returncode == 0
    options = [f"-DPYALARM_SOURCE={core_alone(tmp_path)}", "-DPYALARM_PLAIN=ON"]
    options.append(f"-DPYALARM_MODEL_SOURCE={tmp_path}/pyalarm_model.c")
    out = cmake(USER, tmp_path / "out", *options)
    assert output(out / "from_c") == output(out / "from_cpp") == users_line(Model.default("he"))
    assert not (out / "pyalarm/monitor").exists()


@pytest.mark.sweep
def test_a_cortex_m4_build_is_installed_and_linked_into_firmware(tmp_path):
    need("arm-none-eabi-gcc", "arm-none-eabi-g++")
    core, prefix = core_alone(tmp_path), tmp_path / "prefix"
    toolchain = f"-DCMAKE_TOOLCHAIN_FILE={core}/cmake/arm-none-eabi.cmake"
    output("cmake", "--install", cmake(core, tmp_path / "out", toolchain), "--prefix", prefix)
    options = [toolchain, f"-DCMAKE_PREFIX_PATH={prefix}"]
    options.append("-DCMAKE_EXE_LINKER_FLAGS=--specs=nosys.specs -Wl,--gc-sections")
    output("cmake", "-S", USER, "-B", tmp_path / "user", *options)
    subprocess.run(["cmake", "--build", tmp_path / "user", "--target", "from_c"], check=True)
    code = output("arm-none-eabi-objdump", "-d", tmp_path / "user/from_c")
    assert "usat16" in code and "<pyalarm_self_test>:" in code and "<pa_svm_check>" not in code


@pytest.mark.sweep
def test_the_vector_kernel_is_exact_on_aarch64(tmp_path):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    core = core_alone(tmp_path)
    out = cmake(
        core, tmp_path / "out", f"-DCMAKE_TOOLCHAIN_FILE={core}/cmake/aarch64-linux-gnu.cmake"
    )
    assert "100% tests passed" in output("ctest", cwd=out)
    kernel = output("aarch64-linux-gnu-objdump", "--disassemble=pa_convolve", out / "monitor")
    assert ".8h" in kernel
    monitor = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", out / "monitor"]
    for rhythm in Rhythm:
        assert_as_python(monitor, 360, "vtach", scene_rows(360, rhythm))
