// node pico_bench.mjs PICO.mjs LIBRARY IMAGE.uf2: the emulated Pico on a bench, for tests/pico.py.
// Each line of input is a JSON call, [name, ...arguments], and gets a line in answer.
//
// It is strict where rp2040js is lenient. Status bits come late, a block in reset may not be
// touched, the flash chip answers, and USB goes a transaction at a time, with addresses, DATA0/1,
// stalls, frames and the errata. What a real chip would not forgive is noted in `offences`.

import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';

const [picoPath, libraryPath, imagePath] = process.argv.slice(2);
const { Pico } = await import(pathToFileURL(picoPath));
const library = await import(pathToFileURL(libraryPath));

const ALARM_PIN = 2;
const FLASH_ID = [0xe6, 0x60, 0x58, 0x38, 0x83, 0x1a, 0x2b, 0x0f];
const [USB_RAM, USB] = [0x50100000, 0x50110000];
const [AVAILABLE, STALL, DATA1, FULL] = [0x400, 0x800, 0x2000, 0x8000];
const FRAME_INTERRUPT = 1 << 17;
// Registers that say "not yet" twice after any write.
const AWAITED = [0x4000c008, 0x40024004, 0x40028000, 0x4002c000, 0x40008038, 0x40008044];
// By address >> 12, the bit in RESETS.
const BLOCKS = {
  0x40000: 19, 0x40014: 5, 0x4001c: 8, 0x40028: 12, 0x4002c: 13, 0x40054: 21,
  0x50100: 24, 0x50110: 24,
};

const offences = [];
let revision = 1;
let boots = 0;
let log; // [address, value written or "ready"], until the firmware first sleeps
let bus;

const hex = (number) => `0x${(number >>> 0).toString(16)}`;

function connect(chip) {
  boots++;
  log = [];
  bus = { reset: false, deaf: false, feigned: null, frame: null, prepared: new Map(), feigns: 0 };
  const flash = { selected: false, sent: [], replies: [] };
  const [read, write] = [chip.readUint32.bind(chip), chip.writeUint32.bind(chip)];
  const usb = chip.usbCtrl;
  let [slow, logging] = [0, true];
  let phy = {};
  chip.peripherals[0x4000c].reset = 0x1ffffff;

  function touch(address) {
    const block = BLOCKS[(address >>> 14) << 2];
    if (block && read(0x4000c000) & (1 << block)) {
      offences.push(`${hex(address)} was used in reset`);
    }
  }

  chip.readUint32 = (address) => {
    address >>>= 0;
    if (address < 0x18000000 || address >>> 28 === 2) return read(address);
    touch(address);
    if (AWAITED.includes(address)) {
      if (slow-- > 0) return 0;
      if (logging) log.push([address, 'ready']);
    }
    switch (address) {
      case 0x18000028:
        return flash.replies.length > 0 && slow-- <= 0 ? 0x0e : 0x06;
      case 0x18000060:
        return slow < 0 ? flash.replies.shift() : 0;
      case 0x40000000:
        return (revision << 28) | 0x2927;
      case USB + 0x48:
        usb.intRaw &= ~FRAME_INTERRUPT;
        usb.checkInterrupts();
        return 0;
      case USB + 0x50: {
        const heard = !bus.deaf || (bus.feigned !== null && chip.clock.micros - bus.feigned >= 800);
        return (usb.sieStatus & ~0x1000c) | (bus.reset ? 0 : 4) | (heard ? 0x10000 : 0);
      }
      default:
        return read(address);
    }
  };

  chip.writeUint32 = (address, value) => {
    [address, value] = [address >>> 0, value >>> 0];
    if (address >>> 28 === 2) return write(address, value);
    if (address < 0x18000000) offences.push(`${hex(address)} is not writable`);
    touch(address);
    slow = 2;
    logging &&= address !== 0x40054010;
    if (logging) log.push([address, value]);
    if (address === 0x4001800c) {
      [flash.selected, flash.sent] = [value === 0x200, []];
    } else if (address === 0x18000060) {
      const at = flash.sent.push(value) - 6;
      flash.replies.push(flash.selected && flash.sent[0] === 0x4b ? (FLASH_ID[at] ?? 0xff) : 0xff);
    } else if (address === USB + 0x7c || address === USB + 0x80) {
      phy = { ...phy, [address - USB]: value };
    } else if (address === USB + 0x74) {
      switchInputs(chip, value, phy[0x7c] & 2 && phy[0x80] & 4);
    }
    write(address, value);
  };

  usb.DPRAMUpdated = (offset, value) => {
    if (offset < 0x80 || offset >= 0x100) return;
    const before = bus.prepared.get(offset);
    bus.prepared.set(offset, { value, cycles: chip.core.cycles });
    if (!(value & AVAILABLE)) return;
    if (before.value !== (value ^ AVAILABLE) >>> 0 || chip.core.cycles - before.cycles < 12) {
      offences.push(`buffer ${hex(offset)} was made available too soon`);
    }
    const bulkIn = offset >= 0x88 && offset % 8 === 0;
    if (bulkIn && bus.frame !== null && chip.clock.micros - bus.frame >= 800) {
      offences.push('E15: a bulk IN was offered late in a frame');
    }
  };
}

