import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Announcements } from "../../../drivers/api/discovery/announcements.ts";
import { namesPort } from "../../../drivers/api/discovery/broadcast.ts";
import { replyMessage, xdr } from "../../support/raw_rpc.ts";

// DNS as RFC 1035 lays it out.
const half = (value) => Buffer.of(value >> 8, value & 255);
const counted = (texts) => Buffer.concat(texts.map((text) => Buffer.from(String.fromCharCode(text.length) + text)));
const name = (dotted) => counted([...dotted.split("."), ""]);
const entry = (owner, type, data, life = 120) =>
  Buffer.concat([name(owner), half(type), half(0x8001), xdr(life), half(data.length), data]);
const response = (...entries) => Buffer.concat([...[0, 0x8400, 0, entries.length, 0, 0].map(half), ...entries]);

const INSTANCE = "Meter._HiSLIP._tcp.local";
const PTR = entry("_hislip._tcp.local", 12, name(INSTANCE));
const SRV = entry(INSTANCE, 33, Buffer.concat([half(0), half(0), half(4880), name("meter.local")]));
const TXT = entry(INSTANCE, 16, counted(["MANUFACTURER=ACME", "Model=M=1\x1b", "FirmwareVersion=3"]));
const address = (last) => entry("METER.local", 1, Buffer.of(192, 0, 2, last));

function heard(...datagrams) {
  const announcements = new Announcements();
  for (const datagram of datagrams) announcements.hear(datagram, "192.0.2.7");
  return announcements.responses();
}

test("records in any order and case make one response, at the address that answered", () => {
  const expected = {
    protocol: "hislip",
    address: "192.0.2.7",
    port: 4880,
    hostName: "meter.local",
    identity: "ACME,M=1,0,3",
    isProxied: false,
  };
  assert.equal(heard(response(PTR, SRV, TXT, address(9), address(7))), [expected]);
  assert.equal(heard(response(TXT), response(SRV), response(PTR)), [expected]);
});

test("a bare pointer is followed up, once", () => {
  const announcements = new Announcements();
  assert.equal(
    announcements.hear(response(PTR), "192.0.2.7"),
    ["SRV", "TXT"].map((type) => ({ name: INSTANCE, type })),
  );
  assert.equal(announcements.hear(response(PTR), "192.0.2.7"), []);
  assert.equal(announcements.responses(), []);
});

test("an address that is not the sender's is marked as isProxied", () => {
  assert.equal(heard(response(SRV, address(9))).map(({ address, isProxied }) => [address, isProxied]), [[
    "192.0.2.9",
    true,
  ]]);
});

test("goodbyes and other services are no instruments", () => {
  assert.equal(heard(response(PTR, SRV), response(entry("_hislip._tcp.local", 12, name(INSTANCE), 0))), []);
  assert.equal(heard(response(entry("Printer._ipp._tcp.local", 33, SRV.subarray(-19)))), []);
});

test("damaged datagrams break nothing", () => {
  const whole = response(PTR, SRV, TXT, address(7));
  const changes = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.oneof(fc.nat(255), fc.constant(0xc0))), {
    maxLength: 4,
  });
  fc.assert(
    fc.property(changes, fc.nat(2 * whole.length), (changed, length) => {
      const datagram = Buffer.from(whole.subarray(0, length));
      for (const [at, byte] of changed) datagram[at] = byte;
      assert.ok(heard(datagram, whole).some(({ port }) => port === 4880));
    }),
    { seed: 5353, numRuns: 500 },
  );
});

test("only a port mapper that names a port has an instrument", () => {
  const replies = [
    replyMessage(5, 1024),
    replyMessage(5, 0),
    replyMessage(6, 1024),
    replyMessage(5),
    xdr(5, 1, 1, 0, 2, 2),
  ];
  assert.equal(replies.map((reply) => namesPort(reply, 5)), [true, false, false, false, false]);
});

test.run();
