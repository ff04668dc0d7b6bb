/* The registers of the FE310-G002 and its RISC-V core that the board uses. */
#ifndef FE310_H
#define FE310_H

#include "bare.h"

#define CLINT_MTIMECMP_LOW REGISTER(0x02004000u)
#define CLINT_MTIMECMP_HIGH REGISTER(0x02004004u)
#define CLINT_MTIME_LOW REGISTER(0x0200BFF8u)
#define CLINT_MTIME_HIGH REGISTER(0x0200BFFCu)

#define PLIC_PRIORITY(source) REGISTER(0x0C000000u + 4u * (source))
#define PLIC_ENABLE_LOW REGISTER(0x0C002000u)
#define PLIC_ENABLE_HIGH REGISTER(0x0C002004u)
#define PLIC_THRESHOLD REGISTER(0x0C200000u)
#define PLIC_CLAIM REGISTER(0x0C200004u)
#define UART_SOURCE 3u

#define WDOG_CFG REGISTER(0x10000000u)
#define WDOG_FEED REGISTER(0x10000018u)
#define WDOG_KEY REGISTER(0x1000001Cu) /* unlocks one write to any of the others */
#define WDOG_CMP REGISTER(0x10000020u) /* 16 bits, against the count shifted by the scale */
#define WDOG_UNLOCK 0x0051F15Eu
#define WDOG_FOOD 0x0D09F00Du
#define WDOG_RESETS (1u << 8)
#define WDOG_ALWAYS (1u << 12)
#define PMU_CAUSE REGISTER(0x10000144u)
#define PMU_RESET_CAUSE (3u << 8)
#define PMU_RESET_BY_WATCHDOG (2u << 8)
#define SLOW_HZ 32768u /* of mtime and the watchdog */

#define PRCI_HFROSC REGISTER(0x10008000u)
#define PRCI_HFXOSC REGISTER(0x10008004u)
#define PRCI_PLL REGISTER(0x10008008u)
#define PRCI_PLL_DIVIDER REGISTER(0x1000800Cu)
#define OSC_ENABLE (1u << 30)
#define OSC_READY (1u << 31)
#define PLL_SELECT (1u << 16)
#define PLL_FROM_CRYSTAL (1u << 17)
#define PLL_BYPASS (1u << 18)
#define PLL_UNDIVIDED (1u << 8)

#define GPIO_OUTPUT_ENABLE REGISTER(0x10012008u)
#define GPIO_OUTPUT REGISTER(0x1001200Cu)
#define GPIO_IOF_ENABLE REGISTER(0x10012038u)
#define GPIO_IOF_SELECT REGISTER(0x1001203Cu)

#define UART_TXDATA REGISTER(0x10013000u)
#define UART_RXDATA REGISTER(0x10013004u)
#define UART_TXCTRL REGISTER(0x10013008u)
#define UART_RXCTRL REGISTER(0x1001300Cu)
#define UART_IE REGISTER(0x10013010u)
#define UART_DIV REGISTER(0x10013018u)
#define UART_FULL_OR_EMPTY (1u << 31)
#define UART_ENABLE 1u
#define UART_ON_RX (1u << 1)

#define FLASH_SCKDIV REGISTER(0x10014000u) /* QSPI0: a bit takes 2 (n + 1) core cycles */

#define MSTATUS_INTERRUPTS (1u << 3)
#define MIE_TIMER (1u << 7)
#define MIE_EXTERNAL (1u << 11)
#define MCAUSE_EXTERNAL 0x8000000Bu

#define CSR_READ(name, into) __asm__ volatile("csrr %0, " #name : "=r"(into)::"memory")
#define CSR_WRITE(name, value) __asm__ volatile("csrw " #name ", %0" ::"r"(value) : "memory")
#define CSR_SET(name, bits) __asm__ volatile("csrs " #name ", %0" ::"r"(bits) : "memory")
#define CSR_CLEAR(name, bits) __asm__ volatile("csrc " #name ", %0" ::"r"(bits) : "memory")

#endif
