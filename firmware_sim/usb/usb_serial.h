/* A USB serial port for any chip that provides controller.h. All of it runs in the main loop: the
 * host's requests wait while the firmware computes, and none of them is lost.
 *
 * The baud rate, DTR and a break are accepted and change nothing. Above all, 1200 baud does not
 * enter a boot loader, since any program that opened the port could then stop a module in use. */
#ifndef USB_SERIAL_H
#define USB_SERIAL_H

#include "controller.h"

enum { USB_SERIAL_QUEUE = 1024 }; /* bytes on their way to the host: the longest reply, whole */

/* Answers the host, and sends what it can of the queue. It never waits. */
void usb_serial_poll(void);

/* Whether there is a packet to send that waits for another poll, and not for the host. */
bool usb_serial_pending(void);

/* Queues a byte for the host. Returns false if the queue is full. */
bool usb_serial_put(uint8_t byte);

/* Takes up to USB_PACKET received bytes, which stay at *bytes until the next poll. The host can
 * send no more until they are taken. */
size_t usb_serial_take(const uint8_t **bytes);

#endif
