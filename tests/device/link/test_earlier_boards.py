"""A board of an earlier release is never trusted with what it does not know."""

import pytest
from release import frozen, surface

from pyalarm import Alarm, Module, Patient, Reason

FRAMES = frozen.scenes()["vtach-false"][: surface.ALARM_AT * 125]
RELEASES = pytest.mark.parametrize("release", [frozen.V0_1, frozen.V0_2], ids=["0.1.0", "0.2.0"])


@RELEASES
@pytest.mark.parametrize("features", [True, False])
def test_an_alarm_with_a_declared_machine_sounds(release, features):
    patients = Patient(age=70), Patient(pump=True), Patient(pacer=True)
    with Module(port=release.board("fusion"), features=features) as bed:
        plain, *declared = bed.run(FRAMES, [Alarm("vtach", patient=each) for each in patients])
    assert not plain.sound
    assert [(each.sound, each.reason_code) for each in declared] == [
        (True, Reason.UNKNOWN_ALARM)
    ] * 2


def test_todays_board_judges_such_an_alarm_itself():
    with Module(port="sim://") as bed:
        [verdict] = bed.run(FRAMES, [Alarm("vtach", patient=Patient(pump=True))])
    assert not verdict.reason_code.fail_safe


def test_a_board_of_the_second_release_is_warned_of_and_verified_in_part(tmp_path, caplog):
    ward = [tmp_path, *surface.write_ward(tmp_path, {"vtach-false": FRAMES})]
    status, out, _ = surface.command("verify", *ward, "--port", frozen.V0_2.board("fusion"))
    assert (status, "only its beats were verified" in out, "guard" in out) == (0, True, False)
    assert "decides as release 0.2.0 did" in caplog.text
