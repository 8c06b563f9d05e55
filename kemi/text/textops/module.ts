import { defineModule } from "../../module/declaration.ts";
import { pattern, type Pattern } from "../../module/pattern.ts";

export const module = defineModule({
  name: "textops",
  doc:
    "Searches and changes a message as text. It reads the message as received; changes show as the message leaves, " +
    "with Content-Length put right. Regular expressions are POSIX extended ones, without back-references. Unless a " +
    "function says otherwise they ignore case and match within one line, whose carriage return counts as its last " +
    "character.",
});

const SEARCH_OPTIONS = { ignoresCase: true, isLineWise: true };

export function searchPattern(regex: string): Pattern {
  return pattern(regex, SEARCH_OPTIONS);
}
