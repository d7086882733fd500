// The examples against the real tools that they imitate, and their man pages against mandoc.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync, cpSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { command, manPage, option } from "../argparse.ts";
import {
  bundled,
  needs,
  output,
  ROOT,
  SOURCE,
  scratch,
  shell,
  spawn,
  TSC,
  TSX,
} from "./support.ts";

const example = (name) => bundled(join(ROOT, "examples", name));
const ifGnu = (tool) => ({
  skip:
    !process.env.CI && !shell(`${tool} --version`).stdout.includes("GNU") && `needs GNU ${tool}`,
});

test("base64.ts gives the output of coreutils", ifGnu("base64"), () => {
  const program = example("base64.ts");
  const binary = randomBytes(200_003);
  const encoded = output(["base64"], { input: binary });
  const cwd = scratch({
    binary,
    encoded,
    empty: "",
    exact: "x".repeat(57),
    dirty: encoded.replaceAll("\n", "*\r\n"),
    joined: "YQ==YWI=\n",
  });
  const lines = [
    [SOURCE],
    ["binary"],
    ["empty"],
    ["exact"],
    ["-w0", "binary"],
    ["--wrap", "7", "binary"],
    [],
    ["-"],
    ["-d", "encoded"],
    ["-di", "dirty"],
    ["-d", "dirty"],
    ["-d", "joined"],
  ];
  for (const words of lines) {
    const settings = {
      cwd,
      encoding: "latin1",
      input: words.length === 0 || words[0] === "-" ? binary : undefined,
    };
    assert.deepEqual(
      spawn([...program, ...words], settings),
      spawn(["base64", ...words], settings),
      words.join(" "),
    );
  }
});

test("find.ts gives the results of GNU find", ifGnu("find"), () => {
  const cwd = scratch({
    "a.ts": "",
    ".b.md": "x",
    "src/c.ts": "x",
    "src/d [1].md": "",
    "src/deep.ts/e.txt": "",
    "src/-o": "",
  });
  const ours = example("find.ts");
  symlinkSync("src", join(cwd, "link"));
  const lines = [
    "",
    "src/ a.ts",
    "-maxdepth 1",
    "-name *.ts -type f",
    "-type l",
    "-name [a-c].?s -o -name *.md",
    "-not -name *.ts -type f",
    "-name *.ts -not -type f",
    "-type d -o ! -not -name -o",
    "-name *\\[1]*",
    "-name [!a-d]*",
    "-name *.md -exec echo <{}> ;",
    "-exec test -s {} ; -type f -exec echo full {} ; -o -exec echo other {} ;",
  ];
  for (const words of lines.map((line) => line.split(" ").filter(Boolean))) {
    const found = (program) =>
      output([...program, ...words], { cwd })
        .split("\n")
        .sort();
    assert.deepEqual(found(ours), found(["find"]), words.join(" "));
  }
});

function lint(page) {
  assert.deepEqual(spawn(["mandoc", "-Tlint", "-Wwarning"], { input: page }), {
    status: 0,
    stdout: "",
    stderr: "",
  });
}

for (const name of readdirSync(join(ROOT, "examples")).filter((file) => file.endsWith(".ts"))) {
  test(`mandoc accepts the man page of ${name}`, needs("mandoc"), () => {
    // The example runs against a stand-in whose entry points print the page of the command that
    // they get.
    const standIn = `import { manPage } from ${JSON.stringify(SOURCE)};
      export * from ${JSON.stringify(SOURCE)};
      export function run(app) { console.log(manPage(app, { date: "2026-03-04" }).trimEnd()); process.exit(); }
      export const parseOrExit = run;`;
    const cwd = scratch({
      "argparse.ts": standIn,
      "examples/it.ts": readFileSync(join(ROOT, "examples", name)),
    });
    lint(output(bundled(join(cwd, "examples/it.ts")), { cwd }));
  });
}

