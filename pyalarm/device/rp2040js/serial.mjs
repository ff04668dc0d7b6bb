// node serial.mjs LIBRARY IMAGE.uf2: a Pico whose USB serial port is standard input and output.
// It ends when its input does.
//
// While the firmware computes, the chip's time goes by its cycles, so a slow or busy computer
// never trips the watchdog. While the firmware sleeps, the chip's time follows the wall clock.

import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

import { Pico } from './pico.mjs';

const STEPS = 1e6; // instructions between looks at the pipes
const NAP_MS = 250; // between catching up with the wall clock, if no byte comes sooner

let cdc;
let connected;
let input = Buffer.alloc(0);
let output = [];
let asleepSince = null;
let timer;

function connect(library, chip) {
  cdc = new library.USBCDC(chip.usbCtrl);
  connected = false;
  cdc.onDeviceConnected = () => (connected = true);
  cdc.onSerialData = (bytes) => output.push(bytes);
}

// The emulated host drops what its queue cannot hold, and starts a packet at each sendSerialByte.
function feed() {
  const count = connected ? Math.min(input.length, cdc.txFIFO.size - cdc.txFIFO.itemCount) : 0;
  if (count > 0) {
    input.subarray(0, count - 1).forEach((byte) => cdc.txFIFO.push(byte));
    cdc.sendSerialByte(input[count - 1]);
    input = input.subarray(count);
  }
}

function turn(pico) {
  clearTimeout(timer);
  if (asleepSince !== null) {
    pico.advance((performance.now() - asleepSince) * 1e6, STEPS);
  }
  feed();
  const asleep = pico.settle(STEPS);
  if (output.length > 0) {
    process.stdout.write(Buffer.concat(output));
    output = [];
  }
  asleepSince = asleep ? performance.now() : null;
  timer = setTimeout(turn, asleep && input.length === 0 ? NAP_MS : 0, pico);
}

try {
  const [libraryPath, imagePath] = process.argv.slice(2);
  const library = await import(pathToFileURL(libraryPath));
  const pico = new Pico(library, readFileSync(imagePath), (chip) => connect(library, chip));
  process.stdin.on('data', (bytes) => {
    input = Buffer.concat([input, bytes]);
    turn(pico);
  });
  process.stdin.on('end', () => process.exit());
  process.stdout.on('error', () => process.exit());
  turn(pico);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
