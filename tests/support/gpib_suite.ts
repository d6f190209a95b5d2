import { suite } from "uvu";
import * as assert from "uvu/assert";
import { IDENTITY, pattern } from "./echo_instrument.ts";
import { failure, sleep, text } from "./expect.ts";
import { withShortTimeout } from "./gpib_bench.ts";

const [ERR, TIMO, END, SRQI, CMPL, CIC, ATN, TACS, LACS] = [0x8000, 0x4000, 0x2000, 0x1000, 0x100, 0x20, 0x10, 8, 4];
const BRIEF = { timeout: 150 };

// The bytes are from Appendix A of the manual, in the control sequences of IEEE 488.2 with the board at address 0:
// 40 is its talk address, 20 its listen address and 3F unlisten. The last entry names what an adapter may lack.
const SEQUENCES = [
  [({ Ieee4882 }) => Ieee4882.send(5, "SET A"), "40 3F 25"],
  [({ Ieee4882 }) => Ieee4882.send(0x030c, "SET A"), "40 3F 2C 63"],
  [({ Ieee4882 }) => Ieee4882.sendList([5, 0x600c], "SET A"), "40 3F 25 2C 60", "severalListeners"],
  [({ Ieee4882 }) => Ieee4882.sendSetup([9]), "40 3F 29"],
  [({ Ieee4882 }) => Ieee4882.sendDataBytes("ECHO? B"), ""],
  [({ Ieee4882 }) => Ieee4882.send(undefined, "ECHO? B"), ""],
  [({ Ieee4882 }) => Ieee4882.receive(9, 1), "3F 20 49"],
  [({ Ieee4882 }) => Ieee4882.receiveSetup(9), "3F 20 49"],
  [({ Ieee4882 }) => Ieee4882.rcvRespMsg(9), ""],
  [({ Ieee4882 }) => Ieee4882.devClear(5), "40 3F 25 04"],
  [({ Ieee4882 }) => Ieee4882.devClear(), "14", "universal"],
  [({ Ieee4882 }) => Ieee4882.devClearList([5, 9]), "40 3F 25 29 04"],
  [({ Ieee4882 }) => Ieee4882.devClearList(), "14", "universal"],
  [({ Ieee4882 }) => Ieee4882.trigger(9), "40 3F 29 08"],
  [({ Ieee4882 }) => Ieee4882.trigger(), "08"],
  [({ Ieee4882 }) => Ieee4882.triggerList([5, 9]), "40 3F 25 29 08", "groupTrigger"],
  [({ Ieee4882 }) => Ieee4882.triggerList(), "08"],
  [({ Ieee4882 }) => Ieee4882.enableLocal([5, 9]), "40 3F 25 29 01"],
  [({ Ieee4882 }) => Ieee4882.enableLocal(), "", "releaseRen"],
  [({ Ieee4882 }) => Ieee4882.enableRemote(), ""],
  [({ Ieee4882 }) => Ieee4882.enableRemote([5]), "40 3F 25", "anyCommand"],
  [({ Ieee4882 }) => Ieee4882.setRWLS([5, 9]), "40 3F 25 29 11"],
  [({ Ieee4882 }) => Ieee4882.sendIFC(), ""],
  [({ Ieee4882 }) => Ieee4882.sendLLO(), "11", "universal"],
  [({ Ieee4882 }) => Ieee4882.pPollConfig(5, 5, false), "40 3F 25 05 64", "anyCommand"],
  [({ Ieee4882 }) => Ieee4882.pPollConfig(9, 1, true), "40 3F 29 05 68", "anyCommand"],
  [({ Ieee4882 }) => Ieee4882.pPoll(), "", "parallelPoll"],
  [({ Ieee4882 }) => Ieee4882.pPollUnconfig([5, 9]), "40 3F 25 29 05 70", "anyCommand"],
  [({ Ieee4882 }) => Ieee4882.pPollUnconfig(), "15", "anyCommand"],
  [({ Ieee4882 }) => Ieee4882.readStatus(5), "3F 20 18 45 19 5F"],
  [({ Ieee4882 }) => Ieee4882.testSRQ(), ""],
  [({ Ieee4882 }) => Ieee4882.sendCmds("?_"), "3F 5F"],
  [({ Ieee4882 }) => Ieee4882.findLstn([5]), "40 3F 25 3F", "anyCommand"],
  [({ Ieee4882 }) => Ieee4882.testSys([5, 9]), "40 3F 25 29 3F 20 45 3F 20 49", "severalListeners"],
  [({ Ieee4882 }) => Ieee4882.resetSys([9]), "14 40 3F 29", "universal"],
  [({ Gpib }) => Gpib.write("12+0", "ECHO? C"), "40 3F 2C 60"],
  [({ Gpib }) => Gpib.read("0:12+0", 9), "3F 20 4C 60"],
  [({ Gpib }) => Gpib.clear("9"), "40 3F 29 04"],
  [({ Gpib }) => Gpib.clear(), "14", "universal"],
  [({ Gpib }) => Gpib.trigger("5"), "40 3F 25 08"],
  [({ Gpib }) => Gpib.serialPoll("9"), "3F 20 18 49 19 5F"],
  [({ Gpib }) => Gpib.misc("loc 12+3"), "40 3F 2C 63 01"],
  [({ Gpib }) => Gpib.misc("ppc 100 5"), "40 3F 25 05 64", "anyCommand"],
  [({ Gpib }) => Gpib.misc("ppc 0 5"), "40 3F 25 05 70", "anyCommand"],
  [({ Gpib }) => Gpib.misc("cmd ?@%"), "3F 40 25"],
  [({ Gpib }) => Gpib.misc("llo"), "11"],
  [({ Gpib }) => Gpib.misc("ppu"), "15", "anyCommand"],
  [({ Gpib }) => Gpib.misc("gts 0"), "", "anyCommand"],
  [({ Gpib }) => Gpib.misc("cac 1"), "", "anyCommand"],
  [({ Gpib }) => Gpib.misc("off 5"), ""],
  [({ Gpib }) => Gpib.initialization(), ""],
  [({ Ieee4882 }) => Ieee4882.passControl(9), "49 09", "anyCommand"],
];

