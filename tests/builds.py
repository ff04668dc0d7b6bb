"""Building the C library as its users do."""

import shutil
import subprocess

import pytest
from support import ROOT

from pyalarm.contract.reasons import NO_CHANNEL, Reason, explain

USER = ROOT / "tests/library/user"


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def output(*command, **options):
    """Run a command that must succeed with no warning, and return what it prints."""
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def cmake(source, out, *options):
    need("cmake")
    output("cmake", "-S", source, "-B", out, *options)
    output("cmake", "--build", out, "--parallel", 2)
    return out


def core_alone(folder):
    """A copy of core_c, away from the rest of the project."""
    ignored = shutil.ignore_patterns("build")
    return shutil.copytree(ROOT / "core_c", folder / "core_c", ignore=ignored)


def users_line(model):
    """What the program in USER prints."""
    return f"{len(model.image)} {explain(Reason.SHORT_HISTORY, NO_CHANNEL, 0)}\n"
