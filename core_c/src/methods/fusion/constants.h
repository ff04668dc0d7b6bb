/* The numbers by which fusion decides, each with its scale and where it comes from. The twin has
 * the same names in pyalarm/reference/methods/fusion/constants.py, and a test holds the two equal.
 * The detectors keep their own numbers beside their code.
 *
 *   physiology  a normal range, or a clinical definition
 *   monitor     how monitors define an alarm: ANSI/AAMI EC13, and the Challenge 2015
 *   design      follows from another part of this code
 *   chosen      a round number, picked while looking at the 500 Challenge alarms. No fold
 *               holds these out, which is one reason why cross-validation reads high
 *
 * A frame is 8 ms. Weights and thresholds are not here: training sets them, and a model holds them.
 */
#ifndef PA_FUSION_CONSTANTS_H
#define PA_FUSION_CONSTANTS_H

/* Degrees of belief, from 0 to PA_SURE. */
enum {
    PA_SURE = 128,  /* design */
    PA_LIKELY = 64, /* design: likelier than not */
    PA_LEAST = 32   /* chosen: what is believed less rules nothing out, and no reason cites less */
};

/* The timeline, which runs backwards from the present. Times are in frames. */
enum {
    PA_CELL_FRAMES = 16,      /* design: 128 ms, under the shortest interval between beats */
    PA_CELLS = 108,           /* monitor: the 10 s in which it must alarm, and a 4 s event */
    PA_NEWEST_AGE = 40,       /* design: the age of cell 0, by which most beats are confirmed */
    PA_DETECTOR_LATENCY = 30, /* design: a younger beat has not been found yet */
    PA_ABP_TRANSIT = 20,      /* physiology: from a QRS to its upstroke in an artery, */
    PA_PPG_TRANSIT = 40       /* and in a finger, where the patient's own time is not needed */
};

/* Which intervals between beats fit a claim. Belief is full at a _FULL and nil at its _NONE, and
 * straight between them.
 *
 * First as shares of the pause or the interval at which the monitor alarms. All are chosen so that
 * an interval a little on the harmless side of the limit still does not refute the alarm: the
 * monitor's detector and ours differ by some frames, and it averages in its own way. */
enum {
    PA_WHOLE = 32,         /* the unit of a share */
    PA_NO_PAUSE_FULL = 16, /* against asystole: under half the pause, */
    PA_NO_PAUSE_NONE = 28, /* and not from 3.5 s of 4 */
    PA_PAUSE_NONE = 19,    /* for asystole: from 2.4 s of 4, */
    PA_PAUSE_FULL = 29,    /* and fully from 3.6 */
    PA_NOT_SLOW_FULL = 25, /* against bradycardia under 40 bpm: 51 and faster, */
    PA_NOT_SLOW_NONE = 32, /* down to the limit */
    PA_SLOW_NONE = 28,     /* for it: from 46, */
    PA_SLOW_FULL = 34,     /* and fully from 38 */
    PA_NOT_FAST_NONE = 36, /* against tachycardia over 140 bpm: from 124 down, */
    PA_NOT_FAST_FULL = 46, /* and fully from 97 */
    PA_FAST_FULL = 34,     /* for it: 132 and faster, */
    PA_FAST_NONE = 40,     /* down to 112 */
    PA_RUN_FULL = 36,      /* for VT over 100 bpm: 89 and faster, */
    PA_RUN_NONE = 46       /* down to 70 */
};

/* Then as shares of the patient's usual interval. */
enum {
    PA_DEFAULT_USUAL = 100, /* physiology: frames, or 75 bpm, until the patient's is known */
    PA_UNBROKEN_FULL = 45,  /* chosen: up to 1.4 usual intervals hide no beat from the detector */
    PA_LATE_NONE = 42,      /* physiology: a beat is late from 1.3 usual intervals, */
    PA_LATE_FULL = 58,      /* and by 1.8 one has been lost, or has pumped nothing */
    PA_NOT_EARLY_NONE = 24, /* physiology: a pulse is premature at 0.75, */
    PA_NOT_EARLY_FULL = 29, /* within sinus arrhythmia from 0.9 */
    PA_ON_TIME_FULL = 35,   /* to 1.1, */
    PA_ON_TIME_NONE = 43    /* and follows a pause at 1.35 */
};

/* Then in frames, where the monitor has no limit. */
enum {
    PA_ORGANISED_NONE = 30,    /* physiology: no organised rhythm is faster than 250 bpm, */
    PA_ORGANISED_FULL = 42,    /* and flutter is not slower than 180 */
    PA_BEATING_FULL = 250,     /* physiology: a heart that beats every 2 s is beating, */
    PA_BEATING_NONE = 440,     /* and 3.5 s could hide a burst of VF */
    PA_FIBRILLATION_FULL = 40, /* physiology: waves at 190 a minute and more, */
    PA_FIBRILLATION_NONE = 60, /* down to 125, since the detector skips some */
    PA_PULSELESS_FULL = 400,   /* monitor: 3.2 s, most of the 4 s of VF that raise the alarm */
    PA_ARTEFACT_INTERVAL = 150 /* chosen: artefact is detected more often than every 1.2 s */
};

/* The size of a pulse, which is 16 more for each doubling. */
enum {
    PA_USUAL_SIZE = 64,   /* design: that of the patient's template */
    PA_WEAK_SIZE = 15,    /* physiology: this far down, at half, a pulse is plainly weak; */
    PA_PUMPING_SIZE = 28, /* this far, at 0.3, it shows no pumping; */
    PA_SIZE_RAMP = 8      /* and at this much more than either, it is only breathing's swing */
};

