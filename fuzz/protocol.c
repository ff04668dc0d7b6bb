/* The firmware, from the bytes on its UART. Every reply must be well formed, every alarm that it
 * takes must get one verdict, and whatever came before it must still answer a greeting.
 *
 * Input: method, the clock (4), then steps: a code and its bytes. */
#include "protocol.h"

#include <string.h>

#include "app.h"
#include "model.h"
#include "native.h"
#include "waves.h"

enum { RAW, REQUEST, NUMBERED, AGAIN, START, WAVE, STREAM, SLEEP, RESET, SHORT, STEPS };
enum { LONGEST_BLOCK = 254, ROOM = 8192, MOST_POLLS = 4 * PYALARM_QUEUE };

typedef struct {
    native_board *board;
    uint32_t millis;
    uint32_t sequence; /* of the last request that the board carried out */
    bool started;      /* there is a session */
    bool more;         /* the board has more to say */
    bool shorten;      /* the next request goes in a short packet */
    unsigned waiting;  /* alarms of this session without a verdict */
    unsigned greetings, streamed;
    uint8_t sent[2 * LONGEST_BLOCK]; /* the last packet, as on the wire */
    size_t sent_size;
} host;

static void read_verdict(host *self, const uint8_t *verdict, size_t size) {
    enum { FLAGS_AT = 4, REASON_AT = 5, SOUND = 1, SECOND_LOOK = 2 };
    REQUIRE(size >= VERDICT_RECORD);
    const bool sound = (verdict[FLAGS_AT] & SOUND) != 0;
    REQUIRE(sound == (verdict[REASON_AT] < PYALARM_NO_PAUSE));
    REQUIRE(!sound || native_sounding(self->board));
    if ((verdict[FLAGS_AT] & SECOND_LOOK) == 0) {
        REQUIRE(self->waiting-- > 0);
    }
}

static void read_brief(host *self, const uint8_t *verdict, size_t size) {
    REQUIRE(size >= 4 && size <= 2 + 2 * PACKET_VARINT);
    const bool sound = (verdict[0] & 1) != 0;
    REQUIRE(sound == (verdict[1] < PYALARM_NO_PAUSE));
    REQUIRE(!sound || native_sounding(self->board));
    REQUIRE(self->waiting-- > 0);
}

static void read_reply(host *self, const uint8_t *reply, size_t size) {
    REQUIRE(size > PACKET_HEADER && (reply[0] & REPLY_BIT) != 0);
    const unsigned type = reply[0] ^ REPLY_BIT, status = reply[PACKET_HEADER];
    const uint32_t sequence = pa_u32(reply + 1);
    const bool repeated = type != REQUEST_START && self->started && sequence == self->sequence;
    const bool applied = type != REQUEST_HELLO && status <= STATUS_MORE && !repeated;
    self->greetings += type == REQUEST_HELLO && status == STATUS_DONE;
    if (applied) {
        REQUIRE(type == REQUEST_START || (self->started && sequence == self->sequence + 1u));
        self->waiting = type == REQUEST_START
                            ? 0
                            : self->waiting + (type == REQUEST_ALARM || type == REQUEST_BRIEF);
        self->started = true;
        self->sequence = sequence;
        self->more = status == STATUS_MORE;
    }
    if (type == REQUEST_BRIEF) {
        if (applied && size > STATUS_AT + 1) {
            read_brief(self, reply + STATUS_AT + 1, size - STATUS_AT - 1);
        }
        return;
    }
    for (size_t at = PACKET_HEADER + 1; at < size;) {
        REQUIRE(size - at >= RECORD_HEADER);
        const size_t length = pa_u16(reply + at + 1);
        REQUIRE(length <= size - at - RECORD_HEADER);
        REQUIRE(reply[at] != RECORD_VERDICT || status <= STATUS_MORE);
        if (applied && reply[at] == RECORD_VERDICT) {
            read_verdict(self, reply + at + RECORD_HEADER, length);
        }
        at += RECORD_HEADER + length;
    }
}

/* Decodes COBS up to a delimiter, and returns what follows it. */
static const uint8_t *read_packet(host *self, const uint8_t *wire, const uint8_t *end) {
    uint8_t reply[APP_REPLY + 1 + PACKET_HEADER];
    size_t size = 0;
    while (*wire != 0) {
        const size_t run = *wire++ - 1u;
        REQUIRE(run < (size_t)(end - wire) && size + run <= APP_REPLY);
        memcpy(reply + size, wire, run);
        size += run, wire += run;
        if (run < LONGEST_BLOCK && *wire != 0) {
            reply[size++] = 0;
        }
    }
    if (size > 0) {
        REQUIRE(size > PACKET_CRC);
        size -= PACKET_CRC;
        if (pa_crc32(reply, size) != pa_u32(reply + size)) {
            REQUIRE((reply[0] & SHORT_BIT) != 0);
            memmove(reply + STATUS_AT + 1, reply + 1, size - 1 + PACKET_CRC);
            const unsigned type = reply[0] ^ SHORT_BIT;
            (void)packet_reply(reply, type, self->sequence + 1u, STATUS_DONE);
            size += PACKET_HEADER;
        }
        REQUIRE(pa_crc32(reply, size) == pa_u32(reply + size));
        read_reply(self, reply, size);
    }
    return wire + 1;
}

static void exchange(host *self, const uint8_t *bytes, size_t count) {
    static uint8_t wire[ROOM];
    native_run(self->board, self->millis, bytes, count);
    const uint8_t *end = wire + native_read(self->board, wire, sizeof wire);
    for (const uint8_t *at = wire; at < end;) {
        at = read_packet(self, at, end);
    }
}

