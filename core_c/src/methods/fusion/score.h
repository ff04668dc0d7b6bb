/* Weighs the evidence. The sign of each weight is fixed by its term, so no model can make the signs
 * of an arrhythmia count against its alarm. */
#ifndef PA_FUSION_SCORE_H
#define PA_FUSION_SCORE_H

#include "methods/fusion/evidence.h"

/* What each channel adds to the score, and takes from it: weights times beliefs. */
typedef struct {
    int32_t added[PA_SOURCES], taken[PA_SOURCES];
} pa_shares;

/* Returns the score, in 1/PA_SCORE_UNIT. */
int32_t pa_weigh(const uint8_t *payload, const pa_evidence *evidence, pa_shares *shares);

/* In the order of the names in pyalarm/contract/methods/fusion.py. */
void pa_list_features(const uint8_t *payload, const pa_evidence *evidence,
                      pyalarm_verdict *verdict);

#endif
