// A simulation of 4^3 cells with a patch that grows. A cell holds x + 10 y + 100 z at its centre, plus the step.
import { adaptSimulation } from "boxcar-amr/adaptor";

function arrayOf({ lo, size }, ratio, step) {
  return Float64Array.from({ length: size[0] * size[1] * size[2] }, (_, n) => {
    const cell = [n % size[0], Math.floor(n / size[0]) % size[1], Math.floor(n / (size[0] * size[1]))];
    const [x, y, z] = cell.map((index, axis) => (lo[axis] + index + 0.5) / ratio);
    return x + 10 * y + 100 * z + step;
  });
}

export default adaptSimulation(({ deck, comm, connect }) => {
  const fault = deck.string("own.fault", "");
  const adaptor = connect({ cells: [4, 4, 4], maxLevel: 1, fields: { u: "" }, particles: { dust: ["mass"] } });
  for (let step = 0; step <= 2; step++) {
    const own = (count) => [...Array(count).keys()].filter((n) => (n + step + 1) % comm.size === comm.rank);
    const levelOf = (ratio, blocks) => ({ ratio, blocks, fields: { u: blocks.map((b) => arrayOf(b, ratio, step)) } });
    const coarse = own(4).map((n) => ({ lo: [0, 0, n], size: [4, 4, 1] }));
    const fine = own(step).map((n) => ({ lo: [2 * n, 2, 2], size: [2, fault === "partial" ? 3 : 4, 4] }));
    const ids = own(64).map((n) => n + 1);
    const [x, y, z] = [1, 4, 16].map((stride) => ids.map((id) => (Math.floor((id - 1) / stride) % 4) + 0.25));
    adaptor.request(step, step).offer({
      levels: [levelOf(1, coarse), levelOf(fault === "ratio" && comm.rank === 1 ? 4 : 2, fine)],
      particles: { dust: { x, y, z, id: ids, mass: ids.map((id) => 2 * id) } },
    });
  }
});
