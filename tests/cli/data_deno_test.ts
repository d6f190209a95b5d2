import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { write } from "../../cli/commands/talk.ts";
import { interpret } from "../../cli/shell/interpreter.ts";
import { ShellState } from "../../cli/shell/state.ts";
import { promises } from "../../mod.ts";
import { failure } from "../support/expect.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { inProcess } from "./in_process.ts";

const BITMAP = "BM\x22\0\0\0\0\0\0\0\x1a\0\0\0#14\xff\xfe\n\x01\x02\x03" + "\x7f".repeat(10) + "\n";
const REPLIES = {
  SCDP: BITMAP,
  CUT: BITMAP.slice(0, 30),
  "P?": "#9000000004\0\x01\0\x02\0\x03\0\x04\n\n",
  "V?": "C1:PAVA PKPK,500mV\n",
};
const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
const server = await scriptedSocket((line) => REPLIES[line]);
const query = (...words) => inProcess(["query", server.name, ...words, "--timeout", "20s"], { cwd: folder });

test.after(async () => {
  await server.close();
  rmSync(folder, { recursive: true });
});

async function refusal(words, message) {
  const { code, stderr } = await query(...words);
  assert.is(code, 1);
  assert.match(stderr, message);
}

test("a bare image is refused until --raw saves it whole", async () => {
  await refusal(["SCDP", "--out", "x.bmp"], /--raw/);
  await refusal(["SCDP", "--block", "u8", "--out", "x.bmp"], /--raw/);
  await refusal(["CUT", "--raw", "--out", "x.bmp"], /after 30 bytes.*--silence/);
  assert.not(existsSync(join(folder, "x.bmp")));
  assert.is((await query("SCDP", "--raw", "--out", "x.bmp")).code, 0);
  assert.is(readFileSync(join(folder, "x.bmp"), "latin1"), BITMAP);
});

test("the flags that an error names read the reply", async () => {
  await refusal(["P?", "--block", "i16"], /--count N or --length-in elements/);
  assert.is((await query("P?", "--block", "i16", "--count", "4")).stdout, "1\n2\n3\n4\n");
  assert.is((await query("P?", "--block", "i16", "--length-in", "elements")).stdout, "1\n2\n3\n4\n");
  await refusal(["V?", "--numbers"], /--header TEXT or --any-header.*--unit UNIT/);
  assert.is((await query("V?", "--numbers", "--any-header", "--unit", "V")).stdout, "0.5\n");
  assert.is((await query("V?", "--numbers", "--header", "C1:PAVA PKPK", "--unit", "V")).stdout, "0.5\n");
  await refusal(["V?", "--unit", "V"], /--unit needs --numbers/);
});

test("the shell refuses binary data as text, and names its hex view", async () => {
  const shell = new ShellState(promises, { timeout: 20_000 });
  const { signal } = new AbortController();
  await shell.open(server.name, signal);
  await failure(interpret(shell, "query SCDP", signal), "INSTR_ERROR_BAD_RESPONSE", /hex on/);
  await shell.close();
});

test("a close that fails is a failure, and hides no earlier one", async () => {
  const close = () => Promise.reject(new Error("not delivered"));
  const apiWith = (send) => ({ open: () => Promise.resolve({ name: "X", write: send, close }) });
  const none = () => undefined;
  const invocation = {
    args: ["X", "OUTP OFF"],
    flag: none,
    text: none,
    texts: () => [],
    duration: none,
    integer: none,
  };
  const outcome = (send) => write.run({ ...invocation, api: apiWith(send) }).catch(({ message }) => message);
  assert.is(await outcome(() => Promise.resolve()), "not delivered");
  assert.is(await outcome(() => Promise.reject(new Error("not sent"))), "not sent");

  const shell = new ShellState(apiWith(none), {});
  await shell.open("X");
  assert.is(await shell.close().catch(({ message }) => message), "not delivered");
  assert.equal([shell.session, shell.closeFailed], [undefined, true]);
});

test.run();