// E5: only 800 us of idle bus, feigned through GPIO 15 after the reset's end, makes B1 hear again.
function switchInputs(chip, muxing, pulledUp) {
  const pin = chip.gpio[15];
  if (muxing === 12) {
    bus.feigns++;
    if (!pulledUp) offences.push('E5: the host lost sight of the pull-up');
    if (pin.outputEnableOverride !== 2) offences.push('E5: GPIO 15 may be driven');
    const idle = pin.functionSelect === 8 && pin.inputOverride === 3 && !bus.reset;
    bus.feigned = idle ? chip.clock.micros : null;
  } else if (bus.feigned !== null) {
    bus.deaf &&= chip.clock.micros - bus.feigned < 800;
    bus.feigned = null;
  }
}

const pico = new Pico(library, readFileSync(imagePath), connect);

function hears(address) {
  const usb = pico.chip.usbCtrl;
  const attached = usb.mainCtrl === 1 && usb.sieCtrl & (1 << 16) && usb.usbPwr === 12;
  return attached && !bus.deaf && bus.feigned === null && usb.addrEndp === address;
}

/** An IN or OUT transaction. `move` gets the buffer's word and offset, and returns the new word. */
function transact(address, endpoint, out, move) {
  const { usbCtrl: usb, usbDPRAMView: ram } = pico.chip;
  const slot = 2 * endpoint + out;
  const control = endpoint ? ram.getUint32(4 * slot, true) : 0x80000100 | usb.sieCtrl;
  const word = ram.getUint32(0x80 + 4 * slot, true);
  if (!hears(address) || !(control >>> 31)) return 'silence';
  if (word & STALL && (endpoint || usb.epStallArm & (1 << slot))) return 'stall';
  if (!(word & AVAILABLE)) return 'nak';
  const after = move(word, endpoint ? control & 0xffc0 : 0x100);
  if (after !== word) {
    ram.setUint32(0x80 + 4 * slot, after, true);
    if (control & (1 << 29)) usb.indicateBufferReady(endpoint, out);
  }
  return 'ack';
}

const calls = {
  advance: (micros) => pico.advance(micros * 1000),
  settle: () => pico.settle(1e8),
  step: (count) => pico.settle(count),
  state: () => ({ offences, boots, feigns: bus.feigns, micros: pico.chip.clock.micros }),
  log: () => log,
  pin: () => library.GPIOPinState[pico.chip.gpio[ALARM_PIN].value],
  peek: (address) => pico.chip.readUint32(address) >>> 0,
  revision: (number) => void (revision = number),
  power: () => pico.powerOn(),

  /** As the ROM restarts once it has taken an image: by the watchdog, but with no mark of ours. */
  flashed() {
    const { chip } = pico;
    chip.peripherals[0x40058].scratchData.fill(0);
    chip.peripherals[0x40058].reason = 1;
    pico.powerOn(chip);
  },

  /** Sends the main loop to these instructions, in RAM that the firmware does not use. */
  stray(...halfwords) {
    halfwords.forEach((each, index) => pico.chip.writeUint16(0x20041000 + 2 * index, each));
    pico.chip.core.PC = 0x20041000;
    pico.chip.core.waiting = false;
  },

  /** Moves the timer on, which must be done before the firmware has started it. */
  age(micros) {
    pico.chip.clock.nanosCounter = micros * 1000;
  },

  busReset(micros) {
    const usb = pico.chip.usbCtrl;
    [bus.reset, bus.deaf] = [true, revision === 1];
    usb.sieStatus |= 1 << 19;
    usb.sieStatusUpdated();
    pico.advance(micros * 1000);
    bus.reset = false;
  },

  /** Starts a frame now, and one every millisecond. */
  frames() {
    const { clock, usbCtrl: usb } = pico.chip;
    const alarm = clock.createAlarm(() => {
      bus.frame = clock.micros;
      usb.intRaw |= FRAME_INTERRUPT;
      usb.checkInterrupts();
      alarm.schedule(1e6);
    });
    alarm.schedule(0);
  },

  setup(address, bytes) {
    if (!hears(address)) return 'silence';
    pico.chip.usbCtrl.epStallArm = 0;
    pico.chip.usbCtrl.sendSetupPacket(Uint8Array.from(bytes));
    return 'ack';
  },

  in(address, endpoint) {
    let packet = {};
    const answer = transact(address, endpoint, 0, (word, at) => {
      if (!(word & FULL)) offences.push('an IN buffer was not marked full');
      const bytes = [...pico.chip.usbDPRAM.subarray(at, at + (word & 0x3ff))];
      packet = { bytes, toggle: word & DATA1 ? 1 : 0 };
      return word & ~(AVAILABLE | FULL);
    });
    return { answer, ...packet };
  },

  /** A packet with the wrong toggle is acknowledged and dropped, as a repeat. */
  out: (address, endpoint, bytes, toggle) =>
    transact(address, endpoint, 1, (word, at) => {
      if (toggle !== (word & DATA1 ? 1 : 0)) {
        offences.push(`endpoint ${endpoint} expected the other of DATA0 and DATA1`);
        return word;
      }
      if (word & FULL || bytes.length > (word & 0x3ff)) offences.push('an OUT buffer had no room');
      pico.chip.usbDPRAM.set(bytes, at);
      return (word & DATA1) | FULL | bytes.length;
    }),
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...given] = JSON.parse(line);
  console.log(JSON.stringify(calls[name](...given) ?? null));
}
