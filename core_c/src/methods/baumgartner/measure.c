/* Times count frames back from now, so they fall as time goes on. Each put_ function writes its
 * features at `out`, and returns where the next one goes. */
#include "methods/baumgartner/measure.h"

#include "integer.h"

#define WINDOW 5 /* intervals, in f8 and in the largest sums */
#define PAUSE                                                                                      \
    (2 * PYALARM_RATE) /* a longer stretch may be an interval though the scope cuts it             \
                        */
#define MICROVOLTS 20  /* a count of ECG */

typedef struct {
    uint8_t low, high; /* bpm or mmHg */
} normal_range;

typedef struct {
    pa_scope_wave wave;
    uint8_t zero; /* the code of 0 mmHg */
    uint8_t unit; /* hundredths of a mmHg a count; it divides 100 * PYALARM_RATE */
    normal_range systolic, diastolic;
} pressure;

/* The paper's Table II. */
static const normal_range normal_rate = {40, 160};
static const pressure abp = {PA_SCOPE_ABP, PYALARM_ABP_ZERO, 125, {80, 200}, {40, 110}};
static const pressure pap = {PA_SCOPE_PAP, PYALARM_PAP_ZERO, 50, {15, 30}, {4, 12}};

/* ---- Aggregates. Each starts as all zero. ---- */

/* No sum passes 2^25: a scope has at most 228 intervals, and no rate is over 682 bpm. */
typedef struct {
    int32_t count, sum, least, most;
} summary;

/* The last WINDOW values. */
typedef struct {
    int32_t values[WINDOW];
    int32_t count, sum;
} window;

/* Of f7 or f8. */
typedef struct {
    summary each, sums;
    window recent;
} changes;

/* Of one value an interval, in hundredths of a bpm or mmHg. */
typedef struct {
    summary distance;
    changes slope, offset;
    window recent;
} series;

static void summarise(summary *all, int32_t value) {
    all->least = all->count > 0 ? pa_min(all->least, value) : value;
    all->most = all->count > 0 ? pa_max(all->most, value) : value;
    all->sum += value;
    all->count++;
}

static void slide(window *recent, int32_t value) {
    recent->sum += value - recent->values[WINDOW - 1];
    for (unsigned i = WINDOW - 1; i > 0; i--) {
        recent->values[i] = recent->values[i - 1];
    }
    recent->values[0] = value;
    recent->count++;
}

static void add_change(changes *all, int32_t change) {
    summarise(&all->each, change);
    slide(&all->recent, change);
    if (all->recent.count >= WINDOW) {
        summarise(&all->sums, all->recent.sum);
    }
}

/* f6, f7 and f8. */
static void add_value(series *all, int32_t value, const normal_range *normal) {
    const int32_t nearest = pa_clamp(value, 100 * normal->low, 100 * normal->high);
    summarise(&all->distance, pa_abs(value - nearest));
    if (all->recent.count > 0) {
        add_change(&all->slope, value - all->recent.values[0]);
    }
    if (all->recent.count >= WINDOW) {
        add_change(&all->offset, pa_abs(WINDOW * value - all->recent.sum) / WINDOW);
    }
    slide(&all->recent, value);
}

static int32_t if_any(const summary *all, int32_t value) {
    return all->count > 0 ? value : PA_SCOPE_ABSENT;
}

static int32_t mean_of(const summary *all) {
    return all->count > 0 ? all->sum / all->count : PA_SCOPE_ABSENT;
}

/* Equation 9. */
static int32_t *put_shape(int32_t *out, const summary *all) {
    *out++ = if_any(all, all->least);
    *out++ = if_any(all, all->most);
    *out++ = mean_of(all);
    return out;
}

/* Equation 14. */
static int32_t *put_changes(int32_t *out, const changes *all) {
    *out++ = mean_of(&all->each);
    *out++ = if_any(&all->each, all->each.most);
    *out++ = if_any(&all->sums, all->sums.most);
    return out;
}

/* Equations 11 and 14. */
static int32_t *put_series(int32_t *out, const series *all) {
    *out++ = if_any(&all->distance, all->distance.sum);
    *out++ = if_any(&all->distance, all->distance.most);
    return put_changes(put_changes(out, &all->slope), &all->offset);
}

/* ---- Cardiac intervals ---- */

/* The frames from `start` down to just before `end`. */
typedef struct {
    int32_t start, end;
    int32_t pause; /* frames that a stretch must exceed to count though the scope cuts it */
    bool ends_at_beat;
} interval;

/* Moves on to the next interval. Returns false at the end of the scope. */
static bool advance(const pa_scope *scope, interval *span) {
    while (span->end > 0) {
        const bool starts_at_beat = span->ends_at_beat;
        span->start = span->end;
        do {
            span->end--;
        } while (span->end > 0 && !pa_scope_is_beat(scope, span->end));
        span->ends_at_beat = span->end > 0;
        if ((starts_at_beat && span->ends_at_beat) || span->start - span->end > span->pause) {
            return true;
        }
    }
    return false;
}

static int32_t longest(const pa_scope *scope, interval span) {
    int32_t frames = 0;
    while (advance(scope, &span)) {
        frames = pa_max(frames, span.start - span.end);
    }
    return frames;
}

static interval before_scope(const pa_scope *scope, int32_t length, int32_t pause) {
    return (interval){
        .end = length, .pause = pause, .ends_at_beat = pa_scope_is_beat(scope, length)};
}

/* ---- Waves ---- */

