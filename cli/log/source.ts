import { isIoError, type Promises, type PromiseSession, Visa } from "../../mod.ts";
import { describeFailure } from "../output.ts";
import { reportNotice } from "../session_options.ts";

/** These errors need a new session. After any other the session is kept, because it knows which replies are owed. */
const LOST = ["VI_ERROR_CONN_LOST", "VI_ERROR_INV_OBJECT", "VI_ERROR_SYSTEM_ERROR", "VI_ERROR_RSRC_NFOUND"] as const;

/** One instrument's session. After an outage it opens the instrument again. */
export class Source {
  readonly name: string;
  readonly options: Visa.OpenOptions;
  /** Hears of whatever is done unasked. */
  onNote: (text: string) => void = (text) => this.earlyNotes.push(text);
  /** What came before `onNote` was set. */
  readonly earlyNotes: string[] = [];
  /** Why it could not be opened, as long as it never has been. */
  neverOpened: unknown;
  readonly #api: Promises;
  readonly #closing: AbortController = new AbortController();
  #session: PromiseSession | undefined;
  #opening: Promise<PromiseSession> | undefined;
  #wasOpen = false;

  constructor(api: Promises, name: string, options: Visa.OpenOptions) {
    this.#api = api;
    this.name = name;
    this.options = options;
  }

  /** Aborts on closing. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  get isOpen(): boolean {
    return this.#session !== undefined;
  }

  /** Undefined while it is not open. */
  get traits(): Visa.TransportTraits | undefined {
    return this.#session && Visa.traitsOf(this.#session.name);
  }

  get isOpening(): boolean {
    return this.#opening !== undefined;
  }

  async connect(): Promise<PromiseSession> {
    return this.#session ?? await (this.#opening ??= this.#open().finally(() => this.#opening = undefined));
  }

  /** Gives the session up if `error` shows that it is of no more use. */
  async dropIfLost(error: unknown): Promise<void> {
    if (isIoError(error, ...LOST)) await this.drop().catch(() => {});
  }

  /** Ends whatever is under way. */
  abort(): void {
    this.#closing.abort();
  }

  async close(): Promise<void> {
    this.abort();
    await this.#opening?.catch(() => {});
    await this.drop().catch((error) => this.onNote(describeFailure(error)));
  }

  async #open(): Promise<PromiseSession> {
    const onNotice = (notice: Visa.Notice): void => {
      reportNotice(notice);
      this.onNote(`${this.name}: benchwire ${notice.message}`);
    };
    try {
      this.#session = await this.#api.open(this.name, { ...this.options, onNotice, signal: this.signal });
    } catch (error) {
      if (!this.#wasOpen && !this.signal.aborted) this.neverOpened = error;
      throw error;
    }
    if (this.#wasOpen) onNotice({ kind: "reconnect", message: "opened it again", resource: this.#session.name });
    this.#wasOpen = true;
    this.neverOpened = undefined;
    return this.#session;
  }

  /** Closes the session. The next use opens another. */
  async drop(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }
}
