"""Long asystoles under the real noise of nstdb, for every method."""

import re
from itertools import product

import pytest
from support import ROOT

from pyalarm.contract.methods import DEFAULT, NAMES
from tools import noise


@pytest.mark.parametrize("kind", noise.NOISES)
def test_no_method_loses_an_asystole_to_10_microvolts(data, kind):
    assert noise.losses(noise.asystoles(data, kind, 10, [30])) == dict.fromkeys(NAMES, 0)


def published(method):
    """The losses in the table on the methods' page, by noise and level."""
    page = (ROOT / "docs" / "methods" / "README.md").read_text()
    [row] = re.findall(rf"^\| `{method}` \|((?: \d+ / \d+ \|){{3}})$", page, re.MULTILINE)
    figures = map(int, re.findall(r"\d+", row))
    return dict(zip(product(noise.NOISES, noise.MICROVOLTS[-2:]), figures, strict=True))


@pytest.mark.sweep
@pytest.mark.parametrize(("kind", "microvolts"), [*product(noise.NOISES, noise.MICROVOLTS)])
def test_no_method_loses_more_than_the_manual_says(data, kind, microvolts):
    lost = noise.losses(noise.asystoles(data, kind, microvolts))
    assert lost.pop(DEFAULT) == 0
    assert all(n <= published(name).get((kind, microvolts), 0) for name, n in lost.items()), lost
