// The file, copied alone, on each runtime: its arguments, pipes, permissions and exit codes.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createContext, runInContext } from "node:vm";
import { Worker } from "node:worker_threads";
import {
  compiled,
  needs,
  output,
  ROOT,
  RUNTIMES,
  SOURCE,
  scratch,
  shell,
  shellWords,
  spawn,
  TSX,
} from "./support.ts";

const PROGRAM = `import { command, ExitRequest, filePath, flag, option, parseOrExit, positional, run } from "./argparse.ts";
export const app = command({
  parser: { argFiles: true },
  args: {
    words: positional({ multiple: true }),
    port: option("--port", { env: "PORT" }),
    ask: option("--ask", { prompt: true, secret: true, multiple: true }),
    path: option("--path", { type: filePath({ mustExist: true }) }),
    flood: flag("--flood", { onMatch() { throw new ExitRequest(0, "x".repeat(999_999)); } }),
    endless: flag("--endless"),
  },
  run({ endless, ...values }, { host }) {
    while (endless) host.stdout("y\\n");
    console.log(JSON.stringify([values.words, values.port, values.ask]));
  },
});
export const main = { run: () => run(app), exit: () => parseOrExit(app) };`;

const PIPES = `import { spawn } from "node:child_process";
import { pipeline } from "node:stream/promises";
import { command, run } from "./argparse.ts";
const much = Array(1000).fill("x".repeat(9999));
const handlers = {
  own: () => pipeline(much, process.stdout),
  child: () => pipeline(much, spawn("sh", ["-c", "exec <&-; sleep 1"]).stdin),
  remarks(_, { host }) {
    for (const text of much) host.stderr(text);
    host.stdout("done");
  },
  thrown() { for (let i = 0; i < 20000; i++) console.log("line " + i); throw new Error("late"); },
};
await run(command({ run: handlers[process.argv[2]] }), []);`;

const cwd = scratch({
  "argparse.ts": readFileSync(SOURCE),
  "argparse.test.ts": readFileSync(join(ROOT, "argparse.test.ts")),
  "app.ts": PROGRAM,
  "tool.ts": 'import { main } from "./app.ts"; await main.run();',
  "exit.ts": 'import { main } from "./app.ts"; main.exit();',
  "own.ts":
    'import { command, run } from "./argparse.ts"; console.log(String(await run(command({ run() { process.exitCode = 7; } }))));',
  "needy.ts":
    'import { command, option, run } from "./argparse.ts"; await run(command({ args: { key: option("--key", { env: "KEY", required: true }) } }));',
  "pipes.ts": PIPES,
  "args.txt": "c 'd e'",
});
const [deno] = RUNTIMES.Deno;
const [bun] = RUNTIMES.Bun;
const TEST_COMMANDS = {
  // `npm test` gives the whole file to tsx already, so its two slowest tests are not run twice.
  tsx: [...TSX, "--test-name-pattern=^(?!.*(each limit holds exactly|within the limits))"],
  "Node 24": [...RUNTIMES["Node 24"], "--test"],
  Deno: [deno, "test", "--allow-all", "--no-check"],
  Bun: [bun, "test", "--timeout", "60000"],
};

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const tool = shellWords([...runtime, "tool.ts"]);

  test(`${name}: argparse.test.ts passes beside the copy`, needs(runtime[0]), () => {
    const { status, stdout, stderr } = spawn([...TEST_COMMANDS[name], "./argparse.test.ts"], {
      cwd,
      env: { NO_COLOR: "1" },
    });
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout + stderr, /pass \d{3}|\d{3} pass/);
  });

  test(`${name}: arguments, files, variables and exit codes`, needs(runtime[0]), () => {
    assert.equal(
      shell(`PORT=1 ${tool} a @args.txt --path . -- -e`, { cwd }).stdout,
      '[["a","c","d e","-e"],"1",[]]\n',
    );
    assert.match(shell(`${tool} -h`, { cwd }).stdout, /^Usage: tool /);
    for (const script of ["tool.ts", "exit.ts"]) {
      const { status, stdout, stderr } = spawn([...runtime, script, "@none"], { cwd });
      assert.deepEqual(
        [status, stdout, stderr.split("\n")[0]],
        [2, "", "error: cannot read 'none': no such file or directory"],
      );
    }
    assert.match(
      shell(`${tool} --path none`, { cwd }).stderr,
      /'--path': no such file or directory/,
    );
    assert.deepEqual(spawn([...runtime, "own.ts"], { cwd }), {
      status: 7,
      stdout: "7\n",
      stderr: "",
    });
  });

  test(`${name}: a failure never looks like success`, needs(runtime[0]), () => {
    const piped = (word, reader) =>
      shell(`set -o pipefail; ${shellWords(runtime)} pipes.ts ${word} | ${reader}`, { cwd });
    assert.deepEqual(piped("own", "head -c 1"), { status: 0, stdout: "x", stderr: "" });
    assert.equal(piped("child", "cat").status, 1);
    const remarks = `${shellWords(runtime)} pipes.ts remarks 2> >(exit)`;
    assert.equal(shell(remarks, { cwd }).stdout, "done");
    const { status, stdout } = piped("thrown", "{ sleep 1; wc -l; }");
    assert.deepEqual([status, stdout], [1, "20000\n"]);
  });

  test(`${name}: pipes in and out`, needs(runtime[0]), () => {
    assert.equal(
      shell(`echo a | ${tool} @/dev/stdin @<(sleep 0.1; echo @args.txt)`, { cwd }).stdout,
      '[["a","c","d e"],null,[]]\n',
    );
    const asked = shell(`printf 'one\\r\\ntwo\\nrest' | { ${tool} --ask --ask; cat; }`, { cwd });
    assert.deepEqual([asked.stdout, asked.stderr], ['[[],null,["one","two"]]\nrest', ""]);
    assert.match(shell(`${tool} --ask </dev/null`, { cwd }).stderr, /the input ended/);
    assert.equal(
      shell(`${shellWords(runtime)} exit.ts --flood | { sleep 1; wc -c; }`, { cwd }).stdout,
      "1000000\n",
    );
    for (const word of ["--flood", "--endless"]) {
      const { status, stderr } = shell(`set -o pipefail; ${tool} ${word} | head -c 1`, { cwd });
      assert.deepEqual([status, stderr], [0, ""]);
    }
  });
}

