import { join } from "node:path";
import { root } from "./compile.ts";

/** Has TypeScript check these files, and not the source that they import: `npm run check` does that. */
export async function typeCheck(files: string[], ambientTypes: string[] = []) {
  const { default: ts } = await import("typescript");
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram(files, { ...options, types: ambientTypes });
  const errors = files.flatMap((path) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
      .map(({ start, messageText }) => ({
        path,
        line: file.getLineAndCharacterOfPosition(start).line + 1,
        error: ts.flattenDiagnosticMessageText(messageText, "\n"),
      }));
  });
  return { ts, program, errors };
}
