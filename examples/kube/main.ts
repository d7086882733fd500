// A large tool in several files: shared globals, lazy commands, plug-ins and errors as JSON.
import { command, lazy, passthrough, run } from "../../argparse.ts";
import { globals } from "./globals.ts";

await run(
  command({
    name: "kube",
    description: "Control a cluster. Any other command runs the program kube-COMMAND.",
    args: { ...globals, plugIn: passthrough({ fromUnknown: true, hidden: true }) },
    commands: {
      get: lazy({
        description: "List resources",
        heading: "Basic commands",
        load: () => import("./commands/get.ts"),
      }),
      exec: lazy({
        description: "Run a program in a pod",
        heading: "Troubleshooting",
        load: () => import("./commands/exec.ts"),
      }),
    },
    // A line that fails has no values, so a variable and not an option asks for this.
    formatError: (error, standard) =>
      process.env.KUBE_ERRORS === "json" ? JSON.stringify(error) : standard,
    run: async ({ plugIn }, context) => (await import("./external.ts")).external(plugIn, context),
  }),
);
