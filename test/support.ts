// Scratch folders, child processes and outside tools, for the tests in this folder.
import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const SOURCE = join(ROOT, "argparse.ts");
export const TOOLS = join(ROOT, "test/tools/node_modules");
// What .ci/run installs besides npm's packages.
export const CONDA = join(TOOLS, ".others/conda");
export const PWSH = join(TOOLS, ".others/pwsh");
export const NU = join(TOOLS, "@nushell/linux-x64/bin/nu");
export const TSX = [process.execPath, "--import", import.meta.resolve("tsx")];
export const TSC = [process.execPath, join(ROOT, "node_modules/typescript/bin/tsc")];
export const OLDEST_TSC = [process.execPath, join(TOOLS, "typescript-5.4/bin/tsc")];

export const RUNTIMES = {
  tsx: TSX,
  "Node 24": [join(CONDA, "linux/bin/node")],
  Deno: [join(TOOLS, ".bin/deno"), "run", "--allow-all"],
  Bun: [join(TOOLS, ".bin/bun")],
};

/** Nothing of the developer's colours or language, and nothing that makes a runtime call home. */
export const ENV = {
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  LANG: "C.UTF-8",
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
};

/** What a machine has to have before .ci/run can install the tools under a path. */
const PREREQUISITES = [
  [CONDA, "x64"],
  [CONDA, "micromamba"],
  [PWSH, "dotnet"],
  [NU, "x64"],
];

function isThere(name) {
  if (name === "x64") return process.arch === "x64";
  return name.includes("/") ? existsSync(name) : shell(`command -v ${name}`).status === 0;
}

/** The options of a test that needs programs or paths. Without one it is skipped. In CI it has to
 * fail instead, unless the machine cannot install that tool. */
export function needs(...tools) {
  const missing = tools.filter((name) => !isThere(name));
  if (missing.length === 0) return { skip: false };
  for (const [path, prerequisite] of PREREQUISITES) {
    if (missing.some((name) => name.startsWith(path)) && !isThere(prerequisite)) {
      return { skip: `needs a machine with ${prerequisite}` };
    }
  }
  const names = missing.map((name) => name.replace(ROOT, "")).join(", ");
  return { skip: !process.env.CI && `needs ${names}, which .ci/run installs` };
}

const esbuild = () => createRequire(import.meta.resolve("tsx"))("esbuild");

/** argparse.ts as plain JavaScript, which starts far sooner than through tsx. */
export function compiled() {
  return esbuild().transformSync(readFileSync(SOURCE, "utf8"), { loader: "ts", target: "es2022" })
    .code;
}

/** The command that runs a TypeScript program as one JavaScript file of the same name. It starts in
 * a fifth of the time that tsx takes, so it suits a test that is not about loading. */
export function bundled(program) {
  const outfile = join(scratch(), basename(program).replace(/ts$/, "js"));
  esbuild().buildSync({
    entryPoints: [program],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    target: "es2022",
    logLevel: "error",
  });
  return [process.execPath, outfile];
}

/** A package of test/tools. */
export const tool = createRequire(`${TOOLS}/`);

const folders = [];
process.on("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A new folder outside the checkout. A file that starts with "#!" is executable. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "argparse-"));
  folders.push(folder);
  for (const [name, content] of Object.entries({
    "package.json": '{ "type": "module" }',
    ...files,
  })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content, {
      mode: String(content).startsWith("#!") ? 0o755 : 0o644,
    });
  }
  return folder;
}

/** Only ends a hang. A busy machine must not reach it. */
export const TIMEOUT = 240_000;

export function spawn([program, ...args], options = {}) {
  const settings = { encoding: "utf8", maxBuffer: 1 << 28, timeout: TIMEOUT, ...options };
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    ...settings,
    env: { ...ENV, ...options.env },
  });
  if (error) throw error;
  return { status, stdout, stderr };
}

/** Does not block, so that the rows of a table can run side by side. */
export function spawnAsync([program, ...args], { cwd }) {
  return new Promise((resolve) => {
    execFile(program, args, { cwd, env: ENV, timeout: TIMEOUT }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}

/** The output of a program that has to succeed. */
export function output(command, options = {}) {
  const { status, stdout, stderr } = spawn(command, options);
  if (status !== 0) {
    throw new Error(`${command.join(" ")} ended with ${status}:\n${stdout}${stderr}`);
  }
  return stdout;
}

/** Bash reads ~/.bashrc when its input is a socket, as Node's pipes are. */
export const BASH = ["bash", "--norc", "-c"];

export function shell(line, options = {}) {
  return spawn([...BASH, line], options);
}

export function shellWords(words) {
  return words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
}
