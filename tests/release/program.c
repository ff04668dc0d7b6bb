/* A program written against the header of release 0.1.0. It must never need a change.
 *
 *   program METHOD MODEL_FILE FRAMES_FILE
 *
 * The frames are a false VT alarm's, at 30 s. It prints the first line that fails, or "ok".
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pyalarm.h"

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))

/* SPARE lets the released header's sizes, which it says may change, serve a later library. */
#ifndef SPARE
#define SPARE 0
#endif

enum { ALARM_AT = 30 * PYALARM_RATE, MOST = 36 * PYALARM_RATE };

static const struct {
    const char *name;
    const pyalarm_method *method;
    size_t bytes;
} methods[] = {{"fusion", &pyalarm_fusion, PYALARM_FUSION_BYTES},
               {"aboukhalil", &pyalarm_aboukhalil, PYALARM_ABOUKHALIL_BYTES},
               {"eerikainen", &pyalarm_eerikainen, PYALARM_EERIKAINEN_BYTES},
               {"he", &pyalarm_he, PYALARM_HE_BYTES},
               {"tsimenidis", &pyalarm_tsimenidis, PYALARM_TSIMENIDIS_BYTES},
               {"baumgartner", &pyalarm_baumgartner, PYALARM_BAUMGARTNER_BYTES}};

static const char *const names[PYALARM_TYPES] = {"asystole", "brady", "tachy", "vtach", "vfib"};

static PYALARM_STATE(1 << 16) state;
static uint8_t model[1 << 17];
static pyalarm_frame frames[MOST];

static void fail(int line, const char *what) {
    printf("line %d: %s\n", line, what);
    exit(1);
}

static size_t load(const char *path, void *into, size_t room) {
    FILE *file = fopen(path, "rb");
    REQUIRE(file != NULL);
    const size_t size = fread(into, 1, room, file);
    fclose(file);
    return size;
}

static void count_event(void *user, uint32_t frame, uint8_t stage, uint8_t channel, int32_t value) {
    (void)stage, (void)channel, (void)value;
    REQUIRE(frame - 1000u < MOST);
    ++*(unsigned *)user;
}

static unsigned stream(pyalarm_engine *bed, size_t from, size_t to, pyalarm_verdict *verdict) {
    unsigned verdicts = 0;
    while (from < to) {
        from += pyalarm_push(bed, frames + from, to - from);
        for (pyalarm_verdict next; pyalarm_poll(bed, &next); verdicts++) {
            *verdict = next;
        }
    }
    return verdicts;
}

static uint8_t reason_for(pyalarm_engine *bed, unsigned type) {
    const pyalarm_alarm alarm = {7, 0, 0, (uint8_t)type, 0, {PYALARM_HAS_AGE, 60, 0, 0, 0}};
    pyalarm_verdict verdict;
    REQUIRE(pyalarm_raise(bed, &alarm, &verdict));
    REQUIRE(verdict.id == 7 && verdict.delay == 0 && !verdict.second_look);
    REQUIRE(verdict.sound == (verdict.reason < PYALARM_NO_PAUSE));
    REQUIRE((verdict.feature_count > 0) == (verdict.reason >= PYALARM_NO_SIGNAL));
    REQUIRE(verdict.feature_count <= PYALARM_MAX_FEATURES);
    REQUIRE(verdict.channel < PYALARM_CHANNELS || verdict.channel == PYALARM_NO_CHANNEL);
    return verdict.reason;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 4 && strlen(PYALARM_VERSION) >= 5);
    size_t chosen = 0;
    while (strcmp(methods[chosen].name, argv[1]) != 0) {
        chosen++;
    }
    unsigned events = 0;
    const size_t size = load(argv[2], model, sizeof model);
    const pyalarm_config config = {
        methods[chosen].method,   model, size, count_event, &events, 1000, PYALARM_BALANCED,
        1 << PYALARM_BRADYCARDIA, false};
    REQUIRE(load(argv[3], frames, sizeof frames) == sizeof frames);
    REQUIRE(pyalarm_check_model(config.method, model, size) == PYALARM_MODEL_OK);
    REQUIRE(pyalarm_check_model(config.method, model, 17) == PYALARM_MODEL_TRUNCATED);
    REQUIRE(pyalarm_init(&state, 16, &config) == NULL);
    pyalarm_engine *bed = pyalarm_init(&state, methods[chosen].bytes + SPARE, &config);
    REQUIRE(bed != NULL);
    REQUIRE(reason_for(bed, PYALARM_ASYSTOLE) == PYALARM_SHORT_HISTORY);

    pyalarm_verdict verdict = {0};
    REQUIRE(stream(bed, 0, ALARM_AT, &verdict) == 0 && events > 0);
    for (unsigned type = 0; type < PYALARM_TYPES; type++) {
        REQUIRE(names[type] != NULL);
        const uint8_t reason = reason_for(bed, type);
        REQUIRE(type == PYALARM_BRADYCARDIA ? reason == PYALARM_UNFILTERED
                                            : reason >= PYALARM_NO_SIGNAL);
    }
    REQUIRE(reason_for(bed, PYALARM_TYPES) == PYALARM_UNKNOWN_ALARM);
    REQUIRE(reason_for(bed, 255) == PYALARM_UNKNOWN_ALARM);

    const pyalarm_alarm waiting = {.id = 8, .type = PYALARM_VTACH, .limit = 120, .wait = 4000};
    unsigned verdicts = pyalarm_raise(bed, &waiting, &verdict);
    verdicts += stream(bed, ALARM_AT, MOST, &verdict);
    pyalarm_finish(bed);
    for (pyalarm_verdict next; pyalarm_poll(bed, &next); verdicts++) {
        verdict = next;
    }
    REQUIRE(verdicts == 1 && verdict.id == 8 && verdict.delay <= MOST - ALARM_AT);

    pyalarm_gap(bed, 3);
    REQUIRE(reason_for(bed, PYALARM_VFIB) == PYALARM_FRAMES_LOST);
    puts("ok");
    return 0;
}
