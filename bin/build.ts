// Makes the whole and the core copies, in dist/copies. Only the build runs this, so the command
// itself needs no compiler.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { withoutExtras } from "./features.ts";
import { type Form, formFolder, type Language } from "./forms.ts";
import { splitSections, withSections } from "./sections.ts";
import { plain, stamp, versionOf } from "./stamp.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const TSC = join(ROOT, "node_modules/typescript/bin/tsc");
const BIOME = join(ROOT, "node_modules/@biomejs/biome/bin/biome");

// tsc drops blank lines, and any comment that stands above a type. So a blank line goes through it
// as a doc comment, and a banner as an exported constant, which both of its outputs keep.
const BLANK = "/** BLANK */";
const BANNER = /^\/\/ (?:==|--) .*\n(?:\/\/.*\n)*/gm;
const BANNER_CONSTANT = /^export (?:declare )?const BANNER_(\d+)\b.*\n/gm;

/** Deno does not look for the types beside a JavaScript file. */
const TYPES_FOR_DENO = '// @ts-self-types="./argparse.d.mts"\n\n';

function disguise(source: string): string {
  let count = 0;
  const body = splitSections(source).sections.join("");
  const constants = body.replace(BANNER, () => `export const BANNER_${count++} = 0;\n`);
  return constants.replace(/^\n/gm, `${BLANK}\n`);
}

/** Puts the header, the banners and the blank lines of `source` into what tsc made of it. */
function restore(compiled: string, source: string): string {
  const banners = source.match(BANNER) ?? [];
  const body = compiled
    .replace(/ *\/\*\* BLANK \*\//g, "")
    .replace(BANNER_CONSTANT, (_, index: string) => `${banners[Number(index)]}\n`);
  const header = splitSections(source).header.replaceAll('"./argparse.ts"', '"./argparse.mjs"');
  return withSections(header + body, splitSections(body).sections);
}

function runTool(cwd: string, ...words: string[]): void {
  execFileSync(process.execPath, words, { cwd, stdio: ["ignore", 2, 2] });
}

/** The JavaScript and the declarations of a source, laid out as that is. */
function compile(source: string, folder: string): string[] {
  writeFileSync(join(folder, "copy.mts"), disguise(source));
  const config = {
    extends: join(ROOT, "tsconfig.build.json"),
    // The build has checked the types already.
    compilerOptions: { outDir: ".", newLine: "lf", noCheck: true },
    files: ["copy.mts"],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  runTool(folder, TSC, "-p", ".");

  const outputs = [join(folder, "copy.mjs"), join(folder, "copy.d.mts")];
  for (const path of outputs) writeFileSync(path, restore(readFileSync(path, "utf8"), source));
  const layout = ["--indent-style=space", "--line-width=100", "--reporter=summary"];
  runTool(folder, BIOME, "format", "--write", ...layout, ...outputs);
  return outputs.map((path) => readFileSync(path, "utf8"));
}

function saveCopies(language: Language, name: string, whole: string): void {
  const version = versionOf(whole);
  if (!version) throw new Error('argparse.ts does not start with "/* argparse.ts VERSION:"');
  for (const extent of ["whole", "core"] as const) {
    const form: Form = { language, extent, wanted: [] };
    const text = extent === "core" ? withoutExtras(whole) : whole;
    mkdirSync(formFolder(ROOT, form), { recursive: true });
    writeFileSync(join(formFolder(ROOT, form), name), stamp(text, version, form));
  }
}

const source = plain(readFileSync(join(ROOT, "argparse.ts"), "utf8"));
const folder = mkdtempSync(join(tmpdir(), "argparse-build-"));
try {
  const [code = "", types = ""] = compile(source, folder);
  saveCopies("ts", "argparse.ts", source);
  saveCopies("js", "argparse.mjs", TYPES_FOR_DENO + code);
  saveCopies("js", "argparse.d.mts", types);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
