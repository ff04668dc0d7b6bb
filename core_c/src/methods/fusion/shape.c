#include "methods/fusion/shape.h"

#include "integer.h"

enum {
    ALIKE = 108,     /* the least likeness within a kind: 0.84 */
    MOST_VOTES = 100 /* so a new kind takes over after 50 beats in a row */
};

int32_t pa_level(int32_t value) {
    uint32_t mantissa = (uint32_t)(value + 1) << 4;
    int32_t level = -16;
    for (; mantissa >= 256; mantissa >>= 4) {
        level += 64;
    }
    for (; mantissa >= 32; mantissa >>= 1) {
        level += 16;
    }
    return level + (int32_t)mantissa;
}

PA_NOT_INLINED static int32_t norm_of(int32_t energy) {
    return pa_root((uint32_t)energy);
}

static void take(pa_curve *curve, const int32_t *values, int32_t offset) {
    int32_t energy = 0;
    PA_UNROLLED
    for (size_t i = 0; i < PA_POINTS; i++) {
        const int32_t point = 16 * values[2 * i] - offset;
        curve->point[i] = (int16_t)point;
        energy += point * point;
    }
    curve->norm = norm_of(energy);
}

void pa_shape_take(pa_shape *shape, const int32_t *slopes, const int32_t *pairs) {
    take(&shape->slope, slopes, 0);
    if (pairs == NULL) {
        shape->wave = (pa_curve){{0}, 0};
        return;
    }
    int32_t sum = 0;
    PA_UNROLLED
    for (size_t i = 0; i < PA_POINTS; i++) {
        sum += pairs[2 * i];
    }
    take(&shape->wave, pairs, sum);
}

int32_t pa_likeness(const pa_curve *a, const pa_curve *b) {
    int32_t sum = 0;
    PA_UNROLLED
    for (size_t i = 0; i < PA_POINTS; i++) {
        sum += a->point[i] * b->point[i];
    }
    return sum / ((a->norm * b->norm >> 7) + 1);
}

PA_NOT_INLINED static int32_t fit_of(const int32_t *points, const int32_t *values) {
    int32_t sum = 0;
    PA_UNROLLED
    for (size_t i = 0; i < PA_POINTS; i++) {
        sum += points[i] * values[2 * i];
    }
    return sum;
}

int32_t pa_curve_align(const pa_curve *curve, const int32_t *values) {
    int32_t points[PA_POINTS]; /* a Cortex-M0 loads a word in half the instructions */
    PA_UNROLLED
    for (size_t i = 0; i < PA_POINTS; i++) {
        points[i] = curve->point[i];
    }
    /* The even shifts, then the two beside the best of them. */
    static const int8_t tries[] = {0, -2, 2, -4, 4, -1, 1};
    int32_t best = INT32_MIN, found = 0, centre = 0;
    for (size_t i = 0; i < sizeof tries; i++) {
        if (tries[i] == -1) {
            centre = found;
        }
        const int32_t shift = centre + tries[i], fit = fit_of(points, values + shift);
        if (fit > best) {
            best = fit;
            found = shift;
        }
    }
    return found;
}

bool pa_same_size(const pa_shape *a, const pa_shape *b) {
    return 4 * a->slope.norm < 7 * b->slope.norm && 4 * b->slope.norm < 7 * a->slope.norm;
}

PA_NOT_INLINED static void blend(pa_curve *mean, const pa_curve *curve, int shift) {
    if (mean->norm == 0 && curve->norm == 0) {
        return; /* a pulse has no wave */
    }
    int32_t energy = 0;
    PA_UNROLLED_BY(4)
    for (size_t i = 0; i < PA_POINTS; i++) {
        const int32_t point = mean->point[i] + ((curve->point[i] - mean->point[i]) >> shift);
        mean->point[i] = (int16_t)point;
        energy += point * point;
    }
    mean->norm = norm_of(energy);
}

static void strengthen(pa_templates *templates, unsigned which, const pa_shape *shape) {
    const int32_t votes = templates->votes[which];
    const int shift = votes < 4 ? 1 : 3;
    blend(&templates->shape[which].slope, &shape->slope, shift);
    blend(&templates->shape[which].wave, &shape->wave, shift);
    templates->votes[which] = (uint8_t)pa_min(votes + 1, MOST_VOTES);
    templates->votes[!which] = (uint8_t)pa_max(templates->votes[!which] - 1, 0);
}

bool pa_vote(pa_templates *templates, int32_t likeness, const pa_shape *as_own,
             const pa_shape *shape) {
    if (likeness >= ALIKE && pa_same_size(pa_own_shape(templates), as_own)) {
        strengthen(templates, templates->own, as_own);
        return true;
    }
    const unsigned rival = !templates->own;
    pa_shape *kind = &templates->shape[rival];
    const int32_t left = templates->votes[rival] - 1 - (templates->votes[rival] >> 3);
    if (pa_same_size(kind, shape) && pa_likeness(&kind->slope, &shape->slope) >= ALIKE) {
        strengthen(templates, rival, shape);
    } else if (left > 0) {
        templates->votes[rival] = (uint8_t)left;
    } else {
        *kind = *shape;
        templates->votes[rival] = 1;
    }
    if (templates->votes[rival] > templates->votes[!rival]) {
        templates->own = (uint8_t)rival;
    }
    return false;
}
