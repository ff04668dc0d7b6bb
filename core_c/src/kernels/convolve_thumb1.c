/* For a Cortex-M0. Four in ten inputs are zero in both leads, so the others are listed once, and
 * each group of outputs then runs through the list: one load for an entry, and a load, a multiply
 * and an addition for each weight. That takes all eight low registers, with the sums in high ones,
 * which no compiler arranges. */
#include "kernels/convolve.h"

#if PA_KERNELS == PA_KERNELS_THUMB1

enum { UNROLLED_ENTRIES = 8, ENTRY_CODE_BYTES = 13 * 2 };

typedef struct {
    uint32_t offset; /* of its weights in a group's */
    pa_pair value;
} listed_input;

/* The assembly knows these fields by their offsets. */
typedef struct {
    pa_pair start;          /* 0: of each sum; it takes out PA_WEIGHT_ZERO */
    uint32_t skipped;       /* 4: bytes of code, in the first pass through the unrolled loop */
    const uint8_t *weights; /* 8: the next group's */
    uint32_t weight_bytes;  /* 12: in a group */
    pa_pair *outputs;       /* 16: the next group's */
    const pa_pair *end;     /* 20: of the outputs */
    uint32_t r7;            /* 24: kept here, since it may be the frame pointer */
    listed_input list[PA_MOST_INPUTS]; /* 28 */
} thumb1_step;

/* clang-format off */

#define LIST(value)                                                                                \
    "cmp " value ", #0\n beq 9f\n stmia r1!, {r2, " value "}\n adds r3, " value "\n"               \
    "9: adds r2, #4\n"

/* Lists the inputs that are not zero, and returns the list's end. */
static inline listed_input *list_inputs(thumb1_step *step, const pa_pair *inputs) {
    const uint32_t weight_bytes = step->weight_bytes;
    register const pa_pair *next __asm__("r0") = inputs;
    register listed_input *end __asm__("r1") = step->list;
    register uint32_t offset __asm__("r2") = 0;
    register pa_pair total __asm__("r3") = 0;
    __asm__ volatile(
        ".syntax unified\n"
        "1: ldmia r0!, {r4, r5}\n" LIST("r4") LIST("r5")
        "ldmia r0!, {r4, r5}\n" LIST("r4") LIST("r5")
        "cmp r2, %4\n bne 1b\n"
        : "+r"(next), "+r"(end), "+r"(offset), "+r"(total)
        : "r"(weight_bytes)
        : "r4", "r5", "cc", "memory");
    step->start = 0u - PA_WEIGHT_ZERO * total;
    return end;
}

/* r0 to r3 point to the group's first four weights, r5 is an offset, and r6 its input. */
#define WEIGH(base, sum) "ldrb r7, [" base ", r5]\n muls r7, r6\n add " sum ", r7\n"

/* Adds a sum to the half at `at` of the outputs (r1), by its bias (r2) and gain (r3). Out of range,
 * the top seven bits of a value's complement are its limit. */
#define ACTIVATE_HALF(sum, at)                                                                     \
    "adds " sum ", r2\n muls " sum ", r3\n asrs " sum ", " sum ", #10\n"                           \
    "ldrh r6, [r1, #" at "]\n adds r6, " sum "\n"                                                  \
    "cmp r6, #127\n bls 9f\n mvns r6, r6\n lsrs r6, r6, #25\n"                                     \
    "9: strh r6, [r1, #" at "]\n"

/* r0 points to the output's bias and gain, and r7 holds 1. */
#define ACTIVATE(sums, low, high)                                                                  \
    "ldrsb r2, [r0, r7]\n lsls r2, r2, #8\n ldrb r3, [r0]\n adds r2, r3\n"                         \
    "ldrb r3, [r0, #2]\n adds r0, #3\n"                                                            \
    "mov r5, " sums "\n sxth r4, r5\n subs r5, r4\n asrs r5, r5, #16\n"                            \
    ACTIVATE_HALF("r4", low) ACTIVATE_HALF("r5", high)

/* lr holds the step throughout, and r12 the end of a list that is not empty. */
static inline void run_groups(thumb1_step *step, const listed_input *list_end) {
    register thumb1_step *fields __asm__("r4") = step;
    register const listed_input *end __asm__("r1") = list_end;
    __asm__ volatile(
        ".syntax unified\n"
        "str r7, [r4, #24]\n mov lr, r4\n mov r12, r1\n ldr r0, [r4, #8]\n"
        "1: ldmia r4!, {r1, r5}\n mov r8, r1\n mov r9, r1\n mov r10, r1\n mov r11, r1\n"
        "adds r1, r0, #1\n adds r2, r0, #2\n adds r3, r0, #3\n adds r4, #20\n"
        "add pc, r5\n nop\n"
        "2: .rept 8\n"
        "ldmia r4!, {r5, r6}\n"
        WEIGH("r0", "r8") WEIGH("r1", "r9") WEIGH("r2", "r10") WEIGH("r3", "r11")
        ".endr\n"
        "cmp r4, r12\n bne 2b\n"
        "mov r4, lr\n ldr r1, [r4, #12]\n adds r0, r1\n ldr r1, [r4, #16]\n movs r7, #1\n"
        ACTIVATE("r8", "0", "2") ACTIVATE("r9", "4", "6")
        ACTIVATE("r10", "8", "10") ACTIVATE("r11", "12", "14")
        "mov r4, lr\n adds r1, #16\n str r1, [r4, #16]\n ldr r2, [r4, #20]\n"
        "cmp r1, r2\n beq 3f\n b 1b\n"
        "3: str r0, [r4, #8]\n ldr r7, [r4, #24]\n"
        : "+r"(fields), "+r"(end)
        :
        : "r0", "r2", "r3", "r5", "r6", "r8", "r9", "r10", "r11", "r12", "lr", "cc", "memory");
}

/* clang-format on */

const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width) {
    thumb1_step step;
    step.weights = weights;
    step.weight_bytes = PA_GROUP * count;
    step.outputs = outputs;
    step.end = outputs + width;
    listed_input *end = list_inputs(&step, inputs);
    if (end == step.list) {
        *end++ = (listed_input){0, 0};
    }
    step.skipped = (uint32_t)(step.list - end) % UNROLLED_ENTRIES * ENTRY_CODE_BYTES;
    run_groups(&step, end);
    return step.weights;
}

#endif
