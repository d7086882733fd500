// Makes a command from its JSON form, which test/recorded/README.md describes.
import * as whole from "../argparse.ts";

function each(record, build) {
  return Object.fromEntries(Object.entries(record ?? {}).map(([key, part]) => [key, build(part)]));
}

function buildType([name, settings], api) {
  return api[name](
    settings?.value ? { ...settings, value: buildType(settings.value, api) } : settings,
  );
}

function buildArgument({ kind, names, members, type, ...rest }, api) {
  const settings = type ? { ...rest, type: buildType(type, api) } : rest;
  const first = members ? each(members, (member) => buildArgument(member, api)) : names;
  return first ? api[kind](first, settings) : api[kind](settings);
}

/** `api` is the copy of argparse.ts to build it with. */
export function buildCommand({ args, commands, ...settings }, api = whole) {
  return api.command({
    name: "app",
    ...settings,
    args: each(args, (argument) => buildArgument(argument, api)),
    commands: each(commands, (subcommand) => buildCommand(subcommand, api)),
  });
}
