/* How a verdict goes into a reply. */
#ifndef RECORDS_H
#define RECORDS_H

#include "packet.h"
#include "pyalarm.h"

enum {
    RECORDS_LARGEST_VERDICT =
        2 * RECORD_HEADER + VERDICT_RECORD + PACKET_VARINT * PYALARM_MAX_FEATURES + FINDING_RECORD
};

/* Appends VERDICT, with the first `features` of them, and FINDING if there is one. */
void records_put_verdict(packet *reply, const pyalarm_verdict *verdict, unsigned features,
                         uint32_t ticks);

/* Appends the answer to BRIEF. */
void records_put_brief(packet *reply, const pyalarm_verdict *verdict);

#endif
