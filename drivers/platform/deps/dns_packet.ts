import type { Buffer } from "node:buffer";
import dnsPacket from "npm:dns-packet@5.6.1";

export interface DnsQuestion {
  readonly name: string;
  readonly type: "PTR" | "SRV" | "TXT";
}

/** The records that DNS-SD uses. Those of other types come too, and are not looked at. */
export type DnsRecord =
  & { readonly name: string; readonly ttl: number }
  & (
    | { readonly type: "A" | "PTR"; readonly data: string }
    | { readonly type: "SRV"; readonly data: { readonly port: number; readonly target: string } }
    | { readonly type: "TXT"; readonly data: readonly Buffer[] }
  );

/** The part of dns-packet that benchwire uses. */
export const dns: {
  encode(query: { type: "query"; id: number; questions: readonly DnsQuestion[] }): Uint8Array;
  decode(packet: Buffer): { type: "query" | "response"; answers: DnsRecord[]; additionals: DnsRecord[] };
} = dnsPacket;
