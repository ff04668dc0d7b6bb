/* Endpoint 0: the standard requests of USB 2.0, chapter 9, and those of a CDC serial port. */
#include "stream.h"
#include "usb_serial.h"

/* A request's first byte holds its direction, which is USB_IN or 0, its kind and its recipient. */
enum { KIND = 0x60, STANDARD = 0, CLASS = 0x20 };
enum { RECIPIENT = 0x1F, TO_DEVICE = 0, TO_INTERFACE = 1, TO_ENDPOINT = 2 };

/* The direction, then the request's number. */
#define READING (USB_IN << 8)
enum request_code {
    GET_STATUS = READING + 0,
    CLEAR_FEATURE = 1,
    SET_FEATURE = 3,
    SET_ADDRESS = 5,
    GET_DESCRIPTOR = READING + 6,
    GET_CONFIGURATION = READING + 8,
    SET_CONFIGURATION = 9,
    GET_INTERFACE = READING + 10,
    SET_INTERFACE = 11,
    SET_LINE_CODING = 0x20,
    GET_LINE_CODING = READING + 0x21,
    SET_CONTROL_LINES = 0x22,
    SEND_BREAK = 0x23
};

enum { ENDPOINT_HALT = 0, LAST_ADDRESS = 127, STATUS_BYTES = 2 };
enum { MOST_EVENTS = 8 }; /* in one poll, so that no host can keep the main loop from the pin */

typedef struct {
    unsigned code, value, index, length;
} request;

static struct {
    enum { IDLE, REPLYING, AWAITING_CODING, AWAITING_ADDRESS } stage;
    usb_span rest;   /* of the reply */
    size_t wanted;   /* bytes that the host would still take */
    uint8_t address; /* to take up once the host has seen its request succeed */
    uint8_t room[USB_PACKET];
} control;

/* Kept only to be read back: 115200 baud, 1 stop bit, no parity, 8 bits. */
static uint8_t line_coding[] = {0x00, 0xC2, 0x01, 0x00, 0, 0, 8};

/* Each function below that returns bool returns false to have the request refused. */

static bool acknowledge(void) {
    (void)controller_offer(USB_CONTROL_IN, NULL, 0);
    return true;
}

/* A reply ends with all that was asked for, or with a packet that is not full. */
static void offer_next_packet(void) {
    size_t size = control.rest.size < control.wanted ? control.rest.size : control.wanted;
    size = size < USB_PACKET ? size : USB_PACKET;
    (void)controller_offer(USB_CONTROL_IN, control.rest.bytes, size);
    control.rest = (usb_span){control.rest.bytes + size, control.rest.size - size};
    control.wanted = size < USB_PACKET ? 0 : control.wanted - size;
}

static bool reply(const request *asked, usb_span data) {
    if (data.bytes == NULL) {
        return false;
    }
    control.stage = asked->length > 0 ? REPLYING : IDLE;
    control.rest = data;
    control.wanted = asked->length;
    offer_next_packet();
    return true;
}

static bool reply_number(const request *asked, unsigned number, size_t size) {
    control.room[0] = (uint8_t)number;
    control.room[1] = 0;
    return reply(asked, (usb_span){control.room, size});
}

static bool for_device(const request *asked) {
    switch (asked->code) {
    case GET_STATUS: /* powered by the bus, and cannot wake the host */
        return reply_number(asked, 0, STATUS_BYTES);
    case SET_ADDRESS:
        if (asked->value > LAST_ADDRESS) {
            return false;
        }
        control.stage = AWAITING_ADDRESS;
        control.address = (uint8_t)asked->value;
        return acknowledge();
    case GET_DESCRIPTOR:
        return reply(asked, usb_descriptor(asked->value >> 8, asked->value & 0xFFu, control.room));
    case GET_CONFIGURATION:
        return reply_number(asked, stream_configured() ? USB_CONFIGURATION : 0, 1);
    case SET_CONFIGURATION:
        if (asked->value > USB_CONFIGURATION) {
            return false;
        }
        stream_configure(asked->value == USB_CONFIGURATION);
        return acknowledge();
    default:
        return false;
    }
}

