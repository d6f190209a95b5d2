import type { Handler, ScpiInstrument } from "../definition.ts";
import type { EventRegister, Status } from "../message/status.ts";
import type { ErrorQueue } from "./errors.ts";
import { formatInteger, quoted } from "./format.ts";

type Table = Record<string, Handler>;

function mask<Key extends string>(
  pattern: string,
  owner: Record<Key, number>,
  key: Key,
  { max, usable = max }: { readonly max: number; readonly usable?: number },
  style: ScpiInstrument,
): Table {
  return {
    [pattern]: (args) => {
      owner[key] = args.number({ min: 0, max, integer: true }) & usable;
    },
    [`${pattern}?`]: () => formatInteger(owner[key], style),
  };
}

/** The commands under one SCPI register, such as `STATus:QUEStionable`. */
export function registerCommands(root: string, register: EventRegister, style: ScpiInstrument): Table {
  const fifteenBits = { max: 0xffff, usable: 0x7fff };
  return {
    [`${root}[:EVENt]?`]: () => formatInteger(register.take(), style),
    [`${root}:CONDition?`]: () => formatInteger(register.condition, style),
    ...mask(`${root}:ENABle`, register, "enable", fifteenBits, style),
    ...mask(`${root}:PTRansition`, register, "rising", fifteenBits, style),
    ...mask(`${root}:NTRansition`, register, "falling", fifteenBits, style),
  };
}

/** The commands for the IEEE 488.2 registers. */
export function statusCommands(status: Status, style: ScpiInstrument): Table {
  return {
    ...mask("*ESE", status.standard, "enable", { max: 0xff }, style),
    ...mask("*SRE", status, "serviceEnable", { max: 0xff, usable: 0xbf }, style),
    ...mask("*PRE", status, "parallelPollEnable", { max: 0xffff }, style),
    "*ESR?": () => formatInteger(status.standard.take(), style),
    "*STB?": () => formatInteger(status.byte, style),
    "*IST?": () => status.individualStatus,
  };
}

export function errorCommands(errors: ErrorQueue, style: ScpiInstrument): Table {
  const nextError = (): string => {
    const { code, message } = errors.shift();
    return `${formatInteger(code, style)},${quoted(message)}`;
  };
  return {
    "SYSTem:ERRor[:NEXT]?": nextError,
    "SYSTem:ERRor:COUNt?": () => formatInteger(errors.length, style),
    "SYSTem:ERRor:ALL?": () => Array.from({ length: Math.max(errors.length, 1) }, nextError),
    "SYSTem:CLEar": () => errors.clear(),
    "STATus:QUEue[:NEXT]?": nextError,
    "STATus:QUEue:CLEar": () => errors.clear(),
  };
}
