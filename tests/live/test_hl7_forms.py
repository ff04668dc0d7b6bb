"""Each form in which monitors and gateways write waves and times."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest
from feeds import BED, CODES, EPOCH, alert, message, obr, obx, stamp

from pyalarm.contract.alarms import AlarmType
from pyalarm.live.beds.blocks import Unusable
from pyalarm.live.hl7.alerts import read_alert
from pyalarm.live.hl7.codes import Dialect, WaveRule
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.times import time_in
from pyalarm.live.hl7.waves import read_waves

ZERO = int(EPOCH.timestamp()) * 10**6
MV, MMHG, UV = "266418^MDC_DIM_MILLI_VOLT^MDC", "266016^MDC_DIM_MMHG^MDC", "uV^uV^UCUM"
RATE = obx("NM", "0^MDC_ATTR_SAMP_RATE^MDC", "1.1.1", 500, "264640^MDC_DIM_HZ^MDC")
NAN = np.nan
PLAIN = Dialect()


def read(*rows, dialect=PLAIN, order=None):
    data = message("ORU^R01^ORU_R01", order or obr(stamp(0), stamp(0.008)), *rows)
    return read_waves(Message(data), dialect)


def wave(code=CODES["II"], values="10^-20^30^40", unit="", **more):
    return obx("NA", code, "1.1", values, unit, **more)


def attribute(code, value, unit="", place="1.1.2"):
    return obx("NM", code, place, value, unit)


@pytest.mark.parametrize(
    ("rows", "name", "rate", "samples"),
    [
        (
            [
                wave(unit="262656^MDC_DIM_DIMLESS"),
                RATE,
                attribute(f"{n}^MDC_ATTR_NU_MSMT_RES", 0.01, MV),
            ],
            "II",
            500,
            [0.1, -0.2, 0.3, 0.4],
        )
        for n in (2327, 2381)
    ]
    + [
        (
            [wave(values="10^32767^30^40", unit=MV), RATE, attribute(f"{n}^MDC_EVT_INOP", 32767)],
            "II",
            500,
            [10, NAN, 30, 40],
        )
        for n in (196660, 262196)
    ]
    + [
        (
            [
                wave("131390^MDC_ECG_ELEC_POTL_aVR^MDC", "100^-32767^-32766^-32765^9^-901", UV),
                attribute("68320^MDC_ATTR_SAMPLE_RATE^MDC", 240, "s^s^UCUM", "1.1.1"),
                obx("NR", "68323^MDC_ATTR_DATA_RANGE^MDC", "1.1.2", "-900^900"),
                attribute("197376^MDC_EVT_DATA_INVALID^MDC", -32767, place="1.1.2.1"),
                attribute("197376^MDC_EVT_DATA_INVALID^MDC", -32766, place="1.1.2.2"),
                attribute("197378^MDC_EVT_DATA_MISSING^MDC", -32765, place="1.1.2.3"),
                attribute("197378^MDC_EVT_DATA_MISSING^MDC", 9, place="1.1.2.4"),
                attribute("67945^MDC_ATTR_SA_MSMT_RES^MDC", 2.44, place="1.1.3"),
            ],
            "AVR",
            240,
            [0.244, NAN, NAN, NAN, NAN, NAN],
        ),
        (
            [
                wave("27^^CAPSULE", unit=UV),
                attribute("67981^MDC_ATTR_TIME_PD_SAMP", 3.333333, "ms"),
            ],
            "ECG",
            300,
            [0.01, -0.02, 0.03, 0.04],
        ),
        ([wave(values="40000^0^0^0", unit=UV)], "II", 500, [40, 0, 0, 0]),
        ([wave(values="40.5^0^0^0", unit=MV)], "II", 500, [40.5, 0, 0, 0]),
        (
            [wave(values="4096^0^-2048^1024", unit="10.mV/4096^10.mV/4096^UCUM")],
            "II",
            500,
            [10, 0, -5, 2.5],
        ),
        (
            [wave("ECG_WAV^Intellivue/ECG_III@100", "0.25^^-.5^", "mV")],
            "III",
            100,
            [0.25, NAN, -0.5, NAN],
        ),
        ([wave("IABP_WAV^Intellivue/ABP@100", "80.5^81")], "ABP", 100, [80.5, 81]),
        ([wave("PAP_WAV^x/PAP@100", "20^21", "mmHg")], "PAP", 100, [20, 21]),
        ([wave("PLETH_WAV^x/PLETH@62.5", "1e2^+3")], "PLETH", 62.5, [100, 3]),
        (
            [wave("150016^MDC_PRESS_BLD^MDC", "80^90", "mm[Hg]", site="artery"), RATE],
            "ART",
            500,
            [80, 90],
        ),
        (
            [wave("150016^MDC_PRESS_BLD", "8^9", MMHG, site="^pulmonary-artery"), RATE],
            "PAP",
            500,
            [8, 9],
        ),
        (
            [wave("150036^MDC_PRESS_BLD_ART_ABP", "10^20", "kPa"), RATE],
            "ABP",
            500,
            [75.0062, 150.0124],
        ),
        ([wave("131328^MDC_ECG_ELEC_POTL", "1^2", MV), RATE], "ECG", 500, [1, 2]),
        ([wave("131404^^MDC", "1^2", MV), RATE], "MCL1", 500, [1, 2]),
        ([wave("0^MDC_ECG_LEAD_MCL1^MDC", "1^2", MV), RATE], "MCL1", 500, [1, 2]),
        ([wave("150028^^MDC", "80^90", MMHG), RATE], "AO", 500, [80, 90]),
        ([wave("0^MDC_PRESS_BLD_ART_FEMORAL", "80^90", MMHG), RATE], "FAP", 500, [80, 90]),
        ([wave("131330^II^99ACME", "1^2", MV), RATE], "II", 500, [1, 2]),
        ([wave("131403", "1^2", MV), RATE], "MCL", 500, [1, 2]),
        ([wave("131335^MDC_ECG_LEAD_V5", "1^2", MV), RATE], "V5", 500, [1, 2]),
        ([wave("131330^MDC_PULS_OXIM_PLETH", "1^2", "%"), RATE], "PLETH", 500, [1, 2]),
    ],
)
def test_a_wave_gets_its_name_rate_and_physical_values(rows, name, rate, samples):
    [bed] = read(*rows)
    [block] = bed.blocks
    assert (bed.place.bed, block.name, block.rate, block.start) == (BED, name, rate, ZERO)
    np.testing.assert_allclose(block.samples, samples)


@pytest.mark.parametrize(
    "rows",
    [
        [wave("150084^MDC_PRESS_BLD_VEN_CENT^MDC", unit=MMHG), RATE],
        [wave("150016^MDC_PRESS_BLD^MDC", unit=MMHG, site="central-venous"), RATE],
        [wave("150016^MDC_PRESS_BLD^MDC", unit=MMHG, site="unknown"), RATE],
        [wave("150016^MDC_PRESS_BLD^MDC", unit=MMHG), RATE],
        [wave("151780^MDC_IMPED_TTHOR^MDC"), RATE],
        [wave("27^^CAPSULE", unit=MMHG), RATE],
        [wave("52912"), RATE],
        [wave(unit=MMHG), RATE],
        [wave(unit=MV, flags="DEMO"), RATE],
        [wave(unit=MV, flags="NAV"), RATE],
        [wave(unit=MV, flags="N~NAV^not available^HL70078"), RATE],
        [wave(unit=MV).replace("|R|", "|X|"), RATE],
        [wave("131330^Resp^99ACME", unit=MV), RATE],
        [wave(unit=MV), attribute("0^MDC_ATTR_SAMP_RATE", 10)],
        [wave(unit=MV), attribute("0^MDC_ATTR_SAMP_RATE", "nan")],
        [wave(unit=MV), RATE, attribute("2327^MDC_ATTR_NU_MSMT_RES", 0)],
    ],
)
def test_a_wave_that_is_no_witness_is_left_out_with_a_reason(rows):
    [bed] = read(*rows)
    assert (len(bed.blocks), len(bed.notes)) == (0, 1)


@pytest.mark.parametrize(
    "row", [wave(values="900^-20^0^0"), wave(CODES["ART"], "800^900^1^999", MMHG)]
)
def test_counts_without_a_resolution_are_not_taken_for_physical_values(row):
    with pytest.raises(Unusable, match="raw counts"):
        read(row, RATE)[0].blocks[0].samples  # noqa: B018


@pytest.mark.parametrize("values", ["1^x^3", "1^2-3^4", "1^-^3", "1^--2", "1^2 3^", "1^2^-"])
def test_a_sample_that_is_not_a_number_is_not_guessed(values):
    with pytest.raises(Unreadable):
        read(wave(values=values, unit=MV), RATE)[0].blocks[0].samples  # noqa: B018


def test_attributes_go_to_the_wave_whose_id_they_extend():
    [bed] = read(
        obx("NA", CODES["I"], "1.1", "1^2", MV),
        obx("NA", CODES["II"], "1.10", "1^2", MV),
        "PID|||misplaced",
        attribute("0^MDC_ATTR_SAMP_RATE", 250, place="1.1.1"),
        attribute("0^MDC_ATTR_SAMP_RATE", 500, place="1.10.1"),
    )
    assert [(block.name, block.rate) for block in bed.blocks] == [("I", 250), ("II", 500)]


@pytest.mark.parametrize("last", [1, 0.999, 0.996])
def test_without_a_rate_the_span_gives_it(last):
    [bed] = read(wave(values="^".join("1" * 250), unit=MV), order=obr(stamp(0), stamp(last)))
    assert bed.blocks[0].rate == 250


def test_each_order_has_its_own_time_and_a_row_overrides_it():
    [bed] = read(
        *(wave(unit=MV), RATE, obr(stamp(0.02), service="69121^MDC_OBS_WAVE_CTS^MDC")),
        *(
            wave(CODES["V"], unit=MV),
            RATE,
            obr(stamp(9), service="100001^CONTINUOUS WAVEFORM^99MNDRY"),
        ),
        *(wave(CODES["PLETH"], time=stamp(3)), RATE),
        *(obr(stamp(-9), service="69122^MDC_OBS_WAVE_NONCTS^MDC"), wave(CODES["I"], unit=MV), RATE),
    )
    starts = {block.name: block.start - ZERO for block in bed.blocks}
    assert starts == {"II": 0, "V": 20_000, "PLETH": 3_000_000}


def test_a_wave_with_no_time_has_that_of_its_channel_or_device():
    def level(place, seconds):
        return obx("", "69798^MDC_DEV_ECG_VMD^MDC", place, "", time=stamp(seconds))

    def lead(name, place, **more):
        return obx("NA", CODES[name], place, "1^2^3^4", MV, **more)

    [bed] = read(
        *(level("1.0.0.0", 1), level("1.1.0.0", 2), level("1.1.1.0", 5)),
        *(lead("I", "1.1.1.1"), lead("II", "1.1.1.2", time=stamp(7)), lead("III", "1.1.10.1")),
        *(lead("V", "1.2.1.1"), obr(stamp(9), stamp(9.008)), lead("PLETH", "1.1.1.1")),
    )
    starts = {block.name: (block.start - ZERO) / 1e6 for block in bed.blocks}
    assert starts == {"I": 5, "II": 7, "III": 2, "V": 1, "PLETH": 9}


def test_one_message_may_hold_two_beds_and_two_lines_of_a_kind():
    line = wave(CODES["ART"], "80^90", MMHG), RATE
    first, second = read(*line, *line, "PID|||2", "PV1||I|ICU^^4", obr(stamp(0)), *line)
    assert [block.name for block in first.blocks] == ["ART", "ART#2"]
    assert (second.place.bed, len(second.blocks)) == ("ICU^^4", 1)
    assert first.place.patient != second.place.patient


def test_a_sites_rule_comes_before_the_message():
    dialect = Dialect({"52912": WaveRule("V1", "uV", 5, 300), "131330": WaveRule("none")})
    [bed] = read(wave("52912"), wave(unit=MV), RATE, dialect=dialect)
    [block] = bed.blocks
    assert (block.name, block.rate, block.samples[0]) == ("V1", 300, pytest.approx(0.05))


@pytest.mark.parametrize(
    ("text", "sent", "seconds"),
    [
        ("20210304050607+0000", "", 0),
        ("20210304050607-0000", "", 0),
        ("20210304060607.5+0100", "", 0.5),
        ("20210303233607.1234-0530", "", 0.1234),
        ("20210304130607250+0800", "", 0.25),
        ("20210304010607.548", "20210304010609-0400", 0.548),
        ("20210304140607", "20210304140609", 0),  # in the site's zone
    ],
)
def test_times(text, sent, seconds):
    header = Message(f"MSH|^~\\&|||||{sent}".encode())
    assert time_in(header, text, ZoneInfo("Asia/Seoul")) == ZERO + round(seconds * 1e6)


@pytest.mark.parametrize(
    "text", ["202103040506", "20211304050607", "20210304050607+2500", "2021030405060712", "now"]
)
def test_a_time_too_coarse_or_malformed_is_not_guessed(text):
    with pytest.raises(Unreadable):
        time_in(Message(b"MSH|^~\\&|"), text, None)


@pytest.mark.parametrize("ending", ["\r", "\r\n", "\n"])
@pytest.mark.parametrize("marks", ["|^~\\&", "|^~\\&#", "!*@%$"])
def test_any_separators_and_line_ends(ending, marks):
    text = alert(5, parent="p").decode().translate(str.maketrans("|^~\\&", marks[:5]))
    text = text.replace(marks[:5], marks, 1).replace("\r", ending)
    found = read_alert(Message(text.encode()), PLAIN)
    assert (found.type, found.place.key, found.parent) == (AlarmType.ASYSTOLE, BED, "p^GATEWAY")


def test_escapes_are_undone_after_splitting():
    parsed = Message(rb"MSH|^~\&|a\F\\S\\R\\T\\E\\XC3A9\\.br\b^c\Zq\|")
    assert parsed.parts(parsed.header[3], 3) == ("a|^~&\\é\nb", "c\\Zq\\", "")
