import { Effect, type Scope } from "../../platform/deps/effect.ts";
import { badArgument, checkedChoice, checkedTime } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { Backend } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import { scopedOperation } from "../../platform/seams/operation.ts";
import { identityOf, transportOf } from "../../transports/names.ts";
import { CurrentBackend } from "../backend/current.ts";
import { connect, resolveName } from "../visa/open.ts";
import { CallQueue, type SessionState } from "../visa/session_state.ts";
import { type Client, makeClient } from "./client.ts";
import type { Line } from "./line.ts";
import { checkNames, checkSwitch, LINE_OPTIONS, type Options, SESSION_OPTIONS } from "./options.ts";
import { RtuLine } from "./rtu_line.ts";
import { TcpLine } from "./tcp_line.ts";
import { Unanswered } from "./unanswered.ts";

export interface Opened {
  readonly queue: CallQueue;
  readonly line: Line;
  readonly client: Client;
}

const OPEN_TIMEOUT_MS = 5000;
/** A start bit, eight data bits, and two of parity and stop. */
const CHARACTER_BITS = 11;
const SILENT_CHARACTERS = 3.5;
const SHORTEST_SILENCE_MS = 1.75;
const TURNAROUND_MS = 100;

/** A late reply reaches whoever opens the line next. */
const unansweredByLine: WeakMap<Backend, Map<string, Unanswered>> = new WeakMap();

function unansweredOn(backend: Backend, { name }: SessionState): Unanswered {
  const lines = unansweredByLine.get(backend) ?? new Map<string, Unanswered>();
  const key = identityOf(name, backend.shared);
  const unanswered = lines.get(key) ?? new Unanswered();
  unansweredByLine.set(backend, lines.set(key, unanswered));
  return unanswered;
}

function lineOf(backend: Backend, state: SessionState, options: Options): Line {
  const { link, name, notices } = state;
  const { isSerialLine } = transportOf(name);
  if (link.hasEnd || !(isSerialLine || link.reconnects)) {
    throw new IoError("VI_ERROR_NSUP_OPER", "Modbus needs a serial port, or a socket such as TCPIP::host::502::SOCKET");
  }
  const framings = isSerialLine ? ["rtu"] : ["tcp", "rtu"];
  if (checkedChoice("framing", options.framing ?? framings[0], framings) === "tcp") return new TcpLine(link, notices);
  const characterTime = isSerialLine ? CHARACTER_BITS * 1000 / state.attributes.values.baudRate : 0;
  const silence = Math.max(SILENT_CHARACTERS * characterTime, SHORTEST_SILENCE_MS);
  const finite = (what: string, time: number): number => {
    if (checkedTime(what, time) === Infinity) throw badArgument(what, "a finite time", time);
    return time;
  };
  return new RtuLine(link, notices, {
    characterTime,
    silentInterval: finite("silentInterval", options.silentInterval ?? silence),
    turnaround: finite("turnaround", options.turnaround ?? TURNAROUND_MS),
    lateReplyLimit: checkedTime("lateReplyLimit", options.lateReplyLimit ?? Infinity),
    localEcho: options.localEcho,
  }, unansweredOn(backend, state));
}

async function connectLine(backend: Backend, resource: string, options: Options, call: Call): Promise<Opened> {
  checkNames(options, [...LINE_OPTIONS, ...SESSION_OPTIONS]);
  checkSwitch("localEcho", options.localEcho);
  if (![undefined, "none", "rtsCts", "dtrDsr", 0, 2, 4].includes(options.flowControl)) {
    throw badArgument("flowControl", "none, rtsCts or dtrDsr, since XON and XOFF occur in frames", options.flowControl);
  }
  const forSession = Object.fromEntries(SESSION_OPTIONS.map((name) => [name, options[name]]));
  const state = await connect(backend, await resolveName(backend, resource), forSession, call);
  try {
    const queue = new CallQueue(state, state.resource.turn);
    const line = lineOf(backend, state, options);
    return { queue, line, client: makeClient(queue, line, options) };
  } catch (thrown) {
    await state.close();
    throw thrown;
  }
}

export function openLine(resource: string, options: Options): Effect.Effect<Opened, IoError, Scope.Scope> {
  return Effect.flatMap(CurrentBackend, (backend) =>
    scopedOperation(
      "Modbus.open",
      undefined,
      () => checkedTime("openTimeout", options.openTimeout ?? OPEN_TIMEOUT_MS),
      (call) => connectLine(backend, resource, options, call),
      ({ queue }) => queue.state.close(),
    ));
}

/**
 * Opens a Modbus line: RTU on a serial port, TCP on a socket. It sends nothing, and closes with the scope.
 * @throws What `Visa.open` does; VI_ERROR_NSUP_OPER for any other cable; VI_ERROR_INV_PARAMETER for a wrong option.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * await using oven = await promises.Modbus.open("ASRL485::INSTR", { baudRate: 19200, parity: "even" });
 * console.log(await oven.read(0, { table: "input", type: "int16" }) / 10);
 * ```
 */
export function open(resource: string, options: Options = {}): Effect.Effect<Client, IoError, Scope.Scope> {
  return Effect.map(openLine(resource, options), ({ client }) => client);
}
