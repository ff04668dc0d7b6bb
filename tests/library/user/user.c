/* Both C and C++. It passes the self-test, and then raises an alarm too early. */
#include <stdio.h>

#include <pyalarm.h>

static PYALARM_STATE(16384) state;
static pyalarm_config config;
static pyalarm_alarm alarm;

int main(void) {
    if (pyalarm_self_test(&pyalarm_built_in, &state, sizeof state) != PYALARM_TEST_PASSED) {
        return 1;
    }
    config.method = pyalarm_built_in.method;
    config.model = pyalarm_built_in.model;
    config.model_size = pyalarm_built_in.model_size;
    pyalarm_verdict verdict;
    char text[PYALARM_TEXT_BYTES];
    pyalarm_raise(pyalarm_init(&state, sizeof state, &config), &alarm, &verdict);
    printf("%lu %s\n", (unsigned long)config.model_size,
           pyalarm_explain(&verdict, alarm.type, text, sizeof text));
    return 0;
}
