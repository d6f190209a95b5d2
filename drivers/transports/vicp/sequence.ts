import { IoError } from "../../platform/errors/io_error.ts";

const HIGHEST = 255;

/** Numbers the messages. A number is not used again while a reply that carries it may still come. */
export class Sequence {
  /** The number of the latest message. */
  latest = 0;
  /** The instrument has shown that it numbers its replies. */
  isEchoed = false;
  /** The questions whose replies may still come, oldest first. */
  #open: number[] = [];

  get awaitsReply(): boolean {
    return this.#open.length > 0;
  }

  /** The number that the next message gets. */
  upcoming(): number {
    for (let step = 0; step < HIGHEST; step++) {
      const number = (this.latest + step) % HIGHEST + 1;
      if (!this.isOpen(number)) return number;
    }
    throw new IoError("VI_ERROR_IO", `${HIGHEST} questions have had no reply; call clear()`).with({ count: 0 });
  }

  isOpen(number: number): boolean {
    return this.#open.includes(number);
  }

  /** Whether a reply with this number answers an earlier message than the latest. */
  isStale(number: number): boolean {
    return number !== 0 && number !== this.latest;
  }

  asked(): void {
    if (!this.isOpen(this.latest)) this.#open.push(this.latest);
  }

  /** Replies come in order, so the end of one also settles every earlier question. */
  answered(number: number): void {
    this.#open.splice(0, number === 0 ? 1 : this.#open.indexOf(number) + 1);
  }
}
