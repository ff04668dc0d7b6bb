#include "methods/fusion/verdict.h"

#include "methods/fusion/explain.h"
#include "methods/fusion/guard.h"
#include "methods/fusion/payload.h"
#include "methods/fusion/witness.h"

enum { SCORE_SUM, LOOKS }; /* the words of pa_question.memo */

/* What one look at an alarm has found. */
typedef struct {
    int32_t score;
    pa_danger danger;
    bool refuted; /* there is a witness, and the guard rules out every danger */
} look;

/* A suppressed alarm is raised after all when the odds are even, as they are at best without any
 * evidence, or when the guard would no longer let it be suppressed. */
static pa_answer second_look(const uint8_t *payload, const look *now, const pa_question *question) {
    const bool turned = now->score >= pa_max(pa_threshold(payload, question->profile), 0);
    return turned || now->danger != PA_DANGER_RULED_OUT ? PA_SOUND : PA_HOLD;
}

/* What `balanced` would suppress is doubtful enough to wait for. Even odds with nothing against
 * them, as when there is no signal, are not. */
static bool is_clearly_true(const uint8_t *payload, const look *now, int32_t threshold) {
    const int32_t clear =
        pa_max(threshold + pa_band(payload), pa_threshold(payload, PYALARM_BALANCED));
    return now->danger == PA_DANGER_SEEN || now->score >= (now->refuted ? clear : pa_min(clear, 0));
}

/* An alarm that waits is judged on the mean score of the looks that still see the 10 s before it.
 * Later ones can only make it sound. Leaves the score that the answer rests on in `now`. */
static pa_answer first_look(const uint8_t *payload, look *now, const pa_question *question) {
    const int32_t threshold = pa_threshold(payload, question->profile);
    int32_t *memo = question->memo;
    if (question->elapsed <= PA_IN_SIGHT) {
        memo[SCORE_SUM] += now->score;
        memo[LOOKS]++;
    }
    if (is_clearly_true(payload, now, threshold)) {
        return PA_SOUND;
    }
    now->score = memo[SCORE_SUM] / memo[LOOKS];
    const bool due = question->last || question->elapsed == PA_IN_SIGHT;
    if (due && (!now->refuted || now->score >= threshold)) {
        return PA_SOUND;
    }
    if (now->refuted && (question->last || now->score < threshold - pa_band(payload))) {
        return PA_SUPPRESS;
    }
    return PA_HOLD;
}

pa_answer pa_decide(const uint8_t *payload, const pa_survey *survey, const pa_question *question,
                    pa_scratch *scratch, pyalarm_verdict *verdict) {
    const bool safe = question->profile == PYALARM_SAFE;
    pa_evidence evidence;
    pa_shares shares;
    look now;

    pa_gather(survey, question->alarm, scratch, &evidence);
    now.score = pa_weigh(payload, &evidence, &shares);
    const unsigned witness = pa_find_witness(&evidence, &shares, safe);
    now.danger = pa_guard(survey, question->alarm, safe);
    now.refuted = witness != PYALARM_NO_CHANNEL && now.danger == PA_DANGER_RULED_OUT;

    const pa_answer answer = question->second_look ? second_look(payload, &now, question)
                                                   : first_look(payload, &now, question);

    if (answer == PA_SOUND) {
        pa_explain_sounding(&evidence, &shares, witness != PYALARM_NO_CHANNEL, verdict);
    } else if (answer == PA_SUPPRESS) {
        pa_explain_suppression(&evidence, witness, verdict);
    }
    verdict->score = now.score;
    pa_list_features(payload, &evidence, verdict);
    return answer;
}
