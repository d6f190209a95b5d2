import { transportOf } from "../../../transports/names.ts";
import { badArgument } from "../../../platform/errors/arguments.ts";
import { toIoError } from "../../../platform/errors/io_error.ts";
import { concat } from "../../../platform/seams/bytes.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { CallQueue, SessionState } from "../session_state.ts";
import type { MessageSession } from "../session_types.ts";
import { countQueriesInBytes } from "./command.ts";
import { textOf } from "../step/known_questions.ts";
import type { Reading } from "./exchange.ts";
import { type BlockOptions, checkedRequest, readBlock, readBlocks } from "./read_block.ts";
import { type ByteRules, checkedCount, readBytes, type ReadResult } from "./read_bytes.ts";
import { makeParser, type NumberOptions, onlyNumber, readNumbers } from "./read_numbers.ts";
import { readText } from "./read_text.ts";
import { readTo } from "./read_to.ts";
import type { ReadOptions } from "./reader.ts";
import { sendBreak } from "./serial_break.ts";
import type { Destination } from "./stream_ends.ts";
import { blockMessage, numbersCommand } from "./write_data.ts";
import { writeFrom } from "./write_from.ts";

type MessageMethods = Pick<
  MessageSession,
  Exclude<Extract<keyof MessageSession, `${"write" | "read" | "query"}${string}`>, "readStb">
>;

const NO_OPTIONS = {};

// Each of these checks its options at once, so that a mistake is found before anything is sent.

const text = (options: ReadOptions): Reading<string> => ({
  of: "text",
  options,
  read: (reader, call) => readText(reader, call, options),
});

function numbers(options: NumberOptions): Reading<Float64Array> {
  const parser = makeParser(options);
  return { of: "numbers", options, read: (reader, call) => readNumbers(reader, parser, call, options) };
}

export function number(options: NumberOptions): Reading<number> {
  const list = numbers(options);
  return { of: "number", options, read: (reader, call) => list.read(reader, call).then(onlyNumber) };
}

// The caller's `type` decides the array, which the session's signature states.
function block(options: BlockOptions, isRead = false): Reading<never> {
  const of = options.header === "none" ? "bare" : "block";
  const request = { ...checkedRequest(options), isPiece: isRead && of === "bare" };
  return { of, options, read: (reader, call) => readBlock(reader, request, call).then(({ data }) => data as never) };
}

function blocks(options: BlockOptions): Reading<never> {
  const request = checkedRequest(options);
  const of = options.header === "none" ? "bare" : "block";
  return { of, options, read: (reader, call) => readBlocks(reader, request, call) as Promise<never> };
}

