/* Packets on a byte stream: COBS between zero bytes, each packet ending in its CRC-32.
 *
 * A short packet is a long one without the bytes that the other side can supply. Its CRC is the
 * long one's, so it is still bound to all 32 bits of its sequence number. */
#ifndef PACKET_H
#define PACKET_H

#include <stddef.h>

#include "board.h"
#include "protocol.h"

enum {
    PACKET_LARGEST = 253,           /* received, with its CRC; 256 bytes on the wire */
    PACKET_LEAD = PACKET_HEADER - 2 /* room for a short packet to get its sequence number back */
};

/* Collects the bytes up to a delimiter. Starts as all zero. */
typedef struct {
    size_t size;                                     /* so far */
    bool too_long;                                   /* bytes have been dropped for want of room */
    uint8_t bytes[PACKET_LEAD + 1 + PACKET_LARGEST]; /* the lead, COBS's first code, the packet */
} packet_parser;

/* Takes bytes up to the first delimiter, and returns how many came before it: `count` if none is
 * one. After a delimiter, call packet_open. */
size_t packet_collect(packet_parser *parser, const uint8_t *bytes, size_t count);

/* A request in its long form. It lies in the parser, until the next packet_collect. */
typedef struct {
    uint8_t *bytes;
    size_t size; /* without the CRC; at least PACKET_HEADER */
    uint32_t crc;
    bool came_short;
} packet_request;

typedef enum { PACKET_NONE, PACKET_DAMAGED, PACKET_SOUND } packet_state;

/* Decodes and checks what was collected. A short packet is sound only if its number is `next`. */
packet_state packet_open(packet_parser *parser, uint32_t next, packet_request *request);

/* A packet being written. The writer sees to it that there is room, and PACKET_SPARE to spare. */
typedef struct {
    uint8_t *bytes;
    size_t size;
} packet;

enum { PACKET_SPARE = PACKET_CRC + 1 };

/* Starts a reply in `bytes`. */
packet packet_reply(uint8_t *bytes, unsigned type, uint32_t sequence, unsigned status);

/* Appends the low `width` bytes of a value, little-endian. */
void packet_put(packet *out, uint32_t value, unsigned width);

/* Appends a signed value in 1 to PACKET_VARINT bytes: zigzag, then LEB128. */
void packet_put_varint(packet *out, int32_t value);

/* Appends the header of a record whose `size` bytes follow. */
void packet_record(packet *out, unsigned tag, size_t size);

/* Adds the CRC and sends a reply, short if it may be and its status is DONE. It can be sent again,
 * in either form. */
void packet_send(const packet *out, bool may_be_short, board_context *board);

#endif
