/** One open serial port. */
export type Port = object;
