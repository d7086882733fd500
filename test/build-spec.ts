// Makes a command from its JSON form, which test/recorded/README.md describes.
import * as api from "../argparse.ts";

const constructors = new Map(Object.entries(api));

function each(record, build) {
  return Object.fromEntries(Object.entries(record ?? {}).map(([key, part]) => [key, build(part)]));
}

function buildType([name, settings]) {
  return constructors.get(name)(
    settings?.value ? { ...settings, value: buildType(settings.value) } : settings,
  );
}

function buildArgument({ kind, names, members, type, ...rest }) {
  const settings = type ? { ...rest, type: buildType(type) } : rest;
  const first = members ? each(members, buildArgument) : names;
  return first ? constructors.get(kind)(first, settings) : constructors.get(kind)(settings);
}

export function buildCommand({ args, commands, ...settings }) {
  return api.command({
    name: "app",
    ...settings,
    args: each(args, buildArgument),
    commands: each(commands, buildCommand),
  });
}
