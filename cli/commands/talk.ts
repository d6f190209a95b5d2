import process from "node:process";
import { IoError, type PromiseSession, Visa } from "../../mod.ts";
import { unescape } from "../arguments.ts";
import { closingAfter } from "../closing.ts";
import { type Command, type Invocation, type Option, UsageError } from "../command.ts";
import { LiveLine, print, printReply, toJson } from "../output.ts";
import { fetchRaw } from "../raw_reply.ts";
import { type Advice, withAdvice } from "../reply_advice.ts";
import { type Destination, openDestination, progressBar, writeColumn } from "../save.ts";
import { openOptions, SESSION_OPTIONS } from "../session_options.ts";
import { hexView } from "../shell/hex_view.ts";

const ESCAPES_OPTION: Option = { help: "Read \\n, \\r, \\t and \\xHH in TEXT as those characters" };

const REPLY_OPTIONS: Readonly<Record<string, Option>> = {
  numbers: { help: "The reply is a list of numbers; print one a line" },
  header: { value: "TEXT", help: "The numbers follow this text, which is checked and dropped" },
  "any-header": { help: "The numbers follow a header, whatever it is" },
  unit: { value: "UNIT", help: "The numbers have this unit, such as V; 500mV is printed as 0.5" },
  block: { value: "TYPE", help: `The reply is a block of ${Visa.blockTypes.join(", ")}` },
  "little-endian": { help: "The block's low bytes come first" },
  count: { value: "N", help: "The block has this many elements" },
  "length-in": { value: "bytes|elements", help: "What the length in the block's header counts; bytes unless given" },
  raw: { help: "Take every byte of the reply as it comes, up to END or silence; for an image with no header" },
  out: { value: "FILE", help: "Save the reply in a new file" },
  format: {
    value: "csv|raw",
    help: "Values as text, or as little-endian bytes; a block saved to other than .csv or .txt is raw",
  },
  json: { help: "Give the reply as JSON" },
  silence: { value: "MS", help: "End a reply that has no termination after this much silence" },
  ...SESSION_OPTIONS,
};

