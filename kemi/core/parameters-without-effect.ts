import { noEffect } from "../module/parameters.ts";

const oneProcess = noEffect("Kemist is one process that never blocks.");

/** Kamailio's core parameters that have no meaning in Kemist. */
export const parametersWithoutEffect = {
  children: oneProcess,
  tcp_children: oneProcess,
  auto_aliases: noEffect("Kemist looks up no names for its addresses. List them with alias."),
  log_stderror: noEffect("Kemist logs to standard error."),
};
