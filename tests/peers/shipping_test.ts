// Builds benchwire in a clean clone, gets it in each way of docs/install.md, and uses it outside the checkout.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { typeScriptCompiler } from "../../scripts/ship/declarations.ts";
import { readFiles } from "../../scripts/ship/sources.ts";
import { IDENTITY } from "../support/echo_instrument.ts";
import { denoPath, repoPath } from "../support/paths.ts";
import { run, start } from "../support/run.ts";
import { COMMAND_CASES } from "./shipping/command_cases.ts";
import { serialInstrument, socketInstrument } from "./shipping/instruments.ts";
import { allSettled, example, shell, WAYS } from "./shipping/ways.ts";
import { CLONE, folderWith, removeWorkshop, succeed, VERSION } from "./shipping/workshop.ts";

const PATIENT = ["--timeout", "30s"];

test.after(() => allSettled.then(removeWorkshop));

for (const [title, ready] of Object.entries(WAYS)) {
  test(`the ${title} prints its version and runs the demo`, async () => {
    const { command, cwd, env } = await ready;
    assert.is(await succeed([...command, "--version"], { cwd, env }), `${VERSION}\n`);
    assert.match(await succeed([...command, "demo"], { cwd, env }), "34401A");
  });

  test(`the ${title} queries over a socket and a pseudo-terminal, and warns of nothing`, async () => {
    const { command, program, cwd, env } = await ready;
    using socket = await socketInstrument();
    await using serial = await serialInstrument();
    const outcome = async ([file, ...args]) => {
      const { code, stdout, stderr } = await run(file, args, { cwd, env });
      return { code, stdout, stderr };
    };
    await Promise.all([socket, serial].map(async ({ name }) => {
      assert.equal(await outcome([...command, "query", name, "ECHO? Hello", ...PATIENT]), {
        code: 0,
        stdout: "Hello\n",
        stderr: "",
      });
      if (program) {
        assert.equal(await outcome([...program, name]), { code: 0, stdout: `${IDENTITY}\n`.repeat(2), stderr: "" });
      }
    }));
  });
}

for (const title of ["executable", "tarball"]) {
  for (const { args, input, files, prints, meanwhile } of COMMAND_CASES) {
    test(`the ${title} runs benchwire ${args.join(" ")}`, async () => {
      const { command: [file], env } = await WAYS[title];
      const cwd = folderWith(files);
      const { child, printed, finished } = start(file, args, { cwd, input, env: { ...env, BENCHWIRE_SIM: "1" } });
      const match = await printed(prints);
      if (meanwhile) await meanwhile(match).finally(() => child.kill("SIGINT"));
      const { code, stderr } = await finished;
      assert.is(code, 0, stderr);
    });
  }
}

test("the page's Deno script runs, and bundles", async () => {
  await WAYS["Deno import"];
  using socket = await socketInstrument();
  const cwd = folderWith({ "measure.ts": example("Deno", "ts") });
  assert.match(await shell(example("Deno", "sh").replace(/TCPIP\S+/, socket.name), cwd), IDENTITY);
  await shell(example("Your own script as one file", "sh"), cwd);
  assert.is(await succeed([denoPath, "run", "--allow-net", "measure.js", socket.name], { cwd }), `${IDENTITY}\n`);
});

test("the executable leaves no file behind even when it is killed, and does without a temporary folder", async () => {
  const { command: [file], cwd, env } = await WAYS.executable;
  await using serial = await serialInstrument();
  const logger = start(file, ["log", serial.name, "ECHO? Alive", "--every", "50ms", ...PATIENT], { cwd, env });
  await logger.printed(/Z,Alive,/).finally(() => logger.child.kill("SIGKILL"));
  await logger.finished;
  await using second = await serialInstrument();
  const noTemporary = { ...env, TMPDIR: join(env.TMPDIR, "absent") };
  assert.is(
    await succeed([file, "query", second.name, "*IDN?", ...PATIENT], { cwd, env: noTemporary }),
    `${IDENTITY}\n`,
  );
  assert.equal([readdirSync(env.TMPDIR), readdirSync(env.HOME)], [[], []]);

  const refused = await run(file, ["query", second.name, "*IDN?"], {
    cwd,
    env: { ...noTemporary, HOME: noTemporary.TMPDIR },
  });
  assert.is(refused.code, 1);
  assert.match(refused.stderr, /VI_ERROR_LIBRARY_NFOUND.*set TMPDIR/);
});

