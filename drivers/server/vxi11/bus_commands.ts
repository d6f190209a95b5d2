import { checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { Controller } from "../../transports/bus/controller.ts";
import { type Bus, type BusLines, STATUS } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { decodeValue, encodeValue } from "../../transports/vxi11/wire/bus_values.ts";
import { BUS_COMMANDS, BUS_STATUS, type BusCommand, LONGEST_BUS_COMMAND } from "../../transports/vxi11/wire/vxi11.ts";

/** A device_docmd whose arguments have been checked. */
export interface ParsedCommand {
  /** It changes nothing, so it needs no turn. */
  readonly onlyLooks: boolean;
  run(bus: Bus, call: Call): Promise<Uint8Array>;
}

type Question = (bus: Bus, call: Call) => Promise<number | boolean>;

const bit = (mask: number): Question => async (bus, call) => (await bus.status(call) & mask) !== 0;
const line = (name: keyof BusLines): Question => async (bus, call) => {
  const level = (await bus.lines(call))[name];
  if (level === undefined) throw new IoError("ECAP", `the adapter cannot see the ${name.toUpperCase()} line`);
  return level;
};

const QUESTIONS: Readonly<Record<number, Question>> = {
  [BUS_STATUS.remote]: line("ren"),
  [BUS_STATUS.serviceRequest]: bit(STATUS.SRQI),
  [BUS_STATUS.notDataAccepted]: line("ndac"),
  [BUS_STATUS.systemController]: isSystemController,
  [BUS_STATUS.controllerInCharge]: bit(STATUS.CIC),
  [BUS_STATUS.talker]: bit(STATUS.TACS),
  [BUS_STATUS.listener]: bit(STATUS.LACS),
  [BUS_STATUS.address]: async (bus, call) => (await bus.address(call)).primary,
};

const address = (value: number): { primary: number } => ({ primary: checkedInteger("the address", value, 0, 30) });

const ACTIONS: Readonly<
  Record<Exclude<BusCommand, "busStatus">, (bus: Bus, value: number, call: Call, data: Uint8Array) => Promise<void>>
> = {
  sendCommand: (bus, _, call, data) => bus.command(data, call),
  attention: (bus, value, call) => value === 0 ? bus.standby(false, call) : bus.takeControl(false, call),
  remoteEnable: (bus, value, call) => bus.remoteEnable(value !== 0, call),
  passControl: (bus, value, call) => new Controller(bus).passControl(address(value), call),
  busAddress: (bus, value, call) => bus.configure({ set: "address", value: address(value) }, call),
  interfaceClear: (bus, _, call) => bus.interfaceClear(call),
};

/** The gateway commands of VXI-11.2. All but busStatus answer with their own data. */
export function parseBusCommand(number: number, networkOrder: boolean, width: number, data: Uint8Array): ParsedCommand {
  const name = (Object.keys(BUS_COMMANDS) as BusCommand[]).find((each) => BUS_COMMANDS[each].number === number);
  if (name === undefined) throw new IoError("VI_ERROR_NSUP_OPER", `there is no command 0x${number.toString(16)}`);
  const fits = name === "sendCommand" ? data.length <= LONGEST_BUS_COMMAND : data.length === width;
  if (name === "interfaceClear" ? data.length > 0 : width !== BUS_COMMANDS[name].width || !fits) {
    throw new IoError("VI_ERROR_INV_PARAMETER", `${name} has the wrong size`);
  }
  const value = decodeValue(data, networkOrder);
  if (name !== "busStatus") {
    return {
      onlyLooks: false,
      run: async (bus, call) => {
        await ACTIONS[name](bus, value, call, data);
        return data;
      },
    };
  }
  const question = QUESTIONS[value];
  if (question === undefined) throw new IoError("VI_ERROR_INV_PARAMETER", `there is no bus status ${value}`);
  return {
    onlyLooks: value !== BUS_STATUS.systemController,
    run: async (bus, call) => encodeValue(Number(await question(bus, call)), width, networkOrder),
  };
}

/** A bus does not say, but only the system controller may set REN, even to the level that it has. */
async function isSystemController(bus: Bus, call: Call): Promise<boolean> {
  try {
    await bus.remoteEnable(Boolean(await line("ren")(bus, call)), call);
    return true;
  } catch (error) {
    if (isIoError(error, "ESAC")) return false;
    throw error;
  }
}
