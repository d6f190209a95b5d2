import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { recordCollector } from "../../../drivers/transports/vxi11/wire/records.ts";
import { ReplyDecoder } from "../../../drivers/transports/vxi11/wire/replies.ts";
import { decodeCall, encodeCall, encodeReply } from "../../../drivers/transports/vxi11/wire/rpc.ts";
import { WireError } from "../../../drivers/transports/vxi11/wire/xdr.ts";
import { callMessage, CORE, record, replyMessage, xdr } from "../../support/raw_rpc.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 395183, numRuns: 300 });
const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const data = fc.uint8Array({ maxLength: 700, size: "max" });
const size = fc.integer({ min: 1, max: 900 });
const sizes = fc.array(size, { minLength: 1, maxLength: 8 });
const same = (actual, expected) =>
  assert.is(Buffer.from(actual).toString("hex"), Buffer.from(expected).toString("hex"));

/** Feeds a stream in packets of the given sizes, into the decoder's window where it offers one. */
function feed(decoder, stream, packets) {
  for (let at = 0, turn = 0; at < stream.length; turn++) {
    const window = decoder.window?.(8);
    const packet = stream.subarray(at, at + Math.min(packets[turn % packets.length], window?.length ?? Infinity));
    if (window === undefined) decoder.push(packet);
    else (window.set(packet), decoder.advance(packet.length));
    at += packet.length;
  }
}

/** A stream with a few bytes changed, and perhaps cut short. */
const damaged = (streams) =>
  fc.tuple(streams, fc.array(fc.tuple(fc.nat(80), fc.nat(255)), { maxLength: 3 }), fc.nat(2000)).map(
    ([stream, changes, length]) => {
      const copy = Buffer.from(stream.subarray(0, length));
      for (const [at, byte] of changes) copy[at] = byte;
      return copy;
    },
  );

function failsOnlyAsWireError(work) {
  try {
    work();
  } catch (error) {
    assert.instance(error, WireError);
  }
}

test("calls and replies are encoded as the standard lays them out, in used memory too", () => {
  check(
    word,
    word,
    fc.array(word, { maxLength: 8 }),
    fc.option(data, { nil: undefined }),
    (xid, procedure, words, bytes) => {
      const values = bytes === undefined ? words : [...words, bytes];
      const spare = new Uint8Array(400).fill(0xee);
      same(
        encodeCall(xid, { number: CORE, version: 1 }, procedure, words, bytes, spare),
        record(callMessage(xid, CORE, procedure, ...values)),
      );
      same(encodeReply(xid, "SUCCESS", words, bytes), record(replyMessage(xid, ...values)));
    },
  );
});

test("calls come through any fragments, packets and credentials", () => {
  const call = fc.tuple(word, word, fc.uint8Array({ maxLength: 400 }), data, size);
  check(fc.array(call, { maxLength: 4 }), sizes, (calls, packets) => {
    const stream = calls.map(([xid, procedure, credentials, bytes, fragment]) =>
      record(xdr(xid, 0, 2, CORE, 1, procedure, 1, credentials, 0, "", bytes), fragment)
    );
    const decoded = [];
    const collector = recordCollector(2000, (whole) => decoded.push(decodeCall(whole)));
    feed(collector, Buffer.concat(stream), packets);
    assert.not(collector.midRecord);
    assert.equal(decoded.map(({ xid, procedure }) => [xid, procedure]), calls.map((each) => each.slice(0, 2)));
    decoded.forEach(({ args }, index) => same(args.opaque(), calls[index][3]));
  });
});

test("read replies come through any fragments, packets and verifiers, into the memory given and no further", () => {
  const reply = fc.tuple(fc.uint8Array({ maxLength: 400, size: "max" }), fc.nat(7), data, size, size);
  check(fc.array(reply, { maxLength: 4 }), sizes, (replies, packets) => {
    const stream = replies.map(([verifier, reason, bytes, fragment], xid) =>
      record(xdr(xid, 1, 0, 1, verifier, 0, 0, reason, bytes), fragment)
    );
    const memory = replies.map(() => new Uint8Array(1000).fill(0xee));
    const decoded = [];
    feed(
      new ReplyDecoder((xid) => memory[xid].subarray(0, replies[xid][4]), (each) => decoded.push(each)),
      Buffer.concat(stream),
      packets,
    );
    assert.is(decoded.length, replies.length);
    replies.forEach(([, reason, bytes, , room], xid) => {
      assert.equal([decoded[xid].xid, decoded[xid].state, decoded[xid].words], [xid, "SUCCESS", [
        0,
        reason,
        bytes.length,
      ]]);
      same(decoded[xid].data, bytes);
      const inPlace = bytes.length <= room ? bytes : new Uint8Array(0);
      same(memory[xid], Buffer.concat([inPlace, Buffer.alloc(1000 - inPlace.length, 0xee)]));
    });
  });
});

test("damaged replies fail as wire errors, and never yield more data than came", () => {
  const streams = fc.tuple(data, size).map(([bytes, fragment]) => record(replyMessage(1, 0, 4, bytes), fragment));
  check(damaged(streams), sizes, (stream, packets) => {
    const decoder = new ReplyDecoder(
      () => new Uint8Array(700),
      (reply) => assert.ok((reply.data?.length ?? 0) < stream.length),
    );
    failsOnlyAsWireError(() => feed(decoder, stream, packets));
  });
});

test("damaged calls fail as wire errors, and no record passes the limit", () => {
  const streams = fc.tuple(data, size).map(([bytes, fragment]) => record(callMessage(1, CORE, 11, 1, bytes), fragment));
  check(damaged(streams), sizes, (stream, packets) => {
    const collector = recordCollector(500, (whole) => {
      assert.ok(whole.buffer.byteLength <= 500);
      const { args } = decodeCall(whole);
      args.word();
      assert.ok(args.opaque().length <= whole.length - 48);
    });
    failsOnlyAsWireError(() => feed(collector, stream, packets));
  });
});

test.run();
