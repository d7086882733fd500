// A host's tools: its linters pass the file on merit, and all of them leave a stamped copy alone.
import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { each, JS, read, TS } from "./copies.ts";
import { needs, output, ROOT, RUNTIMES, SOURCE, scratch, spawn, TOOLS } from "./support.ts";

const [NODE] = RUNTIMES["Node 24"];
const [DENO] = RUNTIMES.Deno;

// Each with its recommended rules, and failing at a warning. ESLint and oxlint need a newer Node
// than argparse.ts does.
const LINTERS = {
  "ESLint with typescript-eslint": [NODE, join(TOOLS, ".bin/eslint"), "--max-warnings=0"],
  oxlint: [NODE, join(TOOLS, ".bin/oxlint"), "--deny-warnings"],
  "deno lint": [DENO, "lint"],
};

const TOOL_COMMANDS = {
  ...LINTERS,
  Biome: [join(ROOT, "node_modules/.bin/biome"), "check", "--error-on-warnings"],
  "deno fmt": [DENO, "fmt", "--check"],
};

const ESLINT_CONFIG = `import typescript from "typescript-eslint";
export default typescript.configs.recommended;`;

/** Every tool has something against this. */
const SLOPPY = "\nvar  unused = 1;debugger\n";

function hostProject(files) {
  const cwd = scratch({ ...files, "eslint.config.js": ESLINT_CONFIG });
  symlinkSync(TOOLS, join(cwd, "node_modules"));
  return cwd;
}

for (const [tool, words] of Object.entries(LINTERS)) {
  test(`${tool} passes argparse.ts on merit`, needs(words[0]), () => {
    const source = read(SOURCE);
    assert.doesNotMatch(source, /(es|ox)lint-disable|\/\* *eslint |deno-lint-ignore/);
    output([...words, "argparse.ts"], { cwd: hostProject({ "argparse.ts": source }) });

    const cwd = hostProject({ "argparse.ts": source + SLOPPY });
    const { status, stdout, stderr } = spawn([...words, "argparse.ts"], { cwd });
    assert.equal(status, 1);
    assert.match(stdout + stderr, /no-unused-vars/);
  });
}

for (const [tool, words] of Object.entries(TOOL_COMMANDS)) {
  test(`${tool} passes over a copy, for its directives`, needs(words[0]), () => {
    const files = each(
      { ...TS, ...JS },
      (text, name) => text + (name.endsWith("mts") ? "" : SLOPPY),
    );
    const cwd = hostProject({ ...files, "bare.ts": SLOPPY });
    output([...words, ...Object.keys(files)], { cwd });
    assert.equal(spawn([...words, "bare.ts"], { cwd }).status, 1);
  });
}

test("Node's coverage counts no line of a copy as missed", () => {
  const cwd = scratch({ ...JS, "a.test.js": 'import "./argparse.mjs";' });
  const words = ["--test", "--experimental-test-coverage", "--test-reporter=tap"];
  assert.match(output([process.execPath, ...words], { cwd }), /argparse\.mjs +\| +100\.00 /);
});
