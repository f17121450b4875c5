import type { Attributes, LevelContext, Simulation } from "../../src/amr/index.ts";
import { NYX_BASE_UNITS } from "../../src/io/index.ts";
import { defineSimulation, type SimulationDefinition } from "../../src/run/index.ts";
import { flagInconsistentKeys } from "./consistency.ts";
import { prepareHdf5Particles } from "./initial/hdf5-particles.ts";
import { readProblem } from "./initial/problems.ts";
import { NyxLevel } from "./nyx-level.ts";
import { optionalFieldsNamedIn } from "./optional-fields.ts";
import type { Physics } from "./physics.ts";
import { defaultTagRules, readRefinement, refinementDefaults } from "./refinement.ts";
import { runlogHeader, runlogRow } from "./runlog.ts";
import { readSettings } from "./settings.ts";
import { actedThermalKeys, thermalHistoryOf } from "./thermal/history.ts";
import { Thermodynamics } from "./thermal/thermodynamics.ts";
import { NYX_FIELDS, TUNING_KEYS } from "./unsupported-keys.ts";

const PARTICLE_FILE_KEYS = "nyx.*_particle_file";

/** When to stop and write, where the initial particles lie, what is allowed, and what only tunes Nyx. */
const RESTART_KEYS = [
  "nyx.final_z",
  "nyx.final_a",
  "nyx.*_z_values",
  "nyx.dt_cutoff",
  PARTICLE_FILE_KEYS,
  "nyx.allow_*",
  "ic.allow_*",
  ...TUNING_KEYS,
];

/** A particle, with spare capacity in its tile, and its deposit. */
const PARTICLE_BYTES = 80;
/** For each cell: the old density and the FFT's slabs. */
const GRAVITY_BYTES = 24;

function attributesAt(
  time: number,
  { settings, thermodynamics }: Physics,
  primordial: Attributes["primordial"],
): Attributes {
  const { expansion, keys, hydrogenFraction, hasGas, hasParticles } = settings;
  const gas = hasGas ? { gamma: keys.gamma, hydrogenFraction } : undefined;
  const matterField = [...(hasGas ? ["density"] : []), ...(hasParticles ? ["particle_mass_density"] : [])].join("+");
  if (!expansion.cosmology) return hasParticles ? { gas, matterField } : { gas };
  const scaleFactor = expansion.scaleFactor(time);
  return {
    units: NYX_BASE_UNITS,
    scaleFactor,
    cosmology: expansion.cosmology.parameters,
    ...(primordial && { primordial }),
    gas,
    uvRates: thermodynamics.uvRates(scaleFactor),
    ...(settings.cooling && { thermalHistory: thermalHistoryOf(keys) }),
    matterField,
  };
}

const { setUp } = defineSimulation(({ deck, comm, geometry, log, logFile }): Simulation => {
  const settings = readSettings(deck, geometry);
  const { keys, expansion } = settings;
  flagInconsistentKeys(deck, settings);
  const problem = readProblem(deck, geometry, settings, comm);
  const refines = deck.integer("amr.max_level", 0) > 0;
  const tagsByDefault = refines && !deck.has("amr.refinement_indicators") && !deck.has("amr.regrid_file");
  const taggedFields = tagsByDefault ? defaultTagRules(settings).map(({ field }) => field) : [];
  const physics: Physics = {
    settings,
    problem,
    refinement: readRefinement(deck),
    thermodynamics: new Thermodynamics(deck, settings),
    optionalFields: optionalFieldsNamedIn(deck, taggedFields),
    timeLevels: refines ? 2 : 1,
  };
  const hasSpectrum = deck.has("ic.sigma_8") && deck.has("ic.n_s");
  const primordial = hasSpectrum
    ? { sigma8: deck.number("ic.sigma_8"), spectralIndex: deck.number("ic.n_s") }
    : undefined;
  // Nyx lists further logs, of its forcing, after the first.
  const [logName] = deck.strings("amr.data_log", []);
  const runlog = logName ? logFile(logName, runlogHeader(settings)) : undefined;
  const record: Simulation["afterInit"] = (snapshot, amr) =>
    amr.profile.measure("runlog", () => runlog?.append(runlogRow(snapshot, amr, settings)));
  const particlesPerCell = settings.hasParticles ? (problem.matter?.particlesPerCell ?? 1) : 0;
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
    branchKeys: ({ scaleFactor, uvRates }, earlier) =>
      scaleFactor
        ? actedThermalKeys(
            scaleFactor,
            { keys, rates: physics.thermodynamics.uvRates(scaleFactor) },
            { deck: earlier, rates: uvRates },
          )
        : {},
    inputFileKeys: [PARTICLE_FILE_KEYS],
    otherBytesPerCell: particlesPerCell * PARTICLE_BYTES + (settings.hasGravity ? GRAVITY_BYTES : 0),
    refinementDefaults: (amr) => refinementDefaults(amr, settings),
    absentFields: NYX_FIELDS,
    checkInput() {
      if (deck.string("amr.restart", "") === "") problem.matter?.check?.();
    },
    timeStep: { initShrink: keys.init_shrink, changeMax: keys.change_max, cutoff: keys.dt_cutoff },
    attributes: (time) => attributesAt(time, physics, primordial),
    afterInit: record,
    afterCoarseTimeStep: record,
  };
});

/** The cosmology code, as `boxcar run` starts it. */
export const nyxLite: SimulationDefinition = { setUp, prepare: prepareHdf5Particles };
