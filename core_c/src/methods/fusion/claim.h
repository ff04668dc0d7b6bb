/* How the beats of a channel bear on a claim about an alarm: how far each beat counts, and which
 * intervals between them fit. claim.c has the table. */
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

/* What a beat must be, to count. */
typedef enum {
    PA_IF_REAL,
    PA_IF_NO_P_WAVE, /* real, and not faint */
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
typedef enum { PA_WEAKER_END, PA_BOTH_ENDS, PA_OLDER_END, PA_LATE_OR_WEAK } pa_joining;

/* A row of the table, for one channel and one alarm. */
typedef struct {
    pa_condition condition;
    pa_joining joining;
    int32_t none_until, none_from; /* frames: belief rises from the one, and falls to the other */
    int32_t rise, fall;            /* belief a frame, in 1/256 */
} pa_rule;

pa_rule pa_rule_for(const pa_history *history, const pyalarm_alarm *alarm, pa_claim claim);

/* How far a beat meets a condition. A void one meets none. */
static PA_INLINED int32_t pa_weight_of(pa_condition condition, const pa_history *history,
                                       const pa_beat *beat) {
    switch (condition) {
    case PA_IF_REAL:
        return beat->real;
    case PA_IF_NO_P_WAVE:
        return pa_is_faint(history, beat) ? 0 : beat->real;
    case PA_IF_UNREAL:
        return beat->like == PA_VOID ? 0 : PA_SURE - beat->real;
    case PA_IF_DETECTED:
        return beat->like == PA_VOID ? 0 : PA_SURE;
    case PA_IF_VENTRICULAR:
        return pa_ventricular(beat);
    case PA_IF_NORMAL:
        return pa_normal(beat);
    case PA_IF_OWN:
        return pa_own(beat);
    case PA_IF_PUMPING:
        return pa_both(beat->real, pa_keeps_size(pa_size(beat), PA_PUMPING_SIZE));
    case PA_IF_WEAK:
        return beat->like == PA_VOID ? 0 : PA_SURE - pa_keeps_size(pa_size(beat), PA_WEAK_SIZE);
    default:
        return pa_both(beat->real, pa_has_usual_size(pa_size(beat)));
    }
}

/* The belief of an interval, from its length and the weights of the beats at its ends. */
static PA_INLINED int32_t pa_belief_of(const pa_rule *rule, int32_t interval, int32_t older,
                                       int32_t newer) {
    const int32_t risen = (interval - rule->none_until) * rule->rise;
    const int32_t left = (rule->none_from - interval) * rule->fall;
    if (risen <= 0 || left <= 0) {
        return rule->joining == PA_LATE_OR_WEAK ? newer : 0;
    }
    const int32_t fit = pa_min(pa_min(risen, left) >> 8, PA_SURE);
    switch (rule->joining) {
    case PA_WEAKER_END:
        return pa_both(pa_min(older, newer), fit);
    case PA_BOTH_ENDS:
        return pa_both((older + newer) >> 1, fit);
    case PA_OLDER_END:
        return pa_both(older, fit);
    default:
        return pa_max(fit, newer);
    }
}

#endif
