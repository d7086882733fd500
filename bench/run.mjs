// The benchmark. `npm run bench` runs every part, and `npm run bench -- speed cold` only those
// named.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { cpus } from "node:os";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { growth } from "./growth.mjs";
import {
  interleave,
  milliseconds,
  OUT,
  output,
  printTable,
  ROOT,
  rate,
  writeOut,
} from "./measure.mjs";
import { argparseSource, EXPECTED, PARSERS, WORKLOAD } from "./parsers.mjs";

const parsers = [];
for (const parser of PARSERS) {
  const path = writeOut(`${parser.name}.mjs`, parser.source);
  const { define } = await import(pathToFileURL(path));
  const parse = define();
  // Twice, since a parser that is built once must not keep the values of the last line.
  for (const values of [parse(WORKLOAD), parse(WORKLOAD)].map(parser.normalize)) {
    const comparable = Object.fromEntries(
      Object.keys(EXPECTED).map((key) => [key, values[key] ?? false]),
    );
    assert.deepEqual(comparable, EXPECTED, parser.name);
  }
  parsers.push({ ...parser, path, define, parse });
}
const [ours] = parsers;
const peer = (name) => parsers.find((parser) => parser.name === name);
const thousands = (perSecond) => `${(perSecond / 1000).toFixed(perSecond < 10_000 ? 1 : 0)}k`;
const times = (a, b) => (a / b).toFixed(2);

