// Seeded and quick by default; `npm run test:long` takes new seeds and many runs.
import assert from "node:assert/strict";
import { join } from "node:path";
import { ExitRequest, UsageError } from "../argparse.ts";
import { needs, TOOLS, tool } from "./support.ts";

export const READY = needs(join(TOOLS, "fast-check"));
export const fc = READY.skip ? undefined : tool("fast-check");
const SCALE = Number(process.env.PROPERTY_SCALE ?? 1);

export function holds(runs, arbitrary, check) {
  const before = Object.getOwnPropertyNames(Object.prototype);
  fc.assert(fc.property(arbitrary, check), {
    numRuns: runs * SCALE,
    ...(SCALE === 1 && { seed: 1 }),
  });
  assert.deepEqual(Object.getOwnPropertyNames(Object.prototype), before);
}

export function samples(runs, arbitrary) {
  return fc.sample(arbitrary, { numRuns: runs * SCALE, ...(SCALE === 1 && { seed: 1 }) });
}

/** Texts that are some of these pieces in a row. */
export function madeOf(pieces, maxLength = 20) {
  return fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(""));
}

/** The result, or `undefined` for one of the two errors that a user may cause. */
export function outcome(work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof UsageError || error instanceof ExitRequest) return undefined;
    throw error;
  }
}

export function hostWith(content) {
  return {
    env: {},
    interactive: false,
    readFile: () => Buffer.from(content),
    fileKind: () => "file",
  };
}
