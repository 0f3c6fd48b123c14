// An emulated RP2040 with the Pico's firmware and flash, for pico.mjs and for tests that keep their own time.
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";

const FLASH_BASE = 0x10000000;
const FLASH_BYTES = 2 * 1024 * 1024;
const WATCHDOG = 0x40058000;

export function die(message) {
  console.error(`pico.mjs: ${message}`);
  process.exit(1);
}

/** DIR is what build.sh made. `start(onReset)` gives a new chip, with the flash and the watchdog's record of the last. */
export function picoOf(dir, flashPath) {
  const { RP2040, USBCDC } = createRequire(path.resolve(dir, "package.json"))("rp2040js");
  const rom = fs.readFileSync(path.join(dir, "bootrom.bin"));

  const flash = Buffer.alloc(FLASH_BYTES, 0xff);
  const flashFile = flashPath ? fs.openSync(flashPath, fs.constants.O_RDWR | fs.constants.O_CREAT) : null;
  if (flashFile !== null) {
    if (![0, FLASH_BYTES].includes(fs.fstatSync(flashFile).size)) die(`${flashPath} is not a flash image`);
    fs.readSync(flashFile, flash, 0, FLASH_BYTES, 0);
  }
  flash.set(fs.readFileSync(path.join(dir, "firmware.bin")));
  if (flashFile !== null) fs.writeSync(flashFile, flash, 0, FLASH_BYTES, 0);

  let mcu;

  /** The address of the boot ROM function with this two-letter code (RP2040 datasheet, 2.8.3). */
  function romFunction(code) {
    let entry = rom.readUInt16LE(0x14);
    while (rom.toString("latin1", entry, entry + 2) !== code) entry += 4;
    return rom.readUInt16LE(entry + 2) & ~1;
  }

  function commit(offset, length) {
    mcu.flash.set(flash.subarray(offset, offset + length), offset);
    if (flashFile !== null) fs.writeSync(flashFile, flash, offset, length, offset);
  }

  function erase([offset, length]) {
    flash.fill(0xff, offset, offset + length);
    commit(offset, length);
  }

  function program([offset, source, length]) {
    for (let i = 0; i < length; i++) flash[offset + i] &= mcu.readUint8(source + i);
    commit(offset, length);
  }

  // rp2040js has no flash chip, so these stand in for the ROM functions that would talk to it.
  const flashCalls = new Map([
    [romFunction("RE"), erase],
    [romFunction("RP"), program],
    ...["IF", "EX", "FC", "CX"].map((code) => [romFunction(code), () => {}]),
  ]);

  function start(onReset) {
    const previous = mcu?.findPeripheral(WATCHDOG);
    mcu?.pio.forEach((pio) => pio.stop());
    mcu = new RP2040();
    mcu.logger = { debug() {}, info() {}, warn() {}, error() {} };
    mcu.loadBootrom(new Uint32Array(Uint8Array.from(rom).buffer));
    mcu.flash.set(flash);
    mcu.core.PC = FLASH_BASE;
    mcu.core.blTaken = (core) => {
      const call = core.PC < rom.length && flashCalls.get(core.PC);
      if (!call) return;
      call(core.registers);
      core.PC = core.LR & ~1;
    };

    const watchdog = mcu.findPeripheral(WATCHDOG);
    if (previous) Object.assign(watchdog, { reason: previous.reason, scratchData: previous.scratchData });
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // or it fires again at the same instant, for ever
      onReset();
    };
    return mcu;
  }

  return { start, USBCDC };
}
