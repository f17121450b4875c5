// Every deck key and task option, from the schemas that read them.
import { z } from "zod";
import { catalog } from "#src/cli/ranks/catalog";

const [text, texts] = [z.string().optional(), z.array(z.string()).optional()];

/** Keys that the source reads one at a time, and so have no schema there. */
const SINGLE = {
  "amr.restart": text.describe("A checkpoint to start from, ours or Nyx's"),
  "amr.data_log": text.describe("A file in the run's folder for the thermal history, in Nyx's columns"),
  "nyx.do_reflux": z.boolean().default(true).describe("Correct coarse cells by the fine fluxes at their faces"),
  "prob.prob_type": z.int().default(0).describe("Without `nyx.problem` or particles: 0 is `sod`, any other `sedov`"),
  "analysis.tasks": texts.describe("Their names. In each place, tasks run by step and then in this order"),
  "analysis.NAME.type": text.describe("One of the built-in types; NAME by default"),
  "analysis.NAME.module": text.describe("Or a .ts, .js or .py file of your own"),
  "analysis.NAME.command": texts.describe("Or a program and its arguments"),
  "analysis.NAME.uses": texts.describe("Tasks that run before it, whenever it is due"),
  "analysis.groups.GROUP": z.int().min(1).optional().describe("Its ranks; by default an even share of the rest"),
  "fft.engine": z.enum(["boxcar", "fftw"]).default("boxcar").describe("The default of every task's `fft_engine`"),
};

/** A title, the page that explains it, and its parts: a key of `SINGLE`, or "PREFIX MODULE SCHEMA". */
const SECTIONS = [
  [
    "Grid and length",
    "running.md#decks",
    " src/run/simulation/amr-keys limitKeys",
    "geometry src/run/simulation/amr-keys geometryKeys",
    "geometry src/run/jobs/input-keys inputKeys",
    "amr src/run/simulation/amr-keys gridKeys",
  ],
  [
    "Refinement",
    "refinement.md",
    "amr src/run/simulation/refinement-keys refinementKeys",
    "amr.RULE src/run/simulation/refinement-keys indicatorKeys",
  ],
  ["Plotfiles", "formats.md#writing", "amr src/run/output/plotfile-writer plotKeys"],
  ["Checkpoints", "restart.md", "amr src/run/output/checkpoint-writer checkpointKeys", "amr.restart"],
  [
    "Tasks",
    "running.md#tasks",
    ...Object.keys(SINGLE).filter((key) => /^analysis\.(tasks|NAME)/.test(key)),
    "analysis.NAME src/scheduler/tasks scheduleKeys",
    "fft.engine",
  ],
  [
    "Sidecars and attached jobs",
    "sidecars.md",
    "analysis src/attach/client/attach-keys attachKeys",
    "analysis src/sidecar/client/queue-keys queueKeys",
    "analysis src/run/stepping/resize resizeKeys",
    "analysis.groups.GROUP",
  ],
  [
    "nyx-lite",
    "nyx-lite.md",
    "nyx apps/nyx-lite/keys nyxKeys",
    "nyx.do_reflux",
    "particles apps/nyx-lite/keys particleKeys",
    "gravity apps/nyx-lite/refinement gravityKeys",
    "amr.data_log",
    "prob.prob_type",
  ],
  ["Initial perturbations", "initial-conditions.md", "ic apps/nyx-lite/keys icKeys"],
  ["Problem `pancake`", "nyx-lite.md#problems", "prob apps/nyx-lite/initial/cosmological pancakeKeys"],
  ["Problem `sod`", "nyx-lite.md#problems", "prob apps/nyx-lite/initial/hydro-tests sodKeys"],
  ["Problem `sedov`", "nyx-lite.md#problems", "prob apps/nyx-lite/initial/hydro-tests sedovKeys"],
  ["Problem `shell`", "nyx-lite.md#problems", "prob apps/nyx-lite/initial/shell shellKeys"],
  ["Problem `sound-wave`", "nyx-lite.md#problems", "prob apps/nyx-lite/initial/hydro-tests soundWaveKeys"],
];

const inDeck = (name) =>
  /^[a-z][a-z\d]*[A-Z][A-Za-z\d]*$/.test(name) ? name.replace(/(?<![A-Z])(?=[A-Z])/g, "_").toLowerCase() : name;

function rangeOf({ minimum, exclusiveMinimum, maximum, exclusiveMaximum }) {
  const bounds = { "≥": minimum, ">": exclusiveMinimum, "≤": maximum, "<": exclusiveMaximum };
  const real = Object.entries(bounds).filter(([, bound]) => Math.abs(bound) < Number.MAX_SAFE_INTEGER);
  return real.map(([relation, bound]) => ` ${relation} ${bound}`).join(",");
}

/** What a JSON schema accepts, in a few words. */
function valuesOf(json) {
  const choices = json.enum ?? (json.const === undefined ? undefined : [json.const]);
  if (choices) return choices.map((choice) => `\`${choice}\``).join(", ");
  const options = json.anyOf ?? json.oneOf ?? (Array.isArray(json.type) && json.type.map((type) => ({ type })));
  if (options) return [...new Set(options.map(valuesOf))].join("; or ").replace(/^words?; or words?$/, "words");
  if (json.prefixItems) return `${json.prefixItems.length} × ${valuesOf(json.prefixItems[0])}`;
  if (json.type === "array")
    return json.items.type === "string" && !json.items.enum ? "words" : `list of ${valuesOf(json.items)}`;
  return ({ string: "word", boolean: "0 or 1" }[json.type] ?? json.type ?? "words") + rangeOf(json);
}

const spelt = (value) =>
  Array.isArray(value) ? value.map(spelt).join(" ") : String(typeof value === "boolean" ? Number(value) : value);

function rowOf(key, schema) {
  const [json, absent] = [z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }), schema.safeParse(undefined)];
  const fallback = spelt(absent.data ?? "");
  const meaning = schema.description ?? json.description ?? "";
  return {
    key,
    values: valuesOf(json),
    fallback: absent.success ? fallback && `\`${fallback}\`` : "required",
    meaning,
  };
}

const rowsOf = (prefix, { shape }) =>
  Object.entries(shape).map(([name, schema]) => rowOf([prefix, inDeck(name)].filter(Boolean).join("."), schema));

async function rowsOfPart(part) {
  if (part in SINGLE) return [rowOf(part, SINGLE[part])];
  const [prefix, module, name] = part.split(" ");
  return rowsOf(prefix, (await import(new URL(`../../dist/${module}.js`, import.meta.url).href))[name]);
}

/** `deck` and `tasks` are lists of `{title, rows}`. */
export async function keySections() {
  const deck = SECTIONS.map(async ([title, page, ...parts]) => ({
    title,
    page,
    rows: (await Promise.all(parts.map(rowsOfPart))).flat(),
  }));
  const { commandOptions } = await import("#src/task/command/command");
  const types = Object.keys(catalog.builtIn).sort();
  const analyses = await Promise.all(types.map((type) => catalog.builtIn[type]()));
  const tasks = [
    ...types.map((type, n) => ({ title: `\`${type}\``, rows: rowsOf("", analyses[n].options) })),
    { title: "A `command`, or a module in Python", rows: rowsOf("", commandOptions) },
  ];
  return { deck: await Promise.all(deck), tasks };
}
