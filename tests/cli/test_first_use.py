"""What a newcomer meets first: the demo, the help and the examples."""

import re
import runpy
import shlex
import subprocess
import sys

import pytest
from support import ROOT, assert_refused, run_cli

import pyalarm
from pyalarm.cli import COMMANDS, _parser
from pyalarm.contract.methods import NAMES
from pyalarm.reference.detectors import onset


def test_the_demo_sounds_every_true_alarm_and_says_that_it_is_synthetic():
    result = run_cli("demo")
    assert (result.returncode, result.stderr) == (0, "")
    assert len(re.findall(r"true: .* SOUND ", result.stdout)) == 5
    assert len(re.findall(r"false: .* suppress ", result.stdout)) >= 4
    assert "synthetic" in result.stdout
    assert "matches the NumPy reference" in result.stdout


def test_the_demo_fails_on_a_mismatch(cli, monkeypatch):
    monkeypatch.setattr(onset, "_FILTER_DELAY", 3)
    result = cli("demo", "--method", "aboukhalil")
    assert result.returncode == 1
    assert "MISMATCH" in result.stdout


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pyalarm", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in result.stdout for name in COMMANDS)
    assert "pyalarm.cli" in result.stderr
    assert not re.search("numpy|scipy|wfdb|cffi|matplotlib", result.stderr)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_that_parses(cli, capsys, name):
    with pytest.raises(SystemExit):
        cli(name, "--help")
    examples = re.findall(rf"^  pyalarm ({name}\b.*)", capsys.readouterr().out, re.MULTILINE)
    assert examples
    for example in examples:
        _parser(name).parse_args(shlex.split(re.split("[|&>]", example)[0], comments=True))


@pytest.mark.parametrize("arguments", [(), ("dance",), ("judge",)])
def test_a_wrong_command_points_to_the_help(cli, arguments):
    assert_refused(cli(*arguments), "--help")


def test_the_example_from_arrays(capsys):
    runpy.run_path(ROOT / "examples/from_arrays.py")
    assert capsys.readouterr().out.startswith("suppress - ")


def test_the_live_feed_example(capsys):
    runpy.run_path(ROOT / "examples/live_feed.py")
    lines = [line.split(" - ")[0] for line in capsys.readouterr().out.splitlines()]
    assert lines == ["asystole at 45 s: suppress", "asystole at 85 s: sound"]


def test_every_public_name_can_be_imported():
    assert [getattr(pyalarm, name).__name__ for name in pyalarm.__all__] == pyalarm.__all__


def test_the_reference_never_loads_the_c_core():
    code = f"""if True:
        import sys, numpy, pyalarm
        sys.modules["pyalarm.core"] = None
        for name in {NAMES}:
            module = pyalarm.Module(name, reference=True)
            module.run(numpy.ones((9000, 5), "u1"), [pyalarm.Alarm("vtach")])
    """
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
