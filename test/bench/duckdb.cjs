// Reads {file, setup, tables, queries} from standard input; prints each query's best time and its number of rows.
// Runs where @duckdb/node-api is installed. DuckDB gets every core, and the better of its two storages:
// a compressed file with a warm cache, and plain vectors in memory.
const { DuckDBInstance } = require(require.resolve("@duckdb/node-api", { paths: [process.cwd()] }));

async function main() {
  const { file, setup, tables, queries } = JSON.parse(require("fs").readFileSync(0, "utf8"));
  const figures = queries.map(() => ({ ms: Infinity }));
  const copying = [`ATTACH '${file.replaceAll("'", "''")}' AS stored (READ_ONLY)`,
    ...tables.map((table) => `CREATE TABLE ${table} AS FROM stored.${table}`), "DETACH stored"];
  for (const [database, statements] of [[file, setup], ...(queries.length ? [[":memory:", copying]] : [])]) {
    const instance = await DuckDBInstance.create(database, { autoinstall_known_extensions: "false" });
    const connection = await instance.connect();
    for (const statement of ["SET integer_division = true", ...statements, "CHECKPOINT"]) await connection.run(statement);
    for (const [i, query] of queries.entries())
      for (let run = 0; run < 9; run++) {
        const start = performance.now();
        const result = await connection.run(query);
        figures[i] = { ms: Math.min(figures[i].ms, performance.now() - start), rows: result.rowCount };
      }
    connection.closeSync();
    instance.closeSync();
  }
  console.log(JSON.stringify(figures));
}

main();