test("Deno: checks the file, and asks for no permission", needs(deno), () => {
  output([deno, "check", "argparse.ts", "app.ts"], { cwd });
  // With --no-prompt, whatever would have raised a prompt throws instead.
  const bare = (...words) =>
    spawn([deno, "run", "--no-prompt", ...words], { cwd, env: { KEY: "k", PORT: "1" } });
  assert.deepEqual(bare("tool.ts", "a"), { status: 0, stdout: '[["a"],null,[]]\n', stderr: "" });
  assert.match(bare("exit.ts", "--help").stdout, /^Usage: exit /);
  assert.match(bare("needy.ts").stderr, /missing required '--key'\n {2}tip: .* --allow-env=KEY\n/);
  assert.equal(bare("--allow-env=KEY", "needy.ts").status, 0);
  assert.match(
    bare("tool.ts", "@args.txt").stderr,
    /^error: cannot read 'args.txt': .*--allow-read/,
  );
});

test("Bun: a compiled binary gets the right arguments", needs(bun), () => {
  output([bun, "build", "--compile", "tool.ts", "--outfile", "compiled"], { cwd });
  assert.equal(output(["./compiled", "a", "--port", "1"], { cwd }), '[["a"],"1",[]]\n');
});

test("node -e gets the right arguments, and takes none for the program's name", () => {
  const evaluate = (...words) => output([...TSX, "-e", 'import("./tool.ts")', ...words], { cwd });
  assert.equal(evaluate("a", "b"), '[["a","b"],null,[]]\n');
  assert.match(evaluate("a", "--help"), /^Usage: program /);
});

test("a Worker's output goes to its own stream", async () => {
  const program = `${compiled()}\nawait run(command({ name: "app", version: "1" }), ["-V"]);`;
  const worker = new Worker(join(scratch({ "worker.js": program }), "worker.js"), {
    stdout: true,
    execArgv: [],
  });
  assert.equal((await worker.stdout.toArray()).join(""), "app 1\n");
});

test("a Worker that node -e starts gets the right arguments", () => {
  const program = `${compiled()}\nconsole.log(parse(command({ args: { a: positional() } })).values.a);`;
  const start = 'new Worker("./worker.js", { argv: ["word"] })';
  const words = ["-e", `const { Worker } = require("node:worker_threads"); ${start}`];
  const folder = scratch({ "worker.js": program });
  assert.equal(output([process.execPath, ...words], { cwd: folder }), "word\n");
});

/** The compiled file in a context that has only the language's own globals, and those given. */
function loadIn(globals) {
  const context = createContext(globals);
  runInContext(compiled().replace(/^export /gm, ""), context);
  runInContext(
    'var app = command({ args: { n: option("-n", { type: integer(), env: "N", default: 1 }) } })',
    context,
  );
  return (code) => runInContext(code, context);
}

