import type { Arguments, Scpi } from "../definition.ts";
import type { EventRegister, Status } from "../message/status.ts";

const STATUS_BIT = { noScan: 0, noCommand: 1, error: 2, lockIn: 3 } as const;

/** The SR830's status commands, each of which takes a whole byte or one numbered bit. Returns its LIA register. */
export function statusCommands(scpi: Scpi, status: Status, isScanning: () => boolean): EventRegister {
  const lockIn = status.register(STATUS_BIT.lockIn);
  const errors = status.register(STATUS_BIT.error);
  status.summarise(STATUS_BIT.noScan, () => !isScanning());
  status.summarise(STATUS_BIT.noCommand, () => true);

  const whole = (args: Arguments, max: number): number => args.number({ min: 0, max, integer: true });
  const report = (args: Arguments, read: (mask: number) => number): number => {
    if (args.next === undefined) return read(0xff);
    const mask = 1 << whole(args, 7);
    return Number((read(mask) & mask) !== 0);
  };
  const enable = <Key extends string>(name: string, owner: Record<Key, number>, key: Key): void =>
    scpi.commands({
      [`${name}?`]: (args) => report(args, () => owner[key]),
      [name]: (args) => {
        const first = whole(args, 0xff);
        if (args.next === undefined) owner[key] = first;
        else if (first > 7) scpi.fail(-222);
        else owner[key] = (owner[key] & ~(1 << first)) | (whole(args, 1) << first);
      },
    });

  enable("*SRE", status, "serviceEnable");
  scpi.commands({ "*STB?": (args) => report(args, () => status.byte) });
  const registers = [["*ESE", "*ESR?", status.standard], ["LIAE", "LIAS?", lockIn], ["ERRE", "ERRS?", errors]] as const;
  for (const [mask, query, register] of registers) {
    enable(mask, register, "enable");
    scpi.commands({ [query]: (args) => report(args, (bits) => register.take(bits)) });
  }
  return lockIn;
}
