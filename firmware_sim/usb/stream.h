/* The serial port's endpoints, and the bytes on their way through them. */
#ifndef USB_STREAM_H
#define USB_STREAM_H

#include "descriptors.h"

/* Opens or closes the endpoints. Either way, the bytes that were waiting are dropped. */
void stream_configure(bool open);
bool stream_configured(void);

/* Whether this is an open endpoint of the port. The next two calls take only such. */
bool stream_has(unsigned endpoint);
bool stream_halted(unsigned endpoint);

/* Clearing a halt, even one that was never set, goes back to DATA0. It loses no byte. */
void stream_halt(unsigned endpoint, bool halt);

/* Follows USB_DONE. */
void stream_done(unsigned endpoint);

/* Offers the host the next packet, if it has taken the last. */
void stream_flush(void);

#endif
