// Writes what a module exports as blocks of `NAME = TYPE`, in TypeScript's syntax. A type goes by its exported name, or
// else by the place where a user first meets it, so no file name or internal name appears.
import ts from "typescript";

const { TypeFlags, SymbolFlags, ObjectFlags, SignatureKind } = ts;
/** A type that is larger than this gets a block of its own. */
const MOST_INLINE = { members: 3, alternatives: 8, characters: 240 };

/** The block of the module's values. */
export const VALUES = "benchwire";
/** The member that marks a class, or stands for a private symbol. Users do not write such an object themselves. */
export const BRAND = "__brand";

export interface TypeListing {
  readonly text: string;
  /** The public functions that have no doc comment, as "FILE:LINE NAME". */
  readonly undocumented: readonly string[];
}

/** What the compiler keeps on a mapped type, and leaves out of its own declarations. */
interface MappedParts {
  readonly constraintType?: ts.Type;
  readonly templateType?: ts.Type;
}

const isForeign = (symbol: ts.Symbol | undefined): boolean =>
  symbol?.declarations?.some((node) => node.getSourceFile().isDeclarationFile) ?? false;
const byName = (a: ts.Symbol, b: ts.Symbol): number => a.name < b.name ? -1 : 1;
const isInstance = (type: ts.Type): boolean => ((type as ts.TypeReference).target ?? type).isClass();
const isPrivate = ({ valueDeclaration: node, name }: ts.Symbol): boolean =>
  name.startsWith("#") || (!!node && (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private) !== 0);

/** Puts a function, a union or an intersection in parentheses. */
function grouped(text: string): string {
  const innermost = /\{[^{}]*\}|<[^<>]*>/g;
  let outline = text.replaceAll("=>", "&");
  while (outline.search(innermost) >= 0) outline = outline.replace(innermost, "");
  return / [|&] /.test(outline) ? `(${text})` : text;
}

class Lister {
  readonly #checker: ts.TypeChecker;
  readonly #names = new Map<ts.Type, string>();
  readonly #blocks = new Map<string, ts.Type>();
  readonly #exported = new Set<string>();
  /** The types that are being written in place, to notice one that contains itself. */
  readonly #enclosing: unknown[] = [];
  readonly #undocumented = new Set<string>();

  constructor(checker: ts.TypeChecker) {
    this.#checker = checker;
  }

