// The same command in each parser. `source` is a whole module, so that one text serves the timed
// loops, the cold starts and the bundles. `define()` gives a function from argv to the parser's own
// result, and `normalize` makes those results comparable, outside the timing.

export const WORKLOAD =
  "-vf --output=out.txt -n 3 --level info -I a -I b --dry-run x.txt y.txt z.txt".split(" ");

export const EXPECTED = {
  verbose: true,
  force: true,
  quiet: false,
  output: "out.txt",
  count: 3,
  level: "info",
  include: ["a", "b"],
  dryRun: true,
  files: ["x.txt", "y.txt", "z.txt"],
};

const LEVELS = `["debug", "info", "warn"]`;

/** The peers that lack an integer or a choice get these, so that all do the same work. */
const CHECKS = `
  function toInteger(text) {
    const value = Number(text);
    if (!Number.isSafeInteger(value)) throw new Error("not an integer");
    return value;
  }
  const levels = ${LEVELS};
  function toLevel(text) {
    if (!levels.includes(text)) throw new Error("not a level");
    return text;
  }`;

export function argparseSource(entryPoint, settings = "") {
  return `
    import { choice, command, flag, integer, option, ${entryPoint}, positional } from "../../dist/argparse.js";
    export function define() {
      const app = command({
        name: "app",${settings}
        args: {
          verbose: flag("-v, --verbose"),
          force: flag("-f, --force"),
          quiet: flag("-q, --quiet"),
          output: option("-o, --output"),
          count: option("-n, --count", { type: integer() }),
          level: option("--level", { type: choice(${LEVELS}) }),
          include: option("-I, --include", { multiple: true }),
          dryRun: flag("--dry-run"),
          files: positional({ multiple: true }),
        },
      });
      return (argv) => ${entryPoint}(app, argv).values;
    }`;
}

/** A source as a program that parses its own command line, and prints the result. */
export function asProgram(source) {
  const use = "console.log(JSON.stringify(define()(process.argv.slice(2))));";
  return `${source.replace(/export (?=function|const)/, "")}\n${use}`;
}

