import { readdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ATTRIBUTES } from "../../drivers/api/visa/attributes/table.ts";
import { parseName, transportOf, TRANSPORTS } from "../../drivers/transports/names.ts";
import { repoPath } from "../support/paths.ts";

const FOLDER = repoPath("drivers", "transports");
const read = (path) => readFileSync(repoPath("drivers", "transports", path), "utf8");
const descriptions = readdirSync(FOLDER, { recursive: true })
  .map((path) => path.replaceAll("\\", "/"))
  .filter((path) => path.endsWith("/description.ts"));

test("every description has its line in the list", () => {
  const listed = [...read("all.ts").matchAll(/from "\.\/(.*)"/g)].map(([, path]) => path);
  assert.equal(listed.sort(), descriptions.toSorted());
});

test("no description loads a transport's code at start-up", () => {
  const light = /(names\/fields|runtime\/net_error|\/description)\.ts$/;
  for (const path of descriptions) {
    const loaded = [...read(path).matchAll(/^import (?!type )[^;]*"(.*)";/gm)].map(([, from]) => from);
    assert.equal(loaded.filter((from) => !light.test(from)), [], path);
  }
});

test("each transport has its own kind, and at most one takes a keyword's unclaimed names", () => {
  const repeated = (list) => list.filter((each, index) => list.indexOf(each) !== index);
  assert.equal(repeated(TRANSPORTS.map(({ kind }) => kind)), []);
  assert.equal(repeated(TRANSPORTS.filter(({ claims }) => !claims).map(({ keyword }) => keyword)), []);
});

test("the attributes that follow from a name are ones that its transport has", () => {
  const names = [
    "GPIB::1",
    "VXI::1",
    "GPIB-VXI::1",
    "TCPIP::h",
    "TCPIP::h::hislip0",
    "TCPIP::h::1::SOCKET",
    "USB::1::2::3",
  ];
  for (const name of names.map(parseName)) {
    for (const attribute of Object.keys(transportOf(name).attributes(name))) {
      assert.ok(ATTRIBUTES[attribute]?.on.includes(name.kind), `${attribute} of ${name.canonical}`);
    }
  }
});

test.run();
