import type { Attributes, Geometry, LevelContext, Simulation } from "../../src/amr/index.ts";
import { type Deck, NYX_BASE_UNITS } from "../../src/io/index.ts";
import { defineSimulation } from "../../src/run/index.ts";
import { lymanAlpha, pancake, santaBarbara } from "./initial/cosmological.ts";
import { sedov, sod, soundWave } from "./initial/hydro-tests.ts";
import type { Problem } from "./initial/problem.ts";
import { shell } from "./initial/shell.ts";
import { NyxLevel } from "./nyx-level.ts";
import type { Physics } from "./physics.ts";
import { readRefinement } from "./refinement.ts";
import { runlogHeader, runlogRow } from "./runlog.ts";
import { TUNING } from "./screening.ts";
import { type ProblemName, readSettings, type Settings } from "./settings.ts";
import { Thermodynamics } from "./thermal/thermodynamics.ts";

const PROBLEMS: Record<ProblemName, (deck: Deck, geometry: Geometry, settings: Settings) => Problem> = {
  lya: lymanAlpha,
  "santa-barbara": santaBarbara,
  pancake,
  sod,
  sedov,
  shell,
  "sound-wave": soundWave,
};

/** When to stop and write, where the initial particles lie, and what only tunes Nyx. */
const RESTART_KEYS = [
  "nyx.final_z",
  "nyx.final_a",
  "nyx.*_z_values",
  "nyx.dt_cutoff",
  "nyx.*_particle_file",
  ...TUNING,
];

/** For each cell: a particle with room to move and its deposit; the old density and the FFT's slabs. */
const [PARTICLE_BYTES, GRAVITY_BYTES] = [80, 24];

function attributesAt(time: number, { settings, thermodynamics }: Physics): Attributes {
  const { expansion, keys, hydrogenFraction, hasGas, hasParticles } = settings;
  const gas = hasGas ? { gamma: keys.gamma, hydrogenFraction } : undefined;
  if (!expansion.cosmology) return { gas };
  const scaleFactor = expansion.scaleFactor(time);
  return {
    units: NYX_BASE_UNITS,
    scaleFactor,
    cosmology: expansion.cosmology.parameters,
    gas,
    uvRates: thermodynamics.uvRates(scaleFactor),
    matterField: [...(hasGas ? ["density"] : []), ...(hasParticles ? ["particle_mass_density"] : [])].join("+"),
  };
}

/** The cosmology code, as `boxcar run` starts it. */
export const nyxLite = defineSimulation(({ deck, geometry, log, logFile }): Simulation => {
  const settings = readSettings(deck, geometry);
  const { keys, expansion } = settings;
  const problem = PROBLEMS[settings.problem](deck, geometry, settings);
  const refinement = readRefinement(deck, settings);
  const physics: Physics = {
    settings,
    problem,
    refinement,
    thermodynamics: new Thermodynamics(deck, settings),
    timeLevels: deck.integer("amr.max_level", 0) > 0 ? 2 : 1,
  };
  // Nyx lists further logs, of its forcing, after the first.
  const [logName] = deck.strings("amr.data_log", []);
  const runlog = logName ? logFile(logName, runlogHeader(settings)) : undefined;
  const record: Simulation["afterInit"] = (snapshot, amr) =>
    amr.profile.measure("runlog", () => runlog?.append(runlogRow(snapshot, amr, settings)));
  log(
    `nyx-lite: the ${settings.problem} problem${keys.problem ? "" : " (inferred from the deck; nyx.problem sets it)"}`,
  );
  return {
    level: class extends NyxLevel {
      constructor(context: LevelContext) {
        super(context, physics);
      }
    },
    stopTime: expansion.stopTime,
    plotTimes: expansion.plotTimes,
    analysisTimes: expansion.analysisTimes,
    timeOfRedshift: expansion.cosmology && ((redshift) => expansion.timeOfRedshift(redshift)),
    restartKeys: RESTART_KEYS,
    otherBytesPerCell: (settings.hasParticles ? PARTICLE_BYTES : 0) + (settings.hasGravity ? GRAVITY_BYTES : 0),
    tagRules: refinement.tagRules,
    timeStep: { initShrink: keys.init_shrink, changeMax: keys.change_max, cutoff: keys.dt_cutoff },
    attributes: (time) => attributesAt(time, physics),
    afterInit: record,
    afterCoarseTimeStep: record,
  };
});
