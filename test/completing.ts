// The program that every shell completes, and the lines that are typed at it.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { compiled, scratch } from "./support.ts";

export const AWKWARD = [
  "a space",
  "b'single",
  'c"double',
  "d:colon",
  "e=equals",
  "f$(touch pwned)",
  "g`touch pwned`",
  "h\\*!x",
  "ié日本",
  "j\u2019curly\u201d",
  "2026-03-04T10:30:00Z",
];

// Plain JavaScript, since a shell starts it at each Tab.
const PROGRAM = `#!${process.execPath}
import { choice, command, filePath, flag, option, positional, run, shellCompletion } from "./argparse.js";
const names = () => ${JSON.stringify(AWKWARD)}.map((value) => ({ value, description: "about $(touch pwned)" }));
const app = command({
  name: "app",
  completion: shellCompletion(),
  parser: { argFiles: true },
  args: {
    level: option("--level", { type: choice(["debug", "info"]), global: true }),
    name: option("--name", { complete: names }),
    late: option("--late", { complete: async (_, { valueOf }) => ["at-" + valueOf("level")] }),
    file: option("--file", { type: filePath() }),
    list: option("--list", { type: filePath(), split: "," }),
    directory: option("--directory", { type: filePath({ mustExist: "directory" }) }),
    verbose: flag("--verbose"),
  },
  commands: {
    start: command({ description: "Begin: $(touch pwned) \`touch pwned\`", args: { name: positional({ complete: names }) } }),
    stop: command({ description: "End it" }),
  },
});
if (process.argv[2] === "--completion") await run(app);
else console.log("got " + JSON.stringify(process.argv.slice(2)));`;

/** What is typed ahead of a Tab, and the words that the program then gets. */
export const LINES = [
  ["sta", ["start"]],
  ["--verb", ["--verbose"]],
  ["--level d", ["--level", "debug"]],
  ["--level=i", ["--level=info"]],
  ["--level info stop --lev", ["--level", "info", "stop", "--level"]],
  ["--level info --late a", ["--level", "info", "--late", "at-info"]],
  ...AWKWARD.map((name) => [`start ${name[0]}`, ["start", name]]),
  ["--name 007 --file 1.50 --verb", ["--name", "007", "--file", "1.50", "--verbose"]],
  ["start d:c", ["start", "d:colon"]],
  ["--name=e=e", ["--name=e=equals"]],
  ["start 'a s", ["start", "a space"]],
  ["start 'b", ["start", "b'single"]],
  ['start "f', ["start", "f$(touch pwned)"]],
  ["--name '$(touch pwned)' sto", ["--name", "$(touch pwned)", "stop"]],
  ["--name '' sto", ["--name", "", "stop"]],
  ["--file my", ["--file", "my notes.txt"]],
  ["--file 'my", ["--file", "my notes.txt"]],
  ["--file=my", ["--file=my notes.txt"]],
  ["--file place/i", ["--file", "place/it's$(touch pwned)"]],
  ["--list a.txt,plan", ["--list", "a.txt,plan.txt"]],
  ["--directory pl", ["--directory", "place"]],
  ["--level my", ["--level", "my"]],
];

/** A folder with some files, and the environment that finds `app` in it. */
export function appFolder(files = {}) {
  const cwd = scratch({
    "bin/app.js": PROGRAM,
    "bin/argparse.js": compiled(),
    "my notes.txt": "",
    "place/it's$(touch pwned)": "",
    "plan.txt": "",
    ...files,
  });
  symlinkSync("app.js", join(cwd, "bin/app"));
  return { cwd, env: { PATH: `${cwd}/bin:${process.env.PATH}`, HOME: cwd } };
}

/** The words of each "got" line. A shell may end a folder with a slash. */
export function wordsGot(text) {
  const lines = [...text.matchAll(/^got (.*)/gm)];
  return lines.map(([, words]) => JSON.parse(words).map((word) => word.replace(/\/$/, "")));
}
