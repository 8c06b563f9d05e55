import { expect, test } from "vitest";
import { decodeFile } from "../../runtime/text-file.ts";

test("a stray legacy byte does not garble the UTF-8 around it", () => {
  const bytes = Buffer.concat([Buffer.from("\ufeffGrüße 😀 "), Buffer.from([0x80, 0xe9]), Buffer.from("\r\n")]);
  expect(decodeFile(bytes)).toBe("Grüße 😀 €é\n");
});