  list(module: ts.Symbol): TypeListing {
    this.#nameExports(module, "");
    this.#name(this.#checker.getTypeOfSymbol(module), VALUES);
    const texts: string[] = [];
    // Writing a block may add more. The promise API comes last, so that what both share is named after the Effect API.
    for (const written = new Set<string>(); written.size < this.#blocks.size;) {
      const waiting = [...this.#blocks].filter(([name]) => !written.has(name));
      const [name, type] = waiting.find(([name]) => !name.startsWith("Promise")) ?? waiting[0];
      written.add(name);
      const alias = this.#names.get(type) ?? name;
      const text = alias === name ? this.#expand(type, name === VALUES ? "" : name, true) : alias;
      texts.push(`${name} = ${text}${this.#exported.has(name) ? " // exported" : ""}`.replace(" \n", "\n"));
    }
    return { text: `${texts.sort().join("\n\n")}\n`, undocumented: [...this.#undocumented].sort() };
  }

  #resolved(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol;
  }

  #nameExports(module: ts.Symbol, prefix: string): void {
    for (const exported of this.#checker.getExportsOfModule(module).sort(byName)) {
      const [symbol, name] = [this.#resolved(exported), prefix + exported.name];
      if (symbol.flags & SymbolFlags.Module) this.#nameExports(symbol, `${name}.`);
      if (!(symbol.flags & SymbolFlags.Type)) continue;
      const type = this.#checker.getDeclaredTypeOfSymbol(symbol);
      this.#blocks.set(name, type);
      this.#exported.add(name);
      const isOwn = type.aliasSymbol === symbol || type.symbol === symbol;
      if (isOwn && !this.#names.has(type)) this.#names.set(type, name);
    }
  }

  #name(type: ts.Type, place: string): string {
    const stem = place.replace(/[^\w.]/g, "_").replace(/\.(?=\d)/g, "._");
    let name = stem;
    for (let count = 2; this.#blocks.has(name); count++) name = `${stem}_${count}`;
    this.#names.set(type, name);
    this.#blocks.set(name, type);
    return name;
  }

  #write(type: ts.Type, place: string): string {
    const known = this.#names.get(type);
    if (known !== undefined) return known;
    const isLarge = type.isUnion()
      ? type.types.length > MOST_INLINE.alternatives
      : this.#isOwnObject(type) && (this.#members(type).length > MOST_INLINE.members || this.#enclosing.includes(type));
    if (isLarge) return this.#name(type, place);
    this.#enclosing.push(type);
    const text = this.#expand(type, place, false);
    this.#enclosing.pop();
    const isLong = text.length > MOST_INLINE.characters && type.getCallSignatures().length !== 1 &&
      (type.isUnionOrIntersection() || this.#isOwnObject(type));
    return this.#names.get(type) ?? (isLong ? this.#name(type, place) : text);
  }

  #isOwnObject(type: ts.Type): boolean {
    if (!(type.flags & TypeFlags.Object) || this.#checker.isTupleType(type)) return false;
    return !((type as ts.ObjectType).objectFlags & (ObjectFlags.ClassOrInterface | ObjectFlags.Reference)) ||
      !isForeign(type.symbol);
  }

  #expand(type: ts.Type, place: string, isBlock: boolean): string {
    const write = (part: ts.Type): string => this.#write(part, place);
    if (type.isUnion()) return this.#union(type.types, place, isBlock);
    if (type.isIntersection()) return type.types.map(write).map(grouped).join(" & ");
    if (this.#isOwnObject(type)) return this.#object(type, place, isBlock);
    if (type.flags & TypeFlags.Object) return this.#foreign(type as ts.TypeReference, place);
    if (type.flags & TypeFlags.TypeParameter) {
      const isThis = type.symbol.flags & (SymbolFlags.Class | SymbolFlags.Interface);
      return isThis ? write(this.#checker.getDeclaredTypeOfSymbol(type.symbol)) : `$${type.symbol.name}`;
    }
    if (type.flags & TypeFlags.Conditional) return this.#branches(type as ts.ConditionalType, place);
    if (type.flags & TypeFlags.Substitution) return write((type as ts.SubstitutionType).baseType);
    if (type.isIndexType()) return `KeyOf<${write(type.type)}>`;
    if (type.flags & TypeFlags.IndexedAccess) {
      const { objectType, indexType } = type as ts.IndexedAccessType;
      return `${grouped(write(objectType))}[${write(indexType)}]`;
    }
    if (type.flags & TypeFlags.UniqueESSymbol) return "symbol";
    if (type.flags & TypeFlags.Any && type !== this.#checker.getAnyType()) {
      throw new Error(`The compiler cannot resolve the type of ${place}`);
    }
    return this.#checker.typeToString(type);
  }

  #union(types: readonly ts.Type[], place: string, isBlock = false): string {
    const texts = new Set(types.map((type) => grouped(this.#write(type, place))));
    if (texts.has("true") && texts.delete("false")) texts.add("boolean").delete("true");
    const sorted = [...texts].sort();
    return isBlock && sorted.length > 2 ? sorted.map((text) => `\n  | ${text}`).join("") : sorted.join(" | ");
  }

  /** A condition that waits for a type argument is written as the union of its branches. */
  #branches(type: ts.ConditionalType, place: string): string {
    const alias = type.aliasSymbol && this.#names.get(this.#checker.getDeclaredTypeOfSymbol(type.aliasSymbol));
    if (this.#enclosing.includes(type.root) || alias !== undefined) return "Computed";
    this.#resolveParts(type);
    const { resolvedTrueType, resolvedFalseType } = type;
    if (!resolvedTrueType || !resolvedFalseType) return "Computed";
    this.#enclosing.push(type.root);
    const text = this.#union([resolvedTrueType, resolvedFalseType], place);
    this.#enclosing.pop();
    return text;
  }

  #foreign(type: ts.TypeReference, place: string): string {
    const parts = type.objectFlags & ObjectFlags.Reference
      ? this.#checker.getTypeArguments(type).slice(0, type.target.typeParameters?.length ?? 0)
      : [];
    const texts = parts.map((part) => this.#write(part, place));
    if (this.#checker.isTupleType(type)) return `Tuple<${texts.join(", ") || "never"}>`;
    const isBare = texts.length === 0 || (/\dArray$/.test(type.symbol.name) && texts[0].includes("SharedArrayBuffer"));
    return isBare ? type.symbol.name : `${type.symbol.name}<${texts.join(", ")}>`;
  }

  #members(type: ts.Type): ts.Symbol[] {
    // What an error inherits from Effect's base class is Effect's API.
    return this.#checker.getPropertiesOfType(type)
      .filter((member) => !isForeign(member) || /^(__@asyncDispose|message$|cause$|_tag$)/.test(member.name))
      .filter((member) => member.name !== "prototype" && !isPrivate(member))
      .sort(byName);
  }

  #object(type: ts.Type, place: string, isBlock: boolean): string {
    const calls = type.getCallSignatures();
    const constructors = this.#checker.getSignaturesOfType(type, SignatureKind.Construct);
    const others = [
      ...constructors.map((signature) => `new ${this.#signature(signature, place, ":")}`),
      ...this.#checker.getIndexInfosOfType(type).map((index) =>
        `[key: ${this.#write(index.keyType, place)}]: ${this.#write(index.type, place)}`
      ),
      ...this.#members(type).map((member) => this.#member(member, place)),
      ...isInstance(type) ? [`${BRAND}: true`] : [],
    ];
    if (calls.length === 1 && others.length === 0) return this.#signature(calls[0], place, " =>");
    const lines = [...calls.map((signature) => this.#signature(signature, place, ":")), ...others];
    if (lines.length === 0) return this.#withoutMembers(type, place);
    return isBlock ? `{\n${lines.map((line) => `  ${line};\n`).join("")}}` : `{ ${lines.join("; ")} }`;
  }

  /** A mapped type has no members until its type arguments are known. */
  #withoutMembers(type: ts.Type, place: string): string {
    this.#resolveParts(type);
    const { constraintType: keys, templateType: values } = type as ts.Type & MappedParts;
    if (!keys || !values || keys.flags & TypeFlags.Never) return "{}";
    return `Mapped<${this.#write(keys, place)}, ${this.#write(values, place)}>`;
  }

  /** The compiler resolves the parts of a conditional or mapped type only when it needs them, as it does to print. */
  #resolveParts(type: ts.Type): void {
    this.#checker.typeToString(type, undefined, ts.TypeFormatFlags.InTypeAlias | ts.TypeFormatFlags.NoTruncation);
  }

  #member(member: ts.Symbol, owner: string): string {
    const symbolName = /^__@(\w+)@/.exec(member.name)?.[1];
    if (symbolName !== undefined && !(symbolName in Symbol)) return `${BRAND}: true`;
    const name = symbolName ?? member.name;
    const key = symbolName ? `[Symbol.${name}]` : /^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name);
    const type = this.#checker.getTypeOfSymbol(member);
    if (type.getCallSignatures().length > 0) this.#checkComment(this.#resolved(member));
    const isModule = this.#resolved(member).flags & SymbolFlags.Module;
    const place = owner ? `${owner}.${name}` : isModule || !this.#blocks.has(name) ? name : `${VALUES}.${name}`;
    return this.#entry(key, (member.flags & SymbolFlags.Optional) !== 0, type, place);
  }

  #entry(key: string, isOptional: boolean, type: ts.Type, place: string): string {
    if (!isOptional) return `${key}: ${this.#write(type, place)}`;
    const parts = type.isUnion() ? type.types.filter((part) => !(part.flags & TypeFlags.Undefined)) : [type];
    const isPlain = parts.length > 1 && !parts.some((part) => part.flags & (TypeFlags.Null | TypeFlags.Instantiable));
    if (isPlain) return `${key}?: ${this.#write(type.getNonNullableType(), place)}`;
    return `${key}?: ${parts.length === 1 ? this.#write(parts[0], place) : this.#union(parts, place) || "undefined"}`;
  }

  #signature(signature: ts.Signature, place: string, arrow: string): string {
    const generics = (signature.typeParameters ?? []).map((parameter) => {
      const bound = parameter.getConstraint();
      const { name } = parameter.symbol;
      return `$${name}${bound ? ` extends ${this.#write(bound, `${place}.${name}`)}` : ""}`;
    });
    const parameters = this.#parameters(signature).map(({ name, isOptional, type }) =>
      this.#entry(name, isOptional, type, `${place}.${name.replace("...", "")}`)
    );
    const result = this.#write(signature.getReturnType(), `${place}.result`);
    return `${generics.length > 0 ? `<${generics.join(", ")}>` : ""}(${parameters.join(", ")})${arrow} ${result}`;
  }

