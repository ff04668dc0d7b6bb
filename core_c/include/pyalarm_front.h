/* pyalarm's front end: a converter's integer samples in, the engine's frames out.
 *
 * It changes each channel's rate to 125 Hz, takes the baseline off the ECG and the PPG, and gives
 * the PPG its gain. It is causal, every channel lags by 48 ms, and how a stream is cut into calls
 * changes nothing. The rules of pyalarm.h hold: the caller owns the state, and calls for one bed
 * must not overlap in time.
 *
 *   static PYALARM_STATE(PYALARM_FRONT_BYTES(4, 250)) state;
 *   pyalarm_front *front = pyalarm_front_init(&state, sizeof state, inputs);
 *
 *   on samples:  for each channel, taken = pyalarm_front_push(front, channel, samples, count, 1);
 *                count = pyalarm_front_pull(front, frames, room);
 */
#ifndef PYALARM_FRONT_H
#define PYALARM_FRONT_H

#include "pyalarm.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Push this for a sample that was not measured, as when a lead is off. */
#define PYALARM_NO_SAMPLE INT32_MIN

enum {
    PYALARM_MIN_HZ = 50,
    PYALARM_MAX_HZ = 1000,
    PYALARM_MAX_SECONDS = 250000, /* in pyalarm_input.seconds */
    PYALARM_FRONT_DELAY = 6,      /* frames by which every channel lags its input */
    PYALARM_FRONT_QUEUE = 32      /* frames by which one channel may run ahead of another */
};

/* How one channel is sampled. Both the rate and the scale are ratios, so that neither drifts.
 *
 * A sample stands for (sample - zero) * units / counts, rounded to a whole unit. The unit is 1 uV
 * for the ECG and 0.01 mmHg for a pressure. The PPG has none: any scale will do in which a pulse
 * is less than 2^23 high. */
typedef struct {
    uint32_t samples; /* in `seconds`; 0 if the channel is not connected */
    uint32_t seconds; /* 0 for 1. So 62.5 Hz is 125 samples in 2 seconds */
    int32_t units;    /* that `counts` stand for; 0 for 1. Negative turns the signal over */
    uint32_t counts;  /* 0 for 1 */
    int32_t zero;     /* the sample at 0 mmHg */
} pyalarm_input;

typedef struct pyalarm_front pyalarm_front;

/* The bytes of state for so many connected channels, none faster than `hz`, a whole number. */
#define PYALARM_FRONT_BYTES(channels, hz)                                                          \
    (1360 + 4 * sizeof(void *) + (channels) * (216 + 8 * sizeof(void *) + (hz)*96 / 125))

/* The bytes to add for each different rate that is no multiple of 125 Hz, if there is RAM to spare.
 * They hold filter weights that are otherwise worked out for each frame. No result depends on it.
 * `phases` is the denominator of hz / 125 in lowest terms, or 128 if that is less. */
#define PYALARM_FRONT_SPARE_BYTES(hz, phases) ((phases) * (8 + (hz)*48 / 125))

/* Starts all channels at one instant. `inputs` is indexed by pyalarm_channel, and is not kept.
 * Returns NULL if the state is too small or misaligned, if no channel is connected, or if a rate
 * is out of range. */
pyalarm_front *pyalarm_front_init(void *state, size_t size,
                                  const pyalarm_input inputs[PYALARM_CHANNELS]);

/* Takes a connected channel's next samples, which lie `stride` elements apart, and returns how many
 * it took. That is fewer than `count` if the queue is full: pull, and offer the rest again. */
size_t pyalarm_front_push(pyalarm_front *front, enum pyalarm_channel channel,
                          const int32_t *samples, size_t count, size_t stride);

/* Gives up to `room` of the frames that every connected channel has completed, and returns how
 * many. N seconds of samples make 125 N frames, rounded down. */
size_t pyalarm_front_pull(pyalarm_front *front, pyalarm_frame *frames, size_t room);

/* Pushes PYALARM_NO_SAMPLE into each channel until it has caught up with the foremost. Call it when
 * a converter has stopped, or else that channel holds back the frames of all. */
void pyalarm_front_catch_up(pyalarm_front *front);

#ifdef __cplusplus
}
#endif

#endif
