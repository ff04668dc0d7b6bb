/* The safety rules, the queue of open alarms and their deadlines. */
#include "integer.h"
#include "method.h"
#include "model.h"

#define DEFAULT_RUN 5u

/* The parts of PYALARM_VFIB_VTACH, the graver first. */
enum { PART_VFIB, PART_VTACH, PARTS, BOTH_PARTS = (1 << PARTS) - 1 };

/* An alarm that is waiting for its verdict, or was suppressed and is being watched. Times are
 * frames since the alarm; none exceeds the method's max_wait + watch. */
typedef struct {
    int32_t memo[PARTS][PA_MEMO]; /* an alarm that is judged whole uses the first */
    pyalarm_alarm alarm;
    uint16_t elapsed;
    uint16_t due;      /* the next look */
    uint16_t deadline; /* the last look */
    uint8_t refuted;   /* a bit for each part that the method has suppressed */
    bool watching : 1;
    bool lost : 1;     /* a gap fell while it was open */
    bool finished : 1; /* the recording ended while it was open */
} open_alarm;

struct pyalarm_engine {
    const pyalarm_method *method;
    pa_context context;
    uint16_t history; /* frames since the start or the last gap, up to method->history */
    uint8_t model_status, profile, unfiltered, open_count;
    bool second_look, had_gap;
    open_alarm open[PYALARM_QUEUE]; /* oldest first */
};

typedef char engine_fits[sizeof(pyalarm_engine) <= PA_ENGINE_BYTES ? 1 : -1];

static void *method_state(pyalarm_engine *engine) {
    return (unsigned char *)engine + PA_ENGINE_BYTES;
}

static void clear(void *memory, size_t size) {
    unsigned char *bytes = memory;
    for (size_t i = 0; i < size; i++) {
        bytes[i] = 0;
    }
}

pyalarm_engine *pyalarm_init(void *state, size_t size, const pyalarm_config *config) {
    if (state == NULL || config == NULL || config->method == NULL ||
        (uintptr_t)state % sizeof(void *) != 0 ||
        size < PA_ENGINE_BYTES + config->method->state_size) {
        return NULL;
    }
    pyalarm_engine *engine = state;
    clear(state, PA_ENGINE_BYTES + config->method->state_size);
    engine->method = config->method;
    engine->model_status =
        (uint8_t)pyalarm_check_model(config->method, config->model, config->model_size);
    if (engine->model_status == PYALARM_MODEL_OK) {
        engine->context.payload = config->model + PA_MODEL_HEADER;
        engine->context.payload_size = pa_u32(config->model + PA_MODEL_SIZE_AT);
    }
    engine->context.trace = config->trace;
    engine->context.user = config->user;
    engine->context.now = config->first_frame;
    engine->profile = config->profile == PYALARM_BALANCED ? PYALARM_BALANCED : PYALARM_SAFE;
    engine->unfiltered = config->unfiltered;
    engine->second_look = config->second_look && config->method->watch > 0;
    return engine;
}

size_t pyalarm_push(pyalarm_engine *engine, const pyalarm_frame *frames, size_t count) {
    for (unsigned i = 0; i < engine->open_count; i++) {
        const size_t until_due = (size_t)(engine->open[i].due - engine->open[i].elapsed);
        count = until_due < count ? until_due : count;
    }
    if (count == 0) {
        return 0;
    }
    if (engine->model_status == PYALARM_MODEL_OK) {
        engine->method->push(method_state(engine), frames, count, &engine->context);
    }
    engine->context.now += (uint32_t)count;
    const size_t wanted = (size_t)(engine->method->history - engine->history);
    engine->history = (uint16_t)(engine->history + (count < wanted ? count : wanted));
    for (unsigned i = 0; i < engine->open_count; i++) {
        engine->open[i].elapsed = (uint16_t)(engine->open[i].elapsed + count);
    }
    return count;
}

