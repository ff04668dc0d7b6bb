/* Finds a channel that plays the same samples again, as a stuck buffer or a simulator does. Its
 * beats say nothing of the patient now. */
#ifndef PA_FUSION_REPLAY_H
#define PA_FUSION_REPLAY_H

#include "methods/fusion/history.h"

/* Takes a fingerprint of the beat that is about to join the history. Its fiducial point is at `at`
 * in a ring of samples whose `size` is a power of two. */
void pa_note_samples(pa_history *history, const uint8_t *ring, uint32_t size, uint32_t at);

#endif
