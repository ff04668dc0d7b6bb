#include "crc.h"

/* A CRC is linear, so a byte's entry is the XOR of the entries of its bits. */
#define BIT(byte, bit, entry) ((((byte) >> (bit)) & 1u) * (entry))
#define ENTRY(n)                                                                                   \
    (BIT(n, 0, 0x77073096u) ^ BIT(n, 1, 0xEE0E612Cu) ^ BIT(n, 2, 0x076DC419u) ^                    \
     BIT(n, 3, 0x0EDB8832u) ^ BIT(n, 4, 0x1DB71064u) ^ BIT(n, 5, 0x3B6E20C8u) ^                    \
     BIT(n, 6, 0x76DC4190u) ^ BIT(n, 7, 0xEDB88320u))
#define FOUR(n) ENTRY(n), ENTRY(n + 1u), ENTRY(n + 2u), ENTRY(n + 3u)
#define SIXTEEN(n) FOUR(n), FOUR(n + 4u), FOUR(n + 8u), FOUR(n + 12u)
#define SIXTY_FOUR(n) SIXTEEN(n), SIXTEEN(n + 16u), SIXTEEN(n + 32u), SIXTEEN(n + 48u)

static const uint32_t table[256] = {SIXTY_FOUR(0u), SIXTY_FOUR(64u), SIXTY_FOUR(128u),
                                    SIXTY_FOUR(192u)};

static inline uint32_t add(uint32_t crc, uint8_t byte) {
    return (crc >> 8) ^ table[(uint8_t)(crc ^ byte)];
}

uint32_t crc_of(const uint8_t *bytes, size_t size) {
    const uint8_t *const end = bytes + size;
    uint32_t crc = UINT32_MAX;
    if ((size & 1) != 0) {
        crc = add(crc, *bytes++);
    }
    if ((size & 2) != 0) {
        crc = add(add(crc, bytes[0]), bytes[1]);
        bytes += 2;
    }
    for (; bytes != end; bytes += 4) {
        crc = add(add(add(add(crc, bytes[0]), bytes[1]), bytes[2]), bytes[3]);
    }
    return ~crc;
}
