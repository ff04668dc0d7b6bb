/* Boot stage 2. The ROM runs a copy of these 256 bytes in RAM, if their CRC is right, so they hold
 * no address of their own. They read the flash chip's unique ID, which only code outside flash can
 * do, set the flash up for execution in place, and enter loader.S. */
    .syntax unified
    .thumb

    .equ SSI, 0x18000000
    .equ SSI_CTRLR0, 0x00
    .equ SSI_CTRLR1, 0x04
    .equ SSI_ENABLE, 0x08
    .equ SSI_DIVIDER, 0x14
    .equ SSI_STATUS, 0x28
    .equ SSI_DATA, 0x60
    .equ SSI_SPI_CTRLR0, 0xF4
    .equ RECEIVED_BIT, 3             /* of SSI_STATUS */
    .equ WORDS_ON_REQUEST, 0x001F0300 /* 32-bit frames on one line, after a command and address */
    .equ PLAIN_READ, 0x03000218       /* command 03h, of 8 bits; an address of 24 */
    .equ DIVIDER, 4                   /* 31 MHz at full speed; the chip allows 03h up to 50 */

    .equ CHIP_SELECT, 0x4001800C /* its control register in IO_QSPI */
    .equ FORCED_LOW, 0x200
    .equ FORCED_HIGH, 0x300

    .equ READ_ID, 0x4B
    .equ ID_BYTES, 8
    .equ BYTES_BEFORE_ID, 5 /* the command, and four dummies */

    .equ VTOR, 0xE000ED08

    .macro drive_select how
    ldr r0, =\how
    str r0, [r4]
    ldr r0, [r4] /* returns once the write has arrived */
    .endm

    .macro set_ssi register, value
    ldr r0, =\value
    movs r1, #\register
    str r0, [r3, r1]
    .endm

    .section .boot2, "ax"
boot2:
    ldr r3, =SSI
    ldr r4, =CHIP_SELECT

    /* The ROM has just read these bytes, and leaves the SSI exchanging a byte for a byte. r2 counts
     * from before the ID to its end. No wait is endless: a wrong ID must not stop the boot. */
    ldr r5, =pico_flash_id
    ldr r2, =-BYTES_BEFORE_ID
    drive_select FORCED_LOW
    movs r0, #READ_ID
exchange:
    str r0, [r3, #SSI_DATA]
    movs r1, #255 /* tries, where a byte takes 48 cycles */
await:
    ldr r0, [r3, #SSI_STATUS]
    lsrs r0, #RECEIVED_BIT + 1
    bcs received
    subs r1, #1
    bne await
received:
    ldr r0, [r3, #SSI_DATA]
    cmp r2, #0
    blt next
    strb r0, [r5, r2]
next:
    movs r0, #0
    adds r2, #1
    cmp r2, #ID_BYTES
    bne exchange
    drive_select FORCED_HIGH
    drive_select 0

    set_ssi SSI_ENABLE, 0
    set_ssi SSI_DIVIDER, DIVIDER
    set_ssi SSI_CTRLR0, WORDS_ON_REQUEST
    set_ssi SSI_SPI_CTRLR0, PLAIN_READ
    set_ssi SSI_CTRLR1, 0 /* one word to a request */
    set_ssi SSI_ENABLE, 1

    ldr r0, =pico_vectors
    ldr r1, =VTOR
    str r0, [r1]
    ldmia r0, {r0, r1}
    msr msp, r0
    bx r1
    .ltorg

    .org 252
    .word 0 /* the build puts the CRC here */
