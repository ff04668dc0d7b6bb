/* For a Cortex-M4 and others with Arm's DSP instructions. As on the M0, the inputs that are not
 * zero are listed once, and each group of outputs runs through the list.
 *
 * SMLAD would need the weights transposed, which costs more than it saves. Instead a word of four
 * weights is multiplied whole, and so are its odd bytes, which UXTB16 spreads into halves. Modulo
 * 2^32, the second sum holds outputs 1 and 3, and the first less 2^8 times the second holds 0
 * and 2. In the same way the first lead's sums are those of the pairs less 2^16 times the second
 * lead's. Both leads are then scaled, added and limited together, as halves of one word. */
#include "kernels/convolve.h"

#if PA_KERNELS == PA_KERNELS_DSP

enum { UNROLLED_ENTRIES = 16, ENTRY_CODE_BYTES = 7 * 4 };

typedef struct {
    uint32_t offset; /* of its weights in a group's */
    pa_pair pair;
    int32_t second; /* the second lead's value */
} listed_input;

/* The assembly loads the first six fields together, and knows the others by their offsets. */
typedef struct {
    uint32_t weight_bytes; /* 0: in a group */
    uint32_t skipped;      /* bytes of code, in the first pass through the unrolled loop */
    uint32_t start[4];     /* of the sums: all and odd of the pairs, then of the second lead */
    const pa_pair *end;    /* 24: of the outputs */
    listed_input list[PA_MOST_INPUTS]; /* 28 */
} dsp_step;

/* clang-format off */

#define LIST(pair, offset)                                                                         \
    "cbz " pair ", 9f\n add r0, %[at], #" offset "\n smmulr r6, " pair ", %[half]\n"               \
    "stmia %[end]!, {r0, " pair ", r6}\n add %[total], " pair "\n 9:\n"

/* Lists the inputs that are not zero, adds them up, and returns the list's end. */
static inline listed_input *list_inputs(dsp_step *step, const pa_pair *inputs, pa_pair *sum) {
    listed_input *end = step->list;
    uint32_t at = 0;
    pa_pair total = 0;
    __asm__ volatile(
        "1: ldmia %[inputs]!, {r1, r2, r3, r4}\n"
        LIST("r1", "0") LIST("r2", "4") LIST("r3", "8") LIST("r4", "12")
        "add %[at], #16\n cmp %[at], %[stop]\n bne 1b\n"
        : [inputs] "+&r"(inputs), [end] "+&r"(end), [at] "+&r"(at), [total] "+&r"(total)
        : [stop] "r"(step->weight_bytes), [half] "r"(1 << 16)
        : "r0", "r1", "r2", "r3", "r4", "r6", "cc", "memory");
    *sum = total;
    return end;
}

/* Finishes the output at `at` of r10, whose sums are the halves `x` of `first` and `second`, and
 * whose bias and gain r8 points to. The gain is made 2^6 times larger, so that results are halves. */
#define ACTIVATE(x, first, second, at)                                                             \
    "ldrsh r0, [r8], #3\n ldrb r1, [r8, #-1]\n lsls r1, r1, #6\n muls r0, r1\n"                    \
    "smla" x "b r6, " first ", r1, r0\n smla" x "b r0, " second ", r1, r0\n"                       \
    "pkhtb r0, r0, r6, asr #16\n ldr r1, [r10, #" at "]\n"                                         \
    "sadd16 r0, r0, r1\n usat16 r0, #7, r0\n str r0, [r10, #" at "]\n"

/* r2 to r5 are the sums. Each low half starts PA_HALF_ZERO up, so that it never borrows. */
static inline const uint8_t *run_groups(const dsp_step *step, const listed_input *list_end,
                                        const uint8_t *weights, pa_pair *outputs) {
    register const uint8_t *group __asm__("r8") = weights;
    register pa_pair *next __asm__("r10") = outputs;
    register const dsp_step *fields __asm__("r11") = step;
    register const listed_input *end __asm__("r12") = list_end;
    __asm__ volatile(
        "1: ldmia r11, {r0-r5}\n add lr, r11, #28\n"
        "add pc, r1\n nop\n"
        "2: .rept 16\n"
        "ldmia.w lr!, {r0, r1, r6}\n ldr.w r0, [r8, r0]\n"
        "mla r2, r0, r1, r2\n mla r4, r0, r6, r4\n uxtb16 r0, r0, ror #8\n"
        "mla r3, r0, r1, r3\n mla r5, r0, r6, r5\n"
        ".endr\n"
        "cmp lr, r12\n bne 2b\n"
        "ldr r0, [r11]\n add r8, r0\n"
        "sub r2, r2, r3, lsl #8\n sub r4, r4, r5, lsl #8\n"
        "eor r4, #0x8000\n eor r5, #0x8000\n"
        "sub r2, r2, r4, lsl #16\n sub r3, r3, r5, lsl #16\n"
        "eor r2, #0x8000\n eor r3, #0x8000\n"
        ACTIVATE("b", "r2", "r4", "0") ACTIVATE("b", "r3", "r5", "4")
        ACTIVATE("t", "r2", "r4", "8") ACTIVATE("t", "r3", "r5", "12")
        "add r10, #16\n ldr r0, [r11, #24]\n cmp r10, r0\n bne 1b\n"
        : "+r"(group), "+r"(next)
        : "r"(fields), "r"(end)
        : "r0", "r1", "r2", "r3", "r4", "r5", "r6", "lr", "cc", "memory");
    return group;
}

/* clang-format on */

const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width) {
    dsp_step step;
    step.weight_bytes = PA_GROUP * count;
    step.end = outputs + width;
    pa_pair total;
    listed_input *end = list_inputs(&step, inputs, &total);
    if (end == step.list) {
        *end++ = (listed_input){0, 0, 0};
    }
    step.skipped = (uint32_t)(step.list - end) % UNROLLED_ENTRIES * ENTRY_CODE_BYTES;

    /* The sums start by taking out PA_WEIGHT_ZERO. */
    const uint32_t second = (uint32_t)((int32_t)(total + PA_HALF_ZERO) >> 16);
    step.start[1] = PA_HALF_ZERO - PA_BOTH(PA_WEIGHT_ZERO) * total;
    step.start[3] = PA_HALF_ZERO - PA_BOTH(PA_WEIGHT_ZERO) * second;
    step.start[0] = step.start[1] + (step.start[1] << 8);
    step.start[2] = step.start[3] + (step.start[3] << 8);
    return run_groups(&step, end, weights, outputs);
}

#endif
