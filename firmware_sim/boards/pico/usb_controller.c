/* The RP2040's USB device controller, with its errata E5 and E15. */
#include "usb_controller.h"

#include "clocks.h"
#include "controller.h"

#define EP0_SLOTS 3u /* as bits */

/* E15: a bulk IN late in a 1 ms frame can lock the controller, on a Raspberry Pi 4 or 400. None may
 * be offered from 800 us on; the rest is a margin for the interrupt's and our own flash reads. */
#define LATE_IN_FRAME_US 750u
#define BUS_ASLEEP_US 3000u /* with no frame for this long, none is about to start */

/* E5: the input that stands in for D+, and how long it does. */
#define STAND_IN_PIN 15u
#define FEIGNED_IDLE_US 1000u
#define LONGEST_FEIGN_US 2000u

extern const uint8_t pico_flash_id[USB_ID_BYTES]; /* from boot2.S */

static uint32_t data1; /* for each slot, whether its next packet is DATA1 */
static bool idle_owed; /* E5: once the bus reset is over */
static volatile uint32_t frame_began;

static unsigned slot_of(unsigned endpoint) {
    return 2u * (endpoint & 15u) + ((endpoint & USB_IN) == 0 ? 1u : 0u);
}

static uint32_t buffer_of(unsigned slot) {
    return slot < 2 ? EP0_BUFFER : FIRST_BUFFER + USB_PACKET * (slot - 2u);
}

static uint32_t micros_since(uint32_t began) {
    return TIMER_MICROS - began;
}

static void read_ram(uint32_t offset, uint8_t *bytes, size_t size) {
    const volatile uint8_t *const from = (const volatile uint8_t *)(USB_RAM + offset);
    for (size_t i = 0; i < size; i++) {
        bytes[i] = from[i];
    }
}

static void write_ram(uint32_t offset, const uint8_t *bytes, size_t size) {
    for (size_t at = 0; at < size; at += 4) {
        uint32_t word = 0;
        for (size_t i = at; i < at + 4 && i < size; i++) {
            word |= (uint32_t)bytes[i] << 8 * (i - at);
        }
        REGISTER(USB_RAM + offset + at) = word;
    }
}

/* Takes back whatever the slot holds. The host is not using it at the times that this is called,
 * so there is no need of the abort register, which chips B0 and B1 cannot use (E2). */
static void empty(unsigned slot) {
    BUFFER_CTRL(slot) = 0;
    USB_BUFF_STATUS = 1u << slot;
}

/* The controller runs from a slower clock, and must see the rest of the word before the flag. */
static void hand_over(unsigned slot, uint32_t control) {
    control |= (data1 >> slot & 1u) * BUFFER_DATA1;
    data1 ^= 1u << slot;
    BUFFER_CTRL(slot) = control;
    __asm__ volatile(".rept 12\n nop\n .endr" ::: "memory");
    BUFFER_CTRL(slot) = control | BUFFER_AVAILABLE;
}

void controller_start(void) {
    clocks_restart_blocks(BLOCK_USB | BLOCK_SYSINFO);
    for (uint32_t at = 0; at < USB_RAM_BYTES; at += 4) {
        REGISTER(USB_RAM + at) = 0;
    }
    USB_MUXING = MUX_TO_PHY;
    USB_POWER = POWER_ASSUME_VBUS; /* the Pico does not wire it to the controller */
    USB_MAIN_CTRL = USB_DEVICE_ON;
    USB_SIE_CTRL = SIE_TELLS_OF_EP0;
    (void)controller_ask_to_wake();
    USB_SIE_CTRL = SIE_TELLS_OF_EP0 | SIE_PULL_UP;
}

bool controller_ask_to_wake(void) {
    USB_INTE = USB_ON_FRAME | USB_ON_SETUP | USB_ON_BUS_RESET | USB_ON_BUFFER;
    return !idle_owed;
}

/* The events themselves are left for the main loop. */
bool controller_interrupt(void) {
    const uint32_t causes = USB_INTS;
    if ((causes & USB_ON_FRAME) != 0) {
        frame_began = TIMER_MICROS;
        (void)USB_FRAME_NUMBER;
    }
    if ((causes & ~USB_ON_FRAME) == 0) {
        return false;
    }
    USB_INTE = USB_ON_FRAME;
    return true;
}

/* E5: after a bus reset, chips B0 and B1 stay deaf until they have seen 800 us of idle bus, which a
 * busy hub never gives. So the controller is switched to its test inputs, which are made to read
 * as idle. The pin itself is not driven, and the host goes on seeing the pull-up. */
