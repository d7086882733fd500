// The shape of argparse.ts: its contents, the order of its sections, and the extras that can go.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { bundled, output, ROOT, SOURCE, scratch, TSC, TSX } from "./support.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const source = readFileSync(SOURCE, "utf8");
const titlesOf = (text) => [...text.matchAll(/^\/\/ == ([\w ]+) ==/gm)].map(([, title]) => title);
const TITLES = titlesOf(source);
const EXTRAS = TITLES.slice(TITLES.indexOf("Providers"));
const [HEADER, ...SECTIONS] = source.split(/^(?=\/\/ == )/m);

/** The file with only the sections that `keeps` accepts by their title and place. */
const keeping = (keeps) => HEADER + SECTIONS.filter((_, i) => keeps(TITLES[i], i)).join("");

function compile(files, more = {}) {
  const strictest = JSON.parse(read("tsconfig.build.json")).compilerOptions;
  const config = { compilerOptions: { ...strictest, noEmit: true, ...more } };
  const cwd = scratch({ ...files, "tsconfig.json": JSON.stringify(config) });
  assert.equal(output([...TSC, "-p", "."], { cwd }), "");
}

test("the header has the version and the contents, and the tests follow the same order", () => {
  assert.ok(source.startsWith(`/* argparse.ts ${JSON.parse(read("package.json")).version}:`));
  const listed = [...HEADER.matchAll(/^ \* {3}[A-Z][a-z ]+: +(.+)/gm)];
  assert.deepEqual(
    listed.flatMap(([, list]) => list.split(", ")),
    TITLES,
  );
  assert.deepEqual(listed.at(-1)[1].split(", "), EXTRAS);
  const tested = titlesOf(read("argparse.test.ts"));
  assert.deepEqual(
    tested,
    TITLES.filter((title) => tested.includes(title)),
  );
});

test("the file has no imports, is ASCII, fits 100 columns and shows each export in use", () => {
  assert.doesNotMatch(source, /^import |\bimport\(|\brequire\(|[^\n -~]|^.{101}/m);
  const names = (pattern) => [...new Set([...source.matchAll(pattern)].map(([, name]) => name))];
  assert.deepEqual(
    names(/@example(?:(?!\*\/)[\s\S])*\*\/\nexport (?:async )?\S+ (\w+)/g),
    names(/^export (?:async )?\S+ (\w+)/gm),
  );
});

test("each section uses only those above it", () => {
  const cutBehind = (last) => `${keeping((_, i) => i <= last)}export {};`;
  compile(Object.fromEntries(TITLES.map((title, i) => [`${title}.ts`, cutBehind(i)])), {
    noUnusedLocals: false,
  });
});

test("each extra can be deleted on its own", () => {
  compile(
    Object.fromEntries(EXTRAS.map((extra) => [`${extra}.ts`, keeping((title) => title !== extra)])),
  );
});

test("with all extras gone, the file compiles, keeps its licence and runs a program", () => {
  const core = keeping((title) => !EXTRAS.includes(title));
  assert.match(core, /Permission is hereby granted.*DEALINGS IN THE SOFTWARE/s);
  compile({ "core.ts": core });
  const program = `import { command, integer, option, run } from "./core.ts";
    const args = { n: option("-n", { type: integer(), env: "N" }) };
    await run(command({ name: "app", args, run: ({ n }) => console.log(String(n * 2)) }));`;
  const cwd = scratch({ "core.ts": core, "app.ts": program });
  assert.equal(output([...TSX, "app.ts"], { cwd, env: { N: "21" } }), "42\n");
  assert.match(output([...TSX, "app.ts", "--help"], { cwd }), /^Usage: app /);
});

test("a bundle has no extra and no converter that its program does not use", () => {
  const program = `import { command, option, run } from ${JSON.stringify(SOURCE)};
    await run(command({ args: { n: option("-n") } }));`;
  const [, path] = bundled(join(scratch({ "app.ts": program }), "app.ts"));
  const declaredIn = (text) =>
    [...text.matchAll(/^(?:export )?(?:async )?(?:function|const|var|class) (\w+)/gm)].map(
      ([, name]) => name,
    );
  const kept = new Set(declaredIn(readFileSync(path, "utf8")));
  const extras = declaredIn(keeping((title) => EXTRAS.includes(title)));
  const unused = [
    ...extras,
    "date",
    "duration",
    "byteSize",
    "keyValue",
    "verify",
    "CONFIG_MESSAGES",
  ];
  assert.ok(kept.has("run") && extras.includes("configFile"));
  assert.deepEqual(
    unused.filter((name) => kept.has(name)),
    [],
  );
});
