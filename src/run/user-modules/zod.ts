/** What `zod` means in a user's module: the copy that the build bundles with our code. */
export * from "zod";
export { z as default } from "zod";
