import { Array3, Box, Geometry, Redistribution } from "boxcar-amr/amr";

const SIDE = 8;
const wrapped = (index) => (index + 2 * SIDE) % SIDE;

/** Each case lists boxes as [rank, lo, hi]. Gives for each the cells that came out wrong, or the error. */
export function redistributeEach(comm, cases) {
  const geometry = Geometry.unpack({
    domain: [[0, 0, 0], Array(3).fill(SIDE - 1)],
    lo: [0, 0, 0],
    hi: [1, 1, 1],
    periodic: [true, true, false],
  });
  const own = (list) => list.filter(([rank]) => rank % comm.size === comm.rank).map(([, lo, hi]) => new Box(lo, hi));
  const valueAt = (i, j, k) => 1 + wrapped(i) + 10 * wrapped(j) + 100 * k;
  return cases.map((given) => {
    const owned = own(given.owned);
    const needed = own(given.needed);
    const values = owned.map((box) => {
      const array = new Array3(box.grow(1));
      box.forEachCell((i, j, k) => array.set(i, j, k, valueAt(i, j, k)));
      return array;
    });
    try {
      const results = new Redistribution(comm, { owned, needed, geometry }).run(values);
      let wrong = 0;
      needed.forEach((box, n) => {
        box.forEachCell((i, j, k) => {
          wrong += Number(results[n].get(i, j, k) !== valueAt(i, j, k));
        });
      });
      return wrong;
    } catch (error) {
      return error.message;
    }
  });
}
