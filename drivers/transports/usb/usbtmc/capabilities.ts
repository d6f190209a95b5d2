import { SUCCESS } from "./requests.ts";

export interface Capabilities {
  readonly listenOnly: boolean;
  readonly talkOnly: boolean;
  /** It can end a transfer at a termination character. */
  readonly termination: boolean;
  readonly statusByte: boolean;
  readonly trigger: boolean;
  readonly remote: boolean;
  readonly ieee4882: boolean;
  readonly serviceRequests: boolean;
}

const USB488 = 1;

/** Reads the response to GET_CAPABILITIES. An instrument that refuses the request has no optional feature. */
export function parseCapabilities(answer: Uint8Array, protocol: number): Capabilities {
  const bit = (offset: number, position: number): boolean =>
    answer[0] === SUCCESS && (answer[offset] >> position & 1) === 1;
  const usb488 = protocol === USB488;
  return {
    listenOnly: bit(4, 0),
    talkOnly: bit(4, 1),
    termination: bit(5, 0),
    statusByte: usb488,
    trigger: usb488 && bit(14, 0),
    remote: usb488 && bit(14, 1),
    ieee4882: usb488 && bit(14, 2),
    serviceRequests: usb488 && bit(15, 2),
  };
}
