#include "packet.h"

#include "bytes.h"
#include "crc.h"
#include "integer.h"

#define LONGEST_BLOCK 254u /* a COBS block of this many bytes is not followed by a zero */
#define ROOM (1u + PACKET_LARGEST)

static void put_u32(uint8_t *bytes, uint32_t value) {
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
    bytes[2] = (uint8_t)(value >> 16);
    bytes[3] = (uint8_t)(value >> 24);
}

/* Copies up to the first zero, and returns how many bytes came before it. Taking two to a turn
 * halves the cost of counting them. */
static inline size_t copy_until_zero(uint8_t *to, const uint8_t *from, size_t count) {
    size_t at = 0;
    if (count % 2 != 0 && (to[0] = from[0]) != 0) {
        at++;
    }
    while (at != count && (to[at] = from[at]) != 0 && (at++, to[at] = from[at]) != 0) {
        at++;
    }
    return at;
}

size_t packet_collect(packet_parser *parser, const uint8_t *bytes, size_t count) {
    const size_t room = ROOM - parser->size;
    size_t taken = copy_until_zero(parser->bytes + PACKET_LEAD + parser->size, bytes,
                                   count < room ? count : room);
    parser->size += taken;
    for (; taken < count && bytes[taken] != 0; taken++) {
        parser->too_long = true;
    }
    return taken;
}

/* Undoes COBS in place: each code but the first stands for a zero, since no packet that fits has a
 * block of LONGEST_BLOCK bytes. Returns whether the last block ends with the packet. */
static bool decode(uint8_t *wire, size_t size) {
    size_t at = 0;
    for (size_t code; at < size && (code = wire[at]) != 0; at += code) {
        wire[at] = 0;
    }
    return at == size;
}

packet_state packet_open(packet_parser *parser, uint32_t next, packet_request *request) {
    const size_t collected = parser->size;
    const bool too_long = parser->too_long;
    parser->size = 0, parser->too_long = false;
    if (collected == 0) {
        return PACKET_NONE;
    }
    if (too_long || !decode(parser->bytes + PACKET_LEAD, collected)) {
        return PACKET_DAMAGED;
    }
    uint8_t *const bytes = parser->bytes + PACKET_LEAD + 1;
    const size_t size = collected - 1;
    if (size <= PACKET_CRC) {
        return PACKET_DAMAGED;
    }
    const uint32_t crc = pa_u32(bytes + size - PACKET_CRC);
    if ((bytes[0] & SHORT_BIT) != 0) {
        const uint8_t type = bytes[0];
        parser->bytes[0] = type ^ SHORT_BIT;
        put_u32(parser->bytes + 1, next);
        if (crc_of(parser->bytes, size + sizeof next - PACKET_CRC) == crc) {
            *request = (packet_request){parser->bytes, size + sizeof next - PACKET_CRC, crc, true};
            return PACKET_SOUND;
        }
        bytes[0] = type; /* it may yet be a long packet, of a type that we do not know */
    }
    if (size < PACKET_HEADER + PACKET_CRC || crc_of(bytes, size - PACKET_CRC) != crc) {
        return PACKET_DAMAGED;
    }
    *request = (packet_request){bytes, size - PACKET_CRC, crc, false};
    return PACKET_SOUND;
}

packet packet_reply(uint8_t *bytes, unsigned type, uint32_t sequence, unsigned status) {
    bytes[0] = (uint8_t)(type | REPLY_BIT);
    put_u32(bytes + 1, sequence);
    bytes[STATUS_AT] = (uint8_t)status;
    return (packet){bytes, STATUS_AT + 1};
}

void packet_put(packet *out, uint32_t value, unsigned width) {
    uint8_t *to = out->bytes + out->size;
    out->size += width;
    for (; width > 0; width--, value >>= 8) {
        *to++ = (uint8_t)value;
    }
}

void packet_put_varint(packet *out, int32_t value) {
    uint32_t rest = value < 0 ? ~((uint32_t)value << 1) : (uint32_t)value << 1;
    for (; rest >= 0x80u; rest >>= 7) {
        out->bytes[out->size++] = (uint8_t)(rest | 0x80u);
    }
    out->bytes[out->size++] = (uint8_t)rest;
}

void packet_record(packet *out, unsigned tag, size_t size) {
    packet_put(out, tag | (uint32_t)size << 8, RECORD_HEADER);
}

/* Sends the bytes before `end`, which must point to a zero, in COBS and with a delimiter after. */
static void encode(const uint8_t *at, const uint8_t *end, board_context *board) {
    while (at <= end) {
        size_t length = 0;
        while (at[length] != 0) {
            length++;
        }
        const bool full = length >= LONGEST_BLOCK;
        const uint8_t *const stop = at + (full ? LONGEST_BLOCK : length);
        board_send(board, (uint8_t)(stop - at + 1));
        for (ptrdiff_t before = at - stop; before != 0; before++) {
            board_send(board, stop[before]);
        }
        at = stop + !full;
    }
    board_send(board, 0);
}

void packet_send(const packet *out, bool may_be_short, board_context *board) {
    uint8_t *const bytes = out->bytes, *const end = bytes + out->size + PACKET_CRC;
    put_u32(end - PACKET_CRC, crc_of(bytes, out->size));
    *end = 0;
    if (may_be_short && bytes[STATUS_AT] == STATUS_DONE) {
        bytes[STATUS_AT] = bytes[0] | SHORT_BIT;
        encode(bytes + STATUS_AT, end, board);
        bytes[STATUS_AT] = STATUS_DONE;
    } else {
        board_send(board, 0);
        encode(bytes, end, board);
    }
}
