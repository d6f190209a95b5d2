import { type Action, type Actions, type Answer, decodeAnswer, type Failure, type Greeting } from "../protocol.ts";

/** An order that failed. */
export class Failed extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}

const VI_ERROR_CONN_LOST = -1073807194;
const VI_ERROR_INV_PARAMETER = -1073807240;

function lost(source: string, message: string): Failed {
  return new Failed({ code: VI_ERROR_CONN_LOST, symbol: "VI_ERROR_CONN_LOST", source, message });
}

export function invalid(source: string, message: string): Failed {
  return new Failed({ code: VI_ERROR_INV_PARAMETER, symbol: "VI_ERROR_INV_PARAMETER", source, message });
}

export function failureOf(error: unknown): Failure {
  return (error instanceof Failed ? error : invalid("panel", `${error}`)).failure;
}

async function* linesOf(body: ReadableStream<BufferSource>): AsyncGenerator<string> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = chunk.value.split("\n");
    lines[0] = pending + lines[0];
    pending = lines.pop()!;
    yield* lines;
  }
}

const UNANSWERED = "no answer came from benchwire, so this may or may not have been carried out";

/** The page's line to the command. It posts each order once, and once lost it stays lost. */
export class ServerConnection {
  readonly greeting: Greeting;
  readonly ended: Promise<void>;
  isLost = false;
  readonly #waiting: Map<number, (answer: Omit<Answer, "id">) => void> = new Map();
  #lastId = 0;

  private constructor(greeting: Greeting, lines: AsyncGenerator<string>) {
    this.greeting = greeting;
    this.ended = this.#listen(lines).catch(() => {}).then(() => {
      this.isLost = true;
      for (const settle of this.#waiting.values()) settle(lost("panel", UNANSWERED));
    });
  }

  static async open(): Promise<ServerConnection> {
    const response = await fetch("answers");
    if (!response.ok) throw new Error(await response.text());
    const lines = linesOf(response.body!);
    return new ServerConnection(decodeAnswer((await lines.next()).value) as Greeting, lines);
  }

  ask<Name extends Action>(
    action: Name,
    given: Actions[Name]["given"],
    poll = false,
  ): Promise<Actions[Name]["gives"]> {
    if (this.isLost) return Promise.reject(lost(action, "benchwire has stopped; nothing was sent"));
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      const settle = ({ value, failure }: Omit<Answer, "id">): void => {
        this.#waiting.delete(id);

        if (failure === undefined) resolve(value as Actions[Name]["gives"]);
        else reject(new Failed(failure));
      };
      this.#waiting.set(id, settle);

      const body = JSON.stringify({ page: this.greeting.page, id, action, given, poll });
      fetch("orders", { method: "POST", headers: { "content-type": "application/json" }, body })
        .then(async (response) => response.ok || settle(invalid(action, await response.text())))
        .catch(() => settle(lost(action, UNANSWERED)));
    });
  }

  /** Waits, and keeps time even in a tab that is out of sight. */
  async pause(milliseconds: number, signal: AbortSignal): Promise<void> {
    if (signal.aborted || milliseconds <= 0) return;
    const answered = new AbortController();
    if (document.hidden) this.ask("wait", { milliseconds }).then(() => answered.abort(), () => {});
    await sleep(milliseconds, AbortSignal.any([signal, answered.signal]));
  }

  async #listen(lines: AsyncGenerator<string>): Promise<void> {
    for await (const line of lines) {
      const answer = decodeAnswer(line) as Answer;
      this.#waiting.get(answer.id)?.(answer);
    }
  }
}

/** Ends early, without an error, when `signal` aborts. */
export function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : milliseconds);
    signal?.addEventListener("abort", wake);
  });
}
