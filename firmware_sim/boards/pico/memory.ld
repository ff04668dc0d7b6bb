/* RP2040 on a Raspberry Pi Pico. The ROM runs the first 256 bytes of flash, and they loader.S. */
ENTRY(bare_start)

MEMORY {
    BOOT2 (rx)    : ORIGIN = 0x10000000, LENGTH = 256
    FLASH (rx)    : ORIGIN = 0x10000100, LENGTH = 2M - 256
    STACK (rw)    : ORIGIN = 0x20000000, LENGTH = 4K
    CODE (rx)     : ORIGIN = 0x20001000, LENGTH = 192K
    RAM (rw)      : ORIGIN = 0x20031000, LENGTH = 60K
    HANDOVER (rw) : ORIGIN = 0x20040000, LENGTH = 8
}

SECTIONS {
    .boot2 : { KEEP(*(.boot2)) } > BOOT2
    .loader : { KEEP(*(.loader)) } > FLASH
}

/* What boot2.S leaves for the firmware, where start-up does not clear it. */
pico_flash_id = ORIGIN(HANDOVER);
pico_vectors = ORIGIN(FLASH);
