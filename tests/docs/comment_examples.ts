/** The programs under the `@example` tags of a source file's doc comments. */
export function commentExamples(path, source) {
  return [...source.matchAll(/^[ \t]*\/\*\*[^]*?\*\//gm)].flatMap((comment) => {
    const text = comment[0].replace(/^[ \t]*\* ?/gm, "");
    return [...text.matchAll(/@example\b[^]*?(?=\n@|$)/g)].flatMap((tag) => {
      const place = `${path}:${(source.slice(0, comment.index) + text.slice(0, tag.index)).split("\n").length}`;
      const programs = [...tag[0].matchAll(/^```ts\n([^]*?)^```$/gm)];
      if (programs.length === 0) throw new Error(`The @example at ${place} has no fenced ts block`);
      return programs.map(([, code]) => ({ place, code }));
    });
  });
}
