/* pyalarm: checks a bedside monitor's arrhythmia alarms against the waveforms.
 *
 * Freestanding C99, integers only. Nothing is allocated and nothing is global: the caller owns
 * one block of state for each bed, and calls for one bed must not overlap in time.
 *
 *   static PYALARM_STATE(PYALARM_FUSION_BYTES) state;
 *   pyalarm_engine *bed = pyalarm_init(&state, sizeof state, &config);
 *
 *   on samples:  while (count > 0) {
 *                    size_t taken = pyalarm_push(bed, frames, count);
 *                    frames += taken, count -= taken;
 *                    while (pyalarm_poll(bed, &verdict)) act(&verdict);
 *                }
 *   on an alarm: if (pyalarm_raise(bed, &alarm, &verdict)) act(&verdict);
 *
 * Zero every struct before filling it in: zero is each field's default, now and in later versions.
 */
#ifndef PYALARM_H
#define PYALARM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PYALARM_VERSION "0.3.0"

/* ---- Frames ---- */

enum {
    PYALARM_RATE = 125,     /* frames a second */
    PYALARM_MISSING = 0,    /* "no sample"; samples are 1..255 and saturate at both ends */
    PYALARM_ECG_ZERO = 128, /* the code of 0 mV; 20 uV a count, baseline removed */
    PYALARM_ABP_ZERO = 8,   /* the code of 0 mmHg; 1.25 mmHg a count */
    PYALARM_PPG_ZERO = 128, /* the code of the baseline; the scale is a slow automatic gain */
    PYALARM_PAP_ZERO = 20   /* the code of 0 mmHg; 0.5 mmHg a count */
};

enum pyalarm_channel {
    PYALARM_ECG1,            /* first ECG lead */
    PYALARM_ECG2,            /* second ECG lead */
    PYALARM_ABP,             /* arterial blood pressure */
    PYALARM_PPG,             /* pulse oximeter waveform */
    PYALARM_PAP,             /* pulmonary artery pressure */
    PYALARM_CHANNELS,        /* how many there are */
    PYALARM_NO_CHANNEL = 255 /* a verdict that rests on no single channel */
};

typedef struct {
    uint8_t sample[PYALARM_CHANNELS]; /* by pyalarm_channel; any may be PYALARM_MISSING */
} pyalarm_frame;

/* ---- Alarms ---- */

enum pyalarm_type {
    PYALARM_ASYSTOLE,    /* limit: the pause, 1000..10000 ms, default 4000 */
    PYALARM_BRADYCARDIA, /* limit: 15..150 bpm, default 40 */
    PYALARM_TACHYCARDIA, /* limit: 60..300 bpm, default 140 */
    PYALARM_VTACH,       /* limit: 15..300 bpm, default 100 */
    PYALARM_VFIB,        /* ventricular flutter or fibrillation; no limit */
    PYALARM_TYPES,       /* how many single types there are; as a type, it is unknown */
    PYALARM_VFIB_VTACH   /* a monitor's alarm for either of the two, with the limit and run of VT */
};

/* Bits of pyalarm_patient.known. The first four say that a field holds a value, which only
 * pyalarm_baumgartner reads. The rest say what else is known, which only pyalarm_fusion reads. */
enum {
    PYALARM_HAS_AGE = 1,
    PYALARM_HAS_SEX = 2,
    PYALARM_HAS_SPO2 = 4,
    PYALARM_HAS_CVP = 8,
    PYALARM_HAS_PUMP = 16, /* a balloon pump, an assist device or compressions may make the pulse */
    PYALARM_HAS_PACER = 32, /* an external pacer may make what looks like beats in the ECG */
    PYALARM_MAY_STICK = 64  /* the samples come over a feed that may repeat a block, so a signal
                             * that repeats exactly is never taken for a simulator's */
};

typedef struct {
    uint8_t known; /* the bits above */
    uint8_t age;   /* years */
    uint8_t male;  /* 1 male, 0 female */
    uint8_t spo2;  /* % */
    int8_t cvp;    /* mmHg */
} pyalarm_patient;

