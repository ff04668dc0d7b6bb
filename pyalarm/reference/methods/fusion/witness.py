"""The twin of core_c/src/methods/fusion/witness.c."""

from collections.abc import Sequence

from pyalarm.contract.alarms import AlarmType
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.evidence import ChannelEvidence, Evidence
from pyalarm.reference.methods.fusion.score import Share


def _is_balanced_witness(of: ChannelEvidence, evidence: Evidence) -> bool:
    qualities = [other.quality for other in evidence.channels]
    if all(quality.real + 2 * quality.regular < k.USABLE for quality in qualities):
        return False
    if of.view.history.is_lead and of.shown.belief >= k.SURE // 2:
        return False
    return of.against.belief >= k.BALANCED_WITNESS or min(of.noise, of.calm) >= k.PLAIN_NOISE


def _is_safe_witness(of: ChannelEvidence, evidence: Evidence) -> bool:
    alarm, leads = of.view.alarm, evidence.channels[:2]
    if evidence.joint.waveform_calm >= k.CALM_WAVE and _is_balanced_witness(of, evidence):
        return True
    if any(lead.run.belief >= k.PLAIN_RUN for lead in leads):
        return min(of.against.belief, of.calm) >= k.FIRM
    near_limit = 9 * of.against.rate >= k.NEAR_LIMIT_NINTHS * alarm.limit
    if (
        alarm.type == AlarmType.VTACH
        and near_limit
        and all(lead.calm < k.CALM_LEAD for lead in leads)
    ):
        return False
    return of.against.belief - of.noise // 2 >= k.SAFE_WITNESS


def find_witness(evidence: Evidence, shares: Sequence[Share], safe: bool) -> ChannelEvidence | None:
    is_witness = _is_safe_witness if safe else _is_balanced_witness
    able = [share for share in shares if is_witness(share.of, evidence)]
    return max(able, key=lambda share: share.taken - share.added).of if able else None