const ADVICE: Advice = [
  [/read a block with queryBlock/, "--block TYPE reads a block"],
  [/header: "none"|terminated: false/, "--raw takes every byte"],
  [/pass header: (?!")/, "--header TEXT or --any-header drops a header"],
  [/pass unit:/, "--unit UNIT reads a unit"],
  [/pass count or lengthIn/, "--count N or --length-in elements reads all points"],
];

/** Options that mean something only for one kind of reply. */
const NEEDS: Readonly<Record<string, string>> = {
  header: "numbers",
  "any-header": "numbers",
  unit: "numbers",
  count: "block",
  "length-in": "block",
};

export const query: Command = {
  usage: "RESOURCE TEXT",
  options: { ...REPLY_OPTIONS, escapes: ESCAPES_OPTION },
  examples: [
    'benchwire query GPIB0::22::INSTR "*IDN?"',
    'benchwire query GPIB0::22::INSTR "SAMP:COUN 5;:READ?" --numbers --json',
    'benchwire query GPIB0::7::INSTR ":WAV:DATA?" --block u8 --out screen.csv',
    'benchwire query GPIB0::7::INSTR ":WAV:DATA?" --raw --out reply.bin',
  ],
  run: (invocation) => showReply(invocation, commandText(invocation)),
};

export const read: Command = {
  usage: "RESOURCE",
  options: REPLY_OPTIONS,
  run: (invocation) => showReply(invocation, undefined),
};

export const write: Command = {
  usage: "RESOURCE TEXT",
  options: { ...SESSION_OPTIONS, escapes: ESCAPES_OPTION },
  examples: ['benchwire write GPIB0::10::INSTR "APPL:SIN 1 KHZ, 2 VPP"'],
  run: (invocation) =>
    withSession(invocation, (session) => session.write(commandText(invocation), { signal: invocation.signal })),
};

function commandText({ args, flag }: Invocation): string {
  return flag("escapes") ? unescape(args[1]) : args[1];
}

async function withSession<A>(invocation: Invocation, use: (session: PromiseSession) => Promise<A>): Promise<A> {
  const { api, args, signal } = invocation;
  const session = await api.open(args[0], { ...openOptions(invocation), signal });
  return closingAfter(() => use(session), session.close);
}

async function showReply(invocation: Invocation, text: string | undefined): Promise<void> {
  const format = formatOf(invocation);
  const destination = await openDestination(invocation);
  const line = new LiveLine();
  let reply: string | Visa.BlockArray | undefined;
  try {
    await withSession(invocation, async (session) => {
      reply = await fetchReply(invocation, session, text, line).finally(() => line.clear());
    });
  } catch (error) {
    throw withAdvice(error, ADVICE);
  } finally {
    // A reply that has come is delivered even if closing fails.
    if (reply === undefined) await destination.abandon();
    else await deliver(invocation, reply, format, destination).finally(destination.close);
  }
}

function formatOf({ text, flag }: Invocation): "json" | "csv" | "raw" {
  const kinds = ["numbers", "block", "raw"].filter(flag);
  if (kinds.length > 1) throw new UsageError(`give --${kinds[0]} or --${kinds[1]}, not both`);
  if (flag("header") && flag("any-header")) throw new UsageError("give --header or --any-header, not both");
  for (const [name, kind] of Object.entries(NEEDS)) {
    if (flag(name) && !flag(kind)) throw new UsageError(`--${name} needs --${kind}`);
  }
  const binary = flag("raw") || (flag("block") && !/\.(csv|txt)$/i.test(text("out") ?? ".csv"));
  const format = text("format") ?? (binary ? "raw" : "csv");
  if (format !== "csv" && format !== "raw") throw new UsageError(`--format must be csv or raw, not "${format}"`);
  return flag("json") ? "json" : format;
}

async function fetchReply(
  { flag, text: option, integer, duration, signal }: Invocation,
  session: PromiseSession,
  text: string | undefined,
  line: LiveLine,
): Promise<string | Visa.BlockArray> {
  const onProgress = (progress: Visa.Progress): void => {
    if ((progress.total ?? progress.received) > 10_000) line.show(() => progressBar(progress));
  };
  const options = { signal, silence: duration("silence"), onProgress };
  if (flag("raw")) return fetchRaw(session, text, options);
  if (flag("block")) {
    const size = {
      count: integer("count", 0, 2 ** 40),
      lengthIn: option("length-in") as Visa.BlockOptions["lengthIn"],
    };
    const byteOrder = flag("little-endian") ? "little" : "big";
    const layout = { ...options, ...size, type: option("block") as Visa.BlockType, byteOrder } as const;
    return text === undefined ? session.readBlock(layout) : session.queryBlock(text, layout);
  }
  if (flag("numbers")) {
    const labels = { ...options, header: option("header") ?? flag("any-header"), unit: option("unit") };
    return text === undefined ? session.readNumbers(labels) : session.queryNumbers(text, labels);
  }
  const reply = await (text === undefined ? session.read(options) : session.query(text, options));
  // As text, a block would be cut off at its first line feed, and its bytes changed.
  if (flag("out") && beginsAsBlock(reply)) {
    const detail =
      "the reply is a block, which cannot be saved as text; add --block TYPE, such as --block u8, or --raw";
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { resource: session.name });
  }
  return reply;
}

function beginsAsBlock(reply: string): boolean {
  const header = /^#([1-9])(\d{1,9})/.exec(reply);
  return header !== null && header[2].length >= Number(header[1]);
}

async function deliver(
  { flag }: Invocation,
  reply: string | Visa.BlockArray,
  format: "json" | "csv" | "raw",
  destination: Destination,
): Promise<void> {
  if (format === "json") await destination.write(`${toJson(reply)}\n`);
  else if (typeof reply === "string") await (flag("out") ? destination.write(`${reply}\n`) : printReply(reply));
  else if (format === "csv") await writeColumn(destination, reply);
  else if (flag("raw") && !flag("out") && process.stdout.isTTY) print(hexView(reply as Uint8Array));
  else await destination.write(new Uint8Array(reply.buffer, reply.byteOffset, reply.byteLength));
}
