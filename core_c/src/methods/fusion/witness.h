/* No alarm is suppressed without a channel that speaks against it, whatever the score. */
#ifndef PA_FUSION_WITNESS_H
#define PA_FUSION_WITNESS_H

#include "methods/fusion/score.h"

/* Returns the witness that takes most from the score, or PYALARM_NO_CHANNEL. */
unsigned pa_find_witness(const pa_evidence *evidence, const pa_shares *shares, bool safe);

#endif
