/* Gives a verdict its reason and its finding. Nothing here changes whether an alarm sounds. */
#ifndef PA_FUSION_EXPLAIN_H
#define PA_FUSION_EXPLAIN_H

#include "method.h"
#include "methods/fusion/score.h"

/* Quotes the witness. */
void pa_explain_suppression(const pa_evidence *evidence, unsigned witness,
                            pyalarm_verdict *verdict);

/* Names a danger that the signals show. Failing that, it cites the best sign of what the monitor
 * said, or else says why nothing refutes the alarm. */
void pa_explain_sounding(const pa_evidence *evidence, const pa_shares *shares, bool has_witness,
                         pyalarm_verdict *verdict);

#endif
