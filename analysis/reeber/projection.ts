import type { Box, MultiFab } from "../../src/amr/index.ts";
import { rounderFor } from "../../src/comm/index.ts";
import { exponentOf } from "../../src/kernel/index.ts";

/** Pixel (i, j) is `values[i + width * j]`. */
export interface Projection {
  readonly width: number;
  readonly height: number;
  readonly values: Float64Array;
}

/** The cells along one axis, shared as evenly as can be among pixels. */
interface Binning {
  /** By cell, counted from the domain's corner. */
  readonly pixelOf: Int32Array;
  /** By pixel. */
  readonly cells: Int32Array;
}

const MOST_PIXELS = 512;

/** Collective. Rank 0 gets the mean along z, at most 512 pixels a side. Cells that no box holds count as zero. */
export function projectAlongZ(data: MultiFab, domain: Box): Projection | undefined {
  const x = binning(domain.size[0]);
  const y = binning(domain.size[1]);
  const width = x.cells.length;
  const height = y.cells.length;
  const depth = domain.size[2];
  // Terms are scaled to 1 at most, and pre-rounded so that the most that a pixel can take add up exactly.
  const unit = Math.max(greatestMagnitude(data), 1e-300);
  const rounder = rounderFor(exponentOf(Math.max(...x.cells) * Math.max(...y.cells) * depth) - 50);
  const sums = new Float64Array(width * height);
  for (const fab of data.localFabs()) {
    const array = fab.read();
    const pixels = x.pixelOf.subarray(fab.box.lo[0] - domain.lo[0], fab.box.hi[0] - domain.lo[0] + 1);
    array.forEachRow(fab.box, (start, _end, j) =>
      addRow(array.data, start, 1 / unit, rounder, sums, width * y.pixelOf[j - domain.lo[1]], pixels),
    );
  }
  const totals = data.comm.reduce(sums, (lower, higher) => lower.map((sum, pixel) => sum + higher[pixel]));
  const terms = (pixel: number): number => x.cells[pixel % width] * y.cells[Math.floor(pixel / width)] * depth;
  return totals && { width, height, values: totals.map((sum, pixel) => (sum / terms(pixel)) * unit) };
}

function binning(length: number): Binning {
  const cells = new Int32Array(Math.ceil(length / Math.ceil(length / MOST_PIXELS)));
  const pixelOf = Int32Array.from({ length }, (_, cell) => Math.floor(((cell + 0.5) * cells.length) / length));
  for (const pixel of pixelOf) cells[pixel]++;
  return { pixelOf, cells };
}

/** Collective. Of the finite values: a cell under a finer level may hold anything. */
function greatestMagnitude(data: MultiFab): number {
  const greatest = new Float64Array(1);
  for (const fab of data.localFabs()) {
    const array = fab.read();
    array.forEachRow(fab.box, (start, end) => widen(greatest, array.data, start, end));
  }
  return data.comm.max(greatest[0]);
}

function widen(greatest: Float64Array, values: Float64Array, start: number, end: number): void {
  for (let n = start; n < end; n++) {
    const size = Math.abs(values[n]);
    if (size > greatest[0] && size < Infinity) greatest[0] = size;
  }
}

function addRow(
  values: Float64Array,
  start: number,
  scale: number,
  rounder: number,
  sums: Float64Array,
  row: number,
  pixels: Int32Array,
): void {
  for (let i = 0; i < pixels.length; i++) sums[row + pixels[i]] += values[start + i] * scale + rounder - rounder;
}
