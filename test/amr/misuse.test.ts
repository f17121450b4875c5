// What a simulation of one's own may get wrong, and what it may fairly expect of an axis one cell thick.
import { describe, expect, test } from "vitest";
import {
  Amr,
  AmrLevel,
  Array3,
  Box,
  BoxArray,
  CloudInCell,
  DistributionMap,
  Geometry,
  MultiFab,
  ParticleContainer,
} from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { Multigrid } from "#src/solvers/index";
import { onRanks, RANK_COUNTS } from "../support/ranks.js";
import { addTracers } from "./misuse-programs.js";

const comm = Communicator.solo();
const WALLED = [false, false, false];

function layoutOf(geometry) {
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: 32 });
  return { geometry, boxes, owners: DistributionMap.balanced(boxes, 1) };
}

describe("multigrid on 64 x 64 x 1", () => {
  const exact = ([x, y]) => Math.sin(Math.PI * x) * Math.sin(Math.PI * y);

  function solved(thickness, options = {}) {
    const level = layoutOf(new Geometry(Box.ofSize([64, 64, 1]), { hi: [1, 1, thickness], periodic: WALLED }));
    const [phi, rhs] = [1, 0].map((ghosts) => new MultiFab(comm, level.boxes, level.owners, { ghosts }));
    rhs.setEach((...cell) => -2 * Math.PI ** 2 * exact(level.geometry.cellCenter(...cell)));
    new Multigrid(comm, [level], options).solve([phi], [rhs]);
    return phi.max();
  }

  test.each([1, 1 / 64, 1e-6])("solves the 2-D problem at a thickness of %d", (thickness) => {
    expect(solved(thickness)).toBeCloseTo(1, 2);
    expect(solved(thickness)).toBe(solved(1));
  });

  test("does so under a rule for all faces, and refuses a value on the thin axis alone", () => {
    for (const condition of ["dirichlet", exact]) expect(solved(1, { boundary: () => condition })).toBeCloseTo(1, 2);
    const boundary = ({ axis }) => (axis === 2 ? "dirichlet" : "neumann");
    expect(() => solved(1, { boundary })).toThrow("axis 2 is one cell thick");
  });
});

describe("clouds", () => {
  function cloudsOf(size, periodic, rows) {
    const { geometry, boxes, owners } = layoutOf(new Geometry(Box.ofSize(size), { periodic }));
    const particles = new ParticleContainer(comm, geometry, boxes, owners, ["mass"]);
    for (const [n, position] of rows.entries()) particles.add([...position, n + 1, 1]);
    particles.redistribute();
    const field = (ghosts) => new MultiFab(comm, boxes, owners, { ghosts });
    return { geometry, clouds: new CloudInCell(particles), tile: particles.tile(0), field };
  }

  test.each([0, 1, 2].flatMap((axis) => [true, false].map((periodic) => [axis, periodic])))(
    "need no ghost cell on thin axis %i (periodic: %s)",
    (thin, periodic) => {
      const rows = [0, 0.3, 0.99].map((depth) => [2.2, 7.9, 0.1].with(thin, depth));
      const { geometry, clouds, tile, field } = cloudsOf([8, 8, 8].with(thin, 1), WALLED.with(thin, periodic), rows);
      const linear = (position) => position.reduce((sum, x, axis) => sum + (axis === thin ? 0 : (axis + 1) * x), 1);
      const values = field([2, 2, 2].with(thin, 0));
      const array = values.fab(0).write();
      array.box.forEachCell((...cell) => array.set(...cell, linear(geometry.cellCenter(...cell))));
      expect([...clouds.interpolate(values, tile)[0]]).toEqual(rows.map((row) => expect.closeTo(linear(row), 12)));
      expect(() => clouds.interpolate(field(0), tile)).toThrow("needs a ghost cell");
      const density = field(0);
      clouds.deposit((each) => each.column("mass"), density);
      expect(density.sum()).toBeCloseTo(3, 12);
    },
  );

  test("fold back at a wall, so that evenly spread particles give an even density", () => {
    const rows = [];
    Box.ofSize(8).forEachCell((...cell) => rows.push(cell.map((n) => (n + 0.5) / 2)));
    const { clouds, field } = cloudsOf(4, WALLED, rows);
    const density = field(0);
    clouds.deposit((tile) => tile.column("mass"), density);
    expect([density.min(), density.max()]).toEqual([8, 8]);
  });
});

