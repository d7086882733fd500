// Random specs, in the JSON form of build-spec.ts, and random command lines for them.
export function generators(fc) {
  const some = (model) => fc.record(model, { requiredKeys: [] });
  const yes = fc.constant(true);
  const type = fc.constantFrom(
    ["integer"],
    ["choice", ["a", "go", "-x"]],
    ["keyValue"],
    ["string"],
    ["string"],
  );
  const arity = fc.constantFrom(2, "1..3", "2..3", "*", "1..*");
  const rarely = (arbitrary) => fc.option(arbitrary, { freq: 2, nil: undefined });
  const named = fc.oneof(
    fc.tuple(
      fc.constant("flag"),
      some({
        negatable: fc.constantFrom(true, true, "own"),
        default: fc.constantFrom(true, null),
        global: yes,
      }),
    ),
    fc.tuple(fc.constant("counter"), some({ global: yes })),
    fc.tuple(
      fc.constant("option"),
      some({
        type,
        multiple: rarely(yes),
        global: rarely(yes),
        hyphenValues: rarely(fc.constantFrom(true, "unknown")),
        attached: rarely(rarely(yes)),
        details: rarely(fc.constant("More.")),
        envFile: rarely(rarely(fc.constant("FILE"))),
        providers: rarely(fc.constant(false)),
      }),
    ),
    fc.tuple(
      fc.constant("option"),
      some({ type, arity, split: rarely(fc.constant(",")), required: rarely(rarely(yes)) }),
    ),
    fc.tuple(
      fc.constant("option"),
      fc.record({
        fallback: fc.constantFrom("", "F", true),
        attached: fc.boolean(),
        overwrite: rarely(fc.boolean()),
        default: rarely(fc.constant("D")),
      }),
    ),
  );
  const grouped = (member) =>
    fc.tuple(
      fc.constantFrom("group", "oneOf"),
      some({ multiple: yes }),
      fc.array(member, { minLength: 1, maxLength: 3 }),
    );
  const placed = fc.tuple(
    fc.constant("positional"),
    fc.oneof(
      some({
        type,
        arity: rarely(arity),
        required: fc.constant(false),
        multiple: rarely(yes),
        hyphenValues: rarely(fc.constant("unknown")),
      }),
      fc.constant({ default: "D" }),
      fc.constantFrom(
        { arity: 2, label: ["A", "B"] },
        { defaultFrom: () => "C" },
        { consume: (words) => [words.next()] },
      ),
    ),
  );
  const argument = fc.oneof(
    { weight: 6, arbitrary: named },
    { weight: 3, arbitrary: placed },
    grouped(fc.oneof(named, named, grouped(named))),
    fc.tuple(fc.constantFrom("group", "oneOf"), some({ required: yes }), fc.tuple(placed, named)),
    fc.constantFrom(["passthrough", {}], ["passthrough", { fromUnknown: true }], ["unmatched", {}]),
  );
  const switches = [
    "clusters",
    "abbreviations",
    "ignoreCase",
    "overwrite",
    "stopAtPositional",
    "argFiles",
    "allErrors",
  ];
  const parser = some({
    separator: fc.constantFrom(":", "="),
    ...Object.fromEntries(switches.map((name) => [name, fc.boolean()])),
  });
  const args = fc.array(argument, { maxLength: 5 });
  const spec = fc
    .record({
      parser,
      args,
      below: rarely(args),
      isDefault: fc.boolean(),
      declaresAgain: fc.boolean(),
      chain: rarely(yes),
      isDashed: rarely(yes),
      sharesWord: rarely(rarely(yes)),
      relation: rarely(fc.constantFrom("conflicts", "requires", "implies")),
    })
    .map(nameEverything);

  const awkward = [
    "",
    "-",
    "--",
    "-5",
    "-x",
    "a",
    "go",
    "help",
    "1",
    "k=v",
    "a,b",
    "=",
    "@f",
    "@@f",
    "__proto__",
    "constructor",
    "\u2013a",
  ];
  const value = fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom(...awkward) },
    fc.string({ unit: "binary", maxLength: 4 }),
  );
  const lineFor = ({ names }) => {
    const name = fc.constantFrom("-h", ...names, ...names, ...names);
    const joined = fc
      .tuple(
        name,
        fc.constantFrom("=", ":", ""),
        fc.oneof(
          value,
          name.map((text) => text.slice(1)),
        ),
      )
      .map((parts) => parts.join(""));
    return fc.array(
      fc.oneof(
        name,
        name,
        value,
        value,
        joined,
        name.map((text) => text.slice(0, -1)),
      ),
      { maxLength: 7 },
    );
  };
  return {
    specAndLines: spec.chain((each) =>
      fc.tuple(fc.constant(each.spec), fc.array(lineFor(each), { minLength: 10, maxLength: 10 })),
    ),
  };
}

