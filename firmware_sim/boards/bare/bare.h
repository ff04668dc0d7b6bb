/* What boards without an operating system share, and what each adds to board.h. */
#ifndef BARE_H
#define BARE_H

#include "app.h"

/* A memory-mapped register. */
#define REGISTER(address) (*(volatile uint32_t *)(address))

/* The build writes this, with the model and the engine's state. */
extern const app_program bare_program;

/* For the UART's interrupt to pass to app_receive. */
extern app_state bare_app;

/* Call it from reset, with the stack pointer at bare_stack_top. It never returns. */
void bare_start(void);
extern uint32_t bare_stack_top[];

/* Starts the watchdog, the alarm pin (sounding), the clocks and the timers. */
void board_init(void);

/* Starts the UART at 115200 baud, 8N1, and its receive interrupt. */
void board_listen(void);

/* Sleeps only while app_idle(&bare_app), and for at most 50 ms. It may return sooner. */
void board_sleep(void);

#endif
