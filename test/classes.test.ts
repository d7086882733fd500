// Each compiler lowers decorators in its own way, so annotated.ts runs under all of them.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { needs, output, ROOT, RUNTIMES, scratch, TSC } from "./support.ts";

const PROGRAM = join(ROOT, "test/annotated.ts");

for (const name of ["tsx", "Deno", "Bun"]) {
  test(`annotated classes under ${name}`, needs(RUNTIMES[name][0]), () => {
    assert.equal(output([...RUNTIMES[name], PROGRAM]), "checked\n");
  });
}

test("annotated classes compiled by tsc", () => {
  const cwd = scratch();
  const flags =
    "--noCheck --target es2022 --module nodenext --rewriteRelativeImportExtensions --outDir .".split(
      " ",
    );
  output([...TSC, ...flags, PROGRAM], { cwd });
  assert.equal(output([process.execPath, "test/annotated.js"], { cwd }), "checked\n");
});
