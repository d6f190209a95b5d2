import { Buffer } from "node:buffer";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { diodeVolts, filteredSquareRms, gain, lagDegrees, TAU } from "./physics.ts";
import { allNear, bytes, drain, eventually, near, rig } from "./rig.ts";

const binary = (text) => Buffer.from(text, "latin1");
const blockOf = (reply) => binary(reply.slice(2 + Number(reply[1])));

test("the meter reads the filter's response to each of the generator's shapes", () => {
  const { generator, meter } = rig();
  for (const hertz of [10, 1000, 30000]) {
    generator.set(`APPL:SIN ${hertz},2,0.25`);
    allNear(meter.numbers("MEAS:VOLT:AC?;DC?"), [Math.SQRT1_2 * gain(hertz), 0.25], 2e-5);
    near(meter.number("MEAS:FREQ?"), hertz, hertz * 1e-5);
    near(meter.number("MEAS:CURR:AC?"), Math.SQRT1_2 * gain(hertz) * hertz / 1000 / 1000, 1e-5);
    generator.set(`APPL:SQU ${hertz},2,0`);
    near(meter.number("MEAS:VOLT:AC?"), filteredSquareRms(1, hertz), 5e-5);
  }
  generator.set("APPL:RAMP 0.01,2,0;:FUNC:RAMP:SYMM 30");
  near(meter.number("MEAS:VOLT:AC?"), 1 / Math.sqrt(3), 1e-4);
  generator.set("APPL:PULS 1000,1,0.5;:FUNC:PULS:WIDT 250 us");
  near(meter.number("MEAS:VOLT:DC?"), 0.25, 1e-5);
  generator.set("OUTP:POL INV");
  near(meter.number("MEAS:VOLT:DC?"), 0.75, 1e-5);
  generator.set("OUTP OFF");
  near(meter.number("MEAS:VOLT:DC?"), 0, 1e-5);
});

test("the 33220A's units and load setting change the numbers shown, not the output", () => {
  const { generator, meter } = rig();
  assert.is(generator.ask("APPL?;:OUTP?"), '"SIN +1.000000000000E+03,+1.000000000000E-01,+0.000000000000E+00";0');
  generator.set("APPL:SIN 1 HZ, 500 mVrms, 0");
  allNear(generator.numbers("VOLT?;VOLT:UNIT DBM;:VOLT?"), [Math.SQRT2, 10 * Math.log10(0.25 / 50 / 1e-3)], 1e-9);
  generator.refuses("OUTP:LOAD INF", -221);
  allNear(generator.numbers("VOLT?;VOLT? MAX;:OUTP:LOAD?"), [2 * Math.SQRT2, 20, 9.9e37], 1e-9);
  near(meter.number("MEAS:VOLT:AC?"), 0.5, 1e-5);
  for (const shape of ["RAMP", "USER"]) {
    generator.set(`DATA VOLATILE,0.5,0,-0.5,0;:FUNC:USER VOLATILE;:VOLT:UNIT VRMS;:FUNC ${shape}`);
    near(meter.number("MEAS:VOLT:AC?"), 0.5, 1e-3, shape);
  }
});

test("the 33220A keeps coupled settings within reach of each other", () => {
  const { generator } = rig();
  generator.set("VOLT:HIGH 3;LOW -1");
  allNear(generator.numbers("VOLT?;VOLT:OFFS?"), [4, 1], 1e-12);
  generator.refuses("VOLT 9", -221);
  near(generator.number("VOLT:OFFS?"), 0.5, 1e-12);
  generator.refuses("VOLT 10.1", -222);
  generator.refuses("FREQ 1 MHZ;FUNC RAMP", -221);
  assert.is(generator.number("FREQ?"), 200e3);
  generator.refuses("APPL:SIN 5,1,9", -222);
  assert.is(generator.ask("FUNC?;OUTP?"), "RAMP;0");
});

