#include "records.h"

void records_put_verdict(packet *reply, const pyalarm_verdict *verdict, unsigned features,
                         uint32_t ticks) {
    packet header = *reply; /* written last, when the length is known */
    reply->size += RECORD_HEADER;
    packet_put(reply, verdict->id, 2);
    packet_put(reply, verdict->delay, 2);
    packet_put(reply, (verdict->sound ? 1u : 0u) | (verdict->second_look ? 2u : 0u), 1);
    packet_put(reply, verdict->reason, 1);
    packet_put(reply, verdict->channel, 1);
    packet_put(reply, (uint32_t)verdict->value, 4);
    packet_put(reply, (uint32_t)verdict->score, 4);
    packet_put(reply, ticks, 4);
    packet_put(reply, features, 1);
    for (unsigned i = 0; i < features; i++) {
        packet_put_varint(reply, verdict->features[i]);
    }
    packet_record(&header, RECORD_VERDICT, reply->size - header.size - RECORD_HEADER);
    if (verdict->finding != PYALARM_FOUND_NOTHING) {
        packet_record(reply, RECORD_FINDING, FINDING_RECORD);
        packet_put(reply, verdict->finding, 1);
    }
}

/* The flags hold sound in bit 0, the finding in bits 1 to 3, and the channel, 15 for none, above.
 */
void records_put_brief(packet *reply, const pyalarm_verdict *verdict) {
    const unsigned channel = verdict->channel & 15u;
    packet_put(reply, (verdict->sound ? 1u : 0u) | (unsigned)verdict->finding << 1 | channel << 4,
               1);
    packet_put(reply, verdict->reason, 1);
    packet_put_varint(reply, verdict->value);
    packet_put_varint(reply, verdict->score);
}
