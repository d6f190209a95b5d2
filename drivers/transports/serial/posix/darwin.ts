import type { Dialect } from "./dialect.ts";

// The numbers are those of xnu-11417 and IOSerialFamily-93, for 64-bit programs.
const TIOCSETA = 0x8048_7414;
const IOSSIOSPEED = 0x8008_5402;

const LAYOUT = { size: 72, iflag: 0, oflag: 8, cflag: 16, lflag: 24, cc: 32, ispeed: 56, ospeed: 64 };
const NAMED_SPEEDS = [
  50,
  75,
  110,
  134,
  150,
  200,
  300,
  600,
  1200,
  1800,
  2400,
  4800,
  9600,
  19200,
  38400,
  57600,
  115200,
  230400,
];

export const darwin: Dialect = {
  constants: {
    O_RDWR: 0x2,
    O_NOCTTY: 0x20000,
    O_NONBLOCK: 0x4,
    O_CLOEXEC: 0x100_0000,
    LOCK_EX: 2,
    LOCK_NB: 4,
    INPCK: 0x10,
    PARMRK: 0x8,
    IXON: 0x200,
    IXOFF: 0x400,
    CS5: 0,
    CS6: 0x100,
    CS7: 0x200,
    CS8: 0x300,
    CSTOPB: 0x400,
    CREAD: 0x800,
    PARENB: 0x1000,
    PARODD: 0x2000,
    CMSPAR: 0,
    HUPCL: 0x4000,
    CLOCAL: 0x8000,
    CCTS_OFLOW: 0x10000,
    CRTS_IFLOW: 0x20000,
    VSTART: 12,
    VSTOP: 13,
    VMIN: 16,
    VTIME: 17,
    _POSIX_VDISABLE: 0xff,
    TCIFLUSH: 1,
    TCOFLUSH: 2,
    TCOOFF: 1,
    TCOON: 2,
    TIOCGETA: 0x4048_7413,
    TIOCEXCL: 0x2000_740d,
    TIOCNXCL: 0x2000_740e,
    TIOCOUTQ: 0x4004_7473,
    TIOCSBRK: 0x2000_747b,
    TIOCCBRK: 0x2000_747a,
    TIOCGICOUNT: 0,
    TIOCGSERIAL: 0,
    TIOCMGET: 0x4004_746a,
    TIOCMBIS: 0x8004_746c,
    TIOCMBIC: 0x8004_746b,
    TIOCM_DTR: 0x2,
    TIOCM_RTS: 0x4,
    TIOCM_CTS: 0x20,
    TIOCM_CAR: 0x40,
    TIOCM_RNG: 0x80,
    TIOCM_DSR: 0x100,
  },
  layout: LAYOUT,
  halfStopBit: false,
  marksWithoutParity: false,
  limits: [
    [["stopBits"], (s) => s.stopBits === 1.5, "macOS has 1 or 2 stop bits"],
    [["parity"], (s) => s.parity === "mark" || s.parity === "space", "macOS has no mark or space parity"],
  ],
  speedFlags: () => 0,
  // termios takes only the named speeds. Any other is set afterwards, by a request of its own.
  requestsToSet(termios) {
    const standard = termios.slice();
    const fields = new DataView(standard.buffer);
    const speed = fields.getUint32(LAYOUT.ospeed, true);
    if (NAMED_SPEEDS.includes(speed)) return [[TIOCSETA, termios]];
    for (const offset of [LAYOUT.ispeed, LAYOUT.ospeed]) fields.setUint32(offset, 9600, true);
    return [[TIOCSETA, standard], [IOSSIOSPEED, BigUint64Array.of(BigInt(speed))]];
  },
};
