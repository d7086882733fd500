// What each parser adds to a minified bundle.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { withCopy } from "./copies.mjs";
import { OUT, printTable, ROOT, ratio } from "./measure.mjs";
import { asProgram } from "./parsers.mjs";
import { ours, peer } from "./rivals.mjs";

export function bundle(contents) {
  const settings = {
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    write: false,
    legalComments: "none",
  };
  return buildSync({ stdin: { contents, resolveDir: OUT, loader: "ts" }, ...settings })
    .outputFiles[0].contents;
}

export function size() {
  const [, greet] = /```ts file=greet.ts\n(.*?)```/s.exec(readFileSync(`${ROOT}README.md`, "utf8"));
  // Each is bundled before the next takes the place of its copy.
  const own = (name, source, flags) => {
    const copy = withCopy(source, flags);
    return [`${name} (${copy.lines.toLocaleString("en")} lines)`, bundle(copy.source)];
  };
  const bundles = new Map([
    own("The README's greet, --fit", greet, ["--fit"]),
    own("argparse.ts, --fit", asProgram(ours.source), ["--fit"]),
    own("argparse.ts, whole", asProgram(ours.source), []),
    ...["arg", "commander", "cac", "yargs", "@optique/core"].map((name) => [
      name,
      bundle(asProgram(peer(name).source)),
    ]),
  ]);
  const kilobytes = (bytes) => (bytes.length / 1000).toFixed(1);
  printTable(
    "Minified bundle",
    ["Program", "kB", "Times commander's", "Gzipped (kB)"],
    [...bundles].map(([name, bytes]) => [
      name,
      kilobytes(bytes),
      ratio(bytes.length, bundles.get("commander").length),
      kilobytes(gzipSync(bytes)),
    ]),
  );
}
