import { lineSpectrum, measureSpectra, spectrumTable } from "#analysis/gimlet/index";
import { Box, Geometry } from "#src/amr/index";
import { formatTable, openInput } from "#src/io/index";
import { fieldOn, noise } from "../../solvers/fft/programs.js";

/** The text of every kind of spectrum's table, for each grid. */
export function tablesOf(comm, { sizes, boxSize, fftEngine }) {
  return sizes.flatMap((size) => {
    const setting = { geometry: new Geometry(Box.ofSize(size), { hi: size.map((n) => 0.3 * n) }), fftEngine };
    const [a, b, c] = [0, 50, 100].map((seed) => ({
      name: `field ${seed}`,
      data: fieldOn(comm, setting.geometry.domain, boxSize, (i, j, k) => Math.exp(9 * noise(i + seed, j, k)), 1),
      window: "cic",
    }));
    const spectra = measureSpectra(setting, [
      { field: a, shells: "gimlet", shotNoise: 0.01 },
      { field: b, cross: a, mu: { axis: 0, bins: 5 } },
      { field: a, cross: c, mu: { axis: 2, bins: 2 }, shells: "floor" },
    ]);
    const lines = [0, 1, 2].map((axis) => lineSpectrum(setting, a, axis));
    return [...spectra, ...lines].map((spectrum) => formatTable(spectrumTable(spectrum)));
  });
}

/** Rank 0 gets `tablesOf` on the first so many ranks, for each count. */
export function tablesByRanks(comm, { counts, ...grids }) {
  return counts.map((ranks) => {
    const group = comm.split(Number(comm.rank < ranks));
    return comm.rank < ranks ? tablesOf(group, grids) : [];
  });
}

/** What the reference implementation also measures, of an array. */
export function referenceSpectra(comm, { input, cellSize, fftEngine }) {
  const snapshot = openInput(comm, input, { cellSize });
  const setting = { geometry: snapshot.geometry, fftEngine };
  const field = { name: "array", data: snapshot.field(snapshot.fields[0].name), window: "cic" };
  const [shells] = measureSpectra(setting, [{ field, shells: "gimlet" }]);
  return { shells, lines: [0, 1, 2].map((axis) => lineSpectrum(setting, field, axis)) };
}
