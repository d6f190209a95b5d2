import { Call } from "./call.ts";

/** A wait for input that may well not come. A replay ends it at once if the trace has no input there. */
export class Listen extends Call {
  /** The call that listens. */
  readonly parent: Call;

  constructor(milliseconds: number, parent: Call) {
    super(milliseconds);
    this.parent = parent;
  }

  static async within<A>(milliseconds: number, work: (listen: Call) => Promise<A>, parent: Call): Promise<A> {
    const listen = new Listen(milliseconds, parent);
    const detach = parent.onAbort((reason) => listen.abort(reason));
    try {
      return await work(listen);
    } finally {
      detach();
      listen.finish();
    }
  }
}
