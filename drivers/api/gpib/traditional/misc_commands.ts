import { GTL, LLO, PPC, PPD, PPE, PPU } from "../../../transports/bus/commands.ts";
import type { Controller } from "../../../transports/bus/controller.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { BoardChange, BusAddress } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { bytesOf } from "../arguments.ts";
import type { Sent } from "../results.ts";
import type { Plan } from "../routine.ts";
import { parseDevice } from "./address_string.ts";

/** What `misc` gives. */
export interface MiscResult extends Sent {
  /** After `rpp`, one character whose code is the answer to the poll. Otherwise empty. */
  readonly output: string;
}

type Action = (controller: Controller, call: Call) => Promise<Partial<MiscResult> | void>;

const ARGUMENTS: Readonly<Record<string, string>> = {
  "0/1": "(\\d+)",
  ADDRESS: "(\\d+(?:\\+\\d+)?)",
  BYTE: "(0x[0-9a-fA-F]+|\\d+|[^])",
  STRING: "([^]+)",
};

function flag(text: string): boolean {
  if (text !== "0" && text !== "1") throw new IoError("EARG", `the argument must be 0 or 1, not ${text}`);
  return text === "1";
}

/** A number in decimal or hexadecimal, or else the code of a single character. */
function byte(text: string): number {
  const value = /^\d/.test(text) ? Number(text) : text.charCodeAt(0);
  if (value > 0xff) throw new IoError("EARG", `${shown(text)} does not fit in a byte`);
  return value;
}

function pollEnable(text: string): number {
  const value = byte(text);
  if (value === 0 || (value >= PPE && value < PPD)) return value;
  throw new IoError("EARG", `the parallel poll byte must be 0, or from 0x60 to 0x6F, not ${shown(text)}`);
}

const device = (text: string): BusAddress => parseDevice(text).devices[0];
const send = (...bytes: number[]): Action => (controller, call) => controller.command(bytes, call);
const sendTo = (to: BusAddress, ...bytes: number[]): Action => (controller, call) =>
  controller.commandTo([to], bytes, call);
const configure = (change: BoardChange): Action => ({ bus }, call) => bus.configure(change, call);

/** Each command's form, and what it does with its arguments. */
const COMMANDS: Readonly<Record<string, (...given: string[]) => Action>> = {
  "loc ADDRESS": (address) => sendTo(device(address), GTL),
  // No handle to a device is ever held, so there is only what is known of it to let go.
  "off ADDRESS": (address) => (controller) => Promise.resolve(controller.forgetRequests([device(address)])),
  "pct ADDRESS": (address) => (controller, call) => controller.passControl(device(address), call),
  "ppc BYTE ADDRESS": (enable, address) => sendTo(device(address), PPC, pollEnable(enable) || PPD),
  "cac 0/1": (immediately) => ({ bus }, call) => bus.takeControl(flag(immediately), call),
  "cmd STRING": (text) => async (controller, call) => {
    await controller.command(bytesOf(text), call);
    return { count: text.length };
  },
  "dma 0/1": (on) => configure({ set: "dma", value: flag(on) }),
  "gts 0/1": (shadow) => (controller, call) => controller.standby(flag(shadow), call),
  "ist 0/1": (on) => configure({ set: "individualStatus", value: flag(on) }),
  "llo": () => send(LLO),
  "loc": () => configure({ set: "local" }),
  "off": () => (controller) => controller.close(),
  "ppc BYTE": (enable) => configure({ set: "parallelPoll", value: pollEnable(enable) }),
  "ppu": () => send(PPU),
  "rpp": () => async ({ bus }, call) => ({ output: String.fromCharCode(await bus.parallelPoll(call)) }),
  "rsc 0/1": (on) => configure({ set: "systemController", value: flag(on) }),
  "rsv BYTE": (status) => configure({ set: "statusByte", value: byte(status) }),
  "sic": () => (controller, call) => controller.interfaceClear(call),
  "sre 0/1": (on) => ({ bus }, call) => bus.remoteEnable(flag(on), call),
};

export function planMisc(given: unknown): Plan<MiscResult> & { readonly board: number } {
  if (typeof given !== "string") throw new IoError("ECMD", `the command must be a string, not ${shown(given)}`);
  const [, board = "0", command] = /^(?:(\d{1,4}): ?)?([^]*)$/.exec(given)!;
  for (const [form, prepare] of Object.entries(COMMANDS)) {
    const match = new RegExp(`^${form.split(" ").map((word) => ARGUMENTS[word] ?? word).join(" ")}$`).exec(command);
    if (match === null) continue;
    return {
      board: Number(board),
      devices: form.endsWith("ADDRESS") ? [device(match.at(-1)!)] : undefined,
      closes: form === "off",
      work: async (controller, call) => ({
        output: "",
        count: 0,
        ...await prepare(...match.slice(1))(controller, call),
      }),
    };
  }
  const forms = Object.keys(COMMANDS);
  const similar = forms.filter((form) => form.startsWith(command.trim().slice(0, 3).toLowerCase()));
  const expected = (similar.length > 0 ? similar : forms).join(", ");
  throw new IoError("ECMD", `${shown(given)} is no command; in lower case and with single spaces, write ${expected}`);
}
