/* Known answers. Each part works on a made-up patient, and all that it gives is digested into one
 * word. The twin, pyalarm/reference/self_test.py, gives the front end's and the model's. */
#include "kernels/convolve.h"
#include "method.h"

#define FRONT_ANSWER 0x23554A72u
#define KERNEL_ANSWER                                                                              \
    0x32C29E62u /* the plain kernel's, which the tests hold to the network's twin */

enum {
    FRONT_SAMPLES = 1500,     /* of each channel: enough for the PPG to get its gain */
    STAGE = 6 * PYALARM_RATE, /* frames of VT, and then of asystole */
    KERNEL_OUTPUTS = 2 * PA_GROUP,
    KERNEL_INPUTS = 60 /* at most */
};

static uint32_t digest(uint32_t so_far, int32_t value) {
    const uint32_t product = (so_far ^ (uint32_t)value) * 0x9E3779B1u;
    return product ^ product >> 15;
}

/* A number below `limit` that depends on the seeds alone. */
static int32_t random_below(uint32_t limit, uint32_t seed, int32_t other) {
    return (int32_t)((digest(digest(seed + 1, other), 0) >> 8) % limit);
}

/* Rises to `height` in `up` steps from 0, and falls in `down`. */
static int32_t peak(int32_t at, int32_t up, int32_t down, int32_t height) {
    return at < 0 || at > up + down ? 0
           : at < up                ? height * at / up
                                    : height * (up + down - at) / down;
}

/* A channel in counts, at frame `now`. It beats at 75 bpm, and each seventh beat is wide. From
 * frame `turn` it has a stage of VT with no pulse, and then asystole. */
static int32_t patient(uint32_t channel, int32_t now, int32_t turn) {
    const int32_t phase = now % 100, noise = random_below(3, channel, now) - 1;
    if (channel >= PYALARM_ABP) {
        return noise + (now < turn ? peak((phase + 75) % 100, 12, 80, 45) : 0);
    }
    const int32_t sign = channel == PYALARM_ECG1 ? 1 : -1;
    if (now >= turn) {
        return noise + (now < turn + STAGE ? sign * (peak(now % 38, 14, 24, 110) - 55) : 0);
    }
    const int32_t qrs = now / 100 % 7 == 6 ? peak(phase, 9, 11, -70) : peak(phase, 4, 4, 55);
    return noise + sign * (qrs + peak(phase - 25, 14, 10, 12));
}

/* Three channels in turn, at a whole, a broken and a low rate, with scales and gaps. */
static pyalarm_test_result test_front(void *state, size_t size) {
    static const pyalarm_input inputs[PYALARM_CHANNELS] = {[PYALARM_ECG2] = {250, 1, 1, 1, 0},
                                                           [PYALARM_ABP] = {240, 1, 625, 128, 700},
                                                           [PYALARM_PPG] = {125, 2, -1000, 1, 0}};
    uint32_t answer = 0;
    for (uint32_t channel = PYALARM_ECG2; channel <= PYALARM_PPG; channel++) {
        pyalarm_input one[PYALARM_CHANNELS] = {{0, 0, 0, 0, 0}};
        one[channel] = inputs[channel];
        pyalarm_front *front = pyalarm_front_init(state, size, one);
        if (front == NULL) {
            return PYALARM_TEST_NO_ROOM;
        }
        for (int32_t now = 0; now < FRONT_SAMPLES; now++) {
            const bool missing = now == 333 || (now >= 1300 && now < 1360);
            const int32_t sample =
                missing ? PYALARM_NO_SAMPLE : 2000 + 37 * patient(channel, now, FRONT_SAMPLES);
            (void)pyalarm_front_push(front, (enum pyalarm_channel)channel, &sample, 1, 1);
            for (pyalarm_frame frame; pyalarm_front_pull(front, &frame, 1) != 0;) {
                answer = digest(answer, frame.sample[channel]);
            }
        }
    }
    return answer == FRONT_ANSWER ? PYALARM_TEST_PASSED : PYALARM_TEST_FRONT;
}

/* Layers of every length, at every alignment, with weights as heavy as may be. Inputs have either
 * sign, and from none to all of them are zero. Some groups of outputs start at zero. */
