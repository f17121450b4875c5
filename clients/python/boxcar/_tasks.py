"""A function for each built-in task. `npm run generate` writes this file from the tasks' schemas."""

# fmt: off
from collections.abc import Sequence
from typing import Literal

from ._calling.call import PathLike, Source, call
from ._calling.result import Result

__all__ = [
    "contour",
    "fof",
    "fragments",
    "gimlet",
    "halos",
    "lya",
    "mass_function",
    "merger_tree",
    "moments",
    "msd",
    "p1d",
    "pdf",
    "persistence",
    "projection",
    "regions",
    "slice",
    "spectrum",
    "subhalos",
    "temperature_density",
    "tree",
]


def contour(
    source: Source,
    *,
    field: str | None = None,
    isovalue: float | Sequence[float] | None = None,
    relative: bool | None = None,
    color: str | None = None,
    closed: bool | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Write watertight isosurfaces as VTK XML.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: density)
    isovalue: one or more values of the field (default: between its mean and its maximum)
    relative: isovalues are multiples of the field's mean (default: False)
    color: the field that colours the surface, or "" (default: Temp, if there is one)
    closed: close surfaces along the walls that they meet (default: False)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "contour",
        source,
        {
            "field": field,
            "isovalue": isovalue,
            "relative": relative,
            "color": color,
            "closed": closed,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def fof(
    source: Source,
    *,
    species: str | None = None,
    link: float | None = None,
    min_particles: int | None = None,
    profile_bins: int | None = None,
    members: bool | None = None,
    picture: bool | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Find friends-of-friends halos of particles, and measure them.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    species: the particles to group (default: DM, or the only species)
    link: friends are at most this far apart, in mean particle spacings (default: 0.2)
    min_particles: a group is kept if it has at least this many particles (default: 20)
    profile_bins: if not 0, each halo gets a density profile with this many bins, from 0.02 to 2 times its r200m
        (default: 0)
    members: list the ids of each halo's particles (default: False)
    picture: draw the particles and their halos
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "fof",
        source,
        {
            "species": species,
            "link": link,
            "minParticles": min_particles,
            "profileBins": profile_bins,
            "members": members,
            "picture": picture,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def fragments(
    source: Source,
    *,
    field: str | None = None,
    threshold: float | None = None,
    absolute: bool | None = None,
    min_cells: int | None = None,
    density: str | None = None,
    velocity: Sequence[str] | None = None,
    largest: int | None = None,
    bins_per_decade: int | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the mass, motion and shape of each region above a threshold.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field that marks the material, such as a volume fraction (default: density)
    threshold: cells at or above it are material (default: between the mean and the maximum)
    absolute: the threshold is a value of the field, not a multiple of its mean (default: False)
    min_cells: a fragment is kept if it has at least this many cells (default: 1)
    density: the field whose integral is the mass (default: density, or the field)
    velocity: its components, from x on (default: x_velocity, y_velocity and z_velocity, as far as there are any)
    largest: how many of the heaviest fragments have their surfaces written (default: 20)
    bins_per_decade: bins of the histograms in each factor of ten (default: 5)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "fragments",
        source,
        {
            "field": field,
            "threshold": threshold,
            "absolute": absolute,
            "minCells": min_cells,
            "density": density,
            "velocity": velocity,
            "largest": largest,
            "binsPerDecade": bins_per_decade,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def gimlet(
    source: Source,
    *,
    density_field: str | None = None,
    temperature_field: str | None = None,
    treecool: PathLike | None = None,
    redshift: float | None = None,
    hydrogen_fraction: float | None = None,
    neutral_field: str | None = None,
    velocity_fields: Sequence[str] | None = None,
    hubble: float | None = None,
    omega_matter: float | None = None,
    axis: Literal["x", "y", "z", "all"] | None = None,
    mean_flux: float | Sequence[float] | None = None,
    tau_eff: float | Sequence[float] | None = None,
    flux_table: PathLike | None = None,
    profile: Literal["doppler", "voigt"] | None = None,
    constants: Literal["standard", "gimlet"] | None = None,
    level: int | None = None,
    flux_bins: int | None = None,
    mu_bins: int | None = None,
    shells: Literal["centred", "floor", "gimlet"] | None = None,
    fft_engine: Literal["boxcar", "fftw"] | None = None,
    fit_min: float | None = None,
    fit_max: float | None = None,
    weight: Literal["volume", "mass"] | None = None,
    edges: Literal["gimlet", "data"] | None = None,
    dark_matter: bool | None = None,
    dark_matter_field: str | None = None,
    window: Literal["none", "ngp", "cic", "tsc"] | None = None,
    shot_noise: float | None = None,
    skewers: bool | None = None,
    skewer_stride: int | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the forest, the thermal state, and all densities' PDFs and spectra.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    density_field: the comoving gas density, in solar masses per Mpc^3 (default: density)
    temperature_field: the temperature in K (default: Temp, or else from rho_e)
    treecool: a TREECOOL table of the UV background (default: the snapshot's own rates)
    redshift: the redshift, if the input does not say
    hydrogen_fraction: hydrogen's share of the mass (default: the input's, or 0.76)
    neutral_field: neutral hydrogen per proper cm^3 (default: n_HI, or else from equilibrium)
    velocity_fields: the peculiar velocities along x, y and z, in km/s (default: x_velocity or xmom / density, and so
        on)
    hubble: h (default: the input's)
    omega_matter: Omega_m of a flat universe (default: the input's)
    axis: the line of sight (default: "all")
    mean_flux: rescale the depth to this mean flux
    tau_eff: rescale the depth to this -ln(mean flux)
    flux_table: or to a table with the columns z, and mean_flux or tau_eff
    profile: thermal broadening alone, or with damping wings (default: "doppler")
    constants: whose atomic constants to use (default: "standard")
    level: the level to use, which must cover the domain (default: the finest that does)
    flux_bins: the bins of the flux PDF (default: 50)
    mu_bins: the bins of mu in P(k, mu) (default: 4)
    shells: shell n is [n - 1/2, n + 1/2) kF if centred, and [n, n + 1) kF if floor; gimlet's widen from 11 kF (default:
        "centred")
    fft_engine: boxcar's own FFT, or the system's fftw (default: "boxcar")
    fit_min: the least density / mean in the fit for T0 and gamma (default: 0.3)
    fit_max: the greatest (default: 3)
    weight: what a cell counts for (default: "volume")
    edges: the PDFs' ranges: Gimlet's fixed ones, or the data's (default: "gimlet")
    dark_matter: measure dark matter too, unless the simulation says that it has none (default: True)
    dark_matter_field: the dark matter density (default: particle_mass_density)
    window: the dark matter's deposit, whose window is divided out (default: "none")
    shot_noise: white noise to subtract from the dark matter's power, V / N in Mpc^3 (default: 0)
    skewers: save the optical depth and the flux as .npy arrays (default: False)
    skewer_stride: save every so many lines, in both directions (default: 1)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "gimlet",
        source,
        {
            "densityField": density_field,
            "temperatureField": temperature_field,
            "treecool": treecool,
            "redshift": redshift,
            "hydrogenFraction": hydrogen_fraction,
            "neutralField": neutral_field,
            "velocityFields": velocity_fields,
            "hubble": hubble,
            "omegaMatter": omega_matter,
            "axis": axis,
            "meanFlux": mean_flux,
            "tauEff": tau_eff,
            "fluxTable": flux_table,
            "profile": profile,
            "constants": constants,
            "level": level,
            "fluxBins": flux_bins,
            "muBins": mu_bins,
            "shells": shells,
            "fftEngine": fft_engine,
            "fitMin": fit_min,
            "fitMax": fit_max,
            "weight": weight,
            "edges": edges,
            "darkMatter": dark_matter,
            "darkMatterField": dark_matter_field,
            "window": window,
            "shotNoise": shot_noise,
            "skewers": skewers,
            "skewerStride": skewer_stride,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def halos(
    source: Source,
    *,
    field: str | None = None,
    boundary: float | Sequence[float] | None = None,
    peak: float | Sequence[float] | None = None,
    absolute: bool | None = None,
    connectivity: Literal[6, 14, 26] | None = None,
    min_cells: int | None = None,
    integrals: Sequence[str] | None = None,
    means: Sequence[str] | None = None,
    weight: str | None = None,
    picture: bool | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Find the connected regions above a threshold.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: all matter)
    boundary: a cell belongs to a halo if its value is at least this; a list gives a catalog each (default: 81.66)
    peak: a halo is kept if its highest value is at least this (default: the boundary); one, or one for each boundary
    absolute: thresholds are values of the field, not multiples of its mean (default: False)
    connectivity: neighbours of a cell: 6, 14 (as in Reeber) or 26 (default: 14)
    min_cells: a halo is kept if it has at least this many cells (default: 1)
    integrals: fields to integrate over each halo, such as density for its gas mass
    means: fields to average over each halo, weighted by mass, such as Temp
    weight: the density that weights the means (default: the field searched)
    picture: draw the field and its halos, which takes two more passes over it
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "halos",
        source,
        {
            "field": field,
            "boundary": boundary,
            "peak": peak,
            "absolute": absolute,
            "connectivity": connectivity,
            "minCells": min_cells,
            "integrals": integrals,
            "means": means,
            "weight": weight,
            "picture": picture,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def lya(
    source: Source,
    *,
    density_field: str | None = None,
    temperature_field: str | None = None,
    treecool: PathLike | None = None,
    redshift: float | None = None,
    hydrogen_fraction: float | None = None,
    neutral_field: str | None = None,
    velocity_fields: Sequence[str] | None = None,
    hubble: float | None = None,
    omega_matter: float | None = None,
    axis: Literal["x", "y", "z", "all"] | None = None,
    mean_flux: float | Sequence[float] | None = None,
    tau_eff: float | Sequence[float] | None = None,
    flux_table: PathLike | None = None,
    profile: Literal["doppler", "voigt"] | None = None,
    constants: Literal["standard", "gimlet"] | None = None,
    level: int | None = None,
    flux_bins: int | None = None,
    mu_bins: int | None = None,
    shells: Literal["centred", "floor", "gimlet"] | None = None,
    fft_engine: Literal["boxcar", "fftw"] | None = None,
    skewers: bool | None = None,
    skewer_stride: int | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the Lyman-alpha forest's mean flux, PDF and spectra.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    density_field: the comoving gas density, in solar masses per Mpc^3 (default: density)
    temperature_field: the temperature in K (default: Temp, or else from rho_e)
    treecool: a TREECOOL table of the UV background (default: the snapshot's own rates)
    redshift: the redshift, if the input does not say
    hydrogen_fraction: hydrogen's share of the mass (default: the input's, or 0.76)
    neutral_field: neutral hydrogen per proper cm^3 (default: n_HI, or else from equilibrium)
    velocity_fields: the peculiar velocities along x, y and z, in km/s (default: x_velocity or xmom / density, and so
        on)
    hubble: h (default: the input's)
    omega_matter: Omega_m of a flat universe (default: the input's)
    axis: the line of sight (default: "all")
    mean_flux: rescale the depth to this mean flux
    tau_eff: rescale the depth to this -ln(mean flux)
    flux_table: or to a table with the columns z, and mean_flux or tau_eff
    profile: thermal broadening alone, or with damping wings (default: "doppler")
    constants: whose atomic constants to use (default: "standard")
    level: the level to use, which must cover the domain (default: the finest that does)
    flux_bins: the bins of the flux PDF (default: 50)
    mu_bins: the bins of mu in P(k, mu) (default: 4)
    shells: shell n is [n - 1/2, n + 1/2) kF if centred, and [n, n + 1) kF if floor; gimlet's widen from 11 kF (default:
        "centred")
    fft_engine: boxcar's own FFT, or the system's fftw (default: "boxcar")
    skewers: save the optical depth and the flux as .npy arrays (default: False)
    skewer_stride: save every so many lines, in both directions (default: 1)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "lya",
        source,
        {
            "densityField": density_field,
            "temperatureField": temperature_field,
            "treecool": treecool,
            "redshift": redshift,
            "hydrogenFraction": hydrogen_fraction,
            "neutralField": neutral_field,
            "velocityFields": velocity_fields,
            "hubble": hubble,
            "omegaMatter": omega_matter,
            "axis": axis,
            "meanFlux": mean_flux,
            "tauEff": tau_eff,
            "fluxTable": flux_table,
            "profile": profile,
            "constants": constants,
            "level": level,
            "fluxBins": flux_bins,
            "muBins": mu_bins,
            "shells": shells,
            "fftEngine": fft_engine,
            "skewers": skewers,
            "skewerStride": skewer_stride,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def mass_function(
    source: Source,
    *,
    field: str | None = None,
    boundary: float | None = None,
    peak: float | None = None,
    absolute: bool | None = None,
    connectivity: Literal[6, 14, 26] | None = None,
    min_cells: int | None = None,
    bins_per_decade: int | None = None,
    sigma8: float | None = None,
    spectral_index: float | None = None,
    redshift: float | None = None,
    omega_matter: float | None = None,
    omega_baryon: float | None = None,
    hubble: float | None = None,
    finder: Literal["density", "fof"] | None = None,
    link: float | None = None,
    min_particles: int | None = None,
    species: str | None = None,
    mass: Literal["fof", "m200m", "m200c", "m500c"] | None = None,
    resolved_particles: int | None = None,
    force_resolution: float | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Count halos by mass, beside a published fit.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: all matter)
    boundary: a cell belongs to a halo if its value is at least this (default: 81.66)
    peak: a halo is kept if its highest value is at least this (default: the boundary)
    absolute: thresholds are values of the field, not multiples of its mean (default: False)
    connectivity: neighbours of a cell: 6, 14 (as in Reeber) or 26 (default: 14)
    min_cells: a halo is kept if it has at least this many cells (default: 1)
    bins_per_decade: bins in each factor of ten of mass (default: 5)
    sigma8: for the fit: today's linear rms contrast in spheres of 8/h Mpc (default: the run's)
    spectral_index: for the fit: the primordial spectral index (default: the run's)
    redshift: for the fit (default: the snapshot's)
    omega_matter: for the fit, baryons included (default: the snapshot's)
    omega_baryon: for the fit (default: the snapshot's)
    hubble: for the fit: H0 / (100 km/s/Mpc) (default: the snapshot's)
    finder: halos of cells, or friends-of-friends groups (default: fof if one of its options is given)
    link: for fof: in mean particle spacings (default: 0.2)
    min_particles: for fof: the smallest group kept (default: 20)
    species: for fof: the particles to group (default: DM, or the only species)
    mass: for fof: count by the members' mass (fof, the default), or by a spherical one
    resolved_particles: for fof: the resolution limit is at least the mass of this many particles (default: 300)
    force_resolution: for fof: the length below which gravity was softened, which raises that limit (default: the finest
        cell)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "mass-function",
        source,
        {
            "field": field,
            "boundary": boundary,
            "peak": peak,
            "absolute": absolute,
            "connectivity": connectivity,
            "minCells": min_cells,
            "binsPerDecade": bins_per_decade,
            "sigma8": sigma8,
            "spectralIndex": spectral_index,
            "redshift": redshift,
            "omegaMatter": omega_matter,
            "omegaBaryon": omega_baryon,
            "hubble": hubble,
            "finder": finder,
            "link": link,
            "minParticles": min_particles,
            "species": species,
            "mass": mass,
            "resolvedParticles": resolved_particles,
            "forceResolution": force_resolution,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def merger_tree(
    source: Source,
    *,
    field: str | None = None,
    boundary: float | None = None,
    peak: float | None = None,
    absolute: bool | None = None,
    connectivity: Literal[6, 14, 26] | None = None,
    min_cells: int | None = None,
    species: str | None = None,
    min_shared: int | None = None,
    finder: Literal["density", "fof"] | None = None,
    link: float | None = None,
    min_particles: int | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Run the task merger-tree.

    source: the plotfiles of one run, in order, or their folder. The result is that of the last
    field: the field, or a sum of fields such as a+b (default: all matter)
    boundary: a cell belongs to a halo if its value is at least this (default: 81.66)
    peak: a halo is kept if its highest value is at least this (default: the boundary)
    absolute: thresholds are values of the field, not multiples of its mean (default: False)
    connectivity: neighbours of a cell: 6, 14 (as in Reeber) or 26 (default: 14)
    min_cells: a halo is kept if it has at least this many cells (default: 1)
    species: the particles whose ids are followed (default: DM, or the only species)
    min_shared: a descendant takes at least this many of a halo's particles (default: 1)
    finder: halos of cells, or friends-of-friends groups (default: fof if one of its options is given)
    link: for fof: in mean particle spacings (default: 0.2)
    min_particles: for fof: the smallest group kept (default: 20)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "merger-tree",
        source,
        {
            "field": field,
            "boundary": boundary,
            "peak": peak,
            "absolute": absolute,
            "connectivity": connectivity,
            "minCells": min_cells,
            "species": species,
            "minShared": min_shared,
            "finder": finder,
            "link": link,
            "minParticles": min_particles,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def moments(
    source: Source,
    *,
    field: str | Sequence[str] | None = None,
    order: int | None = None,
    weight: str | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Give a field's raw, central and standardized moments.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: one or more fields, or sums of fields such as a+b (default: density)
    order: the highest power (default: 4)
    weight: a field that weights the cells, beside their volume
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "moments",
        source,
        {
            "field": field,
            "order": order,
            "weight": weight,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def msd(
    source: Source,
    *,
    species: str | None = None,
    velocity: Sequence[str] | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Give the particles' mean squared displacement through some plotfiles.

    source: the plotfiles of one run, in order, or their folder. The result is that of the last
    species: the particles to follow (default: DM, or the only ones)
    velocity: their columns of velocity, which choose the periodic image (default: the nearest image)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "msd",
        source,
        {
            "species": species,
            "velocity": velocity,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def p1d(
    source: Source,
    *,
    density_field: str | None = None,
    temperature_field: str | None = None,
    treecool: PathLike | None = None,
    redshift: float | None = None,
    hydrogen_fraction: float | None = None,
    neutral_field: str | None = None,
    velocity_fields: Sequence[str] | None = None,
    hubble: float | None = None,
    omega_matter: float | None = None,
    axis: Literal["x", "y", "z", "all"] | None = None,
    mean_flux: float | Sequence[float] | None = None,
    tau_eff: float | Sequence[float] | None = None,
    flux_table: PathLike | None = None,
    profile: Literal["doppler", "voigt"] | None = None,
    constants: Literal["standard", "gimlet"] | None = None,
    level: int | None = None,
    fft_engine: Literal["boxcar", "fftw"] | None = None,
    mean_fluxes: Sequence[float] | None = None,
    tau_factors: Sequence[float] | None = None,
    t0: Sequence[float] | None = None,
    gamma: Sequence[float] | None = None,
    fit_min: float | None = None,
    fit_max: float | None = None,
    k_edges: Sequence[float] | None = None,
    k_units: Literal["length", "h", "velocity"] | None = None,
    pixel: float | None = None,
    resolution: float | None = None,
    samples: int | None = None,
    bundles: int | None = None,
    skewers: bool | None = None,
    skewer_stride: int | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the forest's 1-D power with its errors, for many mean fluxes and thermal states.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    density_field: the comoving gas density, in solar masses per Mpc^3 (default: density)
    temperature_field: the temperature in K (default: Temp, or else from rho_e)
    treecool: a TREECOOL table of the UV background (default: the snapshot's own rates)
    redshift: the redshift, if the input does not say
    hydrogen_fraction: hydrogen's share of the mass (default: the input's, or 0.76)
    neutral_field: neutral hydrogen per proper cm^3 (default: n_HI, or else from equilibrium)
    velocity_fields: the peculiar velocities along x, y and z, in km/s (default: x_velocity or xmom / density, and so
        on)
    hubble: h (default: the input's)
    omega_matter: Omega_m of a flat universe (default: the input's)
    axis: the line of sight (default: "all")
    mean_flux: rescale the depth to this mean flux
    tau_eff: rescale the depth to this -ln(mean flux)
    flux_table: or to a table with the columns z, and mean_flux or tau_eff
    profile: thermal broadening alone, or with damping wings (default: "doppler")
    constants: whose atomic constants to use (default: "standard")
    level: the level to use, which must cover the domain (default: the finest that does)
    fft_engine: boxcar's own FFT, or the system's fftw (default: "boxcar")
    mean_fluxes: rescale the depth to each of these mean fluxes
    tau_factors: or to each of these multiples of the target's tau_eff, or else the gas's own
    t0: rescale the temperatures to each of these T0, in K
    gamma: and to each of these slopes
    fit_min: the least density / mean in the fit for T0 and gamma (default: 0.3)
    fit_max: the greatest (default: 3)
    k_edges: the edges of the bins (default: a bin for each mode)
    k_units: of k and the power: with km/s, Mpc/h or Mpc (default: "velocity")
    pixel: average the flux over pixels this wide, in km/s
    resolution: smooth the flux by a Gaussian of this FWHM, in km/s
    samples: samples of the depth in each cell (default: one every 5 km/s, up to 16, and one in each pixel)
    bundles: errors come from this many bundles of skewers along each side (default: 4)
    skewers: save the optical depth and column density as skewers.hdf5 (default: False)
    skewer_stride: save every so many lines, in both directions (default: 1)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "p1d",
        source,
        {
            "densityField": density_field,
            "temperatureField": temperature_field,
            "treecool": treecool,
            "redshift": redshift,
            "hydrogenFraction": hydrogen_fraction,
            "neutralField": neutral_field,
            "velocityFields": velocity_fields,
            "hubble": hubble,
            "omegaMatter": omega_matter,
            "axis": axis,
            "meanFlux": mean_flux,
            "tauEff": tau_eff,
            "fluxTable": flux_table,
            "profile": profile,
            "constants": constants,
            "level": level,
            "fftEngine": fft_engine,
            "meanFluxes": mean_fluxes,
            "tauFactors": tau_factors,
            "t0": t0,
            "gamma": gamma,
            "fitMin": fit_min,
            "fitMax": fit_max,
            "kEdges": k_edges,
            "kUnits": k_units,
            "pixel": pixel,
            "resolution": resolution,
            "samples": samples,
            "bundles": bundles,
            "skewers": skewers,
            "skewerStride": skewer_stride,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def pdf(
    source: Source,
    *,
    field: str | None = None,
    bins: int | None = None,
    min: float | None = None,
    max: float | None = None,
    log: bool | None = None,
    relative: bool | None = None,
    weight: Literal["volume", "mass"] | None = None,
    mass_field: str | None = None,
    density_field: str | None = None,
    temperature_field: str | None = None,
    treecool: PathLike | None = None,
    redshift: float | None = None,
    hydrogen_fraction: float | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the distribution of a field's values.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum such as a+b (default: density, or the only field)
    bins: the number of bins (default: 100)
    min: the lowest edge, as a value and not its logarithm (default: the least value)
    max: the highest edge (default: the greatest value)
    log: space the edges logarithmically (default: if nothing is negative and the range is over two decades)
    relative: divide the field by its mean (default: False)
    weight: what a cell counts for (default: "volume")
    mass_field: the density that gives the mass (default: the field if it is one, else density)
    density_field: the comoving gas density, in solar masses per Mpc^3 (default: density)
    temperature_field: the temperature in K (default: Temp, or else from rho_e)
    treecool: a TREECOOL table of the UV background (default: the snapshot's own rates)
    redshift: the redshift, if the input does not say
    hydrogen_fraction: hydrogen's share of the mass (default: the input's, or 0.76)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "pdf",
        source,
        {
            "field": field,
            "bins": bins,
            "min": min,
            "max": max,
            "log": log,
            "relative": relative,
            "weight": weight,
            "massField": mass_field,
            "densityField": density_field,
            "temperatureField": temperature_field,
            "treecool": treecool,
            "redshift": redshift,
            "hydrogenFraction": hydrogen_fraction,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def persistence(
    source: Source,
    *,
    field: str | None = None,
    connectivity: Literal[6, 14, 26] | None = None,
    min_persistence: float | None = None,
    min_ratio: float | None = None,
    absolute: bool | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Pair each maximum with the saddle at which it joins a higher one.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: all matter)
    connectivity: neighbours of a cell: 6, 14 (as in Reeber) or 26 (default: 14)
    min_persistence: keep a peak that is at least this far above its saddle (default: 0)
    min_ratio: keep a peak that is at least this many times its saddle (default: 1)
    absolute: thresholds are values of the field, not multiples of its mean (default: False)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "persistence",
        source,
        {
            "field": field,
            "connectivity": connectivity,
            "minPersistence": min_persistence,
            "minRatio": min_ratio,
            "absolute": absolute,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def projection(
    source: Source,
    *,
    field: str | None = None,
    axis: Literal["x", "y", "z"] | None = None,
    window: Sequence[float] | None = None,
    level: int | None = None,
    max_level: int | None = None,
    method: Literal["integral", "mean", "max", "min"] | None = None,
    weight: str | None = None,
    depth: Sequence[float] | None = None,
    scale: Literal["log", "linear"] | None = None,
    min: float | None = None,
    max: float | None = None,
    colormap: Literal["viridis", "inferno", "blue-red"] | None = None,
    outlines: bool | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Draw a field seen along an axis.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: density)
    axis: the line of sight (default: "z")
    window: the picture's left, right, bottom and top (default: the whole domain)
    level: the level whose cells are the pixels (default: the finest that fits)
    max_level: the finest level that may be chosen, if none is given
    method: what is taken along each line (default: the integral, or with a weight the mean)
    weight: a field that weights the mean
    depth: the two ends of the slab along the axis (default: the whole domain)
    scale: default: log if no value is negative and they span a decade
    min: the low end of the colour bar (default: the least value)
    max: its high end (default: the greatest)
    colormap: blue-red is centred on 0 unless min or max is given (default: "viridis")
    outlines: draw the edge of each refined level (default: False)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "projection",
        source,
        {
            "field": field,
            "axis": axis,
            "window": window,
            "level": level,
            "maxLevel": max_level,
            "method": method,
            "weight": weight,
            "depth": depth,
            "scale": scale,
            "min": min,
            "max": max,
            "colormap": colormap,
            "outlines": outlines,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def regions(
    source: Source,
    *,
    where: Sequence[str] | str | None = None,
    block: int | None = None,
    fields: Sequence[str] | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Save the blocks in which a condition holds, as a plotfile.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    where: a condition on each cell (default: the density is 3 standard deviations above its mean)
    block: the side of the lattice's blocks, in cells of level 0 (default: 8)
    fields: the fields to save (default: all that are stored)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "regions",
        source,
        {
            "where": where,
            "block": block,
            "fields": fields,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def slice(
    source: Source,
    *,
    field: str | None = None,
    axis: Literal["x", "y", "z"] | None = None,
    window: Sequence[float] | None = None,
    level: int | None = None,
    max_level: int | None = None,
    position: float | None = None,
    scale: Literal["log", "linear"] | None = None,
    min: float | None = None,
    max: float | None = None,
    colormap: Literal["viridis", "inferno", "blue-red"] | None = None,
    outlines: bool | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Draw a field in a plane as PNG, with its values as .npy.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: density)
    axis: the line of sight (default: "z")
    window: the picture's left, right, bottom and top (default: the whole domain)
    level: the level whose cells are the pixels (default: the finest that fits)
    max_level: the finest level that may be chosen, if none is given
    position: where the plane cuts the axis (default: the middle)
    scale: default: log if no value is negative and they span a decade
    min: the low end of the colour bar (default: the least value)
    max: its high end (default: the greatest)
    colormap: blue-red is centred on 0 unless min or max is given (default: "viridis")
    outlines: draw the edge of each refined level (default: False)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "slice",
        source,
        {
            "field": field,
            "axis": axis,
            "window": window,
            "level": level,
            "maxLevel": max_level,
            "position": position,
            "scale": scale,
            "min": min,
            "max": max,
            "colormap": colormap,
            "outlines": outlines,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def spectrum(
    source: Source,
    *,
    field: str | None = None,
    cross: str | None = None,
    shells: Literal["centred", "floor", "gimlet"] | None = None,
    contrast: bool | None = None,
    level: int | None = None,
    window: Literal["none", "ngp", "cic", "tsc"] | None = None,
    cross_window: Literal["none", "ngp", "cic", "tsc"] | None = None,
    shot_noise: float | Literal["particles"] | None = None,
    mu_axis: Literal["x", "y", "z"] | None = None,
    mu_bins: int | None = None,
    fft_engine: Literal["boxcar", "fftw"] | None = None,
    species: str | None = None,
    mesh: int | None = None,
    interlace: bool | None = None,
    redshift_space: Literal["x", "y", "z"] | None = None,
    plot_units: Literal["length", "h", "velocity"] | None = None,
    plot_dimensionless: bool | None = None,
    density_field: str | None = None,
    temperature_field: str | None = None,
    treecool: PathLike | None = None,
    redshift: float | None = None,
    hydrogen_fraction: float | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the 3-D power spectrum of particles, of a field's contrast, or of a signed field itself.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum such as a+b (default: density, or the only field)
    cross: a second field, for the cross spectrum
    shells: shell n is [n - 1/2, n + 1/2) kF if centred, and [n, n + 1) kF if floor; gimlet's widen from 11 kF (default:
        "centred")
    contrast: divide by the mean (default: unless the field has negative values, or is a vector's component)
    level: the level to use, which must cover the domain (default: the finest that does)
    window: the deposit that made the field, whose window is divided out (default: "none")
    cross_window: the same for the second field (default: "none")
    shot_noise: the white noise to subtract, in the unit of the power; or particles, to work it out from theirs
        (default: 0)
    mu_axis: the line of sight, for P(k, mu) in real space
    mu_bins: equal bins of mu from 0 to 1 (default: 4)
    fft_engine: boxcar's own FFT, or the system's fftw (default: "boxcar")
    species: deposit these particles, in place of a field (default: DM, if any of the next three is given)
    mesh: for particles: cells along the longest side (default: as on level 0)
    interlace: for particles: deposit twice, half a cell apart, against aliasing (default: 1)
    redshift_space: for particles: move them by their velocities along this axis, and give the multipoles, or with
        muBins P(k, mu)
    plot_units: of the plot: the domain's length, Mpc/h, or km/s (default: "length")
    plot_dimensionless: plot k^3 P / (2 pi^2) in place of P (default: False)
    density_field: the comoving gas density, in solar masses per Mpc^3 (default: density)
    temperature_field: the temperature in K (default: Temp, or else from rho_e)
    treecool: a TREECOOL table of the UV background (default: the snapshot's own rates)
    redshift: the redshift, if the input does not say
    hydrogen_fraction: hydrogen's share of the mass (default: the input's, or 0.76)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "spectrum",
        source,
        {
            "field": field,
            "cross": cross,
            "shells": shells,
            "contrast": contrast,
            "level": level,
            "window": window,
            "crossWindow": cross_window,
            "shotNoise": shot_noise,
            "muAxis": mu_axis,
            "muBins": mu_bins,
            "fftEngine": fft_engine,
            "species": species,
            "mesh": mesh,
            "interlace": interlace,
            "redshiftSpace": redshift_space,
            "plotUnits": plot_units,
            "plotDimensionless": plot_dimensionless,
            "densityField": density_field,
            "temperatureField": temperature_field,
            "treecool": treecool,
            "redshift": redshift,
            "hydrogenFraction": hydrogen_fraction,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def subhalos(
    source: Source,
    *,
    field: str | None = None,
    boundary: float | None = None,
    peak: float | None = None,
    absolute: bool | None = None,
    connectivity: Literal[6, 14, 26] | None = None,
    min_cells: int | None = None,
    integrals: Sequence[str] | None = None,
    means: Sequence[str] | None = None,
    weight: str | None = None,
    min_persistence: float | None = None,
    min_ratio: float | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Find halos and the persistent peaks within them.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: all matter)
    boundary: a cell belongs to a halo if its value is at least this (default: 81.66)
    peak: a halo is kept if its highest value is at least this (default: the boundary)
    absolute: thresholds are values of the field, not multiples of its mean (default: False)
    connectivity: neighbours of a cell: 6, 14 (as in Reeber) or 26 (default: 14)
    min_cells: a halo is kept if it has at least this many cells (default: 1)
    integrals: fields to integrate over each halo, such as density for its gas mass
    means: fields to average over each halo, weighted by mass, such as Temp
    weight: the density that weights the means (default: the field searched)
    min_persistence: keep a peak that is at least this far above its saddle (default: 0)
    min_ratio: keep a peak that is at least this many times its saddle (default: 1)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "subhalos",
        source,
        {
            "field": field,
            "boundary": boundary,
            "peak": peak,
            "absolute": absolute,
            "connectivity": connectivity,
            "minCells": min_cells,
            "integrals": integrals,
            "means": means,
            "weight": weight,
            "minPersistence": min_persistence,
            "minRatio": min_ratio,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def temperature_density(
    source: Source,
    *,
    fit_min: float | None = None,
    fit_max: float | None = None,
    bins: int | None = None,
    min_density: float | None = None,
    max_density: float | None = None,
    min_temperature: float | None = None,
    max_temperature: float | None = None,
    weight: Literal["volume", "mass"] | None = None,
    density_field: str | None = None,
    temperature_field: str | None = None,
    treecool: PathLike | None = None,
    redshift: float | None = None,
    hydrogen_fraction: float | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Measure the gas's temperature-density PDF, and fit T0 and gamma.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    fit_min: the least density / mean in the fit for T0 and gamma (default: 0.3)
    fit_max: the greatest (default: 3)
    bins: the number of bins along each axis (default: 100)
    min_density: the lowest edge, as a multiple of the mean (default: from the data)
    max_density: the highest edge
    min_temperature: the lowest edge, in K (default: from the data)
    max_temperature: the highest edge
    weight: what a cell counts for (default: "volume")
    density_field: the comoving gas density, in solar masses per Mpc^3 (default: density)
    temperature_field: the temperature in K (default: Temp, or else from rho_e)
    treecool: a TREECOOL table of the UV background (default: the snapshot's own rates)
    redshift: the redshift, if the input does not say
    hydrogen_fraction: hydrogen's share of the mass (default: the input's, or 0.76)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "temperature-density",
        source,
        {
            "fitMin": fit_min,
            "fitMax": fit_max,
            "bins": bins,
            "minDensity": min_density,
            "maxDensity": max_density,
            "minTemperature": min_temperature,
            "maxTemperature": max_temperature,
            "weight": weight,
            "densityField": density_field,
            "temperatureField": temperature_field,
            "treecool": treecool,
            "redshift": redshift,
            "hydrogenFraction": hydrogen_fraction,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )


def tree(
    source: Source,
    *,
    field: str | None = None,
    connectivity: Literal[6, 14, 26] | None = None,
    cell_size: float | Sequence[float] | None = None,
    periodic: bool | Sequence[bool] | None = None,
    volume_fraction: str | None = None,
    allow_mismatch: bool | None = None,
    ranks: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Save a field's merge tree, which halos, subhalos, persistence and mass-function take as input.

    source: an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input
    field: the field, or a sum of fields such as a+b (default: all matter)
    connectivity: neighbours of a cell: 6, 14 (as in Reeber) or 26 (default: 14)
    cell_size: the cell size of an array, for all axes or for each (default: 1)
    periodic: for an input that does not say, on all axes or on each; an array is by default
    volume_fraction: the field that has the open part of each cell, or "none" (default: vfrac or the like)
    allow_mismatch: read a Gadget or SWIFT file whose particles do not fit its header
    ranks: the threads that share the work (default: 1)
    out: a folder for the products, which otherwise stay in memory
    """
    return call(
        "tree",
        source,
        {
            "field": field,
            "connectivity": connectivity,
        },
        cellSize=cell_size,
        periodic=periodic,
        volumeFraction=volume_fraction,
        allowMismatch=allow_mismatch,
        ranks=ranks,
        out=out,
    )
