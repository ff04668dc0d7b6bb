/* The channels together: their memory, their scales, and the queue in which their codes meet. */
#include "pyalarm.h"

#include "front/lane.h"
#include "integer.h"

enum { SCALED_AT_ONCE = 16 };

typedef struct {
    uint16_t step; /* samples in a frame, Q8, rounded down */
    uint8_t made;  /* codes in the queue */
    bool scaled;
    pa_lane lane;
    pa_sinc sinc;            /* unused if an earlier channel has the same rate */
    int32_t whole, fraction; /* the scale is whole + fraction / 2^32 */
    int32_t zero;
} front_channel;

#define ALIGNMENT offsetof(front_channel, lane) /* that of a 64-bit number, and 4 at least */

struct pyalarm_front {
    front_channel *channel[PYALARM_CHANNELS]; /* NULL if not connected */
    pyalarm_frame queue[PYALARM_FRONT_QUEUE];
};

/* What is left of the caller's state. */
typedef struct {
    unsigned char *next;
    size_t size;
} front_pool;

/* Returns zeroed memory, aligned as the state is, or NULL. */
static void *carve(front_pool *pool, size_t size) {
    size = (size + 7) & ~(size_t)7;
    if (size > pool->size) {
        return NULL;
    }
    unsigned char *part = pool->next;
    for (size_t i = 0; i < size; i++) {
        part[i] = 0;
    }
    pool->next += size, pool->size -= size;
    return part;
}

static void set_scale(front_channel *channel, const pyalarm_input *input) {
    const int64_t units = input->units ? input->units : 1;
    const int64_t scale = units * ((int64_t)1 << 32) / (input->counts ? input->counts : 1);
    channel->whole = (int32_t)((scale + ((int64_t)1 << 31)) >> 32);
    channel->fraction = (int32_t)(scale - channel->whole * ((int64_t)1 << 32));
    channel->zero = input->zero;
    channel->scaled = channel->whole != 1 || channel->fraction || channel->zero;
}

static bool connect_channel(pyalarm_front *front, uint8_t index, const pyalarm_input *input,
                            front_pool *pool) {
    const uint32_t seconds = input->seconds ? input->seconds : 1;
    if (seconds > PYALARM_MAX_SECONDS || input->samples < PYALARM_MIN_HZ * seconds ||
        input->samples > PYALARM_MAX_HZ * seconds) {
        return false;
    }
    front_channel *channel = front->channel[index] = carve(pool, sizeof *channel);
    if (!channel) {
        return false;
    }
    set_scale(channel, input);

    pa_sinc *sinc = &channel->sinc;
    pa_sinc_init(sinc, input->samples, seconds * PYALARM_RATE, false);
    channel->step = (uint16_t)(((uint64_t)sinc->samples << 8) / sinc->frames);
    for (uint32_t earlier = index; earlier-- > 0;) {
        front_channel *other = front->channel[earlier];
        if (other && other->sinc.samples == sinc->samples && other->sinc.frames == sinc->frames) {
            sinc = &other->sinc;
        }
    }

    pa_lane *lane = &channel->lane;
    lane->channel = index;
    lane->resampler.sinc = sinc;
    lane->resampler.room = (uint16_t)(sinc->taps + PA_HISTORY_SLACK);
    lane->resampler.history = carve(pool, lane->resampler.room * sizeof(int32_t));
    if (!sinc->rows) {
        sinc->rows = carve(pool, sinc->taps * sizeof(int32_t));
    }
    if (index == PYALARM_PPG && !(lane->gain = carve(pool, sizeof(pa_gain)))) {
        return false;
    }
    return lane->resampler.history && sinc->rows;
}

pyalarm_front *pyalarm_front_init(void *state, size_t size,
                                  const pyalarm_input inputs[PYALARM_CHANNELS]) {
    front_pool pool = {state, size};
    if (!state || (uintptr_t)state % ALIGNMENT) {
        return NULL;
    }
    pyalarm_front *front = carve(&pool, sizeof *front);
    bool any = false;
    for (uint8_t index = 0; front && index < PYALARM_CHANNELS; index++) {
        if (inputs[index].samples && !connect_channel(front, index, &inputs[index], &pool)) {
            return NULL;
        }
        any = any || inputs[index].samples;
    }
    if (!any) {
        return NULL;
    }

    for (uint32_t index = 0; index < PYALARM_CHANNELS; index++) {
        pa_sinc *sinc = front->channel[index] ? &front->channel[index]->sinc : NULL;
        if (sinc && sinc->rows) {
            int32_t *all =
                sinc->phases > 1 ? carve(&pool, sizeof(int32_t) * sinc->phases * sinc->taps) : NULL;
            pa_sinc_keep(sinc, all ? all : sinc->rows, all != NULL);
        }
    }
    return front;
}

