import { type Command, InvalidArgumentError } from "commander";
import { number, numberList, wholeFrom } from "../flags.ts";
import { taskCommand } from "../input-command.ts";

function numberOrPair(text: string): number | number[] {
  const numbers = text.split(",").map(number);
  if (numbers.length > 2) throw new InvalidArgumentError("Expected a number, or A,n for A (1 + z)^n.");
  return numbers.length === 1 ? numbers[0] : numbers;
}

function threeNames(text: string): string[] {
  if (text.split(",").length !== 3) throw new InvalidArgumentError("Expected three fields, as in u,v,w.");
  return text.split(",");
}

/** A task that knows its own fields has no use for --field. */
function gasCommand(...described: Parameters<typeof taskCommand>): Command {
  const command = taskCommand(...described);
  command.options.find(({ long }) => long === "--field")?.hideHelp();
  return command;
}

const addSourceFlags = (command: Command, heading: string): Command =>
  command
    .optionsGroup(heading)
    .option("--treecool <file>", "a TREECOOL table of the UV background; Nyx's plotfiles do not hold its rates")
    .option("--redshift <z>", "the redshift", number)
    .option("--hydrogen-fraction <X>", "hydrogen's share of the mass (default: the input's, or 0.76)", number)
    .option("--density-field <name>", "comoving gas density in solar masses per Mpc^3 (default: density)")
    .option("--temperature-field <name>", "temperature in K (default: Temp, or else from rho_e)");

const FOR_GAPS = "For what the input does not say:";

const addFitFlags = (command: Command): Command =>
  addFitRangeFlags(
    command.option("--weight <kind>", "of PDFs of density and temperature: volume (the default), or mass"),
  );

const addFitRangeFlags = (command: Command): Command =>
  command
    .option("--fit-min <ratio>", "the least density / mean in the fit for T0 and gamma (default: 0.3)", number)
    .option("--fit-max <ratio>", "the greatest (default: 3)", number);

function addAbsorptionFlags(command: Command): Command {
  command
    .option("--axis <axis>", "the line of sight: x, y or z (default: all)")
    .option("--mean-flux <F>", "rescale the optical depth to this mean flux; A,n means A (1 + z)^n", numberOrPair)
    .option("--tau-eff <T>", "or to this -ln(mean flux); A,n means A (1 + z)^n", numberOrPair)
    .option("--flux-table <file>", "or to a table with the columns z, and mean_flux or tau_eff")
    .option("--profile <kind>", "doppler (the default), or voigt for damping wings")
    .option("--constants <whose>", "standard (the default), or gimlet")
    .option(
      "--level <n>",
      "the level to use, which must cover the domain (default: the finest that does)",
      wholeFrom(0),
    )
    .option("--fft-engine <name>", "boxcar (the default), or fftw")
    .option("--skewer-stride <n>", "save only every n-th line, in both directions", wholeFrom(1));
  return addSourceFlags(command, FOR_GAPS)
    .option("--neutral-field <name>", "neutral hydrogen per proper cm^3 (default: n_HI, or else from equilibrium)")
    .option("--velocity-fields <u,v,w>", "peculiar velocities in km/s (default: xmom / density and so on)", threeNames)
    .option("--hubble <h>", "H0 / (100 km/s/Mpc)", number)
    .option("--omega-matter <Om>", "Omega_m of a flat universe", number);
}

const addForestFlags = (command: Command): Command =>
  addAbsorptionFlags(
    command
      .option("--flux-bins <n>", "bins of the flux PDF (default: 50)", wholeFrom(1))
      .option("--mu-bins <n>", "bins of mu in P(k, mu) (default: 4)", wholeFrom(1))
      .option("--shells <kind>", "of 3-D spectra: centred (the default), floor or gimlet")
      .option("--skewers", "with --out, save the optical depth and the flux as .npy arrays"),
  );

