#include "methods/fusion/waveform.h"

#include "kernels/rows.h"

enum {
    SAMPLE_TAPS = 12,
    SAMPLE_STRIDE = 4,
    SAMPLES = PA_CELL_FRAMES + SAMPLE_TAPS - SAMPLE_STRIDE, /* that one cell reads */
    HALVING_TAPS = 4,                                       /* rows, with a stride of 2 */
    DILATED_TAPS = 3,
    DILATED_LAYERS = 4,
    HEAVIEST = INT16_MAX / PA_HIGHEST /* of the weights that can push a sum the same way */
};

typedef char every_step_fits[HALVING_TAPS * PA_MID_WIDTH <= PA_MOST_INPUTS &&
                                     DILATED_TAPS * PA_CELL_WIDTH <= (2 + 4) * PA_FINE_WIDTH &&
                                     DILATED_TAPS * PA_CELL_WIDTH <= PA_MOST_INPUTS
                                 ? 1
                                 : -1];

typedef struct {
    uint8_t inputs, outputs; /* inputs of all the taps */
} layer;

static const layer LAYERS[] = {
    {SAMPLE_TAPS, PA_FINE_WIDTH},
    {HALVING_TAPS * PA_FINE_WIDTH, PA_MID_WIDTH},
    {HALVING_TAPS * PA_MID_WIDTH, PA_CELL_WIDTH},
    {DILATED_TAPS * PA_CELL_WIDTH, DILATED_LAYERS *PA_CELL_WIDTH}, /* the four, end to end */
    {PA_CELL_WIDTH, PA_GROUP}};

bool pa_waveform_check(const uint8_t *network) {
    for (const layer *next = LAYERS; next != LAYERS + sizeof LAYERS / sizeof *LAYERS; next++) {
        for (unsigned output = 0; output < next->outputs; output++) {
            int32_t up = 0, down = 0;
            for (unsigned input = 0; input < next->inputs; input++) {
                const int32_t weight =
                    network[PA_GROUP * input + output % PA_GROUP] - PA_WEIGHT_ZERO;
                up += pa_max(weight, 0);
                down += pa_max(-weight, 0);
            }
            /* Samples have either sign, and activations one. */
            if ((next == LAYERS ? up + down : pa_max(up, down)) > HEAVIEST) {
                return false;
            }
            if (output % PA_GROUP == PA_GROUP - 1) {
                network += PA_GROUP * (next->inputs + PA_SCALE_BYTES);
            }
        }
    }
    return true;
}

/* In counts. A missing sample is taken for the baseline. */
static inline pa_pair counts_of(uint8_t code) {
    return code == PYALARM_MISSING ? 0 : (pa_pair)code - PYALARM_ECG_ZERO;
}

/* Takes the newest SAMPLES of both leads, whose rings keep the same time. */
PA_NOT_INLINED static void take_samples(pa_pair *pairs, const pa_lead leads[PA_LEADS]) {
    /* A ring is a whole number of strides long. */
    for (unsigned at = leads->clock + PA_LEAD_RING - SAMPLES, left = SAMPLES; left != 0;
         at += SAMPLE_STRIDE, left -= SAMPLE_STRIDE) {
        const uint8_t *first = &leads[PYALARM_ECG1].samples[at % PA_LEAD_RING];
        const uint8_t *second = &leads[PYALARM_ECG2].samples[at % PA_LEAD_RING];
        PA_UNROLLED
        for (unsigned i = 0; i < SAMPLE_STRIDE; i++) {
            *pairs++ = counts_of(first[i]) + (counts_of(second[i]) << 16);
        }
    }
}

