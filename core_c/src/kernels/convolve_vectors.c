/* The vectors of GCC and Clang, little-endian. Where a microcontroller gains by skipping zeros, a
 * large processor loses far more by guessing those branches wrongly, so there are none. */
#include "kernels/convolve.h"

#if PA_KERNELS == PA_KERNELS_VECTORS

/* Sums wrap in their 16 bits, and each ends within them. */
typedef uint16_t halves __attribute__((vector_size(16)));
typedef uint32_t words __attribute__((vector_size(16)));
typedef int32_t numbers __attribute__((vector_size(16)));

static inline words load(const void *from) {
    words loaded;
    __builtin_memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

/* The sum of the four words of each, half by half. */
static inline words totals(halves one, halves two, halves three, halves four) {
    const words a = (words)one, b = (words)two, c = (words)three, d = (words)four;
    const words ab =
        (words)((halves)(words){a[0], b[0], a[1], b[1]} + (halves)(words){a[2], b[2], a[3], b[3]});
    const words cd =
        (words)((halves)(words){c[0], d[0], c[1], d[1]} + (halves)(words){c[2], d[2], c[3], d[3]});
    return (words)((halves)(words){ab[0], ab[1], cd[0], cd[1]} +
                   (halves)(words){ab[2], ab[3], cd[2], cd[3]});
}

static inline words activation(numbers value) {
    value &= value > 0;
    return (words)(value | (value > (int32_t)PA_HIGHEST)) & (uint32_t)PA_HIGHEST;
}

/* `sums` has, for each lead, a word of outputs 0 and 2 and then one of 1 and 3. */
static inline void activate(const uint8_t *scales, words sums, pa_pair *outputs) {
    const uint8_t *a = scales, *b = a + PA_SCALE_BYTES, *c = b + PA_SCALE_BYTES,
                  *d = c + PA_SCALE_BYTES;
    const numbers bias = {pa_i16(a), pa_i16(b), pa_i16(c), pa_i16(d)},
                  gain = {a[2], b[2], c[2], d[2]};
    const numbers low = (numbers)(sums << 16) >> 16, high = (numbers)sums >> 16;
    const numbers first = ((numbers){low[0], low[1], high[0], high[1]} + bias) * gain;
    const numbers second = ((numbers){low[2], low[3], high[2], high[3]} + bias) * gain;
    const numbers before = (numbers)load(outputs);
    const words after = activation((first >> (int)PA_GAIN_SHIFT) + (before & 0xFFFF)) |
                        activation((second >> (int)PA_GAIN_SHIFT) + (before >> 16)) << 16;
    __builtin_memcpy(outputs, &after, sizeof after);
}

const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width) {
    /* Each lead's inputs, twice over, since a word of weights has two even outputs and two odd. */
    halves first[PA_MOST_INPUTS / PA_GROUP], second[PA_MOST_INPUTS / PA_GROUP];
    halves first_offset = {0}, second_offset = {0};
    const unsigned groups = count / PA_GROUP;
    for (unsigned i = 0; i < groups; i++) {
        const words pairs = load(inputs + PA_GROUP * i);
        const words low = pairs & 0xFFFFu, high = (pairs + PA_HALF_ZERO) >> 16;
        first[i] = (halves)(low | low << 16);
        second[i] = (halves)(high | high << 16);
        first_offset -= first[i] * (uint16_t)PA_WEIGHT_ZERO;
        second_offset -= second[i] * (uint16_t)PA_WEIGHT_ZERO;
    }
    for (const pa_pair *const end = outputs + width; outputs != end; outputs += PA_GROUP) {
        halves first_even = first_offset, first_odd = first_offset;
        halves second_even = second_offset, second_odd = second_offset;
        for (unsigned i = 0; i < groups; i++, weights += PA_GROUP * PA_GROUP) {
            const halves both = (halves)load(weights), even = both & 0xFF, odd = both >> 8;
            first_even += even * first[i];
            first_odd += odd * first[i];
            second_even += even * second[i];
            second_odd += odd * second[i];
        }
        activate(weights, totals(first_even, first_odd, second_even, second_odd), outputs);
        weights += PA_GROUP * PA_SCALE_BYTES;
    }
    return weights;
}

#endif
