import { hostname } from "node:os";
import { Server } from "../../mod.ts";
import { unescape } from "../arguments.ts";
import { type Command, type Invocation, UsageError } from "../command.ts";
import { sleepUntil } from "../log/schedule.ts";
import { describeFailure, print, report, toJson } from "../output.ts";
import { printable } from "../printable.ts";
import { attributeValue, openOptions, SESSION_OPTIONS } from "../session_options.ts";

const USUAL_SOCKET_PORT = 5025;
const { replyTimeout, maxClients, maxMessageSize } = Server.DEFAULT_LIMITS;
// A client's time-outs are its own.
const { timeout: _, ...RESOURCE_OPTIONS } = SESSION_OPTIONS;

export const serve: Command = {
  usage: "RESOURCE...",
  details: `Prints the resource names that clients open, and serves until Ctrl-C. Port 0 takes a free one. With no port
given, it serves a raw socket on port ${USUAL_SOCKET_PORT}. Several resources are inst0, inst1 and so on in VXI-11, and
hislip0, hislip1 and so on in HiSLIP; their sockets take consecutive ports. NAME=VALUE after a resource sets an attribute,
replies or lineFeed for that one alone. For example: benchwire serve --sim GPIB0::22::INSTR --hislip 4880`,
  options: {
    socket: { value: "PORT", help: "Serve a raw socket" },
    vxi11: { value: "PORT", help: "Serve VXI-11, and for GPIB devices also gpib0 and gpib0,N" },
    hislip: { value: "PORT", help: "Serve HiSLIP, whose standard port is 4880" },
    host: { value: "ADDRESS", help: "Listen on this address in place of 127.0.0.1; 0.0.0.0 means all" },
    "port-mapper": { value: "own|register", help: "Answer VXI-11 port-mapper requests, or register with rpcbind" },
    replies: { value: Server.REPLY_RULES.join("|"), help: "When to read the instrument for socket and HiSLIP clients" },
    prompt: { value: "TEXT", help: "What ends the answer to every command, such as '>'" },
    "line-feed": { help: "Add a line feed to replies that end without one" },
    "reply-timeout": {
      value: "MS",
      help: `How long a stalled reply keeps others waiting; ${replyTimeout} unless given`,
    },
    "max-clients": { value: "N", help: `The most clients at once; ${maxClients} unless given` },
    "max-message": { value: "BYTES", help: `The longest message to the instrument; ${maxMessageSize} unless given` },
    for: { value: "TIME", help: "Stop after this long, such as 30s or 8h" },
    json: { help: "Print the ports and names as JSON" },
    ...RESOURCE_OPTIONS,
  },
  examples: [
    "benchwire serve --sim GPIB0::22::INSTR --socket 0 --vxi11 0 --hislip 0 --for 100ms",
    "benchwire serve ASRL1::INSTR --socket 0 --prompt '>' --for 100ms",
    "benchwire serve GPIB0::22::INSTR ASRL1::INSTR baudRate=9600 --hislip 0 --for 100ms",
  ],
  async run(invocation) {
    const { api, args, signal } = invocation;
    const lasting = invocation.duration("for") ?? Infinity;
    const server = await api.Server.start(resourcesOf(args), { ...serverOptions(invocation), signal });
    try {
      const { host } = server;
      const instruments = server.instruments.map((each) => ({ ...each, names: forClients(each.names, host) }));
      const resource = instruments.map((each) => each.resource).join(", ");
      if (invocation.text("host") !== undefined) {
        report(
          `Warning: these protocols have no authentication. Anyone who can reach ${host} can command ${resource}.`,
        );
      }
      const until = lasting === Infinity ? "until Ctrl-C" : `for ${lasting / 1000} s`;
      report(`Serving ${resource} ${until}. Clients open:`);
      print(invocation.flag("json") ? toJson({ ...instruments[0], host, instruments }) : listing(instruments));
      await sleepUntil(performance.now() + lasting, signal);
    } finally {
      await server.close();
    }
  },
};

function serverOptions(invocation: Invocation): Server.Options {
  const { text, integer } = invocation;
  const [socket, vxi11, hislip] = ["socket", "vxi11", "hislip"].map((name) => integer(name, 0, 0xffff));
  const [portMapper, prompt] = [text("port-mapper"), text("prompt")];
  if (portMapper !== undefined && vxi11 === undefined) throw new UsageError("--port-mapper needs --vxi11");
  // The server checks the words.
  return {
    socket: socket ?? (vxi11 === undefined && hislip === undefined ? USUAL_SOCKET_PORT : undefined),
    vxi11,
    hislip,
    host: text("host"),
    portMapper: portMapper as Server.Options["portMapper"],
    replies: text("replies") as Server.ReplyRule | undefined,
    prompt: prompt === undefined ? undefined : unescape(prompt),
    lineFeed: invocation.flag("line-feed"),
    replyTimeout: invocation.duration("reply-timeout"),
    maxClients: integer("max-clients", 1, 10_000),
    maxMessageSize: integer("max-message", 1, 2 ** 30),
    open: openOptions(invocation),
    onProblem: (error, client) => report(printable(`Problem with ${client}: ${describeFailure(error)}`)),
  };
}

/** Each NAME=VALUE belongs to the resource before it. */
function resourcesOf(args: readonly string[]): Server.Instrument[] {
  const resources: Server.Instrument[] = [];
  for (const word of args) {
    const [, name, text] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    const last = name === undefined ? { resource: word } : resources.pop();
    if (last === undefined) throw new UsageError(`${JSON.stringify(word)} must follow the resource that it is for`);
    const given = name === undefined ? {} : { [name]: attributeValue(name, text) };
    resources.push(
      ["replies", "lineFeed"].includes(name) ? { ...last, ...given } : { ...last, open: { ...last.open, ...given } },
    );
  }
  return resources;
}

/** One name a line. Of several instruments, each line also says which. */
function listing(instruments: readonly Server.Shared[]): string {
  const lines = instruments.flatMap(({ resource, names }) => Object.values(names).map((name) => [name, resource]));
  const width = Math.max(...lines.map(([name]) => name.length));
  return lines.map(([name, resource]) => instruments.length === 1 ? name : `${name.padEnd(width)}  ${resource}`).join(
    "\n",
  );
}

/** On every address, the server is better named by this computer's name than by loopback. */
function forClients(names: Server.Shared["names"], host: string): Server.Shared["names"] {
  if (host !== "0.0.0.0" && host !== "::") return names;
  return Object.fromEntries(
    Object.entries(names).map(([protocol, name]) => [protocol, name.replace(/127\.0\.0\.1|\[::1\]/, hostname())]),
  );
}
