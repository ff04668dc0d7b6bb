#include "quality/agreement.h"

#include "detectors/onset.h"
#include "integer.h"

#define TOLERANCE 12 /* frames: within 100 ms */

/* Frames from the earlier channel's last beat at or before `age`; over 255 if there is none. */
static int32_t lag(const pa_beats *earlier, int32_t age) {
    for (unsigned i = 0; i < earlier->count; i++) {
        const int32_t frames = pa_beats_age(earlier, i) - age;
        if (frames >= 0) {
            return frames;
        }
    }
    return INT32_MAX;
}

bool pa_delay_learn(pa_delay *delay, const pa_beats *earlier, int32_t age) {
    const int32_t frames = lag(earlier, age);
    if (frames > (int32_t)UINT8_MAX) {
        delay->count = 0;
        return false;
    }
    int32_t sum = 0, squares = 0;
    for (unsigned i = PA_DELAY_RUN; i-- > 0;) {
        delay->recent[i] = i == 0 ? (uint8_t)frames : delay->recent[i - 1];
        sum += delay->recent[i];
        squares += delay->recent[i] * delay->recent[i];
    }
    delay->count = (uint8_t)pa_min(delay->count + 1, PA_DELAY_RUN);

    /* The variance is spread / 90, and 5% of the mean is sum / 200. A spread that is capped to keep
     * the product in range fails in any case. */
    const int32_t spread = pa_min(10 * squares - sum * sum, INT32_MAX / 4000);
    if (delay->count < PA_DELAY_RUN || 4000 * spread >= 9 * sum * sum) {
        return false;
    }
    const uint8_t before = delay->frames;
    delay->frames = (uint8_t)((sum + 5) / 10);
    return delay->frames != before;
}

/* How many of the beats are `age` or younger. */
static int32_t within(const pa_ages *ages, int32_t age) {
    int32_t count = 0;
    while (count < ages->count && ages->age[count] <= age) {
        count++;
    }
    return count;
}

int32_t pa_f1(const pa_ages *earlier, const pa_ages *later, int32_t delay, int32_t window) {
    int32_t a = within(earlier, PA_ONSET_MAX_AGE + delay), b = within(later, PA_ONSET_MAX_AGE);
    const int32_t a_end = within(earlier, window), b_end = within(later, window - delay);
    const int32_t beats = a_end - a + b_end - b;
    int32_t matches = 0;
    while (a < a_end && b < b_end) {
        const int32_t apart = earlier->age[a] - (later->age[b] + delay);
        matches += pa_abs(apart) <= TOLERANCE;
        a += apart <= TOLERANCE;
        b += apart >= -TOLERANCE;
    }
    return matches == 0 ? 0 : 2000 * matches / beats;
}
