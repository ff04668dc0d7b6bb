/* Firmware whose "method" feeds four channels to the front end. See tools/front_cost.py. */
#include "bare.h"
#include "bytes.h"
#include "method.h"

enum { COLUMNS = 4, MOST_FRAMES = 16, MOST_ROWS = MOST_FRAMES * PYALARM_MAX_HZ / PYALARM_RATE };

/* The model: u16 Hz, a byte that gives the channels a scale, and one that says whether to convert.
 * Without, what is left is the cost of the engine and of making samples. */
enum { HZ_AT = 0, SCALED_AT = 2, CONVERT_AT, PAYLOAD_BYTES };

typedef struct {
    pyalarm_front *front;
    uint32_t owed; /* samples, times PYALARM_RATE */
    PYALARM_STATE(PYALARM_FRONT_BYTES(COLUMNS, PYALARM_MAX_HZ)) memory;
    int32_t rows[MOST_ROWS][COLUMNS];
} feeder;

static bool check(const uint8_t *payload, size_t size) {
    return size == PAYLOAD_BYTES && pa_u16(payload + HZ_AT) <= PYALARM_MAX_HZ;
}

/* Each frame becomes as many rows of samples as it lasts. At most MOST_FRAMES come at a time. */
static void push(void *state, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    feeder *self = state;
    const uint32_t hz = pa_u16(context->payload + HZ_AT);
    if (self->front == NULL) {
        const pyalarm_input input = {
            .samples = hz, .units = context->payload[SCALED_AT] ? 7 : 3, .counts = 3};
        const pyalarm_input inputs[PYALARM_CHANNELS] = {input, input, input, input};
        self->front = pyalarm_front_init(&self->memory, PYALARM_FRONT_BYTES(COLUMNS, hz), inputs);
    }
    size_t rows = 0;
    for (size_t i = 0; i < count; i++) {
        for (self->owed += hz; self->owed >= PYALARM_RATE; self->owed -= PYALARM_RATE, rows++) {
            for (unsigned column = 0; column < COLUMNS; column++) {
                const int32_t code = frames[i].sample[column];
                self->rows[rows][column] = code == PYALARM_MISSING ? PYALARM_NO_SAMPLE : 20 * code;
            }
        }
    }
    if (context->payload[CONVERT_AT]) {
        pyalarm_frame made[MOST_FRAMES + 1];
        for (unsigned column = 0; column < COLUMNS; column++) {
            (void)pyalarm_front_push(self->front, (enum pyalarm_channel)column,
                                     &self->rows[0][column], rows, COLUMNS);
        }
        (void)pyalarm_front_pull(self->front, made, MOST_FRAMES + 1);
    }
}

/* No alarm is raised, so there is no assess. */
static const pyalarm_method method = {
    .id = METHOD_ID, .state_size = sizeof(feeder), .check = check, .push = push};
static PYALARM_STATE(PA_ENGINE_BYTES + sizeof(feeder)) state;
static const uint8_t model[] = {MODEL};

const app_program bare_program = {&method, METHOD_ID, model, sizeof model, &state, sizeof state};
