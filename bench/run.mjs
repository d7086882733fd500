// The benchmark. `npm run bench` runs every part, and `npm run bench -- speed cold` only those
// named.
import assert from "node:assert/strict";
import { cpus } from "node:os";
import { size } from "./bundles.mjs";
import { growth } from "./growth.mjs";
import { large } from "./large.mjs";
import { fresh, long } from "./lines.mjs";
import { entries, speed } from "./rates.mjs";
import { cold, whole } from "./starts.mjs";
import { tree } from "./tree.mjs";

const parts = { speed, entries, whole, cold, long, fresh, growth, size, tree, large };
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) {
  assert(Object.hasOwn(parts, name), `the parts are: ${Object.keys(parts).join(", ")}`);
  await parts[name]();
}
