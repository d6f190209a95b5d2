import * as Driver from "../kit/mod.ts";

const RELAYS = Array.from({ length: 32 }, (_, relay) => relay);
/** Relays 0 to 15, and 16 to 31. */
const BANK_OFFSETS = [0x06, 0x08];
const UNKNOWN = -1301;
const POLL_MS = 2;

/** The relay registers cannot be read, so this is the only record of what they hold. */
const BANKS = Driver.state<readonly number[] | undefined>(undefined);

const settled = Driver.boolean({
  register: { offset: 0x04, bits: [7, 7] },
  help: "False for about 10 ms after a relay has been told to move.",
});

const settle = (io: Driver.Io): Driver.IoEffect<void> =>
  io.until("the relays to settle", () => io.get(settled), POLL_MS);

function* closedRelays(io: Driver.Io): Driver.Routine<number[]> {
  const banks = io.state(BANKS).value ?? (yield* io.fail(UNKNOWN));
  return RELAYS.filter((relay) => banks[relay >> 4] & (1 << relay % 16));
}

function* writeBanks(io: Driver.Io, banks: readonly number[]): Driver.Routine<void> {
  const record = io.state(BANKS);
  const changed = [0, 1].filter((bank) => banks[bank] !== record.value?.[bank]);
  // A write that fails leaves the relays unknown.
  record.value = undefined;
  for (const bank of changed) yield* io.session.out16("A16", BANK_OFFSETS[bank], banks[bank], { timeout: io.timeout });
  record.value = banks;
  if (changed.length > 0) yield* settle(io);
}

/** Opens relays and lets them settle before closing others, so that two paths are never joined. */
function* switchTo(io: Driver.Io, relays: readonly number[]): Driver.Routine<void> {
  const wanted = [0, 0];
  for (const relay of relays) wanted[relay >> 4] |= 1 << relay % 16;
  const before = io.state(BANKS).value ?? [0, 0];
  yield* writeBanks(io, wanted.map((word, bank) => word & before[bank]));
  yield* writeBanks(io, wanted);
}

/** Writes both registers, whatever the record says. */
function* openAll(io: Driver.Io): Driver.Routine<void> {
  io.state(BANKS).value = undefined;
  yield* writeBanks(io, [0, 0]);
}

const relays = Driver.list({ min: 0, max: 31, integer: true, maxLength: 32, help: "Relay numbers." });

const setRelays = Driver.procedure({
  help: "Closes these relays and opens all others, opening first. If their state is unknown, all open for a moment.",
  args: { closed: relays },
  run: (io, { closed }) => switchTo(io, Array.from(closed)),
});

/** The HP E1463A. */
export const hpE1463a = Driver.make({
  prefix: "hpE1463a",
  title: "HP E1463A",
  help: "A VXI switch with 32 relays. They cannot be read back, so begin with a reset, openAll or setRelays.",
  registerBased: true,
  identities: ["0xFFF,0x121"],
  *reset(io) {
    io.state(BANKS).value = undefined;
    yield* Driver.pulseReset(io);
    io.state(BANKS).value = [0, 0];
    yield* settle(io);
  },
  resetState: "all relays open",
  safeState: openAll,
  safeStateHelp: "opens all relays",
  errors: {
    [UNKNOWN]:
      "the relays cannot be read, so their state is unknown; open with reset: true, or call openAll or setRelays",
  },

  configure: {
    relay: Driver.boolean({
      channels: RELAYS,
      default: false,
      help: "True closes the relay, joining its common to its normally open contact. It reads as last set.",
      *get(io, relay) {
        return (yield* closedRelays(io)).includes(relay);
      },
      *set(io, closed, relay) {
        const others = (yield* closedRelays(io)).filter((each) => each !== relay);
        yield* switchTo(io, closed ? [...others, relay] : others);
      },
    }),
    setRelays,
  },

  action: {
    openAll: Driver.stop({ help: "Opens all relays.", steps: openAll }),
    settled: Driver.status(settled),
  },

  data: {
    closedRelays: Driver.procedure({
      help: "The relays that this driver has closed.",
      returns: { kind: "value", help: "a list of relay numbers" },
      effects: "none",
      run: closedRelays,
    }),
  },

  application: {
    selectChannel: Driver.procedure({
      help: "Works as a multiplexer: closes one relay, after opening the others of its group.",
      args: {
        channel: Driver.channel(RELAYS),
        among: Driver.optional(Driver.required(relays, "The group; all if left out.")),
      },
      *run(io, { channel, among }) {
        const group = Array.from(among ?? RELAYS);
        const kept = among === undefined ? [] : (yield* closedRelays(io)).filter((relay) => !group.includes(relay));
        yield* switchTo(io, [...kept, channel]);
      },
    }),
  },
});
