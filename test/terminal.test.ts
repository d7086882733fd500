// Prompts, colour and width on a real pseudo-terminal.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { bundled, needs, RUNTIMES, SOURCE, scratch, shellWords, TSX } from "./support.ts";
import { openTerminal } from "./tmux.ts";

const PROGRAM = `import { command, option, run } from ${JSON.stringify(SOURCE)};
await run(command({
  name: "login",
  args: {
    user: option("--user", { required: true, prompt: "User", description: "The name under which the server knows you" }),
    password: option("--password", { required: true, prompt: "Password", secret: true }),
  },
  run: ({ user, password }) => console.log("got " + user + " " + Buffer.from(password).toString("hex")),
}));`;

async function start(context, settings) {
  const terminal = openTerminal(
    context,
    scratch({ "login.ts": PROGRAM }),
    "PS1='$ ' bash --norc",
    settings,
  );
  await terminal.waitFor(/^\$$/);
  return terminal;
}

/** A line that runs a command, and then says how it exited and whether the terminal is as
 * before. */
const saneAfter = (words) =>
  `before=$(stty -g); ${shellWords(words)}; echo "exit $? $([ $before = $(stty -g) ] && echo sane)"\n`;

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  test(
    `${name}: a password is not echoed, and backspace works`,
    needs("tmux", runtime[0]),
    async (context) => {
      const terminal = await start(context);
      terminal.type(saneAfter([...runtime, "login.ts"]));
      await terminal.waitFor(/^User:$/m);
      terminal.type("ann\n");
      await terminal.waitFor(/^Password:$/m);
      terminal.type("wrong");
      terminal.press("C-u");
      terminal.type("hu oops ");
      terminal.press("C-w", "BSpace", "Left", "F1", "Home", "C-a", "M-b", "DC");
      terminal.type("ntéx日");
      terminal.press("BSpace", "BSpace", "2", "Enter");
      const screen = await terminal.waitFor(/^exit \d/m);
      assert.match(
        screen,
        new RegExp(
          `\nUser: ann\nPassword:\ngot ann ${Buffer.from("hunté2").toString("hex")}\nexit 0 sane`,
        ),
      );
    },
  );

  test(
    `${name}: Ctrl-C at a password leaves the terminal sane`,
    needs("tmux", runtime[0]),
    async (context) => {
      const terminal = await start(context);
      terminal.type(saneAfter([...runtime, "login.ts", "--user=ann"]));
      await terminal.waitFor(/^Password:$/m);
      terminal.press("a", "C-c");
      assert.match(await terminal.waitFor(/^exit \d/m), /\nPassword:\nexit 130 sane/);
    },
  );
}

test("a Worker's prompt does not echo a password either", needs("tmux"), async (context) => {
  const terminal = await start(context);
  const [node, script] = bundled(join(scratch({ "login.ts": PROGRAM }), "login.ts"));
  const worker = `new worker_threads.Worker(${JSON.stringify(script)})`;
  terminal.type(saneAfter([node, "-e", worker]));
  await terminal.waitFor(/^User:$/m);
  terminal.type("ann\n");
  await terminal.waitFor(/^Password:$/m);
  terminal.type("abc\n");
  assert.match(await terminal.waitFor(/^exit \d/m), /\nPassword:\ngot ann 616263\nexit 0 sane/);
});

test(
  "help fits a narrow terminal, and colour is decided for each stream",
  needs("tmux"),
  async (context) => {
    const terminal = await start(context, { columns: 40 });
    let count = 0;
    const show = async (words, before = "") => {
      terminal.type(`clear; ${before} ${shellWords(TSX)} login.ts ${words}; echo end ${++count}\n`);
      await terminal.waitFor(new RegExp(`^end ${count}$`, "m"));
      return terminal.screen("-e");
    };
    assert.ok((await show("-h")).includes("\x1b[36m"));
    assert.match(
      terminal.screen(),
      /\n {8}The name under which the server\n {8}knows you \[required\]\n/,
    );
    assert.ok((await show("-x >/dev/null")).includes("\x1b[31merror:"));
    assert.ok(!(await show("--help", "NO_COLOR=1")).includes("\x1b["));
    assert.ok(!(await show("-h", "NODE_DISABLE_COLORS=1")).includes("\x1b["));
    assert.ok(!(await show("-h", "TERM=dumb")).includes("\x1b["));
    assert.ok(!(await show("-h | cat")).includes("\x1b["));
  },
);

test(
  "Deno with no permissions obeys NO_COLOR",
  needs("tmux", RUNTIMES.Deno[0]),
  async (context) => {
    const terminal = await start(context);
    for (const [before, isColored] of [
      ["", true],
      ["NO_COLOR=1", false],
    ]) {
      terminal.type(
        `clear; ${before} ${RUNTIMES.Deno[0]} run --no-prompt login.ts -h; echo end ${isColored}\n`,
      );
      await terminal.waitFor(new RegExp(`^end ${isColored}$`, "m"));
      assert.equal(terminal.screen("-e").includes("\x1b["), isColored);
    }
  },
);

test(
  "where the program listens for SIGINT, a prompt still echoes, and Ctrl-C ends it",
  needs("tmux"),
  async (context) => {
    const terminal = await start(context);
    terminal.type(
      saneAfter([
        ...TSX,
        "--import",
        'data:text/javascript,process.on("SIGINT", () => {})',
        "login.ts",
      ]),
    );
    await terminal.waitFor(/^User:$/m);
    terminal.type("anx");
    terminal.press("BSpace", "n");
    await terminal.waitFor(/^User: ann$/m);
    terminal.press("C-c");
    assert.match(await terminal.waitFor(/^exit \d/m), /^exit 130 sane$/m);
  },
);
