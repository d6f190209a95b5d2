// npm runs this in its clone of the repository when benchwire is installed from git.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageContents } from "../scripts/ship/contents.ts";
import { asJson, BUILD_FOLDER, packageManifest } from "../scripts/ship/manifest.ts";
import { LIBRARY_ENTRY, sourcesOf, writeFiles } from "../scripts/ship/sources.ts";
import { ROOT } from "../scripts/tools.ts";

const library = await sourcesOf(LIBRARY_ENTRY);
const contents = await packageContents(library);
rmSync(join(ROOT, BUILD_FOLDER), { recursive: true, force: true });
writeFiles(join(ROOT, BUILD_FOLDER), contents);

// npm sets this variable in a clone that it will throw away, never in a developer's own. The finished manifest has the
// version, and no script that would make npm build a second time.
if (Deno.env.has("_PACOTE_NO_PREPARE_")) {
  writeFileSync(join(ROOT, "package.json"), asJson(packageManifest(library, BUILD_FOLDER)));
}
