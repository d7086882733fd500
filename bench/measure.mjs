// How things are timed and shown. Rivals take turns, so that a busy moment of the machine hits them
// all alike.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const OUT = `${ROOT}bench/out`;

export function writeOut(name, text) {
  mkdirSync(OUT, { recursive: true });
  const path = `${OUT}/${name.replace(/[^\w.]+/g, "-")}`;
  writeFileSync(path, text);
  return path;
}

export function median(numbers) {
  return [...numbers].sort((a, b) => a - b)[numbers.length >> 1];
}

/** The median of each measure over some rounds, after one round to warm up. */
export function interleave(rounds, measures) {
  const samples = Array.from({ length: rounds + 1 }, () => measures.map((measure) => measure()));
  return measures.map((_, i) => median(samples.slice(1).map((round) => round[i])));
}

export function milliseconds(work) {
  const start = performance.now();
  work();
  return performance.now() - start;
}

/** Calls a second, over about 100 ms. */
export function rate(work) {
  const start = performance.now();
  let calls = 0;
  let result;
  while (performance.now() - start < 100) {
    for (let i = 0; i < 50; i++) result = work();
    calls += 50;
  }
  // Using the result keeps the compiler from dropping the work.
  if (!result) throw new Error("a parser gave no result");
  return (calls * 1000) / (performance.now() - start);
}

export function output(program, args, env = {}) {
  return execFileSync(program, args, {
    encoding: "utf8",
    env: { ...process.env, ...env },
    cwd: OUT,
  });
}

/** The median of what each script prints, with a new process for each sample. */
export function timesPrintedBy(scripts) {
  return interleave(
    41,
    scripts.map((script) => () => Number(output(process.execPath, [script]))),
  );
}

export function ratio(a, b) {
  return (a / b).toFixed(2);
}

export function printTable(title, headings, rows) {
  const lines = [headings, headings.map(() => "---"), ...rows].map(
    (cells) => `| ${cells.join(" | ")} |`,
  );
  console.log(`\n### ${title}\n\n${lines.join("\n")}`);
}
