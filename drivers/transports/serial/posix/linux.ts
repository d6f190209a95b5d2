import type { Dialect } from "./dialect.ts";

/** The processors that use the kernel's asm-generic numbers, as this file does. PowerPC and MIPS have their own. */
export const LINUX_ARCHITECTURES: readonly string[] = ["x64", "ia32", "arm", "arm64", "riscv64", "loong64"];

const TCGETS2 = 0x802c542a;
const TCSETS2 = 0x402c542b;
const CRTSCTS = 0x8000_0000;
/** Alone it is BOTHER, "the speed is in its own field". With an index it is one of the higher named speeds. */
const CBAUDEX = 0x1000;

const LOW_SPEEDS = [0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const HIGH_SPEEDS = [
  0,
  57600,
  115200,
  230400,
  460800,
  500000,
  576000,
  921600,
  1e6,
  1152000,
  1.5e6,
  2e6,
  2.5e6,
  3e6,
  3.5e6,
  4e6,
];

/** The kernel's termios2, which carries any speed, and is the same under every C library. */
export const linux: Dialect = {
  constants: {
    O_RDWR: 0x2,
    O_NOCTTY: 0x100,
    O_NONBLOCK: 0x800,
    O_CLOEXEC: 0x80000,
    LOCK_EX: 2,
    LOCK_NB: 4,
    INPCK: 0x10,
    PARMRK: 0x8,
    IXON: 0x400,
    IXOFF: 0x1000,
    CS5: 0,
    CS6: 0x10,
    CS7: 0x20,
    CS8: 0x30,
    CSTOPB: 0x40,
    CREAD: 0x80,
    PARENB: 0x100,
    PARODD: 0x200,
    CMSPAR: 0x4000_0000,
    HUPCL: 0x400,
    CLOCAL: 0x800,
    CCTS_OFLOW: CRTSCTS,
    CRTS_IFLOW: CRTSCTS,
    VTIME: 5,
    VMIN: 6,
    VSTART: 8,
    VSTOP: 9,
    _POSIX_VDISABLE: 0,
    TCIFLUSH: 0,
    TCOFLUSH: 1,
    TCOOFF: 0,
    TCOON: 1,
    TIOCGETA: TCGETS2,
    TIOCEXCL: 0x540c,
    TIOCNXCL: 0x540d,
    TIOCOUTQ: 0x5411,
    TIOCSBRK: 0x5427,
    TIOCCBRK: 0x5428,
    TIOCGICOUNT: 0x545d,
    TIOCGSERIAL: 0x541e,
    TIOCMGET: 0x5415,
    TIOCMBIS: 0x5416,
    TIOCMBIC: 0x5417,
    TIOCM_DTR: 0x2,
    TIOCM_RTS: 0x4,
    TIOCM_CTS: 0x20,
    TIOCM_CAR: 0x40,
    TIOCM_RNG: 0x80,
    TIOCM_DSR: 0x100,
  },
  layout: { size: 44, iflag: 0, oflag: 4, cflag: 8, lflag: 12, cc: 17, ispeed: 36, ospeed: 40 },
  halfStopBit: true,
  marksWithoutParity: true,
  limits: [
    [["stopBits"], (s) => s.stopBits === 1.5 && s.dataBits !== 5, "Linux has 1.5 stop bits with 5 data bits only"],
    [["stopBits"], (s) => s.stopBits === 2 && s.dataBits === 5, "with 5 data bits, Linux has 1 or 1.5 stop bits"],
    [["inputRts", "outputCts"], (s) => s.inputRts !== s.outputCts, "Linux has RTS/CTS in both directions or neither"],
  ],
  // A named speed keeps its name, since older drivers and stty know no other way.
  speedFlags: (baudRate) =>
    LOW_SPEEDS.includes(baudRate) ? LOW_SPEEDS.indexOf(baudRate) : CBAUDEX | Math.max(0, HIGH_SPEEDS.indexOf(baudRate)),
  requestsToSet: (termios) => [[TCSETS2, termios]],
};
