/* R peaks and their noise level from a Mexican-hat wavelet, as Eerikainen et al. 2016 describe the
 * detector of Rooijakkers et al. 2012. */
#ifndef PA_HAT_H
#define PA_HAT_H

#include <stdbool.h>

#include "detectors/beats.h"

#define PA_HAT_MAX_AGE 242 /* frames from an R peak to its report */
#define PA_HAT_NOISIEST 255
#define PA_HAT_NONE (-1)

/* A peak whose S is no more than this, an R wave of 0.2 mV, is faint. Bursts of muscle noise at
 * 10 uV RMS reach it. So do the gentle slopes of VT and VF, which a floor this high would lose. */
#define PA_HAT_FAINT 1000

/* All zero at the start. S, the size of the wavelet's output, is 0..38100: a narrow R wave gives
 * about 100 for each count of its height. */
typedef struct {
    uint16_t s[256];    /* S, by clock */
    int8_t ecg[16];     /* counts, by clock */
    uint16_t threshold; /* of the last segment, on the scale of S */
    int16_t taken;      /* frames from the segment's start to the present: -11..236 */
    uint8_t since;      /* frames from the last peak to the segment's start, saturating; 0: none */
    uint8_t interval;   /* the running interval between peaks: 36..234 frames */
    uint8_t noise;      /* the last peak's level N, in 256ths (equation 4) */
    uint8_t tries;      /* failed searches of this segment */
    uint8_t clock;      /* frames, wrapping */
    bool started;
} pa_hat;

/* Takes a sample in counts from the baseline, -127..127. Returns how many frames before this one an
 * R peak lay, or PA_HAT_NONE. Peaks are at least 36 frames apart. */
int32_t pa_hat_step(pa_hat *detector, int32_t sample);

/* Tells whether the peak that pa_hat_step has just reported, `back` frames ago, is faint. */
bool pa_hat_is_faint(const pa_hat *detector, int32_t back);

/* Sets `ages` to the peaks that pass the last threshold in the segment that is still open. Faint
 * ones are left out unless `with_faint` is set. */
void pa_hat_pending(const pa_hat *detector, bool with_faint, pa_ages *ages);

#endif
