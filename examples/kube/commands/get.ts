// Loaded only when a line reaches `get`, so it may import a heavy client.
import { choice, command, positional } from "../../../argparse.ts";
import { globals } from "../globals.ts";

export default command({
  args: {
    ...globals,
    kind: positional({ type: choice(["pods", "services"]), description: "What to list" }),
  },
  run({ kind, namespace, output }) {
    const items = [1, 2].map((i) => `${namespace}/${kind}/web-${i}`);
    console.log(output === "json" ? JSON.stringify(items) : items.join("\n"));
  },
});
