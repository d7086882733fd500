// The tests of argparse.ts, in the order of its sections. They need only node:test, so they can be
// copied along.
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import {
  arg,
  bigint,
  boolean,
  byteSize,
  char,
  charset,
  choice,
  command,
  complete,
  configFile,
  counter,
  date,
  decimal,
  describeCommand,
  duration,
  ExitRequest,
  envPrefix,
  explain,
  filePath,
  flag,
  fromClass,
  group,
  help,
  integer,
  invoke,
  ip,
  json,
  jsonSchema,
  keyValue,
  lazy,
  loadAll,
  manPage,
  markdown,
  mixin,
  number,
  oneOf,
  option,
  parse,
  parseAsync,
  parseOrExit,
  passthrough,
  positional,
  regexp,
  resource,
  run,
  SpecError,
  scan,
  shellCompletion,
  sourceOf,
  string,
  time,
  toArgv,
  UsageError,
  unmatched,
  url,
  uuid,
  valueOf as valueIn,
  verify,
} from "./argparse.ts";

const app = (args, settings = {}) => command({ name: "app", args, ...settings });
const words = (line) => (Array.isArray(line) ? line : line.split(" ").filter(Boolean));
const lines = (...texts) => `${texts.join("\n")}\n`;
const QUIET = { env: {}, interactive: false, columns: 80, color: false };

const parsed = (spec, line, host = {}) => parse(spec, words(line), { ...QUIET, ...host });
const valuesOf = (spec, line, host = {}) => parsed(spec, line, host).values;

function thrown(work, kind = UsageError) {
  try {
    work();
  } catch (error) {
    if (error instanceof kind) return error;
    throw error;
  }
  assert.fail(`no ${kind.name} was thrown`);
}

const faultOf = (spec, line, host = {}) => thrown(() => parsed(spec, line, host));
const answerOf = (spec, line, host = {}) =>
  thrown(() => parsed(spec, line, host), ExitRequest).text;

/** Each row is a line and either some of its values, or an error's code with its message and
 * tip. */
function check(spec, rows, host = {}) {
  for (const [line, expected, message, tip] of rows) {
    if (typeof expected === "string") {
      const error = faultOf(spec, line, host);
      assert.equal(error.code, expected, `${line}: ${error.message}`);
      if (message) assert.equal(error.message, message);
      if (tip) assert.equal(error.tip, tip);
    } else {
      const values = valuesOf(spec, line, host);
      assert.deepEqual(values, { ...values, ...expected }, String(line));
    }
  }
}

function recorder(more = {}) {
  const seen = { out: "", err: "", code: undefined };
  const setCode = (code) => Object.assign(seen, { code });
  const stdout = (text) => Object.assign(seen, { out: seen.out + text });
  const stderr = (text) => Object.assign(seen, { err: seen.err + text });
  return [
    seen,
    { env: {}, interactive: false, stdout, stderr, setExitCode: setCode, exit: setCode, ...more },
  ];
}

async function ran(spec, line, more = {}) {
  const [seen, host] = recorder(more);
  assert.equal(await run(spec, words(line), host), seen.code);
  return seen;
}

/** A host whose disk holds just these texts. */
function holding(files, env = {}) {
  const readFile = (path) => Buffer.from(files[path] ?? assert.fail(path));
  return { env, readFile, fileKind: (path) => (path in files ? "file" : undefined) };
}

/** Writes real files, and hands `work` a function from a name to its path. */
function withFiles(files, work) {
  const folder = mkdtempSync(join(tmpdir(), "argparse-"));
  const at = (name) => join(folder, name);
  try {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(at(name)), { recursive: true });
      writeFileSync(at(name), content);
    }
    return work(at);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** One text as different people's tools save it. */
function savedForms(text) {
  const windows = text.replaceAll("\n", "\r\n");
  return {
    clean: text,
    "byte-order mark": `\ufeff${text}`,
    "PowerShell's UTF-16": Buffer.from(`\ufeff${windows}`, "utf16le"),
    "big-endian UTF-16": Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    CRLF: windows,
    CR: text.replaceAll("\n", "\r"),
    "blank lines": `\n${text.replaceAll("\n", "\n \n\n")}`,
    "trailing spaces": text.replaceAll("\n", " \t\n"),
    "no final newline": text.trimEnd(),
  };
}

const FRENCH = {
  fr: {
    messages: {
      options: "Paramètres",
      expectedInteger: "entier attendu",
      label: (label) => label.toLowerCase(),
    },
    descriptions: {
      app: "Un outil",
      n: "Nombre",
      "go.fast": "Vite",
      shared: "Partagé",
      "See you": "À bientôt",
    },
  },
  "fr-CA": { messages: { usage: "Emploi" } },
};

// == Entry points ==

test("run with a host's own setExitCode leaves the process's code as it was", async () => {
  process.exitCode = 5;
  try {
    await ran(app({}, { run() {} }), "");
    assert.equal(process.exitCode, 5);
  } finally {
    process.exitCode = 0;
  }
});

// == Spec ==

test("spec: absent arguments have their stated values, and lists and maps are fresh", () => {
  const spec = app({
    flag: flag("-a"),
    maybe: flag("-b", { default: null }),
    count: counter("-c"),
    text: option("-d"),
    list: option("-e", { multiple: true, default: ["x"] }),
    map: option("-f", { type: keyValue(), default: new Map([["k", "v"]]) }),
    one: oneOf({ g: flag("-g") }),
    rounds: group({ i: option("-i") }, { multiple: true }),
    word: positional({ arity: "0..1" }),
    rest: passthrough(),
    extra: unmatched(),
  });
  const first = valuesOf(spec, "");
  first.list.push("y");
  first.map.clear();
  assert.deepEqual(parsed(spec, ""), {
    name: "app",
    values: {
      flag: false,
      maybe: null,
      count: 0,
      text: undefined,
      list: ["x"],
      map: new Map([["k", "v"]]),
      one: undefined,
      rounds: [],
      word: undefined,
      rest: [],
      extra: [],
    },
    subcommand: undefined,
  });
});

test("spec: a frozen command works, and __proto__ is an ordinary key", () => {
  const values = valuesOf(
    Object.freeze(app(Object.freeze({ ["__proto__"]: option("--proto", { type: json() }) }))),
    "--proto={}",
  );
  assert.deepEqual(Object.entries(values), [["__proto__", {}]]);
  assert.equal(Object.getPrototypeOf(values), Object.prototype);
});

// == Shown text ==

const loud = flag("-l, --loud", { global: true });
const key = option("--key", { global: true, env: "KEY" });
const tree = app(
  { loud, key },
  {
    version: () => "3",
    commands: {
      remote: command({
        aliases: ["r"],
        commands: { add: command({ args: { key, name: positional() } }) },
      }),
      list: command({ args: { long: flag("-l") } }),
    },
  },
);

test("shown text: what was typed stays short and harmless, and an unknown option's value is not echoed", async () => {
  const spec = app({ v: flag("-v"), out: option("--out"), key: option("--key") });
  check(spec, [
    ["--token=hunter2", "unknown-option", "unknown option '--token'"],
    ["-phunter2", "unknown-option", "unknown option '-p'"],
    ["-vphunter2", "unknown-option", "unknown option '-p'"],
    [
      "--out --key=hunter2",
      "missing-value",
      "",
      "to give a value that looks like an option, write '--out=<OUT>'",
    ],
    [["\x1b[2J\n\u202e"], "unexpected-argument", "unexpected argument '\\x1b[2J\\n\\u202e'"],
    [[`--${"x".repeat(5_000_000)}`], "unknown-option", `unknown option '--${"x".repeat(58)}...'`],
  ]);
  assert.match((await ran(spec, ["@|red x|@"], { color: true })).err, /'@\|red x\|@'/);
});

test("shown text: a word is shortened between characters, never inside one", () => {
  const { message } = faultOf(app({}), [`${"x".repeat(59)}😀 and more`]);
  assert.equal(message, `unexpected argument '${"x".repeat(59)}...'`);
});

