export type { Client, ReadOptions, RegisterOptions } from "./client.ts";
export { open } from "./open.ts";
export type { LineOptions, Options, UnitOptions } from "./options.ts";
export type { ValueType, WordOrder } from "./values.ts";
