import { badArgument } from "../../errors/arguments.ts";
import { concat } from "../../seams/bytes.ts";
import type { Call } from "../../seams/call.ts";
import type { CallOptions } from "../../seams/operation.ts";
import type { Channel, SessionCore } from "../session_core.ts";
import type { MessageSession } from "../session_types.ts";
import { countQueriesInBytes } from "./command.ts";
import type { Reading } from "./exchange.ts";
import { type BlockOptions, checkedRequest, readBlock, readBlocks } from "./read_block.ts";
import { type ByteRules, checkedCount, readBytes } from "./read_bytes.ts";
import { makeParser, type NumberOptions, onlyNumber, readNumbers } from "./read_numbers.ts";
import { readText } from "./read_text.ts";
import type { ReadOptions } from "./reader.ts";
import { blockMessage, numbersCommand } from "./write_data.ts";

type MessageMethods = Pick<
  MessageSession,
  Exclude<Extract<keyof MessageSession, `${"write" | "read" | "query"}${string}`>, "readStb">
>;

const NO_OPTIONS = {};

// Each of these checks its options at once, so that a mistake is found before anything is sent.

const text = (options: ReadOptions): Reading<string> => (reader, call) => readText(reader, call, options);

function numbers(options: NumberOptions): Reading<Float64Array> {
  const parser = makeParser(options);
  const reading: Reading<Float64Array> = (reader, call) => readNumbers(reader, parser, call, options);
  return Object.assign(reading, { resumesNumbers: true } as const);
}

function number(options: NumberOptions): Reading<number> {
  const list = numbers(options);
  return (reader, call) => list(reader, call).then(onlyNumber);
}

// The caller's `type` decides the array, which the session's signature states.
function block(options: BlockOptions): Reading<never> {
  const request = checkedRequest(options);
  return (reader, call) => readBlock(reader, request, call).then(({ data }) => data as never);
}

function blocks(options: BlockOptions): Reading<never> {
  const request = checkedRequest(options);
  return (reader, call) => readBlocks(reader, request, call) as Promise<never>;
}

/** The calls that send and read messages. */
export function messageMethods(channel: Channel): MessageMethods {
  const { core } = channel;
  const { exchange, attributes: { values: settings } } = core;
  const reads =
    <Options extends CallOptions, A>(source: string, reading: (options: Options) => Reading<A>) =>
    (options = NO_OPTIONS as Options) => channel.run(source, options, (call) => exchange.read(reading(options), call));
  const queries =
    <Options extends CallOptions, A>(source: string, reading: (options: Options) => Reading<A>) =>
    (command: string, options = NO_OPTIONS as Options) =>
      channel.run(source, options, (call) => exchange.query(command, reading(options), call));

  return {
    write: (command, options) => channel.run("write", options, (call) => exchange.write(command, call)),
    read: reads("read", text),
    query: queries("query", text),

    writeNumbers: (command, values, options = NO_OPTIONS) =>
      channel.run("writeNumbers", options, (call) => exchange.write(numbersCommand(command, values, options), call)),
    readNumbers: reads("readNumbers", numbers),
    queryNumbers: queries("queryNumbers", numbers),
    queryNumber: queries("queryNumber", number),
    queryInteger: queries("queryInteger", (options: NumberOptions) => number({ ...options, integers: true })),

    writeBlock: (command, values, options = NO_OPTIONS) =>
      channel.run(
        "writeBlock",
        options,
        (call) => exchange.writeBytes(blockMessage(command, values, options, settings), call),
      ),
    readBlock: reads("readBlock", block),
    queryBlock: queries("queryBlock", block),
    queryBlocks: queries("queryBlocks", blocks),

    writeBytes: (data, options) => channel.run("writeBytes", options, (call) => writeBytes(core, data, call)),
    readBytes: (count, options = NO_OPTIONS) =>
      channel.run("readBytes", options, (call) => {
        checkedCount(count);
        return exchange.read((reader) => readBytes(reader, count, byteRules(core), call, options), call);
      }),
  };
}

const highestBit = (core: SessionCore): number => 1 << (core.attributes.values.dataBits - 1);

function byteRules(core: SessionCore): ByteRules {
  const { terminationCharacter, terminationCharacterEnable, suppressEndEnable, endIn } = core.attributes.values;
  const serialEnd = core.name.kind === "serial" && !suppressEndEnable ? endIn : "none";
  const stops = terminationCharacterEnable || serialEnd === "terminationCharacter";
  return {
    terminationCharacter: stops ? terminationCharacter : undefined,
    endBit: serialEnd === "lastBit" ? highestBit(core) : 0,
  };
}

async function writeBytes(core: SessionCore, data: Uint8Array, call: Call): Promise<number> {
  if (!(data instanceof Uint8Array)) throw badArgument("the data", "a Uint8Array", data);
  const { endOut, sendEndEnable, terminationCharacter } = core.attributes.values;
  const bit = highestBit(core);
  const marked = endOut === "lastBit"
    ? data.map((byte, index) => sendEndEnable && index === data.length - 1 ? byte | bit : byte & ~bit)
    : (endOut === "terminationCharacter" && sendEndEnable ? concat([data, Uint8Array.of(terminationCharacter)]) : data);
  await core.exchange.writeBytes(marked, call);
  core.exchange.awaitReplies(countQueriesInBytes(data));
  return data.length;
}
