import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Gpib as Names, Ieee4882 as Routines, promises, Sim } from "../../../mod.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { gpibBench, hex } from "../../support/gpib_bench.ts";

const [DCAS, DTAS, LACS, TACS, ATN, CIC, REM, LOK, SRQI, END, TIMO] = [1, 2, 4, 8, 16, 32, 64, 128, 4096, 8192, 16384];

/** Board 1 is at address 21 on board 0's cable, where its status word shows the state that a device ends in. */
function busTest(name, body) {
  test(name, async () => {
    const { options, commands, lines } = gpibBench({ 1: { cableOf: 0, address: 21 }, 2: {} });
    const api = promises.withLayer(Sim.make(options).layer);
    const device = async (mask) => (await api.Gpib.status("1:")).status & mask;
    // The first call loads the simulator, which must not count against a short time-out.
    await device(0);
    await body({ ...api, commands, lines, device }).finally(api.close);
  });
}

test("every command byte has its name, and every name its byte", () => {
  const fixed = "GTL SDC PPC GET TCT LLO DCL PPU SPE SPD UNL UNT";
  assert.is(hex(Names.commandBytes(fixed)), "01 04 05 08 09 11 14 15 18 19 3F 5F");
  assert.is(Names.commandNames(Names.commandBytes(fixed)), fixed);
  for (let n = 0; n <= 30; n++) {
    assert.is(Names.commandNames([32 + n, 64 + n, 96 + n]), `MLA${n} MTA${n} MSA${n}`);
    assert.equal([...Names.commandBytes(`mla${n} MTA${n}  MSA${n}`)], [32 + n, 64 + n, 96 + n]);
  }
  assert.is(Names.commandNames([5, 0x68, 0x7e, 0x3f, 0x68, 0x7f, 0, 0xbf]), "PPC PPE8 PPD UNL MSA8 0x7F 0x00 UNL");
  assert.throws(() => Names.commandBytes("UNL MLA31"), (error) => error.symbol === "ECMD");
});

test("makeAddr tells secondary address 0 from none", () => {
  assert.equal([[2, 3], [2, 0], [2], [2, 99]].map((parts) => Routines.makeAddr(...parts)), [0x0302, 0x6002, 2, 0x6302]);
  for (const parts of [[31], [2, 31], [-1, 1], [1.5]]) {
    assert.throws(() => Routines.makeAddr(...parts), (error) => error.symbol === "EARG");
  }
});

busTest("an interface clear gives the status word 0x0130", async ({ Gpib }) => {
  const { status } = await Gpib.misc("sic");
  assert.equal([status, Gpib.statusNames(status)], [0x0130, "CMPL CIC ATN"]);
  assert.is((await Gpib.write("5", "*IDN?")).count, 5);
  assert.is((await Gpib.read("5", 100)).text, "ACME,M1,SN1,1.0\n");
});

busTest("each write mode adds its bytes, with or without EOI", async ({ Gpib, Ieee4882 }) => {
  const endings = ["^", "\r^", "\n^", "\r\n^", "\r", "\n", "\r\n", ""];
  const cases = [
    ...endings.map((ending, mode) => [() => Gpib.write("21", "A", { mode }), ending]),
    ...["", "\n^", "^"].map((ending, mode) => [() => Ieee4882.send(21, "A", { mode }), ending]),
  ];
  for (const [write, ending] of cases) {
    const length = 1 + ending.replace("^", "").length;
    const [sent, heard] = await Promise.all([write(), Gpib.read("1:", length)]);
    assert.equal([heard.text + (heard.status & END ? "^" : ""), sent.count], [`A${ending}`, length]);
  }
});

busTest("each read mode stops at its byte, compared in all eight bits", async ({ Gpib }) => {
  const talking = Gpib.write("1:", "a\x8db\rc\nd\x03e\nf");
  const parts = [];
  for (const mode of [1, 2, 3, 0]) parts.push((await Gpib.read("21", 100, { mode })).text);
  assert.equal([parts, (await talking).count], [["a\x8db\r", "c\n", "d\x03", "e\nf"], 11]);
});

