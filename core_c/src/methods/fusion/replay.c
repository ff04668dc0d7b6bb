#include "methods/fusion/replay.h"

/* 2^32 over the golden ratio: a product with it carries every bit into the upper half. */
#define MULTIPLIER 0x9E3779B1u

void pa_note_samples(pa_history *history, const uint8_t *ring, uint32_t size, uint32_t at) {
    /* Knowing the number, GCC for a Cortex-M0 would multiply by it in thirteen shifts and adds. */
    const volatile uint32_t unknown = MULTIPLIER;
    const uint32_t multiplier = unknown;
    uint32_t state = 0;
    at -= (uint32_t)-PA_REPLAY_FROM;
    for (const uint32_t stop = at + PA_REPLAY_FRAMES; at != stop; at++) {
        state = (state + ring[at & (size - 1)]) * multiplier;
    }
    const uint16_t print = (uint16_t)(state >> 16 | 1); /* never that of an empty place */

    uint16_t *prints = history->prints;
    const unsigned here = history->next % PA_REPLAY_BEATS;
    const uint16_t before = prints[(here - 1) % PA_REPLAY_BEATS];
    for (unsigned i = 0; i < PA_REPLAY_BEATS; i++) {
        if (prints[i] == print && i != here && prints[(i - 1) % PA_REPLAY_BEATS] == before) {
            history->replay_left = PA_CELLS * PA_CELL_FRAMES;
        }
    }
    prints[here] = print;
}
