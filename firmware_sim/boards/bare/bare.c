#include "bare.h"

#define PAINT 0xC5C5C5C5u

/* From sections.ld. */
extern uint32_t bare_stack_bottom[], bare_data[], bare_bss[];
extern const uint32_t bare_data_image[];
extern const char bare_data_size[], bare_bss_size[]; /* their addresses are the values */

app_state bare_app;

/* The compiler calls these two to copy and clear structs. No C library is linked. */
void *memcpy(void *to, const void *from, size_t size);
void *memset(void *to, int value, size_t size);

typedef uint32_t __attribute__((may_alias)) any_word;

/* Both go by words where they can, from the end. */
void *memcpy(void *to, const void *from, size_t size) {
    uint8_t *const bytes = to;
    const uint8_t *const source = from;
    if (((uintptr_t)to | (uintptr_t)from | size) % sizeof(any_word) == 0) {
        while (size > 0) {
            size -= sizeof(any_word);
            *(any_word *)(bytes + size) = *(const any_word *)(source + size);
        }
    }
    while (size-- > 0) {
        bytes[size] = source[size];
    }
    return to;
}

void *memset(void *to, int value, size_t size) {
    uint8_t *const bytes = to;
    const uint32_t word = (uint8_t)value * 0x01010101u;
    const size_t by_bytes = (uintptr_t)to % sizeof word == 0 ? sizeof word - 1 : SIZE_MAX;
    while ((size & by_bytes) != 0) {
        bytes[--size] = (uint8_t)value;
    }
    any_word *end = (any_word *)(bytes + size);
    while ((size & 3 * sizeof word) != 0) {
        *--end = word;
        size -= sizeof word;
    }
    while (end != to) {
        end -= 4;
        end[0] = end[1] = end[2] = end[3] = word;
    }
    return to;
}

/* Paints the stack up to a little short of this call's own frame. */
static void paint_stack(void) {
    volatile uint32_t *word = bare_stack_bottom;
    while ((uintptr_t)word < (uintptr_t)__builtin_frame_address(0) - 64u) {
        *word++ = PAINT;
    }
}

uint32_t board_stack_used(board_context *board) {
    const volatile uint32_t *word = bare_stack_bottom;
    (void)board;
    while (*word == PAINT) {
        word++;
    }
    return (uint32_t)((uintptr_t)bare_stack_top - (uintptr_t)word);
}

void bare_start(void) {
    memcpy(bare_data, bare_data_image, (size_t)bare_data_size);
    memset(bare_bss, 0, (size_t)bare_bss_size);
    paint_stack();
    board_init();
    /* This checks the model, and so may the first request: each gets the watchdog's whole time. */
    board_feed_watchdog(NULL);
    app_start(&bare_app, NULL, &bare_program);
    board_feed_watchdog(NULL);
    board_listen();
    for (;;) {
        app_step(&bare_app);
        board_sleep();
    }
}
