/* Runs fusion with a payload of layout 2 or later, and writes what its danger network would be
 * given after every PA_GLANCE_FRAMES, and after the last frame. A row has for each channel its
 * PA_MEASURES, and then whether it is present. Returns the number of rows. */
size_t glue_measures(const uint8_t *payload, const pyalarm_frame *frames, size_t count,
                     int8_t *rows);
