import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../../mod.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { IDENTITY, safe, untidyPty, untidySocket, withUntidy } from "../../support/untidy.ts";

const WIRES = [untidySocket, untidyPty];
const TOKENS = ["11", "22", "33", "44"];

async function eachIsRight(session) {
  for (const token of TOKENS) {
    assert.is(await session.query(`ECHO? ${token}`), token);
    await session.write(`SET ${token}`);
    assert.is(await session.queryNumber(`ECHO? ${token}`), Number(token));
  }
}

async function eachIsSafe(session, option) {
  let right = 0;
  for (const token of TOKENS) {
    right += await safe(session.query(`ECHO? ${token}`), token, option);
    await session.write(`SET ${token}`);
    right += await safe(session.queryNumber(`ECHO? ${token}`), Number(token), option);
  }
  return right;
}

const prompting = (delay, first = "") => ({
  onConnect: (send) => sleep(delay).then(() => send(`${first}Hi from G1\r\nG1> `)),
  afterReply: "G1> ",
  afterCommand: "G1> ",
});

test("a greeting and a prompt never pass for an answer, early or late, with or without telnet", async () => {
  const cases = [5, 150].flatMap((delay) => ["", "\xff\xfb\x01"].map((telnet) => prompting(delay, telnet)));
  await Promise.all(cases.flatMap((habits) => [
    ...[{}, { readTermination: "\r\nG1> " }, { prompt: "G1> " }].map((options) =>
      withUntidy(untidySocket, habits, options, async (session) => {
        await safe(session.query("*IDN?"), IDENTITY, "greeting");
        await eachIsSafe(session, "prompt");
      })
    ),
    ...[true, "G1> ", 1].map((greeting) =>
      withUntidy(untidySocket, habits, { greeting, prompt: "G1> " }, async (session, _, notices) => {
        assert.is(await session.query("*IDN?"), IDENTITY);
        await eachIsRight(session);
        assert.equal(notices, []);
      })
    ),
  ]));
});

test("telnet options are declined once and kept out of text, and a block keeps the same bytes", async () => {
  const habits = {
    onConnect: (send) => void send("\xff\xfb\x01\xff\xfd\x0a\xff\xfb\x01"),
    run: (command) =>
      ({ "T?": "a\xff\xfd\x18b\xff\xff\xff\xfa\x18\x01\xff\xf0c", "B?": "#15\xff\xfb\x03\xff\xff" })[command],
  };
  await withUntidy(untidySocket, habits, {}, async (session, served) => {
    assert.is(await session.query("T?"), "ab\xffc");
    assert.is(text(await session.queryBlock("B?")), "\xff\xfb\x03\xff\xff");
    await session.query("*IDN?");
    assert.equal(served.raw.match(/\xff[^][^]/g), ["\xff\xfe\x01", "\xff\xfc\x0a", "\xff\xfc\x18"]);
  });
  await withUntidy(untidySocket, {}, {}, async (session) => assert.is(await session.query("ECHO? \xffa"), "\xffa"));
});

test("with a prompt, a reply has all its lines, a block leaves nothing over, and a typo is an error", async () => {
  const replies = { "HELP?": "one\r\na > b", "B?": "#14G1> ", "T3": "3.5" };
  const run = (command, { send }) => command === "TYPO?" ? (send("G1> "), null) : replies[command];
  for (const wire of WIRES) {
    await withUntidy(
      wire,
      { afterReply: "G1> ", afterCommand: "G1> ", run },
      { prompt: "G1> " },
      async (session, _, notices) => {
        assert.is(await session.query("HELP?"), "one\r\na > b");
        assert.is(text(await session.queryBlock("B?")), "G1> ");
        await failure(session.query("TYPO?"), "INSTR_ERROR_BAD_RESPONSE", /only the prompt/);
        await session.write("T3");
        assert.is(await session.read(), "3.5");
        await session.write("ECHO? 5");
        await session.write("SET");
        assert.is(await session.read(), "5");
        await eachIsRight(session);
        assert.equal(notices, []);
      },
    );
  }
});

test("an instrument that greeted gets no new connection after a time-out", async () => {
  const onConnect = async (send) => (send("Model G1\r\n"), await sleep(2), send("2 channels\r\n"));
  await withUntidy(untidySocket, { onConnect }, {}, async (session, served) => {
    assert.equal([await session.read(), await session.read()], ["Model G1", "2 channels"]);
    await failure(session.query("HOLD? OLD", { timeout: 100 }), "VI_ERROR_TMO");
    await eventually(() => served.held.length > 0);
    served.release();
    await eachIsRight(session);
    await failure(session.query("TYPO?", { timeout: 100 }), "VI_ERROR_TMO");
    await session.setAttribute("quietTime", 1000);
    assert.is(await session.query("ECHO? 5", { timeout: 4000 }), "5");
    assert.is(served.connections, 1);
  });
});

