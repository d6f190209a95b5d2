import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { NumberListParser, NumberSyntaxError, parseNumbers } from "../../wasm/numbers.ts";

const bytes = (text) => Uint8Array.from(text, (character: string) => character.charCodeAt(0));
const check = (property, numRuns = 500) => fc.assert(property, { seed: 488, numRuns });
// uvu's deep equality does not tell -0 from 0.
const shown = (numbers) => Array.from(numbers, (number) => Object.is(number, -0) ? "-0" : String(number));

function outcome(text, options = {}, piece = Infinity) {
  const [data, parser] = [bytes(text), new NumberListParser(options)];
  try {
    for (let at = 0; at < data.length; at += piece) parser.push(data.subarray(at, at + piece));
    return shown(parser.finish());
  } catch (error) {
    if (!(error instanceof NumberSyntaxError)) throw error;
    return [error.fault, error.index, error.offset, error.field];
  }
}

function agreesWithNumber(text) {
  // A field with a separator after it may take the shortcut, and the last one never does.
  assert.equal(outcome(`${text},${text}`, { raw: true }), shown([Number(text), Number(text)]), text);
}

const by = (separator) => ({ separator: separator.charCodeAt(0) });

test("every form of number and separator is read", () => {
  const cases: [string, number[], object?][] = [
    ["12,-3.5,+2.5000E+03,.5,5.,1.e2,-0,007", [12, -3.5, 2500, 0.5, 5, 100, -0, 7]],
    ["#HfF,#q17,#B101,#h0", [255, 15, 5, 0]],
    [" 1 ,\t2\t, 3 \r\n", [1, 2, 3]],
    ["1;2\n3\r\n4\r5", [1, 2, 3, 4, 5]],
    ["+9.9E+37,-9.9E+37,9.91E+37,1.0", [Infinity, -Infinity, NaN, 1]],
    ["99E36,+9.90000000E+37,9.8e37,9.92e37", [Infinity, Infinity, 9.8e37, 9.92e37]],
    ["9.9E37,-9.9E37,9.91E37,1e999", [9.9e37, -9.9e37, 9.91e37, Infinity], { raw: true }],
    ["INF,ninf ,NaN,-Inf,+INFinity", [Infinity, -Infinity, NaN, -Infinity, Infinity]],
    [`NAN${" ".repeat(100)},1e-999`, [NaN, 0]],
    ["", []],
    [" \r\n", []],
    ["1,2,", [1, 2]],
    ["\r\n1,2, \r\n\r\n", [1, 2]],
    ["  1 \t 2\r\n\r\n3 ", [1, 2, 3], by(" ")],
    ["1\t 2\t3\r\n", [1, 2, 3], by("\t")],
    ["1\r\n2\r\n\r\n", [1, 2], by("\n")],
  ];
  for (const [text, expected, options] of cases) {
    for (const piece of [1, Infinity]) assert.equal(outcome(text, options, piece), shown(expected), text);
  }
});

test("a bad field is named by its index, offset and text", () => {
  const malformed = "+ - . .e1 e5 1e 1e+ 1.2.3 --1 1V 0x10 1_0 # #H #Q8 #B2 #HG -#H1 #14 INFO NA -NINF OVLD 5\xb5 1\0";
  for (const field of [...malformed.split(" "), "1 2", "1 e3", "- 1", "IN F"]) {
    assert.equal(outcome(`1, ${field} ,3`), ["malformed", 1, 3, field]);
    assert.equal(outcome(`1,${field}`), ["malformed", 1, 2, field]);
  }
  assert.equal(outcome("1,,3"), ["empty", 1, 2, ""]);
  assert.equal(outcome(",1"), ["empty", 0, 0, ""]);
  assert.equal(outcome("1,2,,"), ["empty", 2, 4, ""]);
  assert.equal(outcome("1\r\n\r\n3"), ["empty", 1, 3, ""]);
  assert.equal(outcome("1,\n3"), ["empty", 1, 2, ""]);
  assert.equal(outcome("1,5;2,5", by(";")), ["malformed", 0, 0, "1,5"]);
  assert.equal(outcome("1,-1.8e308,2"), ["too-large", 1, 2, "-1.8e308"]);
  assert.equal(outcome(`#H${"F".repeat(256)}`)[0], "too-large");
  assert.equal(outcome(`${"1,".repeat(20000)}x`), ["malformed", 20000, 40000, "x"]);
  assert.throws(() => parseNumbers(bytes("1,OVLD")), /Field 2, at byte 2, is not a number: "OVLD"/);
});

test("endless junk fails before its end, and the parser stays failed", () => {
  for (const junk of ["x", "N"]) {
    const parser = new NumberListParser();
    assert.throws(() => parser.push(bytes(junk.repeat(50))), (error) => error.field === `${junk.repeat(40)}...`);
    assert.throws(() => parser.finish(), (error) => error instanceof NumberSyntaxError);
  }
});

test("misuse is refused", () => {
  for (const separator of [0x2e, 0x2d, 0x31, 0x45, 0x23, 256, -1, 44.5, NaN]) {
    assert.throws(() => new NumberListParser({ separator }), /separator must be/);
  }
  const parser = new NumberListParser();
  parser.finish();
  assert.throws(() => parser.push(bytes("1")), /finished/);
});

test("the limits of a double round as Number() does", () => {
  const zeros = "0".repeat(40000);
  [
    ..."9007199254740993 9007199254740995 1e23 8.5e22 18446744073709551616 9999999999999999999".split(" "),
    ..."5e-324 2.4703282292062327e-324 2.4703282292062328e-324 2.2250738585072011e-308 -1e-400".split(" "),
    ..."1.7976931348623158e308 1.7976931348623159e308 0e999999999999999999999 1e-99999999999999999999".split(" "),
    ...["1e4294967297", `1e${zeros}5`, `1${zeros}e-40000`, `0.${zeros}1e40001`, `9007199254740993.${zeros}1`],
  ].forEach(agreesWithNumber);
});

