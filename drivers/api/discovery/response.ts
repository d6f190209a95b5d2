/** The protocols by which an instrument can be found. */
export type Protocol = "vxi11" | "hislip" | "socket";

/** A service that has answered. */
export interface DiscoveryResponse {
  readonly protocol: Protocol;
  readonly address: string;
  /** Undefined for VXI-11 behind a port mapper. */
  readonly port?: number;
  readonly hostName?: string;
  /** What it announces about itself, in the form of a reply to `*IDN?`. */
  readonly identity?: string;
  /** Another computer answered on its behalf, and could have named any address. */
  readonly isProxied?: boolean;
}

/** One way of searching, on one network interface. */
export interface Search {
  /** Sends the question. It is sent more than once, since datagrams get lost. */
  ask(): Promise<void>;
  responses(): DiscoveryResponse[];
  close(): void;
}

/** The most that one search keeps, whatever the network sends. */
export const MOST_RESPONSES = 1024;

/** Text from the network as one line, with nothing in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}]+/gu, " ").trim().slice(0, 256);
}
