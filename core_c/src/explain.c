/* A verdict in words: the twin of pyalarm/contract/reasons.py, from which sentences.h is made. */
#include "pyalarm.h"
#include "sentences.h"

typedef struct {
    char *text;
    size_t used, room; /* the room leaves out the NUL */
} sentence;

static void put_letter(sentence *out, char letter) {
    if (out->used < out->room) {
        out->text[out->used++] = letter;
    }
}

static void put_words(sentence *out, const char *words) {
    while (*words != '\0') {
        put_letter(out, *words++);
    }
}

/* With `tenths`, the last digit follows a point. */
static void put_number(sentence *out, int32_t number, bool tenths) {
    uint32_t size = number < 0 ? 0u - (uint32_t)number : (uint32_t)number, place = tenths ? 10 : 1;
    put_words(out, number < 0 ? "-" : "");
    while (size / place >= 10) {
        place *= 10;
    }
    for (; place > 0; size %= place, place /= 10) {
        put_words(out, tenths && place == 1 ? "." : "");
        put_letter(out, (char)('0' + size / place));
    }
}

static bool opens_with(const char *text, const char *start) {
    while (*start != '\0' && *text == *start) {
        text++, start++;
    }
    return *start == '\0';
}

/* Writes what a {field} of a sentence stands for. */
static void put_field(sentence *out, const char *field, const pyalarm_verdict *verdict) {
    static const char *const names[PYALARM_CHANNELS] = {"ECG1", "ECG2", "ABP", "PPG", "PAP"};
    const char *name = verdict->channel < PYALARM_CHANNELS ? names[verdict->channel] : NULL;
    const bool pulsatile = name != NULL && verdict->channel >= PYALARM_ABP;
    if (opens_with(field, "{source")) {
        put_words(out, name != NULL ? name : "the signal");
    } else if (opens_with(field, "{signal")) {
        put_words(out, name != NULL ? name : "usable");
        put_words(out, name != NULL ? " signal" : " channel");
    } else if (opens_with(field, "{beat")) {
        put_words(out, pulsatile ? "pulse" : "beat");
    } else if (opens_with(field, "{rhythm")) {
        put_words(out, pulsatile ? "pulse" : "rhythm");
    } else if (opens_with(field, "{seconds")) {
        const int32_t rest = verdict->value % 100; /* of milliseconds; halves round up */
        put_number(out, verdict->value / 100 + (rest >= 50) - (rest < -50), true);
    } else {
        put_number(out, verdict->value, false);
    }
}

char *pyalarm_explain(const pyalarm_verdict *verdict, uint8_t type, char *text, size_t size) {
    if (size == 0) {
        return text;
    }
    sentence out = {text, 0, size - 1};
    put_words(&out, pa_correction(type, verdict->finding));
    for (const char *next = pa_sentence(verdict->reason); *next != '\0'; next++) {
        if (*next != '{') {
            put_letter(&out, *next);
            continue;
        }
        put_field(&out, next, verdict);
        while (*next != '}') {
            next++;
        }
    }
    text[out.used] = '\0';
    return text;
}
