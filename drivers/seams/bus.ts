/** One GPIB board. */
export type Bus = object;
