/* Finds the seconds in which an alarm is most likely true, and what the channels say of them. */
#ifndef PA_FUSION_EVIDENCE_H
#define PA_FUSION_EVIDENCE_H

#include "methods/fusion/crosscheck.h"
#include "methods/fusion/survey.h"
#include "methods/fusion/timeline.h"

/* The terms of a channel, in the order of their weights. A pulse has the first three. */
enum pa_term {
    PA_TERM_SHOWN,   /* for: it shows the arrhythmia */
    PA_TERM_AGAINST, /* its beats rule the arrhythmia out */
    PA_TERM_STEADY,  /* the same, as far as it is regular throughout */
    PA_PULSE_TERMS,
    PA_TERM_RUN = PA_PULSE_TERMS, /* for VT: the best run of ventricular beats, wherever it is */
    PA_TERM_NOISE,                /* artefact that may have raised the alarm */
    PA_TERM_CALM,                 /* against VT: the lead works and shows no such run */
    PA_TERM_UNREST,               /* against VT: artefact at any time, if no lead shows a run */
    PA_LEAD_TERMS
};

/* The terms of all channels together, in the order of their weights. The first two bear on VT and
 * VF, and the rest on VT. */
enum pa_joint_term {
    PA_TERM_WAVEFORM_RUN,      /* for: the network sees a run */
    PA_TERM_WAVEFORM_CALM,     /* it sees none at any time */
    PA_TERM_WAVEFORM_ARTEFACT, /* it sees artefact, and no clear run */
    PA_TERM_LEADS_CONFIRM,     /* for: see pa_crosscheck */
    PA_TERM_PULSES_LOST,       /* for: the same */
    PA_TERM_RHYTHM_MARCHES,    /* the same */
    PA_JOINT_TERMS
};

/* All zero if the channel is dead. */
typedef struct {
    uint8_t terms[PA_LEAD_TERMS];                /* beliefs */
    uint16_t against_rate, shown_rate, run_rate; /* bpm */
    uint16_t shown_longest;                      /* frames */
} pa_channel_evidence;

typedef struct {
    const pa_survey *survey;
    const pyalarm_alarm *alarm;
    pa_window suspect;
    pa_channel_evidence of[PA_SOURCES]; /* by pyalarm_channel */
    uint8_t joint[PA_JOINT_TERMS];      /* beliefs */
    pa_crosscheck cross;                /* for VT: about the waveform network's likeliest run */
} pa_evidence;

static inline pa_view pa_view_of(const pa_evidence *evidence, unsigned channel) {
    return (pa_view){evidence->survey->histories[channel], evidence->alarm};
}

/* The higher of the two leads' beliefs in a term. */
static inline int32_t pa_either_lead(const pa_evidence *evidence, enum pa_term term) {
    return pa_max(evidence->of[PYALARM_ECG1].terms[term], evidence->of[PYALARM_ECG2].terms[term]);
}

/* Room for the channels' timelines, summed. It is too large for a small stack. */
typedef struct {
    int32_t cells[PA_CELLS + 1];
} pa_scratch;

void pa_gather(const pa_survey *survey, const pyalarm_alarm *alarm, pa_scratch *scratch,
               pa_evidence *evidence);

#endif
