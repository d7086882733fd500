// Parses and draws help in headless Chromium, with no `process` and with the stand-ins of bundlers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { compiled, needs, output, scratch } from "./support.ts";

const PAGE = `<meta charset="utf-8"><pre id="out"></pre><script type="module">
${compiled()}
const results = [];
for (const shim of [undefined, { env: {} }, { env: {}, argv: [], cwd: () => "/", browser: true }]) {
  globalThis.process = shim;
  const app = command({ args: { n: option("-n", { type: integer(), default: 1, description: "日本語" }) } });
  const logged = [];
  console.log = console.error = (text) => logged.push(text);
  const codes = [await run(app, ["--help"]), await run(app, ["-x"])];
  results.push([parse(app, ["-n3"]).values.n, parse(app).values.n, codes, logged[0] + "\\n" === help(app), logged[1].split("\\n")[0]]);
}
out.textContent = JSON.stringify(results);
</script>`;

test("a browser parses, draws help and reports an error", needs("chromium"), () => {
  const cwd = scratch({ "page.html": PAGE });
  const flags =
    `--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --user-data-dir=profile --dump-dom`.split(/\s+/);
  // Chromium does not start as root with its sandbox.
  if (process.getuid?.() === 0) flags.push("--no-sandbox");
  const page = output(["chromium", ...flags, `file://${cwd}/page.html`], { cwd });
  const results = JSON.parse(/<pre id="out">(.*?)<\/pre>/.exec(page)[1]);
  assert.deepEqual(results, Array(3).fill([3, 1, [0, 2], true, "error: unknown option '-x'"]));
});
