// The SMR of the nickel refiners, from Node.js with only sqlepi.sql.
import { readFileSync } from "node:fs";
import { DuckDBConnection } from "@duckdb/node-api";

const connection = await DuckDBConnection.create();
await connection.run(readFileSync("sqlepi.sql", "ascii"));
const result = await connection.runAndReadAll(`
  WITH cells AS (
    FROM epi_expected('nickel.parquet', 'ewrates.parquet', birth := "date.bth", entry := "date.in", exit := "date.out",
      event := icd IN (162, 163), rate := lung, per := 1e6, rate_age := age, rate_period := year, max_age := 85,
      uncovered := 'drop')
  )
  SELECT observed, expected, estimate FROM epi_sir('cells', events, expected)`);
console.log(result.getRows()[0].join(" "));
