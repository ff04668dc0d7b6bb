/* Finds the seconds in which an alarm is most likely true, and what the channels say of them. */
#ifndef PA_FUSION_EVIDENCE_H
#define PA_FUSION_EVIDENCE_H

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

/* The terms of all channels together, in the order of their weights. */
enum pa_joint_term {
    PA_TERM_WAVEFORM_RUN,      /* for VT and VF: the waveform network sees a run */
    PA_TERM_WAVEFORM_CALM,     /* against both: it sees none at any time */
    PA_TERM_WAVEFORM_ARTEFACT, /* against VT: it sees artefact, and no clear run */
    PA_TERM_LEADS_CONFIRM,     /* for VT: see PA_CONFIRMED, at its likeliest run */
    PA_TERM_PULSES_LOST,       /* for VT: see PA_LOST */
    PA_TERM_RHYTHM_MARCHES,    /* against VT: see PA_MARCHING */
    PA_WAVEFORM_TERMS,
    PA_TERM_DANGER = PA_WAVEFORM_TERMS, /* the danger network's odds of this alarm, either way */
    PA_TERM_PULSE_APART,  /* for: a pulse that speaks against has not been following the QRS */
    PA_TERM_BEST_AGAINST, /* the most that a channel which is believed speaks against, */
    PA_TERM_BEST_STEADY,  /* and does so regularly */
    PA_JOINT_TERMS
};

/* Beliefs, but PA_TERM_DANGER is in 1/PA_DANGER_NAT. A dead channel's are all zero. */
typedef struct {
    const pyalarm_alarm *alarm;
    pa_window suspect;
    uint8_t of[PA_SOURCES][PA_LEAD_TERMS];
    int16_t joint[PA_JOINT_TERMS];
} pa_evidence;

static inline pa_span pa_suspect_span(const pa_evidence *evidence) {
    return pa_span_of(evidence->suspect);
}

/* The odds of VF: that there is a run, and that it is disorganised. */
static inline int32_t pa_vfib_odds(const pa_survey *survey) {
    return pa_min(survey->run.odds, survey->run.odds + survey->disorganised);
}

/* Whether the networks know the VT that the monitor means: five beats at 100 bpm, or more. */
static inline bool pa_is_usual_vtach(const pyalarm_alarm *alarm) {
    return alarm->limit >= PA_USUAL_VT_RATE && alarm->run >= PA_USUAL_RUN;
}

void pa_gather(const pa_survey *survey, const pyalarm_alarm *alarm, pa_evidence *evidence);

#endif
