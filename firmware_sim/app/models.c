#include "models.h"

#include "model.h"

/* Returns where the next model starts, or 0 if none does. Each opens with the same four bytes. */
static size_t next_at(const uint8_t *bytes, size_t size) {
    if (size < 2u * PA_MODEL_HEADER) {
        return 0;
    }
    const size_t payload = pa_u32(bytes + PA_MODEL_SIZE_AT);
    if (payload > size - 2u * PA_MODEL_HEADER) {
        return 0;
    }
    const size_t end = PA_MODEL_HEADER + payload;
    return pa_u32(bytes + end) == pa_u32(bytes) ? end : 0;
}

size_t models_split(const uint8_t *bytes, size_t size, model_image found[MODELS_MOST]) {
    size_t count = 0;
    for (size_t next; count + 1 < MODELS_MOST && (next = next_at(bytes, size)) != 0;) {
        found[count++] = (model_image){bytes, next};
        bytes += next;
        size -= next;
    }
    found[count++] = (model_image){bytes, size};
    return count;
}

uint32_t models_checksum(const model_image *model) {
    return model->size < PA_MODEL_HEADER ? 0 : pa_u32(model->bytes + PA_MODEL_CRC_AT);
}
