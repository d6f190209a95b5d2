import { shownAddress } from "../../bus/commands.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { BusAddress } from "../../../platform/seams/bus.ts";
import type { Reply } from "./reply.ts";

export function unexpectedAnswer(to: string, answer: string): IoError {
  return new IoError("EBUS", `the adapter answered ${to} with ${quoted(answer.trim())}`);
}

export const isTimeOut = (thrown: unknown): thrown is IoError => isIoError(thrown, "VI_ERROR_TMO");

export function explained(error: IoError, cause: string): IoError {
  return error.with({ detail: `${error.detail}: ${cause}` });
}

export function endlessRead({ device, reply }: { readonly device: BusAddress; readonly reply: Reply }): string {
  return `it is still reading from device ${shownAddress(device)}, which has sent ${
    quoted(reply.latest)
  } and no EOI. ` +
    "If that device never asserts EOI, read it with readTermination";
}
