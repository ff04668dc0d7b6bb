/* The main loop: requests and their sequence numbers, and the alarm pin. */
#include "app.h"

#include "bytes.h"
#include "greeting.h"
#include "session.h"

/* COBS adds a byte to a request, and a delimiter goes on each side. */
typedef char ring_holds_a_request[PACKET_LARGEST + 3 <= APP_RING ? 1 : -1];
typedef char a_byte_indexes_the_ring[APP_RING == UINT8_MAX + 1 ? 1 : -1];

void app_start(app_state *app, board_context *board, const app_program *program) {
    *app = (app_state){.board = board, .program = program};
    app->model_count = (uint8_t)models_split(program->model, program->model_size, app->models);
    for (size_t i = 0; i < app->model_count; i++) {
        const model_image *model = &app->models[i];
        app->model_statuses[i] =
            (uint8_t)pyalarm_check_model(program->method, model->bytes, model->size);
    }
    const uint32_t began = board_ticks(board);
    app->timer_cost = board_ticks(board) - began;
    session_sound(app);
}

static void answer(app_state *app, const packet_request *request) {
    const unsigned type = request->bytes[0];
    const uint32_t sequence = request->came_short ? app->sequence + 1u : pa_u32(request->bytes + 1);
    uint8_t *const body = request->bytes + PACKET_HEADER;
    const size_t size = request->size - PACKET_HEADER;
    if ((type & REPLY_BIT) != 0) {
        return; /* an echo of our own */
    }
    if (type == REQUEST_HELLO) {
        greeting_send(app, sequence, size);
        return;
    }
    if (app->engine != NULL && sequence == app->sequence && request->crc == app->request_crc) {
        packet_send(&app->reply, false, app->board);
        return;
    }
    enum protocol_status status = session_check(app, type, body, size);
    if (type != REQUEST_START && app->engine == NULL) {
        status = STATUS_NO_SESSION;
    } else if (type != REQUEST_START && sequence != app->sequence + 1u) {
        status = STATUS_OUT_OF_SEQUENCE;
    }
    if (status != STATUS_DONE) {
        greeting_refuse(app, type, sequence, status);
        return;
    }

    const uint32_t began = board_ticks(app->board);
    app->sequence = sequence;
    app->request_crc = request->crc;
    app->reply = packet_reply(app->reply_bytes, type, sequence, STATUS_DONE);
    session_apply(app, type, body, size);
    const uint32_t ticks = board_ticks(app->board) - began;
    if (type != REQUEST_COSTS && ticks > app->costs.worst_request) {
        app->costs.worst_request = ticks;
    }
    packet_send(&app->reply, request->came_short, app->board);
}

/* Takes waiting bytes up to a delimiter, or to the end of the ring. Returns true at a delimiter. */
static bool collect(app_state *app) {
    const uint32_t head = app->head;
    uint32_t tail = app->tail;
    if (head - tail > APP_RING) {
        app->overruns += head - tail - APP_RING;
        tail = head - APP_RING;
    }
    const size_t at = tail % APP_RING;
    const size_t count = head - tail < APP_RING - at ? head - tail : APP_RING - at;
    const size_t taken = packet_collect(&app->parser, app->ring + at, count);
    app->tail = tail + (uint32_t)taken + (taken < count);
    app->unread = app->tail != head;
    return taken < count;
}

static void serve(app_state *app) {
    packet_request request;
    const packet_state state = packet_open(&app->parser, app->sequence + 1u, &request);
    if (state == PACKET_DAMAGED) {
        app->damaged++;
        if (!app->complained) {
            greeting_refuse(app, 0, 0, STATUS_DAMAGED);
        }
        app->complained = true;
    } else if (state == PACKET_SOUND) {
        app->complained = false;
        answer(app, &request);
    }
}

void app_step(app_state *app) {
    if (app->head != app->tail && collect(app)) {
        serve(app);
    }
    const uint32_t now = board_millis(app->board);
    app->flowing = app->flowing && now - app->flowed_at < APP_SILENCE_MS;
    app->sounding = app->sounding && now - app->sounded_at < APP_SOUND_MS;
    board_sound(app->board, app->sounding || !app->flowing);
    board_feed_watchdog(app->board);
}
