// The four forms of a copy that the build makes: what each holds, and that each compiles and runs.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { splitSections } from "../bin/sections.ts";
import { JS, JS_CORE, PACKAGE, read, TS, TS_CORE, VERSION } from "./copies.ts";
import { output, ROOT, SOURCE, scratch, TSC } from "./support.ts";

const source = read(SOURCE);
const FORMS = { ts: TS, "ts-core": TS_CORE, js: JS, "js-core": JS_CORE };

test("each form has the header, the licence, and the sections that its contents list", () => {
  const titlesOf = (text) => [...text.matchAll(/^\/\/ == (.+?) =/gm)].map(([, title]) => title);

  for (const [form, files] of Object.entries(FORMS)) {
    for (const [name, text] of Object.entries(files)) {
      const { header, sections } = splitSections(text);
      const listed = [...header.matchAll(/^ \* {3}[A-Z][a-z ]+: +(.+)/gm)];
      const titles = titlesOf(text);
      assert.ok(header.includes(`\n// argparse-single ${VERSION}, form ${form}, digest `));
      assert.ok(header.includes(`\n/* argparse.ts ${VERSION}:`));
      assert.ok(header.includes(`from "./${name.replace("d.mts", "mjs")}";`));
      assert.match(header, /Permission is hereby granted.*DEALINGS IN THE SOFTWARE/s);
      assert.deepEqual(listed.map(([, list]) => list).join(", "), titles.join(", "));
      assert.equal(titles.includes("Config files"), !form.endsWith("core"));
      for (const section of sections) assert.match(section, /^\/\/ == Features|\n\n[^\n]/);
    }
  }
});

test("the manual names just the exports that --core leaves out", () => {
  const exportsOf = (files) => new Set(files["argparse.mjs"].match(/(?<=^export function )\w+/gm));
  const kept = exportsOf(JS_CORE);
  const [sentence] = /^The extras are .*/m.exec(read(ROOT, "docs/copying.md"));
  assert.deepEqual(
    sentence.match(/\w+(?=`)/g).sort(),
    [...exportsOf(JS)].filter((name) => !kept.has(name)).sort(),
  );
});

test("the JavaScript is the compiler's, with the source's comments and layout", () => {
  const esbuild = [join(ROOT, "node_modules/.bin/esbuild"), "--minify-whitespace"];
  const bare = (input) =>
    output([...esbuild, "--minify-syntax", "--legal-comments=none"], { input });
  assert.ok(bare(JS["argparse.mjs"]) === bare(read(PACKAGE, "dist/argparse.js")));
  const examples = (text) => text.match(/@example.*/g);
  assert.deepEqual(examples(JS["argparse.d.mts"]), examples(source));
  const start = /^\/\/ == Messages.*?\n\n.*?\n {2}usage: /ms.exec(source)[0];
  assert.ok(JS["argparse.mjs"].includes(start));
  for (const text of Object.values(JS)) assert.doesNotMatch(text, /BLANK|BANNER_|\n\n\n/);
});

test("a whole translation compiles against a core copy", () => {
  const cwd = scratch({ ...TS_CORE, "examples/french.ts": read(ROOT, "examples/french.ts") });
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--allowImportingTsExtensions"];
  assert.equal(output([...TSC, ...flags, "examples/french.ts"], { cwd }), "");
});

test("each form compiles under the strictest settings, and runs with its types", () => {
  const use = (load) => `${load}
    const args = { n: lib.option("-n", { type: lib.integer(), default: 1 }) };
    const { values } = lib.parse(lib.command({ args }), ["-n", "2"]);
    // @ts-expect-error The types came along, so this is a number.
    values.n.length;
    console.log(values.n.toFixed(1));`;
  const files = { "console.d.ts": "declare const console: { log(text: string): void };" };
  for (const [form, texts] of Object.entries(FORMS)) {
    for (const [name, text] of Object.entries(texts)) files[`${form}/${name}`] = text;
    const from = form.startsWith("js") ? "./argparse.mjs" : "./argparse.js";
    files[`${form}/use.mts`] = use(`import * as lib from "${from}";`);
  }
  files["js/later.cts"] = `${use('import("./argparse.mjs").then((lib) => {')} });`;
  const programs = Object.keys(files).filter((name) => /use|later/.test(name));
  const { compilerOptions } = JSON.parse(read(ROOT, "tsconfig.build.json"));
  const cwd = scratch({
    ...files,
    "tsconfig.json": JSON.stringify({
      compilerOptions: { ...compilerOptions, outDir: "." },
      files: Object.keys(files).filter((name) => !name.endsWith(".mjs")),
    }),
  });
  output([...TSC, "-p", "."], { cwd });
  for (const name of programs) {
    assert.equal(output([process.execPath, name.replace(/ts$/, "js")], { cwd }), "2.0\n", name);
  }
});
