/* What every Cortex-M has. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "bare.h"

#define NVIC_ISER REGISTER(0xE000E100u)
#define NVIC_ICER REGISTER(0xE000E180u)
#define NVIC_ICPR REGISTER(0xE000E280u)
#define SCB_AIRCR REGISTER(0xE000ED0Cu)
#define SCB_REQUEST_RESET 0x05FA0004u

/* A board_sleep, for a timer that has this interrupt and sets `*due` when a nap is over.
 *
 * A masked interrupt still ends WFI. The timer's is enabled only here, so it is never taken and
 * never adds to a measured cost. */
static inline void cortex_m_sleep(unsigned irq, const volatile uint32_t *due) {
    __asm__ volatile("cpsid i" ::: "memory");
    while (app_idle(&bare_app) && *due == 0) {
        NVIC_ICPR = 1u << irq;
        NVIC_ISER = 1u << irq;
        __asm__ volatile("dsb\n wfi" ::: "memory");
        NVIC_ICER = 1u << irq;
        __asm__ volatile("dsb\n isb\n cpsie i\n isb\n cpsid i" ::: "memory");
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

static inline void cortex_m_reset(void) {
    __asm__ volatile("dsb" ::: "memory");
    SCB_AIRCR = SCB_REQUEST_RESET;
    for (;;) {
    }
}

#endif