test("mandoc shows an author's text as it was written", needs("mandoc"), () => {
  const texts = [".SH no", '\'br \\fB \\" "q" `a` ~^-', "  indented", "café 日本"];
  const description = `${texts.join("\n")}\n\n\nend \n`;
  const page = manPage(
    command({ name: "app", description, args: { x: option("--long", { description }) } }),
    {
      date: "2026-03-04",
    },
  );
  lint(page);
  const shown = output(["mandoc", "-Tutf8"], { input: page })
    .split("\n")
    .map((line) => line.trim());
  for (const text of texts) {
    assert.equal(shown.filter((line) => line === text.trim()).length, 2, text);
  }
});

test("kube: help loads no command, and a command only itself", () => {
  const cwd = scratch({ "argparse.ts": readFileSync(SOURCE) });
  cpSync(join(ROOT, "examples/kube"), join(cwd, "examples/kube"), { recursive: true });
  for (const name of ["commands/get", "commands/exec", "external"]) {
    appendFileSync(join(cwd, `examples/kube/${name}.ts`), `console.log("loaded ${name}");`);
  }
  const loadedBy = (...words) =>
    output([...TSX, "examples/kube/main.ts", ...words], { cwd }).match(/^loaded .*/gm);
  assert.deepEqual(
    [loadedBy("--help"), loadedBy("get", "-h"), loadedBy("get", "pods")],
    [null, ["loaded commands/get"], ["loaded commands/get"]],
  );
});

test(
  "gh.ts: the commander version compiles, and passes the same tests",
  needs(join(ROOT, "bench/node_modules/commander")),
  () => {
    const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, "tsconfig.json"), "utf8"));
    const typeRoots = [join(ROOT, "node_modules/@types")];
    const tests = join(ROOT, "bench/gh.test.ts");
    const config = { compilerOptions: { ...compilerOptions, typeRoots }, files: [tests] };
    output([...TSC, "-p", scratch({ "tsconfig.json": JSON.stringify(config) })]);
    output([...TSX, tests]);
    for (const program of ["examples/gh.ts", "bench/gh.ts"]) {
      const login = [...TSX, join(ROOT, program), "auth", "login", "--with-token"];
      assert.equal(output(login, { input: "demo\n" }), "Logged in as demo-user\n");
    }
  },
);

test(
  "groff breaks no URL or name and wraps a synopsis, and whatis reads accents",
  needs("groff", "lexgrog"),
  () => {
    const whole = [
      "https://example.org/documentation/configuration/environment",
      "APPLICATION_CONFIGURATION_DIRECTORY",
    ];
    const description = Array.from(
      { length: 12 },
      (_, i) => `${"a ".repeat(i)}${whole.join(" then ")}`,
    ).join(" ");
    const args = Object.fromEntries(
      [..."abcdefg"].map((key) => [key, option(`--${key}-long-name`, { description })]),
    );
    const page = manPage(
      command({ name: "app", description: "Café", args, help: { synopsis: "detailed" } }),
    );
    const shown = output(["groff", "-k", "-man", "-Tutf8", "-P-cbou"], { input: page });
    for (const word of whole) assert.equal(shown.split(word).length - 1, 12 * 7);
    assert.deepEqual(
      shown.split("\n").filter((line) => line.length > 80),
      [],
    );
    assert.match(
      output(["lexgrog", "-"], { input: page, env: { LC_ALL: "C.UTF-8" } }),
      /app - Café/,
    );
  },
);

test("a man page's date follows SOURCE_DATE_EPOCH", () => {
  const program = `import { command, manPage } from ${JSON.stringify(SOURCE)}; console.log(manPage(command()));`;
  const page = bundled(join(scratch({ "page.ts": program }), "page.ts"));
  assert.match(
    output(page, { env: { SOURCE_DATE_EPOCH: "86400" } }),
    /^\.TH "PAGE" 1 "1970-01-02"/,
  );
});
