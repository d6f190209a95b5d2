import process from "node:process";
import { detectEncoding } from "../../mod.ts";
import { UsageError } from "../command.ts";

/** The lines of standard input as they come, in whichever Unicode encoding and line ends they were saved with. */
export async function* scriptLines(): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let start: number[] = [];
  let pending = "";
  const decode = (bytes: Uint8Array, stream: boolean): string => {
    try {
      return (decoder ??= new TextDecoder(detectEncoding(bytes), { fatal: true })).decode(bytes, { stream });
    } catch {
      throw new UsageError("the script is in an unknown encoding; save it as UTF-8");
    }
  };
  let afterReturn = false;
  for await (const chunk of process.stdin as AsyncIterable<Uint8Array>) {
    // The encoding shows in the first two bytes.
    if (decoder === undefined && start.length + chunk.length < 2) {
      start.push(...chunk);
      continue;
    }
    const text = decode(start.length === 0 ? chunk : Uint8Array.from([...start, ...chunk]), true);
    start = [];
    const lines = (pending + (afterReturn ? text.replace(/^\n/, "") : text)).split(/\r\n|\r|\n/);
    afterReturn = text.endsWith("\r");
    pending = lines.pop()!;
    yield* lines;
  }
  yield pending + decode(Uint8Array.from(start), false);
}
