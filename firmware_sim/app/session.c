#include "session.h"

#include "bytes.h"
#include "records.h"
#include "samples.h"

#define ALL_OPTIONS (2u * OPTION_NO_FEATURES - 1u)
#define REPLY_ROOM (APP_REPLY - PACKET_SPARE - RECORD_HEADER - TAKEN_RECORD)

typedef char verdict_fits[STATUS_AT + 1 + RECORDS_LARGEST_VERDICT <= REPLY_ROOM ? 1 : -1];
typedef char frames_fit[PACKET_HEADER + FRAMES_BODY + APP_MAX_FRAMES * sizeof(pyalarm_frame) <=
                                PACKET_LARGEST - PACKET_CRC
                            ? 1
                            : -1];

void session_sound(app_state *app) {
    app->sounding = true;
    app->sounded_at = board_millis(app->board);
    board_sound(app->board, true);
}

/* Returns the model that a START asks for, or NULL. */
static const model_image *model_for(const app_state *app, const uint8_t *body) {
    for (size_t i = 0; i < app->model_count && body[1] == app->program->method_id; i++) {
        if (pa_u32(body + 2) == models_checksum(&app->models[i])) {
            return &app->models[i];
        }
    }
    return NULL;
}

static enum protocol_status check_start(const app_state *app, const uint8_t *body) {
    if (body[0] != PROTOCOL_VERSION || body[8] > ALL_OPTIONS) {
        return STATUS_UNSUPPORTED;
    }
    return model_for(app, body) != NULL ? STATUS_DONE : STATUS_WRONG_PROGRAM;
}

static enum protocol_status check_frames(const uint8_t *body, size_t size) {
    if (body[0] > APP_MAX_FRAMES || body[1] > SAMPLES_ALL) {
        return STATUS_UNSUPPORTED;
    }
    return size < FRAMES_BODY + body[0] * samples_width(body[1]) ? STATUS_MALFORMED : STATUS_DONE;
}

enum protocol_status session_check(const app_state *app, unsigned type, const uint8_t *body,
                                   size_t size) {
    switch (type) {
    case REQUEST_START:
        return size < START_BODY ? STATUS_MALFORMED : check_start(app, body);
    case REQUEST_FRAMES:
        return size < FRAMES_BODY ? STATUS_MALFORMED : check_frames(body, size);
    case REQUEST_ALARM:
        return size < ALARM_BODY ? STATUS_MALFORMED : STATUS_DONE;
    case REQUEST_BRIEF:
        return size < BRIEF_BODY ? STATUS_MALFORMED : STATUS_DONE;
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
        packet_send(reply, false, app->board);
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

/* Books a call of pyalarm_raise or pyalarm_poll, and acts on its verdict if it gave one. */
static bool note(app_state *app, bool given, uint32_t elapsed) {
    const uint32_t ticks = book(app, &app->costs.looks, elapsed);
    if (given) {
        app->costs.last_verdict = ticks;
        app->waiting = (uint8_t)(app->waiting - !app->verdict.second_look);
        app->alarms_open = app->waiting > 0 || (app->options & OPTION_SECOND_LOOK) != 0;
        if (app->verdict.sound) {
            session_sound(app);
        }
    }
    return given;
}

static void put_verdict(app_state *app) {
    const bool wanted = (app->options & OPTION_NO_FEATURES) == 0;
    records_put_verdict(&app->reply, &app->verdict, wanted ? app->verdict.feature_count : 0,
                        app->costs.last_verdict);
}

/* Makes the decisions that are due. Sets `unsettled` if the reply can take nothing more. */
static void settle(app_state *app) {
    app->unsettled = app->reply.size + RECORDS_LARGEST_VERDICT > REPLY_ROOM;
    if (!app->unsettled) {
        const uint32_t began = board_ticks(app->board);
        const bool given = pyalarm_poll(app->engine, &app->verdict);
        app->unsettled = note(app, given, board_ticks(app->board) - began);
        if (given) {
            put_verdict(app);
        }
    }
    if (app->unsettled) {
        app->reply.bytes[STATUS_AT] = STATUS_MORE;
    }
}

static void push_frames(app_state *app, uint8_t *body) {
    const size_t count = body[0];
    const pyalarm_frame *frames = samples_unpack(body + FRAMES_BODY, count, body[1]);
    size_t done = 0;
    app->events = 0;
    if (app->unsettled) {
        settle(app);
    }
    while (!app->unsettled && done < count) {
        const size_t offered = (app->options & OPTION_FRAME_BY_FRAME) != 0 ? 1 : count - done;
        const uint32_t began = board_ticks(app->board);
        done += pyalarm_push(app->engine, frames + done, offered);
        (void)book(app, &app->costs.pushes, board_ticks(app->board) - began);
        if (app->alarms_open) {
            settle(app);
        }
    }
    if (done > 0) {
        app->flowing = true;
        app->flowed_at = board_millis(app->board);
    }
    app->frame += (uint32_t)done;
    app->costs.frames += (uint32_t)done;
    if ((app->options & OPTION_TERSE) == 0 || done < count || app->events > 0) {
        packet_record(&app->reply, RECORD_TAKEN, TAKEN_RECORD);
        packet_put(&app->reply, (uint32_t)done, 1);
        packet_put(&app->reply, app->events, 2);
    }
}

/* Serves ALARM and BRIEF, whose bodies differ in the order of their first four fields. */
static void raise_alarm(app_state *app, uint8_t *body, size_t size, bool brief) {
    for (size_t i = size; i < ALARM_BODY; i++) {
        body[i] = 0;
    }
    const pyalarm_alarm alarm = {
        .id = (uint16_t)pa_u16(body),
        .limit = (uint16_t)pa_u16(body + (brief ? 5 : 2)),
        .wait = (uint16_t)pa_u16(body + (brief ? 3 : 4)),
        .type = body[brief ? 2 : 6],
        .run = body[7],
        .patient = {body[8], body[9], body[10], body[11], (int8_t)pa_i8(body + 12)},
    };
    app->waiting++;
    app->alarms_open = true;
    const uint32_t began = board_ticks(app->board);
    const bool given = pyalarm_raise(app->engine, &alarm, &app->verdict);
    if (!note(app, given, board_ticks(app->board) - began)) {
        return;
    }
    if (brief) {
        records_put_brief(&app->reply, &app->verdict);
    } else {
        put_verdict(app);
    }
}

static void start(app_state *app, const uint8_t *body) {
    const app_program *program = app->program;
    const model_image *model = model_for(app, body);
    app->options = body[8];
    app->unsettled = false;
    const pyalarm_config config = {
        .method = program->method,
        .model = model->bytes,
        .model_size = model->size,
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
    app->alarms_open = false;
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
    packet_record(reply, RECORD_LAST_VERDICT, LAST_VERDICT_RECORD);
    packet_put(reply, app->costs.last_verdict, 4);
    app->costs = (app_costs){.frames = 0};
}

void session_apply(app_state *app, unsigned type, uint8_t *body, size_t size) {
    switch (type) {
    case REQUEST_START:
        start(app, body);
        break;
    case REQUEST_FRAMES:
        push_frames(app, body);
        break;
    case REQUEST_ALARM:
    case REQUEST_BRIEF:
        raise_alarm(app, body, size, type == REQUEST_BRIEF);
        break;
    case REQUEST_GAP:
        pyalarm_gap(app->engine, pa_u32(body));
        app->frame += pa_u32(body);
        settle(app);
        break;
    case REQUEST_FINISH:
        pyalarm_finish(app->engine);
        settle(app);
        break;
    default:
        report_costs(app);
        break;
    }
}
