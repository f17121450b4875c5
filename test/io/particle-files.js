// Writes one set of particles in the layouts of several codes, with h5py, and some broken files.
import { pythonJson } from "../support/process.js";

const SAVE = `
import json, os, shutil, sys, h5py, numpy as np
os.chdir(sys.argv[1])
rng = np.random.default_rng(1)
n, box, h, a, omega_m, omega_b = 6, 40.0, 0.625, 0.02, 0.3, 0.05
count = n ** 3
critical = 2.775366e11 * h * h

def species(omega, shift, first_id):
    lattice = (np.indices([n] * 3).reshape(3, -1).T + shift) * box / n
    return dict(
        x=(lattice + rng.normal(0, 0.3, (count, 3))) % box,
        v=rng.normal(0, 50, (count, 3)),
        id=first_id + rng.permutation(count),
        mass=np.full(count, omega * critical * box ** 3 / count),
    )

alone = {1: species(omega_m, 0, 1)}
both = {0: species(omega_b, 0.5, count + 1), 1: species(omega_m - omega_b, 0, 1)}

def write(name, types, length, mass, speed, header, groups={}, parts=1, table=False, slots=6, dtype="f8", **storage):
    by_type = lambda value: [value(types[t]) if t in types else 0 for t in range(slots)]
    for part, rows in enumerate(np.array_split(np.arange(count), parts)):
        with h5py.File(f"{name}.{part}.hdf5" if parts > 1 else f"{name}.hdf5", "w") as file:
            file.create_group("Header").attrs.update(
                NumPart_ThisFile=np.uint64(by_type(lambda _: len(rows))),
                NumPart_Total=np.uint32(by_type(lambda _: count)),
                MassTable=np.float64(by_type(lambda own: table * own["mass"][0] / mass)),
                NumFilesPerSnapshot=[parts], BoxSize=box / length, Time=[a], Redshift=[1 / a - 1], **header)
            for group, attributes in groups.items():
                file.create_group(group).attrs.update(attributes)
            for t, own in types.items():
                group = file.create_group(f"PartType{t}")
                group.create_dataset("Coordinates", data=own["x"][rows] / length, dtype=dtype, **storage)
                group.create_dataset("Velocities", data=own["v"][rows] / speed, dtype=dtype, **storage)
                group["ParticleIDs"] = np.uint64(own["id"][rows])
                if not table:
                    group["Masses"] = own["mass"][rows] / mass

universe = dict(Omega0=omega_m, OmegaLambda=1 - omega_m, HubbleParam=h)
swift_units = {"Unit mass in cgs (U_M)": 1.98841e43, "Unit length in cgs (U_L)": 3.08567758149e24, "Unit time in cgs (U_t)": 3.08567758149e19}
swift_universe = dict(Omega_b=omega_b, Omega_cdm=omega_m - omega_b, Omega_lambda=1 - omega_m, h=h)
gadget_units = dict(UnitLength_in_cm=3.085678e21, UnitMass_in_g=1.989e43, UnitVelocity_in_cm_per_s=1e2)
gadget = lambda name, types=alone, header=universe, **more: write(name, types, 1 / h, 1e10 / h, a ** 0.5, header, **more)

gadget("monofonic", table=True)
gadget("parts", parts=3, table=True)
gadget("gas", both, parts=2)
write("music", alone, 1e-3 / h, 1e10 / h, a ** 0.5, dict(universe, OmegaBaryon=omega_b), table=True, dtype=">f4")
write("gadget4", alone, 1e-3, 1e10, 1e-3 * a ** 0.5, {}, {"Parameters": dict(universe, HubbleParam=1.0, Hubble=1e2 * h, **gadget_units)}, slots=2)
write("swift", alone, 1, 1e10, 1, {}, {"Units": swift_units}, slots=7, chunks=(50, 3), compression="gzip")
write("swift-gas", both, 1, 1e10, 1, {"Scale-factor": 1 / a - 1}, {"Units": swift_units, "Cosmology": swift_universe}, parts=2, slots=7)
gadget("from-zero", {1: dict(alone[1], id=alone[1]["id"] % count)})

gadget("lacking", parts=3)
os.remove("lacking.1.hdf5")
gadget("mixed", parts=2)
with h5py.File("mixed.1.hdf5", "a") as file:
    file["Header"].attrs.update(Redshift=9.0, Time=0.1)
gadget("copied", parts=2)
shutil.copy("copied.0.hdf5", "copied.1.hdf5")
shutil.copy("parts.0.hdf5", "renamed.hdf5")
gadget("curved", header=dict(universe, OmegaLambda=0.5))
write("light", alone, 1, 1e10, 1, universe)
stated = dict(universe, **dict(gadget_units, UnitVelocity_in_cm_per_s=1e5))
write("no-h", alone, 1e-3, 1e10, 1, stated)
gadget("shrunk", {1: dict(alone[1], x=alone[1]["x"] / 1000)})
gadget("spilling", {1: dict(alone[1], x=alone[1]["x"] * 1000)})
gadget("dark-only", {1: both[1]})
gadget("zoom", {1: dict(both[0], x=both[0]["x"] / 10), 2: both[1]})
write("quintessence", alone, 1, 1e10, 1, {}, {"Units": swift_units, "Cosmology": dict(swift_universe, w_0=-0.7, w_a=0.1)})
gadget("nan", {1: dict(alone[1], v=np.where(np.arange(count)[:, None] == 7, np.nan, alone[1]["v"]))})
for name in ["still", "short", "miscounted"]:
    gadget(name)
    with h5py.File(f"{name}.hdf5", "a") as file:
        if name == "miscounted":
            file["Header"].attrs["NumPart_Total_HighWord"] = [0, 1, 0, 0, 0, 0]
        else:
            del file["PartType1/Velocities"]
        if name == "short":
            file["PartType1/Velocities"] = np.zeros((5, 3))

def rows(own):
    return sorted(np.column_stack([own["x"], own["id"], own["mass"], own["v"]]).tolist(), key=lambda row: row[3])
print(json.dumps({"alone": rows(alone[1]), "gas": rows(both[0]), "dark": rows(both[1])}))`;

/** Gives each set's rows of x, y, z, id, mass and velocity, in Mpc, solar masses and peculiar km/s, in order of id. */
export const saveParticleFiles = (python, folder) => pythonJson(python, SAVE, folder);
