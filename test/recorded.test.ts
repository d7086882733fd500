// Replays the recorded command lines, and sends each accepted one through toArgv and back.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { parse, toArgv, UsageError } from "../argparse.ts";
import { buildCommand } from "./build-spec.ts";

function recordedForm({ values, subcommand }) {
  const text = JSON.stringify(values, (_, value) =>
    value instanceof Map ? [...value] : (value ?? null),
  );
  const below = subcommand
    ? { subcommand: { name: subcommand.name, ...recordedForm(subcommand) } }
    : {};
  return { values: JSON.parse(text), ...below };
}

for (const name of ["picocli", "getopt", "rules"]) {
  test(`the lines recorded in ${name}.jsonl`, () => {
    const suites = readFileSync(new URL(`recorded/${name}.jsonl`, import.meta.url), "utf8")
      .trim()
      .split("\n");
    for (const [row, { spec, cases }] of suites.map((line) => JSON.parse(line)).entries()) {
      const command = buildCommand(spec);
      const read = (argv) => parse(command, argv, { env: {} });
      for (const { argv, error, ...expected } of cases) {
        const where = `line ${row + 1}: ${JSON.stringify(argv)}`;
        if (error) {
          assert.throws(() => read(argv), error === true ? UsageError : { code: error }, where);
        } else {
          assert.deepEqual(recordedForm(read(argv)), expected, where);
          assert.deepEqual(read(toArgv(command, read(argv))), read(argv), where);
        }
      }
    }
  });
}
