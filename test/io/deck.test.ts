import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { InputError } from "#src/errors";
import { Deck, parseReal, readText } from "#src/io/index";
import { scratchFolder } from "../support/process.js";

const entries = (text) => Deck.parse(text).entries();
const readOne = (schema, values) => Deck.parse(`a.x = ${values}`).read("a", z.object({ x: schema })).x;
const triple = z.tuple([z.int(), z.int(), z.int()]);

function refusal(work) {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error.message;
  }
  throw new Error("nothing was refused");
}

function saved(contents, name = "inputs", folder = scratchFolder()) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

describe("syntax", () => {
  test.each([
    ["a=1 b = 2 3\tc =x", { a: ["1"], b: ["2", "3"], c: ["x"] }],
    ["a = 1 \\\n  2 # note\nb = 1#x", { a: ["1", "2"], b: ["1#x"] }],
    ['a = "x velocity" "" "#=\n" \'q\' Y(H2)', { a: ["x velocity", "", "#=\n", "'q'", "Y(H2)"] }],
    ["a = (1, (2) , 3) 4", { a: ["(1, (2) , 3)", "4"] }],
    ["A.b[0]+-_ = 1\na = 1\na = 2 3", { "A.b[0]+-_": ["1"], a: ["2", "3"] }],
    ["a = \u201cx y\u201d\u00a0z", { a: ["x y", "z"] }],
    ["&probin\n x = 1,\n y\n/\na = 1\n&short x = 1 /\nb = 2", { a: ["1"], b: ["2"] }],
    ["#if AMREX_SPACEDIM < 3\na = 1\n#elif (AMREX_SPACEDIM >= 3)\nb = 1\n#else\nc = 1\n#endif", { b: ["1"] }],
    ["#if AMREX_SPACEDIM == 2\n#if AMREX_SPACEDIM > 1\na = 1\n#endif\nb = 1\n#else\nc = 1\n#endif", { c: ["1"] }],
    ["# if in doubt, ask\n#if AMREX_SPACEDIM <= 2\na = 1\n#endif\nconstructor = 1", { constructor: ["1"] }],
  ])("%j", (text, expected) => {
    expect(Object.entries(entries(text))).toEqual(Object.entries(expected));
  });

  test.each([
    ["max_step = 4\namr.plot_int", /^deck:2: "amr.plot_int" is not part of a definition/],
    ["max_step = 4\n// note\na = 1", /^deck:2: .*comments start with #/],
    ["a = 1\n 2", /^deck:2: .*to continue it/],
    ["\na =\nb = 2", /^deck:2: a has no value/],
    ["a = 1\n= 2 = 3", /^deck:1: a has no value/],
    ["= 2", /^deck:1: there is no key/],
    ["2a = 1", /^deck:1: 2a: a key starts with a letter/],
    ['a = "x\ny"\nb = "z', /^deck:3: a " on this line is never closed/],
    ["a = (1, 2", /^deck:1: a \( on this line is never closed/],
    ["\n#if AMREX_SPACEDIM == 3\na = 1", /^deck:2: this #if has no #endif/],
    ["#else", /^deck:1: there is no #if/],
    ["#if AMREX_SPACEDIM != 2\n#endif", /^deck:1: expected a condition/],
    ["&probin\na = 1", /^deck:1: this Fortran namelist/],
    ["\x1b[2J", /^deck:1: "\\x1b\[2J" is not/],
  ])("refuses %j", (text, message) => {
    expect(refusal(() => Deck.parse(text))).toMatch(message);
  });

  test("any text gives a deck or an InputError, and so does asking for its values", () => {
    const pieces = ["a", "b", "a = ", "\nb = ", ...'="()\\\n #&/,*^-+1.e', "#else", "max(", "\u2212", "\r"];
    const property = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 14 }), (parts) => {
      const asks = [(deck) => deck.numbers("a"), (deck) => deck.read("", z.object({ a: triple.or(z.boolean()) }))];
      for (const ask of asks) {
        try {
          ask(Deck.parse(`a = ${parts.join("")}`));
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });
});

describe("files", () => {
  const clean = '# r\u00e9sum\u00e9\namr.plot_file = plt\namr.n_cell = 8 \\\n\t16 32\nname = "\u00e9"\nlast = 1.5\n';
  const expected = { "amr.plot_file": ["plt"], "amr.n_cell": ["8", "16", "32"], name: ["\u00e9"], last: ["1.5"] };

  test.each(
    Object.entries({
      "a byte-order mark": `\ufeff${clean}`,
      "CRLF and no last newline": clean.trimEnd().replaceAll("\n", "\r\n"),
      CR: clean.replaceAll("\n", "\r"),
      "a comment in Latin-1": Buffer.concat([Buffer.from("# \u00c5ngstr\u00f6m\n", "latin1"), Buffer.from(clean)]),
      "UTF-16": Buffer.from(`\ufeff${clean}`, "utf16le"),
      "big-endian UTF-16": Buffer.from(`\ufeff${clean}`, "utf16le").swap16(),
    }),
  )("with %s give the clean deck", (_, contents) => {
    expect(Deck.load(saved(contents)).entries()).toEqual(expected);
  });

  test.each([
    [Buffer.from(clean, "latin1"), /inputs:5: .* is not in UTF-8; save/],
    [Buffer.from("a = \x93x y\x94", "latin1"), /inputs:1: .* is not in UTF-8; save/],
    [Buffer.from(clean, "utf16le"), /or in UTF-16 with a byte-order mark/],
  ])("whose values would have to be guessed are refused, case %#", (contents, message) => {
    expect(refusal(() => Deck.load(saved(contents)))).toMatch(message);
  });

  test("that cannot be read are named, with the reason", () => {
    const folder = scratchFolder();
    expect(refusal(() => Deck.load(folder))).toBe(`${folder}: cannot read the deck: it is a folder`);
    expect(refusal(() => readText(join(folder, "x"), "the table"))).toMatch(/x: cannot read the table: it does not/);
    expect(refusal(() => Deck.load(saved(Buffer.of(1, 2, 0, 0, 5))))).toMatch(/not a text file/);
    expect(refusal(() => Deck.load(saved(Buffer.alloc(5 << 20, "#"))))).toMatch(/limit of 4 MiB/);
  });

  test("are included where FILE stands, and the command line comes last", () => {
    const folder = scratchFolder();
    const base = saved("a = 2\nb = 2\nbad = x", "base", folder);
    const deck = Deck.load(saved("a = 1\nFILE = base\nb = 3\nc = 1", "inputs", folder), [
      "c",
      "=",
      "4",
      "5",
      "--",
      "c=6",
    ]);
    expect(deck.entries()).toEqual({ a: ["2"], b: ["3"], bad: ["x"], c: ["4", "5"] });
    expect(refusal(() => deck.number("bad"))).toBe(`${base}:3: bad = x: expected a number`);
    expect(Deck.unpack(structuredClone(deck.pack())).error("c", "no").message).toBe("command line: c = 4 5: no");
    expect(refusal(() => Deck.load(undefined, ["stray"]))).toMatch(/^command line: "stray" .* key=value/);
  });

  test("that include without end are refused", () => {
    const folder = scratchFolder();
    expect(refusal(() => Deck.load(saved("FILE = self", "self", folder)))).toMatch(/self:1: .*includes itself/);
    for (let n = 0; n < 40; n++) saved(`FILE = f${n + 1} FILE = f${n + 1}`, `f${n}`, folder);
    saved("a = 1", "f40", folder);
    expect(refusal(() => Deck.load(join(folder, "f0")))).toMatch(/deeper than the limit of 32/);
    expect(refusal(() => Deck.load(join(folder, "f10")))).toMatch(/limit of 1000/);
  });

  test("that a key names are sought in the working directory, then beside the deck", () => {
    const folder = join(scratchFolder(), "decks");
    mkdirSync(folder);
    for (const name of ["package.json", "table"]) saved("", name, folder);
    const deck = Deck.load(saved("a = package.json\nb = table\nc = absent", "inputs", folder));
    expect([deck.file("a"), deck.file("b")]).toEqual(["package.json", join(folder, "table")]);
    expect(refusal(() => deck.file("c"))).toContain(`no file ${join(process.cwd(), "absent")} or ${folder}/absent`);
  });
});

describe("numbers", () => {
  test("are spelt as in C or Fortran", () => {
    const good = ["64.", ".76", "+1.e-2", "9.7E-002", "1.d-2", "2D3", "\u22121e\u22122", "inf", "-Infinity", "-nan"];
    expect(good.map(parseReal)).toEqual([64, 0.76, 0.01, 0.097, 0.01, 2000, -0.01, Infinity, -Infinity, Number.NaN]);
    for (const bad of ["", ".", "1e", "0x10", "1,5", "1 ", "d", "1_000"]) expect(parseReal(bad)).toBeUndefined();
  });

  test.each([
    ["5./3.", 5 / 3],
    ['"2 + 3*4 - 8/2/2"', 12],
    ["-2^2", -4],
    ["2**3**2", 512],
    ["10^-3*1.d3", 1],
    ["(1 + 2)", 3],
    ["n*amr.n", 12],
    ['"if(n > 2 and n <= 3, max(1, 7), 0) + fmod(7, 4) + (n == 3)"', 11],
    ["floor(sqrt(10))+abs(-1)", 4],
  ])("%s", (text, value) => {
    expect(Deck.parse(`a.n = amr.n-1\namr.n = 4\na.x = ${text}`).number("a.x")).toBe(value);
  });

  test("elementary functions agree with JavaScript's", () => {
    for (const name of ["exp", "log", "log10", "sin", "cos", "tan"]) {
      expect(readOne(z.number(), `${name}(0.7)`)).toBeCloseTo(Math[name](0.7), 14);
    }
    expect(readOne(z.number(), "2^0.5")).toBeCloseTo(Math.SQRT2, 14);
  });

  test.each([
    ["0,5", "decimals with a point"],
    ["1#x", "space before its #"],
    ["2 * 3", 'needs "quotes"'],
    ["(1+2)*3", 'needs "quotes"'],
    ['"32 32 16"', "without quotes"],
    ["10 000", "without spaces"],
    ["2*q", "there is no key q"],
    ["2*x", "a.x is defined in terms of itself"],
    ["1+", "unfinished"],
    ["1.2.3", "out of place"],
    ["process.exit(1)", "none of the functions"],
    [`${"(".repeat(5000)}1${")".repeat(5000)}`, "limit of 100"],
  ])("refuses %.20s", (text, problem) => {
    expect(refusal(() => readOne(z.number(), text))).toContain(problem);
  });

  test("a key is evaluated once, however often it is named", () => {
    const doublings = Array.from({ length: 60 }, (_, n) => `k${n + 1} = k${n}+k${n}`);
    expect(Deck.parse(`k0 = 1\n${doublings.join("\n")}`).number("k60")).toBe(2 ** 60);
  });
});

describe("schemas", () => {
  test.each([
    [z.int(), "1e3 7 // note", 1000],
    [z.string(), "007 more", "007"],
    [z.array(z.boolean()), "T false 0 2 .true.", [true, false, false, true, true]],
    [z.literal([0, 1]), "1.0", 1],
    [z.literal([0, 1]), "false", 0],
    [z.enum(["6", "14"]), "14", "14"],
    [z.literal("auto").or(z.int()), "auto", "auto"],
    [z.literal("auto").or(z.int()), "2*2", 4],
    [z.int().or(triple), "32", 32],
    [z.int().or(triple), "32 16 8", [32, 16, 8]],
    [triple, "(1, max(1, 2), 3)", [1, 2, 3]],
    [triple, "1 2 3 surplus", [1, 2, 3]],
    [
      z.array(triple),
      "(1,2,3) (4,5,6)",
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
    ],
    [z.array(z.string()), '""', []],
    [z.array(z.string()), "(a,b)", ["(a,b)"]],
    [
      z
        .number()
        .transform((x) => -x)
        .optional()
        .default(1),
      "2",
      -2,
    ],
    [z.preprocess((x) => x + 1, z.number()), "2", 3],
  ])("convert case %#", (schema, text, value) => {
    expect(readOne(schema, text)).toEqual(value);
  });

  test.each([
    [z.number(), "abc", "expected a number"],
    [z.number().int(), "abc", "expected a whole number"],
    [z.int(), "1.5", "expected a whole number"],
    [z.number(), "nan", "expected a finite number"],
    [z.number().positive(), "0", "must be more than 0"],
    [z.array(z.number().max(1)), "0 2", "must be at most 1"],
    [z.array(z.number()).length(2), "1", "expected 2 values"],
    [z.boolean(), "yes", "expected true, false, 1 or 0"],
    [z.literal([0, 1]), "2", "expected 0 or 1"],
    [z.enum(["sod", "sedov", "lya"]), "sedvo", "expected sod, sedov or lya (did you mean sedov?)"],
    [z.literal("auto").or(z.int()), "x", "expected auto or a whole number"],
    [triple, "1 2", "expected 3 values, not 2"],
    [z.int().or(triple), "32 16", "expected a whole number or 3 values"],
    [z.int().refine((n) => n % 2 === 0, "must be even"), "3", "must be even"],
    [z.int().min(1, "give at least one"), "0", "give at least one"],
  ])("explain case %#", (schema, text, problem) => {
    expect(refusal(() => readOne(schema, text))).toBe(`deck:1: a.x = ${text}: ${problem}`);
  });

  test("camelCase keys have three spellings, of which the last defined wins", () => {
    const schema = z.object({ minCells: z.int().default(1), comoving_OmM: z.number().optional() });
    const deck = Deck.parse("t.min-cells = 2 t.minCells = 3 t.min_cells = 4 t.comoving_OmM = .3");
    expect(deck.read("t", schema)).toEqual({ minCells: 4, comoving_OmM: 0.3 });
    expect(deck.read("other", schema)).toEqual({ minCells: 1 });
    expect(deck.warnings()).toEqual([]);
  });

  test("a missing key is named, with its misspelling, and so is a broken rule between keys", () => {
    const deck = Deck.parse("nyx.v = 1\nnyx.clf = 0.5", "inputs");
    expect(refusal(() => deck.read("nyx", z.object({ cfl: z.number() })))).toBe(
      "inputs: nyx.cfl: this key is required; set it to a number (is nyx.clf, at inputs:2, a misspelling of it?)",
    );
    const either = z
      .object({ a: z.int().optional(), b: z.int().optional() })
      .refine(({ a, b }) => a ?? b, "give a or b");
    expect(refusal(() => deck.read("nyx", either))).toBe("inputs: nyx: give a or b");
  });
});

test("single keys can be read without a schema", () => {
  const deck = Deck.parse('n = 2.5 -inf\nv = (1, 2)\non = t\nnames = "x velocity" b');
  expect([deck.number("n"), deck.numbers("n"), deck.numbers("v")]).toEqual([2.5, [2.5, -Infinity], [1, 2]]);
  expect([deck.boolean("on"), deck.string("names"), deck.strings("names")]).toEqual([
    true,
    "x velocity",
    ["x velocity", "b"],
  ]);
  expect([deck.integer("q", 0), deck.boolean("q", false), deck.strings("q", [])]).toEqual([0, false, []]);
  expect(refusal(() => deck.integer("n"))).toBe("deck:1: n = 2.5 -inf: expected a whole number");
  expect(refusal(() => deck.string("absent"))).toMatch(/^deck: absent: this key is required/);
});

test("keys that nobody asked for get a warning, with the nearest real key", () => {
  const deck = Deck.parse("amr.plot_itn = 2\namr.v = 1\namrex.a.b = 1\nside = 4\namr.n = 2*side\namrx = 1", "inputs");
  deck.read("amr", z.object({ plot_int: z.int().default(-1), n: z.int() }));
  deck.accept("amr.v", "amrex.*");
  expect(deck.keys("amr")).toEqual(["amr.plot_itn", "amr.v", "amr.n"]);
  expect(deck.warnings("amr")).toEqual([
    "inputs:1: amr.plot_itn = 2: this key is unknown and has no effect (did you mean amr.plot_int?)",
  ]);
  expect(deck.warnings()).toHaveLength(2);
});

describe("a check", () => {
  const schema = z.object({
    plot_int: z.int().default(-1),
    OmM: z.number().default(1),
    hi: z.tuple([z.number(), z.number(), z.number()]).optional(),
    field: z.string().optional(),
    on: z.boolean().optional(),
  });

  /** The problem, if there is one, with a deck of which `a.*`, `b.seed` and a task `t.pdf1` are read. */
  function problemOf(text, overrides = [], { prefixes = [""], earlier = undefined } = {}) {
    const deck = Deck.load(saved(text), overrides);
    deck.read("a", schema);
    deck.read("b", z.object({ seed: z.int().optional() }));
    deck.read("t.pdf1", z.object({ type: z.string().optional(), bins: z.int().optional() }));
    deck.accept("a.verbose");
    try {
      deck.check({ prefixes, earlier });
      return undefined;
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      return error.message;
    }
  }

  test.each([
    ["a.Omm = 0.3", "did you mean a.OmM?"],
    ["a.plot_itn = 2", "did you mean a.plot_int?"],
    ["a.plot_int = 1\na.plotint = 2", "did you mean a.plot_int?"],
    ["a_plot_int = 2", "did you mean a.plot_int?"],
    ["plot_int = 2", "did you mean a.plot_int?"],
    ["a.seed = 2", "did you mean b.seed?"],
    ["t.bins = 2", "did you mean t.pdf1.bins?"],
    ["t.pdf1.type = pdf\nt.pdf.bins = 2", "did you mean t.pdf1.bins?"],
    ["a.hi = 8 8 8 Mpc/h", '"Mpc/h" has no effect: numbers take no units'],
    ["a.OmM = 30 %", "numbers take no units"],
    ["side = 8 Mpc/h\na.hi = side side side", 'side = 8 Mpc/h: "Mpc/h" has no effect'],
    ["a.plot_int = 10 20", "the key takes one value"],
    ["a.hi = 8 8 8 4", "the key takes 3 values"],
    ["a.on = 1 0", "the key takes one value"],
    ["a.field = gas + stars", 'a value with spaces needs "quotes"'],
  ])("refuses %j", (text, problem) => {
    expect(problemOf(text)).toContain(problem);
  });

  test.each([
    "a.regrid_on_restart = 1",
    "a.verbos = 1",
    "other.seed = 1",
    "a.plot_int = 2 2 2.0",
    "a.plot_int = 4 // every 4 steps",
    "a.hi = (1, 2, 3)",
    "t.pdf1.type = pdf\nt.pdf2.type = pdf\nt.pdf2.bins = 3",
    "t.tasks = pdf1 pdf\nt.tasks = pdf1\nt.pdf.bins = 3",
    "seed = 3\na.plot_int = seed\na.plot_int = 1",
  ])("lets %j pass", (text) => {
    expect(problemOf(text)).toBeUndefined();
  });

  test("refuses any unknown key that was typed, among those that have all been read", () => {
    expect(problemOf("", ["a.regrid_on_restart=1"])).toMatch(/^command line: a.regrid_on_restart = 1: .* unknown/);
    expect(problemOf("", ["a.verbose=1"])).toBeUndefined();
    expect(problemOf("", ["own.key=1"], { prefixes: ["a"] })).toBeUndefined();
    expect(problemOf("", ["aa.plot_int=1"], { prefixes: ["a"] })).toContain("did you mean a.plot_int?");
  });

  test("lets pass what a continued run has had all along, and nothing new", () => {
    const text = "a.Omm = 0.3\na.hi = 8 8 8 Mpc";
    const earlier = Deck.parse(text).entries();
    expect(problemOf(text, [], { earlier })).toBeUndefined();
    expect(problemOf(text, ["a.plot_itn=2"], { earlier })).toContain("a.plot_itn");
  });

  test("refuses a key that has no effect, unless a later one has overruled it", () => {
    const checked = (text) => {
      const deck = Deck.parse(text);
      deck.has("cooling");
      deck.flagIgnored("heat", ["cooling"], "there is no cooling");
      deck.check({ prefixes: [""] });
      return deck.warnings();
    };
    expect(refusal(() => checked("cooling = 0 heat = 2"))).toBe("deck:1: heat = 2: there is no cooling");
    expect(checked("heat = 2 cooling = 0")).toEqual(["deck:1: heat = 2: there is no cooling"]);
  });
});
