#include <string.h>

#include "methods/fusion/lead.h"

#include "inputs.h"

size_t glue_beat_inputs(const uint8_t *samples, size_t count, int64_t *frames, int8_t *inputs) {
    static const uint8_t no_network[PA_NETWORK_BYTES];
    pa_lead lead = {0};
    size_t beats = 0;
    for (size_t done = 0; done < count;) {
        bool found;
        done += pa_lead_scan(&lead, samples + done, 1, count - done, no_network, PA_SPIKE, &found);
        if (found && pa_history_at(&lead.history, 0)->like != PA_VOID) {
            frames[beats] = (int64_t)done - 1 - lead.history.since;
            memcpy(inputs + PA_INPUTS * beats++, lead.inputs, PA_INPUTS);
        }
    }
    return beats;
}