function speed() {
  const built = interleave(
    15,
    parsers.map(
      ({ parse }) =>
        () =>
          rate(() => parse(WORKLOAD)),
    ),
  );
  const defined = interleave(
    15,
    parsers.map(
      ({ define }) =>
        () =>
          rate(() => define()(WORKLOAD)),
    ),
  );
  printTable(
    "Parses a second",
    [
      "Parser",
      "Spec built once",
      "argparse.ts is (times)",
      "Define and parse",
      "argparse.ts is (times)",
    ],
    parsers.map(({ name }, i) => [
      name,
      thousands(built[i]),
      times(built[0], built[i]),
      thousands(defined[i]),
      times(defined[0], defined[i]),
    ]),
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

function cold() {
  const bundled = {
    name: "argparse.ts, bundled with the program",
    path: writeOut("bundled.mjs", bundle(ours.source)),
  };
  const programs = [ours, bundled, ...parsers.slice(1).filter(({ warmOnly }) => !warmOnly)];
  const scripts = programs.map(({ name, path }) => coldScript(name, path));
  const results = interleave(
    41,
    scripts.map((script) => () => Number(output(process.execPath, [script]))),
  );
  printTable(
    "Cold import, definition and first parse",
    ["Parser", "ms"],
    programs.map(({ name }, i) => [name, results[i].toFixed(1)]),
  );
}

function bundle(contents) {
  const settings = {
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    write: false,
    legalComments: "none",
  };
  return buildSync({ stdin: { contents, resolveDir: OUT }, ...settings }).outputFiles[0].contents;
}

function runtimes() {
  const tools = `${ROOT}test/tools/node_modules/.bin`;
  assert(existsSync(tools), "this part needs the other runtimes: npm ci --prefix test/tools");
  const source = writeOut("source.mjs", ours.source.replace("dist/argparse.js", "argparse.ts"));
  const scripts = [coldScript("source", source), coldScript("compiled", ours.path)];
  const ways = [
    ["Node 24", `${tools}/node`, []],
    [
      "Node 24, with NODE_COMPILE_CACHE",
      `${tools}/node`,
      [],
      { NODE_COMPILE_CACHE: `${OUT}/cache` },
    ],
    ["tsx on this Node, cache warm", process.execPath, ["--import", "tsx"]],
    [
      "tsx on this Node, no cache",
      process.execPath,
      ["--import", "tsx"],
      { TSX_DISABLE_CACHE: "1" },
    ],
    ["Deno, cache warm", `${tools}/deno`, ["run", "--allow-read"], { DENO_NO_UPDATE_CHECK: "1" }],
    ["Bun, cache warm", `${tools}/bun`, []],
  ];
  const rows = ways.map(([name, program, args, env]) => {
    const results = interleave(
      15,
      scripts.map((script) => () => Number(output(program, [...args, script], env))),
    );
    return [name, ...results.map((result) => result.toFixed(1))];
  });
  printTable(
    "Cold cost by runtime",
    ["Runtime", "argparse.ts as it is (ms)", "Compiled copy (ms)"],
    rows,
  );
}

function long() {
  const lines = {
    positionals: [(i) => `file${i}`, "files"],
    "repeats of -I": [(i) => ["-I", `dir${i}`], "include"],
  };
  const rows = Object.entries(lines).flatMap(([name, [words, key]]) =>
    [100_000, 300_000, 1_000_000].map((count) => {
      const argv = Array.from({ length: count }, (_, i) => words(i)).flat();
      const rivals = count === 100_000 ? [ours, peer("commander")] : [ours];
      for (const { parse, normalize } of rivals)
        assert.equal(normalize(parse(argv))[key].length, count);
      const [own, other] = interleave(
        7,
        rivals.map(
          ({ parse }) =>
            () =>
              milliseconds(() => parse(argv)),
        ),
      );
      return [
        `${count.toLocaleString("en")} ${name}`,
        own.toFixed(0),
        peakGrowth(words, count),
        other?.toFixed(0) ?? "",
      ];
    }),
  );
  printTable(
    "Long command lines",
    ["Line", "argparse.ts (ms)", "Peak memory added (MB)", "commander (ms)"],
    rows,
  );
}

/** The first parse of a process, where most of the code has yet to be optimised. */
function fresh() {
  const rivals = [ours, peer("commander")];
  const scripts = rivals.map(({ name, path }) =>
    writeOut(
      `fresh-${name}.mjs`,
      `import { define } from ${JSON.stringify(pathToFileURL(path))};
      const argv = Array.from({ length: 100_000 }, (_, i) => "file" + i);
      const start = performance.now();
      define()(argv);
      console.log(String(performance.now() - start));`,
    ),
  );
  const results = interleave(
    21,
    scripts.map((script) => () => Number(output(process.execPath, [script]))),
  );
  printTable(
    "100,000 positionals, in a fresh process",
    ["Parser", "ms"],
    rivals.map(({ name }, i) => [name, results[i].toFixed(0)]),
  );
}

function peakGrowth(words, count) {
  const script = `import { define } from ${JSON.stringify(pathToFileURL(ours.path))};
    const argv = [];
    for (let i = 0; i < ${count}; i++) argv.push(...[(${words})(i)].flat());
    const before = process.memoryUsage.rss();
    define()(argv);
    console.log(((process.resourceUsage().maxRSS * 1024 - before) / 1e6).toFixed(0));`;
  return output(process.execPath, [writeOut("memory.mjs", script)]).trim();
}

function size() {
  const use = "console.log(define()(process.argv.slice(2)));";
  const bytesOf = (source) =>
    bundle(`${source.replace("export function", "function")}\n${use}`).length;
  const sources = parsers.slice(1, 6).map(({ name, source }) => [name, bytesOf(source)]);
  const rows = [
    ["argparse.ts, with parseOrExit", bytesOf(argparseSource("parseOrExit"))],
    ...sources,
  ];
  const commander = rows.find(([name]) => name === "commander")[1];
  printTable(
    "Minified bundle",
    ["Program", "kB", "Times commander's"],
    rows.map(([name, bytes]) => [name, (bytes / 1000).toFixed(1), times(bytes, commander)]),
  );
}

async function tree() {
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

const parts = { speed, cold, runtimes, long, fresh, growth, size, tree };
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) {
  assert(Object.hasOwn(parts, name), `the parts are: ${Object.keys(parts).join(", ")}`);
  await parts[name]();
}
