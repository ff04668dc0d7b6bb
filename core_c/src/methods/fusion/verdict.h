/* Decides one look at an alarm, in the steps of docs/methods/fusion.md. */
#ifndef PA_FUSION_VERDICT_H
#define PA_FUSION_VERDICT_H

#include "method.h"
#include "methods/fusion/evidence.h"

pa_answer pa_decide(const uint8_t *payload, const pa_survey *survey, const pa_question *question,
                    pa_scratch *scratch, pyalarm_verdict *verdict);

#endif
