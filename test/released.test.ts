// What the releases promised: their exports, their examples, and the values of stored files.
// These tables only grow. A change that needs an edit to a row breaks somebody's program.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as api from "../argparse.ts";
import {
  bundled,
  needs,
  OLDEST_TSC,
  output,
  ROOT,
  SOURCE,
  scratch,
  shell,
  TSC,
} from "./support.ts";

const VALUES = `ExitRequest SpecError UsageError arg bigint boolean byteSize char charset choice
  command complete configFile counter date decimal describeCommand duration envPrefix explain
  filePath flag fromClass group help integer ip json keyValue manPage markdown mixin number oneOf
  option parse parseOrExit passthrough positional regexp run scan shellCompletion sourceOf string
  time toArgv unmatched url uuid verify`.split(/\s+/);
const TYPES = `Argument ArgumentInfo Command CommandInfo Context Converter ErrorCode HelpSettings
  Host Infer Layout Messages ParseResult Provider ScanToken Source`.split(/\s+/);

VALUES.push("jsonSchema"); // Since 1.1.0.
VALUES.push("parseAsync", "lazy", "loadAll", "resource", "valueOf", "invoke"); // Since 1.2.0.
TYPES.push("AsyncProvider"); // Since 1.2.0.

test("the exports are exactly those that were released", () => {
  assert.deepEqual(Object.keys(api).sort(), VALUES.sort());
  const types = readFileSync(SOURCE, "utf8").matchAll(/^export (?:type|interface) (\w+)/gm);
  assert.deepEqual([...new Set([...types].map(([, name]) => name))].sort(), TYPES.sort());
});

const RELEASES = { "1.0.0": "1761bc7", "1.1.0": "c19cd8d" };

/** A folder with a release's examples beside one argparse.ts, by default that release's own. */
function checkout(commit, files = {}) {
  const cwd = scratch();
  output(["bash", "-c", `git -C "$0" archive ${commit} examples argparse.ts | tar -x`, ROOT], {
    cwd,
  });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

for (const [version, commit] of Object.entries(RELEASES)) {
  const hasHistory = shell(`git cat-file -e ${commit}`, { cwd: ROOT }).status === 0;
  const skip = !hasHistory && "needs the project's git history";

  for (const [name, compiler] of [
    ["the newest TypeScript", TSC],
    ["TypeScript 5.4", OLDEST_TSC],
  ]) {
    test(`the examples of ${version} compile under ${name}`, {
      skip: skip || needs(compiler[1]).skip,
    }, () => {
      const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, "tsconfig.json"), "utf8"));
      const typeRoots = [join(ROOT, "node_modules/@types")];
      const config = JSON.stringify({ compilerOptions: { ...compilerOptions, typeRoots } });
      const cwd = checkout(commit, {
        "argparse.ts": readFileSync(SOURCE),
        "tsconfig.json": config,
      });
      assert.equal(output([...compiler, "-p", "."], { cwd }), "");
    });
  }

  test(`the examples of ${version} end as they did, and print the same results`, { skip }, () => {
    const folders = [checkout(commit), checkout(commit, { "argparse.ts": readFileSync(SOURCE) })];
    const transcripts = readFileSync(join(folders[0], "examples/README.md"), "utf8");
    const lines = [...transcripts.matchAll(/^\$ (.*?)npx tsx (examples\/\S+\.ts)(.*)/gm)];
    assert.ok(lines.length > 10);
    const programs = new Map();
    for (const [line, ahead, script, behind] of lines) {
      const [then, now] = folders.map((cwd) => {
        const path = join(cwd, script);
        if (!programs.has(path)) programs.set(path, bundled(path).join(" "));
        return shell(ahead + programs.get(path) + behind, { cwd });
      });
      assert.equal(now.status, then.status, line);
      // The wording of help and of errors may change.
      if (!/help| -h\b/.test(behind)) assert.equal(now.stdout, then.stdout, line);
    }
  });
}

const { command, configFile, flag, group, keyValue, option, parse, positional } = api;
const args = {
  title: option("--title"),
  dir: option("--work-dir"),
  price: option("--price", { type: api.decimal() }),
  id: option("--id", { type: api.bigint() }),
  dryRun: flag("--dry-run"),
  tags: option("--tag", { split: "," }),
  headers: option("-H", { type: keyValue() }),
  data: option("--data", { type: api.json() }),
  login: group({ user: option("--user") }),
  files: positional({ multiple: true }),
};
const commands = { push: command({ args: { remote: option("--remote") } }) };
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
const latin1 = (text) => Buffer.from(text, "latin1");

