// The argparse-single command: its writes, upgrades, refusals and merges.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { shellPath } from "../bin/files.ts";
import { formNamed } from "../bin/forms.ts";
import { digestOf, isNewer, RELEASES, stamp } from "../bin/stamp.ts";
import {
  contents,
  each,
  JS,
  JS_CORE,
  MAIN,
  PACKAGE,
  read,
  TS,
  TS_CORE,
  VERSION,
} from "./copies.ts";
import {
  BASH,
  needs,
  output,
  ROOT,
  SOURCE,
  scratch,
  shell,
  spawn,
  spawnAsync,
  TSX,
} from "./support.ts";

const source = read(SOURCE);
const copy = (cwd, ...words) => spawnAsync([process.execPath, MAIN, ...words], { cwd });

function table(title, rows, options, check) {
  describe(title, { concurrency: 4, ...options }, () => {
    for (const [name, row] of Object.entries(rows)) test(name, () => check(...row));
  });
}

const only = (files, name) => ({ [name]: files[name] });
const crlf = (text) => text.replaceAll("\n", "\r\n");
const edit = (text) => text.replace(/^ {2}usage: .*/m, "$& // ours");
const byHand = (text) => ({ "argparse.ts": text });

/** The files as another release would have written them, with one message fewer. */
function release(version, files) {
  return each(files, (text) => {
    const form = formNamed(/form (\S+),/.exec(text)[1]);
    const body = text.slice(text.indexOf("\n\n") + 2).replace(/^ {2}tip: .*\n/m, "");
    return stamp(body.replace(VERSION, version), version, form);
  });
}

const old = (files) => release("0.9.0", files);

/** Compares digests, since a diff of two copies would fill the screen. */
function assertFiles(actual, expected) {
  const brief = (text) => `${text.length} characters, ${digestOf(text)}: ${/form \S+/.exec(text)}`;
  assert.deepEqual(each(actual, brief), each(expected, brief));
}

// == Writing and checking =========================================================================

const FOREIGN = byHand("export const mine = 1;\n");
const editedIn = (files, name) => ({ ...files, [name]: edit(files[name]) });

// The folder before, the flags, the folder after, and what is said.
const WRITES = {
  "a first copy": [
    {},
    "",
    TS,
    /^Wrote argparse\.ts .*from "\.\/argparse\.ts";.*\.prettierignore:\n {2}argparse\.ts\n$/s,
  ],
  "--js": [{}, "--js", JS, /"\.\/argparse\.mjs";.*:\n {2}argparse\.mjs\n {2}argparse\.d\.mts\n$/s],
  "--js with --core": [{}, "--js --core", JS_CORE, /js-core/],
  "a current copy": [TS, "", TS, /^argparse\.ts is unedited and current \(.*\)\n$/],
  "a hand copy gains the stamp": [byHand(source), "", TS, /over an unedited copy/],
  "an upgrade keeps the form": [old(JS_CORE), "", JS_CORE, /unedited copy \(0\.9\.0, js-core\)/],
  "an upgrade keeps CRLF": [each(old(TS), crlf), "", each(TS, crlf), /0\.9\.0/],
  "both languages": [old({ ...TS_CORE, ...JS }), "", { ...TS_CORE, ...JS }, /ts-core.*mjs/s],
  "one of both": [{ ...old(TS), ...old(JS) }, "--no-js", { ...TS, ...old(JS) }, /Left as it was/],
  "missing types": [only(JS_CORE, "argparse.mjs"), "", JS_CORE, /Wrote argparse\.d\.mts/],
  "missing code": [only(JS_CORE, "argparse.d.mts"), "", JS_CORE, /Wrote argparse\.mjs/],
  "--core on a copy": [TS, "--core", TS_CORE, /ts-core\) over/],
  "--no-core on a copy": [JS_CORE, "--no-core", JS, /js\) over/],
  "--js beside a core copy": [
    TS_CORE,
    "--js",
    { ...TS_CORE, ...JS_CORE },
    /imports it: argparse\.ts/,
  ],
  "--js beside an edited copy": [
    each(TS, edit),
    "--js",
    { ...each(TS, edit), ...JS },
    /edits that the new copy lacks: argparse\.ts\n$/,
  ],
  "another file beside a copy": [{ ...FOREIGN, ...old(JS) }, "", { ...FOREIGN, ...JS }, /Wrote/],
  "--force on edits": [each(TS_CORE, edit), "--force", TS_CORE, /over an edited copy/],
  "--force on a newer copy": [release("99.0.0", TS), "--force", TS, /\(99\.0\.0, ts\)/],
  "--force on another file": [FOREIGN, "--force", TS, /Wrote/],
};

