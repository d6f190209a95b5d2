import { Effect, Exit, Fiber } from "effect";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Driver, promises, Visa } from "../../mod.ts";
import { bytes, eventually, failure } from "../support/expect.ts";
import { scriptedSocket } from "../support/scripted.ts";

const help = "Help.";
const HEAD = { prefix: "acme", title: "Acme", help, identities: ["acme,one,", /^ACME,TWO\b/g] };
const IDENTITY = ["*IDN?", "ACME,ONE,7,2.5"];
const CLEAN = ["SYST:ERR?", '+0,"No error"'];

const mode = Driver.choice({ command: "MODE", choices: { low: "LO", high: ["HI", "HIGH"] }, help });
const level = Driver.number({
  command: "LEV",
  min: -10,
  max: 10,
  unit: "V",
  limits: Driver.given({ mode }, (now) => now.mode === "low" ? { max: 1 } : {}),
  help,
});
const plain = Driver.number({ command: "X", help });
const output = Driver.boolean({ command: "OUT{channel}", channels: [1, 2], help });
const COUNT = Driver.state(0);
const PARTS = {
  errors: { [-1342]: "the lid is open" },
  configure: {
    mode,
    level,
    plain,
    output,
    gain: Driver.number({ command: "GAIN", values: [0.1, 0.3, 1], firstIndex: 1, help }),
    count: Driver.number({ command: "N", min: 1, max: 9, integer: true, words: { endless: "INF" }, help }),
    muted: Driver.boolean({ command: "SOUND", on: "0", off: "1", help }),
    label: Driver.text({ command: "LABEL", help }),
    name: Driver.text({ command: "NAME", query: null, bare: true, help }),
    both: Driver.together(help, { output, plain }),
  },
  action: {
    say: Driver.action({
      command: "SAY {a},{b}",
      args: { a: Driver.text({ help }), b: Driver.list({ default: [1], max: 5, help }) },
      help,
    }),
    lid: Driver.procedure({ help, run: (io) => io.fail(-1342, "shut it") }),
    next: Driver.procedure({ help, run: (io) => Effect.sync(() => ++io.state(COUNT).value) }),
    throwing: Driver.procedure({ help, run: (io) => io.write(Visa.command`X ${NaN}`) }),
    promising: Driver.procedure({ help, run: () => Promise.resolve() }),
    forgetful: Driver.procedure({
      help,
      *run(io) {
        io.write("LIMIT 1");
        yield* io.sleep(0);
      },
    }),
    tidy: Driver.procedure({
      help,
      *run(io) {
        try {
          yield* io.query("SLOW?");
        } finally {
          yield* io.write("OFF");
        }
      },
    }),
    forgiving: Driver.procedure({ help, run: (io) => Effect.ignore(Effect.andThen(io.fail(-1342), io.write("X"))) }),
    never: Driver.procedure({ help, timeout: 30, run: (io) => io.until("the dawn", () => Effect.succeed(false), 5) }),
    pulse: Driver.procedure({
      help,
      *run(io) {
        io.defer("OFF");
        yield* io.write("ON");
        return yield* io.queryNumber("SLOW?");
      },
    }),
  },
};
const acme = Driver.make({ ...HEAD, ...PARTS });
const guarded = Driver.make({ ...HEAD, ...PARTS, safeState: "SAFE" });

async function played(steps, work, { driver = acme, ...options } = {}) {
  const lab = promises.withLayer(Driver.transcript([IDENTITY, ...steps]));
  const instrument = await lab.from(driver).open("GPIB0::1::INSTR", { checkErrors: false, ...options });
  await work(instrument);
  await instrument.close();
  await lab.close();
}

const outOfRange = (pending, message) => failure(pending, "INSTR_ERROR_OUT_OF_RANGE", message);

