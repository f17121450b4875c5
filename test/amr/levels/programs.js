import assert from "node:assert/strict";
import { Amr, AmrLevel, Box, CloudInCell, Geometry, positionsOf, ratioBetween } from "#src/amr/index";
import { cluster } from "#src/amr/levels/regrid/clustering";

const wrap = (n, period) => (period ? ((n % period) + period) % period : n);
const key = (...index) => index.join();

/** A level's cells as a set, which does not depend on how they are cut into boxes. */
function cellsOf(boxes) {
  const cells = new Set();
  for (const box of boxes)
    box.forEachCell((...cell) => assert.ok(cells.size < cells.add(key(...cell)).size, "boxes overlap"));
  return cells;
}

/** Each rank is dealt some of each case's tags. */
export const clusters = (comm, cases) =>
  cases.map(({ tags, efficiency }) => {
    const own = tags.filter((_, n) => n % comm.size === comm.rank);
    return cluster(comm, own, new Box([-4, 0, 0], [19, 11, 7]), efficiency).map(({ lo, hi }) => [lo, hi]);
  });

/** Follows balls that jump about, checking every hierarchy by brute force. Gives the regions, as sorted cells. */
export const followBalls = (comm, cases) => cases.map((options) => follow(comm, options));

function follow(comm, { balls, periodic, ...parameters }) {
  const geometry = new Geometry(Box.ofSize([16, 8, 8]), { hi: [2, 1, 1], periodic });
  const isTagged = (level, cell) =>
    balls.some(({ at, speed, radius }) => {
      const offsets = level.geometry
        .cellCenter(...cell)
        .map((x, axis) => x - wrap(at[axis] + speed * level.time, geometry.hi[axis]));
      return Math.hypot(...offsets) < radius / (1 + level.level);
    });
  const seen = [];
  class Level extends AmrLevel {
    state = this.defineState({ components: ["one"], ghosts: 4 });
    initData() {
      this.state.new.fill(1);
    }
    estimateTimeStep() {
      return 1;
    }
    tagCells(tags) {
      tags.setEach((...cell) => Number(isTagged(this, cell)));
    }
    advance(time) {
      // However close the levels' edges come, every ghost cell finds data.
      for (const fab of this.state.fillPatch(time).localFabs())
        assert.ok(fab.read().data.every((value) => value === 1));
      this.state.new.fill(Number.NaN);
      this.state.new.setEach(() => 1);
    }
    postRegrid() {
      checkNesting(this, parameters);
    }
  }
  const amr = new Amr(comm, { geometry, regridInt: 1, ...parameters }, { level: Level });
  amr.init();
  for (const level of amr.levels.slice(1)) checkNesting(level, parameters);
  const fine = cellsOf(
    amr.levels[1]?.boxes.map((box) => box.coarsen(ratioBetween(amr.levels[1].geometry, geometry))) ?? [],
  );
  geometry.domain.forEachCell((...cell) =>
    assert.ok(!isTagged(amr.levels[0], cell) || fine.has(key(...cell)), "a tag is not refined"),
  );
  for (let step = 0; step < 2; step++) {
    amr.coarseTimeStep();
    seen.push(
      amr.levels.slice(1).map(({ boxes }) => [...cellsOf(boxes.map((box) => box.coarsen(2)))].sort().join(" ")),
    );
  }
  return seen;
}

function checkNesting(level, { blockingFactor, maxGridSize }) {
  const { geometry, boxes } = level.coarser;
  const ratio = ratioBetween(level.geometry, geometry);
  const parents = cellsOf(boxes);
  const unit = Math.max(blockingFactor, ratio[0]);
  for (const box of level.boxes) {
    assert.ok(level.geometry.domain.contains(box));
    assert.ok(box.size.every((side, axis) => side <= maxGridSize && side % unit === 0 && box.lo[axis] % unit === 0));
    box
      .coarsen(ratio)
      .grow(1)
      .forEachCell((...cell) => {
        const wrapped = cell.map((n, axis) => wrap(n, geometry.period[axis]));
        assert.ok(
          !geometry.domain.containsPoint(...wrapped) || parents.has(key(...wrapped)),
          `level ${level.level} is not nested`,
        );
      });
  }
}

const NESTED = [[new Box([4, 4, 4], [11, 11, 7]), new Box([4, 4, 8], [7, 11, 11])], [new Box([9, 9, 9], [14, 22, 18])]];

