import { describeFailure, report } from "./output.ts";

/** Runs `work` and then `close`. If both fail, it fails as `work` did, and reports the other failure. */
export async function closingAfter<A>(work: () => Promise<A>, close: () => Promise<void>): Promise<A> {
  let result: A;
  try {
    result = await work();
  } catch (error) {
    await close().catch((second) => report(describeFailure(second)));
    throw error;
  }
  await close();
  return result;
}
