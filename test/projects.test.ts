// The README's first steps and its table of imports, each in a project of its kind, with the real
// tools.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { MAIN, PACKAGE, read } from "./copies.ts";
import { needs, OLDEST_TSC, output, ROOT, RUNTIMES, SOURCE, scratch, TSC, TSX } from "./support.ts";

const README = read(ROOT, "README.md");

// == The first steps ==============================================================================

const [, GREET] = /```ts file=greet.ts\n(.*?)```/s.exec(README);

/** A folder made by `npm init -y`, with the README's first sample. */
function newProject() {
  const cwd = scratch({ "greet.ts": GREET });
  rmSync(join(cwd, "package.json"));
  output(["npm", "init", "-y"], { cwd, env: { npm_config_update_notifier: "false" } });
  return cwd;
}

/** Runs the README's first command. */
function fit(cwd) {
  const [, script, flags] = /```sh\nnode CLONE\/(\S+) (.*)\n```/.exec(README);
  output([process.execPath, join(PACKAGE, script), ...flags.split(" ")], { cwd });
}

function assertGreets(command, cwd) {
  const [, words, shown] = /^\$ npx tsx greet\.ts (.*)\n([^$]*)/m.exec(README);
  assert.equal(output([...command, ...words.split(" ")], { cwd }), shown);
}

for (const [name, copy] of [
  ["a fitted copy", fit],
  ["a copy by hand", (cwd) => writeFileSync(join(cwd, "argparse.ts"), read(SOURCE))],
]) {
  test(`the first sample runs and compiles after npm init -y, with ${name}`, () => {
    const cwd = newProject();
    copy(cwd);
    assertGreets([...TSX, "greet.ts"], cwd);
    assert.equal(output([...TSC, "--noEmit", "greet.ts"], { cwd }), "");
    const [, words] = /`tsc ([^`]*greet\.ts)`/.exec(README);
    assert.equal(output([...TSC, ...words.split(" ")], { cwd }), "");
    assertGreets([process.execPath, "greet.js"], cwd);
  });
}

test("the first sample compiles after tsc --init, with the README's advice", () => {
  const cwd = newProject();
  fit(cwd);
  output([...TSC, "--init"], { cwd });
  output(/`(npm pkg set [^`]+)`/.exec(README)[1].split(" "), { cwd });
  assert.equal(output(TSC, { cwd }), "");
  assertGreets([process.execPath, "greet.js"], cwd);
});

test("the first sample's copy and the whole file have the README's lines, within 5%", () => {
  const cwd = newProject();
  fit(cwd);
  const [, fitted, whole] = /about ([\d,]+) lines, and the whole file has about ([\d,]+)/.exec(
    README,
  );
  for (const [figure, text] of [
    [fitted, read(cwd, "argparse.ts")],
    [whole, read(SOURCE)],
  ]) {
    const lines = text.split("\n").length - 1;
    const error = Math.abs(Number(figure.replace(",", "")) / lines - 1);
    assert.ok(error <= 0.05, `the README says about ${figure} lines, and there are ${lines}`);
  }
});

// == The table of imports =========================================================================

const TABLE = /^\| Project \| Copy \| Import \|\n.*\n((?:\|.*\n)+)/m;
const ROW = /^\| (.+) \| `(.+)` \| `(.+)` \|$/gm;
const FLAGS = { "argparse.ts": [], "--js": ["--js"] };

const [, table] = TABLE.exec(README);
const ROWS = new Map(
  [...table.matchAll(ROW)].map(([, kind, copy, line]) => [kind, { copy, line }]),
);

// It prints through the host, since a new project has no types for `console`.
const PROGRAM = `cli.run(cli.command({
  args: { n: cli.option("-n", { type: cli.integer(), default: 1 }) },
  run: ({ n }, { host }) => host.stdout(n.toFixed(1)),
}));`;

/** A package of this `type`, with the row's copy and a program that has the row's import. */
function project({ copy, line }, type, program) {
  const cwd = scratch({
    "package.json": JSON.stringify({ type }),
    [program]: `${line}\n${PROGRAM}`,
  });
  output([process.execPath, MAIN, ...FLAGS[copy]], { cwd });
  return cwd;
}

function assertRuns(command, cwd) {
  assert.equal(output([...command, "-n2"], { cwd }), "2.0");
}

function runsAsItIs(row, type, runtime, program) {
  assertRuns([...runtime, program], project(row, type, program));
}

/** With the settings that `tsc --init` writes when it is given `flags`. */
function runsCompiled(row, type, compiler, ...flags) {
  const cwd = project(row, type, "app.ts");
  output([...compiler, "--init", ...flags], { cwd });
  // An import that had lost its types would compile too, but not with this.
  const typed = `${row.line}\n// @ts-expect-error\ncli.integer({ min: "1" });`;
  writeFileSync(join(cwd, "typed.ts"), typed);
  output(compiler, { cwd });
  assertRuns([process.execPath, "app.js"], cwd);
}

const NODE = [process.execPath];
const OLDEST = needs(OLDEST_TSC[1]);
const REQUIRE = { skip: !process.features.require_module && "needs Node 20.19+ or 22.12+" };

// For each row, its cases: a name, the test's options, and the check.
const CASES = {
  "TypeScript run as it is": Object.entries(RUNTIMES).map(([name, runtime]) => [
    name,
    needs(runtime[0]),
    (row) => runsAsItIs(row, "module", runtime, "app.ts"),
  ]),
  "TypeScript that `tsc` compiles": [
    ["ES modules, the newest", {}, (row) => runsCompiled(row, "module", TSC)],
    [
      "ES modules, 5.4",
      OLDEST,
      (row) => runsCompiled(row, "module", OLDEST_TSC, "--module", "nodenext"),
    ],
    [
      "CommonJS, the newest without verbatimModuleSyntax",
      {},
      (row) => runsCompiled(row, "commonjs", TSC, "--verbatimModuleSyntax", "false"),
    ],
    ["CommonJS, 5.4", OLDEST, (row) => runsCompiled(row, "commonjs", OLDEST_TSC)],
  ],
  "The same, as CommonJS with `verbatimModuleSyntax`": [
    ["the newest", REQUIRE, (row) => runsCompiled(row, "commonjs", TSC)],
    [
      "5.4",
      { skip: REQUIRE.skip || OLDEST.skip },
      (row) => runsCompiled(row, "commonjs", OLDEST_TSC, "--verbatimModuleSyntax"),
    ],
  ],
  "JavaScript, as ES modules": [["Node", {}, (row) => runsAsItIs(row, "module", NODE, "app.js")]],
  "JavaScript, as CommonJS": [
    ["Node", REQUIRE, (row) => runsAsItIs(row, "commonjs", NODE, "app.js")],
  ],
};

test("every row of the table has its cases", () => {
  assert.equal(table.trim().split("\n").length, ROWS.size);
  assert.deepEqual([...ROWS.keys()], Object.keys(CASES));
});

for (const [kind, cases] of Object.entries(CASES)) {
  for (const [name, options, check] of cases) {
    test(`${kind}: ${name}`, options, () => check(ROWS.get(kind)));
  }
}

test("the command prints the path of a row that has its copy", () => {
  for (const kind of ["TypeScript run as it is", "JavaScript, as ES modules"]) {
    const { copy, line } = ROWS.get(kind);
    const printed = output([process.execPath, MAIN, ...FLAGS[copy]], { cwd: scratch() });
    assert.ok(printed.includes(line.slice(line.indexOf(" from "))), printed);
  }
});
