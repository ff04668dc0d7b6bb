/* How the device describes itself: one CDC ACM serial port, which needs no driver of its own. */
#ifndef USB_DESCRIPTORS_H
#define USB_DESCRIPTORS_H

#include "controller.h"

enum { USB_CONFIGURATION = 1 }; /* the only one */

enum usb_interface { USB_CONTROL_INTERFACE, USB_DATA_INTERFACE, USB_INTERFACES };

enum usb_serial_endpoint {
    USB_NOTICES = USB_IN | 1, /* hosts require it; it never has anything to say */
    USB_DATA_OUT = 2,
    USB_DATA_IN = USB_IN | 2
};

typedef struct {
    const uint8_t *bytes;
    size_t size;
} usb_span;

/* Returns a descriptor, which may be in `room`; its bytes are NULL if there is no such. */
usb_span usb_descriptor(unsigned type, unsigned index, uint8_t room[USB_PACKET]);

#endif
