import { Call } from "../../platform/seams/call.ts";

/** A call that lasts until it is aborted, and does not keep the program alive. */
export function backgroundCall(): Call {
  const call = new Call(Infinity);
  call.finish();
  return call;
}
