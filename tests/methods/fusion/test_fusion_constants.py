import re

from support import ROOT

from pyalarm.reference.methods.fusion import constants

HEADER = (ROOT / "core_c/src/methods/fusion/constants.h").read_text()


def test_the_twins_have_the_same_constants():
    code = re.sub(r"/\*.*?\*/", "", HEADER, flags=re.DOTALL)
    stated = {name: int(value) for name, value in re.findall(r"PA_(\w+) =\s+(-?\d+)", code)}
    assert stated == {name: value for name, value in vars(constants).items() if name.isupper()}


def test_each_is_used_by_both_twins():
    for folder, pattern, prefix in (
        ("core_c/src/methods/fusion", "*.[ch]", "PA_"),
        ("pyalarm/reference/methods/fusion", "*.py", ""),
    ):
        files = [file for file in (ROOT / folder).glob(pattern) if file.stem != "constants"]
        words = set(re.findall(r"\w+", "".join(file.read_text() for file in files)))
        assert [
            name for name in vars(constants) if name.isupper() and prefix + name not in words
        ] == []
