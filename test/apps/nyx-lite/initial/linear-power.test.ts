// The tables are rows of what CAMB and CLASS wrote for this cosmology, with n_s = 0.96. CLASS was asked for
// sigma_8 = 0.83. numpy's integral of CAMB's whole table gives 0.81899; CAMB prints 0.8178, from its own coarser grid.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { linearPower } from "#apps/nyx-lite/initial/perturbations/linear-power";
import { icKeys } from "#apps/nyx-lite/keys";
import { Box, Geometry } from "#src/amr/index";
import { InputError } from "#src/errors";
import { Cosmology, topHatVariance } from "#src/physics/index";
import { project, scratchFolder } from "../../../support/process.js";
import { cube, deckOf, particlesOf, SMALL_BOX, start } from "../evolve.js";

const h = 0.675;
const cosmology = new Cosmology({ h, omegaMatter: 0.31, omegaBaryon: 0.0487, omegaRadiation: 0 });
const table = (name: string): string => project(`test/fixtures/spectra/${name}.dat`);
const textOf = (name: string): string => readFileSync(table(name), "utf8");

function saved(text: string): string {
  const path = join(scratchFolder(), "spectrum");
  writeFileSync(path, text);
  return path;
}

function powerOf(path: string | undefined, keys = {}, side = 100): (k: number) => number {
  const deck = deckOf({ "ic.spectrum_file": path && `"${path}"`, ...keys });
  const geometry = new Geometry(Box.ofSize(32), { hi: [side, side, side] });
  const power = linearPower(deck, deck.read("ic", icKeys), cosmology, geometry);
  deck.check({ prefixes: [] });
  return power;
}

const WAVENUMBERS = Array.from({ length: 200 }, (_, n) => 0.01 * 1.03 ** n);
const greatestGap = (a, b): number => Math.max(...WAVENUMBERS.map((k) => Math.abs(a(k) / b(k) - 1)));
const NORMALISED = { "ic.sigma_8": 0.83, "ic.n_s": 0.96 };

test.each([
  ["camb-matterpower", { "ic.spectrum_z": 0 }, 0.81899],
  ["class-pk", {}, 0.83],
])("%s has its sigma_8", (name, keys, sigma8) => {
  expect(Math.sqrt(topHatVariance(powerOf(table(name), keys), 8 / h))).toBeCloseTo(sigma8, 3);
});

test("a row of the table comes back, without its factors of h", () => {
  const [k, power] = textOf("class-pk").split("\n")[30].trim().split(/\s+/).map(Number);
  expect((powerOf(table("class-pk"))(k * h) * h ** 3) / power).toBeCloseTo(1, 10);
});

test.each([
  ["camb-matterpower", { "ic.sigma_8": 0.83 }],
  ["camb-transfer", NORMALISED],
  ["class-tk", NORMALISED],
  ["class-tk-as-camb", NORMALISED],
])("%s gives CLASS's spectrum to 1%%", (name, keys) => {
  expect(greatestGap(powerOf(table(name), keys), powerOf(table("class-pk")))).toBeLessThan(0.01);
});

