import { bodyFunctions } from "./body.ts";
import { headerFunctions } from "./headers.ts";
import { module } from "./module.ts";
import { multipartFunctions } from "./multipart.ts";
import { searchFunctions } from "./search.ts";
import { stringFunctions } from "./strings.ts";

export const textops = module.exports({
  functions: { ...searchFunctions, ...headerFunctions, ...bodyFunctions, ...multipartFunctions, ...stringFunctions },
});
