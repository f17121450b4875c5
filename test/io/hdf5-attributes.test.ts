// HDF5 files that say what their datasets are. h5py writes them.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { lymanAlpha, pdf, powerSpectrum, withNeutralHydrogen } from "#analysis/gimlet/index";
import { findHalos, massFunction } from "#analysis/reeber/index";
import { summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { loadReaders, openInput } from "#src/io/index";
import { Cosmology } from "#src/physics/index";
import { pythonWith } from "../support/optional.js";
import { pythonJson, scratchFolder } from "../support/process.js";
import { onRanks } from "../support/ranks.js";
import { contentsOf } from "./programs.js";

const python = pythonWith("h5py");
const solo = Communicator.solo();
const folder = scratchFolder();
const open = (path: string, options = {}) => openInput(solo, join(folder, path), options);
const near = (value: number, digits = 12) => expect.closeTo(value, digits - Math.log10(Math.abs(value) || 1));

const SAVE = `
import os, sys, h5py, numpy as np
os.chdir(sys.argv[1])
open("TREECOOL", "w").write("".join(f"{z} 1e-12 1e-12 1e-14 1e-23 1e-23 1e-25\\n" for z in (0, 0.5, 1)))
x = (np.arange(8) + 0.5)[:, None, None] * np.ones((8, 8, 8))
def nyx(name, format="nyx-lyaf", omega_l=0.7):
    with h5py.File(name, "w") as file:
        file.attrs["format"] = np.string_(format)
        file.create_group("domain").attrs.update(shape=np.int32([8, 8, 8]), size=[14.0] * 3)
        file.create_group("universe").attrs.update(omega_b=0.05, omega_m=0.3, omega_l=omega_l, hubble=0.7, redshift=3.0)
        fields = {"baryon_density": (1 + 0.5 * np.cos(np.pi * x / 4), "(mean)"), "dm_density": (1 + 0 * x, "(mean)"),
                  "temperature": (1e4 + 0 * x, "K"), **{f"velocity_{a}": (2e6 + 0 * x, "cm/s") for a in "xyz"}}
        for field, (values, units) in fields.items():
            file.create_dataset(f"native_fields/{field}", data=values).attrs["units"] = np.string_(units)
nyx("nyx.h5"), nyx("plain.h5", format="other"), nyx("curved.h5", omega_l=0.0)

def openpmd(name, labels, order, software="", steps=(20,), geometry="cartesian", stagger=0.5):
    "Each value is 100 i + 10 j + k, for indices along x, y and z."
    sizes, stored = {"x": 70, "y": 3, "z": 5}, labels[::-1] if order == "F" else labels
    index = dict(zip(stored, np.indices([sizes[a] for a in stored])))
    values = sum(index.get(a, 0) * weight for a, weight in zip("xyz", (100, 10, 1)))
    with h5py.File(name, "w") as file:
        file.attrs.update(openPMD=np.string_("1.1.0"), meshesPath=np.string_("fields/"), software=np.string_(software))
        for step in steps:
            file.create_group(f"data/{step}").attrs.update(time=3.0, timeUnitSI=1e-15)
            meshes = file.create_group(f"data/{step}/fields")
            faces = sorted(labels) if software == "WarpX" else labels
            meshes.attrs["fieldBoundary"] = np.string_([("open" if a == "z" else "periodic") for a in faces for _ in "lh"])
            meshes["rho"], meshes["E/x"] = values, values
            meshes.create_group("E/y").attrs.update(value=4.0, shape=np.uint64(values.shape))
            for record, powers in (("rho", [-3, 1]), ("E", [1, 1, -3, -1])):
                meshes[record].attrs.update(
                    geometry=np.string_(geometry), dataOrder=np.string_(order), axisLabels=np.string_(list(labels)),
                    gridSpacing=[{"x": 1.0, "y": 2.0, "z": 4.0}[a] for a in labels], gridUnitSI=0.25,
                    gridGlobalOffset=[{"x": -8.0, "y": 0.0, "z": 4.0}[a] for a in labels],
                    unitDimension=np.float64((powers + [0] * 5)[:7]))
            for component, position in (("rho", 0.5), ("E/x", stagger), ("E/y", 0.5)):
                meshes[component].attrs.update(unitSI=2.0, position=[position] * len(labels))
openpmd("zyx.h5", "zyx", "C"), openpmd("warpx.h5", "zyx", "C", "WarpX"), openpmd("fortran.h5", "xyz", "F")
openpmd("yzx.h5", "yzx", "C"), openpmd("zx.h5", "zx", "C"), openpmd("series.h5", "xyz", "C", steps=(1, 2))
openpmd("silent.h5", "zyx", "C")
with h5py.File("silent.h5", "a") as file:
    del file["data/20/fields"].attrs["fieldBoundary"]
with h5py.File("flash.h5", "w") as file:
    file["dens"], file["bounding box"] = np.ones((9, 8, 8, 8)), np.ones((9, 3, 2))
openpmd("modes.h5", "zyx", "C", geometry="thetaMode"), openpmd("yee.h5", "zyx", "C", stagger=0.0)

with h5py.File("amrex.h5", "w") as file:
    file.create_group("Chombo_global")
    file["level_0/data:datatype=0"] = np.ones(64)
with h5py.File("virtual.h5", "w") as file:
    for name, source, inner in [("whole", "plain.h5", "native_fields/temperature"), ("lost", "gone.h5", "T"), ("moved", "plain.h5", "T")]:
        layout = h5py.VirtualLayout((8, 8, 8), "f8")
        layout[:] = h5py.VirtualSource(source, inner, shape=(8, 8, 8))
        file.create_virtual_dataset(name, layout)
print(0)`;

describe.skipIf(!python)("HDF5", () => {
  beforeAll(async () => {
    await pythonJson(python, SAVE, folder);
    await loadReaders(solo, [join(folder, "nyx.h5")]);
  });
  const treecool = join(folder, "TREECOOL");

  test("a snapshot of Nyx's is read in the units of its plotfiles", () => {
    const snapshot = open("nyx.h5");
    const cosmology = { omegaMatter: 0.3, omegaBaryon: 0.05, omegaRadiation: 0, h: 0.7 };
    const { criticalDensity } = new Cosmology(cosmology);
    expect([snapshot.redshift, snapshot.attributes.cosmology]).toEqual([3, cosmology]);
    expect(snapshot.geometry.lengths).toEqual([near(20), near(20), near(20)]);
    const means = ["density", "baryon_density+dm_density", "z_velocity", "Temp"].map(
      (name) => summarize(snapshot, name).mean,
    );
    expect(means).toEqual([0.05 * criticalDensity, 0.3 * criticalDensity, 20, 1e4].map((value) => near(value)));
    expect(findHalos(snapshot).conventions.field).toBe("density+particle_mass_density");

    const { conventions } = powerSpectrum(open("nyx.h5:/native_fields/baryon_density", { cellSize: 2.5 }));
    expect(conventions).toMatchObject({ field: "baryon_density", kFundamental: near(Math.PI / 10), lengthUnit: "Mpc" });
    expect(() => open("nyx.h5", { cellSize: 1.75 })).toThrow("it says that its cells are 2.5 x 2.5 x 2.5, not 1.75");
    expect(() => open("curved.h5")).toThrow("only a flat universe");
  });

  test("the same datasets without attributes get no physical number from a default or a wrong unit", () => {
    const gas = { densityField: "baryon_density", temperatureField: "temperature", redshift: 3, treecool };
    const velocityFields = ["velocity_x", "velocity_y", "velocity_z"];
    const options = { ...gas, velocityFields, hubble: 0.7, omegaMatter: 0.3 };
    const plain = (given = {}) => open("plain.h5:/native_fields", given);
    expect(lymanAlpha(open("nyx.h5"), options).meanFlux).toBe(lymanAlpha(open("nyx.h5"), { treecool }).meanFlux);
    expect(() => lymanAlpha(plain(), options)).toThrow("give --cell-size");
    expect(() => lymanAlpha(plain({ cellSize: 2.5 }), options)).toThrow(
      "the mean of baryon_density is 1, so it is not in solar",
    );
    expect(() => pdf(withNeutralHydrogen(plain(), gas), { field: "n_HI" })).toThrow("it is not in solar masses");
    expect(powerSpectrum(withNeutralHydrogen(plain(), gas)).conventions.lengthUnit).toBe("");
    const fit = { sigma8: 0.8, spectralIndex: 1, redshift: 3, hubble: 0.7, omegaMatter: 0.3, omegaBaryon: 0.05 };
    expect(() => massFunction(findHalos(plain(), { field: "dm_density" }), plain(), fit)).toThrow("give --cell-size");
  });

  test.each(["zyx.h5", "warpx.h5:/data/20", "fortran.h5:/data/20/fields", "yzx.h5"])(
    "the openPMD meshes of %s are as their attributes say",
    (path) => {
      const snapshot = open(path);
      expect(snapshot).toMatchObject({ step: 20, time: near(3e-15), attributes: { units: { length: "m" } } });
      expect(snapshot.geometry).toMatchObject({
        lo: [-2, 0, 1],
        cellSize: [0.25, 0.5, 1],
        periodic: [true, true, false],
      });
      expect(snapshot.fields).toEqual([
        { name: "E_x", unit: "m kg / (s3 A)" },
        { name: "E_y", unit: "m kg / (s3 A)" },
        { name: "rho", unit: "kg / m3" },
      ]);
      let right = 0;
      for (const fab of snapshot.field("rho").localFabs()) {
        fab.box.forEachCell((i, j, k) => {
          right += Number(fab.read().get(i, j, k) === 2 * (100 * i + 10 * j + k));
        });
      }
      expect(right).toBe(70 * 3 * 5);
      expect(summarize(snapshot, "E_y")).toMatchObject({ min: 8, max: 8 });
    },
  );

  test("a mesh in x and z keeps those axes, and a staggered one its places, on any ranks", async () => {
    const plane = open("zx.h5:/data/20/fields/E");
    expect([plane.fieldNames, plane.geometry.domain.size]).toEqual([
      ["x", "y"],
      [70, 1, 5],
    ]);
    expect(open("yee.h5:/data/20/fields/E/x").geometry.cellCenter(0, 0, 0)).toEqual([-2, 0, 1]);
    const paths = ["zx.h5", "yzx.h5"].map((name) => join(folder, name));
    const valuesOf = ({ levels: [{ values }] }) => values.rho.flatMap((box) => [...box]).sort();
    const [found] = await onRanks(3, new URL("programs.js", import.meta.url), "read", { paths });
    expect(found.map(valuesOf)).toEqual(paths.map((path) => valuesOf(contentsOf(openInput(solo, path)))));
  });

  test("a mesh that does not give its boundaries is not taken for periodic", () => {
    expect(open("silent.h5").attributes.periodicityUnknown).toBe(true);
    const walled = openInput(solo, join(folder, "silent.h5"), { periodic: [true, false, false] });
    expect(walled.attributes.periodicityUnknown).toBeUndefined();
    expect(walled.geometry.periodic).toEqual([true, false, false]);
  });

  test("a virtual dataset is read from its source", () => {
    expect(summarize(open("virtual.h5:/whole"), "whole").min).toBe(1e4);
  });

  test.each([
    ["series.h5", "it has several iterations; add :/data/N to the path, with N one of 1, 2"],
    ["flash.h5", "dens has 4 dimensions, and cannot be read as a grid"],
    ["modes.h5", "its geometry is thetaMode, and only Cartesian meshes can be read"],
    ["yee.h5", "these meshes lie on different grids; add one of them to the path: data/20/fields/E/x,"],
    ["amrex.h5:/level_0/data:datatype=0", "this is an HDF5 plotfile of AMReX or Chombo"],
    ["virtual.h5:/lost", "this is a virtual dataset, and its source gone.h5:T is missing"],
    ["virtual.h5:/moved", "its source plain.h5:T is missing"],
  ])("%s is refused: %s", (path, message) => {
    expect(() => open(path)).toThrow(message);
  });
});
