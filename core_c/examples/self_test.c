/* Proves a build of the library: exits with 0 if every known answer comes out right. */
#include <stdio.h>

#include "pyalarm.h"

static PYALARM_STATE(16 * 1024) state; /* enough for any method */

int main(void) {
    static const char *const outcomes[] = {[PYALARM_TEST_PASSED] = "passed",
                                           [PYALARM_TEST_NO_ROOM] = "FAILED: too little memory",
                                           [PYALARM_TEST_FRONT] = "FAILED in the front end",
                                           [PYALARM_TEST_KERNEL] = "FAILED in the kernel",
                                           [PYALARM_TEST_MODEL] = "FAILED in the method or model"};
    const pyalarm_test_result result = pyalarm_self_test(&pyalarm_built_in, &state, sizeof state);
    printf("pyalarm %s: the self-test %s\n", PYALARM_VERSION, outcomes[result]);
    return result != PYALARM_TEST_PASSED;
}
