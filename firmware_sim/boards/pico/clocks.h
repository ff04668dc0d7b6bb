/* The RP2040's clocks, and the resets of its peripherals. */
#ifndef PICO_CLOCKS_H
#define PICO_CLOCKS_H

#include "rp2040.h"

#define CRYSTAL_MHZ 12u
#define CORE_MHZ 125u

/* Resets these blocks, whatever ran before, and waits for them. Their clocks must be running. */
void clocks_restart_blocks(uint32_t blocks);

/* Runs the core at CORE_MHZ and USB at 48 MHz, both from the crystal. */
void clocks_start(void);

#endif
