/**
 * Serial ports by number or name, with no session. A port opens when it is first used, and stays open until `close`.
 *
 * @module
 */
import { CurrentBackend } from "../backend/current.ts";
import { Effect } from "../../platform/deps/effect.ts";
import { badArgument, checkedInteger, checkedTime } from "../../platform/errors/arguments.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import { type CallOptions, operation } from "../../platform/seams/operation.ts";
import { DEFAULT_PORT_SETTINGS, type ModemLines } from "../../platform/seams/port.ts";
import { wireTime } from "../../transports/serial/line_settings.ts";
import { encode } from "../visa/messages/text.ts";
import { INIT_FAILURE } from "../../platform/errors/serial_init_failure.ts";
import { checkedLines, type InitOptions, type OutputLines, settingsFor } from "./init_options.ts";
import type { OpenPort } from "./open_port.ts";
import { type PortId, PortTable } from "./port_table.ts";

export type { Handshakes, ModemLines, Parity } from "../../platform/seams/port.ts";
export type { FlowControl, InitOptions, OutputLines } from "./init_options.ts";
export type { PortId };

const DEFAULT_TIMEOUT_MS = 10_000;
const HIGHEST_PORT = 0xffff;
const LONGEST_READ = 2 ** 30;
const LONGEST_BREAK_MS = 3_600_000;

type Work<A> = (ports: PortTable, call: Call, port: PortId) => Promise<A>;

/** `extraTime` gives the least time that the work needs on the line, which is added to the default time-out. */
function portOperation<A>(
  name: string,
  port: PortId,
  options: CallOptions | undefined,
  work: Work<A>,
  extraTime: (byteTime: number) => number = () => 0,
): Effect.Effect<A, IoError> {
  return Effect.gen(function* () {
    const ports = PortTable.of(yield* CurrentBackend);
    const timeout = (): number => {
      if (typeof port !== "string" || port === "") checkedInteger("a port that is no name", port, 0, HIGHEST_PORT);
      const extra = extraTime(wireTime(ports.find(port)?.settings ?? DEFAULT_PORT_SETTINGS, 1));
      return checkedTime("timeout", options?.timeout ?? Math.ceil(DEFAULT_TIMEOUT_MS + extra));
    };
    const resource = typeof port === "string" ? port : `serial port ${port}`;
    return yield* operation(`Serial.${name}`, resource, timeout, (call) => work(ports, call, port));
  });
}

function whenOpen<A>(use: (open: OpenPort, call: Call) => Promise<A>): Work<A> {
  return async (ports, call, port) => use(await ports.use(port, call), call);
}

/**
 * Opens the port if need be, applies the settings, and empties its buffers. Any failure has the code -1, and a symbol
 * that says why. Settings that are out of range, or that the system cannot do, leave the port as it was.
 *
 * @throws VI_ERROR_INV_PARAMETER for a wrong setting; VI_ERROR_RSRC_NFOUND, VI_ERROR_RSRC_BUSY or VI_ERROR_NPERMISSION
 * if the port is missing, in use or forbidden. Any function that opens the port can give the last three.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * // On the simulated bench, a null modem joins ports 1 and 2.
 * const { Serial } = promises;
 * for (const port of [1, 2]) await Serial.init(port, { baudRate: 115_200 });
 * await Serial.write(1, "PING");
 * console.log(await Serial.read(2, 4));
 * for (const port of [1, 2]) await Serial.close(port);
 * ```
 */
export function init(port: PortId, options: InitOptions = {}): Effect.Effect<void, IoError> {
  return Effect.mapError(
    portOperation("init", port, options, async (ports, call) => {
      const open = await ports.init(port, settingsFor(options), call);
      for (const [line, asserted] of checkedLines({ dtr: options.dtr, rts: options.rts })) {
        await open.port.setLine(line, asserted, call);
      }
    }),
    (error) => error.with({ code: INIT_FAILURE.code }),
  );
}

/**
 * How many bytes have arrived and can be read without waiting.
 *
 * @throws VI_ERROR_CONN_LOST if the port was unplugged.
 */
export function bytesAtPort(port: PortId, options?: CallOptions): Effect.Effect<number, IoError> {
  return portOperation("bytesAtPort", port, options, whenOpen((open, call) => open.available(call)));
}

/**
 * Waits for exactly `count` bytes.
 *
 * @throws SPTMO if they do not come in time; EPAR, EORN, EOFL or EFRM at a line error. `partial` then has the bytes
 * before that.
 */
export function read(port: PortId, count: number, options?: CallOptions): Effect.Effect<Uint8Array, IoError> {
  const time = (byteTime: number): number => byteTime * checkedInteger("count", count, 0, LONGEST_READ);
  return portOperation("read", port, options, whenOpen((open, call) => open.read(count, call)), time);
}

/**
 * Sends bytes, or text as Latin-1, with nothing added, and waits until they have gone. If it fails, `count` says how
 * many did. If that was only some, other writes are refused until the rest, a break or `init`.
 *
 * @throws VI_ERROR_TMO if it is held up; VI_ERROR_RAW_WR_PROT_VIOL while the instrument holds part of a command.
 */
export function write(port: PortId, data: string | Uint8Array, options?: CallOptions): Effect.Effect<void, IoError> {
  const time = (byteTime: number): number => {
    if (typeof data === "string" || data instanceof Uint8Array) return byteTime * data.length;
    throw badArgument("the data", "a string or a Uint8Array", data);
  };
  const work: Work<void> = async (ports, call) => {
    const bytes = typeof data === "string" ? encode(data, "latin1") : data;
    await (await ports.use(port, call)).write(bytes, call);
  };
  return portOperation("write", port, options, work, time);
}

/**
 * Holds the line in a break for at least `delay` milliseconds.
 *
 * @throws VI_ERROR_INV_PARAMETER for a wrong delay; VI_ERROR_CONN_LOST if the port was unplugged.
 */
function sendBreak(port: PortId, delay: number, options?: CallOptions): Effect.Effect<void, IoError> {
  const time = (): number => checkedInteger("delay", delay, 0, LONGEST_BREAK_MS);
  return portOperation("break", port, options, whenOpen((open, call) => open.sendBreak(delay, call)), time);
}
export { sendBreak as break };

/**
 * Asserts or clears DTR and RTS, in the order given. A line that is left out stays as it is.
 *
 * @throws VI_ERROR_INV_PARAMETER if no line is given; VI_ERROR_CONN_LOST if the port was unplugged.
 */
export function setLines(port: PortId, options: OutputLines & CallOptions): Effect.Effect<void, IoError> {
  return portOperation("setLines", port, options, async (ports, call) => {
    const { timeout: _timeout, ...lines } = options ?? {};
    const changes = checkedLines(lines);
    if (changes.length === 0) throw badArgument("the lines", "an object with dtr, rts or both", options);
    const open = await ports.use(port, call);
    for (const [line, asserted] of changes) await open.port.setLine(line, asserted, call);
  });
}

/**
 * The states of CTS, DSR, DCD, RI, DTR and RTS. A line that the port does not have is left out.
 *
 * @throws VI_ERROR_CONN_LOST if the port was unplugged.
 */
export function getLines(port: PortId, options?: CallOptions): Effect.Effect<ModemLines, IoError> {
  return portOperation("getLines", port, options, whenOpen((open, call) => open.port.getLines(call)));
}

/** Releases the port to other programs, and fails the calls that are waiting on it. A closed port is left alone. */
export function close(port: PortId, options?: CallOptions): Effect.Effect<void, IoError> {
  return portOperation("close", port, options, (ports, call) => ports.close(port, call));
}
