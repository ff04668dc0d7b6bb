/* Copies the firmware from flash to RAM and enters it there. From flash, each miss of the 16 KiB
 * cache would wait some hundreds of cycles, and a verdict would take about seven times as long.
 * boot2.S comes here as to a vector table. Meanwhile the alarm pin is pulled down, which sounds. */
    .syntax unified
    .thumb

    .equ VTOR, 0xE000ED08

    .section .loader, "ax"
    .word bare_stack_top, load
    .word load, load /* NMI and hard fault */

    .thumb_func
load:
    ldr r0, =bare_code
    ldr r1, =bare_code_image
    ldr r2, =bare_code_end
    movs r3, r0
copy:
    ldmia r1!, {r4}
    stmia r3!, {r4}
    cmp r3, r2
    bne copy

    ldr r1, =VTOR
    str r0, [r1]
    ldmia r0, {r0, r1}
    msr msp, r0
    bx r1
    .ltorg
