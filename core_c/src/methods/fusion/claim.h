/* How the beats of a channel bear on a claim about an alarm: how far each beat counts, and which
 * intervals between them fit. */
#ifndef PA_FUSION_CLAIM_H
#define PA_FUSION_CLAIM_H

#include "methods/fusion/belief.h"
#include "methods/fusion/history.h"

typedef enum {
    PA_AGAINST, /* the heart does something that the alarm rules out */
    PA_SHOWN,   /* it does what the alarm says */
    PA_NOISE,   /* ECG: there are detections that are not heartbeats */
    PA_ALIVE    /* ECG: there are detections of any kind */
} pa_claim;

/* A channel, as seen for one alarm. */
typedef struct {
    const pa_history *history;
    const pyalarm_alarm *alarm;
} pa_view;

#define PA_SLOPE_UNIT 256u

/* The intervals that fit, in frames: belief rises from the first, and has fallen by the second. */
typedef struct {
    int32_t none_until, none_from;
    int32_t rise, fall; /* belief a frame, in 1/PA_SLOPE_UNIT */
} pa_interval_range;

/* What a beat must be, to count. */
typedef enum {
    PA_IF_REAL,
    PA_IF_UNREAL,
    PA_IF_DETECTED,
    PA_IF_VENTRICULAR,
    PA_IF_NORMAL,
    PA_IF_OWN,
    PA_IF_PUMPING,
    PA_IF_WEAK,
    PA_IF_USUAL_SIZE
} pa_condition;

/* How an interval gets its belief from the beats at its ends. */
typedef enum { PA_JOIN_WEAKER, PA_JOIN_MEAN, PA_JOIN_OLDER, PA_JOIN_LATE_OR_WEAK } pa_joining;

typedef struct {
    pa_interval_range intervals;
    pa_condition condition;
    pa_joining joining;
    bool skips_p_waves;
    int32_t least; /* an interval runs on across detections of less weight */
} pa_rule;

pa_rule pa_rule_for(const pa_view *view, pa_claim claim);

/* How far a beat counts. */
static PA_INLINED int32_t pa_weight_of(pa_condition condition, bool skips_p_waves,
                                       const pa_beat *beat) {
    if (beat->like == PA_VOID || (beat->faint && skips_p_waves)) {
        return 0;
    }
    switch (condition) {
    case PA_IF_REAL:
        return beat->real;
    case PA_IF_UNREAL:
        return PA_SURE - beat->real;
    case PA_IF_DETECTED:
        return PA_SURE;
    case PA_IF_VENTRICULAR:
        return pa_ventricular(beat);
    case PA_IF_NORMAL:
        return pa_normal(beat);
    case PA_IF_OWN:
        return pa_own(beat);
    case PA_IF_PUMPING:
        return pa_both(beat->real, pa_keeps_size(pa_size(beat), PA_PUMPING_SIZE));
    case PA_IF_WEAK:
        return PA_SURE - pa_keeps_size(pa_size(beat), PA_WEAK_SIZE);
    default:
        return pa_both(beat->real, pa_has_usual_size(pa_size(beat)));
    }
}

static PA_INLINED int32_t pa_fit_of(const pa_interval_range *range, int32_t interval) {
    if (interval <= range->none_until || interval >= range->none_from) {
        return 0;
    }
    const int32_t risen = (interval - range->none_until) * range->rise;
    const int32_t left = (range->none_from - interval) * range->fall;
    return pa_min((int32_t)((uint32_t)pa_min(risen, left) / PA_SLOPE_UNIT), PA_SURE);
}

/* The belief of an interval, from its length and the weights of the beats at its ends. */
static PA_INLINED int32_t pa_belief_of(const pa_interval_range *range, pa_joining joining,
                                       int32_t interval, int32_t older, int32_t newer) {
    const int32_t fit = pa_fit_of(range, interval);
    if (fit == 0 && joining != PA_JOIN_LATE_OR_WEAK) {
        return 0;
    }
    switch (joining) {
    case PA_JOIN_WEAKER:
        return pa_both(pa_min(older, newer), fit);
    case PA_JOIN_MEAN:
        return pa_both((older + newer) >> 1, fit);
    case PA_JOIN_OLDER:
        return pa_both(older, fit);
    default:
        return pa_max(fit, newer);
    }
}

#endif
