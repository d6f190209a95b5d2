import type { PortSettings } from "../../../platform/seams/port.ts";
import type { SettingName } from "../errors.ts";

/** An ioctl request with its argument. */
export type Request = readonly [request: number, argument: ArrayBufferView | bigint];

/** Settings that a system cannot do, the test for them, and the reason. */
export type Limit = readonly [readonly SettingName[], (settings: PortSettings) => boolean, string];

/** Each system's own values for the names in its headers. A flag that it lacks is 0. */
export type Constants = Readonly<
  Record<
    | ("O_RDWR" | "O_NOCTTY" | "O_NONBLOCK" | "O_CLOEXEC" | "LOCK_EX" | "LOCK_NB")
    | ("INPCK" | "PARMRK" | "IXON" | "IXOFF")
    | ("CS5" | "CS6" | "CS7" | "CS8" | "CSTOPB" | "CREAD" | "PARENB" | "PARODD" | "CMSPAR" | "HUPCL" | "CLOCAL")
    | ("CCTS_OFLOW" | "CRTS_IFLOW" | "VMIN" | "VTIME" | "VSTART" | "VSTOP" | "_POSIX_VDISABLE")
    | ("TCIFLUSH" | "TCOFLUSH" | "TCOOFF" | "TCOON")
    | ("TIOCGETA" | "TIOCEXCL" | "TIOCNXCL" | "TIOCOUTQ" | "TIOCSBRK" | "TIOCCBRK" | "TIOCGICOUNT" | "TIOCGSERIAL")
    | ("TIOCMGET" | "TIOCMBIS" | "TIOCMBIC")
    | ("TIOCM_DTR" | "TIOCM_RTS" | "TIOCM_CTS" | "TIOCM_DSR" | "TIOCM_CAR" | "TIOCM_RNG"),
    number
  >
>;

/** What differs between the terminal interfaces of Linux and macOS. */
export interface Dialect {
  readonly constants: Constants;
  /** The size of the termios structure and its fields' offsets. Only the low 32 bits of a field matter. */
  readonly layout: Readonly<
    Record<"size" | "iflag" | "oflag" | "cflag" | "lflag" | "cc" | "ispeed" | "ospeed", number>
  >;
  /** Whether the flag for two stop bits gives one and a half when there are 5 data bits. */
  readonly halfStopBit: boolean;
  /** Whether errors can be marked in the input with parity off. Marking doubles FF, which overruns Apple's queue. */
  readonly marksWithoutParity: boolean;
  readonly limits: readonly Limit[];
  /** The part of the control flags that goes with a speed. */
  speedFlags(baudRate: number): number;
  /** The requests that put a termios structure into effect. */
  requestsToSet(termios: Uint8Array): Request[];
}
