#include "bed.h"

#include <string.h>

#include "integer.h"

static void digest(fuzz_bed *bed, int32_t value) {
    bed->digest = (bed->digest ^ (uint32_t)value) * 16777619u;
}

static void book(fuzz_bed *bed, const pyalarm_verdict *verdict) {
    REQUIRE(verdict->id < bed->count);
    REQUIRE(verdict->delay == bed->now - bed->alarms[verdict->id].at);
    REQUIRE(bed->alarms[verdict->id].fate == (verdict->second_look ? SUPPRESSED : WAITING));
    REQUIRE(verdict->reason != 0 && verdict->sound == (verdict->reason < PYALARM_NO_PAUSE));
    REQUIRE(verdict->sound || !(verdict->second_look || bed->must_sound));
    REQUIRE(verdict->channel < PYALARM_CHANNELS || verdict->channel == PYALARM_NO_CHANNEL);
    REQUIRE(verdict->feature_count <= PYALARM_MAX_FEATURES);
    REQUIRE(verdict->finding <= (verdict->sound ? PYALARM_FOUND_VTACH : PYALARM_FOUND_NOTHING));
    bed->alarms[verdict->id].fate = verdict->sound ? SOUNDED : SUPPRESSED;

    const int32_t fields[] = {verdict->id,    verdict->delay, verdict->reason, verdict->channel,
                              verdict->value, verdict->score, verdict->finding};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) {
        digest(bed, fields[i]);
    }
    for (unsigned i = 0; i < verdict->feature_count; i++) {
        digest(bed, verdict->features[i]);
    }
}

/* Takes the verdicts that are due. With `all`, or past its deadline, no alarm may be left. */
static void collect(fuzz_bed *bed, bool all) {
    pyalarm_verdict verdict;
    while (pyalarm_poll(bed->engine, &verdict)) {
        book(bed, &verdict);
    }
    for (unsigned id = 0; id < bed->count; id++) {
        const bool due = all || bed->now - bed->alarms[id].at >= bed->alarms[id].wait;
        REQUIRE(!due || bed->alarms[id].fate != WAITING);
    }
}

void fuzz_bed_open(fuzz_bed *bed, const pyalarm_config *config) {
    const size_t size = fuzz_state_size(config->method);
    *bed = (fuzz_bed){.method = config->method, .state = memset(malloc(size), 0xA5, size)};
    bed->must_sound =
        pyalarm_check_model(config->method, config->model, config->model_size) != PYALARM_MODEL_OK;
    bed->engine = pyalarm_init(bed->state, size, config);
    REQUIRE(bed->engine != NULL);
}

void fuzz_bed_push(fuzz_bed *bed, const pyalarm_frame *frames, size_t count, size_t block) {
    if (count == 0) {
        return;
    }
    /* A copy of the exact size, so that the sanitizer sees a read past the last frame. */
    pyalarm_frame *copy = memcpy(malloc(count * sizeof *copy), frames, count * sizeof *copy);
    for (size_t done = 0; done < count;) {
        const size_t offered = count - done < block ? count - done : block;
        const size_t taken = pyalarm_push(bed->engine, copy + done, offered);
        REQUIRE(taken > 0 && taken <= offered);
        done += taken;
        bed->now += (uint32_t)taken;
        collect(bed, false);
    }
    free(copy);
}

void fuzz_bed_raise(fuzz_bed *bed, pyalarm_alarm alarm) {
    if (bed->count == FUZZ_ALARMS) {
        return;
    }
    alarm.id = bed->count++;
    bed->alarms[alarm.id].at = bed->now;
    bed->alarms[alarm.id].wait = (uint32_t)pa_min(alarm.wait, bed->method->max_wait);
    pyalarm_verdict verdict;
    if (pyalarm_raise(bed->engine, &alarm, &verdict)) {
        REQUIRE(verdict.id == alarm.id);
        book(bed, &verdict);
    }
    collect(bed, false);
}

void fuzz_bed_gap(fuzz_bed *bed, uint32_t count) {
    const bool must_sound = bed->must_sound;
    pyalarm_gap(bed->engine, count);
    bed->must_sound = true;
    collect(bed, true);
    bed->must_sound = must_sound;
}

void fuzz_bed_finish(fuzz_bed *bed) {
    pyalarm_finish(bed->engine);
    collect(bed, true);
}

void fuzz_bed_close(fuzz_bed *bed) {
    fuzz_bed_finish(bed);
    free(bed->state);
}
