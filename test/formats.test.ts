// Each reader of config files against the program that defines its format, and the schema against
// Ajv.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import * as api from "../argparse.ts";
import { fc, holds, hostWith, madeOf, outcome, READY, samples } from "./fast-check.ts";
import { needs, output, RUNTIMES, tool } from "./support.ts";

const { command, configFile, group, jsonSchema, keyValue, option, parse, positional } = api;

function read(args, settings, content) {
  const app = command({ args, providers: [configFile({ path: "c", ...settings })] });
  return parse(app, [], hostWith(content)).values;
}

/** One map that takes any entry whose key starts with "m.". */
const ANY_ENTRY = { m: option("--m", { type: keyValue({ assignment: "\x01" }) }) };

function entriesIn(format, content) {
  return Object.fromEntries(read(ANY_ENTRY, { format, ignoreUnknown: true }, content).m);
}

function underM(entries) {
  const own = Object.entries(entries).filter(([key]) => key.startsWith("m."));
  return Object.fromEntries(own.map(([key, value]) => [key.slice(2), value]));
}

test("JSON reads as JSON.parse does, with any comments and trailing commas", READY, () => {
  const filler = fc.constantFrom("", "/* } */", '// "a": 1\n', "\r\n\t", "/**//***/");
  holds(500, fc.tuple(fc.array(fc.jsonValue()), filler, fc.boolean()), ([value, gap, trails]) => {
    const plain = JSON.stringify({ data: value }, null, 1);
    const loose = (trails ? plain.replace(/(?<![[{])\n *[\]}]/g, ",$&") : plain).replaceAll(
      "\n",
      gap,
    );
    const data = (text) =>
      outcome(() => read({ data: option("--data", { type: api.json() }) }, {}, text).data);
    // json() refuses an integer that it would round, and nothing else that JSON.stringify writes.
    const isExact = outcome(() => api.json().parse(plain, { messages: {} }));
    assert.deepEqual(data(gap + loose), isExact && JSON.parse(plain).data);
  });
});

test("java reads as the recorded java.util.Properties did", () => {
  const rows = readFileSync(new URL("recorded/java.jsonl", import.meta.url), "utf8")
    .trim()
    .split("\n");
  for (const [text, entries] of rows.map((row) => JSON.parse(row))) {
    if (entries) assert.deepEqual(entriesIn("java", text), underM(entries), JSON.stringify(text));
    else assert.throws(() => entriesIn("java", text), /four hexadecimal digits/);
  }
});

test("dotenv reads as Node 24's util.parseEnv does", needs(RUNTIMES["Node 24"][0]), () => {
  const text = madeOf(["a", "b c", "=", "#", " #", "\\", "\\n", "$X", "é", ":"], 5);
  const quoted = fc.tuple(
    fc.constantFrom('"', "'", "`"),
    madeOf(["a", " ", "#", "\\n", "\\t", "\n", "="], 5),
  );
  const value = fc.oneof(
    text,
    quoted.map(([mark, inner]) => mark + inner + mark),
  );
  const line = fc.tuple(
    fc.constantFrom("", "", "export ", "  ", "# "),
    fc.constantFrom("A=", "B=", "C ="),
    value,
    fc.constantFrom("\n", "\r\n", "\n\n", " # note\n"),
  );
  // A comment ends at its line's end, and parseEnv takes "export A=" for a variable "export A".
  const isSound = ([lead, , it]) =>
    lead === "# " ? !it.includes("\n") : lead !== "export " || it !== "";
  const lines = fc.array(line.filter(isSound), { maxLength: 5 });
  const files = samples(1000, lines).map((all) => all.flat().join(""));
  const script =
    'console.log(JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map((it) => util.parseEnv(it))))';
  const theirs = JSON.parse(
    output([...RUNTIMES["Node 24"], "-e", script], { input: JSON.stringify(files) }),
  );
  const args = { A: option("-a"), B: option("-b"), C: option("-c") };
  for (const [i, file] of files.entries()) {
    const expected = Object.fromEntries(
      Object.keys(args).map((key) => [key, theirs[i][key] || undefined]),
    );
    assert.deepEqual(read(args, { format: "dotenv" }, file), expected, JSON.stringify(file));
  }
});

test("YAML and TOML come through their own parsers without loss", READY, () => {
  const args = {
    id: option("--id", { type: api.bigint() }),
    day: option("--day"),
    at: option("--at", { type: api.date() }),
    clock: option("--clock", { type: api.time() }),
    tags: option("--tags", { split: "," }),
    db: group({ port: option("--port", { type: api.integer() }) }),
  };
  const expected = {
    id: 9007199254740993n,
    day: "2026-03-04",
    at: new Date("2026-03-04T09:30:00.250Z"),
    clock: { hours: 7, minutes: 32, seconds: 0 },
    tags: ["a,b", "c"],
    db: { port: 80 },
  };
  const fields = [
    "id = 9007199254740993",
    "day = 2026-03-04",
    "at = 2026-03-04T10:30:00.25+01:00",
    "clock = 07:32:00",
    'tags = ["a,b", "c"]',
  ];
  const toml = (text) => tool("smol-toml").parse(text, { integersAsBigInt: true });
  const yaml = (text) => tool("yaml").parse(text, { intAsBigInt: true });
  assert.deepEqual(read(args, { format: toml }, `${fields.join("\n")}\n[db]\nport = 80`), expected);
  assert.deepEqual(
    read(args, { format: yaml }, `${fields.join("\n").replaceAll(" =", ":")}\ndb:\n  port: 80`),
    expected,
  );
  assert.throws(() => read(args, { format: yaml }, "a: &a\n  b: *a"), { code: "limit" });
  assert.throws(
    () => read(args, { format: yaml }, "id: [hunter2"),
    ({ code, message }) =>
      code === "bad-file" &&
      /^cannot read 'c': [^\n]+ line 1/.test(message) &&
      !message.includes("hunter2"),
  );
  assert.throws(
    () => read(args, { format: (text) => tool("yaml").parse(text) }, "id: 9007199254740993"),
    { code: "bad-file", message: /too large to keep exactly/ },
  );
});

