import { openBoardLink } from "../../transports/bus/board_link.ts";
import { rejectInVisaTerms } from "../../transports/bus/bus_link.ts";
import { openDeviceLink } from "../../transports/bus/device_link.ts";
import { badArgument, checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { Bus, BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { GpibName } from "../../transports/gpib/description.ts";
import type { SimDevice } from "../device.ts";
import { SimBoard } from "./board.ts";
import { Cable } from "./cable.ts";
import { InstrumentLink } from "./instrument_link.ts";

export interface SimBoardOptions {
  /** Its primary address: 0 unless given. */
  readonly address?: number;
  /** The board whose cable it shares. It then starts as a device, and not as the system controller. */
  readonly cableOf?: number;
}

export interface SimGpibOptions {
  /** Boards by number. Board 0 is always there, and so is each board that an instrument's name has. */
  readonly boards?: Readonly<Record<number, SimBoardOptions>>;
  /** Sees what each board does to its bus: commands such as "MTA0 UNL MLA22", and "IFC", "REN", "/REN" and "IDY". */
  trace?(line: string, board: number): void;
}

/** The simulated GPIB boards. */
export interface SimGpib {
  bus(board: number): Bus;
  open(name: GpibName, call: Call): Promise<Link>;
  openBoard(board: number, call: Call): Promise<Link>;
}

/** A node with no secondary address ignores one that is sent. */
const answersTo = (own: BusAddress, { primary, secondary }: BusAddress): boolean =>
  own.primary === primary && (own.secondary === undefined || own.secondary === secondary);

export function makeSimGpib(
  devices: readonly (readonly [GpibName, SimDevice])[],
  options: SimGpibOptions = {},
): SimGpib {
  const given = options.boards ?? {};
  const numbers = new Set([0, ...devices.map(([name]) => name.board), ...Object.keys(given).map(Number)]);
  const cables = new Map(
    [...numbers].filter((number) => given[number]?.cableOf === undefined).map((
      number,
    ) => [number, new Cable()]),
  );
  const cableOf = (number: number): Cable | undefined => cables.get(given[number]?.cableOf ?? number);

  const boards = new Map([...numbers].map((number) => {
    const { address = 0, cableOf: owner } = given[number] ?? {};
    const cable = cableOf(number);
    if (cable === undefined) throw badArgument(`cableOf of board ${number}`, "a board with a cable of its own", owner);
    const board = new SimBoard(cable, {
      address: { primary: checkedInteger(`the address of board ${number}`, address, 0, 30) },
      systemController: owner === undefined,
      trace: options.trace && ((line) => options.trace!(line, number)),
    });
    return [number, board];
  }));
  for (const [name, device] of devices) cableOf(name.board)!.attachDevice(device, name);

  function bus(board: number): Bus {
    const found = boards.get(board);
    if (found !== undefined) return found;
    throw new IoError("ENEB", `the simulator has no GPIB board ${board}; it has ${[...numbers].join(", ")}`);
  }

  return {
    bus,
    openBoard: (board, call) =>
      Promise.resolve(board).then(bus).then((found) => openBoardLink(found, call), rejectInVisaTerms),
    open(name, call) {
      const reaches = (board: number, own: BusAddress): boolean =>
        cableOf(board) === cableOf(name.board) && answersTo(own, name);
      const [, device] = devices.find(([own]) => reaches(own.board, own)) ?? [];
      if (device?.connected) return Promise.resolve(new InstrumentLink(bus(name.board), name, device));
      if ([...boards].some(([number, board]) => number !== name.board && reaches(number, board.ownAddress))) {
        return openDeviceLink(bus(name.board), name, call);
      }
      const detail = device === undefined
        ? "the simulated bench has no such instrument; `benchwire list --sim` shows what it has"
        : "the simulated instrument is unplugged";
      return Promise.reject(new IoError("VI_ERROR_RSRC_NFOUND", detail));
    },
  };
}
