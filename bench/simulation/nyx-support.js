// What the benchmarks of nyx-lite against Nyx share.

export const QUIET =
  "amr.plot_files_output=0 amr.checkpoint_files_output=0 amr.v=0 nyx.v=0 gravity.v=0 mg.v=0 particles.v=0 nyx.sum_interval=-1";

/** Nyx's default tiles cost it 40%. */
export const NYX_AT_ITS_BEST = "nyx.hydro_tile_size=1024 32 32";

/** The stages of a `run.json`, as parts of the whole process's time. */
export function printProfile(profile, seconds) {
  const stages = Object.entries(profile).sort((a, b) => b[1] - a[1]);
  stages.push(["start-up and the rest", stages.reduce((rest, [, part]) => rest - part, seconds)]);
  for (const [stage, part] of stages.filter(([, taken]) => taken >= 0.005 * seconds)) {
    console.log(`${part.toFixed(2).padStart(8)} s ${((100 * part) / seconds).toFixed(1).padStart(5)}%  ${stage}`);
  }
}
