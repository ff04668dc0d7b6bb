/* Arithmetic on degrees of belief and on shares. Nothing here is negative, so shifts divide. */
#ifndef PA_FUSION_BELIEF_H
#define PA_FUSION_BELIEF_H

#include "integer.h"
#include "methods/fusion/constants.h"

/* The belief that two things both hold. */
static inline int32_t pa_both(int32_t belief, int32_t other) {
    return (int32_t)((uint32_t)(belief * other) / PA_SURE);
}

/* What is left of a belief: all of it until the contrary one is half sure, and none once that is
 * sure. */
static inline int32_t pa_despite(int32_t belief, int32_t contrary) {
    return pa_both(belief, 2 * pa_min(PA_SURE - contrary, PA_SURE / 2));
}

/* So many parts in PA_WHOLE of an interval. */
static inline int32_t pa_share_of(int32_t interval, int32_t parts) {
    return (int32_t)((uint32_t)(interval * parts) / PA_WHOLE);
}

/* Belief that a pulse is not much smaller than usual: none once it is `lost` under that. */
static inline int32_t pa_keeps_size(int32_t size, int32_t lost) {
    return pa_clamp((size - PA_USUAL_SIZE + lost) * (PA_SURE / PA_SIZE_RAMP), 0, PA_SURE);
}

/* Belief that it is neither much smaller nor much larger. */
static inline int32_t pa_has_usual_size(int32_t size) {
    return pa_keeps_size(PA_USUAL_SIZE - pa_abs(size - PA_USUAL_SIZE), PA_WEAK_SIZE);
}

#endif
