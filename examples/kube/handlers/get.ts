// Loaded only when `get` runs, so it may import a heavy client.
import type { Values } from "../commands/get.ts";

export function get({ kind, namespace, output }: Values): void {
  const items = [1, 2].map((i) => `${namespace}/${kind}/web-${i}`);
  console.log(output === "json" ? JSON.stringify(items) : items.join("\n"));
}
