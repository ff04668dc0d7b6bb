/* Gives a verdict its reason and its finding, once it is made. Nothing here changes a verdict, and
 * all that is said must be true of the signal: saying less is better than saying wrong. */
#ifndef PA_FUSION_EXPLAIN_H
#define PA_FUSION_EXPLAIN_H

#include "methods/fusion/evidence.h"

/* Returns the time that the reason speaks of. */
pa_span pa_explain(const uint8_t *payload, const pa_survey *survey, const pa_evidence *evidence,
                   bool sounds, pyalarm_verdict *verdict);

#endif
