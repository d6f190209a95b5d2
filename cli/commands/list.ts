import { type Command, type Invocation, UsageError } from "../command.ts";
import { columns, print, report, toJson } from "../output.ts";
import { printable } from "../printable.ts";

export const list: Command = {
  usage: "[EXPRESSION]",
  details: "EXPRESSION is a VISA find expression, such as GPIB?*. Without --lan, nothing is broadcast.",
  options: {
    lan: { help: "Search the network instead, by VXI-11 broadcast and mDNS" },
    interface: {
      value: "NAME",
      repeats: true,
      help: "Search only on this network interface, given by name or address",
    },
    timeout: { value: "MS", help: "How long to search" },
    json: { help: "Print JSON" },
  },
  examples: ["benchwire list", 'benchwire list "GPIB?*{VI_ATTR_GPIB_PRIMARY_ADDR > 20}" --json'],
  async run(invocation) {
    const { found, rows, advice } = await (invocation.flag("lan") ? onNetwork(invocation) : onThisComputer(invocation));
    if (invocation.flag("json")) print(toJson(found));
    else if (rows.length > 0) print(columns(rows.map((row) => row.map(printable))));
    else report(`Nothing was found. ${advice}`);
  },
};

interface Listed {
  readonly found: readonly object[];
  readonly rows: string[][];
  /** What to try if nothing was found. */
  readonly advice: string;
}

async function onThisComputer({ api, args, flag, duration, signal }: Invocation): Promise<Listed> {
  if (flag("interface")) throw new UsageError("--interface goes with --lan");
  const found = await api.Visa.list(args[0], {
    timeout: duration("timeout"),
    signal,
    onProblem: ({ detail }, cable) => report(printable(`Not searched: ${cable}, because ${detail}`)),
  });
  const rows = found.map(({ name, aliases, description }) => [name, description, aliases.join(", ")]);
  return { found, rows, advice: "`benchwire doctor` says what may be missing, and --lan searches the network." };
}

async function onNetwork({ api, args, flag, texts, duration, signal }: Invocation): Promise<Listed> {
  if (args.length > 0) throw new UsageError("--lan takes no EXPRESSION");
  const interfaces = flag("interface") ? texts("interface") : undefined;
  const found = await api.Lan.discover({ interfaces, timeout: duration("timeout"), signal });
  const rows = found.map(({ name, identity, problem }) => [name, identity ?? `(${problem})`]);
  return { found, rows, advice: "A search passes no router, a firewall may drop its answers, and --sim sends none." };
}
