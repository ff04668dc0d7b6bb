/* The decision: an alarm sounds if its own odds, or those of any danger, reach the threshold. */
#ifndef PA_FUSION_VERDICT_H
#define PA_FUSION_VERDICT_H

#include "method.h"
#include "methods/fusion/survey.h"

pa_answer pa_decide(const uint8_t *payload, pa_survey *survey, const pa_question *question,
                    pyalarm_verdict *verdict);

#endif
