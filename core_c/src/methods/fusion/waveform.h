/* The network that reads the samples of both leads, and says for each cell of 128 ms whether a
 * ventricular run, fibrillation or a pause has just been seen, and whether there is artefact.
 *
 * It is causal, and sees 4.2 s. Three strided convolutions bring 125 samples a second down to one
 * row of 20 activations a cell, four dilated ones each add to that row, and the last gives the
 * outputs. Both leads have the same weights, so each word holds one value of each, and one multiply
 * serves both.
 *
 * A model has the layers in order, and is read in place at any alignment. A layer has, for each
 * four outputs:
 *
 *   for each tap, oldest first, and each input: four u8 weights, of which 128 is zero
 *   for each of the four: i16 bias, u8 gain
 *
 * An output is (sum + bias) * gain / 1024, rounded down and cut to 0..127.
 */
#ifndef PA_FUSION_WAVEFORM_H
#define PA_FUSION_WAVEFORM_H

#include "kernels/convolve.h"
#include "methods/fusion/lead.h"

enum {
    PA_WAVE_BYTES = 7468,
    PA_FINE_WIDTH = 12,  /* activations for each 32 ms */
    PA_MID_WIDTH = 16,   /* for each 64 ms */
    PA_CELL_WIDTH = 20,  /* for each cell */
    PA_DELAYED_ROWS = 30 /* twice the sum of the dilations, 1, 2, 4 and 8 */
};

/* The network's outputs. In a model of layout 2 the last means something else, and is not read. */
enum pa_wave_output {
    PA_WAVE_RUN, /* of tachycardia, flutter or fibrillation */
    PA_WAVE_FIBRILLATION,
    PA_WAVE_ARTEFACT,
    PA_WAVE_PAUSE, /* no heartbeat, though there may be P waves or pacing pulses */
    PA_WAVE_OUTPUTS
};

typedef struct {
    uint8_t odds[PA_WAVE_OUTPUTS]; /* logarithms, 0..127: see PA_EVEN_ODDS and PA_NAT */
    uint8_t lowest, highest;       /* codes, so the first is PYALARM_MISSING if any sample is */
} pa_wave_cell;

/* All zero at the start. */
typedef struct {
    uint8_t clock;               /* counts cells, and wraps */
    uint8_t whole[PA_LEADS];     /* cells since a sample was missing, up to PA_WHOLE_CELLS */
    uint16_t restless[PA_LEADS]; /* mean belief in artefact over some 8 s, in 1/64 */
    pa_kept fine[PA_FINE_WIDTH], mid[PA_MID_WIDTH];      /* the last two rows of each */
    pa_kept delayed[PA_DELAYED_ROWS][PA_CELL_WIDTH / 2]; /* a ring for each dilated layer */
    pa_wave_cell cells[PA_LEADS][PA_GLANCE_CELLS];       /* rings, by clock */
} pa_waveform;

/* Whether no samples can make a sum of this network overflow its half of a word. */
bool pa_waveform_check(const uint8_t *network);

/* Adds the cell that the newest PA_CELL_FRAMES samples of the leads have completed. */
void pa_waveform_step(pa_waveform *state, const pa_lead leads[PA_LEADS], const uint8_t *network);

/* `back` is 0 for the newest. */
static inline const pa_wave_cell *pa_cell_at(const pa_waveform *state, unsigned lead,
                                             unsigned back) {
    return &state->cells[lead][(state->clock - 1u - back) % PA_GLANCE_CELLS];
}

/* Belief that a lead has had artefact of late. */
static inline int32_t pa_restless(const pa_waveform *state, unsigned lead) {
    return state->restless[lead] >> 6;
}

#endif
