import { checkedChoice } from "../../platform/errors/arguments.ts";
import type { Port } from "../../platform/seams/port.ts";
import { portBusy, portMissing } from "../../transports/serial/errors.ts";
import type { LineError } from "../../transports/serial/uart.ts";
import { UartPort } from "../../transports/serial/uart_port.ts";
import { NullModemEnd } from "./null_modem_end.ts";

export type { LineError };

const LINE_ERRORS: readonly LineError[] = ["parity", "framing", "break", "overrun", "overflow"];

/** What can be done to one port of the null modem, whether or not it is open. */
export interface PortFaults {
  /**
   * The next byte to arrive gets a parity or framing error, or is lost to an overrun or overflow; each call takes one
   * more byte. A break arrives at once, if the port is open.
   */
  injectError(error: LineError): void;
  /** Drives the port's RI input, which a null modem leaves unconnected. */
  ring(asserted: boolean): void;
  /** Removes the port, as pulling out a USB adapter does. */
  unplug(): void;
  /** Brings the port back. */
  replug(): void;
}

/** One port of the null modem. */
export interface NullModemPort extends PortFaults {
  readonly name: string;
  isPlugged(): boolean;
  /** Opens it. Like a real port, it is busy until it is closed. */
  open(): Port;
}

export type NullModem = readonly [NullModemPort, NullModemPort];

/** ASRL2 and ASRL3, whose data lines are crossed, with each one's RTS on the other's CTS, and its DTR on DSR and DCD. */
export function nullModem(): NullModem {
  const ends: (NullModemEnd | undefined)[] = [undefined, undefined];

  function side(index: number, name: string): NullModemPort {
    const injected: LineError[] = [];
    let plugged = true;
    let ringing = false;
    return {
      name,
      isPlugged: () => plugged,
      open() {
        if (!plugged) throw portMissing(name);
        if (ends[index] !== undefined) throw portBusy(name);
        const end = ends[index] = new NullModemEnd({
          name,
          injected,
          peer: () => ends[1 - index],
          ringing: () => ringing,
          onClose: () => ends[index] = undefined,
        });
        return new UartPort(name, end);
      },
      injectError(error) {
        if (checkedChoice("a line error", error, LINE_ERRORS) === "break") ends[index]?.suffer(error);
        else injected.push(error);
      },
      ring: (asserted) => {
        ringing = asserted;
      },
      unplug() {
        plugged = false;
        ends[index]?.unplug();
      },
      replug: () => {
        plugged = true;
      },
    };
  }

  return [side(0, "ASRL2"), side(1, "ASRL3")];
}