/* f1 and f2. Samples count from `zero`, in 1/256 count: their sums stay below 2^28. */
static int32_t *put_wave(int32_t *out, const pa_scope *scope, int32_t length, pa_scope_wave wave,
                         int32_t zero, int32_t unit) {
    int32_t count = 0, sum = 0, deviation = 0;
    for (int32_t back = length; back > 0; back--) {
        const int32_t code = pa_scope_code(scope, wave, back);
        if (code != PYALARM_MISSING) {
            count++;
            sum += code - zero;
        }
    }
    if (count == 0) {
        out[0] = out[1] = PA_SCOPE_ABSENT;
        return out + 2;
    }
    const int32_t mean = 256 * sum / count;
    for (int32_t back = length; back > 0; back--) {
        const int32_t code = pa_scope_code(scope, wave, back);
        if (code != PYALARM_MISSING) {
            deviation += pa_abs(256 * (code - zero) - mean);
        }
    }
    out[0] = mean * unit / 256;
    out[1] = 10000 * (deviation / count) / pa_max(mean, 256);
    return out + 2;
}

/* The ECG's mean is about 0 mV, so f2 divides by the mean code instead. */
static int32_t *put_ecg(int32_t *out, const pa_scope *scope, int32_t length, int32_t pause) {
    int32_t *rest = put_wave(out, scope, length, PA_SCOPE_ECG, 0, MICROVOLTS);
    if (out[0] != PA_SCOPE_ABSENT) {
        out[0] -= PYALARM_ECG_ZERO * MICROVOLTS;
    }
    series rates = {0};
    for (interval span = before_scope(scope, length, pause); advance(scope, &span);) {
        add_value(&rates, 100 * PA_FRAMES_A_MINUTE / (span.start - span.end), &normal_rate);
    }
    return put_series(rest, &rates);
}

typedef struct {
    int32_t systolic, diastolic; /* hundredths of a mmHg, -950..30875 */
    int32_t width;               /* ms from systole to diastole, within 20,000 either way */
    int32_t area;                /* mmHg s, within 2^24 either way */
} pulse;

/* Equations 2, 3, 7 and 8. Returns false if a sample is missing. */
static bool measure_pulse(const pa_scope *scope, const interval *span, const pressure *kind,
                          pulse *found) {
    int32_t top = 0, foot = 0, highest = 0, lowest = UINT8_MAX + 1;
    for (int32_t back = span->start; back > span->end; back--) {
        const int32_t code = pa_scope_code(scope, kind->wave, back);
        if (code == PYALARM_MISSING) {
            return false;
        }
        if (code > highest) {
            highest = code;
            top = back;
        }
        if (code < lowest) {
            lowest = code;
            foot = back;
        }
    }
    int32_t between = 0; /* counts; times the width in frames it is at most 247 * 2500^2 < 2^31 */
    for (int32_t back = pa_max(top, foot); back >= pa_min(top, foot); back--) {
        between += pa_scope_code(scope, kind->wave, back) - kind->zero;
    }
    found->systolic = (highest - kind->zero) * kind->unit;
    found->diastolic = (lowest - kind->zero) * kind->unit;
    found->width = (top - foot) * PA_FRAME_MS;
    found->area = (top - foot) * between / (100 * PYALARM_RATE / kind->unit);
    return true;
}

static int32_t *put_pressure(int32_t *out, const pa_scope *scope, int32_t length, int32_t pause,
                             const pressure *kind) {
    summary height = {0}, width = {0}, area = {0};
    series systolic = {0}, diastolic = {0};
    for (interval span = before_scope(scope, length, pause); advance(scope, &span);) {
        pulse found;
        if (measure_pulse(scope, &span, kind, &found)) {
            summarise(&height, found.systolic - found.diastolic);
            summarise(&width, found.width);
            summarise(&area, found.area);
            add_value(&systolic, found.systolic, &kind->systolic);
            add_value(&diastolic, found.diastolic, &kind->diastolic);
        }
    }
    out = put_wave(out, scope, length, kind->wave, kind->zero, kind->unit);
    out = put_shape(put_shape(put_shape(out, &height), &width), &area);
    return put_series(put_series(out, &systolic), &diastolic);
}

static int32_t *put_numerics(int32_t *out, const pyalarm_patient *patient) {
    *out++ = patient->known & PYALARM_HAS_AGE ? patient->age : PA_SCOPE_ABSENT;
    *out++ = patient->known & PYALARM_HAS_SEX ? patient->male : PA_SCOPE_ABSENT;
    *out++ = patient->known & PYALARM_HAS_SPO2 ? patient->spo2 : PA_SCOPE_ABSENT;
    *out++ = patient->known & PYALARM_HAS_CVP ? patient->cvp : PA_SCOPE_ABSENT;
    return out;
}

void pa_scope_measure(const pa_scope *scope, int32_t length, const pyalarm_alarm *alarm,
                      int32_t *features) {
    /* A cut stretch is a lower bound. It counts only if it is longer than every whole interval, so
     * that it never shows a faster heart than they do. */
    const int32_t pause = pa_max(PAUSE, longest(scope, before_scope(scope, length, length)));
    *features++ = alarm->type;
    features = put_numerics(features, &alarm->patient);
    features = put_ecg(features, scope, length, pause);
    features = put_pressure(features, scope, length, pause, &abp);
    put_pressure(features, scope, length, pause, &pap);
}

int32_t pa_scope_pause(const pa_scope *scope, int32_t length) {
    return longest(scope, before_scope(scope, length, 0));
}

int32_t pa_scope_missing(const pa_scope *scope, pa_scope_wave wave, int32_t length) {
    int32_t count = 0;
    for (int32_t back = length; back > 0; back--) {
        count += pa_scope_code(scope, wave, back) == PYALARM_MISSING;
    }
    return count;
}
