// Usage: node pico_on_battery.mjs DIR FLASH SECONDS VOLTS
// Runs a flashed emulated Pico by its count of cycles, with no USB, a cell behind a 2:1 divider on GP26, and a
// mock SX1262 on SPI1. Prints its resets, and each packet with the commands that set it up, as JSON.
import { picoOf } from "../../hil/standins/rp2040.mjs";

const [CS, DIO1] = [3, 20];
const SETTINGS = { 0x8b: "modulation", 0x95: "amplifier", 0x8e: "power", 0x0e: "buffer" };
const AIRTIME_NS = { 8: 102_912e3, 9: 185_344e3 }; // of 20 bytes, by spreading factor

const [dir, flashPath, seconds, volts] = process.argv.slice(2);
const packets = [];
const settings = {};
let [resets, asleep, command] = [0, false, []];

console.warn = () => {};
const mcu = picoOf(dir, flashPath).start(() => resets++);
const { core, clock, gpio, spi, adc } = mcu;
adc.channelValues[0] = Math.round((volts / 2 / 3.3) * 4095);
adc.channelValues[4] = Math.round((0.706 / 3.3) * 4095); // 27 °C

const sent = clock.createAlarm(() => gpio[DIO1].setInputValue(true));
spi[1].onTransmit = (byte) => {
  command.push(byte);
  spi[1].completeTransmit(0x22);
};
gpio[CS].addListener(() => {
  const [opcode, ...values] = command;
  command = [];
  if (opcode === undefined) return;
  asleep = opcode === 0x84;
  if (opcode in SETTINGS) settings[SETTINGS[opcode]] = values;
  if (opcode === 0x02) gpio[DIO1].setInputValue(false);
  if (opcode === 0x83) {
    packets.push({ time_s: clock.nanos / 1e9, ...settings });
    sent.schedule(AIRTIME_NS[settings.modulation[0]]);
  }
});

while (clock.nanos < seconds * 1e9 && !resets) {
  if (!core.waiting) clock.tick((core.executeInstruction() * 1e9) / mcu.clkSys);
  else clock.tick(clock.nextAlarm ? clock.nanosToNextAlarm : 1e9);
}
console.log(JSON.stringify({ packets, resets, asleep }));
