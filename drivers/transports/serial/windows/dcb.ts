import { PARITIES, type PortSettings } from "../../../platform/seams/port.ts";

/** The size of Windows's device control block, and its fields' offsets. */
const DCB = {
  size: 28,
  baudRate: 4,
  flags: 8,
  xonLimit: 14,
  xoffLimit: 16,
  byteSize: 18,
  parity: 19,
  stopBits: 20,
  xonChar: 21,
  xoffChar: 22,
  errorChar: 23,
} as const;

/** The positions of its bit fields. Those for DTR and RTS are two bits wide. */
const BIT = {
  binary: 0,
  parity: 1,
  outxCts: 2,
  outxDsr: 3,
  dtr: 4,
  continueOnXoff: 7,
  outX: 8,
  inX: 9,
  errorChar: 10,
  rts: 12,
};
const CONTROL_HANDSHAKE = 2;
const STOP_BITS = [1, 1.5, 2] as const;
/** The driver pauses the other side with this many bytes of room left, and resumes with this many waiting. */
const FLOW_MARGIN = 512;

export function emptyDcb(): Uint8Array {
  const dcb = new Uint8Array(DCB.size);
  dcb[0] = DCB.size;
  return dcb;
}

/** Setting a DCB also sets DTR and RTS, so it takes the states that they are to keep. */
export function encodeDcb(settings: PortSettings, lines: { readonly dtr: boolean; readonly rts: boolean }): Uint8Array {
  const checksParity = settings.parity !== "none";
  const values: Record<keyof typeof BIT, boolean | number> = {
    binary: true,
    parity: checksParity,
    outxCts: settings.outputCts,
    outxDsr: settings.outputDsr,
    dtr: settings.inputDtr ? CONTROL_HANDSHAKE : lines.dtr,
    continueOnXoff: true,
    outX: settings.outputXonXoff,
    inX: settings.inputXonXoff,
    errorChar: checksParity && settings.replaceCharacter !== null,
    rts: settings.inputRts ? CONTROL_HANDSHAKE : lines.rts,
  };
  const flags = Object.entries(values).map(([name, value]) => Number(value) << BIT[name as keyof typeof BIT]);
  const dcb = emptyDcb();
  const fields = new DataView(dcb.buffer);
  fields.setUint32(DCB.baudRate, settings.baudRate, true);
  fields.setUint32(DCB.flags, flags.reduce((all, flag) => all | flag), true);
  fields.setUint16(DCB.xonLimit, FLOW_MARGIN, true);
  fields.setUint16(DCB.xoffLimit, FLOW_MARGIN, true);
  dcb[DCB.byteSize] = settings.dataBits;
  dcb[DCB.parity] = PARITIES.indexOf(settings.parity);
  dcb[DCB.stopBits] = STOP_BITS.indexOf(settings.stopBits);
  dcb[DCB.xonChar] = settings.xonCharacter;
  // Windows refuses equal characters even when they are not in use, which is the only time that they can be equal.
  dcb[DCB.xoffChar] = settings.xoffCharacter ^ Number(settings.xoffCharacter === settings.xonCharacter);
  dcb[DCB.errorChar] = settings.replaceCharacter ?? 0;
  return dcb;
}

/** The settings that a driver may have changed. */
export function decodeDcb(dcb: Uint8Array): Partial<PortSettings> {
  const fields = new DataView(dcb.buffer, dcb.byteOffset);
  const flags = fields.getUint32(DCB.flags, true);
  const has = (bit: number): boolean => (flags >> bit & 1) === 1;
  return {
    baudRate: fields.getUint32(DCB.baudRate, true),
    dataBits: dcb[DCB.byteSize],
    parity: PARITIES[dcb[DCB.parity]],
    stopBits: STOP_BITS[dcb[DCB.stopBits]],
    inputXonXoff: has(BIT.inX),
    outputXonXoff: has(BIT.outX),
    outputCts: has(BIT.outxCts),
    inputDtr: (flags >> BIT.dtr & 3) === CONTROL_HANDSHAKE,
    outputDsr: has(BIT.outxDsr),
  };
}
