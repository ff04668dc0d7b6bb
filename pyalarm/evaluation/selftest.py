"""Whether a board computes what the reference does, shown without any recording."""

from contextlib import closing

from pyalarm.evaluation.batch import Verified
from pyalarm.evaluation.mismatch import Comparer
from pyalarm.module import Setup
from pyalarm.sources.synthetic.record import choose_scenes

_SCENES = ("vfib-true", "vtach-false")


def self_test(setup: Setup) -> list[Verified]:
    """Hold the setup's port to the reference on a true and a false alarm."""
    results = []
    with closing(Comparer(setup)) as comparer:
        for scene in choose_scenes(*_SCENES):
            frames = scene.frames[: setup.frames_needed([scene.alarm])]
            expected, mismatch = comparer.run(frames, [scene.alarm])
            counts = len(expected.events), len(expected.verdicts)
            results.append(Verified(scene.name, *counts, mismatch, comparer.outdated))
    return results
