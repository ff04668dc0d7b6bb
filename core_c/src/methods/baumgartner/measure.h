/* The paper's operations f1 to f8 on one scope, with their aggregates. The names of the features
 * are in pyalarm/contract/methods/baumgartner.py, and their units in docs/methods/baumgartner.md.
 */
#ifndef PA_SCOPE_MEASURE_H
#define PA_SCOPE_MEASURE_H

#include "methods/baumgartner/scope.h"

#define PA_SCOPE_FEATURES 69
#define PA_SCOPE_ABSENT INT32_MIN /* a feature that cannot be measured */

/* Writes the PA_SCOPE_FEATURES of the newest `length` frames, 1..PA_SCOPE_FRAMES. */
void pa_scope_measure(const pa_scope *scope, int32_t length, const pyalarm_alarm *alarm,
                      int32_t *features);

/* The most frames without a beat among the newest `length`. */
int32_t pa_scope_pause(const pa_scope *scope, int32_t length);

/* Counts a wave's missing samples in the newest `length` frames. */
int32_t pa_scope_missing(const pa_scope *scope, pa_scope_wave wave, int32_t length);

#endif