/** Each row: the files, the settings that read the first of them, and the values that are set. */
const ARG_FILES = [
  [
    { a: `# note\n--title "My site" --tag=a,b\nO'Brien 'x y' # more\n@@at ""\n` },
    {},
    { title: "My site", tags: ["a", "b"], files: ["O'Brien", "x y", "@at", ""] },
  ],
  [
    { a: '--work-dir C:\\new\\\r\n"C:\\Program Files\\\\" a\\"b \\\\host\\share\r\n' },
    {},
    { dir: "C:\\new\\", files: ["C:\\Program Files\\", 'a"b', "\\\\host\\share"] },
  ],
  [
    { a: '--title "She said \u201chello there\u201d" \u201cone\u201d it\u2019s --work-dir "\\\\"' },
    {},
    {
      title: "She said \u201chello there\u201d",
      dir: "\\",
      files: ["\u201cone\u201d", "it\u2019s"],
    },
  ],
  [{ a: "1 @sub/b 4", "sub/b": "2 @c", "sub/c": "3" }, {}, { files: ["1", "2", "3", "4"] }],
  [{ a: utf16("--title café\r\n") }, {}, { title: "café" }],
  [{ a: latin1("caf\xe9 \x80") }, { encoding: "windows-1252" }, { files: ["café", "€"] }],
  [
    { a: '--title\n  two "words"  \n\n# note\n\\\n\u201ca b\u201d\n' },
    { format: "lines" },
    { title: 'two "words"', files: ["\\", "\u201ca b\u201d"] },
  ],
];

const CONFIG_FILES = [
  [
    { "c.json": '{"$schema": "s", "DRY_RUN": true, "price": 19.90, "id": 9007199254740993}' },
    {},
    { dryRun: true, price: "19.90", id: 9007199254740993n },
  ],
  [
    { "c.json": '{"tag": "a,b", "work-dir": "//a/*b*/", "title": null, "files": ["x", 1]}' },
    {},
    { tags: ["a", "b"], dir: "//a/*b*/", files: ["x", "1"] },
  ],
  [
    { rc: '{"headers": {"a.b": "1,2"}, "data": {"a": [null]}, "user": "u", "push.remote": "r"}' },
    {},
    { headers: new Map([["a.b", "1,2"]]), data: { a: [null] }, login: { user: "u" }, remote: "r" },
  ],
  [
    { "c.json": '{"login": {"user": "u"}, "push": {"remote": "r"}, "other": [1]}' },
    { ignoreUnknown: true },
    { login: { user: "u" }, remote: "r" },
  ],
  [
    { "c.properties": '! note\n# note\ntitle: "a" # b\ndir = C:\\new\\\ntag = a,b\ntag = c\n' },
    {},
    { title: '"a" # b', dir: "C:\\new\\", tags: ["a", "b", "c"] },
  ],
  [
    { "app.conf": utf16("  dir = D:\\\r\n  title =\r\nheaders.x.y = 1\r\nlogin.user = é\r\n") },
    {},
    { dir: "D:\\", title: "", headers: new Map([["x.y", "1"]]), login: { user: "é" } },
  ],
  [{ ".env": "TITLE=My site\nDRY_RUN=1\n" }, {}, { title: "My site", dryRun: true }],
  [{ "c.properties": latin1("title=caf\xe9") }, { encoding: "latin1" }, { title: "café" }],
];

function valuesWith(files, settings, argv) {
  const host = { env: {}, fileKind: () => "file", readFile: (path) => Buffer.from(files[path]) };
  const result = parse(command({ args, commands, ...settings }), [...argv, "push"], host);
  return { ...result.values, ...result.subcommand.values };
}

const absent = valuesWith({}, {}, []);

test("stored @files give the values that they gave", () => {
  for (const [files, argFiles, values] of ARG_FILES) {
    assert.deepEqual(valuesWith(files, { parser: { argFiles } }, ["@a"]), { ...absent, ...values });
  }
});

test("stored config files give the values that they gave", () => {
  for (const [files, settings, values] of CONFIG_FILES) {
    const providers = [configFile({ path: Object.keys(files)[0], ...settings })];
    assert.deepEqual(valuesWith(files, { providers }, []), { ...absent, ...values });
  }
});
