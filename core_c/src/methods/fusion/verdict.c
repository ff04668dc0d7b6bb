#include "methods/fusion/verdict.h"

#include "methods/fusion/explain.h"
#include "methods/fusion/interlocks.h"
#include "methods/fusion/payload.h"
#include "methods/fusion/score.h"

enum { ODDS_SUM, LOOKS }; /* the words of pa_question.memo */

/* A release gave a type that it could not train a bias that always sounds. That says nothing of the
 * danger: VT's odds then stand for VF, and an interlock for asystole, but nothing stands for VT. */
static pa_danger as_alarm(const uint8_t *payload, const pa_survey *survey, uint8_t type,
                          uint16_t limit, pa_evidence *evidence) {
    if (pa_i16(payload + PA_TYPES_AT + type * PA_TYPE_BYTES) == INT16_MAX) {
        return (pa_danger){type == PYALARM_VTACH ? 0 : INT16_MIN, {0, 0}};
    }
    const pyalarm_alarm alarm = {.limit = limit, .type = type, .run = PA_USUAL_RUN};
    pa_gather(survey, &alarm, evidence);
    const pa_danger danger = {pa_weigh(payload, evidence), pa_suspect_span(evidence)};
    evidence->alarm = NULL;
    return danger;
}

/* A model with no danger network weighs each danger as it would an alarm of that name. */
static void weigh_as_alarms(const uint8_t *payload, pa_survey *survey, pa_evidence *scratch) {
    const pa_danger vfib = as_alarm(payload, survey, PYALARM_VFIB, 0, scratch);
    const pa_danger vtach = as_alarm(payload, survey, PYALARM_VTACH, PA_USUAL_VT_RATE, scratch);
    survey->pause = as_alarm(payload, survey, PYALARM_ASYSTOLE, PA_USUAL_PAUSE_MS, scratch);
    survey->run = vfib.odds > vtach.odds ? vfib : vtach;
    survey->disorganised = vfib.odds - vtach.odds;
}

/* A suppressed alarm is raised after all once the odds are even. */
static pa_answer second_look(int32_t odds, int32_t threshold) {
    return odds >= pa_max(threshold, 0) ? PA_SOUND : PA_HOLD;
}

/* An alarm that may wait does so while its odds are near the threshold. Then it is judged on the
 * mean odds of the looks that still see the 10 s before it. Later ones can only make it sound. */
static pa_answer first_look(const uint8_t *payload, int32_t odds, const pa_question *question) {
    const int32_t threshold = pa_threshold(payload, question->profile), band = pa_band(payload);
    int32_t *memo = question->memo;
    if (question->elapsed <= PA_IN_SIGHT) {
        memo[ODDS_SUM] += odds;
        memo[LOOKS]++;
    }
    const int32_t mean = memo[ODDS_SUM] / memo[LOOKS];
    const bool due = question->last || question->elapsed == PA_IN_SIGHT;
    if (odds >= threshold + band || (due && mean >= threshold)) {
        return PA_SOUND;
    }
    return question->last || mean < threshold - band ? PA_SUPPRESS : PA_HOLD;
}

pa_answer pa_decide(const uint8_t *payload, pa_survey *survey, const pa_question *question,
                    pyalarm_verdict *verdict) {
    pa_evidence evidence;
    if (!pa_weighs_dangers(payload)) {
        weigh_as_alarms(payload, survey, &evidence);
    }
    pa_gather(survey, question->alarm, &evidence);
    verdict->score = pa_weigh(payload, &evidence);
    const int32_t odds = pa_max(verdict->score, pa_max(survey->pause.odds, survey->run.odds));
    survey->silence = pa_longest_silence(survey);

    pa_answer answer = PA_SOUND;
    if (!pa_is_interlocked(survey, question->alarm)) {
        answer = question->second_look ? second_look(odds, pa_threshold(payload, question->profile))
                                       : first_look(payload, odds, question);
    }
    const pa_span cited = answer == PA_HOLD
                              ? (pa_span){0, 0}
                              : pa_explain(payload, survey, &evidence, answer == PA_SOUND, verdict);
    pa_list_features(payload, survey, &evidence, cited, verdict);
    return answer;
}
