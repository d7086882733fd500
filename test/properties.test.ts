// Properties of generated specs and lines.
import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import {
  command,
  complete,
  configFile,
  describeCommand,
  envPrefix,
  explain,
  help,
  option,
  parse,
  scan,
  toArgv,
} from "../argparse.ts";
import { buildCommand } from "./build-spec.ts";
import { fc, holds, hostWith, outcome, READY } from "./fast-check.ts";
import { generators } from "./generators.ts";
import { BASH, output, shell, shellWords, spawn } from "./support.ts";

const HOST = hostWith("a 1");

test(
  "any line gives a result, a UsageError or an ExitRequest; explain and completion never throw",
  READY,
  () => {
    holds(500, generators(fc).specAndLines, ([spec, lines]) => {
      const app = buildCommand(spec);
      for (const argv of lines) {
        outcome(() => parse(app, argv, HOST));
        outcome(() => [...scan(app, argv, HOST)]);
        assert.equal(typeof explain(app, argv, HOST), "string");
        for (const { value } of complete(app, argv, HOST).candidates) {
          assert.equal(typeof value, "string");
        }
      }
    });
  },
);

const MARKER = "hunter2";

/** The spec with some secrets in it, and ways in which a user may write one. */
function withSecrets(spec, settings, hasPositional) {
  const secret = {
    kind: "option",
    names: "-y, --secret",
    secret: true,
    global: true,
    env: "SECRET",
    ...settings,
  };
  const args = { ...spec.args, secret };
  if (hasPositional && !spec.defaultCommand) {
    args.word = { kind: "positional", secret: true, required: false };
  }
  const validate = (values) => inspect(values, { depth: 9 });
  return buildCommand({
    ...spec,
    args,
    validate,
    providers: [envPrefix("APP"), configFile({ path: "c.json" })],
  });
}

test("a secret is in no output, whichever source has it and wherever its word goes", READY, () => {
  const attached = ["--secret=#", "--secret:#", "-y#", "--secret #"].map((word) => [[word], {}]);
  // The marker may stand anywhere in the line once a source makes it a secret.
  const anywhere = [["#"], ["--#"], ["@#"], ["-a", "#"], ["--secret", "#"], ["k=#,#"]];
  const sources = [
    { env: { SECRET: MARKER } },
    { env: { APP_SECRET: MARKER } },
    { config: { secret: MARKER } },
    { settings: { default: MARKER } },
    { settings: { fallback: MARKER } },
  ];
  const planting = fc.oneof(
    fc.constantFrom(...attached, [["--secret", "#"], { settings: { prompt: true } }]),
    fc.tuple(fc.constantFrom(...anywhere), fc.constantFrom(...sources)),
  );
  const cases = fc.tuple(generators(fc).specAndLines, planting, fc.nat(7), fc.boolean());
  holds(
    400,
    cases,
    ([[spec, lines], [words, { env = {}, config = {}, settings }], at, hasPositional]) => {
      const app = withSecrets(spec, settings, hasPositional);
      const readFile = (path) =>
        path === "c.json" ? Buffer.from(JSON.stringify(config)) : assert.fail(path);
      const host = { ...HOST, env, readFile, prompt: () => MARKER };
      const texts = [help(app), JSON.stringify(describeCommand(app))];
      for (const line of lines) {
        const argv = line.toSpliced(at, 0, ...words.map((word) => word.replaceAll("#", MARKER)));
        const failure = (error) => texts.push(`${error.stack} ${error.tip} ${error.text}`) > 0;
        assert.throws(() => parse(app, argv, host), failure);
        texts.push(explain(app, argv, host), inspect(complete(app, [...argv, ""], host)));
      }
      assert.deepEqual(
        texts.filter((text) => text.includes(MARKER)),
        [],
      );
    },
  );
});

/** The documented limits: the specs for which toArgv may refuse values that some line gives. */
function isPastLimits(spec) {
  const hasPassthrough = holdsPart(spec, ({ kind }) => kind === "passthrough");
  const hasUnmatched = holdsPart(spec, ({ kind }) => kind === "unmatched");
  return (
    (hasUnmatched && holdsPart(spec, takesUnknownWords)) ||
    holdsPart(spec, (part) => part.multiple && membersOf(part).some((member) => member.members)) ||
    (hasPassthrough && (spec.parser.stopAtPositional || holdsPart(spec, isChoiceWithPositional))) ||
    holdsPart(spec, isGroupWithLooseWord) ||
    // Its word is written ahead of the subcommand, where it may mean something else.
    holdsPart(spec, ({ kind, global }) => kind === "positional" && global)
  );
}

const membersOf = (part) => Object.values(part.members ?? {});
const positionalsOf = (part) => membersOf(part).filter(({ kind }) => kind === "positional");
const takesUnknownWords = (part) => part.kind === "positional" && part.hyphenValues;
const isChoiceWithPositional = (part) => part.kind === "oneOf" && positionalsOf(part).length > 0;
const isGroupWithLooseWord = (part) =>
  part.kind === "group" &&
  positionalsOf(part).some(
    (word) => word.default || membersOf(part).some((member) => member.global),
  );

