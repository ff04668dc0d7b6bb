/* One channel of the front end by itself, with room for long blocks and for all its weights. */
typedef struct glue_lane glue_lane;

size_t glue_lane_bytes(uint32_t samples, uint32_t frames);

/* `state` is zeroed. The other arguments are those of pa_sinc_init. */
glue_lane *glue_lane_init(void *state, uint8_t channel, uint32_t samples, uint32_t frames,
                          bool late);

/* As pa_lane_push. */
size_t glue_lane_push(glue_lane *lane, const int32_t *samples, size_t count, uint8_t *codes);

/* Leaves the lane as `count` missing samples would, in a time that does not depend on `count`. */
void glue_lane_skip(glue_lane *lane, uint32_t count);

/* Whether the PPG's gain has seen a pulse. */
bool glue_lane_has_gain(const glue_lane *lane);
