// Jobs whose cost has to follow their size. Each is [n, prepare], where prepare(n) gives the work.
import * as api from "../dist/argparse.js";
import { interleave, milliseconds, printTable } from "./measure.mjs";

const { command, configFile, envPrefix, flag, group, help, oneOf, option, parse, positional } = api;

const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
const keyed = (n, make, lead = "o") => Object.fromEntries(times(n, (i) => [lead + i, make(i)]));
const options = (n, settings = () => ({})) =>
  keyed(n, (i) => option(`--opt${i}-long`, { description: `Text ${i}`, ...settings(i) }));
const subcommands = (n) => keyed(n, () => command({ args: options(5) }), "c");
const typed = (n) => times(n, (i) => `--opt${i}-long=1`);
const providers = [configFile({ path: "c.json" })];

function hostWith(config) {
  const bytes = Buffer.from(JSON.stringify(config));
  return { env: {}, fileKind: () => "file", readFile: () => bytes };
}

/** The work of calling an entry point on a command that is made once. */
function calling(entry, settings, ...rest) {
  const app = command(settings);
  return () => entry(app, ...rest);
}

const JOBS = {
  "Config entries": [
    500,
    (n) => calling(parse, { providers, args: options(n) }, [], hostWith(keyed(n, () => "v"))),
  ],
  "A config file for many subcommands": [
    200,
    (n) =>
      calling(
        parse,
        { providers, commands: subcommands(n) },
        [],
        hostWith(keyed(n, () => ({ o1: "v" }), "c")),
      ),
  ],
  "Options with env": [
    1000,
    (n) => calling(parse, { args: options(n, (i) => ({ env: `E${i}` })) }, [], { env: {} }),
  ],
  "Members of a oneOf under envPrefix": [
    500,
    (n) =>
      calling(parse, { providers: [envPrefix("A")], args: { g: oneOf(options(n)) } }, [], {
        env: {},
      }),
  ],
  "Abbreviated words": [
    1000,
    (n) =>
      calling(
        parse,
        { parser: { abbreviations: true }, args: options(n) },
        times(n, (i) => `--opt${i}-l=1`),
      ),
  ],
  "Validated lists": [
    1000,
    (n) =>
      calling(parse, { args: options(n, () => ({ multiple: true, validate() {} })) }, typed(n)),
  ],
  "Positionals with an index": [
    1000,
    (n) => calling(parse, { args: keyed(n, (index) => positional({ index })) }, times(n, String)),
  ],
  "Rounds behind many options": [
    2000,
    (n) => {
      const rounds = group({ a: option("-a"), b: flag("-b") }, { multiple: true });
      return calling(
        parse,
        { args: { ...options(n / 20), rounds } },
        times(n, () => ["-ax", "-b"]).flat(),
      );
    },
  ],
  "explain, with secrets": [
    500,
    (n) =>
      calling(api.explain, { args: { g: group(options(n, () => ({ secret: true }))) } }, typed(n)),
  ],
  toArgv: [
    500,
    (n) =>
      calling(
        api.toArgv,
        { args: { g: group(options(n)) } },
        { values: { g: keyed(n, () => "v") } },
      ),
  ],
  "Completion of options": [
    500,
    (n) => calling(api.complete, { args: { g: oneOf(options(n)) } }, ["--"]),
  ],
  "Translated help": [
    200,
    (n) =>
      calling(
        help,
        { args: options(n), locales: { fr: { descriptions: keyed(n, () => "Texte") } } },
        { locale: "fr" },
      ),
  ],
  "Help with many headings": [
    200,
    (n) => calling(help, { args: options(n, (i) => ({ heading: `H${i}`, required: true })) }),
  ],
  "Help with many subcommands": [200, (n) => calling(help, { commands: subcommands(n) })],
  "One long example in help": [
    2000,
    (n) => calling(help, { help: { examples: ["word ".repeat(n)] } }),
  ],
};

export function growth() {
  const rows = Object.entries(JOBS).map(([name, [n, prepare]]) => {
    const works = [prepare(n), prepare(10 * n)];
    const [small, large] = interleave(
      9,
      works.map((work) => () => milliseconds(work)),
    );
    return [name, n, small.toFixed(1), large.toFixed(1), (large / small).toFixed(0)];
  });
  printTable("Ten times the input", ["Job", "n", "At n (ms)", "At 10 n (ms)", "Times"], rows);
}
