/* SiFive HiFive1 Rev B: an FE310-G002, run straight from its 16 MHz crystal. */
#include "fe310.h"

#define UART_PINS (3u << 16) /* GPIO 16 and 17, which reach USB */
#define ALARM_PIN (1u << 18) /* header pin 2 */

#define CORE_HZ 16000000u
#define BAUD 115200u
#define WDOG_SCALE 5u
#define NAP_MS 20u
#define QEMU_MTIME_HZ 10000000u

static uint32_t nap;                   /* NAP_MS in counts of mtime */
static uint32_t millis, millis_counts; /* the time, and mtime at that time */

/* The boot loader jumps to the start of the image. */
__attribute__((naked, section(".start"))) void reset(void) {
    __asm__("csrci mstatus, 8\n la sp, bare_stack_top\n j bare_start");
}

/* A trap ends in the watchdog's reset too: the chip has no other that software can cause. */
board_facts board_describe(board_context *board) {
    const bool watchdog = (PMU_CAUSE & PMU_RESET_CAUSE) == PMU_RESET_BY_WATCHDOG;
    (void)board;
    return (board_facts){"hifive1", CORE_HZ, watchdog ? BOARD_WATCHDOG : BOARD_POWER_ON};
}

void board_send(board_context *board, uint8_t byte) {
    (void)board;
    while ((UART_TXDATA & UART_FULL_OR_EMPTY) != 0) {
    }
    UART_TXDATA = byte;
}

uint32_t board_ticks(board_context *board) {
    uint32_t cycles;
    (void)board;
    CSR_READ(mcycle, cycles);
    return cycles;
}

uint32_t board_millis(board_context *board) {
    const uint32_t now = CLINT_MTIME_LOW;
    (void)board;
    for (; now - millis_counts >= nap; millis_counts += nap) {
        millis += NAP_MS;
    }
    return millis;
}

void board_sound(board_context *board, bool sound) {
    (void)board;
    GPIO_OUTPUT = sound ? GPIO_OUTPUT & ~ALARM_PIN : GPIO_OUTPUT | ALARM_PIN;
}

void board_feed_watchdog(board_context *board) {
    (void)board;
    WDOG_KEY = WDOG_UNLOCK;
    WDOG_FEED = WDOG_FOOD;
}

/* An interrupt from the UART empties its 8-byte FIFO. Any other trap waits for the watchdog. */
__attribute__((interrupt("machine"), aligned(4))) static void uart_interrupt(void) {
    uint32_t cause;
    CSR_READ(mcause, cause);
    while (cause != MCAUSE_EXTERNAL) {
        GPIO_OUTPUT &= ~ALARM_PIN;
    }
    const uint32_t source = PLIC_CLAIM;
    for (uint32_t data = UART_RXDATA; (data & UART_FULL_OR_EMPTY) == 0; data = UART_RXDATA) {
        app_receive(&bare_app, (uint8_t)data);
    }
    PLIC_CLAIM = source;
}

/* Whatever the boot loader chose: run from the ring oscillator while the PLL is set to pass the
 * crystal through. */
static void start_clock(void) {
    PRCI_HFROSC |= OSC_ENABLE;
    PRCI_HFXOSC |= OSC_ENABLE;
    while ((PRCI_HFROSC & PRCI_HFXOSC & OSC_READY) == 0) {
    }
    PRCI_PLL &= ~PLL_SELECT;
    PRCI_PLL |= PLL_FROM_CRYSTAL | PLL_BYPASS;
    PRCI_PLL_DIVIDER = PLL_UNDIVIDED;
    PRCI_PLL |= PLL_SELECT;
    /* Models are read in place, past the cache. Only now is the core slow enough for the fastest
     * flash clock, 8 MHz; reset leaves a quarter of that. */
    FLASH_SCKDIV = 0;
}

/* Some versions of QEMU run mtime at 10 MHz, where a count takes 100 of their ticks. On the chip
 * it takes 488. */
static uint32_t mtime_hz(void) {
    const uint32_t first = CLINT_MTIME_LOW, began = board_ticks(bare_app.board);
    while (CLINT_MTIME_LOW - first < 64u) {
    }
    return board_ticks(bare_app.board) - began < 64u * 250u ? QEMU_MTIME_HZ : SLOW_HZ;
}

/* Sets the timer to end a sleep NAP_MS from now. */
static void set_timer(void) {
    uint32_t high, low;
    do {
        high = CLINT_MTIME_HIGH;
        low = CLINT_MTIME_LOW;
    } while (high != CLINT_MTIME_HIGH);
    CLINT_MTIMECMP_HIGH = low + nap < low ? high + 1u : high;
    CLINT_MTIMECMP_LOW = low + nap;
}

void board_init(void) {
    board_sound(bare_app.board, true);
    GPIO_IOF_ENABLE &= ~ALARM_PIN;
    GPIO_OUTPUT_ENABLE |= ALARM_PIN;
    CSR_WRITE(mie, 0);
    CSR_WRITE(mtvec, uart_interrupt);

    board_feed_watchdog(bare_app.board);
    WDOG_KEY = WDOG_UNLOCK;
    WDOG_CMP = (SLOW_HZ >> WDOG_SCALE) * BOARD_WATCHDOG_MS / 1000u;
    WDOG_KEY = WDOG_UNLOCK;
    WDOG_CFG = WDOG_SCALE | WDOG_RESETS | WDOG_ALWAYS;

    start_clock();
    nap = mtime_hz() / (1000u / NAP_MS);
    millis_counts = CLINT_MTIME_LOW;
    set_timer();
}

void board_listen(void) {
    UART_DIV = (CORE_HZ + BAUD / 2u) / BAUD - 1u;
    UART_TXCTRL = UART_ENABLE;
    UART_RXCTRL = UART_ENABLE; /* with a watermark of 0: any byte interrupts */
    GPIO_IOF_SELECT &= ~UART_PINS;
    GPIO_IOF_ENABLE |= UART_PINS;

    PLIC_PRIORITY(UART_SOURCE) = 1;
    PLIC_ENABLE_LOW = 1u << UART_SOURCE;
    PLIC_ENABLE_HIGH = 0;
    PLIC_THRESHOLD = 0;
    UART_IE = UART_ON_RX;
    CSR_WRITE(mie, MIE_EXTERNAL);
    CSR_SET(mstatus, MSTATUS_INTERRUPTS);
}

/* A masked interrupt still ends WFI. The timer's is enabled only here, so it is never taken and
 * never adds to a measured cost. */
void board_sleep(void) {
    uint32_t pending = 0;
    do {
        CSR_CLEAR(mstatus, MSTATUS_INTERRUPTS);
        if (app_idle(&bare_app)) {
            CSR_SET(mie, MIE_TIMER);
            __asm__ volatile("wfi" ::: "memory");
            CSR_CLEAR(mie, MIE_TIMER);
        }
        CSR_SET(mstatus, MSTATUS_INTERRUPTS);
        CSR_READ(mip, pending);
    } while ((pending & MIE_TIMER) == 0 && app_idle(&bare_app));
    if ((pending & MIE_TIMER) != 0) {
        set_timer();
    }
}
