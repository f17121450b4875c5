/** `boxcar-amr/math`: functions that, unlike `Math`'s, give the same bits on every machine and Node version. */
export { cbrt, cosPi, erf, exp, exp10, log, log10, pow, sinPi } from "../src/math/index.ts";
