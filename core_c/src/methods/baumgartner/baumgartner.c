/* Baumgartner et al. 2012: a trained classifier on features of the 20 s around an alarm. */
#include "detectors/qrs.h"
#include "integer.h"
#include "method.h"
#include "methods/baumgartner/experts.h"
#include "methods/baumgartner/measure.h"

#define MOST_MISSING PYALARM_RATE /* frames of a wave that still counts as there */

enum { STAGE_QRS };

typedef struct {
    pa_qrs qrs;
    pa_scope scope;
} baumgartner_state;

PA_ASSERT_FITS(baumgartner_state, PYALARM_BAUMGARTNER_BYTES);

static void push(void *memory, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    baumgartner_state *state = memory;
    for (size_t done = 0; done < count;) {
        pa_qrs_beat beat;
        const size_t end = done + pa_qrs_scan(&state->qrs, pa_column(frames + done, PYALARM_ECG1),
                                              PYALARM_CHANNELS, count - done, &beat);
        for (; done < end; done++) {
            pa_scope_add(&state->scope, &frames[done]);
        }
        if (beat.strength != 0) {
            pa_scope_mark_beat(&state->scope, beat.ago + 1);
            pa_trace(context, done - 1, STAGE_QRS, PYALARM_ECG1, beat.ago);
        }
    }
}

static pa_answer assess(void *memory, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict) {
    const baumgartner_state *state = memory;
    const int32_t length = PA_SCOPE_BEFORE + question->elapsed;
    verdict->feature_count = PA_SCOPE_FEATURES;
    pa_scope_measure(&state->scope, length, question->alarm, verdict->features);
    const int32_t missing = pa_scope_missing(&state->scope, PA_SCOPE_ECG, length);
    if (missing > MOST_MISSING) {
        return pa_because(verdict, missing == length ? PYALARM_NO_SIGNAL : PYALARM_POOR_SIGNAL,
                          PYALARM_ECG1, 0);
    }
    /* The paper judges no alarm without ABP. We do, but only pressure can refute a silent ECG. */
    if (question->alarm->type == PYALARM_ASYSTOLE &&
        pa_scope_missing(&state->scope, PA_SCOPE_ABP, length) > MOST_MISSING) {
        const int32_t pause_ms = PA_FRAME_MS * pa_scope_pause(&state->scope, length);
        if (pause_ms >= question->alarm->limit) {
            return pa_because(verdict, PYALARM_PAUSE, PYALARM_ECG1, pause_ms);
        }
    }
    if (!pa_experts_score(context->payload, question->alarm->type, verdict->features,
                          &verdict->score)) {
        return pa_because(verdict, PYALARM_IN_DOUBT, PYALARM_NO_CHANNEL, 0);
    }
    return pa_because(verdict, verdict->score >= 0 ? PYALARM_CLASSED_TRUE : PYALARM_CLASSED_FALSE,
                      PYALARM_NO_CHANNEL, 0);
}

const pyalarm_method pyalarm_baumgartner = {
    .id = 5,
    .history = PA_SCOPE_BEFORE,
    .max_wait = PA_SCOPE_AFTER,
    .state_size = sizeof(baumgartner_state),
    .check = pa_experts_check,
    .push = push,
    .assess = assess,
};
