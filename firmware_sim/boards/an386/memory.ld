/* Arm's MPS2 with the AN386 image. Its code lies in RAM too, which the board loads at power-on. */
ENTRY(bare_start)

MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    STACK (rw) : ORIGIN = 0x20000000, LENGTH = 3K
    RAM (rw)   : ORIGIN = 0x20000C00, LENGTH = 61K
    KEPT (rw)  : ORIGIN = 0x20010000, LENGTH = 4
}
REGION_ALIAS("CODE", FLASH);

/* A word that start-up does not clear. */
an386_mark = ORIGIN(KEPT);
