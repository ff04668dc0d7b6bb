#include "session.h"

#include "model.h"

#define ALL_CHANNELS ((1u << PYALARM_CHANNELS) - 1u)
#define ALL_OPTIONS (OPTION_SECOND_LOOK | OPTION_TRACE | OPTION_RESUMED | OPTION_FRAME_BY_FRAME)
#define STATUS_AT PACKET_HEADER
#define REPLY_ROOM (APP_REPLY - PACKET_CRC - RECORD_HEADER - TAKEN_RECORD)
#define LARGEST_VERDICT                                                                            \
    (2 * RECORD_HEADER + VERDICT_RECORD + PACKET_VARINT * PYALARM_MAX_FEATURES + FINDING_RECORD)

typedef char verdict_fits[STATUS_AT + 1 + LARGEST_VERDICT <= REPLY_ROOM ? 1 : -1];
typedef char frames_fit[PACKET_HEADER + FRAMES_BODY + APP_MAX_FRAMES * sizeof(pyalarm_frame) <=
                                PACKET_LARGEST - PACKET_CRC
                            ? 1
                            : -1];

uint32_t session_model_checksum(const app_program *program) {
    return program->model_size < PA_MODEL_HEADER ? 0 : pa_u32(program->model + PA_MODEL_CRC_AT);
}

void session_sound(app_state *app) {
    app->sounding = true;
    app->sounded_at = board_millis(app->board);
    board_sound(app->board, true);
}

static size_t channels_in(unsigned mask) {
    size_t count = 0;
    for (; mask != 0; mask >>= 1) {
        count += mask & 1u;
    }
    return count;
}

static enum protocol_status check_start(const app_program *program, const uint8_t *body) {
    if (body[0] != PROTOCOL_VERSION || body[8] > ALL_OPTIONS) {
        return STATUS_UNSUPPORTED;
    }
    const bool ours =
        body[1] == program->method_id && pa_u32(body + 2) == session_model_checksum(program);
    return ours ? STATUS_DONE : STATUS_WRONG_PROGRAM;
}

static enum protocol_status check_frames(const uint8_t *body, size_t size) {
    if (body[0] > APP_MAX_FRAMES || body[1] > ALL_CHANNELS) {
        return STATUS_UNSUPPORTED;
    }
    return size < FRAMES_BODY + body[0] * channels_in(body[1]) ? STATUS_MALFORMED : STATUS_DONE;
}

enum protocol_status session_check(const app_state *app, unsigned type, const uint8_t *body,
                                   size_t size) {
    switch (type) {
    case REQUEST_START:
        return size < START_BODY ? STATUS_MALFORMED : check_start(app->program, body);
    case REQUEST_FRAMES:
        return size < FRAMES_BODY ? STATUS_MALFORMED : check_frames(body, size);
    case REQUEST_ALARM:
        return size < ALARM_BODY ? STATUS_MALFORMED : STATUS_DONE;
    case REQUEST_GAP:
        return size < GAP_BODY ? STATUS_MALFORMED : STATUS_DONE;
    case REQUEST_FINISH:
    case REQUEST_COSTS:
        return STATUS_DONE;
    default:
        return STATUS_UNSUPPORTED;
    }
}

/* Books the call that ran between two readings of the timer, and returns its ticks. */
static uint32_t book(app_state *app, app_cost *cost, uint32_t elapsed) {
    const uint32_t ticks = elapsed > app->timer_cost ? elapsed - app->timer_cost : 0;
    cost->total += ticks;
    cost->worst = ticks > cost->worst ? ticks : cost->worst;
    return ticks;
}

static void put_event(void *user, uint32_t frame, uint8_t stage, uint8_t channel, int32_t value) {
    app_state *app = user;
    packet *reply = &app->reply;
    /* The engine cannot be paused, so a burst goes ahead. No verdict goes with it: frames are
     * pushed only while the reply holds none. */
    if (reply->size + RECORD_HEADER + EVENT_RECORD > REPLY_ROOM) {
        reply->bytes[STATUS_AT] = STATUS_EARLY;
        packet_send(reply, app->board);
        reply->bytes[STATUS_AT] = STATUS_DONE;
        reply->size = STATUS_AT + 1;
    }
    packet_record(reply, RECORD_EVENT, EVENT_RECORD);
    packet_put(reply, frame - app->frame, 1);
    packet_put(reply, stage, 1);
    packet_put(reply, channel, 1);
    packet_put(reply, (uint32_t)value, 4);
    app->events++;
}

/* Raises an alarm, or with none polls. Returns true if that added a verdict to the reply. */
static bool look(app_state *app, const pyalarm_alarm *alarm) {
    pyalarm_verdict verdict;
    const uint32_t began = board_ticks(app->board);
    const bool given = alarm != NULL ? pyalarm_raise(app->engine, alarm, &verdict)
                                     : pyalarm_poll(app->engine, &verdict);
    const uint32_t ticks = book(app, &app->costs.looks, board_ticks(app->board) - began);
    if (!given) {
        return false;
    }
    if (!verdict.second_look) {
        app->waiting--;
    }
    if (verdict.sound) {
        session_sound(app);
    }
    packet *reply = &app->reply;
    packet header = *reply; /* written last, when the length is known */
    reply->size += RECORD_HEADER;
    packet_put(reply, verdict.id, 2);
    packet_put(reply, verdict.delay, 2);
    packet_put(reply, (verdict.sound ? 1u : 0u) | (verdict.second_look ? 2u : 0u), 1);
    packet_put(reply, verdict.reason, 1);
    packet_put(reply, verdict.channel, 1);
    packet_put(reply, (uint32_t)verdict.value, 4);
    packet_put(reply, (uint32_t)verdict.score, 4);
    packet_put(reply, ticks, 4);
    packet_put(reply, verdict.feature_count, 1);
    for (unsigned i = 0; i < verdict.feature_count; i++) {
        packet_put_varint(reply, verdict.features[i]);
    }
    packet_record(&header, RECORD_VERDICT, reply->size - header.size - RECORD_HEADER);
    if (verdict.finding != PYALARM_FOUND_NOTHING) {
        packet_record(reply, RECORD_FINDING, FINDING_RECORD);
        packet_put(reply, verdict.finding, 1);
    }
    return true;
}

