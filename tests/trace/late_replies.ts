/** Time-outs, unread replies and blocks on one session. It made version_1_late.jsonl, and so must not change. */
export async function lateReplies(api, name) {
  const session = await api.open(name, { timeout: 5000 });
  const seen = [];
  const note = (pending) =>
    pending.then(
      (value) => seen.push(ArrayBuffer.isView(value) ? [...value] : value ?? null),
      (error) => seen.push(error.symbol),
    );
  const short = { timeout: 50 };
  await note(session.query("*IDN?"));
  await note(session.query("WAIT? 120,1", short));
  await note(session.write("SET 1"));
  await note(session.query("ECHO? 2"));
  await note(session.query("TYPO?", short));
  await note(session.query("ECHO? 3"));
  await note(session.write("ECHO? 4"));
  await note(session.query("ECHO? 5"));
  await note(session.queryBlock("ECHO? #12ab"));
  await note(session.query("WAIT? 120,6", short));
  await note(session.write("T3"));
  await note(session.read());
  await note(session.query("WAIT? 600,7", short));
  await note(session.query("ECHO? 8"));
  await note(session.query("ECHO? 9"));
  await note(session.write("SET 2"));
  await note(session.write("SET 3"));
  await session.close();
  return seen;
}

export const HABITS = { run: (command) => command === "T3" ? "3.5" : undefined };
