/**
 * A mesh takes the waves m + n N for wave m. Moving the particles by half a cell along every axis turns the sign of those
 * aliases for which nx + ny + nz is odd, and which are the strongest. So the mean of two such transforms lacks them.
 */
import type { IntVect } from "../../../../src/amr/index.ts";
import { cosPi, sinPi } from "../../../../src/kernel/index.ts";
import { type ModePlane, modeNumber } from "../../../../src/solvers/index.ts";

/** Gives a function that turns a plane of modes D into (D + D' exp(i pi sum m / n)) / 2, with D' those of the moved. */
export function interlacingOf(size: IntVect): (modes: ModePlane, moved: ModePlane) => void {
  const [[cosX, cosY, cosZ], [sinX, sinY, sinZ]] = [cosPi, sinPi].map((part) =>
    size.map((n) => Float64Array.from({ length: n }, (_, m) => part(modeNumber(m, n) / n))),
  );
  return ({ j, first, count, parts, stride }, moved) => {
    for (let k = 0; k < cosZ.length; k++) {
      const cosRow = cosY[j] * cosZ[k] - sinY[j] * sinZ[k];
      const sinRow = sinY[j] * cosZ[k] + cosY[j] * sinZ[k];
      for (let n = 0; n < count; n++) {
        const cos = cosX[first + n] * cosRow - sinX[first + n] * sinRow;
        const sin = sinX[first + n] * cosRow + cosX[first + n] * sinRow;
        const real = moved.parts[2 * n + k * moved.stride];
        const imaginary = moved.parts[2 * n + 1 + k * moved.stride];
        const at = 2 * n + k * stride;
        parts[at] = (parts[at] + (real * cos - imaginary * sin)) / 2;
        parts[at + 1] = (parts[at + 1] + (real * sin + imaginary * cos)) / 2;
      }
    }
  };
}
