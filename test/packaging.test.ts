// A fresh clone, and the package installed elsewhere from a tarball and from git.
import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BASH, needs, output, ROOT, scratch, TSC } from "./support.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
// npm needs its own settings, such as its registry, but not those of the script that started this
// file.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_TEST)/.test(name),
);
// As variables, these also reach the README's commands and the npm that prepares a git URL.
const env = {
  ...Object.fromEntries(inherited),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_update_notifier: "false",
};
const npm = (cwd, ...words) => output(["npm", ...words], { cwd, env });

/** A repository of the files as they are now, committed or not. */
function freshClone() {
  const cwd = scratch();
  const files = output(["git", "ls-files", "--cached", "--others", "--exclude-standard"], {
    cwd: ROOT,
  });
  for (const file of files.trim().split("\n")) cpSync(join(ROOT, file), join(cwd, file));
  output(
    [
      ...BASH,
      "git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm copy",
    ],
    { cwd },
  );
  return cwd;
}

/** `program` is how a user starts argparse-single in `cwd`. */
function checkCommand(cwd, ...program) {
  const folder = scratch();
  output([...program, "--js", "--core", folder], { cwd, env });
  output([...program, folder, "--no-js"], { cwd, env });
  const report = output([...program, folder, "--check"], { cwd, env });
  assert.equal(report.match(/is unedited and current .*-core/g).length, 3);
}

function checkInstalled(from) {
  const use = `import { command, integer, option, parse } from "argparse-single";
    const { values } = parse(command({ args: { n: option("-n", { type: integer(), default: 1 }) } }), ["-n", "2"]);
    // @ts-expect-error The types came along, so this is a number.
    values.n.length;
    console.log(values.n.toFixed(1));`;
  const cwd = scratch({ "use.ts": use });
  npm(cwd, "install", from);
  output([...TSC, "--strict", "--module", "nodenext", "--target", "es2022", "use.ts"], { cwd });
  assert.equal(output([process.execPath, "use.js"], { cwd }), "2.0\n");
  assert.deepEqual(
    readdirSync(join(cwd, "node_modules")).filter((name) => name[0] !== "."),
    ["argparse-single"],
  );
  const [, command] = /`(npx .*argparse-single) src`/.exec(read("docs/copying.md"));
  checkCommand(cwd, ...command.split(" "));
}

const IN_GIT = needs("git", join(ROOT, ".git"));

test("the README's commands work on a fresh clone, and its tarball installs", IN_GIT, () => {
  const [example, tests] = /```sh\n(npm ci.*?)```/s.exec(read("README.md"))[1].trim().split("\n");
  const cwd = freshClone();
  assert.match(output([...BASH, example], { cwd, env }), /^Usage: git /m);
  assert.ok(read(".ci/run").includes(`\n${tests}\n`), "CI runs the README's test command");
  assert.match(read(".ci/run"), /^npm run test:tools$/m, "CI runs the other tests too");
  checkCommand(cwd, process.execPath, "dist/bin/main.js");
  // `npm ci` has just run the one script that `npm pack` would.
  checkInstalled(join(cwd, npm(cwd, "pack", "--silent", "--ignore-scripts").trim()));
});

test("the package installs from a git URL", IN_GIT, () =>
  checkInstalled(`git+file://${freshClone()}`),
);
