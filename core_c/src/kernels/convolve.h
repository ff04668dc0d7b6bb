/* One step of a layer of 8-bit weights, for two leads at once. For each PA_GROUP outputs a layer
 * has a byte for each of them for each input in turn, and then each one's i16 bias and u8 gain.
 *
 * convolve_plain.c says what is computed, and choice.h picks that or a tuned version.
 */
#ifndef PA_KERNELS_CONVOLVE_H
#define PA_KERNELS_CONVOLVE_H

#include "bytes.h"
#include "integer.h"
#include "kernels/choice.h"

enum {
    PA_GROUP = 4,        /* outputs that are summed together, and inputs that are taken in one go */
    PA_MOST_INPUTS = 64, /* of a step */
    PA_SCALE_BYTES = 3,  /* a bias and a gain */
    PA_WEIGHT_ZERO = 128,
    PA_HIGHEST = 127, /* of an activation, and of a sample either way */
    PA_GAIN_SHIFT = 10
};

/* Two values in a word: the first lead's, plus 2^16 times the second's, modulo 2^32. */
typedef uint32_t pa_pair;

/* Two activations of both leads, in half the room: one pa_pair, plus 2^8 times the next. */
typedef uint32_t pa_kept;

#define PA_BOTH(value) ((pa_pair)(value)*0x10001u)
#define PA_HALF_ZERO 0x8000 /* added to a half, so that it does not borrow from the other */

/* Adds the step to `outputs`, which may be among the inputs, and returns the next layer's weights.
 * `count` and `width` are multiples of PA_GROUP, and no sum of weighted inputs may leave 16 bits.
 */
const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width);

#endif
