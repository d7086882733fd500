// The shape of argparse.ts: its contents, the order of its sections, and the features that can go.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { featuresIn, withNeeds, without } from "../bin/features.ts";
import { splitSections, titleOf } from "../bin/sections.ts";
import { bundled, ROOT, SOURCE, scratch, spawn, TSC } from "./support.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const source = readFileSync(SOURCE, "utf8");
const { header: HEADER, sections: SECTIONS } = splitSections(source);
const TITLES = SECTIONS.map(titleOf);
const FEATURES = featuresIn(source);
const KERNEL = source.slice(0, source.indexOf("// == Features"));

/** What a reader gets by deleting sections, with no other edit. */
const keeping = (keeps) => HEADER + SECTIONS.filter((_, i) => keeps(TITLES[i], i)).join("");
const closureOf = (title) => withNeeds(FEATURES, new Map([[title, ""]]));

/** What the compiler says, under the strictest settings. */
function complaints(files) {
  const strictest = JSON.parse(read("tsconfig.build.json")).compilerOptions;
  const config = { compilerOptions: { ...strictest, noEmit: true } };
  const cwd = scratch({ ...files, "tsconfig.json": JSON.stringify(config) });
  return spawn([...TSC, "-p", "."], { cwd }).stdout;
}

function outputOf(copy, program, ...words) {
  const cwd = scratch({ "argparse.ts": copy, "app.ts": program });
  const { stdout, stderr } = spawn([...bundled(join(cwd, "app.ts")), ...words]);
  return stdout + stderr;
}

test("the header has the version and the contents, and the tests follow the same order", () => {
  assert.ok(source.startsWith(`/* argparse.ts ${JSON.parse(read("package.json")).version}:`));
  const listed = [...HEADER.matchAll(/^ \* {3}[A-Z][a-z ]+: +(.+)/gm)];
  assert.deepEqual(
    listed.flatMap(([, list]) => list.split(", ")),
    TITLES,
  );
  const tested = splitSections(read("argparse.test.ts")).sections.map(titleOf);
  assert.deepEqual(
    tested,
    TITLES.filter((title) => tested.includes(title)),
  );
});

