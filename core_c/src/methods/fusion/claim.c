#include "methods/fusion/claim.h"

enum { NEVER = 2 * PA_LONG_AGO }; /* frames: longer than any interval */

static int32_t slope_over(int32_t frames) {
    return PA_SURE * (int32_t)PA_SLOPE_UNIT / pa_max(frames, 1);
}

static pa_interval_range between(int32_t none, int32_t full, int32_t still_full,
                                 int32_t none_again) {
    return (pa_interval_range){none, none_again, slope_over(full - none),
                               slope_over(none_again - still_full)};
}

static pa_interval_range under(int32_t full, int32_t none) {
    return (pa_interval_range){0, none, slope_over(0), slope_over(none - full)};
}

static pa_interval_range over(int32_t none, int32_t full) {
    return (pa_interval_range){none, NEVER, slope_over(full - none), slope_over(0)};
}

/* The pause, or the interval between beats, at which the monitor alarms. Not for PYALARM_VFIB. */
static int32_t limit_of(const pyalarm_alarm *alarm) {
    return alarm->type == PYALARM_ASYSTOLE ? alarm->limit / PA_FRAME_MS
                                           : PA_FRAMES_A_MINUTE / alarm->limit;
}

static pa_interval_range intervals_against(const pa_view *view) {
    if (view->alarm->type == PYALARM_VFIB) {
        return between(PA_ORGANISED_NONE, PA_ORGANISED_FULL, PA_BEATING_FULL, PA_BEATING_NONE);
    }
    const int32_t limit = limit_of(view->alarm), usual = pa_usual_interval(view->history);
    switch (view->alarm->type) {
    case PYALARM_ASYSTOLE:
        return under(pa_share_of(limit, PA_NO_PAUSE_FULL), pa_share_of(limit, PA_NO_PAUSE_NONE));
    case PYALARM_BRADYCARDIA:
        return under(pa_share_of(limit, PA_NOT_SLOW_FULL), pa_share_of(limit, PA_NOT_SLOW_NONE));
    case PYALARM_TACHYCARDIA:
        /* An interval far longer than usual may hide beats, so it cannot rule out a fast rhythm. */
        return between(pa_share_of(limit, PA_NOT_FAST_NONE), pa_share_of(limit, PA_NOT_FAST_FULL),
                       pa_share_of(usual, PA_UNBROKEN_FULL), pa_share_of(usual, PA_LATE_FULL));
    default:
        if (pa_is_lead(view->history)) {
            return under(pa_share_of(usual, PA_LATE_NONE), pa_share_of(usual, PA_LATE_FULL));
        }
        return between(pa_share_of(usual, PA_NOT_EARLY_NONE), pa_share_of(usual, PA_NOT_EARLY_FULL),
                       pa_share_of(usual, PA_ON_TIME_FULL), pa_share_of(usual, PA_ON_TIME_NONE));
    }
}

static pa_interval_range intervals_shown(const pa_view *view) {
    if (view->alarm->type == PYALARM_VFIB) {
        return pa_is_lead(view->history) ? under(PA_FIBRILLATION_FULL, PA_FIBRILLATION_NONE)
                                         : over(PA_BEATING_FULL, PA_PULSELESS_FULL);
    }
    const int32_t limit = limit_of(view->alarm), usual = pa_usual_interval(view->history);
    switch (view->alarm->type) {
    case PYALARM_ASYSTOLE:
        return over(pa_share_of(limit, PA_PAUSE_NONE), pa_share_of(limit, PA_PAUSE_FULL));
    case PYALARM_BRADYCARDIA:
        return over(pa_share_of(limit, PA_SLOW_NONE), pa_share_of(limit, PA_SLOW_FULL));
    case PYALARM_TACHYCARDIA:
        return under(pa_share_of(limit, PA_FAST_FULL), pa_share_of(limit, PA_FAST_NONE));
    default:
        if (pa_is_lead(view->history)) {
            return under(pa_share_of(limit, PA_RUN_FULL), pa_share_of(limit, PA_RUN_NONE));
        }
        return over(pa_share_of(usual, PA_LATE_NONE), pa_share_of(usual, PA_LATE_FULL));
    }
}

static pa_rule rule_against(const pa_view *view) {
    const bool lead = pa_is_lead(view->history);
    pa_rule rule = {intervals_against(view), PA_IF_REAL, PA_JOIN_WEAKER, false, PA_LEAST};
    if (view->alarm->type == PYALARM_VTACH) {
        rule.condition = lead ? PA_IF_OWN : PA_IF_USUAL_SIZE;
        rule.joining = PA_JOIN_MEAN; /* one ventricular beat makes no run */
    } else if (view->alarm->type == PYALARM_VFIB) {
        rule.condition = lead ? PA_IF_NORMAL : PA_IF_PUMPING;
    }
    return rule;
}

static pa_rule rule_shown(const pa_view *view) {
    const uint8_t type = view->alarm->type;
    const bool ventricular = type == PYALARM_VTACH || type == PYALARM_VFIB;
    pa_rule rule = {intervals_shown(view), PA_IF_REAL, PA_JOIN_WEAKER, false, 0};
    if (ventricular && pa_is_lead(view->history)) {
        rule.condition = PA_IF_VENTRICULAR;
        rule.joining = PA_JOIN_MEAN;
    } else if (type == PYALARM_VTACH) {
        rule.condition = PA_IF_WEAK;
        rule.joining = PA_JOIN_LATE_OR_WEAK;
    } else if (type == PYALARM_VFIB || type == PYALARM_ASYSTOLE) {
        rule.joining = PA_JOIN_OLDER; /* a pause need not end in a good beat */
    }
    return rule;
}

pa_rule pa_rule_for(const pa_view *view, pa_claim claim) {
    pa_rule rule;
    if (claim == PA_NOISE) {
        rule = (pa_rule){under(PA_ARTEFACT_INTERVAL, PA_ARTEFACT_INTERVAL), PA_IF_UNREAL,
                         PA_JOIN_MEAN, false, 0};
    } else if (claim == PA_ALIVE) {
        rule = (pa_rule){under(PA_BEATING_FULL, PA_BEATING_FULL), PA_IF_DETECTED, PA_JOIN_WEAKER,
                         false, 0};
    } else {
        rule = claim == PA_AGAINST ? rule_against(view) : rule_shown(view);
    }
    rule.skips_p_waves =
        view->alarm->type == PYALARM_ASYSTOLE || view->alarm->type == PYALARM_BRADYCARDIA;
    return rule;
}
