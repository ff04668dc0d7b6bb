/* What the USB serial port needs of a chip's full-speed device controller. Nothing here is called
 * from an interrupt. An endpoint is named by its address, and holds one packet at a time. */
#ifndef USB_CONTROLLER_H
#define USB_CONTROLLER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { USB_PACKET = 64, USB_SETUP_BYTES = 8, USB_ID_BYTES = 8 };

enum usb_endpoint {
    USB_IN = 0x80, /* set in an address that leads to the host */
    USB_CONTROL_OUT = 0,
    USB_CONTROL_IN = USB_IN
};

enum usb_transfer { USB_BULK = 2, USB_INTERRUPT = 3 };

typedef enum {
    USB_NOTHING,
    USB_BUS_RESET, /* the address is 0 again, and endpoint 0 holds nothing */
    USB_SETUP,     /* endpoint 0 holds nothing, is not stalled, and goes on with DATA1 both ways */
    USB_DONE       /* the host has taken a packet, or has brought one */
} usb_event_kind;

typedef struct {
    usb_event_kind kind;
    uint8_t endpoint;               /* with USB_DONE */
    uint8_t setup[USB_SETUP_BYTES]; /* with USB_SETUP */
} usb_event;

/* Takes the next event. A packet that was done before a setup is told before it. */
void controller_next(usb_event *event);

void controller_set_address(unsigned address);

/* Starts an endpoint afresh: empty, not stalled, and at DATA0. */
void controller_open(unsigned endpoint, enum usb_transfer transfer);
void controller_close(unsigned endpoint);

/* Refuses the host until the endpoint is opened again; endpoint 0, until the next setup. */
void controller_stall(unsigned endpoint);

/* Offers the host a packet. Returns false if the chip cannot do so at this instant. */
bool controller_offer(unsigned endpoint, const uint8_t *bytes, size_t size);

/* Lets the host bring one packet. Until this is called the host holds its data back. */
void controller_invite(unsigned endpoint);

/* Copies out the packet that USB_DONE told of, and returns its size. */
size_t controller_fetch(unsigned endpoint, uint8_t bytes[USB_PACKET]);

/* USB_ID_BYTES that tell this board from any other. */
const uint8_t *controller_unique_id(void);

#endif
