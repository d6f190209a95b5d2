import { connect } from "node:net";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { MAX_BODY_BYTES } from "../../../cli/panel/server/guards.ts";
import { startPanel } from "../../../cli/panel/server/server.ts";
import { Turns } from "../../../cli/panel/server/turns.ts";
import { promises, Sim, Trace } from "../../../mod.ts";
import { eventually, failure, sleep } from "../../support/expect.ts";
import { send, visit } from "../../support/panel_client.ts";
import { scriptedSocket } from "../../support/scripted.ts";

const [SUPPLY, GENERATOR, METER] = [5, 10, 22].map((address) => `GPIB0::${address}::INSTR`);
const SWITCH_ON = { resource: SUPPLY, name: "output", channel: 1, value: true };

/** A panel on a fresh simulated bench, and all that reaches the bench. */
async function withPanel(use, options = {}) {
  const [bench, entries] = [Sim.make(), []];
  const api = promises.withLayer(bench.layer).withLayer(Trace.layer({ onEntry: (entry) => entries.push(entry) }));
  const { address, close } = await startPanel(api, options);
  const page = await visit(address);
  const written = () => entries.filter(({ operation }) => operation === "write").map(({ detail }) => detail);
  await use({ address, page, bench, entries, written, close }).finally(close);
}

/** A panel on a socket instrument whose reply to HOLD? comes when the test says so. */
async function withHeldInstrument(use) {
  let release;
  const peer = await scriptedSocket((line) => line === "HOLD?" ? new Promise((done) => release = done) : undefined);
  const { address, close } = await startPanel(promises, { open: { timeout: 60_000 } });
  const page = await visit(address);
  const { resource } = (await page.ask("open", { resource: peer.name, silent: true })).value;
  const say = (text, by = page) => by.begin("talk", { resource, how: "send", text });
  const held = await say("HOLD?");
  await eventually(() => release);
  await use({ address, page, peer, resource, say, held, release: () => release("done\n") }).finally(async () => {
    await close();
    await peer.close();
  });
}

test("nothing is served or done without the token, the Host and the Origin", () =>
  withPanel(async ({ address, page, written }) => {
    const { origin, port, pathname, hostname } = new URL(address);
    assert.is(hostname, "127.0.0.1");
    assert.match(pathname, /^\/[0-9a-f]{32}\/$/);
    await page.ask("open", { resource: SUPPLY });
    const before = written().length;
    const order = (base, headers) =>
      send(`${base}orders`, { method: "POST", headers, body: page.bodyOf("set", SWITCH_ON) });

    for (const wrong of ["/", `/${"0".repeat(32)}/`, `${pathname.slice(0, -2)}/`, `${pathname.slice(0, -1)}0/`]) {
      for (const file of ["", "page.js", "answers"]) assert.is((await send(origin + wrong + file)).status, 403);
      assert.match((await order(origin + wrong, page.headers)).text, /token/);
    }
    for (const host of [`bench.example:${port}`, "127.0.0.1", `127.0.0.1.bench.example:${port}`]) {
      assert.match((await send(address, { headers: { host } })).text, /Host/);
      assert.match((await order(address, { ...page.headers, host, origin: `http://${host}` })).text, /Host/);
    }
    for (const other of ["http://bench.example", "null", "http://127.0.0.1", `${origin}0`]) {
      assert.match((await order(address, { ...page.headers, origin: other })).text, /Origin/);
      assert.match((await send(`${address}answers`, { headers: { origin: other } })).text, /Origin/);
    }
    assert.match((await order(address, { "content-type": "application/json" })).text, /Origin/);
    assert.is((await order(address, { origin, "content-type": "text/plain" })).status, 415);
    assert.is((await send(`${address}orders`)).status, 404);
    assert.is(written().length, before);

    const local = `localhost:${port}`;
    assert.is((await order(address, { ...page.headers, host: local, origin: `http://${local}` })).status, 204);
    await eventually(() => written().some((text) => /OUTP.* CH1,(ON|1)/.test(text)));
  }));

