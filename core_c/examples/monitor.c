/* A monitor's firmware in small: raw samples in, a verdict out. docs/firmware.md goes through it.
 *
 *   monitor RATE ALARM < samples
 *
 * Each row of the input is four little-endian int32: two ECG leads in uV, ABP in 0.01 mmHg, and PPG
 * in counts, with INT32_MIN for a missing sample. At its end the alarm is raised, and the verdict,
 * the score and the reason are printed. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "pyalarm.h"

enum { COLUMNS = 4, ROW_BYTES = 4 * COLUMNS, BLOCK_ROWS = 64, BLOCK_FRAMES = 16 };

static PYALARM_STATE(PYALARM_FRONT_BYTES(COLUMNS, PYALARM_MAX_HZ)) front_state;
static PYALARM_STATE(16 * 1024) bed_state; /* for any model; fusion's needs PYALARM_FUSION_BYTES */
static pyalarm_front *front;
static pyalarm_engine *bed;

/* ---- What a firmware has too ---- */

/* At power-on. Returns false if the library cannot be trusted: then every alarm must sound. */
static bool start(pyalarm_input sampling) {
    if (pyalarm_self_test(&pyalarm_built_in, &bed_state, sizeof bed_state) != PYALARM_TEST_PASSED) {
        return false;
    }
    const pyalarm_input inputs[PYALARM_CHANNELS] = {sampling, sampling, sampling, sampling};
    const pyalarm_config config = {.method = pyalarm_built_in.method,
                                   .model = pyalarm_built_in.model,
                                   .model_size = pyalarm_built_in.model_size};
    front = pyalarm_front_init(&front_state, sizeof front_state, inputs);
    bed = pyalarm_init(&bed_state, sizeof bed_state, &config);
    return front != NULL && bed != NULL;
}

/* For each block that the converter has filled. The channels go at one rate here, so each takes as
 * many rows as the others. No alarm waits, so the engine takes every frame. */
static void take_rows(const int32_t *samples, size_t rows) {
    while (rows > 0) {
        size_t taken = 0, count;
        for (int column = 0; column < COLUMNS; column++) {
            taken = pyalarm_front_push(front, (enum pyalarm_channel)column, samples + column, rows,
                                       COLUMNS);
        }
        samples += taken * COLUMNS, rows -= taken;
        pyalarm_frame frames[BLOCK_FRAMES];
        while ((count = pyalarm_front_pull(front, frames, BLOCK_FRAMES)) > 0) {
            pyalarm_push(bed, frames, count);
        }
    }
}

/* When the monitor's own detector raises an alarm. With no `wait`, the verdict comes at once. */
static void judge(uint8_t type) {
    const pyalarm_alarm alarm = {.type = type};
    pyalarm_verdict verdict;
    char reason[PYALARM_TEXT_BYTES];
    pyalarm_raise(bed, &alarm, &verdict);
    printf("%s %ld %s\n", verdict.sound ? "sound" : "suppress", (long)verdict.score,
           pyalarm_explain(&verdict, type, reason, sizeof reason));
}

/* ---- The command line, and stdin in place of a converter ---- */

static void refuse(const char *cause) {
    fprintf(stderr, "monitor: %s\n", cause);
    exit(2);
}

/* Reads a decimal such as 62.5 as an exact ratio. */
static pyalarm_input read_rate(const char *text) {
    unsigned long long samples = 0, seconds = 1;
    const char *point = strchr(text, '.');
    for (; *text != '\0' && samples < 1000000000000000u && seconds < 1000000000000u; text++) {
        if (isdigit((unsigned char)*text)) {
            samples = 10 * samples + (unsigned)(*text - '0');
            seconds *= point != NULL && text > point ? 10 : 1;
        } else if (text != point) {
            break;
        }
    }
    while (seconds > 1 && samples % 10 == 0) {
        samples /= 10, seconds /= 10;
    }
    if (*text != '\0' || seconds > 1000 || samples < PYALARM_MIN_HZ * seconds ||
        samples > PYALARM_MAX_HZ * seconds) {
        refuse("RATE must be from 50 to 1000 Hz, with at most three decimals");
    }
    return (pyalarm_input){.samples = (uint32_t)samples, .seconds = (uint32_t)seconds};
}

/* Takes the host's names and the Challenge's, in any case and with any separators. */
static uint8_t read_alarm(const char *text) {
    static const char *const spellings[] = {
        [PYALARM_ASYSTOLE] = " asystole ",
        [PYALARM_BRADYCARDIA] = " bradycardia brady extremebradycardia ",
        [PYALARM_TACHYCARDIA] = " tachycardia tachy extremetachycardia ",
        [PYALARM_VTACH] = " vtach vt ventriculartachycardia ",
        [PYALARM_VFIB] = " vfib vf ventricularflutterfib ventricularfibrillation ",
        [PYALARM_VFIB_VTACH] = " vfibvtach vfvt "};
    char word[40] = " ";
    size_t size = 1;
    for (; *text != '\0' && size < sizeof word - 2; text++) {
        if (isalnum((unsigned char)*text)) {
            word[size++] = (char)tolower((unsigned char)*text);
        }
    }
    word[size] = ' ';
    for (uint8_t type = 0; type <= PYALARM_VFIB_VTACH; type++) {
        if (spellings[type] != NULL && strstr(spellings[type], word) != NULL) {
            return type;
        }
    }
    refuse("ALARM must be asystole, bradycardia, tachycardia, vtach, vfib or vfib-vtach");
    return PYALARM_TYPES;
}

static void read_input(void) {
    uint8_t bytes[BLOCK_ROWS * ROW_BYTES];
    int32_t samples[BLOCK_ROWS * COLUMNS];
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
#endif
    for (size_t size; (size = fread(bytes, 1, sizeof bytes, stdin)) > 0;) {
        if (size % ROW_BYTES != 0) {
            refuse("the input ends inside a row, which is four int32");
        }
        for (size_t i = 0; i < size / 4; i++) {
            const uint8_t *at = bytes + 4 * i;
            samples[i] = (int8_t)at[3] * 0x1000000 + at[2] * 0x10000 + at[1] * 0x100 + at[0];
        }
        take_rows(samples, size / ROW_BYTES);
    }
    if (ferror(stdin)) {
        refuse("cannot read the input");
    }
}

int main(int argc, char **argv) {
    if (argc != 3) {
        refuse("give RATE and ALARM, and rows of four int32 on stdin: monitor 250 vtach < samples");
    }
    const pyalarm_input sampling = read_rate(argv[1]);
    const uint8_t type = read_alarm(argv[2]);
    if (!start(sampling)) {
        refuse("the library failed its self-test, so every alarm must sound");
    }
    read_input();
    judge(type);
    return 0;
}
