import { command, type Infer, passthrough, positional } from "../../../argparse.ts";
import { globals } from "../globals.ts";

const args = {
  ...globals,
  pod: positional({ description: "Where to run it" }),
  program: passthrough({ required: true, description: "What to run" }),
};

export type Values = Infer<typeof args>;

export const exec = command({
  description: "Run a program in a pod",
  heading: "Troubleshooting",
  args,
  run: async (values) => (await import("../handlers/exec.ts")).exec(values),
});
