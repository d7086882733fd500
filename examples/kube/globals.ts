// Each subcommand spreads these into its own `args`, and so gets their values with their types.
import { choice, option } from "../../argparse.ts";

export const globals = {
  namespace: option("-n, --namespace, --project", {
    global: true,
    default: "default",
    description: "The namespace to work in",
    deprecated: { "--project": "use --namespace" },
  }),
  output: option("-o, --output", {
    global: true,
    type: choice(["table", "json"]),
    default: "table",
    description: "How to print",
  }),
};
