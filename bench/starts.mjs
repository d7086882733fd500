// What a new process costs: all of it, and the part from the import to the first result.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { bundle } from "./bundles.mjs";
import { withCopy } from "./copies.mjs";
import {
  interleave,
  milliseconds,
  OUT,
  output,
  printTable,
  ROOT,
  ratio,
  timesPrintedBy,
  writeOut,
} from "./measure.mjs";
import { asProgram, WORKLOAD } from "./parsers.mjs";
import { checkResult, ours, parsers, peer } from "./rivals.mjs";

const TOOLS = `${ROOT}test/tools/node_modules/.bin`;
const NODE_24 = `${ROOT}test/tools/node_modules/.others/conda/linux/bin/node`;

const RUNTIMES = [
  { name: "Node 24", start: [NODE_24] },
  {
    name: "Node 24, with NODE_COMPILE_CACHE",
    start: [NODE_24],
    env: { NODE_COMPILE_CACHE: `${OUT}/cache` },
  },
  { name: "Deno", start: [`${TOOLS}/deno`, "run"], env: { DENO_NO_UPDATE_CHECK: "1" } },
  { name: "Bun", start: [`${TOOLS}/bun`], env: { DO_NOT_TRACK: "1" } },
  { name: "tsx on this Node", start: [process.execPath, "--import", "tsx"] },
];

function oursWith(...flags) {
  return { ...ours, name: flags.join(" ") || "argparse.ts", ...withCopy(ours.source, flags) };
}

/** A measure of one run from start to exit, once the program is seen to print the right result. */
function wholeRun({ start: [program, ...args], env }, parser) {
  const script = writeOut(`whole-${parser.name}.ts`, asProgram(parser.source));
  const start = () => output(program, [...args, script, ...WORKLOAD], env);
  checkResult(parser, JSON.parse(start()));
  return () => milliseconds(start);
}

export function whole() {
  assert(existsSync(NODE_24), "this part needs the other runtimes, which .ci/run installs");
  const programs = [
    peer("a switch (the floor)"),
    oursWith("--fit", "--js"),
    oursWith("--fit"),
    oursWith("--js"),
    oursWith(),
    peer("cac"),
    peer("commander"),
  ];
  const rows = RUNTIMES.map((runtime) => {
    const times = interleave(
      41,
      programs.map((parser) => wholeRun(runtime, parser)),
    );
    const [floor, ...others] = times;
    return [
      runtime.name,
      floor.toFixed(1),
      ...others.map((time) => `${time.toFixed(1)} (${ratio(time, floor)})`),
    ];
  });
  printTable(
    "A whole .ts program, in ms (and times the switch)",
    ["Runtime", "A switch", ...programs.slice(1).map(({ name }) => name)],
    rows,
  );
}

/** A script that times the import, the definition and the first parse. An empty module first starts
 * the loader. */
function coldScript(name, path) {
  writeOut("empty.mjs", "");
  return writeOut(
    `cold-${name}.mjs`,
    `await import("./empty.mjs");
    const start = performance.now();
    const { define } = await import(${JSON.stringify(pathToFileURL(path))});
    define()(${JSON.stringify(WORKLOAD)});
    const time = performance.now() - start;
    console.log(String(time));`,
  );
}

export function cold() {
  const bundled = {
    name: "argparse.ts, bundled with the program",
    path: writeOut("bundled.mjs", bundle(ours.source)),
  };
  const programs = [ours, bundled, ...parsers.slice(1).filter(({ warmOnly }) => !warmOnly)];
  const times = timesPrintedBy(programs.map(({ name, path }) => coldScript(name, path)));
  const commander = times[programs.indexOf(peer("commander"))];
  printTable(
    "Compiled import, definition and first parse",
    ["Parser", "ms", "Times commander's"],
    programs.map(({ name }, i) => [name, times[i].toFixed(1), ratio(times[i], commander)]),
  );
}
