// Rules of VPP-4.3 and of the LabVIEW manual, on the simulated bench and on back ends that only list.
import { Layer } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CurrentBackend } from "../../../drivers/api/backend/current.ts";
import { listOrFailure } from "../../../drivers/platform/seams/backend.ts";
import { IoError, promises, Sim, Visa } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { apiWithLink, packetLink } from "../../support/wires.ts";

const PORT = "ASRL/dev/ttyUSB0::INSTR";

function listing(list) {
  const backend = { shared: false, aliases: () => Promise.resolve(new Map()), list };
  return promises.withLayer(Layer.succeed(CurrentBackend, backend)).Visa;
}
const onePort = listing(() => Promise.resolve([{ name: PORT }]));
const found = async (expression) => (await onePort.list(expression)).length;

test("the manual's expression for serial ports finds one that is named by path", async () => {
  assert.equal(await onePort.findResource("ASRL[0-9]*::?*INSTR"), [PORT]);
  assert.is(await found("ASRL1::INSTR"), 0);
});

test("a port matches on the speed that a session would give it, and on nothing unknown", async () => {
  const conditions = ["VI_ATTR_ASRL_BAUD == 9600", "VI_ATTR_ASRL_CTS_STATE == 1"].flatMap((
    each,
  ) => [each, `!(${each})`]);
  assert.equal(await Promise.all(conditions.map((each) => found(`ASRL?*INSTR{${each}}`))), [1, 0, 0, 0]);
});

test("a listing tells which cables it could not search, and a time-out is no empty bench", async () => {
  const { list } = listing(async () => [
    { name: PORT },
    ...await listOrFailure("USB", Promise.reject(new IoError("VI_ERROR_TMO", "timed out after 5 ms"))),
  ]);
  const problems = [];
  const onProblem = ({ detail }, cable) => problems.push([cable, detail]);
  assert.equal((await list("?*", { onProblem })).map(({ name }) => name), [PORT]);
  assert.equal(problems, [["USB", "timed out after 5 ms"]]);
  await failure(list("USB?*"), "VI_ERROR_TMO", "USB");
});

test("status 0 is success and nothing else", () => {
  assert.match(Visa.statusDescription(0), /^VI_SUCCESS: /);
  assert.not.match(Visa.statusDescription(0), "EDVR");
  assert.match(Visa.statusDescription("EDVR"), /^EDVR: /);
});

test("clear on a serial line holds a break and lets it go, also when it is cancelled", async () => {
  const levels = [];
  const stop = new AbortController();
  const setAttribute = (id, level) => {
    if (id === 0x3fff01bc && levels.push(level) === 3) stop.abort();
    return Promise.resolve(true);
  };
  const read = (_into, call) => call.race(new Promise(() => {}));
  const session = await apiWithLink(() => packetLink([], false, { setAttribute, read })).open("ASRL1", {
    timeout: 20_000,
  });
  await session.clear();
  await failure(session.clear({ signal: stop.signal }), "VI_ERROR_ABORT");
  assert.equal(levels, [1, 0, 1, 0]);
});

test("a shared lock can be joined while a sharer holds the exclusive one, but not used", async () => {
  const api = promises.withLayer(Sim.make().layer);
  const [holder, joiner, stranger] = await Promise.all([1, 2, 3].map(() => api.open("GPIB0::22::INSTR")));
  const { key } = await holder.lock({ type: "shared" });
  await holder.lock();
  await joiner.lock({ type: "shared", key, timeout: 0 });
  await failure(stranger.lock({ type: "shared", key: "other", timeout: 0 }), "VI_ERROR_RSRC_LOCKED");
  await failure(joiner.query("*IDN?"), "VI_ERROR_RSRC_LOCKED");
  await holder.unlock();
  assert.match(await joiner.query("*IDN?"), "34401A");
  await api.close();
});

test.run();
