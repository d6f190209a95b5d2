export { type Driver, type InstrumentOf, make } from "./driver.ts";
export { eventErrors } from "./error_queue.ts";
export { transcript, type TranscriptStep } from "./transcript.ts";
export { modbus } from "./modbus.ts";
export type { ModbusField } from "./types.ts";
export { pulseReset } from "./registers.ts";
export type { InstrumentError, Interrupt, SelfTest, Templates } from "./declaration.ts";
export type {
  Description,
  FunctionDescription,
  GroupDescription,
  SettingDescription,
  ValueDescription,
} from "./describe.ts";
export type { Bound, ChannelSetting, Instrument, SetOptions, Setting } from "./instrument_types.ts";
export type { MessageFunctions, Revisions } from "./templates.ts";
export { action, procedure, reading, status, stop, together } from "./functions.ts";
export type { AttachOptions, InitializeOptions } from "./lifecycle.ts";
export type { Code, Io, IoEffect, Routine, State, Steps } from "./types.ts";
export type { Dependency, Effects, Limits, NoArguments, Procedure, Result, Unit, Value, Waveform } from "./types.ts";
export { boolean, channel, choice, given, list, number, optional, required, state, text } from "./values.ts";