test("each run has its own token, and a port in use is named", () =>
  withPanel(async ({ address }) => {
    await withPanel((other) => Promise.resolve(assert.not(other.address.endsWith(new URL(address).pathname))));
    await failure(startPanel(promises, { port: Number(new URL(address).port) }), "VI_ERROR_RSRC_BUSY", /in use/);
  }));

test("the page's files are all its own, and may run no other script", () =>
  withPanel(async ({ address }) => {
    const { text, headers } = await send(address);
    assert.match(headers["content-security-policy"], /default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    const files = [...text.matchAll(/(?:src|href)="([^"]*)"/g)].map(([, file]) => file);
    assert.ok(files.includes("uplot.js") && files.includes("page.js"));
    for (const file of files) assert.is((await send(address + file)).status, 200, file);
    assert.not.match((await send(`${address}page.js`)).text, /innerHTML|outerHTML|insertAdjacentHTML|document\.write/);
    assert.is((await send(address.slice(0, -1))).headers.location, new URL(address).pathname);
    assert.is((await send(`${address}deno.json`)).status, 404);
  }));

test("oversized and malformed orders are refused, and the panel goes on", () =>
  withPanel(async ({ address, page }) => {
    const { port, host, origin, pathname } = new URL(address);
    const firstLine = (rest) =>
      new Promise((resolve) => {
        const socket = connect(Number(port), "127.0.0.1").on("error", resolve);
        socket.once("data", (data) => (socket.destroy(), resolve(`${data}`)));
        const head = `POST ${pathname}orders HTTP/1.1\r\nHost: ${host}\r\nOrigin: ${origin}\r\n`;
        socket.write(`${head}Content-Type: application/json\r\n${rest}`);
      });
    const size = MAX_BODY_BYTES + 1;
    assert.match(await firstLine(`Content-Length: ${size}\r\n\r\n`), /^HTTP\/1.1 413/);
    assert.match(
      await firstLine(`Transfer-Encoding: chunked\r\n\r\n${size.toString(16)}\r\n${" ".repeat(size)}`),
      / 413/,
    );
    assert.match(await firstLine(`Padding: ${"x".repeat(20_000)}\r\n\r\n`), /^HTTP\/1.1 431/);
    for (const body of ["", "{", "null", "[]", page.bodyOf("list", null), page.bodyOf("list", {}, { id: "1" })]) {
      assert.is((await page.post(body)).status, 400, body);
    }
    assert.is((await page.post(page.bodyOf("list", {}, { page: "another" }))).status, 410);
    assert.match((await page.ask("constructor")).failure.message, /action must be/);
    assert.match((await page.ask("open", { resource: 7 })).failure.message, /resource must be text/);
    assert.is((await page.ask("open", { resource: "GPIB0::99::INSTR" })).failure.symbol, "VI_ERROR_INV_RSRC_NAME");
    assert.is((await page.ask("set", SWITCH_ON)).failure.symbol, "INSTR_ERROR_HANDLE");
    assert.ok((await page.ask("list")).value.length > 9);
  }));

test("starting and listing open nothing, and a named resource is listed", () =>
  withPanel(async ({ page, entries }) => {
    const names = (await page.ask("list")).value.map(({ name }) => name);
    assert.ok(names.includes("ASRL1::INSTR") && names.includes("GPIB1::3::INSTR"));
    assert.equal(page.greeting.open, ["GPIB1::3::INSTR"]);
    assert.equal(entries.map(({ operation }) => operation), ["aliases", "list"]);
  }, { resources: ["gpib1::3"] }));

test("opening, reading and closing every panel sends nothing but queries", () =>
  withPanel(async ({ page, entries, written, close }) => {
    const resources = [5, 7, 8, 10, 22, 24].map((address) => `GPIB0::${address}::INSTR`);
    for (const resource of [...resources, "ASRL1::INSTR", "VXI0::16::INSTR", "VXI0::24::INSTR"]) {
      const { groups } = (await page.ask("open", { resource })).value.driver;
      const poll = (action, given) => page.ask(action, { resource, ...given }, { poll: true });
      const settings = groups.flatMap(({ settings }) => settings);
      await Promise.all(settings.map(async ({ name, channels, dependsOn }) => {
        await poll("get", { name, channel: channels?.[0] });
        if (dependsOn) await poll("limits", { name, channel: channels?.[0] });
      }));
      for (const { name, effects, args } of groups.flatMap(({ functions }) => functions)) {
        if (effects === "none") await poll("call", { name, args: args[0]?.name === "channel" ? { channel: 1 } : {} });
      }
    }
    await close();
    assert.ok(written().length > 150);
    assert.equal(written().filter((text) => text.split(";").some((command) => !command.includes("?"))), []);
    assert.equal(written().filter((text) => /ERR|ESR|READ\?|LIAS/.test(text)), []);
    const others = new Set(entries.map(({ operation }) => operation));
    for (const harmless of ["open", "close", "write", "read", "set", "get", "region", "peek"]) {
      others.delete(harmless);
    }
    assert.equal([...others], []);
  }));

test("a value is checked and read back, a poll changes nothing, and closing leaves the output on", () =>
  withPanel(async ({ page, written }) => {
    const { resource } = (await page.ask("open", { resource: "gpib::10" })).value;
    assert.is(resource, GENERATOR);
    const frequency = { resource, name: "frequency" };
    await page.ask("set", { ...frequency, value: 2500 });
    const { code, source } = (await page.ask("set", { ...frequency, value: 3e7 })).failure;
    assert.equal([code, source], [-1210, "agilent33220a.frequency"]);
    const before = written().length;
    for (
      const [action, given] of [["set", { value: 1 }], ["call", { name: "reset", args: {} }], ["talk", {
        how: "clear",
      }]]
    ) {
      assert.match((await page.ask(action, { ...frequency, ...given }, { poll: true })).failure.message, /poll may/);
    }
    assert.is(written().length, before);
    assert.is((await page.ask("get", frequency, { poll: true })).value, 2500);
    const traffic = (await page.ask("traffic", { after: 0 })).value;
    assert.is(traffic.find(({ detail }) => detail.includes("FREQ 2500")).polled, false);
    assert.is(traffic.at(-1).polled, true);

    await page.ask("set", { resource, name: "output", value: true });
    await page.ask("close", { resource });
    await page.ask("open", { resource });
    assert.is((await page.ask("get", { resource, name: "output" })).value, true);
  }));

test("a reading has the unit of the present function, and an overload stays one", () =>
  withPanel(async ({ page, bench }) => {
    await page.ask("open", { resource: METER });
    await page.ask("set", { resource: METER, name: "function", value: "resistance" });
    const read = () => page.ask("call", { resource: METER, name: "read", args: {} });
    assert.is((await read()).value.unit, "Ω");
    bench.faults(METER).garbage({ match: /READ\?/, reply: "+9.90000000E+37\n" });
    assert.is((await read()).value.value, Infinity);
  }));

test("a reading in decibels is not labelled as volts", () =>
  withPanel(async ({ page }) => {
    for (
      const [resource, settings] of [[METER, { mathFunction: "dB", math: true }], ["ASRL1::INSTR", { decibels: true }]]
    ) {
      const unit = async () => (await page.ask("call", { resource, name: "read", args: {} })).value.unit;
      await page.ask("open", { resource });
      assert.is(await unit(), "V");
      for (const [name, value] of Object.entries(settings)) await page.ask("set", { resource, name, value });
      assert.is(await unit(), "dB");
    }
  }));

test("an order that is posted twice is carried out once", () =>
  withHeldInstrument(async ({ page, peer, resource, say, release }) => {
    release();
    const body = page.bodyOf("talk", { resource, how: "send", text: "OUTP ON" });
    await page.post(body);
    await page.post(body);
    await say("LAST");
    await eventually(() => peer.seen.lines.includes("LAST"));
    assert.equal(peer.seen.lines, ["HOLD?", "OUTP ON", "LAST"]);
  }));

test("what a page left waiting is dropped when it goes, and pages are limited", () =>
  withHeldInstrument(async ({ address, page, peer, say, release }) => {
    const [other] = [await visit(address), await visit(address), await visit(address)];
    assert.match(await visit(address).catch(({ message }) => message), /429/);
    await say("OUTP ON");
    page.leave();
    await eventually(async () => (await page.post(page.bodyOf("traffic", { after: 0 }))).status === 410);
    await say("LAST", other);
    release();
    await eventually(() => peer.seen.lines.includes("LAST"));
    assert.equal(peer.seen.lines, ["HOLD?", "LAST"]);
  }));

test("what a session does unasked is shown in the traffic", () =>
  withHeldInstrument(async ({ page, say, held, release }) => {
    await sleep(520);
    await page.ask("interrupt", { resource: (await page.ask("traffic", { after: 0 })).value[0].resource });
    await held.answer;
    release();
    await say("NEXT?");
    const notice = async () =>
      (await page.ask("traffic", { after: 0 })).value.find((row) => row.operation === "notice");
    await eventually(notice);
    assert.match((await notice()).detail, /new connection|dropped/);
  }));

test("a stop ends the call that holds the instrument, and the commands that wait", () =>
  withPanel(async ({ page, bench, written }) => {
    await page.ask("open", { resource: SUPPLY });
    await page.ask("set", SWITCH_ON);
    bench.faults(SUPPLY).delay(1500, { match: "*OPC?" });
    const held = await page.begin("talk", { resource: SUPPLY, how: "send", text: "*OPC?" });
    await eventually(() => written().some((detail) => detail.includes("*OPC?")));
    const behind = await page.begin("set", { ...SWITCH_ON, channel: 2 });
    assert.is((await page.ask("call", { resource: SUPPLY, name: "allOff", args: {} })).failure, undefined);
    for (const { answer } of [held, behind]) assert.is((await answer).failure.symbol, "VI_ERROR_ABORT");
    for (const channel of [1, 2]) assert.is((await page.ask("get", { ...SWITCH_ON, channel })).value, false);
  }));

test("an interruption ends the call that holds the instrument, and not the one behind it", () =>
  withHeldInstrument(async ({ page, peer, resource, say, held }) => {
    const behind = await say("OUTP OFF");
    await sleep(520);
    await page.ask("interrupt", { resource });
    await page.ask("interrupt", { resource });
    assert.is((await held.answer).failure.symbol, "VI_ERROR_ABORT");
    assert.is((await behind.answer).failure, undefined);
    await eventually(() => peer.seen.lines.length === 2);
    assert.equal(peer.seen.lines, ["HOLD?", "OUTP OFF"]);
  }));

test("a command goes ahead of waiting polls, and is dropped if it has waited too long", async () => {
  const [turns, done] = [new Turns(20), []];
  const run = (name, poll, work) =>
    turns.run({ poll, withdrawn: new AbortController().signal }, async () => done.push(await work ?? name));
  await Promise.all([run("first", true), run("second", true), run("command", false)]);
  assert.equal(done.splice(0), ["first", "command", "second"]);

  let finish;
  const slow = run("slow", true, new Promise((resolve) => finish = resolve));
  await failure(run("late", false), "VI_ERROR_RSRC_BUSY", /nothing was sent/);
  finish();
  await Promise.all([slow, run("next", true)]);
  assert.equal(done, ["slow", "next"]);
});

test.run();
