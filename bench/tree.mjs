// A program with 200 subcommands: what it costs at run time, and to type-check.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { interleave, milliseconds, output, printTable, ROOT, writeOut } from "./measure.mjs";

export async function tree() {
  const options = Array.from(
    { length: 20 },
    (_, i) => `o${i}: option("--o${i}", { type: integer(), default: ${i} })`,
  );
  const commands = Array.from(
    { length: 200 },
    (_, i) => `c${i}: command({ args: { ${options.join(", ")} } })`,
  );
  const source = `import { command, integer, option, parse, verify } from "../../dist/argparse.js";
    export const define = () => command({ name: "app", commands: { ${commands.join(",\n")} } });
    export const checkAll = () => verify(define());
    export function parseOne(app = define()) {
      const { subcommand } = parse(app, ["c150", "--o7", "1"]);
      return subcommand?.name === "c150" && subcommand.values.o7.toFixed();
    }`;
  const { define, parseOne, checkAll } = await import(pathToFileURL(writeOut("tree.mjs", source)));
  assert.equal(parseOne(), "1");
  const timeParse = () => {
    const app = define();
    return milliseconds(() => parseOne(app));
  };
  const [defining, parsing, checking] = interleave(15, [
    () => milliseconds(define),
    timeParse,
    () => milliseconds(checkAll),
  ]);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: "es2022",
    module: "nodenext",
    types: [],
  };
  const project = writeOut(
    "tsconfig.json",
    JSON.stringify({ compilerOptions, files: [writeOut("tree.mts", source)] }),
  );
  const compilers = ["node_modules/typescript", "test/tools/node_modules/typescript-5.4"].filter(
    (path) => existsSync(ROOT + path),
  );
  const checks = compilers.map((path) => {
    const { version } = JSON.parse(readFileSync(`${ROOT}${path}/package.json`, "utf8"));
    const [time] = interleave(3, [
      () => milliseconds(() => output(process.execPath, [`${ROOT}${path}/bin/tsc`, "-p", project])),
    ]);
    return [`Type-check with TypeScript ${version}`, time.toFixed(0)];
  });
  printTable(
    "200 subcommands of 20 options",
    ["Step", "ms"],
    [
      ["Define the tree", defining.toFixed(2)],
      ["First parse of one subcommand", parsing.toFixed(2)],
      ["verify, which indexes them all and draws their help", checking.toFixed(0)],
      ...checks,
    ],
  );
}
