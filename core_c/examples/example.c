/* Judges two asystole alarms on a made-up patient: one while the heart beats, one after it stops.
 *
 *   make example && build/example ../pyalarm/models/fusion.model
 */
#include <stdio.h>
#include <stdlib.h>

#include "pyalarm.h"

static PYALARM_STATE(PYALARM_FUSION_BYTES) state;
static uint8_t model[256 * 1024]; /* on a microcontroller, a constant in flash */

/* One ECG lead and arterial pressure at 75 bpm, or at a standstill. Each has a count of noise, as
 * a channel that repeats exactly is taken for a stuck one. */
static pyalarm_frame sense(int time, bool beating) {
    static const int qrs[] = {-4, 12, 36, 55, 30, -14, -6};
    const int phase = beating ? time % 100 : 99, pulse = (phase + 75) % 100;
    const int pressure = !beating ? 20 : pulse < 12 ? 60 + 3 * pulse : 96 - (pulse - 12) * 36 / 88;
    const int noise = rand() % 2;
    pyalarm_frame frame = {{PYALARM_MISSING}};
    frame.sample[PYALARM_ECG1] = (uint8_t)(PYALARM_ECG_ZERO + (phase < 7 ? qrs[phase] : 0) + noise);
    frame.sample[PYALARM_ABP] = (uint8_t)(PYALARM_ABP_ZERO + pressure + noise);
    return frame;
}

static void act(const pyalarm_verdict *verdict) {
    printf("alarm %d: %s (reason %d)\n", verdict->id, verdict->sound ? "sound" : "suppress",
           verdict->reason);
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (file == NULL) {
        fputs("usage: example fusion.model\n", stderr);
        return 2;
    }
    const pyalarm_config config = {.method = &pyalarm_fusion,
                                   .model = model,
                                   .model_size = fread(model, 1, sizeof model, file)};
    fclose(file);

    pyalarm_engine *bed = pyalarm_init(&state, sizeof state, &config);
    pyalarm_verdict verdict;
    for (int time = 1; time <= 66 * PYALARM_RATE; time++) {
        const pyalarm_frame frame = sense(time, time <= 60 * PYALARM_RATE);
        pyalarm_push(bed, &frame, 1);
        while (pyalarm_poll(bed, &verdict)) {
            act(&verdict);
        }
        if (time == 50 * PYALARM_RATE || time == 66 * PYALARM_RATE) {
            const pyalarm_alarm alarm = {.id = (uint16_t)(time / PYALARM_RATE),
                                         .type = PYALARM_ASYSTOLE};
            if (pyalarm_raise(bed, &alarm, &verdict)) {
                act(&verdict);
            }
        }
    }
    return 0;
}
