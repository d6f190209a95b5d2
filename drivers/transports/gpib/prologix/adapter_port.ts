import { Buffer } from "node:buffer";
import type { Call } from "../../../platform/seams/call.ts";
import { DEFAULT_PORT_SETTINGS } from "../../../platform/seams/port.ts";
import type { SerialName } from "../../serial/description.ts";
import type { SocketName } from "../../socket/description.ts";

/** The AR488's rate. A Prologix ignores the setting. */
const BAUD_RATE = 115_200;
const CHUNK = 64 * 1024;

/** The serial port or TCP connection to an adapter. Its text is Latin-1, with one character for each byte. */
export interface AdapterPort {
  /** Whether it is known, without using it, to be gone. */
  readonly lost: boolean;
  write(text: string, call: Call): Promise<void>;
  /** Waits for some input. A failed read loses nothing. */
  read(call: Call): Promise<string>;
  close(): Promise<void>;
}

export const toBytes = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "latin1"));
export const toText = (data: Uint8Array): string =>
  Buffer.from(data.buffer, data.byteOffset, data.length).toString("latin1");

export async function openAdapterPort(
  name: SerialName | SocketName,
  baudRate: number | undefined,
  call: Call,
): Promise<AdapterPort> {
  if (name.kind === "socket") {
    const stream = await (await import("../../common/byte_stream.ts")).ByteStream.connect(name, call);
    const buffer = new Uint8Array(CHUNK);
    return {
      get lost() {
        return stream.failure !== undefined;
      },
      write: (text, call) => stream.write(toBytes(text), call),
      read: async (call) => toText(buffer.subarray(0, await stream.read(buffer, call))),
      close: () => Promise.resolve(stream.close()),
    };
  }
  const port = await (await import("../../serial/mod.ts")).openPort(name.port, call);
  try {
    await port.configure({ ...DEFAULT_PORT_SETTINGS, baudRate: baudRate ?? BAUD_RATE }, call);
  } catch (error) {
    await port.close();
    throw error;
  }
  return {
    lost: false,
    write: (text, call) => port.write(toBytes(text), call),
    read: async (call) => toText(await port.read(CHUNK, call)),
    close: () => port.close(),
  };
}
