import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatBlockHeader, moveBlock, parseBlockHeader, swapInPlace } from "../../wasm/blocks.ts";
import { core, SCRATCH_SIZE } from "../../wasm/instance.ts";
import { findTerminator } from "../../wasm/scan.ts";

const bytes = (text) => Buffer.from(text, "latin1");
const check = (property, numRuns = 300) => fc.assert(property, { seed: 488, numRuns });
const noise = (length) => new Uint8Array(length).map((_, i) => Math.imul(i + 1, 0x9e3779b1) >>> 24);

test("the scan agrees with a naive search", () => {
  const text = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(..."aaa\n\xff"), minLength, maxLength, size: "max" });
  const terminator = fc.oneof(text(1, 8), text(60, 70));
  check(fc.property(text(0, 700), terminator, fc.nat(300), fc.nat(1600), (filler, end, from, to) => {
    const data = filler + end.slice(0, -1) + filler + end + filler;
    assert.is(findTerminator(bytes(data), bytes(end), from, to), data.slice(0, to).indexOf(end, from));
  }));
});

test("a terminator is found across every edge of a window", () => {
  const data = new Uint8Array(3 * SCRATCH_SIZE);
  const edges = [512, 1536, 3584, 130_560, 130_560 + SCRATCH_SIZE - 128];
  for (const length of [1, 2, 64, 65]) {
    for (const at of edges.flatMap((edge) => [edge - length, edge - 1, edge, edge + 1])) {
      data.fill(0).fill(1, at, at + length);
      assert.is(findTerminator(data, new Uint8Array(length).fill(1)), at);
      assert.is(findTerminator(data, new Uint8Array(length).fill(1), 0, at + length - 1), -1);
    }
  }
});

test("a terminator larger than the core's memory is found among near misses", () => {
  const [data, terminator] = [new Uint8Array(1_000_000), new Uint8Array(300_000)];
  terminator[150_000] = 1;
  assert.is(findTerminator(data, terminator), -1);
  data[850_000] = 1;
  assert.is(findTerminator(data, terminator), 700_000);
});

test("an empty terminator or range finds nothing", () => {
  assert.is(findTerminator(bytes("a\n"), bytes("")), -1);
  assert.is(findTerminator(bytes(""), bytes("\n")), -1);
  assert.is(findTerminator(bytes("a\n"), bytes("\n"), 2, 1), -1);
});

test("each form of header is read, and is incomplete until its last byte", () => {
  const cases = [
    ["#14", "ieee", 4],
    ["#10", "ieee", 0],
    ["#800000120", "ieee", 120],
    ["#A0000000004", "ieee", 4],
    ["#F999999999999999", "ieee", 999_999_999_999_999],
    ["#(5000000000)", "ieee", 5e9],
    ["#A\x00\x04", "hp", 4],
    ["#A\xff\x01", "hp", 511, "little"],
    ["#3120", "hp", 120],
  ] as const;
  for (const [text, dialect, length, order] of cases) {
    const header = parseBlockHeader(bytes(text + "1".repeat(40)), dialect, order);
    assert.equal(header, { kind: "definite", headerLength: text.length, length });
    for (let size = 0; size < text.length; size++) {
      assert.equal(parseBlockHeader(bytes(text.slice(0, size)), dialect, order), { kind: "incomplete" });
    }
  }
  assert.equal(parseBlockHeader(bytes("#0abc"), "ieee"), { kind: "indefinite", headerLength: 2 });
});

test("a bad header is invalid as soon as that shows", () => {
  for (const text of ["1", "#H", "##", "#\n", "#9x", "#2-1", "#()", "#(4x", "#A\0", `#(${"9".repeat(22)}`]) {
    assert.equal(parseBlockHeader(bytes(text), "ieee"), { kind: "invalid" }, text);
  }
  assert.equal(parseBlockHeader(bytes("#B0"), "hp"), { kind: "invalid" });
});

test("a header has the fewest digits, or as many as asked", () => {
  const cases = [[120, undefined, "#3120"], [120, 8, "#800000120"], [0, undefined, "#10"], [
    2 ** 30,
    undefined,
    "#A1073741824",
  ]] as const;
  for (const [length, digits, text] of cases) {
    assert.is(String.fromCharCode(...formatBlockHeader(length, digits)!), text);
  }
  for (const [length, digits] of [[120, 2], [1, 0], [1, 16], [1, 1.5], [1, 2 ** 32 + 1], [-1], [0.5], [NaN], [1e15]]) {
    assert.is(formatBlockHeader(length, digits), undefined);
  }
});

test("moves agree with DataView, also where they overlap", () => {
  const increment = fc.constantFrom(1 as const, 1 as const, 0 as const);
  const shape = fc.record({
    width: fc.constantFrom(...[1, 2, 4, 8] as const),
    swap: fc.boolean(),
    sourceIncrement: increment,
    targetIncrement: increment,
  });
  const original = noise(SCRATCH_SIZE + 2000);
  const size = fc.oneof(fc.nat(400), fc.integer({ min: SCRATCH_SIZE - 16, max: SCRATCH_SIZE + 1000 }));
  check(
    fc.property(shape, size, fc.nat(500), fc.nat(500), (move, length, from, to) => {
      const { width, swap, sourceIncrement, targetIncrement } = move;
      const [memory, expected, count] = [original.slice(), original.slice(), Math.floor(length / width)];
      const type = width === 8 ? "BigUint64" : `Uint${8 * width}`;
      const [get, set] = [DataView.prototype[`get${type}`], DataView.prototype[`set${type}`]];
      const [source, target] = [new DataView(original.buffer, from), new DataView(expected.buffer, to)];
      for (let i = 0; i < count; i++) {
        set.call(target, i * width * targetIncrement, get.call(source, i * width * sourceIncrement, swap));
      }
      moveBlock({ ...move, count, source: memory.subarray(from), target: memory.subarray(to) });
      assert.is(Buffer.compare(memory, expected), 0);
    }),
    200,
  );
});

test("swapping in place agrees with Buffer", () => {
  for (const width of [2, 4, 8] as const) {
    const data = noise(2 * SCRATCH_SIZE + 25).subarray(1);
    const expected = Buffer.from(data)[`swap${8 * width}`]();
    swapInPlace(data, width);
    assert.is(Buffer.compare(data, expected), 0);
  }
});

test("a move that does not fit changes nothing", () => {
  const target = new Uint8Array(4);
  const move = { source: noise(6), target, width: 2, swap: true, sourceIncrement: 1, targetIncrement: 1 } as const;
  assert.throws(() => moveBlock({ ...move, count: 3 }), /target has 4/);
  assert.throws(() => moveBlock({ ...move, count: 4, targetIncrement: 0 }), /source has 6/);
  assert.throws(() => moveBlock({ ...move, count: -1 }), /Cannot move/);
  assert.throws(() => swapInPlace(noise(3), 2), /Cannot move/);
  assert.equal([...target], [0, 0, 0, 0]);
});

test("a struct comes back as the core left it", () => {
  const [c, struct] = [core(), Uint8Array.of(1, 2, 3, 4)];
  c.withStruct(struct, (address) => c.functions.block_swap(address, 1, 4));
  assert.equal([...struct], [4, 3, 2, 1]);
});

test.run();
