import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

// A suite that is bundled for Node no longer lies in the repository, so the runner says where that is.
const root = process.env.BENCHWIRE_REPOSITORY ?? fileURLToPath(new URL("../..", import.meta.url));

export const repoPath = (...parts) => join(root, ...parts);

/** The Deno executable, also for a suite that runs on Node. */
export const denoPath = process.env.BENCHWIRE_DENO ?? process.execPath;
