/* The latest beats of one channel. Times are intervals in frames, so no clock can wrap. */
#ifndef PA_FUSION_HISTORY_H
#define PA_FUSION_HISTORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "integer.h"
#include "methods/fusion/constants.h"
#include "pyalarm.h"

#define PA_SOURCES 4     /* the channels that are used: all but PYALARM_PAP */
#define PA_LEADS 2       /* the first of them */
#define PA_BEATS 64      /* 14 s at 270 bpm */
#define PA_LONG_AGO 2040 /* frames; longer times count as this */
#define PA_LIKE 8        /* the highest pa_beat.like */
#define PA_VOID 15       /* the pa_beat.like of a beat among missing or saturated samples */

typedef struct {
    unsigned like : 4;      /* ECG: how like the patient's own; pulse: how like the one before */
    unsigned odd : 1;       /* ECG: it is small enough to be a P wave; pulse: not the usual shape */
    unsigned interval : 11; /* since the beat before, 1..PA_LONG_AGO */
    unsigned real : 8;      /* belief that it is a heartbeat; 0 if void */
    unsigned detail : 8;    /* see pa_ventricular and pa_size; 0 if void */
} pa_beat;

/* All zero at the start. */
typedef struct {
    uint16_t since;  /* frames taken after the newest beat's own, up to PA_LONG_AGO */
    uint16_t usual;  /* mean interval between the patient's own beats, 1/16 frame; 0 if unknown */
    uint8_t next;    /* where the next beat goes */
    uint8_t count;   /* 0..PA_BEATS */
    bool was_own;    /* the newest beat fitted the template */
    bool live;       /* the last sample was neither missing nor saturated */
    uint8_t channel; /* pyalarm_channel */
    bool distrusted; /* it may show an arrhythmia, but rules nothing out; set for each alarm */
    uint16_t replay_left; /* frames for which the channel still counts as a replay */
    pa_beat beats[PA_BEATS];
    uint16_t prints[PA_REPLAY_BEATS]; /* of the samples about each beat, see replay.h */
} pa_history;

/* Notes that so many more frames were taken, the last of them with this code. */
void pa_history_wait(pa_history *history, size_t frames, uint8_t code);

/* The interval of a beat `ago` frames before the last one taken. */
int32_t pa_history_interval(const pa_history *history, int32_t ago);

/* Adds that beat as a void one, and returns it for the caller to fill in. */
pa_beat *pa_history_add(pa_history *history, int32_t ago, bool own);

/* `back` is 0 for the newest. */
static inline const pa_beat *pa_history_at(const pa_history *history, unsigned back) {
    return &history->beats[(history->next - 1u - back) % PA_BEATS];
}

/* The beats that there are to look at: none, if the channel has long been without. */
static inline unsigned pa_beat_count(const pa_history *history) {
    return history->since < PA_LONG_AGO ? history->count : 0;
}

/* A walk through the beats from the newest back:
 *
 *   for (pa_walk at = pa_walk_from(history); pa_younger(&at, frames); pa_step_back(&at))
 */
typedef struct {
    const pa_beat *beat, *ring;
    int32_t age;   /* frames since the beat */
    unsigned left; /* beats, this one included */
} pa_walk;

static inline pa_walk pa_walk_from(const pa_history *history) {
    return (pa_walk){pa_history_at(history, 0), history->beats, history->since,
                     pa_beat_count(history)};
}

/* Whether the walk stands at a beat, and that is younger than so many frames. */
static inline bool pa_younger(const pa_walk *at, int32_t frames) {
    return at->left != 0 && at->age < frames;
}

static inline void pa_step_back(pa_walk *at) {
    at->age += at->beat->interval;
    at->beat = (at->beat == at->ring ? at->ring + PA_BEATS : at->beat) - 1;
    at->left--;
}

static inline bool pa_is_lead(const pa_history *history) {
    return history->channel < PA_LEADS;
}

/* Whether a beat may be a P wave. */
static inline bool pa_is_faint(const pa_history *history, const pa_beat *beat) {
    return beat->odd && pa_is_lead(history);
}

/* In frames. */
static inline int32_t pa_usual_interval(const pa_history *history) {
    return history->usual != 0 ? history->usual >> 4 : PA_DEFAULT_USUAL;
}

/* Belief that a beat of a lead is ventricular. */
static inline int32_t pa_ventricular(const pa_beat *beat) {
    return beat->detail;
}

/* Belief that it is a heartbeat and not ventricular. */
static inline int32_t pa_normal(const pa_beat *beat) {
    return pa_max(beat->real - pa_ventricular(beat), 0);
}

/* The same, but the patient's own beats may be wide, so those get half the doubt. */
static inline int32_t pa_own(const pa_beat *beat) {
    const unsigned doubt = (unsigned)(pa_ventricular(beat) * (2 * PA_LIKE - beat->like));
    return pa_max(beat->real - (int32_t)(doubt / (2 * PA_LIKE)), 0);
}

/* The size of a pulse, 0..128: see PA_USUAL_SIZE. */
static inline int32_t pa_size(const pa_beat *beat) {
    return beat->detail;
}

/* Whether a code says nothing of the signal: it is missing or saturated. */
static inline bool pa_is_blind(uint8_t code) {
    return (uint8_t)(code + 1u) < 3u;
}

#endif
