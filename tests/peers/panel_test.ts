// The front panel in Chromium, against the `benchwire panel` command.
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { chromium } from "npm:playwright-core@1.64.1";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { eventually, sleep } from "../support/expect.ts";
import { startCli } from "../support/run.ts";
import { scriptedSocket } from "../support/scripted.ts";

const OFF_THE_NETWORK = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

let browser;
test.before(async () => {
  const executablePath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
  assert.ok(executablePath, "chromium is not on PATH");
  browser = await chromium.launch({ executablePath, args: OFF_THE_NETWORK });
});
test.after(() => browser?.close());

async function withPage(args, use) {
  const command = startCli(["panel", ...args], { timeout: 200_000 });
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
  try {
    const [address] = await command.printed(/http:\S+(?=\n)/);
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
    await page.goto(address);
    await use(page, command);
    assert.equal(faults, []);
  } finally {
    await page.close();
    command.child.kill("SIGINT");
  }
  assert.is((await command.finished).code, 0);
}

const named = (within, role, name) => within.getByRole(role, { name, exact: true });
const press = (within, name) => named(within, "button", name).press("Enter");
const until = (condition) => eventually(condition, 30_000);

async function enter(panel, name, text) {
  const input = named(panel, "textbox", name);
  await input.fill(text);
  await input.press("Enter");
  return input;
}

async function openPanel(page, title) {
  await page.getByRole("navigation").getByRole("button", { name: title }).press("Enter");
  return page.getByRole("region", { name: title });
}

async function readout(panel) {
  const [number, unit] = (await panel.locator(".figure").first().textContent()).split(" ");
  return Number(number) * { V: 1, mV: 1e-3, µV: 1e-6 }[unit];
}

/** Where the newest end of the line is drawn on the canvas: 0 at the top and 1 at the bottom. */
const heightOfLineEnd = (panel) =>
  panel.locator("canvas").evaluate((canvas) => {
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    for (let x = width - 1; x >= 0; x--) {
      for (let y = 0; y < height; y++) {
        const red = 4 * (y * width + x);
        if (data[red + 3] > 200 && data[red + 2] - data[red] > 80) return y / height;
      }
    }
  });

test("by keyboard alone, the meter and its plot follow the generator, and a bad value is refused", () =>
  withPage(["--sim"], async (page) => {
    const [generator, meter] = [await openPanel(page, "33220A"), await openPanel(page, "34401A")];
    await press(page, "Traffic");
    const commands = async () =>
      (await page.locator("#traffic-rows [data-operation=write] td:nth-child(4)").allTextContents())
        .filter((text) => !text.includes("?")).map((text) => JSON.parse(text.replace(" END", "")).trim());
    await generator.getByText("1 µHz to 20 MHz").first().waitFor();

    await enter(generator, "Amplitude", "2");
    await press(named(generator, "group", "Output"), "On");
    // Each instrument has its own queue, so only waiting fixes the order between two of them.
    await until(async () => (await commands()).includes("OUTP 1"));
    const ring = named(meter, "combobox", "Function");
    // The arrows count from the present value, which the panel must have read first.
    await until(async () => await ring.inputValue() === "DC voltage");
    for (const key of ["ArrowDown", "ArrowDown", "ArrowUp", "Enter"]) await ring.press(key);
    await press(meter, "Watch");

    // The meter reads 2 Vpp through a first-order low-pass with its corner at 1 kHz.
    const follows = (hertz) =>
      until(async () => Math.abs(await readout(meter) * Math.SQRT2 * Math.hypot(1, hertz / 1000) - 1) < 0.02);
    await follows(1000);
    await enter(generator, "Frequency", "100");
    await follows(100);
    await until(async () => await heightOfLineEnd(meter) < 0.25);
    const frequency = await enter(generator, "Frequency", "10k");
    await follows(10_000);
    await until(async () => await heightOfLineEnd(meter) > 0.6);
    await until(async () => await frequency.inputValue() === "10 kHz");

    await enter(generator, "Frequency", "30 MHz");
    await generator.getByText("30 MHz is out of range: 1 µHz to 20 MHz.").waitFor();
    assert.match(await named(generator, "group", "Error cluster").textContent(), /-1210.*agilent33220a\.frequency/);
    assert.is(await frequency.inputValue(), "10 kHz");

    // Neither a draft that is left, nor the wheel, sends anything.
    await frequency.fill("7");
    await frequency.hover();
    await page.mouse.wheel(0, 100);
    await frequency.press("Tab");
    assert.is(await frequency.inputValue(), "10 kHz");
    await press(named(generator, "group", "Output"), "Off");
    await until(async () => (await commands()).length >= 6);
    assert.equal(await commands(), ["VOLT 2 VPP", "OUTP 1", 'FUNC "VOLT:AC"', "FREQ 100", "FREQ 10000", "OUTP 0"]);

    const [download] = await Promise.all([page.waitForEvent("download"), press(meter, "Download CSV")]);
    const csv = readFileSync(await download.path(), "utf8");
    assert.match(csv, /^\uFEFFtime,AC voltage \(V\),note\r\n/);
    assert.match(csv, /Z,0\.70\d+,\r\n[^]*Z,0\.070\d+,\r\n/);

    const scope = await openPanel(page, "DS1054Z");
    await press(scope, "Once");
    await scope.getByRole("img", { name: "Plot of 1200 points" }).waitFor();
  }));

