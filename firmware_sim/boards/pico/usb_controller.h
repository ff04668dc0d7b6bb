/* What the board needs of the RP2040's USB controller, besides usb/controller.h. */
#ifndef PICO_USB_CONTROLLER_H
#define PICO_USB_CONTROLLER_H

#include <stdbool.h>

/* Shows the host that a device is there. The clocks and the timer must be running. */
void controller_start(void);

/* Asks for one interrupt when there is an event, or at once if there is one. Returns false if the
 * controller must be polled instead, and the processor not sleep. */
bool controller_ask_to_wake(void);

/* Call it from USB_IRQ. Returns whether this is that interrupt. */
bool controller_interrupt(void);

#endif
