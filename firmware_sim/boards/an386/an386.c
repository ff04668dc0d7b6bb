/* Arm's MPS2 with the AN386 image: a Cortex-M4 at 25 MHz. It stands for any M4 in a monitor. */
#include "mps2.h"

#define ALARM_PIN 1u /* user LED 0, which a reset puts out */

#define CORE_HZ 25000000u
#define BAUD 115200u
#define NAP_MS 20u
#define NAP_TICKS (CORE_HZ / 1000u * NAP_MS)
#define MARK 0x424F4F00u /* in an386_mark, plus the board_boot of a reset that we asked for */

enum { CLOCK, NAP }; /* the timers */

extern volatile uint32_t an386_mark; /* from memory.ld */

static board_boot boot;
static uint32_t millis, millis_ticks; /* the time, and the timer's count at that time */

board_facts board_describe(board_context *board) {
    (void)board;
    return (board_facts){"an386", CORE_HZ, boot};
}

void board_send(board_context *board, uint8_t byte) {
    (void)board;
    while ((UART_STATE & UART_TX) != 0) {
    }
    UART_DATA = byte;
}

uint32_t board_ticks(board_context *board) {
    (void)board;
    return ~TIMER_VALUE(CLOCK);
}

uint32_t board_millis(board_context *board) {
    if (TIMER_DUE(NAP) != 0) {
        TIMER_DUE(NAP) = 1;
        const uint32_t naps = (board_ticks(board) - millis_ticks) / NAP_TICKS;
        millis_ticks += naps * NAP_TICKS;
        millis += naps * NAP_MS;
    }
    return millis;
}

void board_sound(board_context *board, bool sound) {
    (void)board;
    FPGAIO_LEDS = sound ? 0 : ALARM_PIN;
}

/* It stays locked between feeds, so that a stray write cannot stop it. */
void board_feed_watchdog(board_context *board) {
    (void)board;
    WDOG_LOCK = WDOG_UNLOCK;
    WDOG_FEED = 1;
    WDOG_LOCK = 0;
}

void board_init(void) {
    board_sound(NULL, true);
    boot = an386_mark == MARK + BOARD_WATCHDOG ? BOARD_WATCHDOG
           : an386_mark == MARK + BOARD_FAULT  ? BOARD_FAULT
                                               : BOARD_POWER_ON;
    an386_mark = 0;

    WDOG_LOCK = WDOG_UNLOCK;
    WDOG_LOAD = CORE_HZ / 1000u * BOARD_WATCHDOG_MS;
    WDOG_CONTROL = WDOG_NMI_AND_RESET;
    WDOG_LOCK = 0;

    TIMER_RELOAD(CLOCK) = TIMER_VALUE(CLOCK) = UINT32_MAX;
    TIMER_CTRL(CLOCK) = TIMER_ON;
    TIMER_RELOAD(NAP) = TIMER_VALUE(NAP) = NAP_TICKS;
    TIMER_CTRL(NAP) = TIMER_ON | TIMER_INTERRUPTS;
}

void board_listen(void) {
    UART_BAUDDIV = CORE_HZ / BAUD;
    UART_CTRL = UART_TX | UART_RX | UART_RX_INTERRUPTS;
    NVIC_ISER = 1u << UART_RX_IRQ;
}

void board_sleep(void) {
    cortex_m_sleep(TIMER_IRQ(NAP), &TIMER_DUE(NAP));
}

/* The UART holds one byte. One that is lost to an overrun shows in its packet's CRC. */
static void uart_interrupt(void) {
    UART_INTCLEAR = UART_RX;
    if ((UART_STATE & UART_RX) != 0) {
        app_receive(&bare_app, (uint8_t)UART_DATA);
    }
}

static void restart(board_boot cause) {
    board_sound(NULL, true);
    an386_mark = MARK + cause;
    cortex_m_reset();
}

static void watchdog_interrupt(void) {
    restart(BOARD_WATCHDOG);
}

static void fault(void) {
    restart(BOARD_FAULT);
}

/* An empty entry is not Thumb code, so taking it is a hard fault. */
__attribute__((section(".start"), used)) static const uintptr_t vectors[16 + 32] = {
    (uintptr_t)bare_stack_top,
    (uintptr_t)bare_start,         /* reset */
    (uintptr_t)watchdog_interrupt, /* NMI */
    (uintptr_t)fault,              /* hard fault, which stands in for the other faults */
    [16 + UART_RX_IRQ] = (uintptr_t)uart_interrupt,
};
