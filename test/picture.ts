// Draws the coloured help of examples/git.ts as an SVG, for the README.
import { join } from "node:path";
import { output, ROOT, TSX } from "./support.ts";

export const PICTURE = join(ROOT, "docs/help.svg");

const ATTRIBUTES = {
  1: 'font-weight="bold"',
  2: 'fill="#8b949e"',
  4: 'text-decoration="underline"',
  36: 'fill="#56d4dd"',
};

function drawLine(line, row) {
  const escaped = line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const spans = escaped.replaceAll("\x1b[", "\0").replace(/\0([\d;]+)m/g, (_, codes) => {
    return codes === "0"
      ? "</tspan>"
      : `<tspan ${codes
          .split(";")
          .map((code) => ATTRIBUTES[code])
          .join(" ")}>`;
  });
  return `<text x="16" y="${28 + row * 19}" xml:space="preserve">${spans}</text>`;
}

export function helpPicture() {
  const help = output([...TSX, join(ROOT, "examples/git.ts"), "commit", "--help"], {
    env: { FORCE_COLOR: "1" },
  });
  const lines = `$ git commit --help\n${help}`.trimEnd().split("\n");
  const font = `font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="640" height="${lines.length * 19 + 28}" ${font} fill="#e6edf3">`,
    '<rect width="100%" height="100%" rx="8" fill="#0d1117"/>',
    ...lines.map(drawLine),
    "</svg>\n",
  ].join("\n");
}
