#include "methods/fusion/waveform.h"

#include "bytes.h"

enum {
    GROUP = 4,       /* outputs that are summed together, and inputs that are taken in one go */
    SCALE_BYTES = 3, /* a bias and a gain */
    WEIGHT_ZERO = 128,
    HIGHEST = 127, /* of an activation, and of a sample either way */
    GAIN_SHIFT = 10,
    HEAVIEST = INT16_MAX / HIGHEST /* of the weights that can push a sum the same way */
};

enum {
    SAMPLE_TAPS = 12,
    SAMPLE_STRIDE = 4,
    SAMPLES = PA_CELL_FRAMES + SAMPLE_TAPS - SAMPLE_STRIDE, /* that one cell reads */
    HALVING_TAPS = 4,                                       /* rows, with a stride of 2 */
    DILATED_TAPS = 3,
    DILATED_LAYERS = 4
};

/* Two values in a word: the first lead's, plus 2^16 times the second's, modulo 2^32. */
typedef uint32_t pair;

#define BOTH(value) ((pair)(value)*0x10001u)
#define HALF_ZERO 0x8000 /* added to each half of a sum, so that neither borrows from the other */

typedef struct {
    uint8_t inputs, outputs; /* inputs of all the taps */
} layer;

static const layer LAYERS[] = {
    {SAMPLE_TAPS, PA_FINE_WIDTH},
    {HALVING_TAPS * PA_FINE_WIDTH, PA_MID_WIDTH},
    {HALVING_TAPS * PA_MID_WIDTH, PA_CELL_WIDTH},
    {DILATED_TAPS * PA_CELL_WIDTH, DILATED_LAYERS *PA_CELL_WIDTH}, /* the four, end to end */
    {PA_CELL_WIDTH, GROUP}};

bool pa_waveform_check(const uint8_t *network) {
    for (const layer *next = LAYERS; next != LAYERS + sizeof LAYERS / sizeof *LAYERS; next++) {
        for (unsigned output = 0; output < next->outputs; output++) {
            int32_t up = 0, down = 0;
            for (unsigned input = 0; input < next->inputs; input++) {
                const int32_t weight = network[GROUP * input + output % GROUP] - WEIGHT_ZERO;
                up += pa_max(weight, 0);
                down += pa_max(-weight, 0);
            }
            /* Samples have either sign, and activations one. */
            if ((next == LAYERS ? up + down : pa_max(up, down)) > HEAVIEST) {
                return false;
            }
            if (output % GROUP == GROUP - 1) {
                network += GROUP * (next->inputs + SCALE_BYTES);
            }
        }
    }
    return true;
}

/* Takes a group's weighted sums from sums[0]. Half of fusion's work is here: a load, a multiply and
 * a subtraction for each weight, but for the many activations that are zero in both leads. To add,
 * GCC for a Cortex-M0 would first move each product to another register. */
PA_NOT_INLINED static void weigh(const uint8_t *weights, const pair *inputs, const pair *stop,
                                 pair sums[GROUP]) {
    pair a = sums[0], b = a, c = a, d = a;
    do {
        PA_UNROLLED
        for (unsigned i = 0; i < GROUP; i++) {
            const pair input = inputs[i];
            if (input != 0) {
                a -= weights[GROUP * i] * input;
                b -= weights[GROUP * i + 1] * input;
                c -= weights[GROUP * i + 2] * input;
                d -= weights[GROUP * i + 3] * input;
            }
        }
        weights += GROUP * GROUP;
        inputs += GROUP;
    } while (inputs != stop);
    sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
}

static inline pair activation(int32_t value) {
    if ((uint32_t)value > HIGHEST) {
        return value < 0 ? 0 : HIGHEST;
    }
    return (pair)value;
}