typedef struct {
    uint16_t id;             /* the caller's own; comes back in the verdict */
    uint16_t limit;          /* the monitor's setting, see pyalarm_type; 0 for the default */
    uint16_t wait;           /* most frames after the alarm to use; capped by the method */
    uint8_t type;            /* pyalarm_type */
    uint8_t run;             /* ventricular beats that make a VT, 3..99; 0 for the default, 5 */
    pyalarm_patient patient; /* optional */
} pyalarm_alarm;

/* ---- Verdicts ---- */

/* Why. The unit of pyalarm_verdict.value stands in brackets. */
enum pyalarm_reason {
    /* Fail-safe: the alarm sounds without being judged. */
    PYALARM_SHORT_HISTORY = 1, /* too few frames since pyalarm_init */
    PYALARM_FRAMES_LOST = 2,   /* pyalarm_gap fell inside the window */
    PYALARM_BAD_MODEL = 3,     /* the model was refused [pyalarm_model_status] */
    PYALARM_UNKNOWN_ALARM = 4, /* the type, limit or run is out of range */
    PYALARM_UNFILTERED = 5,    /* this type is switched off in pyalarm_config.unfiltered */
    PYALARM_QUEUE_FULL = 6,    /* PYALARM_QUEUE alarms are already open */
    PYALARM_DEVICE_RESET = 7,  /* given by a host: the device restarted */
    PYALARM_LINK_FAULT = 8,    /* given by a host: the device did not answer */
    /* Judged, and it sounds. */
    PYALARM_NO_SIGNAL = 16,       /* the channel that the method needs is absent or flat */
    PYALARM_POOR_SIGNAL = 17,     /* the channel is too disturbed to refute the alarm */
    PYALARM_PAUSE = 18,           /* no beat for this long [ms] */
    PYALARM_SLOW_RATE = 19,       /* the rate falls to this [bpm] */
    PYALARM_FAST_RATE = 20,       /* the rate rises to this [bpm] */
    PYALARM_VENTRICULAR_RUN = 21, /* a run of ventricular beats [bpm] */
    PYALARM_FIBRILLATION = 22,    /* flutter or fibrillation for this long [ms] */
    PYALARM_WIDE_QRS = 23,        /* the QRS is this wide [ms] */
    PYALARM_PULSE_FALTERS = 24,   /* pulses come late or weak */
    PYALARM_CLASSED_TRUE = 25,    /* the classifier takes the alarm for true */
    PYALARM_IN_DOUBT = 26,        /* nothing refutes the alarm firmly enough */
    PYALARM_STANDSTILL = 27,      /* no heartbeat, but pacing pulses, P waves or agonal complexes */
    PYALARM_VENTRICULAR_BEATS = 28, /* a run of ventricular beats, whose rate is not sure */
    PYALARM_VTACH_OR_VFIB = 29,     /* one of the two, and the finding is only the likelier */
    PYALARM_POSSIBLE_RUN = 30,      /* the lead shows what may be either, but not clearly */
    PYALARM_UNEVEN_BEATS = 31,      /* beats come near or past the limit, too unevenly for a rate */
    PYALARM_DISTURBED = 32,         /* the channel has artefact, which could hide the arrhythmia */
    PYALARM_REPEATS = 33,           /* the channel repeats itself exactly, as a stuck buffer does */
    PYALARM_MACHINE = 34,           /* the channel may show a declared pump or pacer */
    PYALARM_PULSE_APART = 35,       /* the pulse has not been following the QRS */
    /* Judged, and it is suppressed. */
    PYALARM_NO_PAUSE = 64,       /* beats go on; the longest interval [ms] */
    PYALARM_NOT_SLOW = 65,       /* the lowest rate [bpm] */
    PYALARM_NOT_FAST = 66,       /* the highest rate [bpm] */
    PYALARM_REGULAR_RHYTHM = 67, /* regular beats throughout [bpm] */
    PYALARM_OWN_BEATS = 68,      /* the patient's usual QRS goes on [bpm] */
    PYALARM_STEADY_PULSE = 69,   /* the pulse keeps its size and pace [bpm] */
    PYALARM_BEATS_GO_ON = 70,    /* beats go on through the most suspect seconds [bpm] */
    PYALARM_NOISE_ONLY = 71,     /* the lead shows artefact, and not the arrhythmia */
    PYALARM_ARTEFACT = 72,       /* the channel is flat, missing or noise */
    PYALARM_NO_AGREEMENT = 73,   /* no two channels agree on any beat */
    PYALARM_CLASSED_FALSE = 74,  /* the classifier takes the alarm for false */
    PYALARM_GOES_ON = 75         /* as PYALARM_BEATS_GO_ON, at a rate that is not sure */
};

