import { IoError } from "../../platform/errors/io_error.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Playback } from "./playback.ts";

/**
 * In a version 1 trace, a session recovered before every write that followed a failure, and asked no marker questions.
 * So the link is played as a script, which skips the input that the recorded session dropped.
 */
export function adaptToVersion1(link: Link, playback: Playback): void {
  const { write, read, recover, close } = link;
  const { cursor } = playback;
  const skipDropped = (): void => {
    if (link.hasEnd) return;
    for (let step = cursor.expected(undefined); step?.line.op === "read"; step = cursor.expected(undefined)) {
      cursor.take(step, undefined);
    }
  };
  const adapted: Partial<Link> = {
    isScripted: true,
    write(data, end, call) {
      skipDropped();
      return write(data, end, call);
    },
    async read(into, call) {
      const received = await read(into, call);
      if (cursor.nextFor(call)?.line.op !== "recover") return received;
      throw new IoError("VI_ERROR_IO", "two replies came, and one may belong to an earlier query; both were dropped");
    },
    recover(call, quiet) {
      skipDropped();
      return recover(call, quiet);
    },
    close() {
      skipDropped();
      return close();
    },
  };
  Object.assign(link, adapted);
}
