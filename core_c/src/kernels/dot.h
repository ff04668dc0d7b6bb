/* The front end's kernels. */
#ifndef PA_KERNELS_DOT_H
#define PA_KERNELS_DOT_H

#include <stddef.h>
#include <stdint.h>

/* Gives `count` sums of samples times weights, for windows that start `step` samples apart. The
 * magnitudes of the weights sum to less than 2^15. */
void pa_dot_each(const int32_t *samples, size_t step, const int32_t *weights, size_t taps,
                 int64_t *sums, size_t count);

/* The sum of `count` products of short numbers. It must fit in 32 bits at every step. */
int32_t pa_dot_short(const int16_t *one, const int16_t *other, size_t count);

#endif
