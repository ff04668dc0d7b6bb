#include "greeting.h"

#define LONGEST_TEXT 24u
#define LARGEST_HELLO                                                                              \
    (STATUS_AT + 1 + 4 * RECORD_HEADER + DEVICE_RECORD + 2 * LONGEST_TEXT + REVISION_RECORD +      \
     MODELS_MOST * (RECORD_HEADER + METHOD_RECORD) + PACKET_SPARE)

static void put_text(packet *reply, unsigned tag, const char *text) {
    packet header = *reply; /* written last, when the length is known */
    size_t size = 0;
    reply->size += RECORD_HEADER;
    for (; size < LONGEST_TEXT && *text != '\0'; size++, text++) {
        packet_put(reply, (uint8_t)*text, 1);
    }
    packet_record(&header, tag, size);
}

void greeting_send(const app_state *app, uint32_t sequence, size_t size) {
    const board_facts facts = board_describe(app->board);
    uint8_t bytes[LARGEST_HELLO];
    packet reply = packet_reply(bytes, REQUEST_HELLO, sequence, STATUS_DONE);
    packet_record(&reply, RECORD_DEVICE, DEVICE_RECORD);
    packet_put(&reply, PROTOCOL_VERSION, 1);
    packet_put(&reply, APP_MAX_FRAMES, 1);
    packet_put(&reply, APP_RING, 2);
    packet_put(&reply, facts.tick_hz, 4);
    packet_put(&reply, facts.boot, 1);
    put_text(&reply, RECORD_FIRMWARE, PYALARM_VERSION);
    put_text(&reply, RECORD_BOARD, facts.name);
    /* The oldest model comes last, because the host of release 0.1.0 heeds only the last. */
    for (size_t i = 0; i < app->model_count; i++) {
        packet_record(&reply, RECORD_METHOD, METHOD_RECORD);
        packet_put(&reply, app->program->method_id, 1);
        packet_put(&reply, models_checksum(&app->models[i]), 4);
        packet_put(&reply, app->model_statuses[i], 1);
    }
    if (size >= HELLO_BODY) {
        packet_record(&reply, RECORD_REVISION, REVISION_RECORD);
        packet_put(&reply, PROTOCOL_REVISION, 1);
    }
    packet_send(&reply, false, app->board);
}

void greeting_refuse(const app_state *app, unsigned type, uint32_t sequence, unsigned status) {
    uint8_t bytes[STATUS_AT + 1 + PACKET_SPARE];
    const packet reply = packet_reply(bytes, type, sequence, status);
    packet_send(&reply, false, app->board);
}