/** Gives each argument a key and names of its own, and drops what would be a mistake in the
 * spec. */
function nameEverything({ parser, args, below, isDefault, declaresAgain, ...more }) {
  const names = [];
  let count = 0;
  const nameAll = (list, isInGroup = false) => {
    const unique = list.filter(
      ([kind], i) =>
        !/passthrough|unmatched/.test(kind) || list.findIndex(([other]) => other === kind) === i,
    );
    return Object.fromEntries(
      unique.map(([kind, settings, members]) => {
        const id = count++;
        const own = /flag|counter|option/.test(kind)
          ? [`-${"abcdefgijklmnopqrstuvw"[id] ?? `z${id}`}`, `--name${id}x`]
          : [];
        // Some options also have an old name, and some flags a name that starts with "--no-".
        const deprecated =
          own.length > 0 && id % 4 === 3 ? { [`--older${id}name`]: "" } : undefined;
        if (settings.negatable && id % 2 === 1) own.push(`--no-plain${id}`);
        own.push(...Object.keys(deprecated ?? {}));
        const negatable = settings.negatable === "own" ? `--off${id}x` : settings.negatable;
        if (typeof negatable === "string") names.push(negatable);
        // Behind another positional, nobody may know which word is the first.
        const isFirst = !isInGroup && JSON.stringify(list).split('"positional"').length === 2;
        names.push(
          ...own,
          ...own.filter((name) => name.startsWith("--no-")).map((name) => name.replace("no-", "")),
        );
        const isTaken = isDefault || unique.some(([other]) => other === "unmatched");
        return [
          `key${id}`,
          {
            kind,
            ...(!(settings.fromUnknown && isTaken) && settings),
            deprecated,
            negatable,
            consume: isFirst ? settings.consume : undefined,
            envFile: isInGroup ? undefined : settings.envFile,
            names: own.join(", "),
            members: members && nameAll(members, true),
          },
        ];
      }),
    );
  };
  const spec = { parser, args: nameAll(args), commands: below && { go: { args: nameAll(below) } } };
  const globals = Object.entries(spec.args).filter(([, argument]) => argument.global);
  if (below && declaresAgain) Object.assign(spec.commands.go.args, Object.fromEntries(globals));
  if (below && isDefault && !JSON.stringify(args).includes("positional")) {
    spec.defaultCommand = "go";
  }
  if (below) addRoutes(spec, names, more);
  addRelation(spec, more.relation);
  return { spec, names };
}

function addRoutes(spec, names, { chain, isDashed, sharesWord }) {
  spec.chain = chain;
  if (chain) names.push("go");
  if (isDashed) {
    spec.commands.go.aliases = ["-7"];
    names.push("-7");
  }
  if (sharesWord && !spec.defaultCommand) {
    spec.args = { shared: { kind: "positional", global: true }, ...spec.args };
  }
}

/** Relates the first argument to the last flag. */
function addRelation(spec, relation) {
  const [first, ...others] = Object.keys(spec.args);
  const other = others.findLast((key) => spec.args[key].kind === "flag");
  if (!relation || !other) return;
  spec.relations = {
    [first]: { [relation]: relation === "implies" ? { [other]: true } : [other] },
  };
}
