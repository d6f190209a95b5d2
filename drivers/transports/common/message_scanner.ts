const [SPACE, QUOTE, HASH, APOSTROPHE, COMMA, SEMICOLON, ZERO, QUESTION_MARK] = [..." \"#',;0?"].map((text) =>
  text.charCodeAt(0)
);
const RECENT = 256;

const isText = (byte: number): boolean => (byte >= SPACE && byte < 0x7f) || (byte >= 0x09 && byte <= 0x0d);

/** Finds where messages end, however they are split. A termination within a block does not count. */
export class MessageScanner {
  /** The message so far has a question mark outside strings and blocks. */
  isQuery = false;
  /** The last byte was the last of a block. */
  afterBlock = false;
  /** The message so far has a block. */
  hadBlock = false;
  readonly #terminations: readonly Uint8Array[];
  readonly #hasEnd: boolean;
  readonly #isLastByte: Uint8Array = new Uint8Array(256);
  /** A ring of the message's latest bytes outside blocks. */
  readonly #recent: Uint8Array = new Uint8Array(RECENT);
  #count = 0;
  #state: "plain" | "string" | "hash" | "length" | "block" | "indefinite" = "plain";
  #quote = 0;
  #digitsLeft = 0;
  #blockLeft = 0;
  #ignoresBlocks = false;
  /** The latest block has only printable characters and line ends so far, and its length has no leading zero. */
  #isPrintable = false;
  #lastInBlock = 0;

  /** With `hasEnd`, only END ends a `#0` block. */
  constructor(terminations: readonly Uint8Array[], hasEnd: boolean) {
    this.#terminations = terminations;
    this.#hasEnd = hasEnd;
    for (const termination of terminations) this.#isLastByte[termination[termination.length - 1]] = 1;
  }

  /** The message has come to a `#0` block, which runs to its end. */
  get inIndefiniteBlock(): boolean {
    return this.#state === "indefinite";
  }

  /** The message has stopped within what may be no block at all, but text such as "SN #4123456". */
  get isInPrintableBlock(): boolean {
    return this.#isPrintable && (this.#state === "block" || this.afterBlock);
  }

  /** Such text has also reached the end of a line. Only a pause then tells it from a block. */
  get mayBeText(): boolean {
    return this.isInPrintableBlock && this.#isLastByte[this.#lastInBlock] === 1;
  }

  /** The index after the next termination, or -1. After a termination, `reset` starts the next message. */
  next(data: Uint8Array, from: number): number {
    for (let index = from; index < data.length;) {
      if (this.#state === "block") {
        const skipped = Math.min(this.#blockLeft, data.length - index);
        this.#isPrintable &&= data.subarray(index, index + skipped).every(isText);
        index += skipped;
        this.#lastInBlock = data[index - 1];
        this.afterBlock = (this.#blockLeft -= skipped) === 0;
        if (this.afterBlock) this.#state = "plain";
        this.#count = 0;
      } else if (this.#ends(data[index++])) return index;
    }
    return -1;
  }

  /** Whether the message so far ends with `text`, apart from white space. */
  endsWithWord(text: Uint8Array): boolean {
    return this.#endsWith(text, this.#trailing((byte) => byte <= SPACE));
  }

  /** How many of the last bytes, outside blocks and up to `most`, pass `test`. */
  trailing(test: (byte: number) => boolean, most: number): number {
    return Math.min(this.#trailing(test), most);
  }

  /** With `asText`, the next message has no blocks. */
  reset(asText = false): void {
    this.#ignoresBlocks = asText;
    this.isQuery = this.afterBlock = this.hadBlock = false;
    this.#count = 0;
    this.#state = "plain";
  }

  #ends(byte: number): boolean {
    const state = this.#state;
    const previous = this.#count === 0 ? SPACE : this.#back(0);
    this.afterBlock = false;
    this.#recent[this.#count++ % RECENT] = byte;
    if (state === "indefinite" && this.#hasEnd) return false;
    // Even within a string, so that a stray quote cannot swallow every later message.
    if (this.#isLastByte[byte] === 1 && this.#terminations.some((each) => this.#endsWith(each, 0))) return true;
    const digit = byte - ZERO;
    const isDigit = digit >= 0 && digit <= 9;
    if (state === "indefinite") return false;
    if (state === "string") {
      if (byte === this.#quote) this.#state = "plain";
    } else if (state === "hash" && isDigit) {
      this.#state = digit === 0 ? "indefinite" : "length";
      this.#digitsLeft = digit;
      this.#blockLeft = this.#lastInBlock = 0;
      this.#isPrintable = true;
    } else if (state === "length" && isDigit) {
      this.#blockLeft = this.#blockLeft * 10 + digit;
      this.#isPrintable &&= this.#blockLeft > 0;
      if (--this.#digitsLeft === 0) this.#state = this.#blockLeft > 0 ? "block" : "plain";
      this.hadBlock ||= this.#state === "block";
    } else if (byte === QUOTE || byte === APOSTROPHE) {
      this.#state = "string";
      this.#quote = byte;
    } else {
      if (byte === QUESTION_MARK) this.isQuery = true;
      const startsField = previous <= SPACE || previous === COMMA || previous === SEMICOLON;
      this.#state = byte === HASH && startsField && !this.#ignoresBlocks ? "hash" : "plain";
    }
    return false;
  }

  #back(distance: number): number {
    return this.#recent[(this.#count - 1 - distance) % RECENT];
  }

  #trailing(test: (byte: number) => boolean): number {
    let length = 0;
    while (length < Math.min(this.#count, RECENT / 2) && test(this.#back(length))) length++;
    return length;
  }

  #endsWith(text: Uint8Array, skipped: number): boolean {
    if (this.#count < text.length + skipped) return false;
    return text.every((byte, index) => byte === this.#back(skipped + text.length - 1 - index));
  }
}