/** Five steps of a 2-D simulation on three levels, whose `advance` is given. */
function stepped(advance, { options = {}, postTimeStep = undefined, dt = 0.1 } = {}) {
  class Level extends AmrLevel {
    state = this.defineState({ components: ["u"], ghosts: [2, 2, 0], ...options });
    advance = advance;
    postTimeStep = postTimeStep;
    initData() {
      this.state.new.fill(1);
    }
    estimateTimeStep() {
      return dt / 3 ** this.level;
    }
  }
  const fixedGrids = [[new Box([4, 4, 0], [11, 11, 0])], [new Box([12, 12, 0], [19, 19, 0])]];
  const geometry = new Geometry(Box.ofSize([16, 16, 1]));
  const amr = new Amr(comm, { geometry, maxLevel: 2, fixedGrids, subcycling: [3, 3] }, { level: Level });
  amr.init();
  for (let step = 0; step < 5; step++) amr.coarseTimeStep();
  return amr;
}

describe("refluxing", () => {
  const withFluxes = (axes, facesOf = (box, axis) => box.faces(axis)) =>
    function (_time, dt) {
      this.state.new.fill(1);
      for (const { index, box } of this.state.new.localFabs())
        for (const axis of axes) this.state.addFlux(index, axis, [new Array3(facesOf(box, axis))], dt);
    };
  const options = { reflux: true };

  test("needs the fluxes of every axis but a thin one", () => {
    expect(stepped(withFluxes([0, 1]), { options }).step).toBe(5);
    expect(() => stepped(withFluxes([]), { options })).toThrow(/u is declared with reflux: true.*addFlux for axis 0/);
    expect(() => stepped(withFluxes([0]), { options })).toThrow("addFlux for axis 1");
  });

  test("needs them on the faces", () => {
    expect(() =>
      stepped(
        withFluxes([0, 1], (box) => box),
        { options },
      ),
    ).toThrow("that box.faces(0) gives");
  });
});

test.each([0.1, 0.07, 1 / 3])("a second Runge-Kutta stage may ask for time + dt, with dt = %d", (dt) => {
  let misses = 0;
  stepped(
    function (time, step, end) {
      if (time + step !== end) misses++;
      this.state.new.fill(1);
      expect(this.state.fillPatch(time + step)).toBe(this.state.new);
      expect(() => this.state.at(time + 1.001 * step)).toThrow(RangeError);
    },
    { dt },
  );
  expect(misses).toBeGreaterThan(0);
});

describe("a state that advance does not set", () => {
  const idle = () => {};

  test("is an error, since it would be zero at every other step", () => {
    expect(() => stepped(idle)).toThrow(/advance did not set u in cell .* timeLevels: 1/);
  });

  test("may have one time level, or be set after the step", () => {
    function postTimeStep() {
      this.state.new.fill(1);
    }
    for (const setting of [{ options: { timeLevels: 1 } }, { postTimeStep }])
      expect(stepped(idle, setting).levels[0].state.new.min()).toBe(1);
  });
});

describe("added particles", () => {
  test.each(RANK_COUNTS)("must have distinct ids, on %i ranks", async (ranks) => {
    const cases = ["by one rank", "by every rank", "again in a step", "anew in a step"];
    const [found] = await onRanks(ranks, new URL("misuse-programs.js", import.meta.url), "addEach", cases);
    const repeated = (id) => expect.stringContaining(`two particles of tracers have the id ${id};`);
    expect(found).toEqual([10, ranks > 1 ? repeated(1) : 10, repeated(7), 11]);
  });

  test("must lie inside the walls", () => {
    expect(addTracers(comm, "on a wall")).toContain("particle 11 of tracers is at (8, 1, 1), outside the domain");
  });
});
