import { badArgument, checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { ControlRequest } from "../../platform/seams/link.ts";
import type { SessionState } from "./session_state.ts";

const TO_HOST = 0x80;
const TYPE_BITS = 0x60;
/** Standard requests that the system must make itself, since it keeps their state. */
const RESERVED: Readonly<Record<number, string>> = { 5: "SET_ADDRESS", 9: "SET_CONFIGURATION", 11: "SET_INTERFACE" };

const unsupported = (): IoError =>
  new IoError("VI_ERROR_NSUP_OPER", "this resource has no control transfers; they need a USB device and libusb");

function checkedRequest(given: ControlRequest, direction: number): ControlRequest {
  if (typeof given !== "object" || given === null) {
    throw badArgument("the request", "an object with requestType, request, value and index", given);
  }
  const requestType = checkedInteger("requestType", given.requestType, 0, 0xff);
  const request = checkedInteger("request", given.request, 0, 0xff);
  if ((requestType & TO_HOST) !== direction) {
    throw new IoError("VI_ERROR_INV_MASK", "bit 7 of requestType must be set for controlIn, and clear for controlOut");
  }
  if ((requestType & (TO_HOST | TYPE_BITS)) === 0 && request in RESERVED) {
    throw new IoError("VI_ERROR_INV_PARAMETER", `${RESERVED[request]} would take the device from under the system`);
  }
  const [value, index] = (["value", "index"] as const).map((name) => checkedInteger(name, given[name], 0, 0xffff));
  return { requestType, request, value, index };
}

export async function controlIn(
  { link }: SessionState,
  request: ControlRequest,
  length: number,
  call: Call,
): Promise<Uint8Array> {
  if (link.controlIn === undefined) throw unsupported();
  const checked = checkedRequest(request, TO_HOST);
  return (await link.controlIn(checked, checkedInteger("the length", length, 0, 0xffff), call)).slice();
}

export async function controlOut(
  { link }: SessionState,
  request: ControlRequest,
  data: Uint8Array,
  call: Call,
): Promise<void> {
  if (link.controlOut === undefined) throw unsupported();
  if (!(data instanceof Uint8Array)) throw badArgument("the data", "a Uint8Array", data);
  checkedInteger("the data's length", data.length, 0, 0xffff);
  await link.controlOut(checkedRequest(request, 0), data, call);
}
