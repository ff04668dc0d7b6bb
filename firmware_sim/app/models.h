/* The models of an image. app_program.model holds them end to end: the one that the image was built
 * for, then any that earlier releases shipped in its place, which their hosts ask for. */
#ifndef MODELS_H
#define MODELS_H

#include <stddef.h>
#include <stdint.h>

enum { MODELS_MOST = 4 };

typedef struct {
    const uint8_t *bytes;
    size_t size;
} model_image;

/* Finds the models in `size` bytes, and returns how many: at least one, however damaged. */
size_t models_split(const uint8_t *bytes, size_t size, model_image found[MODELS_MOST]);

/* The checksum by which a model is named. */
uint32_t models_checksum(const model_image *model);

#endif
