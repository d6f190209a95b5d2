import type { Effect } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";

type Done<M> = M extends "effect" ? Effect.Effect<void, IoError> : Promise<void>;
type Options<M> = M extends "effect" ? CallOptions : CallOptions & { readonly signal?: AbortSignal };

/** In the order of VISA's VI_GPIB_ATN_ numbers. */
export const ATN_MODES = ["deassert", "assert", "deassertHandshake", "assertImmediate"] as const;
export type AtnMode = typeof ATN_MODES[number];

/** A device on a GPIB board: its primary address, its resource name, or a session to it. */
export type GpibDevice = number | string | { readonly name: string };

/** The calls of a session to a GPIB board, such as `GPIB0::INTFC`. Other sessions fail with VI_ERROR_NSUP_OPER. */
export interface BoardMethods<M extends "effect" | "promise"> {
  /**
   * Sends bytes with ATN asserted; `Gpib.commandBytes` makes them from names. The session's reads and writes then go to
   * the devices that they address.
   * @throws VI_ERROR_NCIC; VI_ERROR_NLISTENERS on an empty bus; VI_ERROR_NSUP_OPER if the adapter cannot send one.
   */
  sendCommand(bytes: Uint8Array | readonly number[], options?: Options<M>): Done<M>;
  /**
   * Pulses IFC, which unaddresses every device and puts the board in charge.
   * @throws VI_ERROR_NSYS_CNTLR
   */
  sendIfc(options?: Options<M>): Done<M>;
  /**
   * Asserts or releases ATN. With "deassertHandshake" the board follows the transfer without reading it.
   * @throws VI_ERROR_NCIC
   */
  controlAtn(mode: AtnMode, options?: Options<M>): Done<M>;
  /**
   * Makes a device the controller in charge.
   * @throws VI_ERROR_NCIC
   */
  passControl(device: GpibDevice, options?: Options<M>): Done<M>;
  /**
   * Triggers the devices with one GET, and so at the same instant.
   * @throws VI_ERROR_INV_PARAMETER for a device on another board; VI_ERROR_NCIC.
   */
  groupExecuteTrigger(devices: readonly GpibDevice[], options?: Options<M>): Done<M>;
}
