import { Buffer } from "node:buffer";
import * as assert from "uvu/assert";
import { openLibrary } from "../../../drivers/platform/runtime/ffi.ts";
import { compileLibrary } from "../compile_c.ts";
import { repoPath } from "../paths.ts";

export const STAND_IN = compileLibrary(repoPath("tests/support/stand_ins/libusb/libusb.c"));

const { functions: c } = await openLibrary("the stand-in", [STAND_IN], {
  stand_in_plug: { parameters: ["pointer", "i32"], result: "i32" },
  stand_in_set: { parameters: ["i32", "string", "i32"], result: "i32" },
  stand_in_get: { parameters: ["i32", "string"], result: "i32" },
  stand_in_take: { parameters: ["i32", "string", "pointer", "i32"], result: "i32" },
});

/** In the order of usb488.h. */
const FAULTS = "none stallIn stallOut stallInterrupt wrongTag short noHeader oversized surplus babble noise".split(" ");

/**
 * Plugs in a modelled instrument. `serial` is text, or the bytes of its descriptor. The options, which `set` changes:
 *   vendor, product, interface, packet    its descriptors
 *   tmc, usb488, interrupt, termchar, has_clear, configured, kernel_driver    0 takes the feature away
 *   raw            a vendor's class: lines and replies go over the bulk pipes with no header
 *   sent_packet    the size of the packets that it really sends
 *   empty_packet   0 sends none after a full last packet
 *   end            0 never sets EOM, and holds a reply until the count or the termination character is reached
 *   crlf           replies end in CR LF
 *   most           the most bytes in one transfer
 *   bare           a header announces at most this many bytes, with EOM, and the rest follows bare
 *   xhci           every packet under 512 bytes ends a read
 *   ignores        the number of a request that it never answers
 *   announced      0: no udevd tells libusb that it has come or gone
 *   left_reading, left_writing    the tag of a transfer that a killed program has left open
 *   pending        how often a CHECK request is answered "pending"
 *   accepts        how many more packets it takes, or -1
 *   dead           it answers nothing
 *   split          the request number of a split transaction that is under way
 *   open_error, claim_error, detach_error, descriptor_error, submit_error, open_delay    how libusb's calls go
 */
export function plug({ serial = "SN0042", ...options } = {}) {
  const body = new Uint8Array(typeof serial === "string" ? Buffer.from(serial, "utf16le") : serial);
  const number = c.stand_in_plug(body, body.length);
  const set = (changes) =>
    Object.entries(changes).forEach(([name, value]) => assert.is(c.stand_in_set(number, name, value), 0, name));
  const take = (log) => {
    const [into, parts] = [new Uint8Array(65536), []];
    for (let count; (count = c.stand_in_take(number, log, into, into.length)) > 0;) parts.push(into.slice(0, count));
    return Buffer.concat(parts).toString().split("\n").slice(0, -1);
  };
  const tokens = [];
  set(options);
  return {
    name: `USB0::${options.vendor ?? "0x1234"}::${options.product ?? "0x00AB"}::${serial}::INSTR`,
    set,
    get: (name) => c.stand_in_get(number, name),
    fault: (name) => set({ fault: FAULTS.includes(name) ? FAULTS.indexOf(name) : assert.unreachable(name) }),
    /** What the device and libusb have been asked since the last look. */
    events: () => take("events"),
    received: () => (take("tokens").forEach((token) => tokens.push(token)), tokens),
    /** Fails if the host has broken the standard. */
    unplug() {
      set({ plugged: 0 });
      assert.equal(take("violations"), []);
    },
  };
}
