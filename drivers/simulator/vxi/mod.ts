import { IoError } from "../../platform/errors/io_error.ts";
import type { Listing } from "../../platform/seams/backend.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { GpibVxiName, VxiName } from "../../transports/vxi/description.ts";
import type { SimDevice } from "../device.ts";
import { hpE1463a } from "./hp_e1463a.ts";
import { Memory } from "./memory.ts";
import { memoryModule } from "./memory_module.ts";
import { messageModule } from "./message_module.ts";
import type { Module, SendSignal } from "./module.ts";
import { Slot } from "./slot.ts";
import { slotLink } from "./slot_link.ts";
import { TriggerLines } from "./trigger_lines.ts";

/** A message-based module to put in the chassis. */
export interface MessageModule {
  readonly name: VxiName;
  readonly device: SimDevice;
  readonly description: string;
}

/** The simulated VXI chassis. */
export interface SimChassis {
  open(name: VxiName | GpibVxiName): Promise<Link>;
  list(): Listing[];
}

type Maker = (signal: SendSignal) => Module;

/** The GPIB address at which the chassis's command module answers. */
const COMMAND_MODULE = 1;
const MEBIBYTE = 2 ** 20;

function registerBasedModules(lines: TriggerLines): [logicalAddress: number, Maker][] {
  const contacts = new Uint16Array(2);
  const withMemory = (memory: Memory): Maker => (signal) => memoryModule(memory, lines, contacts, signal);
  return [
    [16, () => hpE1463a(contacts)],
    [32, withMemory(new Memory("A24", 0x20_0000, MEBIBYTE))],
    [40, withMemory(new Memory("A32", 0x2000_0000, 16 * MEBIBYTE))],
  ];
}

/** A module that is handed in takes the place of a standard one at the same logical address. */
function fill(board: number, modules: readonly MessageModule[]): Slot[] {
  const lines = new TriggerLines();
  const makers = new Map(board === 0 ? registerBasedModules(lines) : []);
  for (const { name, device, description } of modules) {
    if (name.board === board) makers.set(name.logicalAddress, (signal) => messageModule(device, description, signal));
  }
  return [...makers].sort(([a], [b]) => a - b).map(([address, make], index) =>
    new Slot(address, index + 1, lines, make)
  );
}

/** Board 0 with the standard modules, and one more chassis for each other board that `modules` names. */
export function makeSimChassis(modules: readonly MessageModule[]): SimChassis {
  const boards = new Set([0, ...modules.map(({ name }) => name.board)]);
  const chassis = new Map([...boards].map((board) => [board, fill(board, modules)]));
  return {
    // deno-lint-ignore require-await
    async open(name) {
      const slot = chassis.get(name.board)?.find((each) => each.logicalAddress === name.logicalAddress);
      if (slot === undefined || (name.kind === "gpibVxi" && name.primary !== COMMAND_MODULE)) {
        const detail =
          "the simulator is on, and its chassis has no such module; `benchwire list --sim` shows what it has";
        throw new IoError("VI_ERROR_RSRC_NFOUND", detail);
      }
      if (!slot.present) throw new IoError("VI_ERROR_RSRC_NFOUND", "the simulated module is unplugged");
      return slotLink(slot);
    },
    list: () =>
      ["VXI", "GPIB-VXI"].flatMap((prefix) =>
        [...chassis].flatMap(([board, slots]) =>
          slots.filter(({ present }) => present).map(({ logicalAddress, module, attributes }) => ({
            name: `${prefix}${board}::${logicalAddress}::INSTR`,
            description: module.description,
            attributes,
          }))
        )
      ),
  };
}