test("each kind of value is sent and read as declared", async () => {
  const cases = [
    ["mode", "high", "MODE HI", "MODE?", '"high"'],
    ["plain", 2e-7, "X 2E-7", "X?", "+2.0E-07"],
    ["gain", 0.3, "GAIN 2", "GAIN?", "2"],
    ["count", "endless", "N INF", "N?", "+9.9E+37"],
    ["muted", true, "SOUND 0", "SOUND?", "+0"],
    ["label", 'a";*RST;"{value}', 'LABEL "a"";*RST;""{value}"', "LABEL?", '"a"";*RST;""{value}"'],
    ["output", true, "OUT2 1", "OUT2?", "ON", { channel: 2 }],
  ];
  await played(cases.flatMap(([, , sent, query, reply]) => [[sent], [query, reply]]), async (instrument) => {
    for (const [name, value, , , , options] of cases) {
      assert.is(await instrument[name].set(value, options), value);
      assert.is(await instrument[name].get(options), value);
    }
  });
});

test("any finite number survives the trip", async () => {
  const numbers = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 7, numRuns: 200 });
  const server = await scriptedSocket((line) => line === "*IDN?" ? "ACME,TWO\n" : undefined);
  const instrument = await promises.from(acme).open(server.name, { checkErrors: false });
  for (const number of numbers) await instrument.plain.set(number);
  await instrument.identify();
  assert.equal(
    server.seen.lines.slice(1, -1).map((line) => Number(line.slice(2))),
    numbers.map((number) => number + 0),
  );
  await instrument.close();
  await server.close();
});

test("a bad value is -1210 with what is allowed, and nothing is sent", () =>
  played([], async (instrument) => {
    const error = await outOfRange(instrument.level.set(11), "level must be a number from -10 to 10 V, not 11");
    assert.equal([error.code, error.source, error.resource], [-1210, "acme.level", "GPIB0::1::INSTR"]);
    await outOfRange(instrument.plain.set(Infinity, { clamp: true }));
    await outOfRange(instrument.plain.set("1"));
    await outOfRange(instrument.count.set(1.5), 'a whole number from 1 to 9, or "endless"');
    await outOfRange(instrument.gain.set(0.2), "one of 0.1, 0.3, 1");
    await outOfRange(instrument.mode.set("toString"), 'one of "low", "high"');
    await outOfRange(instrument.muted.set(1), "true or false");
    await outOfRange(instrument.label.set("a\n*RST"), "control characters");
    await outOfRange(instrument.name.set("a;*RST"), "letters");
    await outOfRange(instrument.output.set(true), "channel of output must be one of 1, 2");
    await outOfRange(instrument.plain.set(1, { channel: 1 }), "left out");
    await outOfRange(instrument.output.get(1), "an object");
    await outOfRange(instrument.both({ channel: 1, output: true, plain: NaN }), "plain");
    await outOfRange(instrument.both({ channel: 1, plian: 1 }), /one of channel, output, plain, timeout, not "plian"/);
    await outOfRange(instrument.say({}), "a must be text");
    await outOfRange(instrument.say({ a: "", b: [1, 6] }), "b[1] must be a number of at most 5");
    await failure(instrument.name.get(), "INSTR_ERROR_UNSUPPORTED", "cannot be read");
    await failure(instrument.call("level"), "INSTR_ERROR_UNSUPPORTED", /no function named "level"; it has both/);
  }));

test("a switch must be true or false, attach refuses what it would ignore, and assigning is no way to set", async () => {
  await played([], async (instrument) => {
    await failure(
      instrument.count.set(99, { clamp: "false" }),
      "VI_ERROR_INV_PARAMETER",
      "clamp must be true or false",
    );
  });
  await failure(played([], () => {}, { reset: "false" }), "VI_ERROR_INV_PARAMETER", "reset must be true or false");
  const attaching = promises.withLayer(Driver.transcript([])).from(guarded).attach("GPIB0::1::INSTR", {
    safeState: true,
  });
  await failure(attaching, "VI_ERROR_INV_PARAMETER", "attach changes nothing");
  const assigning = Effect.map(
    acme.open("GPIB0::1::INSTR"),
    (each) => assert.throws(() => each.plain = 3, /read only/),
  );
  await Effect.runPromise(Effect.provide(Effect.scoped(assigning), Driver.transcript([IDENTITY])));
});

