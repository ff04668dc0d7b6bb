"""Whether a board computes what the reference does, shown without any recording."""

from contextlib import closing
from dataclasses import replace

from pyalarm.contract.methods import find_method
from pyalarm.evaluation.batch import Verified
from pyalarm.evaluation.mismatch import Transcriber, first_mismatch
from pyalarm.module import Setup
from pyalarm.sources.synthetic.record import choose_scenes

_SCENES = ("vfib-true", "vtach-false")


def self_test(setup: Setup) -> list[Verified]:
    """Hold the setup's port to the reference on a true and a false alarm."""
    method = find_method(setup.model.method)
    results = []
    with (
        closing(Transcriber(setup)) as board,
        closing(Transcriber(replace(setup, port=None, reference=True))) as reference,
    ):
        for scene in choose_scenes(*_SCENES):
            frames = scene.frames[: setup.frames_needed([scene.alarm])]
            expected, found = (side.run(frames, [scene.alarm]) for side in (reference, board))
            mismatch = first_mismatch(method, expected, found)
            results.append(Verified(scene.name, len(found.events), len(found.verdicts), mismatch))
    return results
