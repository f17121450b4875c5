/**
 * Remote procedure calls. A service is an interface and a name. A `RpcRequest` for one of its methods may travel from a
 * rank to its service thread, between the service threads of an MPI job, or from an attached job over TCP.
 */

export interface RpcRequest {
  readonly service: string;
  readonly method: string;
  readonly args: readonly unknown[];
}

/** Delivers a request, and gives its result. A transport is one of these. */
export type Send = (request: RpcRequest) => unknown;

export interface Service<Api> {
  readonly name: string;
  /** Never set. It only carries the type. */
  readonly api?: Api;
}

export const defineService = <Api>(name: string): Service<Api> => ({ name });

type Method = (...args: never[]) => unknown;

/** A service as its callers see it: those that block, those that get a promise, and those that wait for nothing. */
export type Blocking<Api> = {
  [Name in keyof Api]: Api[Name] extends Method
    ? (...args: Parameters<Api[Name]>) => Awaited<ReturnType<Api[Name]>>
    : never;
};
export type Async<Api> = {
  [Name in keyof Api]: Api[Name] extends Method
    ? (...args: Parameters<Api[Name]>) => Promise<Awaited<ReturnType<Api[Name]>>>
    : never;
};
export type OneWay<Api> = {
  [Name in keyof Api]: Api[Name] extends Method ? (...args: Parameters<Api[Name]>) => void : never;
};

/** An object whose every method sends a request. `Stub` must say what `send` returns. */
export function stubOf<Stub>({ name: service }: Service<unknown>, send: Send): Stub {
  const methodNamed =
    (_: object, method: string) =>
    (...args: unknown[]) =>
      send({ service, method, args });
  return new Proxy({}, { get: methodNamed }) as Stub;
}

/** For a caller on a service thread. */
export const remote = <Api>(service: Service<Api>, send: (request: RpcRequest) => Promise<unknown>): Async<Api> =>
  stubOf(service, send);

export class UnknownMethodError extends Error {}

/** Hands each request to the object that provides its service, or passes it on. */
export class RpcServer {
  readonly #routes = new Map<string, Send>();

  provide<Api extends object>({ name }: Service<Api>, provider: Api): this {
    this.#routes.set(name, ({ method, args }) => {
      const handler: unknown = method in Object.prototype ? undefined : Reflect.get(provider, method);
      if (typeof handler !== "function") throw new UnknownMethodError(`the service ${name} has no such method`);
      return handler.apply(provider, args);
    });
    return this;
  }

  forward(services: readonly Service<unknown>[], send: Send): void {
    for (const { name } of services) this.#routes.set(name, send);
  }

  handle(request: RpcRequest): unknown {
    const route = this.#routes.get(request.service);
    if (!route) throw new UnknownMethodError(`there is no service ${request.service}`);
    return route(request);
  }
}
