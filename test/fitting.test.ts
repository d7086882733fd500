// A fitted copy: which features it gets, the command's flags for it, and that it acts as the whole.
import assert from "node:assert/strict";
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import * as whole from "../argparse.ts";
import { featuresIn, withNeeds, without } from "../bin/features.ts";
import { filesUsing } from "../bin/project.ts";
import { splitSections, titleOf } from "../bin/sections.ts";
import { featuresUsed } from "../bin/signs.ts";
import { buildCommand } from "./build-spec.ts";
import { contents, JS, MAIN, read, TS } from "./copies.ts";
import { fc, hostWith, READY, samples } from "./fast-check.ts";
import { generators } from "./generators.ts";
import { needs, output, ROOT, RUNTIMES, SOURCE, scratch, shell, spawn, TSC } from "./support.ts";

const FEATURES = featuresIn(read(SOURCE));
const copy = (cwd, ...words) => spawn([process.execPath, MAIN, ...words], { cwd });
const [, GREET] = /```ts file=greet.ts\n(.*?)```/s.exec(read(ROOT, "README.md"));

function featuresOf(text) {
  const titles = splitSections(text).sections.map(titleOf);
  return FEATURES.filter(({ title, isShared }) => !isShared && titles.includes(title)).map(
    ({ name }) => name,
  );
}

// == Signs ========================================================================================

const FROM_COPY = 'import { command } from "./lib/argparse.ts";';

// The files of a project whose copy is in lib/, and the features whose signs they show.
const PROJECTS = {
  "an export": [
    { "a.ts": 'import { date as day, type Provider } from "./lib/argparse.js";' },
    "Dates, Providers",
  ],
  "a setting": [
    { "a.ts": `${FROM_COPY} x({ secret: true, env, before() {}, "global": 1 });` },
    "Globals, Environment, Secrets, Dispatch",
  ],
  "a setting that is assigned": [{ "a.ts": `${FROM_COPY} spec.secret = true;` }, "Secrets"],
  "no property that is only read, and no prose": [
    { "a.ts": `${FROM_COPY} process.env.X; line.split(","); // a secret date here` },
    "",
  ],
  marks: [
    { "a.ts": `${FROM_COPY} "@|bold a|@ {default}"; host.readFile(p);` },
    "Disk, Placeholders, Markup",
  ],
  "a package, which may give a schema": [
    { "a.ts": `${FROM_COPY} import { z } from "zod";` },
    "Schema choices, Async",
  ],
  "no module of the runtime": [{ "a.ts": `${FROM_COPY} import "node:os"; import "path";` }, ""],
  "a message": [{ "a.ts": `${FROM_COPY} const messages = { envNote: f };` }, "Environment"],
  "a namespace": [{ "a.ts": 'import * as cli from "./lib/argparse.ts"; cli.uuid();' }, "Texts"],
  "require, with no ending": [
    { "a.cjs": 'const { counter } = require("./lib/argparse");' },
    "Counters",
  ],
  "import()": [{ "a.js": 'const { oneOf } = await import("./lib/argparse.mjs");' }, "Groups"],
  "a comment among the names": [
    { "a.ts": 'import {\n date, // see {@link x}\n} from "./lib/argparse.ts";' },
    "Dates",
  ],
  "a path that is put together": [
    { "a.js": 'const { date } = require(join(__dirname, "lib/argparse.mjs"));' },
    "Dates",
  ],
  "a folder of modules": [
    { "a.ts": `${FROM_COPY} import(\`./all/\${n}.mjs\`);`, "all/b.mjs": "x({ secret });" },
    "Secrets",
  ],
  "a script with no ending": [
    { "bin/tool": '#!/usr/bin/env bun\nimport { ip } from "../lib/argparse.ts";' },
    "Addresses",
  ],
  "a re-export": [
    { "lib/index.ts": 'export * from "./argparse.ts";', "a.ts": 'import { json } from "./lib";' },
    "JSON values",
  ],
  "a file that is imported": [
    {
      "a.ts": `${FROM_COPY} import "./b.js";`,
      "b.ts": 'import c from "./c.json";',
      "c.json": '{"secret": true}',
    },
    "Secrets",
  ],
  "no file that has nothing to do with it": [
    { "a.ts": FROM_COPY, "b.ts": "x({ secret: true });" },
    "",
  ],
  "no user of another copy": [{ "other/a.ts": 'import { date } from "./argparse.ts";' }, ""],
  "nothing in node_modules": [
    { "node_modules/a.ts": 'import { date } from "../lib/argparse.ts";' },
    "",
  ],
  "an alias of a bundler": [
    { "src/b.ts": 'export * from "@/lib/argparse";', "a.ts": 'import { date } from "~/src/b";' },
    "Dates",
  ],
  "an import map": [
    {
      "deno.json": '{"imports": {"cli": "./lib/argparse.ts"}}',
      "a.ts": 'import { date } from "cli";',
    },
    "Dates, Schema choices, Async",
  ],
  "a package of the workspace": [
    {
      "lib/package.json": '{"name": "@acme/kit", "exports": "./argparse.ts"}',
      ".git/HEAD": "",
      "a.ts": 'import { date } from "@acme/kit";',
    },
    "Dates, Schema choices, Async",
  ],
};

