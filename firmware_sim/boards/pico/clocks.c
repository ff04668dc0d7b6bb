#include "clocks.h"

#define CRYSTAL_STARTUP 282u /* 6 ms */

void clocks_restart_blocks(uint32_t blocks) {
    RESETS_HOLD = blocks;
    RESETS_RELEASE = blocks;
    while ((RESETS_DONE & blocks) != blocks) {
    }
}

static void start_pll(uint32_t pll, uint32_t block, uint32_t multiplier, uint32_t dividers) {
    clocks_restart_blocks(block);
    PLL_CS(pll) = 1;
    PLL_MULTIPLIER(pll) = multiplier;
    PLL_POWER_UP(pll) = PLL_CORE;
    while ((PLL_CS(pll) & PLL_LOCKED) == 0) {
    }
    PLL_DIVIDERS(pll) = dividers;
    PLL_POWER_UP(pll) = PLL_OUTPUT;
}

static void run_core_from(uint32_t source) {
    CLK_SYS_CTRL = source;
    while (CLK_SYS_SELECTED != 1u << source) {
    }
}

void clocks_start(void) {
    XOSC_STARTUP = CRYSTAL_STARTUP;
    XOSC_CTRL = XOSC_ON;
    while ((XOSC_STATUS & XOSC_STABLE) == 0) {
    }

    run_core_from(SYS_FROM_REF); /* a debugger's restart leaves it on the PLL */
    start_pll(PLL_SYS, BLOCK_PLL_SYS, 125, PLL_DIVIDE(6u, 2u)); /* 1500 MHz / 12 */
    start_pll(PLL_USB, BLOCK_PLL_USB, 100, PLL_DIVIDE(5u, 5u)); /* 1200 MHz / 25 */

    CLK_REF_CTRL = REF_FROM_CRYSTAL;
    while (CLK_REF_SELECTED != 1u << REF_FROM_CRYSTAL) {
    }
    run_core_from(SYS_FROM_PLL);
    CLK_USB_CTRL = USB_FROM_PLL;
}
