// The program that every shell completes, and the lines that are typed at it.
import { join } from "node:path";
import { bundled, SOURCE, scratch, shellWords } from "./support.ts";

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

const PROGRAM = `import { choice, command, filePath, flag, option, positional, run, shellCompletion } from ${JSON.stringify(SOURCE)};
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
await run(app);`;

// A line that is run only has to show its words, which needs no start of Node.
const APP = `#!/bin/sh
if [ "$1" = --completion ]; then
  exec ${shellWords(bundled(join(scratch({ "app.ts": PROGRAM }), "app.ts")))} "$@"
fi
printf 'got '; printf '<%s>' "$@"; echo
`;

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
  ["--file tic", ["--file", "tick`touch pwned`"]],
  ["--list a.txt,tic", ["--list", "a.txt,tick`touch pwned`"]],
  ["--list 'a.txt,my", ["--list", "a.txt,my notes.txt"]],
  ["--list a.txt,plan", ["--list", "a.txt,plan.txt"]],
  ["--directory pl", ["--directory", "place"]],
  ["--level my", ["--level", "my"]],
];

/** A folder with some files, and the environment that finds `app` in it. */
export function appFolder(files = {}) {
  const cwd = scratch({
    "bin/app": APP,
    "my notes.txt": "",
    "place/it's$(touch pwned)": "",
    "plan.txt": "",
    "tick`touch pwned`": "",
    ...files,
  });
  return { cwd, env: { PATH: `${cwd}/bin:${process.env.PATH}`, HOME: cwd } };
}

/** The words of each "got" line. A shell may end a folder with a slash. */
export function wordsGot(text) {
  const lines = [...text.matchAll(/^got <(.*)>/gm)];
  return lines.map(([, words]) => words.split("><").map((word) => word.replace(/\/$/, "")));
}