static void feign_idle_bus(void) {
    const uint32_t control = GPIO_CTRL(STAND_IN_PIN), pad = PAD(STAND_IN_PIN);
    PAD(STAND_IN_PIN) = pad | PAD_KEEPS_LEVEL;
    GPIO_CTRL(STAND_IN_PIN) = GPIO_NEVER_DRIVES | GPIO_READS_HIGH | GPIO_TO_USB;
    USB_PHY_DIRECT = PHY_DIRECT_PULL_UP;
    USB_PHY_OVERRIDE = PHY_OVERRIDE_PULL_UP;
    USB_MUXING = MUX_TO_GPIO;

    const uint32_t began = TIMER_MICROS;
    while (micros_since(began) <= FEIGNED_IDLE_US) {
    }
    while ((USB_SIE_STATUS & SIE_CONNECTED) == 0 && micros_since(began) < LONGEST_FEIGN_US) {
    }

    USB_MUXING = MUX_TO_PHY;
    USB_PHY_OVERRIDE = 0;
    GPIO_CTRL(STAND_IN_PIN) = control;
    PAD(STAND_IN_PIN) = pad;
}

static void restart_endpoint_0(void) {
    empty(slot_of(USB_CONTROL_IN));
    empty(slot_of(USB_CONTROL_OUT));
    data1 |= EP0_SLOTS;
}

void controller_next(usb_event *event) {
    /* In this order, so that a packet done before the setup is among those seen. */
    const uint32_t status = USB_SIE_STATUS;
    const uint32_t done = USB_BUFF_STATUS;
    event->kind = USB_NOTHING;
    if ((status & SIE_BUS_RESET) != 0) {
        USB_ADDRESS = 0;
        restart_endpoint_0();
        USB_SIE_STATUS = SIE_BUS_RESET;
        idle_owed = CHIP_REVISION == 1;
        event->kind = USB_BUS_RESET;
        return;
    }
    if (idle_owed && (status & SIE_LINE_STATE) != 0) {
        idle_owed = false;
        feign_idle_bus();
    }
    if (done != 0) {
        unsigned slot = 0;
        while ((done >> slot & 1u) == 0) {
            slot++;
        }
        USB_BUFF_STATUS = 1u << slot;
        event->kind = USB_DONE;
        event->endpoint = (uint8_t)(slot / 2u | (slot % 2u == 0 ? USB_IN : 0u));
    } else if ((status & SIE_SETUP) != 0) {
        restart_endpoint_0();
        USB_SIE_STATUS = SIE_SETUP; /* first, so that a setup which overwrites this one is told */
        read_ram(0, event->setup, USB_SETUP_BYTES);
        event->kind = USB_SETUP;
    }
}

void controller_set_address(unsigned address) {
    USB_ADDRESS = address;
}

void controller_open(unsigned endpoint, enum usb_transfer transfer) {
    const unsigned slot = slot_of(endpoint);
    empty(slot);
    data1 &= ~(1u << slot);
    ENDPOINT_CTRL(slot) =
        ENDPOINT_ON | (uint32_t)transfer << ENDPOINT_TRANSFER_AT | buffer_of(slot);
}

void controller_close(unsigned endpoint) {
    ENDPOINT_CTRL(slot_of(endpoint)) = 0;
    empty(slot_of(endpoint));
}

void controller_stall(unsigned endpoint) {
    const unsigned slot = slot_of(endpoint);
    if (slot < 2) {
        USB_STALL_ARM = EP0_SLOTS;
    }
    BUFFER_CTRL(slot) = BUFFER_STALL;
}

static bool late_in_frame(void) {
    const uint32_t elapsed = micros_since(frame_began);
    return elapsed >= LATE_IN_FRAME_US && elapsed < BUS_ASLEEP_US;
}

bool controller_offer(unsigned endpoint, const uint8_t *bytes, size_t size) {
    const unsigned slot = slot_of(endpoint);
    write_ram(buffer_of(slot), bytes, size);
    /* After a new setup, a packet of the old reply would pass for the new one. */
    if (endpoint == USB_CONTROL_IN ? (USB_SIE_STATUS & SIE_SETUP) != 0 : late_in_frame()) {
        return false;
    }
    hand_over(slot, BUFFER_FULL | (uint32_t)size);
    return true;
}

void controller_invite(unsigned endpoint) {
    hand_over(slot_of(endpoint), USB_PACKET);
}

size_t controller_fetch(unsigned endpoint, uint8_t bytes[USB_PACKET]) {
    const unsigned slot = slot_of(endpoint);
    const size_t length = BUFFER_CTRL(slot) & BUFFER_LENGTH;
    const size_t size = length < USB_PACKET ? length : USB_PACKET;
    read_ram(buffer_of(slot), bytes, size);
    return size;
}

const uint8_t *controller_unique_id(void) {
    return pico_flash_id;
}
