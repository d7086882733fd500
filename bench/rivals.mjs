// The programs of parsers.mjs, loaded and checked to give equal results.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { writeOut } from "./measure.mjs";
import { EXPECTED, PARSERS, WORKLOAD } from "./parsers.mjs";

export function checkResult({ name, normalize }, result) {
  const values = normalize(result);
  const comparable = Object.keys(EXPECTED).map((key) => [key, values[key] ?? false]);
  assert.deepEqual(Object.fromEntries(comparable), EXPECTED, name);
}

async function load(parser) {
  const path = writeOut(`${parser.name}.mjs`, parser.source);
  const { define } = await import(pathToFileURL(path));
  const parse = define();
  // Twice, since a parser that is built once must not keep the values of the last line.
  checkResult(parser, parse(WORKLOAD));
  checkResult(parser, parse(WORKLOAD));
  return { ...parser, path, define, parse };
}

export const parsers = [];
for (const parser of PARSERS) parsers.push(await load(parser));

export const [ours] = parsers;

export function peer(name) {
  return parsers.find((parser) => parser.name === name);
}
