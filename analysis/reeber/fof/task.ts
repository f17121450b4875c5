import { z } from "zod";
import { imagePlot } from "../../../src/io/index.ts";
import { defineAnalysis } from "../../../src/task/index.ts";
import { writeMembers } from "../merger-tree/members-file.ts";
import { friendsOfFriends } from "./catalog.ts";
import { fofOptions, speciesToGroup } from "./options.ts";
import { countAlongZ, fofPicture } from "./picture.ts";
import { fofTable, profileTable } from "./tables.ts";

/** Writes fof.ecsv and fof.svg, and on request profiles.ecsv and members.npy. */
export const fofTask = defineAnalysis({
  options: fofOptions.extend({ picture: z.boolean().default(true).describe("draw the particles and their halos") }),
  needs: (options, available) => ({ particles: [speciesToGroup(options, available)] }),
  run({ snapshot, comm, options: { picture, ...options }, out }) {
    // A command without a folder is refused here, before the search.
    const folder = options.members ? out.folder() : undefined;
    const { catalog, members } = friendsOfFriends(snapshot, options);
    if (folder !== undefined && members) writeMembers(comm, folder, members);
    const counts = picture && countAlongZ(snapshot, speciesToGroup(options, snapshot));
    if (!catalog) return undefined;
    const table = fofTable(catalog, snapshot.attributes);
    out.table("fof", table);
    if (options.profileBins > 0) out.table("profiles", profileTable(catalog, snapshot.attributes));
    if (counts) out.file("fof.svg", imagePlot(fofPicture(catalog, counts, snapshot)));
    return { conventions: table.meta, halos: catalog.halos };
  },
});
