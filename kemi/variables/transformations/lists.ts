import { findNamed, parseParameterList, type NamedValue } from "../parameter-list.ts";
import { onParsed, onText, type Outcome, type Transformations } from "./transformation.ts";

function inParameters(text: string, separator: string | undefined, read: (list: NamedValue[]) => Outcome): Outcome {
  const list = text === "" ? undefined : parseParameterList(text, separator);
  return list && read(list);
}

function linesOf(text: string): string[] | undefined {
  return text === "" ? undefined : text.replace(/\r?\n$/, "").split(/\r?\n/);
}

export const listTransformations: Transformations = {
  "param.value": onText(
    "The value of a parameter in `a=1;b=2`, without quotes; empty if it is absent.",
    ["name: text", "separator: character?"],
    (text, name, separator) => inParameters(text, separator, (list) => findNamed(list, name)?.value ?? ""),
  ),
  "param.in": onText(
    "1 if a parameter is there, 0 if not.",
    ["name: text", "separator: character?"],
    (text, name, separator) => inParameters(text, separator, (list) => (findNamed(list, name) ? 1 : 0)),
  ),
  "param.valueat": onText(
    "The value at a position from 0, or from the end if negative.",
    ["index: integer", "separator: character?"],
    (text, index, separator) => inParameters(text, separator, (list) => list.at(index)?.value ?? ""),
  ),
  "param.name": onText(
    "The name at a position from 0, or from the end if negative.",
    ["index: integer", "separator: character?"],
    (text, index, separator) => inParameters(text, separator, (list) => list.at(index)?.name ?? ""),
  ),
  "param.count": onText("The number of parameters.", ["separator: character?"], (text, separator) =>
    inParameters(text, separator, (list) => list.length),
  ),
  "line.count": onParsed(linesOf, "The number of lines, as a string.", (lines) => String(lines.length)),
  "line.at": onText("A line from 0, or from the end if negative.", ["index: integer"], (text, index) => {
    const lines = linesOf(text);
    return lines && (lines.at(index) ?? "");
  }),
  "line.sw": onText("The first line that starts with a text.", ["start: text"], (text, start) => {
    const lines = linesOf(text);
    return lines && (lines.find((line) => line.startsWith(start)) ?? "");
  }),
};
