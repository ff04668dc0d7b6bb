/* The numbers of the serial protocol. docs/protocol.md is their manual; none may ever change. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

enum {
    PROTOCOL_VERSION = 1,
    PROTOCOL_REVISION = 2 /* it rises with each set of additions, which older peers can ignore */
};

enum protocol_request {
    REQUEST_HELLO = 1,
    REQUEST_START = 2,
    REQUEST_FRAMES = 3,
    REQUEST_ALARM = 4,
    REQUEST_GAP = 5,
    REQUEST_FINISH = 6,
    REQUEST_COSTS = 7,
    REQUEST_BRIEF = 8,
    SHORT_BIT = 0x40, /* in the type of a short packet */
    REPLY_BIT = 0x80  /* a reply's type is its request's with this bit set */
};

enum protocol_status {
    STATUS_DONE = 0,
    STATUS_MORE = 1,  /* the reply is full: send FRAMES, even with none, for the rest */
    STATUS_EARLY = 2, /* events that would not fit; the reply itself follows */
    /* Refusals, which change nothing. */
    STATUS_DAMAGED = 16,
    STATUS_NO_SESSION = 17,
    STATUS_OUT_OF_SEQUENCE = 18,
    STATUS_UNSUPPORTED = 19,
    STATUS_MALFORMED = 20,
    STATUS_WRONG_PROGRAM = 21
};

enum protocol_record {
    RECORD_DEVICE = 1,
    RECORD_FIRMWARE = 2,
    RECORD_BOARD = 3,
    RECORD_METHOD = 4,
    RECORD_TAKEN = 5,
    RECORD_EVENT = 6,
    RECORD_VERDICT = 7,
    RECORD_COSTS = 8,
    RECORD_FINDING = 9,
    RECORD_REVISION = 10,
    RECORD_LAST_VERDICT = 11
};

enum protocol_option {
    OPTION_SECOND_LOOK = 1,
    OPTION_TRACE = 2,
    OPTION_RESUMED = 4,        /* it replaces a session that was lost, as after a gap */
    OPTION_FRAME_BY_FRAME = 8, /* one frame to each call of the engine, to time the worst */
    OPTION_TERSE = 16,         /* no TAKEN if every frame was taken, with no event */
    OPTION_NO_FEATURES = 32
};

enum protocol_size {
    PACKET_HEADER = 5, /* type and sequence number */
    STATUS_AT = 5,     /* in a reply */
    PACKET_CRC = 4,
    PACKET_VARINT = 5, /* at most */
    RECORD_HEADER = 3, /* tag and length */
    HELLO_BODY = 2,    /* with the host's revision, which it may leave out */
    START_BODY = 9,
    FRAMES_BODY = 2, /* before the samples */
    ALARM_BODY = 13,
    BRIEF_BODY = 3, /* at least; up to ALARM_BODY */
    GAP_BODY = 4,
    DEVICE_RECORD = 9,
    METHOD_RECORD = 6,
    TAKEN_RECORD = 3,
    EVENT_RECORD = 7,
    VERDICT_RECORD = 20, /* before the features */
    FINDING_RECORD = 1,
    REVISION_RECORD = 1,
    LAST_VERDICT_RECORD = 4,
    COSTS_RECORD = 44
};

#endif
