/* The network that weighs the channels against each other. Each channel's measures become a few
 * traits; the leads' are added up, and so are the pulses'; and two more layers give the odds. So
 * the order of the leads changes nothing, and a channel can be left out afterwards.
 *
 * A model has the layers for a lead, for a pulse, the hidden one and the last, and is read in place
 * at any alignment. A layer has, for each output, an i8 weight for each input and an i16 bias. An
 * output is its sum over 64, rounded down and cut to 0..255, or in the last layer to -128..127.
 */
#ifndef PA_FUSION_DANGER_NETWORK_H
#define PA_FUSION_DANGER_NETWORK_H

#include "methods/fusion/measures.h"

/* Logarithms of the odds, in 1/PA_DANGER_NAT. */
enum pa_danger_output {
    PA_PAUSE,        /* the ventricles have stood still for some 4 s */
    PA_RUN,          /* there is VT, flutter or fibrillation */
    PA_DISORGANISED, /* if there is, it is flutter or fibrillation */
    PA_DANGER_OUTPUTS
};

enum {
    PA_TRAITS = 8,
    PA_HIDDEN = 16,
    PA_TRAIT_BYTES = PA_TRAITS * (PA_MEASURES + 2),
    PA_DANGER_BYTES =
        2 * PA_TRAIT_BYTES + PA_HIDDEN * (2 * PA_TRAITS + 2) + PA_DANGER_OUTPUTS * (PA_HIDDEN + 2)
};

typedef struct {
    uint8_t of[PA_SOURCES][PA_TRAITS]; /* all zero for a channel that is not present */
} pa_traits;

void pa_find_traits(const uint8_t *network, const pa_measures *measures, pa_traits *traits);

/* The hidden layer's sums, in three shares: the leads' with the bias, ABP's and PPG's. */
typedef struct {
    int32_t of[1 + PA_PULSES][PA_HIDDEN];
} pa_shares;

/* In both, `left_out` has a bit for each channel that is to have no say. The second can leave out
 * only pulses, and takes far less time. */
void pa_find_shares(const uint8_t *network, const pa_traits *traits, unsigned left_out,
                    pa_shares *shares);
void pa_weigh_shares(const uint8_t *network, const pa_shares *shares, unsigned left_out,
                     int8_t odds[PA_DANGER_OUTPUTS]);

#endif