/* Sends a body of up to 255 bytes, with a good checksum. */
static void send(host *self, uint32_t type, uint32_t sequence, const uint8_t *body, size_t size) {
    uint8_t bytes[PACKET_HEADER + UINT8_MAX + PACKET_CRC];
    packet out = {bytes, 0};
    packet_put(&out, type, 1);
    packet_put(&out, sequence, 4);
    for (size_t i = 0; i < size; i++) {
        packet_put(&out, body[i], 1);
    }
    packet_put(&out, pa_crc32(bytes, out.size), PACKET_CRC);
    if (self->shorten && type < SHORT_BIT && type != REQUEST_START && self->started) {
        bytes[0] |= SHORT_BIT;
        out.size -= 4;
        memmove(bytes + 1, bytes + PACKET_HEADER, out.size - 1);
    }
    self->shorten = false;

    size_t code_at = 1, at = 2;
    for (size_t i = 0; i < out.size; i++) {
        if (bytes[i] != 0) {
            self->sent[at++] = bytes[i];
        }
        if (bytes[i] == 0 || at - code_at > LONGEST_BLOCK) {
            self->sent[code_at] = (uint8_t)(at - code_at);
            code_at = at++;
        }
    }
    self->sent[code_at] = (uint8_t)(at - code_at);
    self->sent[0] = self->sent[at++] = 0;
    self->sent_size = at;
    exchange(self, self->sent, at);
}

static void start(host *self, const fuzz_program *program, fuzz_input *input) {
    uint8_t body[START_BODY] = {PROTOCOL_VERSION, program->method->id};
    memcpy(body + 2, program->model + PA_MODEL_CRC_AT, 4);
    for (unsigned i = 6; i < START_BODY; i++) {
        body[i] = (uint8_t)fuzz_take(input, 1);
    }
    send(self, REQUEST_START, fuzz_take(input, 4), body, sizeof body);
}

static void stream(host *self, fuzz_wave *waves, unsigned requests) {
    struct {
        uint8_t count, channels;
        pyalarm_frame frames[APP_MAX_FRAMES];
    } body = {.count = APP_MAX_FRAMES, .channels = (1u << PYALARM_CHANNELS) - 1u};
    for (; requests > 0 && self->streamed < FUZZ_FRAMES; requests--) {
        fuzz_fill(waves, body.frames, APP_MAX_FRAMES);
        send(self, REQUEST_FRAMES, self->sequence + 1u, (const uint8_t *)&body, sizeof body);
        self->streamed += APP_MAX_FRAMES;
    }
}

/* The steps that carry the fuzzer's own bytes: bare, or in a packet. */
static void forward(host *self, unsigned step, fuzz_input *input) {
    const uint32_t type = step == RAW ? 0 : fuzz_take(input, 1);
    const uint32_t sequence = self->sequence + (step == NUMBERED ? fuzz_take(input, 4) : 1u);
    const size_t wanted = fuzz_take(input, 1), size = wanted < input->left ? wanted : input->left;
    if (step == RAW) {
        exchange(self, input->bytes, size);
    } else {
        send(self, type, sequence, input->bytes, size);
    }
    input->bytes += size, input->left -= size;
}

static void wind_up(host *self) {
    static const uint8_t none[FRAMES_BODY];
    const unsigned greetings = self->greetings;
    self->shorten = false;
    send(self, REQUEST_HELLO, 0, none, 1);
    REQUIRE(self->greetings > greetings);
    if (self->started) {
        send(self, REQUEST_FINISH, self->sequence + 1u, none, 0);
        for (unsigned polls = 0; self->more; polls++) {
            REQUIRE(polls < MOST_POLLS);
            send(self, REQUEST_FRAMES, self->sequence + 1u, none, sizeof none);
        }
        REQUIRE(self->waiting == 0);
    }
    self->millis += APP_SILENCE_MS;
    exchange(self, none, 0);
    REQUIRE(native_sounding(self->board));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input input = {data, size};
    const fuzz_program *program = fuzz_take_program(&input);
    const size_t state_size = fuzz_state_size(program->method);
    void *memory = malloc(native_size()), *state = malloc(state_size);
    host self = {.millis = fuzz_take(&input, 4)};
    self.board = native_start(memory, self.millis, program->method, program->method->id,
                              program->model, program->model_size, state, state_size);
    fuzz_wave waves[PYALARM_CHANNELS] = {{0}};
    while (input.left > 0) {
        const unsigned step = fuzz_take(&input, 1) % STEPS;
        if (step <= NUMBERED) {
            forward(&self, step, &input);
        } else if (step == AGAIN) {
            exchange(&self, self.sent, self.sent_size);
        } else if (step == START) {
            start(&self, program, &input);
        } else if (step == WAVE) {
            fuzz_wave *wave = &waves[fuzz_take(&input, 1) % PYALARM_CHANNELS];
            fuzz_take_wave(wave, &input);
        } else if (step == STREAM) {
            stream(&self, waves, fuzz_take(&input, 1));
        } else if (step == SHORT) {
            self.shorten = true;
        } else if (step == SLEEP) {
            self.millis += fuzz_take(&input, 2);
            exchange(&self, data, 0);
        } else {
            native_reset(self.board);
            self.started = false;
        }
    }
    wind_up(&self);
    free(state);
    free(memory);
    return 0;
}
