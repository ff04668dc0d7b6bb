/* What the signals show, whatever the alarm. Every 0.64 s a glance at all the channels is kept. An
 * alarm adds one of its own instant, and the survey is the worst that those of 12.5 s have seen. */
#ifndef PA_FUSION_SURVEY_H
#define PA_FUSION_SURVEY_H

#include "methods/fusion/danger_network.h"
#include "methods/fusion/runs.h"

#define PA_NO_WAVE INT8_MIN

typedef struct {
    pa_traits traits;
    int8_t odds[PA_DANGER_OUTPUTS]; /* with all the channels */
    int8_t pause[1 << PA_PULSES];   /* with each set of pulses left out */
    int8_t run[PA_LEADS];           /* the waveform network's, or PA_NO_WAVE if missing or flat */
    uint8_t confirmed, lost, marching; /* beliefs: see pa_measure */
    bool recorded;                     /* a lead has had no gap for 4 s */
    int8_t swing;                      /* the larger lead's PA_SWING */
} pa_glance;

/* All zero at the start. */
typedef struct {
    uint8_t since; /* frames since the newest, in whole cells */
    uint8_t next;  /* where the next goes. Until then, an alarm's own stands there */
    pa_glance ring[PA_GLANCES];
} pa_glances;

typedef struct {
    int32_t odds; /* a logarithm, in 1/PA_SCORE_UNIT */
    pa_span span; /* when it was last seen */
} pa_danger;

typedef struct {
    const pa_signals *signals;
    pa_quality qualities[PA_SOURCES];
    pa_coupling couplings[PA_PULSES];
    /* A bit for each channel whose beats may not be the heart's: it is distrusted, or it is a pulse
     * that keeps no time with the QRS. */
    unsigned suspects;
    int32_t silence; /* verdict.c fills in pa_longest_silence */
    /* From the danger network. verdict.c fills these in for a model that has none. */
    pa_danger pause, run;
    bool is_fine;         /* in the run or since, the leads were as still as a restless line */
    bool in_gap;          /* the pause may only be a gap in the leads' signal */
    int32_t disorganised; /* the odds that the run, as last seen, is flutter or fibrillation */
    /* From the waveform network, in 1/PA_NAT: the best odds of a run in the leads at one time, and
     * in one alone. `likeliest` is the glance of the first, or NULL if no lead had a signal. */
    const pa_glance *likeliest;
    int32_t together, either;
    unsigned run_lead; /* the one that shows it best, or else that with the latest beat */
} pa_survey;

/* Keeps a glance at this instant. It is due every PA_GLANCE_FRAMES. */
void pa_keep_glance(pa_signals *signals, pa_glances *glances, const uint8_t *payload);

/* The histories must say which of them are distrusted. */
void pa_take_survey(const pa_signals *signals, pa_glances *glances, const uint8_t *payload,
                    pa_survey *survey);

#endif
