/* Reads, until the input ends: u32 size, a payload, u32 rows, and that many rows of features.
 * Prints a line for each payload: "refused", or each row's score ("none" without an expert).
 * A payload lies at an odd address and ends its allocation, for the sanitizers. */
#include <stdio.h>
#include <stdlib.h>

#include "methods/baumgartner/experts.h"
#include "methods/baumgartner/measure.h"

static void take(void *into, size_t size) {
    if (fread(into, 1, size, stdin) != size) {
        exit(2);
    }
}

int main(void) {
    uint32_t size, rows;
    while (fread(&size, sizeof size, 1, stdin) == 1) {
        uint8_t *memory = malloc(size + 1u), *payload = memory + 1;
        take(payload, size);
        const bool accepted = pa_experts_check(payload, size);
        for (take(&rows, sizeof rows); rows > 0; rows--) {
            int32_t features[PA_SCOPE_FEATURES], score;
            take(features, sizeof features);
            if (accepted && pa_experts_score(payload, (unsigned)features[0], features, &score)) {
                printf("%ld ", (long)score);
            } else if (accepted) {
                printf("none ");
            }
        }
        puts(accepted ? "" : "refused");
        free(memory);
    }
    return 0;
}
