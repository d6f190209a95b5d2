import { Buffer } from "node:buffer";
import type { LinkOptions } from "../platform/seams/backend.ts";
import type { Call } from "../platform/seams/call.ts";
import type { Link } from "../platform/seams/link.ts";
import { Signal } from "../platform/seams/signal.ts";
import { openSerialLink } from "../transports/serial/link.ts";
import type { StreamDevice } from "./device.ts";
import { deviceOnPort } from "./serial/device_port.ts";

const SIZE = 100;
const ROOM_TEMPERATURE = 230;
const [ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE] = [1, 2, 3];

/** An oven that is at its set point (holding register 0, in 0.1 °C) as soon as its heater (coil 0) is on. */
class Oven {
  readonly #holding: Buffer = Buffer.alloc(2 * SIZE);
  readonly #coils: Uint8Array = new Uint8Array(SIZE);

  answer(pdu: Buffer): number[] {
    const [code] = pdu;
    const refuse = (exception: number): number[] => [code | 0x80, exception];
    if (![1, 2, 3, 4, 5, 6, 15, 16].includes(code)) return refuse(ILLEGAL_FUNCTION);
    if (pdu.length < 5) return refuse(ILLEGAL_VALUE);
    const address = pdu.readUInt16BE(1);
    const count = code === 5 || code === 6 ? 1 : pdu.readUInt16BE(3);
    if (address + count > SIZE) return refuse(ILLEGAL_ADDRESS);
    if (code <= 4) {
      const data = code <= 2
        ? this.#bits(address, count)
        : this.#registers(code).subarray(2 * address, 2 * (address + count));
      return [code, data.length, ...data];
    }
    if (code === 5) this.#coils[address] = pdu[3] & 1;
    else if (code === 15) {
      for (let i = 0; i < count; i++) {
        this.#coils[address + i] = pdu[6 + (i >> 3)] >> (i & 7) & 1;
      }
    } else pdu.copy(this.#holding, 2 * address, code === 6 ? 3 : 6);
    return [...pdu.subarray(0, 5)];
  }

  #bits(address: number, count: number): Uint8Array {
    const data = new Uint8Array(Math.ceil(count / 8));
    for (let i = 0; i < count; i++) data[i >> 3] |= this.#coils[address + i] << (i & 7);
    return data;
  }

  #registers(code: number): Buffer {
    if (code === 3) return this.#holding;
    const inputs = Buffer.alloc(2 * SIZE);
    const tenths = this.#coils[0] ? this.#holding.readInt16BE(0) : ROOM_TEMPERATURE;
    inputs.writeInt16BE(tenths, 0);
    inputs.writeFloatBE(tenths / 10, 4);
    return inputs;
  }
}

function withCrc(data: readonly number[]): number[] {
  let crc = 0xffff;
  for (const byte of data) {
    for (let bit = 0; bit < 8; bit++) crc = (crc ^ byte >> bit) & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
  }
  return [...data, crc & 0xff, crc >> 8];
}

/** Each write is taken as one frame. */
function deviceOf(answer: (frame: Buffer) => readonly number[]): StreamDevice {
  const output: number[] = [];
  const changed = new Signal();
  return {
    connected: true,
    changed,
    get hasOutput() {
      return output.length > 0;
    },
    receive(data) {
      output.push(...answer(Buffer.from(data)));
      changed.notify();
    },
    send(into) {
      const data = output.splice(0, into.length);
      into.set(data);
      return { count: data.length, end: false };
    },
  };
}

/** Two Modbus ovens, units 1 and 2, by resource name: on an RTU line, and behind a Modbus TCP gateway. */
export function makeSimOvens(): ReadonlyMap<string, (options: LinkOptions, call: Call) => Promise<Link>> {
  const ovens = new Map([[1, new Oven()], [2, new Oven()]]);
  const line = deviceOf((frame) => {
    if (frame.length < 4 || !frame.equals(Buffer.from(withCrc([...frame.subarray(0, -2)])))) return [];
    const pdu = frame.subarray(1, -2);
    if (frame[0] === 0) ovens.forEach((oven) => oven.answer(pdu));
    const reply = ovens.get(frame[0])?.answer(pdu);
    return reply === undefined ? [] : withCrc([frame[0], ...reply]);
  });
  const gateway = (frame: Buffer): number[] => {
    if (frame.length < 8 || frame.readUInt16BE(2) !== 0) return [];
    const reply = ovens.get(frame[6])?.answer(frame.subarray(7)) ?? [frame[7] | 0x80, 11];
    return [...frame.subarray(0, 4), 0, reply.length + 1, frame[6], ...reply];
  };
  return new Map([
    ["ASRL485::INSTR", (options, call) => openSerialLink(deviceOnPort(line, "ASRL485"), options, call)],
    ["TCPIP0::oven.example::502::SOCKET", async (options, call) => {
      const { write, read, close } = await openSerialLink(deviceOnPort(deviceOf(gateway), "oven"), options, call);
      return { hasEnd: false, reconnects: true, write, read, close, recover: () => Promise.resolve() };
    }],
  ]);
}
