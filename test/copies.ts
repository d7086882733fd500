// The built package, and the files of each form of a copy.
import * as fs from "node:fs";
import { join } from "node:path";
import { output, ROOT, scratch } from "./support.ts";

export const read = (...path) => fs.readFileSync(join(...path), "utf8");
const { version, bin } = JSON.parse(read(ROOT, "package.json"));
export const VERSION = version;

const INPUTS = ["argparse.ts", "bin", "package.json", "tsconfig.build.json"];

function changedAt(path) {
  return fs.statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** Whether the last step of a build in the checkout came after every edit. `npm ci` makes one. */
function isBuilt() {
  const sources = [...INPUTS, ...fs.readdirSync(join(ROOT, "bin")).map((name) => `bin/${name}`)];
  return changedAt("dist/copies/js-core/argparse.d.mts") > Math.max(...sources.map(changedAt));
}

/** In a folder of its own, since test files run side by side and none may write to the checkout. */
function build() {
  const cwd = scratch();
  for (const name of INPUTS) fs.cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  fs.symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  if (isBuilt()) fs.cpSync(join(ROOT, "dist"), join(cwd, "dist"), { recursive: true });
  else output(["npm", "run", "build"], { cwd });
  return cwd;
}

export const PACKAGE = build();
export const MAIN = join(PACKAGE, bin["argparse-single"]);

/** The files of a folder, by name. */
export function contents(folder) {
  const names = fs.readdirSync(folder).filter((name) => name !== "package.json");
  return Object.fromEntries(names.map((name) => [name, read(folder, name)]));
}

const formOf = (name) => contents(join(PACKAGE, "dist/copies", name));
export const [TS, TS_CORE, JS, JS_CORE] = ["ts", "ts-core", "js", "js-core"].map(formOf);

export const each = (files, change) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [name, change(text, name)]));
