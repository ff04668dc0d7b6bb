"""Cross-validate `fusion` once, and score each fold's model in several ways.

Training the folds takes half an hour, so this gives from one set of models what would otherwise
take a run of `pyalarm evaluate --cv` each: fewer channels, waiting, the combined alarm, the price
of the interlocks, how well the odds are calibrated, the findings, and on request machines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise, product
from pathlib import Path

import numpy as np
from scipy.special import expit

from pyalarm import AlarmType, Model, Module, Reason, Verdict
from pyalarm.cli import options
from pyalarm.contract.alarms import DANGERS, parts_of, renamed
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.evaluation.scores import Counts
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.constants import SCORE_UNIT, USUAL_PAUSE_MS
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.support.parallel import parallel_map
from pyalarm.support.terminal import table
from pyalarm.training.corpus import Entry, describe_all, read_corpus
from pyalarm.training.crossvalidation import held_out_sets
from pyalarm.training.trainer import make_trainer
from tools import machines
from tools.command import exit_with, parser_for

Rows = list[list[str]]
Judged = list[tuple[bool, Verdict]]  # each with the alarm's label

_LEADS, _PULSES = (Channel.ECG1, Channel.ECG2), (Channel.ABP, Channel.PPG)
_CHANCES = (0, 0.02, 0.0625, 0.187, 0.5, 0.8, 0.95, 1.0)  # the profiles' thresholds among them
_MACHINES_BEFORE = 40  # s


@dataclass(frozen=True)
class Variant:
    channels: tuple[Channel, ...] = _LEADS + _PULSES
    wait: float = 0
    lasting: float = 0  # s of signal that must follow the alarm
    combined: bool = False  # only VT and VF alarms, raised as vfib-vtach

    def takes(self, entry: Entry) -> bool:
        ventricular = entry.case.alarm.type in parts_of(AlarmType.VFIB_VTACH)
        return entry.subject.after_s >= self.lasting and (ventricular or not self.combined)


VARIANTS = {
    "as it is": Variant(),
    "VT and VF alarms as vfib-vtach": Variant(combined=True),
    "first lead and the pulses": Variant((Channel.ECG1, *_PULSES)),
    "both leads": Variant(_LEADS),
    "first lead": Variant((Channel.ECG1,)),
    "the pulses": Variant(_PULSES),
    **{f"long records, wait {wait} s": Variant(wait=wait, lasting=30) for wait in (0, 4, 30)},
}


def judged(model: Model, entries: Sequence[Entry], variant: Variant, profile: str) -> Judged:
    setup, verdicts = Setup(model, profile, variant.wait), []
    with setup.open() as bed:
        for case in (entry.case for entry in entries if variant.takes(entry)):
            alarm = renamed(case.alarm, AlarmType.VFIB_VTACH) if variant.combined else case.alarm
            frames = case.frames[: setup.frames_needed([alarm])]
            [verdict] = bed.run(frames * np.isin(list(Channel), variant.channels), [alarm])
            verdicts.append((case.label, verdict))
    return verdicts


def interlock_of(verdict: Verdict, threshold: int) -> str | None:
    """Name the interlock that alone sounds an alarm, if one does."""
    features = verdict.features
    if not (verdict.sound and features):
        return None
    if max(verdict.score, features["odds_asystole"], features["odds_vtach"]) >= threshold:
        return None
    if features["guard_pause_ms"] >= USUAL_PAUSE_MS:
        return "no heartbeat"
    return "wide tachycardia" if verdict.reason_code == Reason.POSSIBLE_RUN else "no usable channel"


def _cell(outcomes: Iterator[tuple[bool, bool]]) -> str:
    counts = Counts.of(outcomes)
    figures = (counts.tpr, counts.tnr, counts.score)
    return " / ".join(f"{each.value:.1f}" if each else "-" for each in figures)


def _interlock_rows(by_profile: Sequence[Judged], thresholds: Sequence[int]) -> Rows:
    alone = [
        Counter((interlock_of(verdict, threshold), label) for label, verdict in verdicts)
        for verdicts, threshold in zip(by_profile, thresholds, strict=True)
    ]
    return [["sounded by an interlock alone: true, false", *PROFILES]] + [
        [name, *(f"{each[name, True]}, {each[name, False]}" for each in alone)]
        for name in ("no usable channel", "no heartbeat", "wide tachycardia")
    ]


def _calibration_rows(verdicts: Judged) -> Rows:
    """An alarm's own odds are held to its label, and a run's to whether it is a true VT or VF."""
    known = [(label, verdict) for label, verdict in verdicts if verdict.features]
    ventricular = parts_of(AlarmType.VFIB_VTACH)
    claims = {
        "own odds": [(verdict.score, label) for label, verdict in known],
        "odds of a run": [
            (verdict.features["odds_vtach"], label)
            for label, verdict in known
            if not label or verdict.alarm.type in ventricular
        ],
        "odds of a pause": [
            (verdict.features["odds_asystole"], label)
            for label, verdict in known
            if not label or verdict.alarm.type == AlarmType.ASYSTOLE
        ],
    }
    rows = [["chance: alarms, expected true, true", *claims]]
    for low, high in pairwise(_CHANCES):
        rows.append([f"{low:.0%} to {high:.0%}"])
        for odds, labels in (np.array(each).T for each in claims.values()):
            chances = expit(odds / SCORE_UNIT)
            inside = (low < chances) & (chances <= high)
            rows[-1].append(f"{inside.sum()}, {chances[inside].sum():.1f}, {labels[inside].sum()}")
    return rows


def _finding_rows(verdicts: Judged) -> Rows:
    names = [*map(str, DANGERS), None]
    counts = Counter(
        (str(each.alarm.type) if label else "false", each.finding) for label, each in verdicts
    )
    kinds = [*map(str, AlarmType), "false"]
    return [["finding", *(name or "none" for name in names)]] + [
        [kind, *(str(counts[kind, name]) for name in names)] for kind in kinds
    ]


def _machine_rows(folder: Path, models: Sequence[Model]) -> Rows:
    """`models` has one for each true lethal alarm, which has not seen it."""
    excerpts = machines.lethal_alarms(folder, _MACHINES_BEFORE)
    modules = {model.checksum: Module(model=model) for model in models}
    rows = [["suppressed by safe", *map(str, DANGERS), "declared"]]
    for overlay in machines.overlays(0, machines.sound_pressure(folder, _MACHINES_BEFORE)):
        pairs = zip(models, excerpts, strict=True)
        lost = [machines.losses(modules[model.checksum], [each], overlay) for model, each in pairs]
        unknown, declared = (sum(each, Counter[AlarmType]()) for each in zip(*lost, strict=True))
        rows.append(
            [overlay.name, *(str(unknown[kind]) for kind in DANGERS), str(declared.total())]
        )
    return rows


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("ablation", __doc__)
    parser.add_argument("records", nargs="+", type=Path, metavar="DIR", help="of labelled alarms")
    options.add_training(parser)
    options.add_jobs(parser)
    options.add_reading(parser)
    parser.add_argument("--machines", action="store_true", help="for one folder, of the Challenge")
    args = parser.parse_args(arguments)
    trainer = make_trainer("fusion", dict(args.set), None, args.seed)
    entries, failures = read_corpus(options.listings(args), options.selection(args), args.jobs)
    if failures:
        raise InputError(failures[0].error)
    examples = describe_all(trainer, entries, args.jobs)

    def fit(held: list[int]) -> Model:
        return trainer.fit([*chain(*(each for at, each in enumerate(examples) if at not in held))])

    sets = held_out_sets(entries, 5, 1, args.seed, trainer.FINDS_PATIENTS)
    folds = [*zip(parallel_map(fit, sets, args.jobs, "cross-validating"), sets, strict=True)]
    results = {
        (name, profile): [
            each
            for model, held in folds
            for each in judged(model, [entries[at] for at in held], VARIANTS[name], profile)
        ]
        for name, profile in product(VARIANTS, PROFILES)
    }
    scores = [["TPR % / TNR % / score", *PROFILES]] + [
        [name, *(_cell((label, each.sound) for label, each in results[name, p]) for p in PROFILES)]
        for name in VARIANTS
    ]
    plain = [results["as it is", profile] for profile in PROFILES]
    thresholds = unpack(folds[0][0].payload)["thresholds"].tolist()
    tables = [
        scores,
        _interlock_rows(plain, thresholds),
        _calibration_rows(plain[0]),
        _finding_rows(plain[0]),
    ]
    if args.machines:
        unseen = {at: model for model, held in folds for at in held}
        lethal = (
            at
            for at, each in enumerate(entries)
            if each.case.label and each.case.alarm.type in DANGERS
        )
        tables.append(_machine_rows(args.records[0], [unseen[at] for at in lethal]))
    print("\n\n".join(table(rows, "l".ljust(len(rows[0]), "r")) for rows in tables))
    return 0


if __name__ == "__main__":
    exit_with(main)
