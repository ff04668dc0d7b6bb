/* Raspberry Pi Pico: an RP2040 at 125 MHz, whose own USB port is the serial port. */
#include "clocks.h"
#include "usb_controller.h"
#include "usb_serial.h"

#define ALARM_PIN 2u /* header pin 4, beside ground. Its pad starts pulled down, which sounds */

#define NAP_US 20000u
#define SEND_PATIENCE_US 40000u /* in one turn of the main loop, for a host that does not read */

/* In WATCHDOG_MARK. The ROM also restarts by the watchdog, after it has taken an image. */
#define MARK_RUNNING 0x52554E53u
#define MARK_FAULT 0x464C5421u

typedef char ring_holds_a_packet[(int)USB_PACKET <= (int)APP_RING ? 1 : -1];

static board_boot boot;
static uint32_t millis, millis_micros; /* the time, and the timer's count at that time */
static uint32_t waited;                /* microseconds of SEND_PATIENCE_US */
static volatile bool woken;

board_facts board_describe(board_context *board) {
    (void)board;
    return (board_facts){"pico", CORE_MHZ * 1000000u, boot};
}

/* A byte that finds no room in time is lost, which the packet's CRC shows. */
void board_send(board_context *board, uint8_t byte) {
    (void)board;
    while (!usb_serial_put(byte) && waited < SEND_PATIENCE_US) {
        const uint32_t began = TIMER_MICROS;
        usb_serial_poll();
        waited += TIMER_MICROS - began + 1u;
    }
}

/* Cycles. SysTick counts them in only 24 bits, and the timer tells how often that has wrapped. */
uint32_t board_ticks(board_context *board) {
    static uint32_t cycles, last_count, last_micros;
    const uint32_t count = SYSTICK_COUNT, micros = TIMER_MICROS;
    const uint32_t at_least = (micros - last_micros) * CORE_MHZ - SYSTICK_MASK / 2u;
    (void)board;
    cycles += at_least + ((last_count - count - at_least) & SYSTICK_MASK);
    last_count = count;
    last_micros = micros;
    return cycles;
}

uint32_t board_millis(board_context *board) {
    const uint32_t now = TIMER_MICROS;
    (void)board;
    for (; now - millis_micros >= 1000u; millis_micros += 1000u) {
        millis++;
    }
    return millis;
}

void board_sound(board_context *board, bool sound) {
    (void)board;
    if (sound) {
        SIO_OUT_CLEAR = 1u << ALARM_PIN;
    } else {
        SIO_OUT_SET = 1u << ALARM_PIN;
    }
}

/* It counts down twice in each microsecond (erratum E1). */
void board_feed_watchdog(board_context *board) {
    (void)board;
    WATCHDOG_LOAD = 2u * 1000u * BOARD_WATCHDOG_MS;
}

/* Until the crystal runs, the tick comes from the slower ring oscillator. */
static void start_watchdog(void) {
    const uint32_t mark = WATCHDOG_REASON != 0 ? WATCHDOG_MARK : 0;
    boot = mark == MARK_RUNNING ? BOARD_WATCHDOG
           : mark == MARK_FAULT ? BOARD_FAULT
                                : BOARD_POWER_ON;
    WATCHDOG_MARK = MARK_RUNNING;
    WATCHDOG_TICK = TICK_ON | CRYSTAL_MHZ;
    PSM_WATCHDOG_RESETS = ALL_BUT_OSCILLATORS;
    board_feed_watchdog(NULL);
    WATCHDOG_CTRL = WATCHDOG_ON; /* and clears the three bits that pause it for a debugger */
}

static void start_timers(void) {
    clocks_restart_blocks(BLOCK_TIMER);
    /* Else a debugger that halts the unused core stops the clock of the pin's silence rule. */
    TIMER_DEBUG_PAUSE = 0;
    TIMER_INTE = TIMER_ALARM_BIT;
    millis_micros = TIMER_MICROS;
    SYSTICK_RELOAD = SYSTICK_MASK;
    SYSTICK_COUNT = 0;
    SYSTICK_CTRL = SYSTICK_ON_CORE_CLOCK;
}

void board_init(void) {
    start_watchdog();
    clocks_restart_blocks(BLOCK_IO | BLOCK_PADS);
    board_sound(NULL, true);
    SIO_DRIVE = 1u << ALARM_PIN;
    GPIO_CTRL(ALARM_PIN) = GPIO_TO_SIO;
    clocks_start();
    start_timers();
}

void board_listen(void) {
    controller_start();
    NVIC_ISER = 1u << TIMER_IRQ | 1u << USB_IRQ;
}

/* The return from an interrupt leaves an event behind, so one that comes just before WFE ends it.
 * The timer is armed only here, so it never adds to a measured cost. */
static void nap(void) {
    woken = false;
    if (controller_ask_to_wake()) {
        TIMER_ALARM = TIMER_MICROS + NAP_US;
        while (!woken) {
            __asm__ volatile("wfe" ::: "memory");
        }
        TIMER_DISARM = TIMER_ALARM_BIT;
    }
}

/* USB is served here, between turns of the main loop. The host holds its bytes back until the last
 * have been read, so none can find the receive buffer full. */
void board_sleep(void) {
    const uint8_t *bytes;
    waited = 0;
    usb_serial_poll();
    if (app_idle(&bare_app)) {
        const size_t size = usb_serial_take(&bytes);
        for (size_t i = 0; i < size; i++) {
            app_receive(&bare_app, bytes[i]);
        }
        if (size == 0 && !usb_serial_pending()) {
            nap();
        }
    }
}

static void timer_interrupt(void) {
    TIMER_INTR = TIMER_ALARM_BIT;
    woken = true;
}

static void usb_interrupt(void) {
    if (controller_interrupt()) {
        woken = true;
    }
}

/* The processor's own reset would leave the pin and USB as they are, so the watchdog does it. */
static void fault(void) {
    board_sound(NULL, true);
    WATCHDOG_MARK = MARK_FAULT;
    WATCHDOG_CTRL = WATCHDOG_ON | WATCHDOG_NOW;
    for (;;) {
    }
}

/* An empty entry is not Thumb code, so taking it is a hard fault. */
__attribute__((section(".start"), used)) static const uintptr_t vectors[16 + 32] = {
    (uintptr_t)bare_stack_top,
    (uintptr_t)bare_start, /* reset */
    (uintptr_t)fault,      /* NMI */
    (uintptr_t)fault,      /* hard fault */
    [16 + TIMER_IRQ] = (uintptr_t)timer_interrupt,
    [16 + USB_IRQ] = (uintptr_t)usb_interrupt,
};
