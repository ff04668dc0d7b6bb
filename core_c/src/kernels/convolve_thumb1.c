/* For a Cortex-M0. Half of the inputs are zero in both leads, so the others are listed once, and
 * each group of outputs then runs through the list: one load for an entry, and a load, a multiply
 * and an addition for each weight. That takes all eight low registers, with the sums in high ones,
 * which no compiler arranges. */
#include "kernels/convolve.h"

#if PA_KERNELS == PA_KERNELS_THUMB1

enum { UNROLLED_ENTRIES = 8, ENTRY_CODE_BYTES = 13 * 2 };

/* An input is as long as its four weights, so its address, less the first's, is their offset. */
typedef struct {
    uintptr_t place; /* the address after it */
    pa_pair value;
} listed_input;

/* The assembly knows these fields by their offsets. */
typedef struct {
    pa_pair start;       /* 0: of each sum; it takes out PA_WEIGHT_ZERO */
    uintptr_t origin;    /* 4: the place of the first input */
    uint32_t skipped;    /* 8: bytes of code, in the first pass through the unrolled loop */
    uintptr_t past;      /* 12: the place that one after the last would have */
    pa_pair *outputs;    /* 16: the next group's */
    const pa_pair *last; /* 20: the last group's */
    uint32_t r7;         /* 24: kept here, since it may be the frame pointer */
    listed_input list[PA_MOST_INPUTS]; /* 28 */
} thumb1_step;

/* clang-format off */

#define LIST "ldmia r0!, {r4}\n cmp r4, #0\n beq 9f\n stmia r1!, {r0, r4}\n adds r3, r4\n 9:\n"

/* Lists the inputs that are not zero, and returns the list's end. */
static inline listed_input *list_inputs(thumb1_step *step, const pa_pair *inputs, unsigned count) {
    register const pa_pair *next __asm__("r0") = inputs;
    register listed_input *end __asm__("r1") = step->list;
    register pa_pair total __asm__("r3") = 0;
    __asm__ volatile(
        ".syntax unified\n"
        "1:" LIST LIST LIST LIST "cmp r0, %3\n bne 1b\n"
        : "+&r"(next), "+&r"(end), "+&r"(total)
        : "r"(inputs + count)
        : "r4", "cc", "memory");
    step->start = 0u - PA_WEIGHT_ZERO * total;
    return end;
}

/* r0 to r3 are the bases of the group's four outputs, r5 is an entry's place, and r6 its input. */
#define WEIGH(base, sum) "ldrb r7, [" base ", r5]\n muls r7, r6\n add " sum ", r7\n"

/* Takes an output's bias into r2, from r0 with r7 holding 1, and its two sums into r4 and r5. */
#define PREPARE(sums)                                                                              \
    "ldrsb r2, [r0, r7]\n lsls r2, r2, #8\n ldrb r3, [r0]\n adds r2, r3\n"                         \
    "ldrb r3, [r0, #2]\n adds r0, #3\n"                                                            \
    "mov r5, " sums "\n sxth r4, r5\n subs r5, r4\n asrs r5, r5, #16\n"

/* Adds a sum to the half at `at` of the outputs (r1), by its bias and its gain (r3). Out of range,
 * the top seven bits of a value's complement are its limit. */
#define ADD_HALF(sum, at)                                                                          \
    "adds " sum ", r2\n muls " sum ", r3\n asrs " sum ", " sum ", #10\n"                           \
    "ldrh r6, [r1, #" at "]\n adds r6, " sum "\n"                                                  \
    "cmp r6, #127\n bls 9f\n mvns r6, r6\n lsrs r6, r6, #25\n"                                     \
    "9: strh r6, [r1, #" at "]\n"

/* The same for a half that is zero, which most sums leave so. */
#define SET_HALF(sum, at)                                                                          \
    "adds " sum ", r2\n ble 8f\n muls " sum ", r3\n lsrs " sum ", " sum ", #10\n"                  \
    "cmp " sum ", #127\n bls 9f\n movs " sum ", #127\n"                                            \
    "9: strh " sum ", [r1, #" at "]\n 8:\n"

#define ACTIVATE(HALF)                                                                             \
    PREPARE("r8") HALF("r4", "0") HALF("r5", "2") PREPARE("r9") HALF("r4", "4") HALF("r5", "6")    \
    PREPARE("r10") HALF("r4", "8") HALF("r5", "10") PREPARE("r11") HALF("r4", "12") HALF("r5", "14")

/* lr holds the step throughout, and r12 the end of a list that is not empty. */
static inline const uint8_t *run_groups(thumb1_step *step, const listed_input *list_end,
                                        const uint8_t *weights) {
    register thumb1_step *fields __asm__("r4") = step;
    register const listed_input *end __asm__("r1") = list_end;
    register const uint8_t *group __asm__("r0") = weights;
    __asm__ volatile(
        ".syntax unified\n"
        "str r7, [r4, #24]\n mov lr, r4\n mov r12, r1\n"
        "1: ldmia r4!, {r1, r2, r5}\n mov r8, r1\n mov r9, r1\n mov r10, r1\n mov r11, r1\n"
        "subs r0, r2\n adds r1, r0, #1\n adds r2, r0, #2\n adds r3, r0, #3\n adds r4, #16\n"
        "add pc, r5\n nop\n"
        "2: .rept 8\n"
        "ldmia r4!, {r5, r6}\n"
        WEIGH("r0", "r8") WEIGH("r1", "r9") WEIGH("r2", "r10") WEIGH("r3", "r11")
        ".endr\n"
        "cmp r4, r12\n bne 2b\n"
        "mov r4, lr\n ldr r1, [r4, #12]\n adds r0, r1\n ldr r1, [r4, #16]\n movs r7, #1\n"
        "ldmia r1!, {r2, r3, r5, r6}\n str r1, [r4, #16]\n subs r1, #16\n"
        "orrs r2, r3\n orrs r2, r5\n orrs r2, r6\n beq 4f\n"
        ACTIVATE(ADD_HALF)
        "b 5f\n"
        "4:" ACTIVATE(SET_HALF)
        "5: mov r4, lr\n ldr r2, [r4, #20]\n cmp r1, r2\n beq 3f\n b 1b\n"
        "3: ldr r7, [r4, #24]\n"
        : "+r"(fields), "+r"(end), "+r"(group)
        :
        : "r2", "r3", "r5", "r6", "r8", "r9", "r10", "r11", "r12", "lr", "cc", "memory");
    return group;
}

/* clang-format on */

const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width) {
    thumb1_step step;
    step.origin = (uintptr_t)inputs + sizeof *inputs;
    step.past = step.origin + count * sizeof *inputs;
    step.outputs = outputs;
    step.last = outputs + width - PA_GROUP;
    listed_input *end = list_inputs(&step, inputs, count);
    if (end == step.list) {
        *end++ = (listed_input){step.origin, 0};
    }
    step.skipped = (uint32_t)(step.list - end) % UNROLLED_ENTRIES * ENTRY_CODE_BYTES;
    return run_groups(&step, end, weights);
}

#endif
