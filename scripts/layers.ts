import { posix } from "node:path";
import ts from "typescript";

/** From the top down. A file may import from its own folder, from its own row, and from the rows below. */
const LAYERS: readonly (readonly string[])[] = [
  ["cli/"],
  ["mod.ts"],
  ["drivers/promises/"],
  ["drivers/measure/"],
  ["drivers/instruments/"],
  ["drivers/server/", "drivers/trace/"],
  ["drivers/api/gpib/", "drivers/api/serial/", "drivers/api/modbus/", "drivers/api/discovery/", "drivers/api/doctor/"],
  ["drivers/api/visa/"],
  ["drivers/api/backend/"],
  ["drivers/simulator/"],
  ["drivers/transports/"],
  ["drivers/platform/settings/", "drivers/platform/names/"],
  ["drivers/platform/runtime/"],
  ["drivers/platform/seams/", "drivers/platform/shape.ts"],
  ["drivers/platform/errors/"],
  ["drivers/platform/deps/", "drivers/platform/version.ts"],
  ["wasm/", "deno.json"],
];

const rowOf = (path: string): number => LAYERS.findIndex((row) => row.some((start) => path.startsWith(start)));

/** The module that a node imports or exports from: statically, on demand or for a type. */
function specifierOf(node: ts.Node): string | undefined {
  let name: ts.Node | undefined;
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) name = node.moduleSpecifier;
  else if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) name = node.arguments[0];
  else if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) name = node.argument.literal;
  return name && ts.isStringLiteralLike(name) ? name.text : undefined;
}

/** The files that one source file imports, and what it does against the rules by itself. */
function inspect(path: string, source: string): { imports: Set<string>; faults: string[] } {
  const file = ts.createSourceFile(path, source, ts.ScriptTarget.ESNext);
  const imports = new Set<string>();
  const faults = rowOf(path) < 0 ? [`${path} is in no layer`] : [];
  const visit = (node: ts.Node): void => {
    const refuse = (fault: string): void => {
      faults.push(`${path}:${file.getLineAndCharacterOfPosition(node.getStart(file)).line + 1} ${fault}`);
    };
    if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.CommaToken) {
      refuse("has a comma expression; write statements");
    }
    const usesDeno = ts.isPropertyAccessExpression(node) && ts.isIdentifier(node.expression) &&
      node.expression.text === "Deno";
    if (usesDeno && !path.startsWith("drivers/platform/runtime/")) refuse("uses Deno outside drivers/platform/runtime");
    const specifier = specifierOf(node);
    if (specifier?.startsWith("npm:") && !path.includes("/deps/")) refuse(`imports ${specifier} outside a deps folder`);
    if (specifier?.startsWith(".")) {
      const target = posix.join(posix.dirname(path), specifier);
      // Settings name transports, and transports read settings. Loading a transport on first use keeps the two apart.
      const loadsOwnTransport = ts.isCallExpression(node) && /^drivers\/transports\/\w+\/description\.ts$/.test(path);
      if (!loadsOwnTransport) imports.add(target);
      const allowed = path.startsWith("cli/") ? [0, 1].includes(rowOf(target)) : rowOf(target) >= rowOf(path);
      if (!allowed) refuse(`imports ${target}, against the layers`);
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return { imports, faults };
}

/** One circle for each import that leads back to a file on the way to it. */
function importCircles(graph: ReadonlyMap<string, Iterable<string>>): string[][] {
  const circles: string[][] = [];
  const seen = new Set<string>();
  const follow = (path: string, way: readonly string[]): void => {
    if (way.includes(path)) circles.push([...way.slice(way.indexOf(path)), path]);
    if (seen.has(path)) return;
    seen.add(path);
    for (const target of graph.get(path) ?? []) follow(target, [...way, path]);
  };
  for (const path of graph.keys()) follow(path, []);
  return circles;
}

/** Imports against the layers, import circles and comma expressions. Paths are from the top of the repository. */
export function sourceFaults(sources: ReadonlyMap<string, string>): string[] {
  const files = [...sources].map(([path, source]) => ({ path, ...inspect(path, source) }));
  const circles = importCircles(new Map(files.map(({ path, imports }) => [path, imports])));
  return [...files.flatMap(({ faults }) => faults), ...circles.map((circle) => `Import circle: ${circle.join(" > ")}`)];
}