/* Signal quality. */
enum {
    PA_EVEN_PARTS = 12,       /* physiology: a regular rhythm changes by under 1/12 a beat, */
    PA_NEARLY_EVEN_PARTS = 6, /* and one that changes by under 1/6 counts half */
    PA_UNREST_FRAMES = 2048   /* design: the timeline's length, up to a power of two */
};

/* The cells that the shortest true event fills. Each is a little under the monitor's definition. */
enum {
    PA_PAUSE_QUARTERS = 3,      /* of the pause */
    PA_SLOW_EVENT = 1600,       /* over the limit in bpm: 3.4 beats, of the 5 that it asks */
    PA_FAST_EVENT = 4480,       /* over the limit in bpm: 9.5 beats, of 17 */
    PA_RUN_BEAT_HALF_CELLS = 5, /* for each interval of a run: 190 bpm */
    PA_LONGEST_RUN_CELLS = 30,  /* 3.8 s */
    PA_FIBRILLATION_CELLS = 24  /* 3 s, of 4 */
};

/* Runs of ventricular beats. */
enum {
    PA_USUAL_VT_RATE = 100, /* monitor: bpm */
    PA_USUAL_RUN = 5,       /* monitor: beats */
    PA_LONGEST_RUN = 12,    /* chosen: beats; this much of a longer run is enough */
    PA_OLDEST_RUN = 1600    /* monitor: frames; the 10 s in which it must alarm, and a slow run */
};

/* The waveform network's outputs, which are logarithms of the odds. */
enum {
    PA_NAT = 8,          /* design: the step for a factor of e in the odds */
    PA_EVEN_ODDS = 64,   /* design */
    PA_POOLED_CELLS = 4, /* design: a claim must last the 0.5 s for which training holds one */
    PA_TERM_NATS = 4, /* design: the odds that make a term sure, as training doubts 2% of labels */
    PA_FLAT_COUNTS = 3,  /* physiology: a lead that stays within 60 uV shows nothing */
    PA_RUN_FRAMES = 230, /* design: a claim is about the four fast beats, 1.8 s at most, */
    PA_RUN_LAG = 24,     /* that ended this many frames before it */
    PA_WHOLE_CELLS =
        32,             /* design: the network takes a gap for a flat line, and sees it this long */
    PA_TRACED_CELLS = 4 /* design: one cell in so many goes into the trace */
};

/* Glances, at each of which the danger network weighs all the channels. Times are in frames. */
enum {
    PA_GLANCE_CELLS = 8,      /* design: the cells that a glance reads, */
    PA_GLANCE_FRAMES = 80,    /* and how often, so that it misses no PA_POOLED_CELLS in a row */
    PA_GLANCE_SPAN = 254,     /* design: the beats that it reads, which are those of a claim */
    PA_GLANCES = 20,          /* monitor: 12.5 s; its 10 s, and the end of a run before them */
    PA_DANGER_NAT = 16,       /* design: the danger network's step for a factor of e */
    PA_USUAL_PAUSE_MS = 4000, /* monitor: asystole */
    PA_TRAINED_PAUSE = 400    /* design: the networks learn that 3.2 s without a beat is a pause */
};

/* One heart in several channels. Times are in frames. */
enum {
    PA_SAME_BEAT = 12,            /* physiology: two leads see one QRS within its width, 0.1 s */
    PA_SAME_PULSE = 10,           /* physiology: a transit time varies by up to 80 ms */
    PA_ABP_SHORTEST_TRANSIT = 8,  /* physiology: the 60 ms before the valve opens */
    PA_PPG_SHORTEST_TRANSIT = 24, /* and the way to a finger */
    PA_TRANSIT_BINS = 12,         /* monitor: its filters may add 0.75 s, which is looked for */
    PA_TRANSIT_BIN_FRAMES = 8,    /* in so many bins of this width */
    PA_PULSE_LATENCY = 30,        /* design: a younger pulse has not been found yet */
    PA_TRANSITS = 24,       /* chosen: so many glances with beats teach how the pulse follows */
    PA_CONFIRMED_BEATS = 4, /* design: the beats of a run that make leads_confirm sure, */
    PA_PULSED_BEATS = 3     /* and the pulse terms; the last beat's pulse may be yet to come */
};

/* A replay: two beats in a row whose samples are those of two earlier ones. */
enum {
    PA_REPLAY_BEATS = 32, /* design: loops of fewer beats than this are found */
    PA_REPLAY_FROM = -40, /* design: frames from a beat's fiducial point, */
    PA_REPLAY_FRAMES = 64 /* and how many; no live channel of the 500 alarms repeats so many */
};

/* The score, which is the natural logarithm of the odds that the alarm is true. */
enum {
    PA_SCORE_UNIT = 256, /* design */
    PA_WEIGHT_UNIT = 16  /* design: a weight is what full belief adds or takes away */
};

/* The interlocks. */
enum {
    PA_USABLE = 64,           /* chosen: belief in a channel's beats, plus twice their regularity */
    PA_AGONAL_INTERVAL = 150, /* physiology: frames; a ventricular escape rhythm is under 50 bpm */
    PA_REGULAR = 104,         /* chosen: the regularity at which a rhythm is called regular */
    PA_SUSTAINED_RATE = 130,  /* physiology: bpm, so 116 and faster, for PA_LONGEST_RUN beats */
    PA_SUSTAINED_BELIEF = 16  /* chosen: in that run, whose beats are each a third ventricular */
};

/* Waiting. */
enum { PA_IN_SIGHT = 500 /* design: frames after an alarm that still see the 10 s before it */ };

/* Reasons. These change no verdict. */
enum {
    PA_COARSE_COUNTS = 25, /* chosen: waves under 0.5 mV may be asystole with a restless line */
    PA_NAMING_GLANCES = 4  /* monitor: VT and VF are told apart by the last 4 s, which these see */
};

#endif
