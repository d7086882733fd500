/* argparse.ts 1.2.0: a typed command-line parser in one file, under the MIT licence below.
 *
 * Copy this file into your tree and import it. It runs on Node 20.16+, Deno 2 and Bun, and needs
 * TypeScript 5.4+. It comes from the repository of the package "argparse-single", which is on no
 * registry. That has the manual, and a command that upgrades a copy or merges your edits into it.
 *
 *   import { command, flag, integer, option, positional, run } from "./argparse.ts";
 *
 *   void run(command({
 *     name: "greet",
 *     args: {
 *       loud: flag("-l, --loud", { description: "Shout" }),
 *       times: option("-n, --times", { type: integer({ min: 1 }), default: 1 }),
 *       name: positional({ description: "Whom to greet" }),
 *     },
 *     run({ loud, times, name }) {
 *       console.log(`${loud ? "HELLO" : "Hello"}, ${name}${"!".repeat(times)}`);
 *     },
 *   }));
 *
 * Contents. Search for "== Name" to jump. The kernel comes first, and is a whole parser by itself.
 * Each feature behind it is one section, which can be deleted along with those that need it. A
 * section uses only those above it, except for the first.
 *
 *   The plan:   Entry points, Messages, Public types, Inference
 *   The basics: Helpers, Spec, Shown text, Errors, Host
 *   Defining:   Converters, Model, Hooks, Slots, Commands, Language
 *   Reading:    Meanings, Reading, Refusals, Scanner, Values
 *   Showing:    Layout, Description, Screens, Outcomes
 *   Behind it:  Features, Tools, Crossings
 *   Types:      Numbers, Choices, Texts, Dates, Units, Addresses, JSON values, Encodings, Maps
 *   Files:      Disk, Paths, File paths, Text files
 *   Commands:   Version, Parser settings, Trees
 *   Arguments:  Counters, Arity, Consume, Indexes, Split, Groups, Negation, Globals
 *   Words:      Abbreviations, Other words, Dashed values, Events
 *   Routes:     Default command, Dashed commands, Argument files
 *   Sources:    Environment, Variable files, Providers, Terminal, Prompts, Secrets
 *   Rules:      Computed defaults, Relations
 *   Running:    Deprecation, Dispatch, Error handling
 *   Wording:    Translations, Schema choices, Labels, Details, Placeholders, Markup
 *   Help:       Headings, Help texts, Help as text, Help as data, Help layout
 *   Results:    Origins, Token stream, Classes, Validation, Chains, All errors, Checks, Candidates
 *   Programs:   Async, Lazy commands, Resources, Test helper
 *   Config:     Name index, Prefixed variables, Config files
 *   Outputs:    Traces, Completion, Shell completion, Manuals, Way back, Config schema
 *
 * Terms: a *word* is an entry of argv. An *argument* is what an author declares, and a *slot* is
 * its checked form, as a *model* is a command's. A *token* is a word, or a part of one, once the
 * scanner knows its *role*. A *fault* is the user's error, and a *mistake* is the author's.
 */

/* MIT License. Copyright (c) 2026 The argparse.ts authors
 *
 * Permission is hereby granted, free of charge, to any person obtaining a copy of this software and
 * associated documentation files (the "Software"), to deal in the Software without restriction,
 * including without limitation the rights to use, copy, modify, merge, publish, distribute,
 * sublicense, and/or sell copies of the Software, and to permit persons to whom the Software is
 * furnished to do so, subject to the following conditions:
 *
 * The above copyright notice and this permission notice shall be included in all copies or
 * substantial portions of the Software.
 *
 * THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR IMPLIED, INCLUDING BUT
 * NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY, FITNESS FOR A PARTICULAR PURPOSE AND
 * NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM,
 * DAMAGES OR OTHER LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
 * OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE.
 */

/// <reference lib="es2022" />

// == Entry points =================================================================================
// The three ways to read a command line, the stages that they run, and the seams where features
// join in. This is the plan of the kernel: the sections below have its parts.

/** Reads a command line, by default the process's. Never prints or exits: it throws a `UsageError`
 * for a fault, and an `ExitRequest` for help or the version.
 * @example const { values, subcommand } = parse(app, ["-v", "add", "a.txt"]); */
export function parse<V, S, I = unknown>(
  app: Command<V, S, I>,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): ParseResult<V, S> & LinksOf<S, I> {
  const reading = startReading(app, argv, host, "use");
  runStages(reading, { route: true, warn: true });
  // The model was built from the same settings that these types were inferred from.
  return reading.result as ParseResult<V, S> & LinksOf<S, I>;
}

/** Like `parse`, for scripts: on a fault or a request for help it prints and exits.
 * @example const { values } = parseOrExit(command({ args: { all: flag("-a") } })); */
export function parseOrExit<V, S, I = unknown>(
  app: Command<V, S, I>,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): ParseResult<V, S> & LinksOf<S, I> {
  const reading = startReading(app, argv, host, "use");
  try {
    runStages(reading, { route: true });
    return reading.result as ParseResult<V, S> & LinksOf<S, I>;
  } catch (error) {
    const code = report(reading, error, realExitCode());
    if (code !== undefined) reading.view.host.exit(toExitCode(code));
    throw error; // A supplied `exit` may return, and there is no result to go on with.
  }
}

/** Parses, awaits the handlers, sets the exit code and resolves to it. Never ends the process.
 * @example await run(command({ args: { name: positional() }, run: ({ name }) => greet(name) })); */
export async function run(
  app: Command,
  argv: Argv = realArgv(),
  host?: HostForms[keyof HostForms],
): Promise<number> {
  const reading = startReading(app, argv, host as Partial<Host> | undefined, "use");
  let code = 0;
  const setExitCode = (wanted: number): void => {
    code = toExitCode(wanted);
    reading.view.host.setExitCode(code);
  };
  // A handler may also set the process's code directly. Starting from 0 tells that from what an
  // earlier run left.
  const before = realExitCode();
  setRealExitCode(0);
  const codeSoFar = (): number => realExitCode() || code;
  try {
    const waiting = reading.seams.drive(reading, {});
    if (waiting) await waiting;
    await reading.seams.handle(levelsOf(reading, setExitCode));
    setExitCode(codeSoFar());
  } catch (error) {
    // A request may come with the promise of a fuller one, which only `run` can wait for.
    const fuller = Note.on<Promise<ExitRequest>>(error);
    const reported = report(reading, fuller ? await fuller : error, codeSoFar());
    if (reported === undefined) {
      await drainOutput();
      throw error;
    }
    setExitCode(reported);
  } finally {
    if (host?.setExitCode) setRealExitCode(realExitCode() || before);
  }
  return code;
}

// -- Stages ---------------------------------------------------------------------------------------

type Stage = (reading: Reading) => void;

/** The stages that a caller leaves out. */
type Skipped = { readonly [Seam in keyof Seams]?: boolean };

/** The stages of a parse, in order. Some have work only once a feature gives them some. */
function runStages(reading: Reading, skips: Skipped): undefined {
  try {
    if (!skips.scan) reading.seams.scan(reading); // Words become tokens.
    const { seams } = reading; // These are now the deepest command's.
    if (!skips.answer) seams.answer(reading); // Help, or else the first fault, ends the parse.
    if (!skips.convert) seams.convert(reading); // Tokens become values.
    if (!skips.supply) seams.supply(reading); // Other sources fill what the line has left open.
    if (!skips.route) seams.route(reading); // A line that reaches no handler is a fault.
    if (!skips.check) seams.check(reading); // So is what is still missing.
    if (!skips.ask) seams.ask(reading); // The user is asked.
    if (!skips.build) seams.build(reading); // The values get the shape of a result.
    if (!skips.warn) seams.warn(reading); // The line is sound, but there is more to say of it.
  } catch (error) {
    throw isFault(error) ? wordFault(reading, error) : error;
  }
}

function doNothing(): void {}

// -- Seams ----------------------------------------------------------------------------------------

/** All the functions that a feature can wrap, with the kernel's own version of each. The kernel
 * calls them through `model.seams`. The section Hooks tells how they are wrapped. */
const SEAMS = {
  // Stages
  scan: scanWords,
  answer: answerRequest,
  convert: convertTokens,
  supply: doNothing as Stage,
  route: requireHandler,
  check: checkComplete,
  ask: doNothing as Stage,
  build: buildResult,
  warn: doNothing as Stage,

  // Defining
  outline: doNothing as (model: Model) => void, // Settles a command that has no arguments yet.
  addSlot: addNames, // Settles one new argument.
  prepare: prepareModel, // Settles a command that has all its arguments.

  // Scanning
  expand: doNothing as Expander, // May replace the next word by others.
  classify: meaningOf, // Says what a word is.
  readWord: actOnWord, // Records a word by that meaning.
  readValues: readOneValue, // Reads what follows an option's name.
  leave: leaveCommand, // Ends the words of one command.
  share: sharesOf, // Deals out the words that several positionals could take.

  // Values
  store: storeToken, // Adds a token to its slot's value.
  gaps: missingSlots, // Lists what the line lacks.
  value: storedValue, // Gives a slot's final value.
  values: commandValues, // Gives those of a command.

  // Wording
  messages: usualMessages as (view: View) => Phrases, // Gives the built-in words.
  text: textAsWritten as Translator, // Gives one of the author's texts.
  mention: mentionSlot, // Names a slot in a message.
  secrets: secretsInWords, // Lists the texts that must not be shown.
  tip: (_: Failure, tip: string | undefined) => tip, // Gives the tip under an error.

  // Help
  term: termOf, // Spells an argument.
  item: itemOf, // Describes an argument or a subcommand.
  page: pageOf, // Describes a command.
  rows: rowsOf, // Draws the items of a list.
  section: drawSection, // Draws a part of a page.
  pen: makePen, // Settles the width and the styles.

  // Running
  drive: runStages as Driver, // Runs the stages for a caller that can wait.
  handle: runLastHandler, // Calls the author's handlers.
  report: reportError, // Prints an error, and gives its exit code.
};

type Seams = typeof SEAMS;

type Driver = (reading: Reading, skips: Skipped) => Promise<void> | undefined;

/** `waiting` is the option that would take the next word as a value. */
type Expander = (reading: Reading, waiting: Token | undefined) => void;

/** A text may be the description of a `subject`. */
type Translator = (view: View, text: string, subject: Slot | Model | undefined) => string;

// == Messages =====================================================================================
// What the kernel says to a user. What the user typed arrives here already quoted and made safe.

const MESSAGES = {
  // Help
  usage: "Usage",
  arguments: "Arguments",
  options: "Options",
  commands: "Commands",
  heading: (title: string): string => `${title}:`,
  /** Sees every placeholder in help, such as OPTIONS, COMMAND and PATH. */
  label: (label: string): string => label,
  helpOption: "Show this help and exit",
  helpCommand: "Show the help of a command",
  defaultNote: (value: string): string => `[default: ${value}]`,
  choicesNote: (choices: string): string => `[choices: ${choices}]`,
  aliasesNote: (aliases: string): string => `[aliases: ${aliases}]`,
  requiredNote: "[required]",

  // Faults in a command line
  error: "error:",
  tip: "tip:",
  seeHelp: (line: string): string => `Run '${line}' for more.`,
  didYouMean: (word: string): string => `did you mean ${word}?`,
  unknownOption: (name: string): string => `unknown option ${name}`,
  wrongDash: (name: string, dash: string): string =>
    `unknown option ${name}: it starts with the dash ${dash}, not '-'`,
  invisibleStart: (name: string, code: string): string =>
    `unknown option ${name}: it starts with the invisible character ${code}`,
  leadingTerminator: "the '--' at the start ends all options and commands; leave it out",
  unknownCommand: (name: string): string => `unknown command ${name}`,
  missingValue: (name: string, count: number): string =>
    `${name} needs ${count > 1 ? `${count} values` : "a value"}`,
  attachValue: (example: string): string =>
    `to give a value that looks like an option, write ${example}`,
  unexpectedValue: (name: string): string => `${name} takes no value`,
  invalidValue: (text: string, name: string, reason: string): string =>
    `invalid value ${text} for ${name}: ${reason}`,
  invalidSecret: (name: string): string =>
    `invalid value for ${name} (a secret, so it is not shown)`,
  repeatedOption: (name: string): string => `${name} can be given only once`,
  missingRequired: (names: string): string => `missing required ${names}`,
  missingCommand: (names: string): string => `missing command: expected one of ${names}`,
  unexpectedArgument: (word: string): string => `unexpected argument ${word}`,

  // Reasons to refuse a value
  expectedInteger: "expected an integer, such as 42",
  atLeast: (min: string): string => `expected at least ${min}`,
  atMost: (max: string): string => `expected at most ${max}`,
  expectedNumber: "expected a number, such as 1.5",
  noComma: (expected: string): string => `${expected}, with no comma`,
  expectedBoolean: "expected true or false (or yes/no, on/off, 1/0)",
  expectedChoice: (choices: string): string => `expected one of ${choices}`,
};

/** What `messages` holds. A feature lists its table here, and passes it to `addFeature`. */
interface MessageTables {
  kernel: typeof MESSAGES;
}

/** What can be translated. A feature that only an export leads to lists its table here instead,
 * and reads it through `withMessages`, so that a bundler can drop it. */
interface Translatable {
  usual: Phrases;
}

/** `{ a: A, b: B }` gives `A & B`. */
type Joined<Tables> = {
  [Key in keyof Tables]: (table: Tables[Key]) => void;
}[keyof Tables] extends (table: infer All) => void
  ? All
  : never;

type Phrases = Joined<MessageTables>;

/** A table in the user's language, since `messages` holds all of a translation. */
function withMessages<Table extends Partial<Joined<Translatable>>>(
  table: Table,
  messages: Phrases,
): Table & Phrases {
  return { ...table, ...messages };
}

// == Public types =================================================================================
// What an author writes and gets back. Features add members to these interfaces.

/** The outside world. An entry point takes any part of it, and uses the real one for the rest.
 * @example parse(app, [], { env: { PORT: "80" } }) */
export interface Host {
  readonly env: Readonly<Record<string, string | undefined>>;
  stdout(text: string): void;
  stderr(text: string): void;
  /** The terminal's width, or 0 if it is unknown. */
  readonly columns: number;
  readonly color: boolean;
  setExitCode(code: number): void;
  exit(code: number): void;
}

/** What `run` takes for a host. */
interface HostForms {
  usual: Partial<Host>;
}

/** Where a value or a fault came from. `index` counts words of argv from 0, and `line` counts from
 * 1.
 * @example { from: "file", path: "args.txt", line: 3 } */
export type Source =
  | { readonly from: "argv"; readonly index: number }
  | { readonly from: "file"; readonly path: string; readonly line: number }
  | { readonly from: "env" | "provider"; readonly name: string }
  | { readonly from: "prompt" | "default" };

/** The host, and the words of the user's language. Reading `messages` may read the locale, so do it
 * only to refuse. */
interface Surroundings {
  readonly host: Host;
  readonly messages: Phrases;
  /** For a text from a config file: that file's folder. */
  readonly folder?: string;
}

/** Turns text into a value, and throws to refuse it. The built-in converters have this same shape.
 * @example const hex: Converter<number> = { parse: (text) => Number(`0x${text}`) }; */
export interface Converter<T> {
  parse(text: string, context: Surroundings): T;
  /** The inverse of `parse`, for defaults in help and for `toArgv`. `String` if left out. */
  format?(value: T): string;
  /** An option's placeholder in help. */
  readonly label?: string;
  /** The accepted texts, for help and completion. */
  readonly candidates?: readonly string[];
  /** Whether shells complete it as a path. */
  readonly files?: boolean | "directory";
  /** The JSON Schema of its value in a config file. If that is an object or an array, `parse` gets
   * its JSON. */
  readonly schema?: object;
  /** Only `keyValue()` has one. Its values make a Map, so it must not pass for a plain
   * converter. */
  readonly assignment?: string & NoInfer<T>;
}

/** What `keyValue()` returns. "~map" is for the compiler, which infers `Pairs` from it. */
interface PairConverter<Entry, Pairs = true> extends Omit<Converter<Entry>, "assignment"> {
  readonly assignment: string;
  readonly "~map"?: Pairs;
}

/** The part of Standard Schema (zod, valibot, arktype) that is needed here. */
type Schema<T> = {
  "~standard": { validate: (text: unknown) => unknown; types?: { output: T } | undefined };
};

/** `"~standard"?: never` keeps a schema that also has a `parse` method from being typed as a
 * converter. */
type ValueType<T, Pairs = true> =
  | Schema<T>
  | ((Converter<T> | PairConverter<T, Pairs> | ((text: string) => T)) & {
      readonly "~standard"?: never;
    });

/** A count or a place, or a range of them: 2, "0..1", "1..*", or "*" for "0..*". */
type Range = number | "*" | `${number}` | `${number}..${number | "*"}`;

/** What cuts a text into items. */
type Splitter = string | RegExp | ((text: string) => readonly string[]);

/** Marks an interface that is there for features to fill, and the type that they may use in it. */
type Open<Used = never> = Record<never, Used>;

/** Settings of every argument and every command. */
interface Described {
  /** What help says of it. */
  description?: string;
  /** Leaves it out of help and of tips. It still works. */
  hidden?: boolean;
}

/** Settings of every argument. */
interface CommonSettings<Value> extends Described, Open<Value> {}

/** Settings of every argument that has a row in help. */
interface RowSettings {
  /** The value's placeholder in help, or one for each value of an `arity`. */
  label?: string | readonly string[];
}

/** Settings of flags, counters, options and positionals. `Each` is the value of one appearance. */
interface GivenSettings<Each> extends RowSettings, Open<Each> {}

/** Settings of every argument that has names. */
interface NamedSettings extends RowSettings, Open {}

interface FlagSettings extends CommonSettings<boolean>, GivenSettings<boolean>, NamedSettings {
  /** Makes a line without it an error. */
  required?: boolean;
}

/** Settings of options and positionals that leave the value's type as it is. */
interface TextSettings extends RowSettings, Open {}

interface ShapeSettings<Arity, Split> extends TextSettings, Open<Arity | Split> {}

/** Settings of options and positionals that decide the value's type. */
interface ValueSettings<T, Pairs, Default, Needed, Many, Arity, Split>
  extends ShapeSettings<Arity, Split> {
  /** A converter, a function that throws to refuse, or a Standard Schema. */
  type?: ValueType<T, Pairs>;
  /** The value when none is given. Given values replace it. */
  default?: Default;
  /** Makes a line without it an error. */
  required?: Needed;
  /** Gives a list. An option then takes one value each time it appears. */
  multiple?: Many;
}

interface OptionSettings<Fallback> extends NamedSettings, Open<Fallback> {}

interface PositionalSettings<Index> extends RowSettings, Open<Index> {}

type AnyValueSettings = ValueSettings<unknown, true, unknown, boolean, boolean, Range, Splitter> &
  CommonSettings<unknown> &
  GivenSettings<unknown>;

type AllOfOption = AnyValueSettings & OptionSettings<unknown>;

type AllOfPositional = AnyValueSettings & PositionalSettings<Range>;

/** All the settings at once, as the code sees them when their types have done their work. */
type Settings = AllOfOption &
  Omit<AllOfPositional, keyof AllOfOption> &
  Omit<FlagSettings, keyof AllOfOption>;

/** From the name of each constructor to the kind of slot that it leads to. */
interface Kinds {
  flag: "option";
  option: "option";
  positional: "positional";
}

/** What a constructor records. `features` are those that its argument cannot do without. */
interface Declared {
  readonly kind: keyof Kinds;
  readonly slotKind: Kinds[keyof Kinds];
  readonly names: string;
  readonly spec: object;
  readonly features?: readonly object[];
}

/** One argument, from `flag`, `option` or another constructor. `Input` is what `toArgv` takes for
 * it, and `Each` is the value of one appearance. Its fields are private, and "~types" is for the
 * compiler.
 * @example const port: Argument<number> = option("--port", { type: integer(), default: 80 }); */
export interface Argument<Value = unknown, Input = unknown, Each = unknown> extends Declared {
  readonly "~types"?: { readonly value: Value; readonly input: Input; readonly each: Each };
}

/** A command, from `command` or `fromClass`. `Input` is what `toArgv` takes. Its fields are
 * private.
 * @example const app: Command<{ all: boolean }> = command({ args: { all: flag("-a") } }); */
export interface Command<Values = unknown, Subcommand = unknown, Input = unknown> {
  readonly spec: object;
  readonly features?: readonly object[];
  /** Makes the settings anew for each parse. */
  readonly instantiate?: () => object;
  readonly "~types"?: {
    readonly values: Values;
    readonly subcommand: Subcommand;
    readonly input: Input;
  };
}

type Arguments = { readonly [key: string]: Argument };

type Commands = { readonly [name: string]: Command };

type Fields = Record<string, unknown>;

/** What `parse` returns. `subcommand` has the same shape, and its `name` tells which one it is.
 * @example if (result.subcommand?.name === "add") console.log(result.subcommand.values.files); */
export interface ParseResult<Values = unknown, Subcommand = unknown, Name = string> {
  name: Name;
  values: Values;
  subcommand: Subcommand | undefined;
}

type AnyResult = {
  name: string;
  values: Fields;
  subcommand: AnyResult | undefined;
  subcommands?: AnyResult[];
};

/** The second parameter of `run`, `before` and `after`.
 * @example run(values, context) { context.host.stdout(context.help()); } */
export interface Context {
  /** The whole result, from the root. */
  readonly result: AnyResult;
  /** The parent command's values. */
  readonly parent: Readonly<Fields> | undefined;
  readonly host: Host;
  /** This command's help, as `--help` would print it. */
  help(): string;
}

type Handler<Values> = (values: Values, context: Context) => unknown;

/** What kind of fault a `UsageError` reports.
 * @example if (error.code === "unknown-command") runPlugin(); */
export type ErrorCode =
  | "unknown-option"
  | "unknown-command"
  | "ambiguous"
  | "unexpected-argument"
  | "repeated-option"
  | "missing-value"
  | "unexpected-value"
  | "invalid-value"
  | "missing-required"
  | "missing-command"
  | "conflict"
  | "bad-file"
  | "limit";

/** What a `UsageError` says. */
interface ErrorData {
  readonly code: ErrorCode;
  readonly message: string;
  readonly tip: string | undefined;
  readonly path: readonly string[];
  readonly source: Source | undefined;
}

interface CommandSettings extends Described {
  /** The program's name; by default the script's. A subcommand is named by its key in
   * `commands`. */
  name?: string;
  /** Other names of a subcommand. */
  aliases?: readonly string[];
}

/** Settings of a command that see its values. */
interface HandlerSettings<Values> {
  /** What the command does. `run` awaits it. */
  run?: Handler<Values>;
}

/** Settings of a command that name its subcommands. */
interface TreeSettings<Names> extends CommandSettings, Open<Names> {}

type AllOfCommand<Values = unknown, Names = string> = HandlerSettings<Values> & TreeSettings<Names>;

type Argv = readonly string[];

// == Inference ====================================================================================
// From settings to the types of values. Only the compiler reads this section. It also covers the
// settings of features that change a value's type, since a later section cannot add to it.

/** Makes a hover show `{ a: string }`, not the types that it was built from. */
type Plain<T> = { [K in keyof T]: T[K] } & NonNullable<unknown>;

/** Like `NoInfer<T>`, which would stay in a hover. This is just `T` once `Until` is known. */
type Sealed<T, Until> = [T][[Until] extends [unknown] ? 0 : never];

type Either<A, B> = A extends true ? true : B;

type Not<A> = A extends true ? false : true;

type ListIf<IsList, T> = IsList extends true ? T[] : T;

/** Adds `undefined` to a value that may be absent from a result, or left out for `toArgv`. */
type Unless<IsThere, Value> = IsThere extends true ? Value : Value | undefined;

/** A setting that is left out is `never`: without `strict`, `undefined` would become `any`. */
type IsSet<Setting> = [Setting] extends [never] ? false : Setting extends undefined ? false : true;

/** What stands for "given bare" or "not given" beside values of any type. */
type Marker = boolean | null;

/** A default that is computed makes a value be there, as any other does. */
type Computed<Keys, Given> = "defaultFrom" extends Keys
  ? Perhaps<"computed", Given, "defaultFrom">
  : never;

// -- The shape of a value -------------------------------------------------------------------------

type OneValue = 1 | "1" | "0..1" | "1..1";

/** 1 and "0..1" give false; 2 and "1..*" give true; `number` may be either, and gives `boolean`. */
type IsWide<Arity> = [Arity] extends [never]
  ? false
  : Arity extends OneValue | undefined
    ? false
    : MayBe<Arity, OneValue> extends true
      ? boolean
      : true;

/** Whether a type that is no literal, such as `number`, takes in one of some literals. */
type MayBe<Wide, Literals> = [Extract<Literals, Wide>] extends [never] ? false : true;

/** An index of 0 gives false; "2..*" gives true. */
type IsSpan<Index> = [Index] extends [never]
  ? false
  : Index extends "*" | `${string}..${string}`
    ? true
    : false;

/** Whether one appearance gives several items: `arity: 2` or `split: ","`. */
type Several<Arity, Split> = Either<IsWide<Arity>, IsSet<Split>>;

type Listed<Many, Arity, Split, Index = never> = Either<
  Either<Many, IsSpan<Index>>,
  Several<Arity, Split>
>;

/** `T` is `never` with no `type`, which means text. An arktype schema is also a function that may
 * return its issues. */
type ItemOf<T> = [T] extends [never]
  ? string
  : Exclude<Awaited<T>, { issues: readonly unknown[]; summary: string }>;

/** With `fallback: true`, an item may also be that. */
type ItemOr<T, Fallback> = ItemOf<T> | Extract<Fallback, Marker>;

/** `Pairs` is `true` for `keyValue()`, and `never` for any other type. */
type IsMap<Pairs> = [Pairs] extends [never] ? false : true;

/** `number` gives `number`, or `number[]` for a list; with `Pairs`, `[K, V]` gives `Map<K, V>`. */
type Shape<Item, Pairs, IsList> = IsMap<Pairs> extends true ? MapOf<Item> : ListIf<IsList, Item>;

type MapOf<Item> = Item extends [infer K, infer V] ? Map<K, V> : unknown;

// -- What a default and a fallback may be ---------------------------------------------------------

/** Tells the compiler which settings are written. It checks a call once before it looks into `type:
 * (text) => ...`, so `T` alone cannot say whether there is a `type`. */
type Written<Keys extends string> = { [Key in Keys]?: unknown };

/** No value has this type. It is here to be read in the compiler's error. */
interface Hint<Text> {
  readonly "~hint": Text;
}

/** `Known` is right if `T` is known, and `Text` if there is no `type`. In between, anything is. */
type OfType<T, Keys, Known, Text> = [T] extends [never]
  ? "type" extends Keys
    ? unknown
    : Text | Hint<"add a type such as integer() for a value that is not text">
  : Known;

/** A list may be readonly, since each result gets a copy. Beside a fallback, a marker will do. */
type DefaultOf<T, Pairs, IsList, Keys> = OfType<
  T,
  Keys,
  | (IsMap<Pairs> extends true ? MapOf<T> : ReadonlyIf<IsList, ItemOf<T>>)
  | OtherDefault<Either<IsMap<Pairs>, IsList>, Keys>,
  ReadonlyIf<IsList, string> | OtherDefault<IsList, Keys>
>;

/** Until the compiler has looked into `split: (text) => ...`, a list may be right too. */
type MaySplit<Split, Keys> = [Split] extends [never]
  ? "split" extends Keys
    ? boolean
    : false
  : false;

type OtherDefault<IsMany, Keys> =
  undefined | (IsMany extends true ? never : "fallback" extends Keys ? Marker : never);

type ReadonlyIf<IsList, Item> = IsList extends true ? readonly Item[] : Item;

/** What the compiler infers from, beyond the settings as they are documented. */
type Clues<T, Keys extends string> = object &
  Written<Keys> &
  // A type that may be `undefined` would give text at times.
  ([T] extends [never] ? unknown : "type" extends Keys ? { type: NonNullable<unknown> } : unknown);

/** Only from a required key does the compiler infer that a setting may be `undefined`. It infers
 * from both branches, and then takes the second. A union would cost each setting its hover text. */
type Exactly<Inferred, Known, Until> = [Until | "some"] extends [never]
  ? Pick<Inferred, keyof Inferred & keyof Known>
  : unknown;

/** Fits no settings, but lets the compiler infer their type as it is. With `void` in place of an
 * optional parameter, that type keeps its `undefined`. */
// biome-ignore lint/suspicious/noConfusingVoidType: it makes the parameter optional
type Whole<Given> = ([Given] extends [Hint<never>] ? Given : never) | void;

/** Adds `undefined` to a setting that may be absent, by itself or with all the others. */
type Perhaps<Setting, Given, Key extends string> = [Setting] extends [never]
  ? never
  : [Given] extends [Record<Key, unknown>]
    ? Setting
    : Setting | undefined;

// -- Whether a value is there ---------------------------------------------------------------------

/** A positional is required unless a setting says otherwise. With no arity, a list or a map takes
 * any number. */
type Demand<Default, Needed, Arity, IsOpen> = OrElse<
  Needed,
  Not<Either<IsSet<Default>, MayBeEmpty<Arity, IsOpen>>>
>;

type OrElse<Setting, Usual> = [Setting] extends [never]
  ? Usual
  : Setting extends undefined
    ? Usual
    : Setting;

type MayBeEmpty<Arity, IsOpen> = [Arity] extends [never]
  ? IsOpen
  : Arity extends undefined
    ? IsOpen
    : Arity extends "*" | `0..${string}`
      ? true
      : MayBe<Arity, "0..1"> extends true
        ? boolean
        : false;

/** The `Argument` of an option or a positional. A list or a map is empty instead of absent. */
type ValueArgument<
  Item,
  Pairs,
  IsList,
  Default,
  Needed,
  Each = Shape<Item, Pairs, IsList>,
  Value = Shape<Item, Pairs, IsList> | Extract<Default, Marker>,
> = Sealed<
  Argument<
    Unless<Either<Either<IsMap<Pairs>, IsList>, Either<Needed, IsSet<Default>>>, Value>,
    Unless<Needed, Value>,
    Each
  >,
  Needed
>;

type OptionOf<Item, Pairs, Default, Needed, Many, IsSeveral> = ValueArgument<
  Item,
  Pairs,
  Either<Many, IsSeveral>,
  Default,
  Needed,
  ListIf<IsSeveral, Item>
>;

/** One that is required where its default is absent has a value either way. */
type PositionalOf<Item, Pairs, Default, Needed, IsOpen, Arity, Split> = ValueArgument<
  Item,
  Pairs,
  Either<IsOpen, Several<Arity, Split>>,
  [Demand<never, Needed, Arity, IsOpen>] extends [true] ? Exclude<Default, undefined> : Default,
  Demand<Default, Needed, Arity, Either<IsOpen, IsMap<Pairs>>>
>;

// -- Arguments and commands -----------------------------------------------------------------------

type Switch = boolean | null | undefined;

type FlagOf<Null> = Sealed<Argument<boolean | Null, boolean | Null | undefined, boolean>, Null>;

type TypesOf<A extends { readonly "~types"?: unknown }> = NonNullable<A["~types"]>;

/** `{ all: Argument<boolean> }` gives `{ all: boolean }`. */
type ValuesOf<A extends Arguments> = {
  -readonly [K in keyof A]: TypesOf<A[K]>["value"];
} & NonNullable<unknown>;

/** The same for `toArgv`, which needs only the required keys. */
type InputsOf<A extends Arguments> = Plain<
  Partial<AllInputs<A>> & Pick<AllInputs<A>, NeededKeys<A>>
>;

type AllInputs<A extends Arguments> = { [K in keyof A]: TypesOf<A[K]>["input"] };

type NeededKeys<A extends Arguments> = {
  [K in keyof A]: undefined extends AllInputs<A>[K] ? never : K;
}[keyof A];

/** A key such as 4 is a text when the program runs. */
type NameOf<Key> = `${Key & (string | number)}`;

/** `{ add: Command<V> }` gives a result whose `name` is "add"; several commands give a union. */
type SubcommandOf<C extends Commands> = {
  [K in keyof C]: ParseResult<TypesOf<C[K]>["values"], TypesOf<C[K]>["subcommand"], NameOf<K>> &
    LinksOf<TypesOf<C[K]>["subcommand"], TypesOf<C[K]>["input"]>;
}[keyof C];

/** A result lists its subcommands if `toArgv` takes a list of them. */
type LinksOf<Subcommand, Input> = "subcommands" extends keyof Input
  ? { subcommands: Subcommand[] }
  : unknown;

/** The second parameter of `toArgv`. */
type LineOf<Inputs, C extends Commands, Chain> = (NoKeys extends Inputs
  ? { values?: Inputs }
  : { values: Inputs }) & { subcommand?: LinkOf<C> | undefined } & ([Chain] extends [true]
    ? { subcommands?: readonly LinkOf<C>[] }
    : unknown);

type LinkOf<C extends Commands> = {
  [K in keyof C]: { name: NameOf<K> } & TypesOf<C[K]>["input"];
}[keyof C];

/** Lets the compiler infer `chain`, where that setting is there. */
type ChainClue<Chain> = Pick<{ chain?: Chain }, "chain" & keyof AllOfCommand>;

type NoKeys = Record<never, never>;

/** The type of `values`, from the `args` or from a command.
 * @example const args = { all: flag("-a") }; function list(values: Infer<typeof args>) {} */
export type Infer<T extends Arguments | Command> = T extends Arguments
  ? ValuesOf<T>
  : TypesOf<T & Command>["values"];

// == Helpers ======================================================================================
// Small tools that know nothing of command lines.

/** Without `strict`, `[]` is a list of `undefined`, hence the two steps. */
const NONE = [] as unknown as readonly never[];

function isString(value: unknown): value is string {
  return typeof value === "string";
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** The texts among the parts, each of which may be `condition && text`. */
function present(...parts: unknown[]): string[] {
  return parts.filter(isString).filter(Boolean);
}

function lastOf<T>(items: readonly T[]): T | undefined {
  return items.length > 0 ? items[items.length - 1] : undefined;
}

function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** For a function that tells bad input by throwing. */
function attempt<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** Parsing is synchronous. Any realm's promise counts, so this looks for `then`. */
function isPromise(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof (value as PromiseLike<unknown>).then === "function";
}

/** The system's code for an error, such as "ENOENT". */
function codeOf(error: unknown): string {
  return String((error as { code?: string } | undefined)?.code);
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function firstLine(text: string): string {
  return text.split("\n", 1).join("");
}

function hexOf(character: string, digits: number): string {
  return (character.codePointAt(0) ?? 0).toString(16).padStart(digits, "0");
}

/** "--out" and "/out" give "out". */
function withoutPrefix(name: string): string {
  return name.replace(/^[^\w\x80-\uffff]+/, "");
}

/** "dryRun" and "dry-run" give "DRY_RUN". */
function upperSnake(key: string): string {
  return key.replace(/(?<=[a-z\d])(?=[A-Z])|[-. ]/g, "_").toUpperCase();
}

/** The candidate nearest to a mistyped word, if one is near enough to be meant. */
function nearest(typed: string, candidates: Iterable<string>): string | undefined {
  // No name is this long, and the comparison costs the product of the lengths.
  if (typed.length > 60) return undefined;
  const word = withoutPrefix(typed).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.floor(word.length / 3) + 1;
  for (const candidate of candidates) {
    const other = withoutPrefix(candidate).toLowerCase();
    const isStart = word.length > 2 && other !== word && other.startsWith(word);
    const distance = isStart ? 1 : editDistance(word, other);
    if (distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const table: number[] = [];
  const between = (i: number, j: number): number => table[i * (b.length + 1) + j] as number;
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      if (i === 0 || j === 0) {
        table.push(i + j);
        continue;
      }
      const replaced = between(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swapped = isSwap ? between(i - 2, j - 2) + 1 : Infinity;
      table.push(Math.min(between(i - 1, j) + 1, between(i, j - 1) + 1, replaced, swapped));
    }
  }
  return between(a.length, b.length);
}

/** A constructor that returns an object makes that object the `this` of its subclass. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is the point of the class
    return target;
  }
}

/** Keeps a note on a plain object, where printing, comparing and freezing do not reach it. A
 * WeakMap would do the same, but one entry in it costs as much as a whole parse. */
class Note extends Adopter {
  #note: unknown;

  static attach<Target extends object>(target: Target, note: unknown): Target {
    new Note(target).#note = note;
    return target;
  }

  static on<T>(target: unknown): T | undefined {
    return isObject(target) && #note in target ? (target.#note as T) : undefined;
  }
}

// == Spec =========================================================================================
// The constructors. They only record what the author wrote, so a command that is never reached
// costs almost nothing. `Sealed` on each result keeps the surrounding `args` from widening what
// the settings say.

/** `Argument<never, ...>` fits every result type, so this is the one place where the types meet the
 * code. */
function declare(
  kind: Declared["kind"],
  slotKind: Declared["slotKind"],
  names: string,
  spec: object = {},
): Argument<never, never, never> {
  return { kind, slotKind, names, spec };
}

/** An option with no value: true if given. It also takes `=true` and `=false`.
 * @example flag("-f, --force") */
export function flag<D extends Switch = boolean>(
  names: string,
  settings?: FlagSettings & {
    /** The value when it is absent. `null` tells "not given" from "false". */
    default?: D;
  },
): FlagOf<Extract<D, null>> {
  return declare("flag", "option", names, settings);
}

/** An option with a value: a string unless it has a `type`, and `undefined` when absent unless it
 * has a `default`.
 * @example option("-n, --lines", { type: integer(), default: 10 }) // -n5 or --lines=5 gives 5 */
export function option<
  T = never,
  Needed extends boolean = false,
  Many extends boolean = false,
  const Arity extends Range | undefined = never,
  Split extends Splitter | undefined = never,
  const Default extends DefaultOf<
    T,
    Pairs,
    Either<Listed<Many, Arity, Split>, MaySplit<Split, Keys>>,
    Keys
  > = never,
  const Fallback extends OfType<T, Keys, ItemOf<T>, string> | T | Marker | undefined = T,
  Pairs = never,
  Keys extends keyof AllOfOption = never,
  Given = never,
>(
  names: string,
  settings:
    | (ValueSettings<T, Pairs, Default, Needed, Many, Arity, Split> &
        OptionSettings<Fallback> &
        CommonSettings<
          Sealed<Shape<ItemOr<T, Fallback>, Pairs, Listed<Many, Arity, Split>>, Split>
        > &
        GivenSettings<Sealed<ListIf<Several<Arity, Split>, ItemOr<T, Fallback>>, Split>> &
        Clues<T, Keys> &
        Exactly<
          { default: Default; required: Needed; multiple: Many; arity: Arity; split: Split },
          AllOfOption,
          Keys
        >)
    | Whole<Given>,
): OptionOf<
  ItemOr<T, Fallback>,
  Pairs,
  Perhaps<Default, Given, "default"> | Computed<Keys, Given>,
  Perhaps<Needed, Given, "required">,
  Perhaps<Many, Given, "multiple">,
  Several<Perhaps<Arity, Given, "arity">, Perhaps<Split, Given, "split">>
> {
  return declare("option", "option", names, settings as object);
}

/** A word that is known by its place. Required, unless it has a `default`, `required: false` or a
 * minimum of 0.
 * @example { sources: positional({ multiple: true }), target: positional() } */
export function positional<
  T = never,
  Needed extends boolean | undefined = never,
  Many extends boolean = false,
  const Arity extends Range | undefined = never,
  Split extends Splitter | undefined = never,
  const At extends Range | undefined = never,
  const Default extends DefaultOf<
    T,
    Pairs,
    Either<Listed<Many, Arity, Split, At>, MaySplit<Split, Keys>>,
    Keys
  > = never,
  Pairs = never,
  Keys extends keyof AllOfPositional = never,
  Given = never,
>(
  settings:
    | (ValueSettings<T, Pairs, Default, Needed, Many, Arity, Split> &
        PositionalSettings<At> &
        CommonSettings<Sealed<Shape<ItemOf<T>, Pairs, Listed<Many, Arity, Split, At>>, Split>> &
        GivenSettings<Sealed<ListIf<IsSet<Split>, ItemOf<T>>, Split>> &
        Clues<T, Keys> &
        Exactly<
          { default: Default; required: Needed; multiple: Many; arity: Arity; split: Split },
          AllOfOption,
          Keys
        > &
        Exactly<{ index: At }, AllOfPositional, Keys>)
    | Whole<Given>,
): PositionalOf<
  ItemOf<T>,
  Pairs,
  Perhaps<Default, Given, "default"> | Computed<Keys, Given>,
  Perhaps<Needed, Given, "required">,
  Either<Perhaps<Many, Given, "multiple">, IsSpan<Perhaps<At, Given, "index">>>,
  Perhaps<Arity, Given, "arity">,
  Perhaps<Split, Given, "split">
> {
  return declare("positional", "positional", "", settings as object);
}

/** A program or a subcommand: its arguments, its subcommands and what it does.
 * @example command({ name: "ls", args: { all: flag("-a") }, run({ all }) {} }) */
export function command<
  A extends Arguments = NoKeys,
  C extends Commands = NoKeys,
  Chain extends boolean = boolean,
>(
  settings: { args?: A; commands?: C } & ChainClue<Chain> &
    AllOfCommand<ValuesOf<NoInfer<A>>, NoInfer<NameOf<keyof C>>> = {},
): Sealed<Command<ValuesOf<A>, SubcommandOf<C>, LineOf<InputsOf<A>, C, Chain>>, Chain> {
  return Note.attach({ spec: settings }, {});
}

// == Shown text ===================================================================================
// The one gate. Every typed word and every value goes through `show` on its way to an error, a
// warning, a trace or help.

/** The texts that must not be shown, and the lengths among them, longest first. */
type Secrets = { readonly texts: ReadonlySet<string>; readonly lengths: readonly number[] };

/** All that it takes to word something for the user. */
type Voice = { readonly messages: Phrases; readonly secrets: Secrets };

/** How much room a text gets. */
type Fit = { readonly length: number; readonly isProse: boolean };

const AS_WORD: Fit = { length: 60, isProse: false };
const AS_PATH: Fit = { length: 240, isProse: false };
const AS_REASON: Fit = { length: 2000, isProse: false };
const AS_PROSE: Fit = { length: Infinity, isProse: true };
const NO_SECRETS: Secrets = { texts: /* @__PURE__ */ new Set(), lengths: NONE };
const MASK = "***";

/** What a terminal would obey: the control codes. */
const CONTROLS = "[^ -~\\xa1-\\u{10ffff}]";

/** What it would not show: spaces with no width, marks of direction and tag characters. */
const UNSEEN = "[\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\u{e0000}-\u{e007f}]";
const UNPRINTABLE = /* @__PURE__ */ new RegExp(`${CONTROLS}|${UNSEEN}`, "gu");

/** Masks, shortens and escapes. Masking is first, or a cut or an escape would disguise a secret. */
function show(text: string, secrets: Secrets, fit: Fit = AS_WORD): string {
  const masked = mask(text, secrets, fit.length);
  // In prose, these are the author's spaces. In a word, they are why it was not understood.
  const isKept = (character: string): boolean => fit.isProse && "\n\t\xa0".includes(character);
  return shorten(masked, fit.length).replace(UNPRINTABLE, (each) =>
    isKept(each) ? each : escapeChar(each),
  );
}

/** The password in a URL, known by its place. In "host:80/@scope" there is none. */
const URL_PASSWORD =
  /(?<=:\/\/[^\s:/]{0,256}:)(?!(?<!\/:)\d*\/)\S{1,999}(?=@)|(?<=[?&;](?:password|pwd)=)[^\s&;#]+/gi;

/** Gives secrets that overlap one mask, which covers whole words: the rest of one would tell what
 * is missing. Stops once it has more than is `wanted`. */
function mask(text: string, secrets: Secrets, wanted: number): string {
  let masked = "";
  let hiddenUntil = 0;
  for (let i = 0; i < text.length && masked.length <= wanted * 2; i++) {
    const length = secretAt(text, i, secrets);
    if (i >= hiddenUntil) masked += length > 0 ? MASK : text[i];
    hiddenUntil = Math.max(hiddenUntil, i + length);
  }
  const whole =
    masked === text ? text : masked.replace(/(?<![a-z\d])[a-z\d]*\*{3}[a-z\d]*/gi, MASK);
  return whole.replace(URL_PASSWORD, MASK);
}

/** The length of the secret to hide at an index, or 0. A short one is inside many words by chance,
 * and "postgres" may be a password, but not in "postgres://postgres:". */
function secretAt(text: string, index: number, secrets: Secrets): number {
  const length = matchAt(text, index, secrets);
  if (length === 0) return 0;
  const before = text.slice(Math.max(index - 3, 0), index);
  const behind = text.slice(index + length, index + length + 3);
  const isInWord = /[a-z\d]/i.test(before.slice(-1) + behind.slice(0, 1));
  const isAheadOfPassword =
    behind === "://" ||
    (before === "://" && text.startsWith(`:${text.slice(index, index + length)}@`, index + length));
  return (length < 4 && isInWord && /^[a-z\d]/i.test(text[index] as string)) || isAheadOfPassword
    ? 0
    : length;
}

/** The length of the longest of some texts that stands at an index, or 0. */
function matchAt(text: string, index: number, { texts, lengths }: Secrets): number {
  const fits = (length: number): boolean =>
    index + length <= text.length && texts.has(text.slice(index, index + length));
  return lengths.find(fits) ?? 0;
}

function toSecrets(all: readonly string[]): Secrets {
  const texts = new Set(all.filter(Boolean));
  const lengths = new Set([...texts].map(({ length }) => length));
  return { texts, lengths: [...lengths].sort((a, b) => b - a) };
}

function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  const withoutHalfCharacter = text.slice(0, length).replace(/[\ud800-\udbff]$/, "");
  return `${withoutHalfCharacter}...`;
}

function escapeChar(character: string): string {
  if (character === "\n") return "\\n";
  if (character.length > 1) return `\\u{${hexOf(character, 5)}}`;
  return character > "\xff" ? `\\u${hexOf(character, 4)}` : `\\x${hexOf(character, 2)}`;
}

/** Quotes what came from the user. */
function quote(voice: Voice, text: string, fit: Fit = AS_WORD): string {
  return `'${show(text, voice.secrets, fit)}'`;
}

/** Quotes what the author wrote, such as a name or a choice, which is no secret. */
function quoteName(name: string): string {
  return `'${show(name, NO_SECRETS)}'`;
}

function quoteNames(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

/** A tip that names the candidate nearest to a mistyped word. */
function suggest(
  messages: Phrases,
  typed: string,
  candidates: Iterable<string>,
): string | undefined {
  const best = nearest(typed, candidates);
  return best ? messages.didYouMean(quoteName(best)) : undefined;
}

/** "args.txt:3" or "APP_PORT", and "" where the user needs no telling. */
function placeOf(source: Source): string {
  if (source.from === "file") return `${show(source.path, NO_SECRETS, AS_PATH)}:${source.line}`;
  return "name" in source ? show(source.name, NO_SECRETS, AS_PATH) : "";
}

/** A secret may name a file. */
function maskSource<Found extends Source | undefined>(source: Found, secrets: Secrets): Found {
  if (source?.from === "file") return { ...source, path: mask(source.path, secrets, Infinity) };
  if (source?.from !== "provider") return source;
  return { ...source, name: mask(source.name, secrets, Infinity) };
}

// == Errors =======================================================================================
// The three public error classes, and the form that a fault has until it may be worded.

/** A fault in what the user gave. `run` and `parseOrExit` print it and give exit code 2.
 * @example throw new UsageError("nothing to commit", { tip: "add a file first" }); */
export class UsageError extends Error {
  override readonly name = "UsageError";
  readonly code: ErrorCode;
  readonly tip: string | undefined;
  readonly source: Source | undefined;
  /** Subcommand names, from the root to the command at fault. */
  path: readonly string[] = [];
  /** All the faults that the parse has reported, with this one first. */
  declare errors: readonly UsageError[];

  constructor(
    message: string,
    details: { code?: ErrorCode; tip?: string | undefined; source?: Source | undefined } = {},
  ) {
    const place = details.source && placeOf(details.source);
    super(place ? `${place}: ${message}` : message);
    this.code = details.code ?? "invalid-value";
    this.tip = details.tip;
    this.source = details.source;
    // It holds the error itself, so it is kept from all that walks the keys.
    Object.defineProperty(this, "errors", { value: [this], writable: true, configurable: true });
  }

  /** So that `JSON.stringify(error)` is one line for a script to read. */
  toJSON(): ErrorData {
    const { code, message, tip, path, source } = this;
    return { code, message, tip, path, source };
  }
}

/** A request to print a text and end, as `--help` makes. The text goes to standard error unless the
 * code is 0.
 * @example flag("--formats", { onMatch() { throw new ExitRequest(0, "json\nyaml\n"); } }) */
export class ExitRequest extends Error {
  override readonly name = "ExitRequest";
  readonly exitCode: number;
  readonly text: string;

  constructor(exitCode: number, text = "") {
    super(`exit with code ${exitCode}`);
    this.exitCode = exitCode;
    this.text = text;
  }
}

/** A mistake of the program's author, not of its user.
 * @example verify(command({ args: { a: flag("-x"), b: flag("-x") } })) // throws a SpecError */
export class SpecError extends Error {
  override readonly name = "SpecError";
}

/** A word or a name that found no place: as it was typed, and as a message may show it. */
type Stray = { readonly text: string; readonly shown: string };

/** Puts a fault into words: a message, perhaps with a tip. */
type Wording = (voice: Voice) => string | [message: string, tip: string | undefined, stray?: Stray];

/** A `UsageError` that has no words yet. It gets them as it leaves the parser: only then are all
 * secrets known, since one may stand later in the line, or in the environment. */
class Fault extends Error {
  readonly code: ErrorCode;
  readonly source: Source | undefined;
  readonly wording: Wording;
  path: readonly string[] = [];

  constructor(code: ErrorCode, source: Source | undefined, wording: Wording) {
    super(code);
    this.code = code;
    this.source = source;
    this.wording = wording;
  }
}

/** A `UsageError` comes from the author's code, such as an `onMatch`. */
function isFault(error: unknown): error is Fault | UsageError {
  return error instanceof Fault || error instanceof UsageError;
}

/** The errors whose message needs no masking: it has been through the gate, or is built in. */
const worded = /* @__PURE__ */ new WeakSet<UsageError>();

/** The author's own error stays the same object, since it may be of a subclass. */
function maskError(error: UsageError, secrets: Secrets): void {
  for (const key of ["message", "tip", "stack"] as const) {
    const text = error[key];
    if (text) Reflect.set(error, key, mask(text, secrets, Infinity));
  }
  Reflect.set(error, "source", maskSource(error.source, secrets));
}

/** Every call of the author's code in a parse goes through this, so no promise is dropped. */
function consult<T>(who: string, call: () => T): Awaited<T> {
  return CONSULTANT.answer(who, call) as Awaited<T>;
}

/** A feature that can wait for a promise puts its own function here while it does. */
const CONSULTANT = {
  answer(who: string, call: () => unknown): unknown {
    const answer = call();
    if (!isPromise(answer)) return answer;
    answer.then(undefined, () => {}); // Or its failure would hide the error below.
    const cure = "where one is allowed, use run or parseAsync, in a fitted copy --with async";
    throw new SpecError(`${who} answers with a promise, but this call is synchronous: ${cure}`);
  },
};

// == Host =========================================================================================
// The kernel's only code that touches Node, Deno or Bun. Each part is reached on first use, since
// most of them cost milliseconds. Deno's own calls come first: there, `process.env` and `node:fs`
// cost far more than they do.

type StreamName = "stdout" | "stderr";

interface NodeStream {
  /** A Worker's streams have none. */
  fd?: number;
  isTTY?: boolean;
  columns?: number;
  writableLength?: number;
  write(text: string, done?: () => void): void;
  /** Not documented, but Node, Deno and Bun all have it. */
  _writableState?: { errorEmitted?: boolean };
}

interface NodeFiles {
  writeSync(descriptor: number, buffer: Uint8Array): number;

  fstatSync(descriptor: number): { ino: number };
}

/** A bundler's stand-in for `process` may lack any part. */
interface NodeProcess {
  argv?: string[];
  execArgv?: string[];

  platform?: string;
  versions?: { bun?: string };

  env?: Host["env"];
  /** "browser" in the main process of Electron, unless that runs as plain Node. */
  type?: string;
  defaultApp?: boolean;

  stdout?: NodeStream;
  stderr?: NodeStream;
  exitCode?: number | undefined;
  exit?(code: number): void;

  getBuiltinModule?<Name extends keyof NodeModules>(name: Name): NodeModules[Name];
}

interface NodeModules {
  fs: NodeFiles;
  worker_threads: { isMainThread: boolean };
}

interface DenoGlobal {
  noColor: boolean;
  args: string[];
  exitCode?: number;
  env: { get(name: string): string | undefined; toObject(): object };
  permissions: {
    querySync(query: { name: "env"; variable: string | undefined }): { state: string };
  };
}

/** Declared here, so that the file compiles with any runtime's types or with none. */
interface Runtime {
  process?: NodeProcess;
  Deno?: DenoGlobal;
  console: Record<"log" | "error", (text: string) => void>;
  URL: new (text: string) => { password: string };
  TextEncoder: new () => { encode(text: string): Uint8Array };
}

const runtime = globalThis as unknown as Runtime;
const DENO_ENV: Host["env"] = /* @__PURE__ */ new Proxy(
  {},
  {
    get: readDenoVariable,
    has: (_, name) => readDenoVariable(_, name) !== undefined,
    ownKeys: () => (isEnvDenied() ? [] : Object.keys(runtime.Deno?.env.toObject() ?? {})),
    getOwnPropertyDescriptor(_, name) {
      const value = readDenoVariable(_, name);
      return value === undefined ? undefined : { value, enumerable: true, configurable: true };
    },
  },
);

/** The cast stands for the members that features add, to the interface and to this alike. */
const REAL_HOST = {
  get env(): Host["env"] {
    return runtime.Deno ? DENO_ENV : (runtime.process?.env ?? {});
  },
  stdout: (text: string): void => writeReal("stdout", text),
  stderr: (text: string): void => writeReal("stderr", text),
  get columns(): number {
    const named = Number(readVariable(this as Host, "COLUMNS"));
    return terminalOf(this as Host, "stdout")?.columns || (named >= 1 ? Math.floor(named) : 0);
  },
  get color(): boolean {
    return wantsColor(this as Host, "stdout");
  },
  setExitCode: setRealExitCode,
  exit: (code: number): void => runtime.process?.exit?.(toExitCode(code)),
} as Host;

/** Fills the gaps of a host from another. A proxy leaves the real getters unread, and has their
 * keys, so that it can be spread. */
function fillHost(given: Partial<Host> | undefined, rest: Host = REAL_HOST): Host {
  if (given === undefined) return rest;
  return new Proxy(REAL_HOST, {
    get(_, key: keyof Host, host: Host): unknown {
      const part = given[key];
      if (typeof part === "function") return part.bind(given);
      // The real getters have to see the given `env`. Any other host has seen its own.
      return part ?? (rest === REAL_HOST ? Reflect.get(rest, key, host) : rest[key]);
    },
  });
}

// -- The process ----------------------------------------------------------------------------------

function isWindows(): boolean {
  return runtime.process?.platform === "win32";
}

function realArgv(): Argv {
  if (runtime.Deno) return runtime.Deno.args;
  return runtime.process?.argv?.slice(hasScript() ? 2 : 1) ?? NONE;
}

/** Under `node -e` and in packaged Electron, argv names no script. A Worker inherits the "-e", but
 * has a script. */
function hasScript(): boolean {
  const { process } = runtime;
  const evaluates = process?.execArgv?.some((word) => /^(-e|-pe?|--eval|--print)(=|$)/.test(word));
  if (evaluates) return process?.getBuiltinModule?.("worker_threads").isMainThread === false;
  return process?.type !== "browser" || Boolean(process.defaultApp);
}

function scriptName(): string {
  const script = (hasScript() && runtime.process?.argv?.[1]) || "";
  return /([^/\\]+?)(\.[cm]?[jt]sx?)?$/.exec(script)?.[1] ?? "program";
}

function realExitCode(): number {
  return Number(runtime.Deno?.exitCode ?? runtime.process?.exitCode ?? 0);
}

/** With a code of 0 in place, Node 20 would call a handler that never settles a success. */
function setRealExitCode(code: number): void {
  if (!runtime.process || code === realExitCode()) return;
  runtime.process.exitCode = code;
  if (code === 0) runtime.process.exitCode = undefined;
}

/** The system keeps only the low bits of a code, so that 256 would be success. */
function toExitCode(code: number): number {
  const wanted = Number(code ?? 0);
  const size = isWindows() ? 2 ** 32 : 256;
  return wanted === 0 || (Number.isInteger(wanted) && wanted % size !== 0) ? wanted : 1;
}

/** Whether Deno would ask before reading a variable, or with no name, the whole environment. */
function isEnvDenied(variable?: string): boolean {
  if (!runtime.Deno) return false;
  return runtime.Deno.permissions.querySync({ name: "env", variable }).state !== "granted";
}

function readDenoVariable(_: object, name: unknown): string | undefined {
  return isString(name) && !isEnvDenied(name) ? runtime.Deno?.env.get(name) : undefined;
}

/** An empty variable is unset. So is "constructor", which every record seems to have. */
function readVariable(host: Host, name: string): string | undefined {
  const text = host.env[name];
  return isString(text) && text !== "" ? text : undefined;
}

// -- Output ---------------------------------------------------------------------------------------

/** The real stream, if it is a terminal and the host has not replaced it. */
function terminalOf(host: Host, name: StreamName): NodeStream | undefined {
  if (host[name] !== REAL_HOST[name]) return undefined;
  const stream = runtime.process?.[name];
  return stream?.isTTY ? stream : undefined;
}

function wantsColor(host: Host, name: StreamName): boolean {
  const forced = readVariable(host, "FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  const isRefused = readVariable(host, "NO_COLOR") || readVariable(host, "NODE_DISABLE_COLORS");
  if (isRefused || readVariable(host, "TERM") === "dumb") return false;
  // Deno tells of NO_COLOR even where the variable may not be read.
  const isRefusedByDeno = host.env === DENO_ENV && runtime.Deno?.noColor;
  return terminalOf(host, name) !== undefined && !isRefusedByDeno;
}

function writeReal(name: StreamName, text: string): void {
  const stream = runtime.process?.[name];
  if (!stream) {
    runtime.console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
  } else if (needsStream(stream)) {
    stream.write(text);
  } else if (name === "stdout") {
    writeWhole(1, text);
  } else {
    writeRemark(text);
  }
}

/** Only the stream can write Unicode to a Windows console, stay behind what it has queued, reach a
 * Worker's parent or be seen by a test's spy. Node 21 has nothing else. */
function needsStream(stream: NodeStream): boolean {
  if (stream.isTTY || stream.writableLength || stream.fd === undefined) return true;
  // Bun queues in a sink of its own, which says so only by promising to flush.
  const sink = Object.getOwnPropertySymbols(stream).find((key) => /fastpath/i.test(key.toString()));
  if (sink && isPromise(Reflect.get(stream, sink)?.flush?.())) return true;
  const isSpied = Object.hasOwn(stream, "write") && !runtime.process?.versions?.bun;
  return isSpied || !runtime.process?.getBuiltinModule;
}

/** The work goes on when only the reader of standard error has gone, or it would end as a success
 * with its output lost. Behind `2>&1`, that is the reader of both. */
function writeRemark(text: string): void {
  try {
    writeWhole(2, text);
  } catch (error) {
    if (codeOf(error) !== "EPIPE") throw error;
    const files = nodeFiles();
    if (files.fstatSync(1).ino === files.fstatSync(2).ino) throw error;
  }
}

/** A stream would queue what a slow pipe has no room for, and `exit` drops that. */
function writeWhole(descriptor: number, text: string): void {
  const bytes = new runtime.TextEncoder().encode(text);
  let done = 0;
  while (done < bytes.length) {
    done += whenReady(() => nodeFiles().writeSync(descriptor, bytes.subarray(done)));
  }
}

/** Whether a real stream has reported an error, as it does when its reader is gone. A listener
 * would tell the same, but would create the streams at every start. */
function hasOutputFailed(): boolean {
  const { stdout, stderr } = runtime.process ?? {};
  return [stdout, stderr].some((stream) => stream?._writableState?.errorEmitted);
}

/** Waits for what the real streams have queued, which an uncaught error would drop. */
async function drainOutput(): Promise<void> {
  const { stdout, stderr } = runtime.process ?? {};
  for (const stream of [stdout, stderr]) {
    if (stream?.writableLength) await new Promise<void>((resolve) => stream.write("", resolve));
  }
}

function nodeFiles(): NodeFiles {
  const files = runtime.process?.getBuiltinModule?.("fs");
  if (!files) throw new Error("this runtime has no files; supply a host");
  return files;
}

/** Repeats a read or a write for as long as a pipe or a terminal is not ready for it. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (codeOf(error) === "EOF") return 0; // How Windows ends a pipe.
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

// == Converters ===================================================================================
// Each form of a `type` in, a converter out. Of the built-in ones, the kernel has `integer`.

/** What `verify` finds on a built-in converter or provider: who made it, and from what. */
type Recipe = { readonly maker: string; readonly settings: object };

function madeBy<Made extends object>(maker: string, settings: object, made: NoInfer<Made>): Made {
  if (!isObject(settings)) {
    throw new SpecError(`${maker} got a text: call it, as ${maker}() or ${maker}({ ... })`);
  }
  return Note.attach(made, { maker, settings } satisfies Recipe);
}

/** A built-in reason never quotes the text. Masking its bounds or choices would tell a secret. */
function refuse(reason: string, tip?: string): never {
  const error = new UsageError(reason, { tip });
  worded.add(error);
  throw error;
}

/** "1,5" is one and a half in much of the world, and "1,500" is ambiguous, so the refusal names the
 * comma. */
function refuseNumber(text: string, expected: string, { messages }: Surroundings): never {
  refuse(/\d,\d/.test(text) ? messages.noComma(expected) : expected);
}

/** The type of an argument that has none. */
const TEXT: Converter<unknown> = /* @__PURE__ */ madeBy(
  "string",
  {},
  {
    parse: (text) => text,
  },
);

const FLAG_TYPE: Converter<boolean> = /* @__PURE__ */ madeBy(
  "boolean",
  {},
  {
    schema: { type: "boolean" },
    parse: parseBoolean,
  },
);

function parseBoolean(text: string, context: Surroundings): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  refuse(context.messages.expectedBoolean);
}

type Bounds<T> = object & { min?: T; max?: T };

const INTEGER = /^[+-]?\d+$/;
const PREFIXED = /^[+-]?0(x[\da-f]+|o[0-7]+|b[01]+)$/i;
const SAFE_INTEGERS = { min: -9007199254740991, max: 9007199254740991 };

/** A signed decimal integer that a number holds exactly. `prefixes` adds 0x, 0o and 0b.
 * @example option("--port", { type: integer({ min: 1, max: 65535 }) }) */
export function integer(settings: Bounds<number> & { prefixes?: boolean } = {}): Converter<number> {
  return madeBy("integer", settings, {
    schema: integerSchema(settings),
    parse: (text, context) =>
      inBounds(readInteger(text, settings.prefixes, context), settings, context),
  });
}

function readInteger(text: string, prefixes: boolean | undefined, context: Surroundings): number {
  // Most integers are written as `String` would write them, which is quicker to see.
  const small = Number(text) | 0;
  if (`${small}` === text) return small;
  const isInteger = INTEGER.test(text) || (prefixes && PREFIXED.test(text));
  if (!isInteger) refuseNumber(text, context.messages.expectedInteger, context);
  const size = Number(text.replace(/^[+-]/, ""));
  return inBounds(text[0] === "-" ? 0 - size : size, SAFE_INTEGERS, context);
}

function inBounds<T extends number | bigint>(
  value: T,
  { min, max }: Bounds<T>,
  context: Surroundings,
): T {
  if (min !== undefined && value < min) refuse(context.messages.atLeast(String(min)));
  if (max !== undefined && value > max) refuse(context.messages.atMost(String(max)));
  return value;
}

function integerSchema({ min, max }: Bounds<number | bigint>): object {
  return {
    type: "integer",
    minimum: Math.max(Number(min ?? -Infinity), SAFE_INTEGERS.min),
    maximum: Math.min(Number(max ?? Infinity), SAFE_INTEGERS.max),
  };
}

/** Gives each form of `type` the shape of a converter, or returns `undefined` for what cannot be
 * one. */
function toConverter(type: ValueType<unknown> | undefined): Converter<unknown> | undefined {
  if (type === undefined) return TEXT;
  // A schema comes first: zod's also has `parse`, and arktype's is also a function.
  const schema = type?.["~standard"];
  if (schema) {
    return Note.attach(
      { parse: (text: string) => applySchema(type as Schema<unknown>, text) },
      { standard: schema },
    );
  }
  if (typeof type !== "function") return isConverter(type) ? type : undefined;
  // Boolean("false") is true, and Date("2026-03-04") is the time now.
  if (type === Boolean || type === Date) return undefined;
  return { parse: (text, context) => applyFunction(type, text, context) };
}

function isConverter(value: unknown): value is Converter<unknown> {
  return Boolean((value as Converter<unknown> | undefined)?.parse);
}

function parseWith(type: Converter<unknown>, text: string, context: Surroundings): unknown {
  return consult("the type", () => type.parse(text, context));
}

function formatWith(type: Converter<unknown>, value: unknown): string {
  return consult("format", () => type.format?.(value)) ?? String(value);
}

type Issue = { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] };

function applySchema(schema: Schema<unknown>, text: string): unknown {
  let outcome: { value?: unknown; issues?: Issue[] };
  try {
    outcome = consult("the schema", () => schema["~standard"].validate(text) as typeof outcome);
  } catch (error) {
    throw (error instanceof SpecError && thrownInZod(schema, text)) || error;
  }
  if (outcome.issues) throw new UsageError(Array.from(outcome.issues, issueText).join("; "));
  return outcome.value;
}

/** Where a transform throws, zod tries again in the async way, and so hides that in a promise. */
function thrownInZod(
  schema: object & { safeParse?(text: string): unknown },
  text: string,
): unknown {
  try {
    schema.safeParse?.(text);
    return undefined;
  } catch (error) {
    return /async/i.test(messageOf(error)) ? undefined : error;
  }
}

/** "db.port: Required". */
function issueText({ message, path = [] }: Issue): string {
  const keys = Array.from(path, (step) => String(isObject(step) ? step.key : step));
  return present(keys.join("."), message).join(": ");
}

function applyFunction(
  type: (text: string) => unknown,
  text: string,
  context: Surroundings,
): unknown {
  // Number("") is 0, which nobody meant.
  const isBlank = type === Number && text.trim() === "";
  const value = isBlank ? Number.NaN : consult("the type", () => type(text));
  if (Number.isNaN(value)) refuseNumber(text, context.messages.expectedNumber, context);
  if (type.length === 0 && isConverter(value)) {
    throw new SpecError(`the type must be called: write ${type.name}()`);
  }
  return value;
}

// == Model ========================================================================================
// The checked forms of a command and its arguments, which all that follows reads in place of the
// spec. Specs come in every shape, which makes them slow to read.

/** How many values one appearance takes. */
type Arity = { readonly min: number; readonly max: number };

/** What "*" means in a range. With Infinity, V8 would keep every count as a float on the heap. */
const ANY = 1e9;
const NO_VALUE: Arity = { min: 0, max: 0 };
const ONE_VALUE: Arity = { min: 1, max: 1 };
const ANY_NUMBER: Arity = { min: 0, max: ANY };

/** The checked form of an argument. Its fields are final once the seam `addSlot` has returned. */
interface Slot {
  readonly kind: Declared["slotKind"];
  readonly model: Model;
  readonly key: string;
  /** The slot that it is a member of, if it does not stand in `args` itself. */
  readonly group: Slot | undefined;
  argument: Argument;
  readonly spec: Settings;
  /** Ids run on from a command to its subcommand. Slots that share a value share an id. */
  id: number;
  /** The slot in a command above that holds the one value of both. */
  original: Slot | undefined;
  names: readonly string[];
  /** Those of its names that are offered to users. */
  currentNames: readonly string[];
  type: Converter<unknown>;
  shape: "one" | "list" | "map";
  /** What one value is if nothing gives it, not even a default. */
  empty: unknown;
  arity: Arity;
  /** What its values have to be whole repeats of. */
  unit: Arity;
  /** It leaves half a unit to a later positional, so its words are not known one by one. */
  takesWholeUnits?: boolean;
  /** The author's code decides how many words it takes. */
  consumes?: boolean;
  required: boolean;
  /** Whether a line may do without the slot around it, and then without this one too. */
  isConditional: boolean;
  /** Its members are more than optional options. */
  hasRules?: boolean;
  mayBeBare: boolean;
  /** By default the parser's `overwrite` decides. */
  mayRepeat: boolean | undefined;
  /** A value counts only in the same word as the option's name. */
  takesOnlyAttached: boolean;
  isHidden: boolean;
  /** No value of it may be shown, not even a default or a choice. */
  isSecret: boolean;
  isBuiltIn: boolean;
}

/** One spelling of an option. */
interface Name {
  readonly kind: "option";
  readonly slot: Slot;
  readonly text: string;
  /** It turns a flag off. */
  readonly negated: boolean;
  /** It works, but is not offered. */
  readonly isRetired: boolean;
}

/** What a token can be, and which slot it gives a value. */
interface Roles {
  /** The token's text is the option's value, if it has one. */
  option: Name;
  /** A foreign word is meant for another program. */
  positional: { readonly kind: "positional"; readonly slot: Slot; readonly isForeign?: boolean };
  /** An "unplaced" word is a positional whose slot is not yet known. */
  other: {
    readonly kind: "command" | "terminator" | "unplaced" | "refused";
    readonly slot: undefined;
  };
}

type Role = Roles[keyof Roles];

/** The positional words from the end of the last stretch up to `end` get one role. */
interface Stretch {
  readonly end: number;
  readonly role: Role;
}

/** Where a command's positional words go. */
interface Placing {
  /** The positionals, in the order of their words. */
  readonly slots: readonly Slot[];
  readonly stretches: readonly Stretch[];
  /** Those that get their words only once all are read, as in `SRC... DEST`. */
  readonly undecided: readonly Slot[];
  /** Slots that get no place, but stand behind these in help. */
  readonly trailing?: readonly Slot[];
}

type CommandSpec = AllOfCommand & { args?: Arguments; commands?: Commands };

/** The checked form of a command. It is complete once the seam `prepare` has returned. */
interface Model {
  readonly command: Command;
  readonly spec: CommandSpec;
  readonly name: string;
  readonly parent: Model | undefined;
  /** The commands from the root to this one. */
  lineage: readonly Model[];
  /** How many commands are above it. */
  readonly depth: number;
  parser: Readonly<Syntax>;
  /** The features that it or a command above it uses, and the seams with their hooks on. */
  features: readonly object[];
  seams: Seams;
  /** The id of its first slot. */
  readonly firstId: number;
  /** The slots of `args`. */
  readonly top: Slot[];
  /** Every slot, with members and built-in options. */
  readonly slots: Slot[];
  placing: Placing;
  /** Every option that works here, by its folded name. */
  readonly names: Map<string, Name>;
  /** The options that can be in a cluster, by the code of their letter. */
  readonly letters: (Name | undefined)[];
  /** Whether a name starts with another mark than "-". */
  hasOddPrefix: boolean;
  /** From a subcommand's folded name or alias to its key. */
  commandKeys: Map<string, string> | undefined;
  /** Whether `run` can do nothing with a line that ends here. */
  needsSubcommand: boolean;
  /** The models of the subcommands that have been reached, by key. */
  children: Map<string, Model> | undefined;
  look: Look;
}

/** How a command reads words. */
interface Syntax {
  /** Between a name and its value. "=" by default. */
  separator: string;
  /** Reads `-vfo out` as `-v -f -o out`. On by default. */
  clusters?: boolean;
  /** For the names of options and subcommands. */
  ignoreCase?: boolean;
  /** A one-value option may repeat, and the last wins. */
  overwrite?: boolean;
}

/** What a command's help has in common with its parent's. */
interface Look {
  readonly hasHelp: boolean;
  readonly helpNames: string;
  readonly versionNames?: string | undefined;
  /** The author's own, by the key of the message that each replaces. */
  readonly headings: Readonly<Record<string, string | undefined>>;
}

function pathOf(model: Model): string[] {
  return model.lineage.slice(1).map(({ name }) => name);
}

function fullNameOf({ parent, name }: Model): string {
  return parent ? `${fullNameOf(parent)} ${name}` : name;
}

function slotsAlong(model: Model): Slot[] {
  return model.lineage.flatMap(({ slots }) => slots);
}

function nextId(model: Model): number {
  return model.firstId + model.slots.length;
}

function fold(model: Model, name: string): string {
  return model.parser.ignoreCase ? name.toLowerCase() : name;
}

function hasHelpCommand(model: Model): boolean {
  return model.commandKeys?.has("help") === false && model.look.hasHelp;
}

function dottedKey({ group: outer, key }: Slot): string {
  return outer ? `${dottedKey(outer)}.${key}` : key;
}

/** The words that a positional needs on every line. */
function fewestWords({ required, isConditional, arity }: Slot): number {
  return required && !isConditional ? arity.min || 1 : 0;
}

/** One character behind its prefix: "-o" or "/o". */
function isShort(name: string): boolean {
  return name.length < 3 || (name.length === 3 && /^..$/u.test(name));
}

function longestName(names: readonly string[]): string {
  return names.reduce((longest, name) => (name.length > longest.length ? name : longest), "");
}

/** The name to write or to show for an option. */
function mainName(slot: Slot): string {
  return longestName(slot.currentNames);
}

function mistakeIn(model: Model, problem: string): never {
  throw new SpecError(`command '${fullNameOf(model)}': ${problem}`);
}

function mistakeAt(slot: Slot, problem: string): never {
  throw new SpecError(
    `command '${fullNameOf(slot.model)}', argument '${dottedKey(slot)}': ${problem}`,
  );
}

/** A fault that is the user's in one command, which need not be the deepest that was reached. */
function failIn(
  model: Model,
  code: ErrorCode,
  source: Source | undefined,
  wording: Wording,
): never {
  throw blame(model, new Fault(code, source, wording));
}

/** Says which command a fault is in, unless that is known. */
function blame<Thrown>(model: Model, error: Thrown): Thrown {
  if (isFault(error) && !error.path?.length) error.path = pathOf(model);
  return error;
}

// == Hooks ========================================================================================
// How a feature joins in: it wraps some of the seams. A hook gets the function that it wraps, and
// then that function's arguments. A later section's hook is around an earlier one's.

type Hooks = {
  readonly [Seam in keyof Seams]?: (
    inner: Seams[Seam],
    ...rest: Parameters<Seams[Seam]>
  ) => ReturnType<Seams[Seam]>;
};

interface Feature {
  /** The settings that turn it on, each as "places: kinds of value", which `verify` checks. A place
   * is a "command", its "parser" or "help", any "argument", one with a "row" in help, a "named"
   * one, one with a "value", or a kind such as "flag". */
  readonly settings?: Readonly<Record<string, string>>;
  /** It is on in every command, since no setting tells of its use. */
  readonly isAlwaysOn?: boolean;
  /** Settings whose features it turns on with itself. */
  readonly brings?: readonly string[];
  readonly messages?: Partial<Phrases>;
  readonly hooks?: Hooks;
}

/** In the order of their sections. */
const FEATURES: Feature[] = [];

/** What a command starts with. */
const USUAL: Pick<Model, "features" | "seams"> & { messages: Phrases } = {
  features: NONE,
  seams: SEAMS,
  messages: MESSAGES as Phrases,
};

/** The settings of the whole file that the kernel lacks. With its section gone, one of these is
 * refused, where any other name is ignored. A setting of your own need not be listed. */
const FEATURE_SETTINGS = `version parser separator clusters ignoreCase overwrite arity fallback
  attached consume index split negatable global abbreviations stopAtPositional fromUnknown
  hyphenValues onMatch defaultCommand dashedCommands argFiles env envFile providers prompt secret
  defaultFrom relations deprecated before after dispatch onError formatError locales
  descriptionKey usage defaultLabel details heading order help names versionNames header footer
  examples exitCodes headings columns theme synopsis sort requiredMarker showDefaults row sections
  validate chain allErrors complete completion`;

const FEATURES_BY_SETTING = new Map<string, Feature | undefined>(
  FEATURE_SETTINGS.split(/\s+/).map((setting) => [setting, undefined]),
);

/** A feature that only an export leads to marks this call as pure, and is named by what that
 * export makes. A bundler can then drop it.
 *
 *   interface TextSettings { trim?: boolean }
 *   addFeature({
 *     settings: { trim: "value: boolean" },
 *     hooks: {
 *       value(inner, reading, slot) {
 *         const value = inner(reading, slot);
 *         return slot.spec.trim && isString(value) ? value.trim() : value;
 *       },
 *     },
 *   }); */
function addFeature(feature: Feature): Feature {
  FEATURES.push(feature);
  for (const setting in feature.settings) FEATURES_BY_SETTING.set(setting, feature);
  if (feature.messages) USUAL.messages = withMessages(feature.messages, USUAL.messages);
  if (feature.isAlwaysOn) useFeature(USUAL, feature);
  return feature;
}

function useFeature(user: Pick<Model, "features" | "seams">, feature: Feature): void {
  if (user.features.includes(feature)) return;
  for (const setting of feature.brings ?? NONE) {
    useFeature(user, FEATURES_BY_SETTING.get(setting) as Feature);
  }
  user.features = [...user.features, feature];
  const key = user.features.map((each) => FEATURES.indexOf(each)).join();
  user.seams = seamsByFeatures.get(key) ?? hookedSeams(user.features);
  seamsByFeatures.set(key, user.seams);
}

/** Commands with the same features share their seams. */
const seamsByFeatures = new Map<string, Seams>();

function hookedSeams(features: readonly object[]): Seams {
  const seams: Fields = { ...SEAMS };
  for (const { hooks } of FEATURES.filter((each) => features.includes(each))) {
    for (const [name, hook] of Object.entries((hooks ?? {}) as Fields)) {
      seams[name] = (hook as (inner: unknown) => unknown).bind(undefined, seams[name]);
    }
  }
  return seams as Seams;
}

/** Turns on the features that some settings ask for. */
function useSettings(model: Model, settings: unknown): void {
  if (!isObject(settings)) return;
  // The methods of an instance are not among its keys.
  const isPlain = Object.getPrototypeOf(settings) === Object.prototype;
  for (const name of isPlain ? Object.keys(settings) : FEATURES_BY_SETTING.keys()) {
    if (!FEATURES_BY_SETTING.has(name) || (settings as Fields)[name] === undefined) continue;
    const feature = FEATURES_BY_SETTING.get(name);
    const cure = `run 'argparse-single DIR --fit --with ${name}'`;
    useFeature(
      model,
      feature ?? mistakeIn(model, `this copy lacks the setting '${name}': ${cure}`),
    );
  }
}

// == Slots ========================================================================================
// One argument in, its slot and its names out.

/** Each name is a mark and what follows it, but not a bare "-" or "--". */
const NAME_LIST = /^(?:(?!--?(?:,|$))[^\w\s,][^\s,]*(?:, ?(?!$)|$))+$/;

function addSlot(model: Model, key: string, argument: Argument, outer?: Slot): Slot {
  if (!argument?.kind) mistakeIn(model, `'${key}' is not an argument`);
  const slot = newSlot(model, key, argument, outer);
  const { spec } = slot;
  for (const feature of argument.features ?? NONE) useFeature(model, feature);
  useSettings(model, spec);
  model.seams.addSlot(slot);
  const isDue = slot.kind === "positional" && slot.arity.min > 0 && spec.default === undefined;
  slot.required = Boolean(spec.required ?? isDue);
  checkDefault(slot);
  return slot;
}

/** Every slot starts as that of a flag. */
function newSlot(model: Model, key: string, argument: Argument, outer: Slot | undefined): Slot {
  const spec: Settings = argument.spec;
  const slot: Slot = {
    kind: argument.slotKind,
    model,
    key,
    group: outer,
    argument,
    spec,
    id: nextId(model),
    original: undefined,
    names: NONE,
    currentNames: NONE,
    type: FLAG_TYPE,
    shape: "one",
    empty: false,
    arity: NO_VALUE,
    unit: NO_VALUE,
    required: false,
    isConditional: false,
    mayBeBare: true,
    mayRepeat: undefined,
    takesOnlyAttached: false,
    isHidden: Boolean(spec?.hidden),
    isSecret: false,
    isBuiltIn: false,
  };
  if (!isObject(spec)) mistakeAt(slot, `its settings are no object: write ${rightForm(argument)}`);
  if (slot.kind === "option") slot.names = splitNames(slot, argument.names);
  slot.currentNames = slot.names;
  if (argument.kind !== "flag") setType(slot);
  model.slots.push(slot);
  return slot;
}

/** What was meant by `option("-p", "--port")` or `positional("file")`. */
function rightForm({ kind, slotKind, names, spec }: Argument): string {
  const text = String(spec);
  if (names && text[0] === "-") return `${kind}("${names}, ${text}")`;
  if (names) return `${kind}("${names}", { description: "${text}" })`;
  if (slotKind === "positional") return `${kind}({ label: "${text}" })`;
  return `${kind}({ ... }, { heading: "${text}" })`;
}

/** Reads "-o, --output" without `split`, which would be the slowest step of a definition. */
function splitNames(slot: Slot, list: string): string[] {
  if (!isString(list) || !NAME_LIST.test(list)) {
    mistakeAt(slot, `'${list}' cannot be a name: write names as in "-o, --output"`);
  }
  const names: string[] = [];
  let start = 0;
  for (let comma = list.indexOf(","); comma >= 0; comma = list.indexOf(",", start)) {
    names.push(list.slice(start, comma));
    start = list[comma + 1] === " " ? comma + 2 : comma + 1;
  }
  names.push(list.slice(start));
  return names;
}

function setType(slot: Slot): void {
  const { type, multiple } = slot.spec;
  slot.type =
    toConverter(type) ?? mistakeAt(slot, "its type is no converter; try boolean() or date()");
  if ("assignment" in slot.type) slot.shape = "map";
  else if (multiple) slot.shape = "list";
  slot.arity = slot.kind === "positional" && slot.shape !== "one" ? ANY_NUMBER : ONE_VALUE;
  slot.unit = slot.arity;
  slot.mayBeBare = false;
  slot.empty = undefined;
}

function checkDefault(slot: Slot): void {
  const { spec, shape } = slot;
  if (spec.default === undefined) return;
  if (spec.required) mistakeAt(slot, "required rules out a default");
  if (shape !== "one" && typeof spec.default !== "object") {
    mistakeAt(slot, `its default is not a ${shape}`);
  }
}

function addNames(declared: Slot): void {
  const { model, names, currentNames, isBuiltIn } = declared;
  const slot = declared.original ?? declared;
  const add = isBuiltIn ? offerName : claimName;
  for (const text of names) {
    const isRetired = !currentNames.includes(text);
    add(model, { kind: "option", slot, text, negated: false, isRetired });
  }
}

/** Adds one of the author's names, which has to be free. */
function claimName(model: Model, name: Name): void {
  const taken = offerName(model, name);
  if (taken) mistakeAt(name.slot, `the name '${name.text}' is taken by '${dottedKey(taken.slot)}'`);
}

/** Adds a name if it is free, and otherwise returns the one that has its place. */
function offerName(model: Model, name: Name): Name | undefined {
  const text = fold(model, name.text);
  const taken = model.names.get(text);
  if (taken) return taken;
  if (text.includes(model.parser.separator, 1)) {
    mistakeAt(name.slot, `'${text}' cannot be a name with this separator`);
  }
  model.names.set(text, name);
  if (text[0] !== "-") model.hasOddPrefix = true;
  else if (isShort(text)) model.letters[text.codePointAt(1) as number] = name;
  return undefined;
}

// == Commands =====================================================================================
// A command in, its model out: once for each command, and only when a command line reaches it.

const USUAL_SYNTAX: Syntax = { separator: "=", clusters: true, ignoreCase: false };

const USUAL_LOOK: Look = {
  hasHelp: true,
  helpNames: "-h, --help",
  headings: {},
};

const UNPLACED: Role = { kind: "unplaced", slot: undefined };
const NO_PLACES: Placing = { slots: NONE, stretches: NONE, undecided: NONE };

function modelOf(app: Command): Model {
  const cache = Note.on<{ model?: Model }>(app) ?? {};
  if (cache.model) return cache.model;
  const model = buildModel(app, undefined, undefined);
  if (!app.instantiate) cache.model = model;
  return model;
}

function childOf(parent: Model, key: string): Model {
  parent.children ??= new Map();
  const known = parent.children.get(key);
  if (known) return known;
  const model = buildModel(parent.spec.commands?.[key] as Command, key, parent);
  if (!model.command.instantiate) parent.children.set(key, model);
  return model;
}

/** The subcommands that are not hidden, with no arguments, which is enough to list them. */
function visibleCommands(model: Model): Model[] {
  return Object.entries(model.spec.commands ?? {})
    .map(([key, subcommand]) => outlineOf(subcommand, subcommand.spec, key, model))
    .filter(({ spec }) => !spec.hidden);
}

function buildModel(app: Command, key: string | undefined, parent: Model | undefined): Model {
  if (!app?.spec) throw new SpecError(`'${key ?? "the root"}' is not a command`);
  if (!isObject(app.spec)) {
    throw new SpecError(
      `a command's settings are an object: write command({ name: "${app.spec}" })`,
    );
  }
  const model = outlineOf(app, app.instantiate?.() ?? app.spec, key, parent);
  const { args } = model.spec;
  for (const name of Object.keys(args ?? NONE)) {
    model.top.push(addSlot(model, name, args?.[name] as Argument));
  }
  model.seams.prepare(model);
  return model;
}

/** A model by the command's own settings alone. */
function outlineOf(
  app: Command,
  spec: CommandSpec,
  key: string | undefined,
  parent: Model | undefined,
): Model {
  const { features, seams } = parent ?? USUAL;
  const model: Model = {
    command: app,
    spec,
    name: key ?? spec.name ?? scriptName(),
    parent,
    lineage: NONE,
    depth: parent ? parent.depth + 1 : 0,
    parser: parent?.parser ?? USUAL_SYNTAX,
    features,
    seams,
    firstId: parent ? nextId(parent) : 0,
    top: [],
    slots: [],
    placing: NO_PLACES,
    names: new Map(),
    letters: Array(128),
    hasOddPrefix: false,
    commandKeys: undefined,
    needsSubcommand: false,
    children: undefined,
    look: parent?.look ?? USUAL_LOOK,
  };
  model.lineage = parent ? [...parent.lineage, model] : [model];
  for (const feature of app.features ?? NONE) useFeature(model, feature);
  useSettings(model, spec);
  model.seams.outline(model);
  return model;
}

function prepareModel(model: Model): void {
  const { hasHelp, helpNames } = model.look;
  if (hasHelp) addBuiltIn(model, "help", flag(helpNames));
  model.placing = placeInOrder(model.slots.filter(isPositional));
  indexCommands(model);
  model.needsSubcommand = model.commandKeys !== undefined && !model.spec.run;
}

/** Its names yield to the author's. */
function addBuiltIn(model: Model, key: string, argument: Argument): void {
  if (argument.names === "") return;
  const slot = newSlot(model, key, argument, undefined);
  slot.isBuiltIn = true;
  addNames(slot);
}

function isPositional(slot: Slot): boolean {
  return slot.argument.kind === "positional";
}

/** Each positional takes all that it can. From the first that may have to leave words to a later
 * one, that is decided at the end of the line. */
function placeInOrder(slots: readonly Slot[]): Placing {
  const claims = slots.map((slot) => slot.required || slot.isConditional);
  const lastClaim = claims.lastIndexOf(true);
  const stretches: Stretch[] = [];
  let end = 0;
  for (const [i, slot] of slots.entries()) {
    const isFixed = slot.consumes || fewestWords(slot) === slot.arity.max;
    const takesAllItCan = i >= lastClaim && !slot.isConditional && !slot.takesWholeUnits;
    if (!isFixed && !takesAllItCan && i < slots.length - 1) {
      const undecided = slots.slice(i);
      const room = undecided.reduce((sum, { arity }) => sum + arity.max, end);
      return {
        slots,
        stretches: [...stretches, { end: room, role: UNPLACED }],
        undecided,
      };
    }
    end += slot.arity.max;
    stretches.push({ end, role: { kind: "positional", slot } });
  }
  return { slots, stretches, undecided: NONE };
}

/** Looks at the names of subcommands, and at nothing of what is in them. */
function indexCommands(model: Model): void {
  const { commands } = model.spec;
  if (!commands) return;
  for (const key of Object.keys(commands)) {
    const spec: CommandSettings | undefined = commands[key]?.spec;
    if (!spec) mistakeIn(model, `'${key}' is not a command`);
    model.commandKeys ??= new Map();
    if (isString(spec.aliases)) mistakeIn(model, `the aliases of '${key}' are no list`);
    for (const name of [key, ...(spec.aliases ?? NONE)]) {
      const folded = fold(model, name);
      const isDashed = name[0] === "-";
      const isTaken = model.commandKeys.has(folded) || (isDashed && model.names.has(folded));
      if (isTaken || !/^(?!--?$)\S+$/.test(name)) mistakeIn(model, `bad or taken name '${name}'`);
      if (isDashed) useSettings(model, { dashedCommands: true });
      model.commandKeys.set(folded, key);
    }
  }
}

// == Language =====================================================================================
// A command and a host in, the texts to speak with out.

/** A command, and the host that it speaks to. Its messages are chosen only when one is needed,
 * which on most lines is never. */
class View implements Surroundings {
  // With `declare`, a field is not first set to `undefined`.
  declare readonly model: Model;
  declare readonly host: Host;
  #messages: Phrases | undefined;

  constructor(model: Model, host: Host) {
    this.model = model;
    this.host = host;
  }

  get messages(): Phrases {
    this.#messages ??= this.model.seams.messages(this);
    return this.#messages;
  }
}

/** One of the author's texts, ready to be shown. */
function authorsText(view: View, text = "", subject?: Slot | Model): string {
  const { model } = view;
  return model.seams.text(view, text, subject).replaceAll("{command}", () => fullNameOf(model));
}

function textAsWritten(_: View, text: string): string {
  return text;
}

function usualMessages(): Phrases {
  return USUAL.messages;
}

function labelOf(messages: Phrases, { kind, spec, type, key }: Slot): string {
  const typeLabel = kind === "option" ? type.label : undefined;
  const own = isString(spec.label) ? spec.label : spec.label?.[0];
  return messages.label(own ?? (typeLabel || upperSnake(key.replace(/^#+/, ""))));
}

function mention(messages: Phrases, slot: Slot): string {
  return slot.model.seams.mention(messages, slot);
}

/** One of the author's texts where no styles are drawn, as in an error. */
function unstyled(model: Model, text: string): string {
  return model.seams.pen(model, 0, false).markup(text);
}

/** '--out' or '<FILE>'. A hidden option goes by its label. */
function mentionSlot(messages: Phrases, slot: Slot): string {
  const isNamed = slot.kind === "option" && !slot.isHidden;
  return quoteName(isNamed ? mainName(slot) : `<${unstyled(slot.model, labelOf(messages, slot))}>`);
}

// == Meanings =====================================================================================
// One word in, what it means to a command out. This is the syntax: it decides, and changes nothing.

/** The letters from index 1 up to `end` are options. If it is whole, any rest is the last one's
 * value; if not, the rest starts with an unknown letter. */
type Cluster = { readonly kind: "cluster"; readonly end: number; readonly isWhole: boolean };

interface Meanings {
  option: Name;
  attached: { readonly kind: "attached"; readonly name: Name; readonly value: string };
  cluster: Cluster;
  command: { readonly kind: "command"; readonly key: string };
  other: { readonly kind: "terminator" | "unknown" | "positional" };
}

type Meaning = Meanings[keyof Meanings];

const TERMINATOR: Meaning = { kind: "terminator" };
const UNKNOWN: Meaning = { kind: "unknown" };
const POSITIONAL: Meaning = { kind: "positional" };
const DASH = 0x2d;

/** The last printable character of ASCII. One behind it may be a pasted dash or space. */
const TILDE = 0x7e;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

function classify(model: Model, word: string): Meaning {
  return model.seams.classify(model, word);
}

/** The first rule that fits. */
function meaningOf(model: Model, word: string): Meaning {
  const first = word.charCodeAt(0);
  if (first === DASH || first > TILDE || model.hasOddPrefix) {
    if (word === "--") return TERMINATOR;
    // A name, perhaps with the separator and a value.
    const head = namePart(model, word);
    const named = findName(model, head);
    if (named) return withValue(model, named, word, head.length);

    const cluster = findCluster(model, word);
    // "-10" is a number, though "-1" may be a flag.
    if (cluster && (cluster.isWhole || !NUMBER.test(word))) return cluster;
    if (looksLikeOption(model, word)) return UNKNOWN;
  }
  if (!model.commandKeys) return POSITIONAL;
  const folded = fold(model, word);
  const key = folded === "help" && hasHelpCommand(model) ? folded : model.commandKeys.get(folded);
  return key === undefined ? POSITIONAL : { kind: "command", key };
}

/** An option that needs a value takes any word but `--` and a known option. */
function fitsAsValue({ kind }: Meaning): boolean {
  return kind === "positional" || kind === "command" || kind === "unknown";
}

function exactName(model: Model, word: string): Name | undefined {
  const isLetter = word.length === 2 && word.charCodeAt(0) === DASH;
  return isLetter ? model.letters[word.charCodeAt(1)] : model.names.get(word);
}

/** Most words are in lower case already, and folding costs more than a look-up. */
function findName(model: Model, word: string): Name | undefined {
  const name = exactName(model, word);
  return name || !model.parser.ignoreCase ? name : exactName(model, word.toLowerCase());
}

/** Whether a word is a whole name, perhaps with a value. */
function hasName(model: Model, word: string): boolean {
  return findName(model, namePart(model, word)) !== undefined;
}

/** A word up to its separator. */
function namePart(model: Model, word: string): string {
  const cut = word.length > 2 ? word.indexOf(model.parser.separator, 1) : -1;
  return cut < 0 ? word : word.slice(0, cut);
}

/** The option that a word names, with the value behind `end` if there is one. */
function withValue(model: Model, name: Name, word: string, end: number): Meaning {
  const value = attachedValue(model, name, word, end);
  return value === undefined ? name : { kind: "attached", name, value };
}

/** "-o=x" and "-ox" give "x", and "--out=" gives "". But a lone "-d=" gives "=", as users of `cut`
 * expect. */
function attachedValue(model: Model, name: Name, word: string, start: number): string | undefined {
  if (start >= word.length) return undefined;
  const { separator } = model.parser;
  const end = start + separator.length;
  const isLone = end === word.length && name.slot.arity.max > 0 && isShort(name.text);
  return word.slice(word.startsWith(separator, start) && !isLone ? end : start);
}

/** The letters end behind an option that takes a value, at the separator, or at one that is
 * unknown. */
function findCluster(model: Model, word: string): Cluster | undefined {
  if (model.parser.clusters === false || word.charCodeAt(0) !== DASH) return undefined;
  let end = 1;
  while (end < word.length) {
    const name = letterAt(model, word, end);
    if (!name) break;
    end = behindLetter(name, end);
    if (name.slot.arity.max > 0) return { kind: "cluster", end, isWhole: true };
  }
  if (end === 1) return undefined;
  const isWhole = end >= word.length || word.startsWith(model.parser.separator, end);
  return { kind: "cluster", end, isWhole };
}

function letterAt(model: Model, word: string, index: number): Name | undefined {
  const code = word.codePointAt(index) as number;
  return model.letters[code] ?? findName(model, `-${String.fromCodePoint(code)}`);
}

/** A letter outside the basic plane takes two places in a word. */
function behindLetter(name: Name, index: number): number {
  return index + name.text.length - 1;
}

function looksLikeOption(model: Model, word: string): boolean {
  const first = word.charCodeAt(0);
  if (first === DASH) return word !== "-" && !NUMBER.test(word);
  return first > TILDE && isPastedOption(model, word);
}

/** What a word processor or a web page puts in front of an option: odd spaces, or none that
 * show. */
const INVISIBLE = /^[\s\xad\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2069]+/;

/** Whether a word is a known option behind an invisible character, or with a long dash for "-" or
 * "--". */
function isPastedOption(model: Model, word: string): boolean {
  const visible = word.replace(INVISIBLE, "");
  const bare = /^[\u2010-\u2015\u2212][-\u2010-\u2015]?(.+)/.exec(visible)?.[1];
  if (bare !== undefined) return hasName(model, `--${bare}`) || hasName(model, `-${bare}`);
  if (visible === word) return false;
  const meaning = classify(model, visible);
  return meaning.kind === "cluster"
    ? meaning.isWhole
    : /option|attached|terminator/.test(meaning.kind);
}

// == Reading ======================================================================================
// A command line as far as it has been read: its words, their tokens and their values.

/** A token is its place in the lists below. As objects, a million would cost more to collect than
 * to parse. */
type Token = number;

/** A source, where an index in argv goes without an object around it. */
type Place = number | Source;

interface Tokens {
  count: number;
  readonly roles: Role[];
  /** An option that is given bare has no text. */
  readonly texts: (string | undefined)[];
  /** Where each came from. */
  readonly places: Place[];
  /** By the id of a slot: its last token. */
  readonly latest: (Token | undefined)[];
  /** How often a token has got another role. */
  revision: number;
}

/** A word in front of the rest of argv. */
interface Inserted {
  readonly text: string;
  readonly place: Place;
}

/** The state that the stages share. */
interface Reading {
  /** A line to "inspect" is only looked at, so nothing may act on it. One to "probe" is not even
   * put to the author's checks. */
  readonly purpose: "use" | "inspect" | "probe";
  /** The part of the host that the caller supplied. */
  readonly given: Partial<Host> | undefined;
  /** The deepest command reached, and its seams. */
  view: View;
  seams: Seams;
  /** The next word is the last of `inserted`, or else the one behind `index` in argv. */
  readonly argv: Argv;
  readonly inserted: Inserted[];
  index: number;
  /** Where the word that was read last stands. */
  place: Place;
  readonly tokens: Tokens;
  /** The current command's first token. */
  start: Token;
  /** How many positional words it has got, and the stretch of its placing that the next is in. */
  placed: number;
  stretch: number;
  /** The kind of token that has ended the options. */
  endedBy: "terminator" | "positional" | undefined;
  /** Whether the built-in `help` command came, so that only names of subcommands follow. */
  inHelp: boolean;
  /** The built-in option to answer instead of parsing. */
  request: Slot | undefined;
  /** The scanner's leftmost fault, and how many whole tokens are ahead of it. */
  fault: Fault | UsageError | undefined;
  sound: number;
  /** Where they are wanted: all of the scanner's faults with their tokens, and all errors. */
  faults?: [Fault | UsageError, Token][];
  errors?: UsageError[] | undefined;
  /** By token: what its text was converted to. A converter sees each text once. */
  readonly converted: unknown[];
  /** By the id of a slot: its value so far. A map is still a list of entries. */
  readonly values: unknown[];
  /** The slots that a fault has found to be missing. */
  missing: readonly Slot[];
  result: AnyResult | undefined;
}

function startReading(
  app: Command,
  argv: Argv,
  given: Partial<Host> | undefined,
  purpose: Reading["purpose"],
): Reading {
  if (!isStringArray(argv)) throw new TypeError("argv must be an array of strings");
  const model = modelOf(app);
  return {
    purpose,
    given,
    view: new View(model, fillHost(given)),
    seams: model.seams,
    argv,
    inserted: [],
    index: -1,
    place: -1,
    tokens: emptyTokens(argv.length, nextId(model)),
    start: 0,
    placed: 0,
    stretch: 0,
    endedBy: undefined,
    inHelp: false,
    request: undefined,
    fault: undefined,
    sound: 0,
    converted: Array(argv.length),
    values: Array(nextId(model)),
    missing: NONE,
    result: undefined,
  };
}

function isStringArray(value: unknown): boolean {
  if (!Array.isArray(value)) return false;
  for (let i = 0; i < value.length; i++) {
    if (typeof value[i] !== "string") return false;
  }
  return true;
}

function emptyTokens(words: number, slots: number): Tokens {
  return {
    count: 0,
    roles: Array(words),
    texts: Array(words),
    places: Array(words),
    latest: Array(slots),
    revision: 0,
  };
}

function peekWord({ inserted, argv, index }: Reading): string | undefined {
  return inserted.length > 0 ? lastOf(inserted)?.text : argv[index + 1];
}

/** Moves past the next word, and returns it. */
function takeWord(reading: Reading): string | undefined {
  if (reading.inserted.length > 0) {
    const { text, place } = reading.inserted.pop() as Inserted;
    reading.place = place;
    return text;
  }
  reading.index++;
  reading.place = reading.index;
  return reading.argv[reading.index];
}

/** By default, the token stands where the word that was read last does. */
function record(
  reading: Reading,
  role: Role,
  text: string | undefined,
  place = reading.place,
): Token {
  const { tokens } = reading;
  const token = tokens.count++;
  tokens.roles[token] = role;
  tokens.texts[token] = text;
  tokens.places[token] = place;
  if (role.slot !== undefined) tokens.latest[role.slot.id] = token;
  return token;
}

function reassign(tokens: Tokens, token: Token, role: Role): void {
  tokens.roles[token] = role;
  if (role.slot !== undefined) tokens.latest[role.slot.id] = token;
  tokens.revision++;
}

function roleOf(tokens: Tokens, token: Token): Role {
  return tokens.roles[token] as Role;
}

function toSource(place: Place): Source {
  return typeof place === "number" ? { from: "argv", index: place } : place;
}

function sourceAt(tokens: Tokens, token: Token): Source {
  return toSource(tokens.places[token] as Place);
}

/** How a message names the slot of a token: an option as it was typed. */
function mentionAt(messages: Phrases, tokens: Tokens, token: Token): string {
  const role = roleOf(tokens, token);
  return "text" in role ? quoteName(role.text) : mention(messages, role.slot as Slot);
}

// == Refusals =====================================================================================
// A word or a line that fails in, the error out. None of it runs for a sound line.

/** `letter` is the one at fault, if the word is a cluster. */
function unknownOption(model: Model, word: string, letter?: string): Wording {
  return (voice) => {
    const { messages } = voice;
    const typed = namePart(model, word);
    const known = [...model.names.values()].filter(isVisible).map(({ text }) => text);
    const tip = suggest(messages, typed, letter ? known.filter((name) => !isShort(name)) : known);
    const part = tip ? typed : (letter ?? safeName(model, typed, known));
    const shown = quote(voice, voice.secrets.texts.has(word) ? word : part);
    const stray = { text: letter ?? typed, shown };
    if (letter || word.charCodeAt(0) <= TILDE) return [messages.unknownOption(shown), tip, stray];
    if (!INVISIBLE.test(word)) {
      return [messages.wrongDash(shown, quoteName(word[0] as string)), tip, stray];
    }
    return [messages.invisibleStart(shown, `U+${hexOf(word, 4).toUpperCase()}`), tip, stray];
  };
}

function isVisible(name: Name | undefined): name is Name {
  return name !== undefined && !name.isRetired && !name.slot.isHidden;
}

/** The rest of "-pSECRET" may be a value, so it is shown only where it may be a name. */
function safeName(model: Model, typed: string, known: readonly string[]): string {
  const mayBeName = model.parser.clusters === false || known.some((name) => /^-[^-]./u.test(name));
  return mayBeName ? typed : typed.replace(/^(-[^-]).*/su, "$1");
}

/** A word that has no room as a positional. `model` is there if a subcommand could stand here. */
function strayWord(word: string, isCommand: boolean, model: Model | undefined): Wording {
  return (voice) => {
    const { messages } = voice;
    const shown = quote(voice, word);
    const message = isCommand ? messages.unknownCommand(shown) : messages.unexpectedArgument(shown);
    return [message, model && suggest(messages, word, commandNames(model)), { text: word, shown }];
  };
}

function commandNames(model: Model): string[] {
  return visibleCommands(model).map(({ name }) => name);
}

function repeatedOption({ text }: Name): Wording {
  return ({ messages }) => messages.repeatedOption(quoteName(text));
}

function unexpectedValue({ text }: Name): Wording {
  return ({ messages }) => messages.unexpectedValue(quoteName(text));
}

/** `next` is the word that stands where the first value should. */
function missingValue(model: Model, { slot, text }: Name, next: string | undefined): Wording {
  return ({ messages }) => {
    const choices = slot.isSecret ? NONE : (slot.type.candidates ?? NONE);
    const message = present(
      messages.missingValue(quoteName(text), slot.arity.min),
      choices.length > 0 && messages.expectedChoice(quoteNames(choices)),
    ).join(": ");
    if (!next) return message;
    // The next word is echoed only if it is a bare name: "--token=abc" holds another's value.
    const label = unstyled(model, labelOf(messages, slot));
    const value = model.names.has(next) && !slot.isSecret ? next : `<${label}>`;
    return [message, messages.attachValue(quoteName(text + model.parser.separator + value))];
  };
}

// -- From a fault to an error ---------------------------------------------------------------------

/** The form in which a fault leaves the parser. */
function wordFault(reading: Reading, fault: Fault | UsageError): UsageError {
  if (fault instanceof UsageError && worded.has(fault)) return fault;
  const voice = voiceOf(reading);
  const error = fault instanceof Fault ? errorFor(reading, fault, voice) : fault;
  if (error === fault) maskError(error, voice.secrets);
  worded.add(error);
  return error;
}

/** A fault whose message is settled, and whose tip is not. */
interface Failure extends Voice {
  readonly reading: Reading;
  readonly code: ErrorCode;
  /** The command at fault. */
  readonly model: Model;
  readonly stray: Stray | undefined;
}

function errorFor(
  reading: Reading,
  { code, source, wording, path }: Fault,
  voice: Voice,
): UsageError {
  const words = wording(voice);
  const [message, own, stray] = isString(words) ? [words] : words;
  const model = reading.view.model.lineage[path.length] as Model;
  const failure: Failure = { ...voice, reading, code, model, stray };
  const tip = reading.seams.tip(failure, own);
  return Object.assign(
    new UsageError(message, { code, tip, source: maskSource(source, voice.secrets) }),
    { path },
  );
}

// These two find the likely cause of a fault at another word, so their tip outranks its own.
addFeature({
  isAlwaysOn: true,
  hooks: {
    tip: (inner, failure, tip) =>
      inner(failure, leadingTerminator(failure) ?? singleDash(failure) ?? tip),
  },
});

/** `pnpm run app -- show` hands the "--" on. */
function leadingTerminator({ reading, messages }: Failure): string | undefined {
  const { view, argv } = reading;
  const [first, second] = argv;
  if (first !== "--" || second === undefined) return undefined;
  const isMeaningful = (model: Model): boolean =>
    !/positional|unknown|terminator/.test(classify(model, second).kind);
  return view.model.lineage.some(isMeaningful) ? messages.leadingTerminator : undefined;
}

/** `-output json` is read as `-o utput json`. */
function singleDash({ reading, messages }: Failure): string | undefined {
  const { view, tokens, argv } = reading;
  for (let token = 0; token < tokens.count; token++) {
    const role = roleOf(tokens, token);
    const place = tokens.places[token];
    if (role.kind !== "option" || typeof place !== "number") continue;
    const typed = namePart(view.model, argv[place] ?? "");
    const meant = findName(view.model, `-${typed}`) ?? findName(role.slot.model, `-${typed}`);
    if (isShort(role.text) && !isShort(typed) && isVisible(meant)) {
      return messages.didYouMean(quoteName(meant.text));
    }
  }
  return undefined;
}

// -- What no error may show -----------------------------------------------------------------------

function voiceOf(reading: Reading): Voice {
  return { messages: reading.view.messages, secrets: toSecrets(reading.seams.secrets(reading)) };
}

/** Any prefix, a name, and from the first delimiter on what may be its value. */
const OPTION_WITH_VALUE = /^[!-/:-?[-^{-~\xa0\u2000-\u2212]+\w[\w.-]*([\s:=].+)/s;

/** Any program's line may hold a URL with a password, or a value behind a mistyped name. */
function secretsInWords({ tokens, view }: Reading): string[] {
  return tokens.texts.flatMap((word, token) => {
    if (word === undefined) return [];
    const role = roleOf(tokens, token);
    const isOurs = role.kind === "positional" && !role.isForeign;
    const mayBeOption =
      role.kind === "refused" || (isOurs && (word[0] === "-" || view.model.hasOddPrefix));
    const passwords = passwordsIn(word, role.slot?.type.label === "URL");
    return present(mayBeOption && OPTION_WITH_VALUE.exec(word)?.[1], ...passwords);
  });
}

/** The password of a URL, as it was typed and as `URL` would write it. It may be why the URL was
 * refused, so this takes all up to the last "@". */
function passwordsIn(word: string, isUrl: boolean): string[] {
  const scheme = word.indexOf("://");
  if (scheme < 0 && !isUrl) return [];
  const colon = word.indexOf(":", scheme < 0 ? 0 : scheme + 3);
  const at = word.lastIndexOf("@");
  const inQuery = Array.from(
    word.matchAll(/[?&;](?:password|pwd)=([^&;#]+)/gi),
    ([, text = ""]) => text,
  );
  if (colon < 0 || at < colon || /^:\d*\//.test(word.slice(colon))) return inQuery;
  const url = attempt(() => new runtime.URL(word));
  return [...inQuery, word.slice(colon + 1, at), url?.password ?? ""];
}

// == Scanner ======================================================================================
// Words in, tokens out, in one pass. A fault ends the reading of its word only, so that a later
// --help still wins.

const COMMAND_ROLE: Role = { kind: "command", slot: undefined };
const TERMINATOR_ROLE: Role = { kind: "terminator", slot: undefined };
const REFUSED_ROLE: Role = { kind: "refused", slot: undefined };

function scanWords(reading: Reading): void {
  let hasMore = true;
  while (hasMore) hasMore = step(reading);
  reading.seams.leave(reading, undefined);
}

/** Reads one word and the values that it takes. Returns false at the end. */
function step(reading: Reading): boolean {
  const { seams, view, endedBy } = reading;
  if (!endedBy) seams.expand(reading, undefined);
  const word = takeWord(reading);
  if (word === undefined) return false;
  seams.readWord(reading, word, endedBy ? POSITIONAL : seams.classify(view.model, word));
  return true;
}

function actOnWord(reading: Reading, word: string, meaning: Meaning): void {
  switch (meaning.kind) {
    case "positional":
      readPositional(reading, word);
      break;
    case "option":
      takeOption(reading, meaning, undefined);
      break;
    case "attached":
      takeOption(reading, meaning.name, meaning.value);
      break;
    case "cluster":
      if (meaning.isWhole && !hidesRequest(reading.view.model, word, meaning)) {
        takeLetters(reading, word, meaning);
      } else refuseCluster(reading, word, meaning);
      break;
    case "command":
      enterCommand(reading, meaning.key);
      break;
    case "terminator":
      reading.endedBy = "terminator";
      record(reading, TERMINATOR_ROLE, word);
      break;
    default:
      refuseUnknownOption(reading, word);
  }
}

// -- Faults ---------------------------------------------------------------------------------------

const MOST_FAULTS = 100;

/** Keeps the first fault, and throws on what is none. The tokens from `token` on are not whole. */
function keepFault(reading: Reading, error: unknown, token: Token): void {
  if (!isFault(error)) throw error;
  reading.faults?.push([blame(reading.view.model, error), token]);
  if (reading.fault) return;
  reading.fault = blame(reading.view.model, error);
  reading.sound = token;
}

function refuseToken(reading: Reading, token: Token, code: ErrorCode, wording: Wording): void {
  // A fault that will not be reported is not worth an error.
  if (!reading.fault || (reading.faults && reading.faults.length < MOST_FAULTS)) {
    keepFault(reading, new Fault(code, sourceAt(reading.tokens, token), wording), token);
  }
}

function refuseWord(reading: Reading, word: string, code: ErrorCode, wording: Wording): void {
  refuseToken(reading, record(reading, REFUSED_ROLE, word), code, wording);
}

function refuseUnknownOption(reading: Reading, word: string, letter?: string): void {
  refuseWord(reading, word, "unknown-option", unknownOption(reading.view.model, word, letter));
}

// -- Subcommands and positionals ------------------------------------------------------------------

function enterCommand(reading: Reading, key: string): void {
  const { model } = reading.view;
  const isHelp = key === "help" && hasHelpCommand(model);
  reading.seams.leave(reading, isHelp ? model : childOf(model, key));
  reading.inHelp ||= isHelp;
  reading.start = record(reading, COMMAND_ROLE, key);
  reading.placed = 0;
  reading.stretch = 0;
}

/** `next` is the command to go on in. There is none at the end of the line. */
function leaveCommand(reading: Reading, next: Model | undefined): void {
  const { model, host } = reading.view;
  if (model.placing.undecided.length > 0) placeUndecided(reading);
  if (!next) return;
  reading.view = new View(next, host);
  reading.seams = next.seams;
}

function readPositional(reading: Reading, word: string): void {
  const stretch = reading.view.model.placing.stretches[reading.stretch];
  if (stretch === undefined || reading.inHelp) {
    refuseStray(reading, word);
    return;
  }
  record(reading, stretch.role, word);
  reading.placed++;
  if (reading.placed === stretch.end) reading.stretch++;
}

function refuseStray(reading: Reading, word: string): void {
  const { model } = reading.view;
  const { inHelp, endedBy } = reading;
  if (inHelp && !model.commandKeys) return;
  // `help nonsense` is a fault in the request itself, so the request does not win over it.
  reading.inHelp = false;
  const takesOnlyCommands = model.commandKeys !== undefined && model.placing.slots.length === 0;
  const isCommand = inHelp || (takesOnlyCommands && !endedBy);
  const code = isCommand ? "unknown-command" : "unexpected-argument";
  refuseWord(reading, word, code, strayWord(word, isCommand, endedBy ? undefined : model));
}

function placeUndecided(reading: Reading): void {
  const { tokens } = reading;
  const unplaced: Token[] = [];
  for (let token = reading.start; token < tokens.count; token++) {
    if (tokens.roles[token] === UNPLACED) unplaced.push(token);
  }
  let taken = 0;
  for (const [slot, share] of reading.seams.share(reading, unplaced.length)) {
    const role: Role = { kind: "positional", slot };
    for (const token of unplaced.slice(taken, taken + share)) reassign(tokens, token, role);
    taken += share;
  }
}

/** Each positional takes all that it can while leaving the later ones their minimum. */
function sharesOf({ view }: Reading, count: number): Map<Slot, number> {
  const { undecided } = view.model.placing;
  let spare = undecided.reduce((left, slot) => left - fewestWords(slot), count);
  return new Map(
    undecided.map((slot) => {
      const more = Math.min(Math.max(spare, 0), slot.arity.max - fewestWords(slot));
      spare -= more;
      return [slot, fewestWords(slot) + more];
    }),
  );
}

// -- Options --------------------------------------------------------------------------------------

function takeLetters(reading: Reading, word: string, { end }: Cluster): void {
  const { model } = reading.view;
  let index = 1;
  while (index < end) {
    const name = letterAt(model, word, index) as Name;
    index = behindLetter(name, index);
    takeOption(reading, name, index >= end ? attachedValue(model, name, word, end) : undefined);
  }
}

/** Whether a long name with one dash, such as "-host", would read as letters that ask for help. */
function hidesRequest(model: Model, word: string, { end }: Cluster): boolean {
  if (word.length < 4 || !hasName(model, `-${word}`)) return false;
  return lettersOf(model, word, end).some((name) => name?.slot.isBuiltIn);
}

function lettersOf(model: Model, word: string, end: number): (Name | undefined)[] {
  return Array.from(word.slice(1, end), (letter) => findName(model, `-${letter}`));
}

/** No letter of it takes effect. "-hx" and "-help" still ask for help, but "-host" does not. */
function refuseCluster(reading: Reading, word: string, { end }: Cluster): void {
  const { model } = reading.view;
  const [letter, ...more] = word.slice(end);
  const long = findName(model, `-${word}`);

  const isName = long || (more.length > 0 && /^-[A-Za-z][a-z-]+(=|$)/.test(word));
  const meant = isName ? [long] : lettersOf(model, word, end);
  for (const name of expectsValue(reading) && !long ? NONE : meant) {
    noteRequest(reading, name?.slot);
  }
  refuseUnknownOption(reading, word, `-${letter ?? ""}`);
}

/** Whether "-hK9abc" is more likely meant as a value here than as a request for help: behind an
 * unknown option, and where a positional is due. */
function expectsValue({ view, tokens, placed }: Reading): boolean {
  const last = tokens.count - 1;
  const isBehindUnknown = tokens.roles[last] === REFUSED_ROLE && tokens.texts[last]?.[0] === "-";
  const due = view.model.placing.slots.reduce((sum, slot) => sum + fewestWords(slot), 0);
  return isBehindUnknown || placed < due;
}

function takeOption(reading: Reading, name: Name, attached: string | undefined): void {
  const { slot } = name;
  // One that came before this subcommand is overridden, not repeated.
  const isRepeated = (reading.tokens.latest[slot.id] ?? -1) >= reading.start;
  const token = record(reading, name, attached);
  if (slot.arity.max > 0) {
    if (!reading.seams.readValues(reading, name, token)) return;
    const mayRepeat = slot.mayRepeat ?? reading.view.model.parser.overwrite;
    if (isRepeated && slot.shape === "one" && !mayRepeat) {
      refuseToken(reading, token, "repeated-option", repeatedOption(name));
      return;
    }
  } else if (attached !== undefined && !takesBoolean(name)) {
    refuseToken(reading, token, "unexpected-value", unexpectedValue(name));
    return;
  }
  noteRequest(reading, slot);
}

/** Help outranks the other requests, wherever it stands. */
function noteRequest(reading: Reading, slot: Slot | undefined): void {
  if (slot?.isBuiltIn && reading.request?.key !== "help") reading.request = slot;
}

function takesBoolean({ slot, negated }: Name): boolean {
  return slot.argument.kind === "flag" && !negated && !slot.isBuiltIn;
}

/** Gives the option at a token its value. Returns false if it refused the option. */
function readOneValue(reading: Reading, name: Name, token: Token): boolean {
  if (reading.tokens.texts[token] !== undefined) return true;
  const word = peekWord(reading);
  if (word === undefined || !fitsAsValue(classify(reading.view.model, word))) {
    refuseMissingValue(reading, name, token, word);
    return false;
  }
  takeWord(reading);
  setValue(reading, token, word);
  return true;
}

function setValue({ tokens, place }: Reading, token: Token, text: string): void {
  tokens.texts[token] = text;
  // A value in a file is where a fault in it has to be mended.
  if (typeof place !== "number") tokens.places[token] = place;
}

/** `next` is the word that stands where a value should. */
function refuseMissingValue(
  reading: Reading,
  name: Name,
  token: Token,
  next: string | undefined,
): void {
  const { model } = reading.view;
  const isFirst = reading.tokens.texts[token] === undefined;
  refuseToken(
    reading,
    token,
    "missing-value",
    missingValue(model, name, isFirst ? next : undefined),
  );
  // It may be the value all the same, so "-hK9abc" must not go on to ask for help.
  if (next !== undefined && next !== "--" && !hasName(model, next)) {
    record(reading, REFUSED_ROLE, takeWord(reading));
  }
}

// == Values =======================================================================================
// Tokens in, a result out.

/** Adds the tokens from `first` on to the values of their slots, in the order typed. */
function convertTokens(reading: Reading, first: Token = 0): void {
  const { tokens, values, seams } = reading;
  for (let token = first; token < tokens.count; token++) {
    const { slot } = tokens.roles[token] as Role;
    if (slot !== undefined) values[slot.id] = seams.store(reading, slot, values[slot.id], token);
  }
}

/** A slot's value with one more token, which replaces it or adds to it. */
function storeToken(reading: Reading, slot: Slot, soFar: unknown, token: Token): unknown {
  const text = reading.tokens.texts[token];
  if (text === undefined) {
    const role = roleOf(reading.tokens, token);
    if (role.kind === "option" && slot.arity.max === 0) return !role.negated;
    return slot.shape === "one" ? undefined : (soFar ?? []);
  }
  const value = slot.type === TEXT ? text : convertOnce(reading, slot, token, text);
  return slot.shape === "one" ? value : withItem(soFar, value);
}

function withItem(list: unknown, item: unknown): unknown {
  if (list === undefined) return [item];
  (list as unknown[]).push(item);
  return list;
}

function convertOnce(reading: Reading, slot: Slot, token: Token, text: string): unknown {
  const { converted } = reading;
  if (!(token in converted)) converted[token] = convert(reading, slot, token, text);
  return converted[token];
}

function convert(reading: Reading, slot: Slot, token: Token, text: string): unknown {
  try {
    return parseWith(slot.type, text, reading.view);
  } catch (error) {
    refuseText(reading.tokens, slot, token, text, error);
  }
}

/** For what a converter has thrown. */
function refuseText(tokens: Tokens, slot: Slot, token: Token, text: string, error: unknown): never {
  if (error instanceof SpecError) mistakeAt(slot, error.message);
  if (error instanceof ExitRequest) throw error;
  failIn(slot.model, "invalid-value", sourceAt(tokens, token), (voice) => {
    const { messages, secrets } = voice;
    const name = mentionAt(messages, tokens, token);
    // A converter's own words may quote the text in any form, so none are shown for a secret.
    if (secrets.texts.has(tokens.texts[token] as string)) return messages.invalidSecret(name);
    const hidden = worded.has(error as UsageError) ? NO_SECRETS : secrets;
    const reason = show(messageOf(error), hidden, AS_REASON);
    const tip =
      error instanceof UsageError && error.tip ? show(error.tip, hidden, AS_PROSE) : undefined;
    return [messages.invalidValue(quote(voice, text), name, reason), tip];
  });
}

// -- What is missing ------------------------------------------------------------------------------

function missingSlots({ view, tokens }: Reading): Slot[] {
  const gaps: Slot[] = [];
  for (const { top } of view.model.lineage) {
    for (const slot of top) {
      if (slot.required && tokens.latest[slot.id] === undefined) gaps.push(slot);
    }
  }
  return gaps;
}

/** Fails with all that the outermost command with a gap lacks. */
function checkComplete(reading: Reading): void {
  const gaps = reading.seams.gaps(reading);
  if (gaps.length === 0) return;
  const lacked = new Set(gaps);
  const { model } = slotsAlong(reading.view.model).find((slot) => lacked.has(slot)) as Slot;
  reading.missing = model.slots.filter((slot) => lacked.has(slot));
  failIn(model, "missing-required", undefined, ({ messages }) =>
    messages.missingRequired(reading.missing.map((slot) => mention(messages, slot)).join(", ")),
  );
}

function requireHandler({ view: { model } }: Reading): void {
  if (!model.needsSubcommand) return;
  const names = commandNames(model);
  failIn(model, "missing-command", undefined, ({ messages }) =>
    messages.missingCommand(quoteNames(names)),
  );
}

// -- The result -----------------------------------------------------------------------------------

/** The note on a result, which leads back to where its values came from. */
type Origin = { readonly reading: Reading; readonly model: Model };

function buildResult(reading: Reading): void {
  reading.result = resultFrom(reading, 0);
}

function resultFrom(reading: Reading, depth: number): AnyResult | undefined {
  const model = reading.view.model.lineage[depth];
  if (!model) return undefined;
  const values = reading.seams.values(reading, model);
  const subcommand = resultFrom(reading, depth + 1);
  return Note.attach({ name: model.name, values, subcommand }, { reading, model } satisfies Origin);
}

function commandValues(reading: Reading, model: Model): Fields {
  // A copy of `args` has every key in place, so that even "__proto__" is an ordinary one.
  const values: Fields = { ...model.spec.args };
  for (const slot of model.top) values[slot.key] = reading.seams.value(reading, slot);
  return values;
}

function storedValue({ tokens, values }: Reading, slot: Slot): unknown {
  return tokens.latest[slot.id] === undefined ? absentValue(slot) : inShape(slot, values[slot.id]);
}

function inShape(slot: Slot, value: unknown): unknown {
  return slot.shape === "map" ? new Map(value as [unknown, unknown][]) : value;
}

/** The value of a slot that is not given. Each result gets a list or a map of its own. */
function absentValue(slot: Slot): unknown {
  // Slots that share a value may differ in their defaults.
  if (slot.original?.spec.default !== undefined) return absentValue(slot.original);
  const { shape, spec } = slot;
  if (shape === "map") return new Map(spec.default as Iterable<[unknown, unknown]> | undefined);
  if (shape === "list") return [...((spec.default as unknown[] | undefined) ?? NONE)];
  return spec.default === undefined ? slot.empty : spec.default;
}

// == Layout =======================================================================================
// Text in, lines that fit a terminal out. Knows cells and colours, and nothing of commands.

type Row = { term: string; text: string };

/** The width to fill, and how text is styled. */
interface Pen {
  readonly columns: number;
  style(role: string, text: string): string;
  /** Turns the styles in an author's text into terminal codes, or without colour removes them. */
  markup(text: string): string;
}

/** The terminal's codes for each role. */
const CODES: Record<string, string> = {
  heading: "1;4",
  name: "1;36",
  label: "36",
  note: "2",
  error: "1;31",
  warning: "1;33",
  tip: "32",
};

const RESET = "\x1b[0m";
const ESC = "\x1b";
const BEL = "\x07";

/** A style, or either end of a hyperlink. */
const ANSI = /* @__PURE__ */ new RegExp(
  `${ESC}\\[[\\d;:]*m|${ESC}\\][^${BEL}${ESC}]*(?:${BEL}|${ESC}\\\\)`,
  "g",
);

function paint(codes: string | undefined, text: string): string {
  return codes && text ? `${ESC}[${codes}m${text}${RESET}` : text;
}

/** A `width` of 0 is not known. */
function makePen(_: Model, width: number, color: boolean): Pen {
  return {
    columns: Math.min(width || 80, 100),
    style: (role, text) => (color ? paint(CODES[role], text) : text),
    markup: (text) => (color ? text : text.replace(ANSI, "")),
  };
}

function wrap(pen: Pen, text: string, indent = 0): string {
  return wrapText(pen.markup(text), pen.columns, indent);
}

/** Two aligned columns. A string is a finished row. */
function table({ markup, columns }: Pen, rows: readonly (Row | string)[]): string {
  const marked = rows.map((row) =>
    isString(row) ? markup(row) : { term: markup(row.term), text: markup(row.text) },
  );
  return drawTable(marked, columns);
}

/** East Asian characters take two cells, and a line may break between them. The ranges leave out
 * the emoji, and run over code points that are not assigned. */
const WIDE =
  "[\u1100-\u115f\u2329\u232a\u2630-\u2637\u268a-\u268f\u2e80-\u303e\u3041-\u3247\u3250-\ua4c6" +
  "\ua960-\ua97c\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe6b\uff01-\uff60\uffe0-\uffe6" +
  "\u{16fe0}-\u{1b2ff}\u{1d300}-\u{1d376}\u{1f200}-\u{1f265}\u{20000}-\u{3fffd}]";

/** What stays with the character before it: marks, skin tones, joiners and the rest of a Korean
 * syllable, and behind a joiner or an Indic virama one more character. */
const ADDED = "[\\p{M}\\p{EMod}\\p{Cf}\u1160-\u11ff\uff9e\uff9f]";
const JOINED = "(?<=\u200d)\\p{ExtPict}|(?<=[\u094d\u09cd\u0acd\u0b4d\u0c4d\u0d4d])\\p{Lo}";

type Ruler = Record<"cluster" | "unseen" | "emoji" | "wide" | "spacing", RegExp>;

/** Made on first use, since as literals the patterns with \p would cost time at each start.
 * `Intl.Segmenter` costs 20 ms, and ends the process on a build of Node with little ICU data. */
let ruler: Ruler | undefined;

function makeRuler(): Ruler {
  const pattern = (source: string, flags = "u"): RegExp => new RegExp(source, flags);
  return {
    cluster: pattern(`\\p{RI}{2}|.(?:${ADDED}|${JOINED})*`, "gsu"),
    unseen: pattern("[\\p{Mn}\\p{Me}\\p{Cf}\\p{Cc}\\p{DI}]", "gu"),
    // A picture by itself, one that a selector or a skin tone makes one, a keycap, or two joined.
    emoji: pattern("^\\p{EPres}|^\\p{Emoji}[\ufe0f\u20e3\\p{EMod}]|\u200d\\p{ExtPict}"),
    wide: pattern(`^${WIDE}`),
    spacing: pattern("[\\p{Mc}\uff9e\uff9f]", "gu"),
  };
}

/** How many cells of a terminal a text takes. */
function widthOf(text: string): number {
  const plain = text.replace(ANSI, "");
  if (/^[ -~\xae-\u02ff]*$/.test(plain)) return plain.length;
  ruler ??= makeRuler();
  let width = 0;
  for (const [cluster] of plain.matchAll(ruler.cluster)) width += clusterWidth(cluster, ruler);
  return width;
}

/** A cluster is as wide as its first character that shows, and the vowel signs that stand beside
 * it. */
function clusterWidth(cluster: string, { unseen, emoji, wide, spacing }: Ruler): number {
  const [first, ...rest] = cluster.replace(unseen, "");
  if (first === undefined) return 0;
  if (emoji.test(cluster)) return 2;
  return (wide.test(first) ? 2 : 1) + (rest.join("").match(spacing)?.length ?? 0);
}

/** A line may break before a space, except in "[default: 1]" and "--out <FILE>". */
const AT_SPACE = "(?= )(?<! |\\[\\S+:|\\B-\\S+(?= <))";

/** It may also break between two wide characters, unless the second is a closing mark or an
 * accent. */
const BETWEEN_WIDE = `(?<=${WIDE})(?=${WIDE})(?![\u3001\u3002\u300d\u3099\uff09\uff0c])`;

/** Keeps the author's lines and their indentation. A word that is too long, such as a URL, stays
 * whole. */
function wrapText(text: string, columns: number, margin: number): string {
  const paragraphs = text.replaceAll("\t", "    ").split(/\r?\n/);
  const lines = paragraphs.flatMap((paragraph) =>
    wrapParagraph(paragraph.trimEnd(), columns - margin),
  );
  return withMargin(lines, margin).join("\n");
}

function wrapParagraph(paragraph: string, room: number): string[] {
  const indent = /^ */.exec(paragraph)?.[0] ?? "";
  const [first = "", ...words] = paragraph
    .split(new RegExp(`${AT_SPACE}|${BETWEEN_WIDE}`, "u"))
    .flatMap((unit) =>
      room > 1 && widthOf(unit.trim()) > room ? unit.split(/(?<=\S)(?= )/) : unit,
    );
  const lines: string[] = [];
  let line = first;
  let width = widthOf(line);
  for (const word of words) {
    const more = widthOf(word);
    if (width + more <= room) {
      line += word;
      width += more;
    } else {
      lines.push(line);
      line = indent + word.replace(/^ +/, "");
      width = widthOf(line);
    }
  }
  return [...lines, line];
}

/** A style that runs over a line's end is closed there and opened again, or it would also mark the
 * margin. */
function withMargin(lines: readonly string[], margin: number): string[] {
  let open = "";
  return lines.map((line) => {
    if (line === "") return line;
    const start = " ".repeat(margin) + open;
    for (const [code] of line.matchAll(ANSI)) {
      if (code[1] === "[") open = /^.\[0?m/.test(code) ? "" : open + code;
    }
    return start + line + (open ? RESET : "");
  });
}

function drawTable(rows: readonly (Row | string)[], columns: number): string {
  const ends = rows.map((row) => (isString(row) ? 0 : termEnd(row)));
  // A term that would take half of the line has its text on the next, and widens nothing.
  const modest = ends.filter((end) => end < Math.max(columns / 2, 30));
  const widest = modest.reduce((most, end) => Math.max(most, end), 0);
  const textColumn = widest > 0 && columns - widest >= 26 ? widest + 2 : undefined;
  return rows.map((row) => (isString(row) ? row : drawRow(row, columns, textColumn))).join("\n");
}

function termEnd({ term }: Row): number {
  return 2 + widthOf(term);
}

/** With no column for it, as on a narrow terminal, the text goes below its term. */
function drawRow(row: Row, columns: number, textColumn: number | undefined): string {
  const text = wrapText(row.text.replace(/^\n+/, ""), columns, textColumn ?? 8);
  const end = termEnd(row);
  if (textColumn !== undefined && end + 2 <= textColumn) return `  ${row.term}${text.slice(end)}`;
  return present(wrapText(row.term, columns, 2), text).join("\n");
}

// == Description ==================================================================================
// A model in, the page of its help out, as plain data.

/** What follows a description, in the order of the keys. */
interface Notes {
  choices?: string | false;
  default?: string | false;
  source?: string | false;
  required?: string | false;
  aliases?: string | false;
}

/** An argument or a subcommand in a list. */
interface Item {
  readonly slot?: Slot;
  term: string;
  description: string;
  readonly notes: Notes;
  heading: string;
  /** Lists of arguments stand in the order of this, which their first item has. */
  rank?: number;
  choices?: readonly string[];
  /** The default, as it is shown. */
  default?: string;
}

interface Sections {
  kernel: "description" | "usage" | "arguments" | "options" | "commands";
}

interface Page {
  description: string;
  /** The lines of the synopsis. */
  usage: readonly string[];
  readonly arguments: Item[];
  readonly commands: Item[];
  sections: readonly Sections[keyof Sections][];
}

function pageOf(view: View): Page {
  const { model, host, messages } = view;
  const listed = listedSlots(model).filter(({ isHidden }) => !isHidden);
  const commands = visibleCommands(model).map((each) => {
    const item = each.seams.item(new View(each, host), undefined);
    return { ...item, heading: item.heading || headingOf(view, "commands") };
  });
  const units = unitsOf(listed);
  const spelled = units.filter(standsOut);
  const summary = spelled.length < units.length ? `[${messages.label("OPTIONS")}]` : "";
  return {
    description: authorsText(view, model.spec.description, model),
    usage: [usageLine(view, summary, spelled)],
    arguments: listed.map((slot) => model.seams.item(view, slot)),
    commands,
    sections: ["description", "usage", "arguments", "options", "commands"],
  };
}

/** The heading that is named by a message, such as "options". */
function headingOf(view: View, key: keyof Phrases): string {
  const own = view.model.look.headings[key];
  return own === undefined
    ? view.messages.heading(`${view.messages[key]}`)
    : authorsText(view, own);
}

/** What has a row in a command's help: the positionals, the other lists of words, its own options
 * and then those from above. */
function listedSlots(model: Model): Slot[] {
  const current = [...model.names.values()].filter((name) => !name.isRetired && !name.negated);
  const options = [...new Set(current.map(({ slot }) => slot))];
  options.sort((a, b) => b.model.depth - a.model.depth || a.id - b.id);
  return [...model.placing.slots, ...(model.placing.trailing ?? NONE), ...options];
}

/** The current names of an option that work in a command: it may have lost some to the command's
 * own. */
function namesIn(model: Model, slot: Slot): string[] {
  return slot.currentNames.filter((name) => findName(model, name)?.slot.id === slot.id);
}

/** With no slot, it is the command itself as its parent lists it. */
function itemOf(view: View, slot: Slot | undefined): Item {
  if (!slot) return commandItem(view);
  const { model, messages } = view;
  const choices = slot.isSecret ? NONE : (slot.type.candidates ?? NONE);
  const shown = shownDefault(slot);
  const isOption = slot.kind === "option";
  const form = { names: namesIn(model, slot), isNeeded: slot.required, isRow: true };
  return {
    slot,
    term: model.seams.term(view, slot, form),
    description: slot.isBuiltIn
      ? `${messages[`${slot.key}Option` as keyof Phrases]}`
      : authorsText(view, slot.spec.description, slot),
    notes: {
      choices: choicesNote(messages, choices),
      default: shown && messages.defaultNote(shown),
      source: false,
      required: isOption && slot.required && !slot.isConditional && messages.requiredNote,
    },
    heading: headingOf(view, isOption ? "options" : "arguments"),
    rank: isOption ? 0 : 1,
    choices,
    default: shown,
  };
}

function commandItem(view: View): Item {
  const { model, messages } = view;
  const { aliases = [], description } = model.spec;
  return {
    term: model.name,
    description: firstLine(authorsText(view, description, model)),
    notes: { aliases: aliases.length > 0 && messages.aliasesNote(aliases.join(", ")) },
    heading: "",
  };
}

function notesOf({ notes }: Item): string[] {
  return present(...Object.values(notes));
}

// -- Values ---------------------------------------------------------------------------------------

/** Splits each "@|" and "|@" in a value until help is drawn, or it would be read as markup. */
const GUARD = "\0";

/** A default, a fallback or a choice as it stands in help. */
function showValue(text: string): string {
  return show(text, NO_SECRETS, AS_PATH).replace(/@(?=\|)|\|(?=@)/g, `$&${GUARD}`);
}

function withoutGuards(text: string): string {
  return text.replaceAll(GUARD, "");
}

function choicesNote(messages: Phrases, choices: readonly string[]): string | false {
  return choices.length > 0 && messages.choicesNote(choices.map(showValue).join(", "));
}

function shownDefault(slot: Slot): string {
  const goesWithoutSaying = slot.arity.max === 0 && !slot.spec.default;
  return slot.isSecret || goesWithoutSaying ? "" : showItems(slot, slot.spec.default);
}

/** The items of a value. One that its type cannot write stands as JSON, or not at all. */
function showItems(slot: Slot, value: unknown): string {
  const texts = attempt(() => formatItems(slot, value));
  const isWritten = texts?.every((text) => !/\[object \w+\]/.test(text) || isString(value));
  if (texts && isWritten) return texts.map((text) => showValue(text) || '""').join(", ");
  const json = attempt(() => JSON.stringify(value)) ?? "";
  return json === "{}" ? "" : showValue(json);
}

/** The text of each item of a value. A `null` that a field starts as has none. */
function formatItems(slot: Slot, value: unknown): string[] {
  if (value === undefined || (value === null && slot.spec.default === null)) return [];
  const items = slot.shape === "one" ? [value] : [...(value as Iterable<unknown>)];
  return items.map((item) => formatWith(slot.type, item));
}

// -- Terms and the synopsis -----------------------------------------------------------------------

/** How to spell an argument: in its row or in a synopsis, where it may need brackets. */
interface TermForm {
  readonly names: readonly string[];
  readonly isRow: boolean;
  readonly isNeeded: boolean;
  /** The separator leads to the values, in place of a space. */
  readonly joins?: boolean;
}

function termOf(view: View, slot: Slot, { names, isRow, isNeeded, joins }: TermForm): string {
  const label = labelOf(view.messages, slot);
  if (slot.kind !== "option") {
    if (isNeeded) return placeholdersOf(label, slot.arity);
    return slot.arity.max > 1 ? `[${label}]...` : `[${label}]`;
  }
  let term = names.join(", ");
  if (slot.arity.max > 0) {
    const lead = joins || slot.takesOnlyAttached ? view.model.parser.separator : "";
    const values = lead + placeholdersOf(label, slot.arity);
    term += (lead ? "" : " ") + (slot.mayBeBare ? `[${values}]` : values);
  }
  if (isRow) return term;
  return (
    (isNeeded ? term : `[${term}]`) + (slot.spec.multiple || slot.shape === "map" ? "..." : "")
  );
}

/** "<N> <N> [<N>]" or "<FILE>...". */
function placeholdersOf(label: string, { min, max }: Arity): string {
  const count = Math.min(min || 1, 3);
  const needed = Array(count).fill(`<${label}>`).join(" ");
  return max > 3 ? `${needed}...` : needed + ` [<${label}>]`.repeat(max - count);
}

function synopsisOf(view: View, slot: Slot, isNeeded: boolean): string {
  const names = [longestName(namesIn(view.model, slot))];
  return view.model.seams.term(view, slot, { names, isNeeded, isRow: false });
}

/** What stands for some slots in a synopsis: the options, and then what takes words. */
function unitsOf(slots: readonly Slot[]): Slot[] {
  const unitOf = (slot: Slot): Slot => (slot.isConditional ? unitOf(slot.group as Slot) : slot);
  const placed = new Set(slots.filter(({ kind }) => kind === "positional").map(unitOf));
  const named = new Set(slots.map(unitOf).filter((unit) => !placed.has(unit)));
  return [...named, ...placed];
}

/** Whether a short synopsis has to spell it out. */
function standsOut({ kind, required, hasRules }: Slot): boolean {
  return kind === "positional" || required || Boolean(hasRules);
}

/** `summary` stands for the options that are not `spelled` out. */
function usageLine(view: View, summary: string, spelled: readonly Slot[]): string {
  const { model, messages } = view;
  const terms = spelled.map((slot) => synopsisOf(view, slot, slot.required));
  const label = model.commandKeys && messages.label("COMMAND");
  const subcommand = label && (model.needsSubcommand ? `<${label}>` : `[${label}]`);
  // What a command above demands has to stand ahead of the next name.
  const above = model.lineage.slice(0, -1).flatMap((each) => {
    const isOnlyThere = (slot: Slot): boolean => !slot.names.some((name) => findName(model, name));
    const due = each.top.filter(
      (slot) => slot.required && !slot.isHidden && !spelled.includes(slot),
    );
    return [
      each.name,
      ...due.filter(isOnlyThere).map((slot) => synopsisOf(new View(each, view.host), slot, true)),
    ];
  });
  return present(...above, model.name, summary, ...terms, subcommand).join(" ");
}

// -- Lists ----------------------------------------------------------------------------------------

/** A heading and its items. */
interface List {
  readonly heading: string;
  readonly items: readonly Item[];
}

function listsOf(view: View, page: Page, section: "arguments" | "options" | "commands"): List[] {
  const byHeading = new Map<string, Item[]>();
  const items = section === "commands" ? page.commands : page.arguments;
  for (const item of items) addTo(byHeading, item.heading, item);
  if (section === "commands" && hasHelpCommand(view.model)) {
    const heading = headingOf(view, "commands");
    const description = view.messages.helpCommand;
    addTo(byHeading, heading, { term: "help", description, notes: {}, heading });
  }
  // A positional that shares a heading with options is listed with them.
  return [...byHeading]
    .map(([heading, listed]) => ({ heading, items: listed }))
    .filter((list) => list.items.some(isOptionItem) === (section === "options"))
    .sort((a, b) => (a.items[0]?.rank ?? 0) - (b.items[0]?.rank ?? 0));
}

function isOptionItem({ slot }: Item): boolean {
  return slot?.kind === "option";
}

// == Screens ======================================================================================
// A page or an error in, the text for a terminal out.

/** The help that fits the host's terminal. */
function helpFor(model: Model, host: Host): string {
  return drawHelp(new View(model, host), model.seams.pen(model, host.columns, host.color));
}

function drawHelp(view: View, pen: Pen): string {
  const { seams } = view.model;
  const page = seams.page(view);
  const blocks = page.sections
    .flatMap((section) => seams.section(view, page, section, pen))
    .map((block) => withoutGuards(block).trimEnd());
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

function drawSection(view: View, page: Page, section: Page["sections"][0], pen: Pen): string[] {
  switch (section) {
    case "description":
      return [wrap(pen, page.description)];
    case "usage":
      return [drawUsage(view, page, pen)];
    case "arguments":
    case "options":
    case "commands":
      return listsOf(view, page, section).map((list) => drawList(view, list, pen));
    default:
      mistakeIn(view.model, `help has no section '${section}'`);
  }
}

/** Styles go on after wrapping, which has to see the brackets and dashes. */
function drawUsage(view: View, { usage }: Page, pen: Pen): string {
  const heading = pen.markup(pen.style("heading", headingOf(view, "usage")));
  const width = widthOf(heading);
  const lines = usage.join("\n");
  const text = wrap(pen, lines, heading ? width + 1 : 0).slice(width);
  return heading + (pen.markup(lines) === lines ? styleTerm(text, pen) : text);
}

/** Styles the names and the placeholders in a term or a synopsis, unless the author has. */
function styleTerm(term: string, pen: Pen): string {
  if (pen.markup(term) !== term) return term;
  const labelOrName = /(<[^>]*>|\[[^\]<=,-]+\](?!\w))|(?:--\[no-\])?[^\s,<[\]()|=.]+/g;
  return term.replace(labelOrName, (part, label) => pen.style(label ? "label" : "name", part));
}

function drawList(view: View, list: List, pen: Pen): string {
  const heading = wrap(pen, pen.style("heading", list.heading));
  return present(heading, table(pen, view.model.seams.rows(view, list, pen))).join("\n");
}

function rowsOf({ model }: View, { items }: List, pen: Pen): (Row | string)[] {
  const firstNames = items.flatMap(({ slot }) => (slot ? namesIn(model, slot).slice(0, 1) : []));
  // Long names line up under each other, behind the room for a short one.
  const indent = firstNames.some(isShort) ? "    " : "";
  return items.map((item) => {
    const notes = notesOf(item).map((note) => pen.style("note", note));
    return {
      term: (item.term.startsWith("--") ? indent : "") + styleTerm(item.term, pen),
      text: present(item.description, ...notes).join(" "),
    };
  });
}

// -- Errors ---------------------------------------------------------------------------------------

type ErrorPen = Pen & { readonly isTerminal: boolean };

/** Standard error may be a terminal when standard output is not, so it has a pen of its own. */
function errorPen({ view: { model, host }, given }: Reading): ErrorPen {
  const width = given?.columns ?? terminalOf(host, "stderr")?.columns ?? 0;
  const color = given?.color ?? wantsColor(host, "stderr");
  return { ...model.seams.pen(model, width, color), isTerminal: width > 0 };
}

function drawError(reading: Reading, error: UsageError): string {
  // A handler's own error has yet to pass the gate.
  const { code, path } = wordFault(reading, error);
  const errors = reading.errors?.[0] === error ? reading.errors : [error];
  const model = reading.view.model.lineage[path.length] ?? reading.view.model;
  const view = new View(model, reading.view.host);
  const { messages } = view;
  const pen = errorPen(reading);
  const page = model.seams.page(view);
  const helpSlot = model.slots.find(({ isBuiltIn, key }) => isBuiltIn && key === "help");
  const helpName = helpSlot && longestName(namesIn(model, helpSlot));
  const commands = code === "missing-command" ? listsOf(view, page, "commands") : NONE;
  const lines = present(
    ...errors.flatMap(({ message, tip }) => [
      drawRemark(pen, pen.style("error", messages.error), message),
      tip && drawRemark(pen, `  ${pen.style("tip", messages.tip)}`, tip),
    ]),
    ...commands.map((list) => `\n${drawList(view, list, pen)}`),
    `\n${drawUsage(view, page, pen)}`,
    helpName && messages.seeHelp(`${fullNameOf(model)} ${helpName}`),
  );
  return `${lines.join("\n")}\n`;
}

/** The text holds what a user typed, so it is not searched for markup. In a log it stays one
 * line. */
function drawRemark(pen: ErrorPen, label: string, text: string): string {
  const safe = show(text, NO_SECRETS, AS_PROSE);
  if (!pen.isTerminal) return `${label} ${safe}`;
  const width = widthOf(label);
  return label + wrapText(safe, pen.columns, width + 1).slice(width);
}

// == Outcomes =====================================================================================
// A line that has been read in; its request answered, its handler run or its error printed.

/** A request for help wins over whatever else is wrong with the line. */
function answerRequest({ request, inHelp, fault, view: { model, host } }: Reading): void {
  if (inHelp || request?.key === "help") throw new ExitRequest(0, helpFor(model, host));
  if (fault) throw fault;
}

/** A command on the path, and what its handlers are called with. */
type Level = { readonly model: Model; readonly result: AnyResult; readonly context: Context };

function levelsOf(reading: Reading, setExitCode: Host["setExitCode"]): Level[] {
  const { view } = reading;
  const result = reading.result as AnyResult;
  const stdout = watchedOutput(view.host, "stdout");
  const stderr = watchedOutput(view.host, "stderr");
  // Behind a proxy of its own, the real host does not take these for replaced streams.
  const host = fillHost({ setExitCode, stdout, stderr }, fillHost({}, view.host));
  const levels: Level[] = [];
  let own = result;
  for (const model of view.model.lineage) {
    const context = {
      result,
      parent: lastOf(levels)?.result.values,
      host,
      help: () => helpFor(model, view.host),
    };
    levels.push({ model, result: own, context: Note.attach(context, Note.on(own)) });
    own = own.subcommand ?? own;
  }
  return levels;
}

/** Resolves to what the handler returns. */
async function runLastHandler(levels: readonly Level[]): Promise<unknown> {
  const level = lastOf(levels.filter(({ model }) => model.spec.run));
  return level && (await callHandler(level, level.model.spec.run));
}

async function callHandler(
  { model, result, context }: Level,
  handler: Handler<unknown> | undefined,
): Promise<unknown> {
  try {
    return await handler?.(result.values, context);
  } catch (error) {
    throw blame(model, error);
  }
}

/** Prints what there is to say of an error and returns the exit code, or `undefined` if nobody
 * knows the error. */
function report(reading: Reading, error: unknown, codeSoFar: number): number | undefined {
  if (!(error instanceof ExitRequest)) {
    return reading.seams.report(reading, error) ?? (isClosedOutput(error) ? codeSoFar : undefined);
  }
  if (error.text) print(reading.view.host, error.exitCode ? "stderr" : "stdout", error.text);
  return error.exitCode ?? 0;
}

function reportError(reading: Reading, error: unknown): number | undefined {
  if (!(error instanceof UsageError)) return undefined;
  print(reading.view.host, "stderr", drawError(reading, error));
  return 2;
}

/** The errors that a handler's `host.stdout` or `host.stderr` has thrown. */
const outputErrors = /* @__PURE__ */ new WeakSet<object>();

/** Whether the program's own reader has gone, as `head` does. A child's or a socket's is a
 * failure. */
function isClosedOutput(error: unknown): boolean {
  return codeOf(error) === "EPIPE" && (outputErrors.has(error as object) || hasOutputFailed());
}

function watchedOutput(host: Host, stream: StreamName): (text: string) => void {
  return (text) => {
    try {
      host[stream](text);
    } catch (error) {
      if (isObject(error)) outputErrors.add(error);
      throw error;
    }
  };
}

/** Ends the last line. A reader that has closed the pipe, as `head` does, wants no more. */
function print(host: Host, stream: StreamName, text: string): void {
  try {
    host[stream](text.replace(/[^\n]$/, "$&\n"));
  } catch (error) {
    if (codeOf(error) !== "EPIPE") throw error;
  }
}

// == Features =====================================================================================
// The kernel ends here. Each section below is a feature, or is shared by some. Its banner names
// the sections that it needs, and any signs of its use besides its exports and its settings.

// == Tools ========================================================================================
// Shared: small tools that only features need.

// biome-ignore lint/suspicious/noConfusingVoidType: a function with no `return` gives void
type Nothing = undefined | void;

/** No text fits it, so the compiler sees that `type: date` lacks its call. */
type NoSettings = Record<string, never>;

function escapePattern(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
}

function isMarker(value: unknown): value is Marker {
  return value === null || typeof value === "boolean";
}

/** The schema of text that matches a pattern, which has to hold with no flag but "u". */
function textSchema(pattern: string): object {
  return { type: "string", pattern };
}

interface Slot {
  /** Its value is how often it appears. */
  counts?: boolean;
}

/** Gives the real host the members that a feature adds to `Host`, with their getters unread. */
function extendHost(part: Partial<Host> & ThisType<Host>): void {
  Object.defineProperties(REAL_HOST, Object.getOwnPropertyDescriptors(part));
}

/** Changes the default that an item shows. */
function setDefault({ messages }: View, item: Item, shown: string): void {
  item.default = shown;
  item.notes.default = shown && messages.defaultNote(shown);
}

const MARKUP = /@\|([\w(),;-]+) (.*?)\|@/gs;

function withoutStyles(text: string): string {
  return text.replace(MARKUP, "$2").replace(ANSI, "");
}

// == Crossings ====================================================================================
// Shared: what one feature may ask about another without needing it. The feature that is named
// beside a field sets it. Where that one is off or gone, each question has its plain answer.
// Needs: Tools.

interface Kinds {
  passthrough: "positional";
  unmatched: "positional";
  group: "group";
  oneOf: "group";
  mixin: "group";
}

interface Slot {
  /** Arity: its value when it is given bare. */
  fallback?: unknown;
  /** Prompts: with no value, it may be asked for. */
  isAsked?: boolean;
  /** Dashed values: which words that look like options it takes. */
  takesHyphens?: boolean | "unknown";
  /** Split: cuts a text into items. */
  cut?: (text: string) => string[];
  /** Groups: a group around it has `multiple`. */
  isInRounds?: boolean;
  /** Globals: it also works in the commands below. */
  isGlobal?: boolean;
  /** Globals: one above that this declares again, so that it gets what was typed for that. */
  twin?: Slot | undefined;
  /** Environment: its own variables, strongest first. */
  variables?: readonly string[];
  /** Providers: none is asked for it. */
  shunsProviders?: boolean;
  /** Computed defaults: its default is not known ahead. */
  isComputed?: boolean;
  /** Relations: another argument may give it a value, or demand one. */
  mayBeImplied?: boolean;
  mayBeRequired?: boolean;
  /** Relations: the slots that it cannot be used with. */
  excludes?: readonly Slot[];
  /** Deprecation: the whole argument is deprecated. */
  isDeprecated?: boolean;
}

interface Model {
  /** Other words: the two lists of words that are no positionals. */
  passthrough?: Slot;
  unmatched?: Slot;
  /** Other words, Dashed values: it has a place for an option that it does not know. */
  takesUnknown?: boolean;
  /** Default command: the key of that subcommand. */
  defaultKey?: string | undefined;
  /** Globals: the positionals of the commands above that also take their words here. */
  placedAbove?: readonly Slot[];
  /** Chains: its subcommands may follow one another. */
  isChain?: boolean;
  /** Argument files: a word "@path" stands for a file. */
  readsArgFiles?: boolean;
  /** Environment, Providers: the variables that can set a slot here, strongest first. */
  variablesOf?: (slot: Slot) => string[];
}

interface Name {
  /** Globals: on a token that a slot has from its twin, the token that was typed. */
  readonly copyOf?: Token;
  /** Negation: it is an off name that the author has written. */
  readonly isChosen?: boolean;
}

interface Roles {
  /** Arity: a further value of the option before it, whose name is `text`. */
  value: {
    readonly kind: "value";
    readonly slot: Slot;
    readonly text: string;
    readonly copyOf?: Token;
  };
  /** Indexes: a positional word that an earlier slot has got too. */
  overlap: { readonly kind: "overlap"; readonly slot: Slot };
  /** From outside the line: a text, one that is an item already, or the mark of an empty list. */
  supplied: {
    readonly kind: "supplied" | "item" | "emptied";
    readonly slot: Slot;
    readonly folder?: string | undefined;
  };
  /** Relations: a value that the argument with the name `text` has implied. */
  implied: {
    readonly kind: "implied";
    readonly slot: Slot;
    readonly text: string;
    readonly value: unknown;
    /** A provider's value has led to it. */
    readonly isProvided: boolean;
  };
  /** Globals: a copy from a twin, which what was typed in the subcommand has overruled. */
  overruled: {
    readonly kind: "overruled";
    readonly slot: undefined;
    readonly former: Slot;
    readonly copyOf: Token;
  };
}

interface Stretch {
  /** Indexes: the roles of further slots that get the same words. */
  readonly overlaps?: readonly Role[];
}

interface Declared {
  /** Classes: the argument that this one is a changed copy of. */
  readonly origin?: Argument;
}

interface Inserted {
  /** Argument files: those that it is inside of, outermost first. With no list, it is never
   * expanded. */
  readonly files?: readonly string[] | undefined;
}

interface List {
  /** Default command: its items stand in another list too, which introduces them. */
  readonly isExcerpt?: boolean;
}

/** What several features say of a value. */
const SHARED_MESSAGES = {
  wrongCount: (name: string, count: number): string =>
    `${name} cannot take ${count} value${count === 1 ? "" : "s"}`,
  refused: (name: string, reason: string): string => `invalid value for ${name}: ${reason}`,
  conflict: (name: string, other: string): string => `${name} cannot be used with ${other}`,
  warning: "warning:",
};

interface MessageTables {
  shared: typeof SHARED_MESSAGES;
}

addFeature({ messages: SHARED_MESSAGES });

// -- Values and words -----------------------------------------------------------------------------

function splitText(slot: Slot, text: string): string[] {
  return slot.cut?.(text) ?? [text];
}

/** For a line that has been scanned, and that is only looked at. */
const BEHIND_SCANNER: Skipped = { scan: true, answer: true, route: true, ask: true, warn: true };

/** Whether a second appearance would replace the first, and not add to it. */
function hasOneValue({ shape, counts }: Slot): boolean {
  return shape === "one" && !counts;
}

/** Puts words in front of those that are left. They stand where the last word did. */
function pushWords(reading: Reading, texts: readonly string[]): void {
  for (const text of [...texts].reverse()) reading.inserted.push({ text, place: reading.place });
}

function warnUser(reading: Reading, text: string, source?: Source): void {
  const { host, messages } = reading.view;
  const pen = errorPen(reading);
  const place = source && placeOf(source) && placeOf(maskSource(source, voiceOf(reading).secrets));
  const remark = drawRemark(
    pen,
    pen.style("warning", messages.warning),
    present(place, text).join(": "),
  );
  consult("the host", () => print(host, "stderr", remark));
}

/** Does some work, for a slot or not. Where all errors are wanted, its fault is noted, and what
 * follows goes on. Returns whether there was none. */
function tolerate(reading: Reading, work: () => void, slot?: Slot): boolean {
  try {
    work();
    return true;
  } catch (error) {
    const { errors, spoiled } = reading;
    if (!errors || !isFault(error)) throw error;
    if (slot) spoiled?.add(slot.id);
    if (errors.length < MOST_FAULTS) noteError(reading, errors, error);
    reading.missing = NONE;
    return false;
  }
}

function noteError(reading: Reading, errors: UsageError[], fault: Fault | UsageError): void {
  const error = wordFault({ ...reading, view: viewOfFault(reading, fault) }, fault);
  const isSame = (other: UsageError): boolean =>
    other.message === error.message && `${other.path}` === `${error.path}`;
  if (!errors.some(isSame)) errors.push(error);
}

/** In a chain, a fault may be in another link than the one in view. */
function viewOfFault({ view, ends = [] }: Reading, error: unknown): View {
  const path = isFault(error) ? error.path : NONE;
  const isOnPath = (end: Model): boolean =>
    path.every((name, i) => end.lineage[i + 1]?.name === name);
  return new View([view.model, ...ends].find(isOnPath) ?? view.model, view.host);
}

/** The deepest command of each link. A line with no chain has one. */
function endsOf({ ends, view }: Reading): readonly Model[] {
  return ends ?? [view.model];
}

/** The slots of all the commands that a line names. */
function slotsOfLine({ view, ends }: Reading): Slot[] {
  return ends ? [...new Set(ends.flatMap(slotsAlong))] : slotsAlong(view.model);
}

/** The subcommands of the chains that a command is in. */
function linkNames({ lineage }: Model): string[] {
  return lineage.filter(({ isChain }) => isChain).flatMap(commandNames);
}

/** The text as a reader sees it. It must not be drawn again, since data in it has lost its
 * guards. */
function plainText(text: string): string {
  return withoutGuards(withoutStyles(text));
}

interface Tokens {
  /** Computed defaults: by the id of a slot. One that is still being computed has no value. */
  computed?: Map<number, { readonly value: unknown } | undefined>;
  /** By the id of a slot: its tokens among the first `count`, as of one revision. */
  index?: { readonly bySlot: Map<number, Token[]>; readonly revision: number; count: number };
}

/** The tokens of the slots with an id, in order. */
function tokensWithId(tokens: Tokens, id: number): readonly Token[] {
  const { revision } = tokens;
  if (tokens.index?.revision !== revision) tokens.index = { bySlot: new Map(), revision, count: 0 };
  const { index } = tokens;
  for (; index.count < tokens.count; index.count++) {
    const { slot } = roleOf(tokens, index.count);
    if (slot) addTo(index.bySlot, slot.id, index.count);
  }
  return index.bySlot.get(id) ?? NONE;
}

/** The value that some of a slot's tokens give by themselves, in the form of `reading.values`. */
function valueFrom(reading: Reading, slot: Slot, own: readonly Token[]): unknown {
  const { store } = reading.seams;
  return own.reduce((value: unknown, token) => store(reading, slot, value, token), undefined);
}

/** Whether an appearance that has some values has to get another. */
function needsValue(slot: Slot, count: number): boolean {
  return count === 0 ? !slot.mayBeBare : count < slot.arity.min;
}

/** Whether some number of appearances gives a slot exactly this many values. */
function fitsRepeats({ unit }: Slot, count: number): boolean {
  return count >= Math.ceil(count / unit.max) * unit.min;
}

/** Like `sharesOf`, in whole repeats and with the words that each positional claims. One with no
 * claim, not even of 0, gets only words that no other has room for. */
function sharesByClaim(
  { view }: Reading,
  count: number,
  claimOf: (slot: Slot) => number | undefined,
): Map<Slot, number> {
  const passes: ((slot: Slot, most: number) => number)[] = [
    fewestWords,
    (slot) => claimOf(slot) ?? 0,
    (slot, most) => (claimOf(slot) === undefined ? 0 : inWholeRepeats(slot, most)),
    (_, most) => most,
  ];
  const shares = new Map(view.model.placing.undecided.map((slot) => [slot, 0]));
  let left = count;
  for (const wanted of passes) {
    for (const [slot, share] of shares) {
      const most = Math.min(share + left, slot.arity.max);
      const raised = Math.max(share, Math.min(wanted(slot, most), most));
      shares.set(slot, raised);
      left -= raised - share;
    }
  }
  return shares;
}

function inWholeRepeats(slot: Slot, most: number): number {
  let count = most;
  while (!fitsRepeats(slot, count)) count--;
  return count;
}

/** Whether a token is a word that no option has taken. */
function isLoose(tokens: Tokens, token: Token): boolean {
  const { kind } = roleOf(tokens, token);
  return kind === "positional" || kind === "unplaced" || kind === "refused";
}

/** The token that was typed, if this one is a copy of it for a subcommand. */
function originalOf(tokens: Tokens, token: Token): Token | undefined {
  const role = roleOf(tokens, token);
  return "copyOf" in role ? role.copyOf : undefined;
}

/** Whether a slot has a token that is no such copy. */
function hasOwnTokens(tokens: Tokens, slot: Slot): boolean {
  return tokensOf(tokens, slot).some((token) => originalOf(tokens, token) === undefined);
}

/** The option that was given bare just ahead of a word, as in `--password hunter2`. */
function bareOptionBefore(tokens: Tokens, token: Token): Name | undefined {
  const before = tokenBefore(tokens, token);
  const role = tokens.roles[before];
  if (role?.kind !== "option" || role.slot.arity.max === 0) return undefined;
  const isBare = tokens.texts[before] === undefined || sourceAt(tokens, before).from === "prompt";
  return isBare ? role : undefined;
}

/** The token of the word ahead, or -1. A default subcommand may take over between the two, with
 * tokens but no word of its own. */
function tokenBefore(tokens: Tokens, token: Token): Token {
  let before = token - 1;
  while (before >= 0 && isWordless(tokens, before, token)) before--;
  return before;
}

function isWordless(tokens: Tokens, token: Token, next: Token): boolean {
  if (originalOf(tokens, token) !== undefined) return true;
  return roleOf(tokens, token).kind === "command" && tokens.places[token] === tokens.places[next];
}

/** The appearance that starts at a token: that, and the further values behind it. */
function appearanceAt(tokens: Tokens, first: Token): Token[] {
  const own = [first];
  while (tokens.roles[first + own.length]?.kind === "value") own.push(first + own.length);
  return own;
}

/** An unknown option, or a cluster with an unknown letter. */
function isUnknown(meaning: Meaning): boolean {
  return meaning.kind === "unknown" || (meaning.kind === "cluster" && !meaning.isWhole);
}

/** The value of the last of some slots that is given, or else the default of the last. */
function deepestValue(reading: Reading, slots: readonly Slot[]): unknown {
  const { tokens, values } = reading;
  const slot = lastOf(slots.filter((each) => hasTokens(tokens, each))) ?? lastOf(slots);
  if (!slot) return undefined;
  // A line that failed early has tokens that were never converted.
  const own = values[slot.id] === undefined ? tokensOf(tokens, slot) : NONE;
  return own.length > 0 ? inShape(slot, valueFrom(reading, slot, own)) : storedValue(reading, slot);
}

/** The slot of an argument on the path, by that or by its key. It prefers a command's own and those
 * above it. */
function slotFor(reading: Reading, model: Model, wanted: Argument | string): Slot {
  const { lineage } = reading.view.model;
  const models = [...model.lineage].reverse().concat(lineage.slice(model.depth + 1));
  const isWanted = (slot: Slot): boolean =>
    isString(wanted)
      ? dottedKey(slot) === wanted
      : (slot.argument.origin ?? slot.argument) === wanted;
  const slot =
    models.flatMap(({ slots }) => slots).find(isWanted) ?? slotsOfLine(reading).find(isWanted);
  if (slot?.isInRounds) mistakeAt(slot, "it has a value in each round, so ask for its group");
  const name = isString(wanted) ? wanted : wanted?.names || wanted?.kind;
  return slot ?? mistakeIn(model, `the value of '${name}' is asked for, but it is not on the path`);
}

/** A slot's value in the result, with none of the author's checks run again. */
function uncheckedValue(reading: Reading, slot: Slot): unknown {
  return reading.seams.value({ ...reading, purpose: "probe", round: undefined }, slot);
}

/** Whether a source other than the command line may give it a value. */
function takesProvided(slot: Slot): boolean {
  if (slot.isInRounds || slot.original) return false;
  return slot.kind === "option" ? !slot.isBuiltIn : isPositional(slot);
}

/** The globals that a slot declares again, nearest first. */
function twinsOf({ twin }: Slot): Slot[] {
  return twin ? [twin, ...twinsOf(twin)] : [];
}

/** Whether its value depends on others when it is left out. */
function dependsOnOthers({ isComputed, mayBeImplied }: Slot): boolean {
  return Boolean(isComputed || mayBeImplied);
}

/** The global positional of a command above that gets the next word. */
function globalTaker({ view, tokens, inHelp }: Reading): Slot | undefined {
  const hasRoomLeft = (slot: Slot): boolean => tokensOf(tokens, slot).length < slot.arity.max;
  return inHelp ? undefined : view.model.placedAbove?.find(hasRoomLeft);
}

// -- Names and commands ---------------------------------------------------------------------------

/** "--color" and "--no-color" give each other. */
function negate(name: string): string {
  return name.startsWith("--no-") ? `--${name.slice(5)}` : `--no-${name.slice(2)}`;
}

/** Whether it is the "--color" of a negatable "--no-color". It yields to any declared name. */
function isGained({ negated, text, isChosen }: Name): boolean {
  return negated && !isChosen && !text.startsWith("--no-");
}

/** Gives a command those of the global names above it that a test accepts. */
function inheritGlobals(model: Model, accepts: (name: Name) => boolean): void {
  for (let above = model.parent; above; above = above.parent) {
    for (const name of above.names.values()) {
      const taken = name.slot.isGlobal && accepts(name) && offerName(model, name);
      // An `ignoreCase` that starts here must not merge "-v" and "-V" from above.
      if (!taken || taken.text === name.text || taken.slot.model !== name.slot.model) continue;
      for (const each of [taken, name]) {
        model.names.set(each.text, each);
        if (/^-.$/u.test(each.text)) model.letters[each.text.codePointAt(1) as number] = each;
      }
    }
  }
}

function hasDefault({ view, inHelp }: Reading): boolean {
  return view.model.defaultKey !== undefined && !inHelp;
}

function enterDefault(reading: Reading): void {
  enterCommand(reading, reading.view.model.defaultKey as string);
  reading.unnamed ??= new Set();
  reading.unnamed.add(reading.view.model.depth);
}

/** Lazy commands: one that is not loaded has this, and so has the error that says so. */
function loaderOf(subject: unknown): (() => Promise<void>) | undefined {
  const isOurs = subject instanceof SpecError || (isObject(subject) && "spec" in subject);
  return isOurs ? (subject as { load?: () => Promise<void> }).load : undefined;
}

function hasUnloadedDefault({ spec, defaultKey }: Model): boolean {
  return defaultKey !== undefined && loaderOf(spec.commands?.[defaultKey]) !== undefined;
}

/** Whether a command stands below itself. */
function isRecursive({ command: app, lineage }: Model): boolean {
  return lineage.slice(0, -1).some((above) => above.command.spec === app.spec);
}

/** The one way down a whole tree. It ends where a command would stand below itself. */
function childrenOf(
  model: Model,
  build: (parent: Model, key: string) => Model | undefined = childOf,
): Model[] {
  if (model.depth > 32) mistakeIn(model.lineage[0] as Model, "its subcommands have no end");
  const children = Object.keys(model.spec.commands ?? {}).flatMap((key) => build(model, key) ?? []);
  return children.filter((child) => !isRecursive(child));
}

// -- Groups ---------------------------------------------------------------------------------------

/** A `group`, a `oneOf` or a `mixin`. */
interface GroupSlot extends Slot {
  members: readonly Slot[];
  /** From the id of a slot at any depth inside to the member that holds it. */
  memberOf: Map<number, Slot>;
}

/** One use of a group: the tokens of each member that has any. */
type Round = Map<Slot, Token[]>;

interface Reading {
  /** Groups: the round whose value is being made. */
  readonly round?: Round | undefined;
  /** Config files: what is to be said of a sound line. Each may find that it has nothing to say. */
  warnings?: { readonly source: Source | undefined; text(): string | undefined }[];
  /** Default command: the depths of the commands that have taken over with no word of their own. */
  unnamed?: Set<number>;
  /** Providers: the look-ups of those that have been loaded, by the command that lists them. */
  lookUps?: Map<Model, Map<object, unknown>> | undefined;
  /** Async: work for after the current word, which may have to be waited for. */
  deferred?: (() => void)[];
  /** Prompts: the slots to ask for, once nothing else is missing. */
  questions?: readonly Slot[];
  /** Prompts, All errors: the slots that have been put to their `validate` already. */
  validated?: Set<Slot>;
  /** All errors: the ids of the slots that a fault has left with no sound value. */
  spoiled?: Set<number>;
  /** All errors: a fault has hidden so much that nobody can tell what is missing. */
  isLost?: boolean;
  /** Consume, Way back: secrets that are known, whatever the line has made of them. */
  knownSecrets?: string[];
  /** Chains: the deepest command of each link. */
  ends?: Model[];
  /** Config files: where they were sought, and what was there. */
  tried?: Map<string, "traceRead" | "traceNoFile" | "traceNoSection">;
}

function isGroup(slot: Slot): slot is GroupSlot {
  return slot.kind === "group";
}

/** The groups around a slot, outermost first. */
function groupsOf({ group: outer }: Slot): GroupSlot[] {
  return outer ? [...groupsOf(outer), outer as GroupSlot] : [];
}

function leavesOf(slot: Slot): Slot[] {
  return isGroup(slot) ? slot.members.flatMap(leavesOf) : [slot];
}

function isChoice(slot: Slot): boolean {
  return slot.argument.kind === "oneOf";
}

/** A mixin is there even if none of its members is given. */
function isAlwaysUsed(slot: Slot): boolean {
  return slot.argument.kind === "mixin";
}

/** The other members of each oneOf that a slot is inside. */
function rivalsOf(slot: Slot): Slot[] {
  if (!slot.group) return [];
  const others = isChoice(slot.group)
    ? (slot.group as GroupSlot).members.filter((each) => each !== slot)
    : NONE;
  return [...others, ...rivalsOf(slot.group)];
}

/** Whether every line needs it. */
function isDemanded(slot: Slot): boolean {
  const { group: outer } = slot;
  if (!slot.required && !isAlwaysUsed(slot)) return false;
  return !outer || (!isChoice(outer) && isDemanded(outer));
}

/** The tokens of a slot, in order. Those of a group are all of its members'. */
function tokensOf(tokens: Tokens, slot: Slot): readonly Token[] {
  if (!isGroup(slot)) return tokensWithId(tokens, slot.id);
  return [...slot.memberOf.keys()].flatMap((id) => tokensWithId(tokens, id)).sort((a, b) => a - b);
}

/** The tokens that give a slot the value that is being made. */
function ownTokens({ round, tokens }: Reading, slot: Slot): readonly Token[] {
  return round ? (round.get(slot) ?? NONE) : tokensOf(tokens, slot);
}

function hasTokens(tokens: Tokens, slot: Slot): boolean {
  return isGroup(slot) ? tokensOf(tokens, slot).length > 0 : tokens.latest[slot.id] !== undefined;
}

/** Whether some tokens use their slots. From whichever source, none does that leaves a flag off, a
 * counter at 0 or a list empty. But any token has a place in a repeating group, and a member of a
 * oneOf is chosen by either of its names. */
function isUsed(reading: Reading, own: readonly Token[]): boolean {
  return own.some((token) => {
    const role = roleOf(reading.tokens, token);
    const { kind, slot } = role;
    if (!slot || slot.arity.max > 0 || slot.isInRounds) return kind !== "emptied";
    if (kind === "option" && role.negated && slot.group && isChoice(slot.group)) return true;
    const last = reading.tokens.latest[slot.id] as Token;
    return attempt(() => Boolean(valueFrom(reading, slot, [last]))) ?? true;
  });
}

/** Whether some tokens satisfy `required`, which a typed "--flag=false" does too. */
function isGiven(reading: Reading, own: readonly Token[]): boolean {
  return (
    own.some((token) => roleOf(reading.tokens, token).kind === "option") || isUsed(reading, own)
  );
}

/** Whether a slot shows in the result. An off flag does not use its group. But it keeps the group
 * there if it would be lost otherwise, and if that demands nothing more. */
function isThere(reading: Reading, slot: Slot, own: readonly Token[]): boolean {
  if (isAlwaysUsed(slot) || isUsed(reading, own)) return true;
  if (!isGroup(slot)) {
    if (slot.required || (slot.group && isChoice(slot.group))) return isGiven(reading, own);
    return own.length > 0 && slot.arity.max === 0 && Boolean(absentValue(slot) ?? true);
  }
  const round = roundOf(reading.tokens, slot, own);
  const isWhole = isChoice(slot) || slot.members.every((each) => !each.required || round.has(each));
  return isWhole && [...round].some((member) => isThere(reading, ...member));
}

function isSlotUsed(reading: Reading, slot: Slot): boolean {
  return isUsed(reading, tokensOf(reading.tokens, slot));
}

function usedMembers(reading: Reading, round: Round): [Slot, Token[]][] {
  return [...round].filter(([, own]) => isUsed(reading, own));
}

/** The slots that a oneOf has shut out by going to another member, with all that is inside them. */
function shutOutSlots(reading: Reading, slots: readonly Slot[]): Set<Slot> {
  const shutOut = new Set<Slot>();
  // A group stands before its members, so it is judged first.
  for (const group of slots) {
    if (!isGroup(group)) continue;
    const isDecided = isChoice(group) && isSlotUsed(reading, group);
    for (const member of group.members) {
      if (shutOut.has(group) || (isDecided && !isSlotUsed(reading, member))) shutOut.add(member);
    }
  }
  return shutOut;
}

function roundOf(tokens: Tokens, groupSlot: GroupSlot, own: readonly Token[]): Round {
  const round: Round = new Map();
  for (const token of own) {
    addTo(round, memberFor(groupSlot, roleOf(tokens, token).slot as Slot), token);
  }
  return round;
}

function memberFor(groupSlot: GroupSlot, leaf: Slot): Slot {
  return groupSlot.memberOf.get(leaf.id) as Slot;
}

/** The token that stands for a value: the first of a list or a group, and otherwise the one that
 * won. */
function leaderOf(reading: Reading, slot: Slot, own: readonly Token[]): Token | undefined {
  if (!isGroup(slot)) {
    const token = slot.shape === "one" ? lastOf(own) : own[0];
    return token === undefined || roleOf(reading.tokens, token).kind === "emptied"
      ? undefined
      : token;
  }
  const round = roundOf(reading.tokens, slot, own);
  const members = isUsed(reading, own)
    ? usedMembers(reading, round)
    : [...round].filter((member) => isThere(reading, ...member));
  return members.map((member) => leaderOf(reading, ...member) as Token).sort((a, b) => a - b)[0];
}

function refuseConflict(tokens: Tokens, first: Token, second: Token): never {
  const slot = roleOf(tokens, second).slot as Slot;
  failIn(slot.model, "conflict", sourceAt(tokens, second), ({ messages, secrets }) => {
    const place = placeOf(maskSource(sourceAt(tokens, first), secrets));
    return messages.conflict(
      mentionAt(messages, tokens, second),
      mentionAt(messages, tokens, first) + (place && ` (${place})`),
    );
  });
}

/** The descriptions of the groups that the items of a list are in. */
function introOf(view: View, { items }: List): string {
  const groups = items.flatMap(({ slot }) => (slot ? groupsOf(slot) : []));
  const texts = groups.map((outer) => authorsText(view, outer.spec.description, outer));
  return present(...new Set(texts)).join("\n");
}

// == Numbers ======================================================================================
// The converters `number`, `bigint` and `decimal`.
// Needs: Tools.

const NUMBER_MESSAGES = {
  expectedDecimal: "expected a decimal number, such as 19.99",
};

interface Translatable {
  number: typeof NUMBER_MESSAGES;
}

/** A finite number, with a point and perhaps an exponent.
 * @example option("--ratio", { type: number({ min: 0, max: 1 }) }) */
export function number(bounds: Bounds<number> = {}): Converter<number> {
  return madeBy("number", bounds, {
    schema: {
      type: "number",
      ...(Number.isFinite(bounds.min) && { minimum: bounds.min }),
      ...(Number.isFinite(bounds.max) && { maximum: bounds.max }),
    },
    parse(text, context) {
      const isNumber = NUMBER.test(text) && Number.isFinite(Number(text));
      if (!isNumber) refuseNumber(text, context.messages.expectedNumber, context);
      return inBounds(Number(text), bounds, context);
    },
    format: (value) => (Object.is(value, -0) ? "-0" : String(value)),
  });
}

/** A signed decimal integer of any size.
 * @example option("--id", { type: bigint({ min: 0n }) }) */
export function bigint(bounds: Bounds<bigint> = {}): Converter<bigint> {
  return madeBy("bigint", bounds, {
    schema: integerSchema(bounds),
    parse(text, context) {
      if (!INTEGER.test(text)) refuseNumber(text, context.messages.expectedInteger, context);
      return inBounds(BigInt(text), bounds, context);
    },
  });
}

const DECIMAL = /^[+-]?(\d+(\.\d+)?|\.\d+)$/;

/** A decimal number kept as its exact digits, for money.
 * @example option("--price", { type: decimal() }) // "19.90" stays "19.90" */
export function decimal(settings: NoSettings = {}): Converter<string> {
  return madeBy("decimal", settings, {
    schema: textSchema(DECIMAL.source),
    parse(text, context) {
      if (!DECIMAL.test(text)) {
        refuseNumber(
          text,
          withMessages(NUMBER_MESSAGES, context.messages).expectedDecimal,
          context,
        );
      }
      return text;
    },
  });
}

// == Choices ======================================================================================
// The converters `choice` and `boolean`.
// Needs: Tools.

/** One of a list, or the value at one key of a record or an enum. Case matters only where it tells
 * two apart.
 * @example
 * option("--level", { type: choice(["debug", "info"]) }) // "debug" | "info" | undefined */
export function choice<const T extends string | number>(
  choices: readonly T[],
): Converter<NoInfer<T>>;
export function choice<const T extends object>(choices: T): Converter<NoInfer<T[keyof T]>>;
export function choice(choices: object): Converter<unknown> {
  if (!isObject(choices)) throw new SpecError('choice() takes a list: write choice(["a", "b"])');
  const record = choices as Fields;
  const candidates = Array.isArray(choices) ? choices.map(String) : typedKeys(record);
  const values: unknown[] = Array.isArray(choices) ? choices : candidates.map((key) => record[key]);
  if (candidates.length === 0) throw new SpecError("choice() needs a choice");
  return madeBy(
    "choice",
    {},
    {
      schema: { enum: Array.isArray(choices) ? choices : candidates },
      candidates,
      parse: (text, context) => values[indexOfChoice(candidates, text, context)],
      format: (value) => candidates[values.indexOf(value)] ?? String(value),
    },
  );
}

/** A numeric enum also maps each number back to its name, and users do not type those keys. */
function typedKeys(record: Fields): string[] {
  return Object.keys(record).filter((key) => {
    const value = record[key];
    return !isString(value) || record[value] !== Number(key);
  });
}

function indexOfChoice(candidates: readonly string[], text: string, context: Surroundings): number {
  const exact = candidates.indexOf(text);
  if (exact >= 0) return exact;
  const [match, rival] = candidates.filter((each) => each.toLowerCase() === text.toLowerCase());
  if (match !== undefined && rival === undefined) return candidates.indexOf(match);
  const { messages } = context;
  refuse(messages.expectedChoice(quoteNames(candidates)), suggest(messages, text, candidates));
}

/** true/false, yes/no, on/off or 1/0, in any case.
 * @example option("--cache", { type: boolean() }) */
export function boolean(settings: NoSettings = {}): Converter<boolean> {
  return madeBy("boolean", settings, {
    schema: { type: "boolean" },
    parse: parseBoolean,
    candidates: ["true", "false"],
  });
}

// == Texts ========================================================================================
// The converters `string`, `char`, `regexp` and `uuid`.
// Needs: Tools.

const TEXT_MESSAGES = {
  expectedPattern: (pattern: string): string => `expected text that matches ${pattern}`,
  expectedChar: "expected one character, such as x",
  expectedRegexp: "expected a regular expression, such as ^a.*z$",
  expectedUuid: "expected a UUID, such as 123e4567-e89b-12d3-a456-426614174000",
};

interface Translatable {
  text: typeof TEXT_MESSAGES;
}

function textReasons({ messages }: Surroundings): typeof TEXT_MESSAGES {
  return withMessages(TEXT_MESSAGES, messages);
}

/** Any text, or text in which `pattern` is found.
 * @example option("--tag", { type: string({ pattern: /^v\d+$/ }) }) */
export function string(settings: object & { pattern?: RegExp } = {}): Converter<string> {
  const { pattern } = settings;
  return madeBy("string", settings, {
    schema: pattern && isPortable(pattern) ? textSchema(pattern.source) : { type: "string" },
    parse(text, context) {
      // Unlike `test`, `search` carries no position over to the next call with the "g" flag.
      if (pattern && text.search(pattern) < 0) {
        refuse(textReasons(context).expectedPattern(String(pattern)));
      }
      return text;
    },
  });
}

/** Whether a pattern means the same in a JSON Schema. */
function isPortable({ source, flags }: RegExp): boolean {
  return !/[imsvy]/.test(flags) && attempt(() => new RegExp(source, "u")) !== undefined;
}

/** One code point.
 * @example option("-d", { type: char() }) */
export function char(settings: NoSettings = {}): Converter<string> {
  return madeBy("char", settings, {
    schema: { type: "string", minLength: 1, maxLength: 1 },
    parse(text, context) {
      if (!/^.$/su.test(text)) refuse(textReasons(context).expectedChar);
      return text;
    },
  });
}

/** A regular expression, with no slashes around it and no flags.
 * @example option("--match", { type: regexp() }) */
export function regexp(settings: NoSettings = {}): Converter<RegExp> {
  return madeBy("regexp", settings, {
    label: "REGEXP",
    parse: (text, context) =>
      attempt(() => new RegExp(text)) ?? refuse(textReasons(context).expectedRegexp),
    format: (value) => value.source,
  });
}

const UUID = /^[\da-fA-F]{8}(-[\da-fA-F]{4}){3}-[\da-fA-F]{12}$/;

/** A UUID of any version, as typed.
 * @example option("--customer", { type: uuid() }) */
export function uuid(settings: NoSettings = {}): Converter<string> {
  return madeBy("uuid", settings, {
    schema: textSchema(UUID.source),
    label: "UUID",
    parse(text, context) {
      if (!UUID.test(text)) refuse(textReasons(context).expectedUuid);
      return text;
    },
  });
}

// == Dates ========================================================================================
// The converters `date` and `time`.
// Needs: Tools.

const DATE_MESSAGES = {
  expectedDate: "expected an ISO 8601 date that exists, such as 2026-03-04 or 2026-03-04T10:30:00Z",
  expectedTime: "expected a time of day, such as 14:30 or 14:30:15",
};

interface Translatable {
  date: typeof DATE_MESSAGES;
}

const ISO_DAY = "(\\d{4}-\\d\\d-\\d\\d)";
const ISO_CLOCK = "(\\d\\d:\\d\\d)(?:(:\\d\\d)(?:[.,](\\d+))?)?";
const ISO_ZONE = "Z|([+-]\\d\\d)(?::?(\\d\\d))?";

// For a schema, which cannot ask `Date` whether a moment exists.
const EVERY_YEAR = "(?!02-29|02-30|(0[2469]|11)-31)(0[1-9]|1[0-2])-(0[1-9]|[12]\\d|3[01])";
const LEAP_DAY = "(\\d\\d(?!00)([02468][048]|[13579][26])|([02468][048]|[13579][26])00)-02-29";

const REAL_CLOCK =
  "([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d(\\.\\d+)?)?(Z|[+-]([01]\\d|2[0-3]):[0-5]\\d)?";

/** An ISO 8601 date, perhaps with a time, to the millisecond. With no offset it is UTC.
 * @example option("--since", { type: date() }) // 2026-03-04 or 2026-03-04T10:30+01:00 */
export function date(settings: NoSettings = {}): Converter<Date> {
  return madeBy("date", settings, {
    schema: textSchema(`^(\\d{4}-${EVERY_YEAR}|${LEAP_DAY})([T ]${REAL_CLOCK})?$`),
    label: "DATE",
    parse: parseDate,
    format: (value) => value.toISOString().replace("T00:00:00.000Z", ""),
  });
}

function parseDate(text: string, context: Surroundings): Date {
  const match = new RegExp(`^${ISO_DAY}(?:[T ]${ISO_CLOCK}(?:${ISO_ZONE})?)?$`, "i").exec(text);
  const [, day, clock = "00:00", seconds = ":00", fraction = "", hours, minutes] = match ?? [];
  const local = `${day}T${clock}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}`;
  const value = new Date(`${local}${hours ?? "+00"}:${minutes ?? "00"}`);
  // Date rolls 30 February over into March, so see whether the day survives.
  const exists = new Date(`${local}Z`).toJSON() === `${local}Z`;
  if (!exists || Number.isNaN(value.getTime())) {
    refuse(withMessages(DATE_MESSAGES, context.messages).expectedDate);
  }
  return value;
}

const TIME = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/;

/** A time of day on the 24-hour clock.
 * @example
 * option("--at", { type: time() }) // 14:30 gives { hours: 14, minutes: 30, seconds: 0 } */
export function time(
  settings: NoSettings = {},
): Converter<{ hours: number; minutes: number; seconds: number }> {
  return madeBy("time", settings, {
    schema: textSchema(TIME.source),
    label: "TIME",
    parse(text, context) {
      const parts = TIME.exec(text);
      if (!parts) refuse(withMessages(DATE_MESSAGES, context.messages).expectedTime);
      return {
        hours: Number(parts[1]),
        minutes: Number(parts[2]),
        seconds: Number(parts[3] ?? 0),
      };
    },
    format: ({ hours, minutes, seconds }) =>
      [hours, minutes, seconds].map((part) => String(part).padStart(2, "0")).join(":"),
  });
}

// == Units ========================================================================================
// The converters `duration` and `byteSize`.
// Needs: Tools.

const UNIT_MESSAGES = {
  expectedDuration: "expected a duration, such as 1h30m, 250ms or PT1H",
  addUnit: (examples: string): string => `add a unit, as in ${examples}`,
  expectedByteSize: "expected a whole number of bytes, such as 512, 10MB or 4KiB",
};

interface Translatable {
  unit: typeof UNIT_MESSAGES;
}

/** An amount times its unit. Multiplying whole numbers first keeps 1.1s from becoming
 * 1100.0000000000002. */
function scale(amount: string, unit: number): number {
  const [whole, fraction = ""] = amount.split(".");
  return Number(whole) * unit + (Number(fraction) * unit) / 10 ** fraction.length;
}

/** A value in the largest unit that divides it. The units come largest first. */
function inUnits(value: number, units: Record<string, number>): string {
  for (const [name, size] of Number.isFinite(value) ? Object.entries(units) : NONE) {
    if (size === 1 || (value > 0 && value % size === 0)) return `${value / size}${name}`;
  }
  return String(value);
}

const DURATION_UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** In both, each # stands for an amount, and the amounts come in the order of the units above. */
const SHORT_DURATION = "^0$|^(?!$)(?:#w)?(?:#d)?(?:#h)?(?:#m)?(?:#s)?(?:#ms)?$";
const ISO_DURATION = "^P(?!$)(?:#W)?(?:#D)?(?:T(?!$)(?:#H)?(?:#M)?(?:#S)?)?$";

/** Milliseconds, from w, d, h, m, s and ms in that order, or from ISO 8601. Months and years have
 * no fixed length.
 * @example option("--timeout", { type: duration() }) // 1h30m, 250ms or PT1H */
export function duration(settings: NoSettings = {}): Converter<number> {
  return madeBy("duration", settings, {
    schema: textSchema(withAmounts(`${SHORT_DURATION}|${ISO_DURATION}`)),
    label: "DURATION",
    parse: parseDuration,
    format: (value) => inUnits(value, DURATION_UNITS),
  });
}

function withAmounts(grammar: string): string {
  return grammar.replaceAll("#", "(\\d+(?:\\.\\d+)?)");
}

function parseDuration(text: string, context: Surroundings): number {
  const grammar = text[0] === "P" ? ISO_DURATION : SHORT_DURATION;
  const match = new RegExp(withAmounts(grammar)).exec(text);
  const parts = Object.values(DURATION_UNITS).map((unit, i) => scale(match?.[i + 1] ?? "0", unit));
  const total = parts.reduce((sum, part) => sum + part);
  if (match && total <= SAFE_INTEGERS.max) return total;
  const { expectedDuration, addUnit } = withMessages(UNIT_MESSAGES, context.messages);
  refuse(
    expectedDuration,
    /^\d{1,9}$/.test(text) ? addUnit(`${text}s, ${text}m, ${text}h`) : undefined,
  );
}

const BYTE_UNITS = {
  PB: 1e15,
  PiB: 1_125_899_906_842_624,
  TB: 1e12,
  TiB: 1_099_511_627_776,
  GB: 1e9,
  GiB: 1_073_741_824,
  MB: 1e6,
  MiB: 1_048_576,
  kB: 1000,
  KiB: 1024,
  B: 1,
};

/** For a schema: the usual spellings that surely give a whole number. */
const WHOLE_BYTES = "^\\d+( ?B|(\\.\\d{1,3})? ?[kMGTP]B|(\\.(5|25|75))? ?[KMGTP]iB)?$";

/** Bytes. kB, MB and so on are powers of 1000, and KiB, MiB of 1024. A bare "10M" could be either,
 * so it is refused.
 * @example option("--limit", { type: byteSize() }) // 512, 10MB or 4KiB */
export function byteSize(settings: NoSettings = {}): Converter<number> {
  return madeBy("byteSize", settings, {
    schema: { anyOf: [integerSchema({ min: 0 }), textSchema(WHOLE_BYTES)] },
    label: "SIZE",
    parse: parseByteSize,
    format: (value) => inUnits(value, BYTE_UNITS),
  });
}

function parseByteSize(text: string, context: Surroundings): number {
  const [, amount, typed = "b"] = /^(\d+(?:\.\d+)?)(?: ?([a-z]+))?$/.exec(text.toLowerCase()) ?? [];
  const unit = Object.entries(BYTE_UNITS).find(([name]) => name.toLowerCase() === typed);
  const value = amount && unit ? scale(amount, unit[1]) : Number.NaN;
  if (!Number.isSafeInteger(value)) {
    refuseNumber(text, withMessages(UNIT_MESSAGES, context.messages).expectedByteSize, context);
  }
  return value;
}

// == Addresses ====================================================================================
// The converters `url` and `ip`.
// Needs: Tools.

const ADDRESS_MESSAGES = {
  expectedUrl: "expected a URL, such as https://example.com/",
  expectedProtocol: (protocols: string): string => `expected a URL that starts with ${protocols}`,
  expectedIp: "expected an IP address, such as 192.0.2.1 or 2001:db8::1",
};

interface Translatable {
  address: typeof ADDRESS_MESSAGES;
}

/** The runtime's own `URL` type where the project has one, and the essentials where it has not. */
type Url = typeof globalThis extends { URL: { prototype: infer U } }
  ? U
  : { href: string; protocol: string };

/** In "me:pw@host" the first part is a user, unless it is a protocol whose addresses have an
 * "@". */
const USER_AS_PROTOCOL =
  /^(?!(mailto|sips?|xmpp|acct|news|urn|data|jdbc|npm|jsr|pkg):)[^:]+:[^/]*@/i;

/** An absolute URL, perhaps only of some protocols.
 * @example option("--proxy", { type: url({ protocols: ["http", "https"] }) }) */
export function url(settings: object & { protocols?: readonly string[] } = {}): Converter<Url> {
  const allowed = settings.protocols?.map((protocol) => protocol.toLowerCase().replace(/:?$/, ":"));
  return madeBy("url", settings, {
    schema: textSchema(
      allowed ? `^(${allowed.map(escapePattern).join("|")})` : "^[a-zA-Z][a-zA-Z\\d+.-]+:",
    ),
    label: "URL",
    parse(text, context) {
      const value = attempt(() => new runtime.URL(text) as unknown as Url);
      // URL would take "localhost" in "localhost:80", and "c" in "C:\dir", for a protocol.
      const isMisread =
        !allowed && (/^(\w:|[^:]+:\d+(\/|$))/.test(text) || USER_AS_PROTOCOL.test(text));
      if (!value || isMisread) refuse(withMessages(ADDRESS_MESSAGES, context.messages).expectedUrl);
      if (allowed && !allowed.includes(value.protocol)) {
        refuse(
          withMessages(ADDRESS_MESSAGES, context.messages).expectedProtocol(quoteNames(allowed)),
        );
      }
      return value;
    },
  });
}

/** With no leading zeros, since some tools read them as octal. */
const IPV4 = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/;

/** For a schema: eight groups, or fewer around "::". Each # stands for a group. */
const IPV6 = "^(#:){7}#$|^(?!(:*#\\b){8})(#(:#)*)?::(#(:#)*)?$";

/** An IPv4 or IPv6 address, as typed. No name is looked up.
 * @example option("--bind", { type: ip() }) */
export function ip(settings: NoSettings = {}): Converter<string> {
  return madeBy("ip", settings, {
    schema: textSchema(`${IPV4.source}|${IPV6.replaceAll("#", "[\\da-fA-F]{1,4}")}`),
    label: "IP",
    parse(text, context) {
      if (!IPV4.test(text) && !isIpv6(text)) {
        refuse(withMessages(ADDRESS_MESSAGES, context.messages).expectedIp);
      }
      return text;
    },
  });
}

/** A URL holds such an address in brackets, so the runtime knows the grammar. */
function isIpv6(text: string): boolean {
  if (!/^[\da-f:.]+$/i.test(text)) return false;
  return attempt(() => new runtime.URL(`http://[${text}]`)) !== undefined;
}

// == JSON values ==================================================================================
// The converter `json`.
// Needs: Tools.

const JSON_MESSAGES = {
  expectedJson: 'expected JSON, such as {"a": 1}',
  inexactJson: "it holds a number that is too large to keep exactly; write that as a string",
};

interface Translatable {
  json: typeof JSON_MESSAGES;
}

/** Any JSON value.
 * @example option("--data", { type: json() }) */
export function json(settings: NoSettings = {}): Converter<unknown> {
  // A string in a config file is taken for JSON text, so the schema has none.
  return madeBy("json", settings, {
    schema: { not: { type: "string" } },
    label: "JSON",
    parse: parseJson,
    format: formatJson,
  });
}

/** An escape, a quote or a number. One pattern for a whole string would overflow on a long one. */
const JSON_PART = /\\.|"|-?\d[\d.eE+-]*/g;

/** Changes each number that stands outside a string. */
function mapNumbers(text: string, change: (digits: string) => string): string {
  let isInString = false;
  return text.replace(JSON_PART, (part) => {
    if (part === '"') isInString = !isInString;
    return isInString || part === '"' ? part : change(part);
  });
}

function parseJson(text: string, context: Surroundings): unknown {
  const reasons = (): typeof JSON_MESSAGES => withMessages(JSON_MESSAGES, context.messages);
  const value: unknown = attempt(() => JSON.parse(text));
  if (value === undefined) refuse(reasons().expectedJson);
  mapNumbers(text, (digits) => (isInexact(digits) ? refuse(reasons().inexactJson) : digits));
  return value;
}

/** JSON.stringify pads a large number with zeros, which would read as an integer that is
 * rounded. */
function formatJson(value: unknown): string {
  const text = String(JSON.stringify(value));
  return mapNumbers(text, (scalar) =>
    isInexact(scalar) ? Number(scalar).toExponential() : scalar,
  );
}

/** Whether a number overflows, or is an integer that would be rounded. */
function isInexact(scalar: string): boolean {
  if (!Number.isFinite(Number(scalar))) return true;
  const digits = /^(-?\d+)(\.0+)?$/.exec(scalar)?.[1];
  return digits !== undefined && BigInt(digits) !== BigInt(Number(digits));
}

// == Encodings ====================================================================================
// The converter `charset`, and the runtime's decoders.
// Needs: Tools.

const ENCODING_MESSAGES = {
  expectedCharset: "expected a character set, such as utf-8",
};

interface Translatable {
  encoding: typeof ENCODING_MESSAGES;
}

interface Decoder {
  encoding: string;
  decode(bytes?: Uint8Array, settings?: { stream: boolean }): string;
}

interface Runtime {
  TextDecoder: new (label: string, settings?: { fatal: boolean }) => Decoder;
}

/** The standard name of an encoding that `TextDecoder` knows.
 * @example option("--encoding", { type: charset() }) // UTF8 gives "utf-8" */
export function charset(settings: NoSettings = {}): Converter<string> {
  return madeBy("charset", settings, {
    label: "CHARSET",
    parse(text, context) {
      const decoder = attempt(() => new runtime.TextDecoder(text));
      if (!decoder) refuse(withMessages(ENCODING_MESSAGES, context.messages).expectedCharset);
      return decoder.encoding;
    },
  });
}

// == Maps =========================================================================================
// The converter `keyValue`, whose argument gives a Map.
// Needs: Tools.

const MAP_MESSAGES = {
  expectedKeyValue: (assignment: string): string =>
    `expected a key and a value, such as name${assignment}value`,
};

interface Translatable {
  map: typeof MAP_MESSAGES;
}

type PairSettings<K, V, Bare> = object & {
  key?: ValueType<K>;
  value?: ValueType<V>;
  assignment?: string;
  fallback?: Bare;
};

/** Entries of a Map, cut at the first `assignment`. A bare key gets the `fallback`, or is refused.
 * @example
 * option("-D", { type: keyValue({ value: integer() }) })
 * // -Da=1 -Db=2 gives a Map<string, number> */
export function keyValue<K = string, V = string, const Bare extends V | Marker | undefined = V>(
  settings: PairSettings<K, V, Bare> = {},
): NoInfer<PairConverter<[key: Awaited<K>, value: Awaited<V> | Extract<Bare, Marker>]>> {
  const { assignment = "=", fallback } = settings;
  const keys = toConverter(settings.key);
  const values = toConverter(settings.value);
  if (!assignment || !keys || !values) {
    throw new SpecError("keyValue() has a bad key, value or assignment");
  }
  return madeBy("keyValue", settings, {
    schema: {
      type: "object",
      propertyNames: keySchema(keys, assignment),
      additionalProperties: values.schema ?? { type: "string" },
    },
    assignment,
    label: `KEY${assignment}VALUE`,
    parse(text, context) {
      const cut = text.indexOf(assignment);
      const isBare = cut < 0;
      const key = isBare ? text : text.slice(0, cut);
      if (key === "" || (isBare && fallback === undefined)) {
        refuse(withMessages(MAP_MESSAGES, context.messages).expectedKeyValue(assignment));
      }
      const rest = text.slice(cut + assignment.length);
      return [
        parseWith(keys, key, context),
        isBare ? fallback : parseWith(values, rest, context),
      ] as [Awaited<K>, Awaited<V>];
    },
    format([key, value]) {
      const isBare = isMarker(value) && value === fallback;
      return formatWith(keys, key) + (isBare ? "" : assignment + formatWith(values, value));
    },
  });
}

/** A key is always text, and ends at the first assignment. */
function keySchema({ schema }: Converter<unknown>, assignment: string): object {
  const { type, enum: choices } = (schema ?? {}) as { type?: string; enum?: unknown[] };
  if (choices) return { enum: choices.map(String) };
  if (type === "integer") return textSchema(INTEGER.source);
  return {
    ...(type === "string" && schema),
    type: "string",
    minLength: 1,
    not: { pattern: escapePattern(assignment) },
  };
}

// == Disk =========================================================================================
// The host's files and folders.
// Signs: readFile fileKind workingFolder homeFolder
// Needs: Tools.

export interface Host {
  /** The file's bytes, or its first `maxBytes` if it is longer. Throws if it cannot be read. */
  readFile(path: string, maxBytes: number): Uint8Array;
  /** `undefined` if nothing is there. A pipe or a device counts as a file. */
  fileKind(path: string): "file" | "directory" | undefined;
  /** An absolute path. */
  workingFolder?(): string;
  /** The user's, if there is one. */
  homeFolder?(): string | undefined;
}

const DISK_MESSAGES = {
  noSuchFile: "no such file or directory",
  notFile: "it is a directory",
  noHome: "the home folder is not known; set HOME, and on Deno add --allow-env=HOME",
};

interface MessageTables {
  disk: typeof DISK_MESSAGES;
}

interface Reader {
  readSync(buffer: Uint8Array): number | null;
  close?(): void;
}

interface NodeFiles {
  openSync(path: string, flags: string): number;
  closeSync(descriptor: number): void;
  readSync(descriptor: number, buffer: Uint8Array): number;
  statSync(path: string): { isDirectory(): boolean };
}

interface NodeProcess {
  cwd?(): string;
}

interface NodeModules {
  os: { homedir(): string };
}

interface DenoGlobal {
  stdin: Reader & { isTerminal(): boolean; setRaw(raw: boolean): void };
  openSync(path: string): Reader;
  statSync(path: string): { isDirectory: boolean };
}

addFeature({ messages: DISK_MESSAGES });

extendHost({
  readFile: readRealFile,
  fileKind: realFileKind,
  workingFolder: () => runtime.process?.cwd?.() ?? "/",
  homeFolder() {
    // On Windows, HOME is set only by some shells, and then perhaps in their own notation.
    const names = isWindows() ? ["USERPROFILE", "HOME"] : ["HOME", "USERPROFILE"];
    const named = names.map((name) => readVariable(this, name)).find(Boolean);
    if (named || isEnvDenied("HOME")) return named;
    return attempt(() => runtime.process?.getBuiltinModule?.("os").homedir());
  },
});

function openReal(path: string): Reader {
  // Opening it by name needs every permission on Deno, and fails on Windows and on a socket.
  if (path === "/dev/stdin") return openStdin();
  if (runtime.Deno) return runtime.Deno.openSync(path);
  const files = nodeFiles();
  const descriptor = files.openSync(path, "r");
  return {
    readSync: (buffer) => whenReady(() => files.readSync(descriptor, buffer)),
    close: () => files.closeSync(descriptor),
  };
}

function openStdin(): Reader {
  const { Deno } = runtime;
  if (Deno) return { readSync: (buffer) => Deno.stdin.readSync(buffer) };
  return { readSync: (buffer) => whenReady(() => nodeFiles().readSync(0, buffer)) };
}

/** Reads in steps, since a pipe has no size and may have no end. */
function readRealFile(path: string, maxBytes: number): Uint8Array {
  const reader = openReal(path);
  try {
    let bytes = new Uint8Array(Math.min(4096, maxBytes));
    let size = 0;
    while (size < maxBytes) {
      if (size === bytes.length) {
        const full = bytes;
        bytes = new Uint8Array(Math.min(size * 4, maxBytes));
        bytes.set(full);
      }
      const count = reader.readSync(bytes.subarray(size));
      if (!count) break;
      size += count;
    }
    return bytes.subarray(0, size);
  } finally {
    reader.close?.();
  }
}

function realFileKind(path: string): "file" | "directory" | undefined {
  try {
    const isDirectory =
      runtime.Deno?.statSync(path).isDirectory ?? nodeFiles().statSync(path).isDirectory();
    return isDirectory ? "directory" : "file";
  } catch (error) {
    if (/ENOENT|ENOTDIR/.test(codeOf(error))) return undefined;
    throw error;
  }
}

// == Paths ========================================================================================
// Shared: paths in, paths out, for POSIX and for Windows. Nothing here looks at a disk.
// Needs: Disk.

/** A drive such as "C:", or a share such as "\\host\share". */
const WINDOWS_ROOT = /^(?:[a-z]:|\\\\[^\\]+\\[^\\]+)/i;

/** Follows "." and ".." as text. Behind a symbolic link, ".." may really lead somewhere else. */
function withoutDots(parts: readonly string[]): string[] {
  const kept: string[] = [];
  for (const part of parts) {
    const last = lastOf(kept);
    if (part === ".." && last && last !== "..") kept.pop();
    else if (part !== ".") kept.push(part);
  }
  return kept;
}

/** Makes a path absolute from an absolute folder, whose form tells which system's rules hold. */
function resolvePath(folder: string, path: string): string {
  const root = WINDOWS_ROOT.exec(folder)?.[0];
  if (root === undefined) return fromRoot("", "/", path[0] === "/" ? path : `${folder}/${path}`);
  const written = path.replaceAll("/", "\\");
  const ownRoot = WINDOWS_ROOT.exec(written)?.[0] ?? root;
  const rest = written.replace(WINDOWS_ROOT, "");
  const isRelative = rest[0] !== "\\" && ownRoot.toLowerCase() === root.toLowerCase();
  const start = isRelative ? folder.slice(root.length).replaceAll("/", "\\") : "";
  return fromRoot(ownRoot, "\\", `${start}\\${rest}`);
}

function fromRoot(root: string, separator: string, path: string): string {
  const parts = withoutDots(path.split(separator).filter(Boolean));
  // The root is its own parent.
  return root + separator + parts.filter((part) => part !== "..").join(separator);
}

/** Puts the home folder for a leading "~". With no home, the path stays as it is. */
function expandHome(host: Host, path: string): string {
  const home = isUnderHome(path) ? host.homeFolder?.() : undefined;
  return home ? resolvePath(home, `./${path.slice(2)}`) : path;
}

function isUnderHome(path: string): boolean {
  return /^~([/\\]|$)/.test(path);
}

function currentFolder(host: Host): string {
  return host.workingFolder?.() ?? "/";
}

// == File paths ===================================================================================
// The converter `filePath`.
// Needs: Paths.

const PATH_MESSAGES = {
  expectedPath: "expected a path, such as notes.txt",
  notDirectory: "it is not a directory",
};

interface Translatable {
  path: typeof PATH_MESSAGES;
}

type PathSettings = object & { mustExist?: boolean | "file" | "directory"; resolve?: boolean };

/** A path, which shells complete as one. "-", the usual name of standard input, passes for a file.
 * `resolve` makes it absolute, from "~", from its config file or else from the working folder.
 * @example positional({ type: filePath({ mustExist: "file" }) }) */
export function filePath(settings: PathSettings = {}): Converter<string> {
  const { mustExist, resolve } = settings;
  return madeBy("filePath", settings, {
    schema: { type: "string", minLength: 1 },
    label: "PATH",
    files: mustExist === "directory" ? "directory" : true,
    parse(text, context) {
      if (text === "") refuse(withMessages(PATH_MESSAGES, context.messages).expectedPath);
      const path = resolve && text !== "-" ? absolutePath(text, context) : text;
      if (mustExist) requireFile(path, mustExist, context);
      return path;
    },
  });
}

function absolutePath(text: string, { host, messages, folder = "" }: Surroundings): string {
  const path = expandHome(host, text);
  if (isUnderHome(path)) refuse(messages.noHome);
  return resolvePath(resolvePath(currentFolder(host), folder), path);
}

function requireFile(
  path: string,
  wanted: true | "file" | "directory",
  context: Surroundings,
): void {
  const kind = path === "-" ? "file" : context.host.fileKind(path);
  if (!kind) refuse(context.messages.noSuchFile);
  if (wanted === true || wanted === kind) return;
  refuse(
    kind === "file"
      ? withMessages(PATH_MESSAGES, context.messages).notDirectory
      : context.messages.notFile,
  );
}

// == Text files ===================================================================================
// Shared: a path in, checked text out, for @files and config files alike. Knows encodings, lines
// and limits.
// Needs: Crossings, Encodings, Paths.

const FILE_MESSAGES = {
  cannotRead: (path: string, reason: string): string => `cannot read ${path}: ${reason}`,
  noPermission: "permission denied",
  escapeAt: "to pass a word that starts with '@', double the '@'",
  badEncoding: (encoding: string): string => `the text is not valid ${encoding}`,
  nulByte: "the text holds a NUL byte, so it may be binary, or UTF-16 with no byte-order mark",
  saveAsUtf8: "save the file as UTF-8; it may be in a code page such as Windows-1252",
  tooDeep: (limit: number): string => `nested more than ${limit} levels deep`,
  tooManyBytes: (mebibytes: number): string => `the input is larger than ${mebibytes} MiB`,
  tooManyWords: (limit: number): string => `the input holds more than ${limit} words`,
};

interface MessageTables {
  file: typeof FILE_MESSAGES;
}

addFeature({ messages: FILE_MESSAGES });

const LIMITS = { depth: 32, reads: 10_000, mebibytes: 32, words: 2_000_000 };

const BYTE_ORDER_MARKS: Record<string, string> = {
  "255,254": "UTF-16LE",
  "254,255": "UTF-16BE",
  "239,187,191": "UTF-8",
};

type FileLine = Extract<Source, { from: "file" }>;

/** What files have used of the limits. */
type Usage = { reads: number; bytes: number; words: number };

function failInFile(source: Source | undefined, wording: Wording): never {
  throw new Fault("bad-file", source, wording);
}

function failAtLimit(source: Source | undefined, wording: Wording): never {
  throw new Fault("limit", source, wording);
}

function isRooted(path: string): boolean {
  return /^([/\\]|[a-z]:)/i.test(path);
}

/** What stands ahead of a file's name, such as "dir/" or "C:". A pipe is in no folder. */
function folderOf(file: string): string {
  if (/^\/(dev\/(stdin|fd\/)|proc\/)/.test(file)) return "";
  return (
    /^.*[/\\]/s.exec(file)?.[0] ?? (isWindows() ? /^[a-z]:/i.exec(file)?.[0] : undefined) ?? ""
  );
}

function countWord(used: Usage, source: Source): void {
  used.words++;
  if (used.words > LIMITS.words) {
    failAtLimit(source, ({ messages }) => messages.tooManyWords(LIMITS.words));
  }
}

function checkDepth(depth: number, source: Source): void {
  if (depth > LIMITS.depth) failAtLimit(source, ({ messages }) => messages.tooDeep(LIMITS.depth));
}

/** `from` is the @word or the variable that names the file, if one does. */
function readBytes(host: Host, path: string, used: Usage, from?: Source): Uint8Array {
  const room = LIMITS.mebibytes * 2 ** 20 - used.bytes;
  const cannotRead = (voice: Voice, reason: string): string =>
    voice.messages.cannotRead(quote(voice, path, AS_PATH), reason);
  let bytes: Uint8Array;
  try {
    bytes = host.readFile(path, room + 1);
  } catch (error) {
    failInFile(from, (voice) => {
      const mayBeNoFile = from && from.from !== "env" && codeOf(error) === "ENOENT";
      return [
        cannotRead(voice, whyUnreadable(voice, error)),
        mayBeNoFile ? voice.messages.escapeAt : undefined,
      ];
    });
  }
  if (!ArrayBuffer.isView(bytes)) throw new SpecError("readFile must return a Uint8Array");
  if (bytes.length > room) {
    failAtLimit(from, (voice) => cannotRead(voice, voice.messages.tooManyBytes(LIMITS.mebibytes)));
  }
  used.bytes += bytes.length;
  return bytes;
}

function whyUnreadable({ messages, secrets }: Voice, error: unknown): string {
  const known = {
    ENOENT: messages.noSuchFile,
    EISDIR: messages.notFile,
    EACCES: messages.noPermission,
  };
  return known[codeOf(error) as keyof typeof known] ?? show(messageOf(error), secrets, AS_REASON);
}

/** The text of a file. A byte-order mark outranks `encoding`. */
function decodeText(bytes: Uint8Array, path: string, encoding = "UTF-8"): string {
  const markOf = (length: number): string | undefined =>
    BYTE_ORDER_MARKS[bytes.subarray(0, length).join()];
  const label = markOf(2) ?? markOf(3) ?? encoding;
  const strict = attempt(() => decode(bytes, label, true));
  const text = strict ?? attempt(() => decode(bytes, label, false));
  if (text === undefined) throw new SpecError(`unknown encoding '${label}'`);
  const nul = text.indexOf("\0");
  if (strict !== undefined && nul < 0) return text;
  const line = lineAt(text, nul < 0 ? text.indexOf("\ufffd") : nul);
  failInFile({ from: "file", path, line }, ({ messages }) => [
    nul < 0 ? messages.badEncoding(label) : messages.nulByte,
    messages.saveAsUtf8,
  ]);
}

function decode(bytes: Uint8Array, label: string, fatal: boolean): string {
  const decoder = new runtime.TextDecoder(label, { fatal });
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1 and loses the euro sign.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** LF, CRLF or CR. Replacing them all by LF first would take 16 bytes of memory for each. */
function endsLine(text: string, i: number): boolean {
  return text[i] === "\n" || (text[i] === "\r" && text[i + 1] !== "\n");
}

/** The number of the line that holds a position, from 1. */
function lineAt(text: string, position: number): number {
  let line = 1;
  for (let i = 0; i < position; i++) {
    if (endsLine(text, i)) line++;
  }
  return line;
}

/** Visits each line that is neither blank nor a comment. `trim` also drops the byte-order marks of
 * joined files. */
function forEachLine(
  text: string,
  path: string,
  visit: (content: string, source: FileLine, whole: string) => void,
): void {
  let start = 0;
  for (let line = 1; start < text.length; line++) {
    let end = start;
    while (end < text.length && !endsLine(text, end)) end++;
    const whole = text.slice(start, end);
    const content = whole.trim();
    if (content && content[0] !== "#") visit(content, { from: "file", path, line }, whole);
    start = end + 1;
  }
}

// == Version ======================================================================================
// `version` on a command: the option `--version`.

interface CommandSettings {
  /** Adds `-V, --version`. */
  version?: string | (() => string | PromiseLike<string>);
}

const VERSION_MESSAGES = {
  versionOption: "Show the version and exit",
};

interface MessageTables {
  version: typeof VERSION_MESSAGES;
}

addFeature({
  settings: { version: "command: string function" },
  messages: VERSION_MESSAGES,
  hooks: {
    prepare(inner, model) {
      inner(model);
      const { versionNames = "-V, --version" } = model.look;
      if (model.spec.version !== undefined) addBuiltIn(model, "version", flag(versionNames));
    },
    answer(inner, reading) {
      const { request, inHelp, view } = reading;
      if (request?.key !== "version" || inHelp) return inner(reading);
      const owner = lastOf(
        view.model.lineage.filter(({ spec }) => spec.version !== undefined),
      ) as Model;
      const pen = owner.seams.pen(owner, 0, view.host.color);
      throw new ExitRequest(0, `${pen.markup(versionLine(owner))}\n`);
    },
  },
});

function versionOf({ spec: { version = "" } }: Model): string {
  return isString(version) ? version : consult("version", version);
}

/** The name and the version, unless the version's text starts with the name. */
function versionLine(model: Model): string {
  const name = fullNameOf(model);
  const version = versionOf(model);
  const plain = unstyled(model, version);
  const isNamed = plain.startsWith(name) && !/^\w/.test(plain.slice(name.length));
  return isNamed ? version : `${name} ${version}`;
}

// == Parser settings ==============================================================================
// `parser` on a command: how its words are read. Also `overwrite` on an option.

interface CommandSettings {
  /** How words are read, here and in the subcommands. */
  parser?: Partial<Syntax>;
}

interface OptionSettings<Fallback> extends Open<Fallback> {
  /** Whether it may repeat, so that the last wins. By default the parser's setting decides. */
  overwrite?: boolean;
}

addFeature({
  settings: {
    parser: "command: object",
    separator: "parser: string",
    clusters: "parser: boolean",
    ignoreCase: "parser: boolean",
    overwrite: "parser option: boolean",
  },
  hooks: {
    outline(inner, model) {
      inner(model);
      const { parser: own } = model.spec;
      if (!own) return;
      model.parser = {
        ...model.parser,
        ...own,
        separator: own.separator ?? model.parser.separator,
      };
      if (!/^[^\w-]+$/.test(model.parser.separator)) mistakeIn(model, "bad separator");
      useSettings(model, own);
    },
    addSlot(inner, slot) {
      inner(slot);
      slot.mayRepeat ??= slot.spec.overwrite;
    },
    prepare(inner, model) {
      const slot = model.slots.find(
        ({ spec, shape }) => spec.overwrite !== undefined && shape !== "one",
      );
      if (slot) mistakeAt(slot, `a ${slot.shape} is added to, so it has no overwrite`);
      inner(model);
    },
  },
});

// == Trees ========================================================================================
// What only a program with subcommands needs: tips on a word that was typed in the wrong command,
// and a check that the line has reached a handler.
// Signs: commands

interface Reading {
  /** The depths of the commands that have taken over with no word of their own. */
  unnamed?: Set<number>;
}

const TREE_MESSAGES = {
  belongsBefore: (name: string, subcommand: string): string => `${name} goes before ${subcommand}`,
  belongsAfter: (name: string, subcommand: string): string => `${name} goes after ${subcommand}`,
};

interface MessageTables {
  tree: typeof TREE_MESSAGES;
}

addFeature({
  isAlwaysOn: true,
  messages: TREE_MESSAGES,
  hooks: {
    route(inner, reading) {
      inner(reading);
      checkHandler(reading.view.model);
    },
    tip(inner, failure, tip) {
      const { stray, code, messages, model, reading } = failure;
      if (!stray) return inner(failure, tip);
      if (code === "unknown-option") return inner(failure, misplacedTip(failure, stray) ?? tip);
      const deeper = reading.endedBy ? undefined : deeperCommandTip(messages, model, stray.text);
      return inner(failure, deeper ?? tip);
    },
  },
});

/** Where no command has a `run`, the program must mean to use none. */
function checkHandler(model: Model): void {
  const acts = ({ spec, command: app }: Model): boolean =>
    Boolean(spec.run || app.instantiate) || "before" in spec || "after" in spec;
  if (model.lineage.some(acts)) return;
  const other = wayToFirst(model.lineage[0] as Model, (spec) => Boolean(spec.run));
  if (other) mistakeIn(model, `it has no run, though '${other.join(" ")}' has one`);
}

/** For an option of another command. The scanner has gone on behind it, so it knows which commands
 * the line names, in whatever spelling. */
function misplacedTip(
  { messages, model, reading }: Failure,
  { text, shown }: Stray,
): string | undefined {
  const deepest = reading.view.model;
  const isNamed = ({ depth }: Model): boolean => !reading.unnamed?.has(depth);
  const has = (each: Model): boolean => isVisible(findName(each, text));
  const above = lastOf(model.lineage.filter(has));
  const next = above && model.lineage.slice(above.depth + 1).find(isNamed);
  if (above) return next && messages.belongsBefore(shown, quoteName(next.name));
  const typed = deepest.lineage.slice(model.depth + 1).find(has);
  const from = isNamed(deepest) ? deepest : (deepest.parent as Model);
  const rest = typed ? NONE : wayToFirst(from, ({ args }) => declares(args, text));
  const way = rest && [...pathOf(typed ?? from).slice(Math.min(model.depth, from.depth)), ...rest];
  return way && messages.belongsAfter(shown, quoteName(way.join(" ")));
}

/** Whether some arguments offer a name, by the look of what the author wrote. */
function declares(args: Arguments | undefined, name: string): boolean {
  return Object.values(args ?? {}).some((argument: Argument & { members?: Arguments }) => {
    const isNamed = argument?.names?.includes(name) && argument.names.split(/, ?/).includes(name);
    if (!isNamed && !argument?.members) return false;
    const { hidden, deprecated } = argument.spec as { hidden?: boolean; deprecated?: unknown };
    if (hidden || (isObject(deprecated) && name in deprecated)) return false;
    return isNamed || declares(argument.members, name);
  });
}

/** For a word that is a command further down. */
function deeperCommandTip(messages: Phrases, model: Model, word: string): string | undefined {
  const way = wayToFirst(
    model,
    (spec, key) => key === word || Boolean(spec.aliases?.includes(word)),
  );
  return way && way.length > 1 ? messages.didYouMean(quoteName(way.join(" "))) : undefined;
}

/** The names that lead to the nearest visible command that passes a test. It builds no model, since
 * a tree may have thousands of commands. */
function wayToFirst(
  model: Model,
  test: (spec: CommandSpec, key: string) => boolean,
): string[] | undefined {
  const queue = [{ spec: model.spec, way: [] as string[] }];
  const seen = new Set([model.spec]);
  for (const { spec: parent, way } of queue) {
    for (const [key, subcommand] of Object.entries(parent.commands ?? {})) {
      const spec: CommandSpec | undefined = subcommand?.spec;
      if (!isObject(spec) || spec.hidden || seen.has(spec)) continue;
      if (test(spec, key)) return [...way, key];
      seen.add(spec);
      // A getter may make subcommands without end.
      if (spec.commands && way.length < 8) queue.push({ spec, way: [...way, key] });
    }
  }
  return undefined;
}

// == Counters =====================================================================================
// `counter`: a flag that counts its appearances.
// Needs: Tools.

interface Kinds {
  counter: "option";
}

const COUNTERS = /* @__PURE__ */ addFeature({
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      if (slot.argument.kind === "counter") makeCounter(slot);
    },
    store(inner, reading, slot, soFar, token) {
      const isTyped = slot.counts && roleOf(reading.tokens, token).kind === "option";
      return isTyped ? Number(soFar ?? 0) + 1 : inner(reading, slot, soFar, token);
    },
  },
});

/** Counts its appearances; 0 when absent.
 * @example counter("-v, --verbose") // -vv --verbose gives 3 */
export function counter(
  names: string,
  settings?: CommonSettings<number> & GivenSettings<number> & NamedSettings,
): Argument<number, number | undefined, number> {
  return { ...declare("counter", "option", names, settings), features: [COUNTERS] };
}

function makeCounter(slot: Slot): void {
  slot.counts = true;
  slot.type = integer({ min: 0 });
  slot.arity = NO_VALUE;
  slot.unit = NO_VALUE;
  slot.mayBeBare = true;
  slot.empty = 0;
}

// == Arity ========================================================================================
// How many values an appearance takes: several with `arity`, or perhaps none with `fallback`.
// Needs: Crossings.

interface ShapeSettings<Arity, Split> extends Open<Split> {
  /** Values per appearance: 2, "0..1", "1..3", "1..*". */
  arity?: Arity;
}

interface OptionSettings<Fallback> {
  /** Makes the value optional, and is the value when the option is given bare. */
  fallback?: Fallback;
  /** The value counts only in the same word: `--color=never`. */
  attached?: boolean;
}

const ARITY_MESSAGES = {
  sameWord: (example: string): string => `the value goes in the same word: write ${example}`,
};

interface MessageTables {
  arity: typeof ARITY_MESSAGES;
}

addFeature({
  settings: { arity: "value: number string", fallback: "option: any", attached: "option: boolean" },
  messages: ARITY_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      if (slot.arity.max > 0 && !isGroup(slot)) setArity(slot);
    },
    prepare(inner, model) {
      // `onMatch` has to know its words at once.
      const isWatched = model.slots.some((slot) => isPositional(slot) && "onMatch" in slot.spec);
      for (const slot of model.slots) {
        checkFallback(slot);
        slot.takesWholeUnits = slot.unit.min > 1 && (slot.spec.multiple || !isWatched);
      }
      inner(model);
    },
    share: (_, reading, count) => sharesByClaim(reading, count, fewestWords),
    readWord: readBehindBareOption,
    readValues: (_, reading, name, token) => readValues(reading, name, token),
    store: storeFallback,
    gaps: (inner, reading) => [...inner(reading), ...partialSlots(reading)],
    tip: (inner, failure, tip) => inner(failure, detachedValue(failure) ?? countTip(failure, tip)),
    term: termWithLabels,
  },
});

function setArity(slot: Slot): void {
  const { arity, multiple, fallback, attached, label } = slot.spec;
  if (arity !== undefined) {
    slot.unit = rangeOf(slot, arity, "arity");
    if (slot.unit.max === 0) mistakeAt(slot, "impossible arity");
    // The words of a positional are one run, however often its arity repeats.
    slot.arity =
      slot.kind === "positional" && multiple ? { min: slot.unit.min, max: ANY } : slot.unit;
    if (slot.shape === "one" && slot.unit.max > 1) slot.shape = "list";
  }
  if (isObject(label) && (label.length < (slot.unit.min || 1) || label.length > slot.unit.max)) {
    mistakeAt(slot, "its labels do not fit its arity");
  }
  slot.fallback = fallback;
  slot.mayBeBare = slot.arity.min === 0 || fallback !== undefined;
  slot.takesOnlyAttached = Boolean(attached);
}

/** 2 gives 2 to 2, and "1..*" gives 1 to ANY. */
function rangeOf(slot: Slot, range: Range, setting: string): Arity {
  if (range === "*") return ANY_NUMBER;
  const [, first, last = first] = /^(\d+)(?:\.\.(\d+|\*))?$/.exec(`${range}`) ?? [];
  const min = Number(first);
  const max = last === "*" ? ANY : Number(last);
  return min <= max ? { min, max } : mistakeAt(slot, `impossible ${setting}`);
}

/** A list that is given bare just gains no item. */
function checkFallback(slot: Slot): void {
  const { kind, arity, shape, fallback, isAsked } = slot;
  if (kind !== "option" || arity.max === 0 || fallback !== undefined || isAsked) return;
  if (arity.min === 0 && shape === "one") mistakeAt(slot, "it needs a fallback");
}

/** "<WIDTH> <HEIGHT> [<DEPTH>]". */
function termWithLabels(inner: Seams["term"], view: View, slot: Slot, form: TermForm): string {
  const { messages } = view;
  const { spec, unit, arity } = slot;
  const term = inner(view, slot, form);
  if (!isObject(spec.label)) return term;
  const labels = spec.label.map((label) => `<${messages.label(label)}>`);
  const listed =
    labels.map((label, i) => (i < (unit.min || 1) ? label : `[${label}]`)).join(" ") +
    (unit.max > labels.length ? "..." : "");
  if (slot.kind === "option") {
    return term.replace(placeholdersOf(labelOf(messages, slot), arity), () => listed);
  }
  if (spec.multiple) return form.isNeeded ? `(${listed})...` : `[${listed}]...`;
  return form.isNeeded ? listed : `[${listed}]`;
}

/** Reads the values of the option at a token. Returns false if it refused the option. */
function readValues(reading: Reading, name: Name, token: Token): boolean {
  const { slot } = name;
  let count = reading.tokens.texts[token] === undefined ? 0 : 1;
  for (; count < slot.arity.max; count++) {
    const isNeeded = needsValue(slot, count);
    if (slot.takesOnlyAttached && !isNeeded) return true;
    if (slot.takesOnlyAttached && count === 0) {
      refuseToken(reading, token, "missing-value", detachedName(reading.view.model, name));
      return false;
    }
    const word = peekValue(reading, slot, token);
    if (word === undefined || !canBeValue(reading.view.model, slot, word, isNeeded)) {
      if (isNeeded) refuseMissingValue(reading, name, token, word);
      return !isNeeded;
    }
    takeWord(reading);
    addValue(reading, name, token, word);
  }
  return true;
}

function detachedName(model: Model, { slot, text }: Name): Wording {
  return ({ messages }) => {
    const example = `${text}${model.parser.separator}<${unstyled(model, labelOf(messages, slot))}>`;
    return [
      messages.missingValue(quoteName(text), slot.arity.min),
      messages.sameWord(quoteName(example)),
    ];
  };
}

/** `--pkg @acme/ui` is a value, so only an option that takes several expands @files. */
function peekValue(reading: Reading, slot: Slot, token: Token): string | undefined {
  if (slot.arity.max > 1) reading.seams.expand(reading, token);
  return peekWord(reading);
}

/** A needed value is any word but `--` and a known option. One that may be left out also stops at
 * an unknown option and at a subcommand. */
function canBeValue(model: Model, slot: Slot, word: string, isNeeded: boolean): boolean {
  const { takesHyphens } = slot;
  if (takesHyphens === true) return true;
  const meaning = classify(model, word);
  switch (meaning.kind) {
    case "positional":
      return true;
    case "command":
      return isNeeded;
    case "unknown":
      return isNeeded || (takesHyphens === "unknown" && word[0] === "-");
    case "cluster":
      return takesHyphens === "unknown" && !meaning.isWhole;
    default:
      return false;
  }
}

/** The first value lives in the option's own token, and each further one in a token of its own. */
function addValue(reading: Reading, { slot, text: typed }: Name, token: Token, text: string): void {
  if (reading.tokens.texts[token] === undefined) setValue(reading, token, text);
  else record(reading, { kind: "value", slot, text: typed }, text);
}

/** Behind an option that is given bare, "-hK9abc" is more likely its value than a request. */
function readBehindBareOption(
  inner: Seams["readWord"],
  reading: Reading,
  word: string,
  meaning: Meaning,
): void {
  const { tokens, request } = reading;
  const isLikelyValue = isUnknown(meaning) && bareOptionBefore(tokens, tokens.count);
  inner(reading, word, meaning);
  if (isLikelyValue) reading.request = request;
}

function storeFallback(
  inner: Seams["store"],
  reading: Reading,
  slot: Slot,
  soFar: unknown,
  token: Token,
): unknown {
  const { tokens } = reading;
  const isBare = tokens.texts[token] === undefined && roleOf(tokens, token).kind === "option";
  if (!isBare || slot.fallback === undefined) return inner(reading, slot, soFar, token);
  return slot.shape === "one" ? slot.fallback : withItem(soFar, slot.fallback);
}

/** The positionals that lack their last words. What a source supplied has been counted already. */
function partialSlots({ view, tokens }: Reading): Slot[] {
  const wide = view.model.lineage.flatMap(({ placing }) => placing.slots.filter(needsSeveral));
  return wide.filter((slot) => {
    const own = tokensOf(tokens, slot);
    if (fitsRepeats(slot, own.length)) return false;
    return /positional|overlap/.test(roleOf(tokens, own[0] as Token).kind);
  });
}

function needsSeveral({ kind, arity }: Slot): boolean {
  return kind === "positional" && arity.min > 1;
}

function countTip({ reading, messages }: Failure, tip: string | undefined): string | undefined {
  const tips = reading.missing
    .flatMap(leavesOf)
    .filter((slot) => needsSeveral(slot) && !slot.isHidden)
    .map((slot) => messages.missingValue(mention(messages, slot), slot.arity.min));
  return present(...tips, tip).join("; ") || undefined;
}

/** In `--dry-run server`, an option that takes only an attached value leaves a word over. */
function detachedValue({ reading, code, messages, secrets }: Failure): string | undefined {
  const { view, tokens } = reading;
  if (code !== "unexpected-argument" && code !== "unknown-command") return undefined;
  for (let token = tokens.count - 1; token >= 0; token--) {
    const name = isLoose(tokens, token) ? bareOptionBefore(tokens, token) : undefined;
    if (!name?.slot.takesOnlyAttached) continue;
    const value = show(tokens.texts[token] as string, secrets);
    return messages.didYouMean(`'${name.text}${view.model.parser.separator}${value}'`);
  }
  return undefined;
}

// == Consume ======================================================================================
// `consume` on an option or a positional: the author's code reads its values.
// Needs: Arity.

/** What `consume` reads from. `push` puts words in front of those that are left. */
type WordReader = {
  peek(): string | undefined;
  next(): string | undefined;
  push(...words: string[]): void;
};

interface TextSettings {
  /** Reads the values itself and returns their texts, or `undefined` to let the usual reading go
   * on. For a positional, it starts at the first word. */
  consume?(words: WordReader): readonly string[] | undefined;
}

addFeature({
  settings: { consume: "value: function" },
  brings: ["arity"],
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      slot.consumes = Boolean(slot.spec.consume);
    },
    prepare(inner, model) {
      inner(model);
      const isUnsettled = (slot: Slot): boolean =>
        model.placing.undecided.includes(slot) || "index" in slot.spec;
      const slot = model.placing.slots.find((each) => each.consumes && isUnsettled(each));
      if (slot) mistakeAt(slot, "consume needs a known first word, and rules out an index");
    },
    readWord(inner, reading, word, meaning) {
      const slot = meaning.kind === "positional" ? consumerAt(reading) : undefined;
      const usual = slot ? consumeWords(reading, slot, word) : word;
      if (usual !== undefined) inner(reading, usual, meaning);
    },
    readValues: consumeValues,
  },
});

function consumeValues(
  inner: Seams["readValues"],
  reading: Reading,
  name: Name,
  token: Token,
): boolean {
  const { slot } = name;
  if (!slot.consumes) return inner(reading, name, token);
  try {
    const texts = callConsume(reading, slot, readerFor(reading, slot, token));
    return texts ? takeConsumed(reading, name, token, texts) : inner(reading, name, token);
  } catch (error) {
    keepFault(reading, error, token);
    return false;
  }
}

/** The words that it takes for a secret are secrets, though they may never become its values. */
function callConsume(
  reading: Reading,
  slot: Slot,
  reader: WordReader,
): readonly string[] | undefined {
  const next = (): string | undefined => {
    const word = reader.next();
    reading.knownSecrets ??= [];
    if (word && slot.isSecret) reading.knownSecrets.push(word);
    return word;
  };
  return consult("consume", () => slot.spec.consume?.({ ...reader, next }));
}

/** What the author's `consume` reads from. An attached value is the first word that it sees. */
function readerFor(reading: Reading, slot: Slot, token: Token): WordReader {
  const { tokens } = reading;
  return {
    peek: () => tokens.texts[token] ?? peekValue(reading, slot, token),
    next() {
      const attached = tokens.texts[token];
      tokens.texts[token] = undefined;
      if (attached !== undefined) return attached;
      const word = peekValue(reading, slot, token);
      if (word !== undefined) takeWord(reading);
      return word;
    },
    push: (...texts) => pushWords(reading, texts),
  };
}

/** Checks what `consume` returned against the arity. Returns false if it refused the option. */
function takeConsumed(
  reading: Reading,
  name: Name,
  token: Token,
  texts: readonly string[],
): boolean {
  const { slot } = name;
  // A list with no arity of its own takes as many as `consume` finds.
  const isBounded = hasOneValue(slot) || slot.arity.max > 1;
  const leftAttached = reading.tokens.texts[token] !== undefined;
  if (leftAttached || (isBounded && texts.length > slot.arity.max)) {
    refuseToken(reading, token, "unexpected-value", ({ messages }) =>
      messages.wrongCount(quoteName(name.text), texts.length || 1),
    );
    return false;
  }
  if (needsValue(slot, texts.length)) {
    refuseMissingValue(reading, name, token, undefined);
    return false;
  }
  for (const text of texts) addValue(reading, name, token, text);
  return true;
}

/** The positional whose `consume` starts at the next word. One with `multiple` starts again. */
function consumerAt({ view, stretch, tokens, inHelp }: Reading): Slot | undefined {
  const slot = inHelp ? undefined : view.model.placing.stretches[stretch]?.role.slot;
  return slot?.consumes && (slot.spec.multiple || !hasTokens(tokens, slot)) ? slot : undefined;
}

/** Returns the word for the usual reading, if `consume` has left it to that. */
function consumeWords(reading: Reading, slot: Slot, first: string): string | undefined {
  const { tokens, place } = reading;
  const reader: WordReader = {
    peek: () => peekWord(reading),
    next: () => (peekWord(reading) === undefined ? undefined : takeWord(reading)),
    push: (...texts) => pushWords(reading, texts),
  };
  pushWords(reading, [first]);
  const head = lastOf(reading.inserted);
  let texts: readonly string[] | undefined = NONE;
  try {
    texts = callConsume(reading, slot, reader);
  } catch (error) {
    keepFault(reading, error, tokens.count);
  }
  if (!texts) return reader.next();
  for (const text of texts) record(reading, { kind: "positional", slot }, text, place);
  const { length } = texts;
  if (length > slot.arity.max) {
    refuseToken(reading, tokens.count - length, "unexpected-argument", ({ messages }) =>
      messages.wrongCount(mention(messages, slot), length),
    );
  }
  // One that has taken no word would get the same again without end.
  if (!slot.spec.multiple || length === 0 || lastOf(reading.inserted) === head) {
    reading.placed = (reading.view.model.placing.stretches[reading.stretch] as Stretch).end;
    reading.stretch++;
  }
  return undefined;
}

// == Indexes ======================================================================================
// `index` on a positional: its place outright.
// Needs: Arity.

interface PositionalSettings<Index> {
  /** Its place among the positional words: 0, "1..2", "2..*". */
  index?: Index;
}

interface Slot {
  /** Its first place, if the author gave one. */
  index?: number;
}

addFeature({
  settings: { index: "positional: number string" },
  brings: ["arity"],
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      if (slot.kind === "positional" && slot.spec.index !== undefined) {
        setIndex(slot, slot.spec.index);
      }
    },
    prepare(inner, model) {
      inner(model);
      const { slots } = model.placing;
      if (slots.some(({ index }) => index !== undefined)) model.placing = placeByIndex(slots);
    },
    readWord(inner, reading, word, meaning) {
      const { placed, stretch, view } = reading;
      inner(reading, word, meaning);
      if (reading.placed <= placed) return;
      for (const role of view.model.placing.stretches[stretch]?.overlaps ?? NONE) {
        record(reading, role, word);
      }
    },
  },
});

function setIndex(slot: Slot, index: Range): void {
  const places = rangeOf(slot, index, "index");
  const isSpan = isString(index) && /\.\.|\*/.test(index);
  if (isSpan && slot.shape === "one") slot.shape = "list";
  const { min, max } = isSpan && slot.spec.arity === undefined ? ANY_NUMBER : slot.arity;
  const repeats = slot.unit !== slot.arity;
  slot.index = places.min;
  slot.arity = { min, max: Math.min(max, places.max - places.min + 1) };
  if (!repeats) slot.unit = slot.arity;
  if (min > slot.arity.max) mistakeAt(slot, "its arity exceeds its index");
}

/** Indexes may overlap, and must leave no gap. */
function placeByIndex(declared: readonly Slot[]): Placing {
  const startOf = (slot: Slot): number =>
    slot.index ?? mistakeAt(slot, "it needs an index, like the others");
  const endOf = (slot: Slot): number => startOf(slot) + slot.arity.max;
  const slots = [...declared].sort((a, b) => startOf(a) - startOf(b));
  const starting = new Map<number, Slot[]>();
  for (const slot of slots) addTo(starting, startOf(slot), slot);
  const ends = new Set([...starting.keys(), ...slots.map(endOf)].sort((a, b) => a - b));
  ends.delete(0);
  const stretches: Stretch[] = [];
  let takers: Slot[] = [];
  let start = 0;
  for (const end of ends) {
    takers = takers.filter((slot) => endOf(slot) > start).concat(starting.get(start) ?? NONE);
    const [first, ...others] = takers.sort((a, b) => a.id - b.id);
    if (!first) mistakeAt(starting.get(end)?.[0] as Slot, `no positional has index ${start}`);
    const overlaps = others.map((slot): Role => ({ kind: "overlap", slot }));
    stretches.push({ end, role: { kind: "positional", slot: first }, overlaps });
    start = end;
  }
  return { slots, stretches, undecided: NONE };
}

// == Split ========================================================================================
// `split` on an option or a positional: one value is cut into the items of a list.
// Needs: Crossings.

interface ShapeSettings<Arity, Split> extends Open<Arity> {
  /** Cuts each value into the items of a list. */
  split?: Split | ((text: string) => readonly string[]);
}

addFeature({
  settings: { split: "value: string object function" },
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      const { split } = slot.spec;
      if (split === "") mistakeAt(slot, "split is empty");
      if (!split) return;
      slot.cut = (text) => cutText(split, text);
      if (slot.shape === "one") slot.shape = "list";
    },
    store: storeItems,
    secrets: (inner, reading) => [...inner(reading), ...piecesOfPasswords(reading)],
    term: termWithMark,
  },
});

function cutText(split: Splitter, text: string): string[] {
  if (text === "") return [];
  if (isString(split)) return text.split(split);
  if (typeof split === "function") return splitBy(split, text);
  // Behind each item, `split` puts what each group of the pattern has captured.
  const stride = new RegExp(`${split.source}|`, split.flags).exec("")?.length ?? 1;
  return text.split(split).filter((_, i) => i % stride === 0);
}

function splitBy(split: (text: string) => readonly string[], text: string): string[] {
  const items = consult("split", () => split(text));
  if (!isStringArray(items)) throw new SpecError("split has to return a list of texts");
  return [...items];
}

function storeItems(
  inner: Seams["store"],
  reading: Reading,
  slot: Slot,
  soFar: unknown,
  token: Token,
): unknown {
  const { tokens, converted } = reading;
  const text = tokens.texts[token];
  if (!slot.cut || text === undefined) return inner(reading, slot, soFar, token);
  converted[token] ??= convertItems(reading, slot, token, text);
  return (converted[token] as unknown[]).reduce(withItem, soFar ?? []);
}

function convertItems(reading: Reading, slot: Slot, token: Token, text: string): unknown[] {
  let pieces = [text];
  try {
    if (roleOf(reading.tokens, token).kind !== "item") pieces = splitText(slot, text);
  } catch (error) {
    refuseText(reading.tokens, slot, token, text, error);
  }
  return pieces.map((piece) => convert(reading, slot, token, piece));
}

/** A refusal shows one item, which may end in the middle of a password. */
function piecesOfPasswords({ tokens }: Reading): string[] {
  return tokens.texts.flatMap((word, token) => {
    const { slot } = roleOf(tokens, token);
    if (word === undefined || !slot?.cut) return [];
    const passwords = passwordsIn(word, slot.type.label === "URL");
    return passwords.flatMap((text) => attempt(() => splitText(slot, text)) ?? []);
  });
}

/** "<TAG>[,...]", where the placeholders tell of no further values already. */
function termWithMark(inner: Seams["term"], view: View, slot: Slot, form: TermForm): string {
  const term = inner(view, slot, form);
  const { arity, spec } = slot;
  if (!isString(spec.split) || arity.max > Math.min(arity.min || 1, 3)) return term;
  return term.replace(/>(?=[\].]*$)/, () => `>[${spec.split}...]`);
}

// == Groups =======================================================================================
// `group` and `oneOf`: arguments that belong together, or that exclude each other. A *round* is one
// use of a group.
// Needs: Crossings.

interface Declared {
  readonly members?: Arguments;
}

/** `multiple` gives a list of rounds. One starts when a one-value member repeats or, in a `oneOf`,
 * at each member. */
type GroupSettings<Value, Needed, Many> = CommonSettings<Many extends true ? Value[] : Value> & {
  /** Makes a line without any of its members an error. */
  required?: Needed;
  /** Lets it repeat, and gives a list with one item for each round. */
  multiple?: Many;
};

/** `{ url: Argument<URL | undefined> }` gives `{ kind: "url"; value: URL }`: the chosen member has
 * a value. */
type ChoiceOf<A extends Arguments, Side extends "value" | "input"> = {
  [K in keyof A]: {
    kind: NameOf<K> | (Side extends "input" ? K : never);
    value: Exclude<TypesOf<A[K]>[Side], undefined>;
  };
}[keyof A];

/** A group is a list of rounds with `multiple`, and may be `undefined` without `required`. */
type GroupOf<Value, Input, Needed, Many> = Sealed<
  Argument<
    Unless<Either<Many, Needed>, ListIf<Many, Value>>,
    Unless<Needed, ListIf<Many, Input>>,
    ListIf<Many, Value>
  >,
  Needed
>;

const GROUPS = /* @__PURE__ */ addFeature({
  hooks: {
    addSlot(inner, slot) {
      if (slot.group) joinGroup(slot, slot.group);
      inner(slot);
      if (isGroup(slot)) addMembers(slot);
    },
    share: (_, reading, count) => shareAmongGroups(reading, count),
    gaps: (inner, reading) => [
      ...inner(reading).filter((slot) => !isGroup(slot)),
      ...gapsInGroups(reading),
    ],
    value: valueInGroups,
    mention: (inner, messages, slot) =>
      isGroup(slot) ? mentionGroup(messages, slot) : inner(messages, slot),
    term: (inner, view, slot, form) =>
      isGroup(slot) ? groupTerm(view, slot, form.isNeeded) : inner(view, slot, form),
    item(inner, view, slot) {
      const item = inner(view, slot);
      // A member of a oneOf is there only if it is given.
      if (slot?.group && isChoice(slot.group)) setDefault(view, item, "");
      if (slot?.kind === "option" && isDemanded(slot)) {
        item.notes.required = view.messages.requiredNote;
      }
      return item;
    },
    rows(inner, view, list, pen) {
      const intro = !list.isExcerpt && wrap(pen, introOf(view, list), 2);
      return [...present(intro), ...inner(view, list, pen)];
    },
  },
});

/** Exactly one of its members, as `{ kind, value }`; `undefined` if none is given.
 * @example oneOf({ file: option("--file"), url: option("--url") }, { required: true }) */
export function oneOf<
  A extends Arguments,
  Needed extends boolean = false,
  Many extends boolean = false,
  Given = never,
>(
  members: A,
  settings:
    | (GroupSettings<Sealed<ChoiceOf<A, "value">, Many>, Needed, Many> &
        Exactly<{ required: Needed; multiple: Many }, Settings, Needed> &
        object)
    | Whole<Given>,
): GroupOf<
  ChoiceOf<A, "value">,
  ChoiceOf<A, "input">,
  Perhaps<Needed, Given, "required">,
  Perhaps<Many, Given, "multiple">
> {
  return { ...declare("oneOf", "group", "", settings as object), members, features: [GROUPS] };
}

/** Members that belong together, as one object. Its required members are demanded only once any
 * member is given.
 * @example group({ user: option("--user", { required: true }), realm: option("--realm") }) */
export function group<
  A extends Arguments,
  Needed extends boolean = false,
  Many extends boolean = false,
  Given = never,
>(
  members: A,
  settings:
    | (GroupSettings<Sealed<ValuesOf<A>, Many>, Needed, Many> &
        Exactly<{ required: Needed; multiple: Many }, Settings, Needed> &
        object)
    | Whole<Given>,
): GroupOf<
  ValuesOf<A>,
  InputsOf<A>,
  Perhaps<Needed, Given, "required">,
  Perhaps<Many, Given, "multiple">
> {
  return { ...declare("group", "group", "", settings as object), members, features: [GROUPS] };
}

function joinGroup(slot: Slot, outer: Slot): void {
  slot.isHidden ||= outer.isHidden;
  slot.isConditional = outer.isConditional || !isAlwaysUsed(outer);
  if (!outer.isInRounds && outer.shape !== "list") return;
  if (isPositional(slot)) mistakeAt(slot, "a group with multiple holds no positional");
  slot.isInRounds = true;
  slot.mayRepeat = true;
}

function addMembers(slot: GroupSlot): void {
  const declared = Object.entries(slot.argument.members ?? {});
  if (declared.length === 0) mistakeAt(slot, "it has no members");
  slot.members = declared.map(([key, member]) => addSlot(slot.model, key, member, slot));
  slot.hasRules = isChoice(slot) || slot.shape === "list" || slot.members.some(standsOut);
  slot.memberOf = new Map();
  for (const member of slot.members) {
    for (const leaf of leavesOf(member)) slot.memberOf.set(leaf.id, member);
  }
}

// -- Rounds ---------------------------------------------------------------------------------------

/** Cuts a group's tokens into rounds. Without `multiple`, they all make one. */
function roundsOf(tokens: Tokens, groupSlot: GroupSlot, own: readonly Token[]): Round[] {
  if (groupSlot.shape === "one") return [roundOf(tokens, groupSlot, own)];
  const runs: Token[][] = [];
  let seen = new Set<Slot>();
  for (const token of own) {
    const role = roleOf(tokens, token);
    const way = wayDown(groupSlot, role.slot as Slot);
    if (runs.length === 0 || (role.kind === "option" && startsRound(groupSlot, way, seen))) {
      runs.push([]);
      seen = new Set();
    }
    lastOf(runs)?.push(token);
    for (const slot of way) seen.add(slot);
  }
  return runs.map((part) => roundOf(tokens, groupSlot, part));
}

/** The slots from a member of a group down to one of its leaves. */
function wayDown(groupSlot: GroupSlot, leaf: Slot): Slot[] {
  const member = memberFor(groupSlot, leaf);
  return isGroup(member) ? [member, ...wayDown(member, leaf)] : [member];
}

/** Whether an option has no room in the round that has `seen` these slots. */
function startsRound(groupSlot: GroupSlot, way: readonly Slot[], seen: ReadonlySet<Slot>): boolean {
  const member = way[0] as Slot;
  if (isChoice(groupSlot) && !(isGroup(member) && seen.has(member))) return true;
  for (const slot of way) {
    // Another member of a oneOf that has been chosen.
    if (!seen.has(slot)) return isChoice(slot.group as GroupSlot);
    // An inner group with `multiple` starts a round of its own instead.
    if (!hasOneValue(slot)) return false;
  }
  return true;
}

// -- Positionals in groups ------------------------------------------------------------------------

/** One way to read which groups the positional words use. */
interface Sharing {
  readonly reading: Reading;
  /** The groups that are in use because they have got a word. */
  readonly entered: ReadonlySet<Slot>;
  /** The optional groups and the members of a oneOf that the words have not fitted. */
  readonly dropped: ReadonlySet<Slot>;
  /** By positional or group: the words that it should get. One that is not listed is shut out. */
  readonly claims: Map<Slot, number>;
}

/** A group takes its words whole or not at all. If no way fits, the first shows the fault best. */
function shareAmongGroups(reading: Reading, count: number): Map<Slot, number> {
  const dropped = new Set<Slot>();
  const first = shareWithout(reading, count, dropped);
  for (let way = first; way.misfit; way = shareWithout(reading, count, dropped)) {
    const takers = [...way.shares].filter(([, share]) => share > 0).map(([slot]) => slot);
    const units = takers.flatMap((slot) => [slot, ...groupsOf(slot).reverse()]);
    const unit = units.find((slot) => !dropped.has(slot) && mayBeDropped(reading, slot));
    if (!unit) return first.shares;
    dropped.add(unit);
  }
  return dropped.size > 0 ? shareWithout(reading, count, dropped).shares : first.shares;
}

function mayBeDropped(reading: Reading, slot: Slot): boolean {
  if (isAlwaysUsed(slot) || isSlotUsed(reading, slot)) return false;
  return Boolean(slot.group && isChoice(slot.group)) || (isGroup(slot) && !slot.required);
}

function shareWithout(
  reading: Reading,
  count: number,
  dropped: ReadonlySet<Slot>,
): { shares: Map<Slot, number>; misfit: boolean } {
  const shareWith = (entered: ReadonlySet<Slot>): [Map<Slot, number>, Sharing["claims"]] => {
    const claims = new Map<Slot, number>();
    for (const slot of reading.view.model.top) {
      addClaims({ reading, entered, dropped, claims }, slot, slot.required);
    }
    return [sharesByClaim(reading, count, (slot) => claims.get(slot)), claims];
  };
  // A group that gets a word is in use, and then its other members have a minimum too.
  const [rough] = shareWith(new Set());
  const [shares, claims] = shareWith(
    new Set([...rough].flatMap(([slot, share]) => (share > 0 ? groupsOf(slot) : []))),
  );
  const fits = ([slot, share]: [Slot, number]): boolean =>
    claims.has(slot)
      ? share >= (claims.get(slot) as number) && fitsRepeats(slot, share)
      : share === 0;
  return { shares, misfit: ![...shares].every(fits) || [...claims.keys()].some(isGroup) };
}

function addClaims(sharing: Sharing, slot: Slot, isRequired: boolean): void {
  const { reading, entered, dropped, claims } = sharing;
  if (dropped.has(slot)) return;
  if (slot.kind === "positional") claims.set(slot, isRequired ? slot.arity.min || 1 : 0);
  if (!isGroup(slot)) return;
  const used = slot.members.find((member) => isSlotUsed(reading, member));
  const isSet = isSetByVariable(reading.view, slot);
  const needsWord = isRequired && !used && !isSet;
  const firstTaker = slot.members.find((member) => takesWords(member) && !dropped.has(member));
  // It needs a word that none of its members can take.
  if (needsWord && !firstTaker && takesWords(slot)) claims.set(slot, 1);
  if (isChoice(slot)) {
    const member = used ?? firstTaker;
    if (member) addClaims(sharing, member, needsWord);
    return;
  }
  const isInUse =
    used !== undefined || needsWord || isSet || isAlwaysUsed(slot) || entered.has(slot);
  const needsAnyOne = needsWord && !slot.members.some(({ required }) => required);
  for (const member of slot.members) {
    addClaims(sharing, member, needsAnyOne ? member === firstTaker : isInUse && member.required);
  }
}

/** Whether it is a positional, or has one inside. */
function takesWords(slot: Slot): boolean {
  return leavesOf(slot).some(({ kind }) => kind === "positional");
}

/** Whether `env` sets an option in a group. Providers cannot count here: they need the placed
 * words, to know which file to read. */
function isSetByVariable(view: View, slot: Slot): boolean {
  if (isGroup(slot)) return slot.members.some((member) => isSetByVariable(view, member));
  const names = slot.kind === "option" ? (slot.variables ?? NONE) : NONE;
  const text = names.map((name) => readVariable(view.host, name)).find(Boolean);
  if (!text) return false;
  const isOff = slot.arity.max === 0 && attempt(() => !slot.type.parse(text, view));
  return !isOff;
}

// -- Gaps and values ------------------------------------------------------------------------------

/** Fails at a conflict. */
function gapsInGroups(reading: Reading): Slot[] {
  const groups = reading.view.model.lineage.flatMap(({ top }) => top.filter(isGroup));
  const gaps: Slot[] = [];
  for (const slot of groups) {
    tolerate(reading, () => gaps.push(...gapsIn(reading, slot, tokensOf(reading.tokens, slot))));
  }
  return gaps;
}

function gapsIn(reading: Reading, slot: Slot, own: readonly Token[]): Slot[] {
  const isMet = isGroup(slot) ? isThere(reading, slot, own) : isGiven(reading, own);
  if (!isMet) return slot.required ? [slot] : [];
  if (!isGroup(slot)) return [];
  return roundsOf(reading.tokens, slot, own).flatMap((round) => {
    const members = isChoice(slot) ? [chosenMember(reading, round)] : slot.members;
    return members.flatMap((member) => gapsIn(reading, member, round.get(member) ?? NONE));
  });
}

/** The one member that a round of a oneOf uses. Two are a conflict. */
function chosenMember(reading: Reading, round: Round): Slot {
  const used = usedMembers(reading, round);
  if (used.length > 1) {
    const leaders = used.map((member) => leaderOf(reading, ...member) as Token);
    const [first, second] = leaders.sort((a, b) => a - b) as [Token, Token];
    refuseConflict(reading.tokens, first, second);
  }
  const [member] = used[0] ?? lastOf([...round].filter((each) => isThere(reading, ...each))) ?? [];
  return member as Slot;
}

function valueInGroups(inner: Seams["value"], reading: Reading, slot: Slot): unknown {
  if (!isGroup(slot) && !slot.group) return inner(reading, slot);
  const own = ownTokens(reading, slot);
  if (!isGroup(slot)) {
    if (own.length === 0) return absentValue(slot);
    // The stored value is that of the whole line, and not that of one round.
    return slot.isInRounds ? inShape(slot, valueFrom(reading, slot, own)) : inner(reading, slot);
  }
  if (!isThere(reading, slot, own)) return absentValue(slot);
  const values = roundsOf(reading.tokens, slot, own).map((round) =>
    roundValue({ ...reading, round }, slot, round),
  );
  return slot.shape === "one" ? values[0] : values;
}

function roundValue(reading: Reading, slot: GroupSlot, round: Round): unknown {
  const { value } = reading.seams;
  if (!isChoice(slot)) {
    return Object.fromEntries(slot.members.map((member) => [member.key, value(reading, member)]));
  }
  const member = chosenMember(reading, round);
  return { kind: member.key, value: value(reading, member) };
}

// -- Groups in messages and in help ---------------------------------------------------------------

function mentionGroup(messages: Phrases, groupSlot: GroupSlot): string {
  const visible = groupSlot.members.filter((member) =>
    leavesOf(member).some(({ isHidden }) => !isHidden),
  );
  const members = visible.length > 0 ? visible : groupSlot.members;
  const demanded = isChoice(groupSlot) ? NONE : members.filter(({ required }) => required);
  const names = (demanded.length > 0 ? demanded : members).map((member) =>
    mention(messages, member),
  );
  return `(${names.join(demanded.length > 0 ? " " : " | ")})`;
}

/** Of a group in a command above, only the global members work here. */
function isInSynopsis(model: Model, slot: Slot): boolean {
  return leavesOf(slot).some(
    (leaf) => !leaf.isHidden && (leaf.model === model || namesIn(model, leaf).length > 0),
  );
}

function groupTerm(view: View, slot: GroupSlot, isNeeded: boolean): string {
  const members = slot.members.filter((member) => isInSynopsis(view.model, member));
  const needsEach = isChoice(slot) || members.length === 1;
  const terms = members.map((member) =>
    synopsisOf(view, member, needsEach || member.required || isAlwaysUsed(member)),
  );
  const inner = terms.join(isChoice(slot) ? " | " : " ");
  return (isNeeded ? `(${inner})` : `[${inner}]`) + (slot.shape === "list" ? "..." : "");
}

// == Negation =====================================================================================
// `negatable` on a flag: a name that turns it off.
// Needs: Crossings.

interface FlagSettings {
  /** Each `--x` gains `--no-x`, and each `--no-x` gains `--x`. A text is the off name itself. */
  negatable?: boolean | string;
}

addFeature({
  settings: { negatable: "flag: boolean string" },
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      for (const text of offNamesOf(slot)) {
        claimName(slot.model, { ...offName(slot, text, false), isChosen: true });
      }
      if (slot.kind === "option" && isPrefixed(slot)) addNegatedNames(slot);
    },
    prepare(inner, model) {
      for (const slot of model.slots) {
        if (slot.argument.kind === "flag" && isPrefixed(slot)) addPositiveNames(slot);
      }
      inheritGlobals(model, isGained);
      inner(model);
    },
    term(inner, view, slot, form) {
      const { model } = view;
      const names = form.names.map((name) =>
        isPrefixed(slot) && oppositeOf(model, slot, name)
          ? name.replace(/^--(no-)?/, "--[no-]")
          : name,
      );
      const off = offNamesOf(slot).filter((name) => findName(model, name)?.slot.id === slot.id);
      const both = present(names.join(", "), off.join(", ")).join(" | ");
      return inner(view, slot, { ...form, names: off.length > 0 ? [both] : names });
    },
  },
});

/** Whether "--no-" makes its off names. */
function isPrefixed({ spec: { negatable } }: Slot): boolean {
  return Boolean(negatable) && !isString(negatable);
}

/** Those that the author has chosen. */
function offNamesOf(slot: Slot): string[] {
  const { negatable } = slot.spec;
  return negatable && isString(negatable) ? splitNames(slot, negatable) : [];
}

function addNegatedNames(slot: Slot): void {
  const long = slot.names.filter((name) => name.startsWith("--"));
  if (long.length === 0) mistakeAt(slot, "negatable needs a name with --");
  for (const name of long) {
    const isRetired = !slot.currentNames.includes(name) || name.startsWith("--no-");
    claimName(slot.model, offName(slot, `--no-${name.slice(2)}`, isRetired));
  }
}

/** A negatable "--no-color" gains "--color", once it is known that no argument has that name. */
function addPositiveNames(slot: Slot): void {
  for (const name of slot.names.filter((text) => text.startsWith("--no-"))) {
    offerName(slot.model, offName(slot, negate(name), !slot.currentNames.includes(name)));
  }
}

function offName(slot: Slot, text: string, isRetired: boolean): Name {
  return { kind: "option", slot: slot.original ?? slot, text, negated: true, isRetired };
}

/** The name that means the opposite of one of a flag's, unless another option has it. */
function oppositeOf(model: Model, slot: Slot, name: string): Name | undefined {
  const text = longestName(offNamesOf(slot)) || negate(name);
  const opposite = slot.spec.negatable ? classify(model, text) : undefined;
  const isWhole = opposite?.kind === "option" && opposite === findName(model, text);
  return isWhole && opposite.slot.id === slot.id ? opposite : undefined;
}

// == Globals ======================================================================================
// `global` on an argument: it also works behind any subcommand, which may declare it again.
// Needs: Crossings.

interface NamedSettings {
  /** Also works after any subcommand below. */
  global?: boolean;
}

interface PositionalSettings<Index> extends Open<Index> {
  /** Its word may also stand after a subcommand, ahead of that command's own. */
  global?: boolean;
}

const GLOBAL_MESSAGES = {
  globalOptions: "Global options",
};

interface MessageTables {
  global: typeof GLOBAL_MESSAGES;
}

addFeature({
  settings: { global: "named positional: boolean" },
  messages: GLOBAL_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      if (slot.spec.global && !isGroup(slot)) makeGlobal(slot);
      inner(slot);
      if (slot.kind !== "option" || slot.original) return;

      slot.twin = findTwin(slot);
      if (slot.twin?.isSecret) slot.isSecret = true;
    },
    prepare(inner, model) {
      inheritGlobals(model, (name) => !isGained(name));
      inner(model);
      placeGlobals(model);
    },
    readWord(inner, reading, word, meaning) {
      const slot = meaning.kind === "positional" ? globalTaker(reading) : undefined;
      if (slot) record(reading, { kind: "positional", slot }, word);
      else inner(reading, word, meaning);
    },
    page(inner, view) {
      const page = inner(view);
      const above = view.model.placedAbove?.filter(({ isHidden }) => !isHidden) ?? NONE;
      page.arguments.unshift(...above.map((slot) => view.model.seams.item(view, slot)));
      return page;
    },
    leave(inner, reading, next) {
      const { model } = reading.view;
      overruleCopies(reading);
      inner(reading, next);
      for (const slot of next && next !== model ? next.slots : NONE) {
        if (slot.twin) copyTokens(reading, slot.twin, slot);
      }
    },
    check(inner, reading) {
      // In a chain, the first link's check may depend on a later link's value.
      const isFirst = endsOf(reading)[0] === reading.view.model;
      for (const slot of isFirst ? slotsOfLine(reading).reverse() : NONE) {
        satisfyAbove(reading, slot);
      }
      inner(reading);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (slot?.kind !== "option" || slot.model === view.model) return item;
      return { ...item, heading: headingOf(view, "globalOptions"), rank: 2 };
    },
  },
});

/** The very same global argument in a command above is one option with one value. */
function makeGlobal(slot: Slot): void {
  const sourceArgument = ({ argument }: Slot): Argument => argument.origin ?? argument;
  slot.isGlobal = true;
  const { model, kind, names } = slot;
  const others = kind === "option" ? namesakesAbove(model, names) : globalPositionals(model.parent);
  slot.original = others.find((above) => sourceArgument(above) === sourceArgument(slot));
  slot.id = slot.original?.id ?? slot.id;
}

/** Those of a command and of all above it, in the order of their words. */
function globalPositionals(model: Model | undefined): Slot[] {
  const own = model?.placing.slots.filter(({ isGlobal }) => isGlobal) ?? NONE;
  return [...(model?.placedAbove ?? NONE), ...own];
}

function placeGlobals(model: Model): void {
  const { slots, undecided } = model.placing;
  const isVague = (slot: Slot): boolean =>
    slot.arity.max >= ANY || Boolean(slot.consumes) || undecided.includes(slot);
  // One that is declared again has its place above.
  if (slots.some(({ original }) => original)) {
    model.placing = placeInOrder(slots.filter(({ original }) => !original));
  }
  const vague = slots.find((slot) => slot.isGlobal && !slot.original && isVague(slot));
  if (vague) mistakeAt(vague, "a global positional needs a known place and a bounded arity");
  model.placedAbove = globalPositionals(model.parent);
}

function findTwin({ model, key, argument, names, arity }: Slot): Slot | undefined {
  return namesakesAbove(model, names).find((slot) => {
    const hasSameNames =
      slot.names.length === names.length && names.every((name) => slot.names.includes(name));
    const readsAlike =
      slot.argument.kind === argument.kind &&
      slot.arity.min === arity.min &&
      slot.arity.max === arity.max;
    return (slot.isGlobal || slot.twin) && slot.key === key && hasSameNames && readsAlike;
  });
}

/** The options above a command that have the first of some names, nearest first. */
function namesakesAbove({ parent }: Model, names: readonly string[]): Slot[] {
  if (!parent) return [];
  const slot = parent.names.get(fold(parent, names[0] as string))?.slot;
  const further = namesakesAbove(parent, names);
  return slot ? [slot, ...further] : further;
}

/** Gives a global that is declared again what was typed for it so far. */
function copyTokens(reading: Reading, from: Slot, slot: Slot): void {
  const { tokens } = reading;
  for (const token of tokensOf(tokens, from)) {
    const text = tokens.texts[token];
    if (text === undefined && !slot.mayBeBare) continue;
    const role = { ...roleOf(tokens, token), slot, copyOf: token } as Role;
    record(reading, role, text, tokens.places[token] as Place);
  }
}

/** A required global that has no value gets the one that it has where it is declared again. */
function satisfyAbove(reading: Reading, slot: Slot): void {
  const { tokens } = reading;
  for (const above of twinsOf(slot)) {
    const isLacked = (each: Slot): boolean => each.required && !hasTokens(tokens, each);
    if (![above, ...groupsOf(above)].some(isLacked)) continue;
    const first = tokens.count;
    copyTokens(reading, slot, above);
    convertTokens(reading, first);
  }
}

/** A copy yields to what the subcommand itself gets: a value in its place, or a rival in a
 * oneOf. */
function overruleCopies({ tokens, view }: Reading): void {
  const isTyped = (slot: Slot): boolean => hasOwnTokens(tokens, slot);
  const losers = view.model.slots.filter((slot) => {
    if (!slot.twin || slot.isInRounds) return false;
    return (hasOneValue(slot) && isTyped(slot)) || rivalsOf(slot).some(isTyped);
  });
  for (const former of losers) {
    const own = tokensOf(tokens, former);
    for (const token of own) {
      const copyOf = originalOf(tokens, token);
      if (copyOf !== undefined) {
        reassign(tokens, token, { kind: "overruled", slot: undefined, former, copyOf });
      }
    }
    tokens.latest[former.id] = lastOf(own.filter((token) => roleOf(tokens, token).slot));
  }
}

// == Abbreviations ================================================================================
// `abbreviations` in `parser`: a unique prefix names a long option or a subcommand.
// Needs: Crossings, Parser settings.

interface Syntax {
  /** A unique prefix names a long option or a subcommand. */
  abbreviations?: boolean;
}

interface Meanings {
  /** `names` are those of the candidates that are not hidden. */
  ambiguous: {
    readonly kind: "ambiguous";
    readonly typed: string;
    readonly names: readonly string[];
  };
}

interface Model {
  /** A copy of a model may have other names, so this says whose it is. */
  namesByPrefix?: { readonly of: object; readonly index: Map<string, Name[]> };
  commandsByPrefix?: Map<string, string[]>;
}

const ABBREVIATION_MESSAGES = {
  ambiguous: (word: string, candidates: string): string =>
    `${word} is ambiguous: it could be ${candidates}`,
};

interface MessageTables {
  abbreviation: typeof ABBREVIATION_MESSAGES;
}

addFeature({
  settings: { abbreviations: "parser: boolean" },
  messages: ABBREVIATION_MESSAGES,
  hooks: {
    classify(inner, model, word) {
      const meaning = inner(model, word);
      const isExact = meaning.kind === "option" || meaning.kind === "attached" || word === "--";
      if (isExact || !model.parser.abbreviations) return meaning;
      const mayBeName = word[0] === "-" || model.hasOddPrefix;
      const abbreviated = mayBeName ? findAbbreviated(model, word) : undefined;
      if (abbreviated || meaning.kind !== "positional") return abbreviated ?? meaning;
      // A prefix of several subcommands is refused only where it is not an option's value.
      const [key] = commandsStarting(model, word);
      return key === undefined ? meaning : { kind: "command", key };
    },
    readWord(inner, reading, word, meaning) {
      const judged =
        meaning.kind === "command"
          ? (ambiguousCommand(reading.view.model, word) ?? meaning)
          : meaning;
      if (judged.kind === "ambiguous") {
        refuseWord(reading, word, "ambiguous", ambiguousWord(judged.typed, judged.names));
      } else inner(reading, word, meaning);
    },
  },
});

/** Built-in options and gained names count only where none of the author's fits. */
function findAbbreviated(model: Model, word: string): Meaning | undefined {
  const head = namePart(model, word);
  if (model.namesByPrefix?.of !== model.names) {
    model.namesByPrefix = { of: model.names, index: indexPrefixes(model.names) };
  }
  const all = model.namesByPrefix.index.get(fold(model, head));
  if (!all || withoutPrefix(head) === "") return undefined;
  const own = all.filter((name) => !name.slot.isBuiltIn && !isGained(name));
  const found = own.length > 0 ? own : all;
  const first = found.find(({ isRetired }) => !isRetired) ?? (found[0] as Name);
  const isUnique = found.every(
    ({ slot, negated }) => slot === first.slot && negated === first.negated,
  );
  if (isUnique) return withValue(model, first, word, head.length);
  return { kind: "ambiguous", typed: head, names: found.filter(isVisible).map(({ text }) => text) };
}

/** From each prefix of each name to the entries that start with it. */
function indexPrefixes<Entry>(table: ReadonlyMap<string, Entry>): Map<string, Entry[]> {
  const index = new Map<string, Entry[]>();
  for (const [name, entry] of table) {
    for (let length = 1; length <= name.length; length++) {
      addTo(index, name.slice(0, length), entry);
    }
  }
  return index;
}

/** The keys that a prefix may stand for. `help` counts only where none of the author's fits. */
function commandsStarting(model: Model, word: string): readonly string[] {
  if (!model.commandKeys || word === "") return NONE;
  model.commandsByPrefix ??= indexPrefixes(model.commandKeys);
  const found = model.commandsByPrefix.get(fold(model, word));
  if (found) return [...new Set(found)];
  return "help".startsWith(fold(model, word)) && hasHelpCommand(model) ? ["help"] : NONE;
}

function ambiguousCommand(model: Model, word: string): Meaning | undefined {
  const keys = meaningOf(model, word).kind === "command" ? NONE : commandsStarting(model, word);
  if (keys.length < 2) return undefined;
  const visible = new Set(commandNames(model));
  return { kind: "ambiguous", typed: word, names: keys.filter((key) => visible.has(key)) };
}

function ambiguousWord(typed: string, names: readonly string[]): Wording {
  const listed = present(quoteNames(names), names.length < 2 && "...").join(", ");
  return (voice) => voice.messages.ambiguous(quote(voice, typed), listed);
}

// == Other words ==================================================================================
// `passthrough` and `unmatched` take the words that a command cannot place, and `stopAtPositional`
// in `parser` ends the options early.
// Needs: Crossings, Parser settings.

interface Syntax {
  /** POSIX order: from the first positional on, every word is a positional. */
  stopAtPositional?: boolean;
}

interface PassthroughSettings<Needed> extends CommonSettings<string[]>, RowSettings {
  /** Needs no `--`: it also starts at the first word that the command cannot place. */
  fromUnknown?: boolean;
  /** Makes a line without it an error. */
  required?: Needed;
}

const OTHER_WORD_MESSAGES = {
  passOn: (word: string): string => `to pass ${word} on, put '--' before it`,
  passedOn: (name: string): string =>
    `the words after '--' are passed on, so put ${name} before it`,
};

interface MessageTables {
  otherWord: typeof OTHER_WORD_MESSAGES;
}

const OTHER_WORDS = addFeature({
  settings: { stopAtPositional: "parser: boolean", fromUnknown: "passthrough: boolean" },
  messages: OTHER_WORD_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      const { kind } = slot.argument;
      if (kind === "passthrough" || kind === "unmatched") addWordList(slot, kind);
    },
    prepare(inner, model) {
      inner(model);
      if (model.passthrough) preparePassthrough(model, model.passthrough);
    },
    readWord(inner, reading, word, meaning) {
      const { fault, view } = reading;
      const list = listFor(reading, meaning);
      if (list) collect(reading, list, word, isUnknown(meaning));
      else inner(reading, word, meaning);
      // The line's first fault ends nothing, so that `app typo --help` still gives help.
      const isTaken = meaning.kind === "positional" && reading.fault === fault;
      if (isTaken && view.model.parser.stopAtPositional) reading.endedBy ??= "positional";
    },
    tip: (inner, failure, tip) =>
      inner(failure, tip ?? passOnTip(failure) ?? swallowedTip(failure)),
    term(inner, view, slot, form) {
      // For the other kinds of passthrough, a "--" behind the first word would be one more word.
      const needsTerminator =
        slot.argument.kind === "passthrough" &&
        !startsAtUnknown(slot) &&
        !view.model.parser.stopAtPositional;
      if (!needsTerminator) return inner(view, slot, form);
      const label = labelOf(view.messages, slot);
      return form.isNeeded ? `-- <${label}>...` : `[-- ${label}...]`;
    },
  },
});

/** All the words after `--`, untouched. With `fromUnknown`, also all from the first word that the
 * command cannot place.
 * @example passthrough() // of `app -v -- ls -l` gives ["ls", "-l"] */
export function passthrough<Needed extends boolean = false>(
  settings?: PassthroughSettings<Needed>,
): Sealed<Argument<string[], Unless<Needed, string[]>, string[]>, Needed> {
  return { ...declare("passthrough", "positional", "", settings), features: [OTHER_WORDS] };
}

/** Unknown options and surplus words, in the order typed, instead of an error.
 * @example unmatched() // of `app --fix x` gives ["--fix", "x"] */
export function unmatched(): Argument<string[], string[] | undefined, string[]> {
  return { ...declare("unmatched", "positional", ""), features: [OTHER_WORDS] };
}

function startsAtUnknown(slot: Slot | undefined): boolean {
  return Boolean((slot?.spec as PassthroughSettings<boolean> | undefined)?.fromUnknown);
}

function addWordList(slot: Slot, kind: "passthrough" | "unmatched"): void {
  const { model } = slot;
  if (model[kind] || slot.isConditional) {
    mistakeAt(slot, `only one ${kind} is allowed, outside groups`);
  }
  model[kind] = slot;
  if (kind === "unmatched" || startsAtUnknown(slot)) model.takesUnknown = true;
  slot.shape = "list";
  slot.arity = ANY_NUMBER;
  slot.unit = ANY_NUMBER;
}

function preparePassthrough(model: Model, slot: Slot): void {
  if (startsAtUnknown(slot) && (model.unmatched || model.defaultKey !== undefined)) {
    mistakeAt(slot, "fromUnknown takes the words that unmatched() or a defaultCommand would");
  }
  model.placing = { ...model.placing, trailing: [slot] };
}

/** The list that a word goes to, if it is neither an option, a subcommand nor a positional's. */
function listFor(reading: Reading, meaning: Meaning): Slot | undefined {
  const { passthrough: passed, unmatched: others, parser } = reading.view.model;
  const { inHelp, endedBy } = reading;
  const fallback = startsAtUnknown(passed) && !inHelp ? passed : others;
  if (isUnknown(meaning)) return fallback;
  if (meaning.kind !== "positional" || inHelp) return undefined;
  if (passed && endedBy === "terminator") return passed;
  const list = passed && parser.stopAtPositional ? passed : fallback;
  return list && (hasRoom(reading) || globalTaker(reading)) ? undefined : list;
}

/** A positional whose oneOf has gone to an option leaves its word to a list. With no list it takes
 * the word, since the conflict is the clearer fault. */
function hasRoom(reading: Reading): boolean {
  const { view, stretch } = reading;
  const { stretches, undecided } = view.model.placing;
  const role = stretches[stretch]?.role;
  if (!role) return false;
  const takers = role.slot ? [role.slot] : undecided;
  return takers.some((slot) => !rivalsOf(slot).some((rival) => isSlotUsed(reading, rival)));
}

function collect(reading: Reading, slot: Slot, word: string, isOption: boolean): void {
  const { passthrough: passed, parser } = reading.view.model;
  const isForeign = slot === passed;
  // From a passthrough's first word on, all are its words. In POSIX order, positionals come first.
  if (isForeign && (isOption || !parser.stopAtPositional)) reading.endedBy = "terminator";
  record(reading, { kind: "positional", slot, isForeign }, word);
}

/** The tip is given only if the line that it asks for can be read. */
function passOnTip({ reading, model, stray, messages }: Failure): string | undefined {
  const { argv, tokens, sound, view } = reading;
  const index = tokens.places[sound];
  if (!stray || !model.passthrough || model.passthrough.isHidden || typeof index !== "number") {
    return undefined;
  }
  // A file may be a pipe, which cannot be read twice.
  const host = fillHost({ readFile: () => new Uint8Array() } as Partial<Host>, view.host);
  const mended = [...argv.slice(0, index), "--", ...argv.slice(index)];
  const trial = startReading((model.lineage[0] as Model).command, mended, host, "probe");
  trial.seams.scan(trial);
  const lacks = (each: Reading): number => missingSlots(each).filter(isPositional).length;
  return trial.fault || lacks(trial) > lacks(reading) ? undefined : messages.passOn(stray.shown);
}

/** In `wrapper -- ls -l`, the passthrough has got the word of a positional. */
function swallowedTip({ reading, model, messages }: Failure): string | undefined {
  const slot = reading.missing.find(isPositional);
  const isSwallowed = slot && model.passthrough && hasTokens(reading.tokens, model.passthrough);
  return isSwallowed && reading.argv.includes("--")
    ? messages.passedOn(mention(messages, slot))
    : undefined;
}

// == Dashed values ================================================================================
// `hyphenValues` on an option or a positional: its value may look like an option.
// Needs: Arity.

interface OptionSettings<Fallback> extends Open<Fallback> {
  /** The value may be any word. With "unknown", it may be any but a known option or `--`. */
  hyphenValues?: boolean | "unknown";
}

interface PositionalSettings<Index> extends Open<Index> {
  /** Takes a dashed word, unless it is a known option or `--`. */
  hyphenValues?: "unknown";
}

interface Reading {
  /** The unplaced words that only a positional with `hyphenValues` may get. */
  dashed?: Token[];
}

addFeature({
  settings: { hyphenValues: "option: boolean 'unknown'; positional: false 'unknown'" },
  brings: ["arity"],
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      const { hyphenValues } = slot.spec;
      slot.takesHyphens = hyphenValues === "unknown" ? hyphenValues : Boolean(hyphenValues);
      if (isPositional(slot) && takesUnknownWords(slot)) slot.model.takesUnknown = true;
    },
    readWord(inner, reading, word, meaning) {
      const isTaken = isUnknown(meaning) && word[0] === "-" && awaitsDashedWord(reading);
      const token = reading.tokens.count;
      inner(reading, word, isTaken ? POSITIONAL : meaning);
      if (!isTaken || reading.tokens.roles[token] !== UNPLACED) return;
      reading.dashed ??= [];
      reading.dashed.push(token);
    },
    leave(inner, reading, next) {
      // The words are placed first, so that a fault in one is this command's.
      if (reading.dashed) inner(reading, undefined);
      for (const token of reading.dashed?.splice(0) ?? NONE) checkDashed(reading, token);
      inner(reading, next);
    },
  },
});

function takesUnknownWords(slot: Slot | undefined): boolean {
  return slot?.takesHyphens === "unknown";
}

function awaitsDashedWord({ view, stretch, inHelp }: Reading): boolean {
  const { stretches, undecided } = view.model.placing;
  const role = inHelp ? undefined : stretches[stretch]?.role;
  return role === UNPLACED ? undecided.some(takesUnknownWords) : takesUnknownWords(role?.slot);
}

function checkDashed(reading: Reading, token: Token): void {
  const { tokens, view } = reading;
  if (takesUnknownWords(roleOf(tokens, token).slot)) return;
  reassign(tokens, token, REFUSED_ROLE);
  const wording = unknownOption(view.model, tokens.texts[token] as string);
  refuseToken(reading, token, "unknown-option", wording);
}

// == Events =======================================================================================
// `onMatch` on an argument: a call for each appearance, as the line is scanned.
// Needs: Crossings.

interface GivenSettings<Each> {
  /** Called for each appearance, as it is scanned. May throw an `ExitRequest`. */
  onMatch?(value: Each): void;
}

addFeature({
  settings: { onMatch: "named positional: function" },
  hooks: {
    prepare(inner, model) {
      inner(model);
      const slot = model.placing.undecided.find(({ spec }) => spec.onMatch);
      if (slot) {
        mistakeAt(
          slot,
          "onMatch cannot be called, since its words are not known until the line ends",
        );
      }
    },
    readWord(inner, reading, word, meaning) {
      const first = reading.tokens.count;
      inner(reading, word, meaning);
      // A line that is lost to a fault or to help has no effects, from the word that loses it on.
      const { purpose, fault, request, inHelp } = reading;
      if (purpose !== "use" || fault || request || inHelp) return;
      if (reading.deferred) reading.deferred.push(() => notifyFrom(reading, first));
      else notifyFrom(reading, first);
    },
  },
});

function notifyFrom(reading: Reading, first: Token): void {
  const { tokens } = reading;

  try {
    for (let token = first; token < tokens.count; token++) {
      const { kind, slot } = roleOf(tokens, token);

      const startsAppearance = kind !== "value" && originalOf(tokens, token) === undefined;
      if (slot?.spec.onMatch && startsAppearance) notify(reading, slot, token);
    }
  } catch (error) {
    keepFault(reading, error, tokens.count);
  }
}

function notify(reading: Reading, slot: Slot, first: Token): void {
  // A value that does not convert is reported later, in its turn among the faults.
  const values = attempt(() => valuesOfAppearance(reading, slot, first));
  for (const value of values ?? NONE) consult("onMatch", () => slot.spec.onMatch?.(value));
}

/** A counter gives its count so far. A value that has yet to be asked for gives nothing. */
function valuesOfAppearance(reading: Reading, slot: Slot, first: Token): unknown[] {
  const { tokens } = reading;
  if (slot.counts) return [tokensOf(tokens, slot).lastIndexOf(first) + 1];
  if (slot.isAsked && slot.fallback === undefined && tokens.texts[first] === undefined) return [];
  return asMatches(slot, valueFrom(reading, slot, appearanceAt(tokens, first)));
}

/** An appearance that can give several items gives one list, and any other list goes item by
 * item. */
function asMatches(slot: Slot, value: unknown): unknown[] {
  const isWordByWord = slot.kind === "positional" || slot.arity.max === 1;
  const isOneByOne = slot.shape !== "one" && isWordByWord && !slot.cut;
  return isOneByOne ? (value as unknown[]) : [value];
}

// == Default command ==============================================================================
// `defaultCommand` on a command: a subcommand takes over at the first word with no place.
// Needs: Crossings, Trees.

interface TreeSettings<Names> {
  /** The subcommand that takes over at the first word that this command cannot place. */
  defaultCommand?: Names;
}

interface Meanings {
  /** An option of the default subcommand, which only the settings of that can read. */
  deferred: { readonly kind: "deferred" };
}

interface Model {
  defaultChild?: Model;
  /** This command as if it had the options of some defaults too. */
  joined?: Model & { count: number };
  /** The same with the options of some commands above. */
  widened?: Model & { count: number };
}

interface Notes {
  isDefault?: string;
}

const DEFAULT_COMMAND_MESSAGES = {
  defaultOptions: (name: string): string => `Options of the default command, ${name}`,
  defaultCommandNote: "[default]",
};

interface MessageTables {
  defaultCommand: typeof DEFAULT_COMMAND_MESSAGES;
}

addFeature({
  settings: { defaultCommand: "command: string" },
  messages: DEFAULT_COMMAND_MESSAGES,
  hooks: {
    prepare(inner, model) {
      model.defaultKey = model.spec.defaultCommand;
      inner(model);
      if (model.defaultKey === undefined) return;
      if (
        !Object.hasOwn(model.spec.commands ?? {}, model.defaultKey) ||
        model.placing.slots.length > 0
      ) {
        mistakeIn(model, "defaultCommand must name a subcommand, and rules out positionals");
      }
      model.needsSubcommand = false;
    },
    classify: classifyWithDefaults,
    readWord: readBeforeDefault,
    leave(inner, reading, next) {
      // At the end of the line the default takes over, unless its parent's help is asked for.
      if (next || reading.request || !hasDefault(reading)) return inner(reading, next);
      enterDefault(reading);
      reading.seams.leave(reading, undefined);
    },
    tip: (inner, failure, tip) =>
      inner(failure, typoBesideDefault(failure) ?? tip ?? typoAboveDefault(failure)),
    item(inner, view, slot) {
      const item = inner(view, slot);
      const { parent, name } = view.model;
      if (!slot && parent?.defaultKey === name) {
        item.notes.isDefault = view.messages.defaultCommandNote;
      }
      return item;
    },
    section(inner, view, page, section, pen) {
      const blocks = inner(view, page, section, pen);
      return section === "options" ? [...blocks, ...drawDefaultOptions(view, pen)] : blocks;
    },
  },
});

const DEFERRED: Meaning = { kind: "deferred" };

/** It stops short of one that is not loaded. */
function defaultsOf(model: Model): readonly Model[] {
  const key = model.defaultKey;
  if (key === undefined || hasUnloadedDefault(model)) return NONE;
  model.defaultChild ??= childOf(model, key);
  if (isRecursive(model.defaultChild)) mistakeIn(model, "its defaultCommand leads back to it");
  return [model.defaultChild, ...defaultsOf(model.defaultChild)];
}

/** One table of names. An earlier command's win, but gained names and built-in ones come last. */
function withNamesOf(model: Model, others: readonly Model[]): Model {
  const joined: Model = { ...model, names: new Map(), letters: [], defaultKey: undefined };
  const rankOf = (name: Name): number => (name.slot.isBuiltIn ? 2 : Number(isGained(name)));
  const all = [model, ...others].flatMap(({ names }) => [...names.values()]);
  for (const name of all.sort((a, b) => rankOf(a) - rankOf(b))) {
    if (namePart(model, name.text) === name.text) offerName(joined, name);
  }
  return joined;
}

function classifyWithDefaults(inner: Seams["classify"], model: Model, word: string): Meaning {
  const own = inner(model, word);
  if (model.defaultKey === undefined || /positional|command|terminator/.test(own.kind)) return own;
  const name = findName(model, namePart(model, word));
  if (name && !name.slot.isBuiltIn && !isGained(name)) return own;
  const defaults = defaultsOf(model);
  if (model.joined?.count !== defaults.length) {
    model.joined = { ...withNamesOf(model, defaults), count: defaults.length };
  }
  const isTheirs = !hasName(model.joined, word) && defaults.some((child) => hasName(child, word));
  return isTheirs ? DEFERRED : inner(model.joined, word);
}

function readBeforeDefault(
  inner: Seams["readWord"],
  reading: Reading,
  word: string,
  meaning: Meaning,
): void {
  const { model } = reading.view;
  // One that is not loaded yet says so, and the word is read again.
  if (dependsOnDefault(reading, word, meaning)) childOf(model, model.defaultKey as string);
  if (reading.inHelp && model.defaultKey !== undefined) {
    inner(reading, word, meaning.kind === "command" ? meaning : meaningOf(model, word));
  } else if (model.defaultKey === undefined || reading.endedBy) {
    readBehindDefault(inner, reading, word, meaning);
  } else if (meaning.kind === "cluster") {
    readJoinedCluster(inner, reading, word, meaning);
  } else if (isForDefault(model, meaning)) {
    leaveToDefault(reading, word);
  } else {
    const isEnd = meaning.kind === "terminator" && !reading.request;
    while (isEnd && !reading.view.model.passthrough && hasDefault(reading)) enterDefault(reading);
    inner(reading, word, meaning);
  }
}

function isForDefault(model: Model, meaning: Meaning): boolean {
  const name = meaning.kind === "attached" ? meaning.name : meaning;
  if (name.kind === "option") return name.slot.model.depth > model.depth;
  return meaning === DEFERRED || meaning === UNKNOWN || meaning === POSITIONAL;
}

/** Whether the names of a default that is not loaded may change how an option is read: if it is
 * abbreviated, or if its value may be one of them. */
function dependsOnDefault(reading: Reading, word: string, meaning: Meaning): boolean {
  const { model } = reading.view;
  if (reading.purpose !== "use" || reading.inHelp || !hasUnloadedDefault(model)) return false;
  const isNamed = meaning.kind === "option" || meaning.kind === "attached";
  if (isNamed && !hasName(model, word)) return true;
  const takesValue =
    meaning.kind === "cluster" || (meaning.kind === "option" && meaning.slot.arity.max > 0);
  return takesValue && isUnknown(classify(model, peekWord(reading) ?? ""));
}

/** Puts a word back for the default subcommand, which reads it by its own settings. */
function leaveToDefault(reading: Reading, word: string): void {
  const isExpanded = reading.view.model.readsArgFiles;
  enterDefault(reading);
  reading.inserted.push({ text: word, place: reading.place, files: isExpanded ? undefined : NONE });
}

/** The command takes its own letters, wherever they stand, and leaves the rest to the default. */
function readJoinedCluster(
  inner: Seams["readWord"],
  reading: Reading,
  word: string,
  cluster: Cluster,
): void {
  const { model } = reading.view;
  const letters = Array.from(word.slice(1, cluster.end));
  const isOwn = (letter: string | undefined): boolean =>
    !isForDefault(model, findName(model.joined as Model, `-${letter}`) as Name);
  const wordOf = (wanted: boolean): string =>
    `-${letters.filter((letter) => isOwn(letter) === wanted).join("")}` +
    (isOwn(lastOf(letters)) === wanted ? word.slice(cluster.end) : "");
  const mayTake = (child: Model): boolean =>
    child.takesUnknown || !isUnknown(classify(child, word));
  if (!cluster.isWhole) {
    const isOpen = model.takesUnknown || hasUnloadedDefault(model);
    const isRefused = isOwn(letters[0]) && !isOpen && !defaultsOf(model).some(mayTake);
    if (isRefused) inner(reading, word, cluster);
    else leaveToDefault(reading, word);
    return;
  }
  const [own, rest] = [wordOf(true), wordOf(false)];
  if (own !== "-") inner(reading, own, findCluster(model, own) as Cluster);
  if (rest !== "-") leaveToDefault(reading, rest);
}

/** The user has named no subcommand, so the options of the commands that it took over from work on,
 * unless it has a use for unknown ones. They also end the values of its own options. */
function readBehindDefault(
  inner: Seams["readWord"],
  reading: Reading,
  word: string,
  meaning: Meaning,
): void {
  const { view, start } = reading;
  const { model, host } = view;
  const isOption = meaning !== POSITIONAL && meaning !== TERMINATOR && meaning.kind !== "command";
  const above = isOption && !model.takesUnknown ? yieldedTo(reading, model) : NONE;
  if (above.length > 0 && model.widened?.count !== above.length) {
    model.widened = { ...withNamesOf(model, above), count: above.length };
  }
  const joined = above.length > 0 ? model.widened : undefined;
  const name = meaning.kind === "attached" ? meaning.name : meaning;
  const isSettled = name.kind === "option" && !name.slot.isBuiltIn;
  const wider = joined && !isSettled ? classify(joined, word) : meaning;
  if (!joined || isUnknown(wider)) {
    inner(reading, word, meaning);
    return;
  }
  reading.view = new View(joined, host);
  if (isUnknown(meaning)) reading.start = 0; // So that a second appearance counts as a repeat.
  inner(reading, word, wider);
  reading.view = view;
  reading.start = start;
}

/** The commands above one that have passed the line down to it by default, nearest first. */
function yieldedTo(reading: Reading, model: Model): Model[] {
  const { parent } = model;
  return parent && reading.unnamed?.has(model.depth) ? [parent, ...yieldedTo(reading, parent)] : [];
}

function typoAboveDefault({ reading, model, code, stray, messages }: Failure): string | undefined {
  if (code !== "unknown-option" || !stray) return undefined;
  const names = yieldedTo(reading, model).flatMap((above) => [...above.names.values()]);
  return suggest(
    messages,
    stray.text,
    names.filter(isVisible).map(({ text }) => text),
  );
}

/** `app biuld` goes to the default subcommand, which knows nothing of its neighbours. */
function typoBesideDefault({ reading, messages }: Failure): string | undefined {
  const { view, tokens } = reading;
  let model = view.model.lineage[0] as Model;
  for (let token = 0; token + 1 < tokens.count; token++) {
    if (roleOf(tokens, token).kind !== "command") continue;
    const word = tokens.texts[token + 1] as string;
    const tookOver =
      tokens.places[token] === tokens.places[token + 1] && isLoose(tokens, token + 1);
    const isSlip = tookOver && model.defaultKey && word[0] !== "-";
    const tip =
      isSlip &&
      (deeperCommandTip(messages, model, word) ?? suggest(messages, word, commandNames(model)));
    if (tip) return tip;
    model = view.model.lineage[model.depth + 1] ?? model;
  }
  return undefined;
}

/** The options of a default subcommand work with no name in front, unless this command has
 * theirs. */
function drawDefaultOptions({ model, host, messages }: View, pen: Pen): string[] {
  return defaultsOf(model).flatMap((child) => {
    const view = new View(child, host);
    const isNew = ({ slot }: Item): boolean =>
      slot?.model === child &&
      namesIn(child, slot).some((name) => !findName(child.parent as Model, name));
    const items = listsOf(view, child.seams.page(view), "options").flatMap((list) =>
      list.items.filter(isNew),
    );
    const heading = messages.heading(
      messages.defaultOptions(pathOf(child).slice(model.depth).join(" ")),
    );
    return items.length > 0 ? drawList(view, { heading, items, isExcerpt: true }, pen) : [];
  });
}

// == Dashed commands ==============================================================================
// A subcommand whose name or alias looks like an option, as in `pacman -Syu`.
// Signs: DASHED
// Needs: Crossings.

interface Meanings {
  /** No option takes it for a value. `rest` has the letters behind it in a cluster. */
  dashed: { readonly kind: "dashed"; readonly key: string; readonly rest: string };
}

const DASHED_MESSAGES = {
  startsWord: (name: string): string =>
    `${name} is a command: it starts a word, and only letters follow it`,
};

interface MessageTables {
  dashed: typeof DASHED_MESSAGES;
}

addFeature({
  // Such a name turns it on, so nobody writes this setting.
  settings: { dashedCommands: "nowhere" },
  messages: DASHED_MESSAGES,
  hooks: {
    classify: (inner, model, word) => dashedCommand(model, word) ?? inner(model, word),
    readWord(inner, reading, word, meaning) {
      if (meaning.kind !== "dashed") return inner(reading, word, meaning);
      enterCommand(reading, meaning.key);
      if (meaning.rest) pushWords(reading, [`-${meaning.rest}`]);
    },
    tip(inner, failure, tip) {
      const { code, stray, model, messages } = failure;
      if (!stray || code !== "unknown-option") return inner(failure, tip);
      const lead = stray.text.slice(0, 2);
      if (dashedCommand(model, lead)) return inner(failure, messages.startsWord(quoteName(lead)));
      const names = visibleCommands(model).flatMap(({ name, spec }) => [
        name,
        spec.aliases ?? NONE,
      ]);
      return inner(failure, tip ?? suggest(messages, stray.text, names.flat()));
    },
  },
});

function dashedCommand(model: Model, word: string): Meaning | undefined {
  const { commandKeys, parser } = model;
  if (!commandKeys || word[0] !== "-") return undefined;
  const whole = commandKeys.get(fold(model, word));
  if (whole !== undefined) return { kind: "dashed", key: whole, rest: "" };
  // Put back as a word, any other rest would read as a number or a long name.
  const mayBeCluster = parser.clusters !== false && /^..[^ -@]/.test(word) && !hasName(model, word);
  const key = mayBeCluster ? commandKeys.get(fold(model, word.slice(0, 2))) : undefined;
  return key === undefined ? undefined : { kind: "dashed", key, rest: word.slice(2) };
}

// == Argument files ===============================================================================
// `argFiles` in `parser`: a word "@path" stands for the words of that file.
// Needs: Text files, Parser settings.

type ArgFileSettings = { format?: "words" | "lines"; encoding?: string };

interface Syntax {
  /** Replaces a word `@path` by the words of that file. Leave it off where argv is not trusted. */
  argFiles?: boolean | ArgFileSettings;
}

interface Reading {
  used?: Usage;
  /** Behind a fault in a file no other is read, so that a wrong line costs no more. */
  hasBadFile?: boolean;
}

const ARG_FILE_MESSAGES = {
  argFileArgument: "Read more arguments from this file",
  openQuote: (mark: string): string => `the quote ${mark} is not closed on its line`,
  escapedQuote: 'a backslash before " makes the quote literal; write \\\\" to end a path',
  loneBackslash: "the line ends in a lone backslash, but lines are not continued here",
  dropBackslash: 'remove it, or write "\\\\" for a word that is one backslash',
  curlyQuote: (mark: string): string => `the curly quote ${mark} does not hold words together`,
  useStraightQuotes: 'write " in its place, or put the whole text in straight quotes',
  fileCycle: (chain: string): string => `@files include each other: ${chain}`,
  tooManyFiles: (limit: number): string => `more than ${limit} @files are read`,
};

interface MessageTables {
  argFile: typeof ARG_FILE_MESSAGES;
}

addFeature({
  settings: { argFiles: "parser: boolean object" },
  messages: ARG_FILE_MESSAGES,
  hooks: {
    prepare(inner, model) {
      model.readsArgFiles = Boolean(model.parser.argFiles);
      inner(model);
    },
    expand(inner, reading, waiting) {
      const { argFiles } = reading.view.model.parser;
      if (argFiles) expandArgFiles(reading, argFiles === true ? {} : argFiles, waiting);
      inner(reading, waiting);
    },
    page(inner, view) {
      const page = inner(view);
      const { label, argFileArgument: description } = view.messages;
      if (!view.model.readsArgFiles) return page;
      const heading = headingOf(view, "arguments");
      page.arguments.push({
        term: `@<${label("FILE")}>`,
        description,
        notes: {},
        heading,
        rank: 1,
      });
      return page;
    },
  },
});

/** Expands @files until the next word is an ordinary one. */
function expandArgFiles(
  reading: Reading,
  settings: ArgFileSettings,
  waiting: Token | undefined,
): void {
  for (let word = peekArgFile(reading); word !== undefined; word = peekArgFile(reading)) {
    try {
      expandArgFile(reading, word, settings);
    } catch (error) {
      const token = record(reading, REFUSED_ROLE, word);
      keepFault(reading, error, waiting ?? token);
      reading.hasBadFile = true;
    }
  }
}

/** The next word, if it is an "@path" or an "@@word" that has yet to be expanded. */
function peekArgFile(reading: Reading): string | undefined {
  const word = peekWord(reading);
  if (word?.[0] !== "@" || word === "@" || reading.hasBadFile) return undefined;
  return reading.inserted.length === 0 || lastOf(reading.inserted)?.files ? word : undefined;
}

/** Replaces the word that `peekArgFile` gave by what it stands for. */
function expandArgFile(reading: Reading, word: string, settings: ArgFileSettings): void {
  const outer = lastOf(reading.inserted)?.files ?? NONE;
  takeWord(reading);
  const rest = word.slice(1);
  if (rest[0] === "@") {
    pushWords(reading, [rest]);
    return;
  }
  reading.used ??= { reads: 0, bytes: 0, words: 0 };
  const files = [...outer, besideFile(lastOf(outer), rest)];
  const inserted = readArgFile(
    reading.view.host,
    files,
    toSource(reading.place),
    reading.used,
    settings,
  );
  for (const each of inserted.reverse()) reading.inserted.push(each);
}

/** The words of the last of `files`, which the others include. */
function readArgFile(
  host: Host,
  files: readonly string[],
  from: Source,
  used: Usage,
  settings: ArgFileSettings,
): Inserted[] {
  const path = lastOf(files) as string;
  if (files.slice(0, -1).map(identityOf).includes(identityOf(path))) {
    failInFile(from, ({ messages, secrets }) =>
      messages.fileCycle(show(files.join(" -> "), secrets, AS_REASON)),
    );
  }
  checkDepth(files.length, from);
  used.reads++;
  if (used.reads > LIMITS.reads) {
    failAtLimit(from, ({ messages }) => messages.tooManyFiles(LIMITS.reads));
  }
  const content = decodeText(readBytes(host, path, used, from), path, settings.encoding);
  const inserted: Inserted[] = [];
  forEachLine(content, path, (line, source) => {
    for (const text of settings.format === "lines" ? [line] : splitWords(line, source, content)) {
      countWord(used, source);
      inserted.push({ text, place: source, files });
    }
  });
  return inserted;
}

/** Makes two spellings of one path alike, to find cycles. */
function identityOf(path: string): string {
  return withoutDots(path.split(/[/\\]+/)).join("/");
}

/** A path as seen from the folder of the file that names it. */
function besideFile(file: string | undefined, path: string): string {
  const folder = file === undefined || isRooted(path) ? "" : folderOf(file);
  return folder ? folder + path.replace(/^\.[/\\]/, "") : path;
}

/** The words of one line of a file in the "words" format. */
function* splitWords(line: string, source: FileLine, file: string): Generator<string> {
  let start = 0;
  while (start < line.length && line[start] !== "#") {
    if (start === line.length - 1 && line[start] === "\\") checkLoneBackslash(line, source, file);
    const { word, next } = readQuotedWord(line, start, source);
    yield word;
    start = next;
  }
}

/** A shell would continue the line. Only as an option's value at the very end is it surely a
 * word. */
function checkLoneBackslash(line: string, source: FileLine, file: string): void {
  const isValue = /^-[^=]+$/.test(lastOf(line.slice(0, -1).trim().split(/\s/)) ?? "");
  if (isValue && source.line === lineAt(file, file.trimEnd().length)) return;
  failInFile(source, ({ messages }) => [messages.loneBackslash, messages.dropBackslash]);
}

/** From an opening curly quote to the next curly quote of any kind. */
const CURLY_QUOTED = /[\u201c\u201e][^\u201c-\u201e]*[\u201c\u201d]|\u2018[^\u2018\u2019]*\u2019/y;

/** Around one word they are text. Around several, a word processor has put them for quotes. */
function checkCurlyQuote(line: string, index: number, source: Source): void {
  CURLY_QUOTED.lastIndex = index;
  const quoted = CURLY_QUOTED.exec(line)?.[0] ?? "";
  if (!/[ \t]/.test(quoted)) return;
  failInFile(source, ({ messages }) => [
    messages.curlyQuote(quoted[0] as string),
    messages.useStraightQuotes,
  ]);
}

/** What lies between two of these marks is literal. The empty mark is the end of the line. */
const WORD_MARKS = /[ \t\v\f]+|\\+"?|["'\u2018\u201c\u201e]|$/g;

/** The word at `start` without its quotes, and where the next one starts. */
function readQuotedWord(
  line: string,
  start: number,
  source: Source,
): { word: string; next: number } {
  let word = "";
  let open = "";
  let next = start;
  for (;;) {
    WORD_MARKS.lastIndex = next;
    const { 0: mark, index } = WORD_MARKS.exec(line) as RegExpExecArray;
    word += line.slice(next, index);
    next = index + mark.length;
    if (!open && mark.trim() === "") return { word, next };
    if (mark === "") refuseOpenQuote(line, open, source);
    // So that O'Brien is literal.
    const mayOpenSingle = !open && (index === start || line[index - 1] === "=");
    if (mark.endsWith('"') && open !== "'") {
      // As on Windows: before a quote, 2n backslashes give n, and one more makes the quote literal.
      const backslashes = mark.length - 1;
      word += "\\".repeat(backslashes >> 1);
      if (backslashes % 2 === 1) word += '"';
      else open = open ? "" : '"';
    } else if (mark === "'" && (open === mark || mayOpenSingle)) {
      open = open ? "" : mark;
    } else {
      if (!open && mark > "~") checkCurlyQuote(line, index, source);
      word += mark;
    }
  }
}

function refuseOpenQuote(line: string, mark: string, source: Source): never {
  failInFile(source, ({ messages }) => [
    messages.openQuote(mark),
    line.includes('\\"') ? messages.escapedQuote : undefined,
  ]);
}

// == Environment ==================================================================================
// `env` on an argument: a variable that gives the value when the command line does not.
// Needs: Crossings.

interface GivenSettings<Each> extends Open<Each> {
  /** The environment variable to read when the command line gives no value. Of a list, the first
   * that is set. */
  env?: string | readonly string[];
}

/** The long form says where the texts came from, and with `split: false` that they are items
 * already. */
type LongAnswer = {
  readonly texts: readonly string[];
  readonly name: string;
  readonly split?: boolean;
  /** Where a relative path among the texts starts. */
  readonly folder?: string | undefined;
};

interface Slot {
  /** What the environment has for it. */
  readEnv?: (host: Host) => LongAnswer | undefined;
}

const ENV_MESSAGES = {
  envNote: (variable: string): string => `[env: ${variable}]`,
  setVariable: (name: string, variable: string): string => `${name} can also be set by ${variable}`,
  envDenied: (permission: string): string =>
    `the environment could not be read; run Deno with ${permission}`,
};

interface MessageTables {
  env: typeof ENV_MESSAGES;
}

addFeature({
  settings: { env: "named positional: string texts" },
  messages: ENV_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      slot.variables = present(...[slot.spec.env].flat());
      slot.readEnv = (host) => firstSet(host, slot.variables ?? NONE);
      if (slot.variables.length > 0 && slot.isInRounds) {
        mistakeAt(slot, "a group with multiple holds no env");
      }
    },
    prepare(inner, model) {
      inner(model);
      model.variablesOf = ownVariables;
    },
    supply(inner, reading) {
      inner(reading);
      askSource(reading, "env", (slot) => slot.readEnv?.(reading.view.host));
    },
    gaps: (inner, reading) => [...inner(reading), ...idleSlots(reading)],
    tip: (inner, failure, tip) => inner(failure, variablesTip(failure, tip)),
    mention(inner, messages, slot) {
      const variable = slot.kind === "option" && slot.isHidden && slot.variables?.[0];
      return variable ? quoteName(variable) : inner(messages, slot);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      const variables = slot && view.model.variablesOf?.(slot).join(", ");
      if (variables) item.notes.source = view.messages.envNote(variables);
      return item;
    },
  },
});

/** The slots that the next source may fill. In a oneOf, a member from a stronger source shuts out
 * the others. */
function openSlots(reading: Reading): Slot[] {
  const slots = slotsAlong(reading.view.model);
  const lost = new Set([...shutOutSlots(reading, slots)].map(({ id }) => id));
  return slots
    .filter(takesProvided)
    .filter((slot) => !lost.has(slot.id) && !hasTokens(reading.tokens, slot));
}

/** Asks one source, once for each slot. A global that is declared again falls back on its twins. */
function askSource(
  reading: Reading,
  from: "env" | "provider",
  answerFor: (slot: Slot) => LongAnswer | undefined,
): void {
  const answers = new Map<Slot, LongAnswer | undefined>();
  const ask = (slot: Slot): void => {
    const own = answerFor(slot);
    const above = twinsOf(slot).find((twin) => answers.get(twin));
    answers.set(slot, own);
    if (own) supply(reading, slot, own, from);
    else if (above) shareWithTwin(reading, slot, answers.get(above) as LongAnswer, from);
  };
  for (const slot of openSlots(reading)) {
    if (from === "env" || !slot.shunsProviders) tolerate(reading, () => ask(slot), slot);
  }
}

/** An answer for a twin may not fit this slot's type, and is then the twin's alone. */
function shareWithTwin(
  reading: Reading,
  slot: Slot,
  answer: LongAnswer,
  from: "env" | "provider",
): void {
  const { tokens, converted, values } = reading;
  const { count } = tokens;
  try {
    supply(reading, slot, answer, from);
  } catch (error) {
    if (!isFault(error)) throw error;
    Object.assign(tokens, { count, revision: tokens.revision + 1 });
    converted.splice(count);
    tokens.latest[slot.id] = undefined;
    values[slot.id] = undefined;
  }
}

function firstSet(host: Host, names: readonly string[]): LongAnswer | undefined {
  for (const name of names) {
    const text = readVariable(host, name);
    if (text) return { texts: [text], name };
  }
  return undefined;
}

function ownVariables(slot: Slot): string[] {
  return [...new Set([slot, ...twinsOf(slot)].flatMap(({ variables = NONE }) => variables))];
}

/** Gives a slot texts from outside the command line. */
function supply(reading: Reading, slot: Slot, answer: LongAnswer, from: "env" | "provider"): void {
  const { tokens, values } = reading;
  const { texts, name, split = true, folder } = answer;
  const source: Source = { from, name };
  const first = tokens.count;
  const role: Role = { kind: split ? "supplied" : "item", slot, folder };
  // A built-in source may know a value that no text gives.
  const known = Note.on<{ marker: boolean }>(answer);
  if (known) {
    record(reading, role, undefined, source);
    values[slot.id] = known.marker;
    return;
  }
  for (const text of texts) record(reading, role, text, source);
  if (texts.length === 0 && slot.shape !== "one") {
    record(reading, { kind: "emptied", slot }, undefined, source);
  }
  if (slot.arity.min <= 1) checkCount(slot, texts.length, source);
  convertTokens(reading, first);
  // One text may hold several items, so a wide arity counts those.
  if (slot.arity.min > 1) checkCount(slot, (values[slot.id] as unknown[]).length, source);
}

function checkCount(slot: Slot, count: number, source: Source): void {
  // An option may repeat, so its items only have to make whole appearances.
  const repeats = slot.kind === "option" || slot.cut;
  const fitsList = fitsRepeats(slot, count) && (repeats || count <= slot.arity.max);
  if (slot.shape === "one" ? count <= 1 : fitsList) return;
  failIn(slot.model, "invalid-value", source, ({ messages }) =>
    messages.wrongCount(mention(messages, slot), count),
  );
}

/** The required arguments that a source has only turned off or emptied. */
function idleSlots(reading: Reading): Slot[] {
  const top = reading.view.model.lineage.flatMap((model) => model.top);
  return top.filter(
    (slot) => slot.required && !isGroup(slot) && !isGiven(reading, tokensOf(reading.tokens, slot)),
  );
}

/** Names the variables that could set what is missing, or the option that Deno needs for them. */
function variablesTip({ reading, messages }: Failure, tip: string | undefined): string | undefined {
  const slots = reading.missing.flatMap(leavesOf);
  const denied = slots.flatMap(ownVariables).filter((name) => isEnvDenied(name));
  if (denied.length > 0) return messages.envDenied(`--allow-env=${denied.join()}`);
  const tips = slots.map((slot) => {
    const variable = reading.view.model.variablesOf?.(slot)[0];
    return variable && !slot.isHidden && messages.setVariable(mention(messages, slot), variable);
  });
  return present(tip, ...tips).join("; ") || undefined;
}

// == Variable files ===============================================================================
// `envFile` on an argument: a variable that names a file with the value, as Docker's secrets do.
// Needs: Text files, Environment.

interface GivenSettings<Each> extends Open<Each> {
  /** A variable that names a file with the value. It ranks with `env`, and rules that out. */
  envFile?: string;
}

interface Notes {
  envFile?: string;
}

const ENV_FILE_MESSAGES = {
  envFileNote: (variable: string): string => `[env file: ${variable}]`,
};

interface MessageTables {
  envFile: typeof ENV_FILE_MESSAGES;
}

addFeature({
  settings: { envFile: "named positional: string" },
  brings: ["env"],
  messages: ENV_FILE_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      const { readEnv, spec } = slot;
      const { envFile } = spec;
      if (!envFile) return;
      if (slot.isInRounds) mistakeAt(slot, "a group with multiple holds no envFile");
      slot.readEnv = (host) => readEnvFile(host, slot, envFile, readEnv?.(host));
    },
    secrets: (inner, reading) => [...inner(reading), ...unreadSecrets(reading)],
    tip(inner, failure, tip) {
      const { reading, messages } = failure;
      const tips = reading.missing.flatMap(leavesOf).map((slot) => {
        const { env, envFile } = slot.spec;
        return (
          envFile &&
          !env &&
          !slot.isHidden &&
          messages.setVariable(mention(messages, slot), envFile)
        );
      });
      return inner(failure, present(tip, ...tips).join("; ") || undefined);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (slot?.spec.envFile) item.notes.envFile = view.messages.envFileNote(slot.spec.envFile);
      return item;
    },
  },
});

/** A file's secret is one even where the line has failed before the file was read. */
function unreadSecrets({ view, tokens }: Reading): string[] {
  const isUnread = (slot: Slot): boolean =>
    slot.isSecret && "envFile" in slot.spec && !hasTokens(tokens, slot);
  const slots = slotsAlong(view.model).filter(isUnread);
  return slots.flatMap((slot) => attempt(() => slot.readEnv?.(view.host))?.texts ?? NONE);
}

/** `direct` is what the slot's `env` has. */
function readEnvFile(
  host: Host,
  slot: Slot,
  name: string,
  direct: LongAnswer | undefined,
): LongAnswer | undefined {
  const path = readVariable(host, name);
  if (!path) return direct;
  const source: Source = { from: "env", name };
  if (direct) {
    failIn(slot.model, "conflict", source, ({ messages }) =>
      messages.conflict(quoteName(name), quoteName(direct.name)),
    );
  }
  try {
    // The file may be a pipe, which gives its bytes only once.
    const used = { reads: 1, bytes: 0, words: 0 };
    const bytes = consult("the host", () => readBytes(host, path, used, source));
    const text = decodeText(bytes, path).replace(/\r?\n$/, "");
    // Like an empty variable, an empty file gives nothing.
    return text ? { texts: [text], name } : undefined;
  } catch (error) {
    throw blame(slot.model, error);
  }
}

// == Providers ====================================================================================
// `providers` on a command: sources of values behind `env`. A new source is a `Provider`, and needs
// no change here.
// Needs: Environment.

interface CommandSettings {
  /** Sources of values for what the line and `env` leave open, strongest first. */
  providers?: readonly (Provider | AsyncProvider)[];
}

interface GivenSettings<Each> extends Open<Each> {
  /** With `false` no provider is asked for it, so that a config file cannot say `--yes`. */
  providers?: false;
}

/** `path` leads from the command that lists the provider to the argument's command. */
type Query = {
  readonly key: string;
  readonly names: readonly string[];
  readonly path: readonly string[];
};

type Answer = string | readonly string[] | LongAnswer | undefined;

type LookUp = (query: Query) => Answer;

/** `valueOf` gives an argument's value from the command line, `env`, the providers before this one
 * or its default. */
type LoadContext = Surroundings & { readonly command: Command; valueOf(key: string): unknown };

/** A source of values: a look-up, or a named loader that makes one for each parse.
 * @example const saved: Provider = ({ key }) => preferences.get(key); */
export type Provider = LookUp | { readonly name: string; load(context: LoadContext): LookUp };

/** A provider that may answer with promises, which `run` and `parseAsync` wait for.
 * @example const vault: AsyncProvider = async ({ key }) => (await secrets.read(key))?.text; */
export type AsyncProvider =
  | AsyncLookUp
  | { readonly name: string; load(context: LoadContext): AsyncLookUp | PromiseLike<AsyncLookUp> };

type AsyncLookUp = (query: Query) => Answer | PromiseLike<Answer>;

/** What the built-in providers know beside their context: the line, and who lists them. */
type Inside = { readonly reading: Reading; readonly owner: Model };

/** A provider, and the command that lists it. */
type Listing = { readonly owner: Model; readonly provider: AsyncProvider };

/** The note on a provider that reads variables, so that help and errors can name them. */
type VariableNamer = { readonly variableOf?: (query: Query) => string | undefined };

addFeature({
  settings: { providers: "command: list; named positional: false" },
  brings: ["env"],
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      slot.shunsProviders = slot.spec.providers === false || Boolean(slot.twin?.shunsProviders);
    },
    prepare(inner, model) {
      inner(model);
      model.variablesOf = (slot) => variablesOf(model, slot);
    },
    supply(inner, reading) {
      inner(reading);
      for (const listed of providersOf(reading.view.model)) askProvider(reading, listed);
    },
    store: (inner, reading, slot, soFar, token) =>
      inner(inFolderOf(reading, token), slot, soFar, token),
    warn(inner, reading) {
      inner(reading);
      for (const warning of reading.warnings ?? NONE) {
        const text = warning.text();
        if (text) warnUser(reading, text, warning.source);
      }
    },
    secrets: (inner, reading) => [...inner(reading), ...secretsOfProviders(reading)],
    tip(inner, failure, tip) {
      const { code, model, messages } = failure;
      const mayLackVariables =
        code === "missing-required" && providersOf(model).length > 0 && isEnvDenied();
      return inner(failure, mayLackVariables ? messages.envDenied("--allow-env") : tip);
    },
  },
});

/** The providers that apply in a command, strongest first. */
function providersOf(model: Model): Listing[] {
  return [...model.lineage]
    .reverse()
    .flatMap((owner) => (owner.spec.providers ?? NONE).map((provider) => ({ owner, provider })));
}

/** A command's providers are asked for its own slots, those below it, and the globals above it. */
function isInReach(owner: Model, slot: Slot): boolean {
  return (
    slot.id >= owner.firstId || slot.names.some((name) => findName(owner, name)?.slot === slot)
  );
}

function askProvider(reading: Reading, listed: Listing): void {
  // A broken config file is a fault even if the line leaves nothing open.
  loaded(reading, listed);
  askSource(reading, "provider", (slot) => providedFor(reading, listed, slot));
}

function providedFor(reading: Reading, listed: Listing, slot: Slot): LongAnswer | undefined {
  const { owner, provider } = listed;
  if (!takesProvided(slot) || !isInReach(owner, slot)) return undefined;
  const lookUp = loaded(reading, listed);
  return toLongAnswer(
    consult("a provider", () => lookUp(queryFor(owner, slot))),
    provider,
  );
}

/** A provider is loaded once for each parse. */
function loaded(reading: Reading, { owner, provider }: Listing): AsyncLookUp {
  if (isPromise(provider)) throw new SpecError("a provider is a promise: await it first");
  if (!("load" in provider)) return provider;
  reading.lookUps ??= new Map();
  const own = reading.lookUps.get(owner) ?? new Map<object, unknown>();
  reading.lookUps.set(owner, own);
  if (!own.has(provider)) {
    // One that fails has no answers, and is not loaded again to word its own fault.
    own.set(provider, () => undefined);
    own.set(
      provider,
      consult("a provider", () => provider.load(loadContext(reading, owner))),
    );
  }
  return own.get(provider) as AsyncLookUp;
}

function loadContext(reading: Reading, owner: Model): LoadContext {
  const { model, host, messages } = reading.view;
  const byKey = new Map<string, Slot[]>();
  for (const slot of slotsAlong(model).filter(takesProvided)) addTo(byKey, slot.key, slot);
  const context: LoadContext = {
    host,
    messages,
    command: owner.command,
    valueOf: (key) => deepestValue(reading, byKey.get(key) ?? NONE),
  };
  return Note.attach(context, { reading, owner } satisfies Inside);
}

/** The note is for the built-in providers, which also go by the slot's groups. */
function queryFor(owner: Model, slot: Slot): Query {
  return Note.attach(
    { key: slot.key, names: slot.names, path: pathOf(slot.model).slice(owner.depth) },
    slot,
  );
}

function toLongAnswer(answer: Answer, provider: AsyncProvider): LongAnswer | undefined {
  if (answer === undefined || answer === null) return undefined;
  const long =
    isObject(answer) && "texts" in answer
      ? answer
      : { texts: answer, name: provider.name || "provider" };
  const texts = [long.texts].flat().map((text) => String(consult("a provider", () => text)));
  return Note.attach({ ...long, texts }, Note.on(long));
}

/** The variables that can set a slot in a command, strongest first. */
function variablesOf(model: Model, slot: Slot): string[] {
  if (!takesProvided(slot) || slot.shunsProviders) return ownVariables(slot);
  const prefixed = providersOf(model)
    .filter(({ owner }) => isInReach(owner, slot))
    .map(({ owner, provider }) =>
      Note.on<VariableNamer>(provider)?.variableOf?.(queryFor(owner, slot)),
    );
  return [...new Set(present(...ownVariables(slot), ...prefixed))];
}

/** A provider's secret is one even where a stronger source has won, or the line failed first. */
function secretsOfProviders(reading: Reading): string[] {
  const slots = slotsAlong(reading.view.model).filter(({ isSecret }) => isSecret);
  const warned = reading.warnings?.length ?? 0;
  const secrets = providersOf(reading.view.model).flatMap((listed) =>
    slots.flatMap((slot) => attempt(() => providedFor(reading, listed, slot))?.texts ?? NONE),
  );
  // An answer that is only looked at is no cause to warn.
  reading.warnings?.splice(warned);
  return secrets;
}

/** A converter is told the folder of the file that its text comes from. */
function inFolderOf(reading: Reading, token: Token): Reading {
  const role = roleOf(reading.tokens, token);
  const folder = "folder" in role && role.folder;
  if (!folder) return reading;
  const { model, host } = reading.view;
  return { ...reading, view: Object.assign(new View(model, host), { folder }) };
}

// == Terminal =====================================================================================
// The host's questions to the user.
// Signs: interactive prompt
// Needs: Encodings, Disk.

export interface Host {
  /** One line of input, or `undefined` at the end of input. */
  prompt(text: string, settings: { readonly secret: boolean }): string | undefined;
  /** Whether standard input is a terminal, so that a missing value may be asked for. */
  readonly interactive: boolean;
}

interface NodeTerminal {
  setRawMode(raw: boolean): void;
}

interface NodeProcess {
  execPath?: string;
  listenerCount?(signal: string): number;

  /** A Worker's is no terminal. */
  stdin?: Partial<NodeTerminal>;
}

interface NodeModules {
  tty: {
    isatty(descriptor: number): boolean;
    ReadStream: new (descriptor: number) => NodeTerminal;
  };
  child_process: {
    spawnSync(program: string, args: string[], settings: object): { stdout: Uint8Array | null };
  };
  "node:sea": { isSea(): boolean } | undefined;
}

extendHost({
  prompt: askRealUser,
  get interactive() {
    if (runtime.Deno) return runtime.Deno.stdin.isTerminal();
    return runtime.process?.getBuiltinModule?.("tty").isatty(0) ?? false;
  },
});

/** An answer that is not UTF-8, or has no end. The caller has the words for it. */
class BadLine extends Error {}

const LONGEST_ANSWER = 2 ** 20;

const KEYS = { interrupt: 3, endOfInput: 4, lineFeed: 10, enter: 13 };

function askRealUser(text: string, { secret }: { secret: boolean }): string | undefined {
  const { interactive } = REAL_HOST;
  // A listener would keep Ctrl-C from ending the wait, so then the key itself has to be read.
  const raw = interactive && (secret || Boolean(runtime.process?.listenerCount?.("SIGINT")));
  // Echo goes off before the question shows, so that the fastest typist is covered too.
  if (raw) setRawMode(true);
  try {
    const reader = interactive ? openTerminal(asQuestion(text), raw) : openStdin();
    const line = readRealLine(raw && !secret ? withEcho(reader) : reader, raw);
    if (!line) return undefined;
    const answer = attempt(() => new runtime.TextDecoder("utf-8", { fatal: true }).decode(line));
    if (answer === undefined) throw new BadLine();
    return raw ? afterEditing(answer) : answer.replace(/\r$/, "");
  } finally {
    if (raw) {
      setRawMode(false);
      writeQuestion("\n");
    }
  }
}

/** A Worker's stream would hold the text back while the thread waits for the answer. */
function writeQuestion(text: string): void {
  const stream = runtime.process?.stderr;
  if (stream && stream.fd === undefined) writeWhole(2, text);
  else writeReal("stderr", text);
}

/** "Name" gives "Name: ", and "Sure?" gives "Sure? ". */
function asQuestion(text: string): string {
  if (/\s$/.test(text)) return text;
  return /[:?>]$/.test(text) ? `${text} ` : `${text}: `;
}

/** The terminal as a Worker reaches it. Only the stream that turned echo off can turn it on. */
let workerTerminal: NodeTerminal | undefined;

function setRawMode(raw: boolean): void {
  const { process, Deno } = runtime;
  if (Deno) {
    Deno.stdin.setRaw(raw);
  } else if (process?.stdin?.setRawMode) {
    process.stdin.setRawMode(raw);
  } else if (process?.getBuiltinModule) {
    workerTerminal ??= new (process.getBuiltinModule("tty").ReadStream)(0);
    workerTerminal.setRawMode(raw);
  }
}

/** Reads byte by byte, to leave what follows the line to the program. */
function readRealLine(reader: Reader, raw: boolean): Uint8Array | undefined {
  const buffer = new Uint8Array(1);
  const line: number[] = [];
  while (reader.readSync(buffer)) {
    const byte = buffer[0] as number;
    if (byte === KEYS.lineFeed || (raw && byte === KEYS.enter)) return new Uint8Array(line);
    if (raw && byte === KEYS.interrupt) throw new ExitRequest(130);
    if (raw && byte === KEYS.endOfInput) break;
    if (line.length >= LONGEST_ANSWER) throw new BadLine();
    line.push(byte);
  }
  return line.length > 0 ? new Uint8Array(line) : undefined;
}

/** In raw mode the terminal shows nothing by itself. */
function withEcho(reader: Reader): Reader {
  const decoder = new runtime.TextDecoder("utf-8");
  let typed = "";
  let shown = "";
  return {
    readSync(buffer) {
      const count = reader.readSync(buffer);
      typed += decoder.decode(buffer.subarray(0, count ?? 0), { stream: true });
      const text = afterEditing(typed);
      const erased = "\b \b".repeat(widthOf(shown));
      writeQuestion(text.startsWith(shown) ? text.slice(shown.length) : erased + text);
      shown = text;
      return count;
    },
  };
}

/** One key: an escape sequence, as an arrow, a function key or Alt with a letter sends, or one
 * character. */
const KEY = "\x1b(?:\\[\\[.|\\[[0-?]*[ -/]*[@-~]|O.|[ -~])|.";
const CTRL_U = "\x15";
const CTRL_W = "\x17";

/** In raw mode the editing keys are ours to obey. Any other key that is no text is dropped. */
function afterEditing(typed: string): string {
  let text = "";
  for (const [key] of typed.matchAll(new RegExp(KEY, "gsu"))) {
    if (key === "\b" || key === "\x7f") {
      text = text.replace(/.$/su, "");
    } else if (key === CTRL_U) {
      text = "";
    } else if (key === CTRL_W) {
      text = text.slice(0, text.trimEnd().lastIndexOf(" ") + 1);
    } else if (/^[ -~\xa0-\uffff]/.test(key)) {
      text += key;
    }
  }
  return text;
}

/** From a Windows console, Node's `readSync` gives the bytes of a code page, which lacks most
 * characters. A single executable would start itself and not Node. */
function needsConsoleReader(): boolean {
  const { process, Deno } = runtime;
  if (!isWindows() || Deno || process?.versions?.bun) return false;
  return !process?.getBuiltinModule?.("node:sea")?.isSea();
}

/** Asks, and passes on what is typed up to a key that ends a line. It gets `raw` and the
 * question. */
const CONSOLE_SCRIPT = `process.stdin.setRawMode(process.argv[1] === "true");
process.stderr.write(process.argv[2]);
process.stdin.on("data", (bytes) => {
  fs.writeSync(1, bytes);
  if (bytes.some((byte) => [3, 4, 10, 13].includes(byte))) process.exit();
});`;

/** What the console gave and no prompt has taken yet, as when two lines are pasted. The next byte
 * is the last. */
let typedAhead: number[] = [];

/** Shows the question, and gives the reader of its answer. */
function openTerminal(question: string, raw: boolean): Reader {
  const usesChild = needsConsoleReader();
  if (usesChild && typedAhead.length === 0) typedAhead = askByChild(question, raw);
  else writeQuestion(question);
  if (!usesChild) return openStdin();
  return {
    readSync(buffer) {
      if (typedAhead.length === 0) typedAhead = askByChild("", raw);
      const byte = typedAhead.pop();
      buffer[0] = byte ?? 0;
      return byte === undefined ? 0 : 1;
    },
  };
}

/** Only `process.stdin` reads the console as Unicode, and only a child process can wait for
 * that. */
function askByChild(question: string, raw: boolean): number[] {
  const { process } = runtime;
  const env = { ...process?.env, NODE_OPTIONS: "", ELECTRON_RUN_AS_NODE: "1" };
  const child = process
    ?.getBuiltinModule?.("child_process")
    .spawnSync(process.execPath ?? "node", ["-e", CONSOLE_SCRIPT, `${raw}`, question], {
      stdio: ["inherit", "pipe", "inherit"],
      env,
    });
  // Enter is CR where input is hidden and CRLF where it is not, and the next prompt may be either.
  const bytes = [...(child?.stdout ?? NONE)];
  const ends = bytes.filter((byte, i) => byte !== KEYS.lineFeed || bytes[i - 1] !== KEYS.enter);
  return ends.map((byte) => (byte === KEYS.enter ? KEYS.lineFeed : byte)).reverse();
}

// == Prompts ======================================================================================
// `prompt` on an option, a positional or a flag: the user is asked for its value.
// Needs: Arity, Terminal.

interface PromptSettings {
  /** The question. By default it is the label. */
  text?: string;
  /** Asks again to confirm, as for a new password. */
  twice?: boolean;
  /** With `false` it is an ordinary option, which asks only when it is required and missing. */
  bare?: boolean;
}

interface TextSettings {
  /** Asks for the value when the option is given bare, or when it is required and missing on a
   * terminal. */
  prompt?: boolean | string | PromptSettings;
}

interface FlagSettings {
  /** Asks yes or no on a terminal, if no source has given it. Enter keeps the default. */
  prompt?: boolean | string | Pick<PromptSettings, "text">;
}

const PROMPT_MESSAGES = {
  noAnswer: (name: string): string => `the input ended before a value for ${name}`,
  badAnswer: "expected a line of UTF-8, of at most 1 MiB",
  emptyAnswer: "it cannot be empty",
  differentAnswer: "the two answers differ",
  askAgain: "Once more, to confirm",
  answerYes: "y",
  answerNo: "n",
};

interface MessageTables {
  prompt: typeof PROMPT_MESSAGES;
}

addFeature({
  settings: { prompt: "value flag: boolean string object" },
  brings: ["arity"],
  messages: PROMPT_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      if (slot.spec.prompt) makeAsked(slot);
    },
    gaps(inner, reading) {
      const gaps = new Set(inner(reading));
      const slots = slotsAlong(reading.view.model).filter(({ spec }) => spec.prompt);
      const due = slots.filter((slot) => isToBeAsked(reading, slot, gaps));
      reading.questions = due.filter((slot) => !askedTwin(reading, slot, due));
      return [...gaps].filter((slot) => !due.includes(slot) && !askedTwin(reading, slot, due));
    },
    ask(inner, reading) {
      inner(reading);
      reading.validated = new Set();
      const { questions = NONE } = reading;
      for (const slot of questions) askUser(reading, slot);
      for (const slot of slotsAlong(reading.view.model)) shareAnswer(reading, slot, questions);
    },
  },
});

/** How often a refused answer is asked for on a terminal. */
const TRIES = 3;

function promptOf({ spec: { prompt } }: Slot): PromptSettings {
  if (isString(prompt)) return { text: prompt };
  return isObject(prompt) ? prompt : {};
}

function makeAsked(slot: Slot): void {
  if (slot.isInRounds) mistakeAt(slot, "a group with multiple holds no prompt");
  if (slot.arity.max === 0) return;
  const asksBare = slot.kind === "option" && promptOf(slot).bare !== false;
  if ((asksBare && slot.fallback !== undefined) || slot.arity.min > 1) {
    mistakeAt(slot, "prompt needs one value and no fallback");
  }
  slot.isAsked = true;
  slot.mayBeBare ||= asksBare;
  slot.takesOnlyAttached ||= asksBare;
}

/** A bare option asks wherever its input is, and anything else only on a terminal. */
function isToBeAsked(reading: Reading, slot: Slot, gaps: ReadonlySet<Slot>): boolean {
  const { tokens, view } = reading;
  if (slot.arity.max === 0) {
    const isDue = groupsOf(slot).every(
      (outer) => !isChoice(outer) && isThere(reading, outer, tokensOf(tokens, outer)),
    );
    return isDue && !hasTokens(tokens, slot) && view.host.interactive;
  }
  if (isSlotUsed(reading, slot)) return unanswered(tokens, slot).length > 0;
  return gaps.has(slot) && view.host.interactive;
}

/** Where an option is given bare, and no later appearance overwrites that. */
function unanswered(tokens: Tokens, slot: Slot): Token[] {
  const counted =
    slot.fallback === undefined
      ? tokensOf(tokens, slot).slice(slot.shape === "one" ? -1 : 0)
      : NONE;
  return counted.filter(
    (token) => tokens.texts[token] === undefined && roleOf(tokens, token).kind !== "emptied",
  );
}

/** The global above whose answer a slot gets, if it declares that again and has no value. */
function askedTwin({ tokens }: Reading, slot: Slot, asked: readonly Slot[]): Slot | undefined {
  return hasTokens(tokens, slot) ? undefined : twinsOf(slot).find((twin) => asked.includes(twin));
}

function shareAnswer(reading: Reading, slot: Slot, asked: readonly Slot[]): void {
  const { tokens } = reading;
  const twin = askedTwin(reading, slot, asked);
  const first = tokens.count;
  for (const token of twin ? tokensOf(tokens, twin) : NONE) {
    const text = tokens.texts[token];
    if (text) record(reading, { kind: "supplied", slot }, text, { from: "prompt" });
  }
  convertTokens(reading, first);
}

/** A missing value is asked for as if its option had been given bare. */
function askUser(reading: Reading, slot: Slot): void {
  const { tokens } = reading;
  const source: Source = { from: "prompt" };
  const isMissing = slot.arity.max === 0 ? !hasTokens(tokens, slot) : !isSlotUsed(reading, slot);
  const due = isMissing
    ? [record(reading, { kind: "supplied", slot }, undefined, source)]
    : unanswered(tokens, slot);
  for (const token of due) {
    tokens.places[token] = source;
    askUntilAccepted(reading, slot, token);
  }
}

/** A wrong answer is refused before the next question. */
function askUntilAccepted(reading: Reading, slot: Slot, token: Token): void {
  const { tokens, view } = reading;
  const copied = tokens.texts[originalOf(tokens, token) ?? token];
  for (let tries = 1; ; tries++) {
    try {
      acceptAnswer(reading, slot, token, copied ?? readAnswer(reading, slot, token));
      return;
    } catch (error) {
      const mayRetry = tries < TRIES && copied === undefined && view.host.interactive;
      if (!mayRetry || !isFault(error) || error.code !== "invalid-value") throw error;
      const { message, tip } = wordFault(reading, error);
      const pen = errorPen(reading);
      const remark = drawRemark(
        pen,
        pen.style("error", view.messages.error),
        present(message, tip).join("; "),
      );
      consult("the host", () => print(view.host, "stderr", remark));
    }
  }
}

function acceptAnswer(reading: Reading, slot: Slot, token: Token, answer: string): void {
  const { tokens, converted, values, view } = reading;
  delete converted[token];
  tokens.texts[token] = answer;
  // A flag whose default is `null` stays that, which no text gives.
  if (slot.arity.max === 0 && answer === "") converted[token] = null;
  const isOpen = unanswered(tokens, slot).length > 0;
  values[slot.id] = valueFrom(reading, slot, tokensOf(tokens, slot));
  // On a terminal, `validate` can have its say while there is still someone to ask.
  if (isOpen || !view.host.interactive) return;
  reading.seams.value(reading, slot);
  reading.validated?.add(slot);
}

function readAnswer(reading: Reading, slot: Slot, token: Token): string {
  const { view, tokens } = reading;
  const { messages } = view;
  const refuseAnswer = (reason: string): never =>
    failIn(slot.model, "invalid-value", sourceAt(tokens, token), () =>
      messages.refused(mentionAt(messages, tokens, token), reason),
    );
  const read = (question: string): string => {
    try {
      const answer = consult("the prompt", () =>
        view.host.prompt(unstyled(view.model, question), { secret: slot.isSecret }),
      );
      if (isString(answer)) return answer;
    } catch (error) {
      if (error instanceof BadLine) refuseAnswer(messages.badAnswer);
      throw error;
    }
    failIn(slot.model, "missing-value", sourceAt(tokens, token), () =>
      messages.noAnswer(mentionAt(messages, tokens, token)),
    );
  };
  const choices = slot.isSecret ? NONE : (view.model.seams.item(view, slot).choices ?? NONE);
  const answer = read(questionFor(view, slot, choices));
  if (slot.arity.max === 0) return asBoolean(messages, slot, answer.trim());
  if (answer === "" && slot.required) refuseAnswer(messages.emptyAnswer);
  if (promptOf(slot).twice && read(messages.askAgain) !== answer) {
    refuseAnswer(messages.differentAnswer);
  }
  // Among choices that are numbers, a name outranks a place in the list.
  const isPlace = /^\d+$/.test(answer) && !choices.includes(answer) && view.host.interactive;
  return (isPlace && choices[Number(answer) - 1]) || answer;
}

function questionFor(view: View, slot: Slot, choices: readonly string[]): string {
  const { messages, host } = view;
  const { text } = promptOf(slot);
  const own = text === undefined ? undefined : authorsText(view, text);
  if (slot.arity.max === 0) {
    const { answerYes: yes, answerNo: no } = messages;
    const marked = (word: string, value: boolean): string =>
      absentValue(slot) === value ? word.toUpperCase() : word;
    const question = own ?? (authorsText(view, slot.spec.description, slot) || mainName(slot));
    return `${question.trimEnd()} [${marked(yes, true)}/${marked(no, false)}] `;
  }
  const list = host.interactive
    ? choices.map((each, i) => `  ${i + 1}) ${withoutGuards(showValue(each))}\n`)
    : NONE;
  return list.join("") + (own ?? `${labelOf(messages, slot)}: `);
}

/** What the flag's converter gets for an answer. Enter alone keeps the default. */
function asBoolean({ answerYes: yes, answerNo: no }: Phrases, slot: Slot, answer: string): string {
  if (answer === "") return `${absentValue(slot) ?? ""}`;
  const word = answer.toLowerCase();
  if (word === yes || word === "y") return "true";
  return word === no || word === "n" ? "false" : answer;
}

// == Secrets ======================================================================================
// `secret` on an option or a positional: its value stays out of all that is shown, from whichever
// source it comes and wherever its word goes.
// Needs: Crossings.

interface TextSettings {
  /** Turns echo off at the prompt, and keeps the value out of errors, traces and help. */
  secret?: boolean;
}

addFeature({
  settings: { secret: "value: boolean" },
  hooks: {
    addSlot(inner, slot) {
      inner(slot);
      if (slot.spec.secret) slot.isSecret = true;
    },
    secrets: (inner, reading) => [...inner(reading), ...secretsOfLine(reading)],
  },
});

function secretsOfLine(reading: Reading): string[] {
  const { tokens } = reading;
  const { model } = reading.view;
  const slots = slotsAlong(model).filter(({ isSecret }) => isSecret);
  const names = toSecrets(slots.flatMap((slot) => slot.names).map((name) => fold(model, name)));
  const line: SecretLine = { model, tokens, names, hasSecretPositional: slots.some(isPositional) };
  return [
    ...(reading.knownSecrets ?? NONE),
    ...slots.flatMap((slot) => secretsOfSlot(reading, slot)),
    ...tokens.texts.flatMap((word, token) =>
      word === undefined ? [] : secretsInWord(line, word, token),
    ),
  ];
}

/** What was given for a secret, what that became, and what it replaces. */
function secretsOfSlot({ view, tokens, converted }: Reading, slot: Slot): string[] {
  const { spec, type } = slot;
  const given = tokensOf(tokens, slot).flatMap((token) => [tokens.texts[token], converted[token]]);
  const variables = present(
    ...(slot.variables ?? NONE).map((name) => readVariable(view.host, name)),
  );
  const defaults = attempt(() => formatItems(slot, spec.default)) ?? NONE;
  const fallback =
    slot.fallback === undefined ? undefined : attempt(() => formatWith(type, slot.fallback));
  return textsInside([
    given,
    tokens.computed?.get(slot.id)?.value,
    variables.map((text) => attempt(() => splitText(slot, text))),
    variables,
    spec.default,
    defaults,
    slot.fallback,
    fallback,
  ]);
}

/** Each text in a value, at any depth. The keys of a map or an object are no secret. */
function textsInside(value: unknown): string[] {
  // A set is also walked over what is added to it, and takes each part of a cycle once.
  const parts = new Set([value]);
  const texts: string[] = [];
  for (const part of parts) {
    if (part === undefined || part === null || typeof part === "boolean") continue;
    if (!Array.isArray(part)) texts.push(attempt(() => String(part)) ?? "");
    // A message may quote it as JSON.
    if (isString(part)) texts.push(JSON.stringify(part).slice(1, -1));
    if (!isObject(part) || ArrayBuffer.isView(part)) continue;
    const isCollection = part instanceof Map || part instanceof Set;
    for (const inner of isCollection ? part.values() : Object.values(part)) parts.add(inner);
  }
  return texts;
}

// -- Words that went elsewhere --------------------------------------------------------------------

interface SecretLine {
  readonly model: Model;
  readonly tokens: Tokens;
  /** The folded names of the secret options. */
  readonly names: Secrets;
  readonly hasSecretPositional: boolean;
}

/** What may be a secret in a word that no secret slot has got. */
function secretsInWord(line: SecretLine, word: string, token: Token): string[] {
  const role = roleOf(line.tokens, token);
  const wasSecret = role.kind === "overruled" && role.former.isSecret;
  const mayBePositional = role.kind === "refused" && line.hasSecretPositional;
  const isWhole = wasSecret || mayBePositional || followsSecretName(line, token);
  return present(
    isWhole && word,
    // An @file that cannot be read is named by its path.
    isWhole && word[0] === "@" && word.slice(1),
    attachedToSecret(line, word),
  );
}

/** In `--password hunter2` the option may take no value, or not be read as an option at all. */
function followsSecretName({ model, tokens, names }: SecretLine, token: Token): boolean {
  if (!isLoose(tokens, token)) return false;
  const previous = fold(model, tokens.texts[tokenBefore(tokens, token)] ?? "");
  const bare = bareOptionBefore(tokens, token);
  return names.texts.has(previous) || Boolean(bare?.slot.isSecret);
}

/** The value in "--token=abc", "-vtabc" or "--token abc", where that was not read as an option. */
function attachedToSecret({ model, names }: SecretLine, word: string): string | undefined {
  if (names.texts.size === 0) return undefined;
  const meaning = classify(model, word);
  if (meaning.kind === "attached" && meaning.name.slot.isSecret) return meaning.value;
  const letter = meaning.kind === "cluster" ? `-${word[meaning.end - 1]}` : "";
  const end =
    meaning.kind === "cluster" && names.texts.has(fold(model, letter))
      ? meaning.end
      : matchAt(fold(model, word), 0, names);
  const rest = word.slice(end);
  // "--tokens" is a typo, and masking every "s" would help nobody.
  if (end === 0 || (end > 2 && !letter && /^\w{1,2}$/.test(rest))) return undefined;
  const value = rest.replace(/^[\s:=]+/, "");
  // A short value inside a word would not be found there.
  return value === rest && value !== "" && value.length < 4 ? word : value;
}

// == Computed defaults ============================================================================
// `defaultFrom` on an argument: a default that depends on the values of others.
// Needs: Crossings.

/** The final value of another argument on the path, by that argument or by its key. */
interface ValueReader {
  <Value>(argument: Argument<Value>): Value;
  (key: string): unknown;
}

interface CommonSettings<Value> {
  /** Computes the default from other arguments, only when no source has given a value. Help shows
   * `defaultLabel` for it. */
  defaultFrom?(read: ValueReader): Value;
}

addFeature({
  settings: { defaultFrom: "named positional: function" },
  hooks: {
    prepare(inner, model) {
      for (const slot of model.slots) {
        if (slot.spec.defaultFrom) makeComputed(slot);
      }
      inner(model);
    },
    value(inner, reading, slot) {
      if (!slot.isComputed || hasTokens(reading.tokens, slot)) return inner(reading, slot);
      return consult("defaultFrom", () => computedDefault(reading, slot));
    },
    values(inner, reading, model) {
      // The others come first, so that `validate` has refused what `defaultFrom` cannot use.
      const isLate = (slot: Slot): number => Number(leavesOf(slot).some((leaf) => leaf.isComputed));
      return inner(reading, {
        ...model,
        top: [...model.top].sort((a, b) => isLate(a) - isLate(b)),
      });
    },
  },
});

function makeComputed(slot: Slot): void {
  const { spec, kind, isInRounds } = slot;
  if ((kind !== "option" && !isPositional(slot)) || isInRounds) {
    mistakeAt(slot, "defaultFrom is not for a group, a round of one, or a passthrough");
  }
  if (spec.required || spec.default !== undefined) {
    mistakeAt(slot, "defaultFrom rules out required and a default");
  }
  if (slot.arity.max === 0 && "prompt" in spec) mistakeAt(slot, "defaultFrom rules out its prompt");
  slot.isComputed = true;
  slot.required = false;
}

function computedDefault(reading: Reading, slot: Slot): unknown {
  reading.tokens.computed ??= new Map();
  const { computed } = reading.tokens;
  const known = computed.get(slot.id);
  if (known) return known.value;
  if (computed.has(slot.id)) mistakeAt(slot, "its defaultFrom needs its own value, in a circle");
  const read = (wanted: Argument | string): unknown =>
    uncheckedValue(reading, slotFor(reading, slot.model, wanted));
  computed.set(slot.id, undefined);
  try {
    const value = slot.spec.defaultFrom?.(read as ValueReader);
    computed.set(slot.id, { value });
    return value;
  } catch (error) {
    computed.delete(slot.id);
    throw blame(slot.model, error);
  }
}

// == Relations ====================================================================================
// `relations` on a command: rules between its arguments that overlap, so that no groups hold them.
// Needs: Crossings.

/** What follows if an argument is used. A default or a flag that is off is no use. */
interface Relation<Values> {
  /** None of these may be used too. */
  conflicts?: readonly NameOf<keyof Values>[];
  /** Each of these has to be used too. */
  requires?: readonly NameOf<keyof Values>[];
  /** Values for those that no source has given. */
  implies?: Partial<Values>;
}

interface HandlerSettings<Values> {
  /** Rules between its arguments, by key: `{ json: { conflicts: ["table"] } }`. */
  relations?: Partial<Record<NameOf<keyof Values>, Relation<Values>>>;
}

/** The checked form of a relation. */
interface Rule {
  readonly slot: Slot;
  readonly conflicts: readonly Slot[];
  readonly requires: readonly Slot[];
  readonly implies: readonly (readonly [Slot, unknown])[];
}

interface Model {
  rules?: readonly Rule[];
}

interface Notes {
  relations?: string;
}

const RELATION_MESSAGES = {
  neededBy: (name: string, user: string): string => `missing ${name}, which ${user} requires`,
  excludesNote: (names: string): string => `[not with: ${names}]`,
  needsNote: (names: string): string => `[requires: ${names}]`,
  impliesNote: (values: string): string => `[implies: ${values}]`,
};

interface MessageTables {
  relation: typeof RELATION_MESSAGES;
}

addFeature({
  settings: { relations: "command: object" },
  messages: RELATION_MESSAGES,
  hooks: {
    prepare(inner, model) {
      inner(model);
      const relations: Record<string, Relation<Fields>> = model.spec.relations ?? {};
      model.rules = Object.entries(relations).map(([key, each]) => ruleOf(model, key, each));
    },
    store(inner, reading, slot, soFar, token) {
      const role = roleOf(reading.tokens, token);
      if (role.kind !== "implied") return inner(reading, slot, soFar, token);
      return slot.shape === "one" ? role.value : [...(role.value as Iterable<unknown>)];
    },
    check: applyRules,
    ask(inner, reading) {
      inner(reading);
      // An answer may have used another argument.
      if (reading.questions?.length) applyRules(doNothing, reading);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (slot) item.notes.relations = relationNotes(view, slot);
      return item;
    },
  },
});

function ruleOf(model: Model, key: string, relation: Relation<Fields> = {}): Rule {
  const find = (name: string): Slot =>
    model.slots.find((each) => !each.isBuiltIn && dottedKey(each) === name) ??
    mistakeIn(model, `relations: there is no argument '${name}'`);
  const slot = find(key);
  const { conflicts = [], requires = [], implies = {}, ...others } = relation;
  if (Object.keys(others).length > 0 || !isStringArray(conflicts) || !isStringArray(requires)) {
    mistakeAt(slot, "a relation has the lists conflicts and requires, and the object implies");
  }
  if (conflicts.includes(key)) mistakeAt(slot, "it conflicts with itself");
  const implied = Object.entries(implies).filter(([, value]) => value !== undefined);
  const rule: Rule = {
    slot,
    conflicts: conflicts.map(find),
    requires: requires.map(find),
    implies: implied.map(([name, value]) => [find(name), value]),
  };
  for (const [target] of rule.implies) {
    if (isGroup(target) || target.isInRounds) mistakeAt(target, "a group cannot be implied");
    target.mayBeImplied = true;
  }
  for (const leaf of rule.requires.flatMap(leavesOf)) leaf.mayBeRequired = true;
  for (const other of rule.conflicts) {
    exclude(slot, other);
    exclude(other, slot);
  }
  return rule;
}

function exclude(slot: Slot, other: Slot): void {
  for (const leaf of leavesOf(slot)) leaf.excludes = [...(leaf.excludes ?? NONE), other];
}

/** `checkOthers` finds what every line needs, which outranks what only this one does. */
function applyRules(checkOthers: Stage, reading: Reading): void {
  const { tokens } = reading;
  const judged = (slot: Slot): Slot =>
    lastOf(withTwins(reading, slot).filter((each) => hasTokens(tokens, each))) ?? slot;
  const isOn = (slot: Slot): boolean => isSlotUsed(reading, judged(slot));
  const leader = (slot: Slot): Token =>
    leaderOf(reading, judged(slot), tokensOf(tokens, judged(slot))) as Token;
  const waiting = reading.view.model.lineage.flatMap((model) => model.rules ?? NONE);
  for (const { implies } of waiting.filter(({ slot }) => reading.spoiled?.has(slot.id))) {
    for (const [target] of implies) reading.spoiled?.add(target.id);
  }
  // An implied value may use an argument with rules of its own. A set grows as it is walked.
  const rules = new Set(waiting.filter(({ slot }) => isOn(slot)));
  for (const rule of rules) {
    tolerate(reading, () => imply(reading, rule, leader(rule.slot)));
    for (const each of waiting.filter(({ slot }) => isOn(slot))) rules.add(each);
  }
  for (const { slot, conflicts } of rules) {
    for (const other of conflicts.filter(isOn)) {
      const [one, two] = [leader(slot), leader(other)];
      tolerate(reading, () => refuseConflict(tokens, Math.min(one, two), Math.max(one, two)));
    }
  }
  checkOthers(reading);
  for (const { slot, requires } of rules) {
    const lacked = requires.filter((each) => !isOn(each) && !reading.spoiled?.has(each.id));
    if (lacked.length > 0) tolerate(reading, () => refuseLack(reading, lacked, leader(slot)));
  }
}

/** A slot, and those on the line that declare it again. */
function withTwins({ view }: Reading, slot: Slot): Slot[] {
  if (!slot.isGlobal) return [slot];
  return [slot, ...slotsAlong(view.model).filter((each) => twinsOf(each).includes(slot))];
}

/** Two arguments that imply different values for one are a conflict. */
function imply(reading: Reading, rule: Rule, cause: Token): void {
  const { tokens } = reading;
  const role = roleOf(tokens, cause);
  const text = "text" in role ? role.text : nameInNote(reading.view, rule.slot);
  const isProvided =
    role.kind === "implied" ? role.isProvided : sourceAt(tokens, cause).from === "provider";
  for (const [target, value] of rule.implies) {
    const earlier = tokens.latest[target.id] ?? -1;
    const other = tokens.roles[earlier];
    if (
      other?.kind === "implied" &&
      fingerprint(target, other.value) !== fingerprint(target, value)
    ) {
      refuseConflict(tokens, earlier, cause);
    }
    for (const slot of withTwins(reading, target)) {
      const isShutOut = rivalsOf(slot).some((rival) => isSlotUsed(reading, rival));
      if (hasTokens(tokens, slot) || isShutOut || (isProvided && slot.shunsProviders)) continue;
      recordImplied(reading, { kind: "implied", slot, text, value, isProvided });
    }
  }
}

function fingerprint(slot: Slot, value: unknown): string {
  const texts = attempt(() => formatItems(slot, value));
  return `${JSON.stringify(texts)} ${attempt(() => JSON.stringify(value))}`;
}

function recordImplied(reading: Reading, role: Roles["implied"]): void {
  const { slot, value } = role;
  const texts = attempt(() => formatItems(slot, value));
  const source: Source = { from: "default" };
  const token =
    slot.shape !== "one" && texts?.length === 0
      ? record(reading, { kind: "emptied", slot }, undefined, source)
      : record(reading, role, texts?.join(", ") ?? "", source);
  reading.converted[token] = value;
  convertTokens(reading, token);
}

function refuseLack(reading: Reading, lacked: readonly Slot[], cause: Token): never {
  const { tokens } = reading;
  const { model } = roleOf(tokens, cause).slot as Slot;
  reading.missing = lacked;
  failIn(model, "missing-required", sourceAt(tokens, cause), ({ messages }) =>
    messages.neededBy(
      lacked.map((slot) => mention(messages, slot)).join(", "),
      mentionAt(messages, tokens, cause),
    ),
  );
}

function nameInNote({ messages }: View, slot: Slot): string {
  return mention(messages, slot).replaceAll("'", "");
}

function relationNotes(view: View, slot: Slot): string {
  const { messages, model } = view;
  const rule = slot.model.rules?.find((each) => each.slot === slot);
  const list = (slots: readonly Slot[] = NONE): string =>
    [...new Set(slots)]
      .filter(({ isHidden }) => !isHidden)
      .map((each) => nameInNote(view, each))
      .join(", ");
  const implied = (rule?.implies ?? NONE)
    .filter(([target]) => !target.isHidden)
    .map(([target, value]) =>
      present(
        nameInNote(view, target),
        !target.isSecret && value !== true && showItems(target, value),
      ).join(model.parser.separator),
    );
  const [excluded, needed] = [list(slot.excludes), list(rule?.requires)];
  return present(
    excluded && messages.excludesNote(excluded),
    needed && messages.needsNote(needed),
    implied.length > 0 && messages.impliesNote(implied.join(", ")),
  ).join(" ");
}

// == Deprecation ==================================================================================
// `deprecated` on an argument or a command: a note in help, and a warning when it is used.
// Needs: Crossings.

interface RowSettings {
  /** Warns when it is used. A text says what to use instead, and a record does so for some of an
   * option's names: `{ "--old": "use --new" }`. */
  deprecated?: boolean | string | Readonly<Record<string, string | true>>;
}

interface CommandSettings {
  /** Warns when it is used. A text says what to use instead. */
  deprecated?: boolean | string;
}

interface Notes {
  deprecated?: string;
}

const DEPRECATION_MESSAGES = {
  deprecatedNote: (advice: string): string => (advice ? `[deprecated: ${advice}]` : "[deprecated]"),
  deprecated: (name: string, advice: string): string =>
    advice ? `${name} is deprecated: ${advice}` : `${name} is deprecated`,
};

interface MessageTables {
  deprecation: typeof DEPRECATION_MESSAGES;
}

addFeature({
  settings: { deprecated: "row: boolean string object; command: boolean string" },
  messages: DEPRECATION_MESSAGES,
  hooks: {
    addSlot(inner, slot) {
      const { deprecated } = slot.spec;
      if (isObject(deprecated)) retireNames(slot, Object.keys(deprecated));
      else if (deprecated) slot.isDeprecated = true;
      inner(slot);
    },
    warn(inner, reading) {
      inner(reading);
      const { model } = reading.view;
      for (const slot of slotsAlong(model)) {
        if (slot.spec.deprecated && !slot.original) warnOfSlot(reading, slot);
      }
      for (const { name, spec } of model.lineage) {
        if (spec.deprecated) warnOf(reading, quoteName(name), spec.deprecated);
      }
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      const { deprecated } = (slot ?? view.model).spec;
      if (deprecated && !isObject(deprecated)) {
        item.notes.deprecated = view.messages.deprecatedNote(adviceOf(view, deprecated));
      }
      return item;
    },
  },
});

function retireNames(slot: Slot, retired: readonly string[]): void {
  const stray = retired.find((name) => !slot.names.includes(name));
  if (stray !== undefined) mistakeAt(slot, `'${stray}' is deprecated, but is none of its names`);
  slot.currentNames = slot.names.filter((name) => !retired.includes(name));
  if (slot.currentNames.length === 0) {
    mistakeAt(slot, 'all its names are deprecated: write deprecated: "advice"');
  }
}

function warnOfSlot(reading: Reading, slot: Slot): void {
  const { tokens, view } = reading;
  const { deprecated = false } = slot.spec;
  const own = tokensOf(tokens, slot).filter((token) => originalOf(tokens, token) === undefined);
  if (!isObject(deprecated)) {
    const last = lastOf(own);
    if (last !== undefined) {
      warnOf(reading, mentionAt(view.messages, tokens, last), deprecated, last);
    }
    return;
  }
  for (const [role, token] of new Map(own.map((each) => [roleOf(tokens, each), each]))) {
    if (role.kind !== "option") continue;
    const advice = deprecated[role.negated ? negate(role.text) : role.text];
    if (advice !== undefined) warnOf(reading, quoteName(role.text), advice, token);
  }
}

function warnOf(reading: Reading, name: string, advice: boolean | string, token?: Token): void {
  const { view, tokens } = reading;
  const text = plainText(view.messages.deprecated(name, adviceOf(view, advice)));
  warnUser(reading, text, token === undefined ? undefined : sourceAt(tokens, token));
}

function adviceOf(view: View, advice: boolean | string): string {
  return isString(advice) ? authorsText(view, advice) : "";
}

// == Dispatch =====================================================================================
// `before`, `after` and `dispatch` on a command: more handlers than the last one on the path.

interface HandlerSettings<Values> {
  /** Runs ahead of the handlers, root first. */
  before?: Handler<Values>;
  /** Runs behind the handlers, root last, even after a failure. */
  after?: Handler<Values>;
}

interface CommandSettings {
  /** Whose handlers on the path run. "last" by default. */
  dispatch?: "last" | "first" | "all";
}

addFeature({
  settings: {
    before: "command: function",
    after: "command: function",
    dispatch: "command: 'last' 'first' 'all'",
  },
  hooks: { handle: runAllHandlers },
});

async function runAllHandlers(inner: Seams["handle"], levels: readonly Level[]): Promise<unknown> {
  const failures: unknown[] = [];
  let returned: unknown;
  try {
    for (const level of levels) await callHandler(level, level.model.spec.before);
    for (const level of dispatched(levels)) returned = await inner([level]);
  } catch (error) {
    failures.push(error);
  }
  for (const level of [...levels].reverse()) {
    await callHandler(level, level.model.spec.after).catch((error) => failures.push(error));
  }
  // The first failure is the cause; what an `after` throws behind it is likely its effect.
  if (failures.length > 0) throw failures.find((error) => !isClosedOutput(error)) ?? failures[0];
  return returned;
}

/** The commands whose `run` is called. */
function dispatched(levels: readonly Level[]): Level[] {
  const dispatch = levels.map(({ model }) => model.spec.dispatch).find(Boolean);
  const able = levels.filter(({ model }) => model.spec.run);
  if (dispatch === "all") return able;
  return dispatch === "first" ? able.slice(0, 1) : able.slice(-1);
}

// == Error handling ===============================================================================
// `onError` and `formatError` on a command: an error's exit code, and its text.
// Needs: Tools.

/** A `UsageError`, or anything of its shape. */
type AnyUsageError = Error & ErrorData & { readonly name: "UsageError"; toJSON(): ErrorData };

interface CommandSettings {
  /** Maps an error to an exit code, or returns nothing to leave it alone. */
  onError?(error: unknown): number | Nothing;
  /** Returns the text to print for a usage error, in place of the `standard` one. Passes down. */
  formatError?(error: AnyUsageError, standard: string): string | Nothing;
}

addFeature({
  settings: { onError: "command: function", formatError: "command: function" },
  hooks: {
    report(inner, reading, error) {
      const specs = reading.view.model.lineage.map(({ spec }) => spec).reverse();
      const format = specs.find(({ formatError }) => formatError)?.formatError;
      const usual =
        format && error instanceof UsageError
          ? printFormatted(reading, error, format)
          : inner(reading, error);
      for (const spec of specs) {
        const code = consult("onError", () => spec.onError?.(error));
        if (typeof code === "number") return code;
      }
      return usual;
    },
  },
});

function printFormatted(
  reading: Reading,
  error: UsageError,
  format: NonNullable<CommandSettings["formatError"]>,
): number {
  const standard = drawError(reading, error);
  print(
    reading.view.host,
    "stderr",
    String(consult("formatError", () => format(error, standard)) ?? standard),
  );
  return 2;
}

// == Translations =================================================================================
// `locales` on a command: the built-in words and the author's texts in the user's language.
// Signs: locale
// Needs: Tools.

export interface Host {
  /** Such as "fr-CA" or "fr_CA.UTF-8". */
  readonly locale: string;
}

type Phrasebook = Joined<Translatable>;

/** The keys of release 1.0.0, each with a space on both sides. This list never changes. */
type FirstKeys = `\
 usage arguments options globalOptions commands examples exitCodes heading label helpOption \
 versionOption completionOption helpCommand defaultNote choicesNote envNote aliasesNote \
 requiredNote deprecatedNote defaultCommandNote error warning tip seeHelp didYouMean deprecated \
 unknownOption wrongDash belongsBefore unknownCommand ambiguous missingValue attachValue \
 unexpectedValue wrongCount invalidValue invalidSecret refused repeatedOption missingRequired \
 missingCommand unexpectedArgument conflict envDenied noAnswer badAnswer cannotRead noSuchFile \
 notFile noPermission escapeAt badEncoding nulByte openQuote escapedQuote fileCycle tooDeep \
 tooManyFiles tooManyBytes tooManyWords expectedInteger expectedNumber noComma atLeast atMost \
 expectedBoolean expectedChoice expectedPattern expectedChar expectedDecimal expectedDate \
 expectedTime expectedDuration expectedByteSize expectedUrl expectedProtocol expectedRegexp \
 expectedJson expectedUuid expectedIp expectedCharset expectedPath notDirectory expectedKeyValue \
 otherFormat badJson jsonValue jsonKey jsonString jsonEnd badProperty unicodeEscape unknownEntry \
 ambiguousEntry repeatedEntry badEntry manualName manualSynopsis manualDescription traceWords \
 traceValues traceOption traceValue traceCommand traceTerminator traceDefault traceAbsent \
`;

type FirstKey = {
  [Key in keyof Phrasebook]: FirstKeys extends `${string} ${Key} ${string}` ? Key : never;
}[keyof Phrasebook];

/** Any of the built-in words, by key, for a catalogue in `locales`. All are optional. Keys that are
 * newer than 1.0.0 are typed as patterns, so that even `Required<Messages>` does not demand them.
 * @example const french: Messages = { usage: "Utilisation", tip: "conseil :" }; */
export type Messages = { -readonly [Key in FirstKey]?: Phrasebook[Key] } & {
  -readonly [Key in Exclude<keyof Phrasebook, FirstKey> as `${Key}${string}`]:
    | Phrasebook[Key]
    | undefined;
};

type Catalogue = { messages?: Messages; descriptions?: Readonly<Record<string, string>> };

interface Described {
  /** Finds the description in `locales`. By default it is the path and key: "remote.add.url". */
  descriptionKey?: string;
}

interface CommandSettings {
  /** Translations, by language tag. */
  locales?: Readonly<Record<string, Catalogue>>;
}

extendHost({
  get locale() {
    const variables = ["LC_ALL", "LC_MESSAGES", "LANG"];
    return variables.map((name) => readVariable(this, name)).find(Boolean) ?? "en";
  },
});

addFeature({
  settings: { locales: "command: object", descriptionKey: "argument command: string" },
  hooks: {
    messages: (inner, view) =>
      Object.assign({}, inner(view), ...cataloguesOf(view).map(({ messages }) => messages)),
    text: (inner, view, text, subject) =>
      inner(view, translate(view, text, subject ? keyOf(subject) : text), subject),
  },
});

/** The catalogues that apply, weakest first: "fr-CA" outranks "fr", and a subcommand's its
 * parent's. */
function cataloguesOf({ model, host }: View): Catalogue[] {
  return model.lineage
    .flatMap(({ spec }) => Object.entries(spec.locales ?? {}))
    .filter(([tag]) => asTagPrefix(host.locale).startsWith(asTagPrefix(tag)))
    .sort(([a], [b]) => a.length - b.length)
    .map(([, catalogue]) => catalogue);
}

/** "fr_CA.UTF-8" gives "fr-ca-utf-8-". The last dash keeps "fr" from matching "fry". */
function asTagPrefix(tag: string): string {
  return `${tag.toLowerCase().replace(/[_.@]/g, "-")}-`;
}

function keyOf(subject: Slot | Model): string {
  const { descriptionKey } = subject.spec;
  if (descriptionKey !== undefined) return descriptionKey;
  if ("key" in subject) return [...pathOf(subject.model), dottedKey(subject)].join(".");
  return pathOf(subject).join(".") || subject.name;
}

/** An author's text in the user's language. It is found by its key if it has one, and otherwise by
 * itself. */
function translate(view: View, text: string, key: string): string {
  const tables = cataloguesOf(view)
    .map(({ descriptions }) => descriptions ?? {})
    .reverse();
  const find = (wanted: string): string | undefined =>
    tables.find((table) => Object.hasOwn(table, wanted))?.[wanted];
  return find(key) ?? (text && find(text)) ?? text;
}

// == Schema choices ===============================================================================
// The JSON Schema of a type, and the choices that help takes from it. A Standard Schema comes from
// a package, so an import of one is a sign.
// Signs: ~standard schema IMPORT

addFeature({
  isAlwaysOn: true,
  hooks: {
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (!slot) return item;
      item.choices = choicesOf(slot);
      item.notes.choices = choicesNote(view.messages, item.choices);
      return item;
    },
  },
});

function choicesOf({ type, isSecret }: Slot): readonly string[] {
  return isSecret ? NONE : (type.candidates ?? enumOf(schemaOf(type)) ?? NONE);
}

type JsonSchemaMaker = { jsonSchema?: { input(settings: { target: string }): Fields } };

/** A converter's schema, or the one that a Standard JSON Schema makes. That takes time, so no sound
 * parse asks. */
function schemaOf(type: { readonly schema?: object | undefined }): object | undefined {
  // An author's converter may have a field of this name for a purpose of its own.
  if (isObject(type.schema)) return "~standard" in type.schema ? undefined : type.schema;
  const standard = Note.on<{ standard?: JsonSchemaMaker }>(type)?.standard;
  const made = attempt(() => standard?.jsonSchema?.input({ target: "draft-2020-12" }));
  if (!made) return undefined;
  const { type: kind } = made;
  // It gets text, and most that make a list of that would cut the JSON of one at its commas.
  if (kind === "array") return { type: "string" };
  return Object.fromEntries(Object.entries(made).filter(([key]) => key !== "$schema"));
}

/** The texts of a schema's `enum`, also where that is written as alternatives. */
function enumOf(schema: object | undefined): string[] | undefined {
  const {
    enum: listed,
    const: only,
    anyOf,
  } = (schema ?? {}) as { enum?: unknown[]; const?: unknown; anyOf?: object[] };
  const parts = anyOf?.map(enumOf);
  if (parts) return parts.every(Boolean) ? (parts.flat() as string[]) : undefined;
  return (listed ?? (only === undefined ? undefined : [only]))
    ?.filter((each) => each !== null)
    .map(String);
}

// == Labels =======================================================================================
// `usage` and `defaultLabel` on an argument: what help shows in place of its term and its default.
// Needs: Tools.

interface RowSettings {
  /** Stands for the argument in help exactly as written. */
  usage?: string;
  /** Shown in place of the default; `false` hides it. */
  defaultLabel?: string | false;
}

addFeature({
  settings: { usage: "row: string", defaultLabel: "row: string false" },
  hooks: {
    term(inner, view, slot, form) {
      const { usage } = slot.spec;
      // A synopsis has no use for an empty term.
      return (form.isRow ? usage : usage || undefined) ?? inner(view, slot, form);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      const label = slot?.spec.defaultLabel;
      if (label !== undefined) setDefault(view, item, label ? authorsText(view, label) : "");
      return item;
    },
  },
});

// == Details ======================================================================================
// `details` on an argument or a command: longer text, which `-h` leaves out.

interface RowSettings {
  /** Longer text behind the description. `--help` and the manuals show it, and `-h` does not. */
  details?: string;
}

interface CommandSettings {
  /** Longer text behind the description. `--help` and the manuals show it, and `-h` does not. */
  details?: string;
}

/** A page may be drawn through several views, which all have its host. */
const briefHosts = /* @__PURE__ */ new WeakSet<Host>();

addFeature({
  settings: { details: "row command: string" },
  hooks: {
    answer(inner, reading) {
      const brief = briefHelp(reading);
      if (brief) throw new ExitRequest(0, brief);
      inner(reading);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (slot) item.description = withDetails(view, item.description, slot.spec.details);
      return item;
    },
    page(inner, view) {
      const page = inner(view);
      return { ...page, description: withDetails(view, page.description, view.model.spec.details) };
    },
  },
});

function withDetails(view: View, description: string, details: string | undefined): string {
  if (!details || briefHosts.has(view.host)) return description;
  return present(description, authorsText(view, details)).join("\n\n");
}

/** The answer to a short name of help, if a long one is there to tell more. */
function briefHelp({ request, inHelp, tokens, view }: Reading): string | undefined {
  const { model, host, messages } = view;
  if (request?.key !== "help" || inHelp) return undefined;
  const role = tokens.roles[tokens.latest[request.id] ?? -1];
  const long = longestName(request.names.filter((name) => findName(model, name)?.slot.isBuiltIn));
  if (role?.kind !== "option" || !isShort(role.text) || isShort(long)) return undefined;
  const briefHost = fillHost({ columns: host.columns, color: host.color }, host);
  briefHosts.add(briefHost);
  const brief = helpFor(model, briefHost);
  if (brief === helpFor(model, host)) return brief;
  return `${brief}\n${messages.seeHelp(`${fullNameOf(model)} ${long}`)}\n`;
}

// == Placeholders =================================================================================
// In a description, each of these is filled in, and replaces the matching note.
// Signs: {default} {fallback} {choices}
// Needs: Crossings.

addFeature({
  isAlwaysOn: true,
  hooks: {
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (!slot) return item;
      const { description, notes } = item;
      if (description.includes("{default}")) notes.default = false;
      if (description.includes("{choices}")) notes.choices = false;
      item.description = description.replace(/\{(default|fallback|choices)\}/g, (_, name) =>
        fillingOf(item, slot, name),
      );
      return item;
    },
  },
});

function fillingOf(item: Item, slot: Slot, name: string): string {
  // A note leaves out that a flag is off, but a sentence cannot.
  const isOff =
    slot.arity.max === 0 && !("defaultLabel" in slot.spec) && slot.spec.default !== null;
  if (name === "default") return item.default || (isOff ? showItems(slot, absentValue(slot)) : "");
  if (name === "choices") return item.choices?.map(showValue).join(", ") ?? "";
  const { fallback, isSecret, shape } = slot;
  if (isSecret || fallback === undefined || fallback === "") return "";
  return showItems(slot, shape === "one" ? fallback : [fallback]);
}

// == Markup =======================================================================================
// "@|bold,red text|@" in any of the author's texts, and the names of styles.
// Signs: @|
// Needs: Tools.

interface Look {
  /** The author's styles, by role. */
  readonly theme?: Readonly<Record<string, string | undefined>>;
}

addFeature({
  isAlwaysOn: true,
  hooks: {
    pen: (inner, model, width, color) => withMarkup(inner(model, width, color), model, color),
  },
});

/** `codesFor` is replaced only to see which styles are used. */
function withMarkup(pen: Pen, { look }: Model, color: boolean, codesFor = codesOf): Pen {
  if (!color) return { ...pen, markup: withoutStyles };
  const theme = new Map(Object.entries(look.theme ?? {}));
  const style = (role: string, text: string): string => {
    const isUsual = Object.hasOwn(CODES, role) && !theme.has(role);
    return isUsual ? pen.style(role, text) : paint(codesFor(theme.get(role) ?? role), text);
  };
  const markup = (text: string): string =>
    text.replace(MARKUP, (_, styles, inner) => style(styles, inner));
  return { ...pen, style, markup };
}

/** The terminal's codes. That of a colour is its place in the list, plus 30 for text or 40 for its
 * background. */
const EFFECTS = {
  reset: 0,
  bold: 1,
  dim: 2,
  italic: 3,
  underline: 4,
  blink: 5,
  faint: 2,
  inverse: 7,
  reverse: 7,
  strikethrough: 9,
};

const COLORS = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];

/** Styles such as "bold,red". One that is unknown has no effect. */
function codesOf(styles: string): string {
  return stylesIn(styles)
    .flatMap((style) => styleCode(style) ?? [])
    .join(";");
}

function stylesIn(styles: string): string[] {
  return present(...styles.toLowerCase().split(/, */));
}

/** A colour is written "red", "bg-red", "fg_red", "bg(red)", "fg(208)" or "fg(5;2;0)". */
function styleCode(style: string): string | undefined {
  if (Object.hasOwn(EFFECTS, style)) return String(EFFECTS[style as keyof typeof EFFECTS]);
  const [, layer, joined, inner] = /^([fb]g)(?:[-_](.+)|\((.+)\))$/.exec(style) ?? [];
  const base = layer === "bg" ? 40 : 30;
  const color = COLORS.indexOf(joined ?? inner ?? style);
  if (color >= 0) return String(base + color);
  const isCube = /^[0-5];[0-5];[0-5]$/.test(inner ?? "");
  const index = isCube ? 16 + Number.parseInt(`${inner}`.replaceAll(";", ""), 6) : Number(inner);
  return (isCube || /^\d{1,3}$/.test(inner ?? "")) && index < 256
    ? `${base + 8};5;${index}`
    : undefined;
}

// == Headings =====================================================================================
// `heading` and `order` on an argument or a command: where help lists it.
// Needs: Crossings.

interface Described {
  /** Lists it under a heading of its own in help. */
  heading?: string;
  /** Its place in help: lower comes first, and the default is 0. */
  order?: number;
}

interface Item {
  order?: number;
}

addFeature({
  // A subcommand's `order` counts in its parent's help.
  isAlwaysOn: true,
  settings: { heading: "argument command: string", order: "argument command: number" },
  hooks: {
    item(inner, view, slot) {
      const item = inner(view, slot);
      // The nearest of the argument and its groups that has a heading or an order decides.
      const specs = slot ? [...groupsOf(slot), slot].map(({ spec }) => spec) : [view.model.spec];
      const { heading, order = 0 }: Described = Object.assign({}, ...specs);
      if (!heading) return { ...item, order };
      const own = view.messages.heading(authorsText(view, heading));
      return { ...item, order, heading: own, rank: slot ? 1 : 0 };
    },
    page(inner, view) {
      const page = inner(view);
      page.arguments.sort(byOrder);
      page.commands.sort(byOrder);
      return page;
    },
  },
});

/** An item that is no argument and no command has no order, and stays last. */
function byOrder(a: Item, b: Item): number {
  return (a.order ?? ANY) - (b.order ?? ANY);
}

// == Help texts ===================================================================================
// `help` on a command: texts around the lists, the names of the built-in options, and the colours.
// Needs: Markup.

type Heading =
  "usage" | "arguments" | "options" | "globalOptions" | "commands" | "examples" | "exitCodes";

type ThemeRole = "heading" | "name" | "label" | "note" | "error" | "warning" | "tip";

/** How help looks. All but its texts pass down to subcommands.
 * @example command({ help: { footer: "See also: adm", theme: { heading: "bold,green" } } }) */
export interface HelpSettings {
  /** "-h, --help" by default. */
  names?: string;
  /** "-V, --version" by default; "" for none. */
  versionNames?: string;
  /** Stands above the description. */
  header?: string;
  /** Stands at the end. */
  footer?: string;
  /** Command lines to show, in which "{command}" is filled in. */
  examples?: readonly (string | { command: string; description?: string })[];
  /** What each exit code means. */
  exitCodes?: Readonly<Record<number, string>>;
  /** Shown as written. */
  headings?: Readonly<Partial<Record<Heading, string>>>;
  /** The width, in place of the terminal's. */
  columns?: number;
  /** Styles by role, such as "bold,red". */
  theme?: Readonly<Partial<Record<ThemeRole, string>>>;
}

interface CommandSettings {
  /** `false` removes `--help` and the `help` command. */
  help?: HelpSettings | false;
}

interface Sections {
  texts: "header" | "examples" | "exitCodes" | "footer";
}

const HELP_TEXT_MESSAGES = {
  examples: "Examples",
  exitCodes: "Exit codes",
};

interface MessageTables {
  helpText: typeof HELP_TEXT_MESSAGES;
}

addFeature({
  settings: {
    help: "command: object false",
    names: "help: string",
    versionNames: "help: string",
    header: "help: string",
    footer: "help: string",
    examples: "help: list",
    exitCodes: "help: object",
    headings: "help: object",
    columns: "help: number",
    theme: "help: object",
  },
  messages: HELP_TEXT_MESSAGES,
  hooks: {
    outline(inner, model) {
      inner(model);
      if (model.spec.help !== undefined) model.look = ownLook(model);
      useSettings(model, model.spec.help);
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (!slot && !authorsText(view, view.model.spec.description, view.model)) {
        item.description = firstLine(helpTextsOf(view).header);
      }
      return item;
    },
    page(inner, view) {
      const page = inner(view);
      return { ...page, sections: ["header", ...page.sections, "examples", "exitCodes", "footer"] };
    },
    section(inner, view, page, section, pen) {
      if (section === "header" || section === "footer") {
        return [wrap(pen, helpTextsOf(view)[section])];
      }
      if (section === "examples") return [drawExamples(view, pen)];
      if (section === "exitCodes") {
        return exitCodeLists(view).map((list) => drawList(view, list, pen));
      }
      return inner(view, page, section, pen);
    },
    pen(inner, model, width, color) {
      const pen = inner(model, width, color);
      return { ...pen, columns: lookOf(model, "columns") || pen.columns };
    },
  },
});

function helpSettingsOf({ spec }: Model): HelpSettings {
  return spec.help || {};
}

/** A setting of help that passes down: the nearest command that has it decides. */
function lookOf<Key extends keyof HelpSettings>(
  model: Model,
  key: Key,
): HelpSettings[Key] | undefined {
  return helpSettingsOf(model)[key] ?? (model.parent && lookOf(model.parent, key));
}

function ownLook(model: Model): Look {
  const { look, spec } = model;
  const { names, versionNames, headings, theme } = helpSettingsOf(model);
  return {
    hasHelp: spec.help !== false,
    helpNames: names ?? look.helpNames,
    versionNames: versionNames ?? look.versionNames,
    headings: { ...look.headings, ...headings },
    theme: { ...look.theme, ...theme },
  };
}

interface HelpTexts {
  header: string;
  footer: string;
  examples: { command: string; description: string }[];
  exitCodes: { code: number; description: string }[];
}

function helpTextsOf(view: View): HelpTexts {
  const { header, footer, examples = [], exitCodes = {} } = helpSettingsOf(view.model);
  return {
    header: authorsText(view, header),
    footer: authorsText(view, footer),
    examples: examples.map((example) => {
      const { command: line, description = "" } = isString(example)
        ? { command: example }
        : example;
      return { command: authorsText(view, line), description: authorsText(view, description) };
    }),
    exitCodes: Object.entries(exitCodes).map(([code, text]) => ({
      code: Number(code),
      description: authorsText(view, text),
    })),
  };
}

/** A command is never wrapped, so that it can be copied. */
function drawExamples(view: View, pen: Pen): string {
  const { examples } = helpTextsOf(view);
  if (examples.length === 0) return "";
  const lines = examples.flatMap(({ command: line, description }) => [
    wrap(pen, description, 2),
    wrapText(pen.markup(pen.style("name", line)), Infinity, description ? 4 : 2),
  ]);
  return [wrap(pen, pen.style("heading", headingOf(view, "examples"))), ...lines]
    .filter(Boolean)
    .join("\n");
}

function exitCodeLists(view: View): List[] {
  const heading = headingOf(view, "exitCodes");
  const items = helpTextsOf(view).exitCodes.map(({ code, description }) => ({
    term: `${code}`,
    description,
    notes: {},
    heading,
  }));
  return items.length > 0 ? [{ heading, items }] : [];
}

// == Help as text =================================================================================
// `help`: the help of any command, whatever the terminal and the machine's language.

type HelpRequest = { path?: readonly string[]; columns?: number; color?: boolean; locale?: string };

/** The help text: plain, 80 columns wide and in English unless `settings` say otherwise.
 * @example help(app, { path: ["remote", "add"], columns: 60 }) */
export function help(app: Command, settings: HelpRequest = {}): string {
  const { path = [], columns, color = false, locale = "en" } = settings;
  let view = viewIn(modelOf(app), locale);
  for (const name of path) {
    const key = view.model.commandKeys?.get(fold(view.model, name));
    if (!key) {
      const message = view.messages.unknownCommand(quoteName(name));
      throw blame(view.model, new UsageError(message, { code: "unknown-command" }));
    }
    view = new View(childOf(view.model, key), view.host);
  }
  const pen = view.model.seams.pen(view.model, 0, color);
  return drawHelp(view, { ...pen, columns: columns || pen.columns });
}

/** For texts that do not depend on the machine that they are made on. */
function viewIn(model: Model, locale: string): View {
  return new View(model, fillHost({ locale } as Partial<Host>));
}

// == Help as data =================================================================================
// `describeCommand`: all that help says of a tree, as plain translated data.
// Needs: Version, Schema choices, Headings, Help texts, Help as text.

/** An argument as plain data. A text that it lacks is "".
 * @example
 * describeCommand(app).arguments.map((argument) => argument.term) // ["-w, --wrap <COLS>", ...] */
export interface ArgumentInfo {
  kind:
    | "flag"
    | "counter"
    | "option"
    | "positional"
    | "passthrough"
    | "unmatched"
    | "group"
    | "oneOf"
    | "mixin";
  key: string;
  description: string;
  /** What follows the description in a list, such as "[default: 76]". */
  notes: string[];
  hidden: boolean;
  names: string[];
  label: string;
  /** The left column of its row, such as "-w, --wrap <COLS>". */
  term: string;
  /** Whether every command line needs it. */
  required: boolean;
  multiple: boolean;
  choices: string[];
  /** As help shows it; null if there is none, or if it is hidden. */
  default: string | null;
  /** Its `env`, or else its variable under an `envPrefix`. */
  env: string;
  /** Its converter's `schema`, if that has one. Of a secret's, only the `type`. */
  schema?: object;
  heading: string;
  order: number;
  /** Whether it is a global option of a command above. */
  inherited: boolean;
  /** The groups around it, outermost first. */
  groups: { kind: ArgumentInfo["kind"]; key: string; description: string }[];
}

/** A command and all below it as plain data. A text that it lacks is "".
 * @example describeCommand(app).commands.map((command) => command.name) */
export interface CommandInfo {
  name: string;
  description: string;
  /** What follows the description in a list, such as "[aliases: ci]". */
  notes: string[];
  hidden: boolean;
  /** Subcommand names, from the root. */
  path: string[];
  /** What a user types to reach it, such as "git remote add". */
  fullName: string;
  aliases: string[];
  /** Its own heading in its parent's list, as help shows it, and its place there. */
  heading?: string;
  order?: number;
  version: string;
  /** The lines of the synopsis. */
  usage: string[];
  header: string;
  footer: string;
  examples: { command: string; description: string }[];
  exitCodes: { code: number; description: string }[];
  arguments: ArgumentInfo[];
  commands: CommandInfo[];
}

/** The whole tree as plain, JSON-ready data.
 * @example JSON.stringify(describeCommand(app, { locale: "fr" })) */
export function describeCommand(
  app: Command,
  { locale = "en" }: { locale?: string } = {},
): CommandInfo {
  return describeTree(viewIn(modelOf(app), locale));
}

function describeTree(view: View): CommandInfo {
  const info = commandInfo(view);
  return { ...info, arguments: info.arguments.map(asPlainData), commands: describeChildren(view) };
}

function asPlainData(info: ArgumentInfo): ArgumentInfo {
  return {
    ...info,
    description: withoutGuards(info.description),
    notes: info.notes.map(withoutGuards),
    default: info.default && withoutGuards(info.default),
  };
}

function describeChildren({ model, host }: View): CommandInfo[] {
  return childrenOf(model).map((child) => describeTree(new View(child, host)));
}

function commandInfo(view: View): Omit<CommandInfo, "commands"> {
  const { model } = view;
  const { seams, spec } = model;
  const page = seams.page(view);
  const item = seams.item(view, undefined);
  const { header, footer, examples, exitCodes } = helpTextsOf(view);
  return {
    name: model.name,
    path: pathOf(model),
    fullName: fullNameOf(model),
    aliases: [...(spec.aliases ?? NONE)],
    heading: item.heading,
    order: item.order ?? 0,
    version: versionOf(model),
    usage: [...page.usage],
    header,
    footer,
    description: page.description,
    notes: notesOf(item),
    hidden: spec.hidden ?? false,
    examples,
    exitCodes,
    arguments: listedSlots(model).map((slot) => argumentInfo(view, seams.item(view, slot))),
  };
}

/** For an item that has a slot. */
function argumentInfo(view: View, item: Item): ArgumentInfo {
  const { model, messages } = view;
  const slot = item.slot as Slot;
  const schema = publicSchemaOf(slot);
  return {
    kind: slot.argument.kind,
    key: slot.key,
    names: namesIn(model, slot),
    label: slot.arity.max > 0 ? labelOf(messages, slot) : "",
    term: item.term,
    description: item.description,
    notes: notesOf(item),
    required: isDemanded(slot),
    multiple: !hasOneValue(slot),
    choices: [...(item.choices ?? NONE)],
    default: item.default || null,
    env: model.variablesOf?.(slot)[0] ?? "",
    ...(schema && { schema }),
    heading: item.heading,
    order: item.order ?? 0,
    hidden: slot.isHidden,
    inherited: slot.model !== model,
    groups: groupsOf(slot).map((outer) => ({
      kind: outer.argument.kind,
      key: outer.key,
      description: authorsText(view, outer.spec.description, outer),
    })),
  };
}

/** Of a secret's schema, only the kind may be shown. */
function publicSchemaOf({ type, isSecret }: Slot): object | undefined {
  const schema = schemaOf(type);
  if (!isSecret) return schema;
  return schema && "type" in schema ? { type: schema.type } : undefined;
}

// == Help layout ==================================================================================
// More of `help`, and `row` on an argument: the synopsis, the order, and the author's own drawing.
// Needs: Help as data.

/** The tools that help is drawn with, for an author's own rows and sections.
 * @example help: { sections: [(command, layout) => layout.wrap(command.description, 4)] } */
export interface Layout {
  readonly columns: number;
  /** Wraps to the columns, behind `indent` spaces. */
  wrap(text: string, indent?: number): string;
  /** Two aligned columns. A string is a finished row. */
  table(rows: readonly (Row | string)[]): string;
  /** Styles text by a role of the theme, or by styles such as "bold,red". Does nothing without
   * colour. */
  style(role: ThemeRole | (string & NonNullable<unknown>), text: string): string;
}

type RowWriter = (argument: ArgumentInfo, standard: Row, layout: Layout) => Row | string;

export interface HelpSettings {
  /** How much the usage line spells out, or its lines as written. */
  synopsis?: "short" | "detailed" | readonly string[];
  /** Sorts options and subcommands by name, or options by a function. */
  sort?: boolean | ((a: ArgumentInfo, b: ArgumentInfo) => number);
  /** Stands before each required option. */
  requiredMarker?: string;
  /** `false` leaves out the notes on defaults. */
  showDefaults?: boolean;
  /** Rewrites each argument's row, or returns it finished. */
  row?: RowWriter;
  /** The parts of the page, in order. A function draws one of your own. */
  sections?: readonly Sections[keyof Sections][];
}

interface RowSettings {
  /** Rewrites its row in help, or returns it finished. */
  row?: RowWriter;
}

interface Sections {
  own: (info: CommandInfo, layout: Layout) => string;
}

addFeature({
  settings: {
    synopsis: "help: 'short' 'detailed' texts",
    sort: "help: boolean function",
    requiredMarker: "help: string",
    showDefaults: "help: boolean",
    row: "help row: function",
    sections: "help: list",
  },
  hooks: {
    term(inner, view, slot, form) {
      if (form.isRow || !isDetailed(view.model)) return inner(view, slot, form);
      const short = namesIn(view.model, slot).find(isShort);
      return inner(view, slot, { ...form, names: short ? [short] : form.names, joins: true });
    },
    item(inner, view, slot) {
      const item = inner(view, slot);
      if (slot && lookOf(view.model, "showDefaults") === false) item.notes.default = false;
      if (slot && lookOf(view.model, "requiredMarker")) item.notes.required = false;
      return item;
    },
    page(inner, view) {
      const page = inner(view);
      const sections = lookOf(view.model, "sections") ?? page.sections;
      return { ...sortedPage(view, page), usage: ownUsage(view) ?? page.usage, sections };
    },
    rows: ownRows,
    section(inner, view, page, section, pen) {
      if (typeof section !== "function") return inner(view, page, section, pen);
      return [
        pen.markup(consult("a section", () => section(withChildren(view), layoutOf(pen))) ?? ""),
      ];
    },
  },
});

function layoutOf(pen: Pen): Layout {
  return {
    columns: pen.columns,
    style: pen.style,
    wrap: (text, indent) => wrap(pen, text, indent),
    table: (rows) => table(pen, rows),
  };
}

/** An author's section may look at the whole tree, which is described only if it does. */
function withChildren(view: View): CommandInfo {
  let children: CommandInfo[] | undefined;
  return {
    ...commandInfo(view),
    get commands() {
      children ??= describeChildren(view);
      return children;
    },
  };
}

function isDetailed(model: Model): boolean {
  return lookOf(model, "synopsis") === "detailed";
}

function ownUsage(view: View): string[] | undefined {
  const { model } = view;
  const { synopsis } = helpSettingsOf(model);
  if (typeof synopsis === "object") return synopsis.map((line) => authorsText(view, line));
  if (!isDetailed(model)) return undefined;
  const units = unitsOf(listedSlots(model).filter(({ isHidden }) => !isHidden));
  const letters = units.map((slot) => letterOf(model, slot));
  const summary = present(...letters)
    .sort(compareNames)
    .join("");
  return [
    usageLine(
      view,
      summary && `[-${summary}]`,
      units.filter((_, i) => !letters[i]),
    ),
  ];
}

/** The letter that stands for an optional short flag in "[-abc]". */
function letterOf(model: Model, slot: Slot): string | undefined {
  if (slot.required || slot.arity.max > 0 || model.parser.clusters === false) return undefined;
  return namesIn(model, slot)
    .find((name) => /^-.$/u.test(name))
    ?.slice(1);
}

/** An `order` outranks the sort. The lists of positionals keep the order of their words. */
function sortedPage(view: View, page: Page): Page {
  const sort = lookOf(view.model, "sort");
  if (!sort) return page;
  const headings = new Set(page.arguments.filter(isOptionItem).map(({ heading }) => heading));
  const isSorted = ({ slot, heading }: Item): boolean =>
    slot !== undefined && headings.has(heading);
  const compare =
    sort === true
      ? (a: ArgumentInfo, b: ArgumentInfo) => compareNames(a.names[0], b.names[0])
      : sort;
  const sorted = page.arguments
    .filter(isSorted)
    .map((item) => ({ item, info: argumentInfo(view, item) }))
    .sort((a, b) => byOrder(a.item, b.item) || consult("sort", () => compare(a.info, b.info)));
  return {
    ...page,
    arguments: [
      ...sorted.map(({ item }) => item),
      ...page.arguments.filter((item) => !isSorted(item)),
    ],
    commands: [...page.commands].sort((a, b) => byOrder(a, b) || compareNames(a.term, b.term)),
  };
}

/** By letters whatever their case, and then lower case first. */
function compareNames(a = "", b = ""): number {
  const first = withoutPrefix(a).toLowerCase();
  const second = withoutPrefix(b).toLowerCase();
  if (first !== second) return first < second ? -1 : 1;
  if (a === b) return 0;
  return a > b ? -1 : 1;
}

function ownRows(inner: Seams["rows"], view: View, list: List, pen: Pen): (Row | string)[] {
  const { model } = view;
  const isRequired = ({ slot }: Item): boolean => slot !== undefined && isDemanded(slot);
  const marker =
    list.items.filter(isOptionItem).some(isRequired) && lookOf(model, "requiredMarker");
  const rows = inner(view, list, pen);
  // The rows of the items come behind any finished ones.
  const first = rows.length - list.items.length;
  return rows.map((row, i) => {
    const item = list.items[i - first];
    if (isString(row) || !item?.slot) return row;
    if (marker) row.term = `${isRequired(item) ? marker : blankLike(marker)} ${row.term}`;
    const write = item.slot.spec.row ?? lookOf(model, "row");
    return consult("row", () => write?.(argumentInfo(view, item), row, layoutOf(pen))) ?? row;
  });
}

function blankLike(text: string): string {
  return " ".repeat(widthOf(plainText(text)));
}

// == Origins ======================================================================================
// `sourceOf`: where a value came from.
// Needs: Crossings.

/** A key of `values`, or a dotted way into one of its groups. */
type KeyIn<Values> = NameOf<keyof Values> | `${NameOf<keyof Values>}.${string}`;

interface Model {
  slotsByKey?: Map<string, Slot>;
}

interface Reading {
  unused?: Set<Slot>;
}

/** Where a value came from, or `undefined` if nothing gave one. A member of a group is
 * "group.member".
 * @example sourceOf(parse(app), "port") // { from: "env", name: "PORT" } */
export function sourceOf<Values>(
  result: { values: Values },
  key: KeyIn<Values>,
): Source | undefined {
  const origin = Note.on<Origin>(result);
  if (!origin) {
    throw new TypeError(
      "sourceOf needs a result of parse, or one of its subcommands, and not a copy",
    );
  }
  const slot = slotAt(origin.model, key);
  const { reading } = origin;
  reading.unused ??= unusedSlots(reading, slotsAlong(reading.view.model));
  return reading.unused.has(slot) ? undefined : sourceOfSlot(reading, slot);
}

/** The slot with a key such as "port" or "login.user". */
function slotAt(model: Model, key: string): Slot {
  model.slotsByKey ??= new Map(
    model.slots.filter((slot) => !slot.isBuiltIn).map((slot) => [dottedKey(slot), slot]),
  );
  return model.slotsByKey.get(key) ?? mistakeIn(model, `there is no argument '${key}'`);
}

/** The slots that are in no result: the members of unused groups, and those that are shut out. */
function unusedSlots(reading: Reading, slots: readonly Slot[]): Set<Slot> {
  const unused = shutOutSlots(reading, slots);
  for (const group of slots) {
    if (!isGroup(group)) continue;
    const shows = !unused.has(group) && isThere(reading, group, tokensOf(reading.tokens, group));
    for (const member of shows ? NONE : group.members) unused.add(member);
  }
  return unused;
}

function sourceOfSlot(reading: Reading, slot: Slot): Source | undefined {
  const own = tokensOf(reading.tokens, slot);
  const token = leaderOf(reading, slot, own);
  if (token !== undefined) return sourceAt(reading.tokens, token);
  const hasDefaultValue = slot.spec.default !== undefined || slot.isComputed;
  return hasDefaultValue && own.length === 0 ? { from: "default" } : undefined;
}

// == Token stream =================================================================================
// `scan`: the scanner's tokens, for a program to act on.
// Needs: Crossings.

/** One event of `scan`. `index` is the word's place in argv, and `offset` the letter's place in a
 * cluster, from 0.
 * @example { kind: "option", key: "wrap", name: "-w", values: ["76"], index: 0, offset: 1 } */
export type ScanToken =
  | { kind: "option"; key: string; name: string; values: string[]; index: number; offset: number }
  | { kind: "positional"; text: string; index: number }
  | { kind: "command"; name: string; index: number }
  | { kind: "terminator"; index: number };

/** The tokens of a command line in the order typed. It is lazy, and throws on reaching a fault, not
 * before.
 * @example for (const token of scan(app)) if (token.kind === "option") console.log(token.key); */
export function* scan(
  app: Command,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): Generator<ScanToken, void> {
  const reading = startReading(app, argv, host, "inspect");
  const { tokens } = reading;
  let hasMore = true;
  while (hasMore) {
    const first = tokens.count;
    const index = nextIndex(reading);
    hasMore = step(reading);
    if (!hasMore) reading.seams.leave(reading, undefined);
    yield* eventsOf(tokens, first, reading.fault ? reading.sound : tokens.count, index);
    if (reading.fault) throw wordFault(reading, reading.fault);
  }
}

/** The place in argv of the next word, or of the @file that holds it. */
function nextIndex(reading: Reading): number {
  if (!reading.endedBy) reading.seams.expand(reading, undefined);
  const { inserted, index } = reading;
  return inserted.length > 0 ? index : index + 1;
}

/** The events of one step. Several options in it are the letters of one cluster. */
function* eventsOf(tokens: Tokens, first: Token, end: Token, index: number): Generator<ScanToken> {
  let offset = 0;
  for (let token = first; token < end; token++) {
    const role = roleOf(tokens, token);
    const text = tokens.texts[token] ?? "";
    if (originalOf(tokens, token) !== undefined) continue;
    switch (role.kind) {
      case "option":
        yield {
          kind: "option",
          key: role.slot.key,
          name: role.text,
          values: appearanceAt(tokens, token).flatMap((each) => tokens.texts[each] ?? []),
          index,
          offset,
        };
        offset++;
        break;
      case "positional":
      case "unplaced":
        yield { kind: "positional", text, index };
        break;
      case "command":
        yield { kind: "command", name: text, index };
        break;
      case "terminator":
        yield { kind: "terminator", index };
        break;
    }
  }
}

// == Classes ======================================================================================
// Annotated classes in, ordinary arguments and commands out. `@arg` only keeps a list for each
// instance.
// Needs: Trees, Groups, Events.

/** Stores the values of some slots in an instance, and returns that. */
type Fill = (values: Fields, reading: Reading, slots: readonly Slot[]) => Fields;

/** What an argument has if it comes from a class. */
interface Annotated extends Argument {
  /** A method takes each repeat. */
  readonly repeats?: boolean;
  /** A mixin again with its class's members, and how they become an instance. */
  readonly expand?: () => Annotated;
  readonly fill?: Fill;
}

const CLASSES = /* @__PURE__ */ addFeature({
  hooks: {
    addSlot(inner, slot) {
      const { expand, repeats }: Annotated = slot.argument;
      if (expand) slot.argument = expand();
      inner(slot);
      if (repeats) slot.mayRepeat ??= true;
    },
    value(inner, reading, slot) {
      const value = inner(reading, slot);
      const { fill }: Annotated = slot.argument;
      if (!fill || !isGroup(slot) || reading.purpose === "probe") return value;
      const round = roundOf(reading.tokens, slot, ownTokens(reading, slot));
      return fill(value as Fields, { ...reading, round }, slot.members);
    },
    values(inner, reading, model) {
      const values = inner(reading, model);
      const { fill } = model.spec as Partial<Instance>;
      return fill && reading.purpose !== "probe" ? fill(values, reading, model.top) : values;
    },
  },
});

type Maker<T> = (new () => T) | (() => T);

/** What the compiler passes for a member that can hold a `Value`, or for a method that can take an
 * `Each`. */
type Member<Value, Each> =
  | {
      kind: "field" | "accessor" | "setter";
      access: { set: (target: never, value: Exclude<Value, undefined>) => void };
    }
  | { kind: "method"; access: { get: (target: never) => (value: Each) => unknown } };

/** What it passes for a method that can be the handler of a subcommand. */
type HandlerMember<Values> = {
  kind: "method";
  access: { get: (target: never) => (values: Values, context: Context) => unknown };
};

/** One annotated member of one instance. */
interface Binding {
  readonly annotation: Argument | Command;
  readonly order: number;
  /** With its "#", if it is private. */
  readonly name: string;
  readonly kind: string;
  readonly access: { get(target: object): unknown; set(target: object, value: unknown): void };
  /** A field's first value. It is kept, since a factory may return the same object again. */
  initial?: { value: unknown };
}

/** The argument for a member, the way to store its value there, and the subcommands of a mixin. */
interface Bound {
  readonly argument: Annotated;
  store(value: unknown, reading: Reading, slot: Slot, own: readonly Token[]): void;
  readonly commands?: Commands;
}

/** What one instance adds to the settings of its command. */
interface Instance {
  readonly args: Arguments;
  readonly commands: Commands;
  readonly fill: Fill;
  readonly run: Handler<unknown> | undefined;
}

const bindings = /* @__PURE__ */ new WeakMap<object, Map<string | number, Binding>>();

/** Methods register before fields, so the order of the source is kept by counting. */
let decorated = 0;

/** Binds an argument to a field, a setter or a method of a class; a method is called at each
 * appearance. With a command, a method becomes a subcommand and its handler.
 * @example class Tool { @arg(option("-n", { type: integer() })) count = 1; } */
export function arg<V, E>(
  argument: Argument<V, unknown, E>,
): (target: unknown, member: NoInfer<Member<V, E>>) => void;
export function arg<V>(
  subcommand: Command<V>,
): (target: unknown, member: NoInfer<HandlerMember<V>>) => void;
export function arg(
  annotation: Argument | Command,
): (target: unknown, member: { kind: string }) => unknown {
  const order = decorated++;
  return (_, member) => {
    if (!member?.kind) {
      throw new SpecError("@arg is a standard decorator: turn experimentalDecorators off");
    }
    const context = member as ClassFieldDecoratorContext<object>;
    const { name, access } = context;
    if (context.static || !isString(name)) {
      throw new SpecError("@arg needs a named member that is not static");
    }
    if (!isArgument(annotation) && member.kind !== "method") {
      throw new SpecError(`@arg with a command needs a method, and '${name}' is none`);
    }
    // A subclass replaces a public member, but its #private one is another of the same name.
    const identity = name[0] === "#" ? order : name;
    const binding: Binding = { annotation, order, name, kind: member.kind, access };
    function register(this: object, value?: unknown): unknown {
      const own = bindings.get(this) ?? new Map<string | number, Binding>();
      own.set(identity, { ...binding });
      bindings.set(this, own);
      return value;
    }
    // Deno may never run what a field passes to `addInitializer`, so a field registers as it gets
    // its first value.
    if (member.kind === "field") return register;
    context.addInitializer(register);
    return undefined;
  };
}

function isArgument(annotation: Argument | Command): annotation is Argument {
  return isObject(annotation) && "kind" in annotation;
}

/** The arguments of an annotated class, with an instance of it as the value. It may be a member of
 * another class, of a `group` or of a `oneOf`.
 * @example class Tool { @arg(mixin(Logging)) logging!: Logging; } */
export function mixin<T extends object>(maker: Maker<T>): Argument<T, Partial<T> | undefined, T> {
  const argument = { ...declare("mixin", "group", ""), features: [GROUPS, CLASSES] };
  return Note.attach({ ...argument, expand: () => expandMixin(argument, maker) }, maker);
}

/** In a group, there may be any number of instances, so each is made only once its values are
 * known. A first one only tells the arguments. */
function expandMixin(argument: Argument, maker: Maker<object>): Annotated {
  const { args, commands } = instantiate(maker, false);
  if (Object.keys(commands).length > 0) {
    throw new SpecError("a mixin with a subcommand has to be a member of a class");
  }
  return {
    ...argument,
    members: args,
    fill: (values, reading, slots) =>
      consult("a class", () => instantiate(maker, false)).fill(values, reading, slots),
  };
}

/** A command whose `values` is a new instance of an annotated class. Its method `run(context)` is
 * the handler.
 * @example await run(fromClass(() => new Tool(database), { name: "tool" })); */
export function fromClass<
  T extends object,
  C extends Commands = NoKeys,
  Chain extends boolean = boolean,
>(
  maker: Maker<T>,
  settings: { commands?: C } & ChainClue<Chain> &
    AllOfCommand<NoInfer<T>, NoInfer<(keyof C | keyof T) & string>> = {},
): NoInfer<Command<T, SubcommandOf<C>, LineOf<Partial<T>, C, Chain>>> {
  return {
    spec: settings,
    features: [GROUPS, CLASSES],
    instantiate: () => withInstance(settings, instantiate(maker, true)),
  };
}

function withInstance(
  settings: Pick<AllOfCommand<never>, "run"> & { commands?: Commands },
  instance: Instance,
): object {
  const commands = joinCommands([settings.commands ?? {}, instance.commands]);
  return { ...settings, ...instance, commands, run: instance.run ?? settings.run };
}

function joinCommands(parts: readonly Commands[]): Commands {
  const commands = new Map<string, Command>();
  for (const [name, subcommand] of parts.flatMap((part) => Object.entries(part))) {
    if (commands.has(name)) throw new SpecError(`there are two subcommands called '${name}'`);
    commands.set(name, subcommand);
  }
  return Object.fromEntries(commands);
}

/** The methods of a live instance are called as the line is scanned, and any other's as it is
 * filled. */
function instantiate(maker: Maker<object>, isLive: boolean): Instance {
  // An arrow function has no prototype, and `new` on any other factory gives what it returns.
  const target: Fields = maker.prototype
    ? new (maker as new () => Fields)()
    : (maker as () => Fields)();
  if (isPromise(target)) throw new SpecError("a class's factory cannot be async: await first");
  const bound = new Map<string, Bound>();
  const methods: Record<string, Command> = Object.create(null);
  for (const [key, binding] of membersOf(target)) {
    const { annotation } = binding;
    if (isArgument(annotation)) bound.set(key, bindMember(target, binding, annotation, isLive));
    else methods[key] = bindCommand(target, binding, annotation);
  }
  const { run: handler } = target;
  const isHandler = typeof handler === "function" && !("run" in methods);
  return {
    args: Object.fromEntries([...bound].map(([key, { argument }]) => [key, argument])),
    commands: joinCommands([methods, ...[...bound.values()].map(({ commands }) => commands ?? {})]),
    fill(values, reading, slots) {
      for (const slot of slots) {
        const own = ownTokens(reading, slot);
        bound.get(slot.key)?.store(values[slot.key], reading, slot, own);
      }
      return target;
    },
    run: isHandler ? (_, context) => handler.call(target, context) : undefined,
  };
}

/** The annotated members by key, in the order of the source. Where two have one name, the public or
 * else the later one gets it as its key, and the other keeps its "#". */
function membersOf(target: object): [string, Binding][] {
  const isPrivate = ({ name }: Binding): number => Number(name[0] === "#");
  const all = [...(bindings.get(target)?.values() ?? NONE)];
  all.sort((a, b) => isPrivate(a) - isPrivate(b) || b.order - a.order);
  const members = new Map<string, Binding>();
  for (const binding of all) {
    let key = binding.name.replace(/^#/, "");
    const names = namesOn(binding);
    // Both cannot have the same option, so there one replaces the other.
    if (names && namesOn(members.get(key)) === names) continue;
    while (members.has(key)) key = `#${key}`;
    members.set(key, binding);
  }
  return [...members].sort(([, a], [, b]) => a.order - b.order);
}

function namesOn(binding: Binding | undefined): string {
  return binding && isArgument(binding.annotation) ? binding.annotation.names : "";
}

/** The subcommand again, with a method of this instance as its handler. */
function bindCommand(target: object, binding: Binding, subcommand: Command): Command {
  if ((subcommand?.spec as AllOfCommand | undefined)?.run) {
    throw new SpecError(`the method '${binding.name}' is the handler, so its command needs no run`);
  }
  const handler: Handler<unknown> = (values, context) =>
    Reflect.apply(getValue(target, binding) as () => void, target, [values, context]);
  const withHandler = (spec: object): object => ({ ...spec, run: handler });
  return {
    ...subcommand,
    spec: withHandler(subcommand.spec),
    instantiate: () => withHandler(subcommand.instantiate?.() ?? subcommand.spec),
  };
}

function bindMember(target: object, binding: Binding, origin: Argument, isLive: boolean): Bound {
  const { kind } = binding;
  const put = (value: unknown): void => {
    consult(`the method '${binding.name}'`, () => putValue(target, binding, value));
  };
  if (origin.kind === "mixin") {
    const { args, fill, commands } = instantiate(Note.on(origin) as Maker<object>, isLive);
    return {
      argument: { ...declare("mixin", "group", ""), members: args, fill },
      store: put,
      commands,
    };
  }
  if (kind === "method" && origin.names !== "") return bindEach(origin, put, isLive);
  const spec: Settings = origin.spec;
  if (kind === "method" || kind === "setter") {
    const store: Bound["store"] = (value, reading, slot, own) => {
      if (leaderOf(reading, slot, own) !== undefined || spec.default !== undefined) put(value);
    };
    return { argument: { ...origin, origin }, store };
  }
  binding.initial ??= { value: getValue(target, binding) };
  const initial =
    spec.required || spec.default !== undefined ? spec.default : binding.initial.value;
  const store: Bound["store"] = (value, _, slot, own) => {
    // The model of a mixin in a group has the initial values of another instance.
    const keepsOwn =
      !isLive &&
      own.length === 0 &&
      !slot.original &&
      (slot.shape === "one" || spec.default === undefined) &&
      initial !== undefined &&
      initial !== null;
    put(keepsOwn ? initial : value);
  };
  return { argument: { ...origin, origin, spec: { ...spec, default: initial } }, store };
}

function getValue(target: object, { access }: Binding): unknown {
  return access.get.call(target, target);
}

/** Gives what a method returns, which may be a promise. */
function putValue(target: object, binding: Binding, value: unknown): unknown {
  const { kind, access } = binding;
  if (kind === "method") {
    return Reflect.apply(getValue(target, binding) as () => unknown, target, [value]);
  }
  return Reflect.apply(access.set, target, access.set.length === 1 ? [value] : [target, value]);
}

/** A method that is called for each appearance of an option. */
function bindEach(origin: Argument, call: (value: unknown) => void, isLive: boolean): Bound {
  const spec: Settings = origin.spec;
  let isCalled = false;
  const onMatch = (value: unknown): void => {
    consult("onMatch", () => spec.onMatch?.(value));
    isCalled = isLive;
    if (isLive) call(value);
  };
  const store: Bound["store"] = (value, reading, slot, own) => {
    const missed = isCalled ? own.filter((token) => isUnseen(reading.tokens, token)) : own;
    const usesDefault = own.length === 0 && spec.default !== undefined;
    const matches = usesDefault
      ? matchesIn(slot as Slot, value)
      : matchesOf(reading, slot as Slot, missed);
    // What a twin gave is older than what the method has had, and must not replace it.
    const isSuperseded = slot.shape === "one" && lastOf(missed) !== lastOf(own);
    for (const each of isSuperseded ? NONE : matches) call(each);
  };
  return { argument: { ...origin, origin, repeats: true, spec: { ...spec, onMatch } }, store };
}

/** `onMatch` sees no answer to a prompt, and nothing that was typed for a twin. */
function isUnseen(tokens: Tokens, token: Token): boolean {
  return sourceAt(tokens, token).from === "prompt" || originalOf(tokens, token) !== undefined;
}

/** What `onMatch` would get for some tokens. All that one source supplied is taken together. */
function matchesOf(reading: Reading, slot: Slot, own: readonly Token[]): unknown[] {
  const appearances: Token[][] = [];
  for (const token of own) {
    if (appearances.length === 0 || roleOf(reading.tokens, token).kind === "option") {
      appearances.push([]);
    }
    lastOf(appearances)?.push(token);
  }
  if (slot.counts && appearances.length > 1) {
    return appearances.map((_, i) => i + 1);
  }
  return appearances.flatMap((tokens) => matchesIn(slot, valueFrom(reading, slot, tokens)));
}

/** A whole value as the appearances that would have given it, so that each source has one shape. */
function matchesIn(slot: Slot, value: unknown): unknown[] {
  if (slot.shape === "one") return [value];
  const items = [...(value as Iterable<unknown>)];
  const count = slot.cut || slot.arity.max === 1 ? 1 : Math.ceil(items.length / slot.arity.max);
  const cut = (i: number): number => Math.ceil((i * items.length) / count);
  return Array.from({ length: count }, (_, i) =>
    asMatches(slot, items.slice(cut(i), cut(i + 1))),
  ).flat();
}

// == Validation ===================================================================================
// `validate` on an argument or a command: the author's last word on its value. It stands behind
// Classes, so that it sees their instances.
// Needs: Crossings.

type Verdict = string | Nothing | PromiseLike<string | Nothing>;

interface CommonSettings<Value> {
  /** Sees the final value, unless that is the default. Returns a message to refuse it. */
  validate?(value: Value): Verdict;
}

interface HandlerSettings<Values> {
  /** Returns a message to refuse a combination of values. */
  validate?(values: Values): Verdict;
}

addFeature({
  settings: { validate: "argument command: function" },
  hooks: {
    value(inner, reading, slot) {
      const value = inner(reading, slot);
      const isDue = slot.spec.validate && !slot.original && !reading.validated?.has(slot);
      if (isDue && reading.purpose !== "probe") {
        validateSlot(reading, slot, ownTokens(reading, slot), value);
      }
      return value;
    },
    values(inner, reading, model) {
      const values = inner(reading, model);
      if (model.spec.validate && reading.purpose !== "probe") validateCommand(model, values);
      return values;
    },
  },
});

function validateSlot(reading: Reading, slot: Slot, own: readonly Token[], value: unknown): void {
  if (isGroup(slot) ? !isThere(reading, slot, own) : own.length === 0) return;
  const verdict = consult("validate", () => slot.spec.validate?.(value));
  if (!isRefusal(verdict)) return;
  if (!isString(verdict)) mistakeAt(slot, "validate must return a message or nothing");
  const { tokens } = reading;
  const token = leaderOf(reading, slot, own);
  const source = token === undefined ? undefined : sourceAt(tokens, token);
  failIn(slot.model, "invalid-value", source, ({ messages, secrets }) => {
    const isTyped = token !== undefined && !isGroup(slot);
    const name = isTyped ? mentionAt(messages, tokens, token) : mention(messages, slot);
    return messages.refused(name, show(unstyled(slot.model, verdict), secrets, AS_PROSE));
  });
}

function validateCommand(model: Model, values: Fields): void {
  const verdict = consult("validate", () => model.spec.validate?.(values));
  if (!isRefusal(verdict)) return;
  if (!isString(verdict)) mistakeIn(model, "validate must return a message or nothing");
  failIn(model, "invalid-value", undefined, ({ secrets }) =>
    show(unstyled(model, verdict), secrets, AS_PROSE),
  );
}

function isRefusal(verdict: unknown): boolean {
  return verdict !== undefined && verdict !== null && verdict !== "";
}

// == Chains =======================================================================================
// `chain` on a command: its subcommands may follow one another. A *link* is one of them with all
// below it, and has models of its own. Each stage runs for every link before the next begins.
// Needs: Crossings.

interface CommandSettings {
  /** Its subcommands may follow one another and repeat. `subcommands` in the result lists them. */
  chain?: boolean;
}

/** A word that starts another link says whose subcommand it names. */
type Linking = Meaning & { readonly fork?: Model };

addFeature({
  settings: { chain: "command: boolean" },
  hooks: {
    prepare(inner, model) {
      inner(model);
      model.isChain = Boolean(model.spec.chain);
      if (model.isChain && !model.commandKeys) mistakeIn(model, "chain needs subcommands");
    },
    classify: classifyInChain,
    readWord(inner, reading, word, meaning: Linking) {
      if (meaning.fork) endLink(reading, meaning.fork);
      inner(reading, word, meaning);
    },
    leave(inner, reading, next) {
      inner(reading, next);
      reading.ends ??= [];
      reading.ends.splice(-1, 1, reading.view.model);
    },
    answer(inner, reading) {
      const { request, inHelp, view } = reading;
      const asked = endsOf(reading).find((end) => request && end.lineage.includes(request.model));
      if (asked && !inHelp) reading.view = new View(asked, view.host);
      turningToFault(inner, reading);
    },
    convert: turningToFault,
    supply: forEachLink,
    route(inner, reading) {
      forEachLink(inner, reading);
      checkLinks(endsOf(reading));
    },
    check: forEachLink,
    ask(inner, reading) {
      forEachLink((each) => {
        // The questions are those of the link whose gaps were sought last.
        if (each.questions) each.seams.gaps(each);
        inner(each);
      }, reading);
    },
    build(_, reading) {
      turningToFault((each) => {
        each.result = chainedResult(each, endsOf(each), 0);
      }, reading);
      reading.view = new View(endsOf(reading)[0] as Model, reading.view.host);
    },
    warn: warnOfLinks,
    secrets(inner, reading) {
      const ends = endsOf(reading).filter((end) =>
        slotsAlong(end).some(({ isSecret }) => isSecret),
      );
      return [reading, ...ends.map((end) => seenFrom(reading, end))].flatMap((each) => inner(each));
    },
    page(inner, view) {
      const page = inner(view);
      const label = view.messages.label("COMMAND");
      const repeats = (line: string): boolean => line.slice(0, -1).endsWith(label);
      if (!view.model.isChain) return page;
      return { ...page, usage: page.usage.map((line) => (repeats(line) ? `${line}...` : line)) };
    },
    tip(inner, failure, tip) {
      const { code, stray, model, messages } = failure;
      const isSlip = stray && code !== "unknown-option";
      return inner(
        failure,
        tip ?? (isSlip ? suggest(messages, stray.text, linkNames(model)) : undefined),
      );
    },
    handle: runLinks,
    report(inner, reading, error) {
      reading.view = viewOfFault(reading, error);
      return inner(reading, error);
    },
  },
});

function seenFrom(reading: Reading, model: Model): Reading {
  return { ...reading, view: new View(model, reading.view.host) };
}

/** The nearest chain that a command is below. */
function forkAbove({ lineage }: Model): Model | undefined {
  return lastOf(lineage.slice(0, -1).filter(({ isChain }) => isChain));
}

/** A word that means nothing more in a link may name a subcommand of the nearest chain above. */
function classifyInChain(inner: Seams["classify"], model: Model, word: string): Linking {
  const own = inner(model, word);
  if (own.kind !== "positional" && !isUnknown(own)) return own;
  const fork = forkAbove(model);
  const theirs = fork && classify(fork, word);
  if (!theirs || !("key" in theirs)) return own;
  // In a link, "help" is a word like any other.
  return theirs.key === "help" && hasHelpCommand(fork) ? own : { fork, ...theirs };
}

/** Goes back to a copy of the chain's command, whose next subcommand gets ids that are still free.
 * It also gets the features so far, since the last command's seams serve the whole line. */
function endLink(reading: Reading, fork: Model): void {
  reading.seams.leave(reading, undefined);
  const { model, host } = reading.view;
  const { features, seams } = model;
  const firstId = nextId(model) - fork.slots.length;
  reading.view = new View({ ...fork, firstId, features, seams, children: undefined }, host);
  reading.ends?.push(fork);
  for (const { depth } of model.lineage.slice(fork.depth + 1)) reading.unnamed?.delete(depth);
}

/** A fault is worded in its own link. */
function turningToFault(stage: Stage, reading: Reading): void {
  try {
    stage(reading);
  } catch (error) {
    reading.view = viewOfFault(reading, error);
    throw error;
  }
}

function forEachLink(stage: Stage, reading: Reading): void {
  for (const end of endsOf(reading)) {
    reading.view = new View(end, reading.view.host);
    stage(reading);
  }
}

/** Each command is warned of once, though several links are below it. */
function warnOfLinks(inner: Stage, reading: Reading): void {
  const seen = new Set<Model>();
  for (const end of endsOf(reading)) {
    const lineage = end.lineage.filter((model) => !seen.has(model));
    const isFirst = seen.size === 0;
    for (const model of lineage) seen.add(model);
    inner(isFirst ? reading : { ...seenFrom(reading, { ...end, lineage }), warnings: [] });
  }
}

/** Whether a command below the nearest chain has a `run`. */
function linkActs(end: Model): boolean {
  const fork = forkAbove(end);
  return end.lineage.some(({ depth, spec }) => fork && depth > fork.depth && spec.run);
}

/** Either the links run, or the chain's own `run` reads them all. None may be passed over. */
function checkLinks(ends: readonly Model[]): void {
  const [acting, idle] = [ends.find(linkActs), ends.find((end) => !linkActs(end))];
  if (acting && idle) mistakeIn(idle, `it has no run, though '${fullNameOf(acting)}' has one`);
}

/** The result of the command that some links have at a depth. */
function chainedResult(reading: Reading, ends: readonly Model[], depth: number): AnyResult {
  const own = seenFrom(reading, ends[0] as Model);
  const model = own.view.model.lineage[depth] as Model;
  const values = reading.seams.values(own, model);
  const below = new Map<Model | undefined, Model[]>();
  for (const end of ends) addTo(below, end.lineage[depth + 1], end);
  below.delete(undefined);
  const subcommands = [...below.values()].map((each) => chainedResult(reading, each, depth + 1));
  const result = { name: model.name, values, subcommand: subcommands[0] };
  const origin: Origin = { reading: own, model };
  return Note.attach(model.isChain ? { ...result, subcommands } : result, origin);
}

/** To the commands above, all links together are one handler. An exit code stops them too. */
function runLinks(inner: Seams["handle"], levels: readonly Level[]): Promise<unknown> {
  const forkAt = levels.findIndex(({ model }) => model.isChain);
  const fork = levels[forkAt];
  if (!fork || fork === lastOf(levels)) return inner(levels);
  const { host } = fork.context;
  let code = 0;
  const setExitCode = (wanted: number): void => {
    code = wanted;
    host.setExitCode(wanted);
  };
  const watched = { ...fork, context: { ...fork.context, host: fillHost({ setExitCode }, host) } };
  const runAll = async (): Promise<unknown> => {
    let returned: unknown;
    for (const link of fork.result.subcommands ?? NONE) {
      returned = await runLinks(inner, levelsFrom(watched, link));
      if (code || realExitCode()) break;
    }
    return returned;
  };
  const above = levels.slice(0, forkAt + 1);
  const spec = linkActs((lastOf(levels) as Level).model) ? { run: runAll } : { after: runAll };
  return inner([...above, { ...fork, model: { ...fork.model, spec } }]);
}

function levelsFrom(above: Level, result: AnyResult | undefined): Level[] {
  if (!result) return [];
  const origin = Note.on<Origin>(result) as Origin;
  const { model, reading } = origin;
  const context = Note.attach(
    {
      ...above.context,
      parent: above.result.values,
      help: () => helpFor(model, reading.view.host),
    },
    origin,
  );
  const level = { model, result, context };
  return [level, ...levelsFrom(level, result.subcommand)];
}

// == All errors ===================================================================================
// `allErrors` in `parser`: the parse goes on behind a fault, and ends with all that it has found.
// Needs: Crossings, Parser settings.

interface Syntax {
  /** Reports every fault of a line, in `errors` of the first. */
  allErrors?: boolean;
}

addFeature({
  settings: { allErrors: "parser: boolean" },
  hooks: {
    readWord(inner, reading, word, meaning) {
      if (reading.view.model.parser.allErrors) reading.faults ??= [];
      inner(reading, word, meaning);
    },
    answer(inner, reading) {
      if (!reading.view.model.parser.allErrors) return inner(reading);
      Object.assign(reading, { errors: [], spoiled: new Set(), isLost: false });
      tolerate(reading, () => inner(reading));
    },
    convert: (inner, reading) => (reading.errors ? convertEach(reading) : inner(reading)),
    supply(inner, reading) {
      if (!tolerate(reading, () => inner(reading))) reading.isLost = true;
    },
    route(inner, reading) {
      if (!reading.isLost) tolerate(reading, () => inner(reading));
    },
    check(inner, reading) {
      // Each try finds the gaps of one command.
      const check = (): void => {
        try {
          inner(reading);
        } finally {
          for (const { id } of reading.missing) reading.spoiled?.add(id);
        }
      };
      for (let known = -1; !reading.isLost && known !== (reading.spoiled?.size ?? 0); ) {
        known = reading.spoiled?.size ?? 0;
        tolerate(reading, check);
      }
    },
    gaps: (inner, reading) =>
      inner(reading).filter(
        (gap) => ![gap, ...leavesOf(gap)].some(({ id }) => reading.spoiled?.has(id)),
      ),
    ask(inner, reading) {
      if (!reading.errors?.length) tolerate(reading, () => inner(reading));
    },
    build(inner, reading) {
      const { errors } = reading;
      if (errors && !reading.isLost) validateEach(reading);
      if (!errors?.length) tolerate(reading, () => inner(reading));
      if (errors?.[0]) throw Object.assign(errors[0], { errors });
    },
  },
});

/** Notes the scanner's faults, and then those of the tokens that it had none in. */
function convertEach(reading: Reading): void {
  const { tokens, values, seams, faults = NONE } = reading;
  // The words behind an unknown command are that command's.
  const isCommand = ([{ code }, token]: [Fault | UsageError, Token]): boolean =>
    code === "unknown-command" ||
    (code === "unexpected-argument" &&
      nearest(tokens.texts[token] ?? "", linkNames(reading.view.model)) !== undefined);
  const end = faults.find(isCommand)?.[1] ?? tokens.count;
  const doubt = firstDoubt(reading);
  const follows = (token: Token): boolean =>
    token > end || (token > doubt && isLoose(tokens, token) && !isUnknownOption(reading, token));
  reading.isLost = end < tokens.count;
  const refused = new Set<Token>();
  for (const [fault, token] of faults) {
    refused.add(token);
    const slot = tokens.roles[token]?.slot ?? meantBy(reading, token);
    if (slot) reading.spoiled?.add(slot.id);
    if (!follows(token)) tolerate(reading, () => fail(fault));
  }
  for (let token = 0; token < tokens.count; token++) {
    const { slot } = roleOf(tokens, token);
    if (!slot) continue;
    const store = (): void => {
      values[slot.id] = seams.store(reading, slot, values[slot.id], token);
    };
    if (refused.has(token) || follows(token)) reading.spoiled?.add(slot.id);
    else tolerate(reading, store, slot);
  }
}

function fail(fault: unknown): never {
  throw fault;
}

function isUnknownOption({ tokens, view }: Reading, token: Token): boolean {
  return (
    tokens.roles[token] === REFUSED_ROLE &&
    looksLikeOption(view.model, tokens.texts[token] as string)
  );
}

/** The first refused option whose value may be the next word. From there on, nobody knows which
 * positional a word is meant for. */
function firstDoubt(reading: Reading): Token {
  const { tokens, view, faults = NONE } = reading;
  const mayTakeNext = ([{ code }, token]: [Fault | UsageError, Token]): boolean => {
    const word = tokens.texts[token] ?? "";
    const isBare = isUnknownOption(reading, token) && namePart(view.model, word) === word;
    const next = token + 1;
    const isWord = next < tokens.count && isLoose(tokens, next) && !isUnknownOption(reading, next);
    return isWord && (isBare || code === "missing-value");
  };
  return faults.find(mayTakeNext)?.[1] ?? tokens.count;
}

/** The option that an unknown one is a slip for, or that it is in the wrong command. */
function meantBy(reading: Reading, token: Token): Slot | undefined {
  if (!isUnknownOption(reading, token)) return undefined;
  const typed = namePart(reading.view.model, reading.tokens.texts[token] as string);
  const slots = slotsOfLine(reading);
  const name = nearest(
    typed,
    slots.flatMap(({ names }) => names),
  );
  return slots.find(({ names }) => name !== undefined && names.includes(name));
}

/** Puts each sound argument to its own `validate`. That of a group needs a sound line, and a class
 * is filled only once, with the result. */
function validateEach(reading: Reading): void {
  const slots = slotsOfLine(reading);
  const isSound = reading.errors?.length === 0;
  const hasClass = (slot: Slot): boolean =>
    isGroup(slot) && (isAlwaysUsed(slot) || slot.members.some(hasClass));
  const isReady = (slot: Slot): boolean =>
    !slot.group &&
    !reading.spoiled?.has(slot.id) &&
    !hasClass(slot) &&
    (isSound || !(isGroup(slot) || slot.isAsked));
  const ready = new Set(slots.filter((slot) => isReady(slot) && hasTokens(reading.tokens, slot)));
  for (const slot of ready) tolerate(reading, () => reading.seams.value(reading, slot));
  const done = slots.filter((slot) => ready.has(groupsOf(slot)[0] ?? slot));
  reading.validated = new Set([...(reading.validated ?? NONE), ...done]);
}

// == Checks =======================================================================================
// `verify`: a whole tree in, its first mistake out. Node, Deno and Bun run TypeScript unchecked, so
// this repeats some of the compiler's work. A parse does not, and ignores what only this finds.
// Needs: Crossings, Version, Markup, Help as text.

/** The settings of the kernel, in the form that a feature lists its own. */
const KERNEL_SETTINGS: Feature["settings"] = {
  description: "argument command: string",
  hidden: "argument command: boolean",
  label: "row: string texts",
  type: "value: any",
  default: "flag: boolean; value: any",
  required: "flag value group oneOf passthrough: boolean",
  multiple: "value group oneOf: boolean",
  name: "command: string",
  args: "command: object",
  commands: "command: object",
  aliases: "command: texts",
  run: "command: function",
};

/** By its name: the settings of a built-in converter or provider, and the kind of its values. */
const RECIPES: Record<string, { settings?: Known; gives?: string }> = {
  string: { settings: { pattern: "object" }, gives: "String" },
  integer: { settings: { min: "number", max: "number", prefixes: "boolean" }, gives: "Number" },
  number: { settings: { min: "number", max: "number" }, gives: "Number" },
  bigint: { settings: { min: "bigint number", max: "bigint number" }, gives: "BigInt" },
  url: { settings: { protocols: "texts" }, gives: "URL" },
  filePath: {
    settings: { mustExist: "boolean 'file' 'directory'", resolve: "boolean" },
    gives: "String",
  },
  keyValue: {
    settings: { key: "any", value: "any", assignment: "string", fallback: "any" },
    gives: "Array",
  },
  configFile: {
    settings: {
      path: "string texts",
      option: "string",
      format: "string function",
      searchUp: "boolean",
      section: "string",
      ignoreUnknown: "boolean",
      encoding: "string",
      expand: "boolean",
    },
  },
  char: { gives: "String" },
  decimal: { gives: "String" },
  boolean: { gives: "Boolean" },
  date: { gives: "Date" },
  time: { gives: "Object" },
  duration: { gives: "Number" },
  byteSize: { gives: "Number" },
  regexp: { gives: "RegExp" },
  uuid: { gives: "String" },
  ip: { gives: "String" },
  charset: { gives: "String" },
  json: {},
};

/** Checks every command in the tree, its settings and its help, where a parse checks only the
 * commands that it reaches.
 * @example test("the spec is sound", () => verify(app)); // throws a SpecError if not */
export function verify(app: Command): void {
  verifyModel(modelOf(app));
}

function verifyModel(model: Model): void {
  const { spec } = model.command;
  const {
    parser,
    help: look,
    providers = [],
  } = spec as { parser?: { argFiles?: unknown }; help?: unknown; providers?: unknown[] };
  const [problem] = present(
    problemInSettings(spec, knownIn("command")),
    problemInSettings(parser, knownIn("parser")),
    problemInSettings(parser?.argFiles, { format: "'words' 'lines'", encoding: "string" }),
    problemInSettings(look, knownIn("help")),
    problemInSettings((look as { headings?: object } | undefined)?.headings, HEADINGS),
    ...[providers].flat().map(problemInProvider),
  );
  if (problem) mistakeIn(model, problem);
  for (const slot of model.slots) verifySlot(slot);
  verifyHelp(model);
  for (const child of childrenOf(model)) verifyModel(child);
}

const HEADINGS: Known = {
  usage: "string",
  arguments: "string",
  options: "string",
  globalOptions: "string",
  commands: "string",
  examples: "string",
  exitCodes: "string",
};

function problemInProvider(provider: unknown): string | undefined {
  const isProvider = typeof provider === "function" || (isObject(provider) && "load" in provider);
  return isProvider ? problemInRecipe(provider) : "a provider is a function, or has a load";
}

/** Draws the help in each language, with a pen that refuses an unknown style. */
function verifyHelp(model: Model): void {
  const checkStyles = (styles = ""): string => {
    const unknown = stylesIn(styles).find((style) => styleCode(style) === undefined);
    return unknown === undefined ? "" : mistakeIn(model, `unknown style '${unknown}'`);
  };
  const pen = withMarkup(makePen(model, 0, true), model, true, checkStyles);
  for (const styles of Object.values(model.look.theme ?? {})) checkStyles(styles);
  // The version may be one that only `run` can wait for.
  pen.markup(attempt(() => versionOf(model)) ?? "");
  if (!mayFailToDraw(model)) return;
  const locales = model.lineage.flatMap(({ spec }) =>
    Object.keys((spec as { locales?: object }).locales ?? {}),
  );
  for (const locale of new Set(["en", ...locales])) drawHelp(viewIn(model, locale), pen);
}

/** Drawing takes most of the time, and only styles, translations and the author's code can fail. */
function mayFailToDraw({ spec, slots, lineage }: Model): boolean {
  const passesDown = (above: { help?: unknown; locales?: unknown }): boolean =>
    Boolean(above.locales) || ["row", "sections", "sort"].some((key) => key in Object(above.help));
  const hasStyles = (value: unknown): boolean =>
    isString(value) ? value.includes("@|") : Array.isArray(value) && value.some(hasStyles);
  const hasOwnLook = (settings: object): boolean =>
    "help" in settings || "row" in settings || Object.values(settings).some(hasStyles);
  return (
    hasOwnLook(spec) ||
    slots.some((slot) => hasOwnLook(slot.spec)) ||
    lineage.some((each) => passesDown(each.spec as object))
  );
}

function verifySlot(slot: Slot): void {
  const { kind, argument } = slot;
  // A class adds settings of its own to those that the author wrote.
  const { spec } = argument.origin ?? argument;
  const [problem] = present(
    problemInSettings(spec, knownIn(argument.kind, kind)),
    uncalledMaker(slot.spec.type),
    isObject(slot.spec.label) && !("arity" in spec) && "a list of labels needs an arity",
    slot.isAsked &&
      !slot.required &&
      !slot.takesOnlyAttached &&
      "its prompt would never show, since it is not required",
    kind !== "group" && (problemInRecipe(slot.type) ?? problemInValues(slot)),
  );
  if (problem) mistakeAt(slot, problem);
}

/** As a `type`, a maker of converters was meant to be called. */
function uncalledMaker(type: unknown): string | undefined {
  if (typeof type !== "function" || type.length > 0 || !Object.hasOwn(RECIPES, type.name)) {
    return undefined;
  }
  return isConverter(attempt(() => type()))
    ? `the type must be called: write ${type.name}()`
    : undefined;
}

/** By the settings that may be written in one of some places: the kinds of value that each
 * takes. */
function settingsIn(places: readonly string[]): Known {
  const all = [KERNEL_SETTINGS, ...FEATURES.map(({ settings }) => settings)];
  const known: Record<string, string> = {};
  for (const [name, rules] of all.flatMap((settings) => Object.entries(settings ?? {}))) {
    for (const [where = "", kinds = "any"] of rules.split("; ").map((rule) => rule.split(": "))) {
      if (where.split(" ").some((place) => places.includes(place))) known[name] = kinds;
    }
  }
  return known;
}

/** From a setting to its kinds of value: what `typeof` gives, "list", "texts" for a list of those,
 * "false", a quoted text, or "any". */
type Known = Readonly<Record<string, string>>;

const knownByPlace = /* @__PURE__ */ new Map<string, Known>();

/** An argument, which has a `slotKind`, is also in the wider places that take in its kind. */
function knownIn(place: string, slotKind?: Slot["kind"]): Known {
  const known =
    knownByPlace.get(place) ??
    settingsIn(
      present(
        place,
        slotKind && "argument",
        (place === "option" || place === "positional") && "value",
        slotKind === "option" && "named",
        slotKind && slotKind !== "group" && "row",
      ),
    );
  knownByPlace.set(place, known);
  return known;
}

function problemInSettings(settings: unknown, known: Known): string | undefined {
  if (isString(settings)) return `the text '${settings}' stands in place of settings`;
  for (const [name, value] of Object.entries(settings ?? {})) {
    if (!Object.hasOwn(known, name)) {
      const meant = nearest(name, Object.keys(known));
      return `unknown setting '${name}'${meant ? `; did you mean '${meant}'?` : ""}`;
    }
    const kinds = `${known[name]}`.split(" ");
    if (value === undefined || value === null || kinds.some((kind) => isOfKind(value, kind))) {
      continue;
    }
    return `the setting '${name}' takes ${kinds.join(" or ").replace("texts", "a list of texts")}`;
  }
  return undefined;
}

function isOfKind(value: unknown, kind: string): boolean {
  if (kind === "any") return true;
  if (Array.isArray(value)) return kind === "list" || (kind === "texts" && value.every(isString));
  return (
    kind === typeof value || kind === (isString(value) ? `'${value}'` : value === false && "false")
  );
}

function problemInRecipe(made: unknown): string | undefined {
  const { maker, settings = {} } = Note.on<Partial<Recipe>>(made) ?? {};
  if (!maker) return undefined;
  const { key, value, min, max, searchUp, path } = settings as Fields;
  const [problem] = present(
    problemInSettings(settings, RECIPES[maker]?.settings ?? {}),
    (min as number) > (max as number) && "its min is above its max",
    searchUp && !path && "searchUp needs a path",
  );
  return problem ? `${maker}(): ${problem}` : (problemInRecipe(key) ?? problemInRecipe(value));
}

/** A default may lie outside the bounds, as 0 for "no limit" does. Only its kind has to be
 * right. */
function problemInValues({ spec, shape, type, fallback: bare }: Slot): string | undefined {
  const { default: value = null } = spec;
  const fallback = bare ?? null;
  if (value !== null && shape !== "one" && !(Symbol.iterator in Object(value))) {
    return `its default is not a ${shape}`;
  }
  const items = shape === "one" ? [value] : [...((value ?? NONE) as Iterable<unknown>)];
  const isMarked = bare !== undefined && isMarker(value);
  const expected = !isMarked && items.map((item) => expectedInstead(type, item)).find(Boolean);
  if (expected) return `its default is not ${expected}; it is a value, and not text to convert`;
  const expectedFallback = isMarker(fallback) ? undefined : expectedInstead(type, fallback);
  return expectedFallback && `its fallback is not ${expectedFallback}`;
}

/** What a converter gives, if a value is not that. The values of an author's type are not known. */
function expectedInstead(type: Converter<unknown>, value: unknown): string | undefined {
  if (value === null) return undefined;
  const { maker = "", settings = {} } = Note.on<Recipe>(type) ?? {};
  if (maker === "choice") {
    const values = type.candidates?.map((text) =>
      type.parse(text, { host: REAL_HOST, messages: USUAL.messages }),
    );
    return values?.includes(value) ? undefined : "one of its choices";
  }
  if (maker === "keyValue" && Array.isArray(value)) {
    const pair: { key?: ValueType<unknown>; value?: ValueType<unknown>; fallback?: unknown } =
      settings;
    const types = [pair.key, pair.value].map((part) => toConverter(part) ?? TEXT);
    const parts = value[1] === pair.fallback ? value.slice(0, 1) : value;
    return parts.map((part, i) => expectedInstead(types[i] ?? TEXT, part)).find(Boolean);
  }
  const gives = RECIPES[maker]?.gives;
  const isRight = !gives || Object.prototype.toString.call(value) === `[object ${gives}]`;
  return isRight ? undefined : `of the type ${gives}`;
}

// == Candidates ===================================================================================
// `complete` on an option or a positional: what completion offers for it.

type Suggestions = readonly (string | { value: string; description?: string })[];

interface TextSettings {
  /** Candidates for shell completion. `valueOf` gives another argument's value so far. Only `run`
   * awaits a promise. */
  complete?(
    prefix: string,
    line: { valueOf(key: string): unknown },
  ): Suggestions | PromiseLike<Suggestions>;
}

addFeature({ settings: { complete: "value: function" } });

// == Async ========================================================================================
// Under `run` and `parseAsync`, the author's functions may answer with promises. The stages stay
// synchronous: at a promise they are broken off, and once that has settled they run again. A
// journal then gives each earlier answer back, so that no function is called twice.
// Signs: ASYNC Promise. Promise< Promise( /promises promisify .then( fetch( Bun. Deno. IMPORT
// Needs: Crossings.

interface HostForms {
  waiting: Omit<Partial<Host>, "prompt"> & {
    prompt?(
      text: string,
      settings: { readonly secret: boolean },
    ): PromiseLike<string | undefined> | string | undefined;
  };
}

type Outcome = { readonly value: unknown } | { readonly error: unknown };

/** What the author's functions have answered, in the order of their calls. */
interface Journal {
  readonly outcomes: (Outcome | undefined)[];
  next: number;
  /** While it is set, nothing more is called, and what the work comes to counts for nothing. */
  pending: Promise<unknown> | undefined;
}

/** Work that yields each promise that it has to wait for. */
type Patient<T = void> = Generator<Promise<unknown>, T, unknown>;

addFeature({
  isAlwaysOn: true,
  hooks: { drive: (_, reading, skips) => finish(patientStages(reading, skips)) },
});

/** `parse` with a promise. Converters, `validate`, providers, `version` and prompts may be async.
 * @example const { values } = await parseAsync(app, ["--user", "ann"]); */
export async function parseAsync<V, S, I = unknown>(
  app: Command<V, S, I>,
  argv: Argv = realArgv(),
  host?: HostForms[keyof HostForms],
): Promise<ParseResult<V, S> & LinksOf<S, I>> {
  const reading = startReading(app, argv, host as Partial<Host> | undefined, "use");
  await reading.seams.drive(reading, { route: true, warn: true });
  return reading.result as ParseResult<V, S> & LinksOf<S, I>;
}

/** Gives no promise if there is nothing to wait for, so that a handler starts as soon as ever. */
function finish(work: Patient): Promise<void> | undefined {
  const step = work.next();
  return step.done === true ? undefined : step.value.then(() => finish(work));
}

function* patientStages(reading: Reading, skips: Skipped): Patient {
  yield* patientScan(reading);
  const journal = yield* convertAhead(reading);
  const work = (): void => runStages(reading, { ...skips, scan: true });
  valueOrThrow(yield* patiently(journal, work, snapshotOf(reading)));
}

/** `consume` changes what is read, so the scan never runs again. It waits between words. */
function* patientScan(reading: Reading): Patient {
  const { tokens, inserted, converted } = reading;
  const deferred: (() => void)[] = [];
  reading.deferred = deferred;
  for (let hasMore = true; hasMore; ) {
    if (!reading.endedBy) reading.seams.expand(reading, undefined);
    const [first, index, next] = [tokens.count, reading.index, lastOf(inserted)];
    try {
      hasMore = step(reading);
      if (!hasMore) reading.seams.leave(reading, undefined);
    } catch (error) {
      const load = loaderOf(error);
      if (!load) throw error;
      // The word has had no effect yet, so it is read again.
      reading.index = index;
      if (next) inserted.push(next);
      hasMore = true;
      yield load();
    }
    for (let task = deferred.shift(); task; task = deferred.shift()) {
      valueOrThrow(yield* patiently(newJournal(), task, () => void converted.splice(first)));
    }
  }
}

/** Running all stages again for each of many words would take the square of the time. It returns
 * the journal of the first word that is refused, from which the stages get that same refusal. */
function* convertAhead(reading: Reading): Patient<Journal> {
  const { tokens, seams, request, inHelp, fault } = reading;
  for (let token = 0; token < tokens.count && !request && !inHelp && !fault; token++) {
    const { slot } = roleOf(tokens, token);
    if (!slot || tokens.texts[token] === undefined || (slot.type === TEXT && !slot.cut)) continue;
    const journal = newJournal();
    const outcome = yield* patiently(
      journal,
      () => seams.store(reading, slot, undefined, token),
      doNothing,
    );
    if ("error" in outcome) return journal;
  }
  return newJournal();
}

/** Gives the function that takes a scanned line back to how it is now. */
function snapshotOf(reading: Reading): () => void {
  const { tokens, converted, values, view } = reading;
  const { count } = tokens;
  const lists: unknown[][] = [
    tokens.roles,
    tokens.texts,
    tokens.places,
    tokens.latest,
    converted,
    values,
  ];
  const copies = lists.map((list) => list.slice());
  return () => {
    for (const [i, list] of lists.entries()) {
      list.length = 0;
      Object.assign(list, copies[i]);
    }
    Object.assign(tokens, { count, revision: tokens.revision + 1 });
    Object.assign(reading, {
      view,
      lookUps: undefined,
      warnings: undefined,
      validated: undefined,
      missing: NONE,
    });
  };
}

// -- The journal ----------------------------------------------------------------------------------

function newJournal(): Journal {
  return { outcomes: [], next: 0, pending: undefined };
}

/** Does some work until it has had all its answers. `undo` makes ready for another try. */
function* patiently(journal: Journal, work: () => unknown, undo: () => void): Patient<Outcome> {
  for (;;) {
    const { answer } = CONSULTANT;
    journal.next = 0;
    CONSULTANT.answer = (_, call) => answerFrom(journal, call);
    const outcome = outcomeOf(work);
    CONSULTANT.answer = answer;
    const error = "error" in outcome ? outcome.error : undefined;
    const pending = journal.pending ?? loaderOf(error)?.();
    if (!pending) return outcome;
    // It was masked before all secrets were known.
    worded.delete(error as UsageError);
    yield pending;
    journal.pending = undefined;
    undo();
  }
}

/** A call may make calls of its own, whose outcomes stand behind its place until it has one. */
function answerFrom(journal: Journal, call: () => unknown): unknown {
  const { outcomes } = journal;
  const index = journal.next++;
  if (!journal.pending && !outcomes[index]) {
    const outcome = outcomeOf(call);
    const promise = "value" in outcome && isPromise(outcome.value) ? outcome.value : undefined;
    const settling =
      promise &&
      Promise.resolve(promise).then(
        (value): Outcome => ({ value }),
        (error): Outcome => ({ error }),
      );
    if (!journal.pending) {
      outcomes.length = index;
      outcomes[index] = settling ? undefined : outcome;
      journal.next = index + 1;
      journal.pending = settling?.then((settled) => outcomes.splice(index, 1, settled));
    }
  }
  // Nothing on the way out takes a request for a fault.
  if (journal.pending) throw new ExitRequest(1);
  return valueOrThrow(outcomes[index] as Outcome);
}

function outcomeOf(work: () => unknown): Outcome {
  try {
    return { value: work() };
  } catch (error) {
    return { error };
  }
}

function valueOrThrow(outcome: Outcome): unknown {
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

// == Lazy commands ================================================================================
// `lazy`: a subcommand that is loaded only when a line reaches it.
// Needs: Classes, Async.

interface LazySettings<Loaded> extends Described, Pick<CommandSettings, "aliases"> {
  /** Promises the command, or a module whose default export is one. */
  load(): PromiseLike<Loaded | { readonly default: Loaded }>;
}

/** Stands for a command until that is loaded, and then becomes it. */
type Stub = {
  spec: object;
  instantiate?: (() => object) | undefined;
  load?: (() => Promise<void>) | undefined;
};

/** A subcommand that `run`, `parseAsync` and completion load when a line reaches it. Its parent's
 * help needs only the settings given here.
 * @example commands: { get: lazy({ description: "List pods", load: () => import("./get.ts") }) } */
export function lazy<V, S, I>(settings: LazySettings<Command<V, S, I>>): NoInfer<Command<V, S, I>> {
  if (typeof settings?.load !== "function") throw new SpecError("lazy() needs a function load");
  const outline = Object.fromEntries(Object.entries(settings).filter(([key]) => key !== "load"));
  let loading: Promise<void> | undefined;
  const load = (): Promise<void> => {
    loading ??= fillStub(stub, settings).finally(() => {
      loading = undefined;
    });
    return loading;
  };
  const instantiate = (): never => {
    const cure = "use run or parseAsync, or first await loadAll(app)";
    throw Object.assign(new SpecError(`a lazy command is not loaded yet: ${cure}`), { load });
  };
  const stub: Stub = { spec: outline, instantiate, load };
  return stub as Command<V, S, I>;
}

async function fillStub(stub: Stub, settings: LazySettings<Command>): Promise<void> {
  const answer = await settings.load();
  const loaded = isObject(answer) && "default" in answer ? answer.default : answer;
  if (!isObject(loaded?.spec)) throw new SpecError("a lazy command's load gives no command");
  await loaderOf(loaded)?.();
  const outline: CommandSettings = stub.spec;
  const { aliases = [], description }: CommandSettings = loaded.spec;
  const unlisted = aliases.find((alias) => !outline.aliases?.includes(alias));
  if (unlisted) throw new SpecError(`the alias '${unlisted}' has to be given to lazy() too`);
  // Its own description may be longer than the one for its parent's list.
  const join = (spec: object): object => ({
    ...spec,
    ...outline,
    ...(description && { description }),
  });
  const { instantiate } = loaded;
  Object.assign(stub, loaded, {
    spec: join(loaded.spec),
    instantiate: instantiate && (() => join(instantiate())),
    load: undefined,
  });
}

/** Loads every lazy command in a tree and gives the tree back, for `verify`, `manPage` and the
 * like.
 * @example verify(await loadAll(app)); */
export async function loadAll<App extends Command>(app: App): Promise<App> {
  // A set is also walked over what is added to it.
  const commands = new Set<Command>([app]);
  for (const each of commands) {
    await loaderOf(each)?.();
    const { commands: below = {} }: CommandSpec = each?.spec ?? {};
    for (const subcommand of Object.values(below)) commands.add(subcommand);
  }
  return app;
}

// == Resources ====================================================================================
// `resource` and `valueOf`: state that the handlers of a run share, and its clean-up.
// Needs: Crossings.

interface ResourceSettings<T> {
  /** Called at the first use in a run. It may use other resources. */
  open(context: Context): T | PromiseLike<T>;
  /** Called behind the last `after`. `failure` is what a handler threw, or `undefined`. At a signal
   * it is an `ExitRequest`, so that work which was cut short does not pass for done. */
  close?(value: T, failure: unknown): unknown;
}

/** The resources of one run. */
interface Stock {
  readonly opening: Map<object, Promise<unknown>>;
  /** In the order in which they have opened. */
  readonly closers: ((failure: unknown) => unknown)[];
  /** Resolves to what the closers have thrown. */
  closing?: Promise<unknown[]>;
}

/** The note on a context. `waiting` are the resources whose `open` has led to it. */
type Whence = Origin & { readonly waiting?: readonly object[] };

interface NodeProcess {
  pid?: number;
  kill?(pid: number | undefined, signal: string): void;
  listeners?(signal: string): unknown[];
  prependListener?(signal: string, listener: () => void): void;
  removeListener?(signal: string, listener: () => void): void;
}

const RESOURCES = /* @__PURE__ */ addFeature({
  isAlwaysOn: true,
  hooks: { handle: handleWithStock },
});

/** By the result of its run. */
const stocks = /* @__PURE__ */ new WeakMap<object, Stock>();

// biome-ignore-start lint/suspicious/noShadowRestrictedNames: it is the name of this look-up
/** The value of any argument on the path, with its type.
 * @example run(_, context) { console.log(valueOf(context, verbose)); } */
export function valueOf<Value>(context: Context, argument: Argument<Value>): Value {
  const { reading, model } = whenceOf(context);
  const slot = slotFor(reading, model, argument);
  let result: AnyResult | undefined = context.result;
  while (result && Note.on<Origin>(result)?.model !== slot.model) result = result.subcommand;
  const isAtHand = result && !slot.group && !slot.model.command.instantiate;
  return (isAtHand ? result?.values[slot.key] : uncheckedValue(reading, slot)) as Value;
}

// biome-ignore-end lint/suspicious/noShadowRestrictedNames: see above

function whenceOf(context: Context): Whence {
  const whence = Note.on<Whence>(context) ?? Note.on<Whence>(context?.result);
  if (!whence) throw new SpecError("this needs the context that a handler has got");
  return whence;
}

/** Something that is opened at its first use in a run, and closed when the run ends.
 * @example
 * const db = resource({ open: () => connect(), close: (db) => db.end() });
 * command({ run: async (_, context) => (await db(context)).drop() }) */
export function resource<T>(settings: ResourceSettings<T>): (context: Context) => Promise<T> {
  if (typeof settings?.open !== "function") throw new SpecError("resource() needs a function open");
  const use = async (context: Context): Promise<T> => {
    const whence = whenceOf(context);
    const { waiting = NONE as readonly object[] } = whence;
    const stock = stocks.get(context.result);
    if (!stock || (stock.closing && !stock.opening.has(settings))) {
      throw new SpecError("a resource is opened after its run has ended");
    }
    if (waiting.includes(settings)) throw new SpecError("a resource needs itself to open");
    const inner = Note.attach({ ...context }, { ...whence, waiting: [...waiting, settings] });
    if (!stock.opening.has(settings)) stock.opening.set(settings, openIn(stock, settings, inner));
    return (await stock.opening.get(settings)) as T;
  };
  return Note.attach(use, RESOURCES);
}

async function openIn<T>(
  stock: Stock,
  settings: ResourceSettings<T>,
  context: Context,
): Promise<T> {
  const value = await settings.open(context);
  stock.closers.push((failure) => settings.close?.(value, failure));
  if (!stock.closing) watchSignals(stock, true);
  return value;
}

async function handleWithStock(inner: Seams["handle"], levels: readonly Level[]): Promise<unknown> {
  const stock: Stock = { opening: new Map(), closers: [] };
  stocks.set((levels[0] as Level).context.result, stock);
  const [handled] = await Promise.allSettled([inner(levels)]);
  const failures: unknown[] = handled.status === "rejected" ? [handled.reason] : [];
  // One that no handler has waited for may still be opening, and may open others.
  for (const opening of stock.opening.values()) await opening.catch(doNothing);
  if (stock.closers.length > 0 || stock.closing) {
    failures.push(...(await closeAll(stock, failures[0])));
  }
  stocks.delete((levels[0] as Level).context.result);
  watchSignals(stock, false);
  if (failures.length > 0) throw failures[0];
  return handled.status === "fulfilled" ? handled.value : undefined;
}

function closeAll(stock: Stock, failure: unknown): Promise<unknown[]> {
  stock.closing ??= (async () => {
    const errors: unknown[] = [];
    for (let close = stock.closers.pop(); close; close = stock.closers.pop()) {
      try {
        await close(failure);
      } catch (error) {
        errors.push(error);
      }
    }
    return errors;
  })();
  return stock.closing;
}

// -- Signals --------------------------------------------------------------------------------------

/** The runs that have something open. One pair of listeners serves all. */
const watchedStocks = /* @__PURE__ */ new Set<Stock>();

/** The signals that a listener of the program hears first, since Deno cannot put one ahead. */
const heardFirst = /* @__PURE__ */ new Set<string>();

const SIGNAL_LISTENERS = {
  SIGINT: () => endBySignal("SIGINT", 130),
  SIGTERM: () => endBySignal("SIGTERM", 143),
};

function watchSignals(stock: Stock, isWatched: boolean): void {
  const wasIdle = watchedStocks.size === 0;
  if (isWatched) watchedStocks.add(stock);
  else watchedStocks.delete(stock);
  if (wasIdle === (watchedStocks.size === 0)) return;
  // Ahead of the program's own, of which one made with `once` is gone as soon as it has run.
  for (const [signal, listener] of Object.entries(SIGNAL_LISTENERS)) {
    if (wasIdle && runtime.Deno && countListeners(signal) > 0) heardFirst.add(signal);
    else heardFirst.delete(signal);
    attempt(() =>
      runtime.process?.[wasIdle ? "prependListener" : "removeListener"]?.(signal, listener),
    );
  }
}

function countListeners(signal: string): number {
  return runtime.process?.listeners?.(signal).length ?? 0;
}

async function endBySignal(signal: string, code: number): Promise<void> {
  const { process } = runtime;
  if (countListeners(signal) > 1 || heardFirst.delete(signal)) return;
  const open = [...watchedStocks];
  // With no listener left, a second signal ends the process at once.
  for (const stock of open) watchSignals(stock, false);
  const closed = Promise.all(open.map((stock) => closeAll(stock, new ExitRequest(code))));
  // No run may come to its end first.
  for (const stock of open) stock.closing = new Promise(doNothing);
  for (const error of (await closed).flat()) {
    attempt(() => writeReal("stderr", `${messageOf(error)}\n`));
  }
  attempt(() => process?.kill?.(process.pid, signal));
  process?.exit?.(code);
}

// == Test helper ==================================================================================
// `invoke`: a run against a made-up world, with all that it prints.
// Needs: Paths.

interface World {
  /** The whole environment. */
  env?: Host["env"];
  /** All files, from path to text. The working folder is "/". */
  files?: Readonly<Record<string, string>>;
  /** What a user would type at the prompts. With them, the input counts as a terminal. */
  answers?: readonly string[];
}

interface Invocation {
  code: number;
  stdout: string;
  stderr: string;
  /** What the last handler returned. */
  returned: unknown;
}

type Console = Record<string, ((...items: unknown[]) => void) | undefined>;

interface ConsoleStore {
  run<T>(console: Console, work: () => T): T;
  getStore(): Console | undefined;
}

interface NodeModules {
  async_hooks: { AsyncLocalStorage: new () => ConsoleStore };
  console: { Console: new (settings: object) => Console };
}

const INVOCATIONS = /* @__PURE__ */ addFeature({
  isAlwaysOn: true,
  hooks: {
    async handle(inner, levels) {
      const returned = await inner(levels);
      const { given } = Note.on<Origin>(levels[0]?.context)?.reading ?? {};
      Object.assign(Note.on<{ invocation: Invocation }>(given)?.invocation ?? {}, { returned });
      return returned;
    },
  },
});

/** Runs a line for a test, and leaves the process as it was. A text is split as a POSIX shell
 * would, with no expansion.
 * @example const { code, stdout } = await invoke(app, "add 'a b.txt'", { env: { CI: "1" } }); */
export async function invoke(
  app: Command,
  line: string | Argv = NONE,
  world: World = {},
): Promise<Invocation> {
  const invocation: Invocation = { code: 0, stdout: "", stderr: "", returned: undefined };
  const argv = isString(line) ? splitLine(line) : line;
  const host = Note.attach(hostOf(world, invocation), { invocation, feature: INVOCATIONS });
  const code = await withConsole(host, () => run(app, argv, host));
  return { ...invocation, code };
}

function hostOf({ env = {}, files = {}, answers }: World, invocation: Invocation): Partial<Host> {
  const left = [...(answers ?? NONE)];
  const homeFolder = (): string => env[isWindows() ? "USERPROFILE" : "HOME"] ?? "/home";
  const absolute = (path: string): string =>
    resolvePath("/", path.replace(/^~(?=\/|$)/, homeFolder));
  const texts = new Map(Object.entries(files).map(([path, text]) => [absolute(path), text]));
  const isFolder = (path: string): boolean =>
    path === "/" || [...texts.keys()].some((each) => each.startsWith(`${path}/`));
  const writer = (stream: StreamName) => (text: string) => {
    invocation[stream] += text;
  };
  const host = {
    env,
    stdout: writer("stdout"),
    stderr: writer("stderr"),
    columns: 80,
    color: false,
    setExitCode: doNothing,
    exit(code: number): never {
      throw new ExitRequest(code);
    },
    interactive: answers !== undefined,
    prompt(question: string): string | undefined {
      writer("stderr")(`${question.trimEnd()}\n`);
      return left.shift();
    },
    workingFolder: () => "/",
    homeFolder,
    fileKind(path: string): "file" | "directory" | undefined {
      if (texts.has(absolute(path))) return "file";
      return isFolder(absolute(path)) ? "directory" : undefined;
    },
    readFile(path: string, maxBytes: number): Uint8Array {
      const text = texts.get(absolute(path));
      if (text !== undefined) return new runtime.TextEncoder().encode(text).subarray(0, maxBytes);
      const code = isFolder(absolute(path)) ? "EISDIR" : "ENOENT";
      throw Object.assign(new Error(`${code}: ${path}`), { code });
    },
  };
  return host;
}

/** A comment, or a word: its parts are quoted, escaped or plain. Anything else is a lone quote. */
const SHELL_WORD = /#.*|((?:'[^']*'|"(?:\\[\s\S]|[^"\\])*"|\\[\s\S]|[^ \t\n'"\\])+)|([^ \t\n])/g;
const QUOTED_PART = /'([^']*)'|"((?:\\[\s\S]|[^"\\])*)"|\\\n|\\([\s\S])/g;

function splitLine(line: string): string[] {
  return [...line.matchAll(SHELL_WORD)].flatMap(([, word, lone]) => {
    if (lone) throw new SyntaxError(`the line has a ${lone} that nothing closes`);
    if (word === undefined || word === "\\\n") return [];
    return word.replace(
      QUOTED_PART,
      (_, single?: string, double?: string, escaped?: string) =>
        single ?? double?.replace(/\\(?:(["\\$`])|\n)/g, "$1") ?? escaped ?? "",
    );
  });
}

// -- The console ----------------------------------------------------------------------------------

/** While any call is under way: how many are, and how to tell whose output a line is. */
let capture:
  | { calls: number; store: ConsoleStore; exitCode: number | undefined; restore(): void }
  | undefined;

async function withConsole<T>(host: Partial<Host>, work: () => Promise<T>): Promise<T> {
  const { process } = runtime;
  if (!process?.getBuiltinModule) throw new Error("invoke needs Node, Deno or Bun");
  const streamOf = (name: StreamName): object => ({ write: host[name] });
  const settings = {
    stdout: streamOf("stdout"),
    stderr: streamOf("stderr"),
    colorMode: false,
    ignoreErrors: false,
  };
  const own = new (process.getBuiltinModule("console").Console)(settings);
  if (!capture) {
    const store = new (process.getBuiltinModule("async_hooks").AsyncLocalStorage)();
    capture = { calls: 0, store, exitCode: process.exitCode, restore: divertConsole(store) };
  }
  const shared = capture;
  shared.calls++;
  try {
    return await shared.store.run(own, work);
  } finally {
    setRealExitCode(Number(shared.exitCode ?? 0));
    shared.calls--;
    if (shared.calls === 0) {
      shared.restore();
      capture = undefined;
    }
  }
}

const CONSOLE_METHODS =
  "log info debug warn error trace dir table assert count group groupEnd timeEnd timeLog time";

/** Gives the function that undoes it. What is printed outside of any call goes where it did. */
function divertConsole(store: ConsoleStore): () => void {
  const real = runtime.console as Console;
  const before: Console = {};
  for (const name of CONSOLE_METHODS.split(" ")) {
    before[name] = real[name];
    real[name] = (...items) => {
      const own = store.getStore();
      if (own) own[name]?.(...items);
      else before[name]?.apply(real, items);
    };
  }
  return () => void Object.assign(real, before);
}

// == Name index ===================================================================================
// Shared: what each argument is called outside the command line, in a variable or a config file.
// Needs: Providers.

/** What a name outside the command line stands for: a slot, or the key of a subcommand. */
type Target = Slot | string;

/** Where several targets have one name, the lowest rank gets it. */
type Naming = { readonly spelling: string; readonly target: Target; readonly rank: number };

/** A direct member's key, its long name, the full name of a group's member, that member's own
 * names, and those of a global from above. */
const RANKS = { key: 0, longName: 1, fullName: 2, member: 3, inherited: 4 };

/** The names that work inside a command or a group, by their loose form. */
type Scope = Map<string, Naming[]>;

interface NameIndex {
  /** The scope of each group, and under `undefined` that of the command itself. */
  readonly scopes: Map<GroupSlot | undefined, Scope>;
  /** The spellings that each slot keeps as a variable, in the order asked. */
  readonly variables: Map<Target, string[]>;
}

const nameIndexes = /* @__PURE__ */ new WeakMap<Model, NameIndex>();

function nameIndexOf(model: Model): NameIndex {
  const index = nameIndexes.get(model) ?? buildNameIndex(model);
  nameIndexes.set(model, index);
  return index;
}

function buildNameIndex(model: Model): NameIndex {
  const namings = new Map<GroupSlot | undefined, Naming[]>([[undefined, []]]);
  for (const slot of model.slots.filter((each) => leavesOf(each).some(takesProvided))) {
    const groups = groupsOf(slot);
    for (const [depth, scope] of [undefined, ...groups].entries()) {
      for (const naming of namingsOf(slot, groups.slice(depth))) addTo(namings, scope, naming);
    }
  }
  const top = namings.get(undefined) as Naming[];
  const variables = variablesAmong(top);
  for (const key of Object.keys(model.spec.commands ?? {})) {
    top.push({ spelling: key, target: key, rank: RANKS.key });
  }
  for (const { slot } of model.names.values()) {
    if (slot.model === model || !takesProvided(slot)) continue;
    for (const naming of namingsOf(slot, groupsOf(slot))) {
      top.push({ ...naming, rank: RANKS.inherited });
    }
  }
  return {
    scopes: new Map([...namings].map(([groupSlot, all]) => [groupSlot, scopeOf(all)])),
    variables,
  };
}

/** What a slot is called from outside some of the groups around it. */
function namingsOf(target: Slot, between: readonly GroupSlot[]): Naming[] {
  const own = spellingsOf(target.key, target.names);
  if (between.length === 0) {
    return own.map((spelling, i) => ({ spelling, target, rank: i ? RANKS.longName : RANKS.key }));
  }
  const fullName = [...between, target].map(({ key }) => key).join("_");
  return [
    { spelling: fullName, target, rank: RANKS.fullName },
    ...own.map((spelling) => ({ spelling, target, rank: RANKS.member })),
  ];
}

function spellingsOf(key: string, names: readonly string[]): string[] {
  return [key, ...names.filter((name) => !isShort(name)).map(withoutPrefix)];
}

function scopeOf(namings: readonly Naming[]): Scope {
  const scope: Scope = new Map();
  for (const naming of namings) addTo(scope, looseKey(naming.spelling), naming);
  return scope;
}

/** "dryRun", "dry-run" and "DRY_RUN" are one key. */
function looseKey(key: string): string {
  return key.replace(/[-_ ]/g, "").toLowerCase();
}

/** Slots of the same standing share a variable, where an entry would be refused as ambiguous. */
function variablesAmong(namings: readonly Naming[]): NameIndex["variables"] {
  const claims = namings
    .filter(({ target }) => !isContainer(target))
    .map(({ spelling, target, rank }) => ({
      spelling,
      target,
      name: upperSnake(spelling),
      rank: Math.max(rank, RANKS.longName),
    }));
  const best = new Map<string, number>();
  for (const { name, rank } of claims) best.set(name, Math.min(rank, best.get(name) ?? rank));
  const variables: NameIndex["variables"] = new Map();
  for (const { spelling, target, name, rank } of claims) {
    if (rank === best.get(name)) addTo(variables, target, spelling);
  }
  return variables;
}

/** Whether it has names inside it. */
function isContainer(target: Target): target is string | GroupSlot {
  return isString(target) || isGroup(target);
}

// == Prefixed variables ===========================================================================
// `envPrefix`: a provider that has a variable for every argument.
// Needs: Name index.

/** Reads each argument from a variable: the prefix, its subcommands and groups, and its key or a
 * long name.
 * @example command({ providers: [envPrefix("APP")] }) // APP_DRY_RUN, APP_REMOTE_ADD_URL */
export function envPrefix(prefix: string): Provider {
  if (!isString(prefix)) throw new SpecError('envPrefix() takes a text: write envPrefix("APP")');
  const provider: Provider = {
    name: `${prefix}_*`,
    load:
      ({ host }) =>
      (query) =>
        firstSet(host, prefixedNames(prefix, query)),
  };
  return Note.attach(provider, {
    variableOf: (query) => prefixedNames(prefix, query)[0],
  } satisfies VariableNamer);
}

/** Those that a shell can set come first. Other programs can also set "APP_DB:MIGRATE_URL". */
function prefixedNames(prefix: string, query: Query): string[] {
  const slot = Note.on<Slot>(query);
  const spellings = slot
    ? (nameIndexOf(slot.model).variables.get(slot) ?? NONE)
    : spellingsOf(query.key, query.names);
  const lead = prefix.replace(/[^_]$/, "$&_");
  const written = spellings.map(
    (spelling) => lead + [...query.path, spelling].map(upperSnake).join("_"),
  );
  return [...new Set([...written.map((name) => name.replace(/\W/g, "_")), ...written])];
}

// == Config files =================================================================================
// `configFile`: a provider that finds a file, and gives each entry to the argument that it names.
// It learns more of the line from the notes on its context and its queries. The user chooses the
// format, so a program needs all of them.
// Needs: Text files, Schema choices, Name index.

const CONFIG_MESSAGES = {
  otherFormat: "write it as JSON, .properties or .env",
  looksLike: (format: string): string => `this looks like ${format}, which is not read here`,
  notEntries: "expected named entries at the top of the file",
  noSection: (section: string): string => `there is no section ${section}`,
  continuedLine: "the line ends in a backslash, but lines of this file are not continued",
  badEscape: "a \\u escape needs four hexadecimal digits",
  badVariable: "expected NAME=value",
  behindQuote: (mark: string): string =>
    `there is more behind the closing ${mark}, which a backslash does not escape`,
  jsonComment: "the end of the comment",
  entryBelongs: (entry: string): string =>
    `its place is ${entry}, counted from the top of the file`,
  badJson: (expected: string): string => `broken JSON: expected ${expected}`,
  jsonValue: "a value",
  jsonKey: "a key in double quotes",
  jsonString: "a string that closes on its line, with each backslash doubled",
  jsonEnd: "the end of the file",
  badProperty: "expected 'key = value' or 'key: value'",
  unicodeEscape:
    "backslashes are literal here, so a \\u escape is ambiguous; write the character itself",
  unknownEntry: (entry: string): string => `unknown entry ${entry}`,
  ambiguousEntry: (entry: string): string => `the entry ${entry} names more than one argument`,
  repeatedEntry: (entry: string): string => `the entry ${entry} is set twice`,
  roundedEntry: (entry: string): string =>
    `the entry ${entry} holds a number that is too large to keep exactly; write that as a string`,
  badEntry: (entry: string): string => `the entry ${entry} cannot hold this kind of value`,
  doubt: (entry: string, reason: string, cure: string): string =>
    `the entry ${entry} may be misread: ${reason}. ${cure}`,
  cutAtHash: "it ends at a '#', which starts a comment",
  keptQuotes: "its quotes or its comment are part of the value",
  keptEscape: "its backslashes are kept, where Java would drop them",
  lineBreak: "in double quotes, \\n is a line break",
  openValue: "its quote is not closed on its line",
  notExpanded: "a reference to a variable is not filled in",
  notText: "true or false is taken for a text",
  settleBy: (setting: string): string =>
    `Rewrite it, or have the program set configFile's ${setting}`,
  quoteIt: "If that is meant, put it in double quotes",
  namedLate: (name: string): string => `${name} was set too late for its file to be read`,
  unsetVariable: (name: string): string => `the variable ${name} is not set`,
  badReference: "expected a variable's name and '}' behind '$' and '{'",
  secretReference: "a reference in this secret is broken or not set; write '$${' for a plain '${'",
  notProvided: (entry: string): string =>
    `the entry ${entry} is refused, since no config file may set that argument`,
};

interface Translatable {
  config: typeof CONFIG_MESSAGES;
}

type FormatName = "json" | "properties" | "java" | "dotenv";

/** A value in a config file. A "literal" is a number, `true` or `false`, as it is written. */
interface Entry {
  readonly key: string;
  /** Not known behind an author's parser. */
  readonly line: number | undefined;
  readonly kind: "string" | "literal" | "null" | "list" | "object";
  readonly text: string;
  readonly parts: readonly Entry[];
  /** An author's parser gave an integer that is too large to have kept its digits. */
  readonly isRounded?: boolean;
  /** Why its text may not be what was meant, if the format was only guessed. */
  readonly doubt?: Doubt | undefined;
  /** It stood in single quotes, so no reference in it is meant. */
  readonly isLiteral?: boolean;
  /** What is wrong with a reference in it. */
  readonly fault?: ((messages: ConfigMessages) => string) | undefined;
}

type Doubt = "cutAtHash" | "keptQuotes" | "keptEscape" | "lineBreak" | "openValue";

type ConfigMessages = typeof CONFIG_MESSAGES & Phrases;

function refuseIn(
  path: string,
  line: number | undefined,
  wording: (messages: ConfigMessages, voice: Voice) => ReturnType<Wording>,
): never {
  failInFile(placeInFile(path, line), (voice) =>
    wording(withMessages(CONFIG_MESSAGES, voice.messages), voice),
  );
}

function placeInFile(path: string, line: number | undefined): Source {
  return line === undefined ? { from: "provider", name: path } : { from: "file", path, line };
}

function refuseEntry(
  path: string,
  entry: Entry,
  name: string,
  message: "ambiguousEntry" | "badEntry" | "repeatedEntry" | "roundedEntry" | "notProvided",
): never {
  refuseIn(path, entry.line, (messages, voice) => messages[message](quote(voice, name)));
}

/** A parser of the author's may leave a file to the built-in ones by returning `undefined`. */
type ConfigFormat = FormatName | ((text: string, path: string) => unknown);

// -- Which format a file has ----------------------------------------------------------------------

/** A file that has been read and decoded. */
type Document = { readonly path: string; readonly text: string; readonly used: Usage };

const READERS: Record<FormatName, (document: Document) => readonly Entry[]> = {
  json: readJson,
  properties: readProperties,
  java: readJavaProperties,
  dotenv: readDotenv,
};

const DOTENV_NAME = /(^|[/\\])\.env\.[^/\\]*$|\.env$/i;

/** What `Properties.store` writes, as in "#Mon Dec 21 15:00:00 UTC 2026". */
const JAVA_DATE = /^#[A-Z][a-z]{2} [A-Z][a-z]{2} \d\d \d\d:\d\d:\d\d \S+ \d{4}\s*$/m;

/** The formats that are not read: how their files are named, and a line that gives each away. A
 * line with an `opening` could be a property too, so it counts only in a file that fails. */
const OTHER_FORMATS = [
  {
    name: "JavaScript",
    ending: /\.[cm]?[jt]s$/i,
    line: /^(export (default|const) |module\.exports\b|import .*["']|const \w+ =)/m,
  },
  {
    name: "TOML",
    ending: /\.toml$/i,
    opening: /^[\w.-]+ *= *(\[|"{3}|'{3})[ \t]*$/m,
    line: /^(\[\[[\w.-]+\]\]|\[[\w.-]+\]\s+[\w-]+ *= *["'[{])/m,
  },
  { name: "INI", ending: /\.ini$/i, line: /^(\[[a-z][^\]\r\n]*\][ \t]*$|;)/im },
  {
    name: "YAML",
    ending: /\.ya?ml$/i,
    opening: /^[\w-]+: [|>][+-]?[ \t]*$/m,
    line: /^(---[ \t]*$| *- \S|[\w-]+:[ \t]*\r?\n +\S)/m,
  },
];

function readDocument(
  document: Document,
  wanted: ConfigFormat | undefined,
): { entries: readonly Entry[]; format: FormatName | undefined } {
  const data = typeof wanted === "function" ? parseOwn(document, wanted) : undefined;
  if (data !== undefined) return { entries: readData(document, data), format: undefined };
  const format = isString(wanted) ? wanted : formatOf(document);
  try {
    return { entries: READERS[format](document), format };
  } catch (error) {
    if (error instanceof Fault && error.code === "bad-file") checkLooks(document, format, true);
    throw error;
  }
}

function formatOf(document: Document): FormatName {
  const { path, text } = document;
  // Read as properties, these would keep their quotes and comments in the values.
  if (/\.(ya?ml|toml|ini)$/i.test(path)) checkLooks(document, "properties", true);
  if (/\.jsonc?$/i.test(path)) return "json";
  const isProperties = /\.properties$/i.test(path);
  if (!isProperties && startsLikeJson(document)) return "json";
  if (!isProperties && DOTENV_NAME.test(path)) return "dotenv";
  const firstEntry = text.search(/^[^#!\r\n]/m);
  if (JAVA_DATE.test(firstEntry < 0 ? text : text.slice(0, firstEntry))) return "java";
  if (!isProperties) checkLooks(document, "properties", false);
  return "properties";
}

/** Refuses a file that looks like another format than the one that it is read as. */
function checkLooks({ path, text }: Document, format: FormatName, hasFailed: boolean): void {
  const isObjectLike = format === "json" && /^\s*\{/.test(text);
  const byName = hasFailed ? OTHER_FORMATS.find(({ ending }) => ending.test(path)) : undefined;
  const byLine = isObjectLike
    ? undefined
    : OTHER_FORMATS.find(
        ({ line, opening }) => line.test(text) || (hasFailed && opening?.test(text)),
      );
  // Flat YAML is good as properties, so it gives itself away only where JSON is due.
  const isFlatYaml = format === "json" && !isObjectLike && /^[\w-]+: /m.test(text);
  const name = (byName ?? byLine)?.name ?? (isFlatYaml ? "YAML" : undefined);
  if (name) refuseIn(path, 1, (messages) => [messages.looksLike(name), messages.otherFormat]);
}

/** A file may have a million, and an object that is made by spreading another takes far more
 * room. */
function textEntry(
  { path, used }: Document,
  line: number,
  key: string,
  text: string,
  doubt?: Doubt,
  isLiteral = false,
): Entry {
  countWord(used, { from: "file", path, line });
  return { key, line, kind: "string", text, parts: NONE, doubt, isLiteral };
}

/** How far a document has been read. */
type Cursor = Document & { position: number; line: number };

/** Takes what a sticky pattern matches. */
function take(cursor: Cursor, pattern: RegExp): string | undefined {
  pattern.lastIndex = cursor.position;
  const match = pattern.exec(cursor.text)?.[0];
  if (match !== undefined) advance(cursor, cursor.position + match.length);
  return match;
}

function advance(cursor: Cursor, end: number): void {
  for (; cursor.position < end; cursor.position++) {
    if (endsLine(cursor.text, cursor.position)) cursor.line++;
  }
}

/** Takes all up to a closing mark, and that mark. */
function takeUntil(cursor: Cursor, closer: string): string | undefined {
  const { text, position } = cursor;
  const end = text.indexOf(closer, position);
  if (end < 0) return undefined;
  advance(cursor, end + closer.length);
  return text.slice(position, end);
}

// -- JSON -----------------------------------------------------------------------------------------

/** JSON.parse would refuse comments, round 9007199254740993 and 19.90, drop a repeated key, and
 * name no line. */
function readJson(document: Document): readonly Entry[] {
  const cursor: Cursor = { ...document, position: 0, line: 1 };
  if (takeJson(cursor, /$/y) !== undefined) return NONE;
  if (takeJson(cursor, /(?={)/y) === undefined) refuseJson(cursor, () => "'{'");
  const { parts } = readJsonValue(cursor, "", 0);
  if (takeJson(cursor, /$/y) === undefined) refuseJson(cursor, (messages) => messages.jsonEnd);
  return parts;
}

function startsLikeJson(document: Document): boolean {
  return attempt(() => takeJson({ ...document, position: 0, line: 1 }, /[{[]/y)) !== undefined;
}

function refuseJson({ path, line }: Cursor, expected: (messages: ConfigMessages) => string): never {
  refuseIn(path, line, (messages) => messages.badJson(expected(messages)));
}

/** Skips white space and comments first. */
function takeJson(cursor: Cursor, pattern: RegExp): string | undefined {
  for (;;) {
    const skipped = take(cursor, /\s+|\/\/[^\r\n]*|\/\*/y);
    if (skipped === undefined) return take(cursor, pattern);
    if (skipped === "/*" && takeUntil(cursor, "*/") === undefined) {
      refuseJson(cursor, (messages) => messages.jsonComment);
    }
  }
}

function readJsonString(cursor: Cursor, expected: "jsonKey" | "jsonValue"): string {
  if (takeJson(cursor, /(?=")/y) === undefined) {
    refuseJson(cursor, (messages) => messages[expected]);
  }
  const { text: all, position: start } = cursor;
  // A pattern for the whole string would overflow on one with millions of escapes.
  let end = start + 1;
  while (end < all.length && all[end] !== '"') end += all[end] === "\\" ? 2 : 1;
  const text = attempt((): string => JSON.parse(all.slice(start, end + 1)));
  cursor.position = end + 1;
  return text ?? refuseJson(cursor, (messages) => messages.jsonString);
}

function readJsonValue(cursor: Cursor, key: string, depth: number): Entry {
  const token = takeJson(cursor, /[{[]|true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y);
  const { path, line } = cursor;
  countWord(cursor.used, { from: "file", path, line });
  checkDepth(depth, { from: "file", path, line });
  if (token === undefined) {
    return { key, line, kind: "string", text: readJsonString(cursor, "jsonValue"), parts: NONE };
  }
  if (token !== "{" && token !== "[") {
    return { key, line, kind: token === "null" ? "null" : "literal", text: token, parts: NONE };
  }
  const parts = readJsonParts(cursor, token === "{", depth + 1);
  return { key, line, kind: token === "{" ? "object" : "list", text: "", parts };
}

function readJsonParts(cursor: Cursor, hasKeys: boolean, depth: number): Entry[] {
  const closer = hasKeys ? /(?=})/y : /(?=])/y;
  const parts: Entry[] = [];
  while (takeJson(cursor, closer) === undefined) {
    const key = hasKeys ? readJsonString(cursor, "jsonKey") : "";
    if (hasKeys && !takeJson(cursor, /:/y)) refuseJson(cursor, () => "':'");
    parts.push(readJsonValue(cursor, key, depth));
    const isParted = takeJson(cursor, /,/y) ?? takeJson(cursor, closer);
    if (isParted === undefined) refuseJson(cursor, () => `',' / '${hasKeys ? "}" : "]"}'`);
  }
  cursor.position++;
  return parts;
}

// -- Properties -----------------------------------------------------------------------------------

/** Backslashes are literal, for the sake of Windows paths. */
function readProperties(document: Document): Entry[] {
  const { path, text } = document;
  const entries: Entry[] = [];
  // The last line that ends in a backslash. A deeper one right behind it was meant to go on from
  // it.
  let open = { line: -1, indent: 0 };
  forEachLine(text, path, (content, { line }, whole) => {
    if (content[0] === "!") return;
    const indent = whole.search(/\S/);
    if (line === open.line + 1 && indent > open.indent) {
      refuseIn(path, open.line, (messages) => messages.continuedLine);
    }
    if (content.endsWith("\\")) open = { line, indent };
    const cut = content.search(/[=:]/);
    if (cut < 1) refuseIn(path, line, (messages) => messages.badProperty);
    if (/\\u[\da-fA-F]{4}/.test(content)) {
      refuseIn(path, line, (messages) => messages.unicodeEscape);
    }
    const value = content.slice(cut + 1).trim();
    const key = content.slice(0, cut).trim();
    entries.push(textEntry(document, line, key, value, doubtOfProperty(path, value)));
  });
  return entries;
}

function doubtOfProperty(path: string, value: string): Doubt | undefined {
  if (/\\[:=]/.test(value)) return "keptEscape";
  const isOtherFormat = /^(".*"|'.*')(\s+#.*)?$|\s#\s/.test(value);
  return isOtherFormat && !/\.properties$/i.test(path) ? "keptQuotes" : undefined;
}

const JAVA_ESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** As `java.util.Properties` reads it. */
function readJavaProperties(document: Document): Entry[] {
  const cursor: Cursor = { ...document, position: 0, line: 1 };
  const entries = new Map<string, Entry>();
  while (cursor.position < cursor.text.length) {
    // A continued line that is still empty starts afresh, so a comment may follow it.
    if (take(cursor, /[ \t\f\r\n]+|[#!][^\r\n]*|\\(?=[\r\n])/y) !== undefined) continue;
    const { path, line } = cursor;
    const content = takeJavaLine(cursor);
    const end = javaKeyEnd(content);
    const value = content.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, "");
    const key = unescapeJava(content.slice(0, end), path, line);
    entries.set(key, textEntry(document, line, key, unescapeJava(value, path, line)));
  }
  return [...entries.values()];
}

/** A line, with those that an odd number of backslashes joins to it. */
function takeJavaLine(cursor: Cursor): string {
  let content = "";
  for (;;) {
    const piece = take(cursor, /[^\r\n]*/y) ?? "";
    let end = piece.length;
    while (piece[end - 1] === "\\") end--;
    if ((piece.length - end) % 2 === 0) return content + piece;
    content += piece.slice(0, -1);
    take(cursor, /(\r\n?|\n)[ \t\f]*/y);
  }
}

function javaKeyEnd(content: string): number {
  let end = 0;
  while (end < content.length && !"=: \t\f".includes(content[end] as string)) {
    end += content[end] === "\\" ? 2 : 1;
  }
  return end;
}

function unescapeJava(text: string, path: string, line: number): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) => {
    if (code === "u") refuseIn(path, line, (messages) => messages.badEscape);
    return code.length > 1
      ? String.fromCharCode(Number.parseInt(code.slice(1), 16))
      : (JAVA_ESCAPES[code] ?? code);
  });
}

// -- .env -----------------------------------------------------------------------------------------

/** As Node's `util.parseEnv` reads it. What that would drop without a word is refused. */
function readDotenv(document: Document): Entry[] {
  const cursor: Cursor = { ...document, position: 0, line: 1 };
  const entries: Entry[] = [];
  while (cursor.position < cursor.text.length) {
    if (take(cursor, /\s+|[#!][^\r\n]*/y) !== undefined) continue;
    const { path, line } = cursor;
    take(cursor, /export[ \t]+(?=[^\s=:])/y);
    const key = take(cursor, /[^=:\r\n]+/y)?.trim();
    if (!key || !take(cursor, /[=:][ \t]*/y)) {
      refuseIn(path, line, (messages) => messages.badVariable);
    }
    const start = cursor.position;
    const value = takeQuotedValue(cursor) ?? takeBareValue(cursor);
    const written = cursor.text.slice(start, cursor.position + 1);
    const isCut = cursor.text.startsWith("=#", start - 1);
    const doubt = isCut ? "cutAtHash" : doubtOfVariable(written, value);
    entries.push(textEntry(document, line, key, value, doubt, written[0] === "'"));
  }
  return entries;
}

/** `written` is the value as the file has it, and one character more. */
function doubtOfVariable(written: string, value: string): Doubt | undefined {
  const mark = /^["'`]/.exec(written)?.[0];
  if (!mark) return /\S#$/.test(written) ? "cutAtHash" : undefined;
  if (value[0] === mark || /[\r\n]\s*(export\s+)?[A-Z_][A-Z\d_]*=[^\s=]/.test(written)) {
    return "openValue";
  }
  if (written.endsWith(`\\${mark}#`)) return "cutAtHash";
  const isPath = /^"([a-z]:|\.{1,2}|\\)\\|\\[^nrt"\\$]/i.test(written);
  return mark === '"' && isPath && written.includes("\\n") ? "lineBreak" : undefined;
}

/** It may span lines. A quote that nothing closes is text. */
function takeQuotedValue(cursor: Cursor): string | undefined {
  const mark = cursor.text[cursor.position] ?? "";
  if (!/["'`]/.test(mark) || !cursor.text.includes(mark, cursor.position + 1)) return undefined;
  cursor.position++;
  const value = (takeUntil(cursor, mark) as string).replace(/\r\n?/g, "\n");
  if (takeBareValue(cursor) !== "") {
    refuseIn(cursor.path, cursor.line, (messages) => messages.behindQuote(mark));
  }
  return mark === '"' ? value.replaceAll("\\n", "\n") : value;
}

/** The rest of the line, up to a comment. */
function takeBareValue(cursor: Cursor): string {
  return (take(cursor, /[^#\r\n]*/y) ?? "").trim();
}

// -- An author's own format -----------------------------------------------------------------------

function parseOwn(
  { path, text }: Document,
  parser: (text: string, path: string) => unknown,
): unknown {
  try {
    return consult("a config file's format", () => parser(text, path));
  } catch (error) {
    if (error instanceof SpecError || error instanceof ExitRequest) throw error;
    const reason = withoutExcerpts(firstLine(messageOf(error)), text);
    failInFile(undefined, (voice) =>
      voice.messages.cannotRead(
        quote(voice, path, AS_PATH),
        show(reason, voice.secrets, AS_REASON),
      ),
    );
  }
}

/** Parsers quote the file in their errors, in any form, and it may hold a secret. */
function withoutExcerpts(reason: string, text: string): string {
  const unquoted = reason.replace(/:$/, "").replace(/(?<!\w)(?:\.{3})?["'`].*(?:["'`]|$)/, MASK);
  const isInFile = (word: string): boolean => /\D/.test(word) && text.includes(word);
  return unquoted.replace(/[^\s:,()]{4,}/g, (word) => (isInFile(word) ? MASK : word));
}

/** An empty YAML file gives `null`. */
function readData(document: Document, data: unknown): readonly Entry[] {
  const { kind, parts } = entryFrom(document, "", data, 0);
  if (kind !== "object" && kind !== "null") {
    refuseIn(document.path, undefined, (messages) => messages.notEntries);
  }
  return parts;
}

function entryFrom(document: Document, key: string, value: unknown, depth: number): Entry {
  const source = placeInFile(document.path, undefined);
  countWord(document.used, source);
  checkDepth(depth, source);
  const empty: Entry = { key, line: undefined, kind: "null", text: "", parts: NONE };
  if (value === null || value === undefined) return { ...empty, text: "null" };
  if (/boolean|bigint|number/.test(typeof value)) {
    const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
    return { ...empty, kind: "literal", text: String(value), isRounded };
  }
  const text = isString(value) ? value : momentOf(value);
  if (text !== undefined) return { ...empty, kind: "string", text };
  const inner = (name: unknown, part: unknown): Entry =>
    entryFrom(document, String(name), part, depth + 1);
  if (Array.isArray(value) || value instanceof Set) {
    return { ...empty, kind: "list", parts: Array.from(value, (item) => inner("", item)) };
  }
  const members = membersOfData(value) ?? refuseEntry(document.path, empty, key, "badEntry");
  return { ...empty, kind: "object", parts: members.map(([name, part]) => inner(name, part)) };
}

/** TOML's dates override `toISOString`, to stay a day or a time of day. */
function momentOf(value: unknown): string | undefined {
  return attempt(() => (value as Date).toISOString().replace(/^([\d:]+)\.000$/, "$1"));
}

function membersOfData(value: unknown): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...value];
  const isPlain = Object.prototype.toString.call(value) === "[object Object]";
  return isPlain ? Object.entries(value as object) : undefined;
}

// -- Finding a config file ------------------------------------------------------------------------

interface ConfigSettings {
  /** Where the file may be. Of a list, the first that exists is read. "~/" is the home folder. */
  path?: string | readonly string[];
  /** The key of an argument that names the file instead, which has to exist. If the argument is a
   * list, each file is a layer, and a later one is stronger. */
  option?: string;
  /** By default, the name and then the content decide. A function is a parser of your own, and may
   * leave a file to the built-in ones by returning `undefined`. */
  format?: ConfigFormat;
  /** Seeks a relative `path` in the working folder and then in each parent. */
  searchUp?: boolean;
  /** Reads only this part, such as "tool.app". A file without it counts as absent. */
  section?: string;
  /** Skips what names no argument, for a file that other programs share. */
  ignoreUnknown?: boolean;
  /** For a file that is not UTF-8. */
  encoding?: string;
  /** Fills in `${NAME}` and `${NAME:-text}`, from the environment or else from an earlier entry. */
  expand?: boolean;
}

/** One use of a `configFile` in one parse. `reading` is missing if an author's provider has made
 * its own context. */
interface Loader {
  readonly settings: ConfigSettings;
  readonly context: LoadContext;
  readonly owner: Model;
  readonly reading: Reading | undefined;
}

/** Reads JSON, .properties, .env or a format of your own: the file that the argument with the key
 * `option` names, or else the first `path` that exists.
 * @example command({ providers: [configFile({ path: "app.json", option: "config" })] }) */
export function configFile(settings: ConfigSettings): Provider {
  const format = settings?.format;
  if (isString(format) && !Object.hasOwn(READERS, format)) {
    const known = Object.keys(READERS).join(", ");
    throw new SpecError(`configFile has no format '${format}': it has ${known}, or a function`);
  }
  return madeBy<Provider>("configFile", settings, {
    name: "config",
    load(context) {
      const { owner = modelOf(context.command), reading } = Note.on<Partial<Inside>>(context) ?? {};
      try {
        return loadConfig({ settings, context, owner, reading });
      } catch (error) {
        if (!isFault(error)) throw error;
        // An author's provider may wrap this one, and knows only the public errors.
        throw wordFault(
          reading ?? startReading(context.command, NONE, context.host, "inspect"),
          error,
        );
      }
    },
  });
}

function loadConfig(loader: Loader): LookUp {
  const { settings, context, reading } = loader;
  const { section = "" } = settings;
  const named = namedPaths(loader);
  warnOfLatePath(loader, named);
  if (named.length > 0) {
    const layers = named.map((written) => {
      const path = expandHome(context.host, written);
      return (
        readConfig(loader, path) ??
        refuseIn(path, undefined, (messages) => messages.noSection(quoteName(section)))
      );
    });
    return (query) => strongestAnswer(layers, query);
  }
  for (const path of usualPaths(loader)) {
    if (isUnderHome(path)) {
      addWarning(reading, { from: "provider", name: path }, () => context.messages.noHome);
    }
    const filing = isAbsent(loader, path) ? undefined : readConfig(loader, path);
    if (filing) return (query) => answerOf(filing, query);
  }
  return () => undefined;
}

/** The last layer decides that has an entry for the slot, or for a rival in its oneOf. */
function strongestAnswer(layers: readonly Filing[], query: Query): Answer {
  const slot = Note.on<Slot>(query);
  const rivals: readonly Slot[] = slot ? rivalsOf(slot).flatMap(leavesOf) : NONE;
  const hasRival = ({ found }: Filing): boolean =>
    rivals.length > 0 && [...found.values()].some((each) => rivals.includes(each.slot));
  const layer = lastOf(layers.filter((each) => each.found.has(identify(query)) || hasRival(each)));
  return layer && answerOf(layer, query);
}

function addWarning(
  reading: Reading | undefined,
  source: Source | undefined,
  text: () => string | undefined,
): void {
  if (!reading) return;
  reading.warnings ??= [];
  reading.warnings.push({ source, text });
}

/** A later provider or a prompt may name another file, once this one has been read. */
function warnOfLatePath(loader: Loader, read: readonly string[]): void {
  const { settings, context, reading } = loader;
  if (!settings.option) return;
  addWarning(reading, undefined, () => {
    const slot = lastOf(pathSlots(loader));
    if (!slot || namedPaths(loader).join("\0") === read.join("\0")) return undefined;
    return withMessages(CONFIG_MESSAGES, context.messages).namedLate(
      mention(context.messages, slot),
    );
  });
}

/** The value of the `option`, from any source or from its default. */
function namedPaths(loader: Loader): readonly string[] {
  const { settings, context, owner, reading } = loader;
  if (!settings.option) return settings.path ? NONE : refuseSettings(owner);
  const slots = pathSlots(loader);
  const value = reading ? pathValue(reading, slots) : context.valueOf(settings.option);
  const paths = [value].flat().filter((path) => path !== undefined && path !== null);
  return paths.every(isString) ? paths : refuseSettings(owner);
}

function pathValue(reading: Reading, all: readonly Slot[]): unknown {
  const { view, tokens } = reading;
  const shutOut = shutOutSlots(reading, slotsAlong(view.model));
  const slots = all.filter((slot) => !shutOut.has(slot));
  if (slots.some(({ id }) => reading.spoiled?.has(id))) reading.isLost = true;
  const late = slots.find(dependsOnOthers);
  if (late) mistakeAt(late, "it names a config file, so it cannot be computed or implied");
  if (slots.some((slot) => hasTokens(tokens, slot))) return deepestValue(reading, slots);
  // A variable counts even if its provider comes later, since it needs no file to be read.
  for (const slot of slots.reverse()) {
    const text = firstSet(view.host, variablesOf(view.model, slot))?.texts[0];
    if (!text) continue;
    return splitText(slot, text).map((item) => attempt(() => parseWith(slot.type, item, view)));
  }
  return slots.find(({ spec }) => spec.default !== undefined)?.spec.default;
}

/** The slots on the line that may be the `option`. */
function pathSlots({ settings, owner, reading }: Loader): Slot[] {
  const isKeyed = (slot: Slot): boolean => slot.key === settings.option && !isGroup(slot);
  const isOwn = (slot: Slot): boolean => isInReach(owner, slot) || slot.model === owner;
  const declared = lastOf(slotsAlong(owner).filter(isKeyed).filter(isOwn));
  const mayBeBelow = (): boolean =>
    hasUnloaded(owner) || descendantsOf(owner).some(({ slots }) => slots.some(isKeyed));
  if (!declared && !mayBeBelow()) {
    refuseSettings(owner);
  }
  const slots = slotsAlong(reading?.view.model ?? owner).filter(isKeyed);
  return slots.filter((slot) => isRelated(owner, declared, slot));
}

function refuseSettings(owner: Model): never {
  mistakeIn(
    owner,
    "configFile needs a path, or as its option the key of an argument that gives one",
  );
}

/** Another command may use the key for something else. It is the same option only by a name. */
function isRelated(owner: Model, declared: Slot | undefined, slot: Slot): boolean {
  if (!declared) return slot.model.depth > owner.depth;
  return slot === declared || slot.names.some((name) => declared.names.includes(name));
}

/** In the order tried: all paths in one folder, before any in its parent. */
function usualPaths({ settings, context: { host } }: Loader): Set<string> {
  const paths = [settings.path ?? []].flat().map((path) => expandConfigHome(host, path));
  if (!settings.searchUp) return new Set(paths);
  const relative = paths.filter((path) => !isRooted(path) && !isUnderHome(path));
  // The working folder may have been deleted, and Deno may not be allowed to look above it.
  const parents = attempt(() => parentsOf(currentFolder(host))) ?? NONE;
  const above = parents
    .flatMap((folder) => relative.map((path) => resolvePath(folder, path)))
    .filter((path) => !isReadDenied(path));
  // A fixed place that is listed behind the sought ones stays behind all of them.
  const behindLast = paths.lastIndexOf(lastOf(relative) as string) + 1;
  return new Set([...paths.slice(0, behindLast), ...above, ...paths.slice(behindLast)]);
}

function parentsOf(folder: string): string[] {
  const parent = resolvePath(folder, "..");
  return parent === resolvePath(folder, ".") ? [] : [parent, ...parentsOf(parent)];
}

function isReadDenied(path: string): boolean {
  const permissions: { querySync(query: object): { state: string } } | undefined =
    runtime.Deno?.permissions;
  return (
    permissions !== undefined && permissions.querySync({ name: "read", path }).state !== "granted"
  );
}

function expandConfigHome(host: Host, path: string): string {
  const rest = /^~[/\\]\.config[/\\](.*)/s.exec(path)?.[1];
  const folder = rest === undefined ? undefined : readVariable(host, "XDG_CONFIG_HOME");
  // The XDG specification says to ignore a relative one.
  return folder && isRooted(folder) ? resolvePath(folder, `./${rest}`) : expandHome(host, path);
}

/** Only a file that is known to be absent is skipped: one that cannot be read is a fault. */
function isAbsent({ settings, context: { host }, reading }: Loader, path: string): boolean {
  const kind = isUnderHome(path) ? "nothing" : kindAt(host, path);
  // A search may well pass a folder, and Python's users have one called ".env".
  const mayBeFolder = settings.searchUp || Array.isArray(settings.path) || DOTENV_NAME.test(path);
  // A supplied `readFile` may know more than the real `fileKind`.
  const absent =
    kind === "directory"
      ? mayBeFolder
      : kind === "nothing" && !attempt(() => host.readFile(path, 0));
  if (absent) noteTried(reading, path, "traceNoFile");
  return absent;
}

/** A folder that may not be entered, such as another user's home, holds nothing for this one. */
function kindAt(host: Host, path: string): string {
  try {
    return host.fileKind(path) ?? "nothing";
  } catch (error) {
    return codeOf(error) === "EACCES" ? "nothing" : "unknown";
  }
}

function noteTried(
  reading: Reading | undefined,
  path: string,
  outcome: "traceRead" | "traceNoFile" | "traceNoSection",
): void {
  if (!reading) return;
  reading.tried ??= new Map();
  reading.tried.set(path, outcome);
}

/** It leaves out a command with a mistake, which is reported once it is reached. */
function descendantsOf(model: Model): Model[] {
  const children = childrenOf(model, (parent, key) => attempt(() => childOf(parent, key)));
  return [...children, ...children.flatMap(descendantsOf)];
}

function hasUnloaded(model: Model): boolean {
  return [model, ...descendantsOf(model)].some(({ spec }) =>
    Object.values(spec.commands ?? {}).some(loaderOf),
  );
}

function visibleDescendants(model: Model): Model[] {
  return descendantsOf(model).filter(
    (each) => !each.lineage.slice(model.depth + 1).some(({ spec }) => spec.hidden),
  );
}

/** The entries of one file, or `undefined` if it lacks the section. */
function readConfig(loader: Loader, path: string): Filing | undefined {
  const { settings, context, owner, reading } = loader;
  noteTried(reading, path, "traceRead");
  const used = { reads: 1, bytes: 0, words: 0 };
  const text = decodeText(readBytes(context.host, path, used), path, settings.encoding);
  const { entries: written, format } = readDocument({ path, text, used }, settings.format);
  const entries = settings.expand
    ? expandEntries({ host: context.host, path, used, earlier: new Map() }, written, "")
    : written;
  const section = settings.section ? sectionOf(path, entries, settings.section) : entries;
  if (!section) {
    noteTried(reading, path, "traceNoSection");
    return undefined;
  }
  const filing: Filing = { loader, path, format, found: new Map() };
  if (format === "dotenv") fileVariables(filing, section);
  else for (const entry of section) fileEntry(filing, owner, entry, topOf(settings));
  return filing;
}

function topOf({ section }: ConfigSettings): string {
  return section ? `${section}.` : "";
}

/** The entries of a section, whether it is written as nested objects or in dotted keys. */
function sectionOf(path: string, entries: readonly Entry[], section: string): Entry[] | undefined {
  const parts = entries.map((entry): readonly Entry[] | undefined => {
    const { key, kind } = entry;
    if (key.startsWith(`${section}.`)) return [{ ...entry, key: key.slice(section.length + 1) }];
    if (section.startsWith(`${key}.`) && kind === "object") {
      return sectionOf(path, entry.parts, section.slice(key.length + 1));
    }
    if (key !== section || kind === "null") return undefined;
    return kind === "object" ? entry.parts : refuseEntry(path, entry, key, "badEntry");
  });
  return parts.some(Boolean) ? parts.flatMap((each) => each ?? NONE) : undefined;
}

// -- From entries to arguments --------------------------------------------------------------------

/** What a file has for one slot. A text that `isItem` is not cut by `split`. */
interface Found {
  readonly slot: Slot;
  /** The entry's dotted key, and that with its place. */
  readonly key: string;
  readonly name: string;
  readonly texts: { readonly text: string; readonly isItem: boolean; readonly entry: Entry }[];
}

/** The entries of one file on their way to the arguments that they name. */
interface Filing {
  readonly loader: Loader;
  readonly path: string;
  readonly format: FormatName | undefined;
  readonly found: Map<string, Found>;
}

/** Files an entry under the argument that it names inside a command or a group. A dotted key is
 * read as the nested objects that it stands for. */
function fileEntry(
  filing: Filing,
  within: Model | GroupSlot,
  written: Entry,
  prefix: string,
): void {
  const isNamed = namingsFor(filing, within, written.key).length > 0;
  const entry = isNamed ? written : nested(written);
  const name = prefix + written.key;
  const [target, rival] = bestTargets(namingsFor(filing, within, entry.key), entry);
  if (target === undefined) {
    if (!filing.loader.settings.ignoreUnknown && entry.key !== "$schema") {
      refuseUnknown(filing, within, entry, name);
    }
    return;
  }
  // In a shared file, "TEST=1" is another program's, and not the subcommand "test".
  const isForeign = rival !== undefined || (isContainer(target) && entry.kind !== "object");
  if (isForeign && filing.format === "dotenv" && filing.loader.settings.ignoreUnknown) return;
  if (rival !== undefined) refuseEntry(filing.path, entry, name, "ambiguousEntry");
  if (entry.kind === "null") return;
  if (!isContainer(target)) {
    storeEntry(filing, target, entry, prefix + entry.key);
    return;
  }
  if (entry.kind !== "object") refuseEntry(filing.path, entry, name, "badEntry");
  // A command that is not loaded is not on the line.
  if (isString(target) && loaderOf((within as Model).spec.commands?.[target])) return;
  const inner = isString(target) ? childOf(within as Model, target) : target;
  for (const part of entry.parts) fileEntry(filing, inner, part, `${prefix}${entry.key}.`);
}

function scopeIn(within: Model | GroupSlot): Scope {
  const { scopes } = nameIndexOf("members" in within ? within.model : within);
  return scopes.get("members" in within ? within : undefined) ?? new Map();
}

/** A global stands under the command that declares it, or at the top of a subcommand's own file. */
function namingsFor({ loader }: Filing, within: Model | GroupSlot, key: string): Naming[] {
  const namings = scopeIn(within).get(looseKey(key)) ?? [];
  return namings.filter(({ rank }) => rank !== RANKS.inherited || within === loader.owner);
}

/** Each of these narrows the namings down, unless it would leave none. Then the rank decides. */
const PREFERENCES: readonly ((naming: Naming, entry: Entry) => boolean)[] = [
  ({ rank }) => rank !== RANKS.inherited,
  ({ target }, { kind }) =>
    isContainer(target) ? kind === "object" : kind !== "object" || takesJson(target.type),
  // A full name is put together here, so its spelling is not the author's.
  ({ spelling, rank }, { key }) => spelling === key && rank !== RANKS.fullName,
  ({ target }) => isString(target),
  ({ target }) => isContainer(target),
];

/** One target, none, or several that an entry names equally well. */
function bestTargets(all: readonly Naming[], entry: Entry): Target[] {
  let namings = all;
  for (const isPreferred of PREFERENCES) {
    const preferred = namings.filter((naming) => isPreferred(naming, entry));
    if (preferred.length > 0) namings = preferred;
  }
  const best = namings.reduce((least, { rank }) => Math.min(least, rank), RANKS.inherited);
  return [...new Set(namings.filter(({ rank }) => rank === best).map(({ target }) => target))];
}

/** "a.b = 1" gives { a: { b: 1 } }. */
function nested(entry: Entry): Entry {
  const dot = entry.key.indexOf(".");
  if (dot < 1) return entry;
  const parts = [{ ...entry, key: entry.key.slice(dot + 1) }];
  return { key: entry.key.slice(0, dot), line: entry.line, kind: "object", text: "", parts };
}

function refuseUnknown(
  filing: Filing,
  within: Model | GroupSlot,
  entry: Entry,
  name: string,
): never {
  refuseIn(filing.path, entry.line, (messages, voice) => {
    const place = rightPlace(filing, entry.key);
    const known = [...scopeIn(within).values()].flat().filter(isOffered);
    const near = suggest(
      messages,
      entry.key,
      known.map(({ spelling }) => spelling),
    );
    // "pw hunter2==" or one line of a longer key is cut at its "=", and would be shown as a name.
    const isValue =
      /^=*$/.test(entry.text) &&
      entry.kind === "string" &&
      /^[\w+/]{16,}$/.test(name) &&
      /[a-z]/.test(name);
    return [
      messages.unknownEntry(quote(voice, isValue ? MASK : name.replace(/\s.*/s, ` ${MASK}`))),
      place ? messages.entryBelongs(quoteName(place)) : near,
    ];
  });
}

function isOffered({ target, rank }: Naming): boolean {
  return rank !== RANKS.inherited && (isString(target) || !target.isHidden);
}

/** The dotted name of what a key names in another command or group. The commands of the line come
 * first. */
function rightPlace(
  { loader: { owner, reading, settings } }: Filing,
  key: string,
): string | undefined {
  const reached = (reading?.view.model ?? owner).lineage.slice(owner.depth);
  for (const model of [...reached.reverse(), ...visibleDescendants(owner)]) {
    const target = scopeIn(model).get(looseKey(key))?.find(isOffered)?.target;
    if (target === undefined) continue;
    return (
      topOf(settings) +
      [...pathOf(model).slice(owner.depth), isString(target) ? target : dottedKey(target)].join(".")
    );
  }
  return undefined;
}

/** In a .env file, an entry may also have the name of a variable that would set an argument. As in
 * the environment, the strongest such name wins, and any of them beats a bare name. */
function fileVariables(filing: Filing, entries: readonly Entry[]): void {
  const { owner, settings } = filing.loader;
  const byVariable = slotsByVariable(owner);
  const isPartial = hasUnloaded(owner);
  const named = new Map<Slot, Entry[]>();
  for (const entry of entries) {
    const slots = new Set(byVariable.get(entry.key));
    // It may be the variable of a command that is not loaded.
    const isUnjudged = isPartial && namingsFor(filing, owner, nested(entry).key).length === 0;
    if (slots.size === 0 && !isUnjudged) fileEntry(filing, owner, entry, topOf(settings));
    for (const slot of slots) addTo(named, slot, entry);
    const [target] =
      slots.size > 0 ? bestTargets(namingsFor(filing, owner, entry.key), entry) : NONE;
    // An argument with a variable of its own has no claim on another's.
    const isAlsoBare =
      target !== undefined && !isContainer(target) && !slots.has(target) && !target.spec.env;
    if (isAlsoBare) storeEntry(filing, target, entry, entry.key);
  }
  for (const [slot, own] of named) {
    const isSet = (name: string): boolean =>
      Boolean(lastOf(own.filter(({ key }) => key === name))?.text);
    const strongest = variablesIn(owner, slot).find(isSet);
    if (strongest) filing.found.delete(identify(queryFor(owner, slot)));
    for (const entry of own) {
      if (entry.key === strongest) storeEntry(filing, slot, entry, entry.key);
      else if (!strongest) warnOfDoubt(filing, slot, entry);
    }
  }
}

function variablesIn(owner: Model, slot: Slot): string[] {
  return variablesOf(slot.model.depth < owner.depth ? owner : slot.model, slot);
}

function slotsByVariable(owner: Model): Map<string, Slot[]> {
  const byVariable = new Map<string, Slot[]>();
  const slots = [...slotsAlong(owner), ...descendantsOf(owner).flatMap((model) => model.slots)];
  for (const slot of slots.filter(takesProvided).filter((each) => isInReach(owner, each))) {
    for (const name of variablesIn(owner, slot)) {
      addTo(byVariable, name, slot);
    }
  }
  return byVariable;
}

function storeEntry(filing: Filing, slot: Slot, entry: Entry, name: string): void {
  const { loader, path, format, found } = filing;
  if (slot.shunsProviders) refuseEntry(path, entry, name, "notProvided");
  const id = identify(queryFor(loader.owner, slot));
  const place = entry.line === undefined ? path : `${path}:${entry.line}`;
  const fresh: Found = { slot, key: name, name: `${place} (${name})`, texts: [] };
  const earlier = found.get(id);
  if (earlier && slot.shape === "one" && format !== "dotenv") {
    refuseEntry(path, entry, name, "repeatedEntry");
  }
  if (format === "dotenv" && entry.kind === "string" && entry.text === "") {
    warnOfDoubt(filing, slot, entry);
    found.delete(id);
    return;
  }
  const own = earlier && slot.shape !== "one" ? earlier : fresh;
  const isPairs = entry.kind === "object" && slot.shape === "map";
  const isItem = isPairs || (entry.kind === "list" && slot.shape !== "one");
  for (const part of isItem ? entry.parts : [entry]) {
    const text = isPairs
      ? pairText(slot.type, part)
      : textOf(slot.shape === "map" ? TEXT : slot.type, part);
    if (text === undefined) {
      refuseEntry(path, part, name, hasRounded(part) ? "roundedEntry" : "badEntry");
    }
    own.texts.push({ text, isItem, entry: part });
  }
  found.set(id, own);
}

function pairText(
  { assignment = "", schema }: Converter<unknown>,
  part: Entry,
): string | undefined {
  const { additionalProperties } = (schema ?? {}) as { additionalProperties?: object };
  const value = textOf({ schema: additionalProperties }, part);
  return value === undefined || part.key.includes(assignment)
    ? undefined
    : part.key + assignment + value;
}

type HasSchema = { readonly schema?: object | undefined };

/** The text that a converter gets for an entry, or `undefined` if it has none for that kind. */
function textOf(type: HasSchema, entry: Entry): string | undefined {
  if (entry.kind === "string") return entry.text;
  const { type: kind } = (type.schema ?? {}) as Fields;
  // Only `number()` does not promise every digit.
  if (hasRounded(entry) && kind !== "number") return undefined;
  if (entry.kind !== "literal") return takesJson(type) ? jsonOf(entry) : undefined;
  // To JSON and to YAML, 1.0 and 1e3 are integers.
  const isInteger = kind === "integer" && Number.isSafeInteger(Number(entry.text));
  return isInteger ? String(Number(entry.text)) : entry.text;
}

function hasRounded({ isRounded, parts }: Entry): boolean {
  return isRounded || parts.some(hasRounded);
}

function takesJson(converter: HasSchema): boolean {
  const { type, not } = (schemaOf(converter) ?? {}) as Fields;
  return (
    Note.on<Partial<Recipe>>(converter)?.maker === "json" ||
    type === "object" ||
    type === "array" ||
    (!type && not !== undefined)
  );
}

/** Written anew, since the file's own text may have comments or be in another format. */
function jsonOf({ kind, text, parts }: Entry): string {
  if (kind === "string") return JSON.stringify(text);
  if (kind === "list") return `[${parts.map(jsonOf).join()}]`;
  if (kind === "object") {
    return `{${parts.map((part) => `${JSON.stringify(part.key)}:${jsonOf(part)}`).join()}}`;
  }
  return text;
}

function identify(query: Query): string {
  const slot = Note.on<Slot>(query);
  // A positional has no names to tell it from one with the same key in another group.
  return JSON.stringify([
    query.path,
    slot?.kind === "positional" ? dottedKey(slot) : query.key,
    query.names,
  ]);
}

function answerOf(filing: Filing, query: Query): Answer {
  const { found, path } = filing;
  const own = found.get(identify(query));
  if (!own) return undefined;
  const { slot, name } = own;
  const { kind, text: first } = own.texts[0]?.entry ?? {};
  const marker =
    kind === "literal" && /^(true|false)$/.test(`${first}`) ? first === "true" : undefined;
  // Beside `fallback: true`, a JSON `false` is no text, but turns the option off.
  if (marker !== undefined && slot.shape === "one" && typeof slot.fallback === "boolean") {
    return [slot.fallback, slot.spec.default].includes(marker)
      ? Note.attach({ texts: [], name }, { marker })
      : undefined;
  }
  for (const { entry } of own.texts) {
    checkReferences(path, slot, entry);
    warnOfDoubt(filing, slot, entry, own.key);
  }
  const hasItems = own.texts.some(({ isItem }) => isItem);
  // An answer is cut as a whole or not at all, so a mixed one is cut here.
  const cut = (text: string): string[] =>
    attempt(() => splitText(slot, text)) ??
    refuseIn(path, undefined, (messages) => messages.badEntry(quoteName(slot.key)));
  const texts = own.texts.flatMap(({ text, isItem }) => (hasItems && !isItem ? cut(text) : text));
  return { texts, name, split: !hasItems, folder: folderOf(path) };
}

/** A stored file has to read as it always has, so a likely misread is only a warning. */
function warnOfDoubt(
  { loader, path, format }: Filing,
  slot: Slot,
  entry: Entry,
  key = entry.key,
): void {
  const { settings, context, reading } = loader;
  const mayRefer = format !== undefined && format !== "json" && !entry.isLiteral;
  const warn = (reason: Doubt | "notExpanded" | "notText", setting?: string): void =>
    addWarning(reading, placeInFile(path, entry.line), () => {
      const messages = withMessages(CONFIG_MESSAGES, context.messages);
      const cure = setting ? messages.settleBy(setting) : messages.quoteIt;
      return messages.doubt(quoteName(key), messages[reason], cure);
    });
  if (entry.doubt && !isString(settings.format)) {
    warn(entry.doubt, "format");
  } else if (mayRefer && settings.expand === undefined && /\$\{\w+(:?-[^}]*)?\}/.test(entry.text)) {
    warn("notExpanded", "expand");
  } else if (slot.type === TEXT && entry.kind === "literal" && /^[tf]/.test(entry.text)) {
    warn("notText");
  }
}

// -- References -----------------------------------------------------------------------------------

interface Expansion extends Pick<Document, "path" | "used"> {
  readonly host: Host;
  /** The entries so far, by their dotted keys. */
  readonly earlier: Map<string, Entry>;
}

/** An escape, a reference with its name and its default, or the start of a broken one. */
const REFERENCE = /\$\$\{|\$\{([\w.-]+)(?::-([^{}]*))?\}|\$\{/g;

function expandEntries(expansion: Expansion, entries: readonly Entry[], prefix: string): Entry[] {
  return entries.map((entry) => {
    const key = prefix + entry.key;
    const parts = expandEntries(expansion, entry.parts, `${key}.`);
    if (entry.kind !== "string" && entry.kind !== "literal") return { ...entry, parts };
    const expanded = entry.isLiteral ? entry : expandEntry(expansion, entry);
    expansion.earlier.set(key, expanded);
    return expanded;
  });
}

/** What is filled in is not searched again. An entry with a fault is refused only if it is used. */
function expandEntry({ host, path, used, earlier }: Expansion, entry: Entry): Entry {
  let { fault } = entry;
  const text = entry.text.replace(REFERENCE, (whole, name?: string, usual?: string) => {
    if (whole.startsWith("$$")) return whole.slice(1);
    const variable = name && readVariable(host, name);
    const source = name && !variable ? earlier.get(name) : undefined;
    const own = variable ?? source?.text;
    fault ??= source?.fault;
    const value = own || (usual ?? own);
    if (value === undefined) {
      fault ??= (messages) =>
        name ? messages.unsetVariable(quoteName(name)) : messages.badReference;
    }
    used.bytes += value?.length ?? 0;
    if (used.bytes > LIMITS.mebibytes * 2 ** 20) {
      failAtLimit(placeInFile(path, entry.line), ({ messages }) =>
        messages.tooManyBytes(LIMITS.mebibytes),
      );
    }
    return value ?? whole;
  });
  return { ...entry, text, fault };
}

/** What looks like a name in a secret may be a part of it. */
function checkReferences(path: string, slot: Slot, { fault, line, parts }: Entry): void {
  if (fault) refuseIn(path, line, slot.isSecret ? (messages) => messages.secretReference : fault);
  for (const part of parts) checkReferences(path, slot, part);
}

// == Traces =======================================================================================
// `explain`: how a line was read, for a person to see.
// Needs: Origins.

const TRACE_MESSAGES = {
  traceWords: "Words",
  traceValues: "Values",
  traceFiles: "Config files",
  traceRead: "read",
  traceNoFile: "not there",
  traceNoSection: "without the section",
  traceOption: (name: string): string => `option ${name}`,
  traceValue: (name: string): string => `value of ${name}`,
  traceCommand: "subcommand",
  traceTerminator: "end of options",
  traceDefault: "default",
  traceImplied: (name: string): string => `implied by ${name}`,
  traceAbsent: "not given",
};

interface Translatable {
  trace: typeof TRACE_MESSAGES;
}

/** A reading, and the words to describe it in. */
type Trace = Reading & Voice & { readonly messages: typeof TRACE_MESSAGES };

/** How each word was read and where each value came from, also for a line that fails. It never
 * prompts.
 * @example console.error(explain(app, ["@args.txt", "-v"])); */
export function explain(app: Command, argv: Argv = realArgv(), host?: Partial<Host>): string {
  const reading = startReading(app, argv, host, "inspect");
  reading.seams.scan(reading);
  // What follows a fault is left out: it may be the value of a mistyped --password.
  const typed = reading.fault ? reading.sound : reading.tokens.count;
  const fault = reading.fault ?? faultInValues(reading);
  const { view, tokens } = reading;
  const messages = withMessages(TRACE_MESSAGES, view.messages);
  const { secrets } = voiceOf(reading);
  const trace: Trace = { ...reading, messages, secrets };
  const words = Array.from({ length: typed }, (_, token) => token)
    .filter((token) => originalOf(tokens, token) === undefined)
    .map((token) => explainToken(trace, token));
  const files = [...(reading.tried ?? NONE)].map(([path, outcome]) => ({
    term: show(path, trace.secrets, AS_PATH),
    text: messages[outcome],
  }));
  const values = reading.fault ? [] : explainSlots(trace, fault !== undefined);
  const blocks = present(
    traceTable(messages.heading(messages.traceWords), words),
    traceTable(messages.heading(messages.traceFiles), files),
    traceTable(messages.heading(messages.traceValues), values),
    fault && `${messages.error} ${wordFault(reading, fault).message}`,
  );
  return `${blocks.join("\n\n")}\n`;
}

/** Nobody is asked, and no class is filled, so a line that needs either is not built. */
function faultInValues(reading: Reading): Fault | UsageError | undefined {
  const models = endsOf(reading).flatMap(({ lineage }) => lineage);
  const hasClass = models.some(
    ({ command: app, slots }) => app.instantiate || slots.some(isAlwaysUsed),
  );
  try {
    runStages(reading, { ...BEHIND_SCANNER, build: true });
    if (!reading.questions?.length && !hasClass) reading.seams.build(reading);
    return undefined;
  } catch (error) {
    if (isFault(error)) return error;
    throw error;
  }
}

function traceTable(heading: string, rows: readonly Row[]): string {
  return rows.length > 0 ? `${heading}\n${drawTable(rows, 400)}` : "";
}

function showText(trace: Trace, token: Token): string | undefined {
  const text = trace.tokens.texts[token];
  if (text === undefined) return undefined;
  return trace.secrets.texts.has(text) ? MASK : quote(trace, text);
}

function showName({ tokens }: Trace, token: Token): string | undefined {
  const role = roleOf(tokens, token);
  return role.kind === "option" ? role.text : undefined;
}

function showSource({ messages, secrets }: Trace, source: Source | undefined): string {
  if (!source) return messages.traceAbsent;
  return source.from === "argv"
    ? `argv[${source.index}]`
    : placeOf(maskSource(source, secrets)) || messages.traceDefault;
}

function explainToken(trace: Trace, token: Token): Row {
  const word = present(showName(trace, token), showText(trace, token)).join(" ");
  const term = `${showSource(trace, sourceAt(trace.tokens, token))}  ${word}`;
  return { term, text: explainRole(trace, roleOf(trace.tokens, token)) };
}

function explainRole({ messages }: Trace, role: Role): string {
  if (role.kind === "command") return messages.traceCommand;
  if (role.kind === "terminator") return messages.traceTerminator;
  const key = role.slot ? dottedKey(role.slot) : "?";
  return role.kind === "option" ? messages.traceOption(key) : messages.traceValue(key);
}

function explainSlots(trace: Trace, hasFailed: boolean): Row[] {
  const slots = slotsOfLine(trace);
  const unused = unusedSlots(trace, slots);
  return (
    slots
      .filter((slot) => !isGroup(slot) && !slot.original && !slot.isBuiltIn)
      // After a fault, a source that was not reached might still have filled what looks empty.
      .filter((slot) => !hasFailed || hasTokens(trace.tokens, slot))
      .map((slot) =>
        explainSlot(trace, slot, unused.has(slot) ? undefined : sourceOfSlot(trace, slot)),
      )
  );
}

function explainSlot(trace: Trace, slot: Slot, source: Source | undefined): Row {
  const own = tokensOf(trace.tokens, slot).slice(hasOneValue(slot) ? -1 : 0);
  const texts = own.slice(0, 10).map((token) => showText(trace, token) ?? showName(trace, token));
  const given = present(...texts, own.length > 10 && "...").join(", ");
  const role = trace.tokens.roles[lastOf(own) ?? -1];
  const value =
    source?.from === "default" && role?.kind !== "implied"
      ? withoutGuards(trace.seams.item(trace.view, slot).default ?? "")
      : source && given;
  const key = [...pathOf(slot.model), dottedKey(slot)].join(".");
  const text =
    role?.kind === "implied" ? trace.messages.traceImplied(role.text) : showSource(trace, source);
  return { term: present(key, value).join(" = "), text };
}

// == Completion ===================================================================================
// `complete`: a line that is being typed in, what may come next out.
// Needs: Schema choices, Candidates, Resources.

type Candidate = { value: string; description: string };

interface Offer {
  readonly candidates: readonly Candidate[];
  /** What `complete` functions have promised. None of these rejects. */
  readonly promised: readonly Promise<Candidate[]>[];
  readonly files: boolean | "directory";
  /** The part of the word ahead of a path, such as "--out=" or "a.txt,". */
  readonly prefix: string;
}

const NO_OFFER: Offer = { candidates: NONE, promised: NONE, files: false, prefix: "" };

/** The words ahead of the one that is being typed. */
interface Typed {
  readonly reading: Reading;
  /** The first token of the command that was named last. */
  readonly start: Token;
  readonly line: { valueOf(key: string): unknown };
}

/** An option at the end of the line that would take one more word. */
type Waiting = { readonly slot: Slot; readonly isNeeded: boolean };

/** What fits in place of the last word, and whether paths do. It runs no handler, and no word makes
 * it throw.
 * @example complete(app, ["--level", "d"]).candidates // [{ value: "debug", description: "" }] */
export function complete(
  app: Command,
  words: Argv,
  host?: Partial<Host>,
): { candidates: Candidate[]; files: boolean | "directory" } {
  const { candidates, files } = offerFor(
    scanTyped(app, words.slice(0, -1), host),
    lastOf(words) ?? "",
  );
  return { candidates: [...candidates], files };
}

/** Reads no @file: that may be a pipe, and what is in it is not on the line. */
function scanTyped(definition: Command, words: Argv, host: Partial<Host> | undefined): Typed {
  const withoutFiles = fillHost(
    { readFile: () => new Uint8Array() } as Partial<Host>,
    fillHost(host),
  );
  const reading = startReading(definition, words, withoutFiles, "inspect");
  let hasMore = true;
  while (hasMore) hasMore = step(reading);
  return { reading, start: reading.start, line: valuesSoFar(reading, fillHost(host)) };
}

/** The sources are asked only if a `complete` wants a value. One that is at fault gives none. */
function valuesSoFar(reading: Reading, host: Host): Typed["line"] {
  let resolved: Reading | undefined;
  return {
    valueOf(key) {
      resolved ??= resolvedCopy(reading, host);
      const line = resolved;
      const slots = slotsAlong(line.view.model).filter(
        (slot) => !isGroup(slot) && (slot.key === key || dottedKey(slot) === key),
      );
      return attempt(() => deepestValue(line, slots));
    },
  };
}

function resolvedCopy(reading: Reading, host: Host): Reading {
  const { model } = reading.view;
  reading.seams.leave(reading, model);
  const copy = { ...reading, view: new View(model, host) };
  attempt(() => copy.seams.supply(copy));
  return copy;
}

function waitingOption(tokens: Tokens): Waiting | undefined {
  let token = tokens.count - 1;
  while (tokens.roles[token]?.kind === "value") token--;
  const role = tokens.roles[token];
  if (role?.kind !== "option") return undefined;
  const { slot } = role;
  const count = tokens.texts[token] === undefined ? 0 : tokens.count - token;
  const isClosed =
    (count > 0 && slot.consumes) ||
    (slot.takesOnlyAttached && (count === 0 || !needsValue(slot, count)));
  return isClosed || count >= slot.arity.max
    ? undefined
    : { slot, isNeeded: needsValue(slot, count) };
}

function offerFor(typed: Typed, word: string): Offer {
  const { reading } = typed;
  const { model } = reading.view;
  const waiting = waitingOption(reading.tokens);
  const mayBeArgFile = model.readsArgFiles && !reading.endedBy && waiting?.slot.arity.max !== 1;
  if (mayBeArgFile && word[0] === "@") return { ...NO_OFFER, files: true, prefix: "@" };
  if (waiting?.isNeeded) return offerValues(typed, [waiting.slot], word, "");
  if (reading.endedBy) return offerValues(typed, nextPositionals(typed), word, "");
  const commands = offerCommands(reading, word);
  if (reading.inHelp) return { ...NO_OFFER, candidates: commands };
  // The default subcommand would take whatever its parent cannot place.
  const isAtHand = (each: Model): boolean => word[0] === "-" || !hasUnloadedDefault(each);
  while (hasDefault(reading) && isAtHand(reading.view.model)) enterDefault(reading);
  const models = reading.view.model.lineage.slice(model.depth);
  const attached = offerAttached(typed, models, word);
  if (attached) return attached;
  const options = offerOptions(typed, models, word);
  const values = offerValues(typed, waiting ? [waiting.slot] : nextPositionals(typed), word, "");
  // Options would crowd out what is more likely, so on an empty word they come only if nothing
  // does.
  const hasOthers =
    commands.length + values.candidates.length + values.promised.length > 0 || values.files;
  const candidates = [
    ...commands,
    ...values.candidates,
    ...(word === "" && hasOthers ? NONE : options),
  ];
  return { ...values, candidates, files: word[0] === "-" ? false : values.files };
}

function candidateOf(value: string, text = ""): Candidate {
  return { value, description: firstLine(plainText(text)) };
}

/** The positionals that the next word may go to, depending on how many more follow it. */
function nextPositionals(typed: Typed): Slot[] {
  const { reading } = typed;
  const { placing, passthrough } = reading.view.model;
  if (passthrough && reading.endedBy === "terminator") return [];
  const above = globalTaker(reading);
  if (above) return [above];
  const stretch = placing.stretches[reading.stretch];
  const roles = stretch ? [stretch.role, ...(stretch.overlaps ?? NONE)] : NONE;
  const takers = roles.flatMap((role) => role.slot ?? undecidedAt(placing, reading.placed));
  return takers.filter(allowedIn(typed));
}

function undecidedAt({ stretches, undecided }: Placing, place: number): Slot[] {
  let earliest = stretches[stretches.length - 2]?.end ?? 0;
  let latest = earliest;
  const takers: Slot[] = [];
  for (const slot of undecided) {
    latest += slot.arity.max;
    if (earliest <= place && place < latest) takers.push(slot);
    earliest += fewestWords(slot);
  }
  return takers;
}

/** Tells the slots that are not hidden, used up or shut out by a oneOf. */
function allowedIn({ reading, start }: Typed): (slot: Slot) => boolean {
  const shutOut = shutOutSlots(reading, slotsAlong(reading.view.model));
  return (slot) => {
    // A global that came before the subcommand may come again behind it.
    const isTyped = (reading.tokens.latest[slot.id] ?? -1) >= start;
    const isUsedUp = isTyped && hasOneValue(slot) && !("repeats" in slot.argument);
    const hasLost =
      shutOut.has(slot) && rivalsOf(slot).some((rival) => hasOwnTokens(reading.tokens, rival));
    if (slot.excludes?.some((other) => isSlotUsed(reading, other))) return false;
    return !slot.isHidden && (slot.isInRounds || !(isUsedUp || hasLost));
  };
}

function offerCommands({ view, inHelp }: Reading, word: string): Candidate[] {
  const { model, host, messages } = view;
  const fits = (name: string): boolean => fold(model, name).startsWith(fold(model, word));
  const owners = model.lineage.filter((each) => each.depth === model.depth || each.isChain);
  const candidates = owners
    .flatMap(visibleCommands)
    .filter(({ name }) => fits(name))
    .map((outline) =>
      candidateOf(outline.name, outline.seams.item(new View(outline, host), undefined).description),
    );
  if (!inHelp && hasHelpCommand(model) && fits("help")) {
    candidates.push(candidateOf("help", messages.helpCommand));
  }
  return candidates;
}

/** Where several commands have a name, the first of them gets the word. */
function offerOptions(typed: Typed, models: readonly Model[], word: string): Candidate[] {
  const fitting = new Map<string, Slot>();
  for (const model of models) {
    for (const [folded, { text, slot, isRetired }] of model.names) {
      const fits = folded.startsWith(fold(model, word)) && !isRetired;
      if (fits && !fitting.has(text)) fitting.set(text, slot);
    }
  }
  const { view, seams } = typed.reading;
  const isAllowed = allowedIn(typed);
  return [...fitting]
    .filter(([, slot]) => isAllowed(slot))
    .map(([text, slot]) => candidateOf(text, seams.item(view, slot).description));
}

/** For a word such as "--level=d". */
function offerAttached(typed: Typed, models: readonly Model[], word: string): Offer | undefined {
  for (const model of models) {
    const meaning = classify(model, word);
    const prefix = namePart(model, word) + model.parser.separator;
    if (!word.startsWith(prefix)) continue;
    if (meaning.kind === "attached") return offerValues(typed, [meaning.name.slot], word, prefix);
    if ("typed" in meaning) return NO_OFFER;
  }
  return undefined;
}

/** `prefix` is the part of the word ahead of the value. */
function offerValues(typed: Typed, slots: readonly Slot[], word: string, prefix: string): Offer {
  const offers = slots
    .filter((slot) => !slot.isSecret)
    .map((slot) => offerValue(typed, slot, word, prefix));
  return {
    ...(offers.find(({ files }) => files) ?? NO_OFFER),
    candidates: offers.flatMap(({ candidates }) => candidates),
    promised: offers.flatMap(({ promised }) => promised),
  };
}

function offerValue({ line }: Typed, slot: Slot, word: string, prefix: string): Offer {
  const value = word.slice(prefix.length);
  const last = lastOf(attempt(() => splitText(slot, value)) ?? NONE) ?? "";
  // A `split` function may give items that are not as they were typed.
  const item = value.endsWith(last) ? last : value;
  const ahead = word.slice(0, word.length - item.length);
  const fitting = (suggestions: Suggestions): Candidate[] =>
    [...suggestions]
      .map((each) => (isString(each) ? { value: each, description: "" } : each))
      .filter((each) => each.value.startsWith(item))
      .map((each) => candidateOf(ahead + each.value, each.description));
  const answer = attempt(() => slot.spec.complete?.(item, line) ?? choicesOf(slot)) ?? NONE;
  const offer = { ...NO_OFFER, files: slot.type.files ?? false, prefix: ahead };
  if (!isPromise(answer)) {
    return { ...offer, candidates: attempt(() => fitting(answer as Suggestions)) ?? NONE };
  }
  return {
    ...offer,
    promised: [
      Promise.resolve(answer as PromiseLike<Suggestions>)
        .then(fitting)
        .catch(() => []),
    ],
  };
}

// == Shell completion =============================================================================
// `shellCompletion`: a script for each shell, which only carries the typed line to the program and
// its answer back.
// Needs: Choices, Completion.

type Completion = { readonly feature: object };

interface CommandSettings {
  /** `shellCompletion()`, on the root. */
  completion?: Completion;
}

const SHELL_MESSAGES = {
  completionOption: "Print the completion script for a shell",
};

interface MessageTables {
  shell: typeof SHELL_MESSAGES;
}

const SHELL_COMPLETION = /* @__PURE__ */ addFeature({
  settings: { completion: "command: object" },
  messages: SHELL_MESSAGES,
  hooks: {
    prepare(inner, model) {
      inner(model);
      if (!model.spec.completion) return;
      const type = choice(Object.keys(SHELLS));
      addBuiltIn(model, "completion", option("--completion", { type, label: "SHELL" }));
    },
    answer(inner, reading) {
      const { request, inHelp } = reading;
      if (request?.key === "completion" && !inHelp) throw answerShell(reading, request);
      inner(reading);
    },
  },
});

/** Adds `--completion <SHELL>`, which prints a script that asks the program itself what fits. The
 * shells are bash, zsh, fish, powershell and nushell.
 * @example
 * command({ name: "app", completion: shellCompletion() })
 * // then: eval "$(app --completion bash)" */
export function shellCompletion(): Completion {
  return { feature: SHELL_COMPLETION };
}

/** How to talk to one shell. Its script sends what is typed behind "--", and never runs any of
 * it. */
interface Shell {
  /** NAME and FUNCTION are filled in. */
  readonly script: string;
  read(sent: Argv): ShellLine;
  /** The lines of the answer. */
  write(offer: Offer, line: ShellLine, sent: Argv): string[];
}

/** A line up to the cursor, without its quotes and its redirections. */
interface ShellLine {
  /** From the program's name on. The last is the one being typed. */
  readonly words: readonly string[];
  /** The quote that the last word has not closed. */
  readonly open: string;
  /** Whether the last word is where a redirection leads. */
  readonly isTarget: boolean;
}

/** Bash 3.2, as on macOS, has no `compopt`, so there the script lists paths itself. */
const BASH_SCRIPT = `FUNCTION_paths() {
  local found start=$1 escape='s/[][ !"#$&'\\''()*;<>?\\\\\`\${|}]/\\\\&/g'
  shopt -u failglob nocaseglob; set +f
  case $start in "~/"*) start=$HOME\${start#"~"} ;; esac
  case $3 in
    "'") escape="s/'/'\\\\\\\\''/g" ;;
    '"') escape='s/["\\\\$\`]/\\\\&/g; s/!/"\\\\!"/g' ;;
  esac
  for found in "$start"*; do
    case $found in *[[:cntrl:]]*) continue ;; esac
    if [ -d "$found" ]; then printf '%s/\\n' "\${found#"$start"}"
    elif [ -e "$found" ] && [ "$2" = true ]; then printf '%s\\n' "\${found#"$start"}"; fi
  done | sed "$escape"
}
FUNCTION() {
  local line files ahead path open action=default
  COMPREPLY=()
  { read -r files; IFS= read -r ahead; IFS= read -r path; read -r open
    while IFS= read -r line; do COMPREPLY+=("$line"); done
  } < <("\${1/#\\~/$HOME}" --completion bash -- "\${COMP_LINE:0:COMP_POINT}" "$2" paths \\
    2>/dev/null </dev/null)
  case $files in true) ;; directory) action=dirnames ;; *) return 0 ;; esac
  if [ -z "$ahead" ] && compopt -o $action 2>/dev/null; then return 0; fi
  while IFS= read -r line; do COMPREPLY+=("$2$line"); done < <(
    FUNCTION_paths "$path" "$files" "$open")
  # With a rival, a folder gets no space behind it.
  case \${#COMPREPLY[@]}:\${COMPREPLY[0]-} in 1:*/) COMPREPLY+=("\${COMPREPLY[0]}.") ;; esac
}
complete -F FUNCTION NAME`;

const ZSH_SCRIPT = `#compdef NAME
FUNCTION() {
  local -a lines values shown
  local line before=$compstate[nmatches]
  lines=("\${(@f)$("\${\${(Q)words[1]}/#\\~/$HOME}" --completion zsh -- \\
    "\${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null </dev/null)}")
  for line in "\${(@)lines[3,-1]}"; do
    values+=("\${line%%$'\\t'*}")
    shown+=("\${\${line%$'\\t'}/$'\\t'/  -- }")
  done
  compadd -l -d shown -a values
  compset -p \${#lines[2]}
  case $lines[1] in true) _files ;; directory) _files -/ ;; esac
  (( compstate[nmatches] > before ))
}
compdef FUNCTION NAME
if (( $zsh_eval_context[(I)loadautofunc] )); then FUNCTION "$@"; fi`;

const FISH_SCRIPT = `function FUNCTION
  set -l line (commandline -pc | string collect -N)
  printf '%s' $line | read -lzat words
  set -l program (string replace -r '^~' $HOME -- $words[1])
  set -l lines ($program --completion fish -- $line 2>/dev/null </dev/null)
  string join -- \\n $lines[3..-1]
  contains -- "$lines[1]" true directory; or return
  set -l word (commandline -tc)
  set -l quote (string match -r -- '^[\\x22\\x27]' $word)
  set -l rest (string sub -s (math (string length -- "$quote$lines[2]") + 1) -- $word)
  for path in (complete -C "FUNCTION_paths $quote$rest")
    test $lines[1] = true; or string match -q -- '*/' $path; and printf '%s\\n' "$lines[2]$path"
  end
end
complete -c NAME -f -a '(FUNCTION)'`;

/** PowerShell's own parser finds the words. They travel as hexadecimal, which is never empty and
 * has nothing that a version, a code page or a .cmd file could change. */
const POWERSHELL_SCRIPT = `\
Register-ArgumentCompleter -Native -CommandName 'NAME' -ScriptBlock {
  param($replaced, $ast, $cursor)
  $words = @(); $end = -1; $written = ''
  foreach ($part in $ast.CommandElements | Where-Object { $_.Extent.StartOffset -lt $cursor }) {
    $extent = $part.Extent; $written = $extent.Text
    $hasText = $part.PSObject.Properties['Value'] -and $part.Value -is [string]
    $text = if ($hasText) { $part.Value } else { $written }
    if ($extent.EndOffset -gt $cursor) {
      $text = $written.Substring(0, $cursor - $extent.StartOffset) -replace '^[''"]'
    }
    if ($extent.StartOffset -eq $end) { $words[-1] += $text } else { $words += $text }
    $end = $extent.EndOffset
  }
  if ($end -lt $cursor) { $words += '' }
  $sent = $words | ForEach-Object {
    'x' + -join ($_.ToCharArray() | ForEach-Object { '{0:x4}' -f [int]$_ })
  }
  $rows = @($null | & $words[0] --completion powershell '--' $sent 2>$null | ForEach-Object {
    ,@($_.Split(' ') | ForEach-Object { [uri]::UnescapeDataString($_) })
  })
  if (!$rows) { return }
  $files, $prefix, $path = $rows[0]
  $folder = $path -replace '[^/\\\\]*$'
  if ($files -ne 'false') {
    foreach ($item in Get-ChildItem -LiteralPath "$folder." -Force -ErrorAction Ignore) {
      $fits = $item.Name.StartsWith($path.Substring($folder.Length), 'OrdinalIgnoreCase')
      $mark = if ($item.PSIsContainer) { [IO.Path]::DirectorySeparatorChar }
      if ($fits -and ($mark -or $files -eq 'true')) {
        $rows += ,@("$prefix$folder$($item.Name)$mark", '')
      }
    }
  }
  # Behind a comma, only the last item is replaced.
  $isTail = $end -ge $cursor -and $words[-1].EndsWith($replaced, 'Ordinal')
  $kept = if ($isTail) { $words[-1].Length - $replaced.Length } else { 0 }
  $results = foreach ($row in $rows | Select-Object -Skip 1) {
    $value = $text = $row[0].Substring($kept)
    if ($value -cnotmatch '^[\\w~/\\\\.:=+-]+\\z' -or $value -match '^-[^-].*[.:]') {
      # A list reaches the program as it is written, with any quotes inside it.
      if ($kept -and $words[-1][$kept - 1] -eq ',') { continue }
      $text = "'" + ($value -replace '[''\\u2018-\\u201b]', '$0$0') + "'"
    }
    $tip = if ($row[1]) { $row[1] } else { $text }
    [Management.Automation.CompletionResult]::new($text, $text, 'ParameterValue', $tip)
  }
  # With no result, PowerShell would offer files.
  if ($results) { $results } elseif ($kept) { $replaced }
  elseif ($replaced) { $written } else { ' ' }
}`;

/** Nushell inserts a reply as it is, and `to json` writes a string that it reads back. The extern
 * declares no parameter, or "007" would reach the program as 7. */
const NUSHELL_SCRIPT = `def FUNCTION [spans: list<string>] {
  let rows = ("" | ^NAME --completion nushell -- ...$spans | complete | get stdout | lines
    | each { split row " " | each { url decode } })
  if ($rows | is-empty) { return [] }
  let head = $rows | first
  let folder = $head.2 | str replace -r '[^/\\\\]*$' ''
  let found = if $head.0 == "false" { [] } else {
    try { ls --all --short-names ($folder + "." | path expand) } catch { [] }
  }
  let paths = $found | each {|item|
    let path = $folder + $item.name
    let isFolder = ($path | path expand | path type) == dir
    if ($path | str starts-with $head.2) and ($isFolder or $head.0 == "true") {
      [($head.1 + $path + (if $isFolder { "/" } else { "" })) ""]
    }
  }
  $rows | skip 1 | append $paths | each {|row|
    let value = if $row.0 =~ '^[\\w~/.,:=@+-]+$' { $row.0 } else { $row.0 | to json }
    { value: $value, description: $row.1 }
  }
}
@complete FUNCTION
extern NAME []`;

const SHELLS: Record<string, Shell> = {
  bash: {
    script: BASH_SCRIPT,
    read: ([line = ""]) => splitShellLine(line, POSIX),
    write: writeForBash,
  },
  zsh: {
    script: ZSH_SCRIPT,
    read: ([line = ""]) => splitShellLine(line, POSIX),
    write: writeLines,
  },
  fish: {
    script: FISH_SCRIPT,
    read: ([line = ""]) => splitShellLine(line.replace(/\n$/, ""), FISH),
    write: writeLines,
  },
  powershell: {
    script: POWERSHELL_SCRIPT,
    read: (sent) => asShellLine(sent.map(fromHex)),
    write: writeEncoded,
  },
  nushell: {
    script: NUSHELL_SCRIPT,
    read: (sent) => asShellLine(joinSpans(sent).map(fromSpan)),
    write: writeEncoded,
  },
};

function answerShell(reading: Reading, request: Slot): ExitRequest {
  const { argv, view, tokens } = reading;
  const shell = SHELLS[
    valueFrom(reading, request, tokensOf(tokens, request).slice(0, 1)) as string
  ] as Shell;
  const app = request.model.command;
  const sent = argv.includes("--") ? argv.slice(argv.indexOf("--") + 1) : NONE;
  if (sent.length === 0) return new ExitRequest(0, scriptFor(modelOf(app), shell));
  const line = shell.read(sent);
  const word = lastOf(line.words) ?? "";
  const offer = line.isTarget
    ? { ...NO_OFFER, files: true }
    : offerFor(scanTyped(app, line.words.slice(1, -1), view.host), word);
  const answerWith = (more: readonly Candidate[][]): ExitRequest => {
    // A control character would break the lines of the answer, or reach the terminal.
    const candidates = [...offer.candidates, ...more.flat()].filter(({ value }) =>
      isPrintable(value),
    );
    const safe = isPrintable(word) ? { ...offer, candidates } : NO_OFFER;
    return new ExitRequest(0, `${shell.write(safe, line, sent).join("\n")}\n`);
  };
  if (offer.promised.length === 0) return answerWith(NONE);
  return Note.attach(answerWith(NONE), Promise.all(offer.promised).then(answerWith));
}

function scriptFor(model: Model, { script }: Shell): string {
  const { name } = model;
  if (!/^\w[\w.+-]*$/.test(name)) {
    mistakeIn(model, "shell completion needs a name that a shell can run");
  }
  const fills: Record<string, string> = {
    NAME: name,
    FUNCTION: `_${name.replace(/\W/g, "_")}_complete`,
  };
  return `${script.replace(/NAME|FUNCTION/g, (mark) => fills[mark] as string)}\n`;
}

function isPrintable(text: string): boolean {
  return text.search(UNPRINTABLE) < 0;
}

interface Escapes {
  /** By the quote that is open, or "" for none: the characters that a backslash escapes there. */
  readonly escaped: Readonly<Record<string, RegExp>>;
  /** What starts a part that the shell would replace, and that may hold spaces. */
  readonly inner: RegExp;
}

const POSIX: Escapes = { escaped: { "": /^/, '"': /["\\$`]/ }, inner: /\$[({']|`/y };
const FISH: Escapes = { escaped: { "": /^/, '"': /["\\$]/, "'": /['\\]/ }, inner: /\$?\(|\{/y };
const IN_QUOTES = /\$\(/y;

/** Such as ">", "2>>", "&>" or "<<<", with the spaces behind it. */
const REDIRECTION = /(\d*|&)[<>]+[&|?]?[ \t]*/y;

/** Undoes a shell's quoting, and expands nothing. */
function splitShellLine(line: string, escapes: Escapes): ShellLine {
  const words: string[] = [];
  let position = 0;
  for (;;) {
    while (/[ \t\n]/.test(line[position] ?? "")) position++;
    REDIRECTION.lastIndex = position;
    const isTarget = REDIRECTION.test(line);
    const { word, open, end } = readShellWord(
      line,
      isTarget ? REDIRECTION.lastIndex : position,
      escapes,
    );
    if (end >= line.length) return { words: [...words, word], open, isTarget };
    if (!isTarget) words.push(word);
    position = end;
  }
}

function readShellWord(
  line: string,
  start: number,
  escapes: Escapes,
): { word: string; open: string; end: number } {
  let word = "";
  let open = "";
  let end = start;
  for (; end < line.length; end++) {
    const char = line[end] as string;
    if (!open && /[ \t\n<>]/.test(char)) break;
    const inner =
      open === "'" ? undefined : substitutionAt(line, end, open ? IN_QUOTES : escapes.inner);
    if (inner) {
      word += inner;
      end += inner.length - 1;
    } else if (char === "\\" && escapes.escaped[open]?.test(line[end + 1] ?? "")) {
      end++;
      word += line[end] ?? "";
    } else if (open ? char === open : /["']/.test(char)) {
      open = open ? "" : char;
    } else {
      word += char;
    }
  }
  return { word, open, end };
}

const CLOSERS: Record<string, string> = { "(": ")", "{": "}", "'": "'", '"': '"', "`": "`" };

/** Such as `$(git describe)` or `$'it\'s'`, as it is written. One that is not closed is none. */
function substitutionAt(line: string, start: number, opener: RegExp): string | undefined {
  opener.lastIndex = start;
  if (!opener.test(line)) return undefined;
  const due = [CLOSERS[line[opener.lastIndex - 1] as string]];
  for (let end = opener.lastIndex; end < line.length; end++) {
    const char = line[end] as string;
    if (char === "\\") end++;
    else if (char === lastOf(due)) due.pop();
    else if (/[)}]/.test(`${lastOf(due)}`) && CLOSERS[char]) due.push(CLOSERS[char]);
    if (due.length === 0) return line.slice(start, end + 1);
  }
  return undefined;
}

/** Nushell sends the parts of "(git describe)" one by one. */
function joinSpans(spans: readonly string[]): string[] {
  const words: string[] = [];
  let depth = 0;
  for (const span of spans) {
    words.push(depth > 0 ? `${words.pop()} ${span}` : span);
    const bare = span.replace(/"(\\.|[^"\\])*"?|'[^']*'?|`[^`]*`?/g, "");
    depth = Math.max(depth + bare.split("(").length - bare.split(")").length, 0);
  }
  return words;
}

function asShellLine(words: readonly string[]): ShellLine {
  return { words, open: "", isTarget: false };
}

/** "x00610062" gives "ab". */
function fromHex(sent: string): string {
  return sent.slice(1).replace(/.{4}/g, (unit) => String.fromCharCode(Number.parseInt(unit, 16)));
}

/** Nushell's words keep their quotes, of which the last may be open. Only double ones have
 * escapes. */
function fromSpan(span: string): string {
  const [, lead, mark, rest] = /^((?:-[^=]*=)?)(["'`])(.*)/s.exec(span) ?? [];
  if (mark === undefined || rest === undefined) return span;
  const inner = rest.endsWith(mark) ? rest.slice(0, -1) : rest;
  return lead + (mark === '"' ? inner.replace(/\\(.)/gs, "$1") : inner);
}

/** Whether paths fit, the part of the word ahead of the path, and then one candidate a line. */
function writeLines({ files, prefix, candidates }: Offer): string[] {
  const lines = candidates.map(
    ({ value, description }) =>
      `${value}\t${show(description.replace(/\s/g, " "), NO_SECRETS, AS_PATH)}`,
  );
  return [`${files}`, prefix, ...lines];
}

/** Bash replaces only what follows the last "=", ":" or open quote, and inserts a reply as it
 * is. */
function writeForBash(
  offer: Offer,
  { words, open }: ShellLine,
  [line = "", replaced = "", wants]: Argv,
): string[] {
  const kept =
    lastOf(splitShellLine(line.slice(0, line.length - replaced.length), POSIX).words) ?? "";
  const replies = offer.candidates.map(({ value }) =>
    escapeForBash(value.slice(kept.length), open),
  );
  // A script that was saved from 1.0.0 asks for no paths, and would take these lines for replies.
  if (wants !== "paths") return [`${offer.files}`, offer.prefix, ...replies];
  const path = offer.files ? pathIn(offer, words) : "";
  // Bash lists paths itself only if it replaces the whole path, and has no other reply.
  const listsOwn = kept !== offer.prefix || replies.length > 0;
  return [`${offer.files}`, listsOwn ? "own" : "", path, open, ...replies];
}

function pathIn({ prefix }: Offer, words: readonly string[]): string {
  return lastOf(words)?.slice(prefix.length) ?? "";
}

function escapeForBash(text: string, open: string): string {
  if (!open) return text.replace(/[^\w,./:=@%+\x80-\uffff-]/g, "\\$&");
  const quoted =
    open === "'"
      ? text.replace(/'/g, "'\\''")
      : text.replace(/["\\$`]/g, "\\$&").replace(/!/g, '"\\!"');
  // Bash closes the quote itself, unless the reply seems to have done so.
  return quoted.endsWith(open) ? quoted + open : quoted;
}

/** Rows of percent-encoded fields. They are ASCII, and unlike JSON in PowerShell, never become
 * dates. */
function writeEncoded(offer: Offer, { words }: ShellLine): string[] {
  const rows = offer.candidates.map(({ value, description }) => [
    value,
    show(description.replace(/\s/g, " "), NO_SECRETS, AS_PATH),
  ]);
  // Half a character cannot be encoded.
  const encode = (field: string): string => attempt(() => encodeURIComponent(field)) ?? "";
  return [[`${offer.files}`, offer.prefix, pathIn(offer, words)], ...rows].map((row) =>
    row.map(encode).join(" "),
  );
}

// == Manuals ======================================================================================
// `manPage` and `markdown`: the help of a tree as roff or as Markdown. Whatever an author wrote
// stays text in both.
// Needs: Crossings, Version, Help texts, Help as text.

const MANUAL_MESSAGES = {
  manualName: "Name",
  manualSynopsis: "Synopsis",
  manualDescription: "Description",
};

interface Translatable {
  manual: typeof MANUAL_MESSAGES;
}

/** How one format writes each kind of block. A heading of level 1 is the program's name. */
interface Format {
  heading(text: string, level: number): string;
  paragraphs(text: string): string;
  code(lines: string): string;
  synopsis(lines: string): string;
  item(term: string, text: string): string;
}

/** The blocks of a command and of all below it. */
function manualBlocks(view: View, format: Format): string[] {
  const { seams } = view.model;
  const page = seams.page(view);
  const texts = helpTextsOf(view);
  const isRoot = !view.model.parent;
  const messages = withMessages(MANUAL_MESSAGES, view.messages);
  const heading = (text: string): string =>
    text && format.heading(plainText(text).replace(/\s*:$/, ""), isRoot ? 2 : 3);
  const paragraphs = (text: string): string =>
    text.trim() && format.paragraphs(plainText(text).trimEnd());
  const item = (each: Item): string =>
    format.item(
      plainText(each.term),
      plainText(present(each.description, ...notesOf(each)).join(" ")),
    );
  const list = (each: List): string[] => [
    heading(each.heading),
    paragraphs(introOf(view, each)),
    each.items.map(item).join("\n"),
  ];
  const notes = notesOf(seams.item(view, undefined)).join(" ");
  const blocks = [
    format.heading(fullNameOf(view.model), isRoot ? 1 : 2),
    isRoot ? heading(messages.manualSynopsis) : "",
    format.synopsis(plainText(page.usage.join("\n"))),
    isRoot && (texts.header || page.description) ? heading(messages.manualDescription) : "",
    ...[texts.header, page.description, notes].map(paragraphs),
    ...listsOf(view, page, "arguments").flatMap(list),
    ...listsOf(view, page, "options").flatMap(list),
    ...listsOf(view, page, "commands").flatMap(list),
    texts.examples.length > 0 ? heading(headingOf(view, "examples")) : "",
    ...texts.examples.flatMap(({ command: line, description }) => [
      paragraphs(description),
      format.code(plainText(line)),
    ]),
    ...exitCodeLists(view).flatMap(list),
    paragraphs(texts.footer),
  ];
  const below = childrenOf(view.model)
    .filter(({ spec }) => !spec.hidden)
    .map((child) => new View(child, view.host));
  return [...blocks.filter(Boolean), ...below.flatMap((child) => manualBlocks(child, format))];
}

function printableProse(text: string): string {
  return show(text.replaceAll("\t", "    "), NO_SECRETS, AS_PROSE);
}

// -- Roff -----------------------------------------------------------------------------------------

/** A man page of the whole tree. `date` is YYYY-MM-DD: by default that of SOURCE_DATE_EPOCH, or
 * else today.
 * @example writeFileSync("app.1", manPage(app, { date: "2026-03-04" })); */
export function manPage(
  app: Command,
  settings: { date?: string; section?: number; locale?: string } = {},
): string {
  const { date = buildDay(), section = 1, locale = "en" } = settings;
  const view = viewIn(modelOf(app), locale);
  const { name } = view.model;
  const line = (text: string): string => escapeRoff(firstLine(plainText(text)));
  // mandoc reads a date only with its hyphens as they are.
  const plain = (data: unknown): string =>
    escapeRoff(firstLine(String(data))).replaceAll("\\-", "-");
  const source = line(versionLine(view.model));
  const summary = authorsText(view, view.model.spec.description, view.model) || name;
  const blocks = [
    `.TH "${line(name.toUpperCase())}" ${plain(section)} "${plain(date)}" "${source}"`,
    // No hyphenation and no justified lines, for the sake of URLs and names. Each paragraph
    // restores the former from HY.
    ".nr HY 0\n.nh\n.ad l",
    ROFF.heading(withMessages(MANUAL_MESSAGES, view.messages).manualName, 2),
    withRealAccents(`${line(name)} \\- ${line(summary)}`),
    ...manualBlocks(view, ROFF),
  ];
  // A heading starts a paragraph by itself, and mandoc warns of a second start.
  return `${blocks.join("\n")}\n`.replace(/^(\.S[HS] .*\n)\.PP\n/gm, "$1");
}

function buildDay(): string {
  const epoch = readVariable(REAL_HOST, "SOURCE_DATE_EPOCH");
  if (epoch && !/^\d{1,11}$/.test(epoch)) {
    throw new RangeError("SOURCE_DATE_EPOCH is not a count of seconds");
  }
  return new Date(epoch ? Number(epoch) * 1000 : Date.now()).toISOString().slice(0, 10);
}

/** `whatis` knows no escapes for characters, so its line has them in UTF-8. */
function withRealAccents(roff: string): string {
  return roff.replace(/\\\[u([\dA-F]+)\]/g, (_, code) =>
    String.fromCodePoint(Number.parseInt(code, 16)),
  );
}

const ROFF: Format = {
  heading(text, level) {
    if (level === 1) return "";
    return `${level === 2 ? ".SH" : ".SS"} "${escapeRoff(text.toUpperCase())}"`;
  },
  paragraphs: (text) => `.PP\n${roffLines(text)}`,
  code: (lines) => `.PP\n.nf\n${escapeRoff(lines)}\n.fi`,
  synopsis: (lines) => lines.split("\n").map(roffSynopsis).join("\n"),
  item: (term, text) => present(".TP", `\\fB${escapeRoff(term)}\\fR`, roffLines(text)).join("\n"),
};

/** Roff reads these as its own syntax, or prints them as typographic marks that no shell
 * accepts. */
const ROFF_ESCAPES: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

function escapeRoff(text: string): string {
  return printableProse(text)
    .replace(/ +$/gm, "")
    .replace(
      /[\\\-'"`~^]|[^\n -~]/gu,
      (character) => ROFF_ESCAPES[character] ?? `\\[u${hexOf(character, 4).toUpperCase()}]`,
    )
    .replace(/^\./gm, "\\&.");
}

/** Wraps where help would, behind a hanging indent. */
function roffSynopsis(line: string): string {
  const units = wrapText(line, 1, 0)
    .split("\n")
    .map((unit) => escapeRoff(unit.trim()).replaceAll(" ", "\\ "));
  return `.PP\n.in +4n\n.ti -4n\n${units.join(" ")}\n.in -4n`;
}

/** Keeps the author's lines. One that starts with a space breaks by itself. */
function roffLines(text: string): string {
  return escapeRoff(text)
    .replace(/^\n+|\n+$/g, "")
    .replace(/(?<!\n)\n(?![\n ])/g, "\n.br\n")
    .replace(/\n\n+/g, "\n.sp\n");
}

// -- Markdown -------------------------------------------------------------------------------------

/** A Markdown manual of the whole tree.
 * @example writeFileSync("USAGE.md", markdown(app)); */
export function markdown(app: Command, { locale = "en" }: { locale?: string } = {}): string {
  return `${manualBlocks(viewIn(modelOf(app), locale), MARKDOWN).join("\n\n")}\n`;
}

const MARKDOWN: Format = {
  heading: (text, level) => `${"#".repeat(level)} ${escapeMarkdown(text)}`,
  paragraphs: (text) => escapeMarkdown(text).replace(/(?<=.)\n(?=.)/g, "\\\n"),
  code: fenced,
  synopsis: fenced,
  item(term, text) {
    const fence = fenceFor(term, 1);
    const code = term.includes("`") ? `${fence} ${term} ${fence}` : fence + term + fence;
    return present(`- ${code}`, MARKDOWN.paragraphs(text).replace(/\n(?=.)/g, "\n  ")).join(": ");
  },
};

function escapeMarkdown(text: string): string {
  // A backslash would be part of a URL. In angle brackets, it needs none.
  const inline = printableProse(text).replace(
    /\bhttps?:\/\/[^\s<>"`]*[^\s<>"`.,:;!?')\]]|[\\`*_[\]<>|&~#$]/g,
    (part) => (part.length > 1 ? `<${part}>` : `\\${part}`),
  );
  // At the start of a line these would make a list, an underline or a block of code.
  return inline
    .replace(/^(\d*)([-+=.)])/gm, "$1\\$2")
    .replace(/^ +/gm, (spaces) => "&nbsp;".repeat(spaces.length));
}

function fenced(lines: string): string {
  const fence = fenceFor(lines, 3);
  return `${fence}text\n${lines}\n${fence}`;
}

/** A fence is longer than any run of backticks inside it. */
function fenceFor(text: string, shortest: number): string {
  const runs: string[] = text.match(/`+/g) ?? [];
  return "`".repeat(runs.reduce((most, ticks) => Math.max(most, ticks.length + 1), shortest));
}

// == Way back =====================================================================================
// `toArgv`: values in, argv out. It writes the words in a few arrangements and returns the first
// that parses back to the same values, so the scanner stays the only judge of what a line means.
// Needs: Indexes, Split, Negation, Other words, Secrets.

/** What `toArgv` is given. */
type Line = { values?: Fields; subcommand?: Link; subcommands?: readonly Link[] };

type Link = Line & { name: string };

/** The words of one command, not yet in order. */
interface Draft {
  readonly model: Model;
  readonly options: string[];
  readonly placed: Map<Slot | undefined, string[]>;
  /** How many words there are in those two. */
  size: number;
  /** By id: the values of the options written so far, here or in a command above. */
  readonly written: Map<number, unknown>;
  /** The texts of the secrets among the values, which no error may show. */
  readonly secrets: string[];
  /** An option that is tied to others is written even if it has its default. */
  readonly isThorough: boolean;
}

/** The inverse of `parse`. Optional keys may be left out, and defaults are. Throws a `RangeError`
 * for values that no command line gives.
 * @example toArgv(app, { values: { wrap: 0, file: "-x" } }) // ["--wrap=0", "--", "-x"] */
export function toArgv<Input>(
  app: Command<unknown, unknown, Input>,
  line: NoInfer<Input>,
): string[] {
  const root = modelOf(app);
  let firstProblem: string | undefined;
  const secrets: string[] = [];
  for (const argv of spellLine(root, line as Line, new Map(), secrets)) {
    const problem = problemWith(app, argv, line as Line, secrets);
    if (problem === undefined) return argv;
    firstProblem ??= problem;
  }
  throw new RangeError(`no command line of '${root.name}' gives these values: ${firstProblem}`);
}

function* spellLine(
  model: Model,
  line: Line,
  written: Draft["written"],
  secrets: string[],
): Generator<string[]> {
  const { values = {} } = line;
  const links = linksOf(line);
  checkKeys(model, values, links);
  for (const isThorough of model.slots.some(isTied) ? [false, true] : [false]) {
    const start = { model, size: 0, written: new Map(written), secrets, isThorough };
    const draft: Draft = { ...start, options: [], placed: new Map() };
    for (const slot of model.top) writeSlot(draft, slot, fieldOf(values, slot), false);
    for (const words of arrangementsOf(draft)) {
      for (const tail of spellLinks(draft, links)) yield [...words, ...tail];
      // No name can follow a passthrough, but the default subcommand needs none.
      if (links[0] && links[0].name === model.defaultKey) yield words;
    }
  }
}

function linksOf({ subcommand, subcommands }: Line): readonly Link[] {
  return subcommands ?? (subcommand ? [subcommand] : NONE);
}

/** The links of a chain go through their arrangements in step, since all mixtures are too many. */
function* spellLinks(
  { model, written, secrets }: Draft,
  links: readonly Link[],
): Generator<string[]> {
  const spellers = links.map((link) =>
    spellLine(childOf(model, link.name), link, new Map(written), secrets),
  );
  let tails: (string[] | undefined)[] = spellers.map((speller) => speller.next().value);
  for (let hasMore = true; hasMore; ) {
    yield links.flatMap(({ name }, i) => [name, ...(tails[i] ?? NONE)]);
    const next = spellers.map((speller): string[] | undefined => speller.next().value);
    hasMore = next.some(Boolean);
    tails = tails.map((tail, i) => next[i] ?? tail);
  }
}

function checkKeys(model: Model, values: Fields, links: readonly Link[]): void {
  const { args = {}, commands = {} } = model.spec;
  // An instance of a class has other fields too.
  const unknown =
    "fill" in model.spec ? [] : Object.keys(values).filter((key) => !Object.hasOwn(args, key));
  unknown.push(...links.map(({ name }) => name).filter((name) => !Object.hasOwn(commands, name)));
  if (unknown.length > 0) {
    throw new RangeError(`'${fullNameOf(model)}' has nothing called '${unknown[0]}'`);
  }
}

/** What an object inherits is no value, and neither is a method of an annotated class. */
function fieldOf(values: Fields, { key, model, group: groupSlot }: Slot): unknown {
  if (Object.hasOwn(values, key)) return values[key];
  const isInstance = groupSlot ? isAlwaysUsed(groupSlot) : "fill" in model.spec;
  return isInstance && typeof values[key] !== "function" ? values[key] : undefined;
}

// -- Arrangements ---------------------------------------------------------------------------------

/** The words of a command by kind: `extra` is for `unmatched`, and `passed` for `passthrough`. */
type Parts = Record<"options" | "positionals" | "extra" | "passed", readonly string[]>;

/** Puts the parts in one order, or returns `undefined` where the command rules that out. */
type Arrangement = (model: Model, parts: Parts) => string[] | undefined;

/** In the order tried. */
const ARRANGEMENTS: readonly Arrangement[] = [
  optionsFirst,
  optionsLast,
  (model, parts) => unknownFirst(model, parts, inPosixOrder),
  (model, parts) => unknownFirst(model, parts, behindTerminator),
  inPosixOrder,
  behindTerminator,
  (model, parts) => unknownFirst(model, parts, optionsFirst),
];

/** `-v a.txt -- ls -l` */
function optionsFirst(model: Model, { options, positionals, extra, passed }: Parts): string[] {
  return [...options, ...escapeWords(model, [...positionals, ...extra]), ...withTerminator(passed)];
}

/** `a.txt --tags x y`, where the option would take the positional for one more value. */
function optionsLast(model: Model, { options, positionals, extra, passed }: Parts): string[] {
  return [...escapeWords(model, [...positionals, ...extra]), ...options, ...withTerminator(passed)];
}

/** `-v host ls -l`, where `--` would be a word of the passthrough. */
function inPosixOrder(
  model: Model,
  { options, positionals, extra, passed }: Parts,
): string[] | undefined {
  if (!model.parser.stopAtPositional) return undefined;
  return [...options, ...escapeWords(model, [...positionals, ...extra]), ...passed];
}

/** `-v -- -odd.txt`, where a positional looks like something else. */
function behindTerminator(
  model: Model,
  { options, positionals, extra }: Parts,
): string[] | undefined {
  if (model.passthrough) return undefined;
  return [...options, "--", ...positionals, ...extra];
}

/** `--odd`, and then the rest in some arrangement. Extra words that are unknown options may have to
 * come before options end, or before a positional that would take them. */
function unknownFirst(model: Model, parts: Parts, arrange: Arrangement): string[] | undefined {
  const { extra } = parts;
  const surplus = extra.findIndex((word) => !looksLikeOption(model, word));
  const ahead = surplus < 0 ? extra.length : surplus;
  const rest = arrange(model, { ...parts, extra: extra.slice(ahead) });
  return rest && [...extra.slice(0, ahead), ...rest];
}

function withTerminator(passed: readonly string[]): string[] {
  return passed.length > 0 ? ["--", ...passed] : [];
}

function escapeAt({ readsArgFiles }: Model, word: string): string {
  return readsArgFiles ? word.replace(/^@./s, "@$&") : word;
}

/** In POSIX order, nothing is expanded behind the first. */
function escapeWords(model: Model, words: readonly string[]): string[] {
  return words.map((word, i) =>
    model.parser.stopAtPositional && i > 0 ? word : escapeAt(model, word),
  );
}

function* arrangementsOf({ model, options, placed }: Draft): Generator<string[]> {
  const extra = placed.get(model.unmatched) ?? NONE;
  const passed = placed.get(model.passthrough) ?? NONE;
  for (const positionals of positionalWords(model, placed)) {
    const hasChoice = positionals.length > 0 || extra.length > 0;
    for (const arrange of hasChoice ? ARRANGEMENTS : [optionsFirst]) {
      const words = arrange(model, { options, positionals, extra, passed });
      if (words) yield words;
    }
  }
}

/** Defaults are left out at first. A later word may need them as fillers, so they come back one by
 * one. */
function* positionalWords({ placing }: Model, placed: Draft["placed"]): Generator<string[]> {
  const textsFor = (slot: Slot): readonly string[] => placed.get(slot) ?? NONE;
  const leftOut = new Set(
    placing.slots.filter((slot) =>
      hasSameData(textsFor(slot), textsOf(slot, slot.spec.default), false),
    ),
  );
  const wordsWithout = (skipped: ReadonlySet<Slot>): string[] => {
    const words: string[] = [];
    for (const slot of placing.slots.filter((each) => !skipped.has(each))) {
      const first = slot.index ?? words.length;
      for (const [i, text] of textsFor(slot).entries()) words[first + i] = text;
    }
    // A positional that is left out leaves a hole.
    return words.filter(isString);
  };
  const relative = placing.slots.filter(dependsOnOthers);
  const defaults = [...leftOut];
  for (const filler of [undefined, ...defaults]) {
    if (filler) leftOut.delete(filler);
    yield wordsWithout(leftOut);
  }
  // A word may have no place where its value follows from the others anyway.
  for (let kept = relative.length - 1; kept >= 0; kept--) {
    yield wordsWithout(new Set([...defaults, ...relative.slice(kept)]));
  }
}

// -- Writing values -------------------------------------------------------------------------------

/** `force` writes even a default, as a group needs one member on the line to be there at all. */
function writeSlot(draft: Draft, slot: Slot, value: unknown, force: boolean): void {
  if (isGroup(slot)) {
    if (value !== undefined && value !== null) {
      writeGroup(draft, slot, [value].flat() as Fields[], force);
    }
    return;
  }
  const secrets = slot.isSecret ? textsInside([formatItems(slot, value), value]) : NONE;
  for (const text of secrets) draft.secrets.push(text);
  if (slot.kind === "positional") {
    writePositional(draft, slot, value === undefined ? slot.spec.default : value);
  } else if (slot.twin && draft.written.has(slot.twin.id)) {
    writeAgain(draft, slot, value, draft.written.get(slot.twin.id));
  } else if (
    value !== undefined &&
    (force ||
      slot.required ||
      (draft.isThorough && isTied(slot)) ||
      !isEqual(slot, value, absentValue(slot)))
  ) {
    writeOption(draft, slot, value);
  }
}

function isTied(slot: Slot): boolean {
  return dependsOnOthers(slot) || Boolean(slot.mayBeRequired);
}

/** A global that is declared again starts with what was written for it above. */
function writeAgain(draft: Draft, slot: Slot, value: unknown, above: unknown): void {
  const isAlike = slot.shape === slot.twin?.shape;
  if (value !== undefined && !(isAlike && isEqual(slot, value, above))) {
    writeOption(draft, slot, beyond(slot, value, above));
  }
  draft.written.set(slot.id, value ?? above);
}

/** What a count or a list has more than the one above. Any other value replaces that. */
function beyond(slot: Slot, value: unknown, above: unknown): unknown {
  if (slot.counts) return Number(value) - Number(above);
  return slot.shape === "list" ? (value as unknown[]).slice([above].flat().length) : value;
}

function writePositional(draft: Draft, slot: Slot, value: unknown): void {
  const texts = textsOf(slot, value);
  draft.size += texts.length - (draft.placed.get(slot)?.length ?? 0);
  draft.placed.set(slot, texts);
}

function writeOption(draft: Draft, slot: Slot, value: unknown): void {
  if (slot.original && draft.written.has(slot.id)) return;
  const words = optionWords(draft.model, slot, value);
  for (const word of words) draft.options.push(word);
  draft.size += words.length;
  draft.written.set(slot.id, value);
}

/** Only a one-value member that repeats starts a new round, so a round has to share one with each
 * neighbour. */
function writeGroup(
  draft: Draft,
  groupSlot: GroupSlot,
  rounds: readonly Fields[],
  force: boolean,
): void {
  for (const [i, round] of rounds.entries()) {
    const values = membersIn(groupSlot, round);
    const start = draft.size;
    const lead = sharedMember(groupSlot, round, rounds[i - 1]);
    const link = sharedMember(groupSlot, round, rounds[i + 1]);
    const first = lead ?? link;
    const used = isChoice(groupSlot)
      ? groupSlot.members.filter(({ key }) => Object.hasOwn(values, key))
      : groupSlot.members;
    const members = new Set(first ? [first, ...used] : used);
    for (const member of members) {
      writeSlot(draft, member, fieldOf(values, member), member === lead || member === link);
    }
    if (isAlwaysUsed(groupSlot) && !force) continue;
    // An off flag uses no group, so it is the last resort.
    const isOff = (member: Slot): number => Number(fieldOf(values, member) === false);
    for (const member of [...members].sort((a, b) => isOff(a) - isOff(b))) {
      if (draft.size === start) writeSlot(draft, member, fieldOf(values, member), true);
    }
  }
}

/** The values of a round by the key of their member. */
function membersIn(groupSlot: GroupSlot, round: Fields): Fields {
  const { kind, value } = round;
  return isChoice(groupSlot) ? { [`${kind}`]: value } : round;
}

/** A one-value member that both rounds have, and if possible one that both would write anyway. */
function sharedMember(
  groupSlot: GroupSlot,
  round: Fields,
  other: Fields | undefined,
): Slot | undefined {
  if (!other || isChoice(groupSlot)) return undefined;
  const isInBoth = (slot: Slot, unless: unknown): boolean =>
    [round, other].every((each) => (fieldOf(each, slot) ?? unless) !== unless);
  const shared = groupSlot.members.filter(
    (slot) => leavesOf(slot).some(hasOneValue) && isInBoth(slot, null),
  );
  return shared.find((slot) => isInBoth(slot, absentValue(slot))) ?? shared[0];
}

/** The texts of a value. With `split`, its items are joined in one; an empty text gives none, so it
 * fills an arity. */
function textsOf(slot: Slot, value: unknown): string[] {
  const texts = formatItems(slot, value);
  if (texts.length === 0 && !value) return texts;
  const { arity, cut } = slot;
  if (!cut) {
    // A map with too few entries for its arity says one again, which changes nothing.
    while (slot.shape === "map" && !fitsRepeats(slot, texts.length)) texts.push(texts[0] as string);
    return texts;
  }
  const joiner = joinerFor(slot);
  const needsNoWord = texts.length === 0 && slot.kind === "positional" && arity.min === 0;
  if (joiner === undefined || needsNoWord) return texts;
  return [texts.join(joiner), ...Array(Math.max(arity.min - 1, 0)).fill("")];
}

function joinerFor(slot: Slot): string | undefined {
  if (isString(slot.spec.split)) return slot.spec.split;
  return [...", ;:|/"].find((mark) => attempt(() => splitText(slot, `a${mark}b`))?.length === 2);
}

function optionWords(model: Model, slot: Slot, value: unknown): string[] {
  const name = mainName(slot);
  if (slot.argument.kind === "flag") return flagWords(model, slot, name, value);
  if (slot.counts) {
    return Array.from({ length: value as number }, () => slot.currentNames.find(isShort) ?? name);
  }
  if (slot.shape === "one" && isMarker(value) && value === slot.spec.fallback) return [name];
  if (slot.shape === "list" && isMarker(slot.spec.fallback)) {
    return markedWords(model, slot, name, value as unknown[]);
  }
  return valueWords(model, slot, name, value);
}

/** A fallback such as `true` has no text, so a list is written in runs between its bare items. */
function markedWords(model: Model, slot: Slot, name: string, items: readonly unknown[]): string[] {
  const runs: unknown[][] = [[]];
  for (const item of items) {
    if (item === slot.spec.fallback) runs.push([]);
    else lastOf(runs)?.push(item);
  }
  return runs.flatMap((values, i) => [
    ...(i > 0 ? [name] : NONE),
    ...(values.length > 0 ? valueWords(model, slot, name, values) : NONE),
  ]);
}

function valueWords(model: Model, slot: Slot, name: string, value: unknown): string[] {
  const texts = textsOf(slot, value);
  if (slot.consumes && slot.arity.max > 1) {
    return [name, ...texts.map((text) => escapeAt(model, text))];
  }
  if (texts.length === 0) {
    return slot.arity.min > 0 || slot.spec.fallback !== undefined ? [] : [name];
  }
  return appearancesOf(model, slot, texts).flatMap((appearance) =>
    appearanceWords(model, slot, name, appearance),
  );
}

function flagWords(model: Model, slot: Slot, name: string, value: unknown): string[] {
  if (value === null) return [];
  if (value) return [name];
  return [oppositeOf(model, slot, name)?.text ?? `${name}${model.parser.separator}false`];
}

function appearanceWords(
  model: Model,
  slot: Slot,
  name: string,
  [first = "", ...more]: readonly string[],
): string[] {
  const { fallback } = slot.spec;
  // "-o=" is not an empty value.
  const attaches = first !== "" || !isShort(name);
  const isFallback =
    fallback !== undefined &&
    !isMarker(fallback) &&
    more.length === 0 &&
    first === formatWith(slot.type, fallback);
  // The fallback may be a value that cannot be typed.
  if (isFallback && !(attaches && converts(model, slot, first))) return [name];
  const start = attaches ? [name + model.parser.separator + first] : [name, first];
  return [...start, ...more.map((text) => escapeAt(model, text))];
}

function converts(model: Model, slot: Slot, text: string): boolean {
  return attempt(() => [slot.type.parse(text, new View(model, REAL_HOST))]) !== undefined;
}

/** Cuts texts into appearances that the arity allows, so that each text that looks like an option
 * is attached. */
function appearancesOf(model: Model, slot: Slot, texts: readonly string[]): string[][] {
  // In a oneOf with `multiple`, a second appearance would be a second round.
  if (slot.group && isChoice(slot.group) && slot.group.shape === "list") return [[...texts]];
  const least = slot.arity.min || 1;
  const most = slot.takesOnlyAttached ? least : Math.min(slot.arity.max, 2 * least - 1);
  // From the last text back: where an appearance that starts at each can end, and leave the rest
  // writable too.
  const ends = new Map([[texts.length, texts.length]]);
  for (let start = texts.length - 1; start >= 0; start--) {
    for (let size = 1; size <= most && !ends.has(start); size++) {
      if (size > 1 && !canBeValue(model, slot, texts[start + size - 1] ?? "", size <= least)) break;
      if (size >= least && ends.has(start + size)) ends.set(start, start + size);
    }
  }
  const appearances: string[][] = [];
  for (let start = 0; start < texts.length; start = ends.get(start) ?? texts.length) {
    appearances.push(texts.slice(start, ends.get(start)));
  }
  return appearances;
}

// -- Reading back ---------------------------------------------------------------------------------

/** No user is asked, and a word that would be read as an @file is refused. */
const HANDS_OFF = {
  interactive: false,
  readFile: () => refuse("it would be an @file"),
} as Partial<Host>;

/** Parses argv with no other source and no `validate`, and says why it does not give the line. */
function problemWith(
  definition: Command,
  argv: Argv,
  line: Line,
  secrets: Argv,
): string | undefined {
  const reading = startReading(definition, argv, HANDS_OFF, "probe");
  reading.knownSecrets = [...secrets];
  const { model } = reading.view;
  try {
    reading.seams.scan(reading);
    if (reading.fault) throw reading.fault;
    if (reading.request || reading.inHelp) return "a word would ask for help";
    runStages(reading, { ...BEHIND_SCANNER, supply: true });
    return misfitIn(model, line, reading.result as AnyResult);
  } catch (error) {
    if (!isFault(error)) throw error;
    return wordFault(reading, error).message;
  }
}

function misfitIn(model: Model, line: Line, result: AnyResult): string | undefined {
  const { values = {} } = line;
  const slot = model.top.find(
    (each) => !fitsInput(each, fieldOf(values, each), result.values[each.key]),
  );
  if (slot) return `${mention(USUAL.messages, slot)} would be read back as another value`;
  const wanted = linksOf(line);
  const found = linksOf(result as Line);
  const names = wanted.length > 0 ? wanted.map(({ name }) => name) : present(model.defaultKey);
  if (found.map(({ name }) => name).join(" ") !== names.join(" ")) {
    return "another subcommand would be chosen";
  }
  const misfits = found.map((link, i) =>
    misfitIn(childOf(model, link.name), wanted[i] ?? {}, link as AnyResult),
  );
  return misfits.find(Boolean);
}

/** Whether a parsed value is what a partial input asks for. A key that is left out asks for the
 * absent value. */
function fitsInput(slot: Slot, input: unknown, parsed: unknown): boolean {
  // A shared global may have been given in another command.
  if (input === undefined && (dependsOnOthers(slot) || isGlobal(slot))) return true;
  if (!isGroup(slot)) {
    return isEqual(slot, input === undefined ? absentValue(slot) : input, parsed);
  }
  // A class may start a group with a value of its own.
  if (input === undefined && slot.spec.default !== undefined) return true;
  const rounds = [parsed ?? []].flat() as Fields[];
  if (input === undefined && leavesOf(slot).some(isGlobal)) {
    return rounds.every((round) => fitsMembers(slot, {}, membersIn(slot, round)));
  }
  const inputs = [input ?? (isAlwaysUsed(slot) ? {} : [])].flat() as Fields[];
  return (
    inputs.length === rounds.length &&
    inputs.every((each, i) => fitsRound(slot, each, rounds[i] as Fields))
  );
}

function isGlobal(slot: Slot): boolean {
  return Boolean(slot.isGlobal || slot.twin);
}

function fitsRound(groupSlot: GroupSlot, input: Fields, round: Fields): boolean {
  const wanted = membersIn(groupSlot, input);
  const parsed = membersIn(groupSlot, round);
  const hasStrayKey = Object.keys(wanted).some((key) => !Object.hasOwn(parsed, key));
  return (!hasStrayKey || isAlwaysUsed(groupSlot)) && fitsMembers(groupSlot, wanted, parsed);
}

function fitsMembers(groupSlot: GroupSlot, wanted: Fields, parsed: Fields): boolean {
  const members = groupSlot.members.filter(({ key }) => Object.hasOwn(parsed, key));
  return members.every((member) => fitsInput(member, fieldOf(wanted, member), parsed[member.key]));
}

/** Whether two whole values of a slot are equal. */
function isEqual(slot: Slot, a: unknown, b: unknown): boolean {
  if (slot.shape === "one") return isEqualItem(slot.type, a, b);
  const left = [...((a ?? NONE) as Iterable<unknown>)];
  const right = [...(b as Iterable<unknown>)];
  return (
    left.length === right.length && left.every((item, i) => isEqualItem(slot.type, item, right[i]))
  );
}

/** An instance may keep its state where no key shows it, so only its text can vouch for it. */
function isEqualItem(type: Converter<unknown>, a: unknown, b: unknown): boolean {
  if (hasSameData(a, b, false)) return true;
  if (!hasSameData(a, b, true)) return false;
  const text = formatWith(type, a);
  return text === formatWith(type, b) && !text.includes("[object ");
}

/** Compares all that keys and iteration show. A key with `undefined` counts as absent. */
function hasSameData(a: unknown, b: unknown, allowsInstances: boolean): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b)) return false;
  const left = contentOf(a);
  const right = contentOf(b);
  if (left.kind !== right.kind || (left.kind === "instance" && !allowsInstances)) return false;
  if (left.parts.length !== right.parts.length) return false;
  return left.parts.every((part, i) => hasSameData(part, right.parts[i], allowsInstances));
}

function contentOf(value: object): {
  kind: "list" | "text" | "record" | "instance";
  parts: unknown[];
} {
  if (Symbol.iterator in value) return { kind: "list", parts: [...(value as Iterable<unknown>)] };
  if (value instanceof Date) return { kind: "text", parts: [value.getTime()] };
  if (value instanceof RegExp || value instanceof runtime.URL) {
    return { kind: "text", parts: [String(value)] };
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return { kind: isRecord(value) ? "record" : "instance", parts: entries.flat() };
}

/** A plain object, of this realm or another. */
function isRecord(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

// == Config schema ================================================================================
// `jsonSchema`: a command in, the JSON Schema of its config file out. It has the canonical
// spelling: each argument by its key, inside its groups and subcommands.
// Needs: Help as data.

/** The JSON Schema (2020-12) of a program's config file, which an editor finds through "$schema".
 * @example writeFileSync("app.schema.json", JSON.stringify(jsonSchema(app), null, 2)); */
export function jsonSchema(
  app: Command,
  { locale = "en" }: { locale?: string } = {},
): Record<string, unknown> {
  const view = viewIn(modelOf(app), locale);
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: view.model.name,
    ...commandSchema(view, new Map([["$schema", { type: "string" }]])),
  };
}

function commandSchema(view: View, more: ReadonlyMap<string, object> = new Map()): object {
  const { model, host } = view;
  const properties = new Map([...more, ...memberSchemas(view, model.top)]);
  for (const child of childrenOf(model)) {
    const own = commandSchema(new View(child, host));
    const rival = properties.get(child.name);
    // Where an argument has the same key, an object means the subcommand.
    properties.set(
      child.name,
      rival ? { anyOf: [own, { allOf: [rival, { not: { type: "object" } }] }] } : own,
    );
  }
  return {
    ...annotations(
      authorsText(view, model.spec.description, model),
      "deprecated" in model.spec && Boolean(model.spec.deprecated),
    ),
    ...objectSchema(properties),
  };
}

/** No entry is required, since another source may give it. */
function objectSchema(properties: ReadonlyMap<string, object>): object {
  return {
    type: "object",
    properties: Object.fromEntries(properties),
    additionalProperties: false,
  };
}

function annotations(description: string, deprecated: boolean | undefined): object {
  return {
    ...(description && { description: plainText(description) }),
    ...(deprecated && { deprecated: true }),
  };
}

function memberSchemas(view: View, slots: readonly Slot[]): Map<string, object> {
  const isOpen = (leaf: Slot): boolean => takesProvided(leaf) && !leaf.shunsProviders;
  const usable = slots.filter((slot) => leavesOf(slot).some(isOpen));
  return new Map(
    usable.map((slot) => [
      slot.key,
      isGroup(slot) ? groupSchema(view, slot) : leafSchema(view, slot),
    ]),
  );
}

function groupSchema(view: View, groupSlot: GroupSlot): object {
  return {
    ...annotations(authorsText(view, groupSlot.spec.description, groupSlot), false),
    ...objectSchema(memberSchemas(view, groupSlot.members)),
    ...(isChoice(groupSlot) && { maxProperties: 1 }),
  };
}

function leafSchema(view: View, slot: Slot): object {
  const { description, default: shown } = view.model.seams.item(view, slot);
  const schema = publicSchemaOf(slot) ?? { type: "string" };
  const value = slot.spec.default;
  const isWritable = !isMarker(value) || (schema as { type?: unknown }).type === "boolean";
  const showsDefault = shown && shown === shownDefault(slot) && !shown.includes(MASK);
  const written =
    showsDefault && isWritable ? attempt(() => defaultAsJson(slot, schema, value)) : undefined;
  return {
    ...annotations(description, slot.isDeprecated),
    ...shapeSchema(slot, withOwnBase(slot, schema)),
    ...(written !== undefined && { default: written }),
  };
}

/** A "$ref" in a converter's schema counts from that schema, which takes an "$id" inside
 * another. */
function withOwnBase(slot: Slot, schema: object): object {
  if (!JSON.stringify(schema).includes('"$ref"')) return schema;
  return {
    $id: `urn:argument:${encodeURIComponent([...pathOf(slot.model), dottedKey(slot)].join("."))}`,
    ...schema,
  };
}

/** The schema of `keyValue()` is that of the whole map, and any other that of one item. */
function shapeSchema(slot: Slot, schema: object): object {
  if (slot.shape === "one") return schema;
  if (slot.shape === "map") return { ...schema, ...countSchema(slot, "Properties") };
  return { type: "array", items: schema, ...countSchema(slot, "Items") };
}

/** JSON Schema cannot say "any even number", so it lists the counts of the first few repeats. */
function countSchema(slot: Slot, unit: "Items" | "Properties"): object {
  const { kind, cut, spec, unit: arity } = slot;
  const repeats = kind === "option" || cut || Boolean(spec.multiple);
  const between = (times: number): object => ({
    [`min${unit}`]: arity.min * times,
    ...(arity.max < ANY && { [`max${unit}`]: arity.max * times }),
  });
  if (repeats && arity.min <= 1) return {};
  if (arity.max === ANY || !(repeats && spec.multiple)) return between(1);
  return { anyOf: Array.from({ length: 32 }, (_, i) => between(i + 1)) };
}

function defaultAsJson(slot: Slot, schema: object, value: unknown): unknown {
  const texts = formatItems(slot, value);
  const { assignment } = slot.type;
  if (assignment === undefined) {
    const items = texts.map((text) => asJson(schema, text));
    return slot.shape === "one" ? items[0] : items;
  }
  const { additionalProperties = {} } = schema as { additionalProperties?: object };
  const pairs = texts.map((text) => text.split(assignment));
  return Object.fromEntries(
    pairs.map(([key, ...rest]) => [key, asJson(additionalProperties, rest.join(assignment))]),
  );
}

/** A value's text as the kind of JSON that its schema asks for. */
function asJson(schema: object, text: string): unknown {
  const { type, enum: choices } = schema as { type?: unknown; enum?: unknown[] };
  if (choices) return choices.find((each) => String(each) === text);
  return type === "string" ? text : (attempt(() => JSON.parse(text)) ?? text);
}