/* Fills in the monitor's default settings. Returns false if the alarm is not one we know. */
static bool complete(pyalarm_alarm *alarm) {
    static const struct {
        uint16_t usual, low, high;
    } limits[PYALARM_TYPES] = {
        {4000, 1000, 10000}, {40, 15, 150}, {140, 60, 300}, {100, 15, 300}, {0, 0, 0}};
    const unsigned type = alarm->type == PYALARM_VFIB_VTACH ? (unsigned)PYALARM_VTACH : alarm->type;
    if (type >= PYALARM_TYPES) {
        return false;
    }
    if (alarm->limit == 0) {
        alarm->limit = limits[type].usual;
    }
    if (alarm->run == 0) {
        alarm->run = DEFAULT_RUN;
    }
    return alarm->limit >= limits[type].low && alarm->limit <= limits[type].high &&
           alarm->run >= 3 && alarm->run <= 99;
}

/* Returns why the alarm must sound unjudged, or 0. */
static uint8_t fail_safe_reason(const pyalarm_engine *engine, pyalarm_alarm *alarm) {
    if (!complete(alarm)) {
        return PYALARM_UNKNOWN_ALARM;
    }
    if (engine->model_status != PYALARM_MODEL_OK) {
        return PYALARM_BAD_MODEL;
    }
    const unsigned parts =
        alarm->type == PYALARM_VFIB_VTACH ? 1u << PYALARM_VFIB | 1u << PYALARM_VTACH : 0;
    if ((engine->unfiltered & (1u << alarm->type | parts)) != 0) {
        return PYALARM_UNFILTERED;
    }
    if (engine->history < engine->method->history) {
        return engine->had_gap ? PYALARM_FRAMES_LOST : PYALARM_SHORT_HISTORY;
    }
    return engine->open_count == PYALARM_QUEUE ? PYALARM_QUEUE_FULL : 0;
}

static void blank_verdict(uint16_t id, pyalarm_verdict *verdict) {
    clear(verdict, offsetof(pyalarm_verdict, features));
    for (unsigned i = 0; i < PYALARM_MAX_FEATURES; i++) {
        verdict->features[i] = 0;
    }
    verdict->id = id;
    verdict->sound = true;
    verdict->channel = PYALARM_NO_CHANNEL;
}

static void start_verdict(const open_alarm *open, pyalarm_verdict *verdict) {
    blank_verdict(open->alarm.id, verdict);
    verdict->delay = open->elapsed;
    verdict->second_look = open->watching;
}

static void close_alarm(pyalarm_engine *engine, unsigned index) {
    engine->open_count--;
    for (unsigned i = index; i < engine->open_count; i++) {
        engine->open[i] = engine->open[i + 1];
    }
}

static pa_answer ask(pyalarm_engine *engine, const open_alarm *open, const pyalarm_alarm *alarm,
                     int32_t *memo, bool watching, pyalarm_verdict *verdict) {
    const pa_question question = {
        alarm, memo, open->elapsed, engine->profile, open->elapsed == open->deadline, watching};
    start_verdict(open, verdict);
    return engine->method->assess(method_state(engine), &question, &engine->context, verdict);
}

/* Judges the combined alarm as two alarms raised together: it sounds as soon as either would, and
 * is suppressed once both have been. A part that is already suppressed is asked first, so that the
 * verdict is always that of the part that settled the matter. */
static pa_answer ask_each_part(pyalarm_engine *engine, open_alarm *open, pyalarm_verdict *verdict) {
    const unsigned first = open->refuted == 1u << PART_VTACH ? PART_VTACH : PART_VFIB;
    for (unsigned turn = 0; turn < PARTS; turn++) {
        const unsigned part = turn ^ first;
        const bool refuted = (open->refuted >> part & 1) != 0;
        if (refuted && !engine->second_look) {
            continue;
        }
        pyalarm_alarm alarm = open->alarm;
        alarm.type = part == PART_VFIB ? PYALARM_VFIB : PYALARM_VTACH;
        alarm.limit = part == PART_VFIB ? 0 : alarm.limit;
        const pa_answer answer = ask(engine, open, &alarm, open->memo[part], refuted, verdict);
        if (answer == PA_SOUND) {
            return PA_SOUND;
        }
        if (answer == PA_SUPPRESS) {
            open->refuted = (uint8_t)(open->refuted | 1u << part);
        }
    }
    return open->refuted == BOTH_PARTS ? PA_SUPPRESS : PA_HOLD;
}

