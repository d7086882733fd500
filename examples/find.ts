// A subset of GNU find. The order of the options is the program, so each one is handled as it is
// scanned.
import { spawnSync } from "node:child_process";
import { lstatSync, readdirSync, type Stats } from "node:fs";
import { basename } from "node:path";
import {
  choice,
  command,
  filePath,
  flag,
  integer,
  option,
  positional,
  run,
  UsageError,
} from "../argparse.ts";

type Test = (path: string, stats: Stats) => boolean;

/** An entry matches if it passes every test of one alternative. -o starts the next alternative. */
const alternatives: Test[][] = [[]];
let negations = 0;
let hasAction = false;

function addTest(test: Test): void {
  alternatives.at(-1)?.push(negations % 2 ? (path, stats) => !test(path, stats) : test);
  negations = 0;
}

function addAction(action: Test): void {
  hasAction = true;
  addTest(action);
}

function endsInTest(): boolean {
  return negations === 0 && alternatives.at(-1)?.length !== 0;
}

function globToRegExp(glob: string): RegExp {
  const source = glob.replace(/\[([!^]?)(.[^\]]*)\]|\\?./gsu, (part, not, set) => {
    if (set) return `[${not ? "^" : ""}${set.replace(/[\\\]]/g, "\\$&")}]`;
    return (
      { "*": ".*", "?": "." }[part] ??
      part.replace(/^\\(?=.)/, "").replace(/[$()*+.?[\\\]^{|}]/, "\\$&")
    );
  });
  return new RegExp(`^${source}$`, "su");
}

function execute(words: readonly string[], path: string): boolean {
  const [program = "", ...args] = words.map((word) => word.replaceAll("{}", () => path));
  const { status, error } = spawnSync(program, args, { stdio: "inherit" });
  if (error) console.error(`find: ${error.message}`);
  return status === 0;
}

function* walk(path: string, depthLeft: number): Generator<[string, Stats]> {
  try {
    const stats = lstatSync(path);
    yield [path, stats];
    if (!stats.isDirectory() || depthLeft === 0) return;
    for (const name of readdirSync(path).sort()) {
      yield* walk(`${path.replace(/\/$/, "")}/${name}`, depthLeft - 1);
    }
  } catch (error) {
    console.error(`find: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}

const types = {
  f: (stats: Stats) => stats.isFile(),
  d: (stats: Stats) => stats.isDirectory(),
  l: (stats: Stats) => stats.isSymbolicLink(),
};

await run(
  command({
    name: "find",
    description:
      "Search directories. Tests apply from left to right, and all must pass unless -o is between them.",
    parser: { clusters: false, overwrite: true },
    args: {
      paths: positional({
        type: filePath(),
        multiple: true,
        default: ["."],
        description: "Where to start",
      }),
      maxDepth: option("-maxdepth", {
        type: integer({ min: 0 }),
        label: "LEVELS",
        description: "Go no deeper",
      }),
      name: option("-name", {
        type: globToRegExp,
        hyphenValues: true,
        label: "GLOB",
        description: "The last part of the path matches",
        onMatch: (pattern) => addTest((path) => pattern.test(basename(path))),
      }),
      type: option("-type", {
        type: choice(types),
        description: "It is a file, a directory or a link",
        onMatch: (isType) => addTest((_, stats) => isType(stats)),
      }),
      not: flag("-not, !", { description: "Reverse the next test", onMatch: () => negations++ }),
      or: flag("-o, -or", {
        description: "Try what follows if what came before fails",
        onMatch() {
          if (!endsInTest()) throw new UsageError("-o needs a test before it");
          alternatives.push([]);
        },
      }),
      exec: option("-exec", {
        arity: "1..*",
        usage: "-exec COMMAND... ;",
        description: "Run a command, with {} for the path, instead of printing",
        consume(words) {
          const texts: string[] = [];
          for (let word = words.next(); word !== ";"; word = words.next()) {
            if (word === undefined) {
              throw new UsageError("-exec needs a ';' at its end", { code: "missing-value" });
            }
            texts.push(word);
          }
          return texts;
        },
        onMatch: (words) => addAction((path) => execute(words, path)),
      }),
    },
    validate: ({ not, or }) =>
      (not || or) && !endsInTest() ? "-not and -o need a test after them" : undefined,
    run({ paths, maxDepth = Infinity }, { host }) {
      for (const start of paths) {
        for (const [path, stats] of walk(start, maxDepth)) {
          const matches = alternatives.some((tests) => tests.every((test) => test(path, stats)));
          if (matches && !hasAction) host.stdout(`${path}\n`);
        }
      }
    },
  }),
);