/* Scales a group's sums, and adds them to its outputs. */
PA_NOT_INLINED static void activate(const uint8_t *scales, const pair *sums, pair *outputs) {
    PA_UNROLLED
    for (unsigned i = 0; i < GROUP; i++, scales += SCALE_BYTES) {
        const int32_t bias = pa_i16(scales) + HALF_ZERO, gain = scales[2];
        const int32_t first = (bias - (int32_t)(sums[i] & 0xFFFFu)) * gain >> GAIN_SHIFT;
        const int32_t second = (bias - (int32_t)(sums[i] >> 16)) * gain >> GAIN_SHIFT;
        outputs[i] = activation(first + (int32_t)(outputs[i] & 0xFFFFu)) |
                     activation(second + (int32_t)(outputs[i] >> 16)) << 16;
    }
}

/* Adds one step of a layer to `outputs`, and returns the next layer's weights. `count` and `width`
 * are multiples of GROUP. */
PA_NOT_INLINED static const uint8_t *convolve(const uint8_t *weights, const pair *inputs,
                                              unsigned count, pair *outputs, unsigned width) {
    /* An unsigned weight is quicker to load, and its offset can be taken from all sums at once. */
    const pair *const stop = inputs + count;
    pair total = 0;
    for (const pair *next = inputs; next != stop; next += GROUP) {
        total += next[0] + next[1] + next[2] + next[3];
    }
    for (const pair *const end = outputs + width; outputs != end; outputs += GROUP) {
        pair sums[GROUP];
        sums[0] = BOTH(HALF_ZERO) + WEIGHT_ZERO * total;
        weigh(weights, inputs, stop, sums);
        weights += GROUP * count;
        activate(weights, sums, outputs);
        weights += GROUP * SCALE_BYTES;
    }
    return weights;
}

/* In these three, `count` is a multiple of GROUP. */
PA_NOT_INLINED static void clear(pair *pairs, unsigned count) {
    for (const pair *const stop = pairs + count; pairs != stop; pairs += GROUP) {
        pairs[0] = pairs[1] = pairs[2] = pairs[3] = 0;
    }
}

PA_NOT_INLINED static void keep(uint16_t *kept, const pair *pairs, unsigned count) {
    for (const pair *const stop = pairs + count; pairs != stop; pairs += GROUP, kept += GROUP) {
        PA_UNROLLED
        for (unsigned i = 0; i < GROUP; i++) {
            kept[i] = (uint16_t)(pairs[i] | pairs[i] >> 8);
        }
    }
}

PA_NOT_INLINED static void recall(pair *pairs, const uint16_t *kept, unsigned count) {
    for (const pair *const stop = pairs + count; pairs != stop; pairs += GROUP, kept += GROUP) {
        PA_UNROLLED
        for (unsigned i = 0; i < GROUP; i++) {
            pairs[i] = (kept[i] | (pair)kept[i] << 8) & BOTH(0xFF);
        }
    }
}

/* In counts. A missing sample is taken for the baseline. */
static inline pair counts_of(uint8_t code) {
    return code == PYALARM_MISSING ? 0 : (pair)code - PYALARM_ECG_ZERO;
}

