// Node for Windows, under Wine: paths, the home folder, exit codes and the console.
import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { CONDA, compiled, needs, scratch, shell, shellWords, spawn } from "./support.ts";
import { openTerminal } from "./tmux.ts";

const NODE = join(CONDA, "windows/node.exe");

const PROGRAM = `import { command, configFile, ExitRequest, filePath, option, positional, run } from "./argparse.js";
await run(command({
  name: "app",
  parser: { argFiles: true },
  providers: [configFile({ path: "site.json", searchUp: true }), configFile({ path: "~/.apprc" })],
  args: {
    words: positional({ multiple: true }),
    out: option("--out", { type: filePath({ resolve: true }) }),
    title: option("--title"),
    exit: option("--exit", { type: Number }),
    user: option("--user", { prompt: "User" }),
    password: option("--password", { prompt: "Password", secret: true }),
  },
  run({ exit, ...values }) {
    if (exit) throw new ExitRequest(exit);
    console.log("got " + JSON.stringify(values).replace(/[^ -~]/g, escape));
  },
}));`;

describe("Node for Windows", needs(NODE, "wine", "tmux"), () => {
  // The drive D: is this folder.
  const drive = scratch({
    "app.js": PROGRAM,
    "argparse.js": compiled(),
    "site.json": '{ "out": "dist/web" }',
    "me/.apprc": "title = mine",
    "rel.args": "a @inner.args",
    "inner.args": "b",
    "sub/dir/deep.args": "C:\\new\\ @..\\..\\inner.args",
  });
  const env = { WINEPREFIX: join(scratch(), "wine"), WINEDEBUG: "-all" };

  before(() => {
    shell("wineboot -i && wine winecfg -v win10", { env, stdio: "ignore" });
    symlinkSync(drive, join(env.WINEPREFIX, "dosdevices/d:"));
  });
  after(() => spawn(["wineserver", "-k"], { env }));

  /** Its output has to go to a file, since Wine gives it no handle for a Unix pipe. */
  function app(cwd, ...words) {
    const setHome = ["--import", "data:text/javascript,process.env.USERPROFILE='D:/me'"];
    const line = `${shellWords(["wine", NODE, ...setHome, "D:\\app.js", ...words])} </dev/null >${drive}/out 2>&1`;
    const { status } = shell(line, { cwd: join(drive, cwd), env });
    return { status, text: readFileSync(join(drive, "out"), "utf8") };
  }
  const valuesOf = (cwd, ...words) => JSON.parse(app(cwd, ...words).text.slice(4));

  test("@files with drives and backslashes", () => {
    assert.deepEqual(valuesOf("", "@D:\\sub\\dir\\deep.args").words, ["C:\\new\\", "b"]);
    // From another drive, "D:rel.args" is in the root of D:, and so is the file that it names.
    assert.deepEqual(valuesOf("..", "@D:rel.args").words, ["a", "b"]);
  });

  test("config files are sought upwards and in the home folder", () => {
    assert.deepEqual(valuesOf("sub/dir"), { words: [], out: "D:\\dist\\web", title: "mine" });
    assert.equal(valuesOf("sub", "--out", "~\\x").out, "D:\\me\\x");
  });

  test("exit codes, and no colour in a file", () => {
    assert.equal(app("", "--exit", "3").status, 3);
    const { status, text } = app("", "--bogus");
    assert.deepEqual([status, text.split("\n")[0]], [2, "error: unknown option '--bogus'"]);
  });

  test("a console has colour, and a prompt there keeps its text whole", async (context) => {
    const terminal = openTerminal(context, drive, "PS1='$ ' bash --norc", { env, columns: 200 });
    await terminal.waitFor(/^\$$/);
    terminal.type(`wine ${NODE} app.js --user --password\n`);
    await terminal.waitFor(/^User:/m);
    // Until a read has begun, Wine leaves the terminal in a mode that turns Enter into Ctrl-J.
    await setTimeout(500);
    terminal.type("José");
    terminal.press("Enter");
    await terminal.waitFor(/^Password:/m);
    terminal.type("парольx");
    terminal.press("BSpace", "Left", "Enter");
    const screen = await terminal.waitFor(/^got .*\}/m);
    const { user, password } = JSON.parse(
      unescape(/^got (.*)/m.exec(screen)[1].replaceAll("\\\\", "/")),
    );
    assert.deepEqual([user, password], ["José", "пароль"]);
    assert.match(screen, /^User: José\nPassword:\n/m);
    terminal.type(`clear; wine ${NODE} app.js --help\n`);
    await terminal.waitFor(/Show this help/);
    assert.ok(
      terminal.screen("-e").includes("\x1b[9") || terminal.screen("-e").includes("\x1b[36m"),
    );
  });
});