test("an arbitrary waveform reaches the circuit, from numbers or from a block in either byte order", () => {
  const { generator, meter } = rig();
  generator.set("DATA VOLATILE, 1, 1, 1, -1;:FUNC:USER VOLATILE;:APPL:USER 1,2,0");
  allNear(meter.numbers("MEAS:VOLT:DC?;AC?"), [0.5, Math.sqrt(0.75)], 1e-3);
  generator.set("DATA:COPY THREE_UP;:DATA:DAC VOLATILE, #14\x0a\x0a\x00\x00");
  near(meter.number("MEAS:VOLT:DC?"), 0x0a0a / 8191 / 2, 1e-5);
  generator.set("FORM:BORD SWAP;:DATA:DAC VOLATILE, #12\x01\xe0");
  near(meter.number("MEAS:VOLT:DC?"), -1, 1e-5);
  generator.set("FUNC:USER THREE_UP");
  near(meter.number("MEAS:VOLT:DC?"), 0.5, 1e-5);
  assert.is(generator.ask("DATA:ATTR:POIN?;:DATA:NVOL:CAT?"), '+4;"THREE_UP"');
  generator.refuses(
    "DATA:DEL THREE_UP;DEL SINC;DAC VOLATILE,8192;DAC VOLATILE,#11a;:FUNC:USER NONE",
    787,
    786,
    -222,
    800,
    785,
  );
});

test("the 34401A reports its configuration, overloads, and follows its trigger model", () => {
  const { generator, meter } = rig();
  generator.set("APPL:DC DEF,DEF,2");
  assert.is(meter.ask("CONF:VOLT:DC 10,1e-5;:CONF?"), '"VOLT +1.000000E+01,+1.000000E-05"');
  assert.is(meter.ask("VOLT:RANG 0.5;RANG?;:READ?;:STAT:QUES?"), "+1.00000000E+00;+9.90000000E+37;+1");
  meter.refuses("CONF:VOLT:DC;:FETC?;*TRG", -230, -211);
  meter.refuses("TRIG:SOUR BUS;COUN 2;:SAMP:COUN 3;:READ?;INIT;INIT", -214, -213);
  assert.is(meter.ask("*TRG;DATA:POIN?"), "+3");
  meter.write("FETC?");
  meter.device.trigger();
  allNear(drain(meter.device).split(",").map(Number), Array(6).fill(2), 1e-4);
  meter.refuses("SAMP:COUN 300;:INIT", 531);
  near(meter.number('*RST;FUNC "resistance";:CALC:FUNC NULL;STAT ON;NULL:OFFS 400;:READ?'), 600, 0.01);
  meter.refuses('FUNC "VOLTS"', -224);
});

test("the Fluke 45 ends each line with a prompt, and can echo or do without prompts", () => {
  const { generator, fluke } = rig({ noise: 0 });
  generator.set("APPL:SIN 1000,0.4,-2");
  const exchanges = [
    ["VAL1?", "-2.0000E+0\r\n=>"],
    ["vac; freq2; val?", "+100.00E-3,+1000.0E+0\r\n=>"],
    ["RATE F;RANGE 3;VAL1?;RANGE1?;AUTO?", "+0.10E+0;3;0\r\n=>"],
    ["VDC;RANGE 1;MEAS?", "-1E+9\r\n=>"],
    ["AUTO;RELSET -3;FORMAT 2;VAL?;MOD?", "+1.000E+0 VDC;32\r\n=>"],
    ["FUNC2?", "!>"],
    ["FUNC?", "?>"],
    ["SYST:ERR?", "?>"],
    ["*ESR?", "176\r\n=>"],
    ["*RST;TRIGGER 2;OHMS;VAL?", "!>"],
    ["*TRG;VAL?", "+1.0000E+3\r\n=>"],
    ["VA\x03FUNC1?", "OHMS\r\n=>"],
  ];
  for (const [line, answer] of exchanges) assert.is(fluke.ask(line), answer, line);
  assert.is(rig({ fluke45: { echo: true } }).fluke.ask("AUTO?\r"), "AUTO?\r\n1\r\n=>");
  assert.equal(["VAC", "FUNC1?"].map(rig({ fluke45: { prompts: false } }).fluke.ask), ["", "VAC"]);
});