table("writes", WRITES, {}, async (before, flags, after, said) => {
  const cwd = scratch(before);
  const { status, stdout, stderr } = await copy(cwd, ...flags.split(" ").filter(Boolean));
  assert.deepEqual([status, stderr], [0, ""]);
  assert.match(stdout, said);
  assertFiles(contents(cwd), after);
});

// The folder, which has to stay as it is, the words, the exit code, and what is said.
const NO_WRITES = {
  "edits to this release": [each(TS, edit), "", 1, /edited copy.*nothing to merge.*--force/s],
  "edits to the types alone": [
    editedIn(old(JS), "argparse.d.mts"),
    "",
    1,
    /^error: argparse\.d\.mts is an edited/,
  ],
  "an edited stamp": [each(TS, (text) => text.replace(VERSION, "0.1.0")), "", 1, /edited/],
  "a newer copy": [release("99.0.0", TS), "", 1, /is 99\.0\.0, which is newer/],
  "a newer hand copy": [byHand(source.replace(VERSION, "99.0.0")), "", 1, /newer/],
  "another file": [FOREIGN, "", 1, /argparse\.ts is some other file/],
  "another file as the types": [{ "argparse.d.mts": "" }, "--js", 1, /d\.mts is some other file/],
  "a file as DIR": [
    { src: "" },
    "src",
    1,
    /^error: cannot \w+ src.argparse\.ts: not a directory\n$/,
  ],
  "a copy's name as DIR": [{}, "src/argparse.ts", 2, /DIR is the copy's folder: write src\n/],
  "--check with --force": [{}, "--check --force", 2, /cannot go with --force/],
  "--check, current": [JS_CORE, "--check", 0, /mjs is unedited and current.*mts is unedited and/s],
  "--check, a hand copy": [byHand(`\ufeff${crlf(source)}`), "--check", 0, /unedited and current/],
  "--check, CRLF and a mark": [each(TS, (text) => `\ufeff${crlf(text)}`), "--check", 0, /current/],
  "--check, old": [old(TS), "--check", 1, /is unedited, but not current: it is 0\.9\.0/],
  "--check, another build": [release(VERSION, TS), "--check", 1, /another build/],
  "--check, edited": [editedIn(JS, "argparse.mjs"), "--check", 1, /mjs is an edited copy/],
  "--check, half a copy": [only(JS, "argparse.mjs"), "--check", 1, /d\.mts is missing/],
  "--check, another form": [TS, "--check --core", 1, /its form is ts, not ts-core/],
  "--check, no folder": [{}, "--check src", 1, /src.argparse\.ts is missing/],
};

table("changes nothing", NO_WRITES, {}, async (files, words, code, said) => {
  const cwd = scratch(files);
  const { status, stdout, stderr } = await copy(cwd, ...words.split(" ").filter(Boolean));
  assert.equal(status, code);
  assert.match(code === 0 ? stdout : stderr, said);
  assertFiles(contents(cwd), files);
});

test("versions are ordered by their numbers, and a prerelease comes first", () => {
  const order = ["1.0.0", "1.9.0", "1.10.0", "2.0.0-rc.2", "2.0.0-rc.10", "2.0.0", "10.0.0"];
  for (const [i, a] of order.entries()) {
    for (const [j, b] of order.entries()) assert.equal(isNewer(a, b), i > j, `${a} and ${b}`);
  }
});

// == The disk =====================================================================================

test("a folder that does not exist is made", async () => {
  const cwd = scratch();
  assert.equal((await copy(cwd, "src/my lib", "--core")).status, 0);
  assertFiles(contents(join(cwd, "src/my lib")), TS_CORE);
});

test("a link stays a link, and its file keeps its mode", async () => {
  const [cwd, shared] = [scratch(), scratch(old(TS))];
  fs.chmodSync(join(shared, "argparse.ts"), 0o640);
  fs.symlinkSync(join(shared, "argparse.ts"), join(cwd, "argparse.ts"));
  assert.equal((await copy(cwd)).status, 0);
  assert.ok(fs.lstatSync(join(cwd, "argparse.ts")).isSymbolicLink());
  assert.equal(fs.statSync(join(shared, "argparse.ts")).mode & 0o777, 0o640);
  assertFiles(contents(shared), TS);
});

test("even --force stops at a folder, a broken link and the package's own source", async () => {
  const makers = {
    "it is not a file": (path) => fs.mkdirSync(path),
    "a link that leads nowhere": (path) => fs.symlinkSync("gone", path),
    "package's own source": (path) => fs.symlinkSync(join(PACKAGE, "argparse.ts"), path),
  };
  for (const [cause, make] of Object.entries(makers)) {
    const cwd = scratch();
    make(join(cwd, "argparse.ts"));
    const { status, stderr } = await copy(cwd, "--force");
    assert.equal(status, 1);
    assert.ok(stderr.includes(cause), stderr);
  }
});

test("a read-only folder is named as the cause", () => {
  const cwd = scratch(old(TS));
  fs.chmodSync(cwd, 0o555);
  fs.chmodSync(PACKAGE, 0o755);
  // Root may write anywhere, so the command then runs as nobody.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const { status, stderr } = spawn([process.execPath, MAIN], { cwd, ...user });
  fs.chmodSync(cwd, 0o700);
  assert.deepEqual([status, stderr], [1, "error: cannot write argparse.ts: permission denied\n"]);
  assertFiles(contents(cwd), old(TS));
});

for (const [call, before] of [
  ["writeFileSync", old(JS)],
  ["renameSync", old(JS)],
  ["renameSync", {}],
]) {
  const occasion = Object.keys(before).length > 0 ? "an upgrade" : "a first copy";
  test(`a failed ${call} of the second file undoes ${occasion}`, () => {
    const fault = `import fs from "node:fs";
      import { syncBuiltinESMExports } from "node:module";
      const real = fs.${call};
      fs.${call} = (path, ...rest) => {
        if (path.includes("d.mts")) throw new Error("the disk is gone");
        return real(path, ...rest);
      };
      syncBuiltinESMExports();`;
    const preload = ["--import", join(scratch({ "fault.js": fault }), "fault.js")];
    const cwd = scratch(before);
    const { status, stderr } = spawn([process.execPath, ...preload, MAIN, "--js"], { cwd });
    assert.equal(status, 1);
    assert.match(stderr, /^error: cannot \w+ .*argparse\.d\.mts: the disk is gone\n$/);
    assertFiles(contents(cwd), before);
  });
}

// == Merging ======================================================================================

const MERGES = needs("git", "perl");
const FOLDER = "Bob's lib";

/** A repository with a commit for each set of files, in a folder whose name needs quoting. */
function repository(...commits) {
  const cwd = scratch();
  fs.mkdirSync(join(cwd, FOLDER));
  output(["git", "init", "-q"], { cwd });
  // Each of these changes what `git log` prints.
  for (const setting of ["log.follow true", "log.showRoot false", "diff.relative true"]) {
    output(["git", "config", ...setting.split(" ")], { cwd });
  }
  const commit =
    "git add . && git -c user.name=test -c user.email=test@example.com commit -qm copy";
  for (const files of commits) {
    save(cwd, files);
    output([...BASH, commit], { cwd });
  }
  return cwd;
}

function save(cwd, files) {
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(cwd, FOLDER, name), text);
}

