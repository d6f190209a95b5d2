import { Buffer } from "node:buffer";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  listOptionalFolder,
  openOutput,
  readOptionalText,
  readText,
  writeFile,
} from "../../../drivers/platform/runtime/files.ts";
import { failure } from "../../support/expect.ts";

const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
test.after(() => rmSync(folder, { recursive: true }));

test("an optional read tells found, absent and unreadable apart", async () => {
  writeFileSync(join(folder, "a.toml"), "\ufeffµ");
  writeFileSync(join(folder, "b.toml"), Buffer.from("\ufeffµ", "utf16le"));
  for (const name of ["a.toml", "b.toml"]) {
    assert.equal(await readOptionalText(join(folder, name)), { state: "found", value: "µ" });
  }
  assert.equal(await readOptionalText(join(folder, "none")), { state: "absent" });
  assert.equal(await listOptionalFolder(join(folder, "a.toml")), { state: "absent" });
  assert.is((await readOptionalText(folder)).state, "failed");
});

test("a required read names the file and the cause", async () => {
  assert.match((await failure(readText(join(folder, "none")), "VI_ERROR_FILE_ACCESS")).message, "none: no such file");
});

test("writes keep their order, append adds, and create spares an existing file", async () => {
  const path = join(folder, "log.csv");
  const file = await openOutput(path, "create");
  const lines = Array.from({ length: 50 }, (_, index) => `${index}\n`);
  await Promise.all([...lines.map((line) => file.write(line)), file.close(), file.close()]);
  await writeFile(path, Uint8Array.of(65), "append");
  assert.match((await failure(writeFile(path, "", "create"), "VI_ERROR_FILE_ACCESS")).message, "exists already");
  assert.is(readFileSync(path, "utf8"), `${lines.join("")}A`);
});

test.run();
