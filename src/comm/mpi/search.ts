/** Where to look for the MPI library. A machine often has several, and only the launcher's own can start under it. */
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ancestorPrograms } from "../launch/processes.ts";

export type MpiFamily = "openmpi" | "mpich";

/** `libmpich` is last, since it is Debian's own, and the others are found only where somebody has put them. */
const NAMES: Record<MpiFamily, readonly string[]> =
  process.platform === "darwin"
    ? { openmpi: ["libmpi.40.dylib"], mpich: ["libmpi.12.dylib"] }
    : {
        openmpi: ["libmpi.so.40"],
        mpich: ["libmpi_cray.so.12", "libmpi_gnu.so.12", "libmpi.so.12", "libmpich.so.12"],
      };

/** The programs that start ranks for Open MPI 4, Open MPI 5 and MPICH. Each lies in its installation's `bin`. */
const LAUNCHER_PROGRAMS = /^(orterun|orted|prte|prterun|prted|hydra_pmi_proxy)$/;

/** Cray MPICH is built once for each compiler, and named after it: `libmpi_gnu_123.so.12` is for GCC 12.3. */
const CRAY_LIBRARY = /^libmpi_[a-z]+(_\d+)?\.so\.12$/;

/** The library folders of the installation whose launcher started this process. */
function launcherFolders(env: NodeJS.ProcessEnv): string[] {
  // Open MPI 5 says. Its launcher can be a separate package, with a prefix of its own.
  if (env.OMPI_LIBDIR_LOC) return [env.OMPI_LIBDIR_LOC];
  const launcher = ancestorPrograms().find((path) => LAUNCHER_PROGRAMS.test(basename(path)));
  return launcher ? ["lib", "lib64"].map((folder) => join(dirname(launcher), "..", folder)) : [];
}

/** That of the `cray-mpich` module, which does not put it on the system's search path. */
function crayLibraries({ CRAY_MPICH_DIR: prefix }: NodeJS.ProcessEnv): string[] {
  const folder = prefix && join(prefix, "lib");
  if (!folder || !existsSync(folder)) return [];
  return readdirSync(folder)
    .filter((name) => CRAY_LIBRARY.test(name))
    .map((name) => join(folder, name));
}

/** What to try, in order: the path in `BOXCAR_MPI` alone, or the launcher's own library and then the system's. */
export function mpiLibrariesOf(
  families: readonly MpiFamily[] = ["openmpi", "mpich"],
  env: NodeJS.ProcessEnv = process.env,
): string[] {
  if (env.BOXCAR_MPI) return [env.BOXCAR_MPI];
  const names = families.flatMap((family) => NAMES[family]);
  const launchers = launcherFolders(env)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .filter((path) => existsSync(path));
  const onSystem = (family: MpiFamily): string[] => [
    ...(family === "mpich" ? crayLibraries(env) : []),
    ...NAMES[family],
  ];
  return [...launchers, ...families.flatMap(onSystem)];
}

/** Whether koffi's complaint is that a library is not there. Of one that it needs in turn, koffi gives the name. */
export const saysAbsent = (complaint: string): boolean => /library: cannot open|\(no such file\)/.test(complaint);
