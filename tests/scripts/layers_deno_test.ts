import { test } from "uvu";
import * as assert from "uvu/assert";
import { sourceFaults } from "../../scripts/layers.ts";

const faults = (path, source) => sourceFaults(new Map([[path, source]])).length;

test("an import against the layers is found", () => {
  assert.is(faults("drivers/api/visa/a.ts", 'import { a } from "../../platform/runtime/tcp.ts";'), 0);
  assert.is(faults("drivers/simulator/a.ts", 'import {\n  a,\n} from "../api/visa/mod.ts";'), 1);
  assert.is(faults("drivers/simulator/a.ts", 'const a = await import("../api/visa/mod.ts");'), 1);
  assert.is(faults("drivers/simulator/a.ts", 'type A = import("../api/visa/mod.ts").Session;'), 1);
  assert.is(faults("cli/a.ts", 'export * from "../drivers/api/visa/mod.ts";'), 1);
  assert.is(faults("drivers/api/visa/a.ts", 'import "npm:effect";\nDeno.exit();'), 2);
  assert.is(faults("drivers/new/a.ts", ""), 1);
});

test("the folders of api and of platform have an order too", () => {
  assert.is(faults("drivers/api/gpib/a.ts", 'import "../visa/mod.ts";'), 0);
  assert.is(faults("drivers/api/visa/a.ts", 'import "../gpib/routine.ts";'), 1);
  assert.is(faults("drivers/platform/errors/a.ts", 'import "../seams/call.ts";'), 1);
});

test("an import circle is found, even if only a type closes it", () => {
  const files = (last) =>
    new Map([["cli/a.ts", 'import "./b.ts"; import "./c.ts";'], ["cli/b.ts", 'import "./c.ts";'], ["cli/c.ts", last]]);
  assert.equal(sourceFaults(files('// import "./a.ts";')), []);
  for (const last of ['import type { A } from "./a.ts";', 'export * from "./a.ts";', 'await import("./a.ts");']) {
    assert.equal(sourceFaults(files(last)), ["Import circle: cli/a.ts > cli/b.ts > cli/c.ts > cli/a.ts"]);
  }
});

test("a transport's description may load its transport on first use, and in no other way", () => {
  const files = (load) =>
    new Map([["drivers/transports/x/description.ts", load], [
      "drivers/transports/x/mod.ts",
      'import "./description.ts";',
    ]]);
  assert.equal(sourceFaults(files('await import("./mod.ts");')), []);
  assert.is(sourceFaults(files('import "./mod.ts";')).length, 1);
});

test("a comma expression is found, and other commas pass", () => {
  assert.is(faults("cli/a.ts", "const f = () => (close(), 0);"), 1);
  assert.is(faults("cli/a.ts", "for (let a = 0, b = 0;; a++, b++);"), 1);
  assert.is(faults("cli/a.ts", 'const [a, b] = f(1, "(2, 3)"), c = { a, b };'), 0);
});

test.run();