test("an older CAMB's table has no titles", () => {
  const bare = saved(textOf("camb-transfer").replace(/^#.*\n/, ""));
  expect(greatestGap(powerOf(bare, NORMALISED), powerOf(table("camb-transfer"), NORMALISED))).toBe(0);
});

test("a table of the starting redshift is used as it stands, if a key allows it", () => {
  const [k, power] = textOf("class-pk-z99").split("\n")[30].trim().split(/\s+/).map(Number);
  const { factor } = cosmology.growth(0.01);
  expect(
    (factor ** 2 * powerOf(table("class-pk-z99"), { "ic.allow_early_spectrum": 1 })(k * h) * h ** 3) / power,
  ).toBeCloseTo(1, 10);
});

test("particles from a table move as those from the fit do, to within its error", () => {
  const keys = {
    ...SMALL_BOX,
    ...cube(8, 100),
    "nyx.do_hydro": 0,
    "ic.sigma_8": 0.83,
    "nyx.comoving_h": h,
    "nyx.comoving_OmM": 0.31,
    "nyx.comoving_OmB": 0.0487,
  };
  const [fit, tabulated] = [{}, { "ic.spectrum_file": `"${table("camb-transfer")}"` }].map((more) =>
    particlesOf(start({ ...keys, ...more })).map(({ xvel }) => xvel),
  );
  const gap = Math.hypot(...fit.map((value, n) => value - tabulated[n])) / Math.hypot(...fit);
  expect(gap).toBeGreaterThan(1e-4);
  expect(gap).toBeLessThan(0.03);
});

/** CAMB's table as it would be at z = 99, but for its shape: every column after the first is scaled by the growth. */
function earlyCamb(name: string, power: number): string {
  const scale = cosmology.growth(0.01).factor ** power;
  return saved(textOf(name).replace(/(?<=\d) +(\S+)/g, (_, value) => ` ${scale * Number(value)}`));
}

test.each<[string, () => unknown]>([
  ["it is of z = 99, when radiation", () => powerOf(table("class-pk-z99"))],
  ["Give a table made for z = 0", () => powerOf(earlyCamb("camb-matterpower", 2), { "ic.spectrum_z": 99 })],
  ["amplitude is that of about z = 100", () => powerOf(earlyCamb("camb-matterpower", 2), { "ic.sigma_8": 0.82 })],
  ["is that of about z = 100", () => powerOf(earlyCamb("camb-transfer", 1), NORMALISED)],
  ["gives sigma_8 = 0.01 today", () => powerOf(earlyCamb("camb-matterpower", 2), { "ic.spectrum_z": 0 })],
  ["titles over", () => powerOf(saved(textOf("class-tk").replace(/^# +1:k.*/m, "$& 17:h 18:eta")), NORMALISED)],
  ["does not state its redshift", () => powerOf(table("camb-matterpower"))],
  ["says that it is of z = 99", () => powerOf(table("class-pk-z99"), { "ic.spectrum_z": 0 })],
  ["has its own slope", () => powerOf(table("class-pk"), NORMALISED)],
  ["ic.n_s and ic.sigma_8 are required", () => powerOf(table("class-tk"), { "ic.n_s": 1 })],
  ["this grid needs 9.31 to 258", () => powerOf(table("class-pk"), {}, 1)],
  ["needs a table", () => powerOf(undefined, { ...NORMALISED, "ic.spectrum_z": 0 })],
  ["give the table of one redshift", () => powerOf(saved(textOf("class-pk") + textOf("class-pk-z99")))],
  ["its k is in 1/Mpc", () => powerOf(saved(textOf("class-pk").replace("1:k (h/Mpc)", "1:k (1/Mpc)")))],
  ["spectrum:1: expected k and P", () => powerOf(saved("1 2 3\n2 2 3\n3 2 3\n4 2 3\n"))],
  ["spectrum:3: the power is 0", () => powerOf(saved("1 2\n2 2\n3 0\n4 2\n"))],
  ["spectrum:4: this row has 1 values", () => powerOf(saved("1 2\n2 2\n3 1\n4"))],
])("refused: %s", (message, attempt) => {
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(message);
});

test("a table without titles is held to a plausible amplitude too", () => {
  const untitled = saved(textOf("camb-matterpower").replace(/^#.*\n/gm, ""));
  expect(powerOf(untitled, { "ic.spectrum_z": 0 })(0.1)).toBe(
    powerOf(table("camb-matterpower"), { "ic.spectrum_z": 0 })(0.1),
  );
  expect(() => powerOf(untitled, { "ic.spectrum_z": 3 })).toThrow("sigma_8 = 2.6 today");
});

test.each(["T(k)", "Delta^2(k)"])("a second column that is titled %s is not taken for the power", (title) => {
  const path = saved(textOf("camb-matterpower").replace(/^#.*\n/, `# k ${title}\n`));
  expect(() => powerOf(path, { "ic.sigma_8": 0.8 })).toThrow(`titled ${title}; a table of two columns must be k and P`);
});

test("a table that states another cosmology is refused, unless that is allowed", () => {
  const stating = (line: string): string => saved(`# ${line}\n${textOf("class-pk")}`);
  expect(() => powerOf(stating("Omega_m = 0.311, Omega_b = 0.0487, h = 0.675"))).not.toThrow();
  const other = stating("Omega_m = 0.2, Omega_b = 0.0487, h = 0.5, n_s = 0.96");
  expect(() => powerOf(other)).toThrow("made for Omega_m = 0.2, h = 0.5, and the deck has nyx.comoving_OmM = 0.31");
  expect(() => powerOf(other, { "ic.allow_spectrum_mismatch": 1 })).not.toThrow();
});