test("an instrument's markup is shown as text, a failed reading looks stale, and polling ends with the page", async () => {
  const plain = await scriptedSocket((line) => line.includes("?") ? `${MARKUP}\n` : undefined);
  let measured = "5.000,0.500,2.500";
  const supply = await scriptedSocket((line) => {
    if (line === "*IDN?") return "RIGOL TECHNOLOGIES,DP832,0,1\n";
    if (/MEAS/.test(line)) return `${measured}\n`;
    return /MODE|CVCC/.test(line) ? "CV\n" : /QUES|ALAR/.test(line) ? "NO\n" : "0\n";
  });
  await withPage([plain.name, supply.name, "--timeout", "20s"], async (page) => {
    const bare = page.getByRole("region", { name: `::${plain.port}::` });
    await enter(bare, "Message", "TEXT?");
    assert.is(await bare.locator(".reply samp").textContent(), MARKUP);
    assert.is(await bare.getByRole("heading").textContent(), MARKUP);
    assert.equal(plain.seen.lines, ["*IDN?", "TEXT?"]);

    const panel = page.getByRole("region", { name: "DP832" });
    await panel.locator(".screen[data-state=live]").waitFor();
    assert.is(await readout(panel), 5);
    measured = MARKUP;
    assert.match(await panel.locator(".screen[data-state=stale] .screen-status").textContent(), /^Stale: .*<img/);
    await press(page, "Traffic");
    await page.locator("#traffic-rows").getByText("<b>bold</b>").first().waitFor();
    assert.is(await page.locator("b, img[src=x]").count(), 0);
    assert.is(await page.title(), "benchwire");

    measured = "6.000,0.600,3.600";
    await panel.locator(".screen[data-state=live]").waitFor();
    assert.is(await readout(panel), 6);
    assert.equal(supply.seen.lines.filter((line) => !line.includes("?")), []);

    await page.close();
    // Three times the time between readings.
    await until(async () => {
      const before = supply.seen.lines.length;
      await sleep(750);
      return supply.seen.lines.length === before;
    });
  }).finally(() => Promise.all([plain.close(), supply.close()]));
});

test("when the command stops, nothing on the page looks current", () =>
  withPage(["--sim", "GPIB0::5::INSTR"], async (page, command) => {
    await page.locator(".screen[data-state=live]").waitFor();
    await page.locator(".cell[data-state=current]").first().waitFor();
    command.child.kill("SIGINT");
    await page.getByText("The connection to benchwire is lost").waitFor();
    assert.is(await page.locator(".screen[data-state=live], .cell[data-state=current]").count(), 0);
    await command.finished;
  }));

test.run();