function addP1dCommand(boxcar: Command): void {
  const command = gasCommand(
    boxcar,
    "p1d",
    "measure the forest's 1-D power with its errors, for many mean fluxes and thermal states",
    "plt00325 --mean-fluxes 0.6,0.7,0.8 --k-edges 0.005,0.01,0.02,0.04 --resolution 7 --out p1d",
  )
    .option("--mean-fluxes <F,...>", "rescale the optical depth to each of these mean fluxes", numberList)
    .option("--tau-factors <f,...>", "or to these multiples of the target's tau_eff, or else the gas's own", numberList)
    .option("--t0 <K,...>", "rescale the temperatures to each of these T0", numberList)
    .option("--gamma <g,...>", "and to each of these slopes", numberList)
    .option("--k-edges <k,...>", "the edges of the bins (default: a bin for each mode)", numberList)
    .option("--k-units <kind>", "velocity (the default) for s/km, h for h/Mpc, or length for 1/Mpc")
    .option("--pixel <km/s>", "average the flux over pixels this wide", number)
    .option("--resolution <km/s>", "smooth the flux by a Gaussian of this FWHM", number)
    .option("--samples <n>", "samples of the depth in each cell (default: one every 5 km/s, up to 16)", wholeFrom(1))
    .option("--bundles <n>", "errors come from n by n bundles of skewers on each axis (default: 4)", wholeFrom(2))
    .option("--skewers", "with --out, save skewers.hdf5, which fake_spectra can load");
  addAbsorptionFlags(addFitRangeFlags(command));
}

export function addGimletCommands(boxcar: Command): void {
  taskCommand(
    boxcar,
    "pdf",
    "measure the distribution of a field's values",
    "plt00325 --field Temp --bins 50 --min 1e3 --max 1e6",
  )
    .option("--bins <n>", "how many bins (default: 100)", wholeFrom(1))
    .option("--min <value>", "the lowest edge (default: from the data)", number)
    .option("--max <value>", "the highest edge (default: from the data)", number)
    .option("--log", "logarithmic bins (default: if the values span over two decades)")
    .option("--no-log", "linear bins")
    .option("--relative", "divide the field by its mean")
    .option("--weight <kind>", "volume (the default), or mass")
    .option("--mass-field <name>", "the density that gives the mass (default: the field if it is one, else density)");
  for (const command of boxcar.commands.filter((one) => ["spectrum", "pdf"].includes(one.name()))) {
    addSourceFlags(command, "For the field n_HI, neutral hydrogen in ionisation equilibrium:");
  }

  addForestFlags(
    gasCommand(
      boxcar,
      "lya",
      "measure the Lyman-alpha forest's mean flux, PDF and spectra",
      "plt00325 --treecool TREECOOL_middle --tau-eff 0.0023,3.65 --out forest",
    ),
  );

  addP1dCommand(boxcar);

  addSourceFlags(
    addFitFlags(
      gasCommand(
        boxcar,
        "temperature-density",
        "measure the gas's temperature-density PDF, and fit T0 and gamma",
        "plt00325 --out thermal",
      ),
    )
      .option("--bins <n>", "how many bins along each axis (default: 100)", wholeFrom(1))
      .option("--min-density <ratio>", "the lowest edge, as a multiple of the mean (default: from the data)", number)
      .option("--max-density <ratio>", "the highest edge", number)
      .option("--min-temperature <K>", "the lowest edge (default: from the data)", number)
      .option("--max-temperature <K>", "the highest edge", number),
    FOR_GAPS,
  );

  addForestFlags(
    addFitFlags(
      gasCommand(
        boxcar,
        "gimlet",
        "measure the forest, the thermal state, and all densities' PDFs and spectra",
        "plt00325 --treecool TREECOOL_middle --window cic --out all",
      ),
    )
      .option("--edges <whose>", "the PDFs' ranges: gimlet (the default) for fixed ones, or data")
      .option("--window <deposit>", "divide this out of the dark matter: none (the default), ngp, cic or tsc")
      .option("--shot-noise <Mpc3>", "subtract this, V / N, from the dark matter's power (default: 0)", number)
      .option("--no-dark-matter", "measure only the gas"),
  ).option("--dark-matter-field <name>", "dark matter density (default: particle_mass_density)");
}
