/* BBC micro:bit v1: an nRF51822, whose UART reaches USB through the interface chip. */
#include "nrf51.h"

#define TX_PIN 24u
#define RX_PIN 25u
#define ALARM_PIN 16u /* edge pin 16, which the board neither pulls nor shares */

#define TICK_HZ 16000000u
#define NAP_MS 20u
#define NAP_TICKS (TICK_HZ / 1000u * NAP_MS)

static board_boot boot;
static uint32_t millis, millis_ticks; /* the time, and the timer's count at that time */

board_facts board_describe(board_context *board) {
    (void)board;
    return (board_facts){"microbit", TICK_HZ, boot};
}

void board_send(board_context *board, uint8_t byte) {
    (void)board;
    UART_TXDRDY = 0;
    UART_TXD = byte;
    while (UART_TXDRDY == 0) {
    }
}

uint32_t board_ticks(board_context *board) {
    (void)board;
    TIMER_CAPTURE0 = 1;
    return TIMER_CC0;
}

uint32_t board_millis(board_context *board) {
    if (TIMER_COMPARE1 != 0) {
        TIMER_COMPARE1 = 0;
        const uint32_t now = board_ticks(board);
        TIMER_CC1 = now + NAP_TICKS;
        for (; now - millis_ticks >= NAP_TICKS; millis_ticks += NAP_TICKS) {
            millis += NAP_MS;
        }
    }
    return millis;
}

void board_sound(board_context *board, bool sound) {
    (void)board;
    if (sound) {
        GPIO_OUTCLR = 1u << ALARM_PIN;
    } else {
        GPIO_OUTSET = 1u << ALARM_PIN;
    }
}

void board_feed_watchdog(board_context *board) {
    (void)board;
    WDT_RR0 = WDT_RELOAD;
}

void board_init(void) {
    board_sound(bare_app.board, true);
    GPIO_PIN_CNF(ALARM_PIN) = GPIO_OUTPUT;

    const uint32_t reasons = POWER_RESETREAS;
    POWER_RESETREAS = reasons;
    boot = (reasons & RESET_BY_WATCHDOG) != 0                      ? BOARD_WATCHDOG
           : (reasons & (RESET_BY_REQUEST | RESET_BY_LOCKUP)) != 0 ? BOARD_FAULT
                                                                   : BOARD_POWER_ON;

    /* It starts its own 32 kHz clock, and nothing but a reset stops it. */
    WDT_CONFIG = WDT_RUN_IN_SLEEP | WDT_RUN_IN_HALT;
    WDT_CRV = WDT_HZ * BOARD_WATCHDOG_MS / 1000u - 1u;
    WDT_RREN = 1;
    WDT_START = 1;

    /* The RC oscillator is too loose for a UART. */
    CLOCK_HFCLKSTARTED = 0;
    CLOCK_HFCLKSTART = 1;
    while (CLOCK_HFCLKSTARTED == 0) {
    }

    TIMER_BITMODE = TIMER_32_BITS;
    TIMER_PRESCALER = 0;
    TIMER_CC1 = NAP_TICKS;
    TIMER_INTENSET = TIMER_ON_COMPARE1;
    TIMER_START = 1;
}

void board_listen(void) {
    GPIO_OUTSET = 1u << TX_PIN;
    GPIO_PIN_CNF(TX_PIN) = GPIO_OUTPUT;
    GPIO_PIN_CNF(RX_PIN) = GPIO_INPUT_PULLUP;
    UART_PSELTXD = TX_PIN;
    UART_PSELRXD = RX_PIN;
    UART_BAUDRATE = UART_115200;
    UART_ENABLE = UART_ENABLED;
    UART_INTENSET = UART_ON_RXDRDY;
    UART_STARTTX = 1;
    UART_STARTRX = 1;
    NVIC_ISER = 1u << UART_IRQ;
}

void board_sleep(void) {
    cortex_m_sleep(TIMER_IRQ, &TIMER_COMPARE1);
}

/* The event is cleared first, since reading RXD may set it again. A byte lost to an overrun or a
 * framing error shows in its packet's CRC. */
static inline uint8_t take_byte(void) {
    UART_RXDRDY = 0;
    return (uint8_t)UART_RXD;
}

static inline bool has_byte(void) {
    return UART_RXDRDY != 0;
}

/* Empties the 6-byte FIFO. */
static void uart_interrupt(void) {
    if (has_byte()) {
        app_receive_all(&bare_app, take_byte, has_byte);
    }
}

static void fault(void) {
    board_sound(bare_app.board, true);
    cortex_m_reset();
}

/* An empty entry is not Thumb code, so taking it is a hard fault. No interrupt beyond the timer's
 * is ever enabled. */
__attribute__((section(".start"), used)) static const uintptr_t vectors[16 + TIMER_IRQ + 1] = {
    (uintptr_t)bare_stack_top,
    (uintptr_t)bare_start, /* reset */
    (uintptr_t)fault,      /* NMI */
    (uintptr_t)fault,      /* hard fault */
    [16 + UART_IRQ] = (uintptr_t)uart_interrupt,
};
