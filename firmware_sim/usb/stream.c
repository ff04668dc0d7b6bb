#include "stream.h"

#include "usb_serial.h"

static bool configured;
static uint8_t halts; /* by halt_bit */

static struct {
    uint8_t size; /* while it is not 0, the host is not invited to bring more */
    uint8_t bytes[USB_PACKET];
} inbound;

static struct {
    uint16_t taken, filled; /* bytes that the host has, and that were queued */
    uint8_t offered;        /* the size of the packet on offer */
    bool on_offer;
    bool unfinished; /* the last packet was full, so the host's read still waits for more */
    uint8_t bytes[USB_SERIAL_QUEUE];
} outbound;

static unsigned halt_bit(unsigned endpoint) {
    return endpoint == USB_NOTICES ? 1u : endpoint == USB_DATA_OUT ? 2u : 4u;
}

bool stream_configured(void) {
    return configured;
}

bool stream_has(unsigned endpoint) {
    return configured &&
           (endpoint == USB_NOTICES || endpoint == USB_DATA_OUT || endpoint == USB_DATA_IN);
}

bool stream_halted(unsigned endpoint) {
    return (halts & halt_bit(endpoint)) != 0;
}

static void invite(void) {
    if (inbound.size == 0 && !stream_halted(USB_DATA_OUT)) {
        controller_invite(USB_DATA_OUT);
    }
}

void stream_halt(unsigned endpoint, bool halt) {
    if (endpoint == USB_DATA_IN) {
        outbound.on_offer = false;
    }
    if (halt) {
        halts |= (uint8_t)halt_bit(endpoint);
        controller_stall(endpoint);
        return;
    }
    halts &= (uint8_t)~halt_bit(endpoint);
    controller_open(endpoint, endpoint == USB_NOTICES ? USB_INTERRUPT : USB_BULK);
    if (endpoint == USB_DATA_OUT) {
        invite();
    }
}

void stream_configure(bool open) {
    static const uint8_t endpoints[] = {USB_NOTICES, USB_DATA_OUT, USB_DATA_IN};
    configured = open;
    inbound.size = 0;
    outbound.taken = outbound.filled = 0;
    outbound.unfinished = false;
    for (size_t i = 0; i < sizeof endpoints; i++) {
        if (open) {
            stream_halt(endpoints[i], false);
        } else {
            controller_close(endpoints[i]);
        }
    }
}

void stream_done(unsigned endpoint) {
    if (endpoint == USB_DATA_OUT) {
        inbound.size = (uint8_t)controller_fetch(USB_DATA_OUT, inbound.bytes);
        invite();
    } else if (endpoint == USB_DATA_IN && outbound.on_offer) {
        outbound.on_offer = false;
        outbound.unfinished = outbound.offered == USB_PACKET;
        outbound.taken = (uint16_t)(outbound.taken + outbound.offered);
        if (outbound.taken == outbound.filled) {
            outbound.taken = outbound.filled = 0;
        }
    }
}

bool usb_serial_pending(void) {
    return configured && !outbound.on_offer && !stream_halted(USB_DATA_IN) &&
           (outbound.taken < outbound.filled || outbound.unfinished);
}

void stream_flush(void) {
    if (usb_serial_pending()) {
        const size_t left = (size_t)(outbound.filled - outbound.taken);
        outbound.offered = (uint8_t)(left < USB_PACKET ? left : USB_PACKET);
        outbound.on_offer =
            controller_offer(USB_DATA_IN, outbound.bytes + outbound.taken, outbound.offered);
    }
}

bool usb_serial_put(uint8_t byte) {
    if (outbound.filled == USB_SERIAL_QUEUE) {
        return false;
    }
    outbound.bytes[outbound.filled++] = byte;
    return true;
}

size_t usb_serial_take(const uint8_t **bytes) {
    const size_t size = inbound.size;
    *bytes = inbound.bytes;
    if (size > 0) {
        inbound.size = 0;
        invite();
    }
    return size;
}
