// Starts the Pyodide in the current folder. Reads a request as JSON from stdin, runs its script,
// and writes what the script's main(data) returns to the file named by the first argument.
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

try {
  const { script, packages, data } = JSON.parse(readFileSync(0, "utf8"));
  const { loadPyodide } = await import(pathToFileURL("pyodide.mjs"));
  const pyodide = await loadPyodide();

  // Pyodide only logs a package that fails to load.
  const failures = [];
  await pyodide.loadPackage(packages, { errorCallback: (message) => failures.push(message) });
  if (failures.length) throw new Error(failures.join("\n"));

  pyodide.mountNodeFS("/site", resolve("site"));
  pyodide.runPython("import sys; sys.path.append('/site')");
  pyodide.runPython(script);

  // Values cross the border as Pyodide converts them: 2.0 arrives as an int, for one.
  const result = pyodide.globals.get("main")(pyodide.toPy(data));
  const options = { dict_converter: Object.fromEntries, create_pyproxies: false };
  writeFileSync(process.argv[2], JSON.stringify(result.toJs(options)));
} catch (error) {
  // Left to itself, node would also print Pyodide's source, which is one enormous line.
  console.error(error.message);
  process.exit(1);
}
