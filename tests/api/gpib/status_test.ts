import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { gpibBench } from "../../support/gpib_bench.ts";

const [ERR, END, CIC] = [0x8000, 0x2000, 0x20];

function benchTest(name, body) {
  test(name, () => {
    const { options } = gpibBench({ 1: { cableOf: 0, address: 21 }, 2: {} });
    return body(promises.withLayer(Sim.make(options).layer));
  });
}

benchTest("a wait for END returns when a read on its board ends", async ({ Gpib }) => {
  await Gpib.write("5", "ECHO? READY");
  const waiting = Gpib.wait("", END, { timeout: 5000 });
  const elsewhere = failure(Gpib.wait("2:", END, { timeout: 200 }), "EABO");
  await Gpib.read("5", 2);
  assert.is(await Promise.race([waiting, Gpib.status().then(() => "waiting")]), "waiting");
  await Gpib.read("5", 100);
  assert.is((await waiting).status & (END | CIC | ERR), END | CIC);
  await elsewhere;
});

benchTest("a bad argument shows in the status of the board that it was for", async ({ Gpib, Ieee4882 }) => {
  const calls = [
    [() => Gpib.write("2:5", "X", { mode: 9 }), "EARG"],
    [() => Gpib.read("2:5", 0), "NCNT"],
    [() => Gpib.clear("2:31"), "EARG"],
    [() => Gpib.serialPoll("2:"), "NADDR"],
    [() => Gpib.misc("2:nothing"), "ECMD"],
    [() => Gpib.trigger("2:5", { timeout: -1 }), "EARG"],
    [() => Ieee4882.send(31, "X", { bus: 2 }), "EARG"],
    [() => Ieee4882.send(5, "X", { bus: 2, colour: 1 }), "EARG"],
  ];
  for (const [call, symbol] of calls) {
    await Gpib.misc("2:sic");
    const { code } = await failure(call(), symbol);
    const [own, other] = [await Gpib.status("2:"), await Gpib.status("0:")];
    assert.equal([own.status & ERR, own.error, other.status & ERR], [ERR, code, 0], String(call));
  }
});

benchTest("a board that has passed control and gone offline does not take it back to report", async ({ Gpib }) => {
  for (const command of ["pct 21", "off"]) await Gpib.misc(command);
  assert.is((await Gpib.status()).status & CIC, 0);
  await Gpib.initialization("", { systemController: false });
  assert.is((await Gpib.status("1:")).status & CIC, CIC);
});

benchTest("a board that has been offline takes charge when it is next used", async ({ Gpib }) => {
  for (const command of ["pct 21", "off"]) await Gpib.misc(command);
  await Gpib.status();
  assert.is((await Gpib.write("5", "SET A")).status & CIC, CIC);
  assert.is((await Gpib.status("1:")).status & CIC, 0);
});

benchTest("without assertRenWithIfc, a board that has been offline leaves REN alone", async ({ Gpib }) => {
  await Gpib.misc("off");
  await Gpib.initialization("", { assertRenWithIfc: false });
  await Gpib.misc("cmd 5");
  assert.is((await Gpib.status("1:")).status & Gpib.STATUS.REM, 0);
});

test.run();
