// Runs every sample and transcript in the Markdown files. Each page gets a folder with argparse.ts
// and examples/ in it. A block marked `file=NAME` is saved there, and a `console` block is
// replayed. `UPDATE_DOCS=1` rewrites the output.
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { MAIN } from "./copies.ts";
import { helpPicture, PICTURE } from "./picture.ts";
import { bundled, output, ROOT, SOURCE, scratch, shell, shellWords, TSC, TSX } from "./support.ts";

const markdownIn = (folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));
const PAGES = ["README.md", ...markdownIn("docs"), ...markdownIn("examples")];
const BLOCK = /^```(\w*)(?: file=(\S+))?\n(.*?)^```$/gms;
const read = (page) => readFileSync(join(ROOT, page), "utf8");

/** Starting tsx is most of a transcript's time. So only the README goes through it, with any line
 * that changes folder, and whatever is being recorded. The other programs are bundled. */
function starterFor(line, page, cwd) {
  const [, script] = /npx tsx ([\w/.]\S*\.ts)\b/.exec(line) ?? [];
  if (!script || page === "README.md" || line.includes("cd ") || process.env.UPDATE_DOCS) {
    return `${shellWords(TSX)} "\${@:2}"`;
  }
  return `${shellWords(bundled(join(cwd, script)))} "\${@:3}"`;
}

function replay(transcript, page, cwd) {
  let text = "";
  for (const [, line] of transcript.matchAll(/^\$ (.*)/gm)) {
    // The function stands in for npx, which would look for tsx in the page's folder.
    const copier = `argparse-single() { ${shellWords([process.execPath, MAIN])} "$@"; }`;
    const prelude = `npx() { ${starterFor(line, page, cwd)}; }; ${copier}; exec 2>&1`;
    text += `$ ${line}\n${shell(`${prelude}; ${line}`, { cwd }).stdout}`;
  }
  return text;
}

const proseOf = (page) => read(page).replace(BLOCK, "");

/** As GitHub makes them from headings. */
function anchorsOf(page) {
  const headings = [...proseOf(page).matchAll(/^#+ (.+)/gm)].map(([, title]) => title);
  return headings.map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function checkLinks(page) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, "");
  for (const [link, path, anchor] of prose.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
    const target = path ? join(dirname(page), path) : page;
    assert.ok(existsSync(join(ROOT, target)), link);
    if (anchor) assert.ok(anchorsOf(target).includes(anchor), link);
  }
}

test("the samples of every page compile", () => {
  const files = {};
  for (const page of PAGES) {
    // All pages share one argparse.ts, so that it is checked once.
    const shared = `export * from ${JSON.stringify(SOURCE)};`;
    files[`${page}/argparse.ts`] = shared;
    for (const [, language, file, body] of read(page).matchAll(BLOCK)) {
      if (language !== "ts") continue;
      files[`${page}/${file}`] = body;
      files[join(page, dirname(file), "argparse.ts")] = shared;
    }
  }
  const { compilerOptions } = JSON.parse(read("tsconfig.json"));
  const typeRoots = [join(ROOT, "node_modules/@types")];
  const config = { compilerOptions: { ...compilerOptions, typeRoots }, files: Object.keys(files) };
  const cwd = scratch({ ...files, "tsconfig.json": JSON.stringify(config) });
  assert.equal(output([...TSC, "-p", "."], { cwd }), "");
});

/** A folder with the files of a page, and the examples if it runs any. */
function folderFor(text) {
  const blocks = [...text.matchAll(BLOCK)].filter(([, , file]) => file);
  const files = Object.fromEntries(blocks.map(([, , file, body]) => [file, body]));
  const cwd = scratch({ ...files, "argparse.ts": readFileSync(SOURCE) });
  if (/^\$ .*examples\//m.test(text)) {
    cpSync(join(ROOT, "examples"), join(cwd, "examples"), { recursive: true });
  }
  return cwd;
}

for (const page of PAGES.filter((each) => /^\$ .*npx tsx/m.test(read(each)))) {
  test(`${page}: its samples give the same from a fitted copy`, () => {
    const cwd = folderFor(read(page));
    assert.match(output([process.execPath, MAIN, "--fit"], { cwd }), /ts-fit/);
    for (const [, language, file, body] of read(page).matchAll(BLOCK)) {
      if (file) writeFileSync(join(cwd, file), body);
      if (language === "console") assert.equal(replay(body, page, cwd), body);
    }
  });
}

for (const page of PAGES) {
  test(`${page}: its samples run, and its links lead somewhere`, () => {
    const text = read(page);
    const cwd = folderFor(text);
    const replayed = text.replace(BLOCK, (block, language, file, body) => {
      if (language === "console") return `\`\`\`console\n${replay(body, page, cwd)}\`\`\``;
      // projects.test.ts and packaging.test.ts run the README's commands.
      if (language === "sh" && page === "README.md") return block;
      assert.ok(file, `a ${language} block has no file name, so nothing runs it`);
      writeFileSync(join(cwd, file), body);
      assert.ok(text.split(file).length > 2, `nothing uses ${file}`);
      return block;
    });
    if (process.env.UPDATE_DOCS) writeFileSync(join(ROOT, page), replayed);
    else assert.equal(text, replayed);
    checkLinks(page);
  });
}

test("the README's picture is the program's real help", () => {
  if (process.env.UPDATE_DOCS) writeFileSync(PICTURE, helpPicture());
  assert.equal(readFileSync(PICTURE, "utf8"), helpPicture());
});

test("the reference names every export, the README every page, and each example has a transcript", () => {
  for (const [, name] of read("argparse.ts").matchAll(/^export (?:async )?\S+ (\w+)/gm)) {
    assert.ok(read("docs/reference.md").includes(`\`${name}\``), name);
  }
  for (const page of markdownIn("docs")) assert.ok(read("README.md").includes(`(${page})`), page);
  for (const name of readdirSync(join(ROOT, "examples")).filter((file) => file.endsWith(".ts"))) {
    assert.match(read("examples/README.md"), new RegExp(`^\\$ .*examples/${name}`, "m"));
  }
});

test("the example at the top of argparse.ts works", () => {
  const sample = /^ \* {3}import .*?^ \* {3}}\)\);$/ms
    .exec(read("argparse.ts"))[0]
    .replace(/^ \*/gm, "");
  const cwd = scratch({ "argparse.ts": readFileSync(SOURCE), "greet.ts": sample });
  assert.equal(output([...TSX, "greet.ts", "-ln2", "you"], { cwd }), "HELLO, you!!\n");
});
