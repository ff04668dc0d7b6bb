/* The firmware, the same on every board: requests in, replies out, and the alarm pin. */
#ifndef APP_H
#define APP_H

#include "board.h"
#include "models.h"
#include "packet.h"
#include "pyalarm.h"

enum {
    APP_RING = 256,        /* received bytes that can wait: the largest request, whole */
    APP_MAX_FRAMES = 48,   /* in one request */
    APP_REPLY = 544,       /* bytes: the largest verdict, and a few events */
    APP_SILENCE_MS = 2000, /* the pin sounds when no frame has come for this long */
    APP_SOUND_MS = 5000    /* and for this long after a start-up or a verdict of "sound" */
};

/* The method and models that an image runs. */
typedef struct {
    const pyalarm_method *method;
    uint8_t method_id;
    const uint8_t *model; /* see models.h */
    size_t model_size;
    void *state; /* for pyalarm_init */
    size_t state_size;
} app_program;

/* Time spent in one kind of call, in board ticks. */
typedef struct {
    uint64_t total;
    uint32_t worst;
} app_cost;

/* Since the host last asked. */
typedef struct {
    app_cost pushes;        /* pyalarm_push */
    app_cost looks;         /* pyalarm_raise and pyalarm_poll */
    uint32_t frames;        /* pushed */
    uint32_t worst_request; /* ticks from a whole request to its reply being ready */
    uint32_t last_verdict;  /* ticks of the call that gave it */
} app_costs;

/* What every request touches comes first, where a Cortex-M0 reaches it in one instruction. */
typedef struct {
    uint8_t waiting;                /* alarms without a verdict */
    uint8_t options;                /* protocol_option */
    bool unsettled;                 /* the last reply said MORE: decisions may be due */
    bool alarms_open;               /* false only if none can be waiting or watched */
    bool complained;                /* of a damaged packet, since the last sound one */
    bool flowing, sounding;         /* the alarm pin's two rules */
    bool unread;                    /* the last turn left bytes in the ring */
    uint16_t events;                /* traced during this request */
    uint32_t flowed_at, sounded_at; /* board_millis; each counts only while its flag is set */

    board_context *board;
    const app_program *program;
    volatile uint32_t head; /* bytes put in the ring; it wraps */
    uint32_t tail;          /* bytes taken */

    /* The session. */
    pyalarm_engine *engine; /* NULL until the first START */
    uint32_t sequence;      /* of the last request carried out */
    uint32_t request_crc;   /* likewise */
    packet reply;           /* to that request, kept in case it is repeated */
    uint32_t frame;         /* the engine's number for the first frame of this request */

    uint32_t timer_cost; /* ticks between two readings of the timer */
    app_costs costs;
    uint32_t damaged;  /* packets */
    uint32_t overruns; /* bytes that found the ring full */

    uint8_t ring[APP_RING]; /* a byte is read only after head has passed it */
    packet_parser parser;
    uint8_t reply_bytes[APP_REPLY];
    pyalarm_verdict verdict; /* here, so that it does not deepen the stack of every decision */

    model_image models[MODELS_MOST];
    uint8_t model_statuses[MODELS_MOST]; /* found once, so that a handshake is always quick */
    uint8_t model_count;
} app_state;

void app_start(app_state *app, board_context *board, const app_program *program);

/* Queues a received byte. Only this may be called from an interrupt, or for a burst the function
 * below. In a full ring it overwrites the oldest byte: the main loop counts those, and the packet's
 * CRC shows the loss. */
static inline void app_receive(app_state *app, uint8_t byte) {
    const uint32_t head = app->head;
    app->ring[(uint8_t)head] = byte;
    app->head = head + 1u;
}

/* As app_receive, for a byte that has come, and then for more while `ready` says that one has. */
static inline void app_receive_all(app_state *app, uint8_t (*take)(void), bool (*ready)(void)) {
    uint8_t *const ring = app->ring;
    uint32_t head = app->head;
    do {
        ring[head++ % APP_RING] = take();
    } while (ready());
    app->head = head;
}

/* Whether the main loop can wait. A turn costs as much as several bytes, so a packet's may lie
 * until its delimiter has come, or until they fill half the ring. */
static inline bool app_idle(const app_state *app) {
    const uint32_t head = app->head, waiting = head - app->tail;
    return waiting == 0 ||
           (!app->unread && waiting < APP_RING / 2 && app->ring[(uint8_t)(head - 1u)] != 0);
}

/* One turn of the main loop: answers at most one request, sets the pin and feeds the watchdog.
 * Call it until app_idle, and at least every 50 ms. */
void app_step(app_state *app);

#endif
