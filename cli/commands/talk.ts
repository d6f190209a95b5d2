import { IoError, type PromiseSession, Visa } from "../../mod.ts";
import { unescape } from "../arguments.ts";
import { type Command, type Invocation, type Option, UsageError } from "../command.ts";
import { LiveLine, printReply, toJson } from "../output.ts";
import { type Destination, openDestination, progressBar, writeColumn } from "../save.ts";
import { openOptions, SESSION_OPTIONS } from "../session_options.ts";

const ESCAPES_OPTION: Option = { help: "Read \\n, \\r, \\t and \\xHH in TEXT as those characters" };

const REPLY_OPTIONS: Readonly<Record<string, Option>> = {
  numbers: { help: "The reply is a list of numbers; print one a line" },
  block: { value: "TYPE", help: `The reply is a block of ${Visa.blockTypes.join(", ")}` },
  "little-endian": { help: "The block's low bytes come first" },
  out: { value: "FILE", help: "Save the reply in a new file" },
  format: {
    value: "csv|raw",
    help: "Values as text, or as little-endian bytes; a block saved to other than .csv or .txt is raw",
  },
  json: { help: "Give the reply as JSON" },
  silence: { value: "MS", help: "End a reply that has no termination after this much silence" },
  ...SESSION_OPTIONS,
};

export const query: Command = {
  usage: "RESOURCE TEXT",
  options: { ...REPLY_OPTIONS, escapes: ESCAPES_OPTION },
  examples: [
    'benchwire query GPIB0::22::INSTR "*IDN?"',
    'benchwire query GPIB0::22::INSTR "SAMP:COUN 5;:READ?" --numbers --json',
    'benchwire query GPIB0::7::INSTR ":WAV:DATA?" --block u8 --out screen.csv',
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
  return use(session).finally(session.close);
}

async function showReply(invocation: Invocation, text: string | undefined): Promise<void> {
  const format = formatOf(invocation);
  const destination = await openDestination(invocation);
  const line = new LiveLine();
  const reply = await withSession(invocation, (session) => fetchReply(invocation, session, text, line))
    .finally(() => line.clear())
    .catch((error) => destination.abandon().then(() => Promise.reject(error)));
  await deliver(invocation, reply, format, destination).finally(destination.close);
}

function formatOf({ text, flag }: Invocation): "json" | "csv" | "raw" {
  if (flag("numbers") && flag("block")) throw new UsageError("give --numbers or --block, not both");
  const binary = flag("block") && !/\.(csv|txt)$/i.test(text("out") ?? ".csv");
  const format = text("format") ?? (binary ? "raw" : "csv");
  if (format !== "csv" && format !== "raw") throw new UsageError(`--format must be csv or raw, not "${format}"`);
  return flag("json") ? "json" : format;
}

async function fetchReply(
  { flag, text: option, duration, signal }: Invocation,
  session: PromiseSession,
  text: string | undefined,
  line: LiveLine,
): Promise<string | Visa.BlockArray> {
  const onProgress = (progress: Visa.Progress): void => {
    if ((progress.total ?? progress.received) > 10_000) line.show(() => progressBar(progress));
  };
  const options = { signal, silence: duration("silence"), onProgress };
  if (flag("block")) {
    const byteOrder = flag("little-endian") ? "little" : "big";
    const layout = { ...options, type: option("block") as Visa.BlockType, byteOrder } as const;
    return text === undefined ? session.readBlock(layout) : session.queryBlock(text, layout);
  }
  if (flag("numbers")) return text === undefined ? session.readNumbers(options) : session.queryNumbers(text, options);
  const reply = await (text === undefined ? session.read(options) : session.query(text, options));
  // As text, a block would be cut off at its first line feed, and its bytes changed.
  if (flag("out") && beginsAsBlock(reply)) {
    const detail = "the reply is a block, which cannot be saved as text; add --block TYPE, such as --block u8";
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
  else await destination.write(new Uint8Array(reply.buffer, reply.byteOffset, reply.byteLength));
}
