#include "detectors/beats.h"

#include "integer.h"

static unsigned slot(const pa_beats *beats, unsigned index) {
    return beats->newest >= index ? beats->newest - index : beats->newest + PA_BEATS_MOST - index;
}

int32_t pa_beats_age(const pa_beats *beats, unsigned index) {
    return (uint16_t)(beats->clock - beats->at[slot(beats, index)]);
}

uint8_t pa_beats_tag(const pa_beats *beats, unsigned index) {
    return beats->tag[slot(beats, index)];
}

void pa_beats_tick(pa_beats *beats) {
    beats->clock++;
    if (beats->count > 0 && pa_beats_age(beats, beats->count - 1u) > PA_BEATS_HORIZON) {
        beats->count--;
    }
}

void pa_beats_add(pa_beats *beats, int32_t back, uint8_t tag) {
    beats->newest = (uint8_t)slot(beats, PA_BEATS_MOST - 1u);
    beats->at[beats->newest] = (uint16_t)(beats->clock - 1 - back);
    beats->tag[beats->newest] = tag;
    if (beats->count < PA_BEATS_MOST) {
        beats->count++;
    }
}

void pa_beats_recent(const pa_beats *beats, int32_t window, pa_ages *ages) {
    for (unsigned i = 0; i < beats->count && ages->count < PA_BEATS_MOST; i++) {
        const int32_t age = pa_beats_age(beats, i);
        if (age <= window) {
            ages->age[ages->count++] = (uint16_t)age;
        }
    }
}

int32_t pa_longest_run(const pa_ages *ages, int32_t window, int32_t intervals) {
    int32_t longest = 0;
    for (int32_t first = -1; first < ages->count; first++) {
        const int32_t last = first + intervals;
        const int32_t from = first < 0 ? 0 : ages->age[first];
        longest = pa_max(longest, (last < ages->count ? ages->age[last] : window) - from);
    }
    return longest;
}

int32_t pa_slow_intervals(const pa_ages *ages, int32_t most) {
    return pa_clamp(ages->count - 1, 1, most);
}

int32_t pa_shortest_run(const pa_ages *ages, int32_t intervals) {
    int32_t shortest = 0;
    for (int32_t last = intervals; last < ages->count; last++) {
        const int32_t frames = ages->age[last] - ages->age[last - intervals];
        shortest = shortest == 0 ? frames : pa_min(shortest, frames);
    }
    return shortest;
}
