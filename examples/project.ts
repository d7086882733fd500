// Finds its settings as project tools do: in the nearest folder that has any, and then the user's.
import {
  command,
  configFile,
  envPrefix,
  explain,
  filePath,
  integer,
  option,
  parseOrExit,
} from "../argparse.ts";

/** Stands in for `parse` of the package "yaml", and knows only lines of "key: value". */
function parseYaml(text: string): unknown {
  return Object.fromEntries(
    [...text.matchAll(/^(\w+): *(.*)$/gm)].map(([, key, value]) => [key, value]),
  );
}

/** Any file that is not YAML is left to the built-in formats. */
const format = (text: string, path: string) =>
  /\.ya?ml$/.test(path) ? parseYaml(text) : undefined;

const site = command({
  name: "site",
  providers: [
    envPrefix("SITE"),
    configFile({ path: ".env", ignoreUnknown: true }),
    configFile({ path: ["site.yaml", "site.json"], searchUp: true, format }),
    configFile({ path: "package.json", section: "site", searchUp: true }),
    configFile({ path: "~/.config/site/config.json" }),
  ],
  args: {
    title: option("--title"),
    port: option("--port", { type: integer(), default: 80 }),
    out: option("--out", { type: filePath({ resolve: true }) }),
  },
});

parseOrExit(site);
process.stdout.write(explain(site));
