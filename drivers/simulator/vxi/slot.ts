import type { AttributeValue } from "../../platform/seams/link.ts";
import { ADDRESS_SPACES } from "../../platform/seams/registers.ts";
import { ATTRIBUTE } from "../../transports/common/attribute_ids.ts";
import { type Module, REGISTER, type SendSignal } from "./module.ts";
import { RegisterFile } from "./register_file.ts";
import type { TriggerLines } from "./trigger_lines.ts";

const LAST_SLOT = 12;
/** The controller in slot 0, which commands every module. */
const CONTROLLER = 0;

/** A module in its place in a chassis. */
export class Slot {
  readonly logicalAddress: number;
  readonly lines: TriggerLines;
  readonly module: Module;
  readonly file: RegisterFile;
  /** Each gets the status/ID of every signal that the module sends. */
  readonly signalListeners: Set<(statusId: number) => void> = new Set();
  /** What a resource manager learns of it, by VISA's numbers. */
  readonly attributes: ReadonlyMap<number, AttributeValue>;

  constructor(logicalAddress: number, position: number, lines: TriggerLines, make: (signal: SendSignal) => Module) {
    this.logicalAddress = logicalAddress;
    this.lines = lines;
    this.module = make((cause) => [...this.signalListeners].forEach((each) => each(cause << 8 | logicalAddress)));
    this.file = new RegisterFile(this.module);
    const { registers, memory } = this.module;
    this.attributes = new Map<number, AttributeValue>([
      [ATTRIBUTE.MANF_ID, registers[REGISTER.id].read!() & 0xfff],
      [ATTRIBUTE.MODEL_CODE, registers[REGISTER.type].read!() & 0xfff],
      [ATTRIBUTE.SLOT, position <= LAST_SLOT ? position : -1],
      [ATTRIBUTE.CMDR_LA, CONTROLLER],
      [ATTRIBUTE.MAINFRAME_LA, CONTROLLER],
      [ATTRIBUTE.IMMEDIATE_SERV, true],
      [ATTRIBUTE.MEM_SPACE, ADDRESS_SPACES.indexOf(memory?.space ?? "A16") + 1],
      [ATTRIBUTE.MEM_BASE_32, memory?.base ?? 0],
      [ATTRIBUTE.MEM_SIZE_32, memory?.size ?? 0],
    ]);
  }

  get present(): boolean {
    return this.module.servant?.device.connected ?? true;
  }
}
