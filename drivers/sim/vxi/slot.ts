import type { AttributeValue } from "../../seams/link.ts";
import { ADDRESS_SPACES } from "../../seams/registers.ts";
import { ID_REGISTER, type Module, type SendSignal, TYPE_REGISTER } from "./module.ts";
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
      [0x3fff00d9, registers[ID_REGISTER].read!() & 0xfff], // VI_ATTR_MANF_ID
      [0x3fff00df, registers[TYPE_REGISTER].read!() & 0xfff], // VI_ATTR_MODEL_CODE
      [0x3fff00e8, position <= LAST_SLOT ? position : -1], // VI_ATTR_SLOT
      [0x3fff006b, CONTROLLER], // VI_ATTR_CMDR_LA
      [0x3fff0070, CONTROLLER], // VI_ATTR_MAINFRAME_LA
      [0x3fff0100, true], // VI_ATTR_IMMEDIATE_SERV
      [0x3fff00de, ADDRESS_SPACES.indexOf(memory?.space ?? "A16") + 1], // VI_ATTR_MEM_SPACE
      [0x3fff00ad, memory?.base ?? 0], // VI_ATTR_MEM_BASE_32
      [0x3fff00dd, memory?.size ?? 0], // VI_ATTR_MEM_SIZE_32
    ]);
  }

  get present(): boolean {
    return this.module.servant?.device.connected ?? true;
  }
}
