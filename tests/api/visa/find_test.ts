import { Layer } from "effect";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CurrentBackend } from "../../../drivers/api/backend/current.ts";
import { compilePattern } from "../../../drivers/api/visa/find/pattern.ts";
import { promises, Sim } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";

const [GPIB, SECONDARY, GPIB_VXI, VXI, SERIAL, SOCKET] = [
  "GPIB0::2::INSTR",
  "GPIB1::22::3::INSTR",
  "GPIB-VXI0::9::INSTR",
  "VXI0::1::INSTR",
  "ASRL1::INSTR",
  "TCPIP0::scope::5025::SOCKET",
];
const listed = [GPIB, SECONDARY, GPIB_VXI, VXI, SERIAL].map((name) => ({ name }));
listed[3].attributes = new Map([[0x3fff00d9, 0xfff]]);
const { Visa } = promises.withLayer(Layer.succeed(CurrentBackend, {
  aliases: () => Promise.resolve(new Map([["scope", SOCKET], ["meter", "gpib::2"]])),
  list: () => Promise.resolve(listed),
}));

const EXPRESSIONS = {
  // The manual's table.
  "GPIB[0-9]*::?*INSTR": [GPIB, SECONDARY],
  "GPIB-VXI?*INSTR": [GPIB_VXI],
  "GPIB?*INSTR": [GPIB, SECONDARY, GPIB_VXI],
  "VXI?*INSTR": [VXI],
  "?*VXI[0-9]*::?*INSTR": [GPIB_VXI, VXI],
  "ASRL[0-9]*::?*INSTR": [SERIAL],
  "?*INSTR": [GPIB, SECONDARY, GPIB_VXI, VXI, SERIAL],
  // The rest of VISA's grammar.
  "(asrl|vxi)?*": [VXI, SERIAL],
  "GPIB[^0]::?+": [SECONDARY],
  "ASRL1::INSTR|?*SOCKET": [SERIAL, SOCKET],
  "GPIB\\-?*": [GPIB_VXI],
  "met?r": [GPIB],
  "?*{VI_ATTR_GPIB_PRIMARY_ADDR >= 2 && !(VI_ATTR_GPIB_SECONDARY_ADDR == 0xFFFF)}": [SECONDARY],
  '?*{VI_ATTR_MANF_ID == 0xFFF || VI_ATTR_RSRC_CLASS == "socket"}': [VXI, SOCKET],
  "?*{interfaceType == 4 || interfaceType == 2 && interfaceNumber == 5}": [SERIAL],
};

test("expressions select as the manual and VISA say", async () => {
  for (const [expression, names] of Object.entries(EXPRESSIONS)) {
    assert.equal(await Visa.findResource(expression), names, expression);
  }
  await failure(Visa.findResource("USB?*"), "VI_ERROR_RSRC_NFOUND");
  assert.equal(await Visa.list("GPIB0?*"), [{ name: GPIB, aliases: ["meter"], description: "" }]);
  assert.ok((await promises.withLayer(Sim.layer).Visa.findResource()).includes("GPIB0::22::INSTR"));
});

test("a bad expression is refused with its cause", async () => {
  const bad = [
    "",
    "*INSTR",
    "(GPIB",
    "GPIB)",
    "[0-9",
    "[]",
    "[9-0]",
    "A|",
    "A\\",
    "?*{",
    "?*{VI_ATTR_NONE == 1}",
    "?*{slot = 1}",
  ];
  bad.push('?*{slot == "1"}', "?*{timeout == 1}", "?*{slot == 1} x", "(".repeat(1000), "?".repeat(1025));
  for (const expression of bad) await failure(Visa.findResource(expression), "VI_ERROR_INV_EXPR");
});

test("a pattern that makes a backtracking matcher hang is answered", () => {
  assert.not(compilePattern(`${"((?*)*)+".repeat(100)}X`).matches("A".repeat(200)));
});

test("the matcher agrees with RegExp, and anything else is a clean refusal", async () => {
  const pieces = fc.constantFrom("a", "b", "?", "*", "+", "|", "(", ")", "[ab]", "[^a]");
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 7 }), fc.stringMatching(/^[abc]{0,5}$/), (parts, subject) => {
      const pattern = parts.join("");
      let ours;
      try {
        ours = compilePattern(pattern).matches(subject);
      } catch (error) {
        return error.symbol === "VI_ERROR_INV_EXPR";
      }
      const translated = pattern.replaceAll("?", ".").replace(/[*+]{2,}/g, (run) => run.includes("*") ? "*" : "+");
      return ours === new RegExp(`^(${translated})$`).test(subject);
    }),
    { seed: 5, numRuns: 5000 },
  );
  const words = fc.constantFrom("{", "}", "(", ")", "!", "&&", "||", "slot", "==", "<", "1", '"', "resourceName");
  await fc.assert(
    fc.asyncProperty(
      fc.array(words),
      (parts) => Visa.list(`?*{${parts.join(" ")}`).then(() => true, (error) => error.symbol === "VI_ERROR_INV_EXPR"),
    ),
    { seed: 5, numRuns: 300 },
  );
});

test.run();
