// Writes api/current, and fails if it breaks api/released. `--release CHECKOUT` writes api/released instead.
import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { ROOT } from "../tools.ts";
import { apiFaults, listApi, PARTS } from "./listing.ts";

const [flag, checkout] = Deno.args;
if (flag !== undefined && (flag !== "--release" || checkout === undefined)) {
  throw new Error("Usage: deno task api [--release CHECKOUT]");
}
const listing = await listApi(resolve(checkout ?? ROOT));
const folder = join(ROOT, "api", checkout === undefined ? "current" : "released");
mkdirSync(folder, { recursive: true });
for (const part of PARTS) writeFileSync(join(folder, `${part}.txt`), listing[part]);
const faults = checkout === undefined ? apiFaults(listing, join(ROOT, "api")) : [];
for (const fault of faults) console.error(fault);
Deno.exit(faults.length === 0 ? 0 : 1);
