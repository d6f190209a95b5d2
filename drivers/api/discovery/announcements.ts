import { Buffer } from "node:buffer";
import { dns, type DnsQuestion, type DnsRecord } from "../../platform/deps/dns_packet.ts";
import { PORT_MAPPER_PORT } from "../../transports/vxi11/wire/port_mapper.ts";
import { type DiscoveryResponse, MOST_RESPONSES, printable, type Protocol } from "./response.ts";

/** The DNS-SD service types of the LXI standard that lead to a resource name. */
export const SERVICE_TYPES: Readonly<Record<string, Protocol>> = {
  "_vxi-11._tcp.local": "vxi11",
  "_hislip._tcp.local": "hislip",
  "_scpi-raw._tcp.local": "socket",
};

/** The keys of an LXI TXT record, in the order of a reply to `*IDN?`. */
const IDENTITY_KEYS = ["manufacturer", "model", "serialnumber", "firmwareversion"];
const MOST_ADDRESSES = 16;

interface Instance {
  readonly protocol: Protocol;
  service?: { readonly port: number; readonly target: string; readonly from: string };
  identity?: string;
}

/** What mDNS responses have said about instruments. The records of one may come in any order, in several packets. */
export class Announcements {
  readonly #instances: Map<string, Instance> = new Map();
  readonly #addresses: Map<string, Set<string>> = new Map();

  /** Takes in one datagram, and gives the questions that it leaves open. One that cannot be read is ignored. */
  hear(datagram: Uint8Array, from: string): DnsQuestion[] {
    const records = recordsOf(datagram);
    const named = records.flatMap((record) => record.type === "PTR" && record.ttl > 0 ? [record.data] : [])
      .filter((name) => !this.#instances.has(name.toLowerCase()));
    for (const record of records) this.#note(record, from);
    return [...new Set(named)].filter((name) => {
      const instance = this.#instances.get(name.toLowerCase());
      return instance !== undefined && instance.service === undefined;
    }).flatMap((name) => [{ name, type: "SRV" }, { name, type: "TXT" }] as const);
  }

  responses(): DiscoveryResponse[] {
    return [...this.#instances.values()].flatMap(({ protocol, service, identity }) => {
      if (service === undefined || service.port === 0) return [];
      const { port, target, from } = service;
      const announced = [...this.#addresses.get(target.toLowerCase()) ?? []];
      const address = announced.includes(from) ? from : announced[0] ?? from;
      const mapped = protocol === "vxi11" && port === PORT_MAPPER_PORT;
      const hostName = printable(target);
      return [{ protocol, address, port: mapped ? undefined : port, hostName, identity, isProxied: address !== from }];
    });
  }

  #note(record: DnsRecord, from: string): void {
    const name = (record.type === "PTR" ? record.data : record.name).toLowerCase();
    // A life of 0 is a goodbye.
    if (record.ttl === 0) return void this.#instances.delete(name);
    if (record.type === "A") {
      if (!this.#addresses.has(name) && this.#addresses.size < MOST_RESPONSES) this.#addresses.set(name, new Set());
      const addresses = this.#addresses.get(name);
      if (addresses !== undefined && addresses.size < MOST_ADDRESSES) addresses.add(record.data);
      return;
    }
    const [, protocol] = Object.entries(SERVICE_TYPES).find(([type]) => name.endsWith(`.${type}`)) ?? [];
    if (protocol === undefined) return;
    if (!this.#instances.has(name) && this.#instances.size < MOST_RESPONSES) this.#instances.set(name, { protocol });
    const instance = this.#instances.get(name);
    if (instance === undefined) return;
    if (record.type === "SRV") instance.service = { ...record.data, from };
    if (record.type === "TXT") instance.identity = identityIn(record.data);
  }
}

function recordsOf(datagram: Uint8Array): DnsRecord[] {
  try {
    const { type, answers, additionals } = dns.decode(Buffer.from(datagram));
    return type === "response" ? [...answers, ...additionals] : [];
  } catch {
    return [];
  }
}

function identityIn(strings: readonly Buffer[]): string | undefined {
  const values = new Map(strings.map((bytes) => {
    const [key, ...value] = bytes.toString().split("=");
    return [key.toLowerCase(), printable(value.join("="))];
  }));
  return values.get("manufacturer") && values.get("model")
    ? IDENTITY_KEYS.map((key) => values.get(key) || "0").join(",")
    : undefined;
}
