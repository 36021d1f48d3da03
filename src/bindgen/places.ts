/** Visits every place where a header uses a type, under the name that a configuration calls it by. */
import {
  type Declaration,
  type DeclarationMap,
  isModelRecord,
  type ModelFunction,
  type ModelMember,
  type ModelParameter,
  type ModelRecord,
  type ModelType,
} from "./model.ts";

/** What can be changed at a place. */
export type TypeUse = Pick<ModelParameter, "type" | "length" | "consumed">;

/** A parameter, which also has a number from 1; a member; or the result, whose name is "return". */
export interface PathStep {
  readonly name?: string;
  readonly number?: number;
}

export type Sibling = PathStep & { readonly type: ModelType; readonly comment?: string };

export interface HeaderPlace {
  /** The name of the declaration that it is in. */
  readonly owner: string;
  readonly path: readonly PathStep[];
  /** An element is what a pointer or array holds, and has the same path as that. */
  readonly role: "declaration" | "parameter" | "result" | "member" | "element";
  /** The parameters or members that could hold its length, in order, with itself among them. */
  readonly siblings: readonly Sibling[];
  /** Its own index among `siblings`, or -1. */
  readonly index: number;
  /** For a parameter, the comment on its function, or on the member or typedef of that type. */
  readonly comment?: string;
  /** Whether it is a struct's last member. */
  readonly isLast?: boolean;
  /** Whether it is a parameter or result of a function pointer, which JS may implement. */
  readonly inCallback?: boolean;
}

export type PlaceVisitor = (use: TypeUse, place: HeaderPlace) => TypeUse;

/** Returns the place as a configuration would write it, such as `parser.on_text.2`. */
export function placeName({ owner, path }: HeaderPlace): string {
  return [owner, ...path.map(({ name, number }) => name ?? number)].join(".");
}

/** Returns the named members, including those of anonymous structs and unions. */
function namedMembers({ members }: ModelRecord): ModelMember[] {
  return members.flatMap((member) =>
    member.name !== undefined
      ? [member]
      : isModelRecord(member.type)
      ? namedMembers(member.type)
      : []
  );
}

function rewriteDeclaration(declaration: Declaration, visit: PlaceVisitor): Declaration {
  if (!("type" in declaration)) return declaration;
  const owner = declaration.name;
  let { comment } = declaration;

  function at<T extends TypeUse>(use: T, place: Omit<HeaderPlace, "owner">): T {
    const inner = { ...use, type: inside(use.type, place.path) };
    return { ...inner, ...visit(inner, { owner, ...place }) };
  }

  function alone(type: ModelType, path: readonly PathStep[], role: HeaderPlace["role"]): ModelType {
    return at({ type }, { path, role, siblings: [], index: -1 }).type;
  }

  function inFunction(
    type: ModelFunction,
    path: readonly PathStep[],
    inCallback: boolean,
  ): ModelType {
    const siblings = type.parameters.map(({ name, type }, index) => ({
      name,
      type,
      number: index + 1,
    }));
    const parameters = type.parameters.map((parameter, index) =>
      at(parameter, {
        path: [...path, siblings[index]],
        role: "parameter",
        siblings,
        index,
        comment,
        inCallback,
      })
    );
    const { type: result, length: resultLength } = at(
      { type: type.result, length: type.resultLength },
      { path: [...path, { name: "return" }], role: "result", siblings, index: -1, inCallback },
    );
    return { ...type, parameters, result, resultLength };
  }

  function inRecord(record: ModelRecord, path: readonly PathStep[]): ModelType {
    const isStruct = record.kind === "struct";
    const siblings = isStruct ? namedMembers(record) : [];
    const indexes = new Map(siblings.map((member, index) => [member, index]));
    const members = record.members.map((member, position) => {
      const { name } = member;
      comment = member.comment;
      if (name === undefined) return { ...member, type: inside(member.type, path) };
      const [index, isLast] = [
        indexes.get(member) ?? -1,
        isStruct && position === record.members.length - 1,
      ];
      return at(member, { path: [...path, { name }], role: "member", siblings, index, isLast });
    });
    return { ...record, members };
  }

  function inside(type: ModelType, path: readonly PathStep[]): ModelType {
    if (type.kind === "pointer") return { ...type, to: alone(type.to, path, "element") };
    if (type.kind === "array") return { ...type, element: alone(type.element, path, "element") };
    if (type.kind === "function") return inFunction(type, path, true);
    return isModelRecord(type) ? inRecord(type, path) : type;
  }

  const type = declaration.kind === "type" || declaration.kind === "variable"
    ? alone(declaration.type, [], "declaration")
    : inFunction(declaration.type, [], false);
  return { ...declaration, type } as Declaration;
}

/** Returns the declarations with each use of a type replaced by what `visit` returns for it. */
export function rewritePlaces(
  declarations: DeclarationMap,
  visit: PlaceVisitor,
): Map<string, Declaration> {
  return new Map([...declarations].map(([name, each]) => [name, rewriteDeclaration(each, visit)]));
}
