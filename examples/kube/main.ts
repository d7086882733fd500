// A large tool in several files: shared globals, lazy handlers, plug-ins and errors as JSON.
import { command, passthrough, run } from "../../argparse.ts";
import { exec } from "./commands/exec.ts";
import { get } from "./commands/get.ts";
import { globals } from "./globals.ts";

await run(
  command({
    name: "kube",
    description: "Control a cluster. Any other command runs the program kube-COMMAND.",
    args: { ...globals, plugIn: passthrough({ fromUnknown: true, hidden: true }) },
    commands: { get, exec },
    // A line that fails has no values, so a variable and not an option asks for this.
    formatError: (error, standard) =>
      process.env.KUBE_ERRORS === "json" ? JSON.stringify(error) : standard,
    run: async ({ plugIn }, context) =>
      (await import("./handlers/external.ts")).external(plugIn, context),
  }),
);
