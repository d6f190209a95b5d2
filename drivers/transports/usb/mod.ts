/** USBTMC and USB488 instruments through libusb-1.0. The protocol is in usbtmc/, and the native calls in libusb/. */
import { type IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Listing } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import { loadLibusb } from "./libusb/library.ts";
import { attributesOf, describe, enumerate, nameOf } from "./enumerate.ts";

export { openUsb } from "./open.ts";

/** A device that cannot be read is listed without its serial number, and opening that name says what to do. */
export async function listUsb(call: Call): Promise<Listing[]> {
  const found = await enumerate(await loadLibusb(call), call);
  // The vendor's VISA lists the devices that its driver owns, under their full names.
  return found.filter(({ problem }) => !isIoError(problem, "VI_ERROR_INTF_NUM_NCONFIG", "VI_ERROR_CONN_LOST"))
    .flatMap((instrument) =>
      instrument.device.interfaces.map((tmcInterface) => ({
        name: nameOf(instrument, tmcInterface),
        description: instrument.problem === undefined
          ? describe(instrument.identity)
          : split(instrument.problem).detail,
        attributes: attributesOf(instrument, tmcInterface),
      }))
    );
}

/** Whether libusb loads, and whether each instrument can be reached. Nothing is claimed, and no driver detached. */
export async function diagnoseUsb(call: Call): Promise<Finding[]> {
  try {
    const usb = await loadLibusb(call);
    const devices = (await enumerate(usb, call)).map((instrument): Finding => {
      const subject = nameOf(instrument, instrument.device.interfaces[0]);
      if (instrument.problem !== undefined) return { subject, ok: false, ...split(instrument.problem) };
      return { subject, ok: true, detail: describe(instrument.identity) };
    });
    const detail = `loaded ${usb.path}${devices.length === 0 ? "; no USB instrument is plugged in" : ""}`;
    return [{ subject: "libusb", ok: true, detail }, ...devices];
  } catch (thrown) {
    if (isIoError(thrown, "VI_ERROR_ABORT")) throw thrown;
    return [{ subject: "libusb", ok: false, ...split(toIoError(thrown)) }];
  }
}

/** In these errors, the last sentence is the advice. */
function split({ detail }: IoError): Pick<Finding, "detail" | "advice"> {
  const stop = detail.lastIndexOf(". ");
  return stop < 0 ? { detail } : { detail: detail.slice(0, stop), advice: detail.slice(stop + 2) };
}
