#include "descriptors.h"

#define WORD(value) ((value) % 256), ((value) / 256)

/* Raspberry Pi's pair for a serial port on an RP2040. The strings tell ours from the others, and
 * pyalarm/device/flash/serial_ports.py knows them. */
#define VENDOR_ID 0x2E8A
#define PRODUCT_ID 0x000A
#define MAKER "pyalarm"
#define PRODUCT "pyalarm module"
#define SERIAL_PREFIX "PYALARM" /* Windows shows a program no other string */

enum descriptor_type {
    DEVICE = 1,
    CONFIGURATION = 2,
    STRING = 3,
    INTERFACE = 4,
    ENDPOINT = 5,
    ASSOCIATION = 11,
    CDC_FUNCTION = 0x24
};

enum string_index { LANGUAGES, MAKER_STRING, PRODUCT_STRING, SERIAL_STRING };

enum { COMMUNICATIONS = 2, ABSTRACT_CONTROL = 2, CDC_DATA = 10 }; /* classes, and a subclass */
enum { CONFIGURATION_BYTES = 75 };

/* clang-format off */
static const uint8_t device[] = {
    18, DEVICE, WORD(0x0200),
    0xEF, 2, 1, /* the class is that of the association below */
    USB_PACKET, WORD(VENDOR_ID), WORD(PRODUCT_ID), WORD(0x0100),
    MAKER_STRING, PRODUCT_STRING, SERIAL_STRING, 1};

static const uint8_t configuration[] = {
    9, CONFIGURATION, WORD(CONFIGURATION_BYTES), USB_INTERFACES, USB_CONFIGURATION, 0,
    0x80, 50, /* powered by the bus, at 100 mA or less */
    8, ASSOCIATION, USB_CONTROL_INTERFACE, USB_INTERFACES, COMMUNICATIONS, ABSTRACT_CONTROL, 0, 0,

    /* Protocol 0, no AT commands: it is not a modem to be probed. */
    9, INTERFACE, USB_CONTROL_INTERFACE, 0, 1, COMMUNICATIONS, ABSTRACT_CONTROL, 0, 0,
    5, CDC_FUNCTION, 0, WORD(0x0120),                              /* header: CDC 1.2 */
    5, CDC_FUNCTION, 1, 0, USB_DATA_INTERFACE,                     /* call management: none */
    4, CDC_FUNCTION, 2, 2,                                         /* ACM: line coding and DTR */
    5, CDC_FUNCTION, 6, USB_CONTROL_INTERFACE, USB_DATA_INTERFACE, /* union */
    7, ENDPOINT, USB_NOTICES, USB_INTERRUPT, WORD(8), 16,          /* asked every 16 ms */

    9, INTERFACE, USB_DATA_INTERFACE, 0, 2, CDC_DATA, 0, 0, 0,
    7, ENDPOINT, USB_DATA_OUT, USB_BULK, WORD(USB_PACKET), 0,
    7, ENDPOINT, USB_DATA_IN, USB_BULK, WORD(USB_PACKET), 0};
/* clang-format on */

static const uint8_t languages[] = {4, STRING, WORD(0x0409)}; /* English */

typedef char length_is_right[sizeof configuration == CONFIGURATION_BYTES ? 1 : -1];
typedef char longest_fits[2 * (sizeof SERIAL_PREFIX + 2 * USB_ID_BYTES) <= USB_PACKET ? 1 : -1];

/* A string descriptor is its length, its type, then UTF-16. */
static void append(uint8_t *string, char letter) {
    string[string[0]] = (uint8_t)letter;
    string[string[0] + 1] = 0;
    string[0] = (uint8_t)(string[0] + 2);
}

static usb_span spell(const char *text, size_t id_bytes, uint8_t *string) {
    static const char digits[] = "0123456789ABCDEF";
    const uint8_t *const id = controller_unique_id();
    string[0] = 2;
    string[1] = STRING;
    for (; *text != '\0'; text++) {
        append(string, *text);
    }
    for (size_t i = 0; i < id_bytes; i++) {
        append(string, digits[id[i] >> 4]);
        append(string, digits[id[i] & 15]);
    }
    return (usb_span){string, string[0]};
}

usb_span usb_descriptor(unsigned type, unsigned index, uint8_t room[USB_PACKET]) {
    switch (type << 8 | index) {
    case DEVICE << 8:
        return (usb_span){device, sizeof device};
    case CONFIGURATION << 8:
        return (usb_span){configuration, sizeof configuration};
    case (STRING << 8) + LANGUAGES:
        return (usb_span){languages, sizeof languages};
    case (STRING << 8) + MAKER_STRING:
        return spell(MAKER, 0, room);
    case (STRING << 8) + PRODUCT_STRING:
        return spell(PRODUCT, 0, room);
    case (STRING << 8) + SERIAL_STRING:
        return spell(SERIAL_PREFIX, USB_ID_BYTES, room);
    default: /* the device qualifier too, which a full-speed device must refuse */
        return (usb_span){NULL, 0};
    }
}
