import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { commandBreaks, listCommands } from "../../scripts/api/commands.ts";
import { typeBreaks } from "../../scripts/api/compare_types.ts";
import { listTypes } from "../../scripts/api/list_types.ts";
import { apiFaults, readListing } from "../../scripts/api/listing.ts";
import { loadProgram } from "../../scripts/api/program.ts";
import { repoPath } from "../support/paths.ts";

const folder = mkdtempSync(join(tmpdir(), "benchwire-api-"));
test.after(() => rmSync(folder, { recursive: true }));

const LIBRARY = `
  interface Hidden { timeout?: number; parity?: "odd" | "even"; onData?: (text: string) => void; baud?: number }
  export interface Session {
    /** Asks. */
    query(text: string | number, options?: Hidden): Promise<string>;
    /** Reserves. */
    reserve(): Session;
    readonly state: "open" | "closed";
  }
  export type Tree = string | Tree[];
  /** Opens. */
  export declare function open(name: string): Session;
  /** Finds. */
  export declare function find<Kind extends "usb" | "lan">(kind: Kind): Kind[];
`;

function edited(text, from, to) {
  const result = text.replace(from, to);
  assert.is.not(result, text);
  return result;
}

async function listed(source, name = "mod.ts") {
  writeFileSync(join(folder, name), source);
  return listTypes(await loadProgram(join(folder, name)));
}

const released = await listed(LIBRARY);
const breaksAfter = async (from, to) => typeBreaks(released.text, (await listed(edited(LIBRARY, from, to))).text);

const BREAKS = [
  ["a removed function", /export declare function find.*/, "", "benchwire.find is gone"],
  ["a removed method", "reserve(): Session;", "", "Session.reserve is gone"],
  ["a removed type", "export interface", "interface", "type Session is gone"],
  ["a narrowed parameter", "string | number", "string", "Session.query(text) no longer takes number"],
  ["a narrowed type parameter", '"usb" | "lan"', '"usb"', 'benchwire.find<$Kind> no longer takes "lan"'],
  ["a changed result", "Promise<string>", "Promise<number>", "Session.query() now gives number"],
  ["a result that may be missing", "string): Session", "string): Session | null", "Session now gives null"],
  ["a removed option", "timeout?: number;", "", "Session.query.options.timeout is gone"],
  ["a required option", "timeout?:", "timeout:", "Session.query.options.timeout is now required"],
  ["a new required parameter", "name: string", "name: string, b: 1", "benchwire.open(b) is new and required"],
  ["a lost name", '"open" | "closed"', '"open"', 'Session.state no longer gives "closed"'],
  ["more for a callback", "(text: string)", "(text: string | 0)", "Session.query.options.onData(text) now gives 0"],
];
for (const [title, from, to, expected] of BREAKS) {
  test(`${title} is a break`, async () => assert.equal(await breaksAfter(from, to), [expected]));
}

const COMPATIBLE = [
  ["a new function", /$/, "export declare function close(): void;"],
  ["a new optional option", "timeout?: number;", "timeout?: number; retries?: number;"],
  ["a wider parameter", "name: string", "name: string | URL, options?: Hidden"],
  ["a wider option", '"odd" | "even"', "string"],
  ["a narrower result", "Promise<string>", 'Promise<"a">'],
  ["a new name in a list", '"open" | "closed"', '"open" | "closed" | "lost"'],
  ["exporting a type", "interface Hidden", "export interface Hidden"],
];
for (const [title, from, to] of COMPATIBLE) {
  test(`${title} is no break`, async () => assert.equal(await breaksAfter(from, to), []));
}

test("moving and renaming what is internal leaves the listing as it is", async () => {
  writeFileSync(join(folder, "moved.ts"), edited(LIBRARY, /Hidden/g, "Renamed"));
  assert.is((await listed('export * from "./moved.ts";')).text, released.text);
});

test("an object that users make may not need more, and one that only the library can make may", async () => {
  const after = async (kind) => {
    const source = (more) => `${kind} ${more} }\nexport declare function use(call: Call): void;`;
    return typeBreaks((await listed(source(""))).text, (await listed(source("b: 1"))).text);
  };
  assert.equal(await after("interface Call { a: 1;"), ["benchwire.use(call).b is new and required"]);
  assert.equal(await after("declare class Call { a: 1;"), []);
});

test("a public function or method without a doc comment is named", async () => {
  assert.equal(released.undocumented, []);
  const { undocumented } = await listed(edited(LIBRARY, /\/\*\* (Asks|Opens)\. \*\//g, ""));
  assert.equal(undocumented.map((place) => place.split(" ").at(-1)).sort(), ["open", "query"]);
});

test("a removed command, flag or choice is a break, and so is a new argument that is required", async () => {
  const now = await listCommands(repoPath());
  const after = (from, to) => commandBreaks(now, edited(now, from, to));
  assert.equal(after("benchwire log --every TIME\n", ""), ["benchwire log --every is gone"]);
  assert.equal(after("benchwire --sim\n", ""), ["benchwire --sim is gone"]);
  assert.equal(after("benchwire doctor\n", ""), ["benchwire doctor is gone"]);
  assert.is(after("--format csv|raw", "--format csv").length, 1);
  assert.is(after("--every TIME", "--every").length, 1);
  assert.is(after(" (repeats)", "").length, 1);
  assert.is(after("list [EXPRESSION]", "list EXPRESSION").length, 1);
  assert.equal(after("--format csv|raw", "--format csv|raw|npy\nbenchwire query --new"), []);
  assert.equal(after("read RESOURCE", "read NAME [MORE]"), []);
});

test("writing the current listing anew settles an addition, and never a break", () => {
  const real = readListing(repoPath("api/current"));
  const write = (name, listing) => {
    mkdirSync(join(folder, name), { recursive: true });
    for (const [part, text] of Object.entries(listing)) writeFileSync(join(folder, name, `${part}.txt`), text);
  };
  write("released", real);
  write("current", real);
  write(".", { accepted_breaks: "# None.\n" });
  const added = { ...real, commands: `${real.commands}benchwire log --new\n` };
  assert.match(apiFaults(added, folder).join(), /^api\/current\/commands.txt is out of date[^,]*$/);
  write("current", added);
  assert.equal(apiFaults(added, folder), []);

  const removed = { ...real, types: edited(real.types, /^ {2}bytesAtPort: .*Promise<.*\n/m, "") };
  write("current", removed);
  assert.equal(apiFaults(removed, folder), ["Breaks the released API: Promises.Serial.bytesAtPort is gone"]);
  write(".", { accepted_breaks: "Promises.Serial.bytesAtPort is gone\nbenchwire log is gone\n" });
  assert.equal(apiFaults(removed, folder), ["Accepted, but no break: benchwire log is gone"]);
});

test.run();
