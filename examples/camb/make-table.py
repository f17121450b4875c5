"""Writes CAMB's transfer functions at one redshift: python make-table.py REDSHIFT FILE"""

import sys

import camb
import numpy as np

TITLES = "k/h CDM baryon photon nu mass_nu total no_nu total_de Weyl v_CDM v_b v_b-v_c"

redshift = float(sys.argv[1])
h = 0.675
omega_m = 0.31
omega_b = 0.0487

parameters = camb.set_params(
    H0=100 * h, ombh2=omega_b * h**2, omch2=(omega_m - omega_b) * h**2, mnu=0, As=2.1e-9, ns=0.965
)
parameters.set_matter_power(redshifts=sorted({redshift, 0}, reverse=True), kmax=200)
results = camb.get_results(parameters)
header = (
    f"CAMB {camb.__version__} at redshift z={redshift:g}\n"
    f"Omega_m = {omega_m}, Omega_b = {omega_b}, h = {h}, n_s = 0.965, sigma_8 = {results.get_sigma8_0():.4f}\n"
    f"{TITLES}"
)
np.savetxt(sys.argv[2], results.get_matter_transfer_data().transfer_data[:, :, 0].T, fmt="%.6e", header=header)
