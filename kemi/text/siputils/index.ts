import { messageFunctions } from "./message.ts";
import { module } from "./module.ts";

export const siputils = module.exports({ functions: messageFunctions });
