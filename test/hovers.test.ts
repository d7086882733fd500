// What an editor shows under the pointer, as TypeScript's language service gives it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { needs, SOURCE, scratch, TOOLS, tool } from "./support.ts";

const PROGRAM = `
import { choice, command, flag, group, integer, option, parse, positional } from "./argparse.js";

const port = option("--port", { type: integer(), default: 80, env: "P", global: true, secret: true, description: "" });
const loud = flag("--loud", { default: false, env: "L", global: true, description: "" });
const mode = positional({ type: choice(["a", "b"]), default: "a", env: "M", global: true, secret: true, description: "" });
const tags = option("--tag", { multiple: true, validate: (list) => {} });
const login = group({ user: option("--user") }, { required: true });
const add = command({ args: { files: positional({ multiple: true }) } });
const app = command({
  args: { port, loud, mode, tags, token: option("--token", { env: "T", secret: true }) },
  commands: { add },
  chain: true,
  relations: { loud: { conflicts: ["port"] } },
  run({ port, loud, mode, tags, token }) {},
});
const { values, subcommand } = parse(app);
console.log(values.port, values.mode, values.token);
if (subcommand) console.log(subcommand.name, subcommand.values.files);
`;

// The start of a line of the program, and the settings in it.
const SETTINGS = {
  "const port": ["type", "default", "env", "global", "secret", "description"],
  "const loud": ["default", "env", "global", "description"],
  "const mode": ["type", "default", "env", "global", "secret", "description"],
  "const tags": ["multiple", "validate"],
  "const login": ["required"],
  "  args:": ["env", "secret"],
  "  chain:": ["chain"],
  "  relations:": ["relations", "conflicts"],
};

// The start of a line, a name in it, and its type.
const VALUES = [
  ["const port", "port", "Argument<number, number | undefined, number>"],
  ["const loud", "loud", "Argument<boolean, boolean | undefined, boolean>"],
  ["const mode", "mode", 'Argument<"a" | "b", "a" | "b" | undefined, "a" | "b">'],
  ["const tags", "list", "string[]"],
  ["  run(", "port", "number"],
  ["  run(", "loud", "boolean"],
  ["  run(", "mode", '"a" | "b"'],
  ["  run(", "tags", "string[]"],
  ["  run(", "token", "string | undefined"],
  [
    "const { values",
    "values",
    '{ port: number; loud: boolean; mode: "a" | "b"; tags: string[]; token: string | undefined; }',
  ],
  ["console.log", "port", "number"],
  ["console.log", "token", "string | undefined"],
  ["if (subcommand)", "name", '"add"'],
  ["if (subcommand)", "files", "string[]"],
];

const source = readFileSync(SOURCE, "utf8");
const oneLine = (text) => text.replace(/\s+/g, " ").trim();

/** The doc comments that stand above a member of this name in argparse.ts. */
function commentsOn(name) {
  const member = new RegExp(String.raw`/\*\*((?:(?!\*/).)*)\*/\s*${name}\?`, "gs");
  return [...source.matchAll(member)].map(([, text]) => oneLine(text.replace(/^ *\* /gm, "")));
}

function editorWith(compiler) {
  const ts = tool(compiler);
  const file = join(scratch({ "argparse.ts": source, "app.ts": PROGRAM }), "app.ts");
  const service = ts.createLanguageService({
    getCompilationSettings: () => ({
      strict: true,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.NodeNext,
      types: [],
    }),
    getScriptFileNames: () => [file],
    getScriptVersion: () => "1",
    getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(readFileSync(name, "utf8")),
    getCurrentDirectory: ts.sys.getCurrentDirectory,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    fileExists: ts.sys.fileExists,
    readFile: ts.sys.readFile,
  });
  const text = (parts) => oneLine(ts.displayPartsToString(parts));
  return {
    errors: () => service.getSemanticDiagnostics(file).map(({ messageText }) => messageText),
    hover(line, name) {
      const start = PROGRAM.indexOf(`\n${line}`);
      assert.ok(start >= 0, line);
      const info = service.getQuickInfoAtPosition(file, PROGRAM.indexOf(name, start));
      return { head: text(info.displayParts), comment: text(info.documentation) };
    },
  };
}

// TypeScript 7 has no language service to import, so these are the two of test/tools.
for (const compiler of ["typescript", "typescript-5.4"]) {
  describe(compiler, needs(join(TOOLS, compiler)), () => {
    const { errors, hover } = editorWith(compiler);

    test("the program has no errors", () => assert.deepEqual(errors(), []));

    test("a setting shows its doc comment", () => {
      for (const [line, names] of Object.entries(SETTINGS)) {
        for (const name of names) {
          const { head, comment } = hover(line, `${name}:`);
          assert.ok(commentsOn(name).includes(comment), `${line}, ${name}: "${comment}"`);
          assert.doesNotMatch(head, /\b(ItemOr|ItemOf|Shape|NoInfer|Sealed)</);
        }
      }
    });

    test("a value shows its plain type", () => {
      for (const [line, name, type] of VALUES) {
        const { head } = hover(line, name);
        assert.equal(head.slice(head.lastIndexOf(`${name}: `)), `${name}: ${type}`);
      }
    });
  });
}
