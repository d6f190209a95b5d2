export { type Driver, type InstrumentOf, make } from "./driver.ts";
export { boolean, channel, choice, given, list, number, optional, required, text } from "./values.ts";
export { action, procedure, reading, status, stop, together } from "./functions.ts";
export { eventErrors } from "./error_queue.ts";
export { transcript, type TranscriptStep } from "./transcript.ts";
export { state } from "./io.ts";
export { pulseReset } from "./registers.ts";
export type { InstrumentError, Interrupt, SelfTest, Templates } from "./declaration.ts";
export type {
  Description,
  FunctionDescription,
  GroupDescription,
  SettingDescription,
  ValueDescription,
} from "./describe.ts";
export type { Effects, NoArguments, Procedure, Result, Unit, Waveform } from "./functions.ts";
export type { Bound, ChannelSetting, Instrument, SetOptions, Setting } from "./instrument_types.ts";
export type { Code, Io, IoEffect, Routine, State, Steps } from "./io.ts";
export type { AttachOptions, InitializeOptions } from "./lifecycle.ts";
export type { MessageFunctions, Revisions } from "./templates.ts";
export type { Dependency, Limits, Value } from "./values.ts";
