// What each parser adds to a minified bundle.

import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { OUT, printTable, ratio } from "./measure.mjs";
import { argparseSource, asProgram } from "./parsers.mjs";
import { peer } from "./rivals.mjs";

export function bundle(contents) {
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

export function size() {
  const programs = [
    { name: "argparse.ts, with parseOrExit", source: argparseSource("parseOrExit") },
    ...["arg", "commander", "cac", "yargs", "@optique/core"].map(peer),
  ];
  const bundles = new Map(programs.map(({ name, source }) => [name, bundle(asProgram(source))]));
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
