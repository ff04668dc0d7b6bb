/* The registers of the RP2040 and its Cortex-M0+ that the board uses. */
#ifndef RP2040_H
#define RP2040_H

#include "bare.h"

/* A peripheral's register has twins that set or clear the bits written. SIO and USB RAM do not. */
#define SETTING(address) REGISTER((address) + 0x2000u)
#define CLEARING(address) REGISTER((address) + 0x3000u)

#define CHIP_REVISION (REGISTER(0x40000000u) >> 28) /* 1 for B0 and B1, 2 for B2 */

#define CLK_REF_CTRL REGISTER(0x40008030u)
#define CLK_REF_SELECTED REGISTER(0x40008038u) /* 1 << the source in use */
#define CLK_SYS_CTRL REGISTER(0x4000803Cu)
#define CLK_SYS_SELECTED REGISTER(0x40008044u)
#define CLK_USB_CTRL REGISTER(0x40008054u)
#define REF_FROM_CRYSTAL 2u
#define SYS_FROM_REF 0u
#define SYS_FROM_PLL 1u
#define USB_FROM_PLL 0x800u

#define RESETS_HOLD SETTING(0x4000C000u)
#define RESETS_RELEASE CLEARING(0x4000C000u)
#define RESETS_DONE REGISTER(0x4000C008u)
#define BLOCK_IO (1u << 5)
#define BLOCK_PADS (1u << 8)
#define BLOCK_PLL_SYS (1u << 12)
#define BLOCK_PLL_USB (1u << 13)
#define BLOCK_SYSINFO (1u << 19) /* which has CHIP_REVISION */
#define BLOCK_TIMER (1u << 21)
#define BLOCK_USB (1u << 24)

#define PSM_WATCHDOG_RESETS REGISTER(0x40010008u) /* at first, nothing */
#define ALL_BUT_OSCILLATORS 0x1FFFCu

#define GPIO_CTRL(pin) REGISTER(0x40014004u + 8u * (pin))
#define GPIO_TO_SIO 5u
#define GPIO_TO_USB 8u
#define GPIO_NEVER_DRIVES (2u << 12)
#define GPIO_READS_HIGH (3u << 16)
#define PAD(pin) REGISTER(0x4001C004u + 4u * (pin))
#define PAD_KEEPS_LEVEL (3u << 2) /* both pulls */

#define XOSC_CTRL REGISTER(0x40024000u)
#define XOSC_STATUS REGISTER(0x40024004u)
#define XOSC_STARTUP REGISTER(0x4002400Cu) /* in units of 256 cycles */
#define XOSC_ON 0xFABAA0u                  /* for a crystal of 1 to 15 MHz */
#define XOSC_STABLE (1u << 31)

#define PLL_SYS 0x40028000u
#define PLL_USB 0x4002C000u
#define PLL_CS(pll) REGISTER(pll) /* with the divider of the reference */
#define PLL_POWER_UP(pll) CLEARING((pll) + 0x04u)
#define PLL_MULTIPLIER(pll) REGISTER((pll) + 0x08u)
#define PLL_DIVIDERS(pll) REGISTER((pll) + 0x0Cu)
#define PLL_LOCKED (1u << 31)
#define PLL_CORE (1u << 0 | 1u << 5)
#define PLL_OUTPUT (1u << 3)
#define PLL_DIVIDE(first, second) ((first) << 16 | (second) << 12)

#define TIMER_ALARM REGISTER(0x40054010u)
#define TIMER_DISARM REGISTER(0x40054020u)
#define TIMER_MICROS REGISTER(0x40054028u)
#define TIMER_DEBUG_PAUSE REGISTER(0x4005402Cu)
#define TIMER_INTR REGISTER(0x40054034u) /* write ones to clear */
#define TIMER_INTE REGISTER(0x40054038u)
#define TIMER_ALARM_BIT 1u
#define TIMER_IRQ 0

