import { badArgument } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { listInterfaces, type NetworkInterface } from "../../platform/runtime/udp.ts";
import { formatName } from "../../transports/names.ts";
import type { Call } from "../../platform/seams/call.ts";
import { addressWord } from "../../transports/vxi11/addresses.ts";
import { searchByBroadcast } from "./broadcast.ts";
import { searchByMdns } from "./mdns.ts";
import type { DiscoveryResponse, Search } from "./response.ts";

/** A response with its resource name, and the interface that it came in by. */
export interface Located extends DiscoveryResponse {
  readonly name: string;
  readonly interface: string;
}

/** The shares of the time that follow each round of questions. */
const ROUNDS = [1 / 3, 2 / 3];
const PROTOCOL_ORDER = ["vxi11", "hislip", "socket"];

/** Searches the chosen interfaces in both ways at once. It fails only if no question could be sent at all. */
export async function search(wanted: readonly string[] | undefined, duration: number, call: Call): Promise<Located[]> {
  const interfaces = chooseInterfaces(listInterfaces(), wanted);
  const run = async (opening: Promise<Search>, via: string): Promise<Located[]> => {
    const search = await opening;
    try {
      for (const [round, share] of ROUNDS.entries()) {
        await search.ask().catch((error) => round === 0 ? Promise.reject(error) : undefined);
        await call.sleep(share * duration);
      }
      return search.responses().map((response) => ({ ...response, name: nameOf(response), interface: via }));
    } finally {
      search.close();
    }
  };
  const outcomes = await Promise.allSettled(
    interfaces.flatMap((card) => [searchByBroadcast, searchByMdns].map((open) => run(open(card), card.name))),
  );
  if (call.reason !== undefined) throw call.reason;
  const failures = outcomes.filter((outcome) => outcome.status === "rejected");
  if (failures.length > 0 && failures.length === outcomes.length) throw failures[0].reason;
  return merged(outcomes.flatMap((outcome) => outcome.status === "fulfilled" ? outcome.value : []));
}

/** The interfaces that `wanted` names, each by its name or its address. */
function chooseInterfaces(all: NetworkInterface[], wanted: readonly string[] | undefined): NetworkInterface[] {
  if (wanted === undefined) return all;
  if (!Array.isArray(wanted) || wanted.length === 0 || wanted.some((each) => typeof each !== "string")) {
    throw badArgument("interfaces", "a list of one or more names or addresses", wanted);
  }
  const unknown = wanted.find((each) => !all.some(({ name, address }) => each === name || each === address));
  if (unknown === undefined) {
    return all.filter(({ name, address }) => wanted.includes(name) || wanted.includes(address));
  }
  const known = all.map(({ name, address }) => `${name} (${address})`).join(", ") || "none";
  throw new IoError("VI_ERROR_INV_PARAMETER", `${quoted(unknown)} is no IPv4 interface; this computer has ${known}`);
}

function nameOf({ protocol, address: host, port }: DiscoveryResponse): string {
  if (protocol === "vxi11") return formatName({ kind: "vxi11", board: 0, host, port, device: "inst0" });
  if (protocol === "socket") return formatName({ kind: "socket", board: 0, host, port: port! });
  return formatName({ kind: "hislip", board: 0, host, port: port!, subAddress: "hislip0" });
}

/** One entry for each name, in the order of the addresses. */
function merged(all: Located[]): Located[] {
  const byName = new Map<string, Located>();
  for (const each of all) {
    const first = byName.get(each.name) ?? each;
    byName.set(each.name, {
      ...first,
      hostName: first.hostName ?? each.hostName,
      identity: first.identity ?? each.identity,
      isProxied: first.isProxied && each.isProxied,
    });
  }
  return [...byName.values()].sort((a, b) =>
    addressWord(a.address)! - addressWord(b.address)! ||
    PROTOCOL_ORDER.indexOf(a.protocol) - PROTOCOL_ORDER.indexOf(b.protocol) || (a.port ?? 0) - (b.port ?? 0)
  );
}