test("a range follows another setting, and clamping happens only when asked", () =>
  played(
    [...Array(3).fill(["MODE?", "LO"]), ["LEV 1"], ["MODE?", "HI"], ["LEV 2"], ["N 9"], ["GAIN 3"], ["GAIN 2"]],
    async (instrument) => {
      await outOfRange(instrument.level.set(2), 'from -10 to 1 V while mode is "low", not 2');
      assert.equal(await instrument.limits("level"), { min: -10, max: 1 });
      assert.is(await instrument.level.set(20, { clamp: true }), 1);
      await instrument.level.set(2);
      assert.is(await instrument.count.set(99.5, { clamp: true }), 9);
      assert.is(await instrument.gain.set(Infinity, { clamp: true }), 1);
      assert.is(await instrument.gain.set(3 * 0.1), 0.3);
    },
  ));

test("a reply that cannot be read is -1236 and is shown", async () => {
  const cases = [["plain", "X?", "1.5V"], ["plain", "X?", "1,2"], ["plain", "X?", ""], ["mode", "MODE?", "MID"]];
  cases.push(["gain", "GAIN?", "4"], ["count", "N?", "1.5"], ["muted", "SOUND?", "2"], ["muted", "SOUND?", ""]);
  await played(cases.map(([, ...step]) => step), async (instrument) => {
    for (const [name, , reply] of cases) {
      assert.is((await failure(instrument[name].get(), "INSTR_ERROR_BAD_RESPONSE", `was "${reply}"`)).code, -1236);
    }
  });
});

test("functions fill in their arguments, and code fails like everything else", () =>
  played([['SAY "{b}",1'], ["OUT1 0"], ["X 3"], ["X 4"]], async (instrument) => {
    await instrument.say({ a: "{b}" });
    await instrument.both({ plain: 3, output: false, channel: 1 });
    await instrument.call("both", { plain: 4, channel: 2 });
    const error = await failure(instrument.lid(), "INSTR_ERROR_DRIVER_DEFINED", "the lid is open: shut it");
    assert.is(await instrument.errorMessage({ code: error.code }), "the lid is open");
    assert.is((await failure(instrument.throwing(), "VI_ERROR_INV_PARAMETER")).source, "acme.throwing");
    await failure(instrument.promising(), "VI_ERROR_INV_PARAMETER", "generator function");
    await failure(instrument.forgetful(), "VI_ERROR_INV_PARAMETER", 'never ran io.write("LIMIT 1"); put yield*');
    await instrument.forgiving();
    await failure(instrument.never({ timeout: 40 }), "VI_ERROR_TMO", "40 ms");
  }));

