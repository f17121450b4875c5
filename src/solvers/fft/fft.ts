import type { Box, MultiFab } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { type FftEngine, planeClassOf } from "./engine.ts";
import { PencilExchange, requireCover } from "./pencil-exchange.ts";
import { copyPencilPlane } from "./pencil-planes.ts";
import { Pencils } from "./pencils.ts";
import type { Plane } from "./plane.ts";
import { Transpose } from "./transpose.ts";

/**
 * The modes (i, j, k) of one j, for `count` values of i from `first`, and k from 0 to nz - 1. Over all ranks i goes from
 * 0 to nx / 2; the modes of negative i are conjugates of these. The real part of mode (first + n, k) is
 * `parts[2 * n + k * stride]`, and its imaginary part is next. The array is lent for one visit.
 */
export interface ModePlane {
  readonly j: number;
  readonly first: number;
  readonly count: number;
  readonly parts: Float64Array;
  readonly stride: number;
}

/** The signed number of waves across the domain that an index of a transform stands for. Nyquist's is positive. */
export const modeNumber = (index: number, length: number): number => (2 * index <= length ? index : index - length);

/**
 * Transforms of real fields on a domain of any size: F(m) = sum over cells c of f(c) exp(-2 pi i sum m c / n), with c
 * counted from the domain's low corner. Neither direction is normalised, so there and back multiplies by the number of
 * cells. Ranks hold slabs, or pencils if they are many. Either way each line goes through the same 1-D
 * transform, along x, then y, then z, so the bits do not depend on ranks or boxes.
 *
 * Modes are not kept: each of this rank's planes is shown to a callback while it is in the cache.
 */
export class Fft {
  readonly domain: Box;
  readonly #pencils: Pencils;
  /** This rank's pencil along x, if it has one. */
  readonly #pencil: Box | undefined;
  readonly #plane: Plane;
  readonly #exchange = new PencilExchange();

  /**
   * Every rank makes one, though that sends nothing. Keep it: its buffers and plans serve every call.
   * Backward transforms are our own with either engine.
   */
  constructor(comm: Communicator, domain: Box, engine: FftEngine = "boxcar") {
    const planeClass = planeClassOf(engine);
    this.domain = domain;
    this.#pencils = new Pencils(comm, domain, planeClass);
    const { layout } = this.#pencils;
    [this.#pencil] = layout.owners.ownedBy(comm.rank).map((index) => layout.boxes.get(index));
    this.#plane = new planeClass(domain.size);
  }

  /** Collective. Shows `read` the modes of `field - offset`. Taking off the mean keeps its round-off out of the rest. */
  forward(field: MultiFab, read: (modes: ModePlane) => void, offset = 0): void {
    this.#forwardXY(field, offset);
    for (let n = 0; n < this.#pencils.yPlanes.count; n++) read(this.#forwardZ(n));
  }

  /**
   * Collective. Sets the valid cells of `field` from the modes that `write` puts in each plane, which starts as zeros.
   * At i = 0 and i = nx / 2, mode (-j, -k) should be the conjugate of mode (j, k).
   */
  backward(write: (modes: ModePlane) => void, field: MultiFab): void {
    for (let n = 0; n < this.#pencils.yPlanes.count; n++) {
      const modes = this.#modes(n);
      for (let k = 0, at = 0; k < this.domain.size[2]; k++, at += modes.stride) {
        modes.parts.fill(0, at, at + this.#pencils.width);
      }
      write(modes);
      this.#backwardZ(n);
    }
    this.#backwardXY(field);
  }

  /** Collective. Forward from `source`, and backward into `target`, which may be the same, with the modes changed. */
  filter(source: MultiFab, change: (modes: ModePlane) => void, target: MultiFab): void {
    this.#forwardXY(source, 0);
    for (let n = 0; n < this.#pencils.yPlanes.count; n++) {
      change(this.#forwardZ(n));
      this.#backwardZ(n);
    }
    this.#backwardXY(target);
  }

  /** Passes its buffers on to the next `Fft` of this rank. */
  release(): void {
    Transpose.release([this.#pencils.xToY, this.#pencils.yToZ]);
  }

  #forwardXY(field: MultiFab, offset: number): void {
    const pencils = this.#pencils;
    const pencil = this.#pencil;
    requireCover(field, this.domain);
    const pieces = this.#exchange.toPencils(field, pencils.layout);
    for (let n = 0; pencil && n < pencils.zPlanes.count; n++) {
      copyPencilPlane("load", pieces, pencil, n, this.#plane);
      this.#plane.forwardRows(pencils.rows.count, offset);
      if (pencils.areSlabs) this.#forwardY(n);
      else pencils.moveRows("store", n, this.#plane);
    }
    if (!pencils.areSlabs) {
      pencils.xToY.exchangeTo("after");
      for (let n = 0; n < pencils.zPlanes.count; n++) {
        pencils.moveZPlane("load", n, this.#plane, "after");
        this.#forwardY(n);
      }
    }
    pencils.yToZ.exchangeTo("after");
  }

  #backwardXY(field: MultiFab): void {
    const pencils = this.#pencils;
    const pencil = this.#pencil;
    requireCover(field, this.domain);
    pencils.yToZ.exchangeTo("before");
    if (!pencils.areSlabs) {
      for (let n = 0; n < pencils.zPlanes.count; n++) {
        this.#backwardY(n);
        pencils.moveZPlane("store", n, this.#plane, "after");
      }
      pencils.xToY.exchangeTo("before");
    }
    this.#exchange.fromPencils(pencils.layout, field, (pieces) => {
      for (let n = 0; pencil && n < pencils.zPlanes.count; n++) {
        if (pencils.areSlabs) this.#backwardY(n);
        else pencils.moveRows("load", n, this.#plane);
        this.#plane.backwardRows(pencils.rows.count);
        copyPencilPlane("store", pieces, pencil, n, this.#plane);
      }
    });
  }

  #forwardY(n: number): void {
    this.#plane.forwardColumns(1, this.#pencils.width);
    this.#pencils.moveZPlane("store", n, this.#plane, "before");
  }

  #backwardY(n: number): void {
    this.#pencils.moveZPlane("load", n, this.#plane, "before");
    this.#plane.backwardColumns(1, this.#pencils.width);
  }

  #forwardZ(n: number): ModePlane {
    this.#pencils.moveYPlane("load", n, this.#plane);
    this.#plane.forwardColumns(2, this.#pencils.width);
    return this.#modes(n);
  }

  #backwardZ(n: number): void {
    this.#plane.backwardColumns(2, this.#pencils.width);
    this.#pencils.moveYPlane("store", n, this.#plane);
  }

  #modes(n: number): ModePlane {
    const { data, stride } = this.#plane;
    const { modes, yPlanes } = this.#pencils;
    return { j: yPlanes.first + n, ...modes, parts: data, stride };
  }
}