const LOG_IN = {
  run(command, connection) {
    connection.isIn ||= command === 'OPEN "guest"';
    if (connection.isIn) return undefined;
    connection.hangUp();
    return null;
  },
};

test("after a time-out, a command runs on the connection that has the log-in", async () => {
  await withUntidy(untidySocket, LOG_IN, {}, async (session, served) => {
    await session.write('OPEN "guest"');
    assert.is(await session.query("ECHO? 1"), "1");
    await failure(session.query("TYPO?", { timeout: 50 }), "VI_ERROR_TMO");
    await session.write(":ABOR");
    await session.close();
    assert.equal([served.ran.at(-1), served.connections], [":ABOR", 1]);
  });
  await withUntidy(
    untidySocket,
    LOG_IN,
    {},
    (session) => failure(session.query("A?"), "VI_ERROR_CONN_LOST", /onConnect/),
  );
});

test("onConnect logs in on every connection, as a command or as code", async () => {
  const code = async (connection) => {
    await connection.write('OPEN "guest"');
    assert.is(await connection.query("ECHO? Password: "), "Password: ");
  };
  for (const onConnect of ['OPEN "guest"', ['OPEN "guest"', "ECHO? ready"], code]) {
    await withUntidy(untidySocket, LOG_IN, { onConnect, recover: "reconnect" }, async (session, served, notices) => {
      assert.is(await session.query("ECHO? 1"), "1");
      await failure(session.query("HOLD? 2", { timeout: 50 }), "VI_ERROR_TMO");
      assert.is(await session.query("ECHO? 3"), "3");
      assert.equal([served.connections, notices.map(({ kind }) => kind)], [2, ["reconnect"]]);
    });
  }
  await failure(promises.open("TCPIP::127.0.0.1::1::SOCKET", { onConnect: 5 }), "VI_ERROR_INV_PARAMETER", /onConnect/);
});

test("an acknowledgement never passes for an answer, however slow it is", async () => {
  const cases = WIRES.flatMap((wire) =>
    ["OK\r\n", "\n", "0\n"].flatMap((ack) => [0, 120].map((delay) => [wire, ack, delay]))
  );
  await Promise.all(cases.map(async ([wire, afterCommand, delay]) => {
    const habits = { afterCommand, run: (command) => sleep(command.includes("?") ? 0 : delay) };
    // A number that acknowledges shows only by the reply behind it, so a busy computer must be listened to for longer.
    await withUntidy(wire, habits, { quietTime: afterCommand === "0\n" ? 2000 : 250 }, async (session) => {
      await session.write("ENAB 1");
      const right = await eachIsSafe(session, "acknowledge");
      assert.ok(right >= 6, `only ${right} values came with ${JSON.stringify(afterCommand)} after ${delay} ms`);
    });
    await withUntidy(wire, habits, { acknowledge: afterCommand.trim() }, async (session, _, notices) => {
      await session.write("ENAB 1");
      await eachIsRight(session);
      assert.equal(notices, []);
    });
  }));
});

test("an echo of the question or of a later command's value does not pass for an answer", async () => {
  const echoing = { run: (command, { send }) => (send(`${command}\r\n`), sleep(100)) };
  await withUntidy(
    untidySocket,
    echoing,
    {},
    (session) => failure(session.query("ECHO? 1"), "INSTR_ERROR_BAD_RESPONSE", /echo: true/),
  );
  await withUntidy(untidySocket, { run: (command) => /^VOLT (.*)/.exec(command)?.[1] }, {}, async (session) => {
    await eachIsRight(session);
    await session.write("VOLT 5");
    await eachIsSafe(session, "acknowledge");
  });
});

test("the further lines of a reply are waited out once the program has read them before", async () => {
  const run = (command, { send }) => command === "M?" ? (send("1\n"), sleep(10).then(() => "2")) : undefined;
  await withUntidy(untidySocket, { run }, { quietTime: 2000 }, async (session) => {
    await failure(session.query("M?"), "INSTR_ERROR_BAD_RESPONSE", /several lines/);
    assert.equal([await session.query("M?"), await session.read()], ["1", "2"]);
    await session.query("ECHO? 0");
    assert.equal([await session.query("M?"), await session.query("ECHO? 3")], ["1", "3"]);
  });
});