function holdsPart(part, isWanted) {
  if (typeof part !== "object" || part === null) return false;
  return isWanted(part) || Object.values(part).some((inner) => holdsPart(inner, isWanted));
}

function isWritable(app, result) {
  try {
    return Array.isArray(toArgv(app, result));
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

test("parse(toArgv(values)) equals values", READY, () => {
  let accepted = 0;
  holds(1500, generators(fc).specAndLines, ([spec, lines]) => {
    const app = buildCommand(spec);
    for (const result of lines.flatMap((argv) => outcome(() => parse(app, argv, HOST)) ?? [])) {
      accepted++;
      if (isPastLimits(spec) && !isWritable(app, result)) continue;
      assert.deepEqual(parse(app, toArgv(app, result), HOST), result);
    }
  });
  assert.ok(accepted > 1000, "too few generated lines are accepted to prove anything");
});

test("the order of the letters in a cluster of flags changes nothing", READY, () => {
  let accepted = 0;
  holds(1500, generators(fc).specAndLines, ([spec]) => {
    const app = buildCommand(spec);
    const flags = [spec, spec.commands?.go ?? {}].flatMap(({ args = {} }) => Object.values(args));
    const letters = flags.filter(({ kind }) => kind === "flag").map(({ names }) => names[1]);
    const [forward, backward] = [letters, letters.toReversed()].map((each) =>
      outcome(() => parse(app, [`-${each.join("")}`], HOST)),
    );
    // An unknown word may be kept as it was typed.
    if (letters.length < 2 || /unmatched|fromUnknown|hyphenValues/.test(JSON.stringify(spec))) {
      return;
    }
    assert.deepEqual(backward, forward);
    if (forward) accepted++;
  });
  assert.ok(accepted > 10);
});

test("wrapping loses no text, and only a single word overflows", READY, () => {
  const piece = fc.constantFrom(
    "a",
    "word",
    " ",
    " ",
    "  ",
    "\n",
    "\t",
    "日本",
    "。",
    "e\u0301",
    "👩‍💻",
    "https://example.com/a-b",
    "[x:",
    "<y>",
  );
  const text = fc.array(piece, { maxLength: 40 }).map((parts) => parts.join(""));
  holds(500, fc.tuple(text, fc.integer({ min: 1, max: 100 })), ([description, columns]) => {
    const visible = (all) => all.replace(/\s/g, "");
    const args = { x: option("--x", { description }) };
    const screen = (sections) =>
      help(command({ description, args, help: { names: "", sections } }), { columns });
    assert.equal(visible(screen(["options"])), `Options:--x<X>${visible(description)}`);
    assert.equal(visible(screen(["description"])), visible(description));
    const plainLines = screen(["description"])
      .split("\n")
      .filter((line) => /^[ -Z^-~]*$/.test(line));
    for (const line of plainLines) {
      assert.ok(line.length <= columns || !line.trim().includes(" "), line);
    }
  });
});

test("generated lines agree with GNU getopt", {
  skip: READY.skip || (shell("getopt -T").status !== 4 && !process.env.CI && "needs GNU getopt"),
}, () => {
  const needed = { kind: "option", multiple: true, hyphenValues: true };
  const optional = { kind: "option", multiple: true, fallback: "", attached: true };
  const args = {
    a: { kind: "counter", names: "-a, --all" },
    b: { kind: "counter", names: "-b, --almost" },
    o: { ...needed, names: "-o, --output" },
    c: { ...optional, names: "-c, --color" },
    rest: { kind: "positional", multiple: true },
  };
  const keys = { "--all": "a", "--almost": "b", "--output": "o", "--color": "c" };
  // The documented departures are left out: "=" behind a short option, and negative numbers.
  const short = fc.stringMatching(/^-[abocz]{1,3}x?$/);
  const long = fc.tuple(
    fc.constantFrom(...Object.keys(keys), "--zz"),
    fc.integer({ min: 3, max: 8 }),
    fc.constantFrom("", "", "=", "=x=y"),
  );
  const word = fc.oneof(
    short,
    long.map(([name, length, value]) => name.slice(0, length) + value),
    fc.constantFrom("", "-", "--", "x", "a b", "it's"),
  );
  holds(
    300,
    fc.tuple(fc.array(word, { maxLength: 5 }), fc.boolean()),
    ([argv, stopAtPositional]) => {
      const app = buildCommand({
        args,
        help: false,
        parser: { abbreviations: true, stopAtPositional },
      });
      const answer = spawn([
        "getopt",
        "-o",
        `${stopAtPositional ? "+" : ""}abo:c::`,
        "-l",
        "all,almost,output:,color::",
        "--",
        ...argv,
      ]);
      const ours = outcome(() => parse(app, argv).values);
      if (answer.status !== 0) return assert.equal(ours, undefined);
      const words = output([...BASH, `printf '%s\\0' ${answer.stdout}`])
        .split("\0")
        .slice(0, -1);
      const theirs = { a: 0, b: 0, o: [], c: [], rest: words };
      for (let name = words.shift(); name !== "--"; name = words.shift()) {
        const key = keys[name] ?? name[1];
        if (args[key].kind === "counter") theirs[key]++;
        else theirs[key].push(words.shift());
      }
      assert.deepEqual(ours, theirs, shellWords(argv));
    },
  );
});
