// Presses Tab in real shells, then runs the line that results to see which words the program gets.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { appFolder, LINES, wordsGot } from "./completing.ts";
import { CONDA, NU, needs, output, PWSH, ROOT, shellWords } from "./support.ts";
import { openTerminal } from "./tmux.ts";

/** The line that the manual gives for a shell. */
function installLine(shell) {
  const manual = readFileSync(join(ROOT, "docs/completion.md"), "utf8");
  return new RegExp(`^\\| ${shell}[ \\d.+]*\\| \`(.*?)\` \\|`, "m")
    .exec(manual)[1]
    .replaceAll("\\|", "|");
}

const BASH = ["bash", "--noprofile", "--rcfile", "rc"];
const ZSH = ["zsh", "-d"];
const COMPINIT = "PS1='> '; autoload -U compinit; compinit -u";
const FISH_OPTIONS = ["-N", "-C", "source rc"];
const FISH_SET_UP = `function fish_prompt; echo -n '> '; end; set fish_greeting; set fish_autosuggestion_enabled 0; ${installLine("fish")}`;
const SHELLS = {
  bash: [BASH, `PS1='> '; ${installLine("bash")}`],
  "bash, with no compopt as in 3.2": [BASH, `PS1='> '; enable -n compopt; ${installLine("bash")}`],
  zsh: [ZSH, `${COMPINIT}; ${installLine("zsh")}`],
  "zsh, from fpath": [ZSH, `app --completion zsh > bin/_app; fpath=($PWD/bin $fpath); ${COMPINIT}`],
  fish: [["fish", ...FISH_OPTIONS], FISH_SET_UP],
  "fish 4": [[join(CONDA, "linux/bin/fish"), ...FISH_OPTIONS], FISH_SET_UP],
};

const UNIX_LINES = [
  ["start a\\ s", ["start", "a space"]],
  ["@plan", ["@plan.txt"]],
  ["start 2>/dev/null d", ["start", "d:colon"]],
  ["stop < plan", ["stop"]],
  ["--name $(echo a) sto", ["--name", "a", "stop"]],
];

async function pressTabs(context, name, [start, setUp]) {
  const { cwd, env } = appFolder({ rc: setUp, ".zshrc": setUp });
  const terminal = openTerminal(context, cwd, `ZDOTDIR=$PWD ${shellWords(start)}`, { env });
  await terminal.waitFor(/^>$/m);
  // The script is the same, so a few lines show that it is found.
  for (const [typed, expected] of name.includes("fpath") ? UNIX_LINES : [...LINES, ...UNIX_LINES]) {
    // A shell reads no further key until it has completed.
    terminal.type(`app ${typed}\t\n`);
    const screen = await terminal.waitFor(/^got .*\n>$/m);
    assert.deepEqual(wordsGot(screen), [expected], screen);
    terminal.press("C-l");
    await terminal.waitFor(/^>$/);
  }
  terminal.type("app st\t\t");
  await terminal.waitFor(
    start === BASH
      ? /start +stop/
      : /start +(-- |\()Begin: \$\(touch pwned\).*stop +(-- |\()End it/s,
  );
  assert.equal(existsSync(join(cwd, "pwned")), false);
}

// Most of the time goes in waiting for a screen, so the shells run side by side.
describe("Tab gives the right words, and runs nothing", { concurrency: 3 }, () => {
  for (const [name, shell] of Object.entries(SHELLS)) {
    const [[program]] = shell;
    test(name, needs("tmux", program), (context) => pressTabs(context, name, shell));
  }
});

// These two complete without a terminal. Each gives the line with its first match put in.
const typedLines = JSON.stringify(LINES.map(([typed]) => `app ${typed}`));
const expected = LINES.map(([, words]) => words);

test("PowerShell: Tab gives the right words, and runs nothing", needs(PWSH), () => {
  const script = `${installLine("PowerShell")}
    Set-StrictMode -Version Latest
    foreach ($line in Get-Content lines.json | ConvertFrom-Json) {
      $found = TabExpansion2 $line $line.Length
      Invoke-Expression ($line.Substring(0, $found.ReplacementIndex) + $found.CompletionMatches[0].CompletionText)
    }
    (TabExpansion2 'app $(touch pwned) sto x' 22).CompletionMatches.ToolTip`;
  const { cwd, env } = appFolder({ "lines.json": typedLines, "tab.ps1": script });
  const quiet = {
    POWERSHELL_TELEMETRY_OPTOUT: "1",
    POWERSHELL_UPDATECHECK: "Off",
    DOTNET_ROOT: process.env.DOTNET_ROOT,
  };
  const text = output([PWSH, "-NoProfile", "-NonInteractive", "-File", "tab.ps1"], {
    cwd,
    env: { ...env, ...quiet },
  });
  // Quotes behind a bare comma would reach the program, so a name that needs them is not offered.
  const offered = (word) => (word.startsWith("a.txt,tick") ? "a.txt,tic" : word);
  assert.deepEqual(
    wordsGot(text),
    expected.map((words) => words.map(offered)),
  );
  assert.match(text, /^End it$/m);
  assert.equal(existsSync(join(cwd, "pwned")), false);
});

test("Nushell: Tab gives the right words, and runs nothing", needs(NU), () => {
  const options = appFolder({ "lines.json": typedLines });
  output([NU, "-n", "-c", installLine("Nushell")], options);
  const script = `source .config/nushell/autoload/app.nu
    open lines.json | each {|line|
      let found = $line | commandline complete --detailed | get -o 0
      if $found == null { $line } else { ($line | str substring 0..<$found.span.start) + $found.value }
    } | str join "\\n"`;
  writeFileSync(join(options.cwd, "tab.nu"), script);
  const completed = output([NU, "-n", "tab.nu"], options);
  writeFileSync(
    join(options.cwd, "run.nu"),
    `source .config/nushell/autoload/app.nu\n${completed}`,
  );
  assert.deepEqual(wordsGot(output([NU, "-n", "run.nu"], options)), expected);
  const inner =
    "source .config/nushell/autoload/app.nu; 'app --name (git describe) sto' | commandline complete | first";
  assert.equal(output([NU, "-n", "-c", inner], options), "stop\n");
  assert.equal(existsSync(join(options.cwd, "pwned")), false);
});
