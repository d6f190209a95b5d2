// What a line looks like. That decides how long a session listens, and how it reads what it heard.

/** "value" is whatever is none of the others. "prose" is words with lower-case letters, which SCPI replies lack. */
export type LineKind = "value" | "blank" | "prompt" | "acknowledgement" | "greeting" | "prose";

const PROMPT = /^[\w@:/~.()[\] =?!-]{0,32}[>$#%] ?$/;
// deno-lint-ignore no-control-regex
const ACKNOWLEDGEMENT = /^(?:[\x06\x15?!*]|(?:ok|n?ac?k|done|ready|accepted|success)\W*|\W*(?:err|warn|alarm).*)$/is;
const GREETING =
  /\b(?:welcome|hello|hi|ready|start(?:ed|ing|up)?|boot\w*|init\w*|connected|copyright|help|v\d+\.\d+)\b/i;
const PROSE = /^(?=.*[a-z]).*[A-Za-z]{2}\W* .*\w/s;

/** Whether the text begins as a number, a block or a quoted string does. Nearly every reply does. */
function beginsAsValue(line: string): boolean {
  return /^(?:[+-]?\.?\d|"|#\w)/.test(line);
}

export function kindOfLine(line: string): LineKind {
  const text = line.replaceAll("\0", "").trim().slice(0, 200);
  if (text === "") return "blank";
  if (beginsAsValue(text)) return "value";
  if (PROMPT.test(text)) return "prompt";
  if (ACKNOWLEDGEMENT.test(text)) return "acknowledgement";
  if (isIdentity(text)) return "value";
  if (GREETING.test(text)) return "greeting";
  return PROSE.test(text) ? "prose" : "value";
}

/** Whether a line is an acknowledgement or a prompt. Every reply is asked this, so it is quick. */
export function mayAcknowledge(line: string): boolean {
  return !beginsAsValue(line) && (PROMPT.test(line) || ACKNOWLEDGEMENT.test(line));
}

/** Maker, model, serial number and firmware, as IEEE 488.2 has them. */
export function isIdentity(line: string): boolean {
  return /^[^,]*,[^,]*,[^,]*,/.test(line);
}

/** Whether a command is a common command or has SCPI's colons. */
export function isScpi(command: string): boolean {
  return /^\s*(?:\*[a-z]{3}|:?[a-z]+\d*:[a-z]|:[a-z])/i.test(command);
}

export function isLogIn(command: string): boolean {
  return /^\s*(?:open\s+["']|log[io]n|user|pass(?:w|\s)|auth)/i.test(command);
}

/** Whether a greeting could be the true answer to this question. */
export function asksForWords(question: string): boolean {
  return /\bid\b|ver|stat|help|name|info|text|err/i.test(question);
}
