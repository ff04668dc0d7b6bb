"""What a WFDB header's comments say about the alarm and the patient."""

import re
from collections.abc import Sequence
from contextlib import suppress

from pyalarm.contract.alarms import AlarmType, Patient
from pyalarm.errors import InputError


def alarm_in(comments: Sequence[str]) -> AlarmType | None:
    """Return the type that a comment names, as in the Challenge's "#Asystole"."""
    for comment in comments:
        with suppress(InputError):
            return AlarmType.parse(re.sub(r"(?i)^alarm( type)?\s*[:=]", "", comment))
    return None


def label_in(comments: Sequence[str]) -> bool | None:
    """Return what "#True alarm" or "#False alarm" says."""
    for comment in comments:
        if found := re.fullmatch(r"(true|false)[\s_]*alarm", comment.lower()):
            return found[1] == "true"
    return None


def patient_in(comments: Sequence[str]) -> Patient:
    """Read "Age: 69", "<sex>: M", or MIT-BIH's opening "69 M"."""
    text = "\n".join(comments).upper()
    age = re.search(r"\bAGE>?\s*[:=]?\s*(\d{1,3})\b(?! *(?:D|W|MO))", text) or re.match(
        r"(\d{1,3}) [MF]\b", text
    )
    sex = re.search(r"\b(?:SEX|GENDER)>?\s*[:=]?\s*(M|F)(?:ALE|EMALE)?\b", text) or re.match(
        r"(?:-?\d+|\?) ([MF])\b", text
    )
    years = int(age[1]) if age and int(age[1]) <= 130 else None
    return Patient(age=years, sex=sex[1] if sex else None)
