import { readdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { TRANSPORTS } from "../../drivers/transports/names.ts";
import { repoPath } from "../support/paths.ts";

/** Discovery speaks each LAN protocol itself, and the settings say which names an adapter may have. */
const EXEMPT = /^drivers\/(platform|transports|simulator|api\/discovery)\/|generated/;

const kinds = TRANSPORTS.map(({ kind }) => kind).join("|");
const words = TRANSPORTS.flatMap(({ keyword, resourceClass }) => [keyword, resourceClass ?? []].flat()).join("|");
const QUESTIONS = [
  `\\.kind\\s*[!=]==\\s*"(${kinds})"`,
  `case "(${kinds})":`,
  `"(${kinds})"\\]\\.includes\\(.*kind`,
  `(startsWith|endsWith|includes)\\("(::)?(${words})`,
  `/\\^\\(?(${words})`,
  `::(${words})\\$/`,
].map((pattern) => new RegExp(pattern));
const asks = (line) => QUESTIONS.some((question) => question.test(line));

test("each way of asking for the cable is recognised", () => {
  const lines = ['name.kind !== "usb"', 'case "hislip":', 'name.endsWith("SOCKET")', "/^GPIB\\d/", "/::SOCKET$/"];
  assert.equal(lines.filter((line) => !asks(line)), []);
});

test("nothing above the seam asks which cable it is", () => {
  const paths = ["drivers/", "cli/"]
    .flatMap((top) => readdirSync(repoPath(top), { recursive: true }).map((path) => top + path.replaceAll("\\", "/")))
    .filter((path) => path.endsWith(".ts") && !EXEMPT.test(path));
  assert.ok(paths.includes("drivers/api/visa/open.ts"));
  const found = paths.flatMap((path) =>
    readFileSync(repoPath(path), "utf8").split("\n").filter(asks).map((line) => `${path}: ${line.trim()}`)
  );
  assert.equal(found, []);
});

test.run();
