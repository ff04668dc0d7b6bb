/* What each channel shows of the last two seconds, as the danger network's inputs. Nothing here
 * decides: training finds out what each measure is worth. */
#ifndef PA_FUSION_MEASURES_H
#define PA_FUSION_MEASURES_H

#include "methods/fusion/quality.h"
#include "methods/fusion/signals.h"

/* Each is scaled to fill about 0..64, and cut to -128..127. A level is 16 log2 of a size. */
enum pa_measure {
    PA_BELIEVED,   /* the sum of the beliefs in its beats, */
    PA_UNBELIEVED, /* and of the doubts */
    PA_LIKENESS,   /* their mean pa_beat.like */
    PA_SILENCE,    /* the longest time without a likely beat */
    PA_SHORTEST,   /* level against the patient's usual interval, of the shortest, */
    PA_LONGEST,    /* and of the longest */
    PA_PACE,       /* level of the usual interval */
    PA_QUALITY_REAL,
    PA_QUALITY_REGULAR,
    PA_QUALITY_UNREST,
    PA_OWN_MEASURES,

    /* A lead goes on with the peak of each pa_wave_output, and then: */
    PA_SWING = PA_OWN_MEASURES + PA_WAVE_OUTPUTS, /* level of its range */
    PA_GAPS,                                      /* how lately a sample was missing */
    PA_RESTLESS,
    PA_WIDE,      /* the sum of the beliefs that its beats are ventricular, */
    PA_CONFIRMED, /* and that the other lead takes the same ones for that */
    PA_MEASURES,

    /* A pulse goes on with: */
    PA_FOLLOWS = PA_OWN_MEASURES, /* see pa_coupling */
    PA_APART,
    PA_SMALLEST, /* level of a pulse against the usual */
    PA_ODD,      /* pulses of another shape than the usual */
    PA_LOST,     /* belief that wide beats have no pulse, where normal ones do, */
    PA_MARCHING, /* and that normal beats go on, each with its pulse */
    PA_IS_ABP,
    PA_PRESSURE, /* the mean of ABP, */
    PA_FALL      /* and its level against the usual mean */
};

typedef struct {
    int8_t of[PA_SOURCES][PA_MEASURES];
    bool present[PA_SOURCES]; /* a lead has samples, or a pulse has been pulsing */
    pa_quality qualities[PA_SOURCES];
    pa_coupling couplings[PA_PULSES];
} pa_measures;

void pa_take_measures(const pa_signals *signals, pa_measures *measures);

#endif
