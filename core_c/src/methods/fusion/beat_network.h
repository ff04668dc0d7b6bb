/* The network that judges each beat of an ECG lead: one hidden layer of rectifiers, and two beliefs
 * out. It is read in place, at any alignment.
 *
 *   for each unit: an i8 for each input, i16 bias in fours, an i16 weight for each output
 *   then an i16 bias in 64s for each output
 *
 * A unit is its sum over 8, and an output its sum over 1024, cut to 0..PA_SURE.
 */
#ifndef PA_FUSION_BEAT_NETWORK_H
#define PA_FUSION_BEAT_NETWORK_H

#include <stdbool.h>
#include <stdint.h>

/* A likeness is a correlation in 1/128. A level is 16 log2 of a size. All are cut to -128..127. */
enum pa_input {
    PA_OWN_SLOPE,       /* likeness to the patient's own beat, in slope */
    PA_OWN_WAVE,        /* and in waveform */
    PA_LAST_SLOPE,      /* likeness to the beat before, in slope */
    PA_LAST_WAVE,       /* and in waveform */
    PA_SLOPE_GAIN,      /* level against the patient's own beat, of the slope */
    PA_WAVE_GAIN,       /* and of the waveform */
    PA_WIDTH,           /* level of the waveform against its slope */
    PA_ROUGHNESS,       /* level of the second difference against the first */
    PA_SIZE,            /* level of the waveform */
    PA_UNREST,          /* level of the slope in the 350 ms before the beat, against the beat's */
    PA_STEEPEST,        /* level of the steepest slope against the whole */
    PA_SHARPNESS,       /* the largest second difference, in 1/64 of the range */
    PA_INTERVAL,        /* level of the time since the beat before */
    PA_SIZE_CHANGE,     /* from the beat before, either way */
    PA_INTERVAL_CHANGE, /* from the beat before, either way */
    PA_BEFORE_INTERVAL, /* the beat before's PA_INTERVAL, */
    PA_BEFORE_OWN,      /* PA_OWN_SLOPE, */
    PA_BEFORE_LAST,     /* PA_LAST_WAVE */
    PA_BEFORE_GAIN,     /* and PA_WAVE_GAIN */
    PA_INPUTS
};

enum { PA_REAL, PA_VENTRICULAR, PA_OUTPUTS };

enum {
    PA_UNITS = 16,
    PA_UNIT_BYTES = PA_INPUTS + 2 + 2 * PA_OUTPUTS,
    PA_NETWORK_BYTES = PA_UNITS * PA_UNIT_BYTES + 2 * PA_OUTPUTS
};

/* Whether no input can make the PA_NETWORK_BYTES of `network` overflow. */
bool pa_network_check(const uint8_t *network);

void pa_network_run(const uint8_t *network, const int8_t inputs[PA_INPUTS],
                    uint8_t beliefs[PA_OUTPUTS]);

#endif
