import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseSettings } from "../../drivers/transports/settings/mod.ts";
import { KOFFI } from "../../scripts/bundle_for_node.ts";
import { referencePages } from "../../scripts/reference.ts";
import { librarySources } from "../../scripts/tools.ts";
import { denoPath, repoPath } from "../support/paths.ts";
import { run } from "../support/run.ts";
import { runShellLines } from "../support/shell_lines.ts";
import { commentExamples } from "./comment_examples.ts";

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(repoPath("docs")).filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`),
]
  .map((path) => ({ path, text: readFileSync(repoPath(path), "utf8") }));

const examples = pages.flatMap(({ path, text }) =>
  [...text.matchAll(/(?:^<!-- run by (\S+) -->\n+)?^```(\w*)\n([^]*?)^```$/gm)].map((match) => {
    const [, runBy, language, code] = match;
    return { place: `${path}:${text.slice(0, match.index).split("\n").length}`, path, runBy, language, code };
  })
);
const ownedHere = (language) => examples.filter((example) => example.language === language && !example.runBy);

const folder = mkdtempSync(join(tmpdir(), "benchwire-docs-"));
const config = join(folder, "deno.json");
const { imports } = JSON.parse(readFileSync(repoPath("deno.json"), "utf8"));
writeFileSync(config, JSON.stringify({ imports: { ...imports, benchwire: pathToFileURL(repoPath("mod.ts")).href } }));
test.after(() => rmSync(folder, { recursive: true }));

const inComments = [...librarySources()].flatMap(([path, source]) => commentExamples(path, source));
const programs = [...ownedHere("ts"), ...inComments].map((example, index) => {
  const file = join(folder, `${index}_${example.place.replace(/\W/g, "_")}`, "example.ts");
  mkdirSync(dirname(file));
  writeFileSync(file, example.code);
  return { ...example, file };
});

test("every program in the docs type-checks", async () => {
  const { code, stderr } = await run(denoPath, ["check", "--config", config, ...programs.map(({ file }) => file)], {
    timeout: 200_000,
  });
  assert.is(code, 0, stderr);
});

// A bundle starts sooner than hundreds of modules. Each program still has a process, a folder and a bench of its own.
async function startPrograms() {
  const bundles = join(folder, "bundles");
  const options = ["--quiet", "--config", config, "--code-splitting", "--external", KOFFI, "--outdir", bundles];
  const bundled = await run(denoPath, ["bundle", ...options, ...programs.map(({ file }) => file)], {
    timeout: 200_000,
  });
  assert.is(bundled.code, 0, bundled.stderr);
  const results = [];
  for (const { file } of programs) {
    const bundle = join(bundles, relative(folder, file).replace(/ts$/, "js"));
    const options = { cwd: dirname(file), env: { BENCHWIRE_SIM: "1" } };
    const earlier = Promise.resolve(results.at(-availableParallelism() - 1));
    results.push(earlier.then(() => run(denoPath, ["run", "-A", "--quiet", "--config", config, bundle], options)));
  }
  return results;
}

let results;
for (const [index, { place }] of programs.entries()) {
  test(`the program at ${place} runs on the simulator`, async () => {
    results ??= startPrograms();
    const { code, stderr } = await (await results)[index];
    assert.is(code, 0, stderr);
  });
}

test("an @example gives its programs, and one without a program is refused", () => {
  const comment = (...lines) => `\n  /**\n${lines.map((line) => `   * ${line}`.trimEnd()).join("\n")}\n   */`;
  const program = ["```ts", "if (a) {", "", "  b();", "}", "```"];
  assert.equal(commentExamples("a.ts", comment("Does.", "@example Title", ...program, "@throws EARG")), [
    { place: "a.ts:4", code: "if (a) {\n\n  b();\n}\n" },
  ]);
  assert.is(commentExamples("a.ts", comment("@example", ...program, ...program, "@example", ...program)).length, 3);
  assert.throws(() => commentExamples("a.ts", comment("@example b()", "@example", ...program)), /a.ts:3/);
  assert.throws(() => commentExamples("a.ts", "/** @example b() */"), /a.ts:1/);
});

for (const { place, code } of ownedHere("sh")) {
  test(`the commands at ${place} run on the simulator`, () => runShellLines(code));
}

test("every settings example is accepted", async () => {
  for (const { code, place } of ownedHere("toml")) await parseSettings(code, place);
});

test("every other example is output, or names the test that runs it", () => {
  for (const { place, language, runBy, path } of examples) {
    if (runBy) {
      assert.match(readFileSync(repoPath(runBy), "utf8"), path.replace("docs/", ""), `${runBy} does not read ${path}`);
    } else {assert.ok(
        ["ts", "sh", "toml", "text", "json", "mermaid", ""].includes(language),
        `${place} is run by nothing`,
      );}
  }
});

test("every link leads somewhere", () => {
  const anchors = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  for (const { path, text } of pages) {
    for (
      const [link, file, anchor] of text.replace(/```[^]*?```|`.*?`/g, "").matchAll(
        /\]\((?!https?:)([^)#]*)#?([^)]*)\)/g,
      )
    ) {
      const target = file ? repoPath(dirname(path), file) : repoPath(path);
      assert.ok(existsSync(target), `${path}: ${link}`);
      if (anchor) assert.ok(anchors(readFileSync(target, "utf8")).includes(anchor), `${path}: ${link}`);
    }
  }
});

test("the generated reference is current", () => {
  for (const [path, text] of Object.entries(referencePages())) {
    assert.fixture(readFileSync(repoPath(path), "utf8"), text);
  }
});

test.run();
