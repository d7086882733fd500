// Runs one half of the tests: `quick` or `tools`. Further words go to Node's test runner.
// Only the slow files are listed and the rest are quick, so each file is in exactly one half.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The files that spend their time in other programs, or on huge inputs. */
const TOOLS = [
  "browser",
  "classes",
  "compilers",
  "copying",
  "docs",
  "examples",
  "fitting",
  "hovers",
  "limits",
  "linters",
  "packaging",
  "projects",
  "released",
  "runtimes",
  "shells",
  "structure",
  "terminal",
  "windows",
].map((name) => `test/${name}.test.ts`);

function testsIn(folder: string): string[] {
  const names = readdirSync(join(ROOT, folder)).filter((name) => name.endsWith(".test.ts"));
  return names.map((name) => (folder === "." ? name : `${folder}/${name}`));
}

function filesOf(half: string | undefined): string[] {
  const all = [...testsIn("."), ...testsIn("test")];
  const gone = TOOLS.filter((file) => !all.includes(file));
  if (gone.length > 0) throw new Error(`TOOLS lists what does not exist: ${gone.join(", ")}`);
  if (half === "tools") return TOOLS;
  if (half === "quick") return all.filter((file) => !TOOLS.includes(file));
  throw new Error("name a half of the tests: quick or tools");
}

const [half, ...flags] = process.argv.slice(2);
const tsx = fileURLToPath(import.meta.resolve("tsx/cli"));
const words = [tsx, "--test", "--test-concurrency=4", ...flags, ...filesOf(half)];
process.exitCode = spawnSync(process.execPath, words, { cwd: ROOT, stdio: "inherit" }).status ?? 1;