/** The calls that send and read messages. */
export function messageMethods(queue: CallQueue): MessageMethods {
  const { state } = queue;
  const { exchange, attributes: { values: settings } } = state;
  const filled = <Options extends ReadOptions>(options: Options): Options =>
    settings.silence > 0 && options.silence === undefined ? { ...options, silence: settings.silence } : options;
  const reads =
    <Options extends ReadOptions, A>(source: string, reading: (options: Options) => Reading<A>) =>
    (options = NO_OPTIONS as Options) =>
      queue.run(source, options, (call) => exchange.read(reading(filled(options)), call));
  const queries =
    <Options extends ReadOptions, A>(source: string, reading: (options: Options) => Reading<A>) =>
    (command: string, options = NO_OPTIONS as Options) =>
      queue.run(source, options, (call) => exchange.query(command, reading(filled(options)), call));
  const readsTo = (source: string, of: "block" | "bare") => (to: Destination, options: ReadOptions = NO_OPTIONS) =>
    queue.run(
      source,
      options,
      (call) => readTo(to, of, filled(options), call, (reading) => exchange.read(reading, call)),
    );
  const queriesTo =
    (source: string, of: "block" | "bare") => (command: string, to: Destination, options: ReadOptions = NO_OPTIONS) =>
      queue.run(
        source,
        options,
        (call) => readTo(to, of, filled(options), call, (reading) => exchange.query(command, reading, call)),
      );

  return {
    write: (command, options) => queue.run("write", options, (call) => exchange.write(command, call)),
    read: reads("read", text),
    query: queries("query", text),

    writeNumbers: (command, values, options = NO_OPTIONS) =>
      queue.run("writeNumbers", options, (call) => exchange.write(numbersCommand(command, values, options), call)),
    readNumbers: reads("readNumbers", numbers),
    queryNumbers: queries("queryNumbers", numbers),
    queryNumber: queries("queryNumber", number),
    queryInteger: queries("queryInteger", (options: NumberOptions) => number({ ...options, integers: true })),

    writeBlock: (command, values, options = NO_OPTIONS) =>
      queue.run("writeBlock", options, async (call) => {
        await exchange.send(
          { data: blockMessage(command, values, options, settings), text: command, questions: 0 },
          call,
        );
        await exchange.awaitAcknowledgement(command, call);
      }),
    readBlock: reads("readBlock", (options: BlockOptions) => block(options, true)),
    queryBlock: queries("queryBlock", block),
    queryBlocks: queries("queryBlocks", blocks),

    readTo: readsTo("readTo", "bare"),
    queryTo: queriesTo("queryTo", "bare"),
    readBlockTo: readsTo("readBlockTo", "block"),
    queryBlockTo: queriesTo("queryBlockTo", "block"),
    writeFrom: (from, options) =>
      queue.run("writeFrom", options, (call) => writeFrom(exchange, undefined, from, {}, call)),
    writeBlockFrom: (command, from, options = NO_OPTIONS) =>
      queue.run("writeBlockFrom", options, (call) => writeFrom(exchange, command, from, options, call)),

    writeBytes: (data, options) => queue.run("writeBytes", options, (call) => writeBytes(state, data, call)),
    readBytes: (count, options = NO_OPTIONS) =>
      queue.run("readBytes", options, (call) => {
        checkedCount(count);
        const read: Reading<ReadResult>["read"] = (reader) =>
          readBytes(reader, count, byteRules(state), call, filled(options));
        return exchange.read({ of: "bytes", options, read }, call);
      }),
  };
}

const highestBit = (state: SessionState): number => 1 << (state.attributes.values.dataBits - 1);

function byteRules(state: SessionState): ByteRules {
  const { terminationCharacter, terminationCharacterEnable, suppressEndEnable, endIn } = state.attributes.values;
  const serialEnd = transportOf(state.name).isSerialLine && !suppressEndEnable ? endIn : "none";
  const stops = terminationCharacterEnable || serialEnd === "terminationCharacter";
  return {
    terminationCharacter: stops ? terminationCharacter : undefined,
    endsAtShortPacket: transportOf(state.name).isRawUsb && !suppressEndEnable,
    endBit: serialEnd === "lastBit" ? highestBit(state) : 0,
  };
}

async function writeBytes(state: SessionState, data: Uint8Array, call: Call): Promise<number> {
  if (!(data instanceof Uint8Array)) throw badArgument("the data", "a Uint8Array", data);
  const { endOut, sendEndEnable, terminationCharacter } = state.attributes.values;
  const bit = highestBit(state);
  const marked = endOut === "lastBit"
    ? data.map((byte, index) => sendEndEnable && index === data.length - 1 ? byte | bit : byte & ~bit)
    : (endOut === "terminationCharacter" && sendEndEnable ? concat([data, Uint8Array.of(terminationCharacter)]) : data);
  await state.exchange.send({ data: marked, text: textOf(data), questions: countQueriesInBytes(data) }, call);
  if (endOut === "break" && sendEndEnable) {
    await sendBreak(state.link, state.attributes.values.breakLength, call).catch((thrown) => {
      throw toIoError(thrown).with({ count: data.length });
    });
  }
  return data.length;
}
