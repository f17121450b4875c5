// Prints the table of docs/multigrid.md: the mean gain a cycle, then the gain of the weakest cycle.
import { Communicator } from "#src/comm/index";
import { solve } from "./poisson-problems.js";

const ragged = (ratio) => [[ratio, "ragged"]];
const PROBLEMS = {
  "16^3": { size: 16 },
  "32^3": { size: 32 },
  "64^3": { size: 64 },
  "128^3": { size: 128 },
  "40 x 12 x 24": { size: [40, 12, 24] },
  "64 x 64 x 1": { size: [64, 64, 1] },
  "16^3, ragged at ratio 2": { size: 16, refine: ragged(2) },
  "64^3, ragged at ratio 2": { size: 64, refine: ragged(2) },
  "128^3, ragged at ratio 2": { size: 128, refine: ragged(2) },
  "32^3, ragged at ratio 4": { size: 32, refine: ragged(4) },
  "16^3, scattered single cells at ratio 4": { size: 16, refine: [[4, "speckled"]] },
  "64^3, the ragged level alone": { size: 64, refine: ragged(2), alone: true },
  "64^3 cells of 1 : 4 : 2, ragged at ratio 2": { size: 64, lengths: [1, 4, 2], refine: ragged(2) },
};

for (const [name, problem] of Object.entries(PROBLEMS)) {
  const columns = ["periodic", "dirichlet", "neumann", "mixed"].map((walls) => {
    const { residuals, cycles } = solve(Communicator.solo(), { ...problem, walls, source: "noise" });
    const mean = (residuals[0] / residuals[cycles]) ** (1 / cycles);
    const weakest = Math.min(...residuals.slice(1).map((residual, n) => residuals[n] / residual));
    return `${Math.floor(mean)} (${Math.floor(weakest)})`;
  });
  console.log(`| ${[name, ...columns].join(" | ")} |`);
}
