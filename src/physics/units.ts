/**
 * Nyx's units: solar masses, comoving Mpc without any factor of h, and proper peculiar km/s. Time is then in
 * Mpc / (km/s), density is comoving, and specific energy is in (km/s)^2. The constants are those of CODATA 2014.
 */
const SOLAR_MASS_G = 1.98848e33;
export const MPC_CM = 3.0856776e24;
export const KM_CM = 1e5;
export const TIME_UNIT_S = MPC_CM / KM_CM;
export const YEARS_PER_TIME_UNIT = TIME_UNIT_S / (365.25 * 86400);
export const DENSITY_UNIT_CGS = SOLAR_MASS_G / (MPC_CM * MPC_CM * MPC_CM);

/** In Mpc (km/s)^2 per solar mass. */
export const GRAVITATIONAL_CONSTANT = (6.67408e-8 * SOLAR_MASS_G) / (MPC_CM * KM_CM * KM_CM);

export const BOLTZMANN_CGS = 1.38064852e-16;
export const PROTON_MASS_G = 1.672621e-24;
export const ATOMIC_MASS_G = 1 / 6.022140857e23;
export const CMB_TEMPERATURE_K = 2.725;