test("any bytes as an @file or a config file give a result or a UsageError", READY, () => {
  const args = {
    n: option("-n", { type: api.integer(), env: "N" }),
    d: option("-D", { type: keyValue(), split: "," }),
    g: group({ j: option("-j", { type: api.json() }) }),
    rest: positional({ multiple: true }),
  };
  const reading = (settings) => command({ args, commands: { go: command() }, ...settings });
  const configs = [
    ...["c.json", "c.properties", "rc", ".env"].map((path) => ({ path })),
    { path: "c", format: "java" },
    { path: "c", format: JSON.parse },
    { path: "c", section: "go.d" },
  ];
  const apps = [
    [reading({ parser: { argFiles: true } }), ["@f"]],
    [reading({ parser: { argFiles: { format: "lines" } } }), ["@f"]],
    ...configs.map((settings) => [reading({ providers: [configFile(settings)] }), []]),
  ];
  const words = [
    '"n"',
    '"d"',
    "n",
    "N",
    "g",
    "rest",
    "go",
    "null",
    "__proto__",
    "-n",
    "@f",
    "export ",
    "\\u00",
  ];
  const text = madeOf([..."{}[]\"'`\\:=,.#!@/* \n\r1-\ufeff\u201c\u201d", ...words]);
  const key = fc.constantFrom(
    "n",
    "d",
    "d.x",
    "g",
    "j",
    "rest",
    "go",
    "go.",
    "go.d",
    "",
    "__proto__",
    "constructor",
  );
  const config = fc.dictionary(key, fc.jsonValue()).map((entries) => JSON.stringify(entries));
  const marked = fc.uint8Array().map((bytes) => [255, 254, ...bytes]);
  holds(1500, fc.oneof(fc.uint8Array(), marked, text, text, config), (content) => {
    for (const [app, argv] of apps) outcome(() => parse(app, argv, hostWith(content)));
  });
});

test("what the schema accepts, the reader accepts", READY, () => {
  const types = {
    text: undefined,
    tag: api.string({ pattern: /^v\d/ }),
    port: api.integer({ min: 1, max: 99 }),
    ratio: api.number({ max: 1 }),
    level: api.choice(["a", 2]),
    map: keyValue({ key: api.choice(["a", "b"]), value: api.integer() }),
    jsonMap: keyValue({ value: api.json() }),
    ...Object.fromEntries(
      "char bigint decimal boolean date time duration byteSize url json uuid ip filePath"
        .split(" ")
        .map((name) => [name, Reflect.get(api, name)()]),
    ),
  };
  const args = {
    ...Object.fromEntries(
      Object.entries(types).map(([key, type]) => [key, option(`--${key}`, { type })]),
    ),
    v: api.counter("-v"),
    pairs: option("--pairs", { arity: 2, multiple: true }),
    list: option("--list", { type: types.port, split: "," }),
    pick: api.oneOf({ a: option("-a"), b: api.flag("-b") }),
    go: option("--go"),
  };
  const go = command({ args: { text: option("--text") } });
  const app = command({ args, commands: { go }, providers: [configFile({ path: "c.json" })] });
  const Ajv = tool("ajv/dist/2020");
  const accepts = new Ajv({ strict: true }).compile(jsonSchema(app));
  const texts = [
    "",
    "a",
    "v1",
    "a=b",
    "1.50",
    "2026-03-04",
    "2024-02-29T10:30Z",
    "2100-02-29",
    "2026-04-31",
    "1.5GiB",
    "10:30",
    "1h",
    "4KiB",
    "https://a.example",
    "::1",
    "123e4567-e89b-12d3-a456-426614174000",
  ];
  const scalar = fc.constantFrom(...texts, 0, 2, 0.5, -1, 1e21, true, null);
  const value = fc.oneof(
    scalar,
    scalar,
    fc.array(scalar, { maxLength: 4 }),
    fc.dictionary(fc.constantFrom("a", "b", "a=", "", "text"), scalar, { maxKeys: 2 }),
  );
  const accepted = new Set();
  holds(6000, fc.tuple(fc.constantFrom(...Object.keys(args), "other"), value), ([key, each]) => {
    const text = JSON.stringify({ [key]: each });
    if (!accepts(JSON.parse(text))) return;
    accepted.add(key);
    parse(app, ["go"], hostWith(text));
  });
  assert.deepEqual([...accepted].sort(), Object.keys(args).sort());
  assert.equal(parse(app, [], hostWith('{"port": 1.0e1}')).values.port, 10);
});