test("parse and help need no process", () => {
  const evaluate = loadIn({});
  assert.equal(evaluate('parse(app, ["-n", "3"]).values.n'), 3);
  assert.equal(evaluate('parse(app, [], { env: { N: "4" } }).values.n'), 4);
  assert.match(evaluate("help(app)"), /^Usage: program /);
  assert.throws(() => evaluate('parse(app, ["-h"])'), { text: evaluate("help(app)") });
});

test("packaged Electron has no script in argv", () => {
  const electron = (argv, more) =>
    loadIn({ process: { argv, execArgv: [], env: {}, ...more } })("parse(app).values.n");
  assert.equal(electron(["app", "-n2"], { type: "browser" }), 2);
  assert.equal(electron(["electron", ".", "-n2"], { type: "browser", defaultApp: true }), 2);
});

test("a successful parse touches no stream, no module and no Intl", () => {
  const touched = [];
  const watch = (target) =>
    new Proxy(target, { get: (_, key) => touched.push(key) && target[key] });
  const evaluate = loadIn({
    process: watch({ argv: ["node", "x", "-n2"], execArgv: [] }),
    Intl: watch({}),
  });
  assert.deepEqual(touched, []);
  assert.equal(evaluate("parseOrExit(app).values.n"), 2);
  assert.deepEqual([...new Set(touched)].sort(), ["argv", "execArgv", "type"]);
});

/** How a program with this body ends, with its output behind a pipe that is slow to start. */
function ending(runtime, body, options = {}) {
  const imports = 'import { command, configFile, resource, run } from "./argparse.ts";';
  const folder = scratch({
    "argparse.ts": readFileSync(SOURCE),
    "sub/x": "",
    "main.ts": `${imports} ${body}`,
  });
  const line = `set -o pipefail; ${shellWords([...runtime, join(folder, "main.ts")])} | (sleep 0.3; cat)`;
  return shell(line, { cwd: join(folder, "sub"), ...options });
}

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  test(`${name}: host.stdout stays behind output that is still queued`, needs(runtime[0]), () => {
    const run = 'run(_, { host }) { process.stdout.write("a".repeat(1e6)); host.stdout("END"); }';
    assert.equal(ending(runtime, `await run(command({ ${run} }));`).stdout.indexOf("END"), 1e6);
  });
}

test("Node: a handler that never settles is no success, and a spy on the stream sees help", () => {
  assert.equal(ending(TSX, "await run(command({ run: () => new Promise(() => {}) }));").status, 13);
  const spied = ending(TSX, 'process.stdout.write = console.error; await run(command(), ["-h"]);');
  assert.deepEqual([spied.stdout, spied.stderr.slice(0, 6)], ["", "Usage:"]);
});

test("Deno: its own exit code counts, and host.env can be spread", needs(RUNTIMES.Deno[0]), () => {
  const run = "run(_, { host }) { Deno.exitCode = Number({ ...host.env }.CODE); }";
  assert.equal(
    ending(RUNTIMES.Deno, `await run(command({ ${run} }));`, { env: { CODE: "3" } }).status,
    3,
  );
});

test(
  "Deno: a search stops where reading is not allowed, and an unknown home is a warning",
  needs(RUNTIMES.Deno[0]),
  () => {
    const runtime = [RUNTIMES.Deno[0], "run", "--no-prompt", "--allow-read=."];
    const providers = '[configFile({ path: ["a.json", "~/a.json"], searchUp: true })]';
    const { status, stderr } = ending(runtime, `await run(command({ providers: ${providers} }));`);
    assert.equal(status, 0);
    assert.match(stderr, /^warning: ~\/a\.json: the home folder is not known/);
  },
);

/** A handler that opens a resource, sends itself a signal and waits. */
const signalled = (signal, close = "", ahead = "") => `${ahead}
  const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const db = resource({ open() {}, async close(_, failure) { console.log("close " + failure?.exitCode); ${close} } });
  await run(command({ async run(_, context) { await db(context); process.kill(process.pid, "${signal}"); await wait(500); console.log("done"); } }));`;

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  test(
    `${name}: a signal closes resources and ends the process, unless the program listens`,
    needs(runtime[0]),
    () => {
      const ends = [
        signalled("SIGTERM", 'await wait(20); console.log("closed");'),
        signalled(
          "SIGINT",
          'process.kill(process.pid, "SIGINT"); await wait(300); console.log("closed");',
        ),
        signalled("SIGINT", "", 'process.once("SIGINT", () => console.log("mine"));'),
      ].map((body) => ending(runtime, body));
      assert.deepEqual(
        ends.map(({ status, stdout }) => [status, stdout]),
        [
          [143, "close 143\nclosed\n"],
          [130, "close 130\n"],
          [0, "mine\ndone\nclose undefined\n"],
        ],
      );
    },
  );
}
