/** Access to a VXI device's address spaces. */
export type Registers = object;
