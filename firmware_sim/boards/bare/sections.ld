/* Follows a board's memory.ld, which names FLASH, CODE, STACK and RAM. CODE is where code and
 * constants are used: FLASH itself, or RAM to which the board copies them. STACK lies at the bottom
 * of memory, so that an overflow traps instead of overwriting the engine's state. */
SECTIONS {
    .text : ALIGN(4) {
        KEEP(*(.start))
        *(.text .text.* .rodata .rodata.* .srodata .srodata.*)
        . = ALIGN(4);
    } > CODE AT > FLASH

    .data : ALIGN(4) {
        *(.data .data.* .sdata .sdata.*)
    } > RAM AT > FLASH

    /* A model that is too large for CODE. */
    .in_flash : { *(.in_flash) } > FLASH

    .bss (NOLOAD) : ALIGN(8) {
        *(.bss .bss.* .sbss .sbss.* COMMON)
    } > RAM

    /DISCARD/ : { *(.ARM.exidx* .eh_frame) }
}

bare_stack_bottom = ORIGIN(STACK);
bare_stack_top = ORIGIN(STACK) + LENGTH(STACK);
bare_code = ADDR(.text);
bare_code_end = ADDR(.text) + SIZEOF(.text);
bare_code_image = LOADADDR(.text);
bare_data = ADDR(.data);
bare_data_image = LOADADDR(.data);
bare_data_size = SIZEOF(.data);
bare_bss = ADDR(.bss);
bare_bss_size = SIZEOF(.bss);
