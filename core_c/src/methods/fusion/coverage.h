/* The longest stretches of the last 14 s in which no channel speaks for the patient's safety. */
#ifndef PA_FUSION_COVERAGE_H
#define PA_FUSION_COVERAGE_H

#include "methods/fusion/waveform.h"

typedef struct {
    /* Cells in which nothing shows a heart that beats: it may be still, or fibrillating. Those with
     * artefact count for less. */
    uint8_t unbeating;
    uint8_t unwatched; /* cells in which nothing would show a run of VT, if there were one */
    bool undisturbed;  /* a pulse goes on as usual throughout, and slower than VT */
} pa_gaps;

/* `waveform` is NULL if the model has no such network. */
pa_gaps pa_find_gaps(const pa_history *const histories[PA_SOURCES], const pa_waveform *waveform,
                     bool safe);

#endif