/** Runs the indented lines of the refusal, and gives the copy's files after them. */
async function followSteps(cwd) {
  const { status, stderr } = await copy(cwd, FOLDER);
  assert.equal(status, 1);
  assert.match(stderr, /git merge-file/);
  for (const step of stderr.match(/^ {2}.+/gm)) {
    assert.deepEqual(shell(step, { cwd }), { status: 0, stdout: "", stderr: "" }, step);
  }
  return contents(join(cwd, FOLDER));
}

const basesOf = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${name}.base`, text]));
const merged = (files) => ({ ...each(files, edit), ...basesOf(files) });

// The commits, what is not committed, and the folder after the printed steps.
const MERGE_CASES = {
  "committed edits": [[old(TS), each(old(TS), edit)], {}, merged(TS)],
  "a base that is not the first commit": [
    [release("0.8.0", TS_CORE), old(TS_CORE)],
    each(old(TS_CORE), edit),
    merged(TS_CORE),
  ],
  "both files": [[old(JS)], each(old(JS), edit), merged(JS)],
  "one of two files": [
    [old(JS)],
    editedIn(old(JS), "argparse.mjs"),
    { ...JS, ...merged(only(JS, "argparse.mjs")) },
  ],
  "CRLF in the working tree": [
    [old(TS)],
    each(each(old(TS), edit), crlf),
    { ...each(each(TS, edit), crlf), ...basesOf(TS) },
  ],
  "the base of an earlier merge": [[], merged(old(TS)), merged(TS)],
};

table("the printed steps merge", MERGE_CASES, MERGES, async (commits, uncommitted, after) => {
  const cwd = repository(...commits);
  save(cwd, uncommitted);
  assertFiles(await followSteps(cwd), after);
});

test(
  "a commit that already has edits is no base, and the note says what to fetch",
  MERGES,
  async () => {
    const cwd = repository(each(old(TS), edit));
    const { stderr } = await copy(cwd, FOLDER);
    assert.match(stderr, /unedited argparse\.ts 0\.9\.0.*save it as Bob's lib.argparse\.ts\.base/s);
    assert.doesNotMatch(stderr, /cat-file/);
    save(cwd, basesOf(old(TS)));
    assertFiles(await followSteps(cwd), merged(TS));
  },
);

test("paths in the steps suit a POSIX shell, also those of Windows", () => {
  assert.equal(shellPath("src\\lib\\argparse.ts", "\\"), "src/lib/argparse.ts");
  assert.equal(shellPath("C:\\My Code\\argparse.ts", "\\"), "'C:/My Code/argparse.ts'");
  assert.equal(shellPath("-lib/$a", "/"), "'./-lib/$a'");
});

// == Releases 1.0.0 and 1.1.0 =====================================================================

const sourceAt = (commit) => shell(`git show ${commit}:argparse.ts`, { cwd: ROOT }).stdout;
const [first, second] = ["1761bc7", "c19cd8d"].map(sourceAt);
const HISTORY = { skip: first === "" && "needs the project's git history" };
const HISTORY_AND_GIT = { skip: HISTORY.skip || MERGES.skip };

let secondPackage = "";

/** A form as the build of 1.1.0 makes it. */
function secondAs(form) {
  if (!secondPackage) {
    secondPackage = scratch();
    output([...BASH, `git archive c19cd8d | tar -xC ${shellPath(secondPackage)}`], { cwd: ROOT });
    fs.symlinkSync(join(ROOT, "node_modules"), join(secondPackage, "node_modules"));
    output([...TSX, "bin/build.ts"], { cwd: secondPackage });
  }
  return contents(join(secondPackage, "dist/copies", form));
}

test("the digests are those of the released files", HISTORY, () => {
  assert.deepEqual(RELEASES.slice(0, 2), [
    { version: "1.0.0", digest: digestOf(first) },
    { version: "1.1.0", digest: digestOf(second) },
  ]);
});

// The copy, the flags, the folder after, and what the copy is said to have been.
const UPGRADES = {
  "1.0.0": [() => byHand(first), "", TS, "1.0.0, ts"],
  "1.0.0 with CRLF": [() => byHand(crlf(first)), "", each(TS, crlf), "1.0.0, ts"],
  "1.0.0 with a byte-order mark": [() => byHand(`\ufeff${first}`), "", TS, "1.0.0, ts"],
  "1.0.0 with --core": [() => byHand(first), "--core", TS_CORE, "1.0.0, ts"],
  "1.1.0 by hand": [() => byHand(second), "", TS, "1.1.0, ts"],
  "1.1.0, ts": [() => secondAs("ts"), "", TS, "1.1.0, ts"],
  "1.1.0, ts-core": [() => secondAs("ts-core"), "", TS_CORE, "1.1.0, ts-core"],
  "1.1.0, js": [() => secondAs("js"), "", JS, "1.1.0, js"],
  "1.1.0, js-core": [() => secondAs("js-core"), "", JS_CORE, "1.1.0, js-core"],
  "1.1.0 with --no-core": [() => secondAs("js-core"), "--no-core", JS, "1.1.0, js-core"],
};

const exportsOf = (text) =>
  text.match(/(?<=^export (?:declare |async )?(?:function|class|const|interface|type) )\w+/gm);

table("an unedited release is upgraded", UPGRADES, HISTORY, async (files, flags, after, was) => {
  const cwd = scratch(files());
  const { stdout } = await copy(cwd, ...flags.split(" ").filter(Boolean));
  assert.ok(stdout.includes(`over an unedited copy (${was})`), stdout);
  assertFiles(contents(cwd), after);
});

test("a core copy keeps the exports that it had in 1.1.0", HISTORY, () => {
  const now = { ...TS_CORE, ...JS_CORE };
  for (const [name, text] of Object.entries({ ...secondAs("ts-core"), ...secondAs("js-core") })) {
    const kept = exportsOf(now[name]);
    const lost = exportsOf(text).filter((each) => !kept.includes(each));
    assert.deepEqual(lost, [], name);
  }
});

test("an unedited release can be fitted as it is upgraded", HISTORY, async () => {
  for (const files of [byHand(first), secondAs("js-core")]) {
    const cwd = scratch(files);
    assert.match((await copy(cwd, "--fit")).stdout, /-fit\) over an unedited copy \(1\.[01]\.0/);
    assert.equal((await copy(cwd, "--check")).status, 0);
  }
});

/** Has what the parser's own output would treat specially. */
const OURS = "\t// ours: @|bold caf\u00e9|@ {default}";
const addLine = (text) => text.replace(/^ {2}usage: .*/m, `$&\n${OURS}`);

/** The added and removed lines in the refusal, which has to leave the folder as it is. */
async function shownEdits(cwd) {
  const before = contents(join(cwd, FOLDER));
  const { status, stderr } = await copy(cwd, FOLDER);
  assert.equal(status, 1);
  assert.match(stderr, /new layout.*will not merge.*--force.*Nothing was changed/s);
  assert.doesNotMatch(stderr, /merge-file|\r/);
  assertFiles(contents(join(cwd, FOLDER)), before);
  return stderr.match(/^[+-](?![+-]{2} ).*/gm) ?? [];
}

// The committed copy, what its owner did to it, and in how many files.
const CARRIED = {
  "1.0.0": [() => byHand(first), (files) => each(files, addLine), 1],
  "1.1.0 by hand": [() => byHand(second), (files) => each(files, addLine), 1],
  "1.1.0 with CRLF": [() => secondAs("ts-core"), (files) => each(each(files, addLine), crlf), 1],
  "both files of 1.1.0": [() => secondAs("js"), (files) => each(files, addLine), 2],
  "one of two files": [
    () => secondAs("js-core"),
    (files) => each(only(files, "argparse.mjs"), addLine),
    1,
  ],
  "beside an edited copy that would merge": [
    () => ({ ...byHand(first), ...old(JS) }),
    (files) => each(files, addLine),
    3,
  ],
};

table("edits to the old layout are shown", CARRIED, HISTORY_AND_GIT, async (files, act, count) => {
  const cwd = repository(files());
  output(["git", "config", "color.ui", "always"], { cwd });
  save(cwd, act(files()));
  assert.deepEqual(await shownEdits(cwd), Array(count).fill(`+${OURS}`));
});

test("with no base in git, the edits are shown once it is saved", HISTORY_AND_GIT, async () => {
  const cwd = repository(byHand(addLine(second)));
  assert.deepEqual(await shownEdits(cwd), []);
  const { stderr } = await copy(cwd, FOLDER);
  assert.match(stderr, /unedited argparse\.ts 1\.1\.0.*save it as Bob's lib.argparse\.ts\.base/s);
  save(cwd, basesOf(byHand(second)));
  assert.deepEqual(await shownEdits(cwd), [`+${OURS}`]);
  assert.equal((await copy(cwd, FOLDER, "--force")).status, 0);
  assertFiles(only(contents(join(cwd, FOLDER)), "argparse.ts"), TS);
});

test("with no git at all, the refusal names a command that shows the edits", HISTORY, () => {
  const cwd = scratch({ ...byHand(addLine(first)), ...basesOf(byHand(first)) });
  const { stderr } = spawn([process.execPath, MAIN], { cwd, env: { PATH: cwd } });
  assert.match(stderr, /^ {2}diff -u argparse\.ts\.base argparse\.ts$/m);
});
