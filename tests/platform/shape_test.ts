import { test } from "uvu";
import * as assert from "uvu/assert";
import { exact, optional } from "../../drivers/platform/shape.ts";
import { checkShape } from "../../mod.ts";

const SHAPE = {
  name: "string",
  size: "count?",
  mode: optional(new Set(["fast", "slow"])),
  points: optional([{ x: "number" }]),
  labels: optional({ "*": "string" }),
  limits: optional(exact({ max: "nonNegative" })),
};

test("a value that fits is given back, with the keys that the shape does not name", () => {
  const value = { name: "", mode: "fast", points: [{ x: -1 }], labels: { a: "b" }, limits: { max: 0.5 }, later: 1 };
  assert.is(checkShape(value, SHAPE), value);
});

test("a mistake names the key, what it must be and what it is", () => {
  const mistakes = [
    [{ name: undefined }, "name is missing; it must be text"],
    [{ name: ["a"] }, "name must be text, not a list"],
    [{ size: null }, "size must be a whole number, 0 or more, not null"],
    [{ size: "1" }, 'size must be a whole number, 0 or more, not "1"'],
    [{ mode: "Fast" }, 'mode must be one of "fast", "slow", not "Fast"'],
    [{ points: {} }, "points must be a list, not a set of keys and values"],
    [{ points: [{ x: 1 }, { x: NaN }] }, "points[1].x must be a number, not NaN"],
    [{ labels: new Date(0) }, "labels must be an object, not a date"],
    [{ labels: { "\x1b[2J": 1 } }, 'labels."\\x1b[2J" must be text, not 1'],
    [{ limits: { max: -1 } }, "limits.max must be a number, 0 or more, not -1"],
    [{ limits: { max: 1, toString: 1 } }, '"limits.toString" is not a known key; expected max'],
  ];
  for (const [change, detail] of mistakes) {
    assert.throws(
      () => checkShape({ name: "a", ...change }, SHAPE),
      (error) => error.symbol === "VI_ERROR_INV_PARAMETER" && error.detail === detail,
      detail,
    );
  }
});

test.run();
