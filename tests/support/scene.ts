import process from "node:process";

/** The scene that this suite was started to play, if it is the child of `playScene`. */
export const scene = process.argv[2] === "--scene" ? process.argv.slice(3) : undefined;

/** Runs the current suite's file again as a program, for tests of how a program ends. A hang gives a null code. */
export async function playScene(args, denoFlags = ["-A"]) {
  // Imported late, because it reads the environment, which a scene may have no permission for.
  const { run } = await import("./run.ts");
  const start = "Deno" in globalThis ? ["run", "--quiet", "--no-prompt", ...denoFlags] : [];
  const { code, stdout, stderr } = await run(process.execPath, [...start, process.argv[1], "--scene", ...args]);
  return { code, output: stdout + stderr };
}
