import { transformations } from "../variables/transformations/index.ts";
import { code, codeList, page, prose, table } from "./markdown.ts";

export function transformationsPage(): string {
  const classes = Map.groupBy(Object.entries(transformations), ([name]) => name.split(".")[0]!);
  return page(
    "Transformations",
    "They follow a variable inside its parentheses, and apply from left to right: `$(hdr(From){nameaddr.uri}{uri.user})`. " +
      "Commas part the arguments, as in `{s.substr,0,3}`, and each can be a variable. " +
      "An argument of the type `rest` takes all that follows, commas included. One that ends in `?` is optional.",
    ...[...classes].flatMap(([name, members]) => [
      `## ${name}`,
      table(
        ["Name", "Arguments", "Gives"],
        members.map(([member, { args, doc }]) => [code(`{${member}}`), codeList(args), prose(doc)]),
      ),
    ]),
  );
}
