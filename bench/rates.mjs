// Parses a second, in a process that is warm.
import { interleave, printTable, rate, ratio } from "./measure.mjs";
import { WORKLOAD } from "./parsers.mjs";
import { parsers } from "./rivals.mjs";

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
