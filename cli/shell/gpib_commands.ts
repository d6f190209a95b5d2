import { Gpib, isIoError } from "../../mod.ts";
import { unescape } from "../arguments.ts";
import { UsageError } from "../command.ts";
import { print } from "../output.ts";
import { showBytes } from "./messages.ts";
import type { GpibTarget, ShellCommand, ShellState } from "./state.ts";
import { wholeNumber } from "./visa_commands.ts";

type Outcome = Gpib.Done & Partial<Gpib.Received>;

type Options = { readonly timeout: number | undefined; readonly signal: AbortSignal };

function showOutcome(shell: ShellState, { status, count, data }: Outcome): void {
  print(`[${status.toString(16).toUpperCase().padStart(4, "0")}] [${Gpib.statusNames(status).toLowerCase()}]`);
  if (count !== undefined) print(`count = ${count}`);
  if (data?.length) showBytes(shell, data);
}

/** A command that acts on what `ibfind` found, and then spells out the status word, also after an error. */
function onTarget(
  usage: string,
  help: string,
  act: (gpib: ShellState["api"]["Gpib"], target: GpibTarget, rest: string, options: Options) => Promise<Outcome>,
): ShellCommand {
  return {
    usage,
    help,
    async run(shell, rest, signal) {
      if (shell.gpib === undefined) throw new UsageError("use ibfind first, as in: ibfind gpib0");
      try {
        showOutcome(shell, await act(shell.api.Gpib, shell.gpib, rest, { timeout: shell.openOptions.timeout, signal }));
      } catch (error) {
        if (isIoError(error) && error.status !== undefined) {
          showOutcome(shell, { status: error.status, count: error.count, data: error.partial });
        }
        throw error;
      }
    },
  };
}

const address = ({ board, device }: GpibTarget): string => `${board}:${device ?? ""}`;
const unquoted = (text: string): string => unescape(/^["“”](.*)["“”]$/.exec(text)?.[1] ?? text);

/** The commands of the interactive control program that comes with GPIB boards. */
export const GPIB_COMMANDS: Readonly<Record<string, ShellCommand>> = {
  ibfind: {
    usage: "gpibN|devN",
    help: "Choose GPIB board N, or the device at address N on that board",
    async run(shell, rest, signal) {
      const [, kind, number] = /^(gpib|dev)(\d+)$/.exec(unquoted(rest).toLowerCase()) ?? [];
      const board = kind === "gpib" ? Number(number) : shell.gpib?.board ?? 0;
      shell.gpib = undefined;
      if (kind === undefined || (kind === "dev" && Number(number) > 30)) {
        throw new UsageError("ibfind takes a board such as gpib0, or a device from dev0 to dev30");
      }
      await shell.api.Gpib.status(`${board}:`, { signal });
      shell.gpib = { name: kind + number, board, device: kind === "dev" ? Number(number) : undefined };
      shell.prompt = shell.session === undefined ? shell.gpib.name : `${shell.session.name} ${shell.gpib.name}`;
    },
  },
  ibsic: onTarget(
    "",
    "Send interface clear",
    async (gpib, { board }, _rest, options) => ({ status: (await gpib.misc(`${board}:sic`, options)).status }),
  ),
  ibwrt: onTarget('"TEXT"', "Write, with EOI on the last byte; escapes work", (gpib, target, rest, options) => {
    return gpib.write(address(target), unquoted(rest), options);
  }),
  ibrd: onTarget("COUNT", "Read up to COUNT bytes", (gpib, target, rest, options) => {
    return gpib.read(address(target), wholeNumber(rest, "COUNT"), options);
  }),
};
