// Command lines of 100,000 words and more.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import {
  interleave,
  milliseconds,
  output,
  printTable,
  timesPrintedBy,
  writeOut,
} from "./measure.mjs";
import { ours, peer } from "./rivals.mjs";

export function long() {
  const lines = {
    positionals: [(i) => `file${i}`, "files"],
    "repeats of -I": [(i) => ["-I", `dir${i}`], "include"],
  };
  const rows = Object.entries(lines).flatMap(([name, [words, key]]) =>
    [100_000, 300_000, 1_000_000].map((count) => {
      const argv = Array.from({ length: count }, (_, i) => words(i)).flat();
      const rivals = count === 100_000 ? [ours, peer("commander")] : [ours];
      for (const { parse, normalize } of rivals) {
        assert.equal(normalize(parse(argv))[key].length, count);
      }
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

function peakGrowth(words, count) {
  const script = `import { define } from ${JSON.stringify(pathToFileURL(ours.path))};
    const argv = [];
    for (let i = 0; i < ${count}; i++) argv.push(...[(${words})(i)].flat());
    const before = process.memoryUsage.rss();
    define()(argv);
    console.log(((process.resourceUsage().maxRSS * 1024 - before) / 1e6).toFixed(0));`;
  return output(process.execPath, [writeOut("memory.mjs", script)]).trim();
}

/** The first parse of a process, where most of the code has yet to be optimised. */
export function fresh() {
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
  const results = timesPrintedBy(scripts);
  printTable(
    "100,000 positionals, in a fresh process",
    ["Parser", "ms"],
    rivals.map(({ name }, i) => [name, results[i].toFixed(0)]),
  );
}
