#include <string.h>

#include "method.h"
#include "methods/fusion/state.h"

#include "glances.h"

size_t glue_measures(const uint8_t *payload, const pyalarm_frame *frames, size_t count,
                     int8_t *rows) {
    const pa_context context = {.payload = payload};
    pa_fusion_state bed = {0};
    size_t written = 0;
    for (size_t done = 0; done < count; done += PA_GLANCE_FRAMES, written++) {
        pa_measures measures;
        const size_t taken = count - done < PA_GLANCE_FRAMES ? count - done : PA_GLANCE_FRAMES;
        pyalarm_fusion.push(&bed, frames + done, taken, &context);
        pa_take_measures(&bed.signals, &measures);
        for (unsigned channel = 0; channel < PA_SOURCES; channel++, rows += PA_MEASURES + 1) {
            memcpy(rows, measures.of[channel], PA_MEASURES);
            rows[PA_MEASURES] = measures.present[channel];
        }
    }
    return written;
}
