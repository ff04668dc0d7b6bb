/* The registers of the MPS2's AN386 image that the board uses: Arm's CMSDK parts, and the LEDs. */
#ifndef MPS2_H
#define MPS2_H

#include "cortex_m.h"

/* Each counts down, and then starts again from its RELOAD. */
#define TIMER_CTRL(n) REGISTER(0x40000000u + 0x1000u * (n))
#define TIMER_VALUE(n) REGISTER(0x40000004u + 0x1000u * (n))
#define TIMER_RELOAD(n) REGISTER(0x40000008u + 0x1000u * (n))
#define TIMER_DUE(n) REGISTER(0x4000000Cu + 0x1000u * (n)) /* write a one to clear */
#define TIMER_ON 1u
#define TIMER_INTERRUPTS 8u
#define TIMER_IRQ(n) (8 + (n))

#define UART_DATA REGISTER(0x40004000u)
#define UART_STATE REGISTER(0x40004004u)
#define UART_CTRL REGISTER(0x40004008u)
#define UART_INTCLEAR REGISTER(0x4000400Cu)
#define UART_BAUDDIV REGISTER(0x40004010u)
#define UART_TX 1u /* in STATE, full; in CTRL, on; in INTCLEAR, its interrupt */
#define UART_RX 2u
#define UART_RX_INTERRUPTS 8u
#define UART_RX_IRQ 0

/* It raises the NMI when it runs out, and resets the system if it runs out again. */
#define WDOG_LOAD REGISTER(0x40008000u)
#define WDOG_CONTROL REGISTER(0x40008008u)
#define WDOG_FEED REGISTER(0x4000800Cu)
#define WDOG_LOCK REGISTER(0x40008C00u)
#define WDOG_NMI_AND_RESET 3u
#define WDOG_UNLOCK 0x1ACCE551u

#define FPGAIO_LEDS REGISTER(0x40028000u)

#endif
