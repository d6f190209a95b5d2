// Control characters that no text has. Left out: white space, BEL, BS, ESC, and those that frame serial messages.
// deno-lint-ignore no-control-regex
const NOT_TEXT = /[\0\x01\x0e-\x10\x12\x14\x16-\x1a\x1c-\x1f]/;
// deno-lint-ignore no-control-regex
const CONTROL = /[\0-\x08\x0e-\x1a\x1c-\x1f\x7f-\x9f]/;
/** These files can have a line feed before their first byte that is no text. */
const IMAGE = /^(\x89PNG|BM[^]{4}\0{4})/;

/** What to call for a reply that is not text. */
export const BINARY_ADVICE = 'read a block with queryBlock, and bare data with its option header: "none" or readBytes';

/** Whether a reply, as Latin-1 and without its padding, is binary data. */
export const isBinary = (text: string): boolean => NOT_TEXT.test(text);

/** A stricter test, for bytes that something else has already made doubtful. */
export const hasControls = (text: string): boolean => CONTROL.test(text);

export const beginsAsImage = (text: string): boolean => IMAGE.test(text);