/* Notes a lead's half of the outputs, and the range of its newest samples. */
PA_NOT_INLINED static void add_cell(pa_waveform *state, const pa_lead *lead, unsigned which,
                                    const pa_pair *outputs) {
    const uint8_t *const samples = &lead->samples[(uint8_t)(lead->clock - PA_CELL_FRAMES)];
    pa_wave_cell *cell = &state->cells[which][state->clock % PA_GLANCE_CELLS];
    int32_t lowest = UINT8_MAX, highest = 0;
    PA_UNROLLED
    for (unsigned i = 0; i < PA_CELL_FRAMES; i++) {
        lowest = pa_min(lowest, samples[i]);
        highest = pa_max(highest, samples[i]);
    }
    cell->lowest = (uint8_t)lowest;
    cell->highest = (uint8_t)highest;
    for (unsigned i = 0; i < PA_WAVE_OUTPUTS; i++) {
        cell->odds[i] = (uint8_t)(outputs[i] >> 16 * which);
    }
    state->whole[which] =
        (uint8_t)(lowest == PYALARM_MISSING ? 0 : pa_min(state->whole[which] + 1, PA_WHOLE_CELLS));
    /* Artefact becomes sure over the two factors of e on each side of even odds. */
    const int32_t odds = cell->odds[PA_WAVE_ARTEFACT] - PA_EVEN_ODDS;
    const int32_t artefact = pa_clamp(PA_LIKELY + odds * (PA_LIKELY / (2 * PA_NAT)), 0, PA_SURE);
    state->restless[which] = (uint16_t)(state->restless[which] - pa_restless(state, which) +
                                        (lowest == PYALARM_MISSING ? 0 : artefact));
}

void pa_waveform_step(pa_waveform *state, const pa_lead leads[PA_LEADS], const uint8_t *network) {
    /* Layers take turns to read one of these and write the other. A halving layer reads the two
     * rows that were kept, and then the new ones. */
    enum { FINE = PA_FINE_WIDTH, MID = PA_MID_WIDTH, WIDTH = PA_CELL_WIDTH };
    pa_pair odd[HALVING_TAPS * MID], even[(2 + 4) * FINE];
    const uint8_t *next = network;

    take_samples(odd, leads);
    pa_recall_row(even, state->fine, 2 * FINE);
    pa_clear_row(even + 2 * FINE, 4 * FINE);
    for (unsigned step = 0; step < 4; step++) {
        next = pa_convolve(network, odd + SAMPLE_STRIDE * step, SAMPLE_TAPS,
                           even + (2 + step) * FINE, FINE);
    }
    pa_keep_row(state->fine, even + 4 * FINE, 2 * FINE);

    pa_recall_row(odd, state->mid, 2 * MID);
    pa_clear_row(odd + 2 * MID, 2 * MID);
    network = next;
    for (unsigned step = 0; step < 2; step++) {
        next = pa_convolve(network, even + 2 * FINE * step, HALVING_TAPS * FINE,
                           odd + (2 + step) * MID, MID);
    }
    pa_keep_row(state->mid, odd + 2 * MID, 2 * MID);

    /* A dilated layer reads two earlier rows and then this one, to which it adds. */
    pa_pair *const row = even + 2 * WIDTH;
    pa_clear_row(row, WIDTH);
    next = pa_convolve(next, odd, HALVING_TAPS * MID, row, WIDTH);

    for (unsigned dilation = 1; dilation < 1u << DILATED_LAYERS; dilation *= 2) {
        const unsigned rows = 2 * dilation, ring = rows - 2;
        pa_kept *oldest = state->delayed[ring + (state->clock & (rows - 1))];
        pa_recall_row(even, oldest, WIDTH);
        pa_recall_row(even + WIDTH, state->delayed[ring + ((state->clock + dilation) & (rows - 1))],
                      WIDTH);
        pa_keep_row(oldest, row, WIDTH);
        next = pa_convolve(next, even, DILATED_TAPS * WIDTH, row, WIDTH);
    }

    pa_pair *const outputs = odd;
    pa_clear_row(outputs, PA_GROUP);
    (void)pa_convolve(next, row, WIDTH, outputs, PA_GROUP);
    for (unsigned i = 0; i < PA_LEADS; i++) {
        add_cell(state, &leads[i], i, outputs);
    }
    state->clock++;
}
