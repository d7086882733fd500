// A program with its own copy of argparse.ts, as `argparse-single` writes it.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { OUT, ROOT } from "./measure.mjs";

/** The source again, importing from a copy that was made with some flags, and that copy's lines. */
export function withCopy(source, flags) {
  const name = `copy${flags.join("")}`;
  const file = flags.includes("--js") ? "argparse.mjs" : "argparse.ts";
  const from = (folder) => source.replace(/"[^"]*argparse\.[jt]s"/, `"${folder}/${file}"`);
  // Outside the checkout, whose other files would count as the project's.
  const project = mkdtempSync(join(tmpdir(), "argparse-bench-"));
  writeFileSync(join(project, "program.ts"), from("./copy"));
  execFileSync(process.execPath, [`${ROOT}dist/bin/main.js`, "copy", ...flags], { cwd: project });
  cpSync(join(project, "copy"), join(OUT, name), { recursive: true });
  rmSync(project, { recursive: true });
  const lines = readFileSync(join(OUT, name, file), "utf8").split("\n").length - 1;
  return { source: from(`./${name}`), lines };
}
