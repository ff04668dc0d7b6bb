/* Moving the rows of activations that pa_convolve reads and writes. Each `count` is of pairs, and a
 * multiple of PA_GROUP, at least one. */
#ifndef PA_KERNELS_ROWS_H
#define PA_KERNELS_ROWS_H

#include "kernels/convolve.h"

/* Arm moves several words in one instruction, which compilers seldom find. No block takes more
 * than seven low registers, since the eighth may be the frame pointer. */
#if PA_KERNELS == PA_KERNELS_THUMB1 || PA_KERNELS == PA_KERNELS_DSP

/* clang-format off */

#define PA_UNTIL_STOP(code)                                                                        \
    ".syntax unified\n 1:" code "cmp %[pairs], %[stop]\n bne 1b\n"

#if PA_KERNELS == PA_KERNELS_DSP
#define PA_SPLIT(low, high) "uxtb16 " high ", " low ", ror #8\n ands " low ", %[mask]\n"
#else
#define PA_SPLIT(low, high)                                                                        \
    "lsrs " high ", " low ", #8\n ands " high ", %[mask]\n ands " low ", %[mask]\n"
#endif

PA_NOT_INLINED static void pa_clear_row(pa_pair *pairs, unsigned count) {
    __asm__ volatile(
        ".syntax unified\n movs r2, #0\n movs r3, #0\n"
        PA_UNTIL_STOP("stmia %[pairs]!, {r2, r3}\n stmia %[pairs]!, {r2, r3}\n")
        : [pairs] "+&l"(pairs)
        : [stop] "r"(pairs + count)
        : "r2", "r3", "cc", "memory");
}

PA_NOT_INLINED static void pa_keep_row(pa_kept *kept, const pa_pair *pairs, unsigned count) {
    __asm__ volatile(
        PA_UNTIL_STOP("ldmia %[pairs]!, {r2-r5}\n"
                      "lsls r3, r3, #8\n orrs r2, r3\n lsls r5, r5, #8\n orrs r4, r5\n"
                      "stmia %[kept]!, {r2, r4}\n")
        : [pairs] "+&l"(pairs), [kept] "+&l"(kept)
        : [stop] "r"(pairs + count)
        : "r2", "r3", "r4", "r5", "cc", "memory");
}

PA_NOT_INLINED static void pa_recall_row(pa_pair *pairs, const pa_kept *kept, unsigned count) {
    __asm__ volatile(
        PA_UNTIL_STOP("ldmia %[kept]!, {r2, r3}\n"
                      PA_SPLIT("r2", "r4") "stmia %[pairs]!, {r2, r4}\n"
                      PA_SPLIT("r3", "r4") "stmia %[pairs]!, {r3, r4}\n")
        : [pairs] "+&l"(pairs), [kept] "+&l"(kept)
        : [stop] "r"(pairs + count), [mask] "l"(PA_BOTH(0xFF))
        : "r2", "r3", "r4", "cc", "memory");
}

/* clang-format on */

#else

PA_NOT_INLINED static void pa_clear_row(pa_pair *pairs, unsigned count) {
    for (const pa_pair *const stop = pairs + count; pairs != stop; pairs += PA_GROUP) {
        pairs[0] = pairs[1] = pairs[2] = pairs[3] = 0;
    }
}

PA_NOT_INLINED static void pa_keep_row(pa_kept *kept, const pa_pair *pairs, unsigned count) {
    for (const pa_pair *const stop = pairs + count; pairs != stop; pairs += PA_GROUP, kept += 2) {
        kept[0] = pairs[0] | pairs[1] << 8;
        kept[1] = pairs[2] | pairs[3] << 8;
    }
}

PA_NOT_INLINED static void pa_recall_row(pa_pair *pairs, const pa_kept *kept, unsigned count) {
    for (const pa_pair *const stop = pairs + count; pairs != stop; pairs += PA_GROUP, kept += 2) {
        const pa_kept one = kept[0], other = kept[1];
        pairs[0] = one & PA_BOTH(0xFF), pairs[1] = one >> 8 & PA_BOTH(0xFF);
        pairs[2] = other & PA_BOTH(0xFF), pairs[3] = other >> 8 & PA_BOTH(0xFF);
    }
}

#endif

#endif
