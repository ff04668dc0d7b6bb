/* The logarithm of the odds that the named alarm is true: a weighted sum of its terms. */
#ifndef PA_FUSION_SCORE_H
#define PA_FUSION_SCORE_H

#include "methods/fusion/evidence.h"

/* In 1/PA_SCORE_UNIT. */
int32_t pa_weigh(const uint8_t *payload, const pa_evidence *evidence);

/* Gives a verdict the features that pyalarm/contract/methods/fusion.py names: with an earlier
 * model, as many as its release knew. `cited` is the time that the reason speaks of. */
void pa_list_features(const uint8_t *payload, const pa_survey *survey, const pa_evidence *evidence,
                      pa_span cited, pyalarm_verdict *verdict);

#endif