busTest("a time-out says how much went over the bus", async ({ Gpib }) => {
  const [error] = await Promise.all([failure(Gpib.write("21", "ABCDE", { timeout: 100 }), "EABO"), Gpib.read("1:", 2)]);
  assert.is(error.count, 2);
  const [late] = await Promise.all([
    failure(Gpib.read("21", 9, { timeout: 100 }), "EABO"),
    Gpib.write("1:", "XY", { mode: 7 }),
  ]);
  assert.equal([text(late.partial), late.count], ["XY", 2]);
  await Gpib.misc("sic");
  assert.is((await failure(Gpib.read("1:", 9, { timeout: 20 }), "EABO")).status & TIMO, TIMO);
});

busTest("remote, local and lockout", async ({ Gpib, Ieee4882, open, device }) => {
  const session = await open("GPIB0::21::INSTR");
  const steps = [
    [() => Ieee4882.enableRemote(), 0],
    [() => Ieee4882.enableRemote([21]), REM],
    [() => Gpib.misc("1:loc"), 0],
    [() => Ieee4882.setRWLS([21]), REM | LOK],
    [() => Gpib.misc("1: loc"), REM | LOK],
    [() => Ieee4882.enableLocal([21]), LOK],
    [() => Ieee4882.enableLocal(), 0],
    [() => Ieee4882.sendSetup([21]), 0],
    [() => Ieee4882.sendLLO(), LOK],
    [() => Gpib.misc("sre 0"), 0],
    [() => session.controlRen("goRemote"), REM],
    [() => session.controlRen("goLocal"), 0],
    [() => session.controlRen("goRemoteAndLockOut"), REM | LOK],
    [() => session.controlRen("disableRemoteAndGoLocal"), 0],
  ];
  for (const [step, expected] of steps) assert.is(await step().then(() => device(REM | LOK)), expected, String(step));
});

busTest("a board that is a device is addressed, cleared, triggered and polled", async ({ Gpib, Ieee4882, device }) => {
  const cleared = Gpib.wait("1:", DCAS | DTAS);
  await Ieee4882.devClear(21);
  assert.is((await cleared).status & (DCAS | DTAS | LACS), DCAS | LACS);
  await Ieee4882.trigger();
  assert.is((await Gpib.wait("1:", DCAS | DTAS)).status & (DCAS | DTAS), DTAS);
  await Ieee4882.receiveSetup(21);
  assert.is(await device(DCAS | DTAS | LACS | TACS | ATN | CIC), TACS | ATN);

  await Gpib.misc("1:rsv A");
  assert.is((await Gpib.wait("", SRQI)).status & SRQI, SRQI);
  assert.equal((await Ieee4882.allSPoll([21, 21])).statusBytes, [0x41, 0x01]);
  await Gpib.misc("1:ppc 0x6A");
  assert.is((await Ieee4882.pPoll()).pollByte, 0);
  await Gpib.misc("1:ist 1");
  assert.is((await Ieee4882.pPoll()).pollByte, 0x04);
  await failure(Gpib.write("1:5", "X"), "ECIC");
  await Gpib.misc("1:off");
  await failure(Gpib.write("21", "X"), "ENOL");
});

busTest("control passes to a second controller, and back", async ({ Gpib, Ieee4882, commands, device }) => {
  await Gpib.misc("pct 21");
  assert.equal([commands(), await device(CIC)], ["55 09", CIC]);
  const [, heard] = await Promise.all([Ieee4882.send(0, "HELLO", { bus: 1 }), Gpib.read("", 100)]);
  assert.equal([heard.text, commands()], ["HELLO\n", "55 3F 20"]);
  await Gpib.misc("rsv 66");
  assert.is((await Gpib.waitForRqs("1:0")).statusByte, 66);
  await failure(Ieee4882.sendIFC({ bus: 1 }), "ESAC");
  const regained = Gpib.wait("", CIC);
  await Ieee4882.passControl(0, { bus: 1 });
  assert.equal([(await regained).status & CIC, await device(CIC)], [CIC, 0]);

  await Gpib.misc("rsc 0");
  await Gpib.initialization("1:30");
  assert.is((await Gpib.status()).status & CIC, 0);
  commands();
  await Gpib.trigger("1:0");
  assert.equal([commands(), (await Gpib.status()).status & (DTAS | REM)], ["5E 3F 20 08", DTAS | REM]);
});

