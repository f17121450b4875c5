/**
 * Interpolation by B-splines of degree five. At half the Nyquist wavenumber it errs by at most 0.3% of a wave's
 * amplitude, where cubic ones err by 2.8% and straight lines by 29%.
 */
import type { ReadonlyArray3 } from "../../../../src/amr/index.ts";
import { cosPi } from "../../../../src/kernel/index.ts";

/** A point takes coefficients from up to so many cells away. */
export const SPLINE_REACH = 3;
const WIDTH = 2 * SPLINE_REACH;

/** For each of the six points around t in [0, 1): 120 times its weight, by falling powers of t. */
const POLYNOMIALS = new Float64Array(
  [
    [-1, 5, -10, 10, -5, 1],
    [5, -20, 20, 20, -50, 26],
    [-10, 30, 0, -60, 0, 66],
    [10, -20, -20, 20, 50, 26],
    [-5, 5, 10, 10, 5, 1],
    [1, 0, 0, 0, 0, 0],
  ].flat(),
);

/** Along one axis, turns the modes of a field into those of the coefficients of the spline through its values. */
export const splineFilter = (halfTurns: number): number =>
  120 / (66 + 52 * cosPi(halfTurns) + 2 * cosPi(2 * halfTurns));

/** The weights at one point, for any number of arrays of coefficients that have one shape. */
export class SplinePoint {
  readonly #weights = new Float64Array(3 * WIDTH);
  readonly #slopes = new Float64Array(3 * WIDTH);
  readonly #strides: readonly number[];
  #corner = 0;

  constructor(shape: ReadonlyArray3) {
    this.#strides = [shape.stride(0), shape.stride(1), shape.stride(2)];
  }

  /** `offset` is in cells from the one at `index`, so that the weights do not depend on where the array begins. */
  moveTo(index: number, offset: Float64Array): void {
    this.#corner = index;
    for (let axis = 0; axis < 3; axis++) {
      const whole = Math.floor(offset[axis]);
      const t = offset[axis] - whole;
      this.#corner += (whole + 1 - SPLINE_REACH) * this.#strides[axis];
      for (let point = 0; point < WIDTH; point++) {
        let value = 0;
        let slope = 0;
        for (let term = 0; term < WIDTH; term++) {
          slope = slope * t + value;
          value = value * t + POLYNOMIALS[point * WIDTH + term];
        }
        this.#weights[axis * WIDTH + point] = value * (1 / 120);
        this.#slopes[axis * WIDTH + point] = slope * (1 / 120);
      }
    }
  }

  value(coefficients: Float64Array): number {
    const weights = this.#weights;
    const [, jStride, kStride] = this.#strides;
    let sum = 0;
    for (let k = 0; k < WIDTH; k++) {
      let plane = 0;
      for (let j = 0; j < WIDTH; j++)
        plane += weights[WIDTH + j] * alongRow(weights, coefficients, this.#corner + j * jStride + k * kStride);
      sum += weights[2 * WIDTH + k] * plane;
    }
    return sum;
  }

  /** Also puts the three derivatives, per cell, into `gradient`. */
  valueAndGradient(coefficients: Float64Array, gradient: Float64Array): number {
    const weights = this.#weights;
    const slopes = this.#slopes;
    const [, jStride, kStride] = this.#strides;
    let sum = 0;
    gradient.fill(0);
    for (let k = 0; k < WIDTH; k++) {
      let plane = 0;
      let byX = 0;
      let byY = 0;
      for (let j = 0; j < WIDTH; j++) {
        const start = this.#corner + j * jStride + k * kStride;
        const row = alongRow(weights, coefficients, start);
        plane += weights[WIDTH + j] * row;
        byX += weights[WIDTH + j] * alongRow(slopes, coefficients, start);
        byY += slopes[WIDTH + j] * row;
      }
      sum += weights[2 * WIDTH + k] * plane;
      gradient[0] += weights[2 * WIDTH + k] * byX;
      gradient[1] += weights[2 * WIDTH + k] * byY;
      gradient[2] += slopes[2 * WIDTH + k] * plane;
    }
    return sum;
  }
}

const alongRow = (w: Float64Array, c: Float64Array, at: number): number =>
  w[0] * c[at] + w[1] * c[at + 1] + w[2] * c[at + 2] + (w[3] * c[at + 3] + w[4] * c[at + 4] + w[5] * c[at + 5]);