/** The worst ghost cell of a field that is linear in space and time, and each level's steps in one coarse step. */
export function linearField(comm, { subcycling, estimates }) {
  const exact = ([x, y, z], t) => 3 + x - 2 * y + 0.5 * z + 7 * t;
  const steps = [[], [], []];
  let worst = 0;
  class Level extends AmrLevel {
    state = this.defineState({ components: ["f"], ghosts: 4, boundary: () => exact });
    initData() {
      this.state.new.setEach((...cell) => exact(this.geometry.cellCenter(...cell), this.time));
    }
    estimateTimeStep() {
      return estimates[this.level];
    }
    advance(time, dt) {
      for (const fab of this.state.fillPatch(time).localFabs()) {
        fab.box.grow(4).forEachCell((...cell) => {
          worst = Math.max(worst, Math.abs(fab.read().get(...cell) - exact(this.geometry.cellCenter(...cell), time)));
        });
      }
      steps[this.level].push(dt);
      this.initData();
    }
  }
  const geometry = new Geometry(Box.ofSize(16), { hi: [1, 1, 1], periodic: [false, false, false] });
  const amr = new Amr(
    comm,
    { geometry, maxLevel: 2, refRatio: [2, 4], fixedGrids: NESTED, subcycling },
    { level: Level },
  );
  amr.init();
  amr.coarseTimeStep();
  return { worst: comm.max(worst), steps };
}

/** Streams particles through fixed levels. Gives them all, and each level's deposit with copies from the others. */
export function streamParticles(comm, { particles, steps }) {
  class Level extends AmrLevel {
    dust = this.defineParticles("dust", ["mass", "speed"]);
    initData() {
      if (this.level === 0 && comm.rank === comm.size - 1) for (const particle of particles) this.dust.add(particle);
    }
    estimateTimeStep() {
      return 0.02;
    }
    advance(_time, dt) {
      for (const tile of this.dust.localTiles()) {
        const x = tile.column("x");
        const speed = tile.column("speed");
        for (let n = 0; n < tile.count; n++) x[n] += dt * speed[n];
      }
    }
  }
  const geometry = new Geometry(Box.ofSize(16), { hi: [1, 1, 1] });
  const fixedGrids = [
    [new Box([0, 4, 4], [5, 11, 11]), new Box([12, 4, 4], [15, 11, 11])],
    [new Box([0, 9, 9], [10, 22, 22])],
  ];
  const amr = new Amr(comm, { geometry, maxLevel: 2, maxGridSize: 8, fixedGrids }, { level: Level });
  amr.init();
  for (let step = 0; step < steps; step++) amr.coarseTimeStep();

  const tilesOf = ({ dust }) => [...dust.localTiles()];
  const found = amr.levels.flatMap((level) =>
    tilesOf(level).flatMap((tile) =>
      [...tile.column("id")].map((id, n) => {
        const position = positionsOf(tile).map((column) => column[n]);
        assert.ok(tile.box.containsPoint(...position.map((x, axis) => level.geometry.cellIndex(axis, x))));
        return { id, level: level.level, position };
      }),
    ),
  );
  const densities = amr.levels.map((level) => {
    const others = amr.levels.filter((other) => other !== level);
    const copies = others.flatMap((other) =>
      tilesOf(other).map((tile) => ({
        geometry: other.geometry,
        positions: positionsOf(tile),
        values: tile.column("mass"),
      })),
    );
    const density = level.newMultiFab();
    new CloudInCell(level.dust).deposit((tile) => tile.column("mass"), density, copies);
    const cells = [];
    for (const fab of density.localFabs())
      fab.box.forEachCell((...cell) => cells.push([key(...cell), fab.read().get(...cell)]));
    return Object.fromEntries(comm.allGather(cells).flat());
  });
  return {
    found: comm
      .allGather(found)
      .flat()
      .sort((a, b) => a.id - b.id),
    densities,
  };
}

/** The load of each rank on level 1, where one corner costs far more than the rest. */
export function balanceByWork(comm) {
  const extra = (level, i, j, k) => (level.geometry.cellCenter(i, j, k).every((x) => x < 8) ? 20 : 0);
  class Level extends AmrLevel {
    initData() {}
    estimateTimeStep() {
      return 1;
    }
    advance() {}
    tagCells(tags) {
      tags.fill(1);
    }
    addWork(work) {
      if (this.level === 0) work.setEach((...cell) => 8 * extra(this, ...cell));
    }
  }
  const amr = new Amr(comm, { geometry: new Geometry(Box.ofSize(16)), maxLevel: 1, maxGridSize: 8 }, { level: Level });
  amr.init();
  const fine = amr.levels[1];
  return fine.owners
    .ownedBy(comm.rank)
    .reduce((load, index) => load + 1000 + 512 * extra(fine, ...fine.boxes.get(index).lo), 0);
}