busTest("after gts, one device talks to another", async ({ Gpib, Ieee4882 }) => {
  await Ieee4882.send(5, "ECHO? GET");
  await Ieee4882.sendCmds(Gpib.commandBytes("UNL MLA21 MTA5"));
  const hearing = Gpib.read("1:", 100);
  assert.is(await Promise.race([hearing, sleep(10).then(() => "held")]), "held");
  await Gpib.misc("gts 1");
  assert.equal([(await Gpib.wait("", END)).status & (END | ATN), (await hearing).text], [END, "GET\n"]);
  assert.is((await Gpib.misc("cac 0")).status & (END | ATN), ATN);

  await Ieee4882.send(5, "ECHO? BOGUS");
  await Gpib.misc("cmd ?)E");
  await Gpib.misc("gts 0");
  await Ieee4882.send(9, "SYST:ERR?");
  assert.match((await Ieee4882.receive(9, 100)).text, "-113");
});

busTest("a wait that runs out is an error, unless it waits for TIMO", async ({ Gpib }) => {
  assert.is((await Gpib.wait("", SRQI | TIMO, { timeout: 10 })).status & (TIMO | CIC), TIMO | CIC);
  await failure(Gpib.wait("", SRQI, { timeout: 10 }), "EABO");
  assert.is((await Gpib.wait("", 0)).status, 0x0130);
});

busTest("a wait for END sees the END that the status word shows", async ({ Gpib }) => {
  await Gpib.write("5", "*IDN?");
  await Gpib.read("5", 100);
  assert.is((await Gpib.wait("", END | TIMO, { timeout: 10 })).status & (END | TIMO), END);
});

busTest("a function does not come between a session's query and its reply", async ({ Gpib, Ieee4882, open, lines }) => {
  const session = await open("GPIB0::5::INSTR", { queryDelay: 100, timeout: 20_000 });
  const asking = session.query("ECHO? MINE");
  await eventually(() => lines.includes("MTA0 UNL MLA5"));
  await Promise.all([Ieee4882.sendList([9, 5, 5], "ECHO? LIST"), Ieee4882.sendList([5, 9], "ECHO? LIST")]);
  assert.equal([await asking, (await Gpib.read("5", 100)).text], ["MINE", "LIST\n"]);
});

busTest("the routines that drive REN and IFC do so in the manual's order", async ({ Gpib, Ieee4882, lines }) => {
  await Ieee4882.resetSys([5, 9]);
  await Gpib.initialization();
  await Gpib.initialization("", { assertRenWithIfc: false });
  assert.equal(lines, ["REN", "IFC", "DCL", "MTA0 UNL MLA5 MLA9", "IFC", "REN", "IFC"]);
});

busTest("several devices are polled within one SPE", async ({ Ieee4882, commands }) => {
  await Ieee4882.allSPoll([5, 0x030c]);
  assert.is(commands(), "3F 20 18 45 4C 63 19 5F");
  await failure(Ieee4882.findRQS([9, 3], { timeout: 20 }), "EABO");
  assert.is(commands(), "3F 20 18 49 43 19 5F");
});

busTest("a session's secondary address 0 is sent, and none is not", async ({ open, commands }) => {
  await (await open("GPIB0::5::INSTR")).assertTrigger();
  await (await open("GPIB0::5::0::INSTR")).assertTrigger();
  assert.is(commands(), "40 3F 25 08 40 3F 25 60 08");
});

busTest("without re-addressing, only a change of device is addressed", async ({ Gpib, commands }) => {
  await Gpib.initialization("", { requireReaddressing: false });
  for (const address of ["5", "5", "9", "9", "5"]) await Gpib.write(address, "*CLS");
  assert.is(commands(), "40 3F 25 40 3F 29 40 3F 25");
});

busTest("setTimeOut sets the default of both families, and 0 means no limit", async ({ Gpib, Ieee4882 }) => {
  assert.equal([await Ieee4882.setTimeOut(20), await Ieee4882.setTimeOut(15)], [10_000, 20]);
  await failure(Gpib.read("5", 1), "EABO", /15 ms/);
  await failure(Ieee4882.receive(5, 1), "EABO", /15 ms/);
  await Gpib.write("5", "LATE? 60,SLOW", { timeout: 0 });
  assert.is((await Gpib.read("5", 9, { timeout: 0 })).text, "SLOW\n");
  assert.is(await promises.withLayer(Sim.make().layer).Ieee4882.setTimeOut(), 10_000);
});

