/* The likeliest run of ventricular beats in the last seconds: by the beats of one lead, and by the
 * waveform network on both. */
#ifndef PA_FUSION_RUNS_H
#define PA_FUSION_RUNS_H

#include "methods/fusion/waveform.h"

typedef struct {
    int16_t belief; /* the square of the mean belief that its beats are ventricular */
    int16_t rate;   /* bpm; 0 if there is no such run */
} pa_beat_run;

/* All zero unless `seen`. Odds are logarithms in 1/PA_NAT, -64..63. */
typedef struct {
    bool seen;                  /* some lead had a signal */
    uint8_t fibrillation_lead;  /* the one with more cells of fibrillation, */
    uint8_t fibrillation_cells; /* and how many */
    uint8_t artefact;           /* belief, the mean over both leads and all cells */
    int16_t together;           /* the best odds of a run in the leads at one time */
    int16_t either;             /* and in one alone */
    int16_t age;                /* frames since the end of the first of those */
} pa_wave_run;

/* Looks for so many beats at about this rate or faster. */
pa_beat_run pa_best_beat_run(const pa_history *lead, int32_t beats, int32_t rate);

/* `phase` frames have come since the newest cell. */
pa_wave_run pa_best_wave_run(const pa_waveform *waveform, const pa_history *const leads[PA_LEADS],
                             int32_t phase);

#endif
