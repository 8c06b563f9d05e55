/** C's broken-down time and `strftime`, in the C locale. */

const DAY = 86_400_000;
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");

/** A moment as the calendar and clock of the local zone, or of UTC, show it. */
export class CalendarTime {
  readonly milliseconds: number;
  readonly isUtc: boolean;
  /** Minutes east of Greenwich. */
  readonly offset: number;
  /** Its UTC fields are the fields of this moment in its zone. */
  readonly wall: Date;

  constructor(milliseconds: number, isUtc = false) {
    this.milliseconds = milliseconds;
    this.isUtc = isUtc;
    this.offset = isUtc ? 0 : -new Date(milliseconds).getTimezoneOffset();
    this.wall = new Date(milliseconds + this.offset * 60_000);
  }

  /** From 1. */
  get dayOfYear(): number {
    return dayOfYear(this.wall);
  }

  get isSummerTime(): boolean {
    const offsetIn = (month: number): number => -new Date(this.wall.getUTCFullYear(), month).getTimezoneOffset();
    return !this.isUtc && this.offset > Math.min(offsetIn(0), offsetIn(6));
  }

  /** A conversion that is unknown stays as written. */
  format(layout: string): string {
    return layout.replace(/%([-_0^]?)[EO]?(.)/gs, (whole, flag: string, letter: string) => {
      const numeric = NUMBERS[letter];
      if (numeric) {
        const [width, read, filler = "0"] = numeric;
        return String(read(this)).padStart(flag === "-" ? 0 : width, flag === "_" ? " " : flag === "0" ? "0" : filler);
      }
      const text = COMPOUNDS[letter] ? this.format(COMPOUNDS[letter]) : (WORDS[letter]?.(this) ?? whole);
      return flag === "^" ? text.toUpperCase() : text;
    });
  }
}

function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear())) / DAY) + 1;
}

function daysSinceMonday({ wall }: CalendarTime): number {
  return (wall.getUTCDay() + 6) % 7;
}

/** An ISO 8601 week belongs to the year of its Thursday. */
function thursday(time: CalendarTime): Date {
  return new Date(time.wall.getTime() + (3 - daysSinceMonday(time)) * DAY);
}

function zoneName({ isUtc, milliseconds }: CalendarTime): string {
  if (isUtc) return "GMT";
  return new Date(milliseconds).toLocaleTimeString("en-US", { timeZoneName: "short" }).split(" ").at(-1)!;
}

function zoneOffset({ offset }: CalendarTime): string {
  const minutes = Math.abs(offset);
  return (offset < 0 ? "-" : "+") + String(Math.floor(minutes / 60) * 100 + (minutes % 60)).padStart(4, "0");
}

const NUMBERS: Record<string, [width: number, read: (time: CalendarTime) => number, filler?: string]> = {
  C: [2, ({ wall }) => Math.floor(wall.getUTCFullYear() / 100)],
  d: [2, ({ wall }) => wall.getUTCDate()],
  e: [2, ({ wall }) => wall.getUTCDate(), " "],
  G: [1, (time) => thursday(time).getUTCFullYear()],
  g: [2, (time) => thursday(time).getUTCFullYear() % 100],
  H: [2, ({ wall }) => wall.getUTCHours()],
  I: [2, ({ wall }) => wall.getUTCHours() % 12 || 12],
  j: [3, (time) => time.dayOfYear],
  k: [2, ({ wall }) => wall.getUTCHours(), " "],
  l: [2, ({ wall }) => wall.getUTCHours() % 12 || 12, " "],
  M: [2, ({ wall }) => wall.getUTCMinutes()],
  m: [2, ({ wall }) => wall.getUTCMonth() + 1],
  S: [2, ({ wall }) => wall.getUTCSeconds()],
  s: [1, ({ milliseconds }) => Math.floor(milliseconds / 1000)],
  U: [2, (time) => Math.floor((time.dayOfYear + 6 - time.wall.getUTCDay()) / 7)],
  u: [1, (time) => daysSinceMonday(time) + 1],
  V: [2, (time) => Math.ceil(dayOfYear(thursday(time)) / 7)],
  W: [2, (time) => Math.floor((time.dayOfYear + 6 - daysSinceMonday(time)) / 7)],
  w: [1, ({ wall }) => wall.getUTCDay()],
  Y: [1, ({ wall }) => wall.getUTCFullYear()],
  y: [2, ({ wall }) => wall.getUTCFullYear() % 100],
};

const WORDS: Record<string, (time: CalendarTime) => string> = {
  A: ({ wall }) => WEEKDAYS[wall.getUTCDay()]!,
  a: ({ wall }) => WEEKDAYS[wall.getUTCDay()]!.slice(0, 3),
  B: ({ wall }) => MONTHS[wall.getUTCMonth()]!,
  b: ({ wall }) => MONTHS[wall.getUTCMonth()]!.slice(0, 3),
  P: ({ wall }) => (wall.getUTCHours() < 12 ? "am" : "pm"),
  Z: zoneName,
  z: zoneOffset,
  "%": () => "%",
};

const COMPOUNDS: Record<string, string> = {
  c: "%a %b %e %T %Y",
  D: "%m/%d/%y",
  F: "%Y-%m-%d",
  h: "%b",
  n: "\n",
  p: "%^P",
  R: "%H:%M",
  r: "%I:%M:%S %p",
  T: "%H:%M:%S",
  t: "\t",
  X: "%T",
  x: "%D",
};
