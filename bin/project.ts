// A copy's folder in, the text of the project's files that bear on the copy out. Runs none of them.
//
// Imports are found and followed by their text alone. Where one may lead to several files, it is
// taken to lead to all of them: a feature too many only makes a copy longer.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { homedir } from "node:os";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { attempt } from "./files.ts";
import { versionOf } from "./stamp.ts";

/** A file that may describe a command, or hold a part of one. */
export interface UserFile {
  /** From the project's root. */
  readonly name: string;
  readonly text: string;
  /** The names that it imports from the copy, or from a file that leads there. */
  readonly imported: readonly string[];
  /** Whether it imports such a file as a whole, so that any word in it may name an export. */
  readonly importsAll: boolean;
  /** The packages that it imports, other than a runtime's own. */
  readonly packages: readonly string[];
}

interface Import {
  readonly specifier: string;
  /** What stands between the braces, or `undefined` if the whole module is taken. */
  readonly names: readonly string[] | undefined;
  /** The stems of the files that it may lead to. */
  readonly targets: readonly string[];
}

interface Module {
  readonly path: string;
  readonly text: string;
  readonly imports: readonly Import[];
}

/** A specifier, or the start of some, and the path that a manifest puts in its place. */
type Alias = { readonly from: string; readonly to: string };

