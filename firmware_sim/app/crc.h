/* The packets' checksum. */
#ifndef CRC_H
#define CRC_H

#include <stddef.h>
#include <stdint.h>

/* CRC-32 as in zlib. Every byte on the link goes through it, so unlike the core's, which checks a
 * model once, it spends 1 KiB of flash to take a byte at a time. */
uint32_t crc_of(const uint8_t *bytes, size_t size);

#endif