static bool for_interface(const request *asked) {
    if (!stream_configured() || asked->index >= USB_INTERFACES) {
        return false;
    }
    switch (asked->code) {
    case GET_STATUS:
        return reply_number(asked, 0, STATUS_BYTES);
    case GET_INTERFACE:
        return reply_number(asked, 0, 1);
    case SET_INTERFACE: /* there is only setting 0, and choosing it restarts its endpoints */
        if (asked->value != 0) {
            return false;
        }
        if (asked->index == USB_DATA_INTERFACE) {
            stream_halt(USB_DATA_OUT, false);
            stream_halt(USB_DATA_IN, false);
        } else {
            stream_halt(USB_NOTICES, false);
        }
        return acknowledge();
    default:
        return false;
    }
}

static bool for_endpoint(const request *asked) {
    const bool ours = stream_has(asked->index);
    if (!ours && asked->index != USB_CONTROL_OUT && asked->index != USB_CONTROL_IN) {
        return false;
    }
    if (asked->code == GET_STATUS) {
        return reply_number(asked, ours && stream_halted(asked->index), STATUS_BYTES);
    }
    const bool halt = asked->code == SET_FEATURE;
    if ((!halt && asked->code != CLEAR_FEATURE) || asked->value != ENDPOINT_HALT) {
        return false;
    }
    if (ours) {
        stream_halt(asked->index, halt);
    }
    return (ours || !halt) && acknowledge();
}

static bool for_serial_port(const request *asked) {
    switch (asked->code) {
    case SET_LINE_CODING:
        if (asked->length != sizeof line_coding) {
            return false;
        }
        control.stage = AWAITING_CODING;
        controller_invite(USB_CONTROL_OUT);
        return true;
    case GET_LINE_CODING:
        return reply(asked, (usb_span){line_coding, sizeof line_coding});
    case SET_CONTROL_LINES:
    case SEND_BREAK:
        return acknowledge();
    default:
        return false;
    }
}

static bool take_line_coding(void) {
    if (controller_fetch(USB_CONTROL_OUT, control.room) != sizeof line_coding) {
        return false;
    }
    for (size_t i = 0; i < sizeof line_coding; i++) {
        line_coding[i] = control.room[i];
    }
    return acknowledge();
}

static unsigned word_at(const uint8_t *bytes) {
    return bytes[0] | (unsigned)bytes[1] << 8;
}

static bool begin(const uint8_t *setup) {
    const unsigned direction = setup[0] & USB_IN, recipient = setup[0] & RECIPIENT;
    const request asked = {direction << 8 | setup[1], word_at(setup + 2), word_at(setup + 4),
                           word_at(setup + 6)};
    control.stage = IDLE;
    if (direction != USB_IN && asked.length > 0 && asked.code != SET_LINE_CODING) {
        return false; /* no other request of ours brings data */
    }
    if ((setup[0] & KIND) == CLASS) { /* some hosts address the device, for its interface */
        return recipient <= TO_INTERFACE && asked.index == USB_CONTROL_INTERFACE &&
               for_serial_port(&asked);
    }
    return (setup[0] & KIND) == STANDARD &&
           (recipient == TO_DEVICE      ? for_device(&asked)
            : recipient == TO_INTERFACE ? for_interface(&asked)
                                        : recipient == TO_ENDPOINT && for_endpoint(&asked));
}

/* Goes on after a packet of endpoint 0 is done. */
static bool proceed(unsigned endpoint) {
    if (endpoint == USB_CONTROL_OUT) {
        if (control.stage != AWAITING_CODING) {
            return true; /* the empty packet that ends a reply */
        }
        control.stage = IDLE;
        return take_line_coding();
    }
    if (control.stage == REPLYING && control.wanted > 0) {
        offer_next_packet();
    } else if (control.stage == REPLYING) {
        control.stage = IDLE;
        controller_invite(USB_CONTROL_OUT);
    } else if (control.stage == AWAITING_ADDRESS) {
        control.stage = IDLE;
        controller_set_address(control.address);
    }
    return true;
}

void usb_serial_poll(void) {
    for (unsigned i = 0; i < MOST_EVENTS; i++) {
        usb_event event;
        controller_next(&event);
        if (event.kind == USB_NOTHING) {
            break;
        }
        if (event.kind == USB_BUS_RESET) {
            control.stage = IDLE;
            stream_configure(false);
        } else if (event.kind == USB_DONE && stream_has(event.endpoint)) {
            stream_done(event.endpoint);
        } else if (!(event.kind == USB_SETUP ? begin(event.setup) : proceed(event.endpoint))) {
            controller_stall(USB_CONTROL_IN);
            controller_stall(USB_CONTROL_OUT);
        }
    }
    stream_flush();
}
