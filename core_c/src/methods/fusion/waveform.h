/* The network that reads the samples of both leads, and says for each cell of 128 ms whether a
 * ventricular run or fibrillation has just been seen, and whether there is artefact.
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

#include "methods/fusion/lead.h"

enum {
    PA_WAVE_BYTES = 7468,
    PA_FINE_WIDTH = 12,  /* activations for each 32 ms */
    PA_MID_WIDTH = 16,   /* for each 64 ms */
    PA_CELL_WIDTH = 20,  /* for each cell */
    PA_DELAYED_ROWS = 30 /* twice the sum of the dilations, 1, 2, 4 and 8 */
};

/* Logarithms of the odds, 0..127: see PA_EVEN_ODDS and PA_NAT. All three are PA_NO_WAVE where the
 * lead is missing or flat. */
typedef struct {
    uint8_t run; /* of tachycardia, flutter or fibrillation */
    uint8_t fibrillation;
    uint8_t artefact;
} pa_wave_cell;

#define PA_NO_WAVE 255
#define PA_ARTEFACT_RAMP (4 * PA_NAT) /* the odds, about even, over which artefact becomes sure */

typedef uint32_t pa_kept; /* two activations of both leads: one pa_pair, plus 2^8 times the next */

/* All zero at the start. */
typedef struct {
    uint8_t next;                   /* where the next cell goes */
    uint8_t clock;                  /* counts cells, and wraps */
    uint8_t moving[PA_LEADS];       /* cells until the lead counts as flat */
    uint8_t fibrillating[PA_LEADS]; /* of the cells that are kept, those with fibrillation */
    uint16_t noise[PA_LEADS];       /* and the sum of their artefact, each 0..PA_ARTEFACT_RAMP */
    pa_kept fine[PA_FINE_WIDTH], mid[PA_MID_WIDTH];      /* the last two rows of each */
    pa_kept delayed[PA_DELAYED_ROWS][PA_CELL_WIDTH / 2]; /* a ring for each dilated layer */
    pa_wave_cell cells[PA_LEADS][PA_WAVE_CELLS];         /* rings */
} pa_waveform;

/* Whether no samples can make a sum of this network overflow its half of a word. */
bool pa_waveform_check(const uint8_t *network);

/* Adds the cell that the newest PA_CELL_FRAMES samples of the leads have completed. */
void pa_waveform_step(pa_waveform *state, const pa_lead leads[PA_LEADS], const uint8_t *network);

/* The cell before one in a lead's ring. Start from `cells[lead] + next` for the newest. */
static inline const pa_wave_cell *pa_cell_before(const pa_wave_cell *ring,
                                                 const pa_wave_cell *cell) {
    return (cell == ring ? ring + PA_WAVE_CELLS : cell) - 1;
}

#endif
