/* One ECG lead: finds each beat, measures it against the patient's own, and has it judged. */
#ifndef PA_FUSION_LEAD_H
#define PA_FUSION_LEAD_H

#include "detectors/qrs.h"
#include "methods/fusion/beat_network.h"
#include "methods/fusion/history.h"
#include "methods/fusion/shape.h"

#define PA_LEAD_RING 256u /* frames */

/* Most thin pacing spikes have a PA_SHARPNESS of 52 or more, and 97% of QRS have under 45. Between
 * them the danger network decides. A model that has none gives the doubt to the spike. */
enum { PA_SPIKE = 52, PA_POSSIBLE_SPIKE = 45 };

/* All zero at the start. */
typedef struct {
    uint8_t clock;            /* where the next sample goes */
    int8_t inputs[PA_INPUTS]; /* of the newest beat */
    pa_history history;
    pa_qrs detector;
    pa_templates templates;
    pa_shape last;                 /* the newest beat */
    uint8_t samples[PA_LEAD_RING]; /* by clock */
} pa_lead;

/* Takes samples[0], samples[stride], ... until a beat joins the history or all `count`, at least
 * one, are taken. Returns how many it took, and sets `found`. A beat as sharp as `sharpest` is a
 * pacing spike. */
size_t pa_lead_scan(pa_lead *lead, const uint8_t *samples, size_t stride, size_t count,
                    const uint8_t *network, int32_t sharpest, bool *found);

#endif
