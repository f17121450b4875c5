/** `--check` sets the variable, so that it reaches every rank. A plain script is given it by hand. */
export const isChecking = (): boolean => process.env.BOXCAR_CHECK === "1";
