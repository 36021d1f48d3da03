// Asks TypeScript what the type-level reader makes of some texts.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/temporary.ts";
import { typeCheck } from "../support/type_check.ts";

/** For each text, the type of each function, and under `"*"` that of any other name. */
export async function inferredTables(texts) {
  const path = join(temporaryFolder(), "texts.ts");
  const lines = texts.map((text, index) =>
    `const table${index} = prototypes(${JSON.stringify(text)}); dlopen("c", table${index}).symbols;`
  );
  const imports = ['import { dlopen } from "tsdc";', 'import { prototypes } from "tsdc/c";'];
  writeFileSync(path, [...imports, ...lines].join("\n"));
  const { ts, program, errors: found } = await typeCheck([path]);
  const [checker, file] = [program.getTypeChecker(), program.getSourceFile(path)];
  const errors = found.map(({ line, error }) => ({
    text: texts[line - 1 - imports.length],
    error,
  }));
  const spell = (type) => checker.typeToString(type, undefined, ts.TypeFormatFlags.NoTruncation);
  const tables = file.statements.filter(ts.isVariableStatement).map(({ declarationList }) => {
    const table = checker.getTypeAtLocation(declarationList.declarations[0]);
    const entries = table.getProperties().map((each) => [each.name, checker.getTypeOfSymbol(each)]);
    if (table.getStringIndexType()) entries.push(["*", table.getStringIndexType()]);
    return Object.fromEntries(entries.map(([name, type]) => [name, spell(type)]));
  });
  return { errors, tables };
}
