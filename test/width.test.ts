// The width of text in a terminal, against the package string-width.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { command, help } from "../argparse.ts";
import { needs, TOOLS } from "./support.ts";

/** A table pads its terms to the widest, so the padding tells how wide each is taken to be. */
function widthsOf(texts) {
  const rows = ["x".repeat(28), ...texts].map((text) => ({ term: text, text: "|" }));
  const screen = help(command({ help: { sections: [(_, layout) => layout.table(rows)] } }));
  return screen
    .split("\n")
    .slice(1, -1)
    .map((line, i) => 33 - (line.length - texts[i].length));
}

const SAMPLES =
  `\u2329 \ufe10 \u{1f200} 日本語 한국어 \u1112\u1161\u11ab ｶﾞｷﾞ ＡＢ e\u0301 नमस्ते क्षि हिन्दी
  สวัสดี தமிழ் বাংলা مرحبا שָׁלוֹם 👨‍👩‍👧 🇫🇷 ❤️ ❤ 👍🏽 ☝🏽 1️⃣ ⌚ © a\u200bb a\xadb`.split(/[ \n]+/);

test("widths agree with string-width", needs(join(TOOLS, "string-width")), async () => {
  const { default: stringWidth } = await import(join(TOOLS, "string-width/index.js"));
  const everySeventh = Array.from({ length: 0x20100 / 7 }, (_, i) =>
    String.fromCodePoint(0xa1 + i * 7),
  );
  // A lone half of a flag is left out: terminals do not agree on it.
  const texts = [...SAMPLES, ...everySeventh.filter((char) => !/[\p{C}\p{Z}\p{RI}]/u.test(char))];
  const widths = widthsOf(texts);
  assert.deepEqual(texts.filter((text, i) => widths[i] !== stringWidth(text)).map(escape), []);
});

test("the Thai vowel SARA AM takes a cell of its own, where string-width gives it none", () => {
  assert.deepEqual(widthsOf(["น้ำ", "กำ"]), [2, 2]);
});