  /** A rest parameter of a tuple type, as the promise API has, is spread out. */
  #parameters(signature: ts.Signature): { name: string; isOptional: boolean; type: ts.Type }[] {
    const nameOf = (node: ts.ParameterDeclaration | ts.NamedTupleMember | undefined): string =>
      node && ts.isIdentifier(node.name) ? node.name.text : "options";
    return signature.parameters.flatMap((parameter) => {
      const node = parameter.valueDeclaration as ts.ParameterDeclaration | undefined;
      const type = this.#checker.getTypeOfSymbol(parameter);
      if (!node?.dotDotDotToken) {
        return { name: nameOf(node), isOptional: !!node && this.#checker.isOptionalParameter(node), type };
      }
      if (!this.#checker.isTupleType(type)) return { name: `...${nameOf(node)}`, isOptional: false, type };
      const { elementFlags, labeledElementDeclarations } = (type as ts.TupleTypeReference).target;
      return elementFlags.map((flags, index) => ({
        name: (flags & ts.ElementFlags.Variable ? "..." : "") + nameOf(labeledElementDeclarations?.[index]),
        isOptional: (flags & ts.ElementFlags.Optional) !== 0,
        type: this.#checker.getTypeArguments(type as ts.TypeReference)[index],
      }));
    });
  }

  /** A driver's own functions are properties of its declaration, and have their `help` instead. */
  #checkComment(symbol: ts.Symbol): void {
    const node = symbol.declarations?.[0];
    if (node === undefined || isForeign(symbol) || ts.isObjectLiteralExpression(node.parent)) return;
    const isFunction = ts.isFunctionLike(node) || ts.isVariableDeclaration(node) || ts.isPropertySignature(node);
    if (!isFunction || symbol.getDocumentationComment(this.#checker).length > 0) return;
    const file = node.getSourceFile();
    const { line } = file.getLineAndCharacterOfPosition(node.getStart());
    this.#undocumented.add(`${file.fileName}:${line + 1} ${symbol.name}`);
  }
}

/** Lists the exports of the program's first file. */
export function listTypes(program: ts.Program): TypeListing {
  const checker = program.getTypeChecker();
  return new Lister(checker).list(checker.getSymbolAtLocation(program.getSourceFile(program.getRootFileNames()[0])!)!);
}