const CODE = /\.([cm]?[jt]sx?|vue|svelte|astro)$/;
const ENDING = /(\.d)?\.([cm]?[jt]sx?|jsonc?)$/;
const MANIFEST = /^(package|deno|import_?map|[jt]sconfig.*)\.jsonc?$/;
const COPY_NAME = /(^|[/#@~])argparse(\.\w+)?$/;
const COMMENT = /(?<=^|[\s({,])(?:\/\/[^\n]*|\/\*.*?\*\/)/gs;
const STATEMENT = /\b(?:import|export)\b([\w\s,*$]*(?:\{[^{}]*\})?\s*)\bfrom\s*["']([^"'\n]+)["']/g;
const CALL = /\b(?:import|require)\s*\(?\s*["'`]([^"'`\n]+)["'`]/g;
/** A text that names a module may be loaded in any way, as through `new URL` or `createRequire`. */
const PATH = /["'`]([^"'`\s]*\.(?:[cm]?[jt]sx?|jsonc?))["'`]/g;

export function filesUsing(folder: string): UserFile[] {
  const root = rootOf(real(resolve(folder)));
  const paths = filesUnder(root);
  const copy = join(real(resolve(folder)), "argparse");
  const stems = [copy, ...paths.map(stemOf)];
  const aliases = paths.filter((path) => MANIFEST.test(basename(path))).flatMap(aliasesIn);
  const modules = new Map<string, Module>();
  const load = (path: string): Module => {
    const known = modules.get(path);
    if (known) return known;
    const text = attempt(`read ${path}`, () => readFileSync(path, "utf8"));
    // A copy has every feature's signs, and its header imports itself.
    const own = versionOf(text) === undefined ? text : "";
    const imports = importsIn(own, (specifier) => targetsOf(specifier, path, copy, stems, aliases));
    modules.set(path, { path, text: own, imports });
    return load(path);
  };
  const leading = leadingTo(copy, paths.filter(isCode).map(load));
  const used = new Set([...modules.values()].filter(({ path }) => leading.has(stemOf(path))));
  for (const { imports } of used) {
    for (const path of imports.flatMap(({ targets }) => targets).flatMap(filesAt)) {
      used.add(load(path));
    }
  }
  return [...used].map((module) => toUserFile(module, root, leading));
}

function toUserFile(
  { path, text, imports }: Module,
  root: string,
  leading: ReadonlySet<string>,
): UserFile {
  const ours = imports.filter(({ targets }) => targets.some((stem) => leading.has(stem)));
  return {
    name: relative(root, path).replaceAll(sep, "/"),
    text,
    imported: ours.flatMap(({ names }) => names ?? []),
    importsAll: ours.some(({ names }) => names === undefined),
    packages: imports
      .filter(
        ({ specifier, targets }) => !isRuntimes(specifier) && !isSurelyLocal(specifier, targets),
      )
      .map(({ specifier }) => specifier),
  };
}

function isRuntimes(specifier: string): boolean {
  return isBuiltin(specifier) || /^(node|bun)(:|$)/.test(specifier);
}

function isSurelyLocal(specifier: string, targets: readonly string[]): boolean {
  return COPY_NAME.test(specifier) || (/^([./#~]|@\/)/.test(specifier) && targets.length > 0);
}

// -- The project's files --------------------------------------------------------------------------

/** The widest of its repository, its package and the working folder, short of the home folder. */
function rootOf(folder: string): string {
  const above: string[] = [];
  const home = real(homedir());
  for (let each = folder; each !== home && each !== dirname(each); each = dirname(each)) {
    above.push(each);
  }
  const nearestWith = (...names: string[]): number =>
    above.findIndex((each) => names.some((name) => existsSync(join(each, name))));
  const widest = Math.max(
    nearestWith(".git"),
    nearestWith("package.json", "deno.json", "deno.jsonc"),
    above.indexOf(process.cwd()),
  );
  return above[widest] ?? folder;
}

function real(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return join(real(dirname(path)), basename(path));
}

function filesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  const entries = attempt(`read ${folder}`, () => readdirSync(folder, { withFileTypes: true }));
  return entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return isFile(path) ? [path] : [];
    return entry.name === "node_modules" || entry.name === ".git" ? [] : filesUnder(path);
  });
}

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** A script that is run by its first line may have no ending. */
function isCode(path: string): boolean {
  return CODE.test(path) || (!basename(path).includes(".") && statSync(path).size < 1 << 20);
}

/** "a.js" may be written for "a.ts", and "a" for "a/index.ts", so all three have one stem. */
function stemOf(path: string): string {
  return path.replace(ENDING, "").replace(/[/\\]index$/, "");
}

function filesAt(stem: string): string[] {
  const endings = [
    "",
    ".json",
    ".jsonc",
    ...["ts", "js"].flatMap((e) => [`.${e}`, `.m${e}`, `.c${e}`, `.${e}x`]),
  ];
  return [stem, join(stem, "index")]
    .flatMap((each) => endings.map((ending) => each + ending))
    .filter(isFile);
}

// -- Imports --------------------------------------------------------------------------------------

function importsIn(text: string, targetsFor: (specifier: string) => string[]): Import[] {
  // What looks like a comment may be in a string, so both readings count.
  const bare = text.replace(COMMENT, "");
  const both = `${bare}\n${text}`;
  const stated = Array.from(both.matchAll(STATEMENT), ([, clause = "", specifier = ""]) => ({
    specifier,
    names: namesIn(clause),
  }));
  const called = Array.from(both.matchAll(CALL), ([, specifier = ""]) => specifier);
  const paths = Array.from(bare.replace(STATEMENT, "").matchAll(PATH), ([, path = ""]) =>
    path.replace(/^(\$\{\w+\})?\/|^(?!\.\.?\/)/, "./"),
  );
  const whole = [...called, ...paths].map((specifier) => ({ specifier, names: undefined }));
  return [...stated, ...whole].map((each) => ({ ...each, targets: targetsFor(each.specifier) }));
}

/** `export * from` takes nothing for itself: whoever imports from that file names what it wants. */
function namesIn(clause: string): string[] | undefined {
  if (clause.trim() === "*") return [];
  return clause.includes("*") ? undefined : (clause.match(/\w+/g) ?? []);
}

function targetsOf(
  specifier: string,
  importer: string,
  copy: string,
  stems: readonly string[],
  aliases: readonly Alias[],
): string[] {
  const [start = "", computed] = specifier.split("${");
  if (computed !== undefined) {
    const fixed = join(dirname(importer), start);
    return start.startsWith(".") ? stems.filter((stem) => stem.startsWith(fixed)) : [];
  }
  if (/^\.{0,2}\//.test(specifier) || /^\.\.?$/.test(specifier)) {
    return [stemOf(real(resolve(dirname(importer), specifier)))];
  }
  if (isRuntimes(specifier)) return [];
  const mapped = aliases
    .filter(({ from }) => specifier.startsWith(from))
    .map(({ from, to }) => stemOf(join(to, specifier.slice(from.length))));
  // What a bundler's config makes of "@/cli/args" is not known, but it ends like that.
  const tail = sep + join(stemOf(specifier).replace(/^([@~#$][^/]*\/|#)/, ""));
  const found = stems.filter((stem) => mapped.includes(stem) || stem.endsWith(tail));
  return COPY_NAME.test(specifier) ? [copy, ...found] : found;
}

/** The `imports` and `paths` of a manifest, and the files that its package's name stands for. */
function aliasesIn(manifest: string): Alias[] {
  const text = attempt(`read ${manifest}`, () => readFileSync(manifest, "utf8"));
  const name = /"name"\s*:\s*"([^"]+)"/.exec(text)?.[1];
  const pairs = Array.from(text.matchAll(/"([^"\n]+?)\*?"\s*:\s*\[?\s*"([^"*\n]+)[^"\n]*"/g));
  return pairs.flatMap(([, key = "", value = ""]) => {
    const to = join(dirname(manifest), value);
    const isEntry = name && /^(\.|main|module|exports|import|require|default)/.test(key);
    const inPackage = isEntry ? [{ from: name + (key[0] === "." ? key.slice(1) : ""), to }] : [];
    return [{ from: key, to }, ...inPackage];
  });
}

/** The stems of the copy, of the files that import it, of those that import them, and so on. */
function leadingTo(copy: string, modules: readonly Module[]): Set<string> {
  const importers = new Map<string, string[]>();
  for (const { path, imports } of modules) {
    for (const stem of imports.flatMap(({ targets }) => targets)) {
      importers.set(stem, [...(importers.get(stem) ?? []), stemOf(path)]);
    }
  }
  // A set is also walked over what is added to it.
  const leading = new Set([copy]);
  for (const stem of leading) {
    for (const importer of importers.get(stem) ?? []) leading.add(importer);
  }
  return leading;
}