test("a prompt may be named by its end", async () => {
  await withUntidy(untidySocket, { afterReply: "G1> ", afterCommand: "G1> " }, { prompt: ">" }, eachIsRight);
});

test("an error line after a later command does not shift the answers", async () => {
  const run = (command, { send }) => command === "BAD" ? (send("ERR 12\r\n"), null) : undefined;
  await withUntidy(untidySocket, { run }, {}, async (session) => {
    await eachIsRight(session);
    await session.write("BAD");
    await eachIsSafe(session, "acknowledge");
  });
});

test("with acknowledge, another answer or none fails the write, and the session goes on", async () => {
  const run = (command, { send }) =>
    command === "BAD" ? (send("E12\r\n"), null) : command === "MUTE" ? null : undefined;
  await withUntidy(untidySocket, { afterCommand: "OK\r\n", run }, { acknowledge: "OK" }, async (session) => {
    await failure(session.write("BAD"), "INSTR_ERROR_BAD_RESPONSE", /"E12".*acknowledge/);
    await eachIsRight(session);
    await failure(session.query("TYPO?", { timeout: 50 }), "VI_ERROR_TMO");
    await session.write("STOP");
    await session.writeBlock("DATA", [65]);
    await eachIsRight(session);
    await failure(session.write("MUTE", { timeout: 50 }), "VI_ERROR_TMO", /was sent.*acknowledge/);
    assert.is(await session.query("ECHO? 5"), "5");
  });
});

test("extra line ends and NULs are dropped without a word, and an empty reply is still one", async () => {
  for (const wire of WIRES) {
    const run = (command, { send }) => command === "ECHO? 22" ? void send("\0\r\n") : undefined;
    await withUntidy(wire, { afterReply: "\n\0\0", run }, {}, async (session, _, notices) => {
      await eachIsRight(session);
      assert.equal(notices, []);
    });
    await withUntidy(wire, {}, {}, async (session) => {
      assert.equal([await session.query("ECHO?"), await session.query("ECHO?")], ["", ""]);
      await eachIsRight(session);
    });
  }
});

test("the banner of an instrument that is deaf at first is no reading, and openDelay saves the write", async () => {
  const deaf = () => {
    const habits = { isAwake: false, run: () => habits.isAwake ? undefined : null };
    return habits;
  };
  const wake = (habits, served) => (habits.isAwake = true, served.send("oven ready\r\n"));
  for (const ask of ["query", "queryNumber"]) {
    const habits = deaf();
    await withUntidy(untidyPty, habits, {}, async (session, served) => {
      const asking = failure(session[ask]("ECHO? 5"), "INSTR_ERROR_BAD_RESPONSE", /openDelay/);
      await eventually(() => served.raw !== "");
      await sleep(20).then(() => wake(habits, served));
      await asking;
      await eachIsRight(session);
    });
  }
  const habits = deaf();
  const served = await untidyPty(habits);
  const opening = promises.open(served.name, { openDelay: 600, timeout: 20_000 });
  await sleep(100).then(() => wake(habits, served));
  const session = await opening;
  await session.write("HEAT 1");
  await eachIsRight(session).finally(session.close).finally(served.close);
  assert.is(served.ran[0], "HEAT 1");
});

test("silence reads an instrument that sends no termination, and the time-out names it", async () => {
  for (const wire of WIRES) {
    await withUntidy(wire, { terminator: "" }, {}, async (session) => {
      await failure(session.query("ECHO? 05.00", { timeout: 1000 }), "VI_ERROR_TMO", /pass silence/);
      await session.setAttribute("silence", 30);
      await eachIsRight(session);
    });
  }
});

test("the time-out of an instrument that takes one command a packet names commandGap", async () => {
  const habits = { run: (command) => command === "ECHO? 2" ? null : undefined };
  await withUntidy(untidySocket, habits, {}, async (session) => {
    await session.write("SET 1");
    await failure(session.query("ECHO? 2", { timeout: 200 }), "VI_ERROR_TMO", /commandGap/);
  });
  await withUntidy(untidySocket, { firstOfPacket: true }, { commandGap: 200 }, async (session, served) => {
    await session.write("SET 1");
    assert.equal([await session.query("ECHO? 2"), served.ran], ["2", ["SET 1", "ECHO? 2"]]);
  });
});

test.run();
