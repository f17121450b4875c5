// Plotfiles that WarpX, REMORA and Nyx wrote, and Nyx's own in the form of its HDF5 snapshots.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { findHalos } from "#analysis/reeber/index";
import { summarize, totalVolume } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { openInput } from "#src/io/index";
import { hasShared, pythonWith, shared } from "../support/optional.js";
import { boxcar, pythonJson, scratchFolder } from "../support/process.js";

const solo = Communicator.solo();
const python = hasShared() && pythonWith("yt", "h5py");
const open = (name: string) => openInput(solo, shared(`real-files/${name}`));
const near = (value: number, digits: number) => expect.closeTo(value, digits - Math.log10(Math.abs(value)));
const lya32 = shared("nyx/runs/lya32/plt00325");

/** As Nyx's converter does it, with the fields as yt reads them. */
const CONVERT = `
import sys, h5py, numpy as np, yt
yt.set_log_level(50)
ds = yt.load(sys.argv[1], hint="nyx")
grid = ds.covering_grid(0, ds.domain_left_edge, ds.domain_dimensions)
rho, dark, temperature = (grid["boxlib", name].d for name in ("density", "particle_mass_density", "Temp"))
omega_m, omega_b, h = (float(ds.parameters[f"nyx.comoving_{name}"]) for name in ("OmM", "OmB", "h"))
with h5py.File(sys.argv[2], "w") as file:
    file.attrs["format"] = np.string_("nyx-lyaf")
    file.create_group("domain").attrs.update(shape=np.int32(rho.shape), size=ds.domain_width.d * h)
    file.create_group("universe").attrs.update(
        omega_b=omega_b, omega_m=omega_m, omega_l=1 - omega_m, hubble=h, redshift=ds.current_redshift)
    fields = {"baryon_density": (rho / rho.mean(), "(mean)"), "dm_density": (dark / dark.mean(), "(mean)"),
              "temperature": (temperature, "K"),
              **{f"velocity_{a}": (1e5 * grid["boxlib", a + "mom"].d / rho, "cm/s") for a in "xyz"}}
    for name, (values, units) in fields.items():
        file.create_dataset(f"native_fields/{name}", data=values, dtype="f4").attrs["units"] = np.string_(units)
print(0)`;

describe.skipIf(!hasShared())("real files", () => {
  test("WarpX's have the walls of their job information", () => {
    expect(open("warpx-3d").geometry.periodic).toEqual([true, true, false]);
    expect(open("warpx-1d").geometry.periodic[0]).toBe(false);
  });

  test("WarpX's RZ is a cylinder", () => {
    const snapshot = open("warpx-rz");
    expect(snapshot.attributes).toEqual({ coordinates: "cylindrical" });
    expect(snapshot.geometry.periodic.slice(0, 2)).toEqual([false, true]);
    expect(totalVolume(snapshot)).toEqual(near(Math.PI / 4, 13));
  });

  test("REMORA's seamount has cells from 7 to 1045 high", () => {
    const snapshot = open("remora-seamount");
    const [dx, dy] = snapshot.geometry.cellSize;
    const heights = [snapshot.cellVolumes().min(), snapshot.cellVolumes().max()].map((volume) => volume / dx / dy);
    expect(heights.map(Math.round)).toEqual([7, 1045]);
    expect(summarize(snapshot, "temp").integral.toPrecision(4)).toBe("5.655e+15");
  });

  test("Nyx's particles give the density and the halos that it wrote", () => {
    const copy = join(scratchFolder(), "plt");
    cpSync(lya32, copy, { recursive: true });
    writeFileSync(
      join(copy, "Header"),
      readFileSync(join(copy, "Header"), "utf8").replace("particle_mass_density", "theirs"),
    );
    const [ours, theirs] = [copy, lya32].map((path) => findHalos(openInput(solo, path), { boundary: 10 }).halos);
    expect(theirs.length).toBeGreaterThan(3);
    // The plotfile has its particles in float32.
    expect(ours).toMatchObject(theirs.map(({ id, cells, mass }) => ({ id, cells, mass: near(mass, 5) })));
  });

  test.skipIf(!python)("Nyx's HDF5 snapshot gives its plotfile's forest", async () => {
    const file = join(scratchFolder(), "snapshot.h5");
    await pythonJson(python, CONVERT, lya32, file);
    const flags = ["--treecool", shared("nyx/decks/lya32/TREECOOL_middle"), "--json"];
    const outputs = await Promise.all([file, lya32].map((path) => boxcar(["lya", path, ...flags])));
    const [ours, theirs] = outputs.map(({ stdout }) => JSON.parse(stdout).axes);
    // The snapshot has no mean density but the universe's, and this run's gas has 1.3e-4 less.
    expect(ours).toMatchObject(
      theirs.map(({ tauEff, power1d }) => ({
        tauEff: near(tauEff, 3),
        power1d: { k: power1d.k.map((k) => near(k, 12)) },
      })),
    );
  });
});