/* The danger that the signals show, whatever the alarm was called. Only pyalarm_fusion names one,
 * and only in a verdict that sounds. PYALARM_FOUND_NOTHING does not say that there is none. */
enum pyalarm_finding {
    PYALARM_FOUND_NOTHING = 0,
    PYALARM_FOUND_ASYSTOLE,
    PYALARM_FOUND_VFIB,
    PYALARM_FOUND_VTACH
};

enum { PYALARM_MAX_FEATURES = 96 };

typedef struct {
    uint16_t id;           /* pyalarm_alarm.id */
    uint16_t delay;        /* frames from the alarm to this verdict */
    bool sound;            /* false: suppress */
    bool second_look;      /* not the alarm's verdict: a suppressed alarm is raised after all */
    uint8_t reason;        /* pyalarm_reason */
    uint8_t channel;       /* the pyalarm_channel that the reason speaks of */
    int32_t value;         /* the reason's number */
    int32_t score;         /* on the method's own scale; higher is more likely a true alarm */
    uint8_t feature_count; /* 0 in a fail-safe verdict */
    uint8_t finding;       /* pyalarm_finding */
    int32_t features[PYALARM_MAX_FEATURES]; /* the method's measurements */
} pyalarm_verdict;

/* ---- Methods and models ---- */

/* Link with --gc-sections, and only the methods that a program names reach its image. */
typedef struct pyalarm_method pyalarm_method;
extern const pyalarm_method pyalarm_fusion;
extern const pyalarm_method pyalarm_aboukhalil;
extern const pyalarm_method pyalarm_eerikainen;
extern const pyalarm_method pyalarm_he;
extern const pyalarm_method pyalarm_tsimenidis;
extern const pyalarm_method pyalarm_baumgartner;

/* The bytes of state that a bed needs. They may change from version to version. */
enum {
    PYALARM_FUSION_BYTES = 6600,
    PYALARM_ABOUKHALIL_BYTES = 896,
    PYALARM_EERIKAINEN_BYTES = 5480,
    PYALARM_HE_BYTES = 3920,
    PYALARM_TSIMENIDIS_BYTES = 2128,
    PYALARM_BAUMGARTNER_BYTES = 8576
};

typedef enum {
    PYALARM_MODEL_OK,
    PYALARM_MODEL_FOREIGN,      /* not a pyalarm model */
    PYALARM_MODEL_TRUNCATED,    /* shorter than its header says */
    PYALARM_MODEL_NEWER,        /* in a later format than this version reads */
    PYALARM_MODEL_CORRUPT,      /* the checksum does not match */
    PYALARM_MODEL_WRONG_METHOD, /* made for another method */
    PYALARM_MODEL_MALFORMED     /* an index, count or parameter is out of range */
} pyalarm_model_status;

/* Checks the `size` bytes of a model file, at any alignment, and every index in them. */
pyalarm_model_status pyalarm_check_model(const pyalarm_method *method, const uint8_t *model,
                                         size_t size);

/* ---- The engine ---- */

enum pyalarm_profile {
    PYALARM_SAFE,    /* gives up suppression to keep true alarms */
    PYALARM_BALANCED /* maximises the Challenge score */
};

/* Told of each beat and quality flag, at the number of the frame that established it. Stages and
 * values are the method's own and serve to compare one build with another. */
