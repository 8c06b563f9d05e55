import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { test as base, vi } from "vitest";
import { loadSettings } from "../../../kemi/config/load.ts";

/** Ends a kamailio.cfg. */
export const KEMI = '\nloadmodule "app_jsdt.so"\nmodparam("app_jsdt", "load", "route.js")\ncfgengine "jsdt"\n';

class Folder {
  path = realpathSync(mkdtempSync(join(tmpdir(), "kemist-")));

  write(name, content) {
    const path = join(this.path, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  load(name, content, defines = {}) {
    return loadSettings(this.write(name, content), { defines: new Map(Object.entries(defines)) });
  }

  /** The message with which loading fails, without the folder's path. */
  async refusal(name, content) {
    const error = await this.load(name, content).then(
      () => new Error("it loaded"),
      (thrown) => thrown,
    );
    if (!error.code) throw error;
    return this.shortened(error.message);
  }

  shortened(text) {
    return text.replaceAll(`${this.path}/`, "");
  }
}

/** A module's settings as `[name, value]`. */
export function pairs(settings, module = "core") {
  return settings.modules.get(module).map(({ name, value }) => [name, value]);
}

export const test = base.extend({
  folder: async ({ onTestFinished }, use) => {
    const folder = new Folder();
    onTestFinished(() => void vi.unstubAllEnvs());
    await use(folder);
    rmSync(folder.path, { recursive: true });
  },
});