#define WATCHDOG_CTRL REGISTER(0x40058000u)
#define WATCHDOG_LOAD REGISTER(0x40058004u)
#define WATCHDOG_REASON REGISTER(0x40058008u) /* 0 unless it caused the last reset */
#define WATCHDOG_MARK REGISTER(0x40058014u)   /* scratch 2, which outlasts its resets */
#define WATCHDOG_TICK REGISTER(0x4005802Cu)   /* with the cycles of clk_ref in a microsecond */
#define WATCHDOG_ON (1u << 30)
#define WATCHDOG_NOW (1u << 31)
#define TICK_ON (1u << 9)

#define USB_RAM 0x50100000u
#define USB_RAM_BYTES 4096u
#define USB_ADDRESS REGISTER(0x50110000u)
#define USB_MAIN_CTRL REGISTER(0x50110040u)
#define USB_FRAME_NUMBER REGISTER(0x50110048u) /* reading it clears USB_ON_FRAME */
#define USB_SIE_CTRL REGISTER(0x5011004Cu)
#define USB_SIE_STATUS REGISTER(0x50110050u)  /* write ones to clear */
#define USB_BUFF_STATUS REGISTER(0x50110058u) /* likewise */
#define USB_STALL_ARM REGISTER(0x50110068u)   /* for endpoint 0; a setup clears it */
#define USB_MUXING REGISTER(0x50110074u)
#define USB_POWER REGISTER(0x50110078u)
#define USB_PHY_DIRECT REGISTER(0x5011007Cu)
#define USB_PHY_OVERRIDE REGISTER(0x50110080u)
#define USB_INTE REGISTER(0x50110090u)
#define USB_INTS REGISTER(0x50110098u)
#define USB_DEVICE_ON 1u
#define SIE_PULL_UP (1u << 16)
#define SIE_TELLS_OF_EP0 (1u << 29)
#define SIE_LINE_STATE (3u << 2) /* 0 while the host holds the bus in reset */
#define SIE_CONNECTED (1u << 16)
#define SIE_SETUP (1u << 17)
#define SIE_BUS_RESET (1u << 19)
#define MUX_TO_PHY 9u
#define MUX_TO_GPIO 12u
#define POWER_ASSUME_VBUS 12u
#define PHY_DIRECT_PULL_UP 2u
#define PHY_OVERRIDE_PULL_UP 4u
#define USB_ON_BUFFER (1u << 4)
#define USB_ON_BUS_RESET (1u << 12)
#define USB_ON_SETUP (1u << 16)
#define USB_ON_FRAME (1u << 17)
#define USB_IRQ 5

/* In USB RAM. Endpoint n has slot 2n for IN and 2n + 1 for OUT, as in USB_BUFF_STATUS. */
#define ENDPOINT_CTRL(slot) REGISTER(USB_RAM + 4u * (slot)) /* none for endpoint 0 */
#define ENDPOINT_ON (1u << 31 | 1u << 29)                   /* and tells of each packet */
#define ENDPOINT_TRANSFER_AT 26
#define BUFFER_CTRL(slot) REGISTER(USB_RAM + 0x80u + 4u * (slot))
#define BUFFER_LENGTH 0x3FFu
#define BUFFER_AVAILABLE 0x400u
#define BUFFER_STALL 0x800u
#define BUFFER_DATA1 0x2000u
#define BUFFER_FULL 0x8000u
#define EP0_BUFFER 0x100u
#define FIRST_BUFFER 0x180u

#define SIO_OUT_SET REGISTER(0xD0000014u)
#define SIO_OUT_CLEAR REGISTER(0xD0000018u)
#define SIO_DRIVE REGISTER(0xD0000024u)

#define SYSTICK_CTRL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_COUNT REGISTER(0xE000E018u) /* down */
#define SYSTICK_ON_CORE_CLOCK 5u
#define SYSTICK_MASK 0xFFFFFFu
#define NVIC_ISER REGISTER(0xE000E100u)

#endif
