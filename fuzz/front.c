/* The front end, under any rates, scales and samples. Two follow the script: one with the least
 * memory and small calls, and one with memory to spare and large calls. Both must give the same
 * frames, and as many as the samples last.
 *
 * Input: for each channel a rate (4 and 3 bytes) and a scale (4, 4 and 4), the samples to a call,
 * then stretches: a channel, a shape, a length (2), a level (4), a size (4) and a period. */
#include <string.h>

#include "fuzz.h"

enum { FLAT, MISSING, PULSE, SQUARE, NOISE, LITERAL, SHAPES };
enum { MOST_SAMPLES = 1 << 14, ROOM = 5 * MOST_SAMPLES / 2, SPARE_BYTES = 1 << 18 };

static int32_t samples[PYALARM_CHANNELS][MOST_SAMPLES];
static pyalarm_frame frames[2][ROOM];

static size_t take_stretch(fuzz_input *input, int32_t *to, size_t room) {
    const unsigned shape = fuzz_take(input, 1) % SHAPES;
    const size_t wanted = fuzz_take(input, 2) % 4096, count = wanted < room ? wanted : room;
    const uint32_t level = fuzz_take(input, 4), size = fuzz_take(input, 4);
    const uint32_t period = 1 + fuzz_take(input, 1);
    for (uint32_t i = 0, noise = level; i < count; i++) {
        noise = noise * 1664525u + 1013904223u;
        const uint32_t phase = i % period, rise = period / 8 + 1;
        const uint32_t pulse =
            phase < rise ? size / rise * phase : size / period * (period - phase);
        const uint32_t values[SHAPES] = {[FLAT] = level,
                                         [MISSING] = (uint32_t)PYALARM_NO_SAMPLE,
                                         [PULSE] = level + pulse,
                                         [SQUARE] = phase < period / 2 ? level : size,
                                         [NOISE] = level + (noise & size)};
        to[i] = (int32_t)(shape == LITERAL ? fuzz_take(input, 4) : values[shape]);
    }
    return count;
}

/* Returns how many frames come out, or SIZE_MAX if the inputs are refused. */
static size_t convert(const pyalarm_input *inputs, const size_t *counts, size_t bytes, size_t block,
                      pyalarm_frame *out) {
    void *state = malloc(bytes);
    pyalarm_front *front = pyalarm_front_init(state, bytes, inputs);
    size_t done[PYALARM_CHANNELS] = {0}, made = front != NULL ? 0 : SIZE_MAX;
    for (size_t moved = front != NULL; moved > 0;) {
        moved = pyalarm_front_pull(front, out + made, block < ROOM - made ? block : ROOM - made);
        made += moved;
        for (unsigned channel = 0; channel < PYALARM_CHANNELS; channel++) {
            const size_t left = counts[channel] - done[channel];
            const size_t taken = pyalarm_front_push(
                front, channel, samples[channel] + done[channel], left < block ? left : block, 1);
            done[channel] += taken, moved += taken;
        }
    }
    if (front != NULL) {
        pyalarm_frame rest[PYALARM_FRONT_QUEUE + 1];
        pyalarm_front_catch_up(front);
        REQUIRE(pyalarm_front_pull(front, rest, PYALARM_FRONT_QUEUE + 1) <= PYALARM_FRONT_QUEUE);
    }
    free(state);
    return made;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input input = {data, size};
    pyalarm_input inputs[PYALARM_CHANNELS];
    size_t counts[PYALARM_CHANNELS] = {0}, connected = 0, fastest = 0, expected = SIZE_MAX;
    for (pyalarm_input *each = inputs; each != inputs + PYALARM_CHANNELS; each++) {
        each->samples = fuzz_take(&input, 4), each->seconds = fuzz_take(&input, 3);
        each->units = (int32_t)fuzz_take(&input, 4), each->counts = fuzz_take(&input, 4);
        each->zero = (int32_t)fuzz_take(&input, 4);
    }
    const size_t block = 1 + fuzz_take(&input, 1);
    while (input.left > 0) {
        const unsigned channel = fuzz_take(&input, 1) % PYALARM_CHANNELS;
        counts[channel] += take_stretch(&input, samples[channel] + counts[channel],
                                        MOST_SAMPLES - counts[channel]);
    }
    for (unsigned channel = 0; channel < PYALARM_CHANNELS; channel++) {
        const uint64_t rate = inputs[channel].samples;
        const uint64_t seconds = inputs[channel].seconds ? inputs[channel].seconds : 1;
        if (rate != 0) {
            const size_t hz = (rate + seconds - 1) / seconds,
                         lasts = counts[channel] * PYALARM_RATE * seconds / rate;
            connected++;
            fastest = hz > fastest && hz <= PYALARM_MAX_HZ ? hz : fastest;
            expected = lasts < expected ? lasts : expected;
        }
    }

    const size_t made =
        convert(inputs, counts, PYALARM_FRONT_BYTES(connected, fastest), block, frames[0]);
    REQUIRE(convert(inputs, counts, SPARE_BYTES, MOST_SAMPLES, frames[1]) == made);
    if (made != SIZE_MAX) {
        REQUIRE(made == expected);
        REQUIRE(memcmp(frames[0], frames[1], made * sizeof(pyalarm_frame)) == 0);
    }
    return 0;
}
