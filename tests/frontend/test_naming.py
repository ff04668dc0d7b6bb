import itertools

import pytest

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.naming import resembles, wire
from pyalarm.frontend.signals import Signal
from pyalarm.sources import ReadOptions
from pyalarm.sources.source import distinct


def wired(*names, **chosen):
    [wiring] = wire([[Signal(name, "") for name in distinct(names)]], chosen)
    return {channel.name.lower(): signal.name for channel, signal in wiring.items()}


KNOWN = {
    "ecg1": "II,ii,MLII,V1,MCL1,ECG,ECG II,ecg_lead_II,Lead II,Lead 2,aVF,EKG,ECG1,SNUADC/ECG_V5",
    "abp": "ABP,art,BP,ART1,Arterial Pressure,arterial blood pressure,Blood pressure,IBP1",
    "ppg": "PLETH,Pleth,ppg,PLETH L,PPG_IR,SpO2 Pleth,Pleth wave",
    "pap": "PAP,PA",
}


@pytest.mark.parametrize("slot", KNOWN)
def test_real_names(slot):
    for name in KNOWN[slot].split(","):
        assert wired("RESP", name, "CVP") == {slot: name}


def test_other_signals_are_never_taken():
    others = "RESP,CVP,ICP,NIBP,NBP,SpO2,HR,PULSE,ABPSys,ABP Mean,ST II,ECG HR,PAW,CO2,EEG,1,A,"
    with pytest.raises(InputError, match=r"it has RESP, CVP.*--channel ecg1=NAME"):
        wired(*others.split(","))


def test_the_order_in_the_file_does_not_matter():
    for names in itertools.permutations(["I", "V", "II", "ART", "ABP"]):
        assert wired(*names) == {"ecg1": "II", "ecg2": "V", "abp": "ABP"}


def test_repeated_names():
    assert wired("ECG", "ECG") == {"ecg1": "ECG", "ecg2": "ECG#2"}
    assert wired("ECG", "ECG", ecg1="ecg#2") == {"ecg1": "ECG#2", "ecg2": "ECG"}


def test_the_user_overrides():
    chosen = wired("II", "V", "ABP", "finger", ecg1="v", abp="none", ppg="Finger")
    assert chosen == {"ecg1": "V", "ecg2": "II", "ppg": "finger"}


def test_wrong_overrides():
    with pytest.raises(InputError, match=r"ecg1=X names no signal \(it has II, V\)"):
        wired("II", "V", ecg1="X")
    with pytest.raises(InputError, match="two channels"):
        wired("II", "V", ecg1="V", ecg2="V")
    with pytest.raises(InputError, match="cannot set 'resp'"):
        ReadOptions(channels={"resp": "RESP"})


EXPORTED = {
    "ecg1": "ECG - ECG100C|ECG100C|ECG (.5 - 35 Hz)|ECG (Lead II)|NOM_ECG_ELEC_POTL_II|Ch1 ECG",
    "abp": "ABP mm Hg|Blood Pressure - DA100C|NOM_PRESS_BLD_ART_ABP|ABP left radial|ART/mmHg",
    "ppg": "PPG - PPG100C|Pulse - PPG100C|NOM_PLETH|Intellivue/PLETH_WAV|Pleth (a.u.)"
    "|MDC_PULS_OXIM_PLETH",
}


@pytest.mark.parametrize("slot", EXPORTED)
def test_names_as_exporters_write_them(slot):
    for name in EXPORTED[slot].split("|"):
        assert wired("ECG_HR", "ECG (bpm)", "ABP (mean)", "PLETH_SPO2", name) == {slot: name}


LABELS = {
    "ecg1": "ECG ECG1|ECG1-ECG2|EKG1-EKG2|POL EKG|EEG EKG1-REF|ECG EKG|ECG ECG II|ECG II-Ref|ECGL"
    "|ECG LA-RA|ECG V2-V1|MISC ECG|MISC II|ECG L-ECG R|ECG X|EMG ECG2|ECG V4R|ECG1-A1|ECG 1-2"
    "|ECG X1|ECG X1-X2|ECG T1-T2|ECG DII|ECG BIP1|ECGLA-ECGRA|ECG Mod II|ECG EXG3",
    "abp": "MISC ABP|BP ABP|BP ART|POL ABP|DC01 ABP|ABP-Ref",
    "ppg": "SaO2 Pleth|MISC Pleth|PPG Pleth|Pleth Pleth|EEG PPG",
    "pap": "BP PAP|MISC PAP",
}


@pytest.mark.parametrize("slot", LABELS)
def test_labels_of_edf_with_a_type_or_two_electrodes(slot):
    others = "EEG V1|POL AP1|EEG I-REF|EEG PA1-REF|Resp Pleth|ECG Resp|BP CVP|MISC HR|EEG Fp1-ECG"
    for name in LABELS[slot].split("|"):
        assert wired(*others.split("|"), name) == {slot: name}


def test_a_labels_lead_still_decides_its_channel():
    found = wired("ECG1-ECG2", "MISC V1", "ECG ECG II")
    assert found == {"ecg1": "ECG ECG II", "ecg2": "MISC V1"}


def test_a_signal_answers_with_or_without_its_unit():
    assert wired("P1 mmHg", abp="p1") == {"abp": "P1 mmHg"}
    assert wired("P1", abp="P1 (mmHg)") == {"abp": "P1"}


@pytest.mark.parametrize("name", ["BP CVP", "BP Cuff", "ECG Resp", "ECG Pace", "ECG fetal"])
def test_what_could_pass_for_the_patients_beats_is_not_suggested(name):
    assert resembles(Signal(name, ""), []) is None


def test_names_that_only_look_like_a_channel():
    alike = {"ecg_clean": Channel.ECG1, "ABP_x": Channel.ABP, "PPG left ear": Channel.PPG}
    for name, channel in alike.items():
        assert resembles(Signal(name, ""), []) is channel
        assert resembles(Signal(name, ""), list(Channel)) is None
    for name in ("ECG_HR", "ART_MBP", "ABPSys", "NIBP", "ST II", "start", "RESP", "PLETH_SPO2"):
        assert resembles(Signal(name, ""), []) is None


def test_the_unit_given_for_a_name():
    options = ReadOptions(units={"ii": "uV"})
    assert (options.unit_of("II"), options.unit_of("V")) == ("uV", None)
