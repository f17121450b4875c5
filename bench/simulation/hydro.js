// Pure hydrodynamics with PPM on one core: the whole process's time to take a blast in a periodic box to the same time.
//
//   node bench/simulation/hydro.js [--athena PATH] [--side 64] [--repeat 3]
//
// PATH is Athena++, built for its `blast` problem with HLLC and three ghost cells. It takes `vl2` steps at its own
// Courant number, 0.3, and we at ours, 0.9. Our own narrower back ends always run too.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { BACKENDS } from "#src/kernel/index";
import { stepsIn } from "../sidecars/sidecar-support.js";
import { BOXCAR, inTurn, machine, scratchFolder, spread, timeProcess } from "../support.js";
import { reportTarget, speedUps } from "../target.js";

const [GAMMA, AMBIENT, PRESSURE_RATIO, RADIUS, STOP_TIME] = [5 / 3, 0.1, 100, 0.1, 0.15];

const { values: flags } = parseArgs({
  options: {
    athena: { type: "string" },
    side: { type: "string", default: "64" },
    repeat: { type: "string", default: "3" },
  },
});
const { side } = flags;

/** Otherwise V8 would compile on a second core. */
const ONE_CORE = spawnSync("taskset", ["-c", "0", "true"]).status === 0 ? ["taskset", "-c", "0"] : [];

function run(command, input, env) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "inputs"), input);
  return { cwd, ...timeProcess([...ONE_CORE, ...command], { cwd, env }) };
}

function ours(backend) {
  const energy = ((4 / 3) * Math.PI * RADIUS ** 3 * PRESSURE_RATIO * AMBIENT) / (GAMMA - 1);
  const deck = `stop_time = ${STOP_TIME}
    geometry.is_periodic = 1 1 1
    geometry.prob_lo = 0 0 0
    geometry.prob_hi = 1 1 1
    amr.n_cell = ${side} ${side} ${side}
    amr.max_grid_size = 64
    amr.plot_files_output = 0
    amr.checkpoint_files_output = 0
    nyx.problem = sedov
    nyx.do_hydro = 1
    nyx.do_grav = 0
    nyx.comoving_h = 0
    nyx.comoving_OmM = 1
    nyx.comoving_OmB = 1
    nyx.initial_z = 0
    nyx.gamma = ${GAMMA}
    nyx.ppm_type = 1
    nyx.cfl = 0.9
    prob.nsub = 1
    prob.r_init = ${RADIUS}
    prob.p_ambient = ${AMBIENT}
    prob.exp_energy = ${energy}\n`;
  const { cwd, seconds } = run([...BOXCAR, "run", "inputs", "--ranks", "1", "--out", "out"], deck, {
    BOXCAR_KERNELS: backend.name,
  });
  const { profile } = JSON.parse(readFileSync(join(cwd, "out", "run.json"), "utf8"));
  return { seconds, hydro: { seconds: profile.hydro }, steps: stepsIn(join(cwd, "out")).length - 1 };
}

function athena(order) {
  const axes = [1, 2, 3].flatMap((n) => [
    ...[`nx${n} = ${side}`, `x${n}min = -0.5`, `x${n}max = 0.5`],
    ...[`ix${n}_bc = periodic`, `ox${n}_bc = periodic`],
  ]);
  const lines = [
    ...["<job>", "problem_id = blast", "<hydro>", `gamma = ${GAMMA}`, "<mesh>", ...axes],
    ...["<time>", "cfl_number = 0.3", `tlim = ${STOP_TIME}`, "integrator = vl2", `xorder = ${order}`, "ncycle_out = 0"],
    ...["<problem>", `pamb = ${AMBIENT}`, `prat = ${PRESSURE_RATIO}`, `radius = ${RADIUS}`],
  ];
  const { seconds, stdout } = run([resolve(flags.athena), "-i", "inputs"], `${lines.join("\n")}\n`);
  return { seconds, steps: Number(/zone-cycles = (\d+)/.exec(stdout)[1]) / side ** 3 };
}

const [widest, ...narrower] = Object.values(BACKENDS).filter((backend) => !backend.obstacle());
const peers = flags.athena
  ? { "Athena++ with PPM": [() => athena(3), 2], "Athena++ with its linear scheme": [() => athena(2), 1] }
  : {};

console.log(machine());
const runs = inTurn(flags.repeat, {
  ...Object.fromEntries([widest, ...narrower].map((backend) => [backend.title, () => ours(backend)])),
  ...Object.fromEntries(Object.entries(peers).map(([name, [trial]]) => [name, trial])),
});
for (const [name, each] of Object.entries(runs)) console.log(`${name}: ${spread(each)}, ${each[0].steps} steps`);

const work = `Pure hydro with PPM, ${side}³, one core, ${widest.title}`;
for (const [name, [, atLeast]] of Object.entries(peers))
  reportTarget({
    work,
    measure: `times as fast as ${name}`,
    values: speedUps(runs[widest.title], runs[name]),
    atLeast,
  });

/** The stage that the kernel runs in, without Node's start, the ghost cells and the other stages. */
const hydroStage = ({ title }) => runs[title].map(({ hydro }) => hydro);
for (const backend of narrower) {
  const measure = `times as fast as on ${backend.title}`;
  reportTarget({ work: `${work}, whole process`, measure, values: speedUps(runs[widest.title], runs[backend.title]) });
  reportTarget({
    work: `${work}, hydro stage`,
    measure,
    values: speedUps(hydroStage(widest), hydroStage(backend)),
    atLeast: backend.name === "avx2" ? 1.5 : undefined,
  });
}