/* Looks at an alarm that is due, then closes it or sets its next look. Returns true if there is a
 * verdict to give. */
static bool look(pyalarm_engine *engine, unsigned index, pyalarm_verdict *verdict) {
    const pyalarm_method *method = engine->method;
    open_alarm *open = &engine->open[index];
    const bool last = open->elapsed == open->deadline;
    pa_answer answer = PA_SOUND;
    if (open->lost) {
        start_verdict(open, verdict);
        verdict->reason = PYALARM_FRAMES_LOST;
    } else if (open->alarm.type == PYALARM_VFIB_VTACH) {
        answer = ask_each_part(engine, open, verdict);
    } else {
        answer = ask(engine, open, &open->alarm, open->memo[0], open->watching, verdict);
    }

    const bool given = answer == PA_SOUND || (!open->watching && (answer == PA_SUPPRESS || last));
    bool stays_open = !given && !last;
    if (given && answer == PA_HOLD) {
        (void)pa_because(verdict, PYALARM_IN_DOUBT, PYALARM_NO_CHANNEL, 0);
        verdict->finding = PYALARM_FOUND_NOTHING;
    } else if (given && answer == PA_SUPPRESS) {
        verdict->sound = false;
        stays_open = engine->second_look && !open->finished;
        open->watching = true;
        open->deadline = (uint16_t)(open->elapsed + method->watch);
    }
    if (stays_open) {
        open->due = (uint16_t)pa_min(open->elapsed + method->recheck, open->deadline);
    } else {
        close_alarm(engine, index);
    }
    return given;
}

bool pyalarm_raise(pyalarm_engine *engine, const pyalarm_alarm *alarm, pyalarm_verdict *verdict) {
    pyalarm_alarm completed = *alarm;
    const uint8_t reason = fail_safe_reason(engine, &completed);
    if (reason != 0) {
        blank_verdict(alarm->id, verdict);
        verdict->reason = reason;
        verdict->value = reason == PYALARM_BAD_MODEL ? engine->model_status : 0;
        return true;
    }
    open_alarm *open = &engine->open[engine->open_count++];
    clear(open, sizeof *open);
    open->alarm = completed;
    open->deadline = (uint16_t)pa_min(alarm->wait, engine->method->max_wait);
    open->due = engine->method->recheck > 0 ? 0 : open->deadline;
    return open->due == 0 && look(engine, engine->open_count - 1u, verdict);
}

bool pyalarm_poll(pyalarm_engine *engine, pyalarm_verdict *verdict) {
    /* A look closes its alarm or puts it off, so the same index is tried again. */
    for (unsigned i = 0; i < engine->open_count;) {
        if (engine->open[i].elapsed < engine->open[i].due) {
            i++;
        } else if (look(engine, i, verdict)) {
            return true;
        }
    }
    return false;
}

void pyalarm_gap(pyalarm_engine *engine, uint32_t count) {
    clear(method_state(engine), engine->method->state_size);
    engine->context.now += count;
    engine->history = 0;
    engine->had_gap = true;
    for (unsigned i = 0; i < engine->open_count; i++) {
        engine->open[i].lost = true;
        engine->open[i].due = engine->open[i].elapsed;
    }
}

void pyalarm_finish(pyalarm_engine *engine) {
    for (unsigned i = engine->open_count; i-- > 0;) {
        open_alarm *open = &engine->open[i];
        if (open->watching && open->elapsed < open->due) {
            close_alarm(engine, i);
        } else {
            open->due = open->deadline = open->elapsed;
            open->finished = true;
        }
    }
}
