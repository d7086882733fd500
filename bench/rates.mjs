// Parses a second, in a process that is warm.
import { pathToFileURL } from "node:url";
import { interleave, median, printTable, rate, ratio, writeOut } from "./measure.mjs";
import { argparseSource, WORKLOAD } from "./parsers.mjs";
import { checkResult, ours, parsers, peer } from "./rivals.mjs";

const thousands = (perSecond) => `${(perSecond / 1000).toFixed(perSecond < 10_000 ? 1 : 0)}k`;

/** `workOf` gives the call that is repeated for a parser. */
function ratesOf(workOf) {
  const works = parsers.map(workOf);
  return interleave(
    15,
    works.map((work) => () => rate(work)),
  );
}

export function speed() {
  const built = ratesOf(
    ({ parse }) =>
      () =>
        parse(WORKLOAD),
  );
  const defined = ratesOf(
    ({ define }) =>
      () =>
        define()(WORKLOAD),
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
      ratio(built[0], built[i]),
      thousands(defined[i]),
      ratio(defined[0], defined[i]),
    ]),
  );
}

/** A function that reads one line through an entry point, in a module of its own. */
async function readerFor(entryPoint) {
  const handled = argparseSource("run", "run(values) { last = values; },")
    .replace("export function", "let last;\nexport function")
    .replace("run(app, argv).values", "run(app, argv).then(() => last)");
  const source = entryPoint === "run" ? handled : argparseSource(entryPoint);
  const own = source.replace("argparse.js", `argparse.js?${entryPoint}`);
  const { define } = await import(pathToFileURL(writeOut(`entry-${entryPoint}.mjs`, own)));
  const read = define();
  checkResult(ours, await read(WORKLOAD));
  return () => read(WORKLOAD);
}

/** Like `rate`, for work that has to be awaited. */
async function asyncRate(work) {
  const start = performance.now();
  let calls = 0;
  for (; performance.now() - start < 100; calls += 50) {
    for (let i = 0; i < 50; i++) await work();
  }
  return (calls * 1000) / (performance.now() - start);
}

export async function entries() {
  const names = ["parse", "parseOrExit", "run"];
  const readers = await Promise.all(names.map(readerFor));
  const rounds = [];
  for (let round = 0; round <= 15; round++) {
    const floor = rate(() => peer("arg").parse(WORKLOAD));
    rounds.push([rate(readers[0]), rate(readers[1]), await asyncRate(readers[2]), floor]);
  }
  const rates = [0, 1, 2, 3].map((i) => median(rounds.slice(1).map((round) => round[i])));
  printTable(
    "Each entry point",
    ["Entry point", "Lines a second", "Times arg's"],
    names.map((name, i) => [name, thousands(rates[i]), ratio(rates[i], rates[3])]),
  );
}
