// Presses Tab in real shells, then runs the line that results to see which words the program gets.
import assert from "node:assert/strict";
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { needs, output, ROOT, scratch, TSC } from "./support.ts";
import { openTerminal } from "./tmux.ts";

const AWKWARD = [
  "a space",
  "b'single",
  'c"double',
  "d:colon",
  "e=equals",
  "f$(touch pwned)",
  "g`touch pwned`",
  "h\\*!x",
  "ié日本",
];

// Plain JavaScript, since a shell starts it at each Tab.
const PROGRAM = `#!${process.execPath}
import { choice, command, filePath, flag, option, parseOrExit, positional, shellCompletion } from "./argparse.js";
const names = () => ${JSON.stringify(AWKWARD)}.map((value) => ({ value, description: "about $(touch pwned)" }));
const app = command({
  name: "app",
  completion: shellCompletion(),
  parser: { argFiles: true },
  args: {
    level: option("--level", { type: choice(["debug", "info"]), global: true }),
    name: option("--name", { complete: names }),
    file: option("--file", { type: filePath() }),
    directory: option("--directory", { type: filePath({ mustExist: "directory" }) }),
    verbose: flag("--verbose"),
  },
  commands: {
    start: command({ description: "Begin: $(touch pwned) \`touch pwned\`", args: { name: positional({ complete: names }) } }),
    stop: command({ description: "End it" }),
  },
});
if (process.argv[2] === "--completion") parseOrExit(app);
console.log("got " + JSON.stringify(process.argv.slice(2)));`;

const SHELLS = {
  bash: ["bash --noprofile --rcfile rc", "PS1='> '; source <(app --completion bash)"],
  zsh: [
    "ZDOTDIR=$PWD zsh -d",
    "PS1='> '; autoload -U compinit; compinit -u; source <(app --completion zsh)",
  ],
  "zsh, from fpath": [
    "ZDOTDIR=$PWD zsh -d",
    "PS1='> '; app --completion zsh > bin/_app; fpath=($PWD/bin $fpath); autoload -U compinit; compinit -u",
  ],
  fish: [
    "fish -N -C 'source rc'",
    "function fish_prompt; echo -n '> '; end; set fish_greeting; set fish_autosuggestion_enabled 0; app --completion fish | source",
  ],
};

const LINES = [
  ["sta", ["start"]],
  ["--verb", ["--verbose"]],
  ["--level d", ["--level", "debug"]],
  ["--level=i", ["--level=info"]],
  ["stop --lev", ["stop", "--level"]],
  ...AWKWARD.map((name) => [`start ${name[0]}`, ["start", name]]),
  ["start d:c", ["start", "d:colon"]],
  ["--name=e=e", ["--name=e=equals"]],
  ["start a\\ s", ["start", "a space"]],
  ["start 'a s", ["start", "a space"]],
  ["start 'b", ["start", "b'single"]],
  ['start "f', ["start", "f$(touch pwned)"]],
  ["--name '$(touch pwned)' sto", ["--name", "$(touch pwned)", "stop"]],
  ["--file my", ["--file", "my notes.txt"]],
  ["--file=my", ["--file=my notes.txt"]],
  ["--directory pl", ["--directory", "place"]],
  ["@plan", ["@plan.txt"]],
  ["--level my", ["--level", "my"]],
];

for (const [name, [start, setUp]] of Object.entries(SHELLS)) {
  test(
    `${name}: Tab gives the right words, and runs nothing`,
    needs("tmux", name.split(",")[0]),
    async (context) => {
      const folder = scratch({
        "bin/app.js": PROGRAM,
        rc: setUp,
        ".zshrc": setUp,
        "my notes.txt": "",
        "place/x": "",
        "plan.txt": "",
      });
      output([...TSC, "-p", join(ROOT, "tsconfig.build.json"), "--outDir", join(folder, "bin")]);
      symlinkSync("app.js", join(folder, "bin/app"));
      const terminal = openTerminal(context, folder, start, {
        env: { PATH: `${folder}/bin:${process.env.PATH}` },
      });
      await terminal.waitFor(/^>$/m);
      for (const [typed, expected] of LINES) {
        // A shell reads no further key until it has completed.
        terminal.type(`app ${typed}\t\n`);
        const screen = await terminal.waitFor(/^got .*\n>$/m);
        const words = JSON.parse(/^got (.*)/m.exec(screen)[1]).map((word) =>
          word.replace(/\/$/, ""),
        );
        assert.deepEqual(words, expected, screen);
        terminal.press("C-l");
        await terminal.waitFor(/^>$/);
      }
      terminal.type("app st\t\t");
      await terminal.waitFor(
        name === "bash"
          ? /start +stop/
          : /start +(-- |\()Begin: \$\(touch pwned\).*stop +(-- |\()End it/s,
      );
      assert.equal(existsSync(join(folder, "pwned")), false);
    },
  );
}
