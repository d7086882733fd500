import { choice, command, type Infer, positional } from "../../../argparse.ts";
import { globals } from "../globals.ts";

const args = {
  ...globals,
  kind: positional({ type: choice(["pods", "services"]), description: "What to list" }),
};

// From the arguments, and not from the command: its type depends on the handler, which needs this.
export type Values = Infer<typeof args>;

export const get = command({
  description: "List resources",
  heading: "Basic commands",
  args,
  run: async (values) => (await import("../handlers/get.ts")).get(values),
});