/* Makes the decisions that are due. Returns false if the reply can take nothing more. */
static bool settle(app_state *app) {
    if (app->reply.size + LARGEST_VERDICT > REPLY_ROOM || look(app, NULL)) {
        app->reply.bytes[STATUS_AT] = STATUS_MORE;
        return false;
    }
    return true;
}

/* Spreads the channels of `mask` out into whole frames, in place, from the end. */
static const pyalarm_frame *unpack(uint8_t *samples, size_t count, unsigned mask) {
    const uint8_t *from = samples + count * channels_in(mask);
    uint8_t *to = samples + count * PYALARM_CHANNELS;
    while (to != samples) {
        for (unsigned bit = 1u << (PYALARM_CHANNELS - 1); bit != 0; bit >>= 1) {
            *--to = (mask & bit) != 0 ? *--from : (uint8_t)PYALARM_MISSING;
        }
    }
    return (const pyalarm_frame *)samples;
}

static void push_frames(app_state *app, uint8_t *body) {
    const size_t count = body[0];
    const pyalarm_frame *frames = unpack(body + FRAMES_BODY, count, body[1]);
    size_t done = 0;
    app->events = 0;
    while (settle(app) && done < count) {
        const size_t offered = (app->options & OPTION_FRAME_BY_FRAME) != 0 ? 1 : count - done;
        const uint32_t began = board_ticks(app->board);
        done += pyalarm_push(app->engine, frames + done, offered);
        (void)book(app, &app->costs.pushes, board_ticks(app->board) - began);
    }
    if (done > 0) {
        app->flowing = true;
        app->flowed_at = board_millis(app->board);
    }
    app->frame += (uint32_t)done;
    app->costs.frames += (uint32_t)done;
    packet_record(&app->reply, RECORD_TAKEN, TAKEN_RECORD);
    packet_put(&app->reply, (uint32_t)done, 1);
    packet_put(&app->reply, app->events, 2);
}

static void raise_alarm(app_state *app, const uint8_t *body) {
    const pyalarm_alarm alarm = {
        .id = (uint16_t)pa_u16(body),
        .limit = (uint16_t)pa_u16(body + 2),
        .wait = (uint16_t)pa_u16(body + 4),
        .type = body[6],
        .run = body[7],
        .patient = {body[8], body[9], body[10], body[11], (int8_t)pa_i8(body + 12)},
    };
    app->waiting++;
    (void)look(app, &alarm);
}

static void start(app_state *app, const uint8_t *body) {
    const app_program *program = app->program;
    app->options = body[8];
    const pyalarm_config config = {
        .method = program->method,
        .model = program->model,
        .model_size = program->model_size,
        .trace = (app->options & OPTION_TRACE) != 0 ? put_event : NULL,
        .user = app,
        .first_frame = app->frame,
        .profile = body[6],
        .unfiltered = body[7],
        .second_look = (app->options & OPTION_SECOND_LOOK) != 0,
    };
    app->engine = pyalarm_init(program->state, program->state_size, &config);
    if (app->engine == NULL) {
        app->reply.bytes[STATUS_AT] = STATUS_WRONG_PROGRAM;
    } else if ((app->options & OPTION_RESUMED) != 0) {
        pyalarm_gap(app->engine, 0);
    }
    /* Alarms may have been lost with the session before. */
    if (app->waiting > 0 || (app->options & OPTION_RESUMED) != 0) {
        session_sound(app);
    }
    app->waiting = 0;
}

static void put_cost(packet *reply, const app_cost *cost) {
    packet_put(reply, (uint32_t)cost->total, 4);
    packet_put(reply, (uint32_t)(cost->total >> 32), 4);
    packet_put(reply, cost->worst, 4);
}

static void report_costs(app_state *app) {
    packet *reply = &app->reply;
    packet_record(reply, RECORD_COSTS, COSTS_RECORD);
    packet_put(reply, app->costs.frames, 4);
    put_cost(reply, &app->costs.pushes);
    put_cost(reply, &app->costs.looks);
    packet_put(reply, app->costs.worst_request, 4);
    packet_put(reply, board_stack_used(app->board), 4);
    packet_put(reply, app->damaged, 4);
    packet_put(reply, app->overruns, 4);
    app->costs = (app_costs){.frames = 0};
}

void session_apply(app_state *app, unsigned type, uint8_t *body) {
    switch (type) {
    case REQUEST_START:
        start(app, body);
        break;
    case REQUEST_FRAMES:
        push_frames(app, body);
        break;
    case REQUEST_ALARM:
        raise_alarm(app, body);
        break;
    case REQUEST_GAP:
        pyalarm_gap(app->engine, pa_u32(body));
        app->frame += pa_u32(body);
        (void)settle(app);
        break;
    case REQUEST_FINISH:
        pyalarm_finish(app->engine);
        (void)settle(app);
        break;
    default:
        report_costs(app);
        break;
    }
}
