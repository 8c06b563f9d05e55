import { execFileSync } from "node:child_process";
import { availableParallelism, cpus, release, totalmem, type } from "node:os";
import { withUnit } from "./figure.js";
import { kamailio, userNode } from "./rig/programs.js";

export function describeMachine() {
  const node = execFileSync(userNode, ["--version"], { encoding: "utf8" }).trim();
  return [
    `${availableParallelism()} cores of ${cpus()[0].model}`,
    `${Math.round(totalmem() / 2 ** 30)} GB`,
    `${type()} ${release()}`,
    `launched by Node ${node}`,
    kamailio ? `Kamailio ${kamailio.version}` : "Kamailio is not installed, so nothing is compared with it",
  ].join(", ");
}

function formatValue({ value, unit }) {
  if (value === undefined) return "";
  const digits = unit === "×" ? 2 : Number.isInteger(value) || value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return withUnit(value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }), unit);
}

/** A Markdown table that also lines up in a terminal. */
export function formatTable(figures) {
  const rows = [
    ["Measurement", "Figure", "Value", "Target", "Result"],
    ...figures.map((figure, index) => [
      figure.measurement === figures[index - 1]?.measurement ? "" : figure.measurement,
      figure.name,
      formatValue(figure),
      figure.target ?? "",
      figure.verdict === "missed" ? "MISSED" : (figure.verdict ?? ""),
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  rows.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return rows.map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`).join("\n");
}