static bool test_kernel(uint8_t *room) {
    uint32_t answer = 0;
    for (int32_t trial = 0; trial < 60; trial++) {
        const uint32_t count = PA_GROUP * (1 + (uint32_t)trial % (KERNEL_INPUTS / PA_GROUP));
        const uint32_t heaviest = 256 / count, group_bytes = PA_GROUP * (count + PA_SCALE_BYTES);
        uint8_t *layer = room + trial % 4;
        for (uint32_t i = 0; i < 2 * group_bytes; i++) {
            const int32_t weight = random_below(2 * heaviest + 1, i, trial) - (int32_t)heaviest;
            layer[i] = (uint8_t)(i % group_bytes < PA_GROUP * count ? PA_WEIGHT_ZERO + weight
                                 : trial % 3 == 0                   ? random_below(256, i, trial)
                                                                    : weight);
        }
        pa_pair inputs[KERNEL_INPUTS], outputs[KERNEL_OUTPUTS];
        for (uint32_t i = 0; i < count; i++) {
            const pa_pair pair = (pa_pair)(random_below(255, i, 100 + trial) - PA_HIGHEST) +
                                 ((pa_pair)(random_below(255, i, 200 + trial) - PA_HIGHEST) << 16);
            inputs[i] = random_below(6, i, 300 + trial) < trial % 7 ? 0 : pair;
        }
        for (uint32_t i = 0; i < KERNEL_OUTPUTS; i++) {
            const bool cleared = i >= PA_GROUP && trial % 5 != 0;
            outputs[i] = cleared ? 0 : PA_BOTH(random_below(PA_HIGHEST + 1, i, 400 + trial));
        }
        answer = digest(
            answer, (int32_t)(pa_convolve(layer, inputs, count, outputs, KERNEL_OUTPUTS) - layer));
        for (uint32_t i = 0; i < KERNEL_OUTPUTS; i++) {
            answer = digest(answer, (int32_t)outputs[i]);
        }
    }
    return answer == KERNEL_ANSWER;
}

/* Digests are added up, since the order of the events in one frame is not defined. */
static void digest_event(void *user, uint32_t frame, uint8_t stage, uint8_t channel,
                         int32_t value) {
    *(uint32_t *)user += digest(digest(frame, stage << 8 | channel), value);
}

static uint32_t digest_verdict(const pyalarm_verdict *verdict) {
    const int32_t fields[] = {verdict->sound,   verdict->reason, verdict->channel,
                              verdict->finding, verdict->value,  verdict->score};
    uint32_t answer = verdict->id;
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) {
        answer = digest(answer, fields[i]);
    }
    for (size_t i = 0; i < verdict->feature_count; i++) {
        answer = digest(answer, verdict->features[i]);
    }
    return answer;
}

/* Every type of alarm is raised on the beating heart, in the VT, and in the asystole. */
static pyalarm_test_result test_model(const pyalarm_tested_model *model, void *state, size_t size) {
    static const uint8_t zeros[PYALARM_CHANNELS] = {PYALARM_ECG_ZERO, PYALARM_ECG_ZERO, 60, 105,
                                                    40};
    uint32_t answer = 0;
    const pyalarm_config config = {.method = model->method,
                                   .model = model->model,
                                   .model_size = model->model_size,
                                   .trace = digest_event,
                                   .user = &answer};
    pyalarm_engine *engine = pyalarm_init(state, size, &config);
    if (engine == NULL) {
        return PYALARM_TEST_NO_ROOM;
    }
    const int32_t turn = model->method->history;
    for (int32_t now = 0, raised_at = turn; raised_at <= turn + 2 * STAGE; raised_at += STAGE) {
        for (; now < raised_at; now++) {
            pyalarm_frame frame;
            for (uint32_t channel = 0; channel < PYALARM_CHANNELS; channel++) {
                frame.sample[channel] = (uint8_t)(zeros[channel] + patient(channel, now, turn));
            }
            (void)pyalarm_push(engine, &frame, 1);
        }
        for (uint8_t type = 0; type < PYALARM_TYPES; type++) {
            const pyalarm_alarm alarm = {.id = (uint16_t)(now + type), .type = type};
            pyalarm_verdict verdict;
            if (pyalarm_raise(engine, &alarm, &verdict)) {
                answer += digest_verdict(&verdict);
            }
        }
    }
    return answer == model->answer ? PYALARM_TEST_PASSED : PYALARM_TEST_MODEL;
}

pyalarm_test_result pyalarm_self_test(const pyalarm_tested_model *model, void *state, size_t size) {
    const pyalarm_test_result front = test_front(state, size);
    if (front != PYALARM_TEST_PASSED) {
        return front;
    }
    return test_kernel(state) ? test_model(model, state, size) : PYALARM_TEST_KERNEL;
}
