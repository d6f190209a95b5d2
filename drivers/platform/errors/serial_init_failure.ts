/** LabVIEW's code for every failure to initialize a port. It has no symbol of its own, so it is not in the core's table. */
export const INIT_FAILURE = {
  code: -1,
  symbol: "Serial.init",
  family: "serial",
  description: "A serial port could not be set up: a setting is out of range, or the port cannot be used.",
  advice: "The error's own symbol and message say which.",
} as const;
