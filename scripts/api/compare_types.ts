// Compares two listings by structure, so the names of their blocks do not matter. The compiler's assignability would not
// do: it lets an optional member vanish, and a method's parameter narrow.
import ts from "typescript";
import { BRAND, VALUES } from "./list_types.ts";

/** Whether the library gives values of a type to the user, or takes them. */
type Direction = "gives" | "takes";
type Signature = ts.SignatureDeclarationBase;
type Breaks = string[];

interface Shape {
  readonly members: Map<string, ts.PropertySignature | ts.IndexSignatureDeclaration>;
  readonly signatures: Signature[];
  /** The parts of an intersection that are no object types of ours. */
  readonly others: ts.TypeNode[];
}

const opposite = (direction: Direction): Direction => direction === "gives" ? "takes" : "gives";
const isText = (node: ts.TypeNode): boolean => /^["`]/.test(node.getText());
const isOptional = (node: ts.Node): boolean => "questionToken" in node && node.questionToken !== undefined;
const distance = (breaks: Breaks): number => breaks.length + 100 * breaks.filter((line) => / gone$/.test(line)).length;
/** Of several overloads or alternatives, the one that comes nearest. Missing members show that it is another type. */
const nearest = (attempts: Breaks[]): Breaks => attempts.reduce((a, b) => distance(b) < distance(a) ? b : a);
const brief = (node: ts.Node): string => node.getText().replace(/\s+/g, " ").replace(/(?<=.{60}).+/, "...");

function parseType(text: string): ts.TypeNode {
  const file = ts.createSourceFile("listing.ts", `type T = ${text}`, ts.ScriptTarget.ESNext, true);
  if (file.statements.length !== 1) throw new Error(`The listing is damaged at: ${text.slice(0, 200)}`);
  return (file.statements[0] as ts.TypeAliasDeclaration).type;
}

/** Users pass these on and never make them, like the branded types, so they may gain members. */
const MADE_BY_LIBRARY = ["Driver.Io"];
const RESOURCE_NAME = "Visa.ResourceName";
const UNKNOWN = parseType("unknown");
const BOOLEANS = [parseType("true"), parseType("false")];

class Listing {
  readonly blocks = new Map<string, ts.TypeNode>();
  readonly exported = new Set<string>();
  /** The type parameters of the signatures that are being compared. */
  generics = new Map<string, ts.TypeParameterDeclaration>();

  constructor(text: string) {
    for (const block of text.trim().split("\n\n")) {
      const [, name, type] = /^(\S+) =([^]*)/.exec(block)!;
      this.blocks.set(name, parseType(type));
      if (type.endsWith("// exported")) this.exported.add(name);
    }
  }

  alternatives(node: ts.TypeNode): ts.TypeNode[] {
    if (ts.isParenthesizedTypeNode(node)) return this.alternatives(node.type);
    if (ts.isUnionTypeNode(node)) return node.types.flatMap((part) => this.alternatives(part));
    if (node.kind === ts.SyntaxKind.BooleanKeyword) return BOOLEANS;
    if (node.kind === ts.SyntaxKind.NeverKeyword) return [];
    const block = ts.isTypeReferenceNode(node) && this.blocks.get(node.getText());
    return block ? this.alternatives(block) : [node];
  }

  kindsOf(node: ts.TypeNode): string[] {
    return this.alternatives(node).flatMap((each) => this.shape(each).members.get("kind")?.type?.getText() ?? []);
  }

  shape(node: ts.TypeNode, shape: Shape = { members: new Map(), signatures: [], others: [] }): Shape {
    if (ts.isIntersectionTypeNode(node)) {
      for (const part of node.types.flatMap((each) => this.alternatives(each))) this.shape(part, shape);
    } else if (ts.isFunctionTypeNode(node)) shape.signatures.push(node);
    else if (!ts.isTypeLiteralNode(node)) shape.others.push(node);
    else {
      for (const member of node.members) {
        if (ts.isIndexSignatureDeclaration(member)) shape.members.set("[key]", member);
        else if (!ts.isPropertySignature(member)) shape.signatures.push(member as ts.CallSignatureDeclaration);
        else if (!isOptional(member) || !shape.members.has(member.name.getText())) {
          shape.members.set(member.name.getText(), member);
        }
      }
    }
    return shape;
  }
}

const isObject = (node: ts.TypeNode): boolean =>
  ts.isTypeLiteralNode(node) || ts.isFunctionTypeNode(node) || ts.isIntersectionTypeNode(node);

/** Whether `wide` holds every value of `narrow`, for types without parts. */
function holds(wide: ts.TypeNode, narrow: ts.TypeNode): boolean {
  const [outer, inner] = [wide.getText(), narrow.getText()];
  return outer === inner || outer === "unknown" || (outer === "string" && isText(narrow)) ||
    (outer === "number" && /^-?\d/.test(inner)) || (outer === "object" && isObject(narrow));
}

class Comparison {
  readonly #old: Listing;
  readonly #now: Listing;
  readonly #results = new Map<ts.Node, Map<ts.Node, Partial<Record<Direction, Breaks>>>>();

  constructor(old: Listing, now: Listing) {
    this.#old = old;
    this.#now = now;
  }

  /** `place` is the nearest block and member of the old listing, so a break that many calls share is named once. */
  types(old: ts.TypeNode, now: ts.TypeNode, direction: Direction, place: string): Breaks {
    place = this.#nameOf(old) ?? place;
    const [olds, nows] = [this.#old.alternatives(old), this.#now.alternatives(now)];
    const compare = (a: ts.TypeNode, b: ts.TypeNode): Breaks | undefined => this.#pair(a, b, direction, place);
    const best = (attempts: (Breaks | undefined)[], otherwise: string): Breaks => {
      const comparable = attempts.filter((attempt) => attempt !== undefined);
      return comparable.length > 0 ? nearest(comparable) : [`${place} ${otherwise}`];
    };
    if (direction === "takes") {
      return olds.flatMap((a) => best(nows.map((b) => compare(a, b)), `no longer takes ${brief(a)}`));
    }
    // A list of names, such as the error symbols or the drivers, may grow but not shrink.
    const names = olds.filter(isText).length > 1 ? olds.filter(isText) : [];
    const lost = names.filter((a) => !nows.some((b) => holds(b, a)));
    // So may the kinds of resource name, since only a name that was refused before gives a new one.
    const known = place.startsWith(RESOURCE_NAME) ? this.#old.kindsOf(this.#old.blocks.get(RESOURCE_NAME)!) : undefined;
    const isNewKind = (b: ts.TypeNode): boolean =>
      known !== undefined && this.#now.kindsOf(b).some((kind) => !known.includes(kind));
    const given = nows.filter((b) => !isNewKind(b) && (names.length === 0 || !(isText(b) && ts.isLiteralTypeNode(b))));
    return [
      ...lost.map((a) => `${place} no longer gives ${brief(a)}`),
      ...given.flatMap((b) => best(olds.map((a) => compare(a, b)), `now gives ${brief(b)}`)),
    ];
  }

  #nameOf(old: ts.TypeNode): string | undefined {
    return ts.isTypeReferenceNode(old) && this.#old.blocks.has(old.getText()) ? old.getText() : undefined;
  }

  /** Undefined if the two are of different kinds. */
  #pair(old: ts.TypeNode, now: ts.TypeNode, direction: Direction, place: string): Breaks | undefined {
    const [oldGeneric, nowGeneric] = [old, now].map((node) => /^\$\w+$/.test(node.getText()));
    if (oldGeneric && nowGeneric) return [];
    if (oldGeneric || nowGeneric) {
      const bound = (listing: Listing, node: ts.TypeNode): ts.TypeNode =>
        listing.generics.get(node.getText())?.constraint ?? UNKNOWN;
      // A result that followed its type argument must still do so.
      if (oldGeneric && direction === "gives") return undefined;
      const [a, b] = oldGeneric ? [bound(this.#old, old), now] : [old, bound(this.#now, now)];
      return this.types(a, b, direction, place);
    }
    if (isObject(old) && isObject(now)) {
      return this.#once(old, now, direction, () => this.#objects(old, now, direction, place));
    }
    if (ts.isIndexedAccessTypeNode(old) && ts.isIndexedAccessTypeNode(now)) {
      const [a, b] = [this.#old.alternatives(old.objectType), this.#now.alternatives(now.objectType)];
      if (a.length !== 1 || b.length !== 1 || !isObject(a[0])) {
        return this.types(old.objectType, now.objectType, direction, place);
      }
      // A table that is looked up by a type argument may gain rows.
      const table = this.#nameOf(old.objectType) ?? place;
      return this.#members(this.#old.shape(a[0]), this.#now.shape(b[0]), direction, table);
    }
    if (ts.isTypeReferenceNode(old) && ts.isTypeReferenceNode(now) && old.typeArguments && now.typeArguments) {
      const names = [old, now].map((node) => node.typeName.getText());
      const [narrow, wide] = direction === "takes" ? names : names.reverse();
      const fits = narrow === wide || (narrow === "Array" && wide === "ReadonlyArray") ||
        (narrow.endsWith("Array") && wide === "ArrayLike");
      if (!fits || old.typeArguments.length !== now.typeArguments.length) return undefined;
      const compare = (part: ts.TypeNode, index: number): Breaks =>
        this.types(part, now.typeArguments![index], direction, place);
      return this.#once(old, now, direction, () => old.typeArguments!.flatMap(compare));
    }
    if (direction === "takes") return holds(now, old) ? [] : undefined;
    return holds(old, now) || old.kind === ts.SyntaxKind.VoidKeyword ? [] : undefined;
  }

  #once(old: ts.TypeNode, now: ts.TypeNode, direction: Direction, compare: () => Breaks): Breaks {
    if (!this.#results.has(old)) this.#results.set(old, new Map());
    const results = this.#results.get(old)!.get(now) ?? {};
    this.#results.get(old)!.set(now, results);
    if (results[direction]) return results[direction];
    // A type that contains itself is taken to fit while it is being compared.
    results[direction] = [];
    results[direction] = [...new Set(compare())];
    return results[direction];
  }

  #objects(old: ts.TypeNode, now: ts.TypeNode, direction: Direction, place: string): Breaks {
    const [a, b] = [this.#old.shape(old), this.#now.shape(now)];
    const flow = a.members.has(BRAND) || MADE_BY_LIBRARY.includes(place) ? "gives" : direction;
    const required = [...b.members].filter(([name, member]) =>
      flow === "takes" && ts.isPropertySignature(member) && !isOptional(member) && !a.members.has(name)
    );
    return [
      ...this.#members(a, b, flow, place),
      ...required.map(([name]) => `${place}.${name} is new and required`),
      ...a.signatures.flatMap((signature) => this.#overloads(signature, b.signatures, flow, place)),
      ...a.others.filter((x) => !b.others.some((y) => this.#pair(x, y, flow, place)?.length === 0))
        .map((part) => `${place} is no longer ${brief(part)}`),
    ];
  }

  #members(old: Shape, now: Shape, direction: Direction, owner: string): Breaks {
    return [...old.members].flatMap(([name, a]) => {
      const [b, place] = [now.members.get(name), `${owner}.${name}`];
      if (b === undefined) return name === BRAND ? [] : [`${place} is gone`];
      if (direction === "takes" && isOptional(a) && !isOptional(b)) return [`${place} is now required`];
      if (direction === "gives" && !isOptional(a) && isOptional(b)) return [`${place} may now be missing`];
      return this.types(a.type!, b.type!, direction, place);
    });
  }

  #overloads(old: Signature, candidates: Signature[], direction: Direction, place: string): Breaks {
    const alike = candidates.filter((now) =>
      ts.isConstructSignatureDeclaration(now) === ts.isConstructSignatureDeclaration(old)
    );
    if (alike.length === 0) return [`${place} can no longer be called`];
    return nearest(alike.map((now) => {
      const outer = [this.#old.generics, this.#now.generics];
      [this.#old.generics, this.#now.generics] = [old, now].map(({ typeParameters = [] }, side) =>
        new Map([...outer[side], ...typeParameters.map((each) => [each.name.text, each] as const)])
      );
      const breaks = this.#signatures(old, now, direction, place);
      [this.#old.generics, this.#now.generics] = outer;
      return breaks;
    }));
  }

  #signatures(old: Signature, now: Signature, direction: Direction, place: string): Breaks {
    const generics = (old.typeParameters ?? []).flatMap((a, index) => {
      const [b, at] = [now.typeParameters?.[index], `${place}<${a.name.text}>`];
      return b ? this.types(a.constraint ?? UNKNOWN, b.constraint ?? UNKNOWN, "takes", at) : [`${at} is gone`];
    });
    const parameters = old.parameters.flatMap((a, index) => {
      const [b, at] = [now.parameters[index], `${place}(${a.name.getText()})`];
      if (b === undefined) return [`${at} is gone`];
      if (direction === "gives" && isOptional(a) && !isOptional(b)) return [`${at} is now required`];
      if (direction === "takes" && !isOptional(a) && isOptional(b)) return [`${at} may now be missing`];
      return this.types(a.type!, b.type!, opposite(direction), at);
    });
    const required = now.parameters.slice(old.parameters.length)
      .filter((b) => direction === "gives" && !isOptional(b) && !b.dotDotDotToken)
      .map((b) => `${place}(${b.name.getText()}) is new and required`);
    return [...generics, ...parameters, ...required, ...this.types(old.type!, now.type!, direction, `${place}()`)];
  }
}

/** What a program that was written for the `released` listing would miss in the `current` one. */
export function typeBreaks(released: string, current: string): string[] {
  const [old, now] = [new Listing(released), new Listing(current)];
  const comparison = new Comparison(old, now);
  const compare = (name: string, direction: Direction): Breaks =>
    comparison.types(old.blocks.get(name)!, now.blocks.get(name)!, direction, name);
  const values = compare(VALUES, "gives");
  // The functions that use a type say which way it must fit. By itself, either way will do.
  const types = [...old.exported].flatMap((name) =>
    now.exported.has(name) ? nearest([compare(name, "gives"), compare(name, "takes")]) : [`type ${name} is gone`]
  );
  return [...new Set([...values, ...types])].sort();
}