describe("the signs of a feature", () => {
  for (const [name, [files, titles]] of Object.entries(PROJECTS)) {
    test(name, () => {
      const used = featuresUsed(FEATURES, filesUsing(join(scratch(files), "lib")));
      assert.equal([...used.keys()].join(", "), titles);
    });
  }
});

// == The command ==================================================================================

const WITH_SECRET = GREET.replace('description: "How often"', "secret: true");

test("greet gets just the kernel, in either language, and runs from it", () => {
  for (const [flags, name] of [
    [[], "argparse.ts"],
    [["--js"], "argparse.mjs"],
  ]) {
    const cwd = scratch({ "greet.ts": GREET.replace(/argparse\.[jt]s/, name) });
    assert.match(copy(cwd, "--fit", ...flags).stdout, /-fit\)\n.*hold just the kernel/);
    assert.deepEqual(featuresOf(read(cwd, name)), []);
    assert.equal(output([...RUNTIMES.tsx, "greet.ts", "-l", "you"], { cwd }), "HELLO, you!\n");
  }
});

test("--check fails once a feature is missing, and running the command again refits", () => {
  const cwd = scratch({ "greet.ts": GREET });
  copy(cwd, "--fit");
  assert.equal(copy(cwd, "--check").status, 0);
  writeFileSync(join(cwd, "greet.ts"), WITH_SECRET);
  const { status, stderr } = copy(cwd, "--check");
  assert.equal(status, 1);
  assert.match(stderr, /lacks .*secrets \('secret' in greet\.ts\)/);
  assert.match(copy(cwd, "--list").stdout, /^secrets +\d+ {2}missing {2}'secret' in greet\.ts$/m);
  copy(cwd);
  assert.deepEqual(featuresOf(read(cwd, "argparse.ts")), ["secrets"]);
  assert.match(copy(cwd, "--list").stdout, /^crossings +\d+ {2}yes +needed by secrets$/m);

  writeFileSync(join(cwd, "greet.ts"), GREET);
  assert.match(copy(cwd, "--check").stdout, /current .* no longer used/);
  copy(cwd);
  assert.deepEqual(featuresOf(read(cwd, "argparse.ts")), []);
});

test("--with adds a feature before any program exists, and the stamp keeps it until --without", () => {
  const cwd = scratch();
  assert.match(copy(cwd, "--with", "env,dates", "--with", "oneOf").stdout, /once a file imports/);
  assert.match(read(cwd, "argparse.ts"), /form ts-fit\+dates\+environment\+groups, /);
  assert.match(copy(cwd).stdout, /is unedited and current/);
  copy(cwd, "--without", "groups");
  assert.deepEqual(featuresOf(read(cwd, "argparse.ts")), ["dates", "environment"]);
  copy(cwd, "--no-fit");
  assert.ok(read(cwd, "argparse.ts") === TS["argparse.ts"]);
});

test("flags that make no sense together change nothing", () => {
  const cwd = scratch(TS);
  for (const [line, code, said] of [
    ["--with nonsense", 2, /no feature has that name.*--list/s],
    ["--with tools", 2, /no feature has that name/],
    ["--fit --core", 2, /two forms/],
    ["--list --check", 2, /only shows/],
    ["--with env", 1, /this is ts: add --fit/],
  ]) {
    const { status, stderr } = copy(cwd, ...line.split(" "));
    assert.equal(status, code, line);
    assert.match(stderr, said);
  }
  assert.ok(contents(cwd)["argparse.ts"] === TS["argparse.ts"]);
});

