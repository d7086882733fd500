// Makes every form of a copy, in dist/copies. Only the build runs this, so the command itself needs
// no compiler.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Form, formFolder } from "./forms.ts";
import { joinSections, splitSections, withoutExtras } from "./sections.ts";
import { plain, stamp, versionOf } from "./stamp.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const TSC = join(ROOT, "node_modules/typescript/bin/tsc");
const BIOME = join(ROOT, "node_modules/@biomejs/biome/bin/biome");

// tsc drops blank lines, and any comment that stands above a type. So a blank line goes through it
// as a doc comment, and a banner as an exported constant, which both of its outputs keep.
const BLANK = "/** BLANK */";
const BANNER = /^\/\/ (?:==|--) .*\n(?:\/\/.*\n)*/gm;
const BANNER_CONSTANT = /^export (?:declare )?const BANNER_(\d+)\b.*\n/gm;
const EMPTY_SUBSECTION = /^\/\/ -- .*\n(?:\/\/.*\n)*\n*(?=\/\/ -- |(?![\s\S]))/gm;

/** tsc ends the declarations with this, which keeps the other types private. */
const NO_MORE_EXPORTS = "export {};\n";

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
  const ending = compiled.endsWith(NO_MORE_EXPORTS) ? NO_MORE_EXPORTS : "";
  const body = compiled
    .slice(0, compiled.length - ending.length)
    .replace(/ *\/\*\* BLANK \*\//g, "")
    .replace(BANNER_CONSTANT, (_, index: string) => `${banners[Number(index)]}\n`);
  const sections = splitSections(body).sections.map((text) => text.replace(EMPTY_SUBSECTION, ""));
  const header = splitSections(source).header.replaceAll('"./argparse.ts"', '"./argparse.mjs"');
  return `${joinSections(header, sections.filter(hasCode))}\n${ending}`;
}

function hasCode(section: string): boolean {
  return /^(?!\/\/)\S/m.test(section);
}

function runTool(cwd: string, ...words: string[]): void {
  execFileSync(process.execPath, words, { cwd, stdio: ["ignore", 2, 2] });
}

/** Leaves NAME.mjs and NAME.d.mts in `folder` for each source, laid out as argparse.ts is. */
function compile(sources: Record<string, string>, folder: string): void {
  for (const [name, source] of Object.entries(sources)) {
    writeFileSync(join(folder, `${name}.mts`), disguise(source));
  }
  const config = {
    extends: join(ROOT, "tsconfig.build.json"),
    // The build has checked the types already.
    compilerOptions: { outDir: ".", newLine: "lf", noCheck: true },
    files: Object.keys(sources).map((name) => `${name}.mts`),
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  runTool(folder, TSC, "-p", ".");

  const outputs = Object.entries(sources).flatMap(([name, source]) => [
    { path: join(folder, `${name}.mjs`), source },
    { path: join(folder, `${name}.d.mts`), source },
  ]);
  for (const { path, source } of outputs) {
    writeFileSync(path, restore(readFileSync(path, "utf8"), source));
  }
  const layout = ["--indent-style=space", "--line-width=100", "--reporter=summary"];
  runTool(folder, BIOME, "format", "--write", ...layout, ...outputs.map(({ path }) => path));
}

function saveCopy(form: Form, name: string, text: string): void {
  const version = versionOf(text);
  if (!version) throw new Error('argparse.ts does not start with "/* argparse.ts VERSION:"');
  mkdirSync(formFolder(ROOT, form), { recursive: true });
  writeFileSync(join(formFolder(ROOT, form), name), stamp(text, version, form));
}

const full = plain(readFileSync(join(ROOT, "argparse.ts"), "utf8"));
const sources = { full, core: withoutExtras(full) };
const folder = mkdtempSync(join(tmpdir(), "argparse-build-"));
try {
  compile(sources, folder);
  for (const [name, source] of Object.entries(sources)) {
    const core = name === "core";
    const compiled = (ending: string): string => readFileSync(join(folder, name + ending), "utf8");
    saveCopy({ language: "ts", core }, "argparse.ts", source);
    saveCopy({ language: "js", core }, "argparse.mjs", TYPES_FOR_DENO + compiled(".mjs"));
    saveCopy({ language: "js", core }, "argparse.d.mts", compiled(".d.mts"));
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