test("the file has no imports, is ASCII, fits 100 columns and shows each export in use", () => {
  assert.doesNotMatch(source, /^import |^(?! \*).*\bimport\(|\brequire\(|[^\n -~]|^.{101}/m);
  const names = (pattern) => [...new Set([...source.matchAll(pattern)].map(([, name]) => name))];
  assert.deepEqual(
    names(/@example(?:(?!\*\/)[\s\S])*\*\/\nexport (?:async )?\S+ (\w+)/g),
    names(/^export (?:async )?\S+ (\w+)/gm),
  );
});

test("each section of the kernel but the first uses only those above it", () => {
  const count = TITLES.indexOf("Features");
  const cuts = TITLES.slice(0, count).map((title, last) => [
    `${title}.ts`,
    keeping((_, i) => i <= last),
  ]);
  const lastOfFirst = keeping((_, i) => i === 0).split("\n").length;
  const unknown = [
    ...complaints(Object.fromEntries(cuts)).matchAll(/\((\d+),.*Cannot find name.*/g),
  ];
  assert.ok(unknown.length > 0, "the first section does use those below it");
  assert.deepEqual(
    unknown.filter(([, line]) => line > lastOfFirst).map(([text]) => text),
    [],
  );
});

test("a feature needs only sections above it, and a shared one is needed", () => {
  for (const [i, { title, needs, isShared }] of FEATURES.entries()) {
    const above = FEATURES.slice(0, i).map((feature) => feature.title);
    assert.deepEqual(
      needs.filter((needed) => !above.includes(needed)),
      [],
      title,
    );
    if (isShared) {
      assert.ok(
        FEATURES.some((other) => other.needs.includes(title)),
        title,
      );
    }
  }
});

test("each feature compiles with only the sections that it says it needs", () => {
  const copies = FEATURES.filter(({ isShared }) => !isShared).map(({ title, name }) => {
    const others = FEATURES.map((each) => each.title).filter((each) => !closureOf(title).has(each));
    return [`${name}.ts`, without(source, others)];
  });
  assert.equal(complaints(Object.fromEntries(copies)), "");
});

test("deleting a section, and those that need it, takes no other edit", () => {
  const copies = FEATURES.map(({ title, name }) => [
    `${name}.ts`,
    keeping((each) => !closureOf(each).has(title)),
  ]);
  assert.equal(complaints(Object.fromEntries(copies)), "");
});

test("cut at the line Features, the file compiles, keeps its licence and runs a program", () => {
  assert.match(KERNEL, /Permission is hereby granted.*DEALINGS IN THE SOFTWARE/s);
  assert.equal(complaints({ "kernel.ts": KERNEL }), "");
  const program = `import { command, flag, integer, option, positional, run } from "./argparse.ts";
    const args = { all: flag("--all"), n: option("-n", { type: integer() }), to: positional() };
    const copy = command({ args, run: (values) => console.log(JSON.stringify(values)) });
    await run(command({ name: "app", commands: { copy } }));`;
  const said = (...words) => outputOf(KERNEL, program, ...words);
  assert.equal(said("copy", "-n2", "x"), '{"all":false,"n":2,"to":"x"}\n');
  assert.match(said("copy", "--help"), /^Usage: app copy \[OPTIONS\] <TO>/);
  assert.match(said("cpoy"), /unknown command 'cpoy'\n.*did you mean 'copy'/);
  assert.match(said("copy", "--alll"), /did you mean '--all'/);
});

test("the kernel knows the name of every setting that a feature has, and of no other", () => {
  const [, known] = /const FEATURE_SETTINGS = `(.*?)`/s.exec(KERNEL);
  assert.deepEqual(
    known.split(/\s+/),
    FEATURES.flatMap(({ settings }) => settings),
  );
});

test("a setting whose section is gone is a compile error, and a SpecError that names the cure", () => {
  const places = {
    command: (key) => `command({ ${key}: 1 as never })`,
    flag: (key) => `flag("-a", { ${key}: 1 as never })`,
    option: (key) => `option("-a", { ${key}: 1 as never })`,
    positional: (key) => `positional({ ${key}: 1 as never })`,
  };
  const settings = FEATURES.flatMap((feature) => feature.settings);
  const lines = Object.values(places).flatMap((write) => settings.map(write));
  const imports = 'import { command, flag, option, positional } from "./kernel.js";';
  const said = complaints({ "kernel.ts": KERNEL, "use.ts": [imports, ...lines].join("\n") });
  assert.deepEqual(
    lines.filter((_, i) => !said.includes(`use.ts(${i + 2},`)),
    [],
  );

  const program = `import { command, option, parse } from "./argparse.ts";
    const settings = JSON.parse(process.argv[2]);
    class Methods { before() {} }
    const spec = settings ? { args: { key: option("--key", settings) } } : new Methods();
    try { console.log(parse(command(spec), []).values); } catch (error) { console.log(String(error)); }`;
  assert.match(
    outputOf(KERNEL, program, '{"secret":true}'),
    /^SpecError: .* 'secret': run 'argparse-single DIR --fit/,
  );
  assert.match(outputOf(KERNEL, program, "null"), /^SpecError: .* 'before'/);
  assert.equal(outputOf(KERNEL, program, '{"unheardOf":true}'), "{ key: undefined }\n");
});

test("the section that the kernel shows as an example adds a setting", () => {
  const section = /^ \* {3}interface TextSettings.*?\}\); (?=\*\/)/ms
    .exec(KERNEL)[0]
    .replace(/^ \*/gm, "");
  const program = `import { command, option, parse } from "./argparse.js";
    declare const console: { log(text: unknown): void };
    console.log(parse(command({ args: { a: option("-a", { trim: true }) } }), ["-a", " x "]).values.a);`;
  assert.equal(complaints({ "argparse.ts": KERNEL + section, "use.ts": program }), "");
  assert.equal(outputOf(KERNEL + section, program), "x\n");
});

test("a model has the hooks of only those features that its spec uses", () => {
  const probe = `${source}
    export const hooked = (app) => modelOf(app).features.flatMap((each) => each.isAlwaysOn ? [] : Object.keys(each.settings));`;
  const program = `import { command, flag, hooked } from "./argparse.ts";
    const below = { go: command({ deprecated: true }) };
    console.log(hooked(command({ args: { a: flag("-a") }, commands: below })));
    console.log(hooked(command({ args: { a: flag("-a", { deprecated: true }) } })));`;
  assert.equal(outputOf(probe, program), "[]\n[ 'deprecated' ]\n");
});

test("a bundle drops what only an export leads to, unless its program uses that", () => {
  const program = `import { command, option, run } from ${JSON.stringify(SOURCE)};
    await run(command({ args: { n: option("-n") } }));`;
  const [, path] = bundled(join(scratch({ "app.ts": program }), "app.ts"));
  const declaredIn = (text) =>
    [...text.matchAll(/^(?:export )?(?:async )?(?:function\*?|const|var|class) (\w+)/gm)].map(
      ([, name]) => name,
    );
  const kept = new Set(declaredIn(readFileSync(path, "utf8")));
  const hasOtherWay = (section) =>
    /^(addFeature|extendHost|const \w+ = addFeature)\(|^\/\/ Shared:/m.test(section);
  // An author's own section of help gets the data of `describeCommand`.
  const optional = SECTIONS.slice(TITLES.indexOf("Features")).filter(
    (section) => !hasOtherWay(section) && titleOf(section) !== "Help as data",
  );
  const droppable = declaredIn(optional.join("") + keeping((title) => title === "Name index"));
  assert.ok(
    kept.has("run") &&
      ["configFile", "date", "GROUPS", "SHELLS"].every((name) => droppable.includes(name)),
  );
  assert.deepEqual(
    droppable.filter((name) => kept.has(name)),
    [],
  );
});

test("a newer message's key, which is typed as a pattern, starts no key of another kind", () => {
  const [, first] = /type FirstKeys = `(.*?)`/s.exec(source);
  const kinds = new Map(
    Array.from(source.matchAll(/^const \w*MESSAGES = \{.*?^\};/gms)).flatMap(([table]) =>
      Array.from(table.matchAll(/^ {2}(\w+):\s+(.)/gm), ([, key, start]) => [key, start === "("]),
    ),
  );
  const patterns = [...kinds.keys()].filter((key) => !first.includes(` ${key} `));
  const clashes = [...kinds.keys()].filter((key) =>
    patterns.some((start) => key.startsWith(start) && kinds.get(start) !== kinds.get(key)),
  );
  assert.deepEqual([patterns.length > 20, clashes], [true, []]);
});
