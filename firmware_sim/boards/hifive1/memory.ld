/* FE310-G002 on a HiFive1 Rev B, whose boot loader keeps the first 64 KiB of flash. */
ENTRY(reset)

MEMORY {
    FLASH (rx) : ORIGIN = 0x20010000, LENGTH = 4M - 64K
    STACK (rw) : ORIGIN = 0x80000000, LENGTH = 3K
    RAM (rw)   : ORIGIN = 0x80000C00, LENGTH = 13K
}
REGION_ALIAS("CODE", FLASH);
