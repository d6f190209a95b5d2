// npm runs this in its clone of the repository when benchwire is installed from git.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageContents } from "../scripts/ship/contents.ts";
import { asJson, BUILD_FOLDER, packageManifest } from "../scripts/ship/manifest.ts";
import { LIBRARY_ENTRY, sourcesOf, writeFiles } from "../scripts/ship/sources.ts";
import { ROOT } from "../scripts/tools.ts";

// npm sets this variable in a clone that it will throw away, never in a developer's own.
const inThrowawayClone = Deno.env.has("_PACOTE_NO_PREPARE_");

if (inThrowawayClone && Deno.env.get("npm_config_global") === "true") {
  // It would report success, and leave a link to the clone that it has deleted.
  console.error(
    "npm cannot install benchwire globally from git. Run `deno task npm`, and install the tarball in dist.",
  );
  Deno.exit(1);
}

const library = await sourcesOf(LIBRARY_ENTRY);
const contents = await packageContents(library);
rmSync(join(ROOT, BUILD_FOLDER), { recursive: true, force: true });
writeFiles(join(ROOT, BUILD_FOLDER), contents);

// The finished manifest has the version, and no script that would make npm build a second time.
if (inThrowawayClone) {
  writeFileSync(join(ROOT, "package.json"), asJson(packageManifest(library, BUILD_FOLDER)));
}
