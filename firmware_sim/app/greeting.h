/* The replies that stand outside a session. Neither disturbs the reply that is kept. */
#ifndef GREETING_H
#define GREETING_H

#include "app.h"

/* Answers HELLO, whose body has `size` bytes. */
void greeting_send(const app_state *app, uint32_t sequence, size_t size);

/* Answers any request with a status alone. */
void greeting_refuse(const app_state *app, unsigned type, uint32_t sequence, unsigned status);

#endif