test("shown text: a handler's own message and tip are escaped too", async () => {
  const run = () => Promise.reject(new UsageError("a\x1b[2Jb", { tip: "c\x07d" }));
  assert.match((await ran(app({}, { run }), "")).err, /^error: a\\x1b\[2Jb\n {2}tip: c\\x07d\n/);
});

test("shown text: marks of direction and tag characters are escaped", () => {
  const { message } = faultOf(app({}), ["a\u200e\u200f\u061c\u{e0041}😀"]);
  assert.equal(message, String.raw`unexpected argument 'a\u200e\u200f\u061c\u{e0041}😀'`);
});

test("shown text: a mask leaves no part of a word, and a short secret hides only itself", () => {
  const spec = app({
    pin: option("--pin", { secret: true, env: "PIN" }),
    n: option("-n", { type: integer() }),
  });
  const shown = (PIN, word) =>
    /'(.*?)'/.exec(faultOf(spec, ["-n", word], { env: { PIN } }).message)[1];
  assert.deepEqual(
    [shown("st", "last"), shown("st", "k=st"), shown("hunter", "ahunter2,b")],
    ["last", "k=***", "***,b"],
  );
});

test("shown text: a URL's password is masked by its place, in any text", () => {
  const shown = (text) =>
    faultOf(app({ db: option("--db", { default: text }) }, { validate: ({ db }) => db }), "")
      .message;
  assert.equal(shown("pg://pg:pg@db/app"), "pg://pg:***@db/app");
  assert.equal(shown("http://localhost:4873/@acme/ui"), "http://localhost:4873/@acme/ui");
  const typed = faultOf(
    app({ n: option("-n", { type: integer() }) }),
    "-n postgres://postgres:postgres@db",
  );
  assert.match(typed.message, /'postgres:\/\/postgres:\*{3}@db'/);
});

test("shown text: the author's prose keeps its spaces, and loses its markup", () => {
  const spec = app({
    size: positional({ label: "@|bold N|@", validate: () => "@|red 1\xa0MB|@" }),
  });
  check(spec, [["1", "invalid-value", "invalid value for '<N>': 1\xa0MB"]]);
});

// == Errors ==

test("errors: carry a code, a tip, a path and a source", () => {
  const spec = app({}, { commands: { go: command({ args: { wrap: option("--wrap") } }) } });
  const { name, code, message, tip, path, source } = faultOf(spec, "go --wrpa=10");
  assert.deepEqual(
    { name, code, message, tip, path, source },
    {
      name: "UsageError",
      code: "unknown-option",
      message: "unknown option '--wrpa'",
      tip: "did you mean '--wrap'?",
      path: ["go"],
      source: { from: "argv", index: 1 },
    },
  );
});

test("errors: as JSON, an error is its five fields", () => {
  const error = faultOf(
    app({}, { commands: { go: command({ args: { v: flag("--verbose") } }) } }),
    "go --verb",
  );
  assert.deepEqual(JSON.parse(JSON.stringify(error)), {
    code: "unknown-option",
    message: "unknown option '--verb'",
    tip: "did you mean '--verbose'?",
    path: ["go"],
    source: { from: "argv", index: 1 },
  });
});

test("errors: a promise from any of the author's functions is a mistake in a sync call", () => {
  const later = async () => {};
  const type = { parse: String, format: later };
  for (const work of [
    () => parsed(app({ a: flag("-a", { onMatch: later }) }), "-a"),
    () => parsed(app({}, { version: later }), "-V"),
    () => parseOrExit(app({}, { onError: later }), ["x"], recorder()[1]),
    () => help(app({}, { help: { sections: [later] } })),
    () => help(app({}, { help: { row: later } })),
    () => toArgv(app({ a: option("-a", { type }) }), { values: { a: "x" } }),
    () => parsed(fromClass(later), ""),
  ]) {
    assert.match(thrown(work, SpecError).message, /promise|async/);
  }
});

// == Host ==

test("host: a successful parse reads only the variables that the spec names", () => {
  const read = [];
  const env = new Proxy({}, { get: (_, name) => void read.push(name) });
  const spec = app(
    { a: option("-a", { env: "A" }), b: option("-b", { env: "B", type: integer() }) },
    { locales: FRENCH },
  );
  parse(spec, ["-b", "1"], { env });
  assert.deepEqual(read, ["A"]);
});

test("host: colour follows FORCE_COLOR, and a replaced stream is no terminal", async () => {
  const isColored = async (env) => (await ran(app({}), "-h", { env })).out.includes("\x1b[");
  assert.equal(await isColored({}), false);
  assert.equal(await isColored({ FORCE_COLOR: "1", NO_COLOR: "1" }), true);
  assert.equal(await isColored({ FORCE_COLOR: "0" }), false);
});

test("host: may be an instance of a class with private state", async () => {
  class Capture {
    #text = "";
    stdout(text) {
      this.#text += text;
    }
    setExitCode() {}
    env = {};
    read() {
      return this.#text;
    }
  }
  const host = new Capture();
  await run(app({}, { version: "2" }), ["-V"], host);
  assert.equal(host.read(), "app 2\n");
});

test("host: a terminal gets colour, unless TERM is dumb", () => {
  const { isTTY } = process.stdout;
  const isColored = (env) =>
    thrown(() => parse(app({}), ["-h"], { env }), ExitRequest).text.includes("\x1b[");
  const pretend = (value) =>
    Object.defineProperty(process.stdout, "isTTY", { value, configurable: true, writable: true });
  pretend(true);
  try {
    assert.deepEqual([isColored({ TERM: "xterm" }), isColored({ TERM: "dumb" })], [true, false]);
  } finally {
    pretend(isTTY);
  }
});

test("host: a spread copy of a handler's host is whole", async () => {
  const copy = {};
  const keep = (_, { host }) => Object.assign(copy, { ...host });
  const seen = await ran(app({}, { run: keep }), "", { env: { LANG: "fr" }, columns: 33 });
  copy.stdout("late");
  assert.deepEqual(
    [seen.out, copy.locale, copy.columns, copy.fileKind(".")],
    ["late", "fr", 33, "directory"],
  );
});

// == Converters ==

const UUID = "123e4567-E89B-12d3-a456-426614174000";
const CONVERTERS = [
  ["string", string({ pattern: /^v\d/g }), { v1: "v1", v2: "v2" }, ["1", ""]],
  ["char", char(), { x: "x", "😀": "😀", "\n": "\n" }, ["", "ab"]],
  [
    "integer",
    integer(),
    { "007": 7, "+5": 5, "-5": -5, "-0": 0 },
    ["", "1.5", "1e3", "0x1f", " 1", "1_0", "9007199254740992", "１"],
  ],
  [
    "integer with prefixes",
    integer({ prefixes: true }),
    { "0x1F": 31, "-0b11": -3, "0o17": 15, "010": 10 },
    ["0x", "0b2"],
  ],
  ["integer with bounds", integer({ min: 1, max: 3 }), { 1: 1, 3: 3 }, ["0", "4"]],
  [
    "number",
    number({ max: 1e22 }),
    { 1.5: 1.5, "-.5": -0.5, "5e3": 5000, "1e21": 1e21 },
    ["", "NaN", "Infinity", "-1e400", "1,5", "0x1", "1e23"],
  ],
  [
    "bigint",
    bigint({ min: 0n }),
    { "9007199254740993": 9007199254740993n, "+1": 1n },
    ["", "-1", "1.0", "0x1"],
  ],
  ["decimal", decimal(), { "19.90": "19.90", "-1": "-1" }, ["", "1e3", "1,50", "1.", "$1"]],
  [
    "boolean",
    boolean(),
    { TRUE: true, yes: true, On: true, 1: true, false: false, no: false, off: false, 0: false },
    ["", "y", "2"],
  ],
  [
    "choice",
    choice(["info", "M", "m", "Ab", "aB", 2]),
    { INFO: "info", M: "M", m: "m", 2: 2 },
    ["inf", "ab", "constructor"],
  ],
  ["choice of a record", choice({ low: 1, none: null }), { low: 1, NONE: null }, ["1", "toString"]],
  ["choice of an enum", choice({ 0: "A", 1: "B", A: 0, B: 1 }), { A: 0, b: 1 }, ["0"]],
  [
    "date",
    date(),
    {
      "2024-02-29": new Date("2024-02-29T00:00:00Z"),
      "0050-01-01": new Date("0050-01-01T00:00:00Z"),
      "2026-03-04T10:30": new Date("2026-03-04T10:30:00Z"),
      "2026-03-04 10:30:15.25+0130": new Date("2026-03-04T09:00:15.250Z"),
    },
    [
      "2026-02-30",
      "2026-13-01",
      "03/04/2026",
      "2026-03-04T24:00",
      "2026-03-04T10:30+25:00",
      "2026",
      "",
    ],
  ],
  [
    "time",
    time(),
    {
      "09:05": { hours: 9, minutes: 5, seconds: 0 },
      "23:59:59": { hours: 23, minutes: 59, seconds: 59 },
    },
    ["24:00", "9", "10:60"],
  ],
  [
    "duration",
    duration(),
    {
      "1h30m": 5_400_000,
      "250ms": 250,
      "1.1s": 1100,
      PT1H: 3_600_000,
      P1DT1M: 86_460_000,
      0: 0,
      "0.5ms": 0.5,
    },
    ["", "5", "30m1h", "P", "PT", "P1M", "-1s", "99999999999w"],
  ],
  [
    "byteSize",
    byteSize(),
    { 512: 512, "10MB": 1e7, "4KiB": 4096, "1.1 kb": 1100, "0B": 0 },
    ["", "10M", "1.5", "-1", "1iB", "9999PB"],
  ],
  [
    "url",
    url(),
    { "https://a.example/x?y": new URL("https://a.example/x?y") },
    ["", "a.example", "localhost:80", "C:\\dir"],
  ],
  [
    "url with protocols",
    url({ protocols: ["https", "ssh:"] }),
    { "ssh://a/b": new URL("ssh://a/b") },
    ["http://a"],
  ],
  ["regexp", regexp(), { "^a.b$": /^a.b$/ }, ["("]],
  ["json", json(), { '{"a":[1]}': { a: [1] }, null: null, '""': "" }, ["", "{a:1}"]],
  ["uuid", uuid(), { [UUID]: UUID }, ["123e4567", `${UUID}0`]],
  [
    "ip",
    ip(),
    { "192.0.2.1": "192.0.2.1", "::1": "::1", "::ffff:1.2.3.4": "::ffff:1.2.3.4" },
    ["1.2.3", "1.2.3.4.", "01.2.3.4", "256.1.1.1", "1::2::3", "localhost"],
  ],
  ["charset", charset(), { UTF8: "utf-8", "utf-16le": "utf-16le" }, ["utf-9", ""]],
  ["filePath", filePath(), { "no/such": "no/such" }, [""]],
  [
    "keyValue",
    keyValue({ key: integer(), value: boolean(), assignment: ":=" }),
    { "1:=no": new Map([[1, false]]) },
    ["1", ":=no", "a:=no", "1:=x"],
  ],
  ["a function", Number, { 1.5: 1.5 }, ["abc", ""]],
];

for (const [name, type, accepted, refused] of CONVERTERS) {
  test(`converters: ${name} accepts its grammar, writes it back and refuses the rest`, () => {
    const spec = app({ x: option("--x", { type }) });
    for (const [text, x] of Object.entries(accepted)) {
      assert.deepEqual(valuesOf(spec, [`--x=${text}`]), { x }, text);
      assert.deepEqual(valuesOf(spec, toArgv(spec, { values: { x } })), { x }, text);
    }
    for (const text of refused) {
      assert.match(
        faultOf(spec, [`--x=${text}`]).message,
        /^invalid value .* for '--x': expected /,
        text,
      );
    }
  });
}

test("converters: a refusal names the comma, the bound or the nearest choice", () => {
  check(
    app({
      n: option("-n", { type: number({ min: 1 }) }),
      level: option("-l", { type: choice(["debug", "info"]) }),
    }),
    [
      [
        "-n 1,5",
        "invalid-value",
        "invalid value '1,5' for '-n': expected a number, such as 1.5, with no comma",
      ],
      ["-n 0", "invalid-value", "invalid value '0' for '-n': expected at least 1"],
      [
        "-l debgu",
        "invalid-value",
        "invalid value 'debgu' for '-l': expected one of 'debug', 'info'",
        "did you mean 'debug'?",
      ],
    ],
  );
});

test("converters: a function gets only the text, and a schema outranks its own parse", () => {
  const validate = (text) =>
    text === "ok" ? { value: 1 } : { issues: [{ message: "a" }, { message: "b" }] };
  const schema = { "~standard": { validate }, parse: () => assert.fail("parse was called") };
  check(
    app({
      s: option("-s", { type: schema }),
      n: option("-n", { type: Number.parseInt }),
      j: option("-j", { type: () => assert.fail("no") }),
    }),
    [
      ["-s ok -n 10", { s: 1, n: 10 }],
      ["-s no", "invalid-value", "invalid value 'no' for '-s': a; b"],
      ["-j x", "invalid-value", "invalid value 'x' for '-j': no"],
    ],
  );
});

test("converters: an async type and an uncalled converter are the author's mistakes", () => {
  const mistakeOf = (type) =>
    thrown(() => parsed(app({ x: option("-x", { type }) }), "-x1"), SpecError).message;
  assert.match(
    mistakeOf({ "~standard": { validate: async () => ({ value: 1 }) } }),
    /'x'.*promise/,
  );
  assert.match(
    mistakeOf(async () => assert.fail("late")),
    /'x'.*promise/,
  );
  assert.match(mistakeOf(date), /date\(\)/);
});

test("converters: a promise of any realm is a mistake, whoever answers with it", () => {
  const late = () => runInNewContext("Promise.reject(new Error('late'))");
  const specs = [
    ...[
      late,
      { parse: late },
      { "~standard": { validate: late } },
      keyValue({ value: { parse: late } }),
    ].map((type) => app({ x: positional({ type }) })),
    ...[late, () => [late()], { name: "p", load: late }].map((provider) =>
      app({ x: positional(), y: option("-y") }, { providers: [provider] }),
    ),
    app({ x: positional({ validate: late }) }),
  ];
  for (const spec of specs) {
    assert.match(thrown(() => parsed(spec, "a=b"), SpecError).message, /promise/);
  }
});

test("converters: what a zod transform throws is a refusal, though zod hides it in a promise", () => {
  const validate = async (text) => ({ value: JSON.parse(text) });
  const type = { safeParse: JSON.parse, "~standard": { validate } };
  check(app({ a: option("-a", { type }) }), [["-a [", "invalid-value"]]);
});

// == Slots ==

test("slots: each mistake names the command and the key", () => {
  const mistakes = [
    [{ a: flag("-x"), bad: flag("-x") }, /the name '-x' is taken by 'a'/],
    [{ a: flag("--no-x"), bad: flag("--x", { negatable: true }) }, /'--no-x' is taken/],
    [{ bad: flag("-x", { negatable: true }) }, /negatable/],
    ...["out", "-o --out", "--out <FILE>", "--", "-o,", "--a=b"].map((names) => [
      { bad: option(names) },
      /cannot be a name/,
    ]),
    [{ bad: option({ default: "x" }) }, /names/],
    ...["3..1", 0, -1, 1.5, "many"].map((arity) => [{ bad: option("-x", { arity }) }, /arity/]),
    [{ bad: option("-x", { arity: "0..1" }) }, /needs a fallback/],
    [{ bad: option("-x", { arity: "0..1" }) }, /needs a fallback/],
    [{ bad: option("-x", { prompt: true, fallback: "" }) }, /prompt/],
    [{ bad: option("-x", { prompt: true, arity: 2 }) }, /prompt/],
    [{ bad: positional({ prompt: true, arity: "2..*" }) }, /prompt/],
    [{ bad: option("-x", { required: true, default: "a" }) }, /default/],
    [{ bad: option("-x", { multiple: true, default: "ab" }) }, /default/],
    [{ bad: option("-x", { split: "" }) }, /split/],
    ...[Boolean, "integer", null].map((type) => [{ bad: option("-x", { type }) }, /type/]),
    [{ a: positional({ index: 0 }), bad: positional() }, /needs an index/],
    [{ a: positional({ index: 0 }), bad: positional({ index: 2 }) }, /index 1/],
    [{ bad: positional({ index: 0, arity: 2 }) }, /arity/],
    [{ a: passthrough(), bad: passthrough() }, /one passthrough/],
    [{ bad: group({}) }, /no members/],
    [{ bad: group({ p: positional() }, { multiple: true }) }, /no positional/],
    [{ bad: group({ p: option("-p", { env: "P" }) }, { multiple: true }) }, /no env/],
    [{ bad: group({ p: option("-p", { prompt: true }) }, { multiple: true }) }, /no prompt/],
    [
      { bad: positional({ multiple: true, onMatch() {} }), to: positional() },
      /not known until the line ends/,
    ],
    [{ bad: option("-x", { multiple: true, overwrite: true }) }, /no overwrite/],
    [
      { bad: option("--x", { deprecated: { "--y": "" } }) },
      /'--y' is deprecated, but is none of its names/,
    ],
    [{ bad: option("--x", { deprecated: { "--x": "" } }) }, /all its names/],
    [{ bad: passthrough({ fromUnknown: true }), extra: unmatched() }, /fromUnknown/],
    [{ bad: "-x" }, /not an argument/],
  ];
  for (const [args, problem] of mistakes) {
    const { message } = thrown(
      () => verify(app({}, { commands: { sub: command({ args }) } })),
      SpecError,
    );
    assert.match(message, /^command 'app sub'.*'bad/);
    assert.match(message, problem);
  }
});

test("slots: a text in place of settings is shown its right form", () => {
  const rows = [
    [() => app({ p: option("-p", "--port") }), 'option("-p, --port")'],
    [() => app({ v: flag("-v", "Say more") }), 'flag("-v", { description: "Say more" })'],
    [() => app({ f: positional("file") }), 'positional({ label: "file" })'],
    [() => app({ p: option(["-p", "--port"]) }), '"-o, --output"'],
    [() => command("app"), 'command({ name: "app" })'],
    [() => app({ c: option("-c", { type: choice("a", "b") }) }), 'choice(["a", "b"])'],
    [() => app({ u: option("-u", { type: url("https") }) }), "url({ ... })"],
  ];
  for (const [make, form] of rows) {
    assert.ok(thrown(() => parsed(make(), ""), SpecError).message.includes(form), form);
  }
});

// == Commands ==

test("commands: mistakes in a command's own settings", () => {
  const go = command();
  const mistakes = [
    { commands: { go, b: command({ aliases: ["go"] }) } },
    { commands: { go, GO: go }, parser: { ignoreCase: true } },
    { commands: { "--": go } },
    { commands: { go: {} } },
    { commands: { go }, defaultCommand: "constructor" },
    { commands: { go }, defaultCommand: "go", args: { p: positional() } },
    { parser: { separator: "" } },
    { help: { sections: ["usgae"] } },
    { description: "@|blod x|@" },
    { version: "@|fg(256) 1|@" },
    { help: { theme: { error: "rde" } } },
    { locales: { fr: { descriptions: { app: "@|gras x|@" } } } },
    { commands: { go }, defaultCommand: "go", args: { rest: passthrough({ fromUnknown: true }) } },
  ];
  for (const settings of mistakes) {
    assert.throws(() => verify(app({}, settings)), SpecError, JSON.stringify(settings));
  }
});

test("commands: a parse does not look into the subcommands that it does not reach", () => {
  const spec = app(
    {},
    { commands: { good: command(), bad: command({ args: { a: flag("nonsense") } }) } },
  );
  assert.equal(parsed(spec, "good").subcommand.name, "good");
  assert.throws(() => parsed(spec, "bad"), SpecError);
});

// == Meanings ==

test("meanings: spellings of options and their values", () => {
  const spec = app({
    v: flag("-v, --verbose", { negatable: true }),
    q: counter("-q"),
    out: option("-o, --out, /out"),
    smile: flag("-😀"),
    rest: positional({ multiple: true }),
  });
  check(spec, [
    ["-vqqo f", { v: true, q: 2, out: "f" }],
    ["-😀v", { v: true, smile: true }],
    ["-qv=no", { v: false, q: 1 }],
    ["-o=", { out: "=" }],
    ["/out=f /tmp", { out: "f", rest: ["/tmp"] }],
    ["--verbose --no-verbose", { v: false }],
    ["-o -x -5 -.5e3 -", { out: "-x", rest: ["-5", "-.5e3", "-"] }],
    ["-- -v --", { v: false, rest: ["-v", "--"] }],
    [
      "-o -v",
      "missing-value",
      "'-o' needs a value",
      "to give a value that looks like an option, write '-o=-v'",
    ],
    ["-q=1", "unexpected-value", "'-q' takes no value"],
    ["--help=1", "unexpected-value"],
    ["--verbose=maybe", "invalid-value"],
    ["-o a --out b", "repeated-option", "'--out' can be given only once"],
  ]);
});

test("meanings: built-in options yield to the author's names, also folded and abbreviated", () => {
  const spec = app(
    { host: option("-H, --header"), verbose: flag("-v, --verbose") },
    { version: "1", parser: { abbreviations: true, ignoreCase: true } },
  );
  check(spec, [
    ["-h x -V", { host: "x", verbose: true }],
    ["--he x --ver", { host: "x", verbose: true }],
  ]);
  assert.equal(answerOf(spec, "--vers"), "app 1\n");
  assert.match(answerOf(spec, "--hel"), /\n {6}--help /);
  check(app({ a: flag("--color"), b: flag("--colour") }, { parser: { abbreviations: true } }), [
    ["--col", "ambiguous", "'--col' is ambiguous: it could be '--color', '--colour'"],
  ]);
});

test("meanings: a pasted dash is refused even where a positional has room", () => {
  check(app({ force: flag("--force"), file: positional({ required: false }) }), [
    ["\u2013force", "unknown-option"],
    ["\u2013other", { file: "\u2013other" }],
  ]);
});

test("meanings: a known option behind an invisible or no-break space is refused", () => {
  const spec = app({
    dry: flag("-n, --dry-run"),
    v: flag("-v"),
    files: positional({ multiple: true }),
  });
  for (const word of ["\u200b--dry-run", "\ufeff-nv", "\xa0--dry-run=no", "\u2060\u2013dry-run"]) {
    assert.match(
      faultOf(spec, [word]).message,
      /starts with the invisible character U\+[\dA-F]{4}$/,
      word,
    );
  }
  check(spec, [[["\xa0--other", "\u200bx"], { files: ["\xa0--other", "\u200bx"] }]]);
});

// == Refusals ==

test("refusals: suggest what is near, and nothing that is far or hidden", () => {
  const spec = app(
    { v: flag("-v, --verbose"), x: flag("--secret-mode", { hidden: true }) },
    { commands: { status: command() } },
  );
  check(spec, [
    ["--verb", "unknown-option", "", "did you mean '--verbose'?"],
    ["-verbose", "unknown-option", "unknown option '-verbose'", "did you mean '--verbose'?"],
    [
      "\u2013verbose",
      "unknown-option",
      "unknown option '\u2013verbose': it starts with the dash '\u2013', not '-'",
    ],
    ["stauts", "unknown-command", "unknown command 'stauts'", "did you mean 'status'?"],
    ["status -v", "unknown-option", "", "'-v' goes before 'status'"],
  ]);
  for (const word of ["--zzz", "--secret-mod", "-q"]) {
    assert.equal(faultOf(spec, word).tip, undefined);
  }
});

test("refusals: each likely slip gets its tip", () => {
  const add = command({ args: { fetch: flag("--fetch") } });
  const tool = app(
    {},
    {
      commands: {
        logs: command({ args: { f: flag("--follow") } }),
        remote: command({ commands: { add } }),
      },
    },
  );
  const vite = app(
    {},
    { defaultCommand: "serve", commands: { serve: command(), build: command() } },
  );
  const kube = app({
    out: option("-o, --output", { type: choice(["json", "yaml"]) }),
    dry: option("--dry-run", { fallback: "client", attached: true }),
  });
  const rows = [
    [tool, "--follow logs", "'--follow' goes after 'logs'"],
    [tool, "--fetch", "'--fetch' goes after 'remote add'"],
    [tool, "add", "did you mean 'remote add'?"],
    [tool, "-- logs", "the '--' at the start ends all options and commands; leave it out"],
    [vite, "biuld", "did you mean 'build'?"],
    [kube, "-output json", "did you mean '--output'?"],
    [kube, "-output", "did you mean '--output'?"],
    [kube, "--dry-run server", "did you mean '--dry-run=server'?"],
    [app({ rest: passthrough() }), "ls", "to pass 'ls' on, put '--' before it"],
    [app({ t: option("-t", { required: true, env: "T" }) }), "", "'-t' can also be set by T"],
  ];
  for (const [spec, line, tip] of rows) assert.equal(faultOf(spec, line).tip, tip, line);
  check(kube, [["-o", "missing-value", "'-o' needs a value: expected one of 'json', 'yaml'"]]);
});

test("refusals: an option is named as it was typed", async () => {
  const spec = app({
    jobs: option("-j, --jobs", { validate: () => "no" }),
    old: flag("-o, --old", { deprecated: true }),
    at: option("-a, --at", { arity: 2, type: integer() }),
    pick: oneOf({ cache: flag("--cache", { negatable: true }), dir: option("-d, --dir") }),
  });
  check(spec, [
    ["-j1", "invalid-value", "invalid value for '-j': no"],
    ["-a 1 x", "invalid-value", "invalid value 'x' for '-a': expected an integer, such as 42"],
    ["--no-cache -d x", "conflict", "'-d' cannot be used with '--no-cache'"],
  ]);
  assert.equal((await ran(spec, "-o")).err, "warning: '-o' is deprecated\n");
});

test("refusals: a hidden option or command is never named", () => {
  const hidden = flag("--internal", { hidden: true, env: "INNER" });
  const settings = {
    parser: { abbreviations: true },
    commands: {
      insert: command({ args: { x: flag("--inside", { hidden: true }) } }),
      inspect: command({ hidden: true }),
    },
  };
  const spec = app({ pick: oneOf({ a: flag("--inline"), hidden }, { required: true }) }, settings);
  const errors = [
    ...["", "--in", "ins", "--inside", "--internol"].map((line) => faultOf(spec, line)),
    faultOf(spec, "", { env: { INNER: "maybe" } }),
    faultOf(app({ key: option("--internal", { hidden: true, required: true }) }), ""),
  ];
  for (const { message, tip } of errors) {
    assert.doesNotMatch(`${message} ${tip}`, /internal|inspect|goes after/);
  }
});

test("refusals: a tip comes only with the fault that it explains", () => {
  const args = {
    dry: option("--dry", { fallback: "all", attached: true }),
    n: option("-n", { type: integer() }),
    file: positional({ required: false }),
  };
  const spec = app(args, { parser: { argFiles: true } });
  assert.equal(faultOf(spec, "--dry a -n x").tip, undefined);
  const readFile = () => {
    throw Object.assign(new Error("denied"), { code: "EACCES" });
  };
  assert.equal(faultOf(spec, "@a", { readFile }).tip, undefined);
});

test("only a URL has a password, and only a stray or our own word hides a value behind a name", () => {
  const validate = (values) => `no ${Object.values(values).flat().join(" ")}`;
  const spec = app({ to: option("--to"), rest: passthrough() }, { validate });
  assert.equal(
    faultOf(spec, "--to me:word@host -- --key=value").message,
    "no me:word@host --key=value",
  );
  const link = app({ link: option("--link", { type: url() }) });
  assert.doesNotMatch(faultOf(link, "--link :hunter2@host").message, /hunter2/);
});

// == Scanner ==

test("scanner: every short line of awkward words gives a result or a usage error", () => {
  const awkward = [
    "",
    "-",
    "--",
    "--=",
    "-=",
    "=",
    "-o",
    "-vo",
    "---",
    "@",
    "go",
    "help",
    "__proto__",
    "\ud800",
  ];
  const args = {
    v: flag("-v"),
    o: option("-o", { arity: "0..2" }),
    p: positional({ required: false }),
  };
  const spec = app(args, {
    commands: { go: command() },
    parser: { abbreviations: true, ignoreCase: true, argFiles: true },
  });
  for (const argv of awkward.flatMap((a) =>
    awkward.flatMap((b) => awkward.map((c) => [a, b, c])),
  )) {
    try {
      parsed(spec, argv);
    } catch (error) {
      assert.ok(
        error instanceof UsageError || error instanceof ExitRequest,
        `${JSON.stringify(argv)}: ${error}`,
      );
    }
  }
});

test("scanner: argv must be an array of strings", () => {
  for (const argv of ["-v", [1], ["a", undefined]]) {
    assert.throws(() => parse(app({}), argv), /array of strings/);
  }
});

test("scanner: help wins over faults and the version, for the deepest command", () => {
  for (const line of [
    "r add --bogus -h",
    "-h r add",
    "-V r add -h",
    "help r add",
    "r help add",
    "help r add extra",
  ]) {
    assert.match(answerOf(tree, line), /^Usage: app remote add /, line);
  }
  assert.equal(answerOf(tree, "--bogus -V"), "app 3\n");
  check(tree, [
    ["help lsit", "unknown-command", "", "did you mean 'list'?"],
    ["list -V", "unknown-option"],
  ]);
  check(app({}, { help: false, commands: { go: command() } }), [
    ["go -h", "unknown-option"],
    ["help", "unknown-command"],
  ]);
});

test("scanner: where a value is due, only an exact name asks for help or the version", () => {
  const spec = app(
    { m: option("-m"), pair: option("--pair", { arity: 2 }), v: flag("-v") },
    { version: "1", parser: { abbreviations: true } },
  );
  for (const line of [
    "-m -hK9abc",
    ["-m", "-hotfix for login"],
    "-m -Vx1",
    "-m -vh",
    "-m --he",
    "--pair a -hx",
  ]) {
    assert.equal(faultOf(spec, line).code, "missing-value", String(line));
  }
  check(app({ token: positional() }), [["-hK9abc", "unknown-option"]]);
  for (const line of ["-m -h", "-m -hK9 --help", "-hx"]) {
    assert.match(answerOf(spec, line), /^Usage/);
  }
});

test("scanner: a word such as -hK9abc is no request for help where a value is likely", () => {
  const spec = app({ key: option("--key", { fallback: "" }), name: option("--name") });
  check(spec, [
    ["--key -hK9abc", "unknown-option"],
    ["--kye -hK9abc", "unknown-option", "unknown option '--kye'"],
  ]);
  assert.match(answerOf(spec, "--name a -hK9abc"), /^Usage/);
});

test("scanner: a word that only starts like a cluster has no effect", () => {
  const calls = [];
  const spec = app({
    c: flag("-c", { onMatch: () => calls.push("c") }),
    one: flag("-1"),
    o: option("-o, --host"),
  });
  check(spec, [
    ["-host db", "unknown-option"],
    ["-check", "unknown-option"],
    ["-cz", "unknown-option"],
    ["-co", "missing-value"],
    ["-o -10", { one: false, o: "-10" }],
  ]);
  for (const line of ["-hx", "-chx", "-help"]) assert.match(answerOf(spec, line), /^Usage/);
  assert.deepEqual(calls, []);
});

test("a long name with one dash and a value does not ask for help", () => {
  check(app({ host: option("--host"), out: option("-o") }), [["-host=db", "unknown-option"]]);
});

// == Values ==

test("values: each text is converted once, however often its value is needed", () => {
  const seen = [];
  const type = (text) => seen.push(text) && text;
  const spec = app({
    plain: option("--plain", { type }),
    matched: option("--matched", { type, onMatch() {} }),
    rounds: group({ member: option("--member", { type }) }, { multiple: true }),
    asked: option("--asked", { type, multiple: true, prompt: true }),
    pair: option("--pair", { type, arity: 2, split: ",", env: "PAIR" }),
  });
  const line = "--plain a --matched b --member c --member d --asked --asked=e";
  const { asked } = valuesOf(spec, line, { env: { PAIR: "f,g" }, prompt: () => "h" });
  assert.deepEqual(asked, ["h", "e"]);
  assert.deepEqual(seen.sort(), [..."abcdefgh"]);
});

test("values: faults come in a fixed order, and one error lists all that is missing", () => {
  const spec = app({
    n: option("-n", { type: integer(), validate: () => "never" }),
    m: option("-m", { type: integer() }),
    pick: oneOf({ a: flag("-a"), b: flag("-b") }),
    out: option("--out", { required: true }),
    file: positional(),
  });
  check(spec, [
    ["-n x -ab --bogus -m", "unknown-option"],
    [
      "-ab -m y -n x",
      "invalid-value",
      "invalid value 'y' for '-m': expected an integer, such as 42",
    ],
    ["-n 1 -ba", "conflict", "'-a' cannot be used with '-b'"],
    ["-n 1", "missing-required", "missing required '--out', '<FILE>'"],
    ["-n 1 --out o f", "invalid-value", "invalid value for '-n': never"],
  ]);
});

// == Layout ==

const wrapped = (description, columns, color = false) =>
  help(app({}, { description, help: { sections: ["description"] } }), { columns, color });

test("layout: wraps by display cells", () => {
  assert.equal(wrapped("日本語日本語。日本", 6), lines("日本語", "日本", "語。日", "本"));
  assert.equal(wrapped("👨‍👩‍👧 🇫🇷 ❤️ x", 8), lines("👨‍👩‍👧 🇫🇷 ❤️", "x"));
  assert.equal(wrapped("e\u0301e\u0301 a b", 4), lines("e\u0301e\u0301 a", "b"));
  assert.equal(wrapped("\x1b[1maa\x1b[0m b c", 4, true), lines("\x1b[1maa\x1b[0m b", "c"));
});

test("layout: an option stays with its placeholder, and a hyphenated word does not", () => {
  assert.equal(wrapped("--dry-run <X> a-b <Y>", 1), lines("--dry-run <X>", "a-b", "<Y>"));
});

test("layout: keeps URLs, line breaks and indentation, and closes a style at each line's end", () => {
  assert.equal(
    wrapped("see https://example.com/a-b ok\n\n  one two  x", 9),
    lines("see", "https://example.com/a-b", "ok", "", "  one two", "  x"),
  );
  assert.equal(
    wrapped("@|bold,red aa bb|@ c", 2, true),
    lines("\x1b[1;31maa\x1b[0m", "\x1b[1;31mbb\x1b[0m", "c"),
  );
  assert.equal(wrapped("@|bold,red aa|@ \x1b[1mb\x1b[0m", 80), lines("aa b"));
});

test("layout: a note that is too long for a line breaks inside", () => {
  const spec = app({ dir: option("-d", { default: "/usr/local/share/app" }) });
  for (const line of help(spec, { columns: 40 }).split("\n")) assert.ok(line.length <= 40, line);
});

test("a term that ends at half of the line has its text on the next", () => {
  const screen = (length) =>
    help(app({ a: flag(`--${"a".repeat(length)}`, { description: "Text" }) }));
  assert.match(screen(31), /a {2}Text/);
  assert.match(screen(32), /a\n +Text/);
});

// == Description ==

const usageOf = (args, settings) =>
  describeCommand(app(args, { help: false, ...settings })).usage[0];

test("description: the synopsis spells out what is required, and groups", () => {
  const source = oneOf(
    { file: option("--file", { type: filePath() }), url: option("--url", { type: url() }) },
    { required: true },
  );
  const rows = [
    [{ v: flag("-v"), source }, "app [OPTIONS] (--file <PATH> | --url <URL>)"],
    [
      { g: group({ a: option("-a", { required: true }), b: flag("-b") }, { multiple: true }) },
      "app [-a <A> [-b]]...",
    ],
    [
      { at: option("--at", { arity: "2..3", required: true, label: "N" }) },
      "app --at <N> <N> [<N>]",
    ],
    [
      { input: oneOf({ file: positional(), url: option("--url") }), child: passthrough() },
      "app [<FILE> | --url <URL>] [-- CHILD...]",
    ],
    [
      { b: positional({ index: "1..*" }), a: positional({ index: 0, usage: "HOST[:PORT]" }) },
      "app HOST[:PORT] [B]...",
    ],
    [
      { a: option("-a", { required: true, hidden: true }), srcDir: positional({ arity: "1..*" }) },
      "app <SRC_DIR>...",
    ],
  ];
  for (const [args, usage] of rows) assert.equal(usageOf(args), usage);
  const args = {
    w: option("-w, --wrap"),
    i: flag("-i"),
    d: flag("-d, --decode"),
    c: flag("--color", { negatable: true }),
  };
  assert.equal(
    usageOf(args, { version: "1", help: { synopsis: "detailed" } }),
    "app [-dhiV] [-w=<W>] [--[no-]color]",
  );
  assert.equal(usageOf(args, { help: { synopsis: ["{command} magic"] } }), "app magic");
});

test("description: a subcommand's synopsis has what its parent demands", () => {
  const spec = app(
    { a: flag("-a"), project: option("-p", { required: true }) },
    { commands: { list: command() } },
  );
  assert.match(help(spec, { path: ["list"] }), /^Usage: app -p <PROJECT> list \[OPTIONS\]$/m);
});

test("a default of 0 is shown, and that of a flag that is off is not", () => {
  const text = help(
    app({ n: option("-n", { type: integer(), default: 0 }), a: flag("-a", { default: false }) }),
  );
  assert.deepEqual(text.match(/\[default.*/g), ["[default: 0]"]);
});

// == Screens ==

const base64 = (settings) =>
  command({
    name: "base64",
    version: "1.0",
    description: "Encode or decode FILE to standard output.",
    help: settings,
    args: {
      decode: flag("-d, --decode", { description: "Decode instead of encoding" }),
      wrap: option("-w, --wrap", {
        type: integer({ min: 0 }),
        default: 76,
        label: "COLS",
        description: "Wrap lines at COLS",
      }),
      file: positional({ default: "-", description: "File to read" }),
    },
  });

test("screens: the default screen", () => {
  assert.equal(
    help(base64()),
    `Encode or decode FILE to standard output.

Usage: base64 [OPTIONS] [FILE]

Arguments:
  [FILE]  File to read [default: -]

Options:
  -d, --decode       Decode instead of encoding
  -w, --wrap <COLS>  Wrap lines at COLS [default: 76]
  -h, --help         Show this help and exit
  -V, --version      Show the version and exit
`,
  );
});

test("screens: the error screen", async () => {
  const err = lines(
    "error: unknown option '--wrpa'",
    "  tip: did you mean '--wrap'?",
    "",
    "Usage: base64 [OPTIONS] [FILE]",
    "Run 'base64 --help' for more.",
  );
  assert.deepEqual(await ran(base64(), "--wrpa=10"), { out: "", err, code: 2 });
});

test("screens: a narrow terminal moves descriptions down, and a wide one stops at 100 columns", () => {
  assert.match(
    answerOf(base64(), "-h", { columns: 34 }),
    /\n {2}-w, --wrap <COLS>\n {8}Wrap lines at COLS\n {8}\[default: 76\]\n/,
  );
  const widest = (columns) =>
    answerOf(app({}, { description: "a ".repeat(200) }), "-h", { columns }).indexOf("\n");
  assert.deepEqual([widest(300), widest(0), widest(60)], [99, 79, 59]);
});

test("screens: on a terminal an error wraps at spaces, and in a log it is one line", async () => {
  const [wide, narrow] = [
    await ran(base64(), "-w x"),
    await ran(base64(), "-w x", { columns: 40 }),
  ];
  assert.match(wide.err, /^error: invalid value 'x' for '-w': expected an integer, such as 42\n/);
  assert.match(
    narrow.err,
    /^error: invalid value 'x' for '-w':\n {7}expected an integer, such as 42\n/,
  );
});

test("screens: only the command that it shows is looked into", () => {
  const broken = command({
    description: "Odd",
    args: { a: flag("nonsense") },
    version: () => assert.fail(),
  });
  const spec = app({}, { commands: { broken } });
  assert.match(help(spec), /broken +Odd/);
  assert.deepEqual(complete(spec, ["b"]).candidates, [{ value: "broken", description: "Odd" }]);
});

test("screens: COLUMNS gives the width where no terminal does", () => {
  const spec = app({}, { description: "word ".repeat(20) });
  const { text } = thrown(
    () => parse(spec, ["-h"], { env: { COLUMNS: "30" }, stdout() {} }),
    ExitRequest,
  );
  assert.equal(text.indexOf("\n"), 29);
});

// == Outcomes ==

test("outcomes: a handler's context, and the exit code that it sets", async () => {
  const go = command({
    run(_, { result, parent, host, help }) {
      host.stdout(`${result.name} ${parent.v} ${help().split("\n")[0]}`);
      host.setExitCode(5);
      return 9;
    },
  });
  assert.deepEqual(await ran(app({ v: flag("-v") }, { commands: { go } }), "-v go"), {
    out: "app true Usage: app go [OPTIONS]",
    err: "",
    code: 5,
  });
});

test("outcomes: a command with only subcommands needs one, but only to run", async () => {
  assert.match(
    (await ran(tree, "remote")).err,
    /^error: missing command: expected one of 'add'\n\nCommands:\n {2}add\n.*\n\nUsage: app remote /,
  );
  assert.equal(parsed(tree, "").subcommand, undefined);
});

test("outcomes: parseOrExit prints and exits, and warns of what is deprecated", () => {
  const spec = app(
    { old: flag("--old", { deprecated: "use --new", env: "OLD" }) },
    { commands: { go: command({ deprecated: true }) } },
  );
  const outcome = (argv, more) => {
    const [seen, host] = recorder(more);
    try {
      parseOrExit(spec, argv, host);
    } catch (error) {
      assert.notEqual(seen.code, undefined, String(error));
    }
    return [seen.code, seen.out.split("\n")[0], seen.err.split("\n\n")[0]];
  };
  assert.deepEqual(outcome([]), [undefined, "", ""]);
  assert.deepEqual(outcome(["go"], { env: { OLD: "1" } }), [
    undefined,
    "",
    lines("warning: OLD: '--old' is deprecated: use --new", "warning: 'go' is deprecated"),
  ]);
  assert.deepEqual(outcome(["-h"]), [0, "Usage: app [OPTIONS] <COMMAND>", ""]);
  assert.deepEqual(outcome(["-x"]), [2, "", "error: unknown option '-x'"]);
});

test("outcomes: a code that is not 0 never becomes 0", async () => {
  const rows = [
    { run: () => Promise.reject(new ExitRequest(256)) },
    { run: (_, { host }) => host.setExitCode(-512) },
    { run: () => Promise.reject(new Error()), onError: () => Number.NaN },
  ];
  for (const settings of rows) assert.equal((await ran(app({}, settings), "")).code, 1);
  const [seen, host] = recorder();
  assert.throws(() => parseOrExit(app({}, { onError: () => 256 }), ["-x"], host), UsageError);
  assert.equal(seen.code, 1);
});

test("outcomes: EPIPE is quiet only for the program's own output, and keeps the code", async () => {
  const broken = () => {
    throw Object.assign(new Error("broken"), { code: "EPIPE" });
  };
  const writing = (code, after) => {
    const run = (_, { host }) => [host.setExitCode(code), host.stdout("x")];
    return app({}, { run, after });
  };
  for (const code of [0, 3]) {
    assert.equal((await ran(writing(code), "", { stdout: broken })).code, code);
  }
  await assert.rejects(ran(app({}, { run: broken }), ""), /broken/);
  await assert.rejects(
    ran(
      writing(0, () => assert.fail("lost")),
      "",
      { stdout: broken },
    ),
    /lost/,
  );
});

test("outcomes: each run reports the code that its handler gave the process", async () => {
  const spec = app({}, { run: () => Object.assign(process, { exitCode: 3 }) });
  const codes = [(await ran(spec, "")).code, (await ran(spec, "")).code];
  process.exitCode = 0;
  assert.deepEqual(codes, [3, 3]);
});

test("outcomes: a missing command is reported ahead of a missing option", async () => {
  const spec = app({ token: option("-t", { required: true }) }, { commands: { go: command() } });
  assert.match((await ran(spec, "")).err, /^error: missing command/);
});

// == Units ==

test("units: a bare number for a duration is shown with units", () => {
  check(app({ since: option("--since", { type: duration() }) }), [
    ["--since 5", "invalid-value", "", "add a unit, as in 5s, 5m, 5h"],
  ]);
});

test("units: a default without end has no unit", () => {
  assert.match(
    help(app({ a: option("-a", { type: duration(), default: Infinity }) })),
    /default: Infinity\]/,
  );
});

// == Addresses ==

test("addresses: a user's name is not taken for a protocol", () => {
  const spec = app({ to: positional({ type: url() }) });
  check(spec, [["me:pw@proxy.test:8080", "invalid-value"]]);
  assert.equal(valuesOf(spec, "sip:me@example.org:5060").to.protocol, "sip:");
});

// == JSON values ==

test("JSON values: json refuses a number that it cannot keep, and writes a large one back", () => {
  const spec = app({ x: option("--x", { type: json() }) });
  for (const text of ["[9007199254740993]", '{"a":-9223372036854775807.0}', "1e999"]) {
    assert.match(faultOf(spec, [`--x=${text}`]).message, /too large to keep/, text);
  }
  const x = ["9007199254740993", 9007199254740992, 1.2345678901234567e20, 0.1];
  assert.deepEqual(valuesOf(spec, toArgv(spec, { values: { x } })), { x });
});

// == Maps ==

test("maps: a map's key cannot be empty", () => {
  const spec = app({ d: option("-D", { type: keyValue({ fallback: "yes" }) }) });
  check(spec, [
    ["-D =v", "invalid-value"],
    [["-D", ""], "invalid-value"],
  ]);
});

// == File paths ==

test("file paths: resolve makes a path absolute by the rules of the working folder's system", () => {
  const spec = app({ path: positional({ type: filePath({ resolve: true }) }) });
  const systems = [
    [
      "/a/b",
      "/home/me",
      {
        x: "/a/b/x",
        "../../../x/": "/x",
        "/y/./z": "/y/z",
        "~": "/home/me",
        "~/x": "/home/me/x",
        "~x": "/a/b/~x",
        "c:\\x": "/a/b/c:\\x",
        "-": "-",
      },
    ],
    [
      "C:\\a\\b",
      "C:\\Users\\me",
      {
        "../x": "C:\\a\\x",
        "\\x": "C:\\x",
        "c:x": "c:\\a\\b\\x",
        "D:x": "D:\\x",
        "~\\x": "C:\\Users\\me\\x",
        "//h/s/../x": "\\\\h\\s\\x",
      },
    ],
  ];
  for (const [cwd, home, paths] of systems) {
    const host = { workingFolder: () => cwd, homeFolder: () => home };
    check(
      spec,
      Object.entries(paths).map(([text, path]) => [[text], { path }]),
      host,
    );
  }
});

test("file paths: filePath looks at real files", () => {
  const must = (mustExist) => app({ path: positional({ type: filePath({ mustExist }) }) });
  withFiles({ "dir/file": "" }, (at) => {
    check(must(true), [
      [[at("dir")], { path: at("dir") }],
      [[at("dir/file/below")], "invalid-value"],
    ]);
    check(must("file"), [
      [[at("dir/file")], { path: at("dir/file") }],
      ["-", { path: "-" }],
    ]);
    assert.match(faultOf(must("file"), [at("dir")]).message, /it is a directory$/);
    assert.match(faultOf(must("directory"), [at("dir/file")]).message, /it is not a directory$/);
    assert.match(faultOf(must("file"), [at("none")]).message, /no such file or directory$/);
  });
});

test("file paths: with no home folder, ~ is not taken for a name", () => {
  const spec = app({ to: positional({ type: filePath({ resolve: true }) }) });
  assert.match(
    faultOf(spec, "~/a", { homeFolder: () => undefined }).message,
    /home folder is not known/,
  );
});

// == Version ==

test("version: the version has markup, and the program's name once", () => {
  const rows = { "app 1": "app 1\n", "apple 1": "app apple 1\n", "@|bold app|@ 1": "app 1\n" };
  for (const [version, text] of Object.entries(rows)) {
    assert.equal(answerOf(app({}, { version }), "-V"), text);
  }
  assert.equal(
    answerOf(app({}, { version: "@|bold 1|@" }), "-V", { color: true }),
    "app \x1b[1m1\x1b[0m\n",
  );
});

test("version: the help command outranks --version", () => {
  const spec = app({}, { version: "1", commands: { go: app({}) } });
  assert.match(answerOf(spec, "-V help"), /^Usage/);
});

// == Parser settings ==

test("parser settings: a subcommand's separator cannot hide an inherited name", () => {
  const go = command({ parser: { separator: ":" } });
  const spec = app({ tag: option("--a:b", { global: true }) }, { commands: { go } });
  assert.match(
    thrown(() => verify(spec), SpecError).message,
    /'--a:b' cannot be a name with this separator/,
  );
});

test("parser settings: an option's overwrite outranks the parser's, either way", () => {
  const args = { yes: option("-y", { overwrite: true }), no: option("-n", { overwrite: false }) };
  for (const overwrite of [false, true]) {
    check(app(args, { parser: { overwrite } }), [
      ["-y1 -y2", { yes: "2" }],
      ["-n1 -n2", "repeated-option"],
    ]);
  }
});

// == Trees ==

test("trees: a tip names the command that the line does, and none that would not help", () => {
  const args = () => ({ force: flag("--force") });
  const commands = {
    push: command({ args: args() }),
    remove: command({ aliases: ["rm"], args: args() }),
    list: command(),
  };
  const tips = ["--force rm", "--force", "--force list", "-- psuh"].map(
    (line) => faultOf(app({}, { commands }), line).tip,
  );
  assert.deepEqual(tips, [
    "'--force' goes after 'remove'",
    "'--force' goes after 'push'",
    undefined,
    undefined,
  ]);
});

test("trees: a line that reaches no handler is the author's mistake, if others have one", async () => {
  const commands = { build: command({ run() {} }), deploy: command() };
  await assert.rejects(
    ran(app({}, { commands }), "deploy"),
    /'app deploy': it has no run, though 'build'/,
  );
  assert.equal((await ran(app({}, { commands, before() {} }), "deploy")).code, 0);
});

test("trees: every walk ends on a command that is its own subcommand", () => {
  const commands = {};
  commands.and = app({ v: flag("-v") }, { commands });
  for (const walk of [verify, markdown, manPage, jsonSchema, describeCommand]) walk(commands.and);
  check(commands.and, [["and and --x", "unknown-option"]]);
  const endless = () =>
    command({
      get commands() {
        return { on: endless() };
      },
    });
  assert.match(thrown(() => verify(endless()), SpecError).message, /have no end/);
});

// == Arity ==

test("arity: with multiple, a positional's arity repeats", () => {
  const pairs = positional({ arity: 2, multiple: true });
  check(app({ pairs, rest: positional({ multiple: true }) }), [
    ["a b c d e", { pairs: [..."abcd"], rest: ["e"] }],
  ]);
  check(app({ pairs }), [["a b c", "missing-required", "", "'<PAIRS>' needs 2 values"]]);
  check(app({ all: positional({ index: "*" }), first: positional({ index: 0 }) }), [
    ["a b", { all: ["a", "b"], first: "a" }],
  ]);
});

test("arity: a positional takes whole units or none", () => {
  const range = positional({ arity: 2, required: false });
  check(app({ range, files: positional({ arity: "1..*" }) }), [
    ["a b", { range: [], files: ["a", "b"] }],
    ["a b c", { range: ["a", "b"], files: ["c"] }],
  ]);
  check(app({ range, file: positional({ required: false }) }), [["a", { range: [], file: "a" }]]);
});

test("arity: attached leaves the next word alone, whatever room is left", () => {
  const spec = app({
    tags: option("--tag", { attached: true, arity: "*" }),
    files: positional({ multiple: true }),
  });
  check(spec, [["--tag=a f", { tags: ["a"], files: ["f"] }]]);
  assert.deepEqual(toArgv(spec, { values: { tags: ["a", "b"] } }), ["--tag=a", "--tag=b"]);
});

test("attached with no fallback: the value is required, in the same word", () => {
  const spec = app({ level: option("-O, --level", { attached: true, type: integer() }) });
  const tip = "the value goes in the same word: write '--level=<LEVEL>'";
  check(spec, [
    ["--level=2", { level: 2 }],
    ["-O3", { level: 3 }],
    ["--level 2", "missing-value", "'--level' needs a value", tip],
    ["-O", "missing-value"],
  ]);
  assert.match(help(spec), /--level=<LEVEL>/);
  assert.deepEqual(toArgv(spec, { values: { level: 1 } }), ["--level=1"]);
});

test("a list of labels has a placeholder for each value", () => {
  const spec = app({
    size: option("--size", { arity: "2..3", label: ["W", "H", "D"] }),
    at: positional({ arity: 2, label: ["X", "Y"] }),
  });
  assert.match(help(spec), /Usage: app \[OPTIONS\] <X> <Y>\n.*--size <W> <H> \[<D>\]/s);
  for (const settings of [{ arity: 3, label: ["A", "B"] }, { label: ["A", "B"] }]) {
    thrown(() => verify(app({ a: option("-a", settings) })), SpecError);
  }
});

// == Consume ==

test("consume: consume takes over reading, or rewrites what is left", () => {
  const untilEnd = (reader) => {
    const texts = [];
    while (reader.peek() !== undefined && reader.peek() !== ";") texts.push(reader.next());
    reader.next();
    return texts;
  };
  const editor = (reader) => void (reader.peek()?.endsWith(".txt") && reader.push("vi"));
  const spec = app({
    exec: option("-exec", { multiple: true, consume: untilEnd }),
    one: option("-one", { consume: untilEnd }),
    edit: option("--edit", { consume: editor }),
    v: flag("-v"),
    rest: positional({ multiple: true }),
  });
  check(spec, [
    ["-exec ls -v -- --help ; -v", { exec: ["ls", "-v", "--", "--help"], v: true }],
    ["-exec=ls a ; b", { exec: ["ls", "a"], rest: ["b"] }],
    ["--edit a.txt", { edit: "vi", rest: ["a.txt"] }],
    ["--edit=ed a.txt", { edit: "ed", rest: ["a.txt"] }],
    ["-exec ;", "missing-value"],
    ["-one a b ;", "unexpected-value"],
  ]);
});

test("consume: what consume returns has to fit the arity", () => {
  const spec = app({
    at: option("--at", { arity: 2, consume: (reader) => reader.next().split("x") }),
  });
  check(spec, [
    ["--at 1x2", { at: ["1", "2"] }],
    ["--at 1", "missing-value"],
    ["--at 1x2x3", "unexpected-value"],
  ]);
});

test("consume on a positional starts at its first word, and ends its place", () => {
  const upToMark = (reader) => {
    const texts = [];
    for (let word = reader.next(); word !== undefined && word !== ";"; word = reader.next()) {
      texts.push(word);
    }
    return texts;
  };
  const spec = app({
    all: flag("-a"),
    program: positional({ arity: "1..3", consume: upToMark }),
    target: positional(),
  });
  check(spec, [
    ["ls -a ; out", { all: false, program: ["ls", "-a"], target: "out" }],
    ["-a ls ; out", { all: true, program: ["ls"] }],
    ["a b c d ; out", "unexpected-argument"],
    ["; out", "missing-required"],
  ]);
  const usual = app({ files: positional({ multiple: true, consume: () => undefined }) });
  check(usual, [["a b", { files: ["a", "b"] }]]);
  check(app({ files: positional({ multiple: true, consume: () => ["x"] }) }), [
    ["a", "unexpected-argument"],
  ]);
});

// == Indexes ==

test("indexes: positionals are shared out, and overlapping indexes convert a word each in their own way", () => {
  check(app({ sources: positional({ arity: "1..*" }), target: positional() }), [
    ["a b c", { sources: ["a", "b"], target: "c" }],
    ["a", "missing-required", "missing required '<TARGET>'"],
  ]);
  check(app({ pair: positional({ arity: 2, required: false }) }), [
    ["", { pair: [] }],
    ["a", "missing-required"],
    ["a b c", "unexpected-argument"],
  ]);
  check(app({ all: positional({ index: "0..*" }), n: positional({ index: 1, type: integer() }) }), [
    ["a 2", { all: ["a", "2"], n: 2 }],
    ["a b", "invalid-value"],
  ]);
  check(app({ env: positional({ type: keyValue() }) }), [
    ["a=1 a=2", { env: new Map([["a", "2"]]) }],
    ["", { env: new Map() }],
  ]);
  check(app({ ids: positional({ split: /[,;]/ }) }), [
    ["a,b;", { ids: ["a", "b", ""] }],
    ["a b", "unexpected-argument"],
  ]);
});

// == Split ==

test("split: the groups of a split pattern add no items", () => {
  check(app({ t: option("-t", { split: /(,)|;(?<more>;)?/ }) }), [
    ["-ta,b;c;;d", { t: ["a", "b", "c", "d"] }],
  ]);
});

function checkWayBack(spec, rows) {
  for (const [values, expected] of rows) {
    if (expected === RangeError) {
      assert.throws(() => toArgv(spec, { values }), RangeError, JSON.stringify(values));
    } else {
      assert.deepEqual(toArgv(spec, { values }), words(expected));
      check(spec, [[expected, values]]);
    }
  }
}

test("split: split may be a function, which may refuse", () => {
  const split = (text) => (text === "?" ? assert.fail("no") : text.split(/ +/));
  const spec = app({ n: option("-n", { split, type: integer() }) });
  check(spec, [
    [["-n1  2", "-n", ""], { n: [1, 2] }],
    ["-n?", "invalid-value", "invalid value '?' for '-n': no"],
  ]);
  checkWayBack(spec, [[{ n: [1, 2] }, ["-n=1 2"]]]);
  assert.throws(
    () => parsed(app({ n: option("-n", { split: (text) => text }) }), "-n1"),
    SpecError,
  );
});

// == Groups ==

test("groups: groups demand their members only once they are used", () => {
  const input = oneOf({ file: positional(), url: option("--url") }, { required: true });
  check(app({ input, out: positional() }), [
    ["a b", { input: { kind: "file", value: "a" }, out: "b" }],
    ["--url u b", { input: { kind: "url", value: "u" }, out: "b" }],
    ["a b --url u", "conflict"],
    ["b", "missing-required", "missing required ('<FILE>' | '--url')"],
  ]);
  check(
    app({ some: group({ a: flag("-a"), b: option("-b", { default: "B" }) }, { required: true }) }),
    [
      ["-a", { some: { a: true, b: "B" } }],
      ["", "missing-required"],
    ],
  );
});

test("groups: repeating groups start a round when a one-value member repeats, also nested", () => {
  const ports = group(
    { port: option("-p", { required: true }), udp: flag("-u") },
    { multiple: true },
  );
  check(
    app({
      hosts: group(
        { name: option("-n", { required: true }), tags: option("-t", { arity: "1..2" }), ports },
        { multiple: true },
      ),
    }),
    [
      [
        "-n a -t x y -t z -p 1 -p 2 -u -n b",
        {
          hosts: [
            {
              name: "a",
              tags: ["x", "y", "z"],
              ports: [
                { port: "1", udp: false },
                { port: "2", udp: true },
              ],
            },
            { name: "b", tags: [], ports: [] },
          ],
        },
      ],
      ["-n a -u", "missing-required", "missing required '-p'"],
    ],
  );
  const size = (w, h) => ({ kind: "size", value: { w, h } });
  check(
    app({
      steps: oneOf(
        { flip: flag("-f"), size: group({ w: option("-x"), h: option("-y") }) },
        { multiple: true },
      ),
    }),
    [
      [
        "-ff -x1 -y2 -x3 -f -y4",
        {
          steps: [
            { kind: "flip", value: true },
            { kind: "flip", value: true },
            size("1", "2"),
            size("3"),
            { kind: "flip", value: true },
            size(undefined, "4"),
          ],
        },
      ],
    ],
  );
});

test("groups: a oneOf in a repeating group starts a round when it is chosen again", () => {
  const from = oneOf({
    file: option("--file"),
    login: group({ u: option("-u"), p: option("-p") }),
  });
  const { m } = valuesOf(
    app({ m: group({ from, ro: flag("--ro") }, { multiple: true }) }),
    "--file a --ro -u b -p c --file d",
  );
  assert.deepEqual(
    m.map(({ from, ro }) => [from.kind, ro]),
    [
      ["file", true],
      ["login", false],
      ["file", false],
    ],
  );
});

test("groups: a source that turns a flag on uses its group", () => {
  const spec = app({ tls: group({ on: flag("--tls", { env: "TLS" }) }) });
  check(spec, [["", { tls: { on: true } }]], { env: { TLS: "1" } });
  check(spec, [["", { tls: undefined }]], { env: { TLS: "0" } });
});

test("groups: a group that went to an option takes no word", () => {
  check(
    app({
      from: oneOf({ file: positional(), url: option("--url") }),
      rest: positional({ multiple: true }),
    }),
    [
      ["--url u a b", { from: { kind: "url", value: "u" }, rest: ["a", "b"] }],
      ["a b", { from: { kind: "file", value: "a" }, rest: ["b"] }],
    ],
  );
});

test("groups: a list leaves a group its minimum, if the group is required or used", () => {
  const all = positional({ multiple: true });
  const to = oneOf({ dest: positional(), dir: option("-t", { env: "TO" }) }, { required: true });
  check(app({ all, to }), [
    ["a b", { all: ["a"], to: { kind: "dest", value: "b" } }],
    ["a b -t c", { all: ["a", "b"] }],
  ]);
  check(app({ all, to }), [["a b", { all: ["a", "b"] }]], { env: { TO: "c" } });
  check(app({ all, out: group({ file: positional(), zip: flag("-z") }) }), [
    ["a b", { all: ["a", "b"], out: undefined }],
    ["a b -z", { all: ["a"], out: { file: "b", zip: true } }],
  ]);
  check(
    app({
      all,
      some: group({ file: positional({ required: false }), z: flag("-z") }, { required: true }),
    }),
    [["a b", { all: ["a"] }]],
  );
});

test("groups: a list leaves no word to a group that is absent, nor to an optional member", () => {
  const files = positional({ multiple: true });
  const copy = (settings) => group({ force: flag("-f"), to: positional(settings) });
  check(app({ files, copy: copy({}) }), [["a b", { files: ["a", "b"], copy: undefined }]]);
  check(app({ files, copy: copy({ default: "." }) }), [
    ["a b -f", { files: ["a", "b"], copy: { force: true, to: "." } }],
  ]);
});

test("groups: a group that gets a word also gets the minimum of its other members", () => {
  const pair = group({ from: positional({ multiple: true }), to: positional() });
  check(app({ pair }), [
    ["a b c", { pair: { from: ["a", "b"], to: "c" } }],
    ["", { pair: undefined }],
  ]);
});

test("groups: a variable uses a group, unless it turns a flag off", () => {
  const all = positional({ multiple: true });
  const to = oneOf({ dest: positional(), out: flag("--out", { env: "OUT" }) }, { required: true });
  check(app({ all, to }), [["a b", { all: ["a", "b"] }]], { env: { OUT: "1" } });
  check(app({ all, to }), [["a b", { all: ["a"] }]], { env: { OUT: "0" } });
  check(app({ all, to }), [["a", "invalid-value"]], { env: { OUT: "maybe" } });
  const own = oneOf({ dest: positional({ env: "TO" }), out: flag("--out") }, { required: true });
  check(app({ all, own }), [["a b", { all: ["a"] }]], { env: { TO: "c" } });
  const at = group({ user: option("--user", { env: "USER" }), host: positional() });
  check(app({ all, at }), [["a h", { at: { user: "u", host: "h" } }]], { env: { USER: "u" } });
});

test("groups: words are placed before any provider is asked", () => {
  withFiles({ "usual.json": "{}", "named.json": '{"level": "named", "dir": "d"}' }, (at) => {
    const args = {
      config: option("--config", { env: "CONFIG" }),
      level: option("--level"),
      all: positional({ multiple: true }),
      to: oneOf({ dest: positional(), dir: option("--dir") }, { required: true }),
    };
    const providers = [configFile({ option: "config", path: at("usual.json") })];
    const rows = [
      ["a b", { level: "named", all: ["a"], to: { kind: "dest", value: "b" } }],
      ["", { to: { kind: "dir", value: "d" } }],
    ];
    check(app(args, { providers }), rows, { env: { CONFIG: at("named.json") } });
  });
});

test("groups: a member of a oneOf shows no default, since none would apply", () => {
  const [member] = describeCommand(
    app({ pick: oneOf({ last: option("--last", { default: "1h" }) }) }),
  ).arguments;
  assert.deepEqual([member.key, member.default, member.notes], ["last", null, []]);
});

test("groups: a subcommand's synopsis has only those members of a group that work there", () => {
  const pick = oneOf({ a: flag("-a", { global: true }), b: option("-b") });
  const [go] = describeCommand(
    app({ pick }, { help: false, commands: { go: command() } }),
  ).commands;
  assert.deepEqual(go.usage, ["app go [-a]"]);
});

test("groups: the only member of an optional group gets no second pair of brackets", () => {
  const spec = app({ one: group({ a: flag("-a", { required: true }) }) });
  assert.match(answerOf(spec, "-h"), /^Usage: app \[OPTIONS\] \[-a\]$/m);
});

test("groups: an off flag uses no group, from whichever source", () => {
  const on = (more) => flag("--tls", { negatable: true, env: "TLS", ...more });
  const cert = option("--cert", { required: true });
  for (const [line, env] of [
    ["--no-tls", {}],
    ["--tls --tls=false", {}],
    ["", { TLS: "0" }],
  ]) {
    check(app({ tls: group({ on: on(), cert }) }), [[line, { tls: undefined }]], { env });
    check(app({ tls: group({ on: on({ default: true }), cert }) }), [[line, { tls: undefined }]], {
      env,
    });
    check(app({ tls: group({ on: on({ default: true }) }) }), [[line, { tls: { on: false } }]], {
      env,
    });
  }
  check(app({ to: oneOf({ all: flag("--all"), name: option("--name") }) }), [
    ["--all=false --name x", { to: { kind: "name", value: "x" } }],
    ["--all=false", { to: { kind: "all", value: false } }],
  ]);
});

test("groups: positional words go to the group that they fit", () => {
  const range = group({ from: positional(), to: positional() });
  check(app({ what: oneOf({ commit: positional(), range }, { required: true }) }), [
    ["a", { what: { kind: "commit", value: "a" } }],
    ["a b", { what: { kind: "range", value: { from: "a", to: "b" } } }],
    ["", "missing-required"],
  ]);
  check(app({ range, files: positional({ arity: "1..*" }) }), [
    ["a b", { range: undefined, files: ["a", "b"] }],
  ]);
});

test("groups: help notes what every line needs, and sums up what none does", () => {
  const login = group({ user: option("--user", { required: true }) }, { required: true });
  const screen = help(app({ login, db: group({ host: option("--host") }) }));
  assert.match(screen, /^Usage: app \[OPTIONS\] \(--user <USER>\)$.*--user <USER> +\[required\]/ms);
});

test("a required flag that is turned off keeps its group", () => {
  const tls = flag("--tls", { negatable: true, required: true });
  const spec = app({ g: group({ tls, cert: option("--cert") }, { required: true }) });
  check(spec, [["--no-tls", { g: { tls: false, cert: undefined } }]]);
});

// == Negation ==

test("negation: a negatable --no- name gains the plain one, unless an argument has that", () => {
  const plain = flag("--no-color", { negatable: true, default: null });
  const spec = app({ plain });
  check(spec, [
    ["--no-color", { plain: true }],
    ["--color", { plain: false }],
    ["--no-no-color", { plain: false }],
  ]);
  checkWayBack(spec, [[{ plain: false }, "--color"]]);
  assert.match(help(spec), /--\[no-\]color/);
  assert.deepEqual(
    complete(spec, ["--no"]).candidates.map(({ value }) => value),
    ["--no-color"],
  );
  checkWayBack(app({ plain, color: flag("--color") }), [
    [{ plain: false, color: true }, "--no-color=false --color"],
  ]);
});

test("negation: the name that a negatable --no-x gains yields to every declared one", () => {
  const plain = flag("--no-color", { negatable: true });
  const color = option("--color", { global: true });
  const below = app({ color }, { commands: { sub: app({ plain }) } });
  check(below, [["sub --color red", { color: "red" }]]);
  assert.match(answerOf(below, "sub -h"), /^ +--no-color$/m);

  const above = app({ plain }, { commands: { sub: app({ color }) }, defaultCommand: "sub" });
  assert.deepEqual(parsed(above, "--color red").subcommand.values, { color: "red" });
  assert.deepEqual(parsed(above, "--color=red").subcommand.values, { color: "red" });

  const short = app({ plain, columns: option("--columns") }, { parser: { abbreviations: true } });
  check(short, [
    ["--col 3", { columns: "3" }],
    ["--no-color --colo", { plain: false }],
  ]);
});

test("negation: a gained name goes where its --no-x goes", () => {
  const plain = flag("--no-color", { negatable: true, global: true });
  const commands = {
    usual: app({ files: positional({ multiple: true }) }),
    again: app({ plain: flag("--no-color", { negatable: true }) }),
  };
  const spec = app({ plain }, { commands, defaultCommand: "usual" });
  assert.equal(parsed(spec, "--color again").subcommand.name, "again");
  assert.equal(parsed(spec, "--no-color again --color").subcommand.values.plain, false);
  assert.match(answerOf(spec, "-h"), /--\[no-\]color/);
});

test("negatable with a text: the off name is the author's own", () => {
  const color = flag("-c, --color", { negatable: "--plain", default: true, global: true });
  const spec = app({ color }, { commands: { go: command() } });
  check(spec, [
    ["--plain", { color: false }],
    ["--plain go -c", { color: true }],
    ["go --plain", { color: false }],
    ["--no-color", "unknown-option"],
    ["--plain=true", "unexpected-value"],
  ]);
  assert.match(help(spec), /-c, --color \| --plain/);
  assert.deepEqual(toArgv(spec, { values: { color: false } }), ["--plain"]);
  assert.equal(complete(spec, ["--p"]).candidates[0].value, "--plain");
  thrown(() => verify(app({ color, plain: flag("--plain") })), SpecError);
});

// == Globals ==

test("globals: global options reach down, override, and yield to a subcommand's own name", () => {
  const result = parsed(tree, "--key a r add x -l --key b");
  assert.deepEqual(result.values, { loud: true, key: "b" });
  assert.deepEqual(result.subcommand, {
    name: "remote",
    values: {},
    subcommand: { name: "add", values: { key: "b", name: "x" }, subcommand: undefined },
  });
  assert.equal(
    parsed(tree, "r add x", { env: { KEY: "e" } }).subcommand.subcommand.values.key,
    "e",
  );
  check(tree, [
    ["list -l", { loud: false }],
    ["list --loud", { loud: true }],
    ["r --key a --key b", "repeated-option"],
  ]);
});

test("globals: a group of global options is shared too", () => {
  const level = oneOf({
    quiet: flag("-q", { global: true }),
    verbose: counter("-v", { global: true }),
  });
  const { values, subcommand } = parsed(
    app({ level }, { commands: { go: command({ args: { level } }) } }),
    "-v go -v",
  );
  assert.deepEqual(
    [values.level, subcommand.values.level],
    Array(2).fill({ kind: "verbose", value: 2 }),
  );
});

test("globals: a global that is declared again gets what was typed for it, at any depth", () => {
  const globals = () => ({
    ns: option("-n", { global: true, default: "default" }),
    v: counter("-v", { global: true }),
    tags: option("-t", { global: true, multiple: true }),
  });
  const pod = command({ args: globals() });
  for (const middle of [{}, globals()]) {
    const spec = app(globals(), {
      commands: { del: command({ args: middle, commands: { pod } }) },
    });
    const rows = [
      ["-n prod -v -ta del -v pod -tb", { ns: "prod", v: 2, tags: ["a", "b"] }],
      ["-n prod del pod -n default", { ns: "default", v: 0, tags: [] }],
    ];
    for (const [line, values] of rows) {
      const result = parsed(spec, line);
      assert.deepEqual(result.subcommand.subcommand.values, values);
      assert.deepEqual(parsed(spec, toArgv(spec, result)), result);
    }
    assert.equal([...scan(spec, words("-v del pod"))].length, 3);
  }
  const other = app(globals(), { commands: { go: command({ args: { name: option("-n") } }) } });
  assert.equal(parsed(other, "-n prod go").subcommand.values.name, undefined);
});

test("globals: a global that is declared again yields to what its subcommand gets", () => {
  const above = { env: option("--env", { global: true }) };
  const tree = (args) => app(above, { commands: { sub: app(args) } });
  const below = (args, line) => parsed(tree(args), line).subcommand.values;
  const env = option("--env", { type: choice(["dev", "prod"]) });
  assert.deepEqual(below({ env }, "--env other sub --env dev"), { env: "dev" });
  const where = oneOf({ env, url: option("--url") });
  assert.deepEqual(below({ where }, "--env dev sub --url u").where, { kind: "url", value: "u" });
  assert.deepEqual(below({ where }, "--env dev sub").where, { kind: "env", value: "dev" });
});

test("globals: one that is declared again has the variable, the config and the demand of the first", () => {
  const twice = (above, below, more) =>
    app(
      { zone: option("-z", { global: true, ...above }) },
      { commands: { go: command({ args: { zone: option("-z", below) } }) }, ...more },
    );
  const both = (spec, line, host) => {
    const { values, subcommand } = parsed(spec, line, host);
    return [values.zone, subcommand.values.zone];
  };
  const providers = [configFile({ path: "a.json" })];
  const files = { "a.json": '{"zone": "file", "go": {"zone": "own"}}' };
  assert.deepEqual(
    both(twice({ env: "Z" }, { required: true }, { providers }), "go", holding(files, { Z: "eu" })),
    ["eu", "eu"],
  );
  assert.deepEqual(both(twice({}, {}, { providers }), "go", holding(files)), ["file", "own"]);
  assert.deepEqual(
    both(twice({}, {}, { providers }), "go", holding({ "a.json": '{"zone": "eu"}' })),
    ["eu", "eu"],
  );
  assert.deepEqual(both(twice({ required: true }, {}), "go -z us"), ["us", "us"]);
});

test("globals: a subcommand's ignoreCase does not merge two of them", () => {
  const commands = { go: command({ parser: { ignoreCase: true } }) };
  const spec = app(
    { big: flag("-V", { global: true }), small: flag("-v", { global: true }) },
    { commands },
  );
  check(spec, [
    ["go -V", { big: true, small: false }],
    ["go -v", { big: false, small: true }],
  ]);
});

test("a global that is declared again satisfies its required oneOf", () => {
  const json = () => flag("--json", { global: true });
  const format = oneOf({ json: json(), yaml: flag("--yaml") }, { required: true });
  const spec = app({ format }, { commands: { s: command({ args: { json: json() } }) } });
  check(spec, [["s --json", { format: { kind: "json", value: true } }]]);
});

test("a global positional may stand after a subcommand, ahead of that command's own", () => {
  const stage = positional({ global: true, type: choice(["dev", "prod"]) });
  const commands = {
    push: command({ args: { file: positional() } }),
    again: command({ args: { stage, rest: passthrough({ fromUnknown: true }) } }),
  };
  const spec = app({ stage }, { commands });
  for (const line of ["dev push a", "push dev a"]) {
    const { values, subcommand } = parsed(spec, line);
    assert.deepEqual([values, subcommand.values], [{ stage: "dev" }, { file: "a" }]);
  }
  assert.deepEqual(parsed(spec, "again dev x").subcommand.values, { stage: "dev", rest: ["x"] });
  check(spec, [
    ["push", "missing-required"],
    ["dev push a b", "unexpected-argument"],
  ]);
  assert.equal(complete(spec, ["push", "p"]).candidates[0].value, "prod");
  assert.match(help(spec, { path: ["push"] }), /Arguments:\n +<STAGE>.*\n +<FILE>/);
  thrown(() => verify(app({ all: positional({ global: true, multiple: true }) })), SpecError);
});

// == Abbreviations ==

test("abbreviations: an ambiguous word is not said to have one meaning when the other is hidden", () => {
  const args = { debug: flag("--debug", { hidden: true }), delay: flag("--delay") };
  const { message } = faultOf(app(args, { parser: { abbreviations: true } }), "--de");
  assert.match(message, /'--delay', \.\.\.$/);
});

// == Other words ==

test("other words: a oneOf that went to an option leaves its word to a list of other words", () => {
  const from = oneOf({ file: positional(), url: option("--url") });
  check(app({ from, rest: unmatched() }), [["--url u a", { rest: ["a"] }]]);
  check(app({ from, rest: passthrough({ fromUnknown: true }) }), [
    ["--url u a -b", { rest: ["a", "-b"] }],
  ]);
  check(app({ from, rest: passthrough() }), [["--url u a", "conflict"]]);
});

test("other words: fromUnknown starts a passthrough at the first word that has no place", () => {
  const rest = passthrough({ fromUnknown: true, required: true });
  const spec = app(
    { v: flag("-v"), dir: positional({ required: false }), rest },
    { commands: { go: command() }, parser: { argFiles: true } },
  );
  check(spec, [
    ["-v --fix -- -h @a", { v: true, rest: ["--fix", "--", "-h", "@a"] }],
    ["d -v ext go -v", { v: true, dir: "d", rest: ["ext", "go", "-v"] }],
    ["-vz d", { v: false, dir: undefined, rest: ["-vz", "d"] }],
    ["-- -v", { v: false, rest: ["-v"] }],
    ["d", "missing-required", "missing required '<REST>'"],
  ]);
  checkWayBack(spec, [[{ rest: ["-v"] }, "-- -v"]]);
  assert.match(answerOf(spec, "-h"), /^Usage: app \[OPTIONS\] \[DIR\] <REST>\.\.\. /);
});

test("other words: in POSIX order, the synopsis shows no -- that would become data", () => {
  const args = { host: positional(), rest: passthrough() };
  assert.equal(usageOf(args, { parser: { stopAtPositional: true } }), "app <HOST> [REST]...");
});

test("other words: a tip on -- is given only where it mends the line", () => {
  const wrapper = app(
    { program: positional(), rest: passthrough() },
    { commands: { get: command() } },
  );
  const tips = ["ls -l", "-l ls", "help ls", "-- ls -l"].map((line) => faultOf(wrapper, line).tip);
  assert.deepEqual(tips, [
    "to pass '-l' on, put '--' before it",
    undefined,
    undefined,
    "the words after '--' are passed on, so put '<PROGRAM>' before it",
  ]);
});

// == Dashed values ==

test("dashed values: hyphenValues 'unknown' takes a dashed word, but no known option and no --", () => {
  const j = option("-J", { arity: "*", hyphenValues: "unknown" });
  const spec = app({
    j,
    v: flag("-v"),
    words: positional({ arity: "*", hyphenValues: "unknown" }),
  });
  check(spec, [
    ["-J -Xmx1g --y -verbose:gc -v", { j: ["-Xmx1g", "--y", "-verbose:gc"], v: true }],
    ["-hotfix -v --z -J a -- -v", { words: ["-hotfix", "--z", "-v"], j: ["a"], v: true }],
  ]);
  check(app({ mode: positional({ arity: "1..*", hyphenValues: "unknown" }), file: positional() }), [
    ["-x -w a", { mode: ["-x", "-w"], file: "a" }],
    ["-x -w", "unknown-option", "unknown option '-w'"],
  ]);
});

test("dashed values: with hyphenValues, even a known option and -- are values", () => {
  check(app({ v: flag("-v"), e: option("-e", { hyphenValues: true }) }), [
    ["-e -v", { e: "-v", v: false }],
    ["-e --", { e: "--" }],
  ]);
});

// == Events ==

test("events: onMatch sees each appearance in order, converted once", () => {
  const seen = [];
  const onMatch = (value) => seen.push(value);
  let conversions = 0;
  const type = (text) => [Number(text), conversions++][0];
  const spec = app({
    n: option("-n", { type, multiple: true, onMatch }),
    p: option("-p", { arity: 2, onMatch }),
    v: counter("-v", { onMatch }),
    c: flag("--c", { negatable: true, onMatch }),
    d: option("-D", { type: keyValue(), onMatch }),
    f: option("-f", { fallback: "F", onMatch }),
  });
  parsed(spec, "-n1 -vv -p a b --no-c -n2 -Dk=v -f");
  assert.deepEqual(seen, [1, 1, 2, ["a", "b"], false, 2, ["k", "v"], "F"]);
  assert.equal(conversions, 2);
  [
    ...scan(spec, ["-v"]),
    explain(spec, ["-v"]),
    complete(spec, ["-v", ""]),
    toArgv(spec, { values: { v: 1 } }),
    faultOf(spec, "--bogus -v"),
  ];
  assert.equal(seen.length, 8);
});

test("events: onMatch may end the program ahead of the required checks, or refuse", () => {
  const throwing = (error) => ({
    onMatch() {
      throw error;
    },
  });
  const spec = app({
    list: flag("--list", throwing(new ExitRequest(0, "a b"))),
    no: flag("--no", throwing(new UsageError("no"))),
    file: positional(),
  });
  assert.equal(answerOf(spec, "--list"), "a b");
  check(spec, [["--no x", "invalid-value", "no"]]);
  assert.match(answerOf(spec, "--no -h"), /^Usage/);
});

test("events: onMatch is not called behind the help command", () => {
  const spec = app(
    { x: flag("-x", { onMatch: () => assert.fail("called") }) },
    { commands: { go: command() } },
  );
  assert.match(answerOf(spec, "help -x"), /^Usage/);
});

test("events: a positional's onMatch sees each word, in its turn among the options", () => {
  const seen = [];
  const onMatch = (value) => seen.push(value);
  const args = {
    x: flag("-x", { onMatch }),
    first: positional({ split: ",", onMatch }),
    rest: positional({ arity: "*", type: integer(), onMatch }),
  };
  parsed(app(args), "a,b -x 1 -x -- 2");
  assert.deepEqual(seen, [["a", "b"], true, 1, true, 2]);
});

// == Default command ==

test("default command: the default subcommand's exact name beats a prefix or a cluster of its parent", () => {
  const build = command({
    args: { output: option("--output"), verify: flag("-verify"), x: flag("-x") },
  });
  const spec = app(
    { dir: option("--output-dir"), v: flag("-v") },
    { parser: { abbreviations: true }, commands: { build }, defaultCommand: "build" },
  );
  const seen = (line) => {
    const { values, subcommand } = parsed(spec, line);
    return Object.keys({ ...values, ...subcommand.values }).filter(
      (key) => values[key] ?? subcommand.values[key],
    );
  };
  assert.deepEqual(["--output x", "--output- x", "-verify", "-vx"].map(seen), [
    ["output"],
    ["dir"],
    ["verify"],
    ["v", "x"],
  ]);
  check(spec, [["-vz", "unknown-option", "unknown option '-z'"]]);
});

test("default command: the default subcommand takes over at the first word that its parent cannot place", () => {
  const serve = command({
    args: { x: flag("-x"), v: flag("-v"), dir: positional({ default: "." }) },
  });
  const spec = app(
    { v: flag("-v") },
    { defaultCommand: "serve", commands: { serve, stop: command() } },
  );
  const rows = {
    "": [false, false, "."],
    "-v site": [true, false, "site"],
    "-vx": [true, true, "."],
    "-- -x": [false, false, "-x"],
    "-x stop": [false, true, "stop"],
  };
  for (const [line, expected] of Object.entries(rows)) {
    const { values, subcommand } = parsed(spec, line);
    assert.deepEqual([values.v, subcommand.values.x, subcommand.values.dir], expected, line);
  }
  assert.match(answerOf(spec, "--help"), /^Usage: app \[OPTIONS\] \[COMMAND\]/);
  assert.match(answerOf(spec, "-x --help"), /^Usage: app serve/);
});

test("default command: a default subcommand reads its first word by its own settings, and no word twice", () => {
  const go = command({ parser: { argFiles: true }, args: { all: positional({ multiple: true }) } });
  const host = { readFile: () => Buffer.from("a b") };
  for (const argFiles of [false, true]) {
    const spec = app({}, { parser: { argFiles }, commands: { go }, defaultCommand: "go" });
    assert.deepEqual(parsed(spec, "@f @f", host).subcommand.values.all, ["a", "b", "a", "b"]);
    assert.deepEqual(parsed(spec, "@@f", host).subcommand.values.all, ["@f"]);
  }
});

test("default command: its options and its parent's are one table, with the built-in ones last", () => {
  const list = command({ args: { all: flag("-a"), host: option("-h, --height") } });
  const spec = app(
    { v: flag("-v"), out: option("-o, --out") },
    { commands: { list }, defaultCommand: "list", parser: { abbreviations: true } },
  );
  const wanted = parsed(spec, "-v -o x list -a -h db");
  for (const line of ["-avo x -h db", "-ah db -vox", "-avhdb --out x", "--he db -o x -av"]) {
    assert.deepEqual(parsed(spec, line), wanted, line);
  }
  check(spec, [
    ["-o -a", "missing-value"],
    ["-o x -a -o y", "repeated-option"],
    ["list -v", "unknown-option"],
  ]);
  assert.equal(faultOf(spec, "-a --otu").tip, "did you mean '--out'?");
  assert.match(answerOf(spec, "--help"), /^Usage: app \[OPTIONS\] \[COMMAND\]/);
});

test("behind a default command, its parent's options end a value and outrank -h", () => {
  const go = command({ args: { all: flag("-a"), message: option("-m") } });
  const spec = app(
    { dry: flag("--dry-run"), host: option("-h, --host") },
    { commands: { go }, defaultCommand: "go" },
  );
  check(spec, [
    ["-m --dry-run", "missing-value"],
    ["-a -h db", { host: "db" }],
  ]);
  assert.match(answerOf(spec, "-a --help"), /Usage: app go/);
});

// == Dashed commands ==

test("a dashed subcommand may start a cluster, and is no option's value", () => {
  const sync = command({ aliases: ["--sync"], args: { y: flag("-y"), u: counter("-u") } });
  const spec = app(
    { root: option("-r") },
    { commands: { "-S": sync, query: command({ aliases: ["-Q"] }) } },
  );
  const below = (line) => [
    parsed(spec, line).subcommand.name,
    parsed(spec, line).subcommand.values,
  ];
  for (const line of ["-Syuu", "--sync -y -uu", "-r x -S -yuu"]) {
    assert.deepEqual(below(line), ["-S", { y: true, u: 2 }]);
  }
  assert.deepEqual(below("-Q"), ["query", {}]);
  check(spec, [
    ["-r -S", "missing-value"],
    ["-Sz", "unknown-option", "unknown option '-z'"],
    ["--synk", "unknown-option", undefined, "did you mean '--sync'?"],
  ]);
  assert.match(answerOf(spec, "-Sh"), /Usage: app -S/);
  assert.ok(complete(spec, ["-"]).candidates.some(({ value }) => value === "-S"));
  assert.deepEqual(toArgv(spec, { subcommand: { name: "-S", values: { y: true } } }), ["-S", "-y"]);
  thrown(() => verify(app({ s: flag("-S") }, { commands: { "-S": sync } })), SpecError);
});

test("only letters follow a dashed subcommand, and none stand ahead of it", () => {
  const spec = app(
    { v: flag("-v") },
    { commands: { "-S": command({ args: { rest: positional({ multiple: true }) } }) } },
  );
  const tip = "'-S' is a command: it starts a word, and only letters follow it";
  check(
    spec,
    ["-vS", "-S1", "-S=x"].map((line) => [line, "unknown-option", undefined, tip]),
  );
});

// == Argument files ==

const echo = (argFiles = true) =>
  app(
    {
      all: positional({ multiple: true }),
      pkg: option("--pkg"),
      tags: option("--tag", { multiple: true }),
      pair: option("--pair", { arity: 2 }),
      port: option("--port", { type: integer() }),
    },
    { parser: { argFiles } },
  );
const fileWords = (content, settings) =>
  withFiles({ args: content }, (at) => valuesOf(echo(settings), [`@${at("args")}`]).all);
const fileFault = (content, settings) => thrown(() => fileWords(content, settings));

test("argument files: quoting in an @file", () => {
  const rows = [
    ["a  b\tc # note\n# all\nd#e", ["a", "b", "c", "d#e"]],
    [`"a b" x"y z"w "" '' "#" ""#`, ["a b", "xy zw", "", "", "#", "#"]],
    [`O'Brien 'a "b"' k='c d' "it's" dogs'`, ["O'Brien", 'a "b"', "k=c d", "it's", "dogs'"]],
    [
      String.raw`C:\new\ \\host\share "C:\Program Files\\" a\"b a\\\"b 'c\"'`,
      ["C:\\new\\", "\\\\host\\share", "C:\\Program Files\\", 'a"b', 'a\\"b', 'c\\"'],
    ],
    ["-- -s \\\n", ["-s", "\\"]],
    ["@@x @ a@b", ["@x", "@", "a@b"]],
    ["", []],
  ];
  for (const [content, expected] of rows) assert.deepEqual(fileWords(content), expected);
});

test("argument files: an @file reads the same however it was saved", () => {
  const expected = ["café", "日本語 😀", "C:\\My Files\\a.txt", "O'Brien"];
  const texts = {
    words: `# note\ncafé "日本語 😀"\n"C:\\My Files\\a.txt"\nO'Brien\n`,
    lines: lines("# note", ...expected),
  };
  for (const [format, text] of Object.entries(texts)) {
    for (const [form, content] of Object.entries(savedForms(text))) {
      assert.deepEqual(fileWords(content, { format }), expected, form);
    }
  }
});

test("argument files: an ambiguous file is refused with its line and the cause", () => {
  const rows = [
    [Buffer.from("a\r\ncaf\xe9\n", "latin1"), /args:2: the text is not valid UTF-8/],
    [Buffer.from("a\n\xe6\x97", "latin1"), /args:2: the text is not valid UTF-8/],
    [Buffer.from("abc", "utf16le"), /args:1: .*UTF-16 with no byte-order mark/],
    [Buffer.from("\xff\xfea", "latin1"), /args:1: the text is not valid UTF-16LE/],
    ['a\n\n"b\nc"', /args:3: the quote " is not closed/],
    ["--pkg a \\\n--port 80", /args:1: the line ends in a lone backslash/],
    ["--pkg \\\n  a", /args:1: the line ends in a lone backslash/],
    ["\n--pkg=\u201cMy site\u201d", /args:2: the curly quote/],
    ["\u2018a b\u2019", /args:1: the curly quote/],
    ["'tis", /args:1: the quote ' is not closed/],
  ];
  for (const [content, message] of rows) {
    assert.equal(fileFault(content).code, "bad-file");
    assert.match(fileFault(content).message, message);
  }
  assert.match(fileFault('"C:\\dir\\"').tip, /backslash/);
});

test("argument files: an encoding is obeyed, unless a byte-order mark says otherwise", () => {
  assert.deepEqual(fileWords(Buffer.from("caf\xe9 \x80", "latin1"), { encoding: "windows-1252" }), [
    "café",
    "€",
  ]);
  assert.deepEqual(fileWords("\ufeffcafé", { encoding: "windows-1252" }), ["café"]);
  assert.throws(() => fileWords("a", { encoding: "utf-9" }), SpecError);
});

test("argument files: where an @word is expanded", () => {
  withFiles({ two: "a b", end: "-- @two", last: "--pkg" }, (at) => {
    const two = `@${at("two")}`;
    check(echo(), [
      [["x", two, "y", two], { all: ["x", "a", "b", "y", "a", "b"] }],
      [["--pkg", "@acme/ui", "--tag", "@acme/ui"], { pkg: "@acme/ui", tags: ["@acme/ui"] }],
      [["--pair", two], { pair: ["a", "b"] }],
      [["--", two, "@@x"], { all: [two, "@@x"] }],
      [[`@${at("end")}`, two], { all: ["@two", two] }],
      [[`@${at("last")}`, "v"], { pkg: "v" }],
      [[`@${at("none")}`], "bad-file", `cannot read '${at("none")}': no such file or directory`],
      [[`@${at("")}`], "bad-file"],
    ]);
    check(echo(false), [[[two], { all: [two] }]]);
    assert.match(answerOf(echo(), [`@${at("none")}`, "--help"]), /^Usage/);
  });
});

test("argument files: files nest relative to each other, and a fault names its file and line", () => {
  const files = {
    a: "1 @sub/b 4",
    "sub/b": "2 @./c",
    "sub/c": "3",
    bad: "\n--port\nx",
    loop: "@sub/loop",
    "sub/loop": "\n@../loop",
  };
  withFiles(files, (at) => {
    check(echo(), [[[`@${at("a")}`], { all: ["1", "2", "3", "4"] }]]);
    assert.deepEqual(faultOf(echo(), [`@${at("bad")}`]).source, {
      from: "file",
      path: at("bad"),
      line: 3,
    });
    assert.match(
      faultOf(echo(), [`@${at("loop")}`]).message,
      /loop:2: @files include each other: .*loop -> .*loop -> .*loop$/,
    );
  });
});

test("argument files: each limit holds exactly", () => {
  const chain = Object.fromEntries(
    Array.from({ length: 33 }, (_, i) => [`d${i}`, i < 32 ? `@d${i + 1}` : "end"]),
  );
  const files = {
    ...chain,
    empty: "",
    reads: "@empty\n".repeat(9999),
    half: " ".repeat(16 * 1024 * 1024),
    one: " ",
    many: "a ".repeat(2_000_001),
  };
  withFiles(files, (at) => {
    const line = (...names) => names.map((name) => `@${at(name)}`);
    check(echo(), [
      [line("d1"), { all: ["end"] }],
      [line("d0"), "limit"],
      [line("reads"), { all: [] }],
      [line("reads", "empty"), "limit"],
      [line("half", "half"), { all: [] }],
      [line("half", "half", "one"), "limit"],
      [line("many"), "limit"],
    ]);
  });
});

test("argument files: no @file is read behind a fault in a file", () => {
  const read = [];
  const readFile = (path) => read.push(path) && Buffer.from('"open');
  check(echo(), [["@a @b", "bad-file"]], { readFile });
  assert.deepEqual(read, ["a"]);
});

test("argument files: a host's readFile that returns text is the author's mistake", () => {
  const spec = app({}, { parser: { argFiles: true } });
  const error = thrown(() => parsed(spec, "@args", { readFile: () => "-v" }), SpecError);
  assert.equal(error.message, "readFile must return a Uint8Array");
});

// == Environment ==

test("environment: a shared global's variable does not conflict with a typed rival in a subcommand", () => {
  const token = option("--token", { global: true, env: "TOKEN" });
  const spec = app(
    { token },
    { commands: { go: command({ args: { auth: oneOf({ token, user: option("--user") }) } }) } },
  );
  const { values } = parsed(spec, "go --user me", { env: { TOKEN: "t" } }).subcommand;
  assert.deepEqual(values.auth, { kind: "user", value: "me" });
});

test("environment: each kind reads its variable, and an empty one is unset", () => {
  const spec = app({
    f: flag("-f", { env: "F" }),
    c: counter("-c", { env: "C" }),
    l: option("-l", { env: "L", split: ":" }),
    m: option("-m", { env: "M", type: keyValue(), split: "," }),
    o: option("-o", { env: "constructor" }),
    p: positional({ env: "P" }),
  });
  const env = { F: "yes", C: "3", L: "a:b", M: "a=1,b=2", P: "p" };
  check(
    spec,
    [
      [
        "",
        {
          f: true,
          c: 3,
          l: ["a", "b"],
          m: new Map([
            ["a", "1"],
            ["b", "2"],
          ]),
          o: undefined,
          p: "p",
        },
      ],
      ["-c -l z q", { c: 1, l: ["z"], p: "q" }],
    ],
    { env },
  );
  check(spec, [["", "missing-required"]], { env: { P: "" } });
  check(
    spec,
    [
      ["p", "invalid-value", "C: invalid value '-1' for '-c': expected at least 0"],
      ["p -c", { c: 1 }],
    ],
    { env: { C: "-1" } },
  );
  const pair = app({ pair: option("-p", { arity: 2, split: ",", env: "P" }) });
  check(pair, [["", { pair: ["1", "2"] }]], { env: { P: "1,2" } });
  check(pair, [["", "invalid-value", "P: '-p' cannot take 3 values"]], { env: { P: "1,2,3" } });
});

test("environment: in a oneOf the stronger source wins, and a false flag counts for nothing", () => {
  const members = {
    a: option("-a", { env: "A", type: integer() }),
    b: option("-b", { env: "B" }),
    c: flag("-c", { env: "C" }),
  };
  const spec = app({ pick: oneOf(members, { required: true }) }, { providers: [envPrefix("X")] });
  check(spec, [["-b x", { pick: { kind: "b", value: "x" } }]], { env: { A: "bad" } });
  check(spec, [["", { pick: { kind: "b", value: "x" } }]], { env: { X_A: "1", B: "x", C: "no" } });
  check(spec, [["", "conflict", "B: '-b' cannot be used with '-a' (A)"]], {
    env: { A: "1", B: "x" },
  });
  check(spec, [["", "missing-required"]], { env: { C: "false" } });
  check(app({ yes: flag("--yes", { required: true, env: "Y" }) }), [["", "missing-required"]], {
    env: { Y: "0" },
  });
});

test("environment: of a list of variables the first that is set counts, and help shows all", () => {
  const spec = app({ token: option("-t", { env: ["NEW", "OLD"] }) });
  check(spec, [["", { token: "old" }]], { env: { NEW: "", OLD: "old" } });
  check(spec, [["", { token: "new" }]], { env: { NEW: "new", OLD: "old" } });
  assert.match(help(spec), /\[env: NEW, OLD\]/);
});

test("a variable that does not fit a global's twin is the global's alone", () => {
  const fmt = option("--fmt", { global: true, env: "R", type: choice(["a", "b"]) });
  const s = command({ args: { fmt: option("--fmt", { type: choice(["x", "b"]), default: "x" }) } });
  const both = (R) => {
    const { values, subcommand } = parsed(app({ fmt }, { commands: { s } }), "s", { env: { R } });
    return [values.fmt, subcommand.values.fmt];
  };
  assert.deepEqual(
    [both("a"), both("b")],
    [
      ["a", "x"],
      ["b", "b"],
    ],
  );
});

// == Variable files ==

test("envFile names a file with the value, and rules out env", () => {
  const spec = app({ token: option("--token", { env: "T", envFile: "T_FILE", secret: true }) });
  const files = { crlf: "abc\r\n", two: " a\n\n" };
  check(
    spec,
    [
      ["", { token: "abc" }],
      ["--token x", { token: "x" }],
    ],
    holding(files, { T_FILE: "crlf" }),
  );
  check(spec, [["", { token: " a\n" }]], holding(files, { T_FILE: "two" }));
  check(spec, [["", { token: "t" }]], holding(files, { T: "t" }));
  check(
    spec,
    [["", "conflict", "T_FILE: 'T_FILE' cannot be used with 'T'"]],
    holding(files, { T: "t", T_FILE: "two" }),
  );
  const missing = faultOf(spec, "", { env: { T_FILE: "no such file" } });
  assert.deepEqual(
    [missing.code, missing.source.name, missing.tip],
    ["bad-file", "T_FILE", undefined],
  );
  assert.match(help(spec), /\[env: T\] \[env file: T_FILE\]/);
  assert.doesNotMatch(explain(spec, [], holding(files, { T_FILE: "crlf" })), /abc/);
});

test("an empty envFile gives nothing, as an empty variable does", () => {
  const spec = app({ t: option("-t", { required: true, envFile: "F" }) });
  check(
    spec,
    [["", "missing-required", undefined, "'-t' can also be set by F"]],
    holding({ f: "\n" }, { F: "f" }),
  );
});

// == Providers ==

test("providers: a weaker source is not asked for a member of a oneOf that has lost", () => {
  const asked = [];
  const pick = oneOf({
    url: option("--url", { env: "URL" }),
    local: flag("--local", { env: "LOCAL" }),
  });
  const spec = app({ pick }, { providers: [({ key }) => void asked.push(key)] });
  check(spec, [["--url u", { pick: { kind: "url", value: "u" } }]], { env: { LOCAL: "nonsense" } });
  assert.deepEqual(asked, []);
});

test("providers: a provider's empty list is not taken for the default", () => {
  const spec = app(
    { tags: option("-t", { multiple: true, default: ["a"] }) },
    { providers: [() => []] },
  );
  const result = parsed(spec, "");
  assert.deepEqual([result.values.tags, sourceOf(result, "tags")], [[], undefined]);
});

test("providers: valueOf prefers an argument that is given to a subcommand's with the same key", () => {
  const load =
    ({ valueOf: valueAt }) =>
    ({ key }) =>
      key === "seen" ? valueAt("config") : undefined;
  const go = command({ args: { config: option("--profile") } });
  const spec = app(
    { config: option("--config"), seen: option("--seen") },
    { providers: [{ name: "p", load }], commands: { go } },
  );
  check(spec, [["--config a.json go", { seen: "a.json" }]]);
});

test("providers: a subcommand's provider leaves its parent alone", () => {
  const go = command({ providers: [() => "supplied"], args: { own: option("--own") } });
  const result = parsed(app({ above: option("--above") }, { commands: { go } }), "go");
  assert.deepEqual([result.values.above, result.subcommand.values.own], [undefined, "supplied"]);
});

const configured = (...providers) =>
  app(
    {
      config: option("--config"),
      dryRun: flag("-n, --dry-run"),
      port: option("--port", { type: integer(), env: "PORT", default: 1 }),
      dir: option("--work-dir"),
      price: option("--price", { type: decimal() }),
      tags: option("--tag", { split: "," }),
      data: option("--data", { type: json() }),
      headers: option("-H", { type: keyValue(), split: "," }),
      login: group({ user: option("--user", { required: true }) }),
    },
    {
      providers,
      commands: {
        remote: command({ commands: { add: command({ args: { url: positional() } }) } }),
      },
    },
  );
const fromConfig = (name, content, line = "", settings = {}) =>
  withFiles({ [name]: content }, (at) =>
    parsed(configured(configFile({ path: at(name), ...settings })), line),
  );

test("providers: the order is argv, env, the providers as listed, then the default", () => {
  withFiles({ "c.json": '{"port": 2}' }, (at) => {
    const spec = configured(
      envPrefix("APP"),
      configFile({ path: at("none.json"), option: "config" }),
    );
    const portOf = (line, env) => valuesOf(spec, line, { env }).port;
    const env = { APP_CONFIG: at("c.json") };
    assert.deepEqual(
      [
        portOf("", {}),
        portOf("", env),
        portOf("", { ...env, APP_PORT: "3" }),
        portOf("", { ...env, APP_PORT: "3", PORT: "4" }),
        portOf("--port 5", { PORT: "4" }),
      ],
      [1, 2, 3, 4, 5],
    );
    check(spec, [
      [["--config", at("c.json")], { port: 2 }],
      [["--config", at("none.json")], "bad-file"],
    ]);
  });
  assert.throws(() => parsed(configured(configFile({ option: "confg" })), ""), SpecError);
});

test("providers: a loader runs once a parse, and a look-up once an argument", () => {
  const calls = [];
  const lookUp = (query) => calls.push(query) && ["a", "b"];
  const provider = { name: "p", load: (context) => calls.push(context.valueOf("n")) && lookUp };
  const spec = app(
    { n: option("-n", { type: integer() }) },
    {
      providers: [provider],
      commands: {
        go: command({ args: { l: option("-l, --list", { multiple: true, required: true }) } }),
      },
    },
  );
  assert.deepEqual(parsed(spec, "-n 1 go").subcommand.values, { l: ["a", "b"] });
  assert.deepEqual(calls, [1, { key: "l", names: ["-l", "--list"], path: ["go"] }]);
  check(spec, [["", "invalid-value", "p: '-n' cannot take 2 values"]]);
});

// == Prompts ==

test("prompts: prompts come after every check but validate, and only when due", () => {
  const asked = [];
  const prompt = (text, { secret }) => asked.push([text, secret]) && "42";
  const spec = app({
    pin: option("-p, --pin", { type: integer(), prompt: "PIN? ", secret: true, required: true }),
    user: positional({ prompt: true }),
    n: option("-n", { type: integer() }),
  });
  check(
    spec,
    [
      ["--pin=1 u", { pin: 1 }],
      ["u", "missing-required"],
      ["--pin", "missing-required"],
      ["-p u -n x", "invalid-value"],
    ],
    { prompt },
  );
  assert.match(answerOf(spec, "-p -h", { prompt, interactive: true }), /^Usage/);
  assert.deepEqual(asked, []);
  check(spec, [["--pin u", { pin: 42, user: "u" }]], { prompt });
  check(spec, [["", { pin: 42, user: "42" }]], { prompt, interactive: true });
  assert.deepEqual(asked, [
    ["PIN? ", true],
    ["PIN? ", true],
    ["USER: ", false],
  ]);
  check(spec, [["-p u", "missing-value", "the input ended before a value for '-p'"]], {
    prompt: () => undefined,
  });
});

/** Parses on a terminal that gives some answers, and tells what was asked and said. */
function asking(args, answers, line = "", interactive = true) {
  const said = [];
  const prompt = (text) => said.push(text) && answers.shift();
  const host = { interactive, prompt, stderr: (text) => said.push(text) };
  try {
    return { values: valuesOf(app(args), line, host), said };
  } catch (error) {
    return { code: error.code, said };
  }
}

test("prompts: a terminal gets three tries, with the reason, and a pipe one", () => {
  const validate = (n) => (n > 9 ? "too big" : undefined);
  const args = { n: option("-n", { type: integer(), required: true, prompt: "N", validate }) };
  assert.deepEqual(asking(args, ["", "10", "3"]), {
    values: { n: 3 },
    said: [
      "N",
      "error: invalid value for '-n': it cannot be empty\n",
      "N",
      "error: invalid value for '-n': too big\n",
      "N",
    ],
  });
  assert.equal(asking(args, ["a", "b", "c", "3"]).code, "invalid-value");
  assert.deepEqual(asking(args, ["a", "3"], "-n", false), { code: "invalid-value", said: ["N"] });
});

test("prompts: a choice is listed, and takes a number or a name", () => {
  const pick = (choices, answer) =>
    asking({ c: positional({ type: choice(choices), prompt: "Which" }) }, [answer]);
  assert.deepEqual(pick(["a", "b"], "2"), { values: { c: "b" }, said: ["  1) a\n  2) b\nWhich"] });
  assert.deepEqual([pick(["a", "b"], "a").values.c, pick([2, 1], "2").values.c], ["a", 2]);
});

test("prompts: a flag asks yes or no on a terminal, if nothing gave it", () => {
  const sure = (settings, ...rest) =>
    asking({ y: flag("-y", { prompt: "Sure?", ...settings }) }, ...rest);
  assert.deepEqual(sure({}, ["Y"]), { values: { y: true }, said: ["Sure? [y/N] "] });
  assert.deepEqual(sure({ default: true }, [""]), { values: { y: true }, said: ["Sure? [Y/n] "] });
  assert.deepEqual(
    [sure({ default: null }, [""]).values.y, sure({}, ["what", "no"]).values.y],
    [null, false],
  );
  assert.deepEqual([sure({}, [], "-y=false").said, sure({}, [], "", false).said], [[], []]);
});

test("prompts: twice asks to confirm, and with bare: false the option is an ordinary one", () => {
  const pw = option("--pw", { prompt: { text: "New", twice: true }, secret: true, required: true });
  const { values, said } = asking({ pw }, ["a", "b", "c", "c"]);
  assert.deepEqual(
    [values.pw, said[2]],
    ["c", "error: invalid value for '--pw': the two answers differ\n"],
  );
  const args = { name: option("--name", { prompt: { bare: false }, required: true }) };
  assert.deepEqual(asking(args, [], "--name bob"), { values: { name: "bob" }, said: [] });
  assert.deepEqual(
    [asking(args, ["al"]).values.name, asking(args, [], "--name").code],
    ["al", "missing-value"],
  );
});

test("one answer serves a global and the option that declares it again", () => {
  for (const settings of [{}, { required: true }, { required: true, prompt: true }]) {
    const token = option("--token", { global: true, required: true, prompt: true });
    const s = command({ args: { token: option("--token", settings) } });
    const answers = ["abc"];
    const host = { interactive: true, prompt: () => answers.pop() };
    const { values, subcommand } = parsed(app({ token }, { commands: { s } }), "s", host);
    assert.deepEqual([values.token, subcommand.values.token], ["abc", "abc"]);
  }
});

// == Secrets ==

test("secrets: a missing value lists no choice of a secret", () => {
  const spec = app({ pin: option("--pin", { type: choice(["hunter2"]), secret: true }) });
  assert.equal(faultOf(spec, "--pin").message, "'--pin' needs a value");
});

test("secrets: a secret stays hidden where the same text goes to another argument", () => {
  const spec = app({
    key: positional({ index: 0, secret: true }),
    all: positional({ index: "0..*", type: integer() }),
  });
  assert.doesNotMatch(faultOf(spec, "hunter2").message, /hunter2/);
  assert.doesNotMatch(explain(spec, ["hunter2"]), /hunter2/);
});

test("secrets: the word behind a bare secret option stays hidden wherever it goes", () => {
  const pw = option("--pw", { prompt: true, secret: true });
  const specs = [
    app({ pw }),
    app({ pw }, { commands: { go: command() }, defaultCommand: "go" }),
    app({ pw, file: positional({ validate: (name) => `no file ${name}` }) }),
  ];
  for (const spec of specs) {
    for (const line of ["--pw hunter2", "--pw -xhunter2"]) {
      assert.match(faultOf(spec, line, { prompt: () => "typed" }).message, /\*\*\*/);
      assert.doesNotMatch(explain(spec, words(line), QUIET), /hunter2/);
    }
  }
  const advising = app({ pw, v: flag("-v") }, { validate: () => "drop -v" });
  assert.equal(faultOf(advising, "--pw -v", { prompt: () => "typed" }).message, "drop -v");
});

test("secrets: validate's message hides a secret's default, and survives a value with no text", () => {
  const key = option("--key", { secret: true, default: "hunter2" });
  check(app({ key }, { validate: (values) => `bad ${values.key}` }), [
    ["", "invalid-value", "bad ***"],
  ]);
  const bare = option("--key", { secret: true, type: () => Object.create(null) });
  check(app({ bare }, { validate: () => "no" }), [["--key a", "invalid-value", "no"]]);
});

test("secrets: a secret that starts with another is masked whole", () => {
  const keys = positional({ multiple: true, secret: true });
  const spec = app({ keys }, { validate: (values) => `bad ${values.keys[1]}` });
  check(spec, [["hunter hunter2go", "invalid-value", "bad ***"]]);
});

test("secrets: no secret is in completion, in {fallback} or in the tip to attach a value", () => {
  const settings = { secret: true, type: choice(["hunter2"]), fallback: "hunter2" };
  const spec = app({ pw: option("--pw", { ...settings, description: "Bare, it is {fallback}" }) });
  assert.deepEqual(complete(spec, ["--pw="]).candidates, []);
  assert.doesNotMatch(help(spec), /hunter2/);
  const needy = app({ pw: option("--pw", { secret: true }), v: flag("-v") });
  assert.match(faultOf(needy, "--pw -v").tip, /'--pw=<PW>'/);
});

test("secrets: a secret is in no error, trace, help or manual", () => {
  const SECRET = "hunter2";
  const leaky = (text) => assert.fail(`bad ${text}`);
  const secret = (more) => option("--pw", { secret: true, prompt: true, env: "PW", ...more });
  const cases = [
    [app({ pw: secret({ type: leaky }) }), [`--pw=${SECRET}`]],
    [app({ pw: secret({ type: choice(["hunter3"]) }) }), ["--pw"]],
    [app({ pw: secret({ type: json() }) }), [], { PW: SECRET }],
    [app({ pw: secret({ validate: (pw) => `${pw} is weak` }) }), [], { PW: SECRET }],
    [app({ pw: secret() }, { validate: ({ pw }) => `${pw} is weak` }), [`--pw=${SECRET}`]],
    [app({ pw: secret() }), ["--pw", SECRET]],
    [app({ pw: secret() }), ["--pw", `--${SECRET}`]],
    [app({ pw: secret(), n: positional({ type: integer() }) }), ["--pw", SECRET]],
    [app({ pw: secret(), n: positional({ multiple: true }) }), ["--pv", SECRET]],
    [app({ pw: secret() }), [`--pw=${SECRET}`, `--pw=${SECRET}`]],
    [app({ pw: secret({ default: SECRET, description: "{default}" }), file: positional() }), []],
  ];
  for (const [spec, argv, env = {}] of cases) {
    const error = faultOf(spec, argv, { env, prompt: () => SECRET });
    const all = [
      JSON.stringify(error),
      error.stack,
      error.cause,
      explain(spec, argv, { ...QUIET, env }),
      help(spec),
      manPage(spec),
      JSON.stringify(describeCommand(spec)),
    ];
    assert.doesNotMatch(all.join(), /hunter/);
  }
});

test("secrets: masking copes with a very long list of secrets", () => {
  const spec = app({
    keys: positional({ multiple: true, secret: true, validate: ([first]) => `not ${first}` }),
  });
  check(spec, [[Array(200_000).fill("x"), "invalid-value", "invalid value for '<KEYS>': not ***"]]);
});

function refusing(value) {
  throw new UsageError(`bad ${value}`, { tip: `not ${value}` });
}

test("secrets: none shows, wherever its word ends up", () => {
  const token = option("-t, --token", { secret: true });
  const bare = option("--pw", { secret: true, prompt: true });
  const n = positional({ type: integer() });
  const tell = {
    validate: (values) => JSON.stringify(values, (_, it) => (it instanceof Map ? [...it] : it)),
  };
  const rows = [
    ...[
      "-- --token=hunter2",
      "-- -thunter2",
      "-- -vthunter2",
      "-- --token:hunter2",
      "-- --tokenhunter2",
    ].map((line) => [{ token, v: flag("-v"), n }, {}, line]),
    [{ token, all: positional({ multiple: true }) }, tell, "-- --token hunter2"],
    [{ token, a: positional(), n }, { parser: { stopAtPositional: true } }, "a --token=hunter2"],
    [{ token }, { parser: { clusters: false } }, "-thunter2"],
    [{ token }, { parser: { argFiles: { format: "lines" } } }, "@lines"],
    ...["/tokn=hunter2", "+tokn:hunter2", ["--tokn hunter2"], "\u2013tokn=hunter2"].map((line) => [
      {},
      {},
      line,
    ]),
    ...["--hunter2", "--hunter2=x", "a hunter2"].map((line) => [
      { key: positional({ secret: true }) },
      {},
      line,
    ]),
    [{ bare }, { parser: { argFiles: true } }, "--pw @hunter2"],
    [{ bare, extra: unmatched() }, tell, "--pw hunter2"],
    [{ token }, {}, "hunter2 --token hunter2"],
    [{ key: option("-k", { secret: true, env: "KEY" }), n }, {}, "hunter2"],
    [{ token, n }, { providers: [envPrefix("APP")] }, "hunter2 --token other"],
    [
      { token, config: option("-c") },
      { providers: [configFile({ option: "config" })] },
      "hunter2 -c c.json",
    ],
    [{ key: option("-k", { secret: true, fallback: "hunter2" }) }, tell, "-k"],
    [
      {
        key: option("-k", { secret: true, type: keyValue(), default: new Map([["a", "hunter2"]]) }),
      },
      tell,
      "",
    ],
    [{ key: option("-k", { secret: true, type: json() }) }, tell, ['-k{ "a": ["hunter2"] }']],
    [{ key: option("-k", { secret: true }) }, tell, [`-k${"x".repeat(70)}\nhunter2`]],
    [{ key: option("-k", { secret: true, onMatch: (it) => refusing(it) }) }, {}, "-khunter2"],
  ];
  const files = { lines: "--token hunter2", "c.json": '{"token": "hunter2"}' };
  const readFile = (path) => Buffer.from(files[path] ?? assert.fail(`no file ${path}`));
  const host = {
    ...QUIET,
    readFile,
    prompt: () => "typed",
    env: { KEY: "hunter2", APP_TOKEN: "hunter2" },
  };
  for (const [args, settings, line] of rows) {
    const spec = app(args, settings);
    const error = faultOf(spec, line, host);
    const trace = args.key?.spec.onMatch ? "" : explain(spec, words(line), host);
    assert.doesNotMatch(`${error.stack} ${error.tip} ${trace}`, /hunter2/, String(line));
  }
});

test("secrets: none shows in a handler's error or in toArgv's", async () => {
  const key = positional({ secret: true });
  const seen = await ran(app({ key }, { run: (values) => refusing(values.key) }), "hunter2");
  assert.match(seen.err, /^error: bad \*\*\*\n/);
  const spec = app({ n: positional({ type: integer() }), key });
  assert.doesNotMatch(
    thrown(() => toArgv(spec, { values: { key: "hunter2" } }), RangeError).message,
    /hunter2/,
  );
});

test("secrets: a refused URL never shows its password", () => {
  const spec = app({
    db: option("--db", { type: url({ protocols: ["postgres"] }), validate: (it) => `not ${it}` }),
  });
  const urls = [
    "pg://me:hunter2@h/x",
    "postgres://me:hunter2#/@x@h",
    "me:hunter2@h",
    "postgres://me:é hunter2@h",
    "pg://h?password=hunter2",
  ];
  for (const text of urls) {
    assert.doesNotMatch(faultOf(spec, ["--db", text]).message, /hunter2/, text);
  }
  assert.equal(faultOf(spec, urls[0]).message, "unexpected argument 'pg://me:***@h/x'");
});

test("secrets: none shows through a twin, a default URL or a config file that is misread", () => {
  const go = command({ args: { t: option("-t", { type: integer() }) } });
  const twins = app({ t: option("-t", { global: true, secret: true }) }, { commands: { go } });
  const db = app({ db: option("--db", { default: "pg://me:hunter2@h" }) });
  const reading = (settings, text) =>
    faultOf(app({}, { providers: [configFile(settings)] }), "", {
      readFile: () => Buffer.from(text),
    }).message;
  const texts = [
    faultOf(twins, "go -t hunter2").message,
    help(db) + JSON.stringify(jsonSchema(db)),
    reading({ path: "c.properties" }, "pw hunter2=="),
    reading({ path: ".env" }, "MIIEhunter2AAAAbbbb=="),
    reading({ path: "c", format: (text) => assert.fail(`"${text}" is bad`) }, "pw hunter2"),
  ];
  assert.doesNotMatch(texts.join(), /hunter2/);
});

test("secrets: a built-in reason is not masked, since the gaps would give the secret away", () => {
  const spec = app({
    pin: option("--pin", { secret: true }),
    n: option("-n", { type: integer({ min: 1024 }) }),
  });
  assert.match(faultOf(spec, "--pin 1024 -n 7").message, /1024/);
});

test("secrets: a URL's password stays hidden where split cuts through it", () => {
  const spec = app({ urls: option("--urls", { type: url(), split: "," }) });
  const { message } = faultOf(spec, "--urls https://me:hunter,twotwo@example.com");
  assert.doesNotMatch(message, /hunter|twotwo/);
});

test("secrets: a global's value stays hidden when a subcommand's secret overrules it", () => {
  const sub = app({ token: option("--token", { secret: true }) });
  const spec = app({ token: option("--token", { global: true }) }, { commands: { sub } });
  assert.doesNotMatch(explain(spec, words("--token hunter2 sub --token other"), QUIET), /hunter2/);
});

test("secrets: the password in each query of a list of URLs is hidden", () => {
  const spec = app({ urls: option("--urls", { type: url(), split: "," }) });
  const { message } = faultOf(spec, "--urls pg://a?password=first&b=1,pg://c:bad?password=second");
  assert.match(message, /password=\*\*\*/);
});

test("secrets: the word behind a swallowed name is masked where a default command takes over", () => {
  const spec = app(
    {
      pattern: option("-e", { hyphenValues: true }),
      token: option("--token", { secret: true, global: true }),
    },
    { commands: { go: command({}) }, defaultCommand: "go" },
  );
  const line = "-e --token hunter2";
  assert.equal(faultOf(spec, line).message, "unexpected argument '***'");
  assert.doesNotMatch(explain(spec, words(line), QUIET), /hunter2/);
});

test("a built-in tip is not masked, and a password with no user is", () => {
  const mode = option("--mode", { type: choice(["fast", "test"]) });
  const spec = app({ mode, pw: option("--pw", { secret: true }) });
  assert.equal(faultOf(spec, "--pw test --mode tesst").tip, "did you mean 'test'?");
  assert.match(help(app({ db: option("--db", { default: "redis://:12/ab@h" }) })), /:\*\*\*@h/);
});

test("a secret stays masked if consume takes it, a file holds it, or it is computed or implied", async () => {
  const consume = (reader) => {
    throw new UsageError(`bad ${reader.next()}`);
  };
  assert.equal(
    faultOf(app({ p: positional({ secret: true, consume }) }), "hunter2").message,
    "bad ***",
  );
  const filed = app({ t: option("-t", { secret: true, envFile: "F" }) });
  assert.equal(
    faultOf(filed, "hunter2", holding({ f: "hunter2" }, { F: "f" })).message,
    "unexpected argument '***'",
  );
  const args = {
    pin: option("--pin", { secret: true, type: integer(), defaultFrom: () => 987654 }),
    keys: option("-k", { secret: true, type: keyValue() }),
    a: flag("-a"),
  };
  const relations = { a: { implies: { keys: new Map([["k", "hunter2"]]) } } };
  const validate = ({ pin, keys }) => `no ${pin} ${keys.get("k")}`;
  assert.equal(faultOf(app(args, { relations, validate }), "-a").message, "no *** ***");
});

test("a secret of four characters is masked inside a word, and one of three is not", () => {
  const spec = app({ pw: option("--pw", { secret: true }) });
  assert.equal(faultOf(spec, "--pw abcd xabcdx").message, "unexpected argument '***'");
  assert.equal(faultOf(spec, "--pw abc xabcx").message, "unexpected argument 'xabcx'");
});

// == Computed defaults ==

test("defaultFrom is called once, and only when no source gave a value", async () => {
  let calls = 0;
  const input = positional();
  const log = option("--log", { defaultFrom: (read) => `${read("out")}.log` });
  const defaultFrom = (read) => `${read(input)}.o${++calls}`;
  const out = option("-o", { defaultFrom, defaultLabel: "INPUT.o", env: "OUT" });
  const spec = app({ log, input, out }, { validate: async () => undefined });
  const result = await parseAsync(spec, ["a"], QUIET);
  assert.deepEqual(result.values, { log: "a.o1.log", input: "a", out: "a.o1" });
  assert.deepEqual(sourceOf(result, "out"), { from: "default" });
  assert.equal((await parseAsync(spec, ["a"], { env: { OUT: "e" } })).values.log, "e.log");
  assert.match(help(spec), /\[default: INPUT.o\]/);
  assert.equal(calls, 1);
  assert.deepEqual(toArgv(spec, { values: { input: "a", log: "l" } }), ["--log=l", "a"]);
  check(app({ to: positional({ defaultFrom: () => "here" }) }), [["", { to: "here" }]]);
});

test("defaultFrom in a circle, or beside a default, is a mistake", () => {
  const from = (key) => ({ defaultFrom: (read) => read(key) });
  const spec = app({ a: option("-a", from("b")), b: option("-b", from("a")) });
  assert.match(thrown(() => parsed(spec, ""), SpecError).message, /circle/);
  check(spec, [["-a x", { b: "x" }]]);
  thrown(() => verify(app({ a: option("-a", { ...from("a"), default: "x" }) })), SpecError);
});

test("defaultFrom sees no value that validate refuses", () => {
  const n = option("-n", { type: integer(), validate: (value) => (value < 0 ? "no" : undefined) });
  check(app({ line: option("-l", { defaultFrom: (read) => "x".repeat(read(n)) }), n }), [
    ["-n -1", "invalid-value"],
  ]);
});

test("defaultFrom rules out a flag's prompt, but not an option's", () => {
  const settings = { prompt: true, defaultFrom: () => "x" };
  check(app({ a: option("-a", settings) }), [["", { a: "x" }]]);
  thrown(() => parsed(app({ a: flag("-a", settings) }), ""), SpecError);
});

// == Relations ==

function related(settings = {}) {
  const args = {
    json: flag("--json", { negatable: true }),
    table: flag("--table", { env: "TABLE" }),
    tls: flag("--tls"),
    cert: option("--cert"),
    ci: flag("--ci"),
    fancy: flag("--fancy"),
    color: flag("--color", { default: true, env: "COLOR" }),
    tags: option("--tag", { multiple: true }),
  };
  const relations = {
    json: { conflicts: ["table"], implies: { tags: ["j"] } },
    tls: { requires: ["cert"] },
    ci: { implies: { color: false, json: true } },
    fancy: { implies: { color: true } },
  };
  return app(args, { relations, ...settings });
}

test("relations: conflicts, requires and implies name both sides", () => {
  check(related(), [
    ["--table --json", "conflict", "'--json' cannot be used with '--table'"],
    ["--table --no-json", { table: true }],
    ["--tls", "missing-required", "missing '--cert', which '--tls' requires"],
    ["--tls=false", { tls: false }],
    ["--tls --cert c", { cert: "c" }],
    ["--ci", { color: false, json: true, tags: ["j"] }],
    ["--ci --color --no-json", { color: true, json: false, tags: [] }],
    ["--ci --table", "conflict", "'--ci' cannot be used with '--table'"],
    ["--ci --fancy", "conflict", "'--fancy' cannot be used with '--ci'"],
  ]);
  const message = "TABLE: '--table' cannot be used with '--json'";
  check(
    related(),
    [
      ["--ci --no-json", { color: true }],
      ["--json", "conflict", message],
    ],
    { env: { COLOR: "1", TABLE: "1" } },
  );
});

test("relations show in help, completion, traces and toArgv", () => {
  const text = help(related(), { columns: 200 });
  assert.match(text, /--table .*\[not with: --json\]/);
  assert.match(text, /--tls .*\[requires: --cert\]/);
  assert.match(text, /--ci .*\[implies: --color=false, --json\]/);
  assert.deepEqual(complete(related(), ["--json", "--tab"]).candidates, []);
  assert.match(explain(related(), ["--ci"], QUIET), /color = 'false' +implied by --ci/);
  assert.deepEqual(toArgv(related(), { values: { ci: true, color: true } }), ["--ci", "--color"]);
  for (const relations of [{ b: {} }, { a: { conflict: [] } }, { a: { requires: ["b"] } }]) {
    thrown(() => verify(app({ a: flag("-a") }, { relations })), SpecError);
  }
});

test("relations see a global that is declared again", () => {
  const args = (global) => ({
    ci: flag("--ci", { global }),
    tls: flag("--tls", { global }),
    cert: option("--cert", { global }),
  });
  const relations = {
    ci: { implies: { cert: "x" }, conflicts: ["tls"] },
    tls: { requires: ["cert"] },
  };
  const spec = app(args(true), { relations, commands: { s: command({ args: args(false) }) } });
  assert.equal(parsed(spec, "--ci s").subcommand.values.cert, "x");
  check(spec, [
    ["s --tls --cert c", {}],
    ["s --tls", "missing-required"],
    ["--ci s --tls", "conflict"],
  ]);
});

test("an implied value is compared whole, may be empty, and does not let a provider say --yes", () => {
  const args = {
    a: flag("-a"),
    b: flag("-b"),
    z: flag("-z"),
    list: option("-l", { multiple: true }),
    yes: flag("-y", { providers: false }),
  };
  const implying = (a, b) =>
    app(args, {
      relations: {
        a: { implies: { list: a } },
        b: { implies: { list: b } },
        list: { conflicts: ["z"] },
      },
    });
  check(implying(["x, y"], ["x", "y"]), [["-a -b", "conflict"]]);
  check(implying([], []), [["-a -b -z", { list: [] }]]);
  const relations = { a: { implies: { b: true } }, b: { implies: { yes: true } } };
  const spec = app(args, {
    relations,
    providers: [({ key }) => (key === "a" ? "true" : undefined)],
  });
  check(spec, [
    ["", { b: true, yes: false }],
    ["-a", { yes: true }],
  ]);
});

// == Deprecation ==

test("deprecation: a deprecated name warns, and is offered nowhere", async () => {
  const color = flag("--color, --colourful", {
    negatable: true,
    deprecated: { "--colourful": "use --color" },
  });
  const spec = app({ color }, { parser: { abbreviations: true } });
  assert.equal((await ran(spec, "--color --col")).err, "");
  assert.equal(
    (await ran(spec, "--no-colourful --no-colourful")).err,
    "warning: '--no-colourful' is deprecated: use --color\n",
  );
  const offered = [
    help(spec),
    JSON.stringify(complete(spec, ["--"])),
    toArgv(spec, { values: { color: true } }),
  ];
  assert.doesNotMatch(offered.join(), /colourful|deprecated/);
});

// == Dispatch ==

function traced(settings = {}, failing = "") {
  const calls = [];
  const note = (name) => async () => {
    await Promise.resolve();
    calls.push(name);
    if (name === failing) throw new UsageError(name);
  };
  const hooks = (name) => ({ before: note(`<${name}`), run: note(name), after: note(`${name}>`) });
  return [
    calls,
    app(
      {},
      {
        ...hooks("a"),
        commands: { b: command({ ...hooks("b"), commands: { c: command(hooks("c")) } }) },
        ...settings,
      },
    ),
  ];
}

test("dispatch: before, dispatch and after, also around a failure", async () => {
  const rows = [
    [{}, "", "<a <b <c c c> b> a>", 0],
    [{ dispatch: "first" }, "", "<a <b <c a c> b> a>", 0],
    [{ dispatch: "all" }, "", "<a <b <c a b c c> b> a>", 0],
    [{ dispatch: "all" }, "b", "<a <b <c a b c> b> a>", 2],
    [{}, "<b", "<a <b c> b> a>", 2],
    [{}, "c>", "<a <b <c c c> b> a>", 2],
  ];
  for (const [settings, failing, expected, code] of rows) {
    const [calls, spec] = traced(settings, failing);
    assert.deepEqual([(await ran(spec, "b c")).code, calls.join(" ")], [code, expected]);
  }
  assert.match(
    (await ran(traced({ dispatch: "all" }, "b")[1], "b c")).err,
    /^error: b\n\nUsage: app b \[/,
  );
  assert.match((await ran(traced({}, "<a")[1], "b c")).err, /^error: <a\n\nUsage: app \[/);
});

// == Error handling ==

test("error handling: errors become exit codes, or are thrown on", async () => {
  const failing = (error, settings) => app({}, { run: () => Promise.reject(error), ...settings });
  const boom = new Error("boom");
  assert.deepEqual(await ran(failing(new ExitRequest(0, "done")), ""), {
    out: "done\n",
    err: "",
    code: 0,
  });
  assert.deepEqual(await ran(failing(new ExitRequest(3, "busy\n")), ""), {
    out: "",
    err: "busy\n",
    code: 3,
  });
  assert.deepEqual(await ran(failing(boom, { onError: () => 70 }), ""), {
    out: "",
    err: "",
    code: 70,
  });
  await assert.rejects(ran(failing(boom, { onError() {} }), ""), boom);
  const mapped = await ran(
    failing(boom, { onError: (error) => (error instanceof UsageError ? 64 : 1) }),
    "-x",
  );
  assert.deepEqual([mapped.code, mapped.err.split("\n")[0]], [64, "error: unknown option '-x'"]);
});

test("error handling: formatError gives the text of a usage error, and passes down", async () => {
  const commands = { go: command(), own: command({ formatError() {} }) };
  const spec = app(
    {},
    { commands, formatError: (error, standard) => `${error.code} ${standard.split(" ")[0]}` },
  );
  assert.deepEqual(await ran(spec, "go -x"), { out: "", err: "unknown-option error:\n", code: 2 });
  assert.match((await ran(spec, "own -x")).err, /^error: unknown option/);
});

// == Translations ==

const translated = app(
  {
    n: option("-n", { type: integer(), description: "Count" }),
    s: flag("-s", { descriptionKey: "shared" }),
  },
  {
    locales: FRENCH,
    help: { footer: "See you" },
    commands: { go: command({ args: { fast: flag("-f") } }) },
  },
);

test("translations: a catalogue translates words, descriptions and refusals, and passes down", () => {
  const text = help(translated, { locale: "fr" });
  for (const part of [
    "Un outil",
    "Usage: app [options] <command>",
    "Paramètres:",
    "-n <n>",
    "Nombre",
    "Partagé",
    "À bientôt",
  ]) {
    assert.ok(text.includes(part), part);
  }
  assert.match(help(translated, { locale: "fr", path: ["go"] }), /-f +Vite/);
  assert.match(faultOf(translated, "-n x", { locale: "fr" }).message, /entier attendu$/);
});

test("translations: the locale falls back from fr-CA to fr to English, and LC_ALL outranks LANG", () => {
  assert.match(
    answerOf(translated, "-h", { env: { LANG: "fr_CA.UTF-8" } }),
    /Emploi:.*Paramètres:/s,
  );
  assert.match(
    answerOf(translated, "-h", { env: { LANG: "de", LC_MESSAGES: "fr_BE" } }),
    /Usage:.*Paramètres:/s,
  );
  assert.match(answerOf(translated, "-h", { env: { LANG: "fr", LC_ALL: "C" } }), /Options:/);
  assert.match(answerOf(translated, "-h", { env: { LANG: "fry" } }), /Options:/);
});

test("translations: fr-CA outranks fr, in whichever order they are written", () => {
  const locales = {
    "fr-CA": { messages: { usage: "Emploi" } },
    fr: { messages: { usage: "Mode" } },
  };
  assert.match(help(app({}, { locales }), { locale: "fr-CA" }), /^Emploi:/);
  assert.match(help(app({}, { locales }), { locale: "fr" }), /^Mode:/);
});

// == Schema choices ==

test("schema choices: a schema's issue names its path, and its JSON Schema is asked for only to be shown", () => {
  let asked = 0;
  const input = () => ++asked && { $schema: "s", anyOf: [{ const: "red" }, { enum: ["blue"] }] };
  const validate = (value) =>
    value === "red" ? { value } : { issues: [{ message: "Required", path: ["db", { key: 0 }] }] };
  const spec = app({
    x: option("-x", { type: { "~standard": { validate, jsonSchema: { input } } } }),
  });
  check(spec, [
    ["-x red", { x: "red" }],
    ["-x", "missing-value"],
    ["-x y", "invalid-value", "invalid value 'y' for '-x': db.0: Required"],
  ]);
  assert.equal(asked, 0);
  assert.deepEqual(
    complete(spec, ["-x", ""]).candidates.map(({ value }) => value),
    ["red", "blue"],
  );
});

test("schema choices: a schema for a list gets text, and a converter's own field `schema` is its own", () => {
  const standard = {
    version: 1,
    vendor: "test",
    validate: (text) => ({ value: text.split(",") }),
    jsonSchema: { input: () => ({ type: "array" }) },
  };
  const args = {
    tags: option("--tags", { type: { "~standard": standard } }),
    own: option("--own", { type: { schema: { "~standard": standard }, parse: Number } }),
  };
  const { tags, own } = jsonSchema(app(args)).properties;
  assert.equal(tags.type, "string");
  assert.equal("~standard" in own, false);
  withFiles({ "c.json": '{"tags": ["a", "b"]}' }, (at) => {
    check(app(args, { providers: [configFile({ path: at("c.json") })] }), [["", "bad-file"]]);
  });
});

// == Details ==

test("details are in --help, help and the manuals, and -h says that there is more", () => {
  const go = command({
    description: "Go",
    details: "On foot.",
    args: { n: option("-n", { details: "Steps." }) },
  });
  const spec = app({}, { commands: { go, stay: command() } });
  for (const text of [
    answerOf(spec, "go --help"),
    answerOf(spec, "help go"),
    manPage(spec),
    markdown(spec),
  ]) {
    assert.match(text, /On foot.*Steps/s);
  }
  assert.doesNotMatch(answerOf(spec, "go -h"), /On foot|Steps/);
  assert.match(answerOf(spec, "go -h"), /\n\nRun 'app go --help' for more.\n$/);
  for (const line of ["", "stay"]) {
    assert.equal(answerOf(spec, `${line} -h`), answerOf(spec, `${line} --help`));
  }
  assert.match(answerOf(app({}, { details: "Long.", help: { names: "-h" } }), "-h"), /Long/);
});

// == Placeholders ==

test("placeholders: {default} is filled for a flag that is off", () => {
  assert.match(help(app({ a: flag("-a", { description: "Is {default}." }) })), /Is false\./);
});

// == Markup ==

test("markup: colours by name or number, picocli's spellings, and no crash for an unknown style", () => {
  const codes = {
    "fg(red)": 31,
    "bg(208)": "48;5;208",
    "fg_red,bg_Blue": "31;44",
    "faint,reverse": "2;7",
    "blod,bold": 1,
  };
  for (const [styles, code] of Object.entries(codes)) {
    assert.equal(wrapped(`@|${styles} x|@`, 80, true), lines(`\x1b[${code}mx\x1b[0m`));
    assert.equal(wrapped(`@|${styles} x|@`, 80), lines("x"));
  }
});

test("markup: a colour may be three parts, as in picocli", () => {
  assert.ok(
    help(app({}, { description: "@|fg(0;5;0) go|@" }), { color: true }).startsWith(
      "\x1b[38;5;46mgo",
    ),
  );
});

// == Headings ==

test("headings: rows, notes, headings, order and placeholders", () => {
  const args = {
    late: flag("--late", { order: 1, deprecated: "use --cache" }),
    cache: flag("-c, --cache", { negatable: true, default: true }),
    color: option("--color", {
      type: choice(["on", "off"]),
      fallback: "on",
      default: "off",
      attached: true,
      description: "{choices}; {default} or {fallback} in {command}",
    }),
    wait: option("--wait", { type: duration(), default: 90_000, env: "WAIT", global: true }),
    home: option("--home", { default: "/a", defaultLabel: "your home" }),
    seed: option("--seed", { default: "7", defaultLabel: false }),
    inner: flag("--inner", { hidden: true }),
    login: group(
      { user: option("--user", { required: true }) },
      { heading: "Login", description: "Optional." },
    ),
  };
  const commands = {
    go: command({ description: "Go\nfar", aliases: ["g"] }),
    old: command({ deprecated: true }),
    inner: command({ hidden: true }),
  };
  const settings = {
    header: "Top",
    footer: "End",
    examples: ["app go", { command: "app -c", description: "Cached" }],
    exitCodes: { 3: "Busy" },
    headings: { commands: "VERBS" },
  };
  const spec = app(args, { commands, help: settings });
  assert.equal(
    answerOf(spec, "-h", { env: { WAIT: "5s" } }),
    `Top

Usage: app [OPTIONS] [--user <USER>] <COMMAND>

Options:
  -c, --[no-]cache       [default: true]
      --color[=<COLOR>]  on, off; off or on in app
      --wait <DURATION>  [default: 90s] [env: WAIT]
      --home <HOME>      [default: your home]
      --seed <SEED>
  -h, --help             Show this help and exit
      --late             [deprecated: use --cache]

Login:
  Optional.
  --user <USER>

VERBS
  go    Go [aliases: g]
  old   [deprecated]
  help  Show the help of a command

Examples:
  app go
  Cached
    app -c

Exit codes:
  3  Busy

End
`,
  );
  assert.match(
    help(spec, { path: ["g"] }),
    /^Go\nfar\n\nUsage: app go .*\n\nGlobal options:\n {2}--wait <DURATION> [^\n]*\n$/s,
  );
  assert.equal(thrown(() => help(spec, { path: ["nope"] })).code, "unknown-command");
});

test("headings: commands in groups, a row for @files, and the default command's options", () => {
  const commands = {
    old: command({ help: { header: "By its header\nonly" } }),
    pr: command({
      heading: "Core",
      order: -1,
      args: { web: flag("-w", { description: "Browse" }), v: flag("-v") },
    }),
    api: command({ heading: "Core", order: -2 }),
  };
  assert.equal(
    help(app({ v: flag("-v") }, { commands, defaultCommand: "pr", parser: { argFiles: true } })),
    `Usage: app [OPTIONS] [COMMAND]

Arguments:
  @<FILE>  Read more arguments from this file

Options:
  -v
  -h, --help  Show this help and exit

Options of the default command, pr:
  -w  Browse

Core:
  api
  pr   [default]

Commands:
  old   By its header
  help  Show the help of a command
`,
  );
});

// == Help texts ==

test("help texts: colour follows the theme, and changes no character's place", () => {
  const colored = help(base64({ theme: { heading: "green,bg-black", note: "" } }), { color: true });
  assert.ok(
    colored.includes(
      "\x1b[32;40mOptions:\x1b[0m\n  \x1b[1;36m-d\x1b[0m, \x1b[1;36m--decode\x1b[0m ",
    ),
  );
  assert.ok(colored.includes(" [default: 76]\n"));
  assert.equal(colored.replace(new RegExp(`${"\x1b"}\\[[\\d;]*m`, "g"), ""), help(base64()));
});

// == Help as data ==

test("help as data: the tree is plain data", () => {
  const info = describeCommand(tree);
  assert.deepEqual(JSON.parse(JSON.stringify(info)), info);
  const add = info.commands[0].commands[0];
  assert.deepEqual(
    [info.version, add.fullName, add.path],
    ["3", "app remote add", ["remote", "add"]],
  );
  assert.deepEqual(
    add.arguments.map(({ term, inherited }) => [term, inherited]),
    [
      ["<NAME>", false],
      ["-h, --help", false],
      ["-l, --loud", true],
      ["--key <KEY>", true],
    ],
  );
});

test("help as data: defaults and choices are data", () => {
  const spec = app({
    a: option("-a", { default: "@|x y|@", description: "@|bold Is {default}|@" }),
    b: option("-b", { type: choice(["@|red z|@", "\x1b[2J"]) }),
    c: option("-c", { type: (from) => ({ from }), default: { from: "1" } }),
    d: option("-d", { type: () => new (class {})(), default: new (class {})() }),
  });
  for (const text of [
    help(spec),
    help(spec, { color: true }),
    markdown(spec).replaceAll("\\|", "|"),
  ]) {
    for (const part of ["@|x y|@", "@|red z|@", "x1b", '{"from":"1"}']) {
      assert.ok(text.includes(part), part);
    }
    assert.doesNotMatch(text, /\[object|\0/);
  }
  assert.equal(describeCommand(spec).arguments[0].default, "@|x y|@");
});

// == Help layout ==

test("help layout: names, order, rows and sections can be replaced, and the look passes down", () => {
  const row = (argument, standard) => `${argument.key}|${standard.text}`;
  const sections = [
    "options",
    (info, layout) => layout.table([{ term: info.name, text: `${layout.columns}` }]),
  ];
  const go = command({
    args: {
      z: flag("-z", { description: "Z" }),
      a: flag("-a", { row: () => ({ term: "A", text: "own" }) }),
    },
  });
  const spec = app(
    {},
    {
      commands: { go },
      help: { names: "-?", sort: true, columns: 120, row, sections, footer: "root only" },
    },
  );
  assert.equal(
    answerOf(spec, "go -?"),
    lines("Options:", "help|Show this help and exit", "  A  own", "z|Z", "", "  go  120"),
  );
  assert.match(
    help(
      base64({
        sort: (a, b) => b.key.localeCompare(a.key),
        showDefaults: false,
        versionNames: "--v",
      }),
    ),
    /COLS\n +--v .*\n.*--help.*\n.*--decode/,
  );
});

test("help layout: a marker for required options replaces the note", () => {
  const args = { n: option("-n", { required: true }) };
  assert.match(answerOf(app(args), "-h"), /\[required\]/);
  assert.doesNotMatch(answerOf(app(args, { help: { requiredMarker: "*" } }), "-h"), /\[required\]/);
});

// == Origins ==

test("origins: the source of a group is that of its first word, or else of its strongest source", () => {
  const spec = app({ login: group({ user: option("-u", { env: "NAME" }), realm: option("-r") }) });
  const host = { env: { NAME: "me" } };
  assert.deepEqual(sourceOf(parsed(spec, "-r here -u me"), "login"), { from: "argv", index: 0 });
  assert.deepEqual(sourceOf(parsed(spec, "-r here", host), "login"), { from: "argv", index: 0 });
  assert.deepEqual(sourceOf(parsed(spec, "", host), "login"), { from: "env", name: "NAME" });
});

test("origins: sourceOf names each kind of source", () => {
  const pick = oneOf({ x: option("-x"), y: option("-y", { env: "E" }) });
  const args = {
    a: option("-a"),
    f: option("-f"),
    e: option("-e", { env: "E" }),
    s: option("-s"),
    p: option("-p", { prompt: true }),
    d: option("-d", { default: "" }),
    n: option("-n"),
    pick,
  };
  const saved = { name: "saved", load: () => (query) => (query.key === "s" ? "1" : undefined) };
  withFiles({ args: "\n-f 1" }, (at) => {
    const result = parsed(
      app(args, { providers: [saved], parser: { argFiles: true } }),
      ["-p", "-a1", `@${at("args")}`, "-x1"],
      { env: { E: "1" }, prompt: () => "" },
    );
    assert.deepEqual(
      [...Object.keys(args), "pick.x", "pick.y"].map((name) => sourceOf(result, name)),
      [
        { from: "argv", index: 1 },
        { from: "file", path: at("args"), line: 2 },
        { from: "env", name: "E" },
        { from: "provider", name: "saved" },
        { from: "prompt" },
        { from: "default" },
        undefined,
        { from: "argv", index: 3 },
        { from: "argv", index: 3 },
        undefined,
      ],
    );
    assert.throws(() => sourceOf(result, "typo"), SpecError);
    assert.throws(() => sourceOf({ ...result }, "a"), TypeError);
  });
  assert.deepEqual(sourceOf(parsed(tree, "--key k r add x").subcommand.subcommand, "key"), {
    from: "argv",
    index: 0,
  });
});

// == Token stream ==

test("token stream: scan gives tokens in the order typed, and throws only on reaching a fault", () => {
  const go = command({ args: { rest: positional({ multiple: true }) } });
  const spec = app(
    { v: flag("-v"), at: option("-a, --at", { arity: 2, type: integer() }) },
    { commands: { go } },
  );
  assert.deepEqual(
    [...scan(spec, words("-va1 x go p -- -v"))],
    [
      { kind: "option", key: "v", name: "-v", values: [], index: 0, offset: 0 },
      { kind: "option", key: "at", name: "-a", values: ["1", "x"], index: 0, offset: 1 },
      { kind: "command", name: "go", index: 2 },
      { kind: "positional", text: "p", index: 3 },
      { kind: "terminator", index: 4 },
      { kind: "positional", text: "-v", index: 5 },
    ],
  );
  for (const [line, code] of [
    ["-v -z", "unknown-option"],
    ["-v --at 1", "missing-value"],
  ]) {
    const tokens = scan(spec, words(line));
    assert.equal(tokens.next().value.key, "v");
    assert.equal(thrown(() => tokens.next()).code, code);
  }
});

test("token stream: scan gives a word once where indexes overlap", () => {
  const spec = app({ head: positional({ index: 0 }), all: positional({ index: "0..*" }) });
  assert.deepEqual(
    [...scan(spec, ["a", "b"])],
    ["a", "b"].map((text, index) => ({ kind: "positional", text, index })),
  );
});

// == Classes ==

// Node's type stripping cannot run decorator syntax, so the tests that use it are in
// test/classes.test.ts.

test("classes: @arg refuses a static member, and one that a symbol names", () => {
  for (const member of [{ name: "n", static: true }, { name: Symbol("n") }]) {
    const decorate = () => arg(option("-n"))(undefined, { kind: "field", ...member });
    assert.throws(decorate, /needs a named member that is not static/);
  }
});

/** What a compiler makes of `@arg(argument) name = initial`, in the constructor of `target`. */
function addField(target, name, argument, initial, key = name) {
  const access = { get: (it) => it[key], set: (it, value) => Reflect.set(it, key, value) };
  target[key] = arg(argument)(undefined, { kind: "field", name, access }).call(target, initial);
  return target;
}

test("classes: an instance that a factory returns again starts afresh", () => {
  const tool = addField({}, "name", option("--name"), "first");
  const spec = fromClass(() => tool);
  assert.equal(valuesOf(spec, "--name other").name, "other");
  assert.equal(valuesOf(spec, "").name, "first");
});

test("classes: each parse fills a new instance, and its run method is the handler", async () => {
  class Tool {
    run({ host }) {
      host.stdout(this.constructor.name);
    }
  }
  const spec = fromClass(Tool, { name: "tool" });
  assert.ok(valuesOf(spec, "") instanceof Tool);
  assert.notEqual(valuesOf(spec, ""), valuesOf(spec, ""));
  assert.equal((await ran(spec, "")).out, "Tool");
});

test("classes: explain stores nothing in an instance", () => {
  const stored = [];
  const tool = {};
  // What a compiler makes of a decorated setter.
  const access = { set: (_, value) => stored.push(value) };
  arg(option("--rm"))(undefined, {
    kind: "setter",
    name: "rm",
    access,
    addInitializer: (add) => add.call(tool),
  });
  const spec = fromClass(() => tool);
  assert.match(explain(spec, ["--rm", "a"]), /rm = 'a'/);
  assert.deepEqual(stored, []);
  parsed(spec, "--rm b");
  assert.deepEqual(stored, ["b"]);
});

test("classes: experimentalDecorators gets a clear error", () => {
  assert.match(
    thrown(() => arg(flag("-v"))({}, "verbose"), SpecError).message,
    /experimentalDecorators/,
  );
});

test("classes: a field that starts as null has no default to show", () => {
  const make = () =>
    addField(
      addField({}, "since", option("-s", { type: date() }), null),
      "all",
      option("-a", { multiple: true }),
      null,
    );
  const spec = fromClass(make);
  assert.doesNotMatch(help(spec), /default/);
  assert.deepEqual(toArgv(spec, parsed(spec, "")), []);
  assert.deepEqual(valuesOf(spec, ""), { since: null, all: [] });
});

/** The same of `@arg(argument) name() {}`. */
function addMethod(target, name, argument, method) {
  const addInitializer = (add) => add.call(target);
  arg(argument)(method, { kind: "method", name, access: { get: () => method }, addInitializer });
  return target;
}

test("classes: a method gets the same shape from every source", () => {
  const rows = [
    [{ multiple: true, prompt: true }, "-x=a -x", ["a", "b"], ["a", "b"]],
    [{ multiple: true, arity: 1 }, "-x a -x b", ["a", "b"], ["a", "b"]],
    [
      { arity: 2 },
      "-x a b -x c d",
      ["a", "b", "c", "d"],
      [
        ["a", "b"],
        ["c", "d"],
      ],
    ],
    [
      { type: keyValue(), split: "," },
      "-x a=1,b=2",
      ["a=1,b=2"],
      [
        [
          ["a", "1"],
          ["b", "2"],
        ],
      ],
    ],
  ];
  for (const [settings, line, texts, expected] of rows) {
    for (const [argv, providers] of [
      [line, []],
      ["", [() => texts]],
    ]) {
      const calls = [];
      const make = () => addMethod({}, "x", option("-x", settings), (value) => calls.push(value));
      parsed(fromClass(make, { providers }), argv, { prompt: () => "b" });
      assert.deepEqual(calls, expected, line);
    }
  }
});

test("classes: a shared global has one value, also by default", () => {
  const level = option("--level", { global: true });
  const go = fromClass(() => addField({}, "level", level, "child"));
  const result = parsed(
    fromClass(() => addField({}, "level", level, "parent"), { commands: { go } }),
    "go",
  );
  assert.deepEqual([result.values.level, result.subcommand.values.level], ["parent", "parent"]);
});

test("classes: a subclass's #v is beside the base class's, unless it has the same option", () => {
  const make = (names) => () =>
    addField(addField({}, "#v", option("--base"), "", "base"), "#v", option(names), "", "sub");
  assert.deepEqual(valuesOf(fromClass(make("--sub")), "--base a --sub b"), { base: "a", sub: "b" });
  assert.deepEqual(valuesOf(fromClass(make("--base")), "--base a"), { base: "", sub: "a" });
});

test("classes: a method with a command is a subcommand, and its handler", async () => {
  function commit({ message }, { host, parent }) {
    host.stdout(`${this.dir} ${message} ${parent === this}`);
  }
  const sub = command({ description: "Record", args: { message: option("-m") } });
  const make = () => addMethod(addField({}, "dir", option("-C"), "."), "commit", sub, commit);
  assert.equal((await ran(fromClass(make), "-C a commit -m b")).out, "a b true");
  assert.match(help(fromClass(make)), /commit +Record/);
  assert.throws(() => verify(fromClass(make, { commands: { commit: sub } })), /two subcommands/);
  assert.throws(() => addField({}, "commit", sub), /needs a method/);
});

test("classes: a mixin in a group is an instance, and a new one for each round", () => {
  class Mount {
    tags = [];
    constructor() {
      addField(this, "path", option("--mount"), "/");
      addMethod(this, "tag", option("-t", { multiple: true }), (tag) => this.tags.push(tag));
    }
  }
  const { all } = valuesOf(
    app({ all: group({ m: mixin(Mount) }, { multiple: true }) }),
    "--mount a -t1 -t2 --mount b",
  );
  assert.deepEqual(
    all.map(({ m }) => [m instanceof Mount, m.path, m.tags]),
    [
      [true, "a", ["1", "2"]],
      [true, "b", []],
    ],
  );
  const spec = app({ pick: oneOf({ m: mixin(Mount), none: flag("-n") }) });
  check(spec, [
    ["", { pick: undefined }],
    ["-n -t1", "conflict"],
  ]);
  assert.deepEqual(toArgv(spec, parsed(spec, "--mount /")), ["--mount=/"]);
});

test("classes: instances of a mixin in a group share no initial value", () => {
  const make = () =>
    addField(addField({}, "n", option("-n")), "data", option("-d", { type: json() }), {});
  const [a, b] = valuesOf(
    app({ all: group({ m: mixin(make) }, { multiple: true }) }),
    "-n1 -n2",
  ).all;
  assert.deepEqual([a.m.data, a.m.data === b.m.data], [{}, false]);
});

// == Validation ==

test("validation: validate accepts with nothing, refuses with a text, and may return no other thing", () => {
  const specsWith = (verdict) => [
    app({ n: option("-n", { validate: () => verdict }) }),
    app({ n: option("-n") }, { validate: () => verdict }),
  ];
  for (const spec of [undefined, null, ""].flatMap(specsWith)) check(spec, [["-n 1", { n: "1" }]]);
  for (const spec of [true, false, 0].flatMap(specsWith)) {
    assert.throws(() => parsed(spec, "-n 1"), /validate must return a message or nothing/);
  }
});

test("validation: validate sees final values from any source but the default", () => {
  const odd = (n) => (n % 2 ? "must be even" : undefined);
  const spec = app(
    { n: option("-n", { type: integer(), default: 1, env: "N", validate: odd }) },
    { validate: ({ n }) => (n > 9 ? "too many" : undefined) },
  );
  check(spec, [
    ["", { n: 1 }],
    ["-n 10", "invalid-value", "too many"],
  ]);
  check(
    spec,
    [
      ["", "invalid-value", "N: invalid value for '-n': must be even"],
      ["-n 2", { n: 2 }],
    ],
    { env: { N: "3" } },
  );
  assert.throws(() => parsed(app({}, { validate: async () => "late" }), ""), SpecError);
});

// == Chains ==

function imageTool(log = [], settings = {}) {
  const note = (name) => (values) => log.push(`${name} ${Object.values(values)}`.trim());
  const resize = command({
    args: { width: option("-w", { type: integer(), required: true, env: "W" }) },
    before: note("pre"),
    run: note("resize"),
  });
  const blur = command({ args: { by: option("--by", { split: "," }) }, run: note("blur") });
  const fail = command({ run: (_, { host }) => host.setExitCode(3) });
  const layer = command({
    commands: { add: command({ args: { file: positional() }, run: note("add") }) },
  });
  const commands = { resize, blur, fail, layer };
  return app(
    { v: counter("-v", { global: true }) },
    { chain: true, commands, before: note("before"), after: note("after"), ...settings },
  );
}

test("chain: subcommands follow one another and repeat", () => {
  const result = parsed(imageTool(), "-v resize -w 80 blur --by a,b -v layer add f resize", {
    env: { W: "7" },
  });
  assert.deepEqual(result.values, { v: 2 });
  assert.deepEqual(
    result.subcommands.map(({ name, values, subcommand }) => [name, subcommand?.values ?? values]),
    [
      ["resize", { width: 80 }],
      ["blur", { by: ["a", "b"] }],
      ["layer", { file: "f" }],
      ["resize", { width: 7 }],
    ],
  );
  assert.equal(result.subcommand, result.subcommands[0]);
  assert.deepEqual(
    result.subcommands
      .filter(({ name }) => name === "resize")
      .map((link) => sourceOf(link, "width").from),
    ["argv", "env"],
  );
  assert.deepEqual(parsed(imageTool(), "").subcommands, []);
});

test("chain: the whole line is checked first, and a failure stops the rest", async () => {
  const outcome = async (line) => {
    const log = [];
    const { code, err } = await ran(imageTool(log), line);
    return { code, log, err };
  };
  assert.deepEqual((await outcome("resize -w 8 blur resize -w 4")).log, [
    "before 0",
    "pre 8",
    "resize 8",
    "blur",
    "pre 4",
    "resize 4",
    "after 0",
  ]);
  assert.deepEqual(await outcome("blur fail blur"), {
    code: 3,
    log: ["before 0", "blur", "after 0"],
    err: "",
  });
  for (const [line, usage] of [
    ["blur resize blur", "resize"],
    ["resize -w x blur", "resize"],
    ["layer add a b blur", "layer add"],
    ["layer blur", "layer"],
  ]) {
    const { code, log, err } = await outcome(line);
    assert.deepEqual([code, log], [2, []]);
    assert.match(err, new RegExp(`Usage: app ${usage} `), line);
  }
});

test("chain: links with no run are read by the chain's own, once", async () => {
  const run = (_, { result }) => result.subcommands.map(({ name }) => name).join();
  const commands = { a: command(), b: command({ deprecated: true }) };
  const { returned, stderr } = await invoke(
    app({}, { chain: true, commands, run, deprecated: true }),
    "a b a",
  );
  assert.deepEqual([returned, stderr.match(/warning/g).length], ["a,b,a", 2]);
  const mixed = app({}, { chain: true, commands: { ...commands, c: command({ run() {} }) }, run });
  await assert.rejects(invoke(mixed, "c a"), SpecError);
});

test("chain: links may be lazy, ask, hold secrets and read a config file", async () => {
  const seen = [];
  const args = {
    pw: option("--pw", { secret: true, required: true, prompt: { bare: false } }),
    n: option("-n", { type: async (text) => Number(text) }),
  };
  const go = lazy({
    load: async () =>
      command({ args, run: (values, context) => seen.push([valueIn(context, args.pw), values.n]) }),
  });
  const spec = app(
    {},
    {
      chain: true,
      commands: { go, end: command({ run() {} }) },
      providers: [configFile({ path: "a.json" })],
    },
  );
  const world = { answers: ["one", "two"], files: { "a.json": '{"go":{"n":5}}' } };
  await invoke(spec, "end go -n 1 go --pw x go", world);
  assert.deepEqual(seen, [
    ["one", 1],
    ["x", 5],
    ["two", 5],
  ]);
  assert.doesNotMatch((await invoke(spec, "go --pw hunter2 end hunter2", world)).stderr, /hunter2/);
});

test("chain shows in help, completion, traces and toArgv", () => {
  assert.match(help(imageTool()), /Usage: app \[OPTIONS\] <COMMAND>\.\.\./);
  assert.match(answerOf(imageTool(), "resize --help blur"), /Usage: app resize/);
  assert.equal(complete(imageTool(), ["blur", "r"]).candidates[0].value, "resize");
  const line = "resize -w=8 blur resize -w=4".split(" ");
  assert.match(explain(imageTool(), line, QUIET), /resize.width = '8'.*resize.width = '4'/s);
  assert.deepEqual(toArgv(imageTool(), parsed(imageTool(), line)), line);
});

test("chain: any link may give a required global, and a slip in a name gets a tip", () => {
  const commands = { r: command({ args: { fmt: option("--fmt") } }), blur: command() };
  const spec = app(
    { fmt: option("--fmt", { global: true, required: true }) },
    { chain: true, commands },
  );
  check(spec, [
    ["blur r --fmt 1", { fmt: "1" }],
    ["r blurr", "unexpected-argument", undefined, "did you mean 'blur'?"],
  ]);
});

// == All errors ==

function strictTool(settings = {}) {
  const args = {
    count: option("--count", { type: integer(), env: "COUNT" }),
    size: option("--size", {
      type: integer(),
      env: "SIZE",
      validate: (n) => (n > 9 ? "too big" : undefined),
    }),
    name: option("--name", { required: true }),
    out: oneOf({ a: flag("-a"), b: flag("-b") }),
    at: positional({ type: integer(), required: false }),
  };
  return app(args, { parser: { allErrors: true }, run() {}, ...settings });
}

test("allErrors lists every fault, and none that only follows from another", () => {
  for (const [line, codes, env = {}] of [
    [
      "--count x --zzz -a -b --size 10",
      "unknown-option invalid-value conflict missing-required invalid-value",
    ],
    ["--name n", "invalid-value invalid-value", { COUNT: "x", SIZE: "y" }],
    ["--nmae bob", "unknown-option"],
    ["--name n --zzz x 1", "unknown-option"],
    ["--name n --zzz=x y", "unknown-option invalid-value"],
    ["--name", "missing-value"],
    ["--name n --size x", "invalid-value"],
  ]) {
    const error = faultOf(strictTool(), line, { env });
    assert.equal(error.errors.map(({ code }) => code).join(" "), codes, line);
    assert.equal(error.errors[0], error);
    const alone = faultOf(strictTool({ parser: {} }), line, { env });
    assert.deepEqual([alone.message, alone.errors], [error.message, [alone]]);
  }
  const go = command({ args: { to: positional() } });
  const tree = app(
    { n: option("-n", { required: true }) },
    { parser: { allErrors: true }, commands: { go } },
  );
  assert.deepEqual(
    faultOf(tree, "go").errors.map(({ path }) => path),
    [[], ["go"]],
  );
  assert.equal(faultOf(tree, "og --fast x").errors.length, 1);
  assert.equal(
    faultOf(
      strictTool(),
      Array.from({ length: 500 }, (_, i) => `--z${i}`),
    ).errors.length,
    100,
  );
});

test("allErrors: run prints each and the usage once, and each validate is called once", async () => {
  const { err, code } = await ran(strictTool(), "--count x --zzz");
  assert.deepEqual([err.match(/^error:/gm).length, err.match(/Usage/g).length, code], [3, 1, 2]);
  assert.match(answerOf(strictTool(), "--zzz --help"), /Usage/);
  const seen = [];
  const validate = async (value) => (seen.push(value) && value === "bad" ? "no" : undefined);
  const spec = app(
    { a: option("-a", { validate }), b: option("-b", { validate }) },
    { parser: { allErrors: true }, run() {} },
  );
  assert.equal((await ran(spec, "-a bad -b bad")).err.match(/^error:/gm).length, 2);
  assert.equal((await ran(spec, "-a x -b y")).code, 0);
  assert.deepEqual(seen, ["bad", "bad", "x", "y"]);
  const chained = await ran(
    imageTool([], { parser: { allErrors: true } }),
    "resize layer add a b resize -w x",
  );
  assert.equal(chained.err.match(/^error:/gm).length, 3);
});

test("allErrors: nothing is missing that a mistyped link, file option or implier would give", () => {
  const parser = { allErrors: true };
  const args = {
    config: option("--config"),
    fast: flag("--fast"),
    r: option("-r", { required: true }),
  };
  for (const [spec, line] of [
    [imageTool([], { parser }), "blur resise -w 1"],
    [app(args, { parser, providers: [configFile({ option: "config" })] }), "--confg c.json"],
    [app(args, { parser, relations: { fast: { implies: { r: "1" } } } }), "--fsat"],
  ]) {
    assert.equal(faultOf(spec, line).errors.length, 1, line);
  }
});

test("allErrors fills a mixin once", () => {
  let filled = 0;
  const Logging = () => {
    filled++;
    return addField({}, "verbose", flag("-v"), false);
  };
  const count = (allErrors) => {
    filled = 0;
    parsed(app({ g: group({ log: mixin(Logging) }) }, { parser: { allErrors } }), "-v");
    return filled;
  };
  assert.equal(count(true), count(false));
});

// == Checks ==

test("checks: verify reports unknown settings and defaults of the wrong kind, and a parse does not", () => {
  const rows = [
    [
      { x: option("-x", { requird: true }) },
      {},
      /'x': unknown setting 'requird'; did you mean 'required'/,
    ],
    [{ x: flag("-x", { split: "," }) }, {}, /unknown setting 'split'/],
    [
      { x: option("-x", { type: keyValue({ value: integer({ mni: 1 }) }) }) },
      {},
      /integer\(\).*'min'/,
    ],
    [{}, { comands: {} }, /'commands'/],
    [{}, { parser: { abbreviation: true } }, /'abbreviations'/],
    [{}, { help: { foter: "" } }, /'footer'/],
    [{}, { providers: [configFile({ path: "none.json", ignoreUnkown: true })] }, /'ignoreUnknown'/],
    [
      { x: option("-x", { type: duration(), default: "30s" }) },
      {},
      /default is not of the type Number/,
    ],
    [{ x: option("-x", { default: 80 }) }, {}, /default is not of the type String/],
    [
      { x: option("-x", { type: choice(["a"]), multiple: true, default: ["b"] }) },
      {},
      /one of its choices/,
    ],
    [{ x: option("-x", { type: keyValue(), default: new Map([["a", 1]]) }) }, {}, /String/],
    [{ x: option("-x", { type: integer(), fallback: "1" }) }, {}, /fallback/],
  ];
  for (const [args, settings, problem] of rows) {
    assert.match(thrown(() => verify(app(args, settings)), SpecError).message, problem);
    assert.equal(parsed(app(args, settings), "").name, "app");
  }
});

test("checks: a default outside the bounds, a marker and a null are no mistakes", () => {
  const spec = app({
    limit: option("-l", { type: integer({ min: 1 }), default: 0 }),
    color: option("-c", { fallback: true, default: false }),
    maybe: flag("-m", { default: null }),
    pairs: option("-D", { type: keyValue({ fallback: null }), default: new Map([["a", null]]) }),
  });
  assert.equal(verify(spec), undefined);
});

test("checks: verify finds a converter that was not called", () => {
  for (const [name, type] of Object.entries({ integer, duration, url })) {
    const { message } = thrown(() => verify(app({ n: option("-n", { type }) })), SpecError);
    assert.ok(message.includes(`${name}()`), message);
  }
});

test("checks: the default of a list has to be one", () => {
  const spec = app({ n: option("-n", { type: integer(), multiple: true, default: 1 }) });
  assert.match(thrown(() => verify(spec), SpecError).message, /its default is not a list/);
});

test("checks: verify knows which values each setting takes", () => {
  for (const [spec, said] of [
    [app({}, { dispatch: "al" }), /'dispatch' takes 'last' or 'first' or 'all'/],
    [app({}, { completion: true }), /'completion' takes object/],
    [app({}, { commands: { rm: command({ aliases: "r" }) } }), /aliases of 'rm' are no list/],
    [app({}, { parser: { argFiles: { format: "line" } } }), /'format' takes/],
    [app({}, { providers: [envPrefix("A"), {}] }), /a provider is a function/],
    [app({}, { help: { headings: { option: "X" } } }), /did you mean 'options'/],
    [app({ a: positional({ hyphenValues: true }) }), /'hyphenValues' takes false or 'unknown'/],
    [app({ a: option("-a", { env: [1] }) }), /a list of texts/],
    [app({ a: option("-a", { type: integer({ min: 2, max: 1 }) }) }), /min is above its max/],
    [app({ a: positional({ required: false, prompt: true }) }), /would never show/],
  ]) {
    assert.match(thrown(() => verify(spec), SpecError).message, said);
  }
});

// == Async ==

/** One spec with each of the author's functions, which `answer` makes sync or async. */
function consulted(calls, answer) {
  const noted =
    (name, work) =>
    (...given) => {
      calls.push(`${name} ${typeof given[0] === "string" ? given[0] : (given[0]?.key ?? "")}`);
      return answer(() => work(...given));
    };
  const type = noted("type", (text) => (text === "9" ? assert.fail("no nine") : Number(text)));
  const schema = { "~standard": { validate: noted("schema", (text) => ({ value: text })) } };
  const args = {
    n: option("-n", {
      type,
      split: ",",
      onMatch: noted("match", () => {}),
      validate: noted("check", ([n]) => (n === 8 ? "no eight" : undefined)),
    }),
    pairs: option("-D", { type: keyValue({ value: schema }) }),
    saved: option("--saved", { type, secret: true }),
    asked: option("--asked", { type, prompt: true, required: true }),
  };
  const lookUp = noted("look", ({ key }) => (key === "saved" ? "4711" : undefined));
  const settings = {
    version: noted("version", () => "1.0"),
    validate: noted("all", () => {}),
    providers: [{ name: "p", load: noted("load", () => lookUp) }],
  };
  return [
    app(args, settings),
    { interactive: true, env: {}, stderr() {}, prompt: noted("ask", () => "5") },
  ];
}

test("async: each function is called as often and in the order of a sync parse, and the same error wins", async () => {
  for (const line of [
    "-n 1,2 -Da=3 -n 4",
    "-n 1 -Da=2 --saved 9 --asked=9",
    "-n 8",
    "-n 1 -V",
    "4711",
    "-n 9",
  ]) {
    const [now, later] = [[], []];
    const [spec, host] = consulted(now, (work) => work());
    const wanted = await (async () => parse(spec, words(line), host))().catch(
      (error) => `${error} ${error.text}`,
    );
    const [slow, slowHost] = consulted(later, (work) => sleep(0).then(work));
    const got = await parseAsync(slow, words(line), slowHost).catch(
      (error) => `${error} ${error.text}`,
    );
    assert.deepEqual([got, later], [wanted, now], line);
    assert.doesNotMatch(String(got), /4711/);
  }
});

test("async: parses that overlap keep apart, and a sync one names parseAsync", async () => {
  const spec = app({
    n: positional({ multiple: true, type: (text) => sleep(Number(text), text) }),
  });
  const results = await Promise.all(["3 1", "1 2 1"].map((line) => parseAsync(spec, words(line))));
  assert.deepEqual(
    results.map(({ values }) => values.n),
    [
      ["3", "1"],
      ["1", "2", "1"],
    ],
  );
  assert.match(thrown(() => parsed(spec, "1"), SpecError).message, /parseAsync/);
});

test("async: consume runs once, a class's method ends before its run, and a sync handler starts at once", async () => {
  const calls = [];
  const consume = (reader) => calls.push("consume") && [reader.next()];
  await parseAsync(app({ a: option("-a", { consume, type: async (text) => text }) }), ["-a", "1"]);
  const make = () => {
    const tool = { run: () => calls.push("run") };
    addMethod(tool, "load", option("-l"), () => sleep(2).then(() => calls.push("load")));
    return tool;
  };
  await invoke(fromClass(make), "-l x");
  const running = invoke(app({}, { run: () => calls.push("sync") }));
  assert.deepEqual(calls, ["consume", "load", "run", "sync"]);
  await running;
});

test("async: a word in an @file may name a lazy command", async () => {
  const go = lazy({ load: async () => command({ args: { a: flag("-a") } }) });
  const spec = app({}, { commands: { go }, parser: { argFiles: true } });
  const { subcommand } = await parseAsync(spec, ["@f"], holding({ f: "go -a" }));
  assert.deepEqual(subcommand.values, { a: true });
});

// == Lazy commands ==

function lazyTree(loads, settings = {}) {
  const later = (name, loaded, more) =>
    lazy({ description: `The ${name}`, load: async () => loads.push(name) && loaded, ...more });
  const pods = later("pods", {
    default: command({ args: { all: flag("-a", { env: "ALL" }) }, run: (values) => values }),
  });
  const commands = {
    get: later("get", command({ commands: { pods } }), { aliases: ["g"] }),
    exec: later("exec", command({ args: { tty: flag("-t") }, run: (values) => values })),
  };
  return app({ v: flag("-v") }, { commands, completion: shellCompletion(), ...settings });
}

test("lazy commands: only those on the path are loaded, once", async () => {
  const providers = [configFile({ path: "a.json" }), configFile({ path: ".env" })];
  const files = { "a.json": '{"exec": {"tty": true}}', ".env": "ALL=1" };
  for (const [line, settings, loaded, said] of [
    ["--help", { defaultCommand: "exec" }, [], /get +The get \[aliases: g\]/],
    ["gte", {}, [], /did you mean 'get'/],
    ["--completion zsh -- 'app g'", { defaultCommand: "exec" }, [], /get\tThe get/],
    ["--completion zsh -- 'app get pods -'", {}, ["get", "pods"], /^-a/m],
    ["help g", {}, ["get"], /pods +The pods/],
    ["-v g pods", { providers }, ["get", "pods"], /"all":true/],
    ["exec", { providers }, ["exec"], /"tty":true/],
    ["-tv", { defaultCommand: "exec" }, ["exec"], /"tty":true/],
    ["-vt", { defaultCommand: "exec" }, ["exec"], /"tty":true/],
    ["", { defaultCommand: "exec" }, ["exec"], /"tty":false/],
  ]) {
    const loads = [];
    const spec = lazyTree(loads, settings);
    for (const { stdout, stderr, returned } of await Promise.all(
      [1, 2].map(() => invoke(spec, line, { files })),
    )) {
      assert.match(stdout + stderr + JSON.stringify(returned), said, line);
    }
    assert.deepEqual(loads, loaded, line);
  }
});

test("lazy commands: a sync function needs loadAll first, and a bad load is the author's mistake", async () => {
  const spec = lazyTree([]);
  for (const work of [() => parsed(spec, "exec"), () => verify(spec), () => manPage(spec)]) {
    assert.match(thrown(work, SpecError).message, /not loaded yet.*loadAll/);
  }
  verify(await loadAll(spec));
  assert.equal(parsed(spec, "get pods -a").subcommand.subcommand.values.all, true);
  const loading = (loaded) =>
    invoke(app({}, { commands: { a: lazy({ load: async () => loaded }) } }), "a");
  await assert.rejects(loading({}), /gives no command/);
  await assert.rejects(loading(command({ aliases: ["b"] })), /'b' has to be given to lazy/);
});

test("a lazy default command is loaded where its names decide how an option is read", async () => {
  const spec = () => {
    const go = lazy({
      load: async () => command({ args: { verb: flag("--verb"), x: flag("-x") } }),
    });
    const args = { verbose: flag("--verbose"), out: option("-o") };
    return app(args, { commands: { go }, defaultCommand: "go", parser: { abbreviations: true } });
  };
  assert.equal((await parseAsync(spec(), ["--verb"])).subcommand.values.verb, true);
  await assert.rejects(parseAsync(spec(), ["-o", "-x"]), { code: "missing-value" });
});

// == Resources ==

test("resources: valueOf gives any argument on the path, and refuses another", async () => {
  const [zone, user, own] = [
    option("-z", { global: true, default: "eu" }),
    option("-u"),
    flag("-o"),
  ];
  const go = command({
    args: { own },
    run: (_, context) => [zone, user, own].map((each) => valueIn(context, each)),
  });
  const spec = app(
    { zone, login: group({ user }) },
    { commands: { go }, run: (_, context) => valueIn(context, own) },
  );
  assert.deepEqual((await invoke(spec, "-u ann go -o")).returned, ["eu", "ann", true]);
  await assert.rejects(
    invoke(spec, ""),
    /SpecError: .*'-o' is asked for, but it is not on the path/,
  );
});

test("resources: open at first use and once, and close in reverse behind the last after", async () => {
  let calls = [];
  const noted = (name, open = () => {}) =>
    resource({
      open: async (context) => [await open(context), calls.push(`open ${name}`)],
      close(_, failure) {
        calls.push(`close ${name} ${failure?.message}`);
        if (name === "bad") throw new Error("in close");
      },
    });
  const token = noted("token");
  const [db, bad] = [noted("db", token), noted("bad")];
  const refused = noted("refused", () => {
    throw new UsageError("no token");
  });
  const ending = async (run) => {
    calls = [];
    const spec = app({}, { run: (_, context) => run(context), after: () => calls.push("after") });
    const { code } = await invoke(spec).catch(({ message }) => ({ code: message }));
    return [code, ...calls].join(", ");
  };
  assert.equal(await ending(() => {}), "0, after");
  assert.equal(
    await ending((context) => Promise.all([db(context), db(context)])),
    "0, open token, open db, after, close db undefined, close token undefined",
  );
  assert.equal(
    await ending((context) => token(context).then(() => refused(context))),
    "2, open token, after, close token no token",
  );
  assert.equal(
    await ending((context) => token(context).then(() => bad(context))),
    "in close, open token, open bad, after, close bad undefined, close token undefined",
  );
  assert.match(await ending((context) => void db(context)), /close db undefined, close token/);
  const circle = resource({ open: (context) => circle(context) });
  assert.match(await ending(circle), /needs itself/);
  assert.equal(process.listenerCount("SIGTERM"), 0);
});

// == Test helper ==

test("test helper: a text is split as a shell would, with no expansion", async () => {
  const spec = app({ all: positional({ multiple: true }) }, { run: ({ all }) => all });
  const { returned } = await invoke(spec, String.raw`a\ b 'c "d' "e\" \f $X" '' * x#y # note`);
  assert.deepEqual(returned, ["a b", 'c "d', 'e" \\f $X', "", "*", "x#y"]);
  await assert.rejects(invoke(spec, "it's"), /nothing closes/);
});

test("test helper: the parse sees only the given variables, files and answers", async () => {
  const args = {
    path: option("-p", { env: "PATH" }),
    a: option("-a"),
    b: option("-b", { env: "B" }),
    name: positional({ prompt: "Name" }),
  };
  const spec = app(args, {
    providers: [configFile({ path: ["package.json", "~/rc.json"] })],
    run: (values) => values,
  });
  const world = { env: { B: "2" }, files: { "~/rc.json": '{"a": "1"}' }, answers: ["ann"] };
  assert.deepEqual(await invoke(spec, [], world), {
    code: 0,
    stdout: "",
    stderr: "Name\n",
    returned: { path: undefined, a: "1", b: "2", name: "ann" },
  });
  assert.equal((await invoke(spec)).code, 2);
});

test("test helper: calls that overlap keep their output apart, and leave the process as it was", async () => {
  const { log } = console;
  const exitCode = process.exitCode;
  const spec = app(
    { n: positional({ type: integer() }) },
    {
      async run({ n }, { host }) {
        console.log("%d", n, { n });
        await sleep(n);
        host.stdout("end");
        console.error(n);
        process.exitCode = n;
      },
    },
  );
  assert.deepEqual(
    await Promise.all([invoke(spec, "20"), invoke(spec, "1")]),
    [20, 1].map((n) => ({
      code: n,
      stdout: `${n} { n: ${n} }\nend`,
      stderr: `${n}\n`,
      returned: undefined,
    })),
  );
  await assert.rejects(invoke(app({}, { run: () => assert.fail("thrown on") })), /thrown on/);
  assert.deepEqual([console.log, process.exitCode ?? 0], [log, exitCode ?? 0]);
});

// == Prefixed variables ==

test("prefixed variables: envPrefix names subcommands, keys and long names, and errors name the variable", () => {
  const spec = configured(envPrefix("APP"));
  const result = parsed(spec, "remote add", {
    env: { APP_DRY_RUN: "1", APP_WORK_DIR: "d", APP_USER: "u", APP_REMOTE_ADD_URL: "x" },
  });
  assert.deepEqual(
    [
      result.values.dryRun,
      result.values.dir,
      result.values.login,
      result.subcommand.subcommand.values.url,
    ],
    [true, "d", { user: "u" }, "x"],
  );
  assert.match(
    faultOf(spec, "", { env: { APP_PORT: "x" } }).message,
    /^APP_PORT: invalid value 'x'/,
  );
});

test("prefixed variables: envPrefix takes only a text", () => {
  assert.throws(() => envPrefix({ prefix: "APP" }), /envPrefix\(\) takes a text/);
});

test("prefixed variables: a variable's name is one that a shell can set, though the old one works too", () => {
  const spec = app(
    {},
    {
      providers: [envPrefix("APP")],
      commands: { "db:up": command({ args: { n: option("-n", { required: true }) } }) },
    },
  );
  for (const name of ["APP_DB_UP_N", "APP_DB:UP_N"]) {
    assert.equal(parsed(spec, "db:up", { env: { [name]: "1" } }).subcommand.values.n, "1");
  }
  assert.equal(faultOf(spec, "db:up").tip, "'-n' can also be set by APP_DB_UP_N");
});

// == Config files ==

test("config files: a config file reads the same however it was saved and spelt", () => {
  const texts = [
    [
      "c.json",
      lines(
        "{",
        '"dryRun": true, "port": 80, "price": 19.90,',
        String.raw`"dir": "C:\\O'Brien\\café 日本",`,
        '"tags": ["a", "b"], "user": "u", "remote": {"add": {"url": "x"}}',
        "}",
      ),
    ],
    [
      "rc",
      lines(
        "{",
        '"DRY_RUN": "true", "Port": "80", "price": "19.90", "config": null,',
        String.raw`"work-dir": "C:\\O'Brien\\caf\u00e9 日本",`,
        '"tag": "a,b", "login": {"user": "u"}, "remote.add.url": "x", "$schema": "s"',
        "}",
      ),
    ],
    [
      "c.properties",
      lines(
        "# note",
        "! note",
        "dry-run = yes",
        "port: 80",
        "price=19.90",
        "dir = C:\\O'Brien\\café 日本",
        "tag = a",
        "tag = b",
        "login.user = u",
        "remote.add.url = x",
      ),
    ],
  ];
  for (const [name, text] of texts) {
    for (const [form, content] of Object.entries(savedForms(text))) {
      const { values, subcommand } = fromConfig(name, content, "remote add");
      const expected = {
        dryRun: true,
        port: 80,
        price: "19.90",
        dir: "C:\\O'Brien\\café 日本",
        tags: ["a", "b"],
        login: { user: "u" },
      };
      assert.deepEqual(values, { ...values, ...expected }, `${name}, ${form}`);
      assert.equal(subcommand.subcommand.values.url, "x");
    }
  }
});

test("config files: each format is read as people write it", () => {
  const rows = [
    [
      "c.jsonc",
      '// mine\n{ /* c */ "tags": ["a,b", "c",], "data": {"a": [1, /* 2 */],}, }',
      { tags: ["a,b", "c"], data: { a: [1] } },
    ],
    ["rc", '/* mine */ {"port": 2}', { port: 2 }],
    [
      ".env",
      'export DIR="My site" # staging\nPORT=1\nPORT=\nTAG=a,b',
      { dir: "My site", port: 1, tags: ["a", "b"] },
    ],
    ["prod.env", "PORT=2\nPORT=3\nLOGIN_USER='a\nb'", { port: 3, login: { user: "a\nb" } }],
    [
      "c.properties",
      "#note\n#Mon Dec 21 15:00:00 GMT+05:30 2026\ndir=C\\:\\\\caf\\u00E9\nport 2\nport 3",
      { dir: "C:\\café", port: 3 },
    ],
    ["c.properties", "port=2\n#Mon Dec 21 15:00:00 UTC 2026\ndir=C:\\new", { dir: "C:\\new" }],
  ];
  for (const [name, text, expected] of rows) {
    const { values } = fromConfig(name, text);
    assert.deepEqual(values, { ...values, ...expected }, name);
  }
  assert.equal(fromConfig("c.json", "dir a\\tb", "", { format: "java" }).values.dir, "a\tb");
  assert.throws(() => fromConfig("c", "", "", { format: "yaml" }), SpecError);
});

test("config files: a function is a format, within the limits", () => {
  const giving = (data) => fromConfig("c.json", '{"port": 2}', "", { format: () => data }).values;
  const cycle = {};
  cycle.data = [cycle];
  assert.deepEqual(
    [giving(undefined).port, giving(null).port, giving(new Map([["port", 3n]])).port],
    [2, 1, 3],
  );
  assert.equal(giving({ dir: new Date(1) }).dir, "1970-01-01T00:00:00.001Z");
  for (const [data, code] of [
    [cycle, "limit"],
    [{ tags: Array(1e9) }, "limit"],
    ["text", "bad-file"],
    [{ dir: () => 1 }, "bad-file"],
  ]) {
    assert.equal(thrown(() => giving(data)).code, code);
  }
  assert.match(thrown(() => giving({ port: "x" })).message, /c\.json \(port\): invalid value 'x'/);
  assert.match(
    thrown(() => fromConfig("c.ini", "", "", { format: JSON.parse })).message,
    /^cannot read '.*c\.ini': /,
  );
  assert.throws(() => giving(Promise.resolve({})), SpecError);
});

test("config files: TOML and YAML are named for a value that spans lines", () => {
  const rows = [
    ['tags = [\n  "a",\n]\n', /TOML/],
    ["name: |\n  one two\n", /YAML/],
  ];
  for (const [text, format] of rows) {
    assert.match(thrown(() => fromConfig("apprc", text)).message, format);
  }
});

/** A host in /projects/site/src whose disk has just these files. */
function disk(files, env = {}) {
  const absolute = (path) => (path[0] === "/" ? path : `/projects/site/src/${path}`);
  return {
    env: { HOME: "/home/me", ...env },
    workingFolder: () => "/projects/site/src",
    fileKind: (path) => (absolute(path) in files ? "file" : undefined),
    readFile: (path) => Buffer.from(files[absolute(path)] ?? assert.fail("no such file")),
  };
}

test("config files: a whole number in a file keeps every digit, however it is written", () => {
  const spec = app(
    { n: option("-n", { type: integer() }), big: option("--big", { type: bigint() }) },
    { providers: [configFile({ path: "/c.json" })] },
  );
  const host = disk({ "/c.json": '{ "n": 1e3, "big": 9007199254740993 }' });
  assert.deepEqual(valuesOf(spec, "", host), { n: 1000, big: 9007199254740993n });
});

test("config files: an object fills a map or a JSON value", () => {
  const { values } = fromConfig(
    "c.json",
    '{"headers": {"Accept": "a, b", "x.y": 1}, "data": {"a": [1, null]}}',
  );
  assert.deepEqual(
    [values.headers, values.data],
    [
      new Map([
        ["Accept", "a, b"],
        ["x.y", "1"],
      ]),
      { a: [1, null] },
    ],
  );
  assert.deepEqual(
    fromConfig("c.properties", "headers.x.y = 1\nheaders.b = 2").values.headers,
    new Map([
      ["x.y", "1"],
      ["b", "2"],
    ]),
  );
});

test("config files: a bad config file is refused with its line and the cause", () => {
  const rows = [
    ["c.json", '{\n"prot": 1}', /c.json:2: unknown entry 'prot'/, "did you mean 'port'?"],
    [
      "c.json",
      '{"remote": {\n\n"add": {"ulr": 1}}}',
      /c.json:3: unknown entry 'remote.add.ulr'/,
      "did you mean 'url'?",
    ],
    ["c.json", '{"__proto__": {"port": 1}}', /unknown entry '__proto__'/],
    ["c.json", '{\n"port": "x"}', /c.json:2 \(port\): invalid value 'x' for '--port'/],
    ["c.json", '{"dryRun": true,\n"dry-run": false}', /c.json:2: the entry 'dry-run' is set twice/],
    ...[
      '{"port": [1]}',
      '{"dir": {}}',
      '{"remote": 1}',
      '{"tags": [null]}',
      '{"headers": {"a=b": 1}}',
    ].map((text) => ["c.json", text, /cannot hold this kind of value/]),
    ["c.json", '{"port": 1,\n,}', /c.json:2: broken JSON: expected a key/],
    ["c.json", '{"port": 1 /* }', /c.json:1: broken JSON: expected the end of the comment/],
    ["c.json", '{"port": 1\n"dir": 2}', /c.json:2: broken JSON: expected ','/],
    ["c.json", '{"dir": "C:\\dir"}', /c.json:1: broken JSON: .*backslash doubled/],
    ...["[]", "{", '{"tags": [,]}', '{"port": 01}', "{} x", '{"dir": "a'].map((text) => [
      "c.json",
      text,
      /c.json:1: broken JSON/,
    ]),
    ["c.json", `{"data": ${"[".repeat(100_000)}`, /nested more than 32/],
    ["c.yaml", 'dir: "a" # note', /c.yaml:1: this looks like YAML/],
    ["c.properties", "port=1\nport", /c.properties:2: expected 'key = value'/],
    ["c.properties", "port=1\n[section]", /looks like INI/],
    ["c.conf", "[remote]\nport = 1", /looks like INI/],
    ["rc", '[remote]\ndir = "a"', /looks like TOML/],
    ["rc", "login:\n  user: u", /looks like YAML/],
    ["c.json", "port: 1", /looks like YAML/],
    ["c.config.js", "// mine\nconst port = 1;\nexport default { port };", /looks like JavaScript/],
    ["rc", "module.exports = { port: 1 };", /looks like JavaScript/],
    ["c.properties", "dir = a?\\\n  port=1", /c.properties:1: the line ends in a backslash/],
    [".env", "PORT=1\nPORT", /.env:2: expected NAME=value/],
    [".env", 'DIR="a\\"b"', /.env:1: there is more behind the closing "/],
    [
      "c.json",
      '{"url": 1}',
      /unknown entry 'url'/,
      "its place is 'remote.add.url', counted from the top of the file",
    ],
    [
      "c.json",
      '{"remote": {"port": 1}}',
      /unknown entry/,
      "its place is 'port', counted from the top of the file",
    ],
    ["c.properties", "dir=caf\\u00e9", /c.properties:1: backslashes are literal/],
    [
      "c.properties",
      Buffer.from("\ndir=caf\xe9", "latin1"),
      /c.properties:2: the text is not valid UTF-8/,
    ],
  ];
  for (const [name, content, message, tip] of rows) {
    const error = thrown(() => fromConfig(name, content));
    assert.match(error.message, message);
    if (tip) assert.equal(error.tip, tip);
  }
  assert.equal(
    fromConfig("c.json", '{"other": {"a": 1}, "port": 2}', "", { ignoreUnknown: true }).values.port,
    2,
  );
});

test("config files: a host that supplies only readFile has its config file read", () => {
  const readFile = () => Buffer.from('{"port": 2}');
  check(configured(configFile({ path: "virtual.json" })), [["", { port: 2 }]], { readFile });
});

test("config files: a key that two groups share needs its group", () => {
  const end = (name) => group({ host: option(`--${name}-host`) });
  withFiles({ good: "from.host=a\nto-host=b", bad: "host=a" }, (at) => {
    const spec = (name) =>
      app({ from: end("from"), to: end("to") }, { providers: [configFile({ path: at(name) })] });
    check(spec("good"), [["", { from: { host: "a" }, to: { host: "b" } }]]);
    assert.match(faultOf(spec("bad"), "").message, /names more than one argument/);
  });
});

test("config files: a .env entry may have the name of an argument's variable", () => {
  const go = command({ args: { db: option("--db", { env: "DATABASE_URL" }), n: option("-n") } });
  const spec = app(
    {},
    { commands: { go }, providers: [envPrefix("APP"), configFile({ path: "/.env" })] },
  );
  const { values } = parsed(spec, "go", disk({ "/.env": "DATABASE_URL=u\nAPP_GO_N=1" })).subcommand;
  assert.deepEqual(values, { db: "u", n: "1" });
});

test("config files: the first file that is there is read, and explain lists the places tried", () => {
  const files = {
    "/projects/site/package.json": '{"name": "site"}',
    "/projects/package.json": '{"name": "all", "tool": {"app": {"out": "dist"}}}',
    "/projects/site/b.properties": "out = ../b\ntool.app.out = c",
    "/projects/a.json": '{"out": "a"}',
    "/home/me/.config/app.json": '{"out": "~/h"}',
    "/xdg/app.json": '{"out": "x"}',
  };
  const specFor = (settings) =>
    app(
      { out: option("--out", { type: filePath({ resolve: true }) }), config: option("-c") },
      { providers: [configFile(settings)] },
    );
  const section = { path: "package.json", section: "tool.app", searchUp: true, option: "config" };
  const rows = [
    [{ path: ["a.json", "/projects/a.json", "/xdg/app.json"] }, "/projects/a"],
    [
      { path: ["a.json", "b.properties", "/xdg/app.json"], searchUp: true, ignoreUnknown: true },
      "/projects/b",
    ],
    [{ path: "b.properties", section: "tool.app", searchUp: true }, "/projects/site/c"],
    [section, "/projects/dist"],
    [{ path: "~/.config/app.json" }, "/home/me/h"],
    [{ path: "~/.config/app.json" }, "/xdg/x", { XDG_CONFIG_HOME: "/xdg" }],
    [{ path: "none.json", searchUp: true }, undefined],
  ];
  for (const [settings, out, env] of rows) {
    check(specFor(settings), [["", { out }]], disk(files, env));
  }
  check(
    specFor(section),
    [
      ["--out o", { out: "/projects/site/src/o" }],
      ["-c /projects/a.json", "bad-file", "/projects/a.json: there is no section 'tool.app'"],
    ],
    disk(files),
  );
  assert.match(
    explain(specFor(section), [], disk(files)),
    /^Config files:\n {2}package.json +not there\n.*site.package.json +without the section\n.*projects.package.json +read\n/,
  );
});

test("config files: variables and entries find their argument by the same rules", () => {
  const args = {
    host: option("--host"),
    db: group({ host: option("--database"), db: option("--db"), port: option("--port") }),
  };
  const spec = app(args, { providers: [envPrefix("APP"), configFile({ path: "/c.json" })] });
  const rows = [
    [{ host: "a" }, { host: "a", db: undefined }],
    [
      { host: "a", db_host: "b", port: "1" },
      { host: "a", db: { host: "b", db: undefined, port: "1" } },
    ],
    [{ db: "d" }, { db: { host: undefined, db: "d", port: undefined } }],
  ];
  for (const [entries, values] of rows) {
    const env = Object.fromEntries(
      Object.entries(entries).map(([key, text]) => [`APP_${key.toUpperCase()}`, text]),
    );
    check(spec, [["", values]], disk({}, env));
    check(spec, [["", values]], disk({ "/c.json": JSON.stringify(entries) }));
  }
  assert.equal(valuesOf(spec, "", disk({}, { APP_PORT: "1", APP_DB_PORT: "2" })).db.port, "2");
  assert.equal(valuesOf(spec, "", disk({ "/c.json": '{"db": {"host": "b"}}' })).db.host, "b");
  assert.match(help(spec), /--host <HOST> +\[env: APP_HOST\]\n.*\[env: APP_DB_HOST\]/);
  assert.match(manPage(spec), /APP_DB_PORT/);
});

test("config files: a subcommand's file sees the globals above it, and no unrelated key is a path", () => {
  const providers = [configFile({ option: "config" })];
  const args = { config: option("--config", { global: true }), v: flag("-v", { global: true }) };
  const host = disk({ "/c.json": '{"v": true}' });
  check(
    app(args, { commands: { go: command({ providers }) } }),
    [["go --config /c.json", { v: true }]],
    host,
  );
  const go = command({ args: { config: option("--profile") } });
  check(
    app(args, { providers, commands: { go } }),
    [["--config /c.json go --profile p", { v: true }]],
    host,
  );
});

test("config files: a map's entries do not depend on the order of lines", () => {
  const entries = ["headers.a = 1,2", "headers = b=3,c=4"];
  for (const text of [lines(...entries), lines(...[...entries].reverse())]) {
    assert.deepEqual(Object.fromEntries(fromConfig("c.properties", text).values.headers), {
      a: "1,2",
      b: "3",
      c: "4",
    });
  }
});

test("config files: a number that an author's parser has rounded passes only for number()", () => {
  const read = (type) =>
    withFiles({ "c.yaml": "" }, (at) => {
      const providers = [configFile({ path: at("c.yaml"), format: () => ({ id: 2 ** 60 }) })];
      return valuesOf(app({ id: option("--id", { type }) }, { providers }), "");
    });
  assert.equal(read(number()).id, 2 ** 60);
  for (const type of [string(), integer(), bigint(), decimal(), json()]) {
    assert.match(thrown(() => read(type)).message, /'id' holds a number that is too large/);
  }
});

test("config files: an entry goes to the argument of that name, before a group's member", () => {
  const args = { dbHost: option("--db-host"), db: group({ host: option("--host") }) };
  withFiles({ "c.json": '{"db_host": "a"}' }, (at) => {
    const spec = app(args, { providers: [configFile({ path: at("c.json") })] });
    check(spec, [["", { dbHost: "a", db: undefined }]]);
  });
});

test("config files: an unknown key with an empty value is still named", () => {
  assert.match(thrown(() => fromConfig("c.properties", "prot =")).message, /entry 'prot'/);
});

/** What a program gets from some files, and what it says. */
async function readFrom(files, settings = {}, { line = "", env = {}, args = {}, more = [] } = {}) {
  let values = {};
  const providers = [configFile({ path: Object.keys(files)[0], ...settings }), ...more];
  const own = { a: option("--aa"), b: option("--bb"), ...args };
  const spec = app(own, {
    providers,
    commands: { test: command() },
    run: (given) => {
      values = given;
    },
  });
  const { err } = await ran(spec, line, holding(files, env));
  return { values, err };
}

const reference = (name) => `\${${name}}`;

test("config files: a likely misread keeps its value and warns, until a setting settles it", async () => {
  for (const [path, text, value, settling] of [
    [".env", "a=abc#123", "abc", { format: "dotenv" }],
    [".env", 'a="C:\\tools\\node"', "C:\\tools\node", { format: "dotenv" }],
    [".env", 'a="open', '"open', { format: "dotenv" }],
    [".env", 'a="x\nBB=y"', "x\nBB=y", { format: "dotenv" }],
    [".env", 'a="x=\\"#top\\""', "x=\\", { format: "dotenv" }],
    [".env", `a=${reference("HOST")}`, reference("HOST"), { expand: false }],
    ["a.properties", "a=https\\://x", "https\\://x", { format: "properties" }],
    [".apprc", 'a = "x"', '"x"', { format: "properties" }],
  ]) {
    const { values, err } = await readFrom({ [path]: `#\n${text}\n` });
    assert.equal(values.a, value);
    assert.match(
      err,
      new RegExp(`^warning: ${path}:2: the entry 'a' .* ${Object.keys(settling)}\n$`),
    );
    assert.equal((await readFrom({ [path]: text }, settling)).err, "", text);
    assert.equal((await readFrom({ [path]: text }, {}, { line: "--aa x" })).err, "", text);
  }
  for (const text of ["a=x # note", 'a="x\\ny"', `a='${reference("A")}'`, 'a="C:\\dir\\" # note']) {
    assert.equal((await readFrom({ ".env": text })).err, "", text);
  }
});

test("config files: JSON's true and false are no text in silence", async () => {
  const args = { log: option("--log", { fallback: true, default: false }) };
  for (const log of [true, false, "file"]) {
    assert.equal(
      (await readFrom({ "a.json": JSON.stringify({ log }) }, {}, { args })).values.log,
      log,
    );
  }
  assert.match((await readFrom({ "a.json": '{"a": false}' })).err, /taken for a text/);
});

test("config files: a .env is a layer of the environment, which other programs share", async () => {
  const args = { port: option("--port", { env: ["APP_PORT", "OLD_PORT"] }) };
  const text = "APP_PORT=1\nOLD_PORT=2\nPORT=3\nTEST=1\n";
  assert.equal(
    (await readFrom({ ".env": text }, { ignoreUnknown: true }, { args })).values.port,
    "1",
  );
  const spec = app({}, { providers: [configFile({ path: ".env" })] });
  check(spec, [["", {}]], { fileKind: () => "directory" });
  const denied = () => {
    throw Object.assign(new Error(), { code: "EACCES" });
  };
  check(spec, [["", {}]], { fileKind: denied, readFile: denied });
});

test("config files: each file that is named is read, a later one being stronger, or else a warning says so", async () => {
  const files = { "a.json": '{"a": "1", "b": "1"}', "b.json": '{"a": "2"}' };
  const named = async (config, more) =>
    readFrom(files, { option: "config" }, { args: { config }, ...more });
  const layers = await named(option("-c", { multiple: true }), { line: "-c a.json -c b.json" });
  assert.deepEqual([layers.values.a, layers.values.b], ["2", "1"]);
  const byVariable = await named(option("-c"), {
    env: { APP_CONFIG: "b.json" },
    more: [envPrefix("APP")],
  });
  assert.deepEqual([byVariable.values.a, byVariable.err], ["2", ""]);
  const late = await named(option("-c"), {
    more: [({ key }) => (key === "config" ? "b.json" : undefined)],
  });
  assert.match(late.err, /'-c' was set too late/);
});

test("config files: expand fills in from the environment, and then from earlier entries", async () => {
  const expanded = (text, env) =>
    readFrom({ ".env": text }, { expand: true, ignoreUnknown: true }, { env });
  const text = `H=file\nX=${reference("NONE")}\na=${reference("H")}/${reference("P:-80")}/$${reference("H")}\nb='${reference("H")}'`;
  assert.deepEqual((await expanded(text)).values, {
    a: `file/80/${reference("H")}`,
    b: reference("H"),
  });
  assert.match((await expanded(text, { H: reference("P") })).values.a, /^\$\{P\}\/80/);
  assert.match(
    (await expanded(`\na=${reference("NONE")}`)).err,
    /^error: \.env:2: the variable 'NONE' is not set/,
  );
  const doubling = Array.from(
    { length: 40 },
    (_, i) => `V${i + 1}=${reference(`V${i}`).repeat(2)}`,
  );
  assert.match((await expanded(["V0=x", ...doubling].join("\n"))).err, /larger than 32 MiB/);
});

test("config files: neither a format's own error nor an error's place shows a secret", async () => {
  const { err } = await readFrom(
    { "a.json": '{"a": hunter2}' },
    { format: (text) => JSON.parse(text) },
  );
  assert.match(err, /cannot read 'a.json': .*Unexpected/);
  assert.doesNotMatch(err, /hunter|'h'/);
  const args = { config: option("-c", { secret: true }), n: option("-n", { type: integer() }) };
  const spec = app(args, { providers: [configFile({ option: "config" })] });
  const error = faultOf(spec, "-c hunter2.json", holding({ "hunter2.json": '{"n": "x"}' }));
  assert.doesNotMatch(JSON.stringify(error), /hunter/);
});

test("config files: a JSON text may have millions of escapes", async () => {
  const a = "\n".repeat(5e6);
  assert.ok((await readFrom({ "a.json": JSON.stringify({ a }) })).values.a === a);
  assert.ok(valuesOf(app({ a: positional({ type: json() }) }), [JSON.stringify(a)]).a === a);
});

test("a doubtful entry warns once, also for a secret and where nothing is left of it", async () => {
  const spec = app(
    { pw: option("--pw", { secret: true }), color: option("--color", { env: "TINT" }) },
    { providers: [configFile({ path: ".env" })], run() {} },
  );
  for (const text of ["PW=abc#123", "PW=#123", "TINT=#fff"]) {
    const { err } = await ran(spec, "", holding({ ".env": text }));
    assert.equal(err.match(/warning:/g).length, 1, text);
  }
});

test("a reference in a secret is not named", () => {
  const providers = [configFile({ path: ".env", expand: true })];
  const spec = app({ pw: option("--pw", { secret: true }) }, { providers });
  assert.doesNotMatch(faultOf(spec, "", holding({ ".env": "PW=a$" + "{ssw0}x" })).message, /ssw0/);
});

test("the option that names a file may be shut out, or declared again", () => {
  const host = holding({ "l.json": '{"n":"file"}' }, { CFG: "l.json", APP_CONFIG: "l.json" });
  const providers = [configFile({ option: "config" })];
  const from = oneOf({ config: option("--config", { env: "CFG" }), none: flag("--no-config") });
  check(
    app({ from, n: option("-n") }, { providers }),
    [
      ["", { n: "file" }],
      ["--no-config", { n: undefined }],
    ],
    host,
  );
  const commands = { s: command({ args: { config: option("--config") } }) };
  for (const [settings, more] of [
    [{ default: "l.json" }, []],
    [{}, [envPrefix("APP")]],
  ]) {
    const args = { config: option("--config", { global: true, ...settings }), n: option("-n") };
    check(
      app(args, { commands, providers: [...providers, ...more] }),
      [["s", { n: "file" }]],
      host,
    );
  }
});

test("a later layer turns an option off, and chooses another member of a oneOf", () => {
  const args = {
    config: option("--config", { multiple: true }),
    color: option("--color", { fallback: true }),
    from: oneOf({ file: option("--file"), url: option("--url") }),
  };
  const host = holding({
    "a.json": '{"color":"red","file":"f"}',
    "b.json": '{"color":false,"url":"u"}',
  });
  const spec = app(args, { providers: [configFile({ option: "config" })] });
  const expected = { color: undefined, from: { kind: "url", value: "u" } };
  check(spec, [["--config a.json --config b.json", expected]], host);
});

test("providers: false keeps an argument from every provider, but not from its env", () => {
  const yes = flag("--yes", { providers: false, env: "YES" });
  const spec = app(
    { yes },
    { providers: [envPrefix("APP"), configFile({ path: "a.json" }), () => "true"] },
  );
  check(
    spec,
    [
      ["", { yes: false }],
      ["--yes", { yes: true }],
    ],
    holding({}, { APP_YES: "1" }),
  );
  check(spec, [["", { yes: true }]], holding({}, { YES: "1" }));
  assert.match(
    faultOf(spec, "", holding({ "a.json": '{"yes":true}' })).message,
    /'yes' is refused/,
  );
  assert.doesNotMatch(help(spec), /APP_YES/);
  assert.equal(jsonSchema(spec).properties.yes, undefined);
});

// == Traces ==

test("traces: explain shows a refused variable, and where the words ahead of a fault went", () => {
  const spec = app({ port: option("-p", { type: integer(), env: "PORT" }), file: positional() });
  assert.match(explain(spec, ["a"], { env: { PORT: "x" } }), /port = 'x' +PORT/);
  assert.match(explain(spec, ["a", "--bogus"], QUIET), /'a' +value of file/);
});

test("traces: explain claims no default where a fault kept a variable from being read", () => {
  const spec = app({
    n: option("-n", { type: integer() }),
    port: option("--port", { env: "PORT", default: "80" }),
  });
  assert.doesNotMatch(explain(spec, ["-n", "x"], { env: { PORT: "99" } }), /80/);
});

test("traces: a default subcommand at the end of a line does not come from an earlier @file", () => {
  const spec = app(
    { v: flag("-v") },
    { parser: { argFiles: true }, commands: { go: command() }, defaultCommand: "go" },
  );
  assert.match(
    explain(spec, ["@f", "-v"], { readFile: () => Buffer.from("-v") }),
    /argv\[2\] +'go'/,
  );
});

test("traces: explain shows words and values, also of a line that fails", () => {
  assert.equal(
    explain(tree, words("-l r add -- x"), { env: { KEY: "k" } }),
    `Words:
  argv[0]  -l        option loud
  argv[1]  'remote'  subcommand
  argv[2]  'add'     subcommand
  argv[3]  '--'      end of options
  argv[4]  'x'       value of name

Values:
  loud = -l              argv[0]
  key = 'k'              KEY
  remote.add.name = 'x'  argv[4]
`,
  );
  assert.match(explain(base64(), ["-w", "x"]), /wrap = 'x' +argv\[0\]\n\nerror: invalid value 'x'/);
  assert.match(
    explain(base64(), ["-d", "--bogus"]),
    /option decode\n\nerror: unknown option '--bogus'\n$/,
  );
});

test("traces: an error of the author's is thrown, and not traced", () => {
  const validate = () => assert.fail("mine");
  assert.throws(() => explain(app({}, { validate }), [], QUIET), /mine/);
});

// == Completion ==

test("completion: offers what the scanner would accept", () => {
  const branches = () => ["main", { value: "my branch", description: "Mine" }];
  const args = {
    level: option("--level", { type: choice(["debug", "info"]), split: ",", global: true }),
    v: counter("-v"),
    inner: flag("--inner", { hidden: true }),
    out: option("--out", { type: filePath({ mustExist: "directory" }) }),
    format: oneOf({ json: flag("--json"), yaml: flag("--yaml") }),
  };
  const commands = {
    go: command({
      description: "Go @|bold far|@\nand more",
      args: { branch: positional({ complete: branches }), file: positional({ type: filePath() }) },
    }),
    broken: command({
      hidden: true,
      args: { x: positional({ complete: () => assert.fail("swallowed") }) },
    }),
  };
  const spec = app(args, { commands });
  const rows = [
    [[""], "go|help"],
    [["help", ""], "go"],
    [["--"], "--level|--out|--json|--yaml|--help"],
    [["--json", "--out", "x", "-v", "-"], "--level|-v|-h|--help"],
    [["--level", ""], "debug|info"],
    [["--level=d"], "--level=debug"],
    [["go", "--level", "info,d"], "info,debug"],
    [["--out", "-"], "", "directory"],
    [["--bogus", "go", "m"], "main|my branch"],
    [["go", "main", ""], "", true],
    [["go", "--", "-"], ""],
    [["broken", "x"], ""],
  ];
  for (const [typed, values, files = false] of rows) {
    const offer = complete(spec, typed);
    assert.deepEqual(
      [offer.candidates.map(({ value }) => value).join("|"), offer.files],
      [values, files],
      typed.join(" "),
    );
  }
  assert.deepEqual(complete(spec, ["g"]), {
    candidates: [{ value: "go", description: "Go far" }],
    files: false,
  });
  assert.deepEqual(complete(app({}, { commands, defaultCommand: "go" }), ["my"]).candidates, [
    { value: "my branch", description: "Mine" },
  ]);
});

test("completion: the rivals of a global that is declared again are still offered", () => {
  const sub = app({ as: oneOf({ json: flag("--json"), yaml: flag("--yaml") }) });
  const spec = app({ json: flag("--json", { global: true }) }, { commands: { sub } });
  const offered = (line) => complete(spec, words(line), QUIET).candidates.map(({ value }) => value);
  assert.deepEqual(offered("--json sub --y"), ["--yaml"]);
  assert.deepEqual(offered("sub --json --y"), []);
});

test("completion: a dashed word is not a path", () => {
  const spec = app({ file: positional({ type: filePath() }) });
  const filesFor = (word) => complete(spec, [word], QUIET).files;
  assert.deepEqual(["a", "-"].map(filesFor), [true, false]);
});

test("completion: a word with @ is a file wherever it would be expanded", () => {
  const args = { to: option("--to"), tags: option("--tags", { arity: "1..*" }) };
  const spec = app(args, { parser: { argFiles: true } });
  const offersFiles = (line, definition = spec) => complete(definition, words(line)).files;
  assert.deepEqual(
    ["@a", "--tags @a"].map((line) => offersFiles(line)),
    [true, true],
  );
  assert.deepEqual(
    ["a", "--to @a", "-- @a"].map((line) => offersFiles(line)),
    [false, false, false],
  );
  assert.equal(offersFiles("@a", app(args)), false);
});

// == Shell completion ==

test("shell completion: --completion prints a script or an answer, ahead of the required checks", async () => {
  const spec = app(
    { x: positional({ type: choice(["a:b c", "a:\nb"]) }) },
    { completion: shellCompletion(), run: () => assert.fail("ran") },
  );
  assert.match((await ran(spec, "--completion bash")).out, /complete -F _app_complete app\n$/);
  assert.equal(
    (await ran(spec, ["--completion", "bash", "--", "app a:", ""])).out,
    lines("false", "", "b\\ c"),
  );
  check(spec, [
    ["--completion csh", "invalid-value"],
    ["--completion", "missing-value"],
  ]);
  assert.throws(
    () => parsed(command({ name: "a;b", completion: shellCompletion() }), "--completion zsh"),
    SpecError,
  );
});

test("shell completion: complete sees the line, the environment and defaults, and run awaits it", async () => {
  const seeing = (_, { valueOf: at }) => [[at("n"), at("user"), at("zone"), at("bad")].join("-")];
  const args = {
    n: option("-n", { type: integer() }),
    bad: option("-b", { type: integer() }),
    user: option("-u", { env: "WHO" }),
    zone: option("-z", { default: "eu" }),
    now: option("--now", { complete: seeing }),
    late: option("--late", { complete: async (...all) => seeing(...all) }),
    never: option("--never", { complete: () => Promise.reject(new Error("down")) }),
  };
  const spec = app(args, { completion: shellCompletion() });
  const env = { WHO: "me" };
  assert.equal(
    complete(spec, words("-n 07 -b x --now 7"), { env }).candidates[0].value,
    "7-me-eu-",
  );
  const asking = (line) => ["--completion", "zsh", "--", line];
  assert.equal(
    (await ran(spec, asking("app -n1 --late "), { env })).out,
    lines("false", "", "1-me-eu-\t"),
  );
  assert.equal((await ran(spec, asking("app --never "))).out, lines("false", ""));
  assert.equal(answerOf(spec, asking("app --late ")), lines("false", ""));
});

test("shell completion: a redirection is no word, and a path follows it or a split mark", () => {
  const args = {
    all: option("--all", { type: filePath(), split: "," }),
    p: positional({ type: choice(["one"]) }),
  };
  const spec = app(args, { completion: shellCompletion() });
  const rows = {
    "app >out 2>&1 <'in put' o": ["false", "", "one\t"],
    "app one>ou": ["true", ""],
    "app 2>> ": ["true", ""],
    "app --all=a,b": ["true", "--all=a,"],
  };
  for (const [line, answer] of Object.entries(rows)) {
    assert.equal(answerOf(spec, ["--completion", "fish", "--", line]), lines(...answer), line);
  }
});

test("shell completion: what the shell would replace is one word", () => {
  const args = { tag: option("-t"), to: positional({ type: choice(["stage"]) }) };
  const spec = app(args, { completion: shellCompletion() });
  for (const [shell, ...sent] of [
    ["bash", 'app -t $(git "a) b") st', "st"],
    ["bash", `app -t ${reference("X:-a b")} st`, "st"],
    ["bash", "app -t $'it\\'s a' st", "st"],
    ["zsh", "app -t `git describe` st"],
    ["fish", "app -t (git describe) st"],
    ["nushell", "app", "-t", "(", "git", "describe", ")", "st"],
  ]) {
    assert.match(answerOf(spec, ["--completion", shell, "--", ...sent]), /^stage/m, sent.join(" "));
  }
});

// == Manuals ==

const hostile = app(
  {
    x: option("--x", { label: "A|B", description: ".SH no\n'br \\fB <b> | *a* é" }),
    inner: flag("--inner", { hidden: true }),
  },
  {
    version: "1",
    description: "# Not a title\n\n1. not a list",
    commands: {
      go: command({ help: { examples: ["echo ```"] } }),
      inner: command({ hidden: true }),
    },
  },
);

test("manuals: text stays text in roff", () => {
  const page = manPage(hostile, { date: "2026-03-04" });
  assert.ok(
    page.startsWith(
      '.TH "APP" 1 "2026-03-04" "app 1"\n.nr HY 0\n.nh\n.ad l\n.SH "NAME"\napp \\- # Not a title\n.SH "SYNOPSIS"\n',
    ),
  );
  assert.ok(
    page.includes("\\fB\\-\\-x <A|B>\\fR\n\\&.SH no\n.br\n\\(aqbr \\efB <b> | *a* \\[u00E9]\n"),
  );
  assert.match(page, /^\.SH "APP GO"$/m);
  assert.doesNotMatch(page, /inner/i);
});

test("manuals: text stays text in Markdown", () => {
  const page = markdown(hostile);
  assert.ok(page.includes("\\# Not a title\n\n1\\. not a list"));
  assert.ok(page.includes("- `--x <A|B>`: \\.SH no\\\n  'br \\\\fB \\<b\\> \\| \\*a\\* é\n"));
  assert.ok(page.includes("## app go\n") && page.includes("````text\necho ```\n````"));
  assert.doesNotMatch(page, /inner/);
});

test("manuals: the date is data", () => {
  assert.match(
    manPage(hostile, { date: '1" \\fB\n.so x' }),
    /^\.TH "APP" 1 "1\\\(dq \\efB" "app 1"\n\.nr/,
  );
});

test("manuals: examples stand under their own heading", () => {
  const spec = app({}, { help: { examples: [{ command: "app go" }] } });
  assert.match(markdown(spec), /^#+ Examples\n/m);
});

test("manuals: a URL stays whole in Markdown", () => {
  assert.match(
    markdown(app({}, { description: "See https://a.test/b_c?d&e#f." })),
    /See <https:\/\/a.test\/b_c\?d&e#f>\./,
  );
});

// == Way back ==

test("way back: options of every kind, less their defaults", () => {
  const args = {
    f: flag("-f, --force"),
    on: flag("--on", { default: true }),
    c: flag("--c", { default: null, negatable: true }),
    v: counter("-v, --verbose"),
    s: option("-s"),
    n: option("--n", { type: integer({ min: 0 }), default: 1, fallback: -1 }),
    l: option("--l", { split: ",", default: ["d"] }),
    m: option("-D", { type: keyValue() }),
    w: option("--w", { arity: "2..3" }),
    d: option("--d", { multiple: true, default: ["d"] }),
  };
  checkWayBack(app(args), [
    [{ f: false, on: true, c: null, v: 0, n: 1, l: ["d"] }, ""],
    [{ f: true, on: false, c: false, v: 2 }, "--force --on=false --no-c -v -v"],
    [{ s: "" }, ["-s", ""]],
    [{ s: "-f" }, "-s=-f"],
    [{ s: "=" }, "-s=="],
    [{ n: -1 }, "--n"],
    [{ l: [] }, "--l="],
    [{ l: ["a", "", "b"] }, "--l=a,,b"],
    [{ m: new Map([["a", "b=c"]]) }, "-D=a=b=c"],
    [{ w: ["a", "b", "c", "-f", "e"] }, "--w=a b c --w=-f e"],
    ...[
      { l: ["a,b"] },
      { l: [""] },
      { m: new Map([["a=b", "c"]]) },
      { w: ["a"] },
      { w: ["a", "-f"] },
      { d: [] },
      { n: 1.5 },
      { v: -1 },
      { s: null },
      { typo: 1 },
    ].map((values) => [values, RangeError]),
  ]);
});

test("way back: positionals that are empty, start with - or @, or equal a subcommand's name", () => {
  const spec = app(
    {
      a: positional({ default: "A" }),
      b: positional({ default: "B" }),
      o: option("--o", { arity: "1..*" }),
    },
    { commands: { go: command() }, parser: { argFiles: true } },
  );
  checkWayBack(spec, [
    [{ a: "A", b: "B" }, ""],
    [{ a: "A", b: "x" }, "A x"],
    [{ a: "" }, [""]],
    [{ a: "@x" }, "@@x"],
    [{ a: "-x", b: "@y" }, "-- -x @y"],
    [{ a: "go" }, "-- go"],
    [{ a: "help" }, "-- help"],
    [{ a: "--help" }, "-- --help"],
    [{ a: "x", o: ["@1"] }, "x --o=@1"],
  ]);
  assert.deepEqual(toArgv(spec, { values: { b: "x" } }), ["A", "x"]);
  assert.throws(
    () => toArgv(spec, { values: { a: "-x" }, subcommand: { name: "go" } }),
    RangeError,
  );
  checkWayBack(app({ p: positional(), rest: passthrough(), extra: unmatched() }), [
    [{ p: "a", rest: ["--", "-x"], extra: ["--z", "b"] }, "a --z b -- -- -x"],
    [{ p: "-x" }, RangeError],
    [{}, RangeError],
  ]);
  checkWayBack(
    app({ p: positional(), rest: passthrough() }, { parser: { stopAtPositional: true } }),
    [[{ p: "a", rest: ["-x"] }, "a -x"]],
  );
});

test("way back: groups, rounds and shared globals", () => {
  const rounds = group(
    { tags: option("-t", { multiple: true }), name: option("-n", { default: "N" }) },
    { multiple: true },
  );
  checkWayBack(app({ pick: oneOf({ a: flag("-a"), b: option("-b", { default: "B" }) }), rounds }), [
    [{ pick: { kind: "b", value: "B" } }, "-b=B"],
    [{ pick: { kind: "a", value: false } }, "-a=false"],
    [
      {
        rounds: [
          { tags: ["x"], name: "N" },
          { tags: [], name: "N" },
        ],
      },
      "-n=N -t=x -n=N",
    ],
    [{ pick: { kind: "c", value: 1 } }, RangeError],
  ]);
  assert.deepEqual(toArgv(tree, parsed(tree, "r add x --key k")), words("--key=k remote add x"));
});

test("way back: a map whose keys were repeated still fills its arity", () => {
  const spec = app({ set: option("--set", { type: keyValue(), arity: 2 }) });
  for (const line of ["--set a=1 a=2", "--set a=1 b=2 --set c=3 a=4"]) {
    const result = parsed(spec, line);
    assert.deepEqual(parsed(spec, toArgv(spec, result)), result);
  }
});

test("way back: a round that holds only defaults is still told from the next", () => {
  const members = { a: flag("-a", { default: null }), b: flag("-b", { default: true }) };
  const spec = app({ rounds: group(members, { multiple: true }) });
  assert.deepEqual(toArgv(spec, parsed(spec, "-b -b -a")), ["-b", "-b", "-a"]);
  const other = app({ rounds: group({ n: option("-n"), b: members.b }, { multiple: true }) });
  assert.deepEqual(toArgv(other, parsed(other, "-n 1 -b -b")), ["-b", "-n=1", "-b"]);
});

test("way back: a value is its default only if all of it is", () => {
  class Money {
    #cents;
    constructor(cents) {
      this.#cents = Number(cents);
    }
    get cents() {
      return this.#cents;
    }
  }
  const parse = (text) => new Money(text);
  const spec = app({
    d: option("--d", { type: json(), default: { a: 1, b: 2 } }),
    m: option("--m", { type: { parse, format: ({ cents }) => `${cents}` }, default: new Money(1) }),
    mute: option("--mute", { type: parse, default: new Money(1) }),
  });
  checkWayBack(spec, [
    [{ d: { a: 1 } }, '--d={"a":1}'],
    [{ d: { b: 2, a: 1 }, m: new Money(1) }, ""],
    [{ m: new Money(2) }, "--m=2"],
    [{ mute: new Money(2) }, RangeError],
  ]);
});

test("way back: a marker is written as the bare option or key", () => {
  const spec = app({
    c: option("--c", { fallback: true, default: false }),
    l: option("--l", { fallback: null, multiple: true }),
    d: option("-D", { type: keyValue({ fallback: null }) }),
  });
  checkWayBack(spec, [
    [{ c: true }, "--c"],
    [{ c: "true" }, "--c=true"],
    [{ c: false, l: ["null", null, "a"] }, "--l=null --l --l=a"],
    [{ d: new Map([["k", null]]) }, "-D=k"],
  ]);
});

test("way back: a date that differs from the default is written", () => {
  const at = option("--at", { type: date(), default: new Date("2026-01-01") });
  checkWayBack(app({ at }), [
    [{ at: new Date("2026-01-01") }, ""],
    [{ at: new Date("2026-01-02") }, "--at=2026-01-02"],
  ]);
});

test("way back: an unknown option goes first where a positional would take it", () => {
  const spec = app({
    host: positional(),
    words: positional({ multiple: true, hyphenValues: "unknown" }),
    odd: unmatched(),
    rest: passthrough(),
  });
  const values = { host: "h", words: ["-w"], odd: ["--odd"], rest: ["ls"] };
  assert.deepEqual(toArgv(spec, { values }), ["--odd", "h", "-w", "--", "ls"]);
});

// == Config schema ==

test("config schema: a default among choices is of the kind that the choices are", () => {
  const level = option("--level", { type: choice(["1", "true"]), default: "1" });
  assert.deepEqual(jsonSchema(app({ level })).properties.level, {
    enum: ["1", "true"],
    default: "1",
  });
});

test("config schema: a config file's keys, types, bounds and defaults, and no secret's value", () => {
  const even = { parse: Number, schema: { type: "integer", multipleOf: 2 } };
  const spec = app(
    {
      port: option("--port", {
        type: integer({ min: 1, max: 9 }),
        default: 8,
        description: "The @|bold port|@",
      }),
      levels: option("-l", {
        type: choice(["a", "b"]),
        multiple: true,
        default: ["a"],
        deprecated: true,
      }),
      key: option("--key", { type: choice(["hunter2"]), default: "hunter2", secret: true }),
      pick: oneOf({ even: option("--even", { type: even }) }),
      rounds: group({ r: option("-r") }, { multiple: true }),
      rest: passthrough(),
    },
    { commands: { go: command({ args: { fast: flag("-f", { default: true }) } }) } },
  );
  const closed = (properties) => ({ type: "object", properties, additionalProperties: false });
  assert.deepEqual(jsonSchema(spec), {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: "app",
    ...closed({
      $schema: { type: "string" },
      port: { description: "The port", type: "integer", minimum: 1, maximum: 9, default: 8 },
      levels: { deprecated: true, type: "array", items: { enum: ["a", "b"] }, default: ["a"] },
      key: { type: "string" },
      pick: { ...closed({ even: even.schema }), maxProperties: 1 },
      go: closed({ fast: { type: "boolean", default: true } }),
    }),
  });
  assert.deepEqual(
    describeCommand(spec).arguments.find(({ key }) => key === "even").schema,
    even.schema,
  );
});

test("config schema: choices keep their type, a secret its kind, and a pattern with flags is left out", () => {
  const { level, pin, tag } = jsonSchema(
    app({
      level: option("--level", { type: choice([1, 2]) }),
      pin: option("--pin", { type: integer({ min: 1000 }), secret: true }),
      tag: option("--tag", { type: string({ pattern: /^v/i }) }),
    }),
  ).properties;
  assert.deepEqual([level, pin, tag], [{ enum: [1, 2] }, { type: "integer" }, { type: "string" }]);
});
