// What the RP2040's boot ROM does with an image. rp2040js has no ROM.

export const FLASH_START = 0x10000000;
export const BOOT2_BYTES = 256;
export const BOOT2_COPY = 0x20041f00; // where the ROM runs it

const FLASH_BYTES = 2 << 20;
const BLOCK = 512;
const PAGE = 256;
const FAMILY = 0xe48bff56;
const HAS_FAMILY = 0x2000;

/** Returns the flash's contents once the drive has taken this UF2 file, or throws. */
export function flashFrom(uf2) {
  const flash = Buffer.alloc(FLASH_BYTES, 0xff);
  const seen = new Set();
  let wanted = Infinity;
  for (let at = 0; at + BLOCK <= uf2.length; at += BLOCK) {
    const word = (index) => uf2.readUInt32LE(at + 4 * index);
    const offset = word(3) - FLASH_START;
    const marked = word(0) === 0x0a324655 && word(1) === 0x9e5d5157 && word(127) === 0x0ab16f30;
    const ours = word(2) === HAS_FAMILY && word(7) === FAMILY && word(4) === PAGE;
    if (marked && ours && offset >= 0 && offset < FLASH_BYTES && offset % PAGE === 0) {
      uf2.copy(flash, offset, at + 32, at + 32 + PAGE);
      seen.add(word(5));
      wanted = word(6);
    }
  }
  if (seen.size < wanted) {
    throw new Error('the ROM would still be waiting for blocks of this image');
  }
  if (checksum(flash.subarray(0, BOOT2_BYTES - 4)) !== flash.readUInt32LE(BOOT2_BYTES - 4)) {
    throw new Error('the ROM would not start this image: the CRC of boot stage 2 is wrong');
  }
  return flash;
}

/** CRC-32/MPEG-2. */
function checksum(bytes) {
  let crc = 0xffffffff;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) {
      crc = crc & 0x80000000 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
    }
  }
  return crc >>> 0;
}