typedef void (*pyalarm_trace)(void *user, uint32_t frame, uint8_t stage, uint8_t channel,
                              int32_t value);

typedef struct {
    const pyalarm_method *method; /* required */
    const uint8_t *model;         /* read in place: it must outlive the engine, unchanged */
    size_t model_size;            /* bytes */
    pyalarm_trace trace;          /* optional */
    void *user;                   /* passed to trace */
    uint32_t first_frame;         /* the number of the first frame; numbers wrap harmlessly */
    uint8_t profile;              /* pyalarm_profile; only pyalarm_fusion has two */
    uint8_t unfiltered;           /* bit (1 << pyalarm_type) set: that type always sounds, and so
                                   * does PYALARM_VFIB_VTACH if either of its parts does */
    bool second_look;             /* pyalarm_fusion watches for 30 s after it suppresses */
} pyalarm_config;

enum { PYALARM_QUEUE = 8 }; /* alarms that may be waiting or watched at one time */

typedef struct pyalarm_engine pyalarm_engine;

/* The type of a suitably aligned block of state. */
#define PYALARM_STATE(bytes)                                                                       \
    union {                                                                                        \
        void *pointer;                                                                             \
        uint64_t word;                                                                             \
        unsigned char memory[bytes];                                                               \
    }

/* Starts a bed with no history. Returns NULL if there is no method, or if the state is too small
 * or misaligned. With a model that pyalarm_check_model refuses, every alarm sounds. */
pyalarm_engine *pyalarm_init(void *state, size_t size, const pyalarm_config *config);

/* Takes frames until an open alarm is due for a decision, and returns how many it took. It takes
 * no more until pyalarm_poll has returned false. How a stream is cut into calls changes nothing. */
size_t pyalarm_push(pyalarm_engine *engine, const pyalarm_frame *frames, size_t count);

/* Raises an alarm after the last frame taken. Returns true with its verdict, or false if it waits:
 * then pyalarm_poll gives the verdict, within alarm->wait frames. There is always exactly one. */
bool pyalarm_raise(pyalarm_engine *engine, const pyalarm_alarm *alarm, pyalarm_verdict *verdict);

/* Makes the decisions that are due, oldest alarm first. Returns true with a verdict, or false when
 * there are no more. Call it after pyalarm_push, pyalarm_gap and pyalarm_finish. */
bool pyalarm_poll(pyalarm_engine *engine, pyalarm_verdict *verdict);

/* Reports that frames were lost (`count` of them; 0 if unknown). History starts again, and every
 * alarm that is waiting or watched sounds. */
void pyalarm_gap(pyalarm_engine *engine, uint32_t count);

/* Reports the end of a recording: waiting alarms are decided on what there is, and watches end. */
void pyalarm_finish(pyalarm_engine *engine);

/* ---- The front end: a converter's samples in, frames out ----
 *
 * It changes each channel's rate to 125 Hz, takes the baseline off the ECG and the PPG, and gives
 * the PPG its gain. It is causal, and how a stream is cut into calls changes nothing. */

/* Push this for a sample that was not measured, as when a lead is off. */
#define PYALARM_NO_SAMPLE INT32_MIN

enum {
    PYALARM_MIN_HZ = 50,
    PYALARM_MAX_HZ = 1000,
    PYALARM_MAX_SECONDS = 250000, /* in pyalarm_input.seconds */
    PYALARM_FRONT_DELAY = 6,      /* frames by which every channel lags its input */
    PYALARM_FRONT_QUEUE = 32      /* frames by which one channel may run ahead of another */
};

/* How one channel is sampled. Both the rate and the scale are ratios, so that neither drifts.
 *
 * A sample stands for (sample - zero) * units / counts, rounded to a whole unit. The unit is 1 uV
 * for the ECG and 0.01 mmHg for a pressure. The PPG has none: any scale will do in which a pulse
 * is less than 2^23 high. */
