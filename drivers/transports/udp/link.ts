// A datagram does not say what it answers. Each command therefore leaves from a port of its own, and the port that a
// reply comes to tells whose it is, however late, doubled or out of order it comes.
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import { openUdpClient, resolvePeer, type UdpClient } from "../../platform/runtime/udp_client.ts";
import { copyInto } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { MessageScanner } from "../common/message_scanner.ts";

const LARGEST_DATAGRAM = 65_507;
/** How many commands may await replies, and how many more that ask nothing keep their ports. */
const MOST_PORTS = 32;
/** A port is not used again until this many others have been. */
const RESTING_PORTS = 1024;

interface Command {
  readonly isQuery: boolean;
  client?: UdpClient;
  reply?: Uint8Array;
  /** How much of the reply has been read. */
  taken: number;
  /** A second, different datagram came. */
  isSplit: boolean;
}

const hasUnread = ({ reply, taken }: Command): boolean => reply !== undefined && taken < reply.length;
const awaitsReply = ({ isQuery, reply }: Command): boolean => isQuery && reply === undefined;
const refusal = (detail: string): IoError => new IoError("VI_ERROR_IO", detail).with({ count: 0 });

function isQuery(data: Uint8Array): boolean {
  const scanner = new MessageScanner([], false);
  scanner.next(data, 0);
  return scanner.isQuery;
}

/** An instrument's UDP port as a link. */
export async function openUdpLink(name: Endpoint, opening: Call): Promise<Link> {
  const peer = await opening.race(resolvePeer(name));
  const usedPorts = new Set<number>();
  /** Oldest first. */
  let commands: Command[] = [];
  let readFailed = false;
  let closed = false;
  let wake: (() => void) | undefined;

  function forget(isDone: (command: Command, index: number) => boolean): void {
    const done = commands.filter(isDone);
    commands = commands.filter((command) => !done.includes(command));
    for (const { client } of done) client?.close();
  }

  function receive(command: Command, data: Uint8Array): void {
    if (data.length === 0) return;
    const first = command.reply ??= data;
    command.isSplit ||= first.length !== data.length || first.some((byte, index) => byte !== data[index]);
    wake?.();
  }

  async function freshPort(command: Command): Promise<UdpClient> {
    for (let tries = 1;; tries++) {
      const client = await openUdpClient(peer, (data) => receive(command, data));
      if (usedPorts.has(client.port) && tries < MOST_PORTS) {
        client.close();
        continue;
      }
      usedPorts.add(client.port);
      if (usedPorts.size > RESTING_PORTS) usedPorts.delete(usedPorts.values().next().value!);
      return client;
    }
  }

  /** The command whose reply is next, if that has come. No reply overtakes a question that is still unanswered. */
  function nextAnswered(): Command | undefined {
    const next = commands.find((command) => hasUnread(command) || command.isSplit || awaitsReply(command));
    if (next?.reply === undefined) return undefined;
    const place = commands.indexOf(next);
    forget((_, index) => index < place);
    return next;
  }

  return {
    hasEnd: false,
    reconnects: true,

    async write(data, _end, call) {
      if (data.length > LARGEST_DATAGRAM) {
        throw refusal(`${data.length} bytes do not fit in a datagram, which holds ${LARGEST_DATAGRAM}; use TCP`);
      }
      // After a failed read, no later reply may take the place of the one that is missing.
      const oldest = commands.length - MOST_PORTS;
      forget((each, index) =>
        readFailed || (!hasUnread(each) && (each.reply !== undefined || (!each.isQuery && index <= oldest)))
      );
      readFailed = false;
      if (commands.length >= 2 * MOST_PORTS) throw refusal("too many replies are unread; read them, or call clear()");
      const command: Command = { isQuery: isQuery(data), taken: 0, isSplit: false };
      try {
        command.client = await freshPort(command);
        if (closed) throw new IoError("VI_ERROR_INV_OBJECT", "the session was closed");
        call.check();
        commands.push(command);
        await command.client.send(data);
      } catch (thrown) {
        command.client?.close();
        forget((each) => each === command);
        throw toIoError(thrown).with({ count: 0 });
      }
    },

    async read(into, call) {
      readFailed = true;
      let command: Command | undefined;
      while ((command = nextAnswered()) === undefined) {
        if (closed) throw new IoError("VI_ERROR_INV_OBJECT", "the session was closed");
        await call.race(new Promise<void>((resolve) => wake = resolve));
      }
      if (command.isSplit) {
        forget(() => true);
        throw new IoError("VI_ERROR_IO", "the reply came in several datagrams, whose order UDP does not keep; use TCP");
      }
      readFailed = false;
      const count = copyInto(into, command.reply!.subarray(command.taken));
      command.taken += count;
      return { count, end: false };
    },

    takeInput() {
      const command = nextAnswered();
      if (command === undefined) return undefined;
      forget((each) => each === command);
      return Promise.resolve(command.reply!.subarray(command.taken));
    },

    recover: () => Promise.resolve(forget(() => true)),
    getAttribute: (id) => Promise.resolve(id === ATTRIBUTE.TCPIP_ADDR ? peer.host : undefined),

    close() {
      closed = true;
      forget(() => true);
      wake?.();
      return Promise.resolve();
    },
  };
}