test("the printed steps bring a new feature into an edited fitted copy", needs("git"), () => {
  const cwd = scratch({ "greet.ts": GREET });
  copy(cwd, "--fit");
  shell(
    "git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm copy",
    { cwd },
  );
  writeFileSync(join(cwd, "argparse.ts"), read(cwd, "argparse.ts").replace('"Usage"', '"Use"'));
  writeFileSync(join(cwd, "greet.ts"), WITH_SECRET);
  const { status, stderr } = spawn([process.execPath, MAIN], { cwd, env: { TMPDIR: scratch() } });
  assert.equal(status, 1);
  for (const step of stderr.match(/^ {2}.+/gm)) assert.equal(shell(step, { cwd }).status, 0, step);
  assert.deepEqual(featuresOf(read(cwd, "argparse.ts")), ["secrets"]);
  assert.match(output([...RUNTIMES.tsx, "greet.ts", "-h"], { cwd }), /^Use: greet/m);
});

// == The same behaviour ===========================================================================

test("each example compiles against its own fitted copy, in either language", () => {
  const names = readdirSync(join(ROOT, "examples")).filter((name) => name.endsWith(".ts"));
  const files = Object.fromEntries(
    names.flatMap((name) => {
      const text = read(ROOT, "examples", name);
      return [
        [`${name}/ts/examples/${name}`, text],
        [`${name}/js/examples/${name}`, text.replace("../argparse.ts", "../argparse.mjs")],
      ];
    }),
  );
  const { compilerOptions } = JSON.parse(read(ROOT, "tsconfig.json"));
  const typeRoots = [join(ROOT, "node_modules/@types")];
  const config = { compilerOptions: { ...compilerOptions, typeRoots, skipLibCheck: false } };
  const cwd = scratch({ ...files, "tsconfig.json": JSON.stringify(config) });
  for (const name of names) {
    copy(cwd, `${name}/ts`, "--fit");
    copy(cwd, `${name}/js`, "--fit", "--js");
    assert.ok(featuresOf(read(cwd, name, "ts/argparse.ts")).length < FEATURES.length - 10, name);
  }
  assert.equal(output([...TSC, "-p", "."], { cwd }), "");
});

for (const [name, start] of Object.entries(RUNTIMES)) {
  test(`examples/git.ts runs from its own fitted copy on ${name}`, needs(start[0]), () => {
    const [fitted, unfitted] = [scratch(), scratch(TS)];
    for (const cwd of [fitted, unfitted]) {
      cpSync(join(ROOT, "examples/git.ts"), join(cwd, "examples/git.ts"));
    }
    assert.match(copy(fitted, "--fit").stdout, /ts-fit/);
    for (const line of ["-v ci -am x", "commit --help", "-a commit", "--completion bash"]) {
      const [own, wanted] = [fitted, unfitted].map((cwd) =>
        spawn([...start, "examples/git.ts", ...line.split(" ")], { cwd }),
      );
      assert.deepEqual(own, wanted);
      assert.ok(own.stdout + own.stderr);
    }
  });
}

/** What a program would show of a line. */
async function transcriptOf(api, spec, argv) {
  const said = [];
  const note = (text) => said.push(text);
  const host = {
    ...hostWith("a 1"),
    columns: 60,
    color: true,
    stdout: note,
    stderr: note,
    setExitCode: note,
  };
  const app = buildCommand(
    { ...spec, run: (_, { result }) => note(inspect(result, { depth: 9 })) },
    api,
  );
  await api.run(app, argv, host);
  return said;
}

test("a generated spec acts with its fitted copy as with the whole file", READY, async () => {
  const folder = scratch();
  const copies = new Map();
  for (const [spec, lines] of samples(120, generators(fc).specAndLines)) {
    // The JSON form names constructors and converters in texts, so the whole module counts as
    // taken.
    const file = {
      name: "",
      text: JSON.stringify(spec, (_, part) => (typeof part === "function" ? "code" : part)),
      imported: [],
      importsAll: true,
      packages: [],
    };
    const kept = withNeeds(FEATURES, featuresUsed(FEATURES, [file]));
    const cut = FEATURES.map(({ title }) => title).filter((title) => !kept.has(title));
    assert.ok(cut.length > 20);
    if (!copies.has(cut.join())) {
      const path = join(folder, `${copies.size}.mjs`);
      writeFileSync(path, without(JS["argparse.mjs"], cut));
      copies.set(cut.join(), await import(pathToFileURL(path)));
    }
    for (const argv of [["--help"], ["go", "--help"], ...lines]) {
      const wanted = await transcriptOf(whole, spec, argv);
      assert.deepEqual(
        await transcriptOf(copies.get(cut.join()), spec, argv),
        wanted,
        JSON.stringify([spec, argv]),
      );
    }
  }
});