typedef struct {
    uint32_t samples; /* in `seconds`; 0 if the channel is not connected */
    uint32_t seconds; /* 0 for 1. So 62.5 Hz is 125 samples in 2 seconds */
    int32_t units;    /* that `counts` stand for; 0 for 1. Negative turns the signal over */
    uint32_t counts;  /* 0 for 1 */
    int32_t zero;     /* the sample at 0 mmHg */
} pyalarm_input;

typedef struct pyalarm_front pyalarm_front;

/* The bytes of state for so many connected channels, none faster than `hz`, a whole number. */
#define PYALARM_FRONT_BYTES(channels, hz)                                                          \
    (1304 + 4 * sizeof(void *) + (channels) * (208 + 6 * sizeof(void *) + (hz)*96 / 125))

/* The bytes to add for each different rate that is no multiple of 125 Hz, if there is RAM to spare.
 * They hold filter weights that are otherwise worked out for each frame. No result depends on it.
 * `phases` is the denominator of hz / 125 in lowest terms, or 128 if that is less. */
#define PYALARM_FRONT_SPARE_BYTES(hz, phases) ((phases) * (8 + (hz)*48 / 125))

/* Starts all channels at one instant. `inputs` is indexed by pyalarm_channel, and is not kept.
 * Returns NULL if the state is too small or misaligned, if no channel is connected, or if a rate
 * is out of range. */
pyalarm_front *pyalarm_front_init(void *state, size_t size,
                                  const pyalarm_input inputs[PYALARM_CHANNELS]);

/* Takes a connected channel's next samples, which lie `stride` elements apart, and returns how many
 * it took. That is fewer than `count` if the queue is full: pull, and offer the rest again. */
size_t pyalarm_front_push(pyalarm_front *front, enum pyalarm_channel channel,
                          const int32_t *samples, size_t count, size_t stride);

/* Gives up to `room` of the frames that every connected channel has completed, and returns how
 * many. N seconds of samples make 125 N frames, rounded down. */
size_t pyalarm_front_pull(pyalarm_front *front, pyalarm_frame *frames, size_t room);

/* Pushes PYALARM_NO_SAMPLE into each channel until it has caught up with the foremost. Call it when
 * a converter has stopped, or else that channel holds back the frames of all. */
void pyalarm_front_catch_up(pyalarm_front *front);

/* ---- A verdict in words ---- */

enum { PYALARM_TEXT_BYTES = 192 }; /* hold any sentence, with its NUL */

/* Writes the sentence that the host gives as the reason, in ASCII, and returns `text`. `type` is
 * the alarm's. The sentence is cut to fit in `size` bytes, and ends in a NUL unless that is 0. */
char *pyalarm_explain(const pyalarm_verdict *verdict, uint8_t type, char *text, size_t size);

/* ---- The built-in model and the self-test ---- */

typedef struct {
    const pyalarm_method *method; /* these three are as in pyalarm_config */
    const uint8_t *model;
    size_t model_size;
    uint32_t answer; /* what the host's reference made of the self-test's patient with this model */
} pyalarm_tested_model;

/* The shipped model, or the one given to `pyalarm export`. */
extern const pyalarm_tested_model pyalarm_built_in;

typedef enum {
    PYALARM_TEST_PASSED = 1,
    PYALARM_TEST_NO_ROOM, /* the state is too small or misaligned */
    PYALARM_TEST_FRONT,   /* the front end's frames are wrong */
    PYALARM_TEST_KERNEL,  /* the network's kernel is wrong */
    PYALARM_TEST_MODEL    /* the model is damaged, or a beat, feature or verdict is wrong */
} pyalarm_test_result;

/* Runs known signals through the front end, the kernels and the model, and checks every result.
 * Call it at power-on, before pyalarm_init: it overwrites `state`, which must be enough for the
 * method, and PYALARM_FRONT_BYTES(1, 250) at least. Unless it passes, let every alarm sound. */
pyalarm_test_result pyalarm_self_test(const pyalarm_tested_model *model, void *state, size_t size);

#ifdef __cplusplus
}
#endif

#endif
