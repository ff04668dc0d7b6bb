"""Our own method; docs/methods/fusion.md explains it."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method

BEAT_INPUTS = 19  # of the beat network, as PA_INPUTS
MEASURES = 19  # of a channel, for the danger network, as PA_MEASURES
# Beliefs from 0 to 128, and whether each counts for the alarm or against it.
PULSE_TERMS = {"shown": 1, "against": -1, "steady": -1}
LEAD_TERMS = PULSE_TERMS | {"run": 1, "noise": -1, "calm": -1, "unrest": -1}
# Of all the channels together. A model of payload layout 1 has none of these.
WAVEFORM_TERMS = {
    "waveform_run": 1,
    "waveform_calm": -1,
    "waveform_artefact": -1,
    "leads_confirm": 1,
    "pulses_lost": 1,
    "rhythm_marches": -1,
}
# From layout 3 on.
FURTHER_TERMS = {"named_danger": 1, "pulse_apart": 1, "best_against": -1, "best_steady": -1}
JOINT_TERMS = WAVEFORM_TERMS | FURTHER_TERMS

METHOD = Method(
    name="fusion",
    history=16 * RATE,
    max_wait=30 * RATE,
    recheck=RATE,
    watch=30 * RATE,
    has_profiles=True,
    features=(
        *(f"{lead}_{term}" for lead in ("ecg1", "ecg2") for term in LEAD_TERMS),
        *(f"{pulse}_{term}" for pulse in ("abp", "ppg") for term in PULSE_TERMS),
        *(f"{name}_{of}" for name in ("ecg1", "ecg2", "abp", "ppg") for of in ("real", "regular")),
        "suspect_ago_ms",
        *WAVEFORM_TERMS,
        "abp_transit_ms",
        "ppg_transit_ms",
        "guard_run",
        "guard_pause_ms",
        *FURTHER_TERMS,
        *(f"odds_{danger}" for danger in ("asystole", "vtach", "vfib")),
        "reason_from_ms",
        "reason_to_ms",
    ),
    stages=("beat", "beliefs", "doubt", "waveform", "run"),
    beat_stages=(0,),
    doubt_stages=(2,),
    run_stages=(4,),
)
