/* The engine and every method, under a script of signals, alarms and gaps. Two beds follow it,
 * with different blocks and frame numbers, and must give the same verdicts.
 *
 * Input: method, options, unfiltered types, first frame (4), then steps: a code and its bytes. */
#include "bed.h"
#include "waves.h"

enum { WAVE, STREAM, LITERAL, ALARM, PLAIN_ALARM, GAP, FINISH, STEPS };

static pyalarm_frame frames[FUZZ_FRAMES];

static void trace(void *user, uint32_t frame, uint8_t stage, uint8_t channel, int32_t value) {
    (void)user, (void)frame, (void)stage, (void)value;
    REQUIRE(channel < PYALARM_CHANNELS || channel == PYALARM_NO_CHANNEL);
}

static pyalarm_alarm take_alarm(fuzz_input *input, bool plain) {
    pyalarm_alarm alarm = {.type = (uint8_t)(fuzz_take(input, 1) % (PYALARM_VFIB_VTACH + 1))};
    alarm.type = plain && alarm.type == PYALARM_TYPES ? PYALARM_VFIB_VTACH : alarm.type;
    alarm.wait = (uint16_t)fuzz_take(input, 2);
    if (!plain) {
        alarm.limit = (uint16_t)fuzz_take(input, 2);
        alarm.run = (uint8_t)fuzz_take(input, 1);
        for (size_t i = 0; i < sizeof alarm.patient; i++) {
            ((uint8_t *)&alarm.patient)[i] = (uint8_t)fuzz_take(input, 1);
        }
    }
    return alarm;
}

/* Repeats a pattern of the fuzzer's own samples on one channel. */
static void overwrite(fuzz_input *input, size_t count) {
    const unsigned channel = fuzz_take(input, 1) % PYALARM_CHANNELS;
    const size_t length = 1 + fuzz_take(input, 1);
    for (size_t i = 0; i < count; i++) {
        frames[i].sample[channel] =
            i < length ? (uint8_t)fuzz_take(input, 1) : frames[i - length].sample[channel];
    }
}

static void stream(fuzz_bed beds[2], fuzz_wave *waves, fuzz_input *input, bool literal) {
    const size_t wanted = fuzz_take(input, 2) % 4096, block = 1 + fuzz_take(input, 1);
    const size_t count = wanted < FUZZ_FRAMES - beds->now ? wanted : FUZZ_FRAMES - beds->now;
    fuzz_fill(waves, frames, count);
    if (literal) {
        overwrite(input, count);
    }
    fuzz_bed_push(&beds[0], frames, count, block);
    fuzz_bed_push(&beds[1], frames, count, count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input input = {data, size};
    const fuzz_program *program = fuzz_take_program(&input);
    const uint32_t options = fuzz_take(&input, 1);
    pyalarm_config config = {.method = program->method,
                             .model = program->model,
                             .model_size = program->model_size,
                             .profile = options & 3u,
                             .second_look = (options & 4u) != 0,
                             .unfiltered = (uint8_t)fuzz_take(&input, 1)};
    fuzz_bed beds[2];
    fuzz_bed_open(&beds[0], &config);
    config.first_frame = fuzz_take(&input, 4);
    config.trace = trace;
    fuzz_bed_open(&beds[1], &config);

    fuzz_wave waves[PYALARM_CHANNELS] = {{0}};
    while (input.left > 0) {
        const unsigned step = fuzz_take(&input, 1) % STEPS;
        if (step == WAVE) {
            fuzz_wave *wave = &waves[fuzz_take(&input, 1) % PYALARM_CHANNELS];
            fuzz_take_wave(wave, &input);
        } else if (step == STREAM || step == LITERAL) {
            stream(beds, waves, &input, step == LITERAL);
        } else if (step == ALARM || step == PLAIN_ALARM) {
            const pyalarm_alarm alarm = take_alarm(&input, step == PLAIN_ALARM);
            fuzz_bed_raise(&beds[0], alarm);
            fuzz_bed_raise(&beds[1], alarm);
        } else if (step == GAP) {
            fuzz_bed_gap(&beds[0], fuzz_take(&input, 4));
            fuzz_bed_gap(&beds[1], 0);
        } else {
            fuzz_bed_finish(&beds[0]);
            fuzz_bed_finish(&beds[1]);
        }
    }
    fuzz_bed_close(&beds[0]);
    fuzz_bed_close(&beds[1]);
    REQUIRE(beds[0].digest == beds[1].digest);
    return 0;
}
