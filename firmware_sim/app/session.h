/* The requests that act on the engine. */
#ifndef SESSION_H
#define SESSION_H

#include "app.h"
#include "protocol.h"

/* Returns why a request's type and body must be refused, or STATUS_DONE. */
enum protocol_status session_check(const app_state *app, unsigned type, const uint8_t *body,
                                   size_t size);

/* Carries out a request that session_check has passed, and adds its records to app->reply, which
 * holds a header and a status. The body must have room for APP_MAX_FRAMES whole frames. */
void session_apply(app_state *app, unsigned type, uint8_t *body, size_t size);

/* Starts the pin's APP_SOUND_MS again. */
void session_sound(app_state *app);

#endif
