export { type ServeRequest, serve } from "./ranks/serve.ts";
