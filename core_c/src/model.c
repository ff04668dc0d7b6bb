#include "model.h"

#include "method.h"

#define MAGIC 0x4D415950u /* "PYAM" */
#define FORMAT 1u

enum { NIBBLES = 16 };

static const uint32_t crc_table[NIBBLES] = {0x00000000u, 0x1DB71064u, 0x3B6E20C8u, 0x26D930ACu,
                                            0x76DC4190u, 0x6B6B51F4u, 0x4DB26158u, 0x5005713Cu,
                                            0xEDB88320u, 0xF00F9344u, 0xD6D6A3E8u, 0xCB61B38Cu,
                                            0x9B64C2B0u, 0x86D3D2D4u, 0xA00AE278u, 0xBDBDF21Cu};

/* Four bits at a time. */
static uint32_t crc_by(const uint32_t *table, const uint8_t *bytes, size_t size) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4) ^ table[crc & 15u];
        crc = (crc >> 4) ^ table[crc & 15u];
    }
    return ~crc;
}

uint32_t pa_crc32(const uint8_t *bytes, size_t size) {
    return crc_by(crc_table, bytes, size);
}

/* Serial flash with no data cache gives the next byte in 8 bit times, and any other in 40. With
 * the table on the stack, a model is read in one sweep. `volatile` keeps the copy from being
 * optimised away. */
static uint32_t crc_in_one_sweep(const uint8_t *bytes, size_t size) {
    const volatile uint32_t *const stored = crc_table;
    uint32_t table[NIBBLES];
    for (unsigned i = 0; i < NIBBLES; i++) {
        table[i] = stored[i];
    }
    return crc_by(table, bytes, size);
}

pyalarm_model_status pyalarm_check_model(const pyalarm_method *method, const uint8_t *model,
                                         size_t size) {
    if (model == NULL || size < sizeof(uint32_t) || pa_u32(model) != MAGIC) {
        return PYALARM_MODEL_FOREIGN;
    }
    if (size < PA_MODEL_HEADER) {
        return PYALARM_MODEL_TRUNCATED;
    }
    const uint32_t format = pa_u16(model + PA_MODEL_FORMAT_AT);
    if (format > FORMAT) {
        return PYALARM_MODEL_NEWER;
    }
    const size_t payload_size = pa_u32(model + PA_MODEL_SIZE_AT);
    if (payload_size > size - PA_MODEL_HEADER) {
        return PYALARM_MODEL_TRUNCATED;
    }
    const size_t covered = PA_MODEL_HEADER - PA_MODEL_FORMAT_AT + payload_size;
    if (format == 0 ||
        crc_in_one_sweep(model + PA_MODEL_FORMAT_AT, covered) != pa_u32(model + PA_MODEL_CRC_AT)) {
        return PYALARM_MODEL_CORRUPT;
    }
    if (method == NULL || pa_u16(model + PA_MODEL_METHOD_AT) != method->id) {
        return PYALARM_MODEL_WRONG_METHOD;
    }
    return method->check(model + PA_MODEL_HEADER, payload_size) ? PYALARM_MODEL_OK
                                                                : PYALARM_MODEL_MALFORMED;
}

bool pa_check_parameters(const uint8_t *payload, size_t size, const pa_range *ranges,
                         unsigned count) {
    if (size != 2u * (size_t)count) {
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        const int32_t value = pa_parameter(payload, i);
        if (value < ranges[i].low || value > ranges[i].high) {
            return false;
        }
    }
    return true;
}
