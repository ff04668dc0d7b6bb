#include "methods/fusion/interlocks.h"

#include "methods/fusion/timeline.h"

/* Whether every interval is the same, to the frame by which a period may not be a whole number. */
static bool keeps_one_interval(const pa_history *history) {
    int32_t shortest = PA_LONG_AGO, longest = 0;
    for (pa_walk at = pa_walk_from(history); pa_younger(&at, PA_OLDEST_AGE); pa_step_back(&at)) {
        if (at.beat->like != PA_VOID && at.beat->interval < PA_BEATING_FULL) {
            shortest = pa_min(shortest, at.beat->interval);
            longest = pa_max(longest, at.beat->interval);
        }
    }
    return longest - shortest <= 1;
}

/* A test bench, and not a stuck buffer: every channel that has a signal repeats itself, with a
 * period of one beat. The first of them tells the period, since a lead's beats are the best timed.
 */
static bool is_simulator(pa_history *const histories[PA_SOURCES]) {
    const pa_history *first = NULL;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        if (histories[i]->live || histories[i]->since < PA_OLDEST_AGE) {
            if (histories[i]->replay_left == 0) {
                return false;
            }
            first = first != NULL ? first : histories[i];
        }
    }
    return first != NULL && keeps_one_interval(first);
}

void pa_distrust(pa_history *const histories[PA_SOURCES], pyalarm_patient patient) {
    const bool simulated = (patient.known & PYALARM_MAY_STICK) == 0 && is_simulator(histories);
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const unsigned machine = i < PA_LEADS ? PYALARM_HAS_PACER : PYALARM_HAS_PUMP;
        histories[i]->distrusted =
            (patient.known & machine) != 0 || (histories[i]->replay_left != 0 && !simulated);
    }
}

/* P waves are no heartbeats. Slow complexes may be a dying heart's, unless clearly normal. */
static bool is_heartbeat(const pa_history *history, const pa_beat *beat) {
    const bool agonal = pa_is_lead(history) && beat->interval > PA_AGONAL_INTERVAL &&
                        pa_normal(beat) < PA_SURE - PA_LEAST;
    return beat->real >= PA_LEAST && !pa_is_faint(history, beat) && !agonal;
}

int32_t pa_longest_silence(const pa_survey *survey) {
    bool beats[PA_OLDEST_AGE / PA_CELL_FRAMES + 1] = {false};
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_history *history = pa_history_of(survey->signals, i);
        const int32_t transit = pa_usual_transit(history);
        const int32_t oldest = (survey->suspects >> i & 1) == 0 ? PA_OLDEST_AGE - transit : 0;
        for (pa_walk at = pa_walk_from(history); pa_younger(&at, oldest); pa_step_back(&at)) {
            beats[(at.age + transit) / PA_CELL_FRAMES] |= is_heartbeat(history, at.beat);
        }
    }
    int32_t silent = 0, longest = 0;
    for (unsigned cell = 0; cell < sizeof beats; cell++) {
        silent = beats[cell] ? 0 : silent + 1;
        longest = pa_max(longest, silent);
    }
    return longest * PA_CELL_FRAMES;
}

/* Interlock 1: suppression needs evidence, so some channel must be fit to give it. A fast pulse
 * alone is not, since it could be that of VT. */
static bool no_channel_is_usable(const pa_survey *survey) {
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_history *history = pa_history_of(survey->signals, i);
        const pa_quality quality = survey->qualities[i];
        const bool fast = pa_usual_interval(history) * PA_SUSTAINED_RATE <=
                          pa_share_of(PA_FRAMES_A_MINUTE, PA_RUN_FULL);
        if (!history->distrusted && quality.real + 2 * quality.regular >= PA_USABLE &&
            (i < PA_LEADS || !fast)) {
            return false;
        }
    }
    return true;
}

/* Interlock 2: no heartbeat anywhere for 4 s, or for a shorter limit, is asystole by definition. */
static bool nothing_beats(const pyalarm_alarm *alarm, int32_t silence) {
    const int32_t limit = alarm->type == PYALARM_ASYSTOLE ? alarm->limit : PA_USUAL_PAUSE_MS;
    return silence * PA_FRAME_MS >= pa_min(limit, PA_USUAL_PAUSE_MS);
}

/* Interlock 3: a regular tachycardia of wide complexes is VT until it is shown not to be. Once it
 * has gone on for long, no network can tell it from a fast rhythm with a bundle branch block. */
unsigned pa_wide_tachycardia(const pa_survey *survey) {
    for (unsigned i = 0; i < PA_LEADS; i++) {
        const pa_history *lead = pa_history_of(survey->signals, i);
        if (survey->qualities[i].regular >= PA_REGULAR &&
            pa_best_beat_run(lead, PA_LONGEST_RUN, PA_SUSTAINED_RATE).belief >=
                PA_SUSTAINED_BELIEF) {
            return i;
        }
    }
    return PYALARM_NO_CHANNEL;
}

bool pa_is_interlocked(const pa_survey *survey, const pyalarm_alarm *alarm) {
    return no_channel_is_usable(survey) || nothing_beats(alarm, survey->silence) ||
           pa_wide_tachycardia(survey) != PYALARM_NO_CHANNEL;
}
