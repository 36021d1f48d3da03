// Asks TypeScript what the type-level reader makes of some texts.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/compile.ts";
import { temporaryFolder } from "../support/temporary.ts";

/** For each text, the type of each function, and under `"*"` that of any other name. */
export async function inferredTables(texts) {
  const { default: ts } = await import("typescript");
  const path = join(temporaryFolder(), "texts.ts");
  const lines = texts.map((text, index) =>
    `const table${index} = prototypes(${JSON.stringify(text)}); dlopen("c", table${index}).symbols;`
  );
  const imports = ['import { dlopen } from "tsdc";', 'import { prototypes } from "tsdc/c";'];
  writeFileSync(path, [...imports, ...lines].join("\n"));
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram([path], { ...options, types: [] });
  const [checker, file] = [program.getTypeChecker(), program.getSourceFile(path)];
  const errors = program.getSemanticDiagnostics(file).map(({ start, messageText }) => ({
    text: texts[file.getLineAndCharacterOfPosition(start).line - imports.length],
    error: ts.flattenDiagnosticMessageText(messageText, "\n"),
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