busTest("a cancelled read frees the bus", async ({ Gpib }) => {
  await failure(Gpib.read("5", 1, { timeout: 0, signal: AbortSignal.timeout(10) }), "VI_ERROR_ABORT");
  assert.is((await Gpib.serialPoll("5")).statusByte, 0);
});

busTest("bad input gets the manual's error, and sends nothing", async ({ Gpib, Ieee4882, commands }) => {
  const cases = {
    ECMD: ["SIC", "sic ", "sre  1", "sre", "pct", "cmd", "xyz", "", "rsv AB", "ppc 1 2 3", 5].map((each) => () =>
      Gpib.misc(each)
    ),
    EARG: [
      ...["31", "2+31", "2+", "+3", "x", "1:2:3", "-1", 1.5, null].map((address) => () => Gpib.write(address, "X")),
      ...["sre 2", "loc 31", "ppc 0x70", "ppc 1 5", "rsv 256"].map((command) => () => Gpib.misc(command)),
      ...[31, -1, 0x1f05, 0x7f05, 2 ** 32 + 5, "5", { bus: 0 }].map((address) => () => Ieee4882.devClear(address)),
      () => Gpib.write("5", "X", { mode: 8 }),
      () => Gpib.write("5", "Ω"),
      () => Gpib.write("5", 5),
      () => Gpib.read("5", -1),
      () => Gpib.read("5", 1, { mode: 256 }),
      () => Gpib.read("5", 1, { timeout: -1 }),
      () => Gpib.wait("", 0x0100),
      () => Ieee4882.receive(5, 1, { mode: 257 }),
      () => Ieee4882.devClearList([]),
      () => Ieee4882.triggerList([5, 31]),
      () => Ieee4882.pPollConfig(5, 9, true),
      () => Ieee4882.pPollConfig(5, 1, "yes"),
      () => Ieee4882.sendIFC({ bus: -1 }),
      () => Ieee4882.setTimeOut(NaN),
      () => Ieee4882.sendIFC(1),
      () => Ieee4882.send(5, "X", 2),
      () => Ieee4882.send(5, "X", { board: 2 }),
      () => Gpib.write("5", "X", { bus: 2 }),
      () => Gpib.clear("5", null),
      () => Gpib.initialization("", { systemController: "no" }),
    ],
    NADDR: [() => Gpib.serialPoll(""), () => Gpib.waitForRqs("1:"), () => Ieee4882.readStatus()],
    NSTRG: [() => Gpib.write("5", ""), () => Ieee4882.send(5), () => Ieee4882.sendCmds("")],
    NCNT: [() => Gpib.read("5"), () => Ieee4882.rcvRespMsg(0)],
    ENEB: [() => Gpib.misc("7:sic"), () => Ieee4882.pPoll({ bus: 7 })],
    ENOL: [() => Gpib.clear("2:")],
  };
  for (const [symbol, actions] of Object.entries(cases)) {
    for (const action of actions) assert.is((await failure(action(), symbol)).status & 0xc000, 0x8000, String(action));
  }
  assert.is(commands(), "");
  await failure(Gpib.misc("Sre 1"), "ECMD", /write sre 0\/1$/);
});

busTest("any Misc command either runs, or is refused before anything reaches the bus", async ({ Gpib, commands }) => {
  const word = fc.constantFrom(..."loc ppc cac cmd dma gts ist llo ppu rpp rsv sic sre LOC x".split(" "), "");
  const piece = fc.constantFrom(" ", " ", " ", "0", "1", "9", "31", "256", "+", ":", "-", "d", "\n", "\xff", "Ω");
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom("", "0:", "0: ", ":"),
      word,
      fc.array(piece, { maxLength: 5 }),
      async (board, first, rest) => {
        commands();
        const outcome = await Gpib.misc(board + first + rest.join("")).then(() => "done", ({ symbol }) => symbol);
        outcomes.add(outcome);
        if (outcome === "ECMD" || outcome === "EARG") assert.is(commands(), "");
        else assert.ok(["done", "ECAP", "ENEB", "ECIC"].includes(outcome), outcome);
        if (/^[A-Zx]/.test(first) || board === ":") assert.is(outcome, "ECMD");
      },
    ),
    { seed: 6, numRuns: 1500 },
  );
  assert.ok(["done", "ECMD", "EARG"].every((outcome) => outcomes.has(outcome)));
});

test.run();
