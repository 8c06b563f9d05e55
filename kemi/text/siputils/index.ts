import { contactFunctions } from "./contacts.ts";
import { messageFunctions } from "./message.ts";
import { module } from "./module.ts";
import { requestUriFunctions } from "./request-uri.ts";
import { valueFunctions } from "./values.ts";

export const siputils = module.exports({
  functions: { ...messageFunctions, ...requestUriFunctions, ...contactFunctions, ...valueFunctions },
});
