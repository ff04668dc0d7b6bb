// A Pico in rp2040js, with what that leaves out: the start from the ROM, hard faults, and the
// watchdog's reset. Its time is its own, and passes only in `advance` and `settle`.

import { BOOT2_BYTES, BOOT2_COPY, flashFrom } from './rom.mjs';

const RAM_START = 0x20000000;
const PC = 15;
const HARD_FAULT = 3;
const WATCHDOG = 0x40058;
const PSM = 0x40010;
const PSM_PROCESSOR_0 = 1 << 15;
const PROMPT_NANOS = 100e3; // an event this near is part of the work in hand, as a USB packet is
const TRAPPED = /invalid memory address|undefined address|not implemented yet/;

export class Pico {
  /** `connect` is given each new RP2040, at power-on and after every reset, before it runs. */
  constructor(library, uf2, connect) {
    this.library = library;
    this.flash = flashFrom(uf2);
    this.connect = connect;
    this.powerOn();
  }

  /** `before` is the chip that the watchdog has reset, whose RAM and scratch registers last. */
  powerOn(before) {
    const chip = new this.library.RP2040();
    const watchdog = chip.peripherals[WATCHDOG];
    chip.flash.set(this.flash);
    chip.sram.fill(0xa5); // real memory does not start as zeros
    chip.usbDPRAM.fill(0xa5);
    if (before) {
      chip.sram.set(before.sram);
      watchdog.scratchData.set(before.peripherals[WATCHDOG].scratchData);
      watchdog.reason = before.peripherals[WATCHDOG].reason;
    }
    chip.sram.set(this.flash.subarray(0, BOOT2_BYTES), BOOT2_COPY - RAM_START);
    chip.core.SP = chip.core.PC = BOOT2_COPY;

    const trap = () => (this.upset = () => this.hardFault());
    const ignore = () => {};
    const warn = (_, text) => TRAPPED.test(text) && trap();
    chip.logger = { debug: ignore, info: ignore, warn, error: trap };
    chip.onBreak = trap;
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // or it would fire for ever within this tick
      if (chip.peripherals[PSM].wdsel & PSM_PROCESSOR_0) {
        this.upset = () => this.powerOn(chip);
      }
    };
    this.cycleNanos = 1e9 / chip.clkSys;
    chip.addClockListener((hertz) => (this.cycleNanos = 1e9 / hertz));
    this.chip = chip;
    this.upset = null; // what must happen before the next instruction
    this.connect(chip);
  }

  hardFault() {
    const { core } = this.chip;
    if (core.IPSR === HARD_FAULT) {
      core.enabledInterrupts = 0; // a fault within the fault locks the processor up
      core.waiting = true;
    } else {
      core.exceptionEntry(HARD_FAULT);
      core.waiting = false;
    }
  }

  /** Lets `nanos` pass, but takes no more than `steps` instructions over it. */
  advance(nanos, steps = Infinity) {
    this.run(nanos, steps, Infinity);
  }

  /** Runs for up to `steps` instructions. Returns true as soon as there is nothing left to do. */
  settle(steps) {
    return this.run(Infinity, steps, PROMPT_NANOS);
  }

  run(nanos, steps, longestSleep) {
    let { core, clock } = this.chip;
    let spinning = false; // on a branch to itself, which is a sleep by other means
    for (; steps > 0 && nanos > 0; steps--) {
      if (this.upset) {
        const { upset } = this;
        this.upset = null;
        upset();
        ({ core, clock } = this.chip);
        spinning = false;
      }
      let lapse;
      if (core.waiting || spinning) {
        lapse = clock.nextAlarm ? clock.nanosToNextAlarm : Infinity;
        if (lapse > longestSleep) {
          return true;
        }
        lapse = Math.min(lapse, nanos);
        spinning = false;
      } else {
        const from = core.registers[PC];
        lapse = core.executeInstruction() * this.cycleNanos;
        spinning = core.registers[PC] === from && this.chip.readUint16(from & ~1) === 0xe7fe;
      }
      clock.tick(lapse);
      nanos -= lapse;
    }
    return false;
  }
}
