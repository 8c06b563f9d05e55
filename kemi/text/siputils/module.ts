import { defineModule } from "../../module/declaration.ts";

export const module = defineModule({
  name: "siputils",
  doc: "Tests and small changes on messages, URIs and contacts.",
});
