import type { Values } from "../commands/exec.ts";

export function exec({ namespace, pod, program }: Values): void {
  console.log(`in ${namespace}/${pod}: ${program.join(" ")}`);
}
