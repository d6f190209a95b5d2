/** A serial port that the system knows. The details are there where it gives them. */
export interface FoundPort {
  /** A device path, or a name such as COM3. */
  readonly path: string;
  readonly maker?: string;
  readonly product?: string;
  readonly serialNumber?: string;
  readonly vendorId?: number;
  readonly productId?: number;
}

/** Orders COM2 before COM10, and ttyUSB2 before ttyUSB10. */
export function byPath(a: FoundPort, b: FoundPort): number {
  const padded = ({ path }: FoundPort): string => path.replace(/\d+/g, (digits) => digits.padStart(10, "0"));
  return padded(a) < padded(b) ? -1 : 1;
}