export const PARSERS = [
  { name: "argparse.ts", source: argparseSource("parseOrExit"), normalize: (values) => values },
  {
    name: "arg",
    source: `
      import arg from "arg";
      ${CHECKS}
      export function define() {
        const spec = {
          "--verbose": Boolean, "--force": Boolean, "--quiet": Boolean, "--output": String, "--count": toInteger,
          "--level": toLevel, "--include": [String], "--dry-run": Boolean,
          "-v": "--verbose", "-f": "--force", "-q": "--quiet", "-o": "--output", "-n": "--count", "-I": "--include",
        };
        return (argv) => arg(spec, { argv });
      }`,
    normalize: (result) => ({
      ...Object.fromEntries(Object.entries(result).map(([key, value]) => [key.slice(2), value])),
      dryRun: result["--dry-run"],
      files: result._,
    }),
  },
  {
    name: "commander",
    source: `
      import { Command, Option } from "commander";
      ${CHECKS}
      function collect(item, list = []) {
        list.push(item);
        return list;
      }
      export function define() {
        const program = new Command("app")
          .option("-v, --verbose").option("-f, --force").option("-q, --quiet").option("-o, --output <file>")
          .option("-n, --count <n>", "", toInteger).addOption(new Option("--level <level>").choices(levels))
          .option("-I, --include <dir>", "", collect).option("--dry-run").argument("[files...]");
        return (argv) => [program.parse(argv, { from: "user" }).opts(), program.args];
      }`,
    normalize: ([options, files]) => ({ ...options, files }),
  },
  {
    name: "cac",
    source: `
      import { cac } from "cac";
      ${CHECKS}
      export function define() {
        const cli = cac("app")
          .option("-v, --verbose", "").option("-f, --force", "").option("-q, --quiet", "")
          .option("-o, --output <file>", "").option("-n, --count <n>", "").option("--level <level>", "")
          .option("-I, --include <dir>", "").option("--dry-run", "");
        // cac knows this flag only as "dryRun", and would take the next word for its value.
        cli.globalCommand.options.at(-1).names.push("dry-run");
        return (argv) => {
          const result = cli.parse(["node", "app", ...argv]);
          toInteger(result.options.count);
          toLevel(result.options.level);
          return result;
        };
      }`,
    normalize: ({ options, args }) => ({ ...options, files: args }),
  },
  {
    name: "yargs",
    source: `
      import yargs from "yargs";
      export function define() {
        const parser = yargs().strictOptions().parserConfiguration({ "greedy-arrays": false }).options({
          verbose: { alias: "v", type: "boolean" }, force: { alias: "f", type: "boolean" },
          quiet: { alias: "q", type: "boolean" }, output: { alias: "o", type: "string" },
          count: { alias: "n", type: "number" }, level: { choices: ${LEVELS} },
          include: { alias: "I", type: "string", array: true }, "dry-run": { type: "boolean" },
        });
        return (argv) => parser.parseSync(argv);
      }`,
    normalize: (result) => ({ ...result, files: result._ }),
  },
  {
    name: "@optique/core",
    source: `
      import { argument, choice, integer, multiple, object, option, optional, parse, string } from "@optique/core";
      export function define() {
        const parser = object({
          verbose: option("-v", "--verbose"), force: option("-f", "--force"), quiet: option("-q", "--quiet"),
          output: optional(option("-o", "--output", string())), count: optional(option("-n", "--count", integer())),
          level: optional(option("--level", choice(${LEVELS}))), include: multiple(option("-I", "--include", string())),
          dryRun: option("--dry-run"), files: multiple(argument(string())),
        });
        return (argv) => parse(parser, argv).value;
      }`,
    normalize: (values) => values,
  },
  {
    name: "node:util parseArgs",
    source: `
      import { parseArgs } from "node:util";
      ${CHECKS}
      export function define() {
        const options = {
          verbose: { type: "boolean", short: "v" }, force: { type: "boolean", short: "f" },
          quiet: { type: "boolean", short: "q" }, output: { type: "string", short: "o" },
          count: { type: "string", short: "n" }, level: { type: "string" },
          include: { type: "string", short: "I", multiple: true }, "dry-run": { type: "boolean" },
        };
        return (args) => {
          const result = parseArgs({ args, options, allowPositionals: true });
          result.values.count = toInteger(result.values.count);
          toLevel(result.values.level);
          return result;
        };
      }`,
    normalize: ({ values, positionals }) => ({
      ...values,
      dryRun: values["dry-run"],
      files: positionals,
    }),
  },
  {
    name: "a switch (the floor)",
    source: `
      ${CHECKS}
      function parse(argv) {
        const values = {
          verbose: false, force: false, quiet: false, output: undefined, count: undefined, level: undefined,
          include: [], dryRun: false, files: [],
        };
        for (let i = 0; i < argv.length; i++) {
          const word = argv[i];
          switch (word) {
            case "-o": case "--output": values.output = argv[++i]; break;
            case "-n": case "--count": values.count = toInteger(argv[++i]); break;
            case "--level": values.level = toLevel(argv[++i]); break;
            case "-I": case "--include": values.include.push(argv[++i]); break;
            case "--dry-run": values.dryRun = true; break;
            default:
              if (word[0] !== "-") values.files.push(word);
              else if (word.startsWith("--output=")) values.output = word.slice(9);
              else for (let j = 1; j < word.length; j++) {
                if (word[j] === "v") values.verbose = true;
                else if (word[j] === "f") values.force = true;
                else if (word[j] === "q") values.quiet = true;
                else throw new Error("unknown option");
              }
          }
        }
        return values;
      }
      export const define = () => parse;`,
    normalize: (values) => values,
  },
  variant(
    "with abbreviations and ignoreCase",
    "parser: { abbreviations: true, ignoreCase: true },",
  ),
  variant("with a name such as -out", 'help: { names: "-h, -help" },'),
];

function variant(name, settings) {
  // The query gives it a copy of the module, so that V8 tunes each for its own use.
  const copy = `argparse.js?${encodeURIComponent(name)}`;
  return {
    name: `argparse.ts, ${name}`,
    source: argparseSource("parseOrExit", settings).replace("argparse.js", copy),
    normalize: (values) => values,
    warmOnly: true,
  };
}
