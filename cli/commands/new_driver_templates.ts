/** What the two files of a new driver are made from. They use no syntax that plain JavaScript lacks. */
export interface Names {
  readonly prefix: string;
  /** What to import benchwire as. */
  readonly library: string;
  readonly driverFile: string;
}

export interface Template {
  driver(names: Names): string;
  test(names: Names): string;
}

const testHead = ({ library, driverFile }: Names): string =>
  `import assert from "node:assert/strict";
import { Driver, promises } from ${JSON.stringify(library)};
import driver from "./${driverFile}";`;

const testTail = ({ prefix }: Names): string =>
  `await instrument.close();
// This fails if a step was wrong or is left over.
await lab.close();
console.log("${prefix}: passed");
`;

export const MESSAGE_BASED: Template = {
  driver: ({ prefix, library }) =>
    `import { Driver } from ${JSON.stringify(library)};

// Put your instrument's commands and limits in place of these.
const voltage = Driver.number({ command: "VOLT", min: 0, max: 10, unit: "V", default: 0, help: "The voltage." });
const output = Driver.boolean({ command: "OUTP", default: false, help: "Whether the output is on." });
const mode = Driver.choice({
  command: "MODE",
  choices: { normal: "NORM", fast: "FAST" },
  default: "normal",
  help: "How fast the output moves.",
});
const readCurrent = Driver.reading({ query: "MEAS:CURR?", unit: "A", help: "The output current." });

export default Driver.make({
  prefix: "${prefix}",
  title: "${prefix}",
  help: "Say here what the instrument is.",
  // The reply to *IDN? must contain one of these.
  identities: ["${prefix.toUpperCase()}"],
  // Unless you give reset, selfTest or errorQuery, they are *RST, *TST? and SYST:ERR?.
  safeState: "OUTP 0",

  configure: { voltage, output, mode },
  action: { trigger: Driver.action({ command: "*TRG", help: "Sends a trigger." }) },
  data: { readCurrent },
  application: {
    currentAt: Driver.procedure({
      help: "Applies a voltage, and measures the current.",
      args: { voltage: Driver.required(voltage) },
      returns: { kind: "reading", unit: "A" },
      *run(io, args) {
        yield* io.set(voltage, args.voltage);
        yield* io.set(output, true);
        return yield* io.call(readCurrent);
      },
    }),
  },
});
`,
  test: (names) =>
    `${testHead(names)}

// Each step is a command that the driver must send, with the instrument's reply if there is one.
const lab = promises.withLayer(Driver.transcript([
  ["*IDN?", "MAKER,${names.prefix.toUpperCase()},0,1.0"],
  ["MODE?", "FAST"],
  ["VOLT 2.5"],
  ["OUTP 1"],
  ["MEAS:CURR?", "+1.25E-01"],
  ["OUTP 0"],
]));
// With checkErrors on, as it is for a real instrument, SYST:ERR? would follow each command.
const instrument = await lab.from(driver).open("GPIB0::1::INSTR", { checkErrors: false });

assert.equal(await instrument.mode.get(), "fast");
assert.equal(await instrument.currentAt({ voltage: 2.5 }), 0.125);
await assert.rejects(instrument.voltage.set(11), { code: -1210 });

${testTail(names)}`,
};

export const REGISTER_BASED: Template = {
  driver: ({ prefix, library }) =>
    `import { Driver } from ${JSON.stringify(library)};

// Put your module's registers and limits in place of these. Offsets are in bytes from its base in A16.
const output = Driver.boolean({ register: { offset: 0x08, bits: [0, 0] }, default: false, help: "The output relay." });
const gain = Driver.number({
  register: { offset: 0x08, bits: [1, 2] },
  values: [1, 10, 100],
  firstIndex: 0,
  default: 1,
  help: "The amplifier's gain.",
});
const ready = Driver.boolean({ register: { offset: 0x04, bits: [7, 7] }, help: "Whether a reading waits." });

export default Driver.make({
  prefix: "${prefix}",
  title: "${prefix}",
  help: "Say here what the module is.",
  registerBased: true,
  // The maker's and the model's codes, from the ID and device type registers.
  identities: ["0xABC,0x123"],
  safeState: (io) => io.set(output, false),

  configure: { output, gain },
  action: { ready: Driver.status(ready) },
  data: {
    read: Driver.procedure({
      help: "Waits for a reading.",
      returns: { kind: "reading", unit: "V" },
      effects: "measures",
      *run(io) {
        yield* io.until("a reading", () => io.get(ready));
        return (yield* io.session.in16("A16", 0x0a, { timeout: io.timeout })) / 1000;
      },
    }),
  },
});
`,
  test: (names) =>
    `${testHead(names)}

// Each step is an access that the driver must make, by the register's offset.
const lab = promises.withLayer(Driver.transcript([
  { read: 0x00, value: 0xfabc },
  { read: 0x02, value: 0x0123 },
  { read: 0x08, value: 0b001 },
  { write: 0x08, value: 0b101 },
  { read: 0x04, value: 0x0080 },
  { read: 0x0a, value: 1250 },
  { read: 0x08, value: 0b101 },
  { write: 0x08, value: 0b100 },
]));
const instrument = await lab.from(driver).open("VXI0::1::INSTR");

await instrument.gain.set(100);
assert.equal(await instrument.read(), 1.25);
await assert.rejects(instrument.gain.set(5), { code: -1210 });

${testTail(names)}`,
};