static int32_t saturated_sample(int64_t value) {
    return value > INT32_MAX ? INT32_MAX : value < -INT32_MAX ? -INT32_MAX : (int32_t)value;
}

static int32_t in_units(const front_channel *channel, int32_t sample) {
    if (sample == PYALARM_NO_SAMPLE) {
        return sample;
    }
    const int64_t counts = saturated_sample((int64_t)sample - channel->zero);
    return saturated_sample(counts * channel->whole +
                            ((counts * channel->fraction + ((int64_t)1 << 31)) >> 32));
}

static void enqueue(pyalarm_front *front, front_channel *channel, const int32_t *units,
                    size_t count, size_t stride) {
    uint8_t *codes = (uint8_t *)front->queue + channel->made * sizeof(pyalarm_frame);
    channel->made = (uint8_t)(channel->made + pa_lane_push(&channel->lane, units, count, stride,
                                                           codes + channel->lane.channel,
                                                           sizeof(pyalarm_frame)));
}

/* The samples for whose frames the queue surely has room. */
static size_t room_for(const front_channel *channel) {
    return (size_t)(PYALARM_FRONT_QUEUE - channel->made) * channel->step >> 8;
}

size_t pyalarm_front_push(pyalarm_front *front, enum pyalarm_channel index, const int32_t *samples,
                          size_t count, size_t stride) {
    front_channel *channel = (uint32_t)index < PYALARM_CHANNELS ? front->channel[index] : NULL;
    if (!channel) {
        return count;
    }
    if (count > room_for(channel)) {
        count = room_for(channel);
    }
    if (count && !channel->scaled) {
        enqueue(front, channel, samples, count, stride);
        return count;
    }
    for (size_t done = 0; done < count;) {
        int32_t units[SCALED_AT_ONCE];
        size_t some = 0;
        for (; some < SCALED_AT_ONCE && done < count; some++, done++) {
            units[some] = in_units(channel, samples[done * stride]);
        }
        enqueue(front, channel, units, some, 1);
    }
    return count;
}

/* The fewest and the most codes that a channel has in the queue. */
static void measure_queue(const pyalarm_front *front, size_t *fewest, size_t *most) {
    *fewest = PYALARM_FRONT_QUEUE, *most = 0;
    for (uint32_t index = 0; index < PYALARM_CHANNELS; index++) {
        const front_channel *channel = front->channel[index];
        if (channel && channel->made < *fewest) {
            *fewest = channel->made;
        }
        if (channel && channel->made > *most) {
            *most = channel->made;
        }
    }
}

size_t pyalarm_front_pull(pyalarm_front *front, pyalarm_frame *frames, size_t room) {
    size_t count, most;
    measure_queue(front, &count, &most);
    if (count > room) {
        count = room;
    }
    if (!count) {
        return 0;
    }
    for (size_t i = 0; i < count; i++) {
        frames[i] = front->queue[i];
    }
    for (size_t i = count; i < most; i++) {
        front->queue[i - count] = front->queue[i];
    }
    for (uint32_t index = 0; index < PYALARM_CHANNELS; index++) {
        if (front->channel[index]) {
            front->channel[index]->made = (uint8_t)(front->channel[index]->made - count);
        }
    }
    return count;
}

void pyalarm_front_catch_up(pyalarm_front *front) {
    const int32_t nothing = PYALARM_NO_SAMPLE;
    size_t fewest, most;
    measure_queue(front, &fewest, &most);
    for (uint32_t index = 0; index < PYALARM_CHANNELS; index++) {
        front_channel *channel = front->channel[index];
        while (channel && channel->made < most && room_for(channel)) {
            enqueue(front, channel, &nothing, 1, 1);
        }
    }
}
