/* `make generated` wrote this from pyalarm/contract/reasons.py. */
#ifndef PA_SENTENCES_H
#define PA_SENTENCES_H

#include "pyalarm.h"

/* clang-format off */

static inline const char *pa_sentence(uint8_t reason) {
    switch (reason) {
    case PYALARM_SHORT_HISTORY: return "too little signal precedes the alarm to judge it";
    case PYALARM_FRAMES_LOST: return "signal was lost on the link around the alarm";
    case PYALARM_BAD_MODEL: return "the model is invalid";
    case PYALARM_UNKNOWN_ALARM: return "the alarm's type or limit is unknown";
    case PYALARM_UNFILTERED: return "alarms of this type are set to sound always";
    case PYALARM_QUEUE_FULL: return "too many alarms are open at once";
    case PYALARM_DEVICE_RESET: return "the device restarted around the alarm";
    case PYALARM_LINK_FAULT: return "the device did not answer";
    case PYALARM_NO_SIGNAL: return "no {signal} to check the alarm against";
    case PYALARM_POOR_SIGNAL: return "{source} is too abnormal or noisy to refute the alarm";
    case PYALARM_PAUSE: return "{source} shows no {beat} for {seconds:.1f} s";
    case PYALARM_SLOW_RATE: return "{source} shows a rate as low as {value} bpm";
    case PYALARM_FAST_RATE: return "{source} shows a rate as high as {value} bpm";
    case PYALARM_VENTRICULAR_RUN: return "{source} shows a run of ventricular beats at {value} bpm";
    case PYALARM_FIBRILLATION: return "{source} shows flutter or fibrillation for {seconds:.1f} s";
    case PYALARM_WIDE_QRS: return "{source} shows a QRS {value} ms wide";
    case PYALARM_PULSE_FALTERS: return "{source} shows the pulse coming late or weak";
    case PYALARM_CLASSED_TRUE: return "the classifier finds the features like those of true alarms";
    case PYALARM_IN_DOUBT: return "no channel refutes the alarm firmly enough";
    case PYALARM_STANDSTILL: return "{source} shows no true heartbeat: only pacing, P waves or agonal complexes";
    case PYALARM_VENTRICULAR_BEATS: return "{source} shows a fast run of ventricular beats";
    case PYALARM_VTACH_OR_VFIB: return "{source} shows VT or fibrillation, which cannot be told apart here";
    case PYALARM_POSSIBLE_RUN: return "{source} shows fast waves that cannot be ruled out as ventricular";
    case PYALARM_UNEVEN_BEATS: return "{source} shows {beat}s near or past the limit, too uneven to give a rate";
    case PYALARM_DISTURBED: return "{source} has artefact, which could hide the arrhythmia";
    case PYALARM_REPEATS: return "{source} repeats itself exactly, like a stuck signal, and rules nothing out";
    case PYALARM_MACHINE: return "{source} may show the declared pump or pacer, and rules nothing out";
    case PYALARM_PULSE_APART: return "{source} has not been following the QRS, and may not be the heart's pulse";
    case PYALARM_NO_PAUSE: return "{source} shows a {beat} at least every {seconds:.1f} s";
    case PYALARM_NOT_SLOW: return "{source} shows a rate no lower than {value} bpm";
    case PYALARM_NOT_FAST: return "{source} shows a rate no higher than {value} bpm";
    case PYALARM_REGULAR_RHYTHM: return "{source} shows a regular {rhythm} at {value} bpm throughout";
    case PYALARM_OWN_BEATS: return "{source} shows the patient's usual QRS going on at {value} bpm";
    case PYALARM_STEADY_PULSE: return "{source} shows an undisturbed pulse at {value} bpm";
    case PYALARM_BEATS_GO_ON: return "{source} shows {beat}s at {value} bpm through the most suspect seconds";
    case PYALARM_NOISE_ONLY: return "{source} shows artefact, and no clear sign of the arrhythmia";
    case PYALARM_ARTEFACT: return "{source} is flat, missing or noise, which this method takes for artefact";
    case PYALARM_NO_AGREEMENT: return "no two channels agree on a beat, which this method takes for artefact";
    case PYALARM_CLASSED_FALSE: return "the classifier finds the features like those of false alarms";
    case PYALARM_GOES_ON: return "{source} shows {beat}s going on through the most suspect seconds";
    default: return "the reason is unknown";
    }
}

/* The words that open the sentence if the finding is not what the monitor said. */
static inline const char *pa_correction(uint8_t type, uint8_t finding) {
    switch (type * 256 + finding) {
    case PYALARM_ASYSTOLE * 256 + PYALARM_FOUND_VFIB: return "not asystole: ";
    case PYALARM_ASYSTOLE * 256 + PYALARM_FOUND_VTACH: return "not asystole: ";
    case PYALARM_BRADYCARDIA * 256 + PYALARM_FOUND_ASYSTOLE: return "not just bradycardia: ";
    case PYALARM_BRADYCARDIA * 256 + PYALARM_FOUND_VFIB: return "not bradycardia: ";
    case PYALARM_BRADYCARDIA * 256 + PYALARM_FOUND_VTACH: return "not bradycardia: ";
    case PYALARM_TACHYCARDIA * 256 + PYALARM_FOUND_ASYSTOLE: return "not tachycardia: ";
    case PYALARM_TACHYCARDIA * 256 + PYALARM_FOUND_VFIB: return "not tachycardia: ";
    case PYALARM_TACHYCARDIA * 256 + PYALARM_FOUND_VTACH: return "not just tachycardia: ";
    case PYALARM_VTACH * 256 + PYALARM_FOUND_ASYSTOLE: return "not ventricular tachycardia: ";
    case PYALARM_VTACH * 256 + PYALARM_FOUND_VFIB: return "not ventricular tachycardia: ";
    case PYALARM_VFIB * 256 + PYALARM_FOUND_ASYSTOLE: return "not ventricular fibrillation: ";
    case PYALARM_VFIB * 256 + PYALARM_FOUND_VTACH: return "not ventricular fibrillation: ";
    case PYALARM_VFIB_VTACH * 256 + PYALARM_FOUND_ASYSTOLE: return "not ventricular fibrillation or tachycardia: ";
    default: return "";
    }
}

#endif
