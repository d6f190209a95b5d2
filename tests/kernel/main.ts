// The program that the guest runs, as one bundle. Its arguments name the suites, or the program that crashes.
import { crash } from "./crash.ts";
import { serialSuite } from "./serial_suite.ts";
import { usbSuite } from "./usb_suite.ts";

const SUITES = { usb: usbSuite, serial: serialSuite };

if (Deno.args[0] === "crash") await crash(Deno.args[1]);
else for (const name of Deno.args) SUITES[name].run();
