/** What `zod` means in a user's module: the copy that the build merges with our code. */
export * from "zod";
export { default } from "zod";
