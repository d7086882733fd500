// Huge and endless inputs, under a 512 MB heap.
import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { BASH, bundled, SOURCE, scratch, shellWords, spawnAsync } from "./support.ts";

const PROGRAM = `import { command, configFile, option, positional, run } from ${JSON.stringify(SOURCE)};
await run(command({
  parser: { argFiles: true },
  providers: [configFile({ option: "config" })],
  args: { config: option("--config"), ask: option("--ask", { prompt: true }), include: option("-I", { multiple: true }), words: positional({ multiple: true }) },
  run: ({ words, include }) => console.log(String(words.length + include.length)),
}));`;

const numbered = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("");
const fanOut = Object.fromEntries(
  Array.from({ length: 9 }, (_, i) => [`fan${i}`, i < 8 ? `@fan${i + 1} `.repeat(50) : "word"]),
);
const cwd = scratch({
  "tool.ts": PROGRAM,
  million: numbered(1_000_000, (i) => `word${i}\n`),
  options: numbered(500_000, (i) => `-I dir${i}\n`),
  wrong: numbered(1_000_000, (i) => `--wrong${i}\n`),
  bulk: "word ".repeat(5000),
  bulkFan: "@bulk ".repeat(5000),
  blank: "\r".repeat(32 * 1024 * 1024),
  quotes: '"a"'.repeat(11_000_000),
  "list.json": `{"words": [${numbered(1_000_000, (i) => `"word${i}",`)}"last"]}`,
  "list.properties": numbered(1_000_000, (i) => `words = word${i}\n`),
  "over.json": `{"words": [${"1,".repeat(3_000_000)}1]}`,
  "list.env": numbered(1_000_000, (i) => `WORDS="word${i}"\n`),
  "java.properties": `#Mon Dec 21 15:00:00 UTC 2026\nwords=${"a\\\n".repeat(3_000_000)}`,
  "notes.json": `${"/**/ //\n".repeat(3_000_000)}{}`,
  ...fanOut,
});

const ROWS = [
  ["@million", "1000000"],
  ["@million @million", "2000000"],
  ["@options", "500000"],
  ["@blank", "0"],
  ["@quotes", "1"],
  ["--config list.json", "1000001"],
  ["--config list.properties", "1000000"],
  ["--config list.env", "1000000"],
  ["--config java.properties", "1"],
  ["--config notes.json", "0"],
  ["@wrong", /wrong:1: unknown option/],
  ["@million @million @bulk", /more than 2000000 words/],
  ["@bulkFan", /more than 2000000 words/],
  ["@fan0", /more than 10000 @files/],
  ["--wrong @fan0", /unknown option/],
  ["@/dev/zero", /larger than 32 MiB/],
  ["@<(yes)", /larger than 32 MiB/],
  ["--config /dev/zero", /larger than 32 MiB/],
  ["--config over.json", /more than 2000000 words/],
  ["--ask </dev/zero", /at most 1 MiB/],
  ["--ask < <(printf '\\351\\n')", /a line of UTF-8/],
];

const [node, script] = bundled(join(cwd, "tool.ts"));
const TOOL = shellWords([node, "--max-old-space-size=512", script]);

// This is the longest file by far, so it must not be left running alone on one core.
describe("under a 512 MB heap", { concurrency: 2 }, () => {
  for (const [words, expected] of ROWS) {
    test(words, async () => {
      const { status, stdout, stderr } = await spawnAsync([...BASH, `${TOOL} ${words}`], { cwd });
      assert.equal(status, typeof expected === "string" ? 0 : 2, stderr);
      if (status === 0) assert.equal(stdout, `${expected}\n`);
      else assert.match(stderr, expected);
    });
  }
});
