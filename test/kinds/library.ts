import { bind, find, func, load, struct } from "../../mod.ts";
import { compileFixture } from "../support/compile.ts";
import { routes } from "../support/routes.ts";

export const library = load(compileFixture("functions.c"));
export const Unary = func(["i"], "i");
export const Point = struct({ x: "d", y: "d" });
export const countCalls = bind(find(library, "count_calls"), ")i");

export const bound = (name, signature, options?) => bind(find(library, name), signature, options);
export const routesOf = (name, signature) => routes(name, signature, library);
