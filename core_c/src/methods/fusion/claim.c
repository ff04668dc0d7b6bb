#include "methods/fusion/claim.h"

/* What an edge is measured in: frames, or shares of the monitor's limit or of the patient's usual
 * interval. */
enum { FRAMES, OF_LIMIT, OF_USUAL };

/* Belief in an interval is nil at one length, full at another, and straight between them. */
typedef struct {
    uint8_t unit;
    uint16_t none, full;
} edge;

/* An interval fits if it is longer than one edge and shorter than the other. */
typedef struct {
    uint8_t condition, joining;
    edge longer, shorter;
} row;

/* clang-format off */
#define ANY_SHORT {FRAMES, 0, 0}
#define ANY_LONG  {FRAMES, 2 * PA_LONG_AGO, 2 * PA_LONG_AGO}

static const row AGAINST_ASYSTOLE = {PA_IF_NO_P_WAVE, PA_WEAKER_END, ANY_SHORT,
    {OF_LIMIT, PA_NO_PAUSE_NONE, PA_NO_PAUSE_FULL}};
static const row SHOWS_ASYSTOLE = {PA_IF_NO_P_WAVE, PA_OLDER_END,
    {OF_LIMIT, PA_PAUSE_NONE, PA_PAUSE_FULL}, ANY_LONG};

static const row AGAINST_BRADYCARDIA = {PA_IF_NO_P_WAVE, PA_WEAKER_END, ANY_SHORT,
    {OF_LIMIT, PA_NOT_SLOW_NONE, PA_NOT_SLOW_FULL}};
static const row SHOWS_BRADYCARDIA = {PA_IF_NO_P_WAVE, PA_WEAKER_END,
    {OF_LIMIT, PA_SLOW_NONE, PA_SLOW_FULL}, ANY_LONG};

/* A long interval may hide beats that the detector missed. */
static const row AGAINST_TACHYCARDIA = {PA_IF_REAL, PA_WEAKER_END,
    {OF_LIMIT, PA_NOT_FAST_NONE, PA_NOT_FAST_FULL},
    {OF_USUAL, PA_LATE_FULL, PA_UNBROKEN_FULL}};
static const row SHOWS_TACHYCARDIA = {PA_IF_REAL, PA_WEAKER_END, ANY_SHORT,
    {OF_LIMIT, PA_FAST_NONE, PA_FAST_FULL}};

static const row LEAD_AGAINST_VTACH = {PA_IF_OWN, PA_BOTH_ENDS, ANY_SHORT,
    {OF_USUAL, PA_LATE_FULL, PA_LATE_NONE}};
static const row LEAD_SHOWS_VTACH = {PA_IF_VENTRICULAR, PA_BOTH_ENDS, ANY_SHORT,
    {OF_LIMIT, PA_RUN_NONE, PA_RUN_FULL}};
static const row PULSE_AGAINST_VTACH = {PA_IF_USUAL_SIZE, PA_BOTH_ENDS,
    {OF_USUAL, PA_NOT_EARLY_NONE, PA_NOT_EARLY_FULL},
    {OF_USUAL, PA_ON_TIME_NONE, PA_ON_TIME_FULL}};
static const row PULSE_SHOWS_VTACH = {PA_IF_WEAK, PA_LATE_OR_WEAK,
    {OF_USUAL, PA_LATE_NONE, PA_LATE_FULL}, ANY_LONG};

static const row LEAD_AGAINST_VFIB = {PA_IF_NORMAL, PA_WEAKER_END,
    {FRAMES, PA_ORGANISED_NONE, PA_ORGANISED_FULL},
    {FRAMES, PA_BEATING_NONE, PA_BEATING_FULL}};
static const row LEAD_SHOWS_VFIB = {PA_IF_VENTRICULAR, PA_BOTH_ENDS, ANY_SHORT,
    {FRAMES, PA_FIBRILLATION_NONE, PA_FIBRILLATION_FULL}};
static const row PULSE_AGAINST_VFIB = {PA_IF_PUMPING, PA_WEAKER_END,
    {FRAMES, PA_ORGANISED_NONE, PA_ORGANISED_FULL},
    {FRAMES, PA_BEATING_NONE, PA_BEATING_FULL}};
static const row PULSE_SHOWS_VFIB = {PA_IF_REAL, PA_OLDER_END,
    {FRAMES, PA_BEATING_FULL, PA_PULSELESS_FULL}, ANY_LONG};

static const row NOISE = {PA_IF_UNREAL, PA_BOTH_ENDS, ANY_SHORT,
    {FRAMES, PA_ARTEFACT_INTERVAL, PA_ARTEFACT_INTERVAL}};
static const row ALIVE = {PA_IF_DETECTED, PA_WEAKER_END, ANY_SHORT,
    {FRAMES, PA_BEATING_FULL, PA_BEATING_FULL}};

/* By type; a lead, then a pulse; by claim. */
static const row *const ROWS[PYALARM_TYPES][2][2] = {
    {{&AGAINST_ASYSTOLE,    &SHOWS_ASYSTOLE},    {&AGAINST_ASYSTOLE,    &SHOWS_ASYSTOLE}},
    {{&AGAINST_BRADYCARDIA, &SHOWS_BRADYCARDIA}, {&AGAINST_BRADYCARDIA, &SHOWS_BRADYCARDIA}},
    {{&AGAINST_TACHYCARDIA, &SHOWS_TACHYCARDIA}, {&AGAINST_TACHYCARDIA, &SHOWS_TACHYCARDIA}},
    {{&LEAD_AGAINST_VTACH,  &LEAD_SHOWS_VTACH},  {&PULSE_AGAINST_VTACH, &PULSE_SHOWS_VTACH}},
    {{&LEAD_AGAINST_VFIB,   &LEAD_SHOWS_VFIB},   {&PULSE_AGAINST_VFIB,  &PULSE_SHOWS_VFIB}}};
/* clang-format on */

/* The frames in PA_WHOLE of a unit. */
static int32_t whole(unsigned unit, const pa_history *history, const pyalarm_alarm *alarm) {
    if (unit != OF_LIMIT) {
        return unit == FRAMES ? PA_WHOLE : pa_usual_interval(history);
    }
    return alarm->type == PYALARM_ASYSTOLE ? alarm->limit / PA_FRAME_MS
                                           : PA_FRAMES_A_MINUTE / alarm->limit;
}

/* Turns an edge into the frames at which belief is nil, and its slope from there. */
static void measure(const edge *side, int32_t unit, int32_t *none, int32_t *slope) {
    *none = pa_share_of(unit, side->none);
    const int32_t width = pa_abs(pa_share_of(unit, side->full) - *none);
    *slope = width > 1 ? 256 * PA_SURE / width : 256 * PA_SURE;
}

pa_rule pa_rule_for(const pa_history *history, const pyalarm_alarm *alarm, pa_claim claim) {
    const row *of = claim == PA_NOISE   ? &NOISE
                    : claim == PA_ALIVE ? &ALIVE
                                        : ROWS[alarm->type][!pa_is_lead(history)][claim];
    pa_rule rule = {.condition = (pa_condition)of->condition, .joining = (pa_joining)of->joining};
    measure(&of->longer, whole(of->longer.unit, history, alarm), &rule.none_until, &rule.rise);
    measure(&of->shorter, whole(of->shorter.unit, history, alarm), &rule.none_from, &rule.fall);
    return rule;
}