test("the 2400 follows the diode's curve up to its compliance", () => {
  const { sourceMeter } = rig();
  sourceMeter.refuses(":READ?", 803);
  sourceMeter.set(`:SOUR:VOLT ${diodeVolts(0.002)};:SENS:CURR:PROT 0.01;:OUTP ON`);
  const [, amps, ohms, , status] = sourceMeter.numbers(":READ?");
  near(amps, 0.002, 1e-6);
  assert.equal([ohms, status & 8], [9.91e37, 0]);
  sourceMeter.set(":SOUR:VOLT 5;:SENS:FUNC 'volt';:FORM:ELEM STAT,CURR,VOLT");
  const limited = sourceMeter.numbers(":READ?;:SENS:CURR:PROT:TRIP?");
  allNear(limited.slice(0, 2), [diodeVolts(0.01), 0.01], 1e-4);
  assert.equal([limited[2] & 8, limited[3]], [8, 1]);
  near(sourceMeter.numbers(":SENS:CURR:RANG 1e-3;:READ?")[1], 1.05e-3, 1e-6, "range compliance");
  near(sourceMeter.number(":SOUR:FUNC CURR;CURR -1e-3;:SENS:VOLT:PROT 7;:READ?"), -7, 1e-3);
  sourceMeter.refuses(":SOUR:CURR:RANG 1e-3;LEV 0.1", -222);
  sourceMeter.refuses(":SENS:CURRVOLT:NPLC?", -113);
});

test("the 2400 sweeps staircases and lists, into its buffer and in binary", () => {
  const { sourceMeter } = rig();
  sourceMeter.set(":SOUR:FUNC CURR;CURR:MODE SWE;STAR 1e-3;STOP 4e-3;STEP 1e-3;:TRIG:COUN 4");
  sourceMeter.set(":SENS:FUNC 'VOLT';:FORM:ELEM VOLT;:OUTP ON");
  const expect = (amps) => allNear(sourceMeter.numbers(":READ?"), amps.map(diodeVolts), 1e-4);
  expect([1e-3, 2e-3, 3e-3, 4e-3]);
  sourceMeter.set(":SOUR:CURR:STOP 1;:SOUR:SWE:SPAC LOG;DIR DOWN;POIN 4");
  expect([1, 0.1, 0.01, 1e-3]);
  sourceMeter.set(":SOUR:CURR:MODE LIST;:SOUR:LIST:CURR 0.1,1e-5;CURR:APP 0.02");
  expect([0.1, 1e-5, 0.02, 0.1]);

  sourceMeter.set("*SRE 1;:STAT:MEAS:ENAB 512;:TRAC:POIN 6;FEED:CONT NEXT;:ARM:SOUR BUS;COUN 2;:INIT;*TRG");
  assert.equal([sourceMeter.ask(":TRAC:POIN:ACT?"), sourceMeter.device.requestsService], ["4", false]);
  sourceMeter.device.trigger();
  assert.is(sourceMeter.device.serialPoll(), 65);
  near(sourceMeter.number(":CALC3:FORM MIN;DATA?"), diodeVolts(1e-5), 1e-4);
  const reply = binary(sourceMeter.ask(":FORM:DATA REAL,32;:TRAC:DATA?"));
  assert.equal([reply.toString("latin1", 0, 2), reply.length], ["#0", 2 + 6 * 4]);
  near(reply.readFloatBE(2 + 2 * 4), diodeVolts(0.02), 1e-4);
  sourceMeter.refuses(":TRIG:COUN 2000", -221);
});

test("the DP832 regulates voltage or current into its loads, and its protection trips", () => {
  const { supply } = rig();
  supply.set(":APPL CH2,20,1;:OUTP ON;:SOUR1:VOLT 12;CURR 0.5;:OUTP CH1,ON");
  allNear(supply.numbers(":MEAS:ALL? CH1;ALL?;ALL? CH3"), [5, 0.5, 2.5, 20, 0.2, 4, 0, 0, 0], 0.01);
  assert.is(supply.ask(":OUTP:MODE? CH1;MODE? CH2;:APPL? CH1;:INST?"), "CC;CV;CH1:30V/3A,12.000,0.500;CH2:30V/3A");
  supply.set(":OUTP:OVP:VAL CH1,8;STAT CH1,ON;:OUTP:OCP:VAL 0.1");
  assert.is(supply.ask(":OUTP? CH1;:OUTP? CH2"), "ON;ON");
  supply.set(":SOUR1:CURR 1;:OUTP:OCP ON");
  assert.is(supply.ask(":OUTP? CH1;:OUTP:OVP:QUES? CH1;:OUTP:OCP:QUES? CH1;QUES? CH2"), "OFF;YES;NO;YES");
  assert.is(supply.ask(":OUTP:OVP:CLEAR CH1;QUES? CH1;:OUTP? CH1"), "NO;OFF");
  assert.is(supply.ask(":VOLT 5;:CURR:PROT:CLE;TRIP?;:OUTP?"), "NO;ON");
  supply.refuses(":SOUR3:VOLT 5.4;:APPL CH1,1,3.3", -222, -222);
  assert.is(supply.ask(":SOUR1:VOLT?;VOLT? MAX"), "12.000;32.000");
});