const digits = (maxLength) => fc.string({ unit: fc.constantFrom(..."00123456789"), maxLength, size: "max" });

test("any numeral agrees with Number()", () => {
  const run = fc.oneof(digits(9), digits(20), digits(900));
  const exponent = fc.oneof(fc.integer({ min: -30, max: 30 }), fc.integer({ min: -1300, max: 400 }));
  check(fc.property(fc.constantFrom("", "+", "-"), run, run, exponent, (sign, whole, fraction, power) => {
    agreesWithNumber(`${sign}${whole || "0"}.${fraction}E${power}`);
  }));
  check(fc.property(fc.double({ noNaN: true }), fc.integer({ min: 0, max: 20 }), (value, precision) => {
    agreesWithNumber(String(value));
    agreesWithNumber(value.toExponential(precision));
  }));
  for (let power = -345; power <= 310; power++) agreesWithNumber(`1234567890123456789e${power}`);
});

test("the midpoint of two doubles goes to the even one, and anything beside it to the nearer", () => {
  const exponent = fc.oneof(fc.constant(0), fc.integer({ min: 0, max: 2046 }), fc.integer({ min: 1065, max: 1090 }));
  check(fc.property(exponent, fc.bigInt(0n, 2n ** 52n - 1n), fc.nat(900), (biased, fraction, depth) => {
    const odd = 2n * (biased === 0 ? fraction : fraction + 2n ** 52n) + 1n;
    const twos = Math.max(biased, 1) - 1076;
    const [whole, power] = twos < 0 ? [odd * 5n ** BigInt(-twos), twos] : [odd << BigInt(twos), 0];
    agreesWithNumber(`${whole}e${power}`);
    for (const nudge of [-1n, 1n]) agreesWithNumber(`${whole * 10n ** BigInt(depth) + nudge}e${power - depth}`);
  }));
});

test("#H, #Q and #B of any length agree with BigInt", () => {
  const tie = fc.tuple(fc.bigInt(2n ** 53n, 2n ** 54n), fc.bigInt(0n, 980n), fc.bigInt(-1n, 1n))
    .map(([top, shift, nudge]) => (top << shift) + nudge);
  check(fc.property(fc.oneof(fc.bigInt(0n, 2n ** 70n), tie), (value) => {
    const text = `#H${value.toString(16)},#Q${value.toString(8)},#B${value.toString(2)}`;
    assert.equal(outcome(text, { raw: true }), shown(Array(3).fill(Number(value))));
  }));
});

test("splitting changes neither the numbers nor the error", () => {
  const good = ["1,", "-2.5E+03,", " 0.123456789012\r\n", "9.9E37;", "#H1F ", "7\n"];
  const unit = fc.oneof({ arbitrary: fc.constantFrom(...good), weight: 4 }, {
    arbitrary: fc.constantFrom(..."01.e-,; \t\r\nN"),
    weight: 1,
  });
  const options = fc.constantFrom({}, {}, { raw: true }, by(" "), by(";"), by("\n"));
  check(fc.property(fc.string({ unit }), options, fc.integer({ min: 1, max: 12 }), (text, chosen, piece) => {
    assert.equal(outcome(text, chosen, piece), outcome(text, chosen));
  }));
});

test("a list of like fields reads as it does a byte at a time, whichever byte is changed", () => {
  const field = fc.tuple(
    fc.constantFrom("", "+", "-"),
    fc.nat(9),
    fc.nat(1e9 - 1),
    fc.constantFrom("+", "-"),
    fc.nat(40),
  );
  const fields = fc.array(field, { minLength: 4, maxLength: 6 });
  check(
    fc.property(fields, fc.nat(9), fc.constantFrom(..."eE"), (parts, decimals, letter) => {
      const list = parts.map(([sign, whole, fraction, powerSign, power]) =>
        `${sign}${whole}.${String(fraction + 1e9).slice(1, 1 + decimals)}${letter}${powerSign}${
          String(power + 100).slice(1)
        }`
      );
      const text = list.join(",");
      assert.equal(outcome(text, { raw: true }), shown(list.map(Number)));
      for (let at = 0; at < text.length / 2; at++) {
        for (const stray of "*+,-./9:; dEf\r\xb9") {
          const changed = text.slice(0, at) + stray + text.slice(at + 1);
          assert.equal(outcome(changed), outcome(changed, {}, 1), changed);
        }
      }
    }),
    25,
  );
  assert.equal(outcome("9.90E+37,-9.90E+37,9.91E+37,1.00E+00,2.00E+00"), shown([Infinity, -Infinity, NaN, 1, 2]));
});

test("long lists are whole, and parsers that take turns do not disturb each other", () => {
  const lists = [(i) => i % 10, (i) => -i / 7].map((value) =>
    Float64Array.from({ length: 300_000 }, (_, i) => value(i + 1))
  );
  const texts = lists.map((list) => new TextEncoder().encode(list.join(",")));
  const parsers = lists.map(() => new NumberListParser());
  for (let at = 0; at < texts[1].length; at += 50_001) {
    parsers.forEach((parser, i) => parser.push(texts[i].subarray(at, at + 50_001)));
  }
  parsers.forEach((parser, i) => {
    const got = parser.finish();
    assert.is(got.buffer.byteLength, lists[i].byteLength);
    assert.is(got.findIndex((value, at) => value !== lists[i][at]), -1);
  });
});

test.run();
