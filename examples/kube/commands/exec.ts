import { command, passthrough, positional } from "../../../argparse.ts";
import { globals } from "../globals.ts";

export default command({
  args: {
    ...globals,
    pod: positional({ description: "Where to run it" }),
    program: passthrough({ required: true, description: "What to run" }),
  },
  run({ namespace, pod, program }) {
    console.log(`in ${namespace}/${pod}: ${program.join(" ")}`);
  },
});
