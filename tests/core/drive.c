/* drive METHOD FRAMES MODEL...: streams the frames through each model that the loader accepts,
 * with every buffer at its exact size so that the sanitizers see any step outside it. Prints the
 * models accepted, the alarms raised and the verdicts given. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "method.h"

static const pyalarm_method *const methods[] = {&pyalarm_fusion,     &pyalarm_aboukhalil,
                                                &pyalarm_eerikainen, &pyalarm_he,
                                                &pyalarm_tsimenidis, &pyalarm_baumgartner};

static uint32_t seed = 1;
static unsigned long alarms, verdicts;

static uint32_t below(uint32_t bound) {
    seed = seed * 1664525u + 1013904223u;
    return (seed >> 8) % bound;
}

/* Returns the file's bytes at an odd address. */
static uint8_t *slurp(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (file == NULL || fseek(file, 0, SEEK_END) != 0) {
        exit(2);
    }
    *size = (size_t)ftell(file);
    rewind(file);
    uint8_t *bytes = malloc(*size + 1);
    if (bytes == NULL || fread(bytes + 1, 1, *size, file) != *size) {
        exit(2);
    }
    fclose(file);
    return bytes + 1;
}

static void collect(pyalarm_engine *bed) {
    pyalarm_verdict verdict;
    while (pyalarm_poll(bed, &verdict)) {
        verdicts += !verdict.second_look;
    }
}

static void raise_one(pyalarm_engine *bed) {
    static const uint16_t limits[] = {0, 0, 0, 15, 60, 150, 300, 1000, 10000};
    const pyalarm_alarm alarm = {.type = (uint8_t)below(PYALARM_VFIB_VTACH + 1),
                                 .limit = limits[below(sizeof limits / sizeof *limits)],
                                 .wait = (uint16_t)(below(2) * below(5000)),
                                 .run = (uint8_t)(below(2) * below(100)),
                                 .patient = {(uint8_t)below(256), (uint8_t)below(256),
                                             (uint8_t)below(256), (uint8_t)below(256),
                                             (int8_t)((int32_t)below(256) - 128)}};
    pyalarm_verdict verdict;
    alarms++;
    verdicts += pyalarm_raise(bed, &alarm, &verdict);
}

static void stream(pyalarm_engine *bed, const pyalarm_frame *frames, size_t count) {
    while (count > 0) {
        const size_t wanted = 1 + below(below(2) ? 4 : 400);
        const size_t size = wanted < count ? wanted : count;
        pyalarm_frame *block = memcpy(malloc(size * sizeof *block), frames, size * sizeof *block);
        const size_t taken = pyalarm_push(bed, block, size);
        free(block);
        frames += taken, count -= taken;
        collect(bed);
        if (below(4) == 0) {
            raise_one(bed);
        } else if (below(1000) == 0) {
            pyalarm_gap(bed, seed);
            collect(bed);
        }
    }
    pyalarm_finish(bed);
    collect(bed);
}

int main(int argc, char **argv) {
    const pyalarm_method *method = methods[atoi(argv[1])];
    const size_t state_size = PA_ENGINE_BYTES + method->state_size;
    size_t size;
    uint8_t *frames = slurp(argv[2], &size);
    int accepted = 0;
    for (int i = 3; i < argc; i++) {
        pyalarm_config config = {.method = method,
                                 .first_frame = UINT32_MAX - 5000,
                                 .profile = (uint8_t)(i % 2),
                                 .second_look = true};
        uint8_t *model = slurp(argv[i], &config.model_size);
        config.model = model;
        accepted += pyalarm_check_model(method, model, config.model_size) == PYALARM_MODEL_OK;
        void *state = malloc(state_size);
        stream(pyalarm_init(state, state_size, &config), (const pyalarm_frame *)frames,
               size / sizeof(pyalarm_frame));
        free(state);
        free(model - 1);
    }
    free(frames - 1);
    printf("%d %lu %lu\n", accepted, alarms, verdicts);
    return 0;
}
