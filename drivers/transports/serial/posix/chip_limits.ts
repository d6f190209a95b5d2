import type { PortSettings } from "../../../platform/seams/port.ts";
import { differences, type SettingName } from "../errors.ts";

/** Linux's `struct serial_struct`, in integers, and where its fields stand. */
export const SERIAL_INFO_LENGTH = 18;
const [TYPE, PORT, BAUD_BASE] = [0, 2, 7];
/** Types 1 to 4 are the 8250, 16450, 16550 and 16550A. Some USB drivers claim them too, but have no I/O port. */
const LAST_PLAIN_TYPE = 4;
const FIRST_IO_PORT = 0x100;
/** What ftdi_sio reports for its full-speed and its high-speed chips. */
const FTDI_BASES = [24_000_000, 60_000_000];
const SLOWEST_FTDI = 183;

/** What the chip cannot do, though its driver says that it has done it, and why. */
export function beyondChip(info: Int32Array, settings: PortSettings): readonly [SettingName[], string] | undefined {
  const base = info[BAUD_BASE];
  if (info[TYPE] >= 1 && info[TYPE] <= LAST_PLAIN_TYPE && info[PORT] >= FIRST_IO_PORT && base > 0) {
    const baudRate = Math.round(base / Math.max(1, Math.round(base / settings.baudRate)));
    const wrong = differences(settings, { baudRate });
    return wrong.length > 0 ? [wrong, `its UART would run at ${baudRate} baud`] : undefined;
  }
  if (!FTDI_BASES.includes(base)) return undefined;
  if (settings.baudRate < SLOWEST_FTDI) return [["baudRate"], `an FTDI chip goes no lower than ${SLOWEST_FTDI} baud`];
  return settings.dataBits < 7 ? [["dataBits"], "an FTDI chip has 7 or 8 data bits"] : undefined;
}