test("an error is -1300 with the instrument's text, and an older one is kept and not blamed", () =>
  played(
    [
      ["SYST:ERR?", '-410,"Old"'],
      CLEAN,
      ["OUT1 1"],
      ["SYST:ERR?", '-221,"Conflict; say ""no"""'],
      CLEAN,
      ["X 1"],
      ["SYST:ERR?", "what?"],
      CLEAN,
    ],
    async (instrument) => {
      const both = instrument.both({ channel: 1, output: true, plain: 1 });
      const error = await failure(both, "INSTR_ERROR_DEVICE", /after "OUT1 1" .* -221 "Conflict/);
      assert.equal([error.code, error.cause], [-1300, [{ code: -221, message: 'Conflict; say "no"' }]]);
      await failure(instrument.plain.set(1), "INSTR_ERROR_BAD_RESPONSE", "what?");
      assert.equal(await instrument.errorQuery(), [{ code: -410, message: "Old" }]);
    },
    { checkErrors: true },
  ));

test("the templates have IEEE 488.2's commands, which a driver can replace", async () => {
  await played([["*RST"], ["*TST?", "+3"], IDENTITY, ["*IDN?", "ACME,ONE,0,0"]], async (instrument) => {
    assert.equal(await instrument.selfTest(), { passed: false, code: 3, message: "Failed with code 3" });
    assert.equal(await instrument.revisionQuery(), { driver: "1.0", firmware: "2.5" });
    assert.is((await instrument.revisionQuery()).firmware, "Not Available");
  }, { reset: true });
  const own = { setup: "HEAD 0", reset: ["INIT", "ZERO"], firmware: "VER?", revision: "3", safeState: "SAFE" };
  await played([["HEAD 0"], ["INIT"], ["ZERO"], ["HEAD 0"], ["VER?", "B7"], ["SAFE"]], async (instrument) => {
    await instrument.reset();
    assert.equal(await instrument.revisionQuery(), { driver: "3", firmware: "B7" });
  }, { driver: Driver.make({ ...HEAD, ...own }) });
});

test("attaching, or a wrong identity, changes nothing", async () => {
  const driver = Driver.make({ ...HEAD, ...PARTS, setup: "HEAD 0", safeState: "SAFE" });
  const lab = promises.withLayer(Driver.transcript([IDENTITY, ["X?", "1"], ["*IDN?", "OTHER,ONE"], ["HEAD 0"]]));
  const attached = await lab.from(driver).attach("GPIB0::1::INSTR");
  await attached.plain.get();
  await attached.close();
  await failure(attached.plain.get(), "INSTR_ERROR_HANDLE");
  await failure(lab.from(driver).open("GPIB0::1::INSTR", { reset: true }), "INSTR_ERROR_ID_QUERY", '"OTHER,ONE"');
  await (await lab.from(driver).open("GPIB0::1::INSTR", { idQuery: false, checkErrors: false, safeState: false }))
    .close();
  await lab.close();
});

test("a mistake in a declaration is found when it is made", () => {
  const mistakes = [
    [{ configure: { plain }, data: { plain } }, /name plain is taken/],
    [{ data: { reset: plain } }, /name reset is taken/],
    [{ data: { then: plain } }, /name then is taken/],
    [{ data: { x: {} } }, /no setting and no function/],
    [{ data: { x: Driver.number({ query: "X?", help }) } }, /Driver.status/],
    [{ data: { x: Driver.number({ command: "X", max: 1, default: 2, help }) } }, /default of x/],
    [
      { data: { x: Driver.number({ command: "X {channel},{value}", channels: [1], help }) } },
      /lacks {channel} in "X\?"/,
    ],
    [{ data: { x: Driver.action({ command: "X {y}", help }) } }, /in place of {y}/],
    [{ safestate: "OFF" }, /"safestate" is not a known key; expected .* safeState,/],
    [{ identities: "ACME" }, /identities must be a list/],
    [
      { data: { x: Driver.number({ command: "X", maximum: 1, help }) } },
      /"x.maximum" is not a known key; expected .* max,/,
    ],
    [{ data: { x: Driver.number({ command: "X", max: NaN, help }) } }, /empty range/],
    [{ data: { x: Driver.choice({ command: "X", choices: ["A"], help }) } }, /x needs choices such as/],
    [{ data: { x: Driver.action({ command: "X {y}", args: { y: 1 }, help }) } }, /y is no value/],
    [{ data: { x: Driver.status(Driver.number({ async get() {}, help })) } }, /x\.get cannot be async/],
    [
      { data: { x: Driver.procedure({ async run() {}, help }) } },
      /x\.run cannot be async.*yield\* in place of await/,
    ],
    [{ async *safeState() {} }, /: safeState cannot be async/],
    [{ errors: { [-1400]: "" } }, /-1400/],
  ];
  for (const [parts, message] of mistakes) assert.throws(() => Driver.make({ ...HEAD, ...parts }), message);
});

test("a transcript fails on a wrong, missing, unread or left-over exchange, even if the error is caught", async () => {
  const caught = (call) => (instrument) => call(instrument).catch(() => {});
  const cases = [
    [[["X 1"]], caught((each) => each.plain.set(2)), 'step 2: expected "X 1", but got "X 2"'],
    [[], caught((each) => each.plain.set(2)), "expected nothing more"],
    [[["X?"]], caught((each) => each.plain.get()), "waits for a reply"],
    [[["X 2", "surplus"]], (each) => each.plain.set(2), "never read"],
    [[["X 1"], { write: 6, value: 255 }], () => {}, 'left over: "X 1", a write of 0xFF at 0x6'],
  ];
  for (const [steps, work, message] of cases) await failure(played(steps, work), "VI_ERROR_IO", message);
  await played([[bytes("D #11\r")], ["D?", bytes("#12\n\xff")]], async ({ session }) => {
    await session.writeBlock("D", Uint8Array.of(13));
    assert.equal([...await session.queryBlock("D?")], [10, 255]);
  });
});

test("a driver's serial options apply on a serial port only, under the caller's, and a transcript takes them", async () => {
  const driver = Driver.make({ ...HEAD, serial: { baudRate: 57_600, dataBits: 7 } });
  const lab = promises.withLayer(Driver.transcript([IDENTITY, IDENTITY]));
  const serial = await lab.from(driver).open("ASRL3::INSTR", { baudRate: 1200 });
  assert.equal([await serial.session.getAttribute("baudRate"), await serial.session.getAttribute("dataBits")], [
    1200,
    7,
  ]);
  await serial.close();
  await (await lab.from(driver).open("GPIB0::1::INSTR")).close();
  await lab.close();
});

/** An instrument on a socket that never answers SLOW?, and refuses what `refused` matches. */
async function onSocket(work, refused = /^$/) {
  const errors = [];
  const server = await scriptedSocket((line, { socket }) => {
    if (line === "DROP") socket.destroy();
    if (refused.test(line)) errors.push('-200,"No"');
    return { "*IDN?": "ACME,TWO\n", "X?": "1\n" }[line] ??
      (line === "SYST:ERR?" ? `${errors.shift() ?? 0}\n` : undefined);
  });
  const commands = () => server.seen.lines.filter((line) => !/IDN|ERR/.test(line));
  await work({ server, commands, open: (options) => promises.from(guarded).open(server.name, options) });
  await eventually(() => server.sockets.size === 0);
  await server.close();
}

test("deferred steps and the safe state follow a time-out", () =>
  onSocket(async ({ open, commands }) => {
    const instrument = await open();
    await failure(instrument.pulse({ timeout: 300 }), "VI_ERROR_TMO");
    await instrument.close();
    assert.equal(commands(), ["ON", "SLOW?", "OFF", "SAFE"]);
  }));

test("a deferred step is sent once whatever the error queue holds, and its failure is told", async () => {
  await onSocket(async ({ open, commands }) => {
    const instrument = await open({ timeout: 300, safeState: false });
    await failure(instrument.pulse(), "VI_ERROR_TMO", /not confirmed: for this or an earlier command .* -200/);
    await instrument.close();
    assert.equal(commands(), ["ON", "SLOW?", "OFF"]);
  }, /SLOW/);
  const refusal = [CLEAN, ["ON"], CLEAN, ["SLOW?", "1"], ["OFF"], ["SYST:ERR?", '-200,"No"'], CLEAN];
  const refused = (instrument) => failure(instrument.pulse(), "INSTR_ERROR_DEVICE", "not confirmed: afterwards");
  await played(refusal, refused, { checkErrors: true });
});

test("the safe state is sent again only if older errors leave it in doubt", () =>
  played([["SAFE"], ["SYST:ERR?", '-410,"Old"'], CLEAN, ["SAFE"], CLEAN], () => {}, {
    driver: guarded,
    checkErrors: true,
  }));

test("a finally block runs after a failure, and after an interruption", () =>
  onSocket(async ({ open, commands }) => {
    const hasty = await open({ timeout: 300, safeState: false, checkErrors: false });
    await failure(hasty.tidy(), "VI_ERROR_TMO");
    await hasty.identify();
    await hasty.close();
    const patient = await open({ timeout: 60_000 });
    const ended = failure(patient.tidy(), "INSTR_ERROR_HANDLE");
    await eventually(() => commands().length === 3);
    await patient.close();
    await ended;
    assert.equal(commands(), ["SLOW?", "OFF", "SLOW?", "OFF", "SAFE"]);
  }));

test("deferred steps and the safe state follow an interruption, and a failure", () =>
  onSocket(async ({ server, commands }) => {
    const opened = guarded.open(server.name, { timeout: 60_000 });
    const fiber = Effect.runFork(Effect.scoped(Effect.flatMap(opened, (instrument) => instrument.pulse())));
    await eventually(() => commands().includes("SLOW?"));
    await Effect.runPromise(Fiber.interrupt(fiber));
    assert.equal(commands(), ["ON", "SLOW?", "OFF", "SAFE"]);
    assert.ok(Exit.isFailure(await Effect.runPromiseExit(Effect.scoped(Effect.flatMap(opened, ({ lid }) => lid())))));
    assert.equal(commands().slice(4), ["SAFE"]);
  }));

test("closing ends the calls under way, and none that waited is sent after the safe state", () =>
  onSocket(async ({ open, commands }) => {
    const instrument = await open({ timeout: 60_000 });
    const calls = [instrument.pulse(), instrument.plain.set(5)].map((call) => failure(call, "INSTR_ERROR_HANDLE"));
    await eventually(() => commands().includes("SLOW?"));
    await instrument.close();
    await Promise.all(calls);
    assert.equal(commands(), ["ON", "SLOW?", "OFF", "SAFE"]);
  }));

test("the safe state goes by a new connection if the old one is lost or stuck", () =>
  onSocket(async ({ open, commands }) => {
    const lost = await open();
    await failure(lost.queryMessage({ message: "DROP" }), "VI_ERROR_CONN_LOST");
    await lost.close();
    const stuck = await open({ closeTimeout: 1200 });
    const hogging = failure(stuck.session.query("SLOW?", { timeout: Infinity }), "VI_ERROR_INV_OBJECT");
    await eventually(() => commands().includes("SLOW?"));
    await stuck.close();
    await hogging;
    assert.equal(commands(), ["DROP", "SAFE", "SLOW?", "SAFE"]);
  }));

test("a safe state that is refused or never confirmed is error -1215", async () => {
  await onSocket(async ({ open }) => {
    assert.is((await failure((await open()).close(), "INSTR_ERROR_CLOSE", /not confirmed.*-200 "No"/)).code, -1215);
  }, /SAFE/);
  const mute = await scriptedSocket(() => {});
  const instrument = await promises.from(guarded).open(mute.name, {
    idQuery: false,
    timeout: Infinity,
    closeTimeout: 200,
  });
  await failure(instrument.close(), "INSTR_ERROR_CLOSE", "timed out");
  await mute.close();
});

test("a query that the instrument refuses in silence gives its reason", () =>
  onSocket(async ({ open }) => {
    const instrument = await open({ timeout: 300 });
    await failure(instrument.queryMessage({ message: "BAD?" }), "INSTR_ERROR_DEVICE", /no reply came.*"No"/);
    await instrument.close();
  }, /BAD/));

test("concurrent calls keep their own errors, and two instruments share no state", () =>
  onSocket((one) =>
    onSocket(async (other) => {
      const [first, second] = [await one.open(), await other.open()];
      const outcomes = await Promise.allSettled(
        [1, 13, 2, 13, 3].map((value, at) => [first, second][at % 2].plain.set(value)),
      );
      assert.equal(outcomes.map(({ value, reason }) => value ?? reason.code), [1, -1300, 2, -1300, 3]);
      assert.equal([await first.next(), await first.next(), await second.next()], [1, 2, 1]);
      await first.close();
      await second.close();
    }, /X 13/), /X 13/));

test.run();
