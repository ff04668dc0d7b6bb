/* The contract between the engine and a method. pyalarm/reference/method.py is its twin.
 *
 * The engine owns the safety rules, the queue and the deadlines. A method turns frames into
 * evidence, and answers questions about it. It is called only with a model that it has accepted.
 */
#ifndef PA_METHOD_H
#define PA_METHOD_H

#include "pyalarm.h"

/* What the engine keeps ahead of a method's state, on any target. */
#define PA_ENGINE_BYTES 384u

/* Fails to compile if `type` does not fit the size that pyalarm.h promises for its method. */
#define PA_ASSERT_FITS(type, bytes)                                                                \
    typedef char pa_fits_##type[PA_ENGINE_BYTES + sizeof(type) <= (size_t)(bytes) ? 1 : -1]

typedef struct {
    const uint8_t *payload; /* the model past its header, at any alignment: read it with bytes.h */
    size_t payload_size;
    pyalarm_trace trace;
    void *user;
    /* The number of the next frame. It starts anywhere and wraps, and no result may depend on
     * that: use differences, and count phases in the method's own state. */
    uint32_t now;
} pa_context;

/* Reports something that frames[index] of the block being pushed has established. Events of one
 * frame, stage and channel keep their order; the order of the rest is free. Boards send them over
 * the serial link, so keep to a few for each beat or second. */
static inline void pa_trace(const pa_context *context, size_t index, unsigned stage,
                            unsigned channel, int32_t value) {
    if (context->trace != NULL) {
        context->trace(context->user, context->now + (uint32_t)index, (uint8_t)stage,
                       (uint8_t)channel, value);
    }
}

/* One channel of a block: sample i is column[i * PYALARM_CHANNELS]. */
static inline const uint8_t *pa_column(const pyalarm_frame *frames, unsigned channel) {
    return (const uint8_t *)frames + channel;
}

#define PA_MEMO 2

typedef struct {
    const pyalarm_alarm *alarm; /* of a single type; limit and run are in range, and never 0 */
    int32_t *memo;              /* PA_MEMO words kept from look to look; zero at the first */
    uint16_t elapsed;           /* frames since the alarm */
    uint8_t profile;            /* pyalarm_profile */
    bool last;                  /* the wait is over: PA_HOLD now means PA_SOUND */
    bool second_look;           /* already suppressed: only PA_SOUND has an effect */
} pa_question;

typedef enum { PA_SOUND, PA_SUPPRESS, PA_HOLD } pa_answer;

struct pyalarm_method {
    uint8_t id;        /* in model files and on the wire */
    uint16_t history;  /* frames that must precede an alarm */
    uint16_t max_wait; /* most frames after the alarm that a verdict may use */
    uint16_t recheck;  /* frames between looks, from the alarm on; 0: one look, after the wait */
    uint16_t watch;    /* frames of second look, a multiple of recheck; 0: none */
    size_t state_size; /* the state starts as all zero, and again after a gap */

    /* Accepts a payload only if no later use of it can go out of range or overflow. */
    bool (*check)(const uint8_t *payload, size_t size);
    /* Takes count >= 1 frames; context->now is the number of frames[0]. */
    void (*push)(void *state, const pyalarm_frame *frames, size_t count, const pa_context *context);
    /* Fills in reason, channel, value, score, features and feature_count, which start as zero
     * (channel as PYALARM_NO_CHANNEL), and with PA_SOUND any finding. It may use scratch space in
     * the state, but nothing that changes a later result. */
    pa_answer (*assess)(void *state, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict);
};

/* Notes the reason, and returns the answer that goes with it. */
static inline pa_answer pa_because(pyalarm_verdict *verdict, enum pyalarm_reason reason,
                                   unsigned channel, int32_t value) {
    verdict->reason = (uint8_t)reason;
    verdict->channel = (uint8_t)channel;
    verdict->value = value;
    return reason >= PYALARM_NO_PAUSE ? PA_SUPPRESS : PA_SOUND;
}

#endif