test("the tarball holds the product alone, and installs without building", async () => {
  const { cwd } = await WAYS.tarball;
  const listing = await succeed(["tar", "-tzf", join(CLONE, `dist/benchwire-${VERSION}.tgz`)]);
  const expected =
    /^package\/(package\.json|README\.md|LICENSE|bin\/benchwire\.(cjs|LICENSES\.txt)|(mod|(drivers|wasm)\/[\w/]+)\.(js|d\.ts))$/;
  assert.equal(listing.trim().split("\n").filter((path) => !expected.test(path)), []);

  const folder = join(cwd, "node_modules/benchwire");
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  assert.equal([manifest.name, manifest.version, manifest.scripts], ["benchwire", VERSION, undefined]);
  assert.not(existsSync(join(cwd, "node_modules/koffi/build")), "koffi was compiled");
  const unfit = [...readFiles(folder, "js"), ...readFiles(folder, ".d.ts")]
    .filter(([, text]) => /"npm:|type: ?"json"|benchwire-build-/.test(text) || text.includes(CLONE));
  assert.equal(unfit.map(([path]) => path), []);
});

test("the git install has the tarball's files, and package.json has the source's dependencies", async () => {
  const [tarball, git] = (await Promise.all([WAYS.tarball, WAYS["git install"]])).map(({ cwd }) =>
    join(cwd, "node_modules/benchwire")
  );
  const built = (folder) => Object.fromEntries([...readFiles(folder, ".js"), ...readFiles(folder, ".d.ts")]);
  assert.equal(built(join(git, "npm/build")), built(tarball));
  assert.equal(readdirSync(git).sort(), ["LICENSE", "README.md", "npm", "package.json"]);
  assert.is(JSON.parse(readFileSync(join(git, "package.json"), "utf8")).version, VERSION);
  const changes = await succeed(["git", "diff", "package.json"], { cwd: CLONE });
  assert.is(changes, "", `run \`deno task npm\` and commit package.json:\n${changes}`);
});

test("koffi is loaded for a serial port only, and effect is the user's own copy", async () => {
  const { cwd, command, program } = await WAYS.tarball;
  using socket = await socketInstrument();
  await using serial = await serialInstrument();
  const spy = `process.on("exit", () => console.log(Object.keys(require.cache).some((path) => /koffi/.test(path))));`;
  const env = { NODE_OPTIONS: `--require ${join(folderWith({ "spy.cjs": spy }), "spy.cjs")}` };
  for (const [{ name }, loaded] of [[socket, false], [serial, true]]) {
    for (const line of [[...command, "query", name, "*IDN?", ...PATIENT], [...program, name]]) {
      assert.match(await succeed(line, { cwd, env }), new RegExp(`\n${loaded}\n$`));
    }
  }
  const { peerDependencies, dependencies } = JSON.parse(
    readFileSync(join(cwd, "node_modules/benchwire/package.json"), "utf8"),
  );
  assert.ok("effect" in peerDependencies && !("effect" in dependencies));
  assert.not(existsSync(join(cwd, "node_modules/benchwire/node_modules")));
});

test("a new driver passes its own test against the package", async () => {
  const { cwd, command } = await WAYS.tarball;
  await succeed([...command, "new-driver", "acme200", "--js"], { cwd });
  await succeed(["node", "acme200_test.mjs"], { cwd });
});

test("a strict TypeScript consumer sees the real types", async () => {
  const { cwd } = await WAYS.tarball;
  const compilerOptions = {
    strict: true,
    module: "nodenext",
    target: "es2022",
    types: [],
    skipLibCheck: false,
    noEmit: true,
  };
  writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["consumer.ts"] }));
  writeFileSync(join(cwd, "consumer.ts"), readFileSync(repoPath("tests/peers/shipping/consumer.ts")));
  assert.is(await succeed([await typeScriptCompiler(), "--project", "."], { cwd }), "");
});

test.run();