/* Takes the newest SAMPLES of both leads, whose rings keep the same time. */
PA_NOT_INLINED static void take_samples(pair *pairs, const pa_lead leads[PA_LEADS]) {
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

/* Whether a lead's newest cell is whole, and the lead has moved of late. */
PA_NOT_INLINED static bool has_signal(const pa_lead *lead, uint8_t *moving) {
    const uint8_t *const cell = &lead->samples[(uint8_t)(lead->clock - PA_CELL_FRAMES)];
    int32_t lowest = UINT8_MAX, highest = 0;
    for (unsigned i = 0; i < PA_CELL_FRAMES && highest - lowest < PA_FLAT_COUNTS; i++) {
        if (!pa_is_blind(cell[i])) {
            lowest = pa_min(lowest, cell[i]);
            highest = pa_max(highest, cell[i]);
        }
    }
    *moving =
        (uint8_t)(highest - lowest >= PA_FLAT_COUNTS ? PA_FLAT_CELLS : pa_max(*moving - 1, 0));
    PA_UNROLLED
    for (unsigned i = 0; i < PA_CELL_FRAMES; i++) {
        if (cell[i] == PYALARM_MISSING) {
            return false;
        }
    }
    return *moving != 0;
}

/* Adds a cell to its lead's totals, or with a `sign` of -1 takes it out. */
static void tally(pa_waveform *state, unsigned lead, const pa_wave_cell *cell, int32_t sign) {
    if (cell->run != PA_NO_WAVE) {
        const int32_t noise =
            pa_clamp(cell->artefact - PA_EVEN_ODDS + PA_ARTEFACT_RAMP / 2, 0, PA_ARTEFACT_RAMP);
        state->noise[lead] = (uint16_t)(state->noise[lead] + sign * noise);
        state->fibrillating[lead] =
            (uint8_t)(state->fibrillating[lead] + sign * (cell->fibrillation >= PA_EVEN_ODDS));
    }
}

void pa_waveform_step(pa_waveform *state, const pa_lead leads[PA_LEADS], const uint8_t *network) {
    /* Layers take turns to read one of these and write the other. A halving layer reads the two
     * rows that were kept, and then the new ones. */
    enum { FINE = PA_FINE_WIDTH, MID = PA_MID_WIDTH, WIDTH = PA_CELL_WIDTH };
    pair odd[HALVING_TAPS * MID], even[(2 + 4) * FINE];
    const uint8_t *next = network;

    take_samples(odd, leads);
    recall(even, state->fine, 2 * FINE);
    clear(even + 2 * FINE, 4 * FINE);
    for (unsigned step = 0; step < 4; step++) {
        next = convolve(network, odd + SAMPLE_STRIDE * step, SAMPLE_TAPS, even + (2 + step) * FINE,
                        FINE);
    }
    keep(state->fine, even + 4 * FINE, 2 * FINE);

    recall(odd, state->mid, 2 * MID);
    clear(odd + 2 * MID, 2 * MID);
    network = next;
    for (unsigned step = 0; step < 2; step++) {
        next = convolve(network, even + 2 * FINE * step, HALVING_TAPS * FINE,
                        odd + (2 + step) * MID, MID);
    }
    keep(state->mid, odd + 2 * MID, 2 * MID);

    pair *const row = even;
    clear(row, WIDTH);
    next = convolve(next, odd, HALVING_TAPS * MID, row, WIDTH);

    for (unsigned dilation = 1; dilation < 1u << DILATED_LAYERS; dilation *= 2) {
        const unsigned rows = 2 * dilation, ring = rows - 2;
        uint16_t *oldest = state->delayed[ring + (state->clock & (rows - 1))];
        recall(odd, oldest, WIDTH);
        recall(odd + WIDTH, state->delayed[ring + ((state->clock + dilation) & (rows - 1))], WIDTH);
        keep(oldest, row, WIDTH);
        PA_UNROLLED
        for (unsigned i = 0; i < WIDTH; i++) {
            odd[2 * WIDTH + i] = row[i];
        }
        next = convolve(next, odd, DILATED_TAPS * WIDTH, row, WIDTH);
    }

    pair *const outputs = odd;
    clear(outputs, GROUP);
    (void)convolve(next, row, WIDTH, outputs, GROUP);
    for (unsigned i = 0; i < PA_LEADS; i++) {
        const pair none = has_signal(&leads[i], &state->moving[i]) ? 0 : PA_NO_WAVE;
        pa_wave_cell *cell = &state->cells[i][state->next];
        tally(state, i, cell, -1);
        cell->run = (uint8_t)(outputs[0] >> 16 * i | none);
        cell->fibrillation = (uint8_t)(outputs[1] >> 16 * i | none);
        cell->artefact = (uint8_t)(outputs[2] >> 16 * i | none);
        tally(state, i, cell, 1);
    }
    state->next = (uint8_t)(state->next + 1 < PA_WAVE_CELLS ? state->next + 1 : 0);
    state->clock++;
}
