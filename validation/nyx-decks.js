// Tries every deck under Exec in a checkout of Nyx. Each must pass --dry-run, or be refused for physics that nyx-lite
// lacks. One that passes must then take two steps at a small size. Nyx does not ship every deck's particles and
// checkpoints, so those that lack theirs start from Zel'dovich particles, and are counted apart. So is a deck
// whose own particle file contradicts its cosmology.
// The exit status is 1 if any deck fails. It builds nothing: run `npm run build` first.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Deck } from "#src/io/index";

const BOXCAR = fileURLToPath(new URL("../bin/boxcar.js", import.meta.url));
const MOST_CELLS = 32;
const STAND_INS = ["nyx.particle_init_type=Zeldovich", "ic.sigma_8=0.8", "ic.n_s=0.96", 'amr.restart=""'];

const OUTCOMES = {
  ran: "pass --dry-run and take two steps",
  ranWithStandIns: "pass --dry-run, lack an input file, and take two steps from generated particles",
  ranIfAllowed: "are refused since their particles do not add up, and take two steps once a key allows that",
  refused: "are refused for physics that nyx-lite lacks",
  failed: "FAIL",
};

function boxcar(deck, words) {
  const args = [BOXCAR, "run", basename(deck), ...words, "--ranks", "1"];
  return spawnSync(process.execPath, args, { cwd: dirname(deck), encoding: "utf8" });
}

/** The overrides for two steps on a coarser grid of the same box, with fewer levels. */
function smallRun(path) {
  const deck = Deck.load(path);
  const mostLevels = deck.numbers("amr.ref_ratio", [2])[0] === 2 ? 2 : 1;
  const words = ["max_step=2", `amr.max_level=${Math.min(mostLevels, deck.integer("amr.max_level", 0))}`];
  const cells = deck.numbers("amr.n_cell");
  const factor = Math.max(...cells) / MOST_CELLS;
  if (factor <= 1) return words;
  const mass = deck.number("nyx.particle_initrandom_mass", 0);
  return [
    ...words,
    `amr.n_cell=${cells.map((count) => count / factor).join(" ")}`,
    "amr.blocking_factor=8",
    ...(mass > 0 ? [`nyx.particle_initrandom_mass=${mass * factor ** 3}`] : []),
  ];
}

function attempt(deck, out, allowances = []) {
  const lastLine = (text) => text.trim().split("\n").at(-1);
  const dry = boxcar(deck, [...allowances, "--dry-run"]);
  const lack = dry.status === 2 && /nyx-lite has (no [^;]*)/.exec(dry.stderr)?.[1];
  if (lack) return { outcome: "refused", detail: lack };
  const mismatch = allowances.length === 0 && /Omega_m = [^;]*/.exec(dry.stderr)?.[0];
  if (mismatch) {
    const allowed = attempt(deck, out, ["nyx.allow_particle_mismatch=1"]);
    return allowed.outcome === "ran" ? { outcome: "ranIfAllowed", detail: mismatch } : allowed;
  }
  if (dry.status !== 0) return { outcome: "failed", detail: lastLine(dry.stderr) };

  const missing = [...dry.stdout.matchAll(/= (\S+): there is no file/g)].map(([, name]) => name);
  const run = boxcar(deck, [...allowances, ...smallRun(deck), ...(missing.length > 0 ? STAND_INS : []), "--out", out]);
  if (run.status !== 0) return { outcome: "failed", detail: lastLine(run.stderr) };
  const { step } = JSON.parse(readFileSync(join(out, "run.json"), "utf8")).end;
  if (step !== 2) return { outcome: "failed", detail: `it ended at step ${step}` };
  return missing.length > 0 ? { outcome: "ranWithStandIns", detail: `no ${missing.join(", ")}` } : { outcome: "ran" };
}

const exec = resolve(process.argv[2] ?? "", "Exec");
if (!process.argv[2] || !existsSync(exec)) {
  console.error("usage: node validation/nyx-decks.js NYX_CHECKOUT");
  process.exit(2);
}

const decks = readdirSync(exec, { recursive: true }).filter((path) => basename(path).startsWith("inputs"));
const outcomes = decks.sort().map((name) => {
  const out = mkdtempSync(join(tmpdir(), "boxcar-nyx-deck-"));
  const { outcome, detail = "" } = attempt(join(exec, name), out);
  rmSync(out, { recursive: true });
  console.log(`${name.padEnd(50)}${outcome.padEnd(17)}${detail}`);
  return outcome;
});
console.log(`\nOf ${decks.length} decks:`);
for (const [outcome, text] of Object.entries(OUTCOMES))
  console.log(`${String(outcomes.filter((each) => each === outcome).length).padStart(4)} ${text}`);
process.exitCode = outcomes.includes("failed") || decks.length === 0 ? 1 : 0;