/** Volts against seconds, scaled as the programming guide says. */
function readTrace(scope, first = 1) {
  const [, , , , xStep, xOrigin, , yStep, yOrigin, yReference] = scope.numbers(":WAV:PRE?");
  const codes = [...blockOf(scope.ask(":WAV:DATA?"))];
  return codes.map((code, index) => [xOrigin + (first - 1 + index) * xStep, (code - yOrigin - yReference) * yStep]);
}

test("the DS1054Z's screen shows the filter's input and output, aligned by the trigger", () => {
  const { generator, scope } = rig();
  generator.set("APPL:SIN 2000,4,1");
  scope.set(":CHAN2:DISP ON;SCAL 0.5;OFFS -1;:TIM:SCAL 1e-4;OFFS 1e-4;:TRIG:EDG:LEV 1;SLOP NEG");
  const angle = (seconds) => 2 * Math.PI * 2000 * seconds;
  const input = readTrace(scope);
  assert.is(input.length, 1200);
  for (const [seconds, volts] of input) near(volts, 1 - 2 * Math.sin(angle(seconds)), 0.08);
  scope.set(":WAV:SOUR CHAN2");
  for (const [seconds, volts] of readTrace(scope)) {
    near(volts, 1 - 2 * gain(2000) * Math.sin(angle(seconds) - Math.atan(2)), 0.04);
  }
  near(scope.number(":MEAS:ITEM? RPH,CHAN1,CHAN2"), lagDegrees(2000), 3);
  near(scope.number(":CHAN2:COUP AC;OFFS 0;:TIM:SCAL 1e-3;:MEAS:VAVG? CHAN2"), 0, 0.01);
});

test("the DS1054Z sets itself up, and measures the filter's rise time", () => {
  const { generator, scope } = rig();
  generator.set("APPL:SQU 100,2,1;:FUNC:SQU:DCYC 30");
  assert.is(scope.ask(":MEAS:ITEM? FREQ,CHAN1"), "9.9E37");
  assert.is(scope.ask(":AUT;:CHAN2:DISP?;:CHAN3:DISP?;:TRIG:STAT?"), "1;0;TD");
  allNear(scope.numbers(":MEAS:FREQ?;PDUT?;VTOP?;VBAS?"), [100, 0.3, 2, 0], 0.03);
  near(scope.number(":TIM:SCAL 5e-4;:MEAS:ITEM? RTIM,CHAN2"), TAU * Math.log(9), 0.06 * TAU * Math.log(9));
});

test("the DS1054Z holds a single acquisition, and gives its memory in limited pieces", async () => {
  const { generator, scope } = rig();
  scope.set(":TIM:SCAL 1e-3;:ACQ:MDEP 1200000;:TRIG:EDG:LEV 0.5;:WAV:MODE RAW");
  assert.is(scope.ask(":WAV:DATA?"), "#9000000000");
  assert.equal(scope.errors(), [-221]);
  assert.is(scope.ask(":SING;:TRIG:STAT?"), "RUN");
  await eventually(() => scope.ask(":TRIG:STAT?") === "WAIT");
  generator.set("APPL:SIN 1000,2,0.5;:OUTP OFF");
  assert.is(scope.ask(":TRIG:STAT?;:ACQ:SRAT?"), "STOP;1.000000e+08");

  for (const [format, most] of [["ASC", 15625], ["WORD", 125000], ["BYTE", 250000]]) {
    assert.is(scope.ask(`:WAV:FORM ${format};STAR 1;STOP ${most + 1};DATA?`), "#9000000000");
    assert.equal(scope.errors(), [-222]);
  }
  const piece = blockOf(scope.ask(":WAV:STAR 950001;STOP 1200000;DATA?"));
  assert.is(piece.length, 250000);
  scope.set(":WAV:STAR 1199001");
  assert.equal(blockOf(scope.ask(":WAV:DATA?")), piece.subarray(-1000));
  const trace = readTrace(scope, 1199001);
  for (const [seconds, volts] of trace) near(volts, 0.5 + Math.sin(2 * Math.PI * 1000 * seconds), 0.08);
  allNear(
    String(blockOf(scope.ask(":WAV:FORM ASC;DATA?"))).split(",").map(Number),
    trace.map(([, volts]) => volts),
    1e-6,
  );
  assert.is(blockOf(scope.ask(":WAV:FORM WORD;DATA?")).readUInt16LE(1998), piece.at(-1));
  scope.refuses(":ACQ:MDEP 6000;MDEP 12000", -224, -221);
});