/**
 * What every kind of GPIB board must do, as board 0 with the bench of gpib_bench.ts. `start()` runs before each test and
 * gives `api`, `close()` and, where the bus can be seen, `commands()`. What `lacks` names must fail with ECAP.
 */
export function gpibSuite(title, start, lacks = []) {
  const test = suite(`${title}: the GPIB suite`);
  const has = (...features) => features.every((feature) => !lacks.includes(feature));

  function boardTest(name, body, ...needs) {
    if (!has(...needs)) return;
    test(name, async () => {
      const bench = await start();
      const ask = async (address, query) => {
        await bench.api.Ieee4882.send(address, query);
        return (await bench.api.Ieee4882.receive(address, 100)).text.trim();
      };
      await body({ ...bench.api, ask }, bench).finally(bench.close);
    });
  }

  boardTest("each routine sends the bytes of the standard, or fails with ECAP", async (api, { commands }) => {
    for (const [action, expected, feature] of SEQUENCES) {
      if (has(feature)) await action(api).catch((error) => assert.unreachable(`${action}: ${error.message}`));
      else await failure(action(api), "ECAP");
      if (commands) assert.is(commands(), expected, String(action));
    }
  });

  boardTest("a session to the board addresses, writes, reads and shows the bus", async ({ open }, { commands }) => {
    const board = await open("GPIB0::INTFC", { timeout: 20_000 });
    const state = (...names) => Promise.all(names.map((name) => board.getAttribute(name)));
    try {
      await board.sendIfc();
      await board.sendCommand([0x40, 0x3f, 0x25]);
      await board.write("ECHO? RAW");
      assert.equal(await state("gpibAddressState", "gpibControllerInCharge", "gpibSystemController"), [1, true, true]);
      await board.sendCommand([0x3f, 0x20, 0x45]);
      assert.is(await board.read(), "RAW");
      assert.equal(await state("gpibAddressState", "gpibPrimaryAddress", "gpibSrqState"), [2, 0, 0]);
      await board.groupExecuteTrigger([9]);
      if (commands) assert.is(commands(), "40 3F 25 3F 20 45 40 3F 29 08");
      if (!has("anyCommand")) return void await failure(board.controlAtn("deassert"), "VI_ERROR_NSUP_OPER");
      await board.controlAtn("deassert");
      assert.equal(await state("gpibAtnState", "gpibRenState"), [0, 1]);
      await board.controlAtn("assert");
      assert.equal(await state("gpibAtnState"), [1]);
    } finally {
      await board.close();
    }
  });

  boardTest("a fresh program can send and receive, and gets the status word and count", async ({ Gpib, Ieee4882 }) => {
    const sent = await Ieee4882.send(5, "*IDN?");
    assert.equal([sent.count, sent.status & (ERR | CMPL | CIC | ATN | TACS | LACS)], [6, CMPL | CIC | TACS]);
    const start = await Ieee4882.receive(5, 4);
    assert.equal([start.text, start.count, start.status & (END | TACS | LACS)], ["ACME", 4, LACS]);
    const rest = await Gpib.read("5", 100);
    assert.equal([text(rest.data), rest.status & END], [`${IDENTITY.slice(4)}\n`, END]);
    const { status, count } = await Gpib.status();
    assert.equal([status & (END | ERR), count], [END, 12]);
    assert.is((await Ieee4882.sendIFC()).status & ~0x40, 0x0130);
  });

  boardTest("a read stops at its termination byte, and a block passes whole", async ({ Gpib, Ieee4882 }) => {
    await Gpib.write("5", "*IDN?", { mode: 2 });
    const first = await Ieee4882.receive(5, 100, { mode: 44 });
    assert.equal([first.text, first.status & END], ["ACME,", END]);
    assert.is((await Gpib.read("5", 100, { mode: 44 })).text, "M1,");
    assert.is((await Gpib.read("5", 100, { mode: 2 })).text, "SN1,1.0\n");
    await Gpib.write("5", "BLOCK? 70000");
    assert.is((await Gpib.read("5", 2 ** 30)).text, `#570000${text(pattern(70000))}\n`);
  });

  boardTest("a write without EOI leaves the message open", async ({ Gpib, Ieee4882 }) => {
    await Gpib.write("9", "ECHO? A", { mode: 7 });
    await Ieee4882.send(9, "B", { mode: 0 });
    await Ieee4882.send(9, "C", { mode: 2 });
    assert.is((await Gpib.read("9", 100)).text, "ABC\n");
  });

  boardTest("clear and trigger reach the addressed devices alone", async ({ Gpib, Ieee4882, ask }) => {
    await Ieee4882.trigger(5);
    await Gpib.trigger("5");
    await Ieee4882.devClearList([9, 0x030c]);
    await Gpib.write("12+0", "SET ZERO");
    const events = [];
    for (const address of [5, 9, 0x600c, 0x030c]) events.push(await ask(address, "EVENTS?"));
    assert.equal(events, ["2,0,0", "0,1,0", "0,0,0", "0,1,0"]);
    assert.equal([await ask(0x600c, "GET?"), await ask(0x630c, "GET?")], ["ZERO", "NONE"]);
  });

  boardTest("resetSys clears every device and resets those in its list", async ({ Ieee4882, ask }) => {
    await Ieee4882.resetSys([9]);
    assert.equal([await ask(5, "EVENTS?"), await ask(9, "EVENTS?")], ["0,1,0", "0,1,1"]);
  }, "universal");

  boardTest("sendList and testSys work on several devices at once", async ({ Ieee4882, ask }) => {
    await Ieee4882.sendList([5, 9], "SET BOTH");
    assert.equal([await ask(5, "GET?"), await ask(9, "GET?")], ["BOTH", "BOTH"]);
    const { results, failed } = await Ieee4882.testSys([9, 5]);
    assert.equal([results, failed], [[1, 0], 1]);
  }, "severalListeners");

  boardTest("a time-out is EABO with TIMO, and the bus goes on", async ({ Gpib, Ieee4882, ask }) => {
    await ask(5, "*IDN?");
    const error = await failure(Ieee4882.receive(5, 10, BRIEF), "EABO", /^GPIB0: /);
    assert.equal([error.code, error.status & (ERR | TIMO | CIC), error.source], [
      6,
      ERR | TIMO | CIC,
      "Ieee4882.receive",
    ]);
    const last = await Gpib.status();
    assert.equal([last.status & (ERR | TIMO), last.error], [ERR | TIMO, 6]);
    await withShortTimeout(async (options) => {
      const absent = await failure(Ieee4882.allSPoll([5, 9, 3, 5], options), "EABO");
      assert.equal([absent.count, [...absent.partial]], [2, [0, 0]]);
    });
    assert.is(await ask(9, "ECHO? DATA"), "DATA");
  });

  boardTest("the errors of a board in the wrong state", async ({ Gpib, Ieee4882 }) => {
    await Ieee4882.sendIFC();
    await failure(Ieee4882.sendDataBytes("X"), "EADR");
    await failure(Gpib.read("", 10), "EADR");
    await failure(Ieee4882.send(0, "X"), "EARG", /board itself/);
    await failure(Gpib.misc("dma 1"), "ECAP");
    if (!has("anyCommand")) return;
    assert.is((await failure(Ieee4882.send(3, "X"), "ENOL")).status & (ERR | TIMO), ERR);
    assert.is((await Ieee4882.passControl(9)).status & CIC, 0);
    await failure(Ieee4882.send(5, "X"), "ECIC");
    await failure(Gpib.misc("gts 0"), "ECIC");
    assert.is((await Gpib.misc("sic")).status & CIC, CIC);
    if (!has("releaseSystemControl")) return void await failure(Gpib.misc("rsc 0"), "ECAP");
    await Gpib.misc("rsc 0");
    await failure(Ieee4882.sendIFC(), "ESAC");
    await failure(Gpib.misc("sre 1"), "ESAC");
  });

  boardTest("a request for service is seen, found and ended by its poll", async ({ Ieee4882 }) => {
    await Ieee4882.send(9, "*SRE 16");
    const quiet = await Ieee4882.waitSRQ({ timeout: 30 });
    assert.equal([quiet.srq, quiet.status & (TIMO | ERR)], [false, TIMO]);
    assert.is((await Ieee4882.findRQS([5, 9])).index, -1);
    await failure(Ieee4882.findRQS([5, 9], { strict: true }), "ETAB");
    const waiting = Ieee4882.waitSRQ();
    await Ieee4882.send(9, "LATE? 20,R");
    assert.is((await waiting).status & (SRQI | TIMO), SRQI);
    assert.is((await Ieee4882.testSRQ()).srq, true);
    const { index, statusByte } = await Ieee4882.findRQS([5, 9, 3]);
    assert.equal([index, statusByte], [1, 0x50]);
    assert.is((await Ieee4882.testSRQ()).srq, false);
    assert.equal((await Ieee4882.allSPoll([9, 5])).statusBytes, [0x10, 0]);
  });

  boardTest("waitForRqs waits for its own device, and blocks nobody", async ({ Gpib, ask }) => {
    for (const address of ["5", "9"]) await Gpib.write(address, "*SRE 16");
    await Gpib.write("5", "ECHO? OTHER");
    assert.is((await Gpib.waitForRqs("9", { timeout: 60 })).statusByte, -1);
    const waiting = Gpib.waitForRqs("9");
    assert.is(await ask(0x030c, "ECHO? FREE"), "FREE");
    await Gpib.write("9", "LATE? 10,MINE");
    assert.is((await waiting).statusByte, 0x50);
    assert.is((await Gpib.serialPoll("5")).statusByte, 0x50);
  });

  boardTest("a strict waitForRqs is ESRQ while a device that nobody waits for holds SRQ", async ({ Gpib }) => {
    await Gpib.write("5", "*SRE 16");
    await Gpib.write("5", "ECHO? OTHER");
    const error = await failure(Gpib.waitForRqs("9", { strict: true }), "ESRQ");
    assert.equal([error.code, error.status & (ERR | TIMO | SRQI)], [16, ERR | SRQI]);
    assert.is((await Gpib.waitForRqs("5", { strict: true })).statusByte, 0x50);
  });

  boardTest("the polls of a wait do not undo the program's addressing", async ({ Gpib, Ieee4882, ask }) => {
    await Gpib.write("9", "*SRE 16");
    const poll = async (setUp) => {
      await Gpib.write("9", "ECHO? REQUEST");
      await setUp();
      assert.is((await Gpib.waitForRqs("9")).statusByte, 0x50);
    };
    await poll(() => Ieee4882.sendSetup([5]));
    await Ieee4882.trigger();
    await Gpib.read("9", 100);
    await poll(() => Ieee4882.sendSetup([5]));
    await Ieee4882.sendDataBytes("ECHO? KEPT");
    await Gpib.read("9", 100);
    await poll(() => Ieee4882.receiveSetup(5));
    assert.is((await Ieee4882.rcvRespMsg(100)).text, "KEPT\n");
    assert.is(await ask(5, "EVENTS?"), "1,0,0");
  });

  boardTest(
    "a parallel poll shows each device's ist bit in its sense",
    async ({ Gpib, Ieee4882 }) => {
      await Ieee4882.sendList([5, 9], "*PRE 16");
      await Ieee4882.pPollConfig(5, 5, false);
      await Ieee4882.pPollConfig(9, 1, true);
      assert.is((await Ieee4882.pPoll()).pollByte, 0x10);
      await Ieee4882.sendList([5, 9], "ECHO? MAV");
      assert.is((await Gpib.misc("rpp")).output, "\x01");
      await Ieee4882.pPollUnconfig([9]);
      assert.is((await Ieee4882.pPoll()).pollByte, 0);
    },
    "anyCommand",
    "parallelPoll",
  );

  boardTest("findLstn finds primary and secondary addresses, up to its limit", async ({ Ieee4882 }) => {
    const { addresses, count } = await Ieee4882.findLstn();
    assert.equal([addresses, count], [[5, 9, 0x600c, 0x030c], 4]);
    assert.equal((await Ieee4882.findLstn([3, 12, 9], { limit: 1 })).addresses, [0x600c]);
    assert.is((await failure(Ieee4882.findLstn([5, 9], { limit: 1, strict: true }), "ETAB")).count, 1);
  }, "anyCommand");

  boardTest("sessions on one bus never mix their addressing", async ({ open, Gpib }) => {
    const sessions = await Promise.all(
      ["5", "9", "12::3"].map((address) => open(`GPIB0::${address}::INSTR`, { timeout: 20_000 })),
    );
    await Promise.all(sessions.map((session, index) => session.write(`SET S${index}`)));
    const rounds = Array.from(
      { length: 8 },
      () => [...sessions.map((session) => session.query("GET?")), Gpib.trigger("5")],
    );
    for (const round of await Promise.all(rounds.map((calls) => Promise.all(calls)))) {
      assert.equal(round.slice(0, 3), ["S0", "S1", "S2"]);
    }
    await Promise.all(sessions.map((session) => session.close()));
  });

  boardTest("a session clears, triggers and polls, and its wait for service blocks nobody", async ({ open }) => {
    const [five, nine] = await Promise.all(
      [5, 9].map((address) => open(`GPIB0::${address}::INSTR`, { timeout: 20_000 })),
    );
    await five.assertTrigger();
    await five.clear();
    assert.is(await five.query("EVENTS?"), "1,1,0");
    await five.write("*SRE 16");
    await five.enableEvent("serviceRequest");
    const waiting = five.waitOnEvent("serviceRequest");
    await sleep(10);
    assert.is(await nine.query("ECHO? FREE"), "FREE");
    await five.write("LATE? 10,DONE");
    await waiting;
    assert.equal([await five.readStb(), await five.readStb()], [0x50, 0x10]);
    assert.is(await five.read(), "DONE");
    await Promise.all([five.close(), nine.close()]);
  });

  test.run();
}
