// The file and its types under the oldest and the newest TypeScript, and with real schema
// libraries.
import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { command, help, jsonSchema, option } from "../argparse.ts";
import {
  needs,
  OLDEST_TSC,
  output,
  ROOT,
  SOURCE,
  scratch,
  spawn,
  TOOLS,
  TSC,
  TSX,
  tool,
} from "./support.ts";

const strictest = JSON.parse(
  readFileSync(join(ROOT, "tsconfig.build.json"), "utf8"),
).compilerOptions;
const { isolatedDeclarations, erasableSyntaxOnly, ...strictestOfOldest } = strictest;
const forUsers = {
  ...strictestOfOldest,
  allowImportingTsExtensions: true,
  emitDeclarationOnly: true,
  skipLibCheck: true,
};
const typeRoots = [join(ROOT, "node_modules/@types"), join(TOOLS, "@types")];

function project(compilerOptions, files) {
  const config = { compilerOptions: { typeRoots, ...compilerOptions }, files: Object.keys(files) };
  const cwd = scratch({
    "argparse.ts": readFileSync(SOURCE),
    "tsconfig.json": JSON.stringify(config),
    ...files,
  });
  symlinkSync(TOOLS, join(cwd, "node_modules"));
  return cwd;
}

function compile(compiler, compilerOptions, files) {
  const cwd = project(compilerOptions, files);
  assert.equal(output([...compiler, "-p", "."], { cwd }), "");
  return cwd;
}

const MISTAKES = [
  ['option("--port", "The port")', /Argument of type 'string' is not assignable/],
  ['option("--port", { default: 80 })', /add a type such as integer\(\)/],
  ["positional({ default: 80 })", /add a type such as integer\(\)/],
  ['option("--port", { fallback: 80 })', /add a type such as integer\(\)/],
  ['option("--wait", { type: duration(), default: "30s" })', /'string' .* type 'number'\.$/],
  ['option("-l", { type: choice(["a"]), default: "c" })', /'"c"' .* type '"a"'\.$/],
  ['option("-t", { multiple: true, default: "a" })', /readonly string\[\]/],
  ['option("-n", { type: integer(), defualt: 1 })', /Did you mean to write 'default'/],
];

const COMPILERS = [
  ["the newest TypeScript", TSC, strictest],
  ["TypeScript 5.4", OLDEST_TSC, strictestOfOldest],
];

for (const [name, compiler, options] of COMPILERS) {
  test(
    `${name}: the file compiles alone, and beside each runtime's types`,
    needs(OLDEST_TSC[1]),
    () => {
      const denoTypes = output([join(TOOLS, ".bin/deno"), "types"]);
      const surroundings = [
        {},
        { lib: ["es2022", "dom"] },
        { types: ["node"] },
        { types: ["bun"] },
      ];
      const file = { "argparse.ts": readFileSync(SOURCE) };
      for (const more of surroundings) {
        compile(compiler, { ...options, skipLibCheck: true, ...more }, file);
      }
      compile(compiler, { ...options, skipLibCheck: true }, { ...file, "deno.d.ts": denoTypes });
    },
  );

  test(`${name}: the file compiles for a target of ES2020, and runs`, needs(compiler[1]), () => {
    const program = `import { command, option, run } from "./argparse.js";
      void run(command({ args: { n: option("-n") }, run: ({ n }, { host }) => host.stdout(\`\${n}\`) }));`;
    const older = { target: "es2020", lib: ["es2020"] };
    const cwd = compile(compiler, { ...options, ...older }, { "use.ts": program });
    assert.equal(output([process.execPath, "dist/use.js", "-n2"], { cwd }), "2");
  });

  test(`${name}: infers exact types, and refuses mistakes`, needs(compiler[1]), () => {
    const source = readFileSync(join(ROOT, "test/types/inference.ts"));
    compile(
      compiler,
      { ...forUsers, lib: ["es2022", "dom"] },
      { "test/types/inference.ts": source },
    );
  });

  test(`${name}: the README's first program compiles without strict`, needs(compiler[1]), () => {
    const [, greet] = /```ts file=greet.ts\n(.*?)```/s.exec(
      readFileSync(join(ROOT, "README.md"), "utf8"),
    );
    const options = {
      target: "es2022",
      module: "nodenext",
      strict: false,
      noEmit: true,
      types: [],
    };
    compile(compiler, options, { "greet.ts": greet });
  });

  test(
    `${name}: a likely mistake gets a short error that says what fits`,
    needs(compiler[1]),
    () => {
      const program = MISTAKES.map(([code]) => `${code};`).join("\n");
      const imports =
        'import { choice, duration, integer, option, positional } from "./argparse.ts";';
      const cwd = project({ ...forUsers }, { "use.ts": `${imports}\n${program}` });
      const errors = spawn([...compiler, "-p", "."], { cwd })
        .stdout.trim()
        .split("\n");
      assert.equal(errors.length, MISTAKES.length, errors.join("\n"));
      for (const [i, [, hint]] of MISTAKES.entries()) assert.match(errors[i], hint);
    },
  );

  test(`${name}: prints values as a plain object type`, needs(compiler[1]), () => {
    const source = `import { command, flag, group, option, parse } from "./argparse.ts";
      export const values = parse(command({ args: { a: flag("-a"), g: group({ b: option("-b", { multiple: true }) }) } })).values;`;
    const declared = readFileSync(
      join(compile(compiler, forUsers, { "use.ts": source }), "dist/use.d.ts"),
      "utf8",
    );
    assert.equal(
      declared.replace(/\s+/g, " "),
      "export declare const values: { a: boolean; g: { b: string[]; } | undefined; }; ",
    );
  });
}

test("zod, valibot and arktype convert, refuse and are inferred", needs(join(TOOLS, "zod")), () => {
  const source = `import { type } from "arktype";
    import * as v from "valibot";
    import { z } from "zod";
    import { command, option, parse } from "./argparse.ts";
    const app = command({ args: {
      z: option("-z", { type: z.coerce.number().int(), default: 1 }),
      v: option("-v", { type: v.pipe(v.string(), v.digits(), v.transform(Number)), required: true }),
      a: option("-a", { type: type("string.integer.parse"), multiple: true }),
    } });
    const values: { z: number; v: number; a: number[] } = parse(app, ["-z1", "-v2", "-a3"]).values;
    console.log(JSON.stringify(values));
    for (const word of ["-zx", "-vx", "-ax"]) try { parse(app, [word]); } catch (error) { console.log(String(error).slice(0, 38)); }`;
  const cwd = compile(TSC, { ...forUsers, lib: ["es2022", "dom"] }, { "use.ts": source });
  const refusals = [..."zva"].map((letter) => `UsageError: invalid value 'x' for '-${letter}'\n`);
  assert.equal(output([...TSX, "use.ts"], { cwd }), `{"z":1,"v":2,"a":[3]}\n${refusals.join("")}`);
});

test(
  "zod's JSON Schema gives choices and a part of the config's schema",
  needs(join(TOOLS, "zod")),
  () => {
    const { z } = tool("zod");
    const app = command({ args: { color: option("--color", { type: z.enum(["red", "blue"]) }) } });
    assert.match(help(app), /\[choices: red, blue\]/);
    assert.deepEqual(jsonSchema(app).properties.color, { type: "string", enum: ["red", "blue"] });
  },
);
