/* The samples of a FRAMES request, which has a byte for each channel of its mask. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include "pyalarm.h"

enum { SAMPLES_ALL = (1 << PYALARM_CHANNELS) - 1 }; /* the largest mask */

/* The bytes of one frame. */
static inline size_t samples_width(unsigned mask) {
    static const uint8_t ones[SAMPLES_ALL + 1] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4,
                                                  1, 2, 2, 3, 2, 3, 3, 4, 2, 3, 3, 4, 3, 4, 4, 5};
    return ones[mask];
}

/* Spreads the samples out into whole frames, in place: there must be room for those. */
const pyalarm_frame *samples_unpack(uint8_t *samples, size_t count, unsigned mask);

#endif