test("the SR830 finds the amplitude and phase of each harmonic, and flags overloads and mistakes", () => {
  const { generator, lockIn } = rig();
  const snap = (line) => lockIn.numbers(`${line};SNAP? 3, 4, 9`);
  generator.set("APPL:SQU 500,1,0");
  const harmonic = (order) => [2 / Math.PI / order * Math.SQRT1_2 * gain(500 * order), -lagDegrees(500 * order), 500];
  allNear(snap("FMOD0"), harmonic(1), 1e-3);
  allNear(snap("harm 3"), harmonic(3), 1e-3);
  near(snap("HARM1;FMOD1;FREQ 777")[0], 0, 1e-4);
  near(snap("FREQ5.00000e+02;APHS")[1], 0, 0.01);
  assert.is(lockIn.ask("PHAS?;PHAS 541;PHAS?"), "-26.57\n-179");
  assert.is(lockIn.ask("*CLS;LIAS?2;SENS20;LIAS?2;AGAN;SENS?"), "0\n1\n25");
  assert.is(lockIn.ask("SENS27;*ESR?;WHAT;*ESR?5;*OPC?;*ESR?;OFLT14;*ESR?4"), "16\n1\n32\n1");
  lockIn.write("*CLS;LIAE 2,1;*SRE 3,1;SENS 0;SENS?");
  assert.is(lockIn.device.serialPoll() & 0x48, 0x48);
});

test("the SR830 fills its buffer on triggers or in real time, and gives it in three formats", async () => {
  const { generator, lockIn } = rig();
  lockIn.write("SRAT14;DDEF1,1,0;STRT");
  for (const volts of [0.4, 0.8, 1.2]) {
    generator.set(`APPL:SIN 1000,${volts},0`);
    lockIn.write("TRIG");
  }
  const raw = (line) => (lockIn.device.receive(bytes(line), true), binary(drain(lockIn.device)));
  const floats = raw("TRCB?1,1,2");
  allNear([floats.length, floats.readFloatLE(0), floats.readFloatLE(4)], [8, 0.2, 0.3], 1e-5);
  const packed = raw("TRCL?2,0,1");
  near(packed.readInt16LE(0) * 2 ** (packed.readUInt16LE(2) - 124), -0.1 * Math.SQRT1_2, 1e-5);
  assert.match(lockIn.ask("TRCA?1,2,1"), /^\+[23]\.\d{6}e-001,$/);
  assert.is(lockIn.ask("*CLS;TRCA?1,2,2;*ESR?"), "16");
  lockIn.write("REST;SRAT13;STRT");
  await eventually(() => lockIn.number("SPTS?") >= 10);
  assert.is(lockIn.ask("*STB?0;PAUS;*STB?0;REST;SPTS?"), "0\n1\n0");
});

test("the example generator plays standard and downloaded waveforms into channel 3", () => {
  const { example, scope } = rig();
  scope.set(":CHAN3:DISP ON;SCAL 0.2;:TIM:SCAL 5e-4");
  const seen = () => scope.numbers(":MEAS:VMAX? CHAN3;VMIN? CHAN3");
  example.set("FUNC TRI;VOLT 5;:OUTP:ATT 20;STAT ON;:TRIG:MODE TRIG;:RUN");
  allNear(seen(), [0, 0], 0.02);
  assert.is(example.ask("STAT?;*TRG;STAT?"), "WAIT;RUN");
  allNear(seen(), [0.5, -0.5], 0.02);
  example.refuses("DATA 1,2;STOP;FUNC ARB;RUN;DATA 0,2048", 102, 101, -222);
  example.set("DATA #14\x07\xff\x00\x0a;SAMP:FREQ 2 kHz;:RUN;*TRG");
  allNear(seen(), [0.5, 0], 0.02);
  near(scope.number(":MEAS:FREQ? CHAN3"), 1000, 5);
  assert.is(example.ask("DATA:POIN?;:DATA?"), "2;#14\x07\xff\x00\x0a");
});

test.run();
